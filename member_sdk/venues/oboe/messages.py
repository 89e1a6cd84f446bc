"""OBOE's message types. FIX 4.2 has the same fields under the types UAE and UAR."""

from __future__ import annotations

from datetime import datetime
from decimal import Decimal
from typing import Annotated, ClassVar

from member_sdk.fix.codes import Side
from member_sdk.fix.model import Block, Tag
from member_sdk.session.quirks import OWN_TAGS
from member_sdk.venues.oboe.codes import Capacity, Market, ReportStatus, SessionStatus, Severity, Transaction, Waiver

ENGINE, GATEWAY, GUI = "OBOE_ENGINE", "FIX_GATEWAY", "GUI"
DEFERRED, DEFERRAL_ENDED = 2, 100
EXECUTING_FIRM, ENTERING_FIRM, CONTRA_FIRM, ENTERING_TRADER = 1, 7, 17, 36
EXECUTED, PUBLISHED, PUBLICATION_UPDATED = 1, 11, 12


class TradingSessionStatus(Block):
    msg_type: ClassVar[str] = "h"
    status: Annotated[SessionStatus, Tag(340)]
    text: Annotated[str, Tag(58)] = ""


class Party(Block):
    id: Annotated[str, Tag(448)]
    source: Annotated[str, Tag(447)]
    role: Annotated[int, Tag(452)]


class ReportSide(Block):
    side: Annotated[Side, Tag(54)]
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    currency: Annotated[str, Tag(15)] = "EUR"
    capacity: Annotated[Capacity, Tag(29)]
    instructions: Annotated[str | None, Tag(1139)] = None


class Publication(Block):
    type: Annotated[int, Tag(2669)] = 0
    waiver: Annotated[Waiver, Tag(2670)]


class Stamp(Block):
    time: Annotated[datetime, Tag(769, digits=6)]
    type: Annotated[int, Tag(770)]
    preliminary: Annotated[int | None, Tag(28748)] = None


class PriceCondition(Block):
    condition: Annotated[int, Tag(1839)]


class StatusInformation(Block):
    severity: Annotated[Severity, Tag(25105)]
    text: Annotated[str, Tag(25106)] = ""


class ReportHead(Block):
    """What is traded and by whom, which many reports share."""

    symbol: Annotated[str, Tag(55)] = "[N/A]"
    isin: Annotated[str, Tag(48)]
    id_source: Annotated[str, Tag(22)] = "4"
    publications: Annotated[tuple[Publication, ...], Tag(2668)] = ()
    sides: Annotated[tuple[ReportSide, ...], Tag(552)]


class ReportTail(Block):
    stamps: Annotated[tuple[Stamp, ...], Tag(768)]
    conditions: Annotated[tuple[PriceCondition, ...], Tag(1838)] = ()
    market: Annotated[Market, Tag(30)]
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    transaction: Annotated[Transaction, Tag(487)]
    previously_reported: Annotated[bool, Tag(570)] = False
    report_id: Annotated[str, Tag(571)]
    trade_type: Annotated[int, Tag(828)] = 0
    sub_type: Annotated[int | None, Tag(829)] = None
    secondary_type: Annotated[int | None, Tag(855)] = None
    trade_id: Annotated[str | None, Tag(1003)] = None
    reference: Annotated[str | None, Tag(1041)] = None
    exchange_flags: Annotated[str | None, Tag(5681)] = None
    tags: Annotated[str | None, Tag(OWN_TAGS)] = None


class TradeCaptureReport(ReportTail, ReportHead):
    """The part of a report that a member sends, and that the venue repeats in its own. The head comes first."""

    msg_type: ClassVar[str] = "AE"


class Verdict(Block):
    """What the venue says of a report: the whole of an ack, and what it adds to a report of its own."""

    msg_type: ClassVar[str] = "AR"
    report_id: Annotated[str, Tag(571)]
    status: Annotated[ReportStatus, Tag(939)] = ReportStatus.ACCEPTED
    transaction: Annotated[Transaction | None, Tag(487)] = None
    trade_id: Annotated[str | None, Tag(1003)] = None
    information: Annotated[tuple[StatusInformation, ...], Tag(25104)] = ()
    stamps: Annotated[tuple[Stamp, ...], Tag(768)] = ()
    publish_indicator: Annotated[int | None, Tag(1390)] = None
    reason: Annotated[str | None, Tag(751)] = None
    text: Annotated[str, Tag(1328)] = ""
    source: Annotated[str | None, Tag(5177)] = None
    event_source: Annotated[int | None, Tag(1011)] = None
    input_source: Annotated[str | None, Tag(979)] = None
    poss_dup: Annotated[bool, Tag(43)] = False
    poss_resend: Annotated[bool, Tag(97)] = False

    @property
    def is_publication(self) -> bool:
        """Whether this is the status update that ends a deferral. Each field that marks one is optional."""
        if self.event_source is not None:
            return self.event_source == DEFERRAL_ENDED
        if self.input_source == GUI or self.transaction is Transaction.CANCEL:
            return False
        times = [stamp for stamp in self.stamps if stamp.type != EXECUTED]
        is_planned = any(stamp.preliminary for stamp in times)
        if self.input_source == ENGINE:
            return not is_planned and self.publish_indicator in (None, DEFERRED)
        return bool(times) and not is_planned and self.publish_indicator == DEFERRED

    @property
    def is_entry(self) -> bool:
        """Whether this report of the venue's own announces a new trade."""
        return self.transaction is Transaction.NEW and not self.is_publication


class TradeCaptureReportAck(Verdict):
    status: Annotated[ReportStatus, Tag(939)]

    @property
    def is_publication(self) -> bool:
        return False
