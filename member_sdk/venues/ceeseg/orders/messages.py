"""CEESEG's order messages."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Price, Quantity
from member_sdk.session.quirks import OWN_TAGS
from member_sdk.trading import messages as standard
from member_sdk.trading.messages import ExecType, OrderType, TimeInForce
from member_sdk.venues.ceeseg.codes import Capacity, Market, Restriction
from member_sdk.venues.ceeseg.messages import Attribute, Party

IO = "IO"
"""The intelligent order processor, which holds a trailing stop until it triggers."""
PERCENTAGE, FIXED_AMOUNT = "1", "3"
SKIP_VALUE, SKIP_VOLUME = 1, 2


class Route(Block):
    target_sub_id: Annotated[str | None, Tag(57)] = None


class Security(Block):
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"
    side: Annotated[Side, Tag(54)]
    market: Annotated[Market, Tag(100)]


class TradingSession(Block):
    restriction: Annotated[Restriction, Tag(336)]


class Display(Block):
    """What an iceberg shows."""

    fixed_peak: Annotated[Decimal | None, Tag(111)] = None
    display_method: Annotated[str | None, Tag(1084)] = None
    lowest_peak: Annotated[Decimal | None, Tag(1085)] = None
    highest_peak: Annotated[Decimal | None, Tag(1086)] = None
    first_peak: Annotated[Decimal | None, Tag(1138)] = None

    @property
    def display_quantity(self) -> Decimal | None:
        return self.first_peak if self.fixed_peak is None else self.fixed_peak

    @property
    def display_range(self) -> tuple[Decimal, Decimal] | None:
        return (self.lowest_peak, self.highest_peak) if self.lowest_peak and self.highest_peak else None


class _Flags:
    """An order's switches, by the names that users give them."""

    if TYPE_CHECKING:
        origination: int | None
        instruction: str | None
        skipped_checks: int | None
        attributes: tuple[Attribute, ...]

    @property
    def direct_access(self) -> bool:
        return self.origination is not None

    @property
    def liquidity_provision(self) -> bool:
        return bool(self.attributes)

    @property
    def skip_price_check(self) -> bool:
        return self.instruction is not None

    @property
    def skip_value_check(self) -> bool:
        return bool((self.skipped_checks or 0) & SKIP_VALUE)

    @property
    def skip_volume_check(self) -> bool:
        return bool((self.skipped_checks or 0) & SKIP_VOLUME)


class OrderTerms(_Flags, Display, Security, Route):  # the last base's fields go first, as the header's must
    """An order as it goes on the wire. `OrderChoices` has the rules, and the properties here give back its names."""

    order_type: Annotated[OrderType, Tag(40)]
    offset_type: Annotated[str | None, Tag(423)] = None
    quantity: Annotated[Quantity, Tag(38)]
    limit_offset: Annotated[Decimal | None, Tag(44)] = None
    """A trailing stop writes this where other orders write their price."""
    price: Annotated[Price | None, Tag(44)] = None
    stop: Annotated[Decimal | None, Tag(99)] = None
    currency: Annotated[str, Tag(15)]
    time_in_force: Annotated[TimeInForce, Tag(59)] = TimeInForce.DAY
    expire_date: Annotated[date | None, Tag(432)] = None
    capacity: Annotated[Capacity, Tag(528)]
    sessions: Annotated[tuple[TradingSession, ...], Tag(386)] = ()
    at_close: Annotated[int | None, Tag(30625)] = None
    reference: Annotated[str | None, Tag(526)] = None
    text: Annotated[str | None, Tag(58)] = None
    second_text: Annotated[str | None, Tag(10058)] = None
    origination: Annotated[int | None, Tag(1724)] = None
    self_match_id: Annotated[int | None, Tag(28744)] = None
    instruction: Annotated[str | None, Tag(18)] = None
    skipped_checks: Annotated[int | None, Tag(28743)] = None
    attributes: Annotated[tuple[Attribute, ...], Tag(2593)] = ()
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None

    @classmethod
    def decode(cls, message: Message) -> Self:
        terms = super().decode(message)
        return terms.model_copy(update={"price": None, "limit_offset": terms.price}) if terms.offset_type else terms

    @property
    def instrument(self) -> str:
        return self.isin

    @property
    def stop_price(self) -> Decimal | None:
        return None if self.offset_type else self.stop

    @property
    def restriction(self) -> Restriction | None:
        return self.sessions[0].restriction if self.sessions else None


class NewOrderSingle(OrderTerms):
    msg_type: ClassVar[str] = "D"
    cl_ord_id: Annotated[str, Tag(11)]
    time: Annotated[datetime, Tag(60)]


class OrderCancelReplaceRequest(NewOrderSingle):
    msg_type: ClassVar[str] = "G"
    orig_cl_ord_id: Annotated[str, Tag(41)]


class OrderCancelRequest(Security, Route):
    msg_type: ClassVar[str] = "F"
    origination: Annotated[int | None, Tag(1724)] = None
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
    self_match: Annotated[int | None, Tag(28745)] = None
    total_reports: Annotated[int | None, Tag(911)] = None
    last_report: Annotated[bool, Tag(912)] = False


class Stated(_Flags, Display, Route):
    """An order's terms as far as one message states them, be it a request of ours or a report.

    It has no ids, price or quantity, so most orders state the same.
    """

    sender_sub_id: Annotated[str | None, Tag(50)] = None
    exec_type: Annotated[ExecType | None, Tag(150)] = None
    foreign: Annotated[bool | None, Tag(797)] = None
    """None if the message is no copy at all."""
    market: Annotated[str | None, Tag(30)] = None
    order_type: Annotated[OrderType | None, Tag(40)] = None
    stop: Annotated[Decimal | None, Tag(99)] = None
    currency: Annotated[str | None, Tag(15)] = None
    time_in_force: Annotated[TimeInForce | None, Tag(59)] = None
    expire_date: Annotated[date | None, Tag(432)] = None
    capacity: Annotated[Capacity | None, Tag(528)] = None
    restriction: Annotated[Restriction | None, Tag(336)] = None
    reference: Annotated[str | None, Tag(526)] = None
    text: Annotated[str | None, Tag(58)] = None
    second_text: Annotated[str | None, Tag(10058)] = None
    origination: Annotated[int | None, Tag(1724)] = None
    self_match_id: Annotated[int | None, Tag(28744)] = None
    instruction: Annotated[str | None, Tag(18)] = None
    skipped_checks: Annotated[int | None, Tag(28743)] = None
    attributes: Annotated[tuple[Attribute, ...], Tag(2593)] = ()
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None

    @property
    def trailing(self) -> bool:
        return IO in (self.target_sub_id, self.sender_sub_id)


class Identified(Block):
    cl_ord_id: Annotated[str | None, Tag(11)] = None
