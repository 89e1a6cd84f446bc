"""X-stream's codes and message types."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from member_sdk.fix.codes import Code, Side
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Price, Quantity, Text, Timestamp
from member_sdk.trading.messages import NONE, OrderType, TimeInForce, check_validity

INVESTOR_ROLE = 5

Account = Annotated[Text, Field(max_length=16)]
Investor = Annotated[Text, Field(max_length=32)]
TraderId = Annotated[Text, Field(max_length=30)]


def _fifteen_digits(number: Decimal) -> Decimal:
    if len("".join(map(str, number.as_tuple().digits)).strip("0")) > 15:
        raise ValueError(f"{number} has more than the 15 significant digits that X-stream keeps")
    return number


def _milliseconds(moment: datetime) -> datetime:
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)


class AccountType(Code):
    INVESTOR = "investor", "N"
    FOREIGN_INVESTOR = "foreign_investor", "F"
    INSTITUTION = "institution", "I"
    FOREIGN_INSTITUTION = "foreign_institution", "O"
    NON_RESIDENT = "non_resident", "R"


class Party(Block):
    id: Annotated[str, Tag(448)]
    source: Annotated[str, Tag(447)] = "C"
    role: Annotated[int, Tag(452)]


class OnBehalf(Block):
    """SenderSubID belongs to the header, so it leads every body."""

    trader: Annotated[TraderId, Tag(50)]


class Placement(Block):
    """Who holds an order and on which board, read from our request or from a report."""

    trader: Annotated[str | None, Tag(50)] = None
    board: Annotated[str | None, Tag(762)] = None


class OrderTerms(OnBehalf):
    parties: Annotated[tuple[Party, ...], Tag(453)]
    symbol: Annotated[Text, Tag(55)]
    board: Annotated[Text | None, Tag(762)] = None
    account: Annotated[Account, Tag(1)]
    account_type: Annotated[AccountType, Tag(529)]
    quantity: Annotated[Quantity, AfterValidator(_fifteen_digits), Tag(38)]
    order_type: Annotated[OrderType, Tag(40)]
    price: Annotated[Annotated[Price, AfterValidator(_fifteen_digits)] | None, Tag(44)] = None
    side: Annotated[Side, Tag(54)]
    time_in_force: Annotated[TimeInForce, Tag(59)] = TimeInForce.DAY
    expire_date: Annotated[date | None, Tag(432)] = None
    expire_time: Annotated[Annotated[Timestamp, AfterValidator(_milliseconds)] | None, Tag(126)] = None
    text: Annotated[Annotated[Text, Field(max_length=30)] | None, Tag(58)] = None

    @property
    def instrument(self) -> str:
        return self.symbol

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_validity(self.time_in_force, self.expire_date, self.expire_time)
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


class OrderStatusRequest(OnBehalf):
    msg_type: ClassVar[str] = "H"
    cl_ord_id: Annotated[str | None, Tag(11)] = None
    order_id: Annotated[str | None, Tag(37)] = None
    request_id: Annotated[str, Tag(790)]
    symbol: Annotated[str, Tag(55)]
    side: Annotated[Side, Tag(54)]
