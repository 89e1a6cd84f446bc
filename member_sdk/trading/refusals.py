"""What the venue's refusal of an order, a replace or a cancel does to that request and its order."""

from __future__ import annotations

from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.client.wire_ids import is_wire_id
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import NONE, ExecutionReport, OrderCancelReject, Reference, ReportDetails, unpadded
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import CANCEL, NEW, ORDER_KINDS, REPLACE, OrderState

REFUSED_TODAY = "the venue has refused it today, and has not said what became of the order"
_KINDS_REFUSED = {"1": (CANCEL,), "2": (REPLACE,)}
"""By CxlRejResponseTo."""


class Refusals:
    def __init__(self, state: State, orders: Orders, dialect: Dialect) -> None:
        self._refuse = state.refuse
        state.on_refusal(ORDER_KINDS, self._on_refusal)
        self._requests, self._orders, self._dialect = state.requests, orders, dialect

    def on_rejection(self, report: ExecutionReport, details: ReportDetails, record: Record) -> None:
        if (request := self._requests.by_wire_id.get(report.cl_ord_id or "")) is not None:
            self._refuse(request, details.reason, self._dialect.rejection_text(record.message), record)
            return
        # A venue may acknowledge an order and then reject it. Only a resend's rejection leaves the order standing.
        placed = self._requests.table.find(report.cl_ord_id or "")
        if placed is not None and placed.kind == NEW and placed.stage == Stage.ACCEPTED and not placed.resent:
            order = self._orders.table.lookup(placed.target)
            if order is not None and order.order_id == report.order_id:
                self._orders.advance(order, report, record)

    def on_cancel_reject(self, reject: OrderCancelReject, record: Record) -> Request | None:
        """Returns the request that the venue has refused."""
        request = self._requests.by_wire_id.get(reject.cl_ord_id) or self._refused_request(reject)
        if request is not None:
            self._refuse(request, reject.reason, self._dialect.rejection_text(record.message), record)
        return request

    def _on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        """The venue has said no, by whichever message."""
        reason = reason and unpadded(reason)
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

    def _refused_request(self, reject: OrderCancelReject) -> Request | None:
        """Find the request behind a reject that does not echo its ClOrdID, if only one can be meant."""
        named = {reject.orig_cl_ord_id, reject.order_id} - {NONE}
        if is_wire_id(reject.cl_ord_id):
            ours = self._requests.table.find(reject.cl_ord_id)
            if ours is None or ours.kind not in (NEW, REPLACE) or ours.stage != Stage.ACCEPTED or ours.resent:
                return None  # it repeats the answer to an earlier request
            named.add(reject.cl_ord_id)  # it gives the order's ClOrdID
        kinds = _KINDS_REFUSED.get(unpadded(reject.response_to), (CANCEL, REPLACE))
        candidates = [
            request
            for request in self._requests.pending()
            if request.kind in kinds and not (request.send_again or request.gap_filled or request.doubt)
        ]
        if not named:
            return candidates[0] if len(candidates) == 1 else None
        for request in candidates:
            used, order = Reference.decode(request.message), self._orders.table[request.target]
            if named & {used.orig_cl_ord_id, used.order_id, order.cl_ord_id, order.order_id}:
                return request
        return None
