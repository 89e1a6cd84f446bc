"""Log on to a venue and off again, and explain any failure.

It is a real session on the session's own journal: it catches up on what was missed, changes the password if the table
has `new_password`, and fails if another client is running. It enters no new order or report. It also fails if the
venue, or the config's market, does not take requests within `timeout`.

example: member-sdk check desk.toml vienna
"""

from __future__ import annotations

import argparse
import time
from typing import Any

from member_sdk.cli._output import add_json_option, one_line, print_json, print_pairs
from member_sdk.cli._venues import add_config_arguments, client_for, load_config
from member_sdk.client.client import Client
from member_sdk.client.events import EventKind
from member_sdk.errors import ConnectFailed, InvalidConfig, JournalError, JournalInUse, LogonRefused, MemberSdkError
from member_sdk.journal.location import describe
from member_sdk.shell import in_commands

_ROUTINE = {EventKind.CONNECTED, EventKind.CLOSED, EventKind.VENUE_STATUS}


class _NotOpen(MemberSdkError):
    """The gateway let us log on, and the venue behind it takes no requests."""


_STAGES = {
    _NotOpen: "market",
    InvalidConfig: "config",
    JournalError: "journal",
    ConnectFailed: "connection",
    LogonRefused: "logon",
}

# What to try, by the words of a failure to connect. The first that fits is given.
_ADVICE = (
    (("not known", "getaddrinfo", "name resolution", "no address"), "The name is not in DNS: check `host`"),
    (("cannot connect to", "timed out"), "Check `host` and `port`, the firewall, and that the gateway is open now"),
    (
        ("hung up", "connection was lost", "logon"),
        "A gateway often ignores a Logon that it does not like: check `sender_comp_id`, `target_comp_id`, the password"
        " and `tls`, and that the session is not logged on elsewhere",
    ),
)


def arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    found: dict[str, Any] = {}
    try:
        await _check(options, found)
    except MemberSdkError as error:
        stage = next((name for kind, name in _STAGES.items() if isinstance(error, kind)), "session")
        advice = _advice(error)
        if options.json:
            print_json({"ok": False, **found, "failed": stage, "error": str(error), "advice": advice})
        raise MemberSdkError(f"{stage} failed: {error}" + (f". {advice}" if advice else "")) from error
    if options.json:
        print_json({"ok": True, **found})
    else:
        notices = found.pop("notices")
        print_pairs(found | {"unresolved": len(found["unresolved"])})
        print(*map(one_line, notices), "OK: logged on and off", sep="\n")
    return 0


async def _check(options: argparse.Namespace, found: dict[str, Any]) -> None:
    config = load_config(options, standby=False)
    if config.read_only:
        raise InvalidConfig(f"{options.config} [{options.name}]: read_only: such a client never logs on")
    found |= {"session": config._session_name, "journal": describe(config.journal, config._session_name)}
    client, started = client_for(config), time.monotonic()
    async with client:
        seconds = round(time.monotonic() - started, 3)
        not_open = await _why_not_open(client)
    events = [event async for event in client.events()]
    connected = [event.text for event in events if event.kind == EventKind.CONNECTED]
    numbers = client._state.journal.numbers
    found |= {
        "connection": connected[-1],
        "seconds": seconds,
        "next_in": numbers.next_in,
        "next_out": numbers.next_out,
        "unresolved": client.unresolved,
        "notices": [f"{event.kind}: {in_commands(event.text)}" for event in events if event.kind not in _ROUTINE],
    }
    if not_open:
        raise _NotOpen(f"logged on and off, but {not_open} after {config.timeout:g} s")


async def _why_not_open(client: Client) -> str | None:
    """A logon is not yet readiness: the config's market, or the venue's engine, must be connected too."""
    markets = client._state.markets
    await client._session.until(lambda: markets.is_ready(markets.home))
    return None if markets.is_ready(markets.home) else markets.why_not_ready(markets.home)


def _advice(error: MemberSdkError) -> str | None:
    if isinstance(error, JournalInUse):
        return "To see how a running session stands, use `member-sdk status`"
    if isinstance(error, _NotOpen):
        return "Check that the venue is open now, and that the session is enabled for the config's market"
    if isinstance(error, ConnectFailed) and "cannot be trusted" not in str(error):
        return next((advice for words, advice in _ADVICE if any(word in str(error).lower() for word in words)), None)
    return None  # the others say what mends them
