"""Positions and P&L as tables."""

from __future__ import annotations

import heapq
from collections.abc import Generator, Iterator
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter, itemgetter

from member_sdk import Position, Trader
from member_sdk.desk.frames.columns import Kind, Row, Table, all_fields
from member_sdk.desk.frames.lots import replay
from member_sdk.desk.frames.sources import on_day
from member_sdk.desk.frames.trading import as_trader, history, moment
from member_sdk.fix.values import EXACT
from member_sdk.trading.portfolio.api import valued
from member_sdk.trading.portfolio.figures import TRADE, Entry, Figures
from member_sdk.trading.state import ZERO

_FIELDS = all_fields(Position)
_QUOTIENTS = dict.fromkeys(("average_cost", "realised", "unrealised", "pnl"), Kind.QUOTIENT)
_COLUMNS = {"instrument": Kind.TEXT, "symbol": Kind.TEXT} | _FIELDS | _QUOTIENTS
_values = attrgetter(*_FIELDS)

Point = tuple[datetime, Position]


def positions(source: object, day: date | None) -> Table:
    """A day's positions are worked back from the current ones, since pruning keeps those and drops old fills."""
    trader = as_trader(source, "positions")
    held, so_far = dict(trader.positions), history(trader)

    def rows() -> Iterator[Row | None]:
        if day is not None:
            for fill, change, _ in replay(so_far):
                if trader._state.calendar.day(fill.time) > day:
                    held[fill.instrument] = EXACT.subtract(held.get(fill.instrument, ZERO), change)
                yield None
            for instrument in trader.portfolio:
                _, entries = yield from _entries(trader, instrument)
                for entry in entries:
                    if not entry.id and entry.day > day.toordinal():  # from `set_positions`
                        held[instrument] = EXACT.subtract(held.get(instrument, ZERO), entry.quantity)
        yield from sorted(entry for entry in held.items() if entry[1])

    return Table({"instrument": Kind.TEXT, "quantity": Kind.DECIMAL}, rows())


def portfolio(source: object) -> Table:
    trader = as_trader(source, "positions")
    return Table(_COLUMNS, (_row(trader, trader.portfolio[instrument]) for instrument in sorted(trader.portfolio)))


def pnl(source: object, day: date | None) -> Table:
    trader = as_trader(source, "P&L figures")
    wanted = on_day(trader, day)
    rows = ((point[0], *_row(trader, point[1])) if point and wanted(point[0]) else None for point in points(trader))
    return Table({"time": Kind.TIME} | _COLUMNS, rows)


def points(source: object, *, marked: bool = False) -> Iterator[Point | None]:
    """Each position as it stood after each of its trades, in order of time. None is a place to pause.

    With `marked`, they end with each open position that has a mark, as it stands now.
    """
    trader, courses = as_trader(source, "P&L figures"), []
    for instrument in sorted(trader.portfolio):
        courses.append(_course(trader, instrument, *(yield from _entries(trader, instrument))))
    yield from heapq.merge(*courses, key=itemgetter(0))
    if marked:
        now = trader.now()
        yield from ((now, each) for each in trader.portfolio.values() if each.quantity and each.mark is not None)


def _course(trader: Trader, instrument: str, figures: Figures, entries: list[Entry]) -> Iterator[Point]:
    """The journal keeps no market data, so the mark is the latest trade's price, or before that a stated cost."""
    trading = trader._trading
    valuation = trading.valuations.of(instrument, trader._scope.name)
    traded: Decimal | None = None
    at = 0.0
    for entry in entries:
        figures.apply(entry)
        if entry.id and not entry.quantity:  # a busted trade
            continue
        traded = entry.price if entry.kind == TRADE else traded
        if at := max(at, entry.at):  # a fill may have come late, and the figures are in the order of arrival
            yield moment(at), valued(instrument, figures, traded or figures.unit_cost, valuation)


def _entries(trader: Trader, instrument: str) -> Generator[None, None, tuple[Figures, list[Entry]]]:
    """Return the entries that pruning has left, and the figures before them. It pauses after each page."""
    ledger, pages = trader._trading.ledger, []
    for page in ledger.pages_back(ledger.of(trader._scope.name)[instrument]):
        pages.append((page.opening, page.entries.copy()))
        yield None
    return Figures.restore(pages[-1][0]), [entry for _, entries in reversed(pages) for entry in entries]


def _row(trader: Trader, position: Position) -> Row:
    instrument, *figures = _values(position)
    return instrument, trader._data.symbol(instrument), *figures
