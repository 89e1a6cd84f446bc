"""Asking the venue for the status of an order or a request, and asking again if that fails."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.client.request import Request
from member_sdk.trading.dialect import Composed, Dialect
from member_sdk.trading.ledger import Ledger
from member_sdk.trading.messages import NONE, ExecutionReport, OrderStatus
from member_sdk.trading.state import OrderState

_PAUSES = (5, 15, 60, 300)
"""Seconds before each new try of a question that failed. The next logon starts afresh."""


class Questions:
    def __init__(self, core: Core, ledger: Ledger, dialect: Dialect) -> None:
        self._core, self._ledger, self._dialect = core, ledger, dialect
        self._failures: dict[Hashable, int] = {}
        """By the key of a query, how many times in a row it has failed."""
        self._due: dict[Hashable, object] = {}
        """By the key of a query that is to be asked again, a token for its timer."""

    def about_order(self, order: OrderState, cancel: Request | None = None) -> Query | None:
        id, orders = order.id, self._ledger.orders
        about: dict[str, Any] = {"order": id, "wire_id": cancel.wire_id if cancel else ""}

        def compose(wire_id: str) -> Composed:
            about["order_id"] = orders[id].order_id
            return self._dialect.order_status(orders[id], wire_id)

        def again() -> None:
            if cancel is not None:
                self._follow_up(cancel.id)
            elif id in orders.open:
                self.about_order(orders[id])

        return self._ask(Query((id, about["wire_id"]), order.lane, f"the status of {id!r}", compose, about), again)

    def about_request(self, request: Request) -> None:
        """Ask whether the venue has an order or a replace."""
        about: dict[str, Any] = {"order": request.target, "wire_id": request.wire_id, "order_id": None}

        def compose(wire_id: str) -> Composed | None:
            about["gap_filled"] = request.gap_filled
            terms = self._ledger.terms_of(request)
            return self._dialect.request_status(terms, request.wire_id, wire_id) if request.open else None

        query = Query(request.wire_id, request.lane, f"the status of {request.id!r}", compose, about)
        self._ask(query, lambda: self._follow_up(request.id))

    def answered_by(self, report: ExecutionReport, order: OrderState | None) -> str | None:
        """The id of the status request that a reply answers without echoing it."""
        live, is_refusal = self._core.live, report.status == OrderStatus.REJECTED.wire
        for wire_id, query in live.queries.asked.items() if live else ():
            about = query.about or {}
            if "order_id" not in about:
                continue
            if about["order_id"] == report.order_id != NONE or (is_refusal and about["wire_id"] == report.cl_ord_id):
                return wire_id
            if order and about["order"] == order.id and about["wire_id"] not in self._core.requests.by_wire_id:
                return wire_id
        return None

    def ended(self, query: Query, problem: str | None, again: Callable[[], None]) -> None:
        """Take note of how a query has ended. If it has failed, call `again` after a pause, a few times at most."""
        key, live = query.key, self._core.live
        self._due.pop(key, None)
        failures = self._failures.pop(key, 0)
        if problem is None or live is None:
            return
        is_last = failures == len(_PAUSES)
        if is_last or not (failures or query.waiters):
            text = f"could not get {query.subject}: {problem}"
            live.session.note(EventKind.UNRECONCILED, f"{text}; gave up until the next logon" if is_last else text)
        if is_last:
            return
        self._failures[key], self._due[key] = failures + 1, (token := object())

        def ask_again() -> None:
            if self._due.get(key) is token:
                del self._due[key]
                again()
                if key not in live.queries.open:  # it has been settled meanwhile
                    self._failures.pop(key, None)

        self._core.later(_PAUSES[failures], ask_again)

    def _ask(self, query: Query, again: Callable[[], None]) -> Query | None:
        query.done = lambda problem: self.ended(query, problem, again)
        return self._core.ask(query)

    def _follow_up(self, id: str) -> None:
        if request := self._core.requests.table.open.get(id):
            self._core.follow_up(request)
