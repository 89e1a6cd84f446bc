"""What the venue's refusal of an order, a replace or a cancel does to that request and its order."""

from __future__ import annotations

from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import NONE, ExecutionReport, OrderCancelReject, Reference, ReportDetails, unpadded
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import CANCEL, NEW, ORDER_KINDS, OrderState

REFUSED_TODAY = "the venue has refused it today, and has not said what became of the order"


class Refusals:
    def __init__(self, state: State, orders: Orders, dialect: Dialect) -> None:
        self._refuse = state.refuse
        state.on_refusal(ORDER_KINDS, self._on_refusal)
        self._requests, self._orders, self._dialect = state.requests, orders, dialect
        self._matching = orders.directory.matching

    def on_rejection(self, report: ExecutionReport, details: ReportDetails, record: Record) -> OrderState | None:
        """Returns an open order that the rejection may or may not have ended."""
        if (request := self._requests.by_wire_id.get(report.cl_ord_id or "")) is not None:
            self._refuse(request, details.reason, self._dialect.rejection_text(record.message), record)
            return None
        # A venue may acknowledge an order and then reject it. Only a resend's rejection leaves the order standing.
        placed = self._requests.table.find(report.cl_ord_id or "")
        if placed is None or placed.kind != NEW or placed.stage != Stage.ACCEPTED or placed.resent:
            return None
        order = self._orders.table.lookup(placed.target)
        if order is not None and order.order_id == report.order_id:
            self._orders.advance(order, report, record)
        return self._orders.table.open.get(placed.target)

    def on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> Request | None:
        """Returns the request that the venue has refused."""
        request = self._requests.by_wire_id.get(reject.cl_ord_id) or self._matching.refused_by(reject)
        if request is not None:
            self._refuse(request, reject.reason, self._dialect.rejection_text(record.message), record)
        return request

    def _on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        """The venue has said no, by whichever message."""
        reason = reason and unpadded(reason)
        if request.kind != NEW:
            self._orders.steps.about_request(request, record)
        if request.kind == CANCEL and (order := self._orders.table[request.target]).open:
            if request.resent or self._is_outdated(request, order) or self._orders.replacing(order):
                request.send_again = True
                self._requests.flag(request)
                return
            self._orders.doubt(order)
            if self._orders.is_first_today(order, record):
                # Yesterday's transmission may have worked, and its report been lost. The order's status will tell.
                request.doubt, request.reason, request.text, request.answer = REFUSED_TODAY, reason, text, record.frame
                self._requests.flag(request)
                return
        elif request.kind == CANCEL:
            request.resent = False  # had the first transmission worked, the order would be cancelled by now
        self._requests.reject(request, reason, text, record.frame)

    def _is_outdated(self, cancel: Request, order: OrderState) -> bool:
        if self._dialect.is_misdirected(cancel.message, order):
            return True
        used = Reference.decode(cancel.message)
        return used.orig_cl_ord_id not in (NONE, order.cl_ord_id) or used.order_id not in (NONE, order.order_id)
