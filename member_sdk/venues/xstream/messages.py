"""X-stream's order messages."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from member_sdk.fix.codes import Side
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Date, Text
from member_sdk.session.quirks import OWN_TAGS
from member_sdk.trading.messages import NONE, OrderType, TimeInForce, check_validity, one_of
from member_sdk.venues.xstream.codes import (
    Account,
    AccountType,
    Instruction,
    Price,
    Quantity,
    Timestamp,
    TraderId,
    Yield,
)

_ORDER_TYPES = one_of(OrderType.LIMIT, OrderType.MARKET, OrderType.MARKET_AT_BEST)
_VALIDITIES = one_of(
    TimeInForce.DAY, TimeInForce.GTC, TimeInForce.IOC, TimeInForce.FOK, TimeInForce.GTD, TimeInForce.SESSION
)


class Party(Block):
    id: Annotated[str, Tag(448)]
    source: Annotated[str, Tag(447)] = "C"
    role: Annotated[int, Tag(452)]


def party(parties: Iterable[Party], role: int) -> str | None:
    return next((entry.id for entry in parties if entry.role == role), None)


class OnBehalf(Block):
    """SenderSubID belongs to the header, so it leads every body."""

    trader: Annotated[TraderId, Tag(50)]


class OrderTerms(OnBehalf):
    parties: Annotated[tuple[Party, ...], Tag(453)]
    symbol: Annotated[Text, Tag(55)]
    board: Annotated[Text | None, Tag(762)] = None
    account: Annotated[Account, Tag(1)]
    account_type: Annotated[AccountType, Tag(529)]
    instruction: Annotated[Instruction | None, Tag(18)] = None
    quantity: Annotated[Quantity, Tag(38)]
    order_type: Annotated[OrderType, _ORDER_TYPES, Tag(40)]
    price: Annotated[Price | None, Tag(44)] = None
    side: Annotated[Side, Tag(54)]
    min_quantity: Annotated[Quantity | None, Tag(110)] = None
    yield_: Annotated[Yield | None, Tag(236)] = None
    time_in_force: Annotated[TimeInForce, _VALIDITIES, Tag(59)] = TimeInForce.DAY
    expire_date: Annotated[Date | None, Tag(432)] = None
    expire_time: Annotated[Timestamp | None, Tag(126)] = None
    display_quantity: Annotated[Quantity | None, Tag(1138)] = None
    text: Annotated[Annotated[Text, Field(max_length=30)] | None, Tag(58)] = None
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None

    @property
    def instrument(self) -> str:
        return self.symbol

    @property
    def suspended(self) -> bool:
        return self.instruction is Instruction.SUSPEND

    @property
    def all_or_none(self) -> bool:
        return self.instruction is Instruction.ALL_OR_NONE

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_validity(self.time_in_force, self.expire_date, self.expire_time)
        limits = [name for name in ("price", "yield_") if getattr(self, name) is not None]
        if len(limits) == 2:
            raise ValueError("yield_: an order has a price or a yield, never both")
        if self.order_type is OrderType.LIMIT and not limits:
            raise ValueError("price: a limit order needs a price or a yield")
        if self.order_type is not OrderType.LIMIT and limits:
            raise ValueError(f"{limits[0]}: a {self.order_type} order has no price or yield")
        if self.all_or_none and self.min_quantity is not None:
            raise ValueError("min_quantity: an all_or_none order must not have one")
        for name in ("min_quantity", "display_quantity"):
            if (part := getattr(self, name)) is not None and part > self.quantity:
                raise ValueError(f"{name}: {part} is more than the quantity, {self.quantity}")
        return self


class NewOrderSingle(OrderTerms):
    msg_type: ClassVar[str] = "D"
    cl_ord_id: Annotated[str, Tag(11)]
    time: Annotated[datetime, Tag(60)]


class OrderCancelReplaceRequest(NewOrderSingle):
    msg_type: ClassVar[str] = "G"
    order_id: Annotated[str | None, Tag(37)] = None
    orig_cl_ord_id: Annotated[str, Tag(41)] = NONE


class OrderCancelRequest(OnBehalf):
    msg_type: ClassVar[str] = "F"
    cl_ord_id: Annotated[str, Tag(11)]
    order_id: Annotated[str | None, Tag(37)] = None
    orig_cl_ord_id: Annotated[str, Tag(41)] = NONE
    symbol: Annotated[str, Tag(55)]
    board: Annotated[str | None, Tag(762)] = None
    quantity: Annotated[Decimal, Tag(38)]
    side: Annotated[Side, Tag(54)]
    time: Annotated[datetime, Tag(60)]


class Search(OnBehalf):
    order_id: Annotated[Text, Field(max_length=18), Tag(37)]
    symbol: Annotated[Text, Tag(55)]


class OrderStatusRequest(OnBehalf):
    msg_type: ClassVar[str] = "H"
    cl_ord_id: Annotated[str | None, Tag(11)] = None
    order_id: Annotated[str | None, Tag(37)] = None
    request_id: Annotated[str, Tag(790)]
    symbol: Annotated[str, Tag(55)]
    side: Annotated[Side, Tag(54)]


class FillValue(Block):
    """What else a fill says of its price."""

    average_price: Annotated[Decimal | None, Tag(6)] = None
    filled: Annotated[Decimal | None, Tag(14)] = None
    gross: Annotated[Decimal | None, Tag(381)] = None


class Amendable(Block):
    """What a replace may change besides price and quantity, as a report gives it."""

    instruction: Annotated[Instruction | None, Tag(18)] = None
    order_type: Annotated[OrderType | None, Tag(40)] = None
    yield_: Annotated[Decimal | None, Tag(236)] = None
    time_in_force: Annotated[TimeInForce, Tag(59)] = TimeInForce.DAY
    expire_date: Annotated[date | None, Tag(432)] = None
    expire_time: Annotated[datetime | None, Tag(126)] = None
    display_quantity: Annotated[Decimal | None, Tag(1138)] = None


class Placement(Amendable):
    """An order as our request or a report states it. A report may leave out any of it."""

    trader: Annotated[str | None, Tag(50)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    board: Annotated[str | None, Tag(762)] = None
    account: Annotated[str | None, Tag(1)] = None
    account_type: Annotated[AccountType | None, Tag(529)] = None
    min_quantity: Annotated[Decimal | None, Tag(110)] = None
    last_quantity: Annotated[Decimal | None, Tag(32)] = None
