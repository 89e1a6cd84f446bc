"""One instrument's resting orders, ranked by price and then by time."""

from bisect import insort
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from random import Random
from typing import NamedTuple

from member_sdk.sandbox._trading.orders import ZERO, Order, Side
from member_sdk.sandbox._trading.trades import Item

_MARKET = Decimal("-Infinity")


class Match(NamedTuple):
    resting: Order
    price: Decimal
    quantity: Decimal
    refill: Decimal | None = None
    """The next peak of an iceberg whose peak this match uses up."""


class Level(NamedTuple):
    """What the public sees at one price. Market orders have none."""

    price: Decimal | None
    quantity: Decimal
    orders: int | None


class Book:
    """Says who would trade with whom, and at what price. Executing that is the exchange's job.

    In a book `by_yield` every price is a yield, so the lowest bid and the highest offer are the best.
    """

    def __init__(self, *, by_yield: bool = False) -> None:
        self.by_yield = by_yield
        self.last_price: Decimal | None = None
        self.continuous = True
        """Whether incoming orders match. While they do not, as in an auction's call, the book may be crossed."""
        self.stops: dict[Order, None] = {}
        """The orders that wait for their stop price, oldest first."""
        self._sides = {side: _Queue(self.sign(side)) for side in Side}

    def __contains__(self, order: Order) -> bool:
        return order in self._sides[order.side]

    def sign(self, side: Side) -> int:
        """1 if a higher number is the keener limit on this side, and -1 if a lower one is."""
        return -side.sign if self.by_yield else side.sign

    def allows(self, order: Order, price: Decimal) -> bool:
        """Whether `price` is within the order's limit."""
        limit = order.terms.price
        return limit is None or (price <= limit if self._sides[order.side].sign > 0 else price >= limit)

    def add(self, order: Order) -> None:
        """Put `order` behind all others at its price."""
        self._sides[order.side].add(order)

    def discard(self, order: Order) -> None:
        self._sides[order.side].discard(order)

    def queue(self, side: Side) -> Iterator[Order]:
        """One side's orders, in the order in which they trade."""
        return (order for level in self._ranked(side) for order in level)

    def levels(self, side: Side) -> Iterator[Level]:
        for orders in self._sides[side]:
            yield Level(next(iter(orders)).terms.price, sum((order.visible for order in orders), ZERO), len(orders))

    def best(self, side: Side) -> Decimal | None:
        """The keenest limit on one side."""
        return next((order.terms.price for order in self.queue(side) if order.terms.price is not None), None)

    def matches(self, incoming: Order, random: Random) -> list[Match]:
        """The trades that `incoming` would make now, in the order in which it would make them."""
        matches: list[Match] = []
        wanted = incoming.leaves
        for level in self._ranked(incoming.side.opposite):
            price = self._price(next(iter(level)), incoming) if wanted else None
            if price is None:
                break
            for match in _share(level, price, wanted, random):
                matches.append(match)
                wanted -= match.quantity
        return matches if incoming.leaves - wanted >= incoming.least else []

    def note_trade(self, price: Decimal, items: list[Item]) -> None:
        self.last_price = price

    def note_change(self) -> None:
        """An order has come, gone or changed."""

    def _ranked(self, side: Side) -> Iterator[dict[Order, None]]:
        """One side's levels, in the order in which they trade."""
        return iter(self._sides[side])

    def _price(self, resting: Order, incoming: Order) -> Decimal | None:
        """The price at which these two trade, or None if they do not."""
        if (price := resting.terms.price) is not None:
            return price if self.allows(incoming, price) else None
        # A resting market order names no price. It takes the last one traded, unless that would break the incoming
        # limit or be worse for the incoming order than a limit order that waits further back in the queue.
        candidates = (self.last_price, incoming.terms.price, self.best(resting.side))
        sign = self.sign(resting.side)
        return max((price for price in candidates if price is not None), key=lambda price: sign * price, default=None)


def _share(level: dict[Order, None], price: Decimal, wanted: Decimal, random: Random) -> Iterator[Match]:
    """Share `wanted` among one level's orders. An iceberg's new peak queues behind the rest."""
    refilled: deque[tuple[Order, Decimal, Decimal]] = deque()
    fresh = (
        (order, order.visible, order.leaves) for order in level if order.least <= wanted
    )  # lazily, as `wanted` falls
    while wanted and (turn := next(fresh, None) or (refilled.popleft() if refilled else None)):
        order, visible, leaves = turn
        if leaves == order.leaves:
            visible = max(visible, order.least)  # a peak that is below the order's minimum would never trade
        quantity, refill = min(wanted, visible), None
        if quantity == visible < leaves:
            refill = min(order.terms.next_peak(random), leaves - quantity)
            refilled.append((order, refill, leaves - quantity))
        wanted -= quantity
        yield Match(order, price, quantity, refill)


class _Queue:
    """One side of a book, level by level. Lower ranks trade first."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self._ranks: list[Decimal] = []
        # Each level is a dict for the sake of its insertion order and of removal in constant time.
        self._levels: dict[Decimal, dict[Order, None]] = {}

    def __iter__(self) -> Iterator[dict[Order, None]]:
        return map(self._levels.__getitem__, self._ranks)

    def __bool__(self) -> bool:
        return bool(self._ranks)

    def __contains__(self, order: Order) -> bool:
        return order in self._levels.get(self._rank(order), ())

    def add(self, order: Order) -> None:
        rank = self._rank(order)
        if rank not in self._levels:
            self._levels[rank] = {}
            insort(self._ranks, rank)
        self._levels[rank][order] = None

    def discard(self, order: Order) -> None:
        if order not in self:
            return
        rank = self._rank(order)
        del self._levels[rank][order]
        if not self._levels[rank]:
            del self._levels[rank]
            self._ranks.remove(rank)

    def _rank(self, order: Order) -> Decimal:
        price = order.terms.price
        return _MARKET if price is None else -self.sign * price
