"""The matching system as the gateway sees it: partitions that number one firm's trade reports. No FIX here."""

import string
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from itertools import count
from random import Random
from typing import Literal, TypeAlias

Side: TypeAlias = Literal["buy", "sell"]
Match: TypeAlias = Literal["continuous", "auction", "rfq"]
Kind: TypeAlias = Literal["trade", "cancel", "correction"]

_BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
_FIRST_TVTIC = 15_850_988_657_592_575  # above 2**53, so that a reader who goes through a float is found out


@dataclass(frozen=True, slots=True)
class Instrument:
    security_id: str
    isin: str
    partition: str
    reference_price: Decimal
    market: str = "MTAA"
    security_type: str = "CS"
    segment: str = "MB1"


# All invented.
INSTRUMENTS = (
    Instrument("123456", "IT0009990018", "1", Decimal("8.915")),
    Instrument("123457", "IT0009990026", "1", Decimal("2.374")),
    Instrument("223456", "IT0009990034", "2", Decimal("41.20")),
    Instrument("323456", "IT0009990042", "3", Decimal("103.55"), "ETFP", "MF", "ETF"),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    """One TradeCaptureReport: one side of a trade, or its cancellation or correction."""

    report_id: str
    kind: Kind
    ref_report_id: str | None = None
    """For a cancellation or a correction, the report that announced the trade."""
    sequence: int
    """ApplSeqNum(1181), which counts within the partition and the day."""
    previous_sequence: int | None
    """ApplLastSeqNum(1350): that of the firm's previous report from this partition."""
    tvtic: int
    instrument: Instrument
    side: Side
    price: Decimal
    quantity: int
    match: Match
    order_id: str
    client_order_id: str
    account: str
    traded_at: datetime
    time: datetime

    @property
    def trade_id(self) -> str:
        digits, rest = "", self.tvtic
        while rest:
            rest, digit = divmod(rest, 62)
            digits = _BASE_62[digit] + digits
        return digits

    @property
    def partition(self) -> str:
        return self.instrument.partition

    @property
    def isin(self) -> str:
        return self.instrument.isin


@dataclass(slots=True)
class _Side:
    """One side of one of today's trades."""

    announcement: Report
    latest: Report


@dataclass(slots=True)
class Partition:
    reports: list[Report] = field(default_factory=list)

    @property
    def last_sequence(self) -> int:
        return self.reports[-1].sequence if self.reports else 0

    def between(self, first: int, last: int) -> list[Report]:
        """Today's reports in a range of ApplSeqNums; a `last` of 0 leaves it open."""
        return [report for report in self.reports if first <= report.sequence <= (last or report.sequence)]


class Market:
    def __init__(self, instruments: Iterable[Instrument], now: Callable[[], datetime], random: Random) -> None:
        self.instruments = tuple(instruments)
        self.partitions = {instrument.partition: Partition() for instrument in self.instruments}
        self.reports: list[Report] = []
        self._now = now
        self._random = random
        self._tvtics = count(_FIRST_TVTIC)
        self._todays_trades: dict[int, list[_Side]] = {}
        self._todays_reports: dict[str, Report] = {}

    def next_day(self) -> None:
        self.partitions = {name: Partition() for name in self.partitions}
        self._todays_trades.clear()
        self._todays_reports.clear()

    def find_instrument(self, isin: str | None, partition: str | None) -> Instrument:
        for instrument in self.instruments:
            if isin in (None, instrument.isin) and partition in (None, instrument.partition):
                return instrument
        raise ValueError(f"no instrument has isin={isin!r} and partition={partition!r}")

    def find_report(self, report_id: str) -> Report:
        if report_id not in self._todays_reports:
            raise ValueError(f"{report_id} is not one of today's reports")
        return self._todays_reports[report_id]

    def trade(
        self,
        instrument: Instrument,
        sides: Iterable[Side],
        price: Decimal,
        quantity: int,
        match: Match,
        account: str,
        client_order_id: str | None,
    ) -> list[Report]:
        """Book a trade in which the firm has these sides."""
        tvtic, now = next(self._tvtics), self._now()
        reports = []
        for side in sides:
            number = len(self.reports) + 1
            draft = Report(
                report_id="",
                kind="trade",
                sequence=0,
                previous_sequence=None,
                tvtic=tvtic,
                instrument=instrument,
                side=side,
                price=price,
                quantity=quantity,
                match=match,
                order_id=f"OR{number:08d}",
                client_order_id=client_order_id or f"ORD{number}",
                account=account,
                traded_at=now,
                time=now,
            )
            reports.append(self._issue(draft))
        self._todays_trades[tvtic] = [_Side(report, report) for report in reports]
        return reports

    def revise(self, trade: Report, kind: Kind, price: Decimal | None, quantity: int | None) -> list[Report]:
        """Cancel or correct a trade, on each of the firm's sides."""
        sides = self._todays_trades[trade.tvtic]
        if sides[0].latest.kind == "cancel":
            raise ValueError(f"trade {trade.trade_id} is cancelled")
        for side in sides:
            draft = replace(
                side.latest,
                kind=kind,
                ref_report_id=side.announcement.report_id,
                price=side.latest.price if price is None else price,
                quantity=side.latest.quantity if quantity is None else quantity,
                time=self._now(),
            )
            side.latest = self._issue(draft)
        return [side.latest for side in sides]

    def _issue(self, draft: Report) -> Report:
        """Give a report its id and its place in the partition, whose other numbers go to other firms."""
        partition = self.partitions[draft.partition]
        report = replace(
            draft,
            report_id=f"TR{draft.time:%y%m%d}{len(self.reports) + 1:08d}",
            sequence=partition.last_sequence + self._random.randint(1, 12),
            previous_sequence=partition.last_sequence or None,
        )
        partition.reports.append(report)
        self.reports.append(report)
        self._todays_reports[report.report_id] = report
        return report
