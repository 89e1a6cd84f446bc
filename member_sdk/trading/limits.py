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
    """The value of `max_executions`: at most `count` fills within any `seconds`."""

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
    """Risk limits, which the client checks before it sends an order. Each limit is off unless you set it.

    `max_quantity`, `max_value` and `max_position` take one number, or a table by instrument with "*" for all others.
    `max_gross_value` and `max_loss` take a table by currency, or one number in the config's `currency`. The client
    refuses an instrument or currency that a table does not cover.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    max_quantity: _ByInstrument = None
    """The largest quantity of one order."""
    max_value: _ByInstrument = None
    """The largest value of one order: quantity times price, in the order's currency."""
    max_position: _ByInstrument = None
    """The largest position, long or short, if every open and unresolved order on that side were filled."""
    max_gross_value: _Money = None
    """The largest total value of long and short positions and open orders. Closing orders do not count."""
    max_loss: _Money = None
    """The largest fall in P&L since the first mark of the venue's day. A larger fall halts trading."""
    max_executions: Executions | None = None
    """The most fills within a period. One more halts trading."""
    max_open_orders: _Count | None = None
    """The most orders that may be open at once."""
    max_orders_per_second: _Count | None = None
    """The most new orders and replaces in any second. The client refuses more, whereas `max_rate` queues them."""
    price_collar: Annotated[Price, AfterValidator(_fraction)] | None = None
    """How far a price may be from the reference price or the live mid, as a fraction: 0.05 is 5%."""
    collar_around: Literal["reference", "mid"] = "reference"
    """Whether `price_collar` is measured from the reference price, or from the mid of a subscribed book."""
    reference_prices: dict[Text, Price] = Field(default_factory=dict)
    """Each instrument's reference price. `set_reference_price` overrides one for the day."""
    instruments: frozenset[Text] | None = None
    """The only instruments that may be traded."""
    no_self_trade: StrictBool = False
    """Whether to refuse an order or quote that would trade with another of this session's, from any strategy."""
    round_lots: Annotated[bool | dict[str, Decimal], BeforeValidator(_lots)] = False
    """Refuse odd lots. True uses the venue's lot sizes; or give one lot size, or a table by instrument."""

    @model_validator(mode="after")
    def _has_collar(self) -> Self:
        if self.collar_around == "mid" and self.price_collar is None:
            raise ValueError("collar_around: needs a price_collar")
        return self
