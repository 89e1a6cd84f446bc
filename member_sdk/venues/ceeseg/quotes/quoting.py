"""Sending and cancelling quotes, and their part in the risk limits and the kill switch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from itertools import islice, takewhile
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from member_sdk.client.dispatch import Dispatch, Reconcile, Started
from member_sdk.client.environment import Environment
from member_sdk.client.feature import Command
from member_sdk.client.live import LiveSession
from member_sdk.client.request import Composed, Request, Stage, check_id, conflict
from member_sdk.client.request_book import RequestIndex
from member_sdk.client.requests import Requests
from member_sdk.client.state import State
from member_sdk.client.strategies import prefix_of
from member_sdk.errors import InvalidRequest, Rejected
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.journal.records import Record
from member_sdk.journal.table import Table
from member_sdk.trading.accounts import Account, Stake
from member_sdk.trading.budget import Intent
from member_sdk.trading.feature import Cancellation, Chosen, TradingFeature
from member_sdk.trading.halt import whose
from member_sdk.trading.own_book import Placing, reach_of
from member_sdk.trading.risk import Risk
from member_sdk.trading.state import DIRECTIONS, ZERO
from member_sdk.venues.ceeseg import session_types, short_codes
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.quotes import messages as wire
from member_sdk.venues.ceeseg.quotes.messages import QuoteCancel, QuoteType
from member_sdk.venues.ceeseg.quotes.questions import QuoteQuestions
from member_sdk.venues.ceeseg.quotes.quote import MassQuoteResult, Quote
from member_sdk.venues.ceeseg.quotes.state import (
    CANCEL,
    LEFT_OUT,
    MASS_QUOTE,
    QUOTE,
    QUOTING,
    Offering,
    QuoteState,
    QuoteStatus,
    offering_of,
    slot_key,
    slots_of,
)
from member_sdk.venues.ceeseg.quotes.terms import Checks

_INDICATIVE = QuoteType.PRICE_WITHOUT_TURNOVER
_MSG_TYPES = {QUOTE: wire.SingleQuote.msg_type, MASS_QUOTE: wire.MassQuote.msg_type, CANCEL: QuoteCancel.msg_type}


@dataclass(slots=True)
class SendQuote(Command):
    kind: ClassVar[str] = QUOTE
    entry: Mapping[str, Any]
    options: Mapping[str, Any]


@dataclass(slots=True)
class SendMassQuote(Command):
    kind: ClassVar[str] = MASS_QUOTE
    entries: Sequence[Any]
    options: Mapping[str, Any]
    partial: bool = False


@dataclass(slots=True)
class CancelQuotes(Command):
    kind: ClassVar[str] = CANCEL
    isins: Sequence[object]
    market: Market | str | None
    capacity: Capacity | str | None
    """For instruments in which we know of no quote."""


@dataclass(slots=True, eq=False)
class _CancelTerms:
    market: str
    isins: set[str]
    capacity: Capacity
    only_own: bool = False

    def __eq__(self, earlier: object) -> bool:
        """A strategy's earlier cancel has left out the instruments in which it had no quote."""
        if not isinstance(earlier, _CancelTerms) or self.market != earlier.market:
            return False
        return self.isins >= earlier.isins if self.only_own else self.isins == earlier.isins


class Quoting(TradingFeature):
    """Its account has each quote under its `slot_key`, and each unanswered request under its id.

    A quote can trade in full just before its successor arrives, so the two add up.
    """

    kinds = frozenset(_MSG_TYPES)
    trading_kinds = frozenset(QUOTING)

    def __init__(
        self, config: CeesegConfig, environment: Environment, state: State, dispatch: Dispatch, session: LiveSession,
        requests: Requests, risk: Risk, account: Account, quotes: Table[QuoteState], instruments: Catalogue,
        questions: QuoteQuestions,
    ) -> None:  # fmt: skip
        super().__init__(state.requests, dispatch, risk, account)
        self._config, self._seconds, self._state, self._session = config, environment.seconds, state, session
        self._requests, self._quotes, self._questions = requests, quotes, questions
        self._checks = cache(lambda strategy: Checks(config._for(strategy), instruments))
        self._owner = state.strategies.owner
        self._by_slot = RequestIndex(slots_of)
        """The unanswered quotes in each instrument. Those that wait to be sent come last."""
        self._offerings = WeakKeyDictionary[Request, Offering | None]()
        """Kept for `result`, so that it need not decode the request's frame."""
        self._dropped: dict[str, QuoteState] = {}
        """Quotes that were lost with the connection. They count until the replay has brought their last fills."""
        self._withdrawing: dict[str, dict[str, None]] = {}
        """By the id of a quote, the instruments that the kill switch wants it gone from."""
        dispatch.on(QuoteState, self._on_change)
        dispatch.on(Reconcile, self._on_reconcile)

    # From a command to a message.

    def prepare(self, command: SendQuote | SendMassQuote | CancelQuotes) -> Request:
        session_types.require(self._config.session_type, _MSG_TYPES[command.kind])
        checks = self._checks(command.strategy)
        if isinstance(command, CancelQuotes):
            given, isins = checks.cancel(command.isins, {"market": command.market, "capacity": command.capacity})
            terms = _CancelTerms(given.market.wire, set(isins), given.capacity, command.strategy is not None)
            return Request("", CANCEL, "", terms.market, detail=isins, terms=terms, urgent=True)
        if isinstance(command, SendQuote):
            offering, detail = checks.single(command.entry, command.options), None
        elif not isinstance(command.partial, bool):
            raise InvalidRequest(f"partial: must be True or False, not {command.partial!r:.40}")
        else:
            offering, detail = checks.mass(command.entries, command.options), None
            if command.partial:
                detail = {LEFT_OUT: dict[str, object]()}
                self._leave_out_as_before(command, offering)
        return Request("", command.kind, "", offering.conditions.market.wire, detail=detail, terms=offering)

    def _leave_out_as_before(self, command: SendMassQuote, offering: Offering) -> None:
        """A call that repeats an id is compared with what was sent, so it leaves out what the first call did."""
        earlier = None if command.id is None else self._book.get(prefix_of(command.strategy) + check_id(command.id))
        if earlier is not None and earlier.kind == MASS_QUOTE and earlier.stage not in (Stage.REJECTED, Stage.NOT_SENT):
            for isin, (_, _, figures) in _left_out(earlier).items():
                if isin in offering.prices and _figures(offering.prices[isin]) == list(map(Decimal, figures)):
                    del offering.prices[isin]

    def terms_of(self, request: Request) -> object:
        if request.kind != CANCEL:
            return offering_of(request)
        sent = QuoteCancel.decode(request.message)
        return _CancelTerms(request.market, {security.isin for security in sent.securities}, sent.capacity)

    def check_join(self, request: Request) -> None:
        if self._state.is_earlier_day(request.sent_at, self._seconds()):
            raise conflict("names a request of an earlier day", request)

    def is_needed(self, request: Request) -> bool:
        """The venue has one quote of this session in each instrument, so only one owner can quote it at a time."""
        if request.kind == CANCEL:
            if request.strategy is not None:
                owners = ((isin, self._owners(slot_key(request.market, isin))) for isin in request.detail)
                request.detail = [isin for isin, found in owners if found == {request.strategy}]
            return bool(request.detail)
        for isin in request.terms.prices if self._state.strategies.names else ():
            for other in self._owners(slot_key(request.market, isin)) - {request.strategy}:
                raise InvalidRequest(f"isin: {whose(other)} is quoting {isin}, and a session has one quote in each")
        if request.detail is not None:
            self._leave_out_breaches(request)
        return bool(request.terms.prices)

    def _leave_out_breaches(self, request: Request) -> None:
        self._session.require_running(request.id)
        self._supersede(request)
        for isin, breach in self._risk.sift(request.strategy, self.intents(request)).items():
            figures = _figures(request.terms.prices.pop(isin))
            request.detail[LEFT_OUT][isin] = [breach.limit, str(breach), list(map(str, figures))]

    def _owners(self, slot: str) -> set[str | None]:
        """Whose quotes are on the market in an instrument, or on their way there."""
        owners = {request.strategy for request in islice(reversed(self._by_slot[slot]), 1)}
        return owners if (quote := self._quotes.open.get(slot)) is None else owners | {self._owner(quote.id)}

    def admit(self, request: Request) -> None:
        if request.kind == CANCEL:
            slots = slots_of(request)
            capacities = set(filter(None, map(self._capacity, slots)))
            if len(capacities) > 1:
                raise InvalidRequest("isin: these quotes differ in capacity, so each needs a cancel of its own")
            request.terms.capacity = next(iter(capacities), request.terms.capacity)
            for waiting in self._waiting(slots):  # the cancel would overtake it
                self._requests.withdraw(waiting, "it was cancelled while it waited")
            return
        self._supersede(request)
        super().admit(request)
        self._offerings[request] = request.terms

    def _supersede(self, request: Request) -> None:
        for waiting in self._waiting(slots_of(request)):
            if offering_of(waiting).prices.keys() <= request.terms.prices.keys():
                self._requests.withdraw(waiting, "a later quote replaced it while it was queued")

    def _waiting(self, slots: Iterable[str]) -> Iterable[Request]:
        tails = (takewhile(lambda each: each.stage == Stage.WAITING, reversed(self._by_slot[slot])) for slot in slots)
        return dict.fromkeys(request for tail in tails for request in tail)

    def _capacity(self, slot: str) -> Capacity | None:
        """That of the latest quote that has been sent in an instrument."""
        sent = (offering_of(each).conditions for each in reversed(self._by_slot[slot]) if each.stage != Stage.WAITING)
        quote = next(sent, None) or self._quotes.open.get(slot)
        return quote.capacity if quote else None

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        if request.kind != CANCEL:
            return (_single if request.kind == QUOTE else _mass)(request.terms, wire_id)
        if request.frame:
            return QuoteCancel.compose(QuoteCancel.decode(request.message), quote_id=wire_id)
        return QuoteCancel.compose(  # with no TransactTime, which would be out of date in a resend
            quote_id=wire_id,
            securities=tuple(wire.Security.model_construct(isin=isin) for isin in request.detail),
            market=Market.from_wire(request.market),
            capacity=request.terms.capacity,
            parties=short_codes.parties(self._config._for(request.strategy), {}, request.terms.capacity),
        )

    # After it has been sent.

    def may_resend(self, record: Record, request: Request | None) -> bool:
        return request is not None and request.kind == CANCEL

    def follow_up(self, request: Request) -> None:
        if request.kind != CANCEL:
            self._questions.ask(request.market, next(iter(offering_of(request).prices)), request.wire_id)
        elif request.doubt or request.gap_filled:
            self._requests.send_again(request)
        else:  # an answer that names no request may have been taken for another cancel's
            for isin in request.detail:
                self._questions.ask(request.market, isin, request.wire_id)

    def ended(self, request: Request) -> None:
        self._by_slot.remove(request)
        super().ended(request)

    def result(self, request: Request) -> Quote | MassQuoteResult | None:
        if request.kind == CANCEL:
            return None
        strategy, id = self._owner(request.id), self._state.strategies.own_id(request.id)
        accepted, rejected = dict[str, Quote](), _refusals(request, id) if request.answer else {}
        rejected |= {isin: _refused(id, limit, text) for isin, (limit, text, _) in _left_out(request).items()}
        if request.stage == Stage.WAITING:  # every entry was left out
            return MassQuoteResult(id, accepted, rejected)
        conditions, prices = self._offerings.pop(request, None) or offering_of(request)
        for isin in (isin for isin in prices if isin not in rejected):
            state = self._quotes.lookup(slot_key(request.market, isin))
            if state is None or state.wire_id != request.wire_id:
                state = QuoteState.of(request, conditions, prices[isin], QuoteStatus.REPLACED)
            accepted[isin] = Quote(self._quotes, state, strategy)
        return accepted.popitem()[1] if request.kind == QUOTE else MassQuoteResult(id, accepted, rejected)

    # Limits.

    def intents(self, request: Request) -> Sequence[Intent]:
        conditions, prices = offering_of(request)
        is_firm = conditions.quote_type is not _INDICATIVE
        return [
            Intent(
                isin, side, size, price, None, size if is_firm else ZERO, ZERO,
                self._placing(request.market, each.currency, DIRECTIONS[side], price, is_firm=is_firm),
            )
            for isin, each in prices.items()
            for side, size, price in ((Side.BUY, each.bid_size, each.bid), (Side.SELL, each.offer_size, each.offer))
        ]  # fmt: skip

    def stakes(self, key: str) -> Sequence[Stake]:
        stakes = []
        if (quote := self._quotes.open.get(key) or self._dropped.get(key)) and quote.quote_type is not _INDICATIVE:
            stakes += [
                Stake(
                    quote.isin, direction, left, quote.id, self._placing(quote.market, quote.currency, direction, price)
                )
                for direction, left, price in ((1, quote.bid_left, quote.bid), (-1, quote.offer_left, quote.offer))
            ]
        if (request := self._unanswered.get(key, {}).get(key)) and request.stage not in Stage.ENDED:
            stakes += [
                Stake(each.instrument, DIRECTIONS[each.side], each.adds, key, each.placing)
                for each in self.intents(request)
            ]
        return stakes

    def _placing(
        self, market: str, currency: str | None, direction: int, price: Decimal, *, is_firm: bool = True
    ) -> Placing | None:
        if not self._accounts.are_placed:
            return None
        return Placing(market, currency, price, reach_of(direction, price) if is_firm else None, is_quote=True)

    def stake_keys(self) -> Iterable[str]:
        return [*self._quotes.open, *self._dropped]

    def _track(self, request: Request) -> None:
        self._by_slot.add(request)
        super()._track(request)

    def _on_change(self, quote: QuoteState) -> None:
        if quote.status is QuoteStatus.DROPPED and not self._session.steady:
            self._dropped[quote.key] = quote
        else:
            self._dropped.pop(quote.key, None)
        self._account.touch(quote.key)

    def _on_reconcile(self, event: Reconcile) -> None:
        while self._dropped:
            self._account.touch(self._dropped.popitem()[0])

    def _on_start(self, event: Started) -> None:
        self._by_slot.clear()
        self._withdrawing = {}
        super()._on_start(event)

    # The kill switch.

    def concerns(self, request: Request, instrument: str) -> bool:
        return instrument in offering_of(request).prices

    def cancellations(self, instrument: str | None, is_chosen: Chosen) -> Mapping[str, Cancellation]:
        """The venue takes messages in order, so a cancel need not wait for the answer to the quote ahead of it."""
        ours = (
            quote for quote in self._quotes.open.values() if instrument in (None, quote.isin) and is_chosen(quote.id)
        )
        calls = {quote.id: self._withdrawal(quote.id, quote.market, quote.capacity, [quote.isin]) for quote in ours}
        for request in (each for each in self.unanswered(instrument) if is_chosen(each.id)):
            conditions, prices = offering_of(request)
            isins = prices if instrument is None else [instrument]
            calls[request.id] = self._withdrawal(request.id, request.market, conditions.capacity, isins)
        return calls

    def cancellation(self, id: str) -> Cancellation | None:
        request = self._book.get(id)
        found = filter(None, map(self._quotes.open.get, slots_of(request) if request else ()))
        if not (ours := [quote for quote in found if quote.id == id]):
            return None
        return self._withdrawal(id, ours[0].market, ours[0].capacity, [quote.isin for quote in ours])

    def _withdrawal(self, id: str, market: str, capacity: Capacity, isins: Iterable[str]) -> Cancellation:
        self._withdrawing.setdefault(id, {}).update(dict.fromkeys(isins))
        return partial(self._withdraw, id, market, capacity)

    async def _withdraw(self, id: str, market: str, capacity: Capacity) -> None:
        """The kill switch runs one call for an id at a time, so this takes on the instruments that later ones add."""
        done: set[str] = set()
        try:
            while isins := [isin for isin in self._withdrawing.get(id, ()) if isin not in done]:
                done.update(isins)
                alike: dict[Capacity, list[str]] = {}
                for isin in isins:
                    alike.setdefault(self._capacity(slot_key(market, isin)) or capacity, []).append(isin)
                for found, some in alike.items():
                    await self._requests.submit(CancelQuotes(some, market, found))
        finally:
            self._withdrawing.pop(id, None)


def _single(offering: Offering, wire_id: str) -> Composed:
    (prices,) = offering.prices.values()
    return wire.SingleQuote.compose(offering.conditions, **prices.__dict__, quote_id=wire_id)


def _mass(offering: Offering, wire_id: str) -> Composed:
    """A set has exactly one entry."""
    sets = []
    for number, prices in enumerate(offering.prices.values(), 1):
        entry = wire.QuoteEntry.model_construct(entry_id=f"{wire_id}.{number}", **prices.__dict__)
        sets.append(wire.QuoteSet.model_construct(set_id=entry.entry_id, entries=(entry,)))
    return wire.MassQuote.compose(offering.conditions, quote_id=wire_id, sets=tuple(sets))


def _left_out(request: Request) -> Mapping[str, Any]:
    return dict((request.detail or {}).get(LEFT_OUT, ()))


def _figures(prices: wire.Prices) -> list[Decimal]:
    return [prices.bid, prices.bid_size, prices.offer, prices.offer_size]


def _refused(id: str, limit: str, text: str) -> Rejected:
    """For an entry that one of our own limits has kept out."""
    error = Rejected(id=id, reason=limit, text=text, message=None)
    error.args = (f"an entry of {id!r} was not sent: {text}",)
    return error


def _refusals(request: Request, id: str) -> dict[str, Rejected]:
    """The entries of an accepted mass quote that the venue has refused, by ISIN."""
    message, acks = to_simplefix(request.answer), wire.MassQuoteAcknowledgement.decode(Message(request.answer)).entries
    refused = (ack for ack in acks.values() if ack.is_refused)
    return {ack.isin: Rejected(id=id, reason=ack.reason, text=ack.text, message=message) for ack in refused}
