"""Look into a session's journal, copy it, mend its sequence numbers, or prune it.

`show`, `export` and `copy` only read, and work while the session runs. The others need it stopped. None of them logs
on, so none needs the password.

example: member-sdk journal show desk.toml vienna
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Awaitable, Callable
from datetime import UTC, date, datetime
from typing import Any

from member_sdk.cli._output import add_json_option, print_json, print_pairs, print_table
from member_sdk.cli._venues import add_config_arguments, client_for, load_config
from member_sdk.client import maintenance
from member_sdk.client.services import Services
from member_sdk.client.streams import CONSUMER
from member_sdk.errors import InvalidConfig, InvalidRequest
from member_sdk.fix.message import printable
from member_sdk.journal import copying
from member_sdk.journal.location import MEMORY, describe, is_url
from member_sdk.journal.records import Kind, Record
from member_sdk.progress import Progress
from member_sdk.session.logons import BEHIND, RESET
from member_sdk.shell import in_commands

Action = Callable[[Services, argparse.Namespace], Awaitable[None]]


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
    export = add("export", _export, "--day 2026-03-02 > vienna.log")
    export.add_argument("--day", type=_day, help="only this venue day, as YYYY-MM-DD")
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


def _positive(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 15 and int(text)):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text!r}")
    return int(text)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a date as YYYY-MM-DD, not {text!r}") from None


async def run(options: argparse.Namespace) -> int:
    config = load_config(options, secrets=False)
    if config.journal == MEMORY:
        raise InvalidConfig(f"{options.config} [{options.name}]: journal: {MEMORY!r} exists only inside its client")
    await options.action(client_for(config)._services, options)
    return 0


async def _show(services: Services, options: argparse.Namespace) -> None:
    """Print the sequence numbers, the unresolved requests and the consumers."""
    async with maintenance.reading(services) as journal:
        unresolved = [
            {
                "id": r.id,
                "kind": r.kind,
                "number": r.seq or None,
                "sent_at": _time(r.sent_at),
                "doubt": r.doubt and in_commands(r.doubt),
            }
            for r in services.state.requests.pending()
        ]
        consumers = [
            {"consumer": name.partition(":")[2], "stream": name.partition(":")[0], "cursor": cursor}
            for name, cursor in journal.settings(CONSUMER).items()
        ]
    if options.json:
        print_json(_summary(services) | {"unresolved": unresolved, "consumers": consumers})
        return
    print_pairs(_summary(services) | {"unresolved": len(unresolved)})
    for rows in filter(None, (unresolved, consumers)):
        print()
        print_table([key.replace("_", " ") for key in rows[0]], [list(row.values()) for row in rows])


async def _set_numbers(services: Services, options: argparse.Namespace) -> None:
    """Set today's next sequence numbers, as agreed with the venue."""
    if options.next_in is None and options.next_out is None:
        options.misused("give --in, --out or both")
    await maintenance.set_numbers(services, options.next_in, options.next_out)
    _report(_summary(services), options)


async def _reset_numbers(services: Services, options: argparse.Namespace) -> None:
    """Have the next Logon ask the venue to restart the numbers."""
    await maintenance.reset_numbers(services)
    _report(_summary(services), options)


async def _export(services: Services, options: argparse.Namespace) -> None:
    """Print every stored message, with its time and direction."""
    async with maintenance.reading(services) as journal:
        for record in journal.read():
            if record.position > journal.applied:  # or it could chase a running session for ever
                break
            if record.kind != Kind.NOTE and options.day in (None, _venue_day(services, record)):
                _print_message(record, as_json=options.json)


def _venue_day(services: Services, record: Record) -> date:
    return services.state.calendar.day(datetime.fromtimestamp(record.at, UTC))


def _print_message(record: Record, *, as_json: bool) -> None:
    at, direction = _time(record.at), "in" if record.kind == Kind.RECEIVED else "out"
    if as_json:
        about = {"time": at, "direction": direction, "number": record.seq, "type": record.message.msg_type}
        print_json(about | {"message": record.frame.decode("latin-1")})
    elif sys.stdout.isatty():
        print(f"{at} {direction:<3} {printable(record.frame)}")
    else:
        sys.stdout.buffer.write(f"{at} {direction:<3} ".encode() + record.frame + b"\n")


async def _copy(services: Services, options: argparse.Namespace) -> None:
    """Make a verified copy of the journal, as a backup or to move it. It never overwrites."""
    name, to = services.config._session_name, options.destination
    if to == MEMORY or not to.strip() or ("://" in to and not is_url(to)):
        raise InvalidRequest("DESTINATION: must be a file path or a postgresql:// URL")
    async with maintenance.reading(services) as journal:
        tally = await copying.copy(journal.store, to, name, Progress("rows copied"), Progress("rows verified"))
    about = {"session": name, "journal": describe(services.config.journal, name), "copy": describe(to, name)}
    _report(about | {"messages": tally.messages, "verified": True}, options)


async def _settle(services: Services, options: argparse.Namespace) -> None:
    """Let a journal that is behind the venue, as after a restore, send again."""
    await maintenance.settle(services, options.used)
    _report(_summary(services), options)


async def _forget_consumer(services: Services, options: argparse.Namespace) -> None:
    """Forget a consumer's place, so that it no longer holds back pruning."""
    await maintenance.forget_consumer(services, options.consumer)
    _report(_summary(services) | {"forgotten": options.consumer}, options)


async def _prune(services: Services, options: argparse.Namespace) -> None:
    """Drop old days, keeping every id, the positions and whatever is open or unread."""
    removed = await maintenance.prune(services, options.keep_days)
    _report(_summary(services) | {"messages_removed": removed}, options)


def _summary(services: Services) -> dict[str, Any]:
    name, journal = services.config._session_name, services.state.journal
    return {
        "session": name,
        "journal": describe(services.config.journal, name),
        "day": journal.get("day"),
        "next_in": journal.numbers.next_in,
        "next_out": journal.numbers.next_out,
        "reset_at_next_logon": bool(journal.get(RESET)),
        "behind_the_venue": journal.get(BEHIND),
    }


def _report(facts: dict[str, Any], options: argparse.Namespace) -> None:
    (print_json if options.json else print_pairs)(facts)


def _time(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
