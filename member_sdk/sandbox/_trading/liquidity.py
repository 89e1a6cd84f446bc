"""The orders of the rest of the market, as a user describes them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

Number: TypeAlias = Decimal | int | float | str
Liquidity: TypeAlias = Mapping[str, Iterable[tuple[str, Number, Number]]]
"""For each instrument, resting orders as (side, quantity, price)."""

_LEVEL_SIZES = (500, 1000, 2000)


def ladder(*, bid: str, offer: str, step: str) -> list[tuple[str, Number, Number]]:
    """A few levels on each side, growing with their distance from the best bid and offer."""
    return [
        (side, quantity, Decimal(best) + direction * depth * Decimal(step))
        for side, best, direction in (("buy", bid, -1), ("sell", offer, 1))
        for depth, quantity in enumerate(_LEVEL_SIZES)
    ]


def positive(name: str, value: Number) -> Decimal:
    try:
        number = Decimal(str(value))  # by way of str, so that a float means what it looks like
    except InvalidOperation:
        number = None
    if number is None or not number.is_finite() or number <= 0:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return number
