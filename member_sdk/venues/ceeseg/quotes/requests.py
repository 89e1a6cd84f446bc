"""Requests for quotes: ours to the market makers, and those that reach us as one."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import Any, ClassVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.environment import Environment
from member_sdk.client.events import EventKind
from member_sdk.client.feature import Command
from member_sdk.client.request import Composed, Request
from member_sdk.client.state import State
from member_sdk.display import Displayed
from member_sdk.fix.message import FromFrame
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Number, moment
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.trading.accounts import Account
from member_sdk.trading.feature import Announcements
from member_sdk.trading.risk import Risk
from member_sdk.venues.ceeseg import session_types
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.quotes.messages import (
    QuoteRequestReject,
    QuoteType,
    Requested,
    RequestedSide,
    RequestForQuote,
)
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts

_REQUEST = "request_quote"


@dataclass(frozen=True, slots=True)
class QuoteRequest(Displayed, FromFrame):
    """Another member's request for a quote. Answer it by sending an ordinary quote, which does not refer to it."""

    _shown = ("isin", "market", "side", "quantity", "time")

    isin: str
    market: Market | None
    side: RequestedSide
    quantity: Decimal
    time: datetime
    """When the request arrived."""
    quote_type: QuoteType | None = field(repr=False)
    request_id: str = field(repr=False)
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False, compare=False)


@dataclass(slots=True)
class RequestQuote(Command):
    kind: ClassVar[str] = _REQUEST
    isin: str | Instrument
    quantity: Number
    side: RequestedSide | str
    market: Market | str | None
    quote_type: QuoteType | str | None


class QuoteRequests(Announcements):
    kinds = trading_kinds = frozenset({_REQUEST})

    def __init__(
        self, config: CeesegConfig, environment: Environment, state: State, dispatch: Dispatch, risk: Risk,
        account: Account, instruments: Catalogue, receipts: Receipts,
    ) -> None:  # fmt: skip
        super().__init__(state.requests, dispatch, risk, account)
        self.series = Series(state.journal, "quote_requests", _restore)
        self._config, self._now, self._state = config, environment.now, state
        self._instruments, self._receipts = instruments, receipts
        state.since_connect[self.series] = 0
        receipts.on_taken[_REQUEST] = lambda request, record: state.requests.accept(request)
        state.on_message(RequestForQuote, self._on_request)
        state.on_message(QuoteRequestReject, self._on_reject)

    def prepare(self, command: RequestQuote) -> Request:
        session_types.require(self._config.session_type, RequestForQuote.msg_type)
        isin, market = self._instruments.locate(command.isin, command.market)
        entry = validated(Requested, {"isin": isin, "quantity": command.quantity, "side": command.side})
        fields = {"request_id": "", "quote_type": command.quote_type, "market": market, "entries": (entry,)}
        return Request("", _REQUEST, "", market.wire, terms=validated(RequestForQuote, fields))

    def terms_of(self, request: Request) -> RequestForQuote:
        return request.terms or RequestForQuote.decode(request.message).model_copy(update={"request_id": ""})

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        self._receipts.ask(wire_id, request.market, request.terms.entries[0].isin, since=self._now())
        return RequestForQuote.compose(request.terms, request_id=wire_id)

    def follow_up(self, request: Request) -> None:
        self._receipts.ask(request.wire_id, request.market, self.terms_of(request).entries[0].isin, since=self._now())

    def concerns(self, request: Request, instrument: str) -> bool:
        return self.terms_of(request).entries[0].isin == instrument

    def _on_request(self, asked: RequestForQuote, record: Record) -> None:
        if (ours := self._book.by_wire_id.get(asked.request_id)) and ours.kind == _REQUEST:
            self._book.accept(ours)
        day, market = self._state.calendar.day_at(record.at), asked.market or asked.last_market
        for index, entry in enumerate(asked.entries):
            key = f"{day:%Y%m%d} {market} {entry.isin} {entry.side} {asked.request_id}"
            if not self.series.has(key):
                self.series.add((index, record.at), record.frame, key=key)
        self._state.changed(self.series)

    def _on_reject(self, reject: QuoteRequestReject, record: Record) -> None:
        if request := self._book.by_wire_id.get(reject.request_id):
            self._state.refuse(request, reject.reason, reject.text, record)
        else:
            self._state.warn(
                EventKind.REJECT,
                f"the venue rejected a quote request after the call had returned: {reject.text}",
                record,
            )


def _restore(cursor: int, data: Any, frame: bytes) -> QuoteRequest:
    index, at = data
    asked = RequestForQuote.from_frame(frame)
    entry, time = asked.entries[index], moment(at)
    market = asked.market or asked.last_market
    return QuoteRequest(
        entry.isin, market, entry.side, entry.quantity, time, asked.quote_type, asked.request_id, cursor, frame
    )
