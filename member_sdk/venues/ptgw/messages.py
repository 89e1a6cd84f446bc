"""PTGW's message types."""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar

from member_sdk.fix.codes import Code, Side, TradeKind
from member_sdk.fix.model import Block, Bulk, Tag
from member_sdk.venues.ptgw import codes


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


class Party(Block):
    """One party to a trade, as the venue named it."""

    id: Annotated[str, Tag(448)]
    source: Annotated[codes.PartySource | None, Tag(447)] = None
    role: Annotated[codes.PartyRole | None, Tag(452)] = None
    qualifier: Annotated[codes.PartyQualifier | None, Tag(2376)] = None


class AlternativeId(Block):
    id: Annotated[str, Tag(455)]
    source: Annotated[str, Tag(456)] = "4"


class Underlying(Block):
    instrument_id: Annotated[str, Tag(311)]


class TradeCaptureReportRequest(Block):
    msg_type: ClassVar[str] = "AD"
    on_behalf_of: Annotated[str | None, Tag(115)] = None
    """A header field, so it comes first."""
    request_id: Annotated[str, Tag(568)]
    selective: Annotated[int, Tag(569)]
    kind: Annotated[TradeKind | None, Tag(150)] = None
    match_type: Annotated[codes.MatchType | None, Tag(574)] = None
    trade_type: Annotated[codes.TradeType | None, Tag(828)] = None
    instrument_id: Annotated[str | None, Tag(48)] = None
    instrument_id_source: Annotated[str | None, Tag(22)] = None
    alternative_ids: Annotated[tuple[AlternativeId, ...], Tag(454)] = ()
    security_type: Annotated[str | None, Tag(167)] = None
    segment: Annotated[str | None, Tag(1227)] = None
    underlyings: Annotated[tuple[Underlying, ...], Tag(711)] = ()
    issuer: Annotated[str | None, Tag(106)] = None
    side: Annotated[Side | None, Tag(54)] = None
    client_order_id: Annotated[str | None, Tag(11)] = None
    order_id: Annotated[str | None, Tag(37)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    account: Annotated[str | None, Tag(1)] = None


TRADE_CAPTURE_REPORT_ACK = "AR"
"""It has no layout in the specification, which yet says that a retransmission may hold one."""


class QueryResult(Code):
    SUCCESSFUL = "successful", "0"
    UNSUPPORTED = "the type of request is not supported", "8"
    UNAUTHORISED = "the session is not authorised", "9"
    NO_MATCH = "nothing matches", "100"
    LIMIT_REACHED = "the day's limit of queries has been reached", "200"


class TradeCaptureReportRequestAck(Block):
    msg_type: ClassVar[str] = "AQ"
    request_id: Annotated[str, Tag(568)]
    status: Annotated[int, Tag(750)] = 0
    result: Annotated[QueryResult, Tag(749)] = QueryResult.SUCCESSFUL
    count: Annotated[int | None, Tag(748)] = None
    text: Annotated[str, Tag(58)] = ""


# A TradeCaptureReport is read in three parts, each only when it is wanted. It has one side, one alternative id and one
# underlying, so their fields are read without their groups.


class Arrival(Bulk):
    """What the feed needs of every report. Nothing is required, so that a faulty report leaves no gap."""

    msg_type: ClassVar[str] = "AE"
    partition: Annotated[str | None, Tag(1180)] = None
    number: Annotated[int | None, Tag(1181)] = None
    previous: Annotated[int | None, Tag(1350)] = None
    retransmitted: Annotated[bool, Tag(1352)] = False
    query_id: Annotated[str | None, Tag(568)] = None
    ends_query: Annotated[bool, Tag(912)] = False
    report_id: Annotated[str | None, Tag(571)] = None
    trade_id: Annotated[str | None, Tag(1003)] = None
    kind: Annotated[TradeKind | None, Tag(150)] = None
    transaction_type: Annotated[codes.TransactionType | None, Tag(487)] = None
    trade_type: Annotated[codes.TradeType | None, Tag(828)] = None
    match_type: Annotated[codes.MatchType | None, Tag(574)] = None
    publication: Annotated[codes.Publication | None, Tag(33005)] = None
    price: Annotated[Decimal | None, Tag(31)] = None
    quantity: Annotated[Decimal | None, Tag(32)] = None


class Times(Block):
    """A message's times by the venue's clock."""

    sent_at: Annotated[datetime | None, Tag(52)] = None
    traded_at: Annotated[str, Tag(1125)] = ""
    """A timestamp by the specification, and a date in standard FIX."""


class Essentials(Block):
    """What nearly every reader wants. A report that lacks a required field here cannot be booked."""

    report_id: Annotated[str, Tag(571)]
    trade_id: Annotated[str, Tag(1003)]
    kind: Annotated[TradeKind, Tag(150)]
    ref_report_id: Annotated[str | None, Tag(572)] = None
    side: Annotated[Side | None, Tag(54)] = None
    isin: Annotated[str | None, Tag(455)] = None
    price: Annotated[Decimal, Tag(31)]
    quantity: Annotated[Decimal, Tag(32)]
    time: Annotated[datetime | None, Tag(60)] = None


class OrderAttribute(Block):
    type: Annotated[str, Tag(2594)]
    value: Annotated[bool, Tag(2595)] = False


class PublicationRule(Block):
    type: Annotated[int | None, Tag(2669)] = None
    reason: Annotated[str, Tag(2670)]


class Condition(Block):
    condition: Annotated[codes.PriceCondition, Tag(1839)]


class Details(Block):
    partition: Annotated[str | None, Tag(1180)] = None
    sequence: Annotated[int | None, Tag(1181)] = None
    link_id: Annotated[str | None, Tag(820)] = None
    handling: Annotated[codes.Handling | None, Tag(1123)] = None
    report_type: Annotated[codes.ReportType | None, Tag(856)] = None
    cleared: Annotated[int | None, Tag(20110)] = None
    novated: Annotated[int | None, Tag(20111)] = None
    transaction_type: Annotated[codes.TransactionType | None, Tag(487)] = None
    match_status: Annotated[codes.MatchStatus | None, Tag(573)] = None
    trade_type: Annotated[codes.TradeType | None, Tag(828)] = None
    price_type: Annotated[codes.PriceType, Tag(423)] = codes.PriceType.PER_UNIT
    par_price: Annotated[Decimal | None, Tag(669)] = None
    implied_yield: Annotated[Decimal | None, Tag(236)] = None
    settlement_date: Annotated[date | None, Tag(64)] = None
    match_type: Annotated[codes.MatchType | None, Tag(574)] = None
    instrument_id: Annotated[str | None, Tag(48)] = None
    security_type: Annotated[str | None, Tag(167)] = None
    segment: Annotated[str | None, Tag(1227)] = None
    maturity_date: Annotated[date | None, Tag(541)] = None
    underlying: Annotated[str | None, Tag(311)] = None
    issuer: Annotated[str | None, Tag(106)] = None
    issue_date: Annotated[date | None, Tag(225)] = None
    cross_id: Annotated[str | None, Tag(548)] = None
    cross_type: Annotated[codes.CrossType | None, Tag(549)] = None
    exec_id: Annotated[str | None, Tag(1427)] = None
    parties: Annotated[tuple[Party, ...], Tag(453)] = ()
    phase: Annotated[codes.Phase | None, Tag(625)] = None
    order_category: Annotated[codes.OrderCategory | None, Tag(1115)] = None
    liquidity: Annotated[codes.Liquidity | None, Tag(1444)] = None
    order_id: Annotated[str | None, Tag(37)] = None
    client_order_id: Annotated[str | None, Tag(11)] = None
    capacity: Annotated[codes.Capacity | None, Tag(528)] = None
    account: Annotated[str | None, Tag(1)] = None
    account_type: Annotated[codes.AccountType | None, Tag(581)] = None
    algorithmic: Annotated[int | None, Tag(2667)] = None
    origination: Annotated[int | None, Tag(1724)] = None
    order_attributes: Annotated[tuple[OrderAttribute, ...], Tag(2593)] = ()
    contra_capacity: Annotated[str | None, Tag(27016)] = None
    publication_rules: Annotated[tuple[PublicationRule, ...], Tag(2668)] = ()
    price_conditions: Annotated[tuple[Condition, ...], Tag(1838)] = ()
    market: Annotated[str | None, Tag(1301)] = None
    traded_at: Annotated[datetime | None, Tag(1125)] = None
    delay_mode: Annotated[codes.DelayMode | None, Tag(27006)] = None
    publish_time: Annotated[str | None, Tag(27007)] = None
    """A timestamp or a date, by `delay_mode`."""
    publication: Annotated[codes.Publication, Tag(33005)] = codes.Publication.IMMEDIATE
    contra_book: Annotated[codes.ContraBook | None, Tag(33007)] = None
    tvtic: Annotated[str | None, Tag(27020)] = None
