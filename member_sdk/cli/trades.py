"""List the trades that were reported to OBOE, or amend, cancel or publish one.

`list` reads the journal. The others reach the venue, through the session's owner if another process is that. A trade
is named by your id, or by OBOE's. Repeating a command that has worked sends nothing.

examples:
  member-sdk trades desk.toml dublin list --day 2026-03-02
  member-sdk trades desk.toml dublin amend T-1042 --price 17.25
  member-sdk trades desk.toml dublin cancel T-1042
"""

from __future__ import annotations

import argparse
from itertools import islice
from typing import Any

from member_sdk.cli._output import add_json_option, print_json, print_pairs, print_table
from member_sdk.cli._venues import add_config_arguments, client_for, connected, day, load_config, require_kind
from member_sdk.client import maintenance, pruning
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.office.lines import timestamp
from member_sdk.venues.oboe.back_office import Office
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.state import TradeState
from member_sdk.venues.oboe.terms import TradeTerms
from member_sdk.venues.oboe.trade import ReportedTrade, TradeChanges

_TERMS = [name for name in TradeTerms.model_fields if name in TradeChanges.__annotations__]
_CLEARED: dict[str, object] = {"waiver": None, "flags": (), "reference": None}
_LISTED = ("id", "trade_id", "status", "traded_at", "isin", "side", "quantity", "price", "counterparty")
_ROWS_PER_TABLE = 1_000


def arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("action", choices=("list", "amend", "cancel", "publish"), help="publish ends a deferral")
    parser.add_argument("id", metavar="ID", nargs="?", help="the trade, for all but list")
    parser.add_argument("--day", type=day, help="list only the trades made on this day, as YYYY-MM-DD")
    add_json_option(parser)
    terms = parser.add_argument_group('the new terms, for amend; "" clears a waiver, flags or a reference')
    for name in _TERMS:
        terms.add_argument(f"--{name.replace('_', '-')}", metavar="VALUE")
    parser.set_defaults(misused=parser.error)


async def run(options: argparse.Namespace) -> int:
    given = {name: getattr(options, name) for name in _TERMS if getattr(options, name) is not None}
    changes: dict[str, Any] = {name: text or _CLEARED.get(name, text) for name, text in given.items()}
    if (options.id is None) != (options.action == "list"):
        options.misused("list takes no ID" if options.id else f"{options.action} needs the trade's ID")
    if bool(changes) != (options.action == "amend"):
        options.misused("only amend takes new terms" if changes else "amend needs a new term, such as --price")
    if options.day and options.action != "list":
        options.misused("--day goes with list")
    if options.action == "list":
        await _list(options)
        return 0
    async with connected(options, OboeReporter) as oboe:
        trade = _named(oboe, options.id)
        if options.action == "cancel":
            await trade.cancel()
        elif options.action == "publish":
            await trade.publish_now()
        elif trade.status == "cancelled" or _amended(trade._state.terms, changes) != trade._state.terms:
            await trade.amend(**changes)
        facts = _facts(trade._state)
    if options.json:
        print_json(facts)
    else:
        shown = {name: " ".join(value) if isinstance(value, list) else value for name, value in facts.items()}
        print_pairs({name: value for name, value in shown.items() if value})
    return 0


async def _list(options: argparse.Namespace) -> None:
    config = load_config(options, secrets=False)
    require_kind(options, config, OboeReporter)
    client: Any = client_for(config)
    async with maintenance.reading(client._services):
        if options.day:
            pruning.require_day(client._state, options.day)
        trades = map(_facts, Office(client).reported(options.day))
        if options.json:
            for trade in trades:
                print_json(trade, flush=False)
            return
        page = list(islice(trades, _ROWS_PER_TABLE))
        while True:
            print_table([name.replace("_", " ") for name in _LISTED], ([row[n] for n in _LISTED] for row in page))
            if not (page := list(islice(trades, _ROWS_PER_TABLE))):
                return


def _named(oboe: OboeReporter, id: str) -> ReportedTrade:
    """A TradeID is unique only within a market and a day."""
    if trade := oboe.trades.get(id):
        return trade
    if id in oboe.unresolved:
        raise InvalidRequest(f"OBOE has not answered the report {id!r}; check it in the GUI, then resolve() it")
    ids = [trade.id for trade in oboe._entry.trades._with_trade_id(id)]
    if len(ids) > 1:
        raise InvalidRequest(f"{id!r} is OBOE's id for several trades; give one of {', '.join(map(repr, ids[-10:]))}")
    if not ids:
        raise InvalidRequest(f"the journal has no trade {id!r}")
    return oboe.trades[ids[0]]


def _amended(terms: TradeTerms, changes: dict[str, Any]) -> TradeTerms:
    return validated(TradeTerms, dict(terms) | changes)


def _facts(trade: TradeState) -> dict[str, Any]:
    terms, published = trade.terms, trade.published_at or (None if trade.cancelled else trade.publish_at)
    facts = {"id": trade.id, "trade_id": trade.trade_id, "status": trade.status}
    facts |= {"traded_at": timestamp(terms.traded_at)} | {name: getattr(terms, name) for name in _TERMS}
    when = published and timestamp(published)
    return facts | {"flags": sorted(terms.flags), "publication_time": when, "warnings": [*map(str, trade.warnings)]}
