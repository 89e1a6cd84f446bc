"""Asking the venue for the status of a quote."""

from __future__ import annotations

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.outbox import Priority
from member_sdk.client.queries import Queries, Query
from member_sdk.client.request import Composed
from member_sdk.errors import OutcomeUnknown
from member_sdk.journal.table import Table
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.markets import ReconcileMarket
from member_sdk.venues.ceeseg.quotes.messages import QuoteStatusRequest
from member_sdk.venues.ceeseg.quotes.reports import QuoteInQuestion, QuoteStatusKnown, QuoteStatusReplied
from member_sdk.venues.ceeseg.quotes.state import QuoteState


class QuoteQuestions:
    def __init__(self, dispatch: Dispatch, session: LiveSession, queries: Queries, quotes: Table[QuoteState]) -> None:
        self._session, self._queries, self._quotes = session, queries, quotes
        self.refresh = session.at_owner(self._refresh)
        dispatch.on(QuoteInQuestion, self._on_doubt)
        dispatch.on(QuoteStatusReplied, self._on_reply)
        dispatch.on(QuoteStatusKnown, self._on_known)
        dispatch.on(ReconcileMarket, self._reconcile)

    def ask(self, market: str, isin: str, behind: str = "") -> Query:
        """`behind` is the wire id of an unanswered quote or cancel that the reply is to settle."""
        about = {"market": market, "isin": isin, "behind": behind}

        def compose(wire_id: str) -> Composed:
            return QuoteStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market), isin=isin)

        key, priority = ("quote", market, isin, behind), Priority.FOLLOW_UP if behind else Priority.QUERY
        return self._queries.ask(Query(key, market, f"the quote in {isin}", compose, about, priority=priority))

    async def _refresh(self, market: str, isin: str) -> None:
        self._session.require_running(isin)
        if (problem := await self._queries.answer(self.ask(market, isin))) is not None:
            raise OutcomeUnknown(f"the venue did not give the quote's status: {problem}", id=isin)

    def _on_doubt(self, event: QuoteInQuestion) -> None:
        self.ask(event.market, event.isin)

    def _on_reply(self, reply: QuoteStatusReplied) -> None:
        if (query := self._queries.asked.get(reply.question_id)) and self._queries.is_passing(reply.text):
            self._queries.ask_later(query, f"the venue rejected the request: {reply.text}")
        else:
            self._queries.answered(reply.question_id, reply.problem)

    def _on_known(self, event: QuoteStatusKnown) -> None:
        """QuoteStatusReqID is optional, and any report of where a quote stands will do for a user who has asked."""
        if query := self._queries.open.get(("quote", event.market, event.isin, "")):
            self._queries.answered(query.wire_id)

    def _reconcile(self, event: ReconcileMarket) -> None:
        """There are quotes left to ask about only after a gap on a connection that stayed up."""
        for quote in self._quotes.open.values():
            if quote.market == event.market:
                self.ask(quote.market, quote.isin)
