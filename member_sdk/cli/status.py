"""Say how each session stands, and exit with 1 unless all is well.

All is well when every session is logged on, nothing is halted, and no event needs a person. Such an event stays listed
until someone runs this with --acknowledge. It needs no password, and never logs on.

example: member-sdk status desk.toml
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic_core import to_jsonable_python

from member_sdk.cli._output import add_json_option, duration, one_line, print_json
from member_sdk.cli._sessions import Remote, add_session_arguments, for_each, operator
from member_sdk.client.monitor import Monitor
from member_sdk.client.overview import Status
from member_sdk.errors import MemberSdkError
from member_sdk.shell import in_commands


def arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)
    parser.add_argument("--acknowledge", action="store_true", help="list the events that need a person one last time")
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    acknowledged: set[str] = set()

    async def look(remote: Remote) -> Status:
        status = await remote.status()
        if options.acknowledge and status.events and status.state != "frozen":
            await _acknowledge(remote, status.events[-1].cursor)
            acknowledged.add(remote.name)
        return status

    found = await for_each(options, look)
    is_well = {name: _is_well(status, acknowledged=name in acknowledged) for name, status in found.items()}
    if options.json:
        about = {name: {"ok": is_well[name], "acknowledged": name in acknowledged} for name in found}
        sessions = {name: about[name] | as_json(status) for name, status in found.items()}
        print_json({"ok": all(is_well.values()), "sessions": sessions})
    else:
        for name, status in found.items():
            print(one_line(f"{name}: {_headline(status)}"))
            for label, text in _rows(status, acknowledged=name in acknowledged) if isinstance(status, Status) else ():
                print(f"  {label:<12}  {one_line(in_commands(text))}")
    return 0 if all(is_well.values()) else 1


async def _acknowledge(remote: Remote, cursor: int) -> None:
    async def in_journal() -> None:
        async with remote.owning(log_on=False) as (client, _):
            await client._monitor.acknowledge(cursor, operator())

    await remote.ask_or_own(partial(remote.ask, Monitor.acknowledge, cursor, operator()), in_journal)


def _is_well(status: Status | MemberSdkError, *, acknowledged: bool) -> bool:
    return isinstance(status, Status) and (replace(status, unacknowledged=0) if acknowledged else status).is_well


def as_json(status: Status | MemberSdkError) -> dict[str, Any]:
    if isinstance(status, MemberSdkError):
        return {"state": "unknown", "detail": str(status)}
    return dict(to_jsonable_python(status))


def _headline(status: Status | MemberSdkError) -> str:
    if isinstance(status, MemberSdkError):
        return f"unknown: {status}"
    return status.state + (status.detail and f": {in_commands(status.detail)}")


def _rows(status: Status, *, acknowledged: bool) -> Iterator[tuple[str, str]]:
    if status.owner:
        yield "owner", status.owner
    if status.last_message_age is not None:
        yield "last message", f"{duration(status.last_message_age)} ago"
    if status.behind:
        yield "journal", status.behind
    for halt in status.halts:
        yield "halt", f"{halt}; " + (f"since {halt.time:%Y-%m-%d %H:%M:%S} UTC" if halt.time else "left for the owner")
    if status.unresolved:
        ids = ", ".join(status.oldest_unresolved) + (", ..." * (status.unresolved > len(status.oldest_unresolved)))
        age = duration(status.oldest_unresolved_age or 0)
        yield "unresolved", f"{status.unresolved:,}, the oldest for {age}: {ids}"
    for consumer in status.consumers:
        lag = f"{consumer.lag:,} behind" if consumer.lag else "up to date"
        yield "consumer", f"{consumer.name} of {consumer.stream}: {lag}"
    for client in status.attached:
        yield "attached", f"{client.strategy or 'as the firm'}: {client.process}"
    if earlier := status.unacknowledged - len(status.events):
        yield "event", f"{earlier:,} earlier ones are not shown"
    for event in status.events:
        yield "event", f"{event.time:%Y-%m-%d %H:%M:%S} UTC  {event.kind}: {event.text}"
    if acknowledged:
        yield "acknowledged", f"by {operator()}"
    elif status.events:
        yield "", "Once someone has looked into that, run this with --acknowledge"
