"""Reconciling a market's orders."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from member_sdk.client.queries import Query
from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Composed
from member_sdk.trading.messages import ExecutionReport, OrderStatus
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.orders.messages import OrderMassStatusRequest, ReportExtras
from member_sdk.venues.ceeseg.topic import Topic

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore


@dataclass(slots=True)
class _Answer:
    unlisted: set[str]
    """The orders that were open when we asked, and that the answer has not named so far."""
    unanswered: set[str]
    """The requests that were pending when we asked. A later one needs no query: its own answer is on its way."""
    expected: int | None = None
    received: int = 0


class MassStatus(Topic):
    """A mass status lists live orders only, and an empty one looks like a failed one. So we ask about the rest."""

    def __init__(self, core: CeesegCore) -> None:
        super().__init__(core)
        self._answers: dict[str, _Answer] = {}

    def reconcile(self, market: str) -> None:
        core = self.core

        def compose(wire_id: str) -> Composed:
            orders = {order.id for order in core.orders.open.values() if order.lane == market}
            requests = {request.id for request in core.requests.pending() if request.lane == market}
            self._answers[market] = _Answer(orders, requests)
            return OrderMassStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market))

        def done(problem: str | None) -> None:
            answer = self._answers.pop(market)
            for order in list(core.orders.open.values()):
                if order.id in answer.unlisted:
                    core.ask_about(order)
            for request in core.requests.pending():
                if request.id in answer.unanswered:
                    core.requests.needing_attention[request.id] = request

        if core.allows(OrderMassStatusRequest.msg_type):
            core.ask(Query(("orders", market), market, f"the open orders on {market}", compose, done=done))

    def on_report(self, query: Query, order: OrderState | None, report: ExecutionReport, record: Record) -> None:
        extras, answer = ReportExtras.decode(record.message), self._answers[query.lane]
        answer.received += 1
        answer.expected = extras.total_reports or answer.expected
        if order is not None:
            answer.unlisted.discard(order.id)
        self.core.progressed()
        if extras.last_report or answer.received == answer.expected or report.status == OrderStatus.REJECTED.wire:
            self.core.answered(query.wire_id)
