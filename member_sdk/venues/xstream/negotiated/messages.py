"""TradeCaptureReport, in both directions, and its acknowledgement."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar

from member_sdk.fix.codes import Code, Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError, Tag
from member_sdk.fix.values import Text
from member_sdk.session.quirks import OWN_TAGS
from member_sdk.trading.messages import ExecType, ExecutionReport, unpadded
from member_sdk.venues.xstream.codes import AccountType, Price, Quantity
from member_sdk.venues.xstream.messages import OnBehalf, Party

NEW_REPORT, REPLY = 0, 2
"""TradeReportTransType."""
_REGULAR_TRADE = 0
_SUCCESSFUL = "0"
"""A TradeReportRejectReason."""
_MATCH_TYPE = "574"
_AUTO_MATCHES = ("4", "F4")


class ReportType(Code):
    SUBMIT = "submit", "0"
    """From the venue it means that the trade is confirmed."""
    ALLEGED = "alleged", "1"
    ACCEPT = "accept", "2"
    DECLINE = "decline", "3"
    CANCEL = "cancel", "6"


class ReportSide(Block):
    side: Annotated[Side, Tag(54)]
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    account: Annotated[str | None, Tag(1)] = None
    account_type: Annotated[AccountType | None, Tag(529)] = None


class Statement(OnBehalf):
    """What we say of a trade, without the ids."""

    transaction: Annotated[int, Tag(487)]
    type: Annotated[ReportType, Tag(856)]
    symbol: Annotated[Text, Tag(55)]
    board: Annotated[Text | None, Tag(762)] = None
    price: Annotated[Price, Tag(31)]
    quantity: Annotated[Quantity, Tag(32)]
    sides: Annotated[tuple[ReportSide, ...], Tag(552)]
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None


class OurReport(OnBehalf):
    msg_type: ClassVar[str] = "AE"
    report_id: Annotated[str, Tag(571)]
    transaction: Annotated[int, Tag(487)]
    type: Annotated[ReportType, Tag(856)]
    ref_report_id: Annotated[str | None, Tag(572)] = None
    symbol: Annotated[str, Tag(55)]
    board: Annotated[str | None, Tag(762)] = None
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    sides: Annotated[tuple[ReportSide, ...], Tag(552)]
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None


class VenueReport(Block):
    msg_type: ClassVar[str] = "AE"
    report_id: Annotated[str, Tag(571)]
    exec_id: Annotated[str | None, Tag(17)] = None
    type: Annotated[ReportType | None, Tag(856)] = None
    trade_type: Annotated[int | None, Tag(828)] = None
    exec_type: Annotated[ExecType | None, Tag(150)] = None
    ref_report_id: Annotated[str | None, Tag(572)] = None
    match_status: Annotated[int | None, Tag(573)] = None
    match_type: Annotated[str | None, Tag(574)] = None
    symbol: Annotated[str, Tag(55)]
    board: Annotated[str | None, Tag(762)] = None
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    time: Annotated[datetime | None, Tag(60)] = None
    settlement_date: Annotated[date | None, Tag(64)] = None
    value: Annotated[Decimal | None, Tag(381)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    sides: Annotated[tuple[ReportSide, ...], Tag(552)]
    is_copy: Annotated[bool, Tag(797)] = False

    @classmethod
    def read(cls, message: Message) -> VenueReport:
        """Decode a trade report, or the ExecutionReport of a negotiated trade as if it were one."""
        if message.msg_type == cls.msg_type:
            return cls.decode(message)
        fill = ExecutionReport.decode(message)
        if fill.last_price is None or fill.last_quantity is None or fill.side is None:
            raise DecodeError("a negotiated trade needs LastPx(31), LastQty(32) and Side(54)")
        return cls.model_construct(
            report_id=fill.order_id, ref_report_id=fill.cl_ord_id, exec_id=fill.exec_id, exec_type=fill.exec_type,
            match_type=_match_type(message) or None, symbol=fill.instrument, price=fill.last_price,
            quantity=fill.last_quantity, time=fill.time, match_id=fill.match_id, is_copy=bool(fill.copy_indicator),
            sides=(ReportSide.model_construct(side=fill.side),),
        )  # fmt: skip

    @property
    def is_from_the_book(self) -> bool:
        """Whether two orders made the trade, so that an ExecutionReport tells of it too."""
        return unpadded(self.match_type) in _AUTO_MATCHES if self.match_type else self.trade_type == _REGULAR_TRADE

    @property
    def is_unmarked(self) -> bool:
        """Whether it leaves open how the trade was made."""
        return self.match_type is None and self.trade_type is None


def is_book_fill(fill: Message) -> bool:
    """Whether an ExecutionReport says that two orders made its trade. It need not say how the trade was made."""
    return unpadded(_match_type(fill)) in _AUTO_MATCHES


def is_negotiated_fill(fill: Message) -> bool:
    match_type = _match_type(fill)
    return bool(match_type) and unpadded(match_type) not in _AUTO_MATCHES


def _match_type(fill: Message) -> str:
    fill.complete()
    return fill.peek(_MATCH_TYPE)


class TradeCaptureReportAck(Block):
    msg_type: ClassVar[str] = "AR"
    report_id: Annotated[str, Tag(571)]
    status: Annotated[int | None, Tag(939)] = None
    exec_id: Annotated[str | None, Tag(17)] = None
    reason: Annotated[str | None, Tag(751)] = None
    ref_report_id: Annotated[str | None, Tag(572)] = None
    text: Annotated[str, Tag(58)] = ""

    @property
    def is_rejection(self) -> bool:
        return unpadded(self.reason or _SUCCESSFUL) != _SUCCESSFUL if self.status is None else self.status == 1
