"""Reconciling a market's orders."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from member_sdk.client.queries import Query
from member_sdk.client.request import Composed
from member_sdk.journal.records import Record
from member_sdk.trading.messages import ExecutionReport, OrderStatus, ReportDetails, unpadded
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.orders.messages import OrderMassStatusRequest, ReportExtras
from member_sdk.venues.ceeseg.topic import Topic

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_ORDERS = "orders"
_NO_ORDER, _OTHER = "0", "99"
"""The ClOrdID of a refused mass status, and an OrdRejReason."""


@dataclass(slots=True)
class _Answer:
    unlisted: set[str]
    """The orders that were open when we asked, and that the answer has not named so far."""
    unanswered: set[str]
    """The requests that were pending when we asked. A later one needs no query: its own answer is on its way."""
    expected: int | None = None
    received: int = 0
    has_orders: bool = False


class MassStatus(Topic):
    """A mass status lists live orders only, and an empty one looks like a failed one. So we ask about the rest."""

    def __init__(self, core: CeesegCore) -> None:
        super().__init__(core)
        self._answers: dict[str, _Answer] = {}

    def reconcile(self, market: str) -> None:
        core = self.core

        def compose(wire_id: str) -> Composed:
            orders = {order.id for order in core.orders.open.values() if order.market == market}
            requests = {request.id for request in core.requests.pending() if request.market == market}
            self._answers[market] = _Answer(orders, requests)
            return OrderMassStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market))

        def done(problem: str | None) -> None:
            answer = self._answers.pop(market)
            # Only a mass status finds the orders that the journal lacks, so one that has failed is asked for again.
            core.questions.ended(query, None if answer.has_orders else problem, again)
            for order in list(core.orders.open.values()):
                if order.id in answer.unlisted:
                    core.ask_about(order)
            for request in core.requests.pending():
                if request.id in answer.unanswered:
                    core.requests.needing_attention[request.id] = request

        def again() -> None:
            if core.is_ready(market):
                self.reconcile(market)

        query = Query((_ORDERS, market), market, f"the open orders on {market}", compose, done=done)
        if core.allows(OrderMassStatusRequest.msg_type):
            core.ask(query)

    def claims(self, report: ExecutionReport, record: Record) -> bool:
        """The refusal of a mass status need not echo its id, and is then known by its market."""
        names_no_order = report.cl_ord_id == _NO_ORDER or set(report.instrument) == {"0"}
        if report.status != OrderStatus.REJECTED.wire or not names_no_order:
            return False
        details, market = ReportDetails.decode(record.message), ReportExtras.decode(record.message).market
        if details.status_request_id or details.mass_status_request_id:
            return False
        queries = self.core.live.queries.asked.values() if self.core.live else ()
        fitting = [query for query in queries if query.key == (_ORDERS, market or query.market)]
        if len(fitting) == 1:
            self.on_report(fitting[0], None, report, record)
        return True

    def on_report(self, query: Query, order: OrderState | None, report: ExecutionReport, record: Record) -> None:
        extras, answer = ReportExtras.decode(record.message), self._answers[query.market]
        answer.received += 1
        answer.expected = extras.total_reports or answer.expected
        if order is not None:
            answer.unlisted.discard(order.id)
            answer.has_orders = True
        self.core.progressed()
        if report.status == OrderStatus.REJECTED.wire:
            details = ReportDetails.decode(record.message)
            has_failed = (
                unpadded(details.reason or "") == _OTHER
                and details.text
                and not self.core.wording.says("no_orders", details.text)
            )
            self.core.answered(query.wire_id, f"the venue answered: {details.text}" if has_failed else None)
        elif extras.last_report or answer.received == answer.expected:
            self.core.answered(query.wire_id)
