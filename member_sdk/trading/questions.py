"""Asking the venue for the status of an order or a request, and asking again if that fails."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.outbox import Priority
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed, Request
from member_sdk.client.request_book import RequestBook
from member_sdk.client.requests import Requests
from member_sdk.errors import OutcomeUnknown
from member_sdk.journal.records import Record
from member_sdk.session.messages import Logon
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.messages import NONE, ExecutionReport, OrderStatus
from member_sdk.trading.orders import Orders
from member_sdk.trading.reports import OrderInQuestion, StatusReplied
from member_sdk.trading.state import STATUS, OrderState

_PAUSES = (5, 15, 60, 300)
"""Seconds before each new try of a question that failed. The next logon starts afresh."""


class Questions:
    def __init__(
        self, orders: Orders, dialect: Dialect, book: RequestBook, requests: Requests, queries: Queries,
        session: LiveSession, dispatch: Dispatch,
    ) -> None:  # fmt: skip
        self._orders, self._dialect, self._book = orders, dialect, book
        self._requests, self._queries, self._session = requests, queries, session
        self.refresh = session.at_owner(self._refresh)
        dispatch.on(StatusReplied, self._on_reply)
        dispatch.on(OrderInQuestion, self._on_doubt)
        dispatch.on_message(Logon, self._on_logon)
        self._failures: dict[Hashable, int] = {}
        """By the key of a query, how many times in a row it has failed."""
        self._due: dict[Hashable, object] = {}
        """By the key of a query that is to be asked again, a token for its timer."""

    async def _refresh(self, id: str) -> None:
        self._dialect.require(STATUS)
        self._session.require_running(id)
        if (problem := await self._queries.answer(self.about_order(self._orders.table[id]))) is not None:
            raise OutcomeUnknown(f"the venue did not give its status: {problem}", id=id)

    def about_open_orders(self) -> None:
        for order in self._orders.table.open.values():
            self.about_order(order)

    def about_order(self, order: OrderState, cancel: Request | None = None) -> Query:
        id, orders = order.id, self._orders.table
        about: dict[str, Any] = {"order": id, "wire_id": cancel.wire_id if cancel else ""}

        def compose(wire_id: str) -> Composed:
            about["order_id"] = orders[id].order_id
            return self._dialect.order_status(orders[id], wire_id)

        def again() -> None:
            if cancel is not None:
                self._follow_up(cancel.id)
            elif (known := orders.lookup(id)) and (known.open or known.order_id is None):
                self.about_order(known)

        return self._ask(Query((id, about["wire_id"]), order.market, f"the status of {id!r}", compose, about), again)

    def about_request(self, request: Request) -> None:
        """Ask whether the venue has an order or a replace."""
        about: dict[str, Any] = {"order": request.target, "wire_id": request.wire_id, "order_id": None}

        def compose(wire_id: str) -> Composed | None:
            about["gap_filled"] = request.gap_filled
            terms = self._orders.terms_of(request)
            return self._dialect.request_status(terms, request.wire_id, wire_id) if request.open else None

        query = Query(request.wire_id, request.market, f"the status of {request.id!r}", compose, about)
        self._ask(query, lambda: self._follow_up(request.id))

    def _on_reply(self, reply: StatusReplied) -> None:
        """End the query that a status reply answers. The state has already drawn its conclusions."""
        details, queries = reply.details, self._queries
        wire_id = details.status_request_id
        if not (wire_id or details.mass_status_request_id):
            wire_id = self._answered_by(reply.report, reply.order)
        if (query := queries.asked.get(wire_id or "")) is None:
            return
        query.reply, problem = reply, None
        if reply.order is None and self._dialect.says_unknown(details):
            # That is an answer, so nobody asks again. Only a user who is waiting needs to hear of it.
            queries.wake(query, f"the venue answered: {details.text or 'unknown order'}")
        elif reply.order is None:
            problem = f"the venue answered: {details.text or 'the request failed'}"
        queries.finish(query, problem)

    def _on_doubt(self, event: OrderInQuestion) -> None:
        self.about_order(event.order)

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self._failures, self._due = {}, {}

    def _answered_by(self, report: ExecutionReport, order: OrderState | None) -> str | None:
        """The id of the status request that a reply answers without echoing it."""
        is_refusal = report.status == OrderStatus.REJECTED.wire
        for wire_id, query in self._queries.asked.items():
            about = query.about or {}
            if "order_id" not in about:
                continue
            if about["order_id"] == report.order_id != NONE or (is_refusal and about["wire_id"] == report.cl_ord_id):
                return wire_id
            if order and about["order"] == order.id and about["wire_id"] not in self._book.by_wire_id:
                return wire_id
        return None

    def ended(self, query: Query, problem: str | None, again: Callable[[], None]) -> None:
        """Take note of how a query has ended. If it has failed, call `again` after a pause, a few times at most."""
        key = query.key
        self._due.pop(key, None)
        failures = self._failures.pop(key, 0)
        if problem is None:
            return
        is_last = failures == len(_PAUSES)
        if is_last or not (failures or query.waiters):
            text = f"could not get {query.subject}: {problem}"
            self._session.report(EventKind.UNRECONCILED, f"{text}; gave up until the next logon" if is_last else text)
        if is_last:
            return
        self._failures[key], self._due[key] = failures + 1, (token := object())

        def ask_again() -> None:
            if self._due.get(key) is token:
                del self._due[key]
                again()
                if key not in self._queries.open:  # it has been settled meanwhile
                    self._failures.pop(key, None)

        self._session.later(_PAUSES[failures], ask_again)

    def _ask(self, query: Query, again: Callable[[], None]) -> Query:
        query.done = lambda problem: self.ended(query, problem, again)
        query.priority = Priority.FOLLOW_UP if query.about["wire_id"] else Priority.QUERY
        return self._queries.ask(query)

    def _follow_up(self, id: str) -> None:
        if request := self._book.table.open.get(id):
            self._requests.follow_up(request)
