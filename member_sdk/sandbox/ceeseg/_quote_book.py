"""The quotes that are on the market: one for each desk and instrument, each a pair of orders in the book."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from member_sdk.sandbox._gateway import Field, Session
from member_sdk.sandbox._trading import ZERO, Order, Status
from member_sdk.sandbox.ceeseg._statistics import Print
from member_sdk.sandbox.ceeseg._venue import Venue

# QuoteStatus(297)
ACCEPTED, REJECTED, NOT_FOUND, PENDING, ACTIVE, CANCELLED = 0, 5, 9, 10, 16, 17

_QUOTE_TYPES = {"1": "tradable", "4": "price_without_turnover", "5": "matching"}


class Leg(Order):
    """One side of a quote."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class QuoteRecord:
    """A snapshot of a quote, from the venue's own records. The sizes are those that have not traded yet."""

    quote_id: str
    member: str
    instrument: str
    kind: str
    """One of "tradable", "price_without_turnover" and "matching"."""
    bid: Decimal
    bid_size: Decimal
    offer: Decimal
    offer_size: Decimal


@dataclass(frozen=True, eq=False, slots=True)
class Quote:
    session: Session
    bid: Leg
    offer: Leg

    @property
    def fields(self) -> Mapping[int, str]:
        return self.bid.echo

    @property
    def legs(self) -> tuple[Leg, Leg]:
        return self.bid, self.offer

    @property
    def indicative(self) -> bool:
        """Whether it is a price without turnover, which stays out of the book."""
        return self.fields.get(537) == "4"

    def report(self, status: int, *, to: Session | None = None, about: Mapping[int, str | None] | None = None) -> None:
        """Send a QuoteStatusReport. `about` holds the identifiers of the request that it answers."""
        fields = {**self.fields, 649: None, **(about or {})}
        body: list[Field] = [
            *((tag, fields.get(tag)) for tag in (649, 117, 537)),
            (30, fields[100]),
            *((tag, fields.get(tag)) for tag in (48, 22, 18, 28743)),
            *((132, self.bid.terms.price), (134, self.bid.leaves), (20050, self.bid.order_id)),
            *((133, self.offer.terms.price), (135, self.offer.leaves), (20051, self.offer.order_id)),
            (297, status),
            (28744, fields.get(28744)),
        ]
        (to or self.session).send("AI", body)

    def record(self) -> QuoteRecord:
        fields, kind = self.fields, _QUOTE_TYPES[self.fields.get(537, "1")]
        sides = Decimal(fields[132]), self.bid.leaves, Decimal(fields[133]), self.offer.leaves
        return QuoteRecord(fields[117], self.session.comp_id, self.bid.instrument, kind, *sides)


class QuoteBook:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._exchange = venue.exchange
        self._quotes: dict[tuple[tuple[str, str], str], Quote] = {}

    def __iter__(self) -> Iterator[Quote]:
        return iter(list(self._quotes.values()))

    def of(self, member: str, isin: str) -> Quote | None:
        return self._quotes.get((self._venue.members[member].desk, isin))

    def place(self, quote: Quote) -> None:
        """Put a quote on the market in place of its desk's last one."""
        bid, offer, isin = quote.bid, quote.offer, quote.bid.instrument
        if previous := self.of(bid.member, isin):
            self.take_off(previous)
        self._quotes[self._key(quote)] = quote
        if quote.indicative:
            if self._venue.instruments[isin].kind == "warrant":
                self._venue.statistics.add_price(isin, Print(Decimal(quote.fields[132]), ZERO, self._venue.now()))
                self._venue.on_book_change(isin)
            return
        self._exchange.trade(bid)
        book = self._exchange.books[isin]
        if bid.terms.price == offer.terms.price:
            book.discard(bid)  # or the offer would trade with it
        self._exchange.trade(offer)
        if bid.live and bid not in book:
            book.add(bid)

    def take_off(self, quote: Quote) -> None:
        self._quotes.pop(self._key(quote), None)
        for leg in quote.legs:
            self._exchange.end(leg, Status.CANCELLED)

    def remove(
        self, *, report: bool, session: Session | None = None, market: str | None = None, isin: str | None = None
    ) -> None:
        """Take off all the quotes that fit, with a report for each or in silence."""
        for quote in self:
            if (
                session in (None, quote.session)
                and market in (None, quote.fields[100])
                and isin in (None, quote.fields[48])
            ):
                self.take_off(quote)
                if report:
                    quote.report(CANCELLED)

    def reset_market(self, mic: str) -> None:
        """Remove what a market reset does: its quotes, and its orders that are not persistent."""
        self.remove(market=mic, report=True)
        for order in self._exchange.live_orders():
            if order.echo[100] == mic and not self._venue.members[order.member].persistent:
                self._venue.cancel(order)

    def report_sizes(self, leg: Order) -> None:
        """Tell the owner what is left after a fill, unless the leg's quote has since been replaced."""
        if (quote := self.of(leg.member, leg.instrument)) and leg in quote.legs:
            quote.report(ACTIVE)
            if not (quote.bid.live or quote.offer.live):
                self._quotes.pop(self._key(quote), None)

    def _key(self, quote: Quote) -> tuple[tuple[str, str], str]:
        return self._venue.members[quote.session.comp_id].desk, quote.bid.instrument
