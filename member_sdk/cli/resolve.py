"""List the requests whose outcome is unknown, or settle one by what the venue's screen or staff say.

With no ID it lists them from the journal. To settle one it reaches the venue, through the session's owner if another
process is that, so an answer that has come late still counts. It also ends an order that the venue no longer knows.

examples:
  member-sdk resolve desk.toml dublin
  member-sdk resolve desk.toml dublin T-1042 --accepted --trade-id T0001
  member-sdk resolve desk.toml vienna strategy:dip:entry-3 --not-accepted
"""

from __future__ import annotations

import argparse
from typing import Any

from member_sdk.cli._output import add_json_option, print_json, print_pairs, print_rows
from member_sdk.cli._records import unresolved
from member_sdk.cli._venues import add_config_arguments, client_for, connected, load_config
from member_sdk.client import maintenance
from member_sdk.client.client import Client
from member_sdk.errors import InvalidRequest
from member_sdk.venues.oboe.client import OboeReporter


def arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("id", metavar="ID", nargs="?", help="the request, order or trade to settle")
    word = parser.add_mutually_exclusive_group()
    word.add_argument("--accepted", action="store_const", const=True, help="it took effect at the venue")
    word.add_argument(
        "--not-accepted", dest="accepted", action="store_const", const=False, help="it did not, or the order is gone"
    )
    parser.add_argument("--trade-id", metavar="ID", help="OBOE's id for a new report that it has accepted")
    add_json_option(parser)
    parser.set_defaults(misused=parser.error)


async def run(options: argparse.Namespace) -> int:
    if (options.id is None) != (options.accepted is None):
        options.misused("an ID goes with either --accepted or --not-accepted")
    if options.trade_id is not None and not options.accepted:
        options.misused("--trade-id goes with --accepted")
    if options.id is None:
        await _list(options)
        return 0
    async with connected(options, Client) as client:
        resolve: Any = getattr(client, "resolve", None)
        if resolve is None:
            raise InvalidRequest(f"id: {options.id!r} is not an unresolved request")
        if options.trade_id is not None and not isinstance(client, OboeReporter):
            raise InvalidRequest("--trade-id: is for OBOE only")
        more = {} if options.trade_id is None else {"trade_id": options.trade_id}
        await resolve(options.id, accepted=options.accepted, **more)
        result = {"id": options.id, "accepted": options.accepted, "still_unresolved": len(client.unresolved)}
    (print_json if options.json else print_pairs)(result)
    return 0


async def _list(options: argparse.Namespace) -> None:
    client = client_for(load_config(options, secrets=False))
    async with maintenance.reading(client._services):
        requests = unresolved(client)
    if options.json:
        print_json({"unresolved": requests})
    elif requests:
        print_rows(requests)
    else:
        print("Nothing is unresolved.")
