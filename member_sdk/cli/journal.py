"""Look into a session's journal, copy it, mend its sequence numbers, or prune it.

`set-numbers`, `reset-numbers` and `settle` need the session stopped. The others work while it runs. None of them logs
on, so none needs the password.

example: member-sdk journal show desk.toml vienna
"""

from __future__ import annotations

import argparse
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any

from member_sdk.cli import _records
from member_sdk.cli._output import add_json_option, print_json, print_pairs, print_rows
from member_sdk.cli._sessions import Remote
from member_sdk.cli._venues import add_config_arguments, client_for, day, load_config
from member_sdk.client import maintenance, pruning
from member_sdk.client.client import Client
from member_sdk.client.streams import CONSUMER
from member_sdk.errors import InvalidConfig, InvalidRequest, JournalError
from member_sdk.journal import copying
from member_sdk.journal.location import MEMORY, describe, is_url
from member_sdk.progress import Progress
from member_sdk.session.logons import BEHIND, RESET

Action = Callable[[Client, argparse.Namespace], Awaitable[None]]


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(logs_on=False)
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def add(name: str, action: Action, example: str = "") -> argparse.ArgumentParser:
        command = actions.add_parser(
            name,
            help=action.__doc__,
            description=action.__doc__,
            epilog=f"example: member-sdk journal {name} desk.toml vienna {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(action=action)
        add_config_arguments(command)
        add_json_option(command)
        return command

    add("show", _show)
    numbers = add("set-numbers", _set_numbers, "--in 120 --out 97")
    numbers.add_argument("--in", dest="next_in", metavar="N", type=_positive, help="the next number to expect")
    numbers.add_argument("--out", dest="next_out", metavar="N", type=_positive, help="the next number to send")
    numbers.set_defaults(misused=numbers.error)
    add("reset-numbers", _reset_numbers)
    export = add("export", _records.export, "--day 2026-03-02 --format csv > vienna.csv")
    export.add_argument("--format", choices=("fix", "jsonl", "csv"), help="default: fix, the messages as they are")
    export.set_defaults(misused=export.error)
    history = add("history", _records.history, "rebalance-7")
    history.add_argument("id", metavar="ID", help="ours, or the venue's for the order, the execution or the trade")
    for reader in (export, history):
        reader.add_argument("--day", type=day, help="only this venue day, as YYYY-MM-DD")
        reader.add_argument("--archive", metavar="FOLDER", type=Path, help="also read what `prune` has put there")
    copy = add("copy", _copy, "backups/vienna-2026-03-02.db")
    copy.add_argument("destination", metavar="DESTINATION", help="a new file, or a postgresql:// URL")
    settle = add("settle", _settle, "--used hedge-7 strategy:dip:entry-3")
    settle.add_argument(
        "--used",
        metavar="ID",
        nargs="+",
        action="extend",
        default=[],
        help="the ids sent in the part that is lost",
    )
    forget = add("forget-consumer", _forget_consumer, "back-office")
    forget.add_argument("consumer", metavar="CONSUMER", help="as `show` lists it")
    prune = add("prune", _prune, "--keep-days 30")
    prune.add_argument("--keep-days", metavar="N", type=_positive, required=True, help="venue days, today included")
    prune.add_argument("--dry-run", action="store_true", help="say what would go, and change nothing")
    prune.add_argument("--archive", metavar="FOLDER", type=Path, help="first save the messages there, a file a day")


def _positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 15 and int(text)):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


async def run(options: argparse.Namespace) -> int:
    config = load_config(options, secrets=False)
    if config.journal == MEMORY:
        raise InvalidConfig(f"{options.config} [{options.name}]: journal: {MEMORY!r} exists only inside its client")
    await options.action(client_for(config), options)
    return 0


async def _show(client: Client, options: argparse.Namespace) -> None:
    """Print whether it runs, its sequence numbers, the unresolved requests and the consumers."""
    async with maintenance.reading(client._services) as journal:
        unresolved = _records.unresolved(client)
        consumers = [
            {"consumer": name.partition(":")[2], "stream": name.partition(":")[0], "cursor": cursor}
            for name, cursor in journal.settings(CONSUMER).items()
        ]
        summary = _summary(client) | {"state": await _state(client), "owner": client._monitor.owner}
    if options.json:
        print_json(summary | {"unresolved": unresolved, "consumers": consumers})
        return
    print_pairs(summary | {"unresolved": len(unresolved)})
    for rows in filter(None, (unresolved, consumers)):
        print()
        print_rows(rows)


async def _state(client: Client) -> str:
    mailbox = client._state.journal.store.mailbox
    try:
        if mailbox is not None and await mailbox.has_owner():
            return "running"
    except JournalError:  # as on a replica of the database
        return "unknown"
    return "stopped" if client._monitor.owner is None else "killed"


async def _set_numbers(client: Client, options: argparse.Namespace) -> None:
    """Set today's next sequence numbers, as agreed with the venue."""
    if options.next_in is None and options.next_out is None:
        options.misused("give --in, --out or both")
    await maintenance.set_numbers(client._services, options.next_in, options.next_out)
    _report(_summary(client), options)


async def _reset_numbers(client: Client, options: argparse.Namespace) -> None:
    """Have the next Logon ask the venue to restart the numbers."""
    await maintenance.reset_numbers(client._services)
    _report(_summary(client), options)


async def _copy(client: Client, options: argparse.Namespace) -> None:
    """Make a verified copy of the journal, as a backup or to move it. It never overwrites."""
    name, to = client._services.config._session_name, options.destination
    if to == MEMORY or not to.strip() or ("://" in to and not is_url(to)):
        raise InvalidRequest("DESTINATION: must be a file path or a postgresql:// URL")
    async with maintenance.reading(client._services) as journal:
        tally = await copying.copy(journal.store, to, name, Progress("rows copied"), Progress("rows verified"))
    about = {"session": name, "journal": describe(client._services.config.journal, name), "copy": describe(to, name)}
    _report(about | {"messages": tally.messages, "verified": True}, options)


async def _settle(client: Client, options: argparse.Namespace) -> None:
    """Let a journal that is behind the venue, as after a restore, send again."""
    await maintenance.settle(client._services, options.used)
    _report(_summary(client), options)


async def _forget_consumer(client: Client, options: argparse.Namespace) -> None:
    """Forget a consumer's place, so that it no longer holds back pruning."""
    services, consumer = client._services, options.consumer
    maintenance.require_writable(services)
    async with maintenance.reading(services) as journal:
        if not pruning.places_of(journal, consumer):
            raise InvalidRequest(f"consumer: the journal has none named {consumer!r}")
    async with Remote(options.config, options.name) as remote:
        by_owner = partial(remote.ask, pruning.Pruner.forget_consumer, consumer)
        await remote.ask_or_own(by_owner, partial(maintenance.forget_consumer, services, consumer))
    _report(_summary(client) | {"forgotten": options.consumer}, options)


async def _prune(client: Client, options: argparse.Namespace) -> None:
    """Drop old days, keeping every id, the positions and whatever is open or unread."""
    result = await _records.prune(client, options)
    _report(_summary(client) | result, options)


def _summary(client: Client) -> dict[str, Any]:
    config, journal = client._services.config, client._state.journal
    return {
        "session": config._session_name,
        "journal": describe(config.journal, config._session_name),
        "day": journal.get("day"),
        "next_in": journal.numbers.next_in,
        "next_out": journal.numbers.next_out,
        "reset_at_next_logon": bool(journal.get(RESET)),
        "behind_the_venue": journal.get(BEHIND),
    }


def _report(facts: dict[str, Any], options: argparse.Namespace) -> None:
    (print_json if options.json else print_pairs)(facts)
