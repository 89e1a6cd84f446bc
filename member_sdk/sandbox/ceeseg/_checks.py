"""The trading system's checks on an order or a quote, beyond its own terms."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal

from member_sdk.sandbox._gateway import Message
from member_sdk.sandbox._trading import Order, Refusal
from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._requests import PARTIES, check_short_codes
from member_sdk.sandbox.ceeseg._venue import Venue


class Checks:
    def __init__(self, venue: Venue) -> None:
        self.max_value: Decimal | None = None
        self.max_quantity: Decimal | None = None
        self.max_deviation: Decimal | None = None
        self.short_codes_required = False
        self._venue = venue

    def parties(self, request: Message) -> None:
        check_short_codes(request)
        roles = {party[452] for party in request.group(PARTIES)}
        if self.short_codes_required and "12" not in roles:
            raise Refusal("The executing trader's short code, PartyRole(452)=12, is required")
        if self.short_codes_required and request.get(528) == "A" and "3" not in roles:
            raise Refusal("An agency order needs the client's short code, PartyRole(452)=3")

    def size(self, request: Message, instrument: Instrument, quantity: Decimal, price: Decimal | None) -> None:
        """The value and volume checks, unless SkipCheck(28743) waives them."""
        price = price or self._venue.statistics.reference_price(instrument.isin)
        skipped = request.get(28743)
        if (
            self.max_value
            and price
            and skipped not in ("1", "3")
            and instrument.value(price, quantity) > self.max_value
        ):
            raise Refusal(f"Order value limit of {self.max_value} exceeded")
        if self.max_quantity and skipped not in ("2", "3") and quantity > self.max_quantity:
            raise Refusal(f"Order quantity limit of {self.max_quantity} exceeded")

    def price(self, request: Message, instrument: Instrument, price: Decimal | None) -> None:
        """The price reasonability check, unless ExecInst(18) waives it."""
        reference = self._venue.statistics.reference_price(instrument.isin)
        if not (self.max_deviation and price and reference) or 18 in request:
            return
        if abs(price - reference) * 100 > reference * self.max_deviation:
            raise Refusal(f"Price reasonability check failed: {price} is too far from {reference}")

    def self_matches(self, order: Order, leaving: Collection[Order] = ()) -> bool:
        """Whether the order would now trade with one of its own firm's that has the same MatchInstCrossID.

        `leaving` are the orders that it replaces, which are still in the book.
        """
        if (key := self._cross_id(order)) is None:
            return False
        reach = order.terms.quantity + sum(other.leaves for other in leaving)
        wanted = order.leaves
        for match in self._venue.exchange.matches(replace(order, terms=replace(order.terms, quantity=reach))):
            if wanted > 0 and match.resting not in leaving:
                if self._cross_id(match.resting) == key:
                    return True
                wanted -= match.quantity
        return False

    def _cross_id(self, order: Order) -> tuple[str, int] | None:
        number = int(order.echo.get(28744, 0))
        return (self._venue.members[order.member].firm, number) if number else None
