"""Booking fills, busts and corrections, each once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.trading.messages import ExecType, ExecutionReport, ReportDetails
from member_sdk.trading.state import ZERO, Fill, OrderState, Position

_DIRECTIONS = {Side.BUY: 1, Side.SELL: -1, Side.SELL_SHORT: -1}


class FillBook:
    def __init__(
        self,
        core: Core,
        orders: Table[OrderState],
        model: type[ExecutionReport],
        key_of: Callable[[ExecutionReport], str],
    ) -> None:
        """`key_of` gives a fill's business key, which need only be unique within its order."""
        self.series = Series(core.journal, "fills", self._restore)
        self.positions = Table(core.journal, "positions", Position.restore)
        self._core, self._orders, self._model, self._key_of = core, orders, model, key_of

    def trade(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a fill. Return False if it has been booked before."""
        key = f"{order.id}\t{self._key_of(report)}"
        if self.series.has(key):
            return False
        if report.last_price is None or report.last_quantity is None:
            raise DecodeError("a fill needs LastPx(31) and LastQty(32)")
        self._move(order, report.last_price, report.last_quantity)
        self._publish(_fill(order, report, record, self.series.last + 1), record, key, None)
        return True

    def amend(self, order: OrderState, report: ExecutionReport, record: Record) -> bool:
        """Book a bust or a correction. Return False if it has been booked before."""
        bust = report.exec_type is ExecType.TRADE_CANCEL
        key = f"{order.id}\t{report.exec_type.wire}\t{self._key_of(report)}"
        if self.series.has(key):
            return False
        history = self._history(order, report, ReportDetails.decode(record.message).exec_ref_id)
        original = history[-1] if history else None
        if original is not None and original.kind is TradeKind.CANCEL:
            return False
        fill = _fill(order, report, record, self.series.last + 1)
        price, quantity = fill.price, fill.quantity.copy_abs()
        if original is None:
            self._core.warn(
                EventKind.UNRECONCILED, f"order {order.id!r}: the venue undid a fill that we never saw", record
            )
        else:
            self._move(order, original.price, original.quantity.copy_negate())
            if bust or report.last_price is None or report.last_quantity is None:
                price, quantity = original.price, original.quantity
            if not bust:
                self._move(order, price, quantity)
        note = [report.exec_type.wire, price, quantity, original and original.exec_id]
        self._publish(_amended(fill, note), record, key, note)
        return True

    def _history(self, order: OrderState, report: ExecutionReport, exec_ref_id: str | None) -> list[Fill]:
        """The fill that `report` is about, and what has become of it since."""
        fills = self.series.all(order.id)
        if exec_ref_id is not None:
            names = {exec_ref_id}
        else:
            names = {fill.exec_id or "" for fill in fills if report.match_id and fill.match_id == report.match_id}
        history = []
        for fill in fills:
            if fill.exec_id in names or fill.ref_exec_id in names:
                names.add(fill.exec_id or "")
                history.append(fill)
        return history

    def _move(self, order: OrderState, price: Decimal, quantity: Decimal) -> None:
        order.booked = EXACT.add(order.booked, quantity)
        order.turnover = EXACT.fma(price, quantity, order.turnover)
        if not order.is_copy:
            position = self.positions.open.get(order.instrument) or Position(ZERO)
            position.quantity = EXACT.fma(quantity, _DIRECTIONS.get(order.side, 0), position.quantity)
            self.positions.put(order.instrument, position)

    def _publish(self, fill: Fill, record: Record, key: str, note: Any) -> None:
        self.series.add(fill, record, subject=fill.id, key=key, note=note)
        self._core.signals.notify(self.series)

    def _restore(self, cursor: int, order_id: str | None, note: Any, record: Record) -> Fill:
        fill = _fill(self._orders[order_id or ""], self._model.decode(record.message), record, cursor)
        return fill if note is None else _amended(fill, note)


def _fill(order: OrderState, report: ExecutionReport, record: Record, cursor: int) -> Fill:
    return Fill(
        order.id,
        order.instrument,
        order.side,
        TradeKind.TRADE,
        report.last_price or ZERO,
        report.last_quantity or ZERO,
        report.time or datetime.fromtimestamp(record.at, UTC),
        report.exec_id,
        report.match_id,
        None,
        order.is_copy,
        cursor,
        record.frame,
    )


def _amended(fill: Fill, note: list[Any]) -> Fill:
    kind, price, quantity, ref_exec_id = note
    kind = TradeKind.from_wire(kind)
    return replace(fill, kind=kind, price=Decimal(price), quantity=Decimal(quantity), ref_exec_id=ref_exec_id)
