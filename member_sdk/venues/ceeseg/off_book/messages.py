"""What we send about an off-book trade, and the IOI that is a cross request."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from member_sdk.fix.codes import Code, Side, TradeKind
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.model import Block, Tag
from member_sdk.fix.values import Quantity
from member_sdk.session.quirks import OWN_TAGS
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.messages import Attribute
from member_sdk.venues.ceeseg.trade_capture.messages import ACCEPTED, NEW_REPORT, Party, TradeType

CLIENT, INITIATOR, ACCEPTOR = 3, 11, 12
"""PartyRole."""
TRADER_ID, SHORT_CODE = "D", "P"
"""PartyIDSource."""
ACKNOWLEDGED, DECLINED = "A", "D"
"""IOITransType."""


class FxCalculation(Code):
    MULTIPLY = "multiply", "M"
    DIVIDE = "divide", "D"


class OurSide(Block):
    side: Annotated[Side, Tag(54)]
    capacity: Annotated[Capacity | None, Tag(528)] = None
    currency: Annotated[str | None, Tag(15)] = None
    reference: Annotated[str | None, Tag(526)] = None
    text: Annotated[str | None, Tag(58)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    fx_rate: Annotated[Decimal | None, Tag(155)] = None
    fx_calculation: Annotated[FxCalculation | None, Tag(156)] = None


class OurReport(Block):
    """A new trade, or a reversal. Its ids and times are filled in as it is sent."""

    msg_type: ClassVar[str] = "AE"
    report_id: Annotated[str | None, Tag(571)] = None
    ref_report_id: Annotated[str | None, Tag(572)] = None
    transaction: Annotated[int, Tag(487)] = NEW_REPORT
    report_type: Annotated[int | None, Tag(856)] = None
    trade_type: Annotated[TradeType | None, Tag(828)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    previously_reported: Annotated[bool, Tag(570)] = False
    exec_type: Annotated[TradeKind | None, Tag(150)] = None
    market: Annotated[Market | None, Tag(100)] = None
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    trade_date: Annotated[date | None, Tag(75)] = None
    time: Annotated[datetime | None, Tag(60)] = None
    settlement_date: Annotated[date | None, Tag(64)] = None
    sides: Annotated[tuple[OurSide, ...], Tag(552)]
    attributes: Annotated[tuple[Attribute, ...], Tag(2593)] = ()
    skip_check: Annotated[int | None, Tag(28743)] = None
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None


class Acceptance(Block):
    msg_type: ClassVar[str] = "AR"
    report_id: Annotated[str | None, Tag(571)] = None
    ref_report_id: Annotated[str, Tag(572)]
    transaction: Annotated[int, Tag(487)] = NEW_REPORT
    report_type: Annotated[int, Tag(856)] = ACCEPTED
    trade_type: Annotated[TradeType | None, Tag(828)] = None
    match_id: Annotated[str | None, Tag(880)] = None
    exec_type: Annotated[TradeKind, Tag(150)] = TradeKind.TRADE
    market: Annotated[Market, Tag(100)]
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[Literal["4"], Tag(22)] = "4"
    time: Annotated[datetime | None, Tag(60)] = None
    sides: Annotated[tuple[OurSide, ...], Tag(552)]
    attributes: Annotated[tuple[Attribute, ...], Tag(2593)] = ()
    skip_check: Annotated[int | None, Tag(28743)] = None


class Cross(Block):
    msg_type: ClassVar[str] = "6"
    request_id: Annotated[str | None, Tag(23)] = None
    new: Annotated[Literal["N"], Tag(28)] = "N"
    id_source: Annotated[Literal["4"], Tag(22)] = "4"
    isin: Annotated[Isin, Tag(48)]
    undisclosed: Annotated[Literal["7"], Tag(54)] = "7"
    quantity: Annotated[Quantity, Tag(27)]
    time: Annotated[datetime | None, Tag(60)] = None
    market: Annotated[Market, Tag(100)]


class CrossAnswer(Block):
    msg_type: ClassVar[str] = "6"
    answer_id: Annotated[str, Tag(23)] = ""
    verdict: Annotated[str, Tag(28)]
    request_id: Annotated[str | None, Tag(26)] = None
    isin: Annotated[str, Tag(48)] = ""
    text: Annotated[str, Tag(58)] = ""
    time: Annotated[datetime | None, Tag(60)] = None
