"""Finding out that the venue has taken a request which it answers only to refuse.

The gateway serves a session's messages in order, through its throttle too. So once it has answered a later question,
it has had its chance to refuse the request. The question is for our own trades, which may show the request itself.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from typing import Any

from member_sdk.client.outbox import Priority
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.client.subscriptions import SNAPSHOT
from member_sdk.journal.records import Record
from member_sdk.trading.questions import Questions
from member_sdk.venues.ceeseg.trade_capture.messages import Moment, TradeScope, trade_request

_NOT_SHOWN = "it was gap-filled, and the venue will not show our trades; check, then resolve() it"


class Receipts:
    def __init__(self, state: State, queries: Queries, questions: Questions) -> None:
        self.on_taken: dict[str, Callable[[Request, Record], None]] = {}
        """By kind of request, the state's handler for a request that the venue has not refused."""
        self._calendar, self._requests, self._queries = state.calendar, state.requests, queries
        self._questions = questions

    def ask(self, wire_id: str, market: str, isin: str, since: datetime | None = None) -> None:
        """Ask behind the request with this wire id, if any. `since` keeps the answer short."""
        span = () if since is None else (Moment.model_construct(day=self._calendar.day(since), time=since),)
        about = {"scope": TradeScope.OWN.wire, "market": market, "snapshot": True, "behind": wire_id}

        def compose(request_id: str) -> tuple[str, bytes]:
            return trade_request(request_id, SNAPSHOT, TradeScope.OWN, market, isin, span=span)

        def is_needed() -> bool:
            return not wire_id or wire_id in self._requests.by_wire_id

        def again() -> None:
            if is_needed():
                self.ask(wire_id, market, isin)

        def done(problem: str | None) -> None:
            self._questions.ended(query, problem if is_needed() else None, again)

        query = Query(("own trades", wire_id, market, isin), market, f"our trades in {isin}", compose, about, done)
        query.priority = Priority.FOLLOW_UP if wire_id else Priority.QUERY
        self._queries.ask(query)

    def on_answer(self, about: dict[str, Any], record: Record, *, refused: bool) -> None:
        """Apply the end of the answer to the request that the question was behind."""
        requests = self._requests
        request = requests.by_wire_id.get(about.get("behind", ""))
        if request is None or request.doubt not in (None, _NOT_SHOWN):
            return
        if request.gap_filled and refused:
            request.doubt = _NOT_SHOWN
            requests.changed(request)
        elif request.gap_filled:
            requests.end(request, Stage.NOT_SENT, "it was gap-filled, and the venue shows no sign of it")
        elif not request.seq:
            request.doubt = "the sequence numbers have restarted since; check with the exchange, then resolve() it"
            requests.changed(request)
        elif taken := self.on_taken.get(request.kind):
            taken(request, record)
