"""Reconciling a market's orders."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.session.wording import Wording
from member_sdk.trading.messages import ExecutionReport, OrderStatus, ReportDetails, unpadded
from member_sdk.trading.orders import Orders
from member_sdk.trading.questions import Questions
from member_sdk.trading.reports import StatusReplied
from member_sdk.trading.state import OrderState
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.markets import ReconcileMarket
from member_sdk.venues.ceeseg.orders.messages import OrderMassStatusRequest, ReportExtras

_ORDERS = "orders"
_NO_ORDER, _OTHER = "0", "99"
"""The ClOrdID of a refused mass status, and an OrdRejReason."""


@dataclass(slots=True, eq=False)
class MassStatusRefused:
    """A refusal that does not echo the id of its request."""

    report: ExecutionReport
    record: Record


def claim_refusal(state: State, report: ExecutionReport, record: Record) -> bool:
    """For `Reports.offer_to`: such a refusal is about no order."""
    if report.status != OrderStatus.REJECTED.wire:
        return False
    if report.cl_ord_id != _NO_ORDER and set(report.instrument) != {"0"}:
        return False
    details = ReportDetails.decode(record.message)
    if details.status_request_id or details.mass_status_request_id:
        return False
    state.publish(MassStatusRefused(report, record))
    return True


@dataclass(slots=True)
class _Answer:
    unlisted: set[str]
    """The orders that were open when we asked, and that the answer has not named so far."""
    unanswered: set[str]
    """The requests that were pending when we asked. A later one needs no query: its own answer is on its way."""
    expected: int | None = None
    received: int = 0
    has_orders: bool = False


class MassStatus:
    """A mass status lists live orders only, and an empty one looks like a failed one. So we ask about the rest."""

    def __init__(
        self, state: State, orders: Orders, dispatch: Dispatch, queries: Queries, questions: Questions, wording: Wording
    ) -> None:
        self._markets, self._requests, self._orders = state.markets, state.requests, orders.table
        self._queries, self._questions, self._wording = queries, questions, wording
        self._answers: dict[str, _Answer] = {}
        dispatch.on(ReconcileMarket, lambda event: self._ask(event.market))
        dispatch.on(StatusReplied, self._on_reply)
        dispatch.on(MassStatusRefused, self._on_refusal)

    def _ask(self, market: str) -> None:
        def compose(wire_id: str) -> Composed:
            orders = {order.id for order in self._orders.open.values() if order.market == market}
            requests = {request.id for request in self._requests.pending() if request.market == market}
            self._answers[market] = _Answer(orders, requests)
            return OrderMassStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market))

        def done(problem: str | None) -> None:
            answer = self._answers.pop(market)
            # Only a mass status finds the orders that the journal lacks, so one that has failed is asked for again.
            self._questions.ended(query, None if answer.has_orders else problem, partial(self._ask, market))
            for order in list(self._orders.open.values()):
                if order.id in answer.unlisted:
                    self._questions.about_order(order)
            for request in self._requests.pending():
                if request.id in answer.unanswered:
                    self._requests.needing_attention[request.id] = request

        query = Query((_ORDERS, market), market, f"the open orders on {market}", compose, done=done)
        if self._markets.is_ready(market):
            self._queries.ask(query)

    def _on_reply(self, reply: StatusReplied) -> None:
        if query := self._queries.asked.get(reply.details.mass_status_request_id or ""):
            self._on_report(query, reply.order, reply.report, reply.record)

    def _on_refusal(self, refusal: MassStatusRefused) -> None:
        """It is known by its market, or else by there being only one request."""
        market = ReportExtras.decode(refusal.record.message).market
        queries = filter(
            None, (self._queries.open.get((_ORDERS, each)) for each in ([market] if market else self._answers))
        )
        if len(fitting := [query for query in queries if query.wire_id in self._queries.asked]) == 1:
            self._on_report(fitting[0], None, refusal.report, refusal.record)

    def _on_report(self, query: Query, order: OrderState | None, report: ExecutionReport, record: Record) -> None:
        extras, answer = ReportExtras.decode(record.message), self._answers[query.market]
        answer.received += 1
        answer.expected = extras.total_reports or answer.expected
        if order is not None:
            answer.unlisted.discard(order.id)
            answer.has_orders = True
        self._queries.progressed()
        if report.status == OrderStatus.REJECTED.wire:
            details = ReportDetails.decode(record.message)
            text = details.text if unpadded(details.reason or "") == _OTHER else None
            has_failed = text and not self._wording.says("no_orders", text)
            self._queries.finish(query, f"the venue answered: {text}" if has_failed else None)
        elif extras.last_report or answer.received == answer.expected:
            self._queries.finish(query)
