"""The fills that stand, with their busts and corrections applied. Only those revisions are held in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime

from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.trading.fill_history import EARLY
from member_sdk.trading.state import Fill, OrderState


def standing_fills(
    series: Series[Fill], orders: Table[OrderState], is_wanted: Callable[[datetime], bool]
) -> Iterator[Fill]:
    """`is_wanted` is given the time at which each was made."""
    ids = {fill.id for fill in _all(series) if fill.kind is not TradeKind.TRADE}
    revised: dict[int, Fill] = {}
    former_ids = {id: order.former_id for id in ids if (order := orders.lookup(id)) and order.former_id}
    for id in ids - {*former_ids.values()}:
        revised |= _revised((series.all(former_ids[id]) if id in former_ids else []) + series.all(id))
    for fill in _all(series):
        if fill.kind is TradeKind.TRADE and is_wanted(fill.time) and (fill := revised.get(fill.cursor, fill)).quantity:
            yield fill


def _all(series: Series[Fill]) -> Iterator[Fill]:
    after, last = 0, series.last
    while after < last:
        fills, after = series.read(after)
        yield from (fill for fill in fills if fill.cursor <= last)


def _revised(fills: list[Fill]) -> dict[int, Fill]:
    """Of one order's or quote's fills, those that have been revised as they now stand, by cursor."""
    standing: dict[int, Fill] = {}
    named: dict[tuple[object, ...], list[int]] = {}
    revised = set()
    for fill in fills:
        if fill.kind is TradeKind.TRADE:
            standing[cursor := fill.cursor] = fill
        elif fill._key.endswith(EARLY) or (cursor := _meant(fill, standing, named)) == 0:
            continue
        else:
            before = standing[cursor]
            if fill.kind is TradeKind.CANCEL:
                standing[cursor] = replace(before, quantity=EXACT.subtract(before.quantity, fill.quantity))
            else:
                standing[cursor] = replace(before, quantity=fill.quantity, price=fill.price)
            revised.add(cursor)
        for name in _names(fill, fill.exec_id):
            named.setdefault(name, []).append(cursor)
    return {cursor: standing[cursor] for cursor in revised}


def _names(fill: Fill, exec_id: str | None) -> list[tuple[object, ...]]:
    """The surest first. Every id is optional on the wire, so the last is only the instrument and the side."""
    ids = [(kind, id) for kind, id in (("exec", exec_id), ("match", fill.match_id and fill.match_id.lstrip("0"))) if id]
    return [(fill.instrument, fill.side, *id) for id in (*ids, ())]


def _meant(revision: Fill, standing: dict[int, Fill], named: dict[tuple[object, ...], list[int]]) -> int:
    """The cursor of the latest fill that a revision fits, or 0. A cancel has the price of the fill that it undoes."""
    for name in _names(revision, revision.ref_exec_id):
        fills = [standing[cursor] for cursor in reversed(named.get(name, ())) if standing[cursor].quantity]
        if revision.kind is TradeKind.CANCEL:
            fills = [fill for fill in fills if fill.quantity >= revision.quantity]
        if fills:
            return max(fills, key=lambda f: (f.price == revision.price, f.quantity == revision.quantity)).cursor
    return 0
