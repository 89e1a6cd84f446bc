"""Booking fills, busts and corrections, each once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, reduce

from pydantic_core import to_jsonable_python

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT, read_decimal
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import ExecType, ExecutionReport, ReportDetails
from member_sdk.trading.state import DIRECTIONS, ZERO, Fill, OrderState, Position

_COPY = "copy"
_MOVES = {side: EXACT.add if direction > 0 else EXACT.subtract for side, direction in DIRECTIONS.items()}


class FillBook:
    def __init__(self, core: Core, dialect: Dialect) -> None:
        self.series = Series(core.journal, "fills", _restore)
        self.positions = Table(core.journal, "positions", Position.restore)
        self._unbooked = Table(core.journal, "unbooked", Position.restore)
        """What ended orders have traded in fills that we never saw."""
        self._core, self._signals, self._dialect = core, core.signals, dialect

    def key_of(self, report: ExecutionReport) -> str:
        """A fill's business key, which need only be unique within its order."""
        return self._dialect.fill_key(report.exec_id, report.match_id, report.filled, report.time)

    def held(self, instrument: str) -> Decimal:
        """The position by the venue's word, which is what a risk limit must go by."""
        rows = (table.open.get(instrument) for table in (self.positions, self._unbooked))
        return reduce(EXACT.add, (row.quantity for row in rows if row is not None), ZERO)

    def settle(self, order: OrderState) -> None:
        """Take note of an order that has ended, or has come back to life."""
        unbooked = ZERO if order.open else EXACT.subtract(order.filled, order.booked)
        if unbooked != order.unbooked and not order.is_copy:
            self.shift(order.instrument, order.side, EXACT.subtract(unbooked, order.unbooked), self._unbooked)
            order.unbooked = unbooked

    def book(self, fill: Fill, *, replaces: Fill | None = None) -> None:
        """Book a fill that belongs to no order. Whoever calls must make sure that it is no repeat.

        A "cancel" has the terms of the fill that it undoes. A "correction" needs the fill that it `replaces`.
        """
        if not fill.is_copy:
            moved = fill.quantity.copy_negate() if fill.kind is TradeKind.CANCEL else fill.quantity
            self.shift(fill.instrument, fill.side, EXACT.subtract(moved, replaces.quantity if replaces else 0))
        self.add(
            fill, fill.kind.wire, str(fill.price), str(fill.quantity), stored_time(fill.time), fill.exec_id or "",
            fill.match_id or "", fill.ref_exec_id or "", fill._key, fill._frame,
        )  # fmt: skip

    def trade(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a fill. Return False if it has been booked before."""
        key = self.key_of(report)
        if key <= order.highest_fill_key and self._has(order, key):
            return False
        price, quantity = report.last_price, report.last_quantity
        if price is None or quantity is None:
            raise DecodeError("a fill needs LastPx(31) and LastQty(32)")
        if key > order.highest_fill_key:
            order.highest_fill_key = key
        self._move(order, price, quantity)
        self._publish(order, report, record, key, price, quantity, None)
        return True

    def amend(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a bust or a correction. Return False if it has been booked before."""
        key = f"{report.exec_type.wire}\t{self.key_of(report)}"
        if self._has(order, key):
            return False
        history = self._history(order, report, ReportDetails.decode(record.message).exec_ref_id)
        price, quantity = report.last_price or ZERO, (report.last_quantity or ZERO).copy_abs()
        if not history:
            text = f"order {order.id!r}: the venue undid a fill that we never saw"
            self._core.warn(EventKind.UNRECONCILED, text, record)
            self._publish(order, report, record, key, price, quantity, None)
            return True
        original, standing = history[0], ZERO
        for fill in history:
            if fill.kind is TradeKind.CANCEL:
                standing = EXACT.subtract(standing, fill.quantity)
            else:
                original, standing = fill, fill.quantity
        if standing <= 0:
            return False
        if report.exec_type is ExecType.TRADE_CANCEL:
            price, quantity = original.price, _undone(order, report, standing, is_whole=standing == original.quantity)
            if not quantity:
                return False
            self._move(order, price, quantity.copy_negate())
        else:
            price, quantity = price or original.price, quantity or standing
            self._move(order, original.price, standing.copy_negate())
            self._move(order, price, quantity)
        self._publish(order, report, record, key, price, quantity, original.exec_id)
        return True

    def _has(self, order: OrderState, key: str) -> bool:
        if order.fill_keys is None:
            order.fill_keys = {fill._key for fill in self.series.all(order.id)}
        return key in order.fill_keys

    def _history(self, order: OrderState, report: ExecutionReport, exec_ref_id: str | None) -> list[Fill]:
        """The fill that `report` is about, and what has become of it since."""
        match_id = report.match_id if exec_ref_id is None else None
        names = set() if exec_ref_id is None else {exec_ref_id}
        history = []
        for fill in self.series.all(order.id):
            if (match_id and fill.match_id == match_id) or fill.exec_id in names or fill.ref_exec_id in names:
                names.add(fill.exec_id or "")
                history.append(fill)
        return history

    def _move(self, order: OrderState, price: Decimal, quantity: Decimal) -> None:
        order.booked = EXACT.add(order.booked, quantity)
        order.turnover = EXACT.fma(price, quantity, order.turnover)
        if not order.is_copy:
            self.shift(order.instrument, order.side, quantity)

    def shift(self, instrument: str, side: Side, quantity: Decimal, table: Table[Position] | None = None) -> None:
        """Move a position."""
        positions = self.positions if table is None else table
        if (position := positions.open.get(instrument)) is None:
            positions.put(instrument, position := Position(ZERO))
        if (move := _MOVES.get(side)) is not None:
            position.quantity = move(position.quantity, quantity)
        positions.unsaved[instrument] = position

    def _publish(
        self,
        order: OrderState,
        report: ExecutionReport,
        record: Record,
        key: str,
        price: Decimal,
        quantity: Decimal,
        ref_exec_id: str | None,
    ) -> None:
        time = report.time or datetime.fromtimestamp(record.at, UTC)
        self.add(
            order, report.exec_type.wire, str(price), str(quantity), stored_time(time), report.exec_id or "",
            report.match_id or "", ref_exec_id or "", key, record.frame,
        )  # fmt: skip
        if order.fill_keys is not None:
            order.fill_keys.add(key)

    def add(
        self, of: OrderState | Fill, kind: str, price: str, quantity: str, time: str, exec_id: str, match_id: str,
        ref_exec_id: str, key: str, frame: bytes,
    ) -> None:  # fmt: skip
        """Add a fill to the series, as one string unless a field holds the separator. Twelve are slow to store."""
        id, instrument, side, copy = of.id, of.instrument, of.side.wire, _COPY if of.is_copy else ""
        fields = id, instrument, side, kind, price, quantity, time, exec_id, match_id, ref_exec_id, copy, key
        apart = "|" in f"{id}{instrument}{side}{exec_id}{match_id}{ref_exec_id}{key}"
        self.series.add(fields if apart else "|".join(fields), frame, id)
        if self.series in self._signals.waiting:
            self._signals.notify(self.series)


def _undone(order: OrderState, report: ExecutionReport, standing: Decimal, *, is_whole: bool) -> Decimal:
    """One fill can be several trades. A bust is of only a part of it where CumQty bears that out."""
    if report.filled is None:
        return standing
    drop = EXACT.subtract(order.booked, report.filled)
    if not is_whole:  # another route may have told of the same trade
        return min(max(drop, ZERO), standing)
    return drop if 0 < drop < standing and drop == (report.last_quantity or ZERO).copy_abs() else standing


stored_time: Callable[[datetime], str] = to_jsonable_python  # twice as fast as `isoformat`
_new, _read_time = object.__new__, datetime.fromisoformat
_side, _kind = cache(Side.from_wire), cache(TradeKind.from_wire)


def _restore(cursor: int, stored: str | Sequence[str], frame: bytes) -> Fill:
    fields = stored.split("|") if type(stored) is str else stored
    fill = _new(Fill)  # faster than calling the class with fourteen arguments
    fill.id, fill.instrument, side, kind, price, quantity, time, exec_id, match_id, ref_exec_id, copy, key = fields
    fill.side, fill.kind = _side(side), _kind(kind)
    fill.price, fill.quantity, fill.time = read_decimal(price), read_decimal(quantity), _read_time(time)
    fill.exec_id, fill.match_id, fill.ref_exec_id = exec_id or None, match_id or None, ref_exec_id or None
    fill.is_copy, fill.cursor = copy == _COPY, cursor
    fill._key, fill._frame = key, frame
    return fill
