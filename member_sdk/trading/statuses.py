"""What the answer to a status request does to orders and requests.

An answer gives an order's status, says that the venue does not know the order, or says only that the request failed.
The last kind proves nothing: it changes no order and ends no request.
"""

from __future__ import annotations

from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import (
    STATUS_EXEC_ID,
    UNKNOWN_ORDER,
    ExecutionReport,
    OrderStatus,
    ReportDetails,
    unpadded,
)
from member_sdk.trading.orders import Orders, predates_bust, without_cum_qty
from member_sdk.trading.refusals import REFUSED_TODAY
from member_sdk.trading.state import CANCEL, NEW, REPLACE, OrderState

_PENDING_REPLACE = "E"


class Statuses:
    def __init__(self, state: State, orders: Orders, dialect: Dialect) -> None:
        self._state, self._requests, self._dialect = state, state.requests, dialect
        self._orders, self._directory, self._questions = orders, orders.directory, orders.questions

    def on_question(self, wire_id: str, about: dict[str, Any]) -> None:
        self._questions.put(wire_id, Fact(about))
        if about.get("order") and about["wire_id"]:
            self._questions.put(_asked_about(about["wire_id"]), Fact({}))

    def refuses_question(self, report: ExecutionReport, details: ReportDetails) -> bool:
        """Whether a rejection refuses a status request, and not the request whose ClOrdID it has."""
        if details.status_request_id or details.mass_status_request_id:
            return True
        if request := self._requests.by_wire_id.get(report.cl_ord_id or ""):
            if request.kind not in (NEW, REPLACE) or self._questions.lookup(_asked_about(request.wire_id)) is None:
                return False
            side = self._directory.terms_of(request).side
        elif order := self._directory.find(report):
            side = order.side
        else:
            return False
        has_no_exec_id = unpadded(report.exec_id or STATUS_EXEC_ID) == STATUS_EXEC_ID
        return has_no_exec_id or unpadded(details.reason or "") == UNKNOWN_ORDER or report.side not in (None, side)

    def on_report(self, report: ExecutionReport, details: ReportDetails, record: Record) -> OrderState | None:
        """Apply an answer, and return the order whose status it gives."""
        orders, directory = self._orders, self._directory
        question = self._questions.lookup(details.status_request_id or "")
        about = question.value if question else {}
        asked, request = directory.request(about.get("wire_id")), directory.request(report.cl_ord_id)
        if report.status == OrderStatus.REJECTED.wire:
            if self._dialect.says_unknown(details):
                self._on_unknown(about, asked, record)
            elif unconfirmed := orders.table.open.get(about.get("order", "")):
                orders.doubt(unconfirmed)
            return None
        if request is None and report.cl_ord_id is None and asked is not None and self._shows(report, asked):
            request = asked
        if request is not None and request.kind == NEW:
            order: OrderState | None = orders.open(request, report, record)
        else:
            target = request.target if request else about.get("order", "")
            order = orders.table.lookup(target) or directory.find(report) or directory.adopt(report, record)
        if order is None or (request is None and directory.has_old_order_id(order, report)):
            return order
        if orders.first_sight(order, report, details.status_request_id or details.mass_status_request_id):
            self._apply(order, report, request, record)
        if asked is not None and asked.open and report.status != _PENDING_REPLACE:
            if asked.kind == REPLACE:
                self._on_unknown(about, asked, record)
            elif asked.kind == CANCEL and not order.open:
                self._requests.end(asked, Stage.REJECTED, f"the order is {order.status}")
            elif asked.doubt == REFUSED_TODAY:
                self._requests.end(asked, Stage.REJECTED, asked.text)
        return order

    def _apply(self, order: OrderState, report: ExecutionReport, request: Request | None, record: Record) -> None:
        orders = self._orders
        is_first_today = orders.is_first_today(order, record)
        orders.classify(order, report, record)
        if order.revised_at and not is_first_today and predates_bust(order, report, record):
            report = without_cum_qty(report)
        if report.status != _PENDING_REPLACE:
            if request is not None and request.kind == REPLACE:
                orders.replaced(order, request)
            is_behind = report.filled is not None and report.filled < order.filled
            if is_first_today or not (is_behind or self._directory.has_old_cl_ord_id(order, report)):
                orders.take_terms(order, report, record)
                if not order.own and report.quantity is not None and self._dialect.restates(order, record.message):
                    order.terms, order.amendment = record.frame, b""
                self._dialect.follow(order, report, record)
        was_open = order.open
        orders.advance(order, report, record)
        if order.open or not was_open:  # or its ending has done so
            orders.check_fills(order, record)

    def _shows(self, report: ExecutionReport, request: Request) -> bool:
        """Whether a status reply without a ClOrdID shows `request` in force."""
        if request.kind != REPLACE:
            return request.kind == NEW
        terms = self._directory.terms_of(request)
        return report.quantity in (None, terms.quantity) and (
            terms.price is None or report.price in (None, terms.price)
        )

    def _on_unknown(self, about: dict[str, Any], asked: Request | None, record: Record) -> None:
        if asked is not None and asked.kind != CANCEL:
            if about["gap_filled"]:
                self._requests.end(asked, Stage.NOT_SENT, "it was gap-filled, and the venue does not know it")
            elif asked.gap_filled:  # after we had asked, so this answer proves nothing
                self._requests.flag(asked)
            else:
                asked.doubt = "the venue does not know it now, but it may have taken it earlier"
                self._requests.changed(asked)
            return
        orders = self._orders
        order = orders.table.open.get(about.get("order", ""))
        if order is None or about["order_id"] != order.order_id or orders.replacing(order):
            return
        if orders.is_first_today(order, record):
            orders.presume(order, OrderStatus.EXPIRED, record)
            advice = "check its fills"
        else:
            orders.doubt(order)
            advice = "check it with the exchange, and resolve() it if it is gone"
        text = f"order {order.id!r}: the venue no longer knows it, so it counts as {order.status}; {advice}"
        self._state.warn(EventKind.UNRECONCILED, text, record)


def _asked_about(wire_id: str) -> str:
    return f"about {wire_id}"
