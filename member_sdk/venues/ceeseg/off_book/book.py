"""The fold for off-book trades. Only a confirmation moves a position, by whichever route it comes first."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from member_sdk.client.core import FOREIGN
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.trading.state import Fill
from member_sdk.venues.ceeseg.off_book.messages import ACCEPTOR, INITIATOR
from member_sdk.venues.ceeseg.off_book.state import ACCEPT, REPORT, REVERSE, OffBookStatus, TradeState, is_withdrawal
from member_sdk.venues.ceeseg.topic import Topic
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade, day_of, match_key, time_of
from member_sdk.venues.ceeseg.trade_capture.messages import ALLEGED, ReportSide, TradeType, VenueReport

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_UNSETTLED = (OffBookStatus.ALLEGED, OffBookStatus.LAPSED, OffBookStatus.REJECTED)
TOOK_EFFECT = "off_book_resolved"
"""The type of the note by which a person says that a trade, or a request about one, has taken effect."""
_CLOCK_SKEW = timedelta(seconds=1)


class Book(Topic):
    def __init__(self, core: CeesegCore, capture: CaptureBook) -> None:
        super().__init__(core)
        self.trades = Table(core.journal, "off_book", TradeState.restore)
        self.alleged = Series(core.journal, "alleged", lambda cursor, id, frame: str(id))
        self.receipts = capture.receipts
        self._names: Table[Fact[str]] = Table(core.journal, "off_book_names", Fact.restore)
        self._requests = core.requests
        capture.on_off_book_step = self._on_step
        capture.off_book_sides = self._known_sides
        capture.owners.insert(0, self._on_trade_report)
        capture.receipts.on_taken[REPORT] = lambda request, record: self._changed(self._open(request))

    def reconcile(self, market: str) -> None:
        for trade in self.trades.open.values():
            if trade.market == market:
                self.receipts.ask("", market, trade.terms.isin)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        for report in filter(None, map(self._requests.table.lookup, sorted(self.trades.open))):
            report.seq = 0  # so that no later refusal is matched to it by number
            self._requests.changed(report)
        for id in sorted(self.trades.open) if new_day else ():
            trade = self.trades[id]
            trade.status = OffBookStatus.LAPSED
            self._changed(trade)
            if trade.is_ours or self._requests.in_flight(id):
                text = f"the off-book trade {id!r} had no answer when its day ended; check, then resolve() it"
                self.core.warn(EventKind.UNRECONCILED, text, record)

    def on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        """The gateway may answer the question behind a report before the trading system has judged the report."""
        if reject.ref_msg_type not in (None, VenueReport.msg_type) or reject.ref_seq_num in self._requests.by_seq:
            return
        for trade in self.trades.open.values():
            report = self._requests.table.lookup(trade.id)
            if report is not None and report.seq == reject.ref_seq_num and not (report.resent or trade.latest):
                trade.status = OffBookStatus.REJECTED
                self._changed(trade)
                return

    def takes_note(self, note: dict[str, Any], record: Record) -> bool:
        if note["type"] != TOOK_EFFECT:
            return False
        request = self._requests.table.open.get(note["id"])
        trade = self.trades.lookup(request.target if request else note["id"])
        if trade is None and request is not None:
            trade = self._open(request)
        if trade is None:
            return True
        report = VenueReport.decode(Message(frame := trade.latest or trade.first))
        if request is not None and request.kind == REVERSE:
            self._reverse(trade, replace(_fill(trade, report, record), time=time_of(record), _frame=frame))
        elif trade.status in _UNSETTLED:
            trade.status = OffBookStatus.CONFIRMED
            self.core.ledger.fills.book(replace(_fill(trade, report, record), _frame=frame))
        self._changed(trade)
        return True

    def is_in_doubt(self, id: str) -> bool:
        trade = self.trades.lookup(id)
        return trade is not None and trade.status in (OffBookStatus.ALLEGED, OffBookStatus.LAPSED)

    def give_up(self, id: str) -> None:
        """A person says that a trade was never made. The venue's confirmation would still book it."""
        for request in self._requests.in_flight(id):
            self._requests.end(request, Stage.NOT_SENT, "its trade was resolved by hand")
        trade = self.trades[id]
        trade.status = OffBookStatus.REJECTED
        self._changed(trade)

    def _on_step(self, report: VenueReport, record: Record) -> None:
        day, market = report.trade_date or day_of(self.core, record), report.market
        # The sides are optional, and where they are given, which is ours is only a guess.
        sides = [_our_side(report)] if report.sides else [Side.BUY, Side.SELL]
        by_id = sides if report.report_type == ALLEGED else [*sides, *(entry.side for entry in report.sides)]
        trade = next(filter(None, (self._find(report, day, market, side) for side in by_id)), None)
        if trade is None and report.report_type != ALLEGED:
            trade = next(filter(None, (self._by_terms(report, market, side) for side in sides)), None)
            trade = trade or self._accepted_by_terms(report, market, by_id)
        if trade is None and not report.sides:
            text = f"the venue's report {report.report_id} of an off-book trade has no sides, and fits none of ours"
            self.core.warn(EventKind.UNRECONCILED, text, record)
            return
        self._advance(trade or self._adopt(report, day, sides[0], record), report, day, record)

    def _on_trade_report(self, own: OwnTrade) -> str | None:
        """Trade capture has the whole subgroup's trades, so it only adds to those that we know."""
        report, side = own.report, own.entry.side
        if report.trade_type is TradeType.REGULAR:
            return None
        trade = self._find(report, own.day, own.market, side)
        if trade is None and report.ref_report_id is None and report.trade_type in (TradeType.BLOCK, TradeType.OTC):
            trade = self._by_terms(report, own.market, side) or self._accepted_by_terms(report, own.market, [side])
        if trade is None or trade.side is not side:
            return None
        self._advance(trade, report, own.day, own.record)
        return trade.id

    def _known_sides(self, report: VenueReport, record: Record) -> tuple[ReportSide, ...]:
        day = report.trade_date or day_of(self.core, record)
        sides = () if report.trade_type is TradeType.REGULAR else report.sides
        found = ((entry, self._find(report, day, report.market, entry.side)) for entry in sides)
        return tuple(entry for entry, trade in found if trade is not None and trade.side is entry.side)

    def _find(self, report: VenueReport, day: date, market: str, side: Side) -> TradeState | None:
        for wire_id in filter(None, (report.ref_report_id, report.report_id)):
            ours = self._requests.table.find(wire_id)
            if ours is None or ours.kind not in (REPORT, ACCEPT, REVERSE):
                continue
            if trade := self.trades.lookup(ours.target) or (self._open(ours) if ours.kind == REPORT else None):
                return trade
        for name in _names(report, day, market, side):
            if (known := self._names.lookup(name)) and (trade := self.trades.lookup(known.value)):
                return trade
        return None

    def _by_terms(self, report: VenueReport, market: str, side: Side) -> TradeState | None:
        """TradeReportRefID is optional, and the venue's first word on our report may have nothing else to go by."""
        if any(entry.side is side and _has(entry, ACCEPTOR) for entry in report.sides):
            return None
        unnamed = [id for id, trade in self.trades.open.items() if trade.is_ours and not trade.match_id]
        reports = [self._requests.table[id] for id in unnamed]
        reports += [request for request in self._requests.pending() if request.kind == REPORT]
        fits = []
        for request in reports:
            sent = VenueReport.decode(request.message)
            if market in ("", request.market) and _may_be_about(report, side, sent):
                fits.append((_acceptors(report) != _acceptors(sent), request.sent_at, request.id, request))
        if not fits:
            return None
        request = min(fits)[-1]
        return self.trades.open.get(request.id) or self._open(request)

    def _accepted_by_terms(self, report: VenueReport, market: str, sides: list[Side]) -> TradeState | None:
        """The confirmation of a trade that we have accepted may come without the ids of its allegation."""
        for request in self._requests.pending() if report.is_confirmation else ():
            trade = self.trades.open.get(request.target) if request.kind == ACCEPT else None
            if trade is None or (trade.match_id and report.match_id) or market not in ("", trade.market):
                continue
            if trade.side in sides and _has_terms_of(report, trade.terms):
                return trade
        return None

    def _open(self, request: Request) -> TradeState:
        sent = VenueReport.decode(request.message)
        if request.open:
            self._requests.accept(request)
        self.core.kill_switch.enforce()
        return TradeState(
            request.id, sent.sides[0].side, request.market, sent.price, sent.quantity, True, request.frame
        )

    def _adopt(self, report: VenueReport, day: date, side: Side, record: Record) -> TradeState:
        """Take in a trade that someone else has reported."""
        id = f"{FOREIGN}{day:%Y%m%d}:{report.isin}:{report.report_id}"
        trade = TradeState(id, side, report.market, report.price, report.quantity.copy_abs(), False, record.frame)
        if report.kind is TradeKind.CANCEL:
            self.core.warn(EventKind.UNRECONCILED, f"the venue undid {id!r}, a trade that we never saw", record)
        elif not report.is_confirmation:
            self.alleged.add(id, b"")
            trade.cursor = self.alleged.last
            self.core.signals.notify(self.alleged)
        return trade

    def _advance(self, trade: TradeState, report: VenueReport, day: date, record: Record) -> None:
        for name in _names(report, day, trade.market, trade.side):
            self._names.put(name, Fact(trade.id))
        trade.match_id = trade.match_id or report.match_id
        fills, before = self.core.ledger.fills, _fill(trade, report, record)
        differs = (report.price, report.quantity) != (trade.price, trade.quantity)
        if report.is_confirmation and trade.status in _UNSETTLED:
            trade.status, trade.price, trade.quantity = OffBookStatus.CONFIRMED, report.price, report.quantity
            fills.book(_fill(trade, report, record))
        elif report.kind is TradeKind.CANCEL and trade.status is not OffBookStatus.REVERSED:
            withdrawing = any(each.open and is_withdrawal(each) for each in self._requests.in_flight(trade.id))
            if withdrawing and trade.status is OffBookStatus.CONFIRMED:
                text = f"withdrawing {trade.id!r} crossed its acceptance and reversed it; tell the counterparty"
                self.core.warn(EventKind.UNRECONCILED, text, record)
            self._reverse(trade, before)
        elif report.kind is TradeKind.CORRECTION and trade.status is OffBookStatus.CONFIRMED and differs:
            trade.price, trade.quantity = report.price, report.quantity
            after = replace(_fill(trade, report, record), kind=TradeKind.CORRECTION, ref_exec_id=before.exec_id)
            fills.book(after, replaces=before)
        elif not trade.open:
            return  # a repeat, or overtaken
        trade.latest = record.frame
        self._changed(trade)

    def _reverse(self, trade: TradeState, fill: Fill) -> None:
        if trade.status is OffBookStatus.CONFIRMED:
            self.core.ledger.fills.book(replace(fill, kind=TradeKind.CANCEL, ref_exec_id=fill.exec_id))
        trade.status = OffBookStatus.REVERSED

    def _changed(self, trade: TradeState) -> None:
        self.trades.put(trade.id, trade)
        self.core.signals.notify(trade.id)
        for request in self._requests.in_flight(trade.id):
            wanted = OffBookStatus.CONFIRMED if request.kind == ACCEPT else OffBookStatus.REVERSED
            if request.open and trade.status in (wanted, OffBookStatus.REJECTED):
                trade.acceptance = request.frame if request.kind == ACCEPT else trade.acceptance
                self._requests.accept(request)
            elif request.open and trade.status is OffBookStatus.REVERSED:
                self._requests.end(request, Stage.REJECTED, "the trade is reversed")


def _fill(trade: TradeState, report: VenueReport, record: Record) -> Fill:
    """There is no ExecID, so the match id stands in for it."""
    return Fill(
        trade.id, report.isin, trade.side, TradeKind.TRADE, trade.price, trade.quantity, report.time or time_of(record),
        trade.match_id or trade.id, trade.match_id, None, False, 0, "", record.frame,
    )  # fmt: skip


def _names(report: VenueReport, day: date, market: str, side: Side) -> list[str]:
    """The venue's ids are unique only within a day and an instrument."""
    ids = [report.match_id, *(id and f"report {id}" for id in (report.report_id, report.ref_report_id))]
    return [match_key(day, market, report.isin, side, id) for id in ids if id]


def _has_terms_of(report: VenueReport, first: VenueReport) -> bool:
    same_type = None in (report.trade_type, first.trade_type) or report.trade_type is first.trade_type
    return same_type and (report.isin, report.price, report.quantity) == (first.isin, first.price, first.quantity)


def _may_be_about(report: VenueReport, side: Side, sent: VenueReport) -> bool:
    """Trade capture also has our colleagues' trades, of which those from before our report cannot be it."""
    ours = sent.sides[0]
    if side is not ours.side or not _has_terms_of(report, sent):
        return False
    if any(entry.side is side and entry.reference not in (None, ours.reference) for entry in report.sides):
        return False
    return report.is_off_book_step or not (report.time and sent.time) or report.time >= sent.time - _CLOCK_SKEW


def _acceptors(report: VenueReport) -> list[str]:
    return [party.code for entry in report.sides for party in entry.parties if party.role == ACCEPTOR]


def _our_side(report: VenueReport) -> Side:
    """An allegation goes to the acceptor. Otherwise ours has a capacity, or we heard no allegation and so began it."""
    if report.report_type == ALLEGED:
        found = [entry for entry in report.sides if _has(entry, ACCEPTOR)]
        found = found or [entry for entry in report.sides if not _has(entry, INITIATOR)]
        found = [entry for entry in found if not entry.capacity] or found
    else:
        found = [entry for entry in report.sides if entry.capacity] or list(report.sides)
        found = [entry for entry in found if _has(entry, INITIATOR)] or found
    return (found or report.sides)[0].side


def _has(entry: ReportSide, role: int) -> bool:
    return any(party.role == role for party in entry.parties)
