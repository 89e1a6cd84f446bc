"""The prices at which the session's own orders and quotes could trade, for `no_self_trade`."""

from __future__ import annotations

from bisect import bisect_left, insort
from decimal import Decimal
from typing import NamedTuple

ANY_PRICE = Decimal("Infinity")


class Placing(NamedTuple):
    """Where and at what price something could trade. It is worked out only if a limit needs it."""

    market: str
    currency: str | None
    """None if it is the instrument's."""
    price: Decimal | None
    """What it is valued at. With None, that is the mark."""
    reach: Decimal | None = None
    """How far it reaches into the other side of the book: see `reach_of`. None if it is not for the book."""
    is_quote: bool = False


def reach_of(direction: int, limit: Decimal | None) -> Decimal:
    """A buy's limit, or minus a sell's. A buy and a sell cross if their reaches add up to zero or more."""
    return ANY_PRICE if limit is None else limit if direction > 0 else limit.copy_negate()


class OwnBook:
    def __init__(self) -> None:
        self._reaches: dict[tuple[str, str, int, bool], list[Decimal]] = {}
        """By instrument, market, direction and whether they are of quotes, in rising order."""

    def change(self, instrument: str, direction: int, placing: Placing, sign: int) -> None:
        """Add an order or one side of a quote, or with a `sign` of -1 take it out."""
        if placing.reach is None:
            return
        reaches = self._reaches.setdefault((instrument, placing.market, direction, placing.is_quote), [])
        if sign > 0:
            insort(reaches, placing.reach)
        else:
            del reaches[bisect_left(reaches, placing.reach)]

    def crossed(self, instrument: str, direction: int, placing: Placing) -> str | None:
        """Words for what of ours this would trade with. A quote replaces the last, so it can meet only orders."""
        if placing.reach is None:
            return None
        for is_quote in (False,) if placing.is_quote else (False, True):
            reaches = self._reaches.get((instrument, placing.market, -direction, is_quote))
            if reaches and placing.reach >= reaches[-1].copy_negate():
                price = "any price" if reaches[-1] == ANY_PRICE else reaches[-1].copy_abs()
                return f"{'quote' if is_quote else 'order'} to {'sell' if direction > 0 else 'buy'} at {price}"
        return None
