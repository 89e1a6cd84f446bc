"""Trailing stops, which belong to the intelligent order processor ("IO") until they trigger."""

from dataclasses import dataclass, replace
from decimal import Decimal

from member_sdk.sandbox._gateway import Message
from member_sdk.sandbox._trading import Order, Refusal, Side, Terms
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._terms import STOP, STOP_LIMIT, prices
from member_sdk.sandbox.ceeseg._venue import Venue

_PERCENTAGE = "1"  # PriceType(423)


@dataclass(frozen=True, slots=True)
class Trail:
    """How far the stop stays from the last price, and the limit from the stop. Both lie away from the market."""

    stop_offset: Decimal
    limit_offset: Decimal | None
    in_percent: bool

    def applied(self, terms: Terms, side: Side, instrument: Instrument, last: Decimal) -> Terms:
        unit, up = side.sign * (last / 100 if self.in_percent else 1), side is Side.BUY
        stop = instrument.round(last + unit * self.stop_offset, up=up)
        limit = None if self.limit_offset is None else instrument.round(stop + unit * self.limit_offset, up=not up)
        return replace(terms, stop=stop, price=limit)


class TrailingStops:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._trails: dict[Order, Trail] = {}

    def __contains__(self, order: Order) -> bool:
        return order in self._trails

    def read(self, request: Message, side: Side, terms: Terms) -> tuple[Trail, Terms]:
        """A request's offsets, and its terms with the first prices that follow from them."""
        if request[40] not in (STOP, STOP_LIMIT):
            raise Refusal("A trailing stop must have OrdType(40) 3 or 4")
        limit_offset = request.decimal(44) if 44 in request else None
        trail = Trail(request.decimal(99), limit_offset, request[423] == _PERCENTAGE)
        if trail.stop_offset <= 0 or (limit_offset or 0) < 0:
            raise Refusal("The offset in StopPx(99) must be positive, and that in Price(44) not negative")
        if (last := self._venue.statistics.reference_price(request[48])) is None:
            raise Refusal(f"{request[48]} has no price to trail")
        if trail.stop_offset + (limit_offset or 0) >= (100 if trail.in_percent else last):
            raise Refusal("StopPx(99) and Price(44) of a trailing stop are offsets, and must be less than the price")
        return trail, trail.applied(terms, side, self._venue.instruments[request[48]], last)

    def add(self, order: Order, trail: Trail) -> None:
        self._trails[order] = trail

    def release(self, order: Order) -> None:
        self._trails.pop(order, None)

    def follow(self, isin: str, price: Decimal) -> list[Order]:
        """Move each stop after the price, if that has moved away from it. Returns the orders that have moved."""
        moved = []
        instrument = self._venue.instruments[isin]
        for order in list(self._venue.exchange.books[isin].stops):
            if trail := self._trails.get(order):
                terms = trail.applied(order.terms, order.side, instrument, price)
                if terms.stop and order.terms.stop and order.side.sign * (terms.stop - order.terms.stop) < 0:
                    order.terms, order.echo = terms, {**order.echo, **prices(terms)}
                    order.last_action = self._venue.now()
                    moved.append(order)
        return moved
