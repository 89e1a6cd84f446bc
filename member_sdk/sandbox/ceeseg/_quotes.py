"""Quote, MassQuote, QuoteCancel and QuoteStatusRequest. A quote is answered as pending first, and then for good."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from member_sdk.sandbox._gateway import Field, Fields, Group, Message, Session, repeating
from member_sdk.sandbox._trading import Refusal, Side, Terms
from member_sdk.sandbox.ceeseg._checks import Checks
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._orders import OrderEntry
from member_sdk.sandbox.ceeseg._phases import Phases
from member_sdk.sandbox.ceeseg._quote_book import (
    ACCEPTED,
    ACTIVE,
    CANCELLED,
    NOT_FOUND,
    PENDING,
    REJECTED,
    Leg,
    Quote,
    QuoteBook,
)
from member_sdk.sandbox.ceeseg._reports import executing_trader
from member_sdk.sandbox.ceeseg._requests import (
    ATTRIBUTES,
    PARTIES,
    Declined,
    Form,
    SelfMatch,
    check_current,
    crossed,
    read_isins,
    read_parties,
)
from member_sdk.sandbox.ceeseg._terms import check_lot, check_tick
from member_sdk.sandbox.ceeseg._venue import Venue

# QuoteRejectReason(300) and QuoteEntryRejectReason(368)
_UNKNOWN_SYMBOL, _CLOSED, _OVER_LIMIT, _DUPLICATE, _SPREAD, _PRICE, _NOT_AUTHORIZED, _OTHER = 1, 2, 3, 6, 7, 8, 9, 99

_ENTRIES = Group(295, 299, 48, 22, 132, 134, 133, 135, 55, 60, 15, ATTRIBUTES)
_SETS = Group(296, 302, 304, _ENTRIES)
_CANCELLED = Group(295, 48, 22, 55)

_CHOICES = {537: "145", 301: "012", 528: "DI"}
_COMMON = (537, 301, 18, 28743, 28744, PARTIES, ATTRIBUTES)
_ENTRY = Form((48, 22, 132, 134, 133, 135, 15), (60, ATTRIBUTES))
_QUOTE = Form((117, 100, 528, *_ENTRY.required), (*_COMMON, 55, 60), _CHOICES)
_MASS_QUOTE = Form((117, 100, 528, 296), (*_COMMON, _SETS), _CHOICES)
_SET = Form((302, 304, 295), choices={295: ("1",)})
_CANCEL = Form((117, 298, 295, 100, 528), (301, 60, PARTIES, _CANCELLED), {**_CHOICES, 298: ("5",)})
_STATUS = Form((100, 48, 22), (649, 117))
_ROLES = ("12", "122")


class QuoteEntry:
    def __init__(self, venue: Venue, phases: Phases, checks: Checks, quotes: QuoteBook, orders: OrderEntry) -> None:
        self.handlers = {"S": self._quote, "i": self._mass_quote, "Z": self._cancel, "a": self._status}
        self._venue = venue
        self._phases = phases
        self._checks = checks
        self._quotes = quotes
        self._orders = orders

    def _quote(self, session: Session, message: Message) -> None:
        _QUOTE.check(message)
        read_parties(message, *_ROLES)
        copied = {tag: message.get(tag) for tag in (117, 537, 48, 18, 28743, 132, 134, 133, 135, 28744)}
        try:
            self._admit(session, message)
            _answer(session, message, copied, PENDING)
            quote = self._read(session, message, message)
        except Refusal as refusal:
            _answer(session, message, copied, REJECTED, refusal)
            return
        quote.report(ACCEPTED)
        self._quotes.place(quote)

    def _mass_quote(self, session: Session, message: Message) -> None:
        _MASS_QUOTE.check(message)
        read_parties(message, *_ROLES)
        sets = message.group(_SETS)
        for quote_set in sets or [Fields([])]:
            _SET.check_entry(quote_set)
            _ENTRY.check_entry(quote_set)
        try:
            self._admit(session, message)
        except Refusal as refusal:
            self._acknowledge(session, message, REJECTED, {}, refusal)
            return
        self._acknowledge(session, message, PENDING, {})
        outcomes: dict[int, Quote | Refusal] = {}
        quoted: set[str] = set()
        for position, quote_set in enumerate(sets):
            try:
                if quote_set[48] in quoted:
                    raise Declined(_DUPLICATE, f"{quote_set[48]} is quoted twice")
                outcomes[position] = self._read(session, message, quote_set)
                quoted.add(quote_set[48])
            except Refusal as refusal:
                outcomes[position] = refusal
        self._acknowledge(session, message, ACCEPTED, outcomes)
        for outcome in outcomes.values():
            if isinstance(outcome, Quote):
                self._quotes.place(outcome)

    def _cancel(self, session: Session, message: Message) -> None:
        _CANCEL.check(message)
        read_parties(message, *_ROLES)
        isins = read_isins(message, _CANCELLED)
        try:
            self._admit(session, message)
            check_current(message, self._venue.now())
        except Refusal as refusal:
            for isin in isins:
                _answer(session, message, {117: message[117], 48: isin}, REJECTED, refusal)
            return
        for isin in isins:
            quote = self._find(session, message, isin)
            if quote is None or quote.fields[528] != message[528]:
                _answer(session, message, {117: "NONE", 48: isin}, NOT_FOUND)
                continue
            self._quotes.take_off(quote)
            quote.report(CANCELLED, to=session, about={117: message[117]})
            if quote.session is not session:
                quote.report(CANCELLED)

    def _status(self, session: Session, message: Message) -> None:
        _STATUS.check(message)
        about = {649: message.get(649), 117: "NONE", 48: message[48]}
        try:
            if 649 in message:
                self._venue.use_id(session, message, 649)
        except Refusal as refusal:
            _answer(session, message, about, REJECTED, refusal)
            return
        quote = self._find(session, message, message[48])
        if quote and message.get(117) in (None, quote.fields[117]):
            quote.report(ACTIVE, to=session, about={649: message.get(649)})
        else:
            _answer(session, message, about, NOT_FOUND)

    def _find(self, session: Session, message: Message, isin: str) -> Quote | None:
        quote = self._quotes.of(session.comp_id, isin)
        return quote if quote and quote.fields[100] == message[100] else None

    def _admit(self, session: Session, message: Message) -> None:
        """Judge what holds for the request as a whole."""
        with _coded(_DUPLICATE):
            self._venue.use_id(session, message, 117)
        if message.type != "Z" and "quotes" not in self._venue.members[session.comp_id].permissions:
            raise Declined(_NOT_AUTHORIZED, "Not authorized to quote")
        if message.get(301) in ("0", "1"):
            raise Refusal(f"QuoteResponseLevel(301)={message[301]} is not implemented")
        self._checks.parties(message)
        self._venue.refuse_if_ordered()

    def _read(self, session: Session, message: Message, entry: Fields) -> Quote:
        """The quote in `entry`, if the trading system takes it. If not, the desk's last one stands."""
        venue = self._venue
        with _coded(_UNKNOWN_SYMBOL):
            venue.tradable(entry[48], message[100])
        instrument = venue.tradable(entry[48], message[100], entry[15])
        with _coded(_CLOSED):
            self._phases.check_open(instrument)
        check_current(entry, venue.now())
        fields = {tag: message[tag] for tag in (117, 537, 100, 528, 18, 28743, 28744) if tag in message}
        fields |= {tag: entry[tag] for tag in (*_ENTRY.required, 55) if tag in entry}
        bid, offer = (self._terms(message, entry, instrument, *tags) for tags in ((132, 134), (133, 135)))
        _check_spread(entry, instrument)
        parties = read_parties(message, *_ROLES)
        legs = [
            Leg(entry[48], side, terms, session.comp_id, [self._orders.next_order_id()], echo=fields, parties=parties)
            for side, terms in ((Side.BUY, bid), (Side.SELL, offer))
        ]
        quote, previous = Quote(session, *legs), self._quotes.of(session.comp_id, entry[48])
        replaced = previous.legs if previous else ()
        if not quote.indicative and any(self._checks.self_matches(leg, replaced) for leg in legs):
            raise SelfMatch
        return quote

    def _terms(self, message: Message, entry: Fields, instrument: Instrument, price_tag: int, size_tag: int) -> Terms:
        price, size = entry.decimal(price_tag), entry.decimal(size_tag)
        with _coded(_PRICE):
            check_tick(instrument, price, f"Tag {price_tag}")
            self._checks.price(message, instrument, price)
        if size or message.get(537) != "4":  # only a price without turnover may come without a size
            check_lot(instrument, size, f"Tag {size_tag}")
            if size < (instrument.min_quote_quantity or 0):
                raise Refusal(f"Tag {size_tag} is below the minimum quote quantity of {instrument.min_quote_quantity}")
        with _coded(_OVER_LIMIT):
            self._checks.size(message, instrument, size, price)
        return Terms(size, price)

    def _acknowledge(
        self,
        session: Session,
        message: Message,
        status: int,
        outcomes: Mapping[int, Quote | Refusal],
        refusal: Refusal | None = None,
    ) -> None:
        sets = [_set_ack(quote_set, outcomes.get(position)) for position, quote_set in enumerate(message.group(_SETS))]
        body: list[Field] = [
            (117, message[117]),
            (297, status),
            (30, message[100]),
            *_copy(message, (537, 528, 18)),
            *executing_trader(self._venue.members[session.comp_id]),
            *(_reason(300, refusal) if refusal else ()),
            (28744, message.get(28744)),
        ]
        session.send("b", [*body, *repeating(296, sets)])


@contextmanager
def _coded(code: int) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Declined(code, str(refusal)) from None


def _check_spread(entry: Fields, instrument: Instrument) -> None:
    bid, offer = entry.decimal(132), entry.decimal(133)
    if offer < bid or (offer == bid and instrument.kind != "warrant"):
        raise Declined(_SPREAD, "OfferPx(133) must be above BidPx(132)")
    if instrument.max_quote_spread and (offer - bid) * 100 > bid * instrument.max_quote_spread:
        raise Declined(_SPREAD, f"The spread must not exceed {instrument.max_quote_spread} percent")


def _answer(
    session: Session, request: Message, fields: Mapping[int, str | None], status: int, refusal: Refusal | None = None
) -> None:
    """A QuoteStatusReport that has no quote on the market to describe."""
    body: list[Field] = [*fields.items(), (22, 4), (30, request[100]), (297, status)]
    session.send("AI", [*body, *_reason(300, refusal), crossed(refusal)] if refusal else body)


def _set_ack(quote_set: Fields, outcome: Quote | Refusal | None) -> list[Field]:
    """The table has the offer's OrderID and not the bid's."""
    refused = outcome if isinstance(outcome, Refusal) else None
    return [
        *_copy(quote_set, (302, 304, 295, 299, 48, 22, 132, 134, 133, 135, 55)),
        (20051, outcome.offer.order_id if isinstance(outcome, Quote) else None),
        *(_reason(368, refused) if refused else ()),
        (60, quote_set.get(60)),
        *([crossed(refused)] if refused else ()),
        (15, quote_set[15]),
    ]


def _reason(tag: int, refusal: Refusal) -> list[Field]:
    return [(tag, refusal.code if isinstance(refusal, Declined) else _OTHER), (10320, str(refusal))]


def _copy(source: Fields, tags: Sequence[int]) -> list[Field]:
    return [(tag, source.get(tag)) for tag in tags]
