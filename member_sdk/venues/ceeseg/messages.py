"""CEESEG's message types."""

from __future__ import annotations

from datetime import date, datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from member_sdk.fix.codes import Side
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Currency, Price, Quantity, Text
from member_sdk.trading import messages as standard
from member_sdk.trading.messages import OrderType, TimeInForce, check_validity, one_of
from member_sdk.venues.ceeseg.codes import Actor, Capacity, Market

_VALIDITIES = (TimeInForce.DAY, TimeInForce.GTC, TimeInForce.IOC, TimeInForce.FOK, TimeInForce.GTD)


class Party(Block):
    code: Annotated[str, Tag(448)]
    source: Annotated[str, Tag(447)] = "P"
    role: Annotated[int, Tag(452)]
    qualifier: Annotated[Actor | None, Tag(2376)] = None


class Security(Block):
    isin: Annotated[Isin, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"
    side: Annotated[Side, Tag(54)]
    market: Annotated[Market, Tag(100)]


class OrderTerms(Security):
    order_type: Annotated[OrderType, Tag(40)]
    quantity: Annotated[Quantity, Tag(38)]
    price: Annotated[Price | None, Tag(44)] = None
    currency: Annotated[Currency, Tag(15)]
    time_in_force: Annotated[TimeInForce, one_of(*_VALIDITIES), Tag(59)] = TimeInForce.DAY
    expire_date: Annotated[date | None, Tag(432)] = None
    capacity: Annotated[Capacity, Tag(528)]
    reference: Annotated[Annotated[Text, Field(max_length=16)] | None, Tag(526)] = None
    text: Annotated[Annotated[Text, Field(max_length=12)] | None, Tag(58)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()

    @property
    def instrument(self) -> str:
        return self.isin

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_validity(self.time_in_force, self.expire_date)
        return self


class NewOrderSingle(OrderTerms):
    msg_type: ClassVar[str] = "D"
    cl_ord_id: Annotated[str, Tag(11)]
    time: Annotated[datetime, Tag(60)]


class OrderCancelReplaceRequest(NewOrderSingle):
    msg_type: ClassVar[str] = "G"
    orig_cl_ord_id: Annotated[str, Tag(41)]


class OrderCancelRequest(Security):
    msg_type: ClassVar[str] = "F"
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    cl_ord_id: Annotated[str, Tag(11)]
    orig_cl_ord_id: Annotated[str, Tag(41)]
    time: Annotated[datetime, Tag(60)]


class OrderStatusRequest(Security):
    msg_type: ClassVar[str] = "H"
    request_id: Annotated[str, Tag(790)]
    cl_ord_id: Annotated[str, Tag(11)]
    order_id: Annotated[str | None, Tag(37)] = None


class OrderMassStatusRequest(Block):
    msg_type: ClassVar[str] = "AF"
    request_id: Annotated[str, Tag(584)]
    all_orders: Annotated[Literal["7"], Tag(585)] = "7"
    market: Annotated[Market, Tag(100)]


class ExecutionReport(standard.ExecutionReport):
    instrument: Annotated[str, Tag(48)] = ""


class ReportExtras(Block):
    """What CEESEG adds to an ExecutionReport or an OrderCancelReject."""

    market: Annotated[str | None, Tag(30)] = None
    reject_text: Annotated[str, Tag(10320)] = ""
    """Text(58) only echoes ours."""
    total_reports: Annotated[int | None, Tag(911)] = None
    last_report: Annotated[bool, Tag(912)] = False


class Line(Block):
    text: Annotated[str, Tag(58)]


class News(Block):
    msg_type: ClassVar[str] = "B"
    headline: Annotated[str, Tag(148)] = ""
    category: Annotated[int | None, Tag(1473)] = None
    market: Annotated[str | None, Tag(1301)] = None
    lines: Annotated[tuple[Line, ...], Tag(33)] = ()
