"""What a user may choose for an order, and which choices go together."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Self, TypedDict

from pydantic import Field, PlainValidator, StrictBool, model_validator

from member_sdk.fix.codes import Side
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.model import Frozen
from member_sdk.fix.values import Currency, Date, Number, Price, Quantity, Text, to_decimal
from member_sdk.trading.messages import OrderType, TimeInForce, check_validity, one_of
from member_sdk.venues.ceeseg.codes import Capacity, Market, Restriction, SelfMatchId
from member_sdk.venues.ceeseg.messages import Attribute, Party
from member_sdk.venues.ceeseg.orders import messages
from member_sdk.venues.ceeseg.orders.messages import TradingSession

DIRECT_ACCESS = 5
_RANDOM_PEAK, _IGNORE_PRICE_CHECK = "3", "c"

_RESTING = (TimeInForce.DAY, TimeInForce.GTC, TimeInForce.GTD)
IMMEDIATE = (TimeInForce.IOC, TimeInForce.FOK)
STOPS = (OrderType.STOP, OrderType.STOP_LIMIT)
PRICED = (OrderType.LIMIT, OrderType.STOP_LIMIT)
_TYPES = (OrderType.MARKET, OrderType.LIMIT, *STOPS, OrderType.MARKET_TO_LIMIT)

# Appendix A: by kind of order, its validities and whether it takes a trading restriction.
_COMBINATIONS = {
    "market": ((*_RESTING, *IMMEDIATE), True),
    "limit": ((*_RESTING, *IMMEDIATE, TimeInForce.BOC), True),
    "one-cancels-other": ((*_RESTING, *IMMEDIATE), True),
    "market_to_limit": ((*_RESTING, *IMMEDIATE), False),
    "stop": (_RESTING, False),
    "stop_limit": (_RESTING, False),
    "trailing stop": (_RESTING, False),
    "iceberg": (_RESTING, False),
}


class CeesegOptions(TypedDict, total=False):
    """What an order may set besides its price. Where the config has the same key, that is the default."""

    market: str | None
    currency: str | None
    capacity: str | None
    order_type: OrderType | str | None
    """"market_to_limit". The other types follow from the prices."""
    stop_price: Number | None
    """Makes it a stop order, or with a price a stop-limit order."""
    one_cancels_other: bool | None
    """The price is in force at once, and at `stop_price` what remains becomes a market order."""
    trail_amount: Number | None
    trail_percent: Number | None
    limit_offset: Number | None
    """Gives a trailing stop a limit this far from its stop, in the unit of the trail."""
    display_quantity: Number | None
    display_range: tuple[Number, Number] | None
    """After the first peak, an iceberg shows a random quantity in this range."""
    time_in_force: TimeInForce | str | None
    expire_date: date | None
    restriction: Restriction | str | None
    trade_at_close: bool | None
    text: str | None
    second_text: str | None
    reference: str | None
    self_match_id: int | None
    direct_access: bool | None
    liquidity_provision: bool | None
    skip_price_check: bool | None
    skip_value_check: bool | None
    skip_volume_check: bool | None
    client_code: str | int | None
    executor_code: str | int | None
    executor_type: str | None
    decision_maker_code: str | int | None
    decision_maker_type: str | None
    tags: Mapping[int, object] | None
    """More fields for the message, by tag, for a gateway that wants them."""


def _offset(value: object) -> Decimal:
    if (number := to_decimal(value)) < 0:
        raise ValueError(f"is a distance from the price, so it cannot be {number}")
    return number


class OrderChoices(Frozen):
    isin: Isin
    side: Side
    market: Market
    currency: Currency
    capacity: Annotated[Capacity, one_of(*(each for each in Capacity if each is not Capacity.ISSUER))]
    quantity: Quantity
    price: Price | None = None
    order_type: Annotated[OrderType, one_of(*_TYPES)] | None = None
    stop_price: Price | None = None
    one_cancels_other: StrictBool = False
    trail_amount: Price | None = None
    trail_percent: Price | None = None
    limit_offset: Annotated[Decimal, PlainValidator(_offset)] | None = None
    display_quantity: Quantity | None = None
    display_range: tuple[Quantity, Quantity] | None = None
    time_in_force: Annotated[TimeInForce, one_of(*_COMBINATIONS["limit"][0])] = TimeInForce.DAY
    expire_date: Date | None = None
    restriction: Restriction | None = None
    trade_at_close: StrictBool = False
    reference: Annotated[Text, Field(max_length=16)] | None = None
    text: Annotated[Text, Field(max_length=12)] | None = None
    second_text: Annotated[Text, Field(max_length=12)] | None = None
    self_match_id: SelfMatchId | None = None
    direct_access: StrictBool = False
    liquidity_provision: StrictBool = False
    skip_price_check: StrictBool = False
    skip_value_check: StrictBool = False
    skip_volume_check: StrictBool = False
    parties: tuple[Party, ...] = ()
    tags: str | None = None

    @property
    def _trail(self) -> Decimal | None:
        return self.trail_amount or self.trail_percent

    @property
    def _type(self) -> OrderType:
        """The type that the prices make it."""
        if self._trail:
            return OrderType.STOP if self.limit_offset is None else OrderType.STOP_LIMIT
        if self.stop_price and not self.one_cancels_other:
            return OrderType.STOP_LIMIT if self.price else OrderType.STOP
        if self.price:
            return OrderType.LIMIT
        return OrderType.MARKET_TO_LIMIT if self.order_type is OrderType.MARKET_TO_LIMIT else OrderType.MARKET

    @property
    def _kind(self) -> str:
        if self._trail:
            return "trailing stop"
        if self.one_cancels_other:
            return "one-cancels-other"
        return "iceberg" if self.display_quantity else self._type.value

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_trail()
        self._check_prices()
        self._check_display()
        self._check_combination()
        check_validity(self.time_in_force, self.expire_date)
        return self

    def _check_trail(self) -> None:
        if self.trail_amount and self.trail_percent:
            raise ValueError("trail_percent: give it or trail_amount, not both")
        if self.trail_percent and self.trail_percent >= 100:
            raise ValueError(f"trail_percent: must be below 100, not {self.trail_percent}")
        if not self._trail and self.limit_offset is not None:
            raise ValueError("limit_offset: needs trail_amount or trail_percent")
        for name in ("price", "stop_price", "one_cancels_other") if self._trail else ():
            if getattr(self, name):
                raise ValueError(f"{name}: leave it out of a trailing stop, whose prices the venue works out")

    def _check_prices(self) -> None:
        if self.one_cancels_other and not (self.price and self.stop_price):
            raise ValueError("one_cancels_other: needs both price and stop_price")
        if self.order_type not in (None, self._type):
            price = "a" if self.order_type in PRICED else "no"
            stop = "a" if self.order_type in STOPS else "no"
            raise ValueError(f"order_type: a {self.order_type} order has {price} price and {stop} stop_price")

    def _check_display(self) -> None:
        peak = self.display_quantity
        if peak is None:
            if self.display_range:
                raise ValueError("display_range: needs display_quantity, the first peak")
            return
        if self._type is not OrderType.LIMIT or self.one_cancels_other:
            raise ValueError("display_quantity: only a plain limit order can be an iceberg")
        if peak >= self.quantity:
            raise ValueError(f"display_quantity: {peak} must be below the quantity, {self.quantity}")
        if self.display_range and self.display_range[0] > self.display_range[1]:
            raise ValueError("display_range: must be (lowest, highest)")

    def _check_combination(self) -> None:
        kind, validity, restriction = self._kind, self.time_in_force, self.restriction
        validities, restrictable = _COMBINATIONS[kind]
        if validity not in validities:
            raise ValueError(f"time_in_force: {kind} orders take {', '.join(validities)}, not {validity.value!r}")
        if self.trade_at_close and (self._trail or self.one_cancels_other):
            raise ValueError(f"trade_at_close: is not for {kind} orders")
        if restriction is None:
            return
        if not restrictable:
            raise ValueError(f"restriction: {kind} orders take none")
        allowed = IMMEDIATE if restriction is Restriction.ACCEPT_SURPLUS else _RESTING
        if validity not in allowed:
            raise ValueError(f"restriction: {restriction.value!r} needs time_in_force {', '.join(allowed)}")

    def on_the_wire(self) -> dict[str, Any]:
        """The fields of `OrderTerms`."""
        chosen = vars(self)
        fields = {name: chosen[name] for name in _AS_THEY_ARE}
        skipped = self.skip_value_check * messages.SKIP_VALUE + self.skip_volume_check * messages.SKIP_VOLUME
        fields |= {
            "order_type": self._type,
            "stop": self._trail or self.stop_price,
            "sessions": (TradingSession(restriction=self.restriction),) if self.restriction else (),
            "at_close": 1 if self.trade_at_close else None,
            "origination": DIRECT_ACCESS if self.direct_access else None,
            "instruction": _IGNORE_PRICE_CHECK if self.skip_price_check else None,
            "skipped_checks": skipped or None,
            "attributes": (Attribute(),) if self.liquidity_provision else (),
        }
        if self._trail:
            offset_type = messages.PERCENTAGE if self.trail_percent else messages.FIXED_AMOUNT
            fields |= {"target_sub_id": messages.IO, "offset_type": offset_type}
        if self.display_range is None:
            return fields | {"fixed_peak": self.display_quantity}
        peaks = dict(zip(("lowest_peak", "highest_peak"), self.display_range, strict=True))
        return fields | peaks | {"display_method": _RANDOM_PEAK, "first_peak": self.display_quantity}


_AS_THEY_ARE = tuple(name for name in OrderChoices.model_fields if name in messages.OrderTerms.model_fields)
