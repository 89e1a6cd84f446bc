"""PTGW's message types."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar

from member_sdk.fix.codes import Code, Side, TradeKind
from member_sdk.fix.model import Block, Tag


class RequestType(Code):
    RETRANSMIT = "retransmit", "0"
    LAST_NUMBER = "last_number", "2"


class RangeError(Code):
    UNKNOWN_PARTITION = "the partition does not exist", "0"
    UNAVAILABLE = "the trades are not available", "1"
    UNAUTHORISED = "the session is not authorised", "2"


class Range(Block):
    partition: Annotated[str, Tag(1355)]
    begin: Annotated[int | None, Tag(1182)] = None
    end: Annotated[int | None, Tag(1183)] = None
    last: Annotated[int | None, Tag(1357)] = None
    error: Annotated[RangeError | None, Tag(1354)] = None


class ApplicationMessageRequest(Block):
    msg_type: ClassVar[str] = "BW"
    request_id: Annotated[str, Tag(1346)]
    type: Annotated[RequestType, Tag(1347)]
    ranges: Annotated[tuple[Range, ...], Tag(1351)] = ()


class ApplicationMessageRequestAck(ApplicationMessageRequest):
    msg_type: ClassVar[str] = "BX"
    text: Annotated[str, Tag(58)] = ""


class Sequencing(Block):
    """Where a report stands in its partition. It is read apart, so that a report that is faulty leaves no gap."""

    msg_type: ClassVar[str] = "AE"
    partition: Annotated[str | None, Tag(1180)] = None
    number: Annotated[int | None, Tag(1181)] = None
    previous: Annotated[int | None, Tag(1350)] = None
    retransmitted: Annotated[bool, Tag(1352)] = False
    query_id: Annotated[str | None, Tag(568)] = None
    report_id: Annotated[str | None, Tag(571)] = None


class TradeCaptureReport(Block):
    """A report has one side and one alternative id, so their fields are read without their groups."""

    report_id: Annotated[str, Tag(571)]
    trade_id: Annotated[str, Tag(1003)]
    kind: Annotated[TradeKind, Tag(150)]
    ref_report_id: Annotated[str | None, Tag(572)] = None
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    time: Annotated[datetime | None, Tag(60)] = None
    side: Annotated[Side | None, Tag(54)] = None
    isin: Annotated[str | None, Tag(455)] = None
    instrument_id: Annotated[str | None, Tag(48)] = None
    market: Annotated[str | None, Tag(1301)] = None
    order_id: Annotated[str | None, Tag(37)] = None
    client_order_id: Annotated[str | None, Tag(11)] = None
    account: Annotated[str | None, Tag(1)] = None
    settlement_date: Annotated[date | None, Tag(64)] = None
    partition: Annotated[str | None, Tag(1180)] = None
