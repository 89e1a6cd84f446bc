"""The `limits` of a trading client's config, or of one of its strategies."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    StrictBool,
    TypeAdapter,
    model_validator,
)

from member_sdk.fix.validation import plain
from member_sdk.fix.values import Currency, Price, Quantity, Text, to_decimal

OTHERS = "*"
IN_MONEY = ("max_gross_value", "max_loss")
"""The limits that are amounts by currency."""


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


def _by_currency(value: Any) -> Any:
    if value is None or not isinstance(value, Mapping):
        return None if value is None else _not_negative(value)
    return _table(Currency, _Amount).validate_python(value)


def _lots(value: Any) -> Any:
    return value if isinstance(value, bool) else _table(Text, Quantity).validate_python(_for_all(value))


@cache
def _table(key: Any, value: Any) -> TypeAdapter[Any]:
    """Unlike a union, it words an error for the one form that was meant."""
    return TypeAdapter(dict[key, value])


_Amount = Annotated[Decimal, PlainValidator(_not_negative)]
_ByInstrument = Annotated[dict[Text, _Amount] | None, BeforeValidator(_for_all)]
_Count = Annotated[int, Field(ge=0, strict=True), BeforeValidator(lambda count: plain("a count", count))]
_Money = Annotated[Decimal | dict[str, Decimal] | None, BeforeValidator(_by_currency)]


class Executions(BaseModel):
    """So many fills within so many seconds."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    count: Annotated[_Count, Field(le=1_000_000)]
    seconds: Annotated[float, Field(gt=0, le=86_400, strict=True)]

    @model_validator(mode="before")
    @classmethod
    def _has_period(cls, value: Any) -> Any:
        if not isinstance(value, Mapping | cls):
            raise ValueError("needs a count and a period, such as { count = 100, seconds = 60 }")
        return value

    def __str__(self) -> str:
        return f"{self.count} in {self.seconds:g} s"


class Limits(BaseModel):
    """What a client refuses to send. Each limit is off unless set.

    The first three take one number, or a number by instrument with "*" for the rest. `max_gross_value` and `max_loss`
    take an amount by currency, or one number in the config's `currency`. What a table does not cover is refused.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    max_quantity: _ByInstrument = None
    """Of one order."""
    max_value: _ByInstrument = None
    """Of one order: quantity times price, in the order's currency."""
    max_position: _ByInstrument = None
    """Long or short, if every working and unresolved order on that side were filled."""
    max_gross_value: _Money = None
    """Of all positions, long and short, and of all working orders but those that only close a position."""
    max_loss: _Money = None
    """The fall in P&L since the venue day's first mark. A larger one halts."""
    max_executions: Executions | None = None
    """One fill more within the period halts."""
    max_open_orders: _Count | None = None
    max_orders_per_second: _Count | None = None
    """New orders and replaces. Unlike `max_rate`, it refuses instead of waiting."""
    price_collar: Annotated[Price, AfterValidator(_fraction)] | None = None
    """How far a price may be from the instrument's reference price or live mid, as a fraction of that."""
    collar_around: Literal["reference", "mid"] = "reference"
    reference_prices: dict[Text, Price] = Field(default_factory=dict)
    instruments: frozenset[Text] | None = None
    """The only ones that may be traded."""
    no_self_trade: StrictBool = False
    """Whether to refuse an order or quote that would cross one of the session's own, whichever strategy's that is."""
    round_lots: Annotated[bool | dict[str, Decimal], BeforeValidator(_lots)] = False
    """True refuses an odd lot by the venue's list of instruments. A number, or a table by instrument, gives the lot."""

    @model_validator(mode="after")
    def _has_collar(self) -> Self:
        if self.collar_around == "mid" and self.price_collar is None:
            raise ValueError("collar_around: needs a price_collar")
        return self
