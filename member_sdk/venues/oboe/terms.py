"""A trade as its reporter states it: the rules that it must meet, and how it maps to a TradeCaptureReport."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, PlainValidator, model_validator

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.identifiers import Isin, Lei, check_lei
from member_sdk.fix.model import DecodeError, Frozen
from member_sdk.fix.values import EXACT, Price, Quantity, Timestamp, decimal_places
from member_sdk.venues.oboe.codes import (
    EXCHANGE_FLAGS,
    Capacity,
    CounterpartyType,
    Flag,
    Market,
    Name,
    Transaction,
    Waiver,
)
from member_sdk.venues.oboe.messages import (
    CONTRA_FIRM,
    ENTERING_FIRM,
    ENTERING_TRADER,
    EXECUTED,
    EXECUTING_FIRM,
    Party,
    PriceCondition,
    Publication,
    ReportHead,
    ReportSide,
    ReportTail,
    Stamp,
    TradeCaptureReport,
)

# The venue writes "," between flags in a report and ";" in an ack, and people write spaces too.
_FLAG = re.compile(r"[^,;\s]+")
_CLOCK_SKEW = timedelta(seconds=1)
_TICK = Decimal("0.0001")
_CROSSED_TRADE, _BENCHMARK, _SPECIAL_DIVIDEND = 37, 64, 13
_FIRM, _USER = CounterpartyType.LEI.wire, CounterpartyType.PERSON.wire


@lru_cache(maxsize=4096)
def _price(price: Decimal) -> Decimal:
    if decimal_places(price) > 4:
        raise ValueError(f"{price} has more than four decimal places")
    return _twenty_digits(EXACT.quantize(price, _TICK))


@lru_cache(maxsize=4096)
def _quantity(quantity: Decimal) -> Decimal:
    if decimal_places(quantity):
        raise ValueError(f"{quantity} is not a whole number")
    return _twenty_digits(EXACT.quantize(quantity, 1))


def _twenty_digits(number: Decimal) -> Decimal:
    if len(number.as_tuple().digits) > 20:
        raise ValueError(f"{number} has more than 20 digits")
    return number


def _side(side: object) -> Side:
    if isinstance(side, str) and side.lower() in (Side.BUY, Side.SELL):
        return Side(side.lower())
    raise ValueError(f"must be buy or sell, not {str(side)!r:.40}")


def _split_flags(flags: object) -> object:
    return _FLAG.findall(flags) if isinstance(flags, str) else flags


def _flags(flags: frozenset[Flag]) -> frozenset[Flag]:
    if len(flags.intersection(EXCHANGE_FLAGS)) > 3:
        raise ValueError(f"may hold at most three of {', '.join(EXCHANGE_FLAGS)}")
    return flags


Flags = Annotated[frozenset[Flag], BeforeValidator(_split_flags), AfterValidator(_flags)]


def check_past(traded_at: datetime, now: datetime) -> None:
    if traded_at > now + _CLOCK_SKEW:
        raise InvalidRequest(f"traded_at: {traded_at} is in the future")


@lru_cache(maxsize=1024)
def _head(
    isin: str,
    waiver: Waiver | None,
    side: Side,
    capacity: Capacity,
    nodef: bool,
    member_lei: str,
    executing_lei: str,
    trader: str,
    counterparty: str,
    counterparty_type: CounterpartyType,
) -> bytes:
    """Its nested groups are most of the cost of a report."""
    parties = (
        Party(id=member_lei, source=_FIRM, role=ENTERING_FIRM),
        Party(id=executing_lei, source=_FIRM, role=EXECUTING_FIRM),
        Party(id=trader, source=_USER, role=ENTERING_TRADER),
        Party(id=counterparty, source=counterparty_type.wire, role=CONTRA_FIRM),
    )
    instructions = Flag.NODEF.value if nodef else None
    return ReportHead.render(
        isin=isin,
        publications=(Publication(waiver=waiver),) if waiver else (),
        sides=(ReportSide(side=side, parties=parties, capacity=capacity, instructions=instructions),),
    )


class TradeTerms(Frozen):
    isin: Isin
    market: Market
    side: Annotated[Side, PlainValidator(_side)]
    quantity: Annotated[Quantity, AfterValidator(_quantity)]
    price: Annotated[Price, AfterValidator(_price)]
    traded_at: Timestamp
    counterparty: Name
    counterparty_type: CounterpartyType = CounterpartyType.LEI
    capacity: Capacity
    waiver: Waiver | None = None
    flags: Flags = frozenset()
    reference: Name | None = None
    trader: Name
    executing_lei: Lei
    tags: str | None = None

    @model_validator(mode="after")
    def _check_counterparty(self) -> Self:
        if self.counterparty_type is CounterpartyType.LEI:
            try:
                check_lei(self.counterparty)
            except ValueError as error:
                raise ValueError(f"counterparty: {error}; for a natural person, set counterparty_type") from None
        return self

    def render(self, member_lei: str, transaction: Transaction, report_id: str, trade_id: str | None) -> bytes:
        """Every transaction, a cancel too, repeats the whole report."""
        flags, parties = self.flags, (member_lei, self.executing_lei, self.trader, self.counterparty)
        head = _head(
            self.isin, self.waiver, self.side, self.capacity, Flag.NODEF in flags, *parties, self.counterparty_type
        )
        return head + ReportTail.render(
            stamps=(Stamp(time=self.traded_at, type=EXECUTED),),
            conditions=(PriceCondition(condition=_SPECIAL_DIVIDEND),) if Flag.SDIV in flags else (),
            market=self.market,
            price=self.price,
            quantity=self.quantity,
            transaction=transaction,
            report_id=report_id,
            sub_type=_CROSSED_TRADE if Flag.ACTX in flags else None,
            secondary_type=_BENCHMARK if Flag.BENC in flags else None,
            trade_id=trade_id,
            reference=self.reference,
            tags=self.tags,
            exchange_flags=",".join(sorted(flags.intersection(EXCHANGE_FLAGS))),
        )

    @classmethod
    def of(cls, report: TradeCaptureReport) -> TradeTerms:
        """Read the terms back, unchecked: a report that the venue holds is a fact."""
        executed = [stamp.time for stamp in report.stamps if stamp.type == EXECUTED]
        if not (report.sides and executed):
            raise DecodeError("a trade report needs a side and an execution time")
        side = report.sides[0]
        parties = {party.role: party for party in side.parties}
        nobody = Party(id="", source=_FIRM, role=0)
        counterparty = parties.get(CONTRA_FIRM, nobody)
        markers = {
            Flag.ACTX: report.sub_type == _CROSSED_TRADE,
            Flag.BENC: report.secondary_type == _BENCHMARK,
            Flag.SDIV: any(entry.condition == _SPECIAL_DIVIDEND for entry in report.conditions),
            Flag.NODEF: side.instructions == Flag.NODEF,
        }
        written = _FLAG.findall(report.exchange_flags or "")
        return cls.model_construct(
            isin=report.isin,
            market=report.market,
            side=side.side,
            quantity=report.quantity,
            price=report.price,
            traded_at=executed[0],
            counterparty=counterparty.id,
            counterparty_type=CounterpartyType.from_wire(counterparty.source),
            capacity=side.capacity,
            waiver=report.publications[0].waiver if report.publications else None,
            flags=frozenset([*(flag for flag, on in markers.items() if on), *map(Flag.from_wire, written)]),
            reference=report.reference,
            tags=report.tags,
            trader=parties.get(ENTERING_TRADER, nobody).id,
            executing_lei=parties.get(EXECUTING_FIRM, nobody).id,
        )
