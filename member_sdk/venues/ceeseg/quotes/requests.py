"""Requests for quotes: ours to the market makers, and those that reach us as one."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import simplefix

from member_sdk.client.events import EventKind
from member_sdk.client.request import Composed, Request
from member_sdk.display import Displayed
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.trading.activity import Activity
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.quotes.messages import QuoteRequestReject, QuoteType, RequestedSide, RequestForQuote
from member_sdk.venues.ceeseg.trade_capture.mapping import day_of
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_REQUEST = "request_quote"


@dataclass(frozen=True, slots=True)
class QuoteRequest(Displayed):
    """Someone would trade. The answer is a quote, which does not refer to it."""

    _shown = ("isin", "market", "side", "quantity", "time")

    isin: str
    market: Market | None
    side: RequestedSide
    quantity: Decimal
    time: datetime
    """When it reached us."""
    quote_type: QuoteType | None = field(repr=False)
    request_id: str = field(repr=False)
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False, compare=False)

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._frame)


class QuoteRequests(Activity):
    kinds = frozenset({_REQUEST})

    def __init__(self, core: CeesegCore, receipts: Receipts) -> None:
        super().__init__(core)
        self.series = Series(core.journal, "quote_requests", _restore)
        self.before_connecting = 0
        """The cursor of the last request that an earlier run received."""
        self._receipts = receipts
        core.journal.on_load(self._skip_old)
        receipts.on_taken[_REQUEST] = lambda request, record: core.requests.accept(request)
        core.handle(RequestForQuote, self._on_request)
        core.handle(QuoteRequestReject, self._on_reject)

    async def send(self, terms: RequestForQuote, market: str, id: str | None) -> None:
        core = self.core
        if id is not None and (earlier := core.earlier(id, _REQUEST, id, terms, _terms_of)):
            await core.join(earlier)
            return

        def compose(wire_id: str, now: datetime) -> Composed:
            self._receipts.ask(wire_id, market, terms.entries[0].isin, since=now)
            return RequestForQuote.compose(terms, request_id=wire_id)

        own_id = id or core.wire_ids()
        request = Request(own_id, _REQUEST, own_id, market, terms=terms)
        core.admitting(request)
        await core.submit(request, compose, generated=id is None)

    def follow_up(self, request: Request) -> None:
        self._receipts.ask(request.wire_id, request.market, _terms_of(request).entries[0].isin, since=self.core.clock())

    def withdrawable(self, instrument: str | None) -> list[Request]:
        waiting = (request for request in self.core.requests.unjournalled.values() if request.kind == _REQUEST)
        return [request for request in waiting if instrument in (None, request.terms.entries[0].isin)]

    def _on_request(self, asked: RequestForQuote, record: Record) -> None:
        if (ours := self.core.requests.by_wire_id.get(asked.request_id)) and ours.kind == _REQUEST:
            self.core.requests.accept(ours)
        for index, entry in enumerate(asked.entries):
            market = asked.market or asked.last_market
            key = f"{day_of(self.core, record):%Y%m%d} {market} {entry.isin} {entry.side} {asked.request_id}"
            if not self.series.has(key):
                self.series.add((index, record.at), record.frame, key=key)
        if self.core.live is None:
            self._skip_old()
        self.core.signals.notify(self.series)

    def _skip_old(self) -> None:
        self.before_connecting = self.series.last

    def _on_reject(self, reject: QuoteRequestReject, record: Record) -> None:
        if request := self.core.requests.by_wire_id.get(reject.request_id):
            self.on_refusal(request, reject.reason, reject.text, record)
        else:
            self.core.warn(EventKind.REJECT, f"the venue rejected a quote request late: {reject.text}", record)


def _terms_of(request: Request) -> RequestForQuote:
    return RequestForQuote.decode(request.message).model_copy(update={"request_id": ""})


def _restore(cursor: int, data: Any, frame: bytes) -> QuoteRequest:
    index, at = data
    asked = RequestForQuote.decode(Message(frame))
    entry, time = asked.entries[index], datetime.fromtimestamp(at, UTC)
    market = asked.market or asked.last_market
    return QuoteRequest(
        entry.isin, market, entry.side, entry.quantity, time, asked.quote_type, asked.request_id, cursor, frame
    )
