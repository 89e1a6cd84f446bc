"""One instrument's resting orders, ranked by price and then by time."""

from bisect import insort
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from member_sdk.sandbox._trading.orders import Order, Side

_MARKET = Decimal("-Infinity")


class Match(NamedTuple):
    resting: Order
    price: Decimal
    quantity: Decimal


class Book:
    """Says who would trade with whom, and at what price. Executing that is the exchange's job."""

    def __init__(self) -> None:
        self.last_price: Decimal | None = None
        self._sides = {Side.BUY: _Queue(), Side.SELL: _Queue()}

    def __contains__(self, order: Order) -> bool:
        return order in self._sides[order.side]

    def add(self, order: Order) -> None:
        """Put `order` behind all others at its price."""
        self._sides[order.side].add(order)

    def discard(self, order: Order) -> None:
        self._sides[order.side].discard(order)

    def matches(self, incoming: Order) -> list[Match]:
        """The trades that `incoming` would make now, in the order in which it would make them."""
        matches = []
        wanted = incoming.leaves
        for resting in self._sides[incoming.side.opposite]:
            price = self._price(resting, incoming.terms.price)
            if not wanted or price is None:
                break
            quantity = min(wanted, resting.leaves)
            matches.append(Match(resting, price, quantity))
            wanted -= quantity
        return matches

    def _price(self, resting: Order, limit: Decimal | None) -> Decimal | None:
        """The price at which `resting` trades with an incoming order of this limit, or None if it does not."""
        price, sign = resting.terms.price, resting.side.sign
        if price is not None:
            return price if limit is None or sign * price >= sign * limit else None
        # A resting market order names no price. It takes the last one traded, unless that would break the incoming
        # limit or be worse for the incoming order than a limit order that waits further back in the queue.
        behind = next((o.terms.price for o in self._sides[resting.side] if o.terms.price is not None), None)
        candidates = [price for price in (self.last_price, limit, behind) if price is not None]
        return max(candidates, key=lambda price: sign * price, default=None)


class _Queue:
    """One side of a book. Lower ranks trade first."""

    def __init__(self) -> None:
        self._ranks: list[Decimal] = []
        # Each level is a dict for the sake of its insertion order and of removal in constant time.
        self._levels: dict[Decimal, dict[Order, None]] = {}

    def __iter__(self) -> Iterator[Order]:
        for rank in self._ranks:
            yield from self._levels[rank]

    def __contains__(self, order: Order) -> bool:
        return order in self._levels.get(_rank(order), ())

    def add(self, order: Order) -> None:
        rank = _rank(order)
        if rank not in self._levels:
            self._levels[rank] = {}
            insort(self._ranks, rank)
        self._levels[rank][order] = None

    def discard(self, order: Order) -> None:
        if order not in self:
            return
        rank = _rank(order)
        del self._levels[rank][order]
        if not self._levels[rank]:
            del self._levels[rank]
            self._ranks.remove(rank)


def _rank(order: Order) -> Decimal:
    price = order.terms.price
    return _MARKET if price is None else -order.side.sign * price
