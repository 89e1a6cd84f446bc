"""TradeCaptureReportRequest, its acknowledgement, and the venue's TradeCaptureReport."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Final

from member_sdk.fix.codes import Code, Side, TradeKind
from member_sdk.fix.model import Block, Tag
from member_sdk.venues.ceeseg.codes import Capacity, Market

SUBMITTED, ACCEPTED, REVERSED, ALLEGED = 0, 2, 6, 11
"""TradeReportType."""
NEW_REPORT, CANCEL_REPORT = 0, 1
"""TradeReportTransType."""
ISIN_SOURCE: Final = "4"

_REQUEST_REJECTED = 2
_REFUSALS = ("1", "9")
"""TradeRequestResult: an unknown instrument, and no permission."""
_HIDDEN = "0"


class TradeScope(Code):
    """Whose trades to ask trade capture for."""

    PUBLIC = "public", "0"
    OWN = "own", "1"
    """The trades of your trader subgroup."""
    MEMBER = "member", "3"
    """The trades of the rest of your firm."""


class TradeType(Code):
    """How a trade was made. `REGULAR` is a trade in the order book."""

    REGULAR = "regular", "0"
    BLOCK = "block", "1"
    TRANSFER = "transfer", "3"
    OTC = "otc", "54"


class Moment(Block):
    day: Annotated[date, Tag(75)]
    time: Annotated[datetime, Tag(60)]


class TradeCaptureReportRequest(Block):
    msg_type: ClassVar[str] = "AD"
    request_id: Annotated[str, Tag(568)]
    scope: Annotated[TradeScope, Tag(569)]
    mode: Annotated[int, Tag(263)]
    isin: Annotated[str | None, Tag(48)] = None
    id_source: Annotated[str | None, Tag(22)] = None
    trade_type: Annotated[TradeType | None, Tag(828)] = None
    market: Annotated[Market, Tag(100)]
    span: Annotated[tuple[Moment, ...], Tag(580)] = ()


def trade_request(
    request_id: str, mode: int, scope: TradeScope, market: str, isin: str | None, **more: object
) -> tuple[str, bytes]:
    security = {"isin": isin, "id_source": isin and ISIN_SOURCE, "market": Market.from_wire(market)}
    return TradeCaptureReportRequest.compose(request_id=request_id, mode=mode, scope=scope, **security, **more)


class TradeCaptureReportRequestAck(Block):
    msg_type: ClassVar[str] = "AQ"
    request_id: Annotated[str, Tag(568)]
    mode: Annotated[int | None, Tag(263)] = None
    result: Annotated[str | None, Tag(749)] = None
    status: Annotated[int | None, Tag(750)] = None
    text: Annotated[str, Tag(58)] = ""

    @property
    def is_rejection(self) -> bool:
        return self.status == _REQUEST_REJECTED or (self.result or "").lstrip("0") in _REFUSALS


class Party(Block):
    code: Annotated[str, Tag(448)]
    source: Annotated[str | None, Tag(447)] = None
    role: Annotated[int | None, Tag(452)] = None


class ReportSide(Block):
    side: Annotated[Side, Tag(54)]
    order_id: Annotated[str, Tag(37)] = _HIDDEN
    capacity: Annotated[Capacity | None, Tag(528)] = None
    currency: Annotated[str | None, Tag(15)] = None
    reference: Annotated[str | None, Tag(526)] = None
    text: Annotated[str | None, Tag(58)] = None
    value: Annotated[Decimal | None, Tag(381)] = None
    settlement_amount: Annotated[Decimal | None, Tag(119)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    phase: Annotated[str | None, Tag(336)] = None
    accrued_interest: Annotated[Decimal | None, Tag(159)] = None

    @property
    def is_visible(self) -> bool:
        return bool(self.order_id.lstrip(_HIDDEN))


class VenueReport(Block):
    """Both a report in answer to a request, and a step in the life of an off-book trade."""

    msg_type: ClassVar[str] = "AE"
    report_id: Annotated[str, Tag(571)]
    ref_report_id: Annotated[str | None, Tag(572)] = None
    request_id: Annotated[str | None, Tag(568)] = None
    transaction: Annotated[int | None, Tag(487)] = None
    trade_type: Annotated[TradeType | None, Tag(828)] = None
    report_type: Annotated[int | None, Tag(856)] = None
    exec_type: Annotated[TradeKind | None, Tag(150)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    leg_id: Annotated[str | None, Tag(824)] = None
    tvtic: Annotated[str | None, Tag(1903)] = None
    total_reports: Annotated[int | None, Tag(748)] = None
    last_report: Annotated[bool, Tag(912)] = False
    isin: Annotated[str, Tag(48)]
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    trade_date: Annotated[date | None, Tag(75)] = None
    time: Annotated[datetime | None, Tag(60)] = None
    time_ns: Annotated[int | None, Tag(10060)] = None
    settlement_date: Annotated[date | None, Tag(64)] = None
    last_market: Annotated[str | None, Tag(30)] = None
    destination: Annotated[str | None, Tag(100)] = None
    algorithmic: Annotated[int | None, Tag(2667)] = None
    sides: Annotated[tuple[ReportSide, ...], Tag(552)] = ()

    @property
    def market(self) -> str:
        return self.last_market or self.destination or ""

    @property
    def is_off_book_step(self) -> bool:
        return self.transaction is not None and self.request_id is None

    @property
    def kind(self) -> TradeKind | None:
        """None for what is not a trade yet.

        For an off-book trade TradeReportType says whether it is accepted, and ExecType does only in its absence.
        """
        if self.exec_type is TradeKind.CANCEL or self.report_type == REVERSED or self.transaction == CANCEL_REPORT:
            return TradeKind.CANCEL
        if self.exec_type is TradeKind.CORRECTION:
            return TradeKind.CORRECTION
        if self.trade_type is not TradeType.REGULAR and self.report_type in (SUBMITTED, ALLEGED, ACCEPTED):
            return TradeKind.TRADE if self.report_type == ACCEPTED else None
        if self.exec_type is not None:
            return TradeKind.TRADE if self.exec_type is TradeKind.TRADE else None
        return None if self.is_off_book_step else TradeKind.TRADE

    @property
    def is_confirmation(self) -> bool:
        """Whether it shows that an off-book trade has been accepted. Trade capture also lists submitted OTC trades."""
        if self.kind is TradeKind.CORRECTION:
            return self.report_type not in (SUBMITTED, ALLEGED)
        says_so = self.report_type == ACCEPTED or self.exec_type is not None
        return self.kind is TradeKind.TRADE and (says_so or self.trade_type is TradeType.BLOCK)

    @property
    def own_sides(self) -> tuple[ReportSide, ...]:
        """An off-book trade has no order, so there its details tell our side."""
        visible = tuple(entry for entry in self.sides if entry.is_visible)
        return visible or tuple(entry for entry in self.sides if entry.capacity or entry.settlement_amount)
