"""Sending and cancelling quotes, and their part in the risk limits and the kill switch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING

from member_sdk.client.request import Composed, Request, Stage, conflict
from member_sdk.errors import InvalidRequest, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.fix.values import EXACT
from member_sdk.trading.activity import Activity, Cancellations
from member_sdk.trading.state import ZERO
from member_sdk.venues.ceeseg import short_codes
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.quotes import messages as wire
from member_sdk.venues.ceeseg.quotes.board import Board
from member_sdk.venues.ceeseg.quotes.executions import Executions
from member_sdk.venues.ceeseg.quotes.messages import Prices, QuoteCancel, QuoteType
from member_sdk.venues.ceeseg.quotes.quote import MassQuoteResult, Quote
from member_sdk.venues.ceeseg.quotes.state import (
    CANCEL,
    MASS_QUOTE,
    QUOTE,
    QUOTING,
    Offering,
    QuoteState,
    QuoteStatus,
    offering_of,
    slot_key,
)
from member_sdk.venues.ceeseg.trade_capture.allocations import Allocations

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_INDICATIVE = QuoteType.PRICE_WITHOUT_TURNOVER


class Quoting(Activity):
    kinds = frozenset({QUOTE, MASS_QUOTE, CANCEL})
    core: CeesegCore

    def __init__(self, core: CeesegCore, allocations: Allocations) -> None:
        super().__init__(core)
        self.board = Board(core)
        self.executions = Executions(core, self.board, allocations)
        self._requests = core.requests
        self._withdrawing: dict[str, dict[str, None]] = {}
        """By the id of a quote, the instruments that the kill switch wants it gone from."""

    # Requests.

    async def send(self, kind: str, offering: Offering, id: str | None) -> Request:
        core, market = self.core, offering.conditions.market.wire
        if id is not None and (earlier := core.earlier(id, kind, id, offering, offering_of)):
            return await core.join(earlier)
        own_id = id or core.wire_ids()
        request = Request(own_id, kind, own_id, market, terms=offering)
        core.admitting(request)
        for waiting in self._waiting(market):
            if offering_of(waiting).prices.keys() <= offering.prices.keys():
                self.core.services.requests.withdraw(waiting, "a later quote took its place while it waited")
        self._check_limits(offering)
        compose = partial(_single if kind == QUOTE else _mass, offering)
        return await core.submit(request, compose, generated=id is None)

    def _check_limits(self, offering: Offering) -> None:
        if (risk := self.core.risk) is None:
            return
        for isin, prices in offering.prices.items():
            for side, size, price in (
                (Side.BUY, prices.bid_size, prices.bid),
                (Side.SELL, prices.offer_size, prices.offer),
            ):
                risk.check_terms(isin, side, size, price)
                if offering.conditions.quote_type is not _INDICATIVE:
                    risk.check_position(isin, side, size)
        risk.spend_rate()

    async def cancel(self, market: str, isins: Sequence[str], capacity: Capacity, id: str | None) -> None:
        """`capacity` is for instruments in which we know of no quote."""
        core = self.core
        if id is not None and (earlier := core.earlier(id, CANCEL, id, (market, set(isins)), _cancelled_by)):
            await core.join(earlier)
            return
        capacities = {self._capacity(market, isin) for isin in isins} - {None}
        if len(capacities) > 1:
            raise InvalidRequest("isin: these quotes differ in capacity, so each needs a cancel of its own")
        own_id = id or core.wire_ids()
        request = Request(own_id, CANCEL, own_id, market, detail=list(isins), terms=(market, set(isins)))
        core.running(own_id)
        for waiting in self._waiting(market):  # the cancel would overtake it
            if not offering_of(waiting).prices.keys().isdisjoint(isins):
                self.core.services.requests.withdraw(waiting, "it was cancelled while it waited")
        capacity = next(iter(capacities), None) or capacity
        terms = QuoteCancel.model_construct(
            quote_id="",
            securities=tuple(wire.Security.model_construct(isin=isin) for isin in isins),
            market=Market.from_wire(market),
            capacity=capacity,
            parties=short_codes.parties(core.config, {}, capacity),
        )
        await core.submit(request, partial(_cancel, terms), generated=id is None, urgent=True)

    def _capacity(self, market: str, isin: str) -> Capacity | None:
        sent = [
            offering_of(each) for each in self._unanswered() if each.market == market and each.stage != Stage.WAITING
        ]
        latest = next((each.conditions for each in reversed(sent) if isin in each.prices), None)
        quote = latest or self.board.quotes.open.get(slot_key(market, isin))
        return quote.capacity if quote else None

    # As an activity.

    def may_resend(self, request: Request) -> bool:
        return request.kind == CANCEL

    def follow_up(self, request: Request) -> None:
        if request.kind != CANCEL:
            self.board.ask(request.market, next(iter(offering_of(request).prices)), request)
        elif (request.doubt or request.gap_filled) and self.core.live is not None:
            self.core.live.calls.send_again(request, partial(_cancel, QuoteCancel.decode(request.message)))

    def check_join(self, request: Request) -> None:
        if self.core.is_earlier_day(request.sent_at, self.core.seconds()):
            raise conflict("names a request of an earlier day", request)

    def result(self, request: Request) -> Quote | MassQuoteResult | None:
        if request.kind == CANCEL:
            return None
        outcome = self.outcome(request, offering_of(request))
        return outcome if request.kind == MASS_QUOTE else next(iter(outcome.accepted.values()))

    def outcome(self, request: Request, offering: Offering) -> MassQuoteResult:
        rejected = {}
        if request.answer:
            message = to_simplefix(request.answer)
            for isin, ack in wire.MassQuoteAcknowledgement.decode(Message(request.answer)).entries.items():
                if ack.is_refused:
                    rejected[isin] = Rejected(id=request.id, reason=ack.reason, text=ack.text, message=message)
        prices = offering.prices.items()
        accepted = {isin: self.quote(request, offering, entry) for isin, entry in prices if isin not in rejected}
        return MassQuoteResult(request.id, accepted, rejected)

    def quote(self, request: Request, offering: Offering, prices: Prices) -> Quote:
        latest = self.board.quotes
        state = latest.lookup(slot_key(request.market, prices.isin))
        if state is None or state.wire_id != request.wire_id:
            state = QuoteState.of(request, offering.conditions, prices, QuoteStatus.REPLACED)
        return Quote(latest, state)

    def exposure(self, instrument: str, direction: int) -> Decimal:
        """A quote can trade in full just before its successor arrives, so the two add up."""
        total, live = ZERO, self.core.live
        catching_up = live is None or not live.session.steady  # on fills from before a quote was dropped
        for market in Market:
            key = slot_key(market.wire, instrument)
            quote = self.board.quotes.lookup(key) if catching_up else self.board.quotes.open.get(key)
            if quote and (quote.open or quote.status is QuoteStatus.DROPPED) and quote.quote_type is not _INDICATIVE:
                total = EXACT.add(total, quote.bid_left if direction > 0 else quote.offer_left)
        for request in self._unanswered():
            conditions, prices = offering_of(request)
            if (entry := prices.get(instrument)) and conditions.quote_type is not _INDICATIVE:
                total = EXACT.add(total, entry.bid_size if direction > 0 else entry.offer_size)
        return total

    def withdrawable(self, instrument: str | None) -> list[Request]:
        return [each for each in self._unanswered() if instrument is None or instrument in offering_of(each).prices]

    def cancellations(self, instrument: str | None) -> Cancellations:
        """The venue takes messages in order, so a cancel need not wait for the answer to the quote ahead of it."""
        groups: dict[str, tuple[str, Capacity, list[str]]] = {}
        for quote in self.board.quotes.open.values():
            groups.setdefault(quote.id, (quote.market, quote.capacity, []))[2].append(quote.isin)
        for request in self.withdrawable(instrument):
            conditions, prices = offering_of(request)
            groups[request.id] = (request.market, conditions.capacity, list(prices))
        calls = {}
        for id, (market, capacity, isins) in groups.items():
            if instrument is None or instrument in isins:
                self._withdrawing.setdefault(id, {}).update(dict.fromkeys([instrument] if instrument else isins))
                calls[id] = partial(self._withdraw, id, market, capacity)
        return calls

    async def _withdraw(self, id: str, market: str, capacity: Capacity) -> None:
        """The kill switch runs one call for an id at a time, so this takes on the instruments that later ones add."""
        done: set[str] = set()
        try:
            while isins := [isin for isin in self._withdrawing.get(id, ()) if isin not in done]:
                done.update(isins)
                alike: dict[Capacity, list[str]] = {}
                for isin in isins:
                    alike.setdefault(self._capacity(market, isin) or capacity, []).append(isin)
                for found, some in alike.items():
                    await self.cancel(market, some, found, None)
        finally:
            self._withdrawing.pop(id, None)

    def _unanswered(self) -> Iterator[Request]:
        requests = (*self._requests.by_wire_id.values(), *self._requests.unjournalled.values())
        return (request for request in requests if request.kind in QUOTING)

    def _waiting(self, market: str) -> list[Request]:
        requests = self._requests.unjournalled.values()
        return [
            each for each in requests if each.stage == Stage.WAITING and each.kind in QUOTING and each.market == market
        ]


def _single(offering: Offering, wire_id: str, now: datetime) -> Composed:
    (prices,) = offering.prices.values()
    return wire.SingleQuote.compose(offering.conditions, **prices.__dict__, quote_id=wire_id)


def _mass(offering: Offering, wire_id: str, now: datetime) -> Composed:
    """A set has exactly one entry."""
    sets = []
    for number, prices in enumerate(offering.prices.values(), 1):
        entry = wire.QuoteEntry.model_construct(entry_id=f"{wire_id}.{number}", **prices.__dict__)
        sets.append(wire.QuoteSet.model_construct(set_id=entry.entry_id, entries=(entry,)))
    return wire.MassQuote.compose(offering.conditions, quote_id=wire_id, sets=tuple(sets))


def _cancel(terms: QuoteCancel, wire_id: str, now: datetime) -> Composed:
    """With no TransactTime, which would be out of date in a resend."""
    return QuoteCancel.compose(terms, quote_id=wire_id)


def _cancelled_by(request: Request) -> tuple[str, set[str]]:
    return request.market, {security.isin for security in QuoteCancel.decode(request.message).securities}
