"""Orders, fills and positions as tables."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import TypeVar

from member_sdk import Fill, Order, Trader
from member_sdk.desk.frames.columns import Kind, Row, Table, columns_of
from member_sdk.desk.frames.lots import replay
from member_sdk.desk.frames.sources import on_day, unfit
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.series import Series
from member_sdk.trading.state import ZERO

T = TypeVar("T")

_ORDER = (
    "id order_id instrument side order_type time_in_force price stop_price yield_ quantity status filled remaining"
    " average_price is_copy"
)
_FILL = "time id instrument side kind price quantity exec_id match_id ref_exec_id is_copy cursor"


def orders(source: object, day: date | None) -> Table:
    trader, columns = _trader(source, "orders"), columns_of(Order, _ORDER)
    values, calendar = attrgetter(*columns), trader._state.calendar

    def rows() -> Iterator[Row | None]:
        for order in trader.orders.values():
            state = order._state
            request = trader._state.requests.get(order.id) if state.own else None
            placed_at, updated_at = request and moment(request.sent_at), moment(state.updated_at)
            last_day = date.max if state.open else calendar.day(moment(state.ended_at))
            wanted = day is None or calendar.day(placed_at or updated_at) <= day <= last_day
            yield (*values(order), placed_at, updated_at) if wanted else None

    return Table(columns | {"average_price": Kind.QUOTIENT, "placed_at": Kind.TIME, "updated_at": Kind.TIME}, rows())


def fills(source: object, day: date | None) -> Table:
    trader, columns = _trader(source, "fills"), columns_of(Fill, _FILL)
    values, wanted = attrgetter(*columns), on_day(trader, day)
    steps = replay(history(trader))
    rows = ((*values(fill), _gross_amount(fill), change) if wanted(fill.time) else None for fill, change, _ in steps)
    return Table(columns | {"gross_amount": Kind.DECIMAL, "position_change": Kind.DECIMAL}, rows)


def _gross_amount(fill: Fill) -> Decimal | None:
    try:
        return fill.gross_amount
    except DecodeError:  # the fill was booked without it, and one odd field must not cost the whole frame
        return None


def positions(source: object, day: date | None) -> Table:
    """A day's positions are worked back from the current ones, since pruning keeps those and drops old fills."""
    trader = _trader(source, "positions")
    held, so_far = dict(trader.positions), history(trader)

    def rows() -> Iterator[Row | None]:
        if day is not None:
            for fill, change, _ in replay(so_far):
                if trader._state.calendar.day(fill.time) > day:
                    held[fill.instrument] = EXACT.subtract(held.get(fill.instrument, ZERO), change)
                yield None
        yield from sorted(entry for entry in held.items() if entry[1])

    return Table({"instrument": Kind.TEXT, "quantity": Kind.DECIMAL}, rows())


def history(source: object) -> Iterator[Fill]:
    return items(_trader(source, "fills")._trading.fills.series)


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


def _trader(source: object, what: str) -> Trader:
    if not isinstance(source, Trader):
        raise unfit(source, what, "a CEESEG or X-stream client or config")
    return source
