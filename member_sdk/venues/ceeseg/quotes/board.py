"""The fold for quotes: which of ours are on the market, and what has become of each request.

The venue drops a session's quotes without a word when the line or the market's link is lost. A quote that is
unanswered at that moment gets a `doubt`: whatever its answer turns out to be, it is not on the market.

A cancel's `detail` is the ISINs that still await an answer. An unanswered quote's has, by ISIN, what is left of its bid
and offer by the reports that have overtaken its answer, or None if it has been removed.
"""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from member_sdk.client.queries import Query
from member_sdk.client.request import Request, Stage
from member_sdk.fix.codes import Side
from member_sdk.journal.records import Record
from member_sdk.journal.table import Table
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.quotes import messages as wire
from member_sdk.venues.ceeseg.quotes.messages import EntryAck, QuoteExecution, QuoteStatusReport, QuoteType
from member_sdk.venues.ceeseg.quotes.state import (
    CANCEL,
    MASS_QUOTE,
    QUOTE,
    QUOTING,
    QuoteState,
    QuoteStatus,
    offering_of,
    slot_key,
)
from member_sdk.venues.ceeseg.topic import Topic

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_CUT_OFF = "the line or the market's link was lost before its answer came, and no quote outlives that"
_UNKNOWN = "?"
"""Stands for the id of a quote that is on the market, and may or may not be ours."""


class Board(Topic):
    def __init__(self, core: CeesegCore) -> None:
        super().__init__(core)
        self.quotes = Table(core.journal, "quotes", QuoteState.restore)
        self.watchers: dict[int, dict[str, QuoteState]] = {}
        """For each reader, the quotes that have changed since it last looked."""
        self._requests = core.requests
        core.handle(QuoteStatusReport, self._on_report)
        core.handle(wire.MassQuoteAcknowledgement, self._on_mass_ack)

    def ask(self, market: str, isin: str, behind: Request | None = None) -> Query | None:
        """Ask for a quote's status, perhaps to settle a request."""
        about = {"market": market, "isin": isin, "behind": behind.wire_id if behind else ""}

        def compose(wire_id: str) -> tuple[str, bytes]:
            return wire.QuoteStatusRequest.compose(request_id=wire_id, market=Market.from_wire(market), isin=isin)

        return self.core.ask(Query(("quote", *about.values()), market, f"the quote in {isin}", compose, about))

    def unanswered(self, kinds: tuple[str, ...], market: str | None = None) -> list[Request]:
        requests = self._requests.by_wire_id.values()
        return [request for request in requests if request.kind in kinds and market in (None, request.market)]

    # Losing quotes.

    def on_logon(self, record: Record) -> None:
        self._drop(None)

    def on_line_lost(self, record: Record) -> None:
        self._drop(None)

    def on_market(self, market: str, record: Record, *, connected: bool) -> None:
        if not connected:
            for cancel in self.unanswered((CANCEL,), market):
                self._requests.accept(cancel)
            self._drop(market)

    def reconcile(self, market: str) -> None:
        """Only after a gap on a sound line is there any quote left to ask about."""
        for quote in self.quotes.open.values():
            if quote.market == market:
                self.ask(market, quote.isin)

    def _drop(self, market: str | None) -> None:
        for quote in [quote for quote in self.quotes.open.values() if market in (None, quote.market)]:
            quote.status = QuoteStatus.DROPPED
            self._changed(quote)
        for request in self.unanswered((*QUOTING, CANCEL), market):
            request.doubt = request.doubt or _CUT_OFF
            self._requests.flag(request)

    # Answers.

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
        if question := self.core.ledger.questions.lookup(question_id):
            self._on_status(report, question_id, question.value, record)
            return
        request = self._requests.by_wire_id.get(report.quote_id)
        if report.is_refusal:
            request = request or self._nameless(report)
            if request is not None and request.kind == CANCEL and wire.code(report.reason) == wire.UNKNOWN_QUOTE:
                self._on_removal(report, request.market, request, record)
            elif request is not None:
                self._requests.reject(request, report.reason, report.text, record.frame)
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
            self._answer_plain_question(market, report.isin)

    def _answer_plain_question(self, market: str, isin: str) -> None:
        """QuoteStatusReqID is optional, and any report of where a quote stands will do for a user who has asked."""
        if self.core.live is not None and (query := self.core.live.queries.open.get(("quote", market, isin, ""))):
            self.core.answered(query.wire_id)

    def _on_removal(self, report: QuoteStatusReport, market: str, request: Request | None, record: Record) -> None:
        quote = self.quotes.open.get(slot_key(market, report.isin))
        if quote is not None and (report.quote_id == quote.wire_id or not self._is_quote_id(report.quote_id)):
            quote.status, quote.frame = QuoteStatus.CANCELLED, record.frame
            self._changed(quote)
        if request is None or request.kind != CANCEL:
            request = None if slot_key(market, report.isin) in self.quotes.open else self._answered_cancel(report)
        if request is not None:
            request.detail = [isin for isin in request.detail if isin != report.isin]
            self._requests.changed(request)
            if not request.detail:
                self._requests.accept(request)

    def _answered_cancel(self, report: QuoteStatusReport) -> Request | None:
        """The answer to a cancel may carry the quote's id, or none. It cannot overtake an earlier quote's answer."""
        for request in self.unanswered((*QUOTING, CANCEL), report.market):
            if request.kind == CANCEL:
                if report.isin in request.detail:
                    return request
            elif not request.doubt and report.isin in offering_of(request).prices:
                break
        return None

    def _nameless(self, report: QuoteStatusReport) -> Request | None:
        """The oldest request in its instrument, for a refusal that names none of ours."""
        if self._requests.table.find(report.quote_id) is not None:
            return None
        for request in self.unanswered((QUOTE, CANCEL), report.market):
            isins = request.detail if request.kind == CANCEL else offering_of(request).prices
            if report.isin in isins and not (request.doubt or request.gap_filled):
                return request
        return None

    def _on_status(self, report: QuoteStatusReport, question_id: str, about: dict[str, str], record: Record) -> None:
        """Every field that describes a quote is optional, so only a reply that says there is none ends one."""
        names_quote = report.quote_id not in ("", question_id)
        if not report.is_gone and (report.is_refusal or not (names_quote or report.has_terms)):
            cause = report.text or report.reason
            problem = f"the venue rejected the request: {cause}" if report.is_refusal else "the reply does not give it"
            if not self.core.put_off(question_id, report.text):
                self.core.answered(question_id, problem)
            return
        quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
        behind = self._requests.by_wire_id.get(about["behind"])
        shown = None if report.is_gone else report.quote_id if names_quote else _by_prices(report, quote, behind)
        if (request := self._requests.by_wire_id.get(shown or "")) and request.kind in QUOTING:
            self._accept(request, record, verify=request.kind == MASS_QUOTE)
            quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
        if behind is not None and behind.open and (behind.gap_filled or (behind.doubt and shown != _UNKNOWN)):
            if behind.detail:
                self._accept(behind, record)
                quote = self.quotes.lookup(slot_key(about["market"], about["isin"]))
            else:
                self._requests.end(behind, Stage.NOT_SENT, "its answer never came, and the venue has no such quote")
        # A resent reply tells of a connection that has ended.
        if quote is not None and shown != _UNKNOWN and not record.message.poss_dup:
            if shown and (ours := quote if shown == quote.wire_id else self._earlier(report)):
                ours.status = QuoteStatus.ACTIVE
                self._update(ours, report, record, is_reply=True)
                self.core.kill_switch.enforce()
            elif quote.open:
                quote.status, quote.frame = QuoteStatus.CANCELLED, record.frame
                self._changed(quote)
        self.core.answered(question_id)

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
        for isin, entry in prices.items():
            ack = acks.get(isin) if acks else None
            if ack is not None and ack.is_refused:
                continue
            if request.doubt and slot_key(request.market, isin) in self.quotes.open:
                continue  # a later quote has been answered first
            quote = QuoteState.of(request, conditions, entry, status)
            quote.frame = record.frame
            if ack is not None:
                quote.bid_order_id, quote.offer_order_id = ack.bid_order_id, ack.offer_order_id
            if request.detail and isin in request.detail and quote.open:
                if (left := request.detail[isin]) is None:
                    quote.status = QuoteStatus.CANCELLED
                else:
                    quote.bid_left, quote.offer_left = map(Decimal, left)
                    self._resized(quote, record)
            self._changed(quote)
            # One that waited in the gateway's throttle may have reached the market after its return.
            if verify or (request.doubt and not record.message.poss_dup):
                self.ask(request.market, isin)
        self._requests.accept(request)
        self.core.kill_switch.enforce()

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
        if fill.quote_id is None and not (quote and quote.open and (fill.order_id in legs or None in legs)):
            waiting = (each for each in self.unanswered(QUOTING, fill.market) if fill.isin in offering_of(each).prices)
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
            quote.status = QuoteStatus.FILLED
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
        self.core.signals.notify(self)


def _by_prices(report: QuoteStatusReport, quote: QuoteState | None, waiting: Request | None) -> str | None:
    """The wire id of the quote that a status reply shows without naming it, or None if it is none of ours."""
    if quote is not None and quote.open and report.has_prices(quote.bid, quote.offer) is not False:
        return quote.wire_id
    if report.bid is None and report.offer is None:
        return _UNKNOWN
    entry = offering_of(waiting).prices.get(report.isin) if waiting and not waiting.gap_filled else None
    if waiting is not None and entry is not None and report.has_prices(entry.bid, entry.offer):
        return waiting.wire_id
    return quote.wire_id if quote is not None and report.has_prices(quote.bid, quote.offer) else None
