"""What each report does to its trade, over all of the journal's days. Only revised trades are held in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.venues.ptgw.history import TradeHistory, made_at
from member_sdk.venues.ptgw.trade import FeedTrade, is_linked

_ZERO = Decimal(0)


@dataclass(slots=True)
class _Revised:
    latest: int
    time: datetime | None
    quantity: Decimal
    """Negative for a sale."""
    cancelled: bool = False

    @classmethod
    def of(cls, report: FeedTrade) -> _Revised:
        return cls(report.cursor, report.time, _signed(report), report.kind is TradeKind.CANCEL)

    @property
    def net(self) -> Decimal:
        return _ZERO if self.cancelled else self.quantity

    def follow(self, later: _Revised) -> None:
        """A report that was given up for lost can still come, after a later one."""
        self.cancelled |= later.cancelled
        if not (self.time and later.time and later.time < self.time):
            self.latest, self.time, self.quantity = later.latest, later.time, later.quantity


class Standing:
    def __init__(self, history: TradeHistory) -> None:
        self._history, self._read_to = history, 0
        self._by_original: dict[str, _Revised] = {}
        self._by_first: dict[int, _Revised] = {}
        """By the cursor of the trade's first report."""
        self._changes: dict[int, Decimal] = {}
        """By cursor, for each report that is not simply a new trade."""
        self._awaited: dict[str, int] = {}
        """The reports that have been named before they came, each with the cursor of the first that named it."""

    def read(self, up_to: int) -> Iterator[None]:
        """Take in the reports up to a cursor, yielding after each page."""
        for page in self._history.pages(self._read_to, up_to):
            for report in page:
                if is_linked(report) or self._awaited:
                    self._take(report)
                self._read_to = report.cursor
            yield

    def net_quantity(self, report: FeedTrade) -> Decimal:
        """By how much a report changes the position. It is the same whenever it is asked."""
        if report.cursor > self._read_to:
            for _ in self.read(self._history.reports.last):
                pass
        return self._changes[report.cursor] if report.cursor in self._changes else _signed(report)

    def trades(self) -> Iterator[tuple[datetime | None, FeedTrade]]:
        """When each trade that stands was made, and its latest report."""
        for _ in self.read(last := self._history.reports.last):
            pass
        for report in (report for page in self._history.pages(0, last) for report in page):
            if (revised := self._by_first.get(report.cursor)) and not revised.cancelled:
                yield (made_at(report) if is_linked(report) else None) or report.time, self._history.at(revised.latest)
            elif not revised and report.cursor not in self._changes:
                yield report.time, report

    def _take(self, report: FeedTrade) -> None:
        if (original := report.original_report_id) is None:
            self._changes[report.cursor] = _ZERO
        elif report.kind is TradeKind.TRADE:
            if self._awaited.pop(original, None):  # its cancel or correction has stood in for it
                self._changes[report.cursor] = _ZERO
        else:
            trade = self._by_original.get(original)
            before = _ZERO if trade is None else trade.net
            if trade is None:
                trade, before = self._first_revised(original, report)
            trade.follow(_Revised.of(report))
            if report.report_id != original and (first := self._awaited.pop(report.report_id, None)):
                other = self._by_first.pop(first)  # what named this report was about the same trade
                before = EXACT.add(before, other.net)
                trade.follow(other)
                self._by_original[report.report_id] = trade
            self._changes[report.cursor] = EXACT.subtract(trade.net, before)

    def _first_revised(self, original: str, report: FeedTrade) -> tuple[_Revised, Decimal]:
        """Return its trade, and what that has added to the position so far."""
        first = self._history.reports.find(original)
        if first is not None and first.cursor < report.cursor:
            counted = _signed(first)
        else:
            made = made_at(report)
            is_earlier = made is not None and report.time is not None and made.date() < report.time.date()
            first, counted = report, _signed(report) if is_earlier else _ZERO  # its own day has counted it
            if original != report.report_id:
                self._awaited[original] = report.cursor
        self._by_original[original] = self._by_first[first.cursor] = trade = _Revised.of(first)
        return trade, counted


def _signed(report: FeedTrade) -> Decimal:
    if report.side is None:
        return _ZERO
    return report.quantity if report.side is Side.BUY else report.quantity.copy_negate()
