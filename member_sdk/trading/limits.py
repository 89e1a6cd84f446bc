"""The `limits` of a trading client's config, or of one of its strategies."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from member_sdk.fix.validation import plain
from member_sdk.fix.values import Price, Text, to_decimal

OTHERS = "*"


def _not_negative(value: object) -> Decimal:
    if (number := to_decimal(value)) < 0:
        raise ValueError(f"must not be negative, as {number} is")
    return number


def _for_all(value: Any) -> Any:
    return value if value is None or isinstance(value, Mapping) else {OTHERS: value}


def _fraction(value: Decimal) -> Decimal:
    if value >= 1:
        raise ValueError(f"is a fraction, such as 0.05 for five percent, so it cannot be {value}")
    return value


_Amount = Annotated[Decimal, PlainValidator(_not_negative)]
_ByInstrument = Annotated[dict[Text, _Amount] | None, BeforeValidator(_for_all)]
_Count = Annotated[int, Field(ge=0, strict=True), BeforeValidator(lambda count: plain("a count", count))]


class Limits(BaseModel):
    """What a client refuses to send. Each limit is off unless set.

    The three amounts take one number, or a number by instrument with "*" for the rest. An instrument that such a table
    does not cover is refused.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    max_quantity: _ByInstrument = None
    """Of one order."""
    max_value: _ByInstrument = None
    """Of one order: quantity times price, in the order's currency."""
    max_position: _ByInstrument = None
    """Long or short, if every working and unresolved order on that side were filled."""
    max_open_orders: _Count | None = None
    max_orders_per_second: _Count | None = None
    """New orders and replaces. Unlike `max_rate`, it refuses instead of waiting."""
    price_collar: Annotated[Price, AfterValidator(_fraction)] | None = None
    """How far a price may be from the instrument's reference price, as a fraction of it."""
    reference_prices: dict[Text, Price] = Field(default_factory=dict)
    instruments: frozenset[Text] | None = None
    """The only ones that may be traded."""
