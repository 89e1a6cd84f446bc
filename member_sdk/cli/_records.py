"""Reading a journal's records for the commands, and moving them to an archive."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from member_sdk.cli._output import one_line, print_json
from member_sdk.cli._sessions import Remote
from member_sdk.cli._venues import back_office
from member_sdk.client import maintenance, pruning
from member_sdk.client.back_office import BackOffice
from member_sdk.client.client import Client
from member_sdk.client.pruning import Done, Plan, Pruner
from member_sdk.errors import InvalidRequest
from member_sdk.fix.message import printable
from member_sdk.fix.values import moment
from member_sdk.office import stated
from member_sdk.office.archive import Archive
from member_sdk.office.lines import Attribution, Line, timestamp
from member_sdk.office.log import Log
from member_sdk.progress import Progress
from member_sdk.shell import in_commands
from member_sdk.tables import write_csv


@asynccontextmanager
async def _log(client: Client, options: argparse.Namespace, *, streams: bool) -> AsyncIterator[Log]:
    archive = options.archive and Archive(options.archive, client._services.config._session_name)
    async with maintenance.reading(client._services):
        yield Log(back_office(client), archive, options.day, Progress("records read", beside_output=streams))


def unresolved(client: Client) -> list[dict[str, object]]:
    return [
        {
            "id": request.id,
            "kind": request.kind,
            "number": request.seq or None,
            "sent_at": timestamp(moment(request.sent_at)),
            "doubt": request.doubt and in_commands(request.doubt),
        }
        for request in client._state.requests.pending()
    ]


async def export(client: Client, options: argparse.Namespace) -> None:
    """Print every stored message with its time and direction, or a CSV row for each event of an order."""
    if options.json and options.format not in (None, "jsonl"):
        options.misused(f"--json and --format {options.format} do not go together")
    layout = options.format or ("jsonl" if options.json else "fix")
    async with _log(client, options, streams=True) as log:
        lines = log.lines(attributed=layout != "fix")
        if (first := next(lines, None)) is None and options.day:
            print(f"warning: the journal has no message of {options.day}", file=sys.stderr)
        lines = chain([first] if first else [], lines)
        if layout == "csv":
            _print_csv(stated.order_events(lines, back_office(client)))
            return
        on_terminal = sys.stdout.isatty()
        for line in (line for line in lines if line.note is None):
            if layout == "jsonl":
                print_json(line.as_json(), flush=False)
            elif on_terminal:
                print(f"{line.timestamp} {line.direction:<3} {printable(line.frame)}")
            else:
                sys.stdout.buffer.write(f"{line.timestamp} {line.direction:<3} ".encode() + line.frame + b"\n")


def _print_csv(rows: Iterable[stated.Row]) -> None:
    """In UTF-8 under any code page. No control character gets through, so a row is one line."""
    cells = ([one_line(v) if isinstance(v := row.get(name), str) else v for name in stated.COLUMNS] for row in rows)
    text = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
    try:
        write_csv(text, stated.COLUMNS, cells)
    finally:
        text.detach()


async def history(client: Client, options: argparse.Namespace) -> None:
    """Tell all that happened to one order, quote or trade, in words and with the messages."""
    async with _log(client, options, streams=False) as log:
        lines = log.history(options.id)
    gap = None
    if log.pruned_to and not (options.archive or options.day):
        gap = f"the journal has been pruned up to {log.pruned_to}; --archive FOLDER reads those days too"
    if not lines:
        where = f" on {options.day}" if options.day else ""
        raise InvalidRequest(f"no message has the id {options.id!r}{where}" + (f", but {gap}" if gap else ""))
    office = back_office(client)
    if options.json:
        events = [line.as_json() | {"text": stated.in_words(line, office)} for line in lines]
        print_json({"id": options.id, "events": events, "warning": gap})
        return
    _print_history(lines, office)
    if gap and (lines[0].direction != "out" or lines[0].request != lines[0].key):
        print(f"warning: it may begin earlier: {gap}", file=sys.stderr)


def _print_history(lines: list[Line], office: BackOffice[Any]) -> None:
    """The cancel of a quote stands under that quote."""
    stories: dict[str | None, list[Line]] = {}
    for line in lines:
        quotes: list[str | None] = [key for key in line.related if key in stories]
        for key in quotes or [line.key]:
            stories.setdefault(key, []).append(line)
    for number, story in enumerate(stories.values()):
        owner = f", of the strategy {story[0].strategy}" if story[0].strategy else ""
        print("\n" * bool(number) + one_line(f"{story[0].id or 'other messages with this id'}{owner}"))
        for line in story:
            print(one_line(f"{line.timestamp}  {stated.in_words(line, office)}"))
            if line.frame:
                print(f"    {printable(line.frame)}")


async def prune(client: Client, options: argparse.Namespace) -> dict[str, Any]:
    """The archive is written from a reader's view, so a running owner has only the deleting to do."""
    services, files = client._services, list[Path]()
    if not options.dry_run:
        maintenance.require_writable(services)
    async with maintenance.reading(services) as journal:
        plan = pruning.plan(services, options.keep_days)
        if options.archive and not options.dry_run:
            lines = Attribution(back_office(client)).lines(plan.records(journal))
            archive = Archive(options.archive, services.config._session_name)
            files = archive.write(_counted(lines, Progress("records archived")), services.state.calendar.day)
    done = Done(None, plan.messages) if options.dry_run else await _carry_out(plan, client, options)
    return {
        "messages_to_remove" if options.dry_run else "messages_removed": done.messages,
        "first_day": plan.first_day,
        "last_day": plan.last_day,
        "held_back_by_consumer": done.held_by or plan.held_by,
        **({"archive": str(options.archive), "files_written": len(files)} if options.archive else {}),
    }


async def _carry_out(plan: Plan, client: Client, options: argparse.Namespace) -> Done:
    progress, done = Progress("messages removed"), Done()

    def show(so_far: Done) -> None:
        progress(so_far.messages, None if so_far.next else so_far.messages)

    async def by_owner() -> Done:
        nonlocal done
        while done.next is not None:
            show(done := await remote.ask(Pruner.go_on, plan, done))
        return done

    async with Remote(options.config, options.name) as remote:
        return await remote.ask_or_own(by_owner, lambda: maintenance.prune(client._services, plan, done, show))


def _counted(lines: Iterable[Line], progress: Progress) -> Iterator[Line]:
    count = 0
    for count, line in enumerate(lines, 1):
        progress(count, None)
        yield line
    progress(count, count)
