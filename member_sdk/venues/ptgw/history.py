"""The reports in the order of delivery, and the day's trades as those leave them.

An ordinary trade costs one item in the series and nothing else. Only a trade that is cancelled or corrected gets a row,
so the book is the series read through those rows, and neither is held in memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from typing import Any, ClassVar, NamedTuple

from member_sdk.fix.codes import TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.journal.journal import Journal
from member_sdk.journal.series import Series
from member_sdk.journal.table import Dump, Fact, Table
from member_sdk.venues.ptgw.codes import MatchType, Publication, TradeType, TransactionType
from member_sdk.venues.ptgw.details import time_or_date
from member_sdk.venues.ptgw.messages import Times
from member_sdk.venues.ptgw.trade import FeedTrade, frame_of, is_linked, restore_trade

PUBLISHING = (TransactionType.RELEASE, TransactionType.PUBLISH)
RFQ_TRADES = "rfq_trades"

_TODAY = "today"
_MOST_UNREADABLE = 100
_REPORTS_PER_SEARCH = 512


@dataclass(slots=True, weakref_slot=True)
class Day:
    ends_at: float = 0
    """By our clock."""
    after: int = 0
    """The cursor before the day's first report."""
    unlisted: int = 0
    """How many of the day's reports have no entry of their own in the book."""
    orphans: set[str] = field(default_factory=set)
    """The originals that have been cancelled or corrected without having come themselves."""
    unreadable: dict[str, int] = field(default_factory=dict)
    """The ids and message numbers of reports that could not be decoded. "" stands for any that are not named."""
    venue_date: str = ""
    """Its date by the venue's clock, once a message has shown that."""
    starts_at: float = 0
    """By whichever clock is earlier. A trade from before this is an earlier day's."""
    has_strays: bool = False
    """Whether a cancel or a correction has come before its trade, and without naming its report."""
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def dump(self) -> Dump:
        format_1 = self.ends_at, self.after, self.unlisted, sorted(self.orphans), self.unreadable
        return (*format_1, self.venue_date, self.starts_at, self.has_strays), ()

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> Day:
        ends_at, after, unlisted, orphans, unreadable, *rest = stored
        return cls(ends_at, after, unlisted, set(orphans), unreadable, *rest)


class Revision(NamedTuple):
    """What has become of a trade."""

    first: int
    """The cursor of its first report, which gives its place in the book."""
    latest: int
    cancelled: bool
    """Or else out of the book for another reason: it is an earlier day's, or has turned out to be another trade."""


class TradeHistory:
    """Every delivered report, and what cancels and corrections have made of each trade."""

    def __init__(self, journal: Journal) -> None:
        self.reports: Series[FeedTrade] = Series(journal, "trades", restore_trade)
        self._days = Table(journal, "day", Day.restore)
        self._revisions: Table[Fact[Any]] = Table(journal, "revisions", Fact.restore)
        self._rfq_trades: Table[Fact[Any]] = Table(journal, RFQ_TRADES, Fact.restore)

    @property
    def day(self) -> Day:
        return self._days.open.get(_TODAY) or Day()

    def begin_day(self, ends_at: float) -> None:
        self._days.put(_TODAY, Day(ends_at, self.reports.last))

    def date_day(self, venue_date: str, starts_at: float) -> None:
        day = self.day
        day.venue_date, day.starts_at = venue_date, starts_at
        self._days.put(_TODAY, day)

    def key(self, report: FeedTrade) -> str:
        """A report's id, with its date if another day's report has that id.

        The specification calls report ids unique across days, yet has duplicates looked for only within one.
        """
        first = self.reports.find(report.report_id)
        if first is None or first.time is None or report.time is None or first.time.date() == report.time.date():
            return report.report_id
        return _dated(report.report_id, report.time)

    def has(self, report_id: str, frame: bytes) -> bool:
        """Whether this report has been delivered."""
        if not self.reports.has(report_id):
            return False
        try:
            return self.reports.has(self.key(restore_trade(0, None, frame)))
        except DecodeError:  # a faulty copy of it
            return True

    def add_unreadable(self, report_id: str, seq: int) -> None:
        day = self.day
        day.unreadable.setdefault(report_id if len(day.unreadable) < _MOST_UNREADABLE else "", seq)
        self._days.put(_TODAY, day)

    def unreadable(self) -> list[str]:
        """In words, today's reports of which no readable copy has come."""
        return [
            f"the report {f'{report_id!r:.40} ' if report_id else ''}in message {seq} could not be decoded"
            for report_id, seq in self.day.unreadable.items()
            if not self.reports.has(report_id)
        ]

    def add_trade(self, report_id: str, frame: bytes) -> None:
        """Add a new trade that is about no other report."""
        self.reports.add(None, frame, key=report_id)
        if self.day.orphans:
            self._adopt(report_id)

    def _adopt(self, key: str) -> None:
        """If later reports have named this trade, they hold its place in the book already."""
        if key in self.day.orphans:
            self.day.orphans.remove(key)
            self._unlist(1)

    def add(self, frame: bytes) -> None:
        """Add any report, unless it is there already."""
        report = restore_trade(self.reports.last + 1, None, frame)
        key = self.key(report)
        if self.reports.has(key):
            return
        kind, ref, announcement = report.kind, report.ref_report_id, None
        if kind is TradeKind.TRADE:
            announcement = self._announcement(report, key)
            if announcement is None and not self._is_publication(report):
                if key == report.report_id:
                    self.add_trade(key, frame)
                else:
                    self.reports.add((kind.wire, ref, key), frame, key=key)
                    self._adopt(key)
                return
            kind, ref = TradeKind.CORRECTION, announcement or ref
        if kind not in (TradeKind.CANCEL, TradeKind.CORRECTION):
            self.reports.add((kind.wire, ref, None), frame, key=key)
            self._unlist(1)
            return
        if ref is None and report.kind is not TradeKind.TRADE:
            ref = announcement = self._unnamed_original(report, key)
        original = self._original(announcement or (self._named(ref, report) if ref else key))
        is_gone = not self.reports.has(original) and (announcement is not None or self._is_earlier_days(report))
        self._revise(original, report, key, cancels=is_gone or kind is TradeKind.CANCEL)
        self.reports.add((kind.wire, ref, original), frame, key=key)
        if key in self.day.orphans and key != original:
            self._merge(key, original)

    def _is_publication(self, report: FeedTrade) -> bool:
        """Whether a report that looks like a new trade only tells of one's publication."""
        if report.transaction_type in PUBLISHING:
            return True
        return _is_rfq(report) and report.publication is not Publication.DELAYED and self._is_earlier_days(report)

    def _is_earlier_days(self, report: FeedTrade) -> bool:
        made = made_at(report) or report.time
        return made is not None and made.timestamp() < self.day.starts_at

    def _named(self, ref: str, report: FeedTrade) -> str:
        """The key of the report that this one names."""
        for at in (report.time, made_at(report)):
            if at is not None and self.reports.has(_dated(ref, at)):
                return _dated(ref, at)
        first = self.reports.find(ref)
        if first is not None and first.cursor <= self.day.after and first.trade_id != report.trade_id and report.time:
            return _dated(ref, report.time)  # it is yet to come
        return ref

    def _unnamed_original(self, report: FeedTrade, key: str) -> str | None:
        """For a cancel or a correction without TradeReportRefID, the day's first report of that side of its trade."""
        field, last = f"\x011003={report.trade_id}\x01".encode(), self.reports.last
        while last > self.day.after:
            after = max(last - _REPORTS_PER_SEARCH, self.day.after)
            for page in self.pages(after, last):
                for other in page:
                    if field in frame_of(other) and other.side == report.side and other.original_report_id:
                        return other.original_report_id
            last = after
        day = self.day
        day.has_strays = True
        self._days.put(_TODAY, day)
        return self._announcement(report, key)

    def _original(self, report_id: str) -> str:
        """Follow a report's links to their end. There is more than one step only if a link came late."""
        while (report := self.reports.find(report_id)) is not None and is_linked(report):
            if (original := report.original_report_id) is None or original == report_id:
                break
            report_id = original
        return report_id

    def _merge(self, orphan: str, original: str) -> None:
        """A report that later ones named has come at last, and is itself about another: the two trades are one."""
        self.day.orphans.remove(orphan)
        ours, theirs = self.revision(original), self.revision(orphan)
        if ours is None or theirs is None:
            return
        latest = ours.latest if self._is_older(self.at(theirs.latest), ours.latest) else theirs.latest
        self._revisions.put(original, Fact((ours.first, latest, ours.cancelled or theirs.cancelled)))
        self._revisions.put(orphan, Fact(tuple(theirs._replace(cancelled=True))))
        self._unlist(not (ours.cancelled and theirs.cancelled))

    def _is_older(self, report: FeedTrade, cursor: int) -> bool:
        other = self.at(cursor)
        return report.time is not None and other.time is not None and report.time < other.time

    def _announcement(self, report: FeedTrade, key: str) -> str | None:
        """The venue may report an RFQ trade again when it publishes it. Return the first report's key, if so.

        A stray cancel or correction is noted in the same way, for its trade to find.
        """
        is_noted = _is_rfq(report) or report.kind is not TradeKind.TRADE
        if not (is_noted or self.day.has_strays):
            return None
        side, order, traded_at = f"{report.trade_id}\x01{report.side or ''}", report.order_id, made_at(report)
        if (format_1 := self._rfq_trades.lookup(f"{side}\x01{order or ''}")) is not None:
            return str(format_1.value)
        on, noted = traded_at and traded_at.date().isoformat(), self._rfq_trades.lookup(side) or Fact([])
        for first, its_order, its_date in reversed(noted.value):
            if _agree(order, its_order) and _agree(on, its_date):
                return str(first)
        if is_noted:
            self._rfq_trades.put(side, Fact([*noted.value, (key, order, on)]))
        return None

    def _revise(self, original: str, report: FeedTrade, key: str, *, cancels: bool) -> None:
        before = self.revision(original)
        if before is None:
            announcement = self.reports.find(original)
            if announcement is None and original != key:
                self.day.orphans.add(original)
            elif announcement is not None and self.is_todays_trade(announcement):
                before = Revision(announcement.cursor, announcement.cursor, cancelled=False)
            elif announcement is not None and announcement.cursor <= self.day.after:
                cancels = True  # the trade was in its own day's book, and must not be counted in today's too
        if before is None:
            after = Revision(report.cursor, report.cursor, cancels)
            self._unlist(cancels)
        else:
            # A report that was given up for lost can still come, after a later one.
            stale = self._is_older(report, before.latest)
            after = Revision(before.first, before.latest if stale else report.cursor, before.cancelled or cancels)
            self._unlist(1 + after.cancelled - before.cancelled)
        self._revisions.put(original, Fact(tuple(after)))

    def _unlist(self, count: int) -> None:
        day = self.day
        day.unlisted += count
        self._days.put(_TODAY, day)

    def is_todays_trade(self, report: FeedTrade) -> bool:
        return report.cursor > self.day.after and report.kind is TradeKind.TRADE

    def revision(self, original: str) -> Revision | None:
        row = self._revisions.lookup(original)
        return Revision(*row.value) if row is not None and row.value[0] > self.day.after else None

    def at(self, cursor: int) -> FeedTrade:
        return self.reports.read(cursor - 1)[0][0]

    def pages(self, after: int, last: int) -> Iterator[list[FeedTrade]]:
        while after < last:
            page, after = self.reports.read(after)
            yield [report for report in page if report.cursor <= last]

    def revised(self) -> bytearray:
        """A byte for each of the day's reports, set if its trade has a row. It spares the others a lookup each."""
        day, last = self.day, self.reports.last
        marks = bytearray(last - day.after)
        for page in self.pages(day.after, last) if day.unlisted else ():
            for report in filter(is_linked, page):
                original = report.original_report_id
                if original is not None and (revision := self.revision(original)):
                    # The original is not the first, if it came only after it had been given up.
                    late = self.reports.find(original) if revision.first == report.cursor else None
                    for cursor in (revision.first, report.cursor, late.cursor if late else 0):
                        if cursor > day.after:
                            marks[cursor - day.after - 1] = 1
        return marks


def _is_rfq(report: FeedTrade) -> bool:
    """TrdType is optional."""
    marked = report.trade_type is TradeType.RFQ or report.match_type is MatchType.RFQ
    return marked or report.publication is not Publication.IMMEDIATE


def made_at(report: FeedTrade) -> datetime | None:
    at, on = time_or_date(Times.from_frame(frame_of(report)).traded_at)
    return at or (datetime.combine(on, time(12), UTC) if on else None)


def _agree(ours: object, theirs: object) -> bool:
    """Two values of an optional field."""
    return ours is None or theirs is None or ours == theirs


def _dated(report_id: str, at: datetime) -> str:
    return f"{report_id}@{at:%Y%m%d}"
