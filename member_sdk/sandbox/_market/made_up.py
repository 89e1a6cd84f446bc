"""A made-up market. Orders join, leave and trade at random, and prices move as levels are used up and filled in."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from random import Random

from member_sdk.sandbox._market.snapshot import Ladder, Snapshot

DEPTH = 10
_BID, _OFFER = 1, -1
_TRADES, _SWEEPS = 0.3, 0.25
"""The share of events that are trades, and the share of trades that use up a level and may go on to the next."""


def random_books(
    prices: Mapping[str, Decimal], lots: Mapping[str, Decimal], seed: int, start: int, rate: float
) -> Iterator[Snapshot]:
    """Each instrument's book around its price at `start`, and then without end `rate` changes a second to each."""
    dice, now = Random(seed), start
    books = [_Book(name, price, lots.get(name, Decimal(1)), dice) for name, price in prices.items()]
    yield from (book.snapshot(now) for book in books)
    while books:
        now += 1000 * (1 + int(1000 * dice.expovariate(rate * len(books))))
        book = dice.choice(books)
        book.change()
        yield book.snapshot(now)


class _Book:
    """Prices are whole numbers of a step, and sizes whole numbers of ten lots."""

    def __init__(self, name: str, price: Decimal, lot: Decimal, dice: Random) -> None:
        self._name, self._dice, self._unit = name, dice, 10 * lot
        # A power of ten near 0.05% of the price is on the tick of any table that the sandboxes have.
        self._step = Decimal(10) ** (price / 500).adjusted()
        middle = int(price / self._step)
        self._sides = {side: {middle - side: self._size()} for side in (_BID, _OFFER)}
        self._last: tuple[Decimal | None, Decimal | None] = None, None
        self._volume = Decimal(0)
        self._deepen()

    def change(self) -> None:
        side, roll = self._dice.choice((_BID, _OFFER)), self._dice.random()
        levels, spread = self._sides[side], self._best(_OFFER) - self._best(_BID)
        if roll < _TRADES and self._best(_BID) > 10 * DEPTH:  # which keeps every price above zero
            self._trade(side)
        elif spread > 1 and roll > 1 - 0.12 * spread:
            levels[self._best(side) + side * self._dice.randint(1, min(spread - 1, 3))] = self._size()
        else:
            price = self._ranked(side)[min(int(self._dice.expovariate(0.4)), DEPTH - 1)]
            levels[price] = self._size() if roll < 0.5 else (levels[price] + self._size() + 1) // 2
        self._deepen()

    def snapshot(self, time: int) -> Snapshot:
        return Snapshot.of(time, self._name, self._ladder(_BID), self._ladder(_OFFER), *self._last, self._volume)

    def _trade(self, side: int) -> None:
        levels = self._sides[side]
        for price in self._ranked(side)[:4]:
            goes_on = self._dice.random() < _SWEEPS
            size = levels[price] if goes_on else min(levels[price], self._dice.randint(1, 40))
            levels[price] -= size
            if not levels[price]:
                del levels[price]
            self._last = price * self._step, size * self._unit
            self._volume += size * self._unit
            if not goes_on:
                return

    def _deepen(self) -> None:
        for side, levels in self._sides.items():
            ranked = self._ranked(side)
            for price in ranked[DEPTH:]:
                del levels[price]
            for beyond in range(1, DEPTH - len(ranked) + 1):
                levels[ranked[-1] - side * beyond] = self._size()

    def _ladder(self, side: int) -> Ladder:
        sizes = ((price, self._sides[side][price]) for price in self._ranked(side))
        return tuple([(price * self._step, size * self._unit, 1 + size // 30) for price, size in sizes])

    def _ranked(self, side: int) -> list[int]:
        return sorted(self._sides[side], reverse=side == _BID)

    def _best(self, side: int) -> int:
        return max(self._sides[side]) if side == _BID else min(self._sides[side])

    def _size(self) -> int:
        return self._dice.randint(5, 120)
