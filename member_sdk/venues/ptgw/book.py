"""The reports in the order of delivery, and the day's trades as those leave them.

An ordinary trade costs one item in the series and nothing else. Only a trade that is cancelled or corrected gets a row,
so the book is the series read through those rows, and neither is held in memory.
"""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, ClassVar, NamedTuple

from member_sdk.display import MOST_ROWS, listing
from member_sdk.fix.codes import TradeKind
from member_sdk.journal.journal import Journal
from member_sdk.journal.series import Series
from member_sdk.journal.table import Dump, Fact, Table
from member_sdk.venues.ptgw.codes import Publication, TradeType, TransactionType
from member_sdk.venues.ptgw.trade import FeedTrade, is_linked, restore_trade

PUBLISHING = (TransactionType.RELEASE, TransactionType.PUBLISH)
RFQ_TRADES = "rfq_trades"

_TODAY = "today"
_MOST_UNREADABLE = 100


@dataclass(slots=True, weakref_slot=True)
class Day:
    ends_at: float = 0
    after: int = 0
    """The cursor before the day's first report."""
    unlisted: int = 0
    """How many of the day's reports have no entry of their own in the book."""
    orphans: set[str] = field(default_factory=set)
    """The originals that have been cancelled or corrected without having come themselves."""
    unreadable: dict[str, int] = field(default_factory=dict)
    """The ids and message numbers of reports that could not be decoded. "" stands for any that are not named."""
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def dump(self) -> Dump:
        return (self.ends_at, self.after, self.unlisted, sorted(self.orphans), self.unreadable), ()

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> Day:
        ends_at, after, unlisted, orphans, unreadable = stored
        return cls(ends_at, after, unlisted, set(orphans), unreadable)


class Revision(NamedTuple):
    """What has become of a trade."""

    first: int
    """The cursor of its first report, which gives its place in the book."""
    latest: int
    cancelled: bool
    """Or else out of the book for another reason: it is an earlier day's, or has turned out to be another trade."""


class Ledger:
    """The fold's side of the book."""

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
        day = self.day
        if report_id in day.orphans:
            day.orphans.remove(report_id)
            self._unlist(1)

    def add(self, frame: bytes) -> None:
        """Add any report, unless it is there already."""
        report = restore_trade(self.reports.last + 1, None, frame)
        if self.reports.has(report.report_id):
            return
        kind, ref, announcement = report.kind, report.ref_report_id, None
        if kind is TradeKind.TRADE:
            announcement = self._announcement(report)
            if announcement is None and report.transaction_type not in PUBLISHING:
                self.add_trade(report.report_id, frame)
                return
            kind, ref = TradeKind.CORRECTION, announcement or ref
        if kind not in (TradeKind.CANCEL, TradeKind.CORRECTION):
            self.reports.add((kind.wire, ref, None), frame, key=report.report_id)
            self._unlist(1)
            return
        original = self._original(ref or report.report_id)
        pruned = announcement is not None and not self.reports.has(announcement)
        self._revise(original, report, cancels=pruned or kind is TradeKind.CANCEL)
        self.reports.add((kind.wire, ref, original), frame, key=report.report_id)
        if report.report_id in self.day.orphans and report.report_id != original:
            self._merge(report.report_id, original)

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

    def _announcement(self, report: FeedTrade) -> str | None:
        """The venue may report an RFQ trade again when it publishes it. Return the first report's id, if so."""
        if report.trade_type is not TradeType.RFQ and report.publication is Publication.IMMEDIATE:
            return None
        key = "\x01".join((report.trade_id, report.side or "", report.order_id or ""))
        if (first := self._rfq_trades.lookup(key)) is not None:
            return str(first.value)
        self._rfq_trades.put(key, Fact(report.report_id))
        return None

    def _revise(self, original: str, report: FeedTrade, *, cancels: bool) -> None:
        before = self.revision(original)
        if before is None:
            announcement = self.reports.find(original)
            if announcement is None and original != report.report_id:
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


class Book(Mapping[str, FeedTrade]):
    """The day's trades as they now stand, by the id of the report that announced each, in order of arrival.

    A corrected trade shows its latest correction, and a cancelled one is gone. It is a live view of the journal.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def __getitem__(self, report_id: str) -> FeedTrade:
        ledger = self._ledger
        if isinstance(report_id, str):
            if (revision := ledger.revision(report_id)) is None:
                if (report := ledger.reports.find(report_id)) is not None and ledger.is_todays_trade(report):
                    return report
            elif not revision.cancelled:
                return ledger.at(revision.latest)
        raise KeyError(report_id)

    def __iter__(self) -> Iterator[str]:
        return (report_id for report_id, _ in self._entries())

    def __len__(self) -> int:
        day = self._ledger.day
        return self._ledger.reports.last - day.after - day.unlisted

    def __repr__(self) -> str:
        return f"<Book of {len(self):,} trades>"

    def _repr_html_(self) -> str | None:
        first = list(islice(self.values(), MOST_ROWS))
        return listing(f"Book: {len(first)} of {len(self):,} trades", first) if first else None

    def items(self) -> ItemsView[str, FeedTrade]:
        return _Items(self)

    def values(self) -> ValuesView[FeedTrade]:
        return _Values(self)

    def _entries(self) -> Iterator[tuple[str, FeedTrade]]:
        ledger = self._ledger
        after, revised = ledger.day.after, ledger.revised()
        for page in ledger.pages(after, after + len(revised)):
            for report in page:
                if (original := report.original_report_id) is None:
                    continue
                if not revised[report.cursor - after - 1]:
                    yield original, report
                elif (now := ledger.revision(original)) and now.first == report.cursor and not now.cancelled:
                    yield original, ledger.at(now.latest)


# The standard views would look each trade up by its key, and so read every page once for each trade on it.


class _Items(ItemsView[str, FeedTrade]):
    _mapping: Book

    def __iter__(self) -> Iterator[tuple[str, FeedTrade]]:
        return self._mapping._entries()


class _Values(ValuesView[FeedTrade]):
    _mapping: Book

    def __iter__(self) -> Iterator[FeedTrade]:
        return (trade for _, trade in self._mapping._entries())
