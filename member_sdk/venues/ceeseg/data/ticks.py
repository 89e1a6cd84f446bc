"""Tick tables."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from member_sdk.fix.values import EXACT
from member_sdk.venues.ceeseg.data.messages import TickBand


@dataclass(init=False, eq=False)
class TickTable:
    """A band runs from its lower boundary up to the next band's, and the last has no end."""

    _lows: list[Decimal]
    _ticks: list[Decimal]

    def __init__(self, bands: list[tuple[Decimal, Decimal]]) -> None:
        self._lows, self._ticks = [low for low, _ in bands], [tick for _, tick in bands]

    @property
    def bands(self) -> list[tuple[Decimal, Decimal]]:
        """Each band's lower boundary and its tick."""
        return list(zip(self._lows, self._ticks, strict=True))

    def tick_at(self, price: Decimal) -> Decimal:
        return self._ticks[self._band(price)]

    def is_on_tick(self, price: Decimal) -> bool:
        return not EXACT.remainder(price, self.tick_at(price))

    def below(self, price: Decimal) -> Decimal | None:
        """The highest valid price that is not above `price`, if there is one."""
        for band in range(self._band(price), -1, -1):
            found = _floor(price, self._ticks[band])
            if self._band(found) > band:
                found = EXACT.subtract(found, self._ticks[band])
            if self._band(found) == band:
                return found if found > 0 else None
            price = self._lows[band]
        return None

    def above(self, price: Decimal) -> Decimal:
        """The lowest valid price that is not below `price`."""
        band = self._band(price)
        found = _floor(price, self._ticks[band])
        if found < price:
            found = EXACT.add(found, self._ticks[band])
        return found if self._band(found) == band else self.above(self._lows[band + 1])

    def _band(self, price: Decimal) -> int:
        return max(bisect_right(self._lows, price) - 1, 0)


def _floor(price: Decimal, tick: Decimal) -> Decimal:
    return EXACT.multiply(EXACT.divide_int(price, tick), tick)


@lru_cache(maxsize=256)  # a market's thousands of instruments share a few tables
def table_of(bands: tuple[TickBand, ...]) -> TickTable | None:
    if not bands or any(band.tick <= 0 for band in bands):
        return None
    return TickTable(sorted({band.low: band.tick for band in bands}.items()))
