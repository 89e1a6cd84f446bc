"""Orders, fills and baskets as tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import TypeVar

from member_sdk import Fill, Order, Trader
from member_sdk.desk.frames.columns import Kind, Row, Table, all_fields, columns_of
from member_sdk.desk.frames.lots import replay
from member_sdk.desk.frames.sources import on_day, unfit
from member_sdk.errors import InvalidRequest
from member_sdk.fix.model import DecodeError
from member_sdk.journal.series import Series
from member_sdk.session.days import Calendar
from member_sdk.trading.baskets.basket import Basket
from member_sdk.trading.baskets.result import BasketResult
from member_sdk.trading.baskets.row import BasketRow
from member_sdk.trading.fills import read_own
from member_sdk.trading.history import HistoryEntry

T = TypeVar("T")

_ORDER = (
    "id order_id instrument side order_type time_in_force price stop_price yield_ quantity status filled remaining"
    " average_price is_copy"
)
_FILL = "time id instrument side kind price quantity exec_id match_id ref_exec_id is_copy cursor"
_WHOSE = {"symbol": Kind.TEXT, "strategy": Kind.TEXT}


def orders(source: object, day: date | None) -> Table:
    trader, listed = _origin(source, Order, "orders", day)
    columns = columns_of(Order, _ORDER)
    values = attrgetter(*columns)

    def rows() -> Iterator[Row | None]:
        for order in listed if trader is None else trader.orders.values():
            wanted = trader is None or day is None or _was_open(order, day, trader._state.calendar)
            times = order.placed_at, moment(order._state.updated_at)
            yield (*values(order), *times, *_whose(trader, order)) if wanted else None

    more = {"average_price": Kind.QUOTIENT, "placed_at": Kind.TIME, "updated_at": Kind.TIME}
    return Table(columns | more | _WHOSE, rows())


def _was_open(order: Order, day: date, calendar: Calendar) -> bool:
    state = order._state
    last_day = date.max if state.open else calendar.day(moment(state.ended_at))
    return calendar.day(order.placed_at or moment(state.updated_at)) <= day <= last_day


def fills(source: object, day: date | None) -> Table:
    trader, listed = _origin(source, Fill, "fills", day)
    columns = columns_of(Fill, _FILL)
    values, wanted = attrgetter(*columns), bool if trader is None else on_day(trader, day)
    steps = replay(listed if trader is None else history(trader))
    rows = (
        (*values(fill), _gross_amount(fill), change, *_whose(trader, fill)) if wanted(fill.time) else None
        for fill, change, _ in steps
    )
    return Table(columns | {"gross_amount": Kind.DECIMAL, "position_change": Kind.DECIMAL} | _WHOSE, rows)


def _origin(source: object, kind: type[T], what: str, day: date | None) -> tuple[Trader | None, Sequence[T]]:
    """A client, or else a list such as a backtest's result has."""
    if not isinstance(source, list | tuple):
        return as_trader(source, what), ()
    if strangers := [each for each in source if not isinstance(each, kind)]:
        raise unfit(strangers[0], what, f"a client, a config or a list of {what}")
    if day is not None:
        raise InvalidRequest("day: a list does not know the venue's days; give its client, such as result.trader")
    return None, source


def _whose(trader: Trader | None, result: Order | Fill) -> Row:
    return None if trader is None else trader._data.symbol(result.instrument), result.strategy


def _gross_amount(fill: Fill) -> Decimal | None:
    try:
        return fill.gross_amount
    except DecodeError:  # the fill was booked without it, and one odd field must not cost the whole frame
        return None


def order_history(source: object) -> Table:
    if not isinstance(source, Order):
        raise unfit(source, "histories", "an order")
    columns = all_fields(HistoryEntry)
    return Table(columns, map(attrgetter(*columns), source.history))


def basket(source: object) -> Table:
    if not isinstance(source, Basket | BasketResult):
        raise unfit(source, "a basket's rows", "a basket or the result of its send()")
    plan = all_fields(BasketRow, without="options")
    values = attrgetter(*plan)
    if isinstance(source, Basket):
        return Table(plan, map(values, source.rows))
    progress = columns_of(Order, "status filled") | {"average_price": Kind.QUOTIENT}

    def row_of(row: BasketRow) -> Row:
        order, error = source.orders.get(row.instrument), source.failed.get(row.instrument)
        return *values(row), *(attrgetter(*progress)(order) if order else (error and "failed", None, None)), error

    return Table(plan | progress | {"error": Kind.TEXT}, map(row_of, source._rows))


def history(source: object) -> Iterator[Fill]:
    """The fills that a view sees now, under its own ids."""
    trader = as_trader(source, "fills")
    series = trader._trading.fills.series
    last = series.last

    def pages() -> Iterator[Fill]:
        after = 0
        while after < last:
            page, after = read_own(series, trader._scope, after)
            yield from (fill for fill in page if fill.cursor <= last)

    return pages()


def items(series: Series[T]) -> Iterator[T]:
    """Those that there are now, a page at a time. What arrives during the reading is left out."""
    last = series.last

    def pages() -> Iterator[T]:
        after = 0
        while after < last:
            page, after = series.read(after)
            yield from page[: max(len(page) - max(after - last, 0), 0)]

    return pages()


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def as_trader(source: object, what: str) -> Trader:
    if not isinstance(source, Trader):
        raise unfit(source, what, "a CEESEG or X-stream client or config")
    return source
