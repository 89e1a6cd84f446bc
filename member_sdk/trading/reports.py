"""Passing each ExecutionReport and cancel reject to the part of the state that it changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from member_sdk.client.request import Stage
from member_sdk.client.state import QuerySent, State
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.feature import CanTrade
from member_sdk.trading.messages import (
    ExecType,
    ExecutionReport,
    OrderCancelReject,
    OrderStatus,
    ReportDetails,
    unpadded,
)
from member_sdk.trading.orders import Orders
from member_sdk.trading.refusals import Refusals
from member_sdk.trading.state import CANCEL, NEW, OrderState
from member_sdk.trading.statuses import Statuses

RESOLVED, GONE = "resolved", "gone"
"""The types of the notes by which a person ends a request, and something live that the venue will not confirm."""

_STATUS, _REJECTED = ExecType.STATUS, ExecType.REJECTED
_ENDED = (OrderStatus.FILLED, OrderStatus.CANCELLED, OrderStatus.EXPIRED)

Claim = Callable[[ExecutionReport, Record], bool]
"""Given a report that may be about something other than an order, applies it and returns True if it is."""


@dataclass(slots=True, eq=False)
class OrderReported:
    """A report that is neither a status reply nor a rejection has been applied to an order.

    It is published only if a part of the state follows it, for nearly every message would bring one.
    """

    order: OrderState
    report: ExecutionReport
    record: Record


@dataclass(slots=True, eq=False)
class StatusReplied:
    order: OrderState | None
    """None if the venue has refused the question."""
    report: ExecutionReport
    details: ReportDetails
    record: Record


@dataclass(slots=True, eq=False)
class OrderInQuestion:
    """We take an order for open and the venue does not, or it has traded and we lack its OrderID."""

    order: OrderState


class Reports:
    def __init__(self, state: State, orders: Orders, dialect: Dialect) -> None:
        self._claims: dict[str | None, list[Claim]] = {}
        """By ExecType, and under None for the reports that have no ClOrdID."""
        self._followers = state.handlers_of(OrderReported)
        self._state, self._orders = state, orders
        self._statuses, self._refusals = Statuses(state, orders, dialect), Refusals(state, orders, dialect)
        state.on_message_as(dialect.report.msg_type, dialect.report.decode, self._on_report)
        state.on_message(OrderCancelReject, self._on_cancel_reject)
        state.on(QuerySent, self._on_query_sent)
        state.on_note(RESOLVED, self._on_resolved)
        state.on_note(GONE, self._on_gone)

    def offer_to(self, claim: Claim, with_cl_ord_id: Iterable[ExecType] = ()) -> None:
        """Give `claim` the first look at each report without a ClOrdID, and at reports of these types with one."""
        for key in (None, *with_cl_ord_id):
            self._claims.setdefault(key, []).append(claim)

    def _on_report(self, report: ExecutionReport, record: Record) -> None:
        if len(report.status) > 1:
            report = report.model_copy(update={"status": unpadded(report.status)})
        for claim in self._claims.get(report.cl_ord_id and report.exec_type, ()):
            if claim(report, record):
                return
        open_orders = self._orders.table.open
        before = len(open_orders)
        if report.exec_type is _STATUS or report.exec_type is _REJECTED:
            order = self._on_answer(report, ReportDetails.decode(record.message), record)
        elif order := self._orders.on_report(report, record):
            if self._followers:
                self._state.publish(OrderReported(order, report, record))
            if order.order_id is None and order.booked:  # a trade report of a bust gives no ClOrdID
                self._state.publish(OrderInQuestion(order))
        if len(open_orders) > before and order is not None:
            self._state.publish(CanTrade(NEW, order.id))

    def _on_answer(self, report: ExecutionReport, details: ReportDetails, record: Record) -> OrderState | None:
        if report.exec_type is _REJECTED:
            if not self._statuses.refuses_question(report, details):
                if standing := self._refusals.on_rejection(report, details, record):
                    self._state.publish(OrderInQuestion(standing))
                return None
            report = report.model_copy(update={"exec_type": _STATUS, "status": OrderStatus.REJECTED.wire})
        order = self._statuses.on_report(report, details, record)
        self._state.publish(StatusReplied(order, report, details, record))
        return order

    def _on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> None:
        request = self._refusals.on_cancel_reject(reject, record)
        if request is None or request.open or (order := self._orders.table.open.get(request.target)) is None:
            return
        if request.kind == CANCEL or reject.status in _ENDED:
            self._state.publish(OrderInQuestion(order))

    def _on_query_sent(self, event: QuerySent) -> None:
        if event.about is not None:
            self._statuses.on_question(event.wire_id, event.about)

    def _on_resolved(self, note: dict[str, Any], record: Record) -> None:
        if request := self._state.requests.by_wire_id.get(note["wire_id"]):
            if request.kind == NEW:
                self._orders.directory.give_up(request)
            self._state.requests.end(request, Stage.NOT_SENT, "it was resolved by hand")

    def _on_gone(self, note: dict[str, Any], record: Record) -> None:
        if (order := self._orders.table.open.get(note["id"])) and order.in_doubt:  # or a report has come since
            self._orders.presume(order, OrderStatus.CANCELLED, record)
