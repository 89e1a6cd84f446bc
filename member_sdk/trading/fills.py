"""Booking fills, busts and corrections, each once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Context, Decimal
from functools import cache

from pydantic_core import to_jsonable_python

from member_sdk.client.events import EventKind
from member_sdk.client.scope import Scope
from member_sdk.client.state import State
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT, read_decimal
from member_sdk.journal.records import Record
from member_sdk.journal.series import Codec, Series
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.fill_history import EARLY, FillHistory, history_in, what_stands
from member_sdk.trading.messages import ExecType, ExecutionReport, ReportDetails
from member_sdk.trading.positions import NetQuantities
from member_sdk.trading.state import UNKNOWN_TURNOVER, ZERO, Fill, OrderState

AVERAGING = Context(prec=28)
"""For an average price, which may have no exact decimal."""
_COPY = "copy"
_add, _fma = EXACT.add, EXACT.fma  # a context is slow to give up its methods


@dataclass(slots=True, eq=False)
class Corrected:
    """The correction with this cursor replaces a fill that stood at this price and quantity."""

    cursor: int
    price: Decimal
    quantity: Decimal


@dataclass(slots=True, eq=False)
class Reassigned:
    """The fills of an order from elsewhere have turned out to be those of our order `id`, or with None, drop copies."""

    instrument: str
    former_id: str
    id: str | None


class FillBook:
    def __init__(self, state: State, dialect: Dialect) -> None:
        self.series = Series(state.journal, "fills", self._make, Codec(_dump, _load))
        self.positions = NetQuantities(state, "positions")
        self.unbooked = NetQuantities(state, "unbooked")
        """What ended orders have traded in fills that we never saw."""
        self._state, self._dialect, self._strategies = state, dialect, state.strategies

    def key_of(self, report: ExecutionReport) -> str:
        """A fill's business key, which need only be unique within its order."""
        return self._dialect.fill_key(report.exec_id, report.match_id, report.filled, report.time)

    def held(self, strategy: str | None, instrument: str) -> Decimal:
        """The position by the venue's word, which is what a risk limit must go by."""
        booked, unbooked = self.positions.of(strategy).get(instrument), self.unbooked.of(strategy).get(instrument)
        held = ZERO if booked is None else booked.quantity
        return held if unbooked is None else _add(held, unbooked.quantity)

    def settle(self, order: OrderState) -> None:
        """Take note of an order that has ended, or has come back to life."""
        unbooked = ZERO if order.open else EXACT.subtract(order.filled, order.booked)
        if unbooked != order.unbooked and not order.is_copy:
            change = EXACT.subtract(unbooked, order.unbooked)
            self.unbooked.shift(self._strategies.owner(order.id), order.instrument, order.side, change)
            order.unbooked = unbooked

    def book(self, fill: Fill, *, replaces: Fill | None = None, order: OrderState | None = None) -> None:
        """Book a fill that no report of an order has told. Whoever calls must make sure that it is no repeat.

        A "cancel" has the terms of the fill that it undoes. A "correction" needs the fill that it `replaces`.
        """
        if not fill.is_copy:
            moved = fill.quantity.copy_negate() if fill.kind is TradeKind.CANCEL else fill.quantity
            self.shift(fill, EXACT.subtract(moved, replaces.quantity if replaces else 0))
            if replaces is not None:
                self._state.publish(Corrected(self.series.last + 1, replaces.price, replaces.quantity))
        values = (
            fill.id, fill.instrument, fill.side.wire, fill.kind.wire, fill.price, fill.quantity, fill.time,
            fill.exec_id or None, fill.match_id or None, fill.ref_exec_id or None, fill.is_copy, fill._key,
        )  # fmt: skip
        self.series.add(values, fill._frame, fill.id)
        self._announce(fill.id)
        if order is not None and order.history is not None:
            order.history.add(self._make(self.series.last, values, fill._frame))

    def of(self, order: OrderState) -> list[Fill]:
        """An order's fills, busts and corrections, oldest first."""
        return [*self.history(order).fills]

    def history(self, order: OrderState) -> FillHistory:
        """An order's fills, read from the journal at the first call and kept up to date from then on."""
        history: FillHistory | None = order.history
        if history is None:
            history = order.history = FillHistory(self._read(order))
        return history

    def _read(self, order: OrderState) -> list[Fill]:
        fills = self.series.all(order.id, order.fills_after)
        return fills if order.former_id is None else self.series.all(order.former_id) + fills

    def trade(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a fill. Return False if it has been booked before."""
        price, quantity, filled = report.last_price, report.last_quantity, report.filled
        if price is None or quantity is None:
            _require_readable(report, record.message)
        key = self._dialect.fill_key(report.exec_id, report.match_id, filled, report.time)
        if key <= order.highest_fill_key and self._has(order, key) and not self._is_refill(order, report, record):
            return False
        if quantity is None:
            quantity = _traded(order, report)
            if quantity <= 0:
                return False
        booked = _add(order.booked, quantity)
        is_too_much = filled is not None and booked > filled and booked > order.filled
        if is_too_much and self._is_repeat(order, report, quantity):
            return False
        if price is None and (price := self._dialect.fill_price(record.message, quantity)) is None:
            price, order.turnover = order.price or ZERO, UNKNOWN_TURNOVER
            text = (
                f"order {order.id!r}: a fill of {quantity} has no LastPx(31) and is booked at {price}; check its price"
            )
            self._state.warn(EventKind.UNRECONCILED, text, record)
        if key > order.highest_fill_key:
            order.highest_fill_key = key
        order.booked, order.turnover = booked, _fma(price, quantity, order.turnover)
        if not order.is_copy:
            strategy = self._strategies.owner(order.id) if self._strategies.names else None
            self.positions.shift(strategy, order.instrument, order.side, quantity)
        self._publish(order, report, record, key, price, quantity, None)
        return True

    def amend(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a bust or a correction. Return False if it has been booked before."""
        key = f"{report.exec_type.wire}\t{self.key_of(report)}"
        if self._has(order, key) or self._has(order, key + EARLY):
            return False
        fills = self.history(order)
        history = fills.of(ReportDetails.decode(record.message).exec_ref_id, report.match_id)
        if history := history or _history_by_terms(fills, order, report, record):
            return self._revise(order, history, report, record, key)
        text = f"order {order.id!r}: the venue undid a fill that we never saw"
        self._state.warn(EventKind.UNRECONCILED, text, record)
        self._publish(order, report, record, key + EARLY, report.last_price or ZERO, _stated(report), None)
        return True

    def amend_late_fill(self, order: OrderState, record: Record) -> bool:
        """Apply the busts and corrections that came ahead of the fill just booked. Return True if there were any."""
        fills, found = self.history(order), False
        fill, place = fills.fills[-1], len(fills.fills) - 1
        for early in fills.ahead_of(fill):
            key, message = early._key.removesuffix(EARLY), Message(early._frame)
            if self._has(order, key):
                continue
            exec_ref_id = ReportDetails.decode(message).exec_ref_id
            # A later day's trade may have the same match id.
            if history_in([fill], exec_ref_id, early.match_id if fill.time.date() <= early.time.date() else None):
                history = history_in(fills.fills[place:], exec_ref_id, early.match_id)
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
        original, standing = what_stands(history)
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
            if not order.is_copy:
                self._state.publish(Corrected(self.series.last + 1, original.price, standing))
        report = report.model_copy(update={"match_id": report.match_id or original.match_id})
        self._publish(order, report, record, key, price, quantity, original.exec_id or original.ref_exec_id)
        return True

    def _has(self, order: OrderState, key: str) -> bool:
        if order.fill_keys is None:
            order.fill_keys = {fill._key for fill in self._read(order)}
        return key in order.fill_keys

    def _is_refill(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Whether a fill with no ids is a new one that only reaches the CumQty of a busted one."""
        if report.exec_id or report.match_id or not order.revised_at or report.filled is None:
            return False
        rise = EXACT.subtract(report.filled, order.booked)
        if rise <= 0 or report.last_quantity not in (None, rise):
            return False
        if report.time is None:
            return not ReportDetails.decode(record.message).poss_resend
        return all(fill.time != report.time for fill in self.history(order).trades_of(rise))

    def _is_repeat(self, order: OrderState, report: ExecutionReport, quantity: Decimal) -> bool:
        """Whether a fill with a new key is an old one that leaves out other ids, or writes its CumQty another way."""
        return self.history(order).has_trade(quantity, report.filled, report.exec_id, report.match_id)

    def _move(self, order: OrderState, price: Decimal, quantity: Decimal) -> None:
        order.booked = EXACT.add(order.booked, quantity)
        order.turnover = EXACT.fma(price, quantity, order.turnover)
        if not order.is_copy:
            self.shift(order, quantity)

    def shift(self, traded: OrderState | Fill, quantity: Decimal) -> None:
        """Move the position of whoever owns an order or a fill."""
        self.positions.shift(self._strategies.owner(traded.id), traded.instrument, traded.side, quantity)

    def reassign(self, stray: OrderState, order: OrderState | None) -> None:
        """Move the fills of an order from elsewhere to an order of ours, or with None, out of the position."""
        if stray.booked and not stray.is_copy:
            self.shift(stray, stray.booked.copy_negate())
            if order is not None:
                self.shift(order, stray.booked)
            self._state.publish(Reassigned(stray.instrument, stray.id, None if order is None else order.id))

    def restate(self, strategy: str | None, instrument: str, quantity: Decimal) -> None:
        """A person says what is held. That includes whatever has traded in fills that never came."""
        for net, stated in ((self.positions, quantity), (self.unbooked, ZERO)):
            if change := EXACT.subtract(stated, net.get(strategy, instrument)):
                net.shift(strategy, instrument, Side.BUY, change)

    def _announce(self, id: str) -> None:
        """Wake the firm's readers, and those of the fill's strategy."""
        self._state.changed(self.series)
        if (strategy := self._strategies.owner(id)) is not None:
            self._state.changed((self.series, strategy))

    def _make(self, cursor: int, values: _Values, frame: bytes) -> Fill:
        fill = _new(Fill)  # faster than calling the class with fourteen arguments
        (
            fill.id, fill.instrument, side, kind, fill.price, fill.quantity, fill.time, fill.exec_id, fill.match_id,
            fill.ref_exec_id, fill.is_copy, fill._key,
        ) = values  # fmt: skip
        fill.side, fill.kind, fill.cursor, fill._frame = _side(side), _kind(kind), cursor, frame
        fill.strategy = self._strategies.owner(fill.id) if self._strategies.names else None
        return fill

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
        values = (
            order.id, order.instrument, order.side.wire, report.exec_type.wire, price, quantity,
            report.time or datetime.fromtimestamp(record.at, UTC), report.exec_id, report.match_id, ref_exec_id,
            order.is_copy, key,
        )  # fmt: skip
        self.series.add(values, record.frame, order.id)
        if self._strategies.names:
            self._announce(order.id)
        else:
            self._state.changed(self.series)
        if order.fill_keys is not None:
            order.fill_keys.add(key)
        if order.history is not None:
            order.history.add(self._make(self.series.last, values, record.frame))


def read_own(series: Series[Fill], scope: Scope, cursor: int, subject: str | None = None) -> tuple[list[Fill], int]:
    """As `Series.read`, for the fills that a scope sees, under its own ids."""
    fills, cursor = series.read(cursor, subject, prefix=scope.prefix)
    if scope.name is None:
        return fills, cursor
    fills = [fill for fill in fills if fill.strategy == scope.name]
    for fill in fills:
        fill.id = scope.own(fill.id)
    return fills, cursor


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


def _history_by_terms(fills: FillHistory, order: OrderState, report: ExecutionReport, record: Record) -> list[Fill]:
    """For a bust whose ids name no fill: the latest fill that it fits, if CumQty has fallen by just that much."""
    if report.exec_type is not ExecType.TRADE_CANCEL or report.filled is None or order.filled != order.booked:
        return []
    drop, exec_ref_id = EXACT.subtract(order.booked, report.filled), ReportDetails.decode(record.message).exec_ref_id
    if drop <= 0 or _stated(report) not in (ZERO, drop):
        return []
    for fill in reversed(fills.trades_of(drop)):
        if _agree(fill.exec_id, exec_ref_id) and _agree(fill.match_id, report.match_id):
            history = fills.of(fill.exec_id, fill.match_id) or [fill]
            original, standing = what_stands(history)
            if standing == drop and _agree(original.price, report.last_price or None):
                return history
    return []


def _average(history: list[Fill], standing: Decimal, part: Decimal, price: Decimal) -> Decimal:
    """The price of a fill of which `part` is corrected to `price`. Only their quantities tell its trades apart."""
    by_execution = (fill for fill in history if fill.kind is TradeKind.CORRECTION and fill._key)
    earlier = (ExecutionReport.decode(Message(fill._frame)) for fill in by_execution)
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


# Until a checkpoint stores it, a fill is the tuple of its fields, less its cursor and its frame. Its codes are wire
# texts, for the garbage collector passes over a tuple of plain values.

_Values = tuple[str, str, str, str, Decimal, Decimal, datetime, str | None, str | None, str | None, bool, str]
_new, _read_time = object.__new__, datetime.fromisoformat
_side, _kind = cache(Side.from_wire), cache(TradeKind.from_wire)
_write_time = to_jsonable_python  # twice as fast as `isoformat`


def _dump(values: _Values) -> str | Sequence[str]:
    """A fill is stored as one string, which is faster than twelve, unless a field holds the separator."""
    id, instrument, side, kind, price, quantity, time, exec_id, match_id, ref_exec_id, is_copy, key = values
    fields = (
        id, instrument, side, kind, str(price), str(quantity), _write_time(time), exec_id or "",
        match_id or "", ref_exec_id or "", _COPY if is_copy else "", key,
    )  # fmt: skip
    joined = "|".join(fields)
    return joined if joined.count("|") < len(fields) else fields


def _load(stored: str | Sequence[str]) -> _Values:
    fields = stored.split("|") if isinstance(stored, str) else stored
    id, instrument, side, kind, price, quantity, time, exec_id, match_id, ref_exec_id, copy, key = fields
    return (
        id, instrument, side, kind, read_decimal(price), read_decimal(quantity), _read_time(time),
        exec_id or None, match_id or None, ref_exec_id or None, copy == _COPY, key,
    )  # fmt: skip
