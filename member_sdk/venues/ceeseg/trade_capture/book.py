"""The state of trade capture: each report goes into the journal once, however many requests bring it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from member_sdk.client.queries import PASSING
from member_sdk.client.state import State
from member_sdk.fix.codes import TradeKind
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.session.wording import Wording
from member_sdk.trading.orders import Orders
from member_sdk.venues.ceeseg.trade_capture.allocations import Allocations
from member_sdk.venues.ceeseg.trade_capture.early import EarlyRevisions
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade, apply_to_order
from member_sdk.venues.ceeseg.trade_capture.messages import (
    ReportSide,
    TradeCaptureReportRequestAck,
    TradeScope,
    TradeType,
    VenueReport,
)
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts
from member_sdk.venues.ceeseg.trade_capture.report import Entry

_PUBLIC, _OWN, _MEMBER = TradeScope.PUBLIC.wire, TradeScope.OWN.wire, TradeScope.MEMBER.wire


@dataclass(slots=True, eq=False)
class TradeReported:
    """A snapshot has brought a report, which the journal may have had before."""

    request_id: str
    key: str
    entry: Entry


@dataclass(slots=True, eq=False)
class SnapshotEnded:
    """The last report of a snapshot has come."""

    request_id: str


class CaptureBook:
    def __init__(self, state: State, orders: Orders, wording: Wording, receipts: Receipts) -> None:
        self.series = Series(state.journal, "trade_reports", Entry.restore)
        self.receipts = receipts
        self.allocations = Allocations(state.journal)
        self.owners: list[Callable[[OwnTrade], str | None]] = [partial(apply_to_order, orders, self.allocations)]
        """Each applies a trade of the member's, and returns its id in `fills()`, if the trade is one of its own."""
        self.on_off_book_step: Callable[[VenueReport, Record], None] = lambda report, record: None
        self.off_book_sides: Callable[[VenueReport, Record], tuple[ReportSide, ...]] = lambda report, record: ()
        """Our side of an off-book trade that we know, for a report that does not mark it."""
        self._early = EarlyRevisions(state, self._apply)
        self._state, self._questions, self._wording = state, orders.questions, wording
        self._seen: Table[Fact[tuple[str, int, str | None]]] = Table(state.journal, "trade_keys", Fact.restore)
        """By business key: the scopes that have brought a report, its cursor and its fill's id."""
        self._days: Table[Fact[int]] = Table(state.journal, "trade_days", Fact.restore)
        self._counts: Table[Fact[tuple[int, int]]] = Table(state.journal, "trade_snapshots", Fact.restore)
        """By request, how many reports its snapshot has and how many have come."""
        state.on_message(VenueReport, self._on_report)
        state.on_message(TradeCaptureReportRequestAck, self._on_ack)

    def before(self, day: date) -> int:
        """The cursor that the reports received on `day` come after."""
        known = self._days.lookup(day.isoformat())
        return known.value if known else self.series.last

    def _on_ack(self, ack: TradeCaptureReportRequestAck, record: Record) -> None:
        about = self._about(ack.request_id)
        is_passing = ack.is_rejection and any(self._wording.says(name, ack.text) for name in PASSING)
        if about.get("snapshot") and not is_passing:
            self.receipts.on_answer(about, record, refused=ack.is_rejection)

    def _on_report(self, report: VenueReport, record: Record) -> None:
        if report.is_off_book_step:
            self.on_off_book_step(report, record)
            return
        request_id = report.request_id or ""
        about, ours = self._about(request_id), report.own_sides
        if not ours and about.get("scope", _PUBLIC) != _PUBLIC:
            ours = self.off_book_sides(report, record)
        scope = about.get("scope") or (None if ours else _PUBLIC)  # TradeRequestID is optional
        market = report.market or about.get("market", "")
        for side in ours if ours and scope != _PUBLIC else (None,):
            self._take(report, side, scope, market, record, bool(about.get("snapshot")))
        if about.get("snapshot") and self._is_last(request_id, report):
            self.receipts.on_answer(about, record, refused=False)
            self._state.publish(SnapshotEnded(request_id))

    def _take(
        self,
        report: VenueReport,
        side: ReportSide | None,
        scope: str | None,
        market: str,
        record: Record,
        in_snapshot: bool,
    ) -> None:
        today = self._state.calendar.day_at(record.at)
        day = report.trade_date or today
        trade = None if side is None else OwnTrade(report, side, record, day, market, report.kind)
        if report.kind is None:
            if trade is not None:
                self._apply(trade)
            return
        side_code = side.side.wire if side else None
        key = f"{day:%Y%m%d} {market} {report.isin} {'P' if scope == _PUBLIC else side_code} {_identity(report)}"
        if known := self._seen.lookup(key):
            seen_in, cursor, fill_id = known.value
            if trade is not None and report.trade_type is TradeType.OTC and report.kind is TradeKind.TRADE:
                self._apply(trade)  # the report before may not have said that it was accepted
        else:
            seen_in, cursor, fill_id = "", 0, None if trade is None else self._book(trade)
        scopes = scope or (_OWN if fill_id else _OWN + _MEMBER)
        data = (market, side_code, scopes, seen_in, fill_id, record.at)
        if not seen_in or (scope is not None and scope not in seen_in):
            if self._days.lookup(today.isoformat()) is None:
                self._days.put(today.isoformat(), Fact(self.series.last))
            self.series.add(data, record.frame, report.isin)
            cursor = self.series.last
            self._seen.put(key, Fact((seen_in + scopes, cursor, fill_id)))
            self._state.changed(self.series)
        if in_snapshot:
            self._state.publish(TradeReported(report.request_id or "", key, Entry.restore(cursor, data, record.frame)))

    def _book(self, trade: OwnTrade) -> str | None:
        trade.kind, trade.resizes = self.allocations.note(trade.match, trade.report)
        id = self._apply(trade)
        if trade.unapplied is not None:
            self._early.add(trade)
        return id

    def _apply(self, trade: OwnTrade) -> str | None:
        return next(filter(None, (owner(trade) for owner in self.owners)), None)

    def _about(self, request_id: str) -> dict[str, Any]:
        question = self._questions.lookup(request_id) if request_id else None
        return dict(question.value) if question else {}

    def _is_last(self, request_id: str, report: VenueReport) -> bool:
        """Both the count and the mark on the last report are optional, so either will do."""
        known = self._counts.lookup(request_id)
        total, received = known.value if known else (0, 0)
        total, received = report.total_reports or total, received + 1
        self._counts.put(request_id, Fact((total, received)))
        return report.last_report or received == total


def _identity(report: VenueReport) -> str:
    """A trade has one cancel at most, and any number of corrections."""
    named = f"{report.kind} {report.match_id} {report.leg_id}"
    if report.kind is TradeKind.CORRECTION:
        return f"{named} {report.report_id} {report.price} {report.quantity}"
    return named if report.match_id and report.leg_id else f"{named} {report.report_id}"
