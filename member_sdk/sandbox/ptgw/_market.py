"""The matching system as the gateway sees it: partitions that number one firm's trade reports. No FIX here."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from itertools import count
from operator import attrgetter
from random import Random
from typing import Any

from member_sdk.sandbox.ptgw._instruments import Instrument
from member_sdk.sandbox.ptgw._reports import Details, Report, Side, base_62

_FIRST_TVTIC = 15_850_988_657_592_575  # above 2**53, so that a reader who goes through a float is found out
_SEQUENCE = attrgetter("sequence")


@dataclass(slots=True)
class Partition:
    reports: list[Report] = field(default_factory=list)
    unavailable_to: int = 0
    """The last ApplSeqNum that can no longer be retransmitted."""

    @property
    def last_sequence(self) -> int:
        return self.reports[-1].sequence if self.reports else 0

    def between(self, first: int, last: int) -> list[Report]:
        """Today's reports in a range of ApplSeqNums; a `last` of 0 leaves it open."""
        stop = bisect_right(self.reports, last, key=_SEQUENCE) if last else None
        return self.reports[bisect_left(self.reports, first, key=_SEQUENCE) : stop]

    def last_of(self, wanted: Callable[[Report], bool], before: int) -> int:
        """The ApplSeqNum of the latest `wanted` report that is numbered below `before`, or 0."""
        for position in reversed(range(bisect_left(self.reports, before, key=_SEQUENCE))):
            if wanted(self.reports[position]):
                return self.reports[position].sequence
        return 0


class Market:
    def __init__(self, instruments: Iterable[Instrument], now: Callable[[], datetime], random: Random) -> None:
        self.instruments: dict[str, Instrument] = {}
        self.partitions: dict[str, Partition] = {}
        self.reports: list[Report] = []
        self._now = now
        self._random = random
        self._tvtics = count(_FIRST_TVTIC)
        self._report_numbers = count(1)
        self._order_numbers = count(1)
        self._todays_reports: dict[str, Report] = {}
        self._latest: dict[int, dict[Side, Report]] = {}  # today's trades by TVTIC
        for instrument in instruments:
            self.add_instrument(instrument)

    def add_instrument(self, instrument: Instrument) -> None:
        if instrument.isin in self.instruments:
            raise ValueError(f"{instrument.isin} is already listed")
        self.instruments[instrument.isin] = instrument
        self.partitions.setdefault(instrument.partition, Partition())

    def next_day(self) -> None:
        self.partitions = {name: Partition() for name in self.partitions}
        self._latest.clear()
        self._todays_reports.clear()

    def standing(self) -> list[Report]:
        """The latest report of each side of today's trades, but for the cancelled."""
        return [report for sides in self._latest.values() for report in sides.values() if report.kind != "cancel"]

    def find_instrument(self, isin: str | None, partition: str | None) -> Instrument:
        for instrument in self.instruments.values():
            if isin in (None, instrument.isin) and partition in (None, instrument.partition):
                return instrument
        raise ValueError(f"no instrument has isin={isin!r} and partition={partition!r}")

    def find_report(self, report: Report | str) -> Report:
        report_id = report if isinstance(report, str) else report.report_id
        if report_id not in self._todays_reports:
            raise ValueError(f"{report_id} is not one of today's reports")
        return self._todays_reports[report_id]

    def trade(
        self,
        instrument: Instrument,
        sides: Iterable[Side],
        price: Decimal,
        quantity: int,
        client_order_id: str | None,
        link_id: str | None,
        details: Details,
    ) -> list[Report]:
        """Book a trade in which the firm has these sides."""
        tvtic, now = next(self._tvtics), self._now()
        drafts = [
            Report(
                tvtic=tvtic,
                link_id=link_id or f"LK{base_62(tvtic)}",
                instrument=instrument,
                side=side,
                price=price,
                quantity=quantity,
                order_id=f"OR{number:08d}",
                client_order_id=client_order_id or f"ORD{number}",
                traded_at=now,
                time=now,
                publication="delayed" if details.get("publish_at") else None,
                **details,
            )
            for side, number in zip(sides, self._order_numbers, strict=False)
        ]
        return [self._issue(draft) for draft in drafts]

    def revise(self, trade: Report, **changes: Any) -> list[Report]:
        """Report a trade again with these changes, on each of the firm's sides."""
        sides = list(self._latest[trade.tvtic].values())
        if sides[0].kind == "cancel":
            raise ValueError(f"trade {trade.trade_id} is cancelled")
        now = self._now()
        return [
            self._issue(replace(side, ref_report_id=side.ref_report_id or side.report_id, time=now, **changes))
            for side in sides
        ]

    def restore(self, lost: Container[str], *, renumber: bool) -> None:
        """Rebuild today from a copy that lacks the `lost` reports."""
        today = self._todays_reports
        earlier = [report for report in self.reports if report.report_id not in today]
        kept = [report for report in today.values() if report.report_id not in lost]
        self.reports = earlier
        self.next_day()
        for report in kept:
            last = self.partitions[report.partition].last_sequence
            sequence = last + 1 if renumber else report.sequence
            self._file(replace(report, sequence=sequence, previous_sequence=last or None))

    def _issue(self, draft: Report) -> Report:
        """Give a report its id and its place in the partition, whose other numbers go to other firms."""
        last = self.partitions[draft.partition].last_sequence
        report_id = f"TR{draft.time:%y%m%d}{next(self._report_numbers):08d}"
        sequence = last + self._random.randint(1, 12)
        return self._file(replace(draft, report_id=report_id, sequence=sequence, previous_sequence=last or None))

    def _file(self, report: Report) -> Report:
        self.partitions[report.partition].reports.append(report)
        self.reports.append(report)
        self._todays_reports[report.report_id] = report
        self._latest.setdefault(report.tvtic, {})[report.side] = report
        return report
