"""The fill model: how members' orders trade with a market that is known only from a series of its books.

- An incoming order takes the levels of the latest book. What it took stays gone until that level grows again.
- A resting order joins the back of its level. It moves up by the trades at its price, and when the level shrinks below
  what is ahead of it.
- It fills at its own price: from the trades that reach it in the queue, from those at a price beyond its own, and from
  opposite orders that reach its price. It never gets more than the market traded or offered.

The series itself never reacts to a member's order.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import takewhile
from operator import gt, lt
from random import Random
from typing import NamedTuple, cast

from member_sdk.sandbox._market import Ladder, Rung, Snapshot
from member_sdk.sandbox._trading.book import Book, Level, Match
from member_sdk.sandbox._trading.orders import ZERO, Order, Side, Terms
from member_sdk.sandbox._trading.trades import Item

_UNKNOWN = Decimal("Infinity")
"""What is ahead of an order that rests deeper than the data shows."""
_BUY, _SELL = Side


class Traded(NamedTuple):
    """What the market has traded between two snapshots."""

    price: Decimal
    size: Decimal
    """Of the last trade."""
    volume: Decimal
    """Of them all."""


class Hit(NamedTuple):
    order: Order
    quantity: Decimal
    price: Decimal


class _Outside(Order):
    """A part of a level of the outside market. It exists only while an incoming order is being matched."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Imprint:
    """What members have added to one side of a book, and taken from it. It makes a snapshot the public view."""

    is_bids: bool
    own: Ladder
    taken: dict[Decimal, Decimal]
    is_better: Callable[[Decimal, Decimal], bool]

    def ladder(self, snapshot: Snapshot) -> Ladder:
        return self._with_own(_less(snapshot.bids if self.is_bids else snapshot.offers, self.taken))

    def best(self, snapshot: Snapshot) -> Rung | None:
        outside = snapshot.bid if self.is_bids else snapshot.offer
        if self.taken or outside is None:
            return next(iter(self.ladder(snapshot)), None)
        if not self.own:
            return outside
        price = self.own[0][0]
        return outside if price is not None and self.is_better(outside[0], price) else self._with_own((outside,))[0]

    def _with_own(self, outside: Ladder) -> Ladder:
        levels, place = [*outside], 0
        for price, size, orders in self.own:
            while price is not None and place < len(levels) and self.is_better(levels[place][0], price):
                place += 1
            if price is not None and place < len(levels) and levels[place][0] == price:
                _, others, count = levels[place]
                levels[place] = price, others + size, count and count + (orders or 0)
            else:
                levels.insert(place, (price, size, orders))
            place += 1
        return tuple(levels)


UNTOUCHED = Imprint(True, (), {}, gt), Imprint(False, (), {}, lt)
"""The imprints on the bids and the offers of a book that members have left as it is."""


class OutsideBook(Book):
    """Members' orders, with the outside market's levels around them."""

    def __init__(self, instrument: str) -> None:
        super().__init__()
        self.snapshot = Snapshot.of(0, instrument, (), ())
        self.counted = self.snapshot
        """The latest snapshot that had a volume. Some data leaves it empty while nothing trades."""
        self._imprints: tuple[Imprint, Imprint] | None = None
        """Until an order or what was taken changes."""
        self.is_touched = False
        """False if no member has an order here, and nothing that one took is still gone."""
        self._ahead: dict[Order, Decimal] = {}
        """For each resting order, how much of the outside level at its price trades first."""
        self._taken: dict[Side, dict[Decimal, Decimal]] = {_BUY: {}, _SELL: {}}

    def add(self, order: Order) -> None:
        super().add(order)
        self.is_touched, self._imprints = True, None
        size = ZERO if order.terms.price is None else self._size_at(order.side, order.terms.price)
        self._ahead[order] = size if self._best(order.side) else ZERO

    def discard(self, order: Order) -> None:
        super().discard(order)
        self._ahead.pop(order, None)
        self._imprints = None

    def note_change(self) -> None:
        self._imprints = None

    def levels(self, side: Side) -> Iterator[Level]:
        shown = self.imprints()[side is _SELL].ladder(self.snapshot)
        return (Level(price, Decimal(size), orders) for price, size, orders in shown)

    def imprints(self) -> tuple[Imprint, Imprint]:
        if self._imprints is None:
            self._imprints = self._imprint(_BUY), self._imprint(_SELL)
        return self._imprints

    def _imprint(self, side: Side) -> Imprint:
        if not (self._sides[side] or self._taken[side]):
            return UNTOUCHED[side is _SELL]
        own = cast(Ladder, tuple(super().levels(side)))
        return Imprint(side is _BUY, own, self._taken[side].copy(), gt if side is _BUY else lt)

    def matches(self, incoming: Order, random: Random) -> list[Match]:
        side = incoming.side.opposite
        if not self._sides[side] and not ((best := self._best(side)) and self.allows(incoming, best[0])):
            return []  # as for most orders, which spares ranking the other side
        return super().matches(incoming, random)

    def note_trade(self, price: Decimal, items: list[Item]) -> None:
        super().note_trade(price, items)
        for buy, sell, quantity in items:
            for order in buy, sell:
                if isinstance(order, _Outside) and order.terms.price is not None:
                    self._take(order.side, order.terms.price, quantity)

    def advance(self, snapshot: Snapshot) -> Traded | None:
        """Take the next snapshot, and return what has traded since the last. Call `hits` and `move_up` next."""
        before, self.snapshot = self.snapshot, snapshot
        if self.is_touched:
            if self._taken[_BUY] or self._taken[_SELL]:
                self._restore(before)
            self.is_touched = bool(self._ahead or self._taken[_BUY] or self._taken[_SELL])
        if snapshot.volume is not None:
            before, self.counted = self.counted, snapshot
        return _traded(before, snapshot) if snapshot.last_price else None

    def _restore(self, before: Snapshot) -> None:
        """What members took from a level is back once that has grown or gone."""
        for side, taken in self._taken.items():
            if taken:
                old, new = ({at[0]: at[1] for at in _ladder(each, side)} for each in (before, self.snapshot))
                for price in [price for price in taken if not ZERO < new.get(price, ZERO) <= old.get(price, ZERO)]:
                    del taken[price]
                    self._imprints = None

    def end_day(self) -> None:
        """The outside book is empty until the next snapshot, and its volume starts again."""
        self.snapshot = self.snapshot._replace(bid=None, offer=None, sides=([()], [()]), row=0)
        self.counted = self.counted._replace(volume=None)

    def hits(self, traded: Traded | None) -> Iterable[Hit]:
        """The fills that the latest snapshot gives to resting orders. The caller makes each before it asks for more."""
        for order in self._ahead:
            opposite = self.snapshot.offer if order.side is _BUY else self.snapshot.bid
            if traded is not None or (opposite and self.allows(order, opposite[0])):
                return self._hits(traded)
        return ()

    def move_up(self) -> None:
        """No more can be ahead of an order than its level shows."""
        for order, ahead in self._ahead.items():
            price = order.terms.price
            if ahead and price is not None and (size := self._size_at(order.side, price)) < ahead:
                self._ahead[order] = size

    def _hits(self, traded: Traded | None) -> Iterator[Hit]:
        for side, opposite in (_BUY, self.snapshot.offer), (_SELL, self.snapshot.bid):
            if self.continuous and (queue := self._sides[side]):
                if traded is not None:
                    yield from self._hits_by_trades(self._reached(side, traded.price), traded)
                if opposite and queue and (orders := self._reached(side, opposite[0])) and not self._is_crossed():
                    yield from self._hits_by_orders(orders, side.opposite)

    def _reached(self, side: Side, price: Decimal) -> list[Order]:
        """The resting orders that would trade at this price, in their order."""
        orders: list[Order] = []
        for level in self._sides[side]:
            if not self.allows(next(iter(level)), price):
                break
            orders += level
        return orders

    def _hits_by_trades(self, orders: list[Order], traded: Traded) -> Iterator[Hit]:
        used = ZERO
        for order in orders:
            if order not in self._ahead:  # an earlier fill has set off a stop, which has taken it
                continue
            if order.terms.price == traded.price:
                reaching = traded.size - self._ahead[order]
                self._ahead[order] = max(-reaching, ZERO)
            else:
                reaching, self._ahead[order] = traded.volume, ZERO
            if (quantity := min(order.leaves, reaching - used)) > 0 and quantity >= order.least:
                used += quantity
                yield Hit(order, quantity, order.terms.price or traded.price)

    def _hits_by_orders(self, orders: list[Order], opposite: Side) -> Iterator[Hit]:
        for order in orders:
            within = [*takewhile(lambda at: self.allows(order, at[0]), self._left(opposite))]  # noqa: B023
            wanted = quantity = min(order.leaves, ZERO + sum(at[1] for at in within))
            if order in self._ahead and quantity > 0 and quantity >= order.least:
                for price, size, _ in within:
                    if taken := min(wanted, Decimal(size)):
                        self._take(opposite, price, taken)
                        wanted -= taken
                self._ahead[order] = ZERO
                yield Hit(order, quantity, order.terms.price or within[0][0])

    def _ranked(self, side: Side) -> Iterator[dict[Order, None]]:
        """Nothing trades with a crossed outside book: it is an auction's, whatever the phase says."""
        sizes = {} if self._is_crossed() else {at[0]: at[1] for at in self._left(side)}
        own = {next(iter(orders)).terms.price: orders for orders in self._sides[side]}
        if None in own:
            yield own[None]
        for price in sorted(sizes.keys() | filter(None, own), reverse=side is _BUY):
            level: list[Order] = []
            size, placed = sizes.get(price, ZERO), ZERO
            for order in (*own.get(price, ()), None):
                if (before := (size if order is None else min(self._ahead[order], size)) - placed) > 0:
                    level.append(_Outside(self.snapshot.instrument, side, Terms(before, price)))
                    placed += before
                if order is not None:
                    level.append(order)
            yield dict.fromkeys(level)

    def _take(self, side: Side, price: Decimal, quantity: Decimal) -> None:
        self.is_touched, self._imprints = True, None
        self._taken[side][price] = self._taken[side].get(price, ZERO) + quantity
        for order, ahead in self._ahead.items():
            if order.side is side and order.terms.price == price:
                self._ahead[order] = max(ahead - quantity, ZERO)

    def _best(self, side: Side) -> Rung | None:
        return self.snapshot.bid if side is _BUY else self.snapshot.offer

    def _left(self, side: Side) -> Ladder:
        """The outside levels, less what members took."""
        return _less(_ladder(self.snapshot, side), self._taken[side])

    def _size_at(self, side: Side, price: Decimal) -> Decimal:
        if (best := self._best(side)) is None:
            return _UNKNOWN
        is_better = gt if side is _BUY else lt
        for shown, size, _ in _ladder(self.snapshot, side) if is_better(best[0], price) else (best,):
            if not is_better(shown, price):
                return max(size - self._taken[side].get(price, ZERO), ZERO) if shown == price else ZERO
        return _UNKNOWN

    def _is_crossed(self) -> bool:
        bid, offer = self.snapshot.bid, self.snapshot.offer
        return bool(bid and offer and bid[0] >= offer[0])


def _ladder(snapshot: Snapshot, side: Side) -> Ladder:
    return snapshot.sides[side is _SELL][snapshot.row]


def _less(ladder: Ladder, taken: dict[Decimal, Decimal]) -> Ladder:
    if not taken:
        return ladder
    left = [
        (price, size - taken[price], orders) if price in taken else (price, size, orders)
        for price, size, orders in ladder
    ]
    return tuple([level for level in left if level[1] > 0])


def _traded(before: Snapshot, now: Snapshot) -> Traded | None:
    """A rise in the volume shows a trade. Without a volume, a change in the last trade does."""
    assert now.last_price is not None
    is_new = (now.last_price, now.last_size) != (before.last_price, before.last_size)
    if now.volume is None:
        return Traded(now.last_price, now.last_size, now.last_size) if is_new and now.last_size else None
    if before.volume is None or now.volume < before.volume:  # the data or a day begins here, or a trade was busted
        size = now.last_size or ZERO
        return Traded(now.last_price, size, size) if is_new and now.volume else None
    volume = now.volume - before.volume
    return Traded(now.last_price, min(now.last_size or volume, volume), volume) if volume else None
