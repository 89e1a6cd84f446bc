"""Booking fills, busts and corrections, each once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Context, Decimal
from functools import cache, reduce

from pydantic_core import to_jsonable_python

from member_sdk.client.events import EventKind
from member_sdk.client.state import State
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT, read_decimal
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import ExecType, Execution, ExecutionReport, ReportDetails
from member_sdk.trading.state import DIRECTIONS, UNKNOWN_TURNOVER, ZERO, Fill, OrderState, Position

AVERAGING = Context(prec=28)
"""For an average price, which may have no exact decimal."""
_COPY = "copy"
_EARLY = "\tearly"
"""Ends the key of a bust or a correction that came before its fill, and so changed nothing."""
_MOVES = {side: EXACT.add if direction > 0 else EXACT.subtract for side, direction in DIRECTIONS.items()}


class FillBook:
    def __init__(self, state: State, dialect: Dialect) -> None:
        self.series = Series(state.journal, "fills", _restore)
        self.positions = Table(state.journal, "positions", Position.restore)
        self._unbooked = Table(state.journal, "unbooked", Position.restore)
        """What ended orders have traded in fills that we never saw."""
        self._state, self._dialect = state, dialect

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

    def of(self, order: OrderState) -> list[Fill]:
        """An order's fills, busts and corrections, oldest first."""
        fills = self.series.all(order.id)
        return fills if order.former_id is None else self.series.all(order.former_id) + fills

    def trade(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a fill. Return False if it has been booked before."""
        if report.last_price is None or report.last_quantity is None:
            _require_readable(report, record.message)
        key = self.key_of(report)
        if key <= order.highest_fill_key and self._has(order, key):
            return False
        quantity = _traded(order, report) if report.last_quantity is None else report.last_quantity
        if (report.last_quantity is None and quantity <= 0) or self._is_repeat(order, report, quantity):
            return False
        price = report.last_price
        if price is None and (price := self._dialect.fill_price(record.message, quantity)) is None:
            price, order.turnover = order.price or ZERO, UNKNOWN_TURNOVER
            text = (
                f"order {order.id!r}: a fill of {quantity} has no LastPx(31) and is booked at {price}; check its price"
            )
            self._state.warn(EventKind.UNRECONCILED, text, record)
        if key > order.highest_fill_key:
            order.highest_fill_key = key
        self._move(order, price, quantity)
        self._publish(order, report, record, key, price, quantity, None)
        return True

    def amend(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a bust or a correction. Return False if it has been booked before."""
        key = f"{report.exec_type.wire}\t{self.key_of(report)}"
        if self._has(order, key) or self._has(order, key + _EARLY):
            return False
        fills = self.of(order)
        history = _history(fills, ReportDetails.decode(record.message).exec_ref_id, report.match_id)
        if history := history or _history_by_terms(fills, order, report, record):
            return self._revise(order, history, report, record, key)
        text = f"order {order.id!r}: the venue undid a fill that we never saw"
        self._state.warn(EventKind.UNRECONCILED, text, record)
        self._publish(order, report, record, key + _EARLY, report.last_price or ZERO, _stated(report), None)
        return True

    def amend_late_fill(self, order: OrderState, record: Record) -> bool:
        """Apply the busts and corrections that came ahead of the fill just booked. Return True if there were any."""
        *before, fill = self.of(order)
        found = False
        for early in before:
            key, message = early._key.removesuffix(_EARLY), Message(early._frame)
            if key == early._key or self._has(order, key):
                continue
            exec_ref_id = ReportDetails.decode(message).exec_ref_id
            # A later day's trade may have the same match id.
            if _history([fill], exec_ref_id, early.match_id if fill.time.date() <= early.time.date() else None):
                history = _history(self.of(order)[len(before) :], exec_ref_id, early.match_id)
                report = self._dialect.report.decode(message).model_copy(update={"filled": None})
                part = _stated(report) if 0 < _stated(report) < fill.quantity else None
                self._revise(order, history, report, replace(record, frame=early._frame, parsed=message), key, part)
                found = True
        return found

    def _revise(
        self, order: OrderState, history: list[Fill], report: ExecutionReport, record: Record, key: str,
        part: Decimal | None = None,
    ) -> bool:  # fmt: skip
        """Undo or correct what stands of a fill. `part` is how much a bust undoes, where CumQty cannot tell."""
        original, standing = _standing(history)
        if standing <= 0:
            return False
        if report.exec_type is ExecType.TRADE_CANCEL:
            is_whole = standing == original.quantity
            price = original.price
            quantity = min(part, standing) if part else _undone(order, report, standing, is_whole=is_whole)
            if not quantity:
                return False
            self._move(order, price, quantity.copy_negate())
        else:
            price, quantity = report.last_price or original.price, _stated(report) or standing
            if quantity < standing and report.filled == order.booked:  # of one trade among several in the fill
                price, quantity = _average(history, standing, quantity, price), standing
            self._move(order, original.price, standing.copy_negate())
            self._move(order, price, quantity)
        report = report.model_copy(update={"match_id": report.match_id or original.match_id})
        self._publish(order, report, record, key, price, quantity, original.exec_id or original.ref_exec_id)
        return True

    def _has(self, order: OrderState, key: str) -> bool:
        if order.fill_keys is None:
            order.fill_keys = {fill._key for fill in self.of(order)}
        return key in order.fill_keys

    def _is_repeat(self, order: OrderState, report: ExecutionReport, quantity: Decimal) -> bool:
        """Whether a fill with a new key is an old one that leaves out other ids, or writes its CumQty another way."""
        if report.filled is None or EXACT.add(order.booked, quantity) <= max(report.filled, order.filled):
            return False
        return any(
            fill.kind is TradeKind.TRADE
            and fill.quantity == quantity
            and _agree(fill.exec_id, report.exec_id)
            and _agree(fill.match_id, report.match_id)
            and Execution.decode(Message(fill._frame)).filled == report.filled
            for fill in self.of(order)
        )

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
        self._state.changed(self.series)


def _require_readable(report: ExecutionReport, message: Message) -> None:
    """An absent price or quantity can be worked out. One that is there and is no number must not be guessed."""
    for name, tag, value in (("LastPx", "31", report.last_price), ("LastQty", "32", report.last_quantity)):
        if value is None and tag in message.shape.index:
            raise DecodeError(f"{name}({tag}) is not a number")


def _traded(order: OrderState, report: ExecutionReport) -> Decimal:
    """The quantity of a fill that has no LastQty, from the rise in CumQty."""
    if report.filled is None:
        raise DecodeError("a fill needs LastQty(32) or CumQty(14)")
    return EXACT.subtract(report.filled, order.filled if report.filled > order.filled else order.booked)


def _stated(report: ExecutionReport) -> Decimal:
    """LastQty, which a bust may give as a negative number."""
    return (report.last_quantity or ZERO).copy_abs()


def _agree(one: object, other: object) -> bool:
    return one is None or other is None or one == other


def _history(fills: list[Fill], exec_ref_id: str | None, match_id: str | None) -> list[Fill]:
    """The fill with this ExecID, or else with this match id, and what has become of it since."""
    if exec_ref_id is not None and not any(fill.exec_id == exec_ref_id for fill in fills):
        # The fill may have come without its ExecID.
        has_none = any(fill.match_id == match_id and not fill.exec_id for fill in fills)
        exec_ref_id, match_id = None, match_id if has_none else None
    elif exec_ref_id is not None:
        match_id = None
    names = set() if exec_ref_id is None else {exec_ref_id}
    history = []
    for fill in fills:
        if fill._key.endswith(_EARLY):
            continue
        if (match_id and fill.match_id == match_id) or fill.exec_id in names or fill.ref_exec_id in names:
            names.add(fill.exec_id or "")
            history.append(fill)
    return history


def _history_by_terms(fills: list[Fill], order: OrderState, report: ExecutionReport, record: Record) -> list[Fill]:
    """For a bust whose ids name no fill: the latest fill that it fits, if CumQty has fallen by just that much."""
    if report.exec_type is not ExecType.TRADE_CANCEL or report.filled is None or order.filled != order.booked:
        return []
    drop, exec_ref_id = EXACT.subtract(order.booked, report.filled), ReportDetails.decode(record.message).exec_ref_id
    if drop <= 0 or _stated(report) not in (ZERO, drop):
        return []
    for fill in reversed(fills):
        same_ids = _agree(fill.exec_id, exec_ref_id) and _agree(fill.match_id, report.match_id)
        if fill.kind is TradeKind.TRADE and same_ids and fill.quantity == drop:
            history = _history(fills, fill.exec_id, fill.match_id) or [fill]
            original, standing = _standing(history)
            if standing == drop and _agree(original.price, report.last_price or None):
                return history
    return []


def _standing(history: list[Fill]) -> tuple[Fill, Decimal]:
    """The latest statement of a fill, and how much of it no bust has undone."""
    original, standing = history[0], ZERO
    for fill in history:
        if fill.kind is TradeKind.CANCEL:
            standing = EXACT.subtract(standing, fill.quantity)
        else:
            original, standing = fill, fill.quantity
    return original, standing


def _average(history: list[Fill], standing: Decimal, part: Decimal, price: Decimal) -> Decimal:
    """The price of a fill of which `part` is corrected to `price`. Only their quantities tell its trades apart."""
    by_execution = (fill for fill in history if fill.kind is TradeKind.CORRECTION and fill._key)
    earlier = (Execution.decode(Message(fill._frame)) for fill in by_execution)
    prices = {each.last_quantity: each.last_price for each in earlier if each.last_quantity and each.last_price}
    rest, value, usual = standing, ZERO, prices.pop(standing, history[0].price)
    prices.pop(part, None)
    for quantity, each in [(part, price), *reversed(prices.items())]:
        if quantity <= rest:
            rest, value = EXACT.subtract(rest, quantity), EXACT.fma(quantity, each, value)
    return AVERAGING.divide(EXACT.fma(rest, usual, value), standing)


def _undone(order: OrderState, report: ExecutionReport, standing: Decimal, *, is_whole: bool) -> Decimal:
    """One fill can be several trades. A bust is of only a part of it where CumQty bears that out."""
    if report.filled is None:
        return standing
    drop = EXACT.subtract(order.booked, report.filled)
    if not is_whole:  # another route may have told of the same trade
        return min(max(drop, ZERO), standing)
    return drop if 0 < drop < standing and drop == _stated(report) else standing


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
