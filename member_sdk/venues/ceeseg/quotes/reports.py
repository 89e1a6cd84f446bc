"""Applies the venue's reports to our quotes and to the requests that made or cancelled them.

The venue deletes a session's quotes without a report when the connection or the market's link is lost. A request that
is unanswered at that moment gets a `doubt`. If it is accepted later, its quote is dropped and `in_doubt` until the
venue has said whether it is on the market.

A cancel's `detail` is the ISINs that still await an answer. An unanswered quote's has, by ISIN, what is left of its bid
and offer by the reports that have overtaken its answer, or None if it has been removed. See also `LEFT_OUT`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile
from typing import Any

from member_sdk.client.request import Request, Stage
from member_sdk.client.state import State
from member_sdk.fix.codes import Side
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.feature import CanTrade
from member_sdk.trading.messages import ReportDetails
from member_sdk.venues.ceeseg.markets import ConnectionChanged, MarketChanged
from member_sdk.venues.ceeseg.quotes import messages as wire
from member_sdk.venues.ceeseg.quotes.messages import EntryAck, QuoteExecution, QuoteStatusReport, QuoteType
from member_sdk.venues.ceeseg.quotes.state import (
    CANCEL,
    LEFT_OUT,
    MASS_QUOTE,
    QUOTE,
    QUOTING,
    QuoteState,
    QuoteStatus,
    offering_of,
    slot_key,
    slots_of,
)

_LINE_LOST = "the connection was lost before its answer came, and no quote outlives that"
_MARKET_LOST = "the market's link was lost before its answer came, and no quote outlives that"
_STILL_STANDS = "the venue has answered a later status request, and the quote still stands"
_UNKNOWN = "?"
"""Stands for the id of a quote that is on the market, and may or may not be ours."""


@dataclass(slots=True, eq=False)
class QuoteInQuestion:
    """Only a status request can show whether a quote is on the market."""

    market: str
    isin: str


@dataclass(slots=True, eq=False)
class QuoteStatusKnown:
    """A report that names no request has said where an instrument's quote stands."""

    market: str
    isin: str


@dataclass(slots=True, eq=False)
class QuoteStatusReplied:
    question_id: str
    problem: str | None = None
    text: str = ""


class QuoteReports:
    """It also publishes each `QuoteState` that has changed."""

    def __init__(self, state: State, questions: Table[Fact[Any]]) -> None:
        """`questions` has what each status request was about, by its id."""
        self.quotes = Table(state.journal, "quotes", QuoteState.restore)
        self.watchers: dict[int, dict[str, QuoteState]] = {}
        """For each reader of `updates()`, the quotes that have changed since it last looked."""
        self._state, self._requests, self._questions = state, state.requests, questions
        self._pending = state.requests.index((*QUOTING, CANCEL), _keys_of)
        state.passing_kinds += (*QUOTING, CANCEL)
        state.on_message(QuoteStatusReport, self._on_report)
        state.on_message(wire.MassQuoteAcknowledgement, self._on_mass_ack)
        state.on_refusal({CANCEL}, self._on_refusal)
        state.on(ConnectionChanged, lambda event: self._drop(None))
        state.on(MarketChanged, self._on_market)

    def may_be_quoted(self, market: str, isin: str) -> bool:
        """Whether we have ever quoted this instrument, or have any quote on its way to this market."""
        return self.quotes.lookup(slot_key(market, isin)) is not None or any(self._pending[market])

    # Losing quotes.

    def _on_market(self, event: MarketChanged) -> None:
        if not event.connected:
            self._drop(event.market)

    def _drop(self, market: str | None) -> None:
        """The market's link is lost, or with None the connection."""
        for quote in [quote for quote in self.quotes.open.values() if market in (None, quote.market)]:
            quote.end(QuoteStatus.DROPPED)
            self._changed(quote)
        for request in list(self._requests.by_wire_id.values()):
            # A quote on its way may arrive after the market has returned, so the cancel behind it is still needed.
            if request.kind == CANCEL and request.market == market and self._has_nothing_to_cancel(request):
                self._requests.accept(request)
            elif request.kind in (*QUOTING, CANCEL) and market in (None, request.market):
                request.doubt = _LINE_LOST if market is None else _MARKET_LOST
                self._requests.flag(request)

    def _has_nothing_to_cancel(self, cancel: Request) -> bool:
        """Whether no quote of ours in its instruments is on the market, or on its way ahead of it."""
        slots = [slot_key(cancel.market, isin) for isin in cancel.detail]
        ahead = (each for slot in slots for each in takewhile(lambda each: each is not cancel, self._pending[slot]))
        return not (any(slot in self.quotes.open for slot in slots) or any(each.kind in QUOTING for each in ahead))

    # Answers.

    def _on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        """A cancel that is refused during an outage has done its job, unless a quote may have outlived that."""
        if request.kind != CANCEL or request.doubt not in (_LINE_LOST, _MARKET_LOST):
            self._requests.reject(request, reason, text, record.frame)
        elif self._has_nothing_to_cancel(request):
            self._requests.accept(request)

    def _on_mass_ack(self, ack: wire.MassQuoteAcknowledgement, record: Record) -> None:
        entries = ack.entries
        if ack.quote_id is not None:
            request = self._requests.by_wire_id.get(ack.quote_id)
        else:  # it is optional, and each set's id starts with it
            named = (each.set_id.rpartition(".")[0] for each in ack.sets if each.set_id)
            request = self._requests.by_wire_id.get(next(named, ""))
        if request is None or request.kind != MASS_QUOTE or ack.status == wire.PENDING:
            return
        refused = [entry for entry in entries.values() if entry.is_refused]
        # With a reason for some entries and none for the whole, the others may stand whatever the status says.
        is_of_all = wire.code(ack.reason) or len(refused) in (0, len(offering_of(request).prices))
        if ack.status != wire.ACCEPTED and is_of_all:
            reason, text = ack.reason, ack.text
            if refused and not wire.code(reason):
                reason, text = refused[0].reason, text or refused[0].text
            self._requests.reject(request, reason, text, record.frame)
            return
        if refused:
            request.answer = record.frame
        self._accept(request, record, entries, verify=ack.status != wire.ACCEPTED)

    def _on_report(self, report: QuoteStatusReport, record: Record) -> None:
        if report.status == wire.PENDING:
            return
        question_id = report.request_id or report.quote_id  # a reply may carry the question's id in either
        if question := self._questions.lookup(question_id):
            if not question.value.get("answered"):  # or it is a repeat, and out of date
                self._questions.put(question_id, Fact(question.value | {"answered": True}))
                self._on_status(report, question_id, question.value, record)
            return
        request = self._requests.by_wire_id.get(report.quote_id)
        if request is None and ReportDetails.decode(record.message).poss_resend:
            # It has no key to show whether it is a repeat, and an old report may be about an earlier quote or size.
            if slot_key(report.market, report.isin) in self.quotes.open:
                self._state.publish(QuoteInQuestion(report.market, report.isin))
            return
        if report.is_refusal:
            request = request or self._nameless(report)
            if request is not None and request.kind == CANCEL and wire.code(report.reason) == wire.UNKNOWN_QUOTE:
                self._on_removal(report, request.market, request, record)
            elif request is not None:
                self._on_refusal(request, report.reason, report.text, record)
            return
        if request is not None and request.kind == QUOTE:
            self._accept(request, record)
        elif request is not None and request.kind == MASS_QUOTE:
            self._overtaken(request, report.isin, report.bid_size, report.offer_size, gone=report.is_gone)
            return
        market = request.market if request else report.market
        if report.is_gone or (request is not None and request.kind == CANCEL and report.status != wire.ACTIVE):
            self._on_removal(report, market, request, record)
        elif (quote := self.quotes.open.get(slot_key(market, report.isin))) and quote.wire_id == report.quote_id:
            self._update(quote, report, record)
        if request is None and (report.is_gone or report.status == wire.ACTIVE):
            self._state.publish(QuoteStatusKnown(market, report.isin))

    def _on_removal(self, report: QuoteStatusReport, market: str, request: Request | None, record: Record) -> None:
        quote = self.quotes.open.get(slot_key(market, report.isin))
        if quote is not None and (report.quote_id == quote.wire_id or not self._is_quote_id(report.quote_id)):
            self._remove(quote, record)
        if request is None or request.kind != CANCEL:
            request = None if slot_key(market, report.isin) in self.quotes.open else self._answered_cancel(report)
        if request is not None:
            self._cancelled(request, report.isin)

    def _cancelled(self, cancel: Request, isin: str) -> None:
        cancel.detail = [each for each in cancel.detail if each != isin]
        self._requests.changed(cancel)
        if not cancel.detail:
            self._requests.accept(cancel)

    def _remove(self, quote: QuoteState, record: Record) -> None:
        quote.end(QuoteStatus.CANCELLED)
        quote.frame = record.frame
        self._changed(quote)

    def _answered_cancel(self, report: QuoteStatusReport) -> Request | None:
        """The answer to a cancel may carry the quote's id, or none. It cannot overtake an earlier quote's answer."""
        for request in self._pending[slot_key(report.market, report.isin)]:
            if request.kind == CANCEL:
                if report.isin in request.detail:
                    return request
            elif not (request.doubt or request.gap_filled):
                break
        return None

    def _nameless(self, report: QuoteStatusReport) -> Request | None:
        """The oldest request in its instrument, for a refusal that names none of ours."""
        if self._requests.table.find(report.quote_id) is not None:
            return None
        for request in self._pending[slot_key(report.market, report.isin)]:
            is_named = report.isin in request.detail if request.kind == CANCEL else request.kind == QUOTE
            if is_named and not (request.doubt or request.gap_filled):
                return request
        return None

    def _on_status(self, report: QuoteStatusReport, question_id: str, about: dict[str, str], record: Record) -> None:
        """Every field that describes a quote is optional, so only a reply that says there is none ends one."""
        names_quote = report.quote_id not in ("", question_id)
        if not report.is_gone and (report.is_refusal or not (names_quote or report.has_terms)):
            cause = report.text or report.reason
            problem = f"the venue rejected the request: {cause}" if report.is_refusal else "the reply does not give it"
            self._state.publish(QuoteStatusReplied(question_id, problem, report.text))
            return
        quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
        behind, cancel = self._requests.by_wire_id.get(about["behind"]), None
        if behind is not None and behind.kind == CANCEL:
            behind, cancel = None, behind
        shown = None if report.is_gone else report.quote_id if names_quote else _by_prices(report, quote, behind)
        if (request := self._requests.by_wire_id.get(shown or "")) and request.kind in QUOTING:
            self._accept(request, record, verify=request.kind == MASS_QUOTE)
            quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
        if behind is not None and behind.open and (behind.gap_filled or (behind.doubt and shown != _UNKNOWN)):
            if set(behind.detail or ()) - {LEFT_OUT}:  # a report has shown that it arrived
                self._accept(behind, record)
                quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
            else:
                self._requests.end(behind, Stage.NOT_SENT, "its answer never came, and the venue has no such quote")
        if cancel is not None and about["isin"] in cancel.detail:
            self._check_cancel(cancel, about["isin"], shown)
        # A resent reply tells of a connection that has ended.
        if quote is not None and shown != _UNKNOWN and not record.message.poss_dup:
            if shown and (ours := quote if shown == quote.wire_id else self._earlier(report)):
                ours.status, ours.in_doubt = QuoteStatus.ACTIVE, False
                self._update(ours, report, record, is_reply=True)
                self._state.publish(CanTrade(QUOTE, ours.id))
            elif quote.open:
                self._remove(quote, record)
        self._state.publish(QuoteStatusReplied(question_id))

    def _check_cancel(self, cancel: Request, isin: str, shown: str | None) -> None:
        """Settle a cancel that has had no answer of its own, by the quote that a later status reply shows."""
        quote = self._requests.table.find(shown) if shown else None
        if shown is None or (quote is not None and (quote.sent_at, quote.seq) > (cancel.sent_at, cancel.seq)):
            self._cancelled(cancel, isin)
        elif not cancel.doubt:
            cancel.doubt = _STILL_STANDS
            self._requests.flag(cancel)

    def _earlier(self, report: QuoteStatusReport) -> QuoteState | None:
        """The quote of ours that a report shows, which we had wrongly taken to be replaced."""
        request = self._requests.table.find(report.quote_id)
        if request is None or request.kind not in QUOTING:
            return None
        conditions, prices = offering_of(request)
        entry = prices.get(report.isin)
        return None if entry is None else QuoteState.of(request, conditions, entry, QuoteStatus.ACTIVE)

    def _overtaken(
        self, request: Request, isin: str, bid: Decimal | None, offer: Decimal | None, *, gone: bool = False
    ) -> None:
        """Keep what a report says is left of a quote that has no answer yet."""
        early = dict(request.detail or {})
        if (entry := offering_of(request).prices.get(isin)) is None:
            return
        known = early.get(isin, (entry.bid_size, entry.offer_size))
        if gone or known is None:
            early[isin] = None
        else:
            early[isin] = [str(old if new is None else new) for old, new in zip(known, (bid, offer), strict=True)]
        request.detail = early
        self._requests.changed(request)

    def _accept(
        self, request: Request, record: Record, acks: Mapping[str, EntryAck] | None = None, *, verify: bool = False
    ) -> None:
        conditions, prices = offering_of(request)
        status = QuoteStatus.DROPPED if request.doubt else QuoteStatus.ACTIVE
        # A quote that waited in the gateway's throttle may have reached the market after the outage.
        in_doubt = bool(request.doubt) and (request.doubt == _MARKET_LOST or not record.message.poss_dup)
        for isin, entry in prices.items():
            ack = acks.get(isin) if acks else None
            if ack is not None and ack.is_refused:
                continue
            if request.doubt and (later := self.quotes.open.get(slot_key(request.market, isin))) and later.active:
                continue  # a later quote has been answered first
            quote = QuoteState.of(request, conditions, entry, status)
            quote.frame, quote.in_doubt = record.frame, in_doubt
            if ack is not None:
                quote.bid_order_id, quote.offer_order_id = ack.bid_order_id, ack.offer_order_id
            if request.detail and isin in request.detail and quote.open:
                if (left := request.detail[isin]) is None:
                    quote.end(QuoteStatus.CANCELLED)
                else:
                    quote.bid_left, quote.offer_left = map(Decimal, left)
                    self._resized(quote, record)
            self._changed(quote)
            if verify or in_doubt:
                self._state.publish(QuoteInQuestion(request.market, isin))
        self._requests.accept(request)
        self._state.publish(CanTrade(request.kind, request.id))

    def _update(self, quote: QuoteState, report: QuoteStatusReport, record: Record, *, is_reply: bool = False) -> None:
        quote.bid_order_id = report.bid_order_id or quote.bid_order_id
        quote.offer_order_id = report.offer_order_id or quote.offer_order_id
        if report.status != wire.ACCEPTED or is_reply:  # an acceptance only repeats our sizes
            quote.bid_left = quote.bid_left if report.bid_size is None else report.bid_size
            quote.offer_left = quote.offer_left if report.offer_size is None else report.offer_size
        self._resized(quote, record)

    # Fills.

    def on_fill(self, fill: QuoteExecution, record: Record) -> str | None:
        """Take what a fill says of its quote, and return the quote's id."""
        quote = self.quotes.lookup(slot_key(fill.market, fill.isin))
        request = self._requests.by_wire_id.get(fill.quote_id or "")
        legs = (quote.bid_order_id, quote.offer_order_id) if quote else ()
        if fill.quote_id is None and not (quote and _may_have_traded(quote, fill, record)):
            waiting = (each for each in self._pending[slot_key(fill.market, fill.isin)] if each.kind in QUOTING)
            request = None if fill.order_id in legs else next(waiting, None)
        if request is not None and request.kind in QUOTING:
            bid, offer = (fill.left, None) if fill.side is Side.BUY else (None, fill.left)
            self._overtaken(request, fill.isin, bid, offer)
            return request.id
        if quote is None or fill.quote_id not in (None, quote.wire_id):
            earlier = self._requests.table.find(fill.quote_id or "")
            return earlier.id if earlier else None
        if quote.open and fill.left is not None:
            if fill.side is Side.BUY:
                quote.bid_left = min(quote.bid_left, fill.left)
            else:
                quote.offer_left = min(quote.offer_left, fill.left)
            self._resized(quote, record)
        return quote.id

    def on_resized_fill(self, id: str, fill: QuoteExecution) -> None:
        """Trade capture has changed a fill's quantity, and does not say whether its quote has that to trade again."""
        if (quote := self.quotes.open.get(slot_key(fill.market, fill.isin))) and quote.id == id:
            self._state.publish(QuoteInQuestion(quote.market, quote.isin))

    def side_of(self, fill: QuoteExecution) -> tuple[Decimal, Decimal] | None:
        """The price and the size of the side that a fill is on, if its quote is still the instrument's latest."""
        quote = self.quotes.lookup(slot_key(fill.market, fill.isin))
        terms: QuoteState | wire.Prices | None = quote if quote and fill.quote_id in (None, quote.wire_id) else None
        if (request := self._requests.by_wire_id.get(fill.quote_id or "")) and request.kind in QUOTING:
            terms = offering_of(request).prices.get(fill.isin)
        if terms is None:
            return None
        return (terms.bid, terms.bid_size) if fill.side is Side.BUY else (terms.offer, terms.offer_size)

    def with_leg(self, market: str, isin: str, order_id: str) -> str | None:
        """The id of the instrument's latest quote, if this is the OrderID of one of its sides."""
        quote = self.quotes.lookup(slot_key(market, isin))
        return quote.id if quote and order_id in (quote.bid_order_id, quote.offer_order_id) else None

    def _resized(self, quote: QuoteState, record: Record) -> None:
        if not (quote.bid_left or quote.offer_left or quote.quote_type is QuoteType.PRICE_WITHOUT_TURNOVER):
            quote.end(QuoteStatus.FILLED)
        quote.frame = record.frame
        self._changed(quote)

    def _is_quote_id(self, wire_id: str) -> bool:
        request = self._requests.table.find(wire_id)
        return request is not None and request.kind in QUOTING

    def _changed(self, quote: QuoteState) -> None:
        key = quote.key
        self.quotes.put(key, quote)
        for changes in list(self.watchers.values()):  # the collector may take one away meanwhile
            changes[key] = quote
        self._state.changed(quote)
        self._state.changed(self)


def _keys_of(request: Request) -> list[str]:
    return slots_of(request) if request.kind == CANCEL else [request.market, *slots_of(request)]


def _may_have_traded(quote: QuoteState, fill: QuoteExecution, record: Record) -> bool:
    """Whether a fill without a QuoteID can be of this quote. That of a dropped quote comes in the replay."""
    was_standing = quote.open or (quote.status is QuoteStatus.DROPPED and record.message.poss_dup)
    leg = quote.bid_order_id if fill.side is Side.BUY else quote.offer_order_id
    return was_standing and leg in (None, fill.order_id)


def _by_prices(report: QuoteStatusReport, quote: QuoteState | None, waiting: Request | None) -> str | None:
    """The wire id of the quote that a status reply shows without naming it, or None if it is none of ours."""
    if quote is not None and quote.active and report.has_prices(quote.bid, quote.offer) is not False:
        return quote.wire_id
    if report.bid is None and report.offer is None:
        return _UNKNOWN
    entry = offering_of(waiting).prices.get(report.isin) if waiting and not waiting.gap_filled else None
    if waiting is not None and entry is not None and report.has_prices(entry.bid, entry.offer):
        return waiting.wire_id
    return quote.wire_id if quote is not None and report.has_prices(quote.bid, quote.offer) else None
