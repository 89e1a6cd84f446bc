"""Matching the venue's reports to off-book trades, and applying them. A confirmation may come by trade capture too."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, ClassVar

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN, Request, Stage
from member_sdk.client.state import NumbersReset, State
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Reject
from member_sdk.trading.accounts import Account
from member_sdk.trading.bilateral.trades import BilateralTrades, Deal
from member_sdk.trading.fills import FillBook
from member_sdk.trading.reports import GONE
from member_sdk.trading.state import ZERO, Fill
from member_sdk.venues.ceeseg.off_book.messages import ACCEPTOR, INITIATOR, Acceptance, OurReport
from member_sdk.venues.ceeseg.off_book.state import ACCEPT, REPORT, REVERSE, OffBookStatus, TradeState, is_withdrawal
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade, match_key
from member_sdk.venues.ceeseg.trade_capture.messages import ALLEGED, ReportSide, TradeType, VenueReport

_UNSETTLED = (OffBookStatus.ALLEGED, OffBookStatus.LAPSED, OffBookStatus.REJECTED)
TOOK_EFFECT = "off_book_resolved"
"""The type of the note by which a person says that a trade, or a request about one, has taken effect."""
_CLOCK_SKEW = timedelta(seconds=1)


class OffBookReports(BilateralTrades[TradeState]):
    report_kind = REPORT
    endings: ClassVar[Mapping[tuple[str, str], str]] = {
        (ACCEPT, OffBookStatus.CONFIRMED): Stage.ACCEPTED,
        (ACCEPT, OffBookStatus.REVERSED): Stage.REJECTED,
        (REVERSE, OffBookStatus.REVERSED): Stage.ACCEPTED,
        (REVERSE, OffBookStatus.REJECTED): Stage.ACCEPTED,
    }
    lapse_warning = "the off-book trade {id!r} had no answer when its day ended; check, then resolve() it"

    def __init__(self, state: State, fills: FillBook, account: Account, capture: CaptureBook) -> None:
        super().__init__(state, fills, account, "off_book", TradeState.restore)
        self._by_seq: dict[int, Request] = {}
        """Our reports that the venue has let pass, by sequence number."""
        state.journal.on_load(self._index_by_seq)
        state.on_message(Reject, self._on_reject)
        state.on_message(BusinessMessageReject, self._on_reject)
        state.on_note(TOOK_EFFECT, self._on_took_effect)
        state.on_note(GONE, self._on_gone)
        capture.on_off_book_step = self._on_step
        capture.off_book_sides = self._known_sides
        capture.owners.insert(0, self._on_trade_report)
        capture.receipts.on_taken[REPORT] = lambda request, record: self._changed(self._open(request))

    def deal_of(self, request: Request) -> Deal:
        if isinstance(terms := terms_of(request), OurReport):
            side = terms.sides[0]
            return Deal(terms.isin, (side.side,), terms.quantity, terms.price, request.market, side.currency)
        trade = self.table.lookup(request.target)  # pruning may have dropped one that lapsed long ago
        return trade.deal if trade else Deal(terms.isin, (), ZERO, ZERO)

    def is_in_doubt(self, id: str) -> bool:
        trade = self.table.lookup(id)
        return trade is not None and trade.status in (OffBookStatus.ALLEGED, OffBookStatus.LAPSED)

    def _index_by_seq(self) -> None:
        reports = filter(None, map(self._requests.table.lookup, self.table.open))
        self._by_seq = {report.seq: report for report in reports}

    def _on_reset(self, event: NumbersReset) -> None:
        for report in filter(None, map(self._requests.table.lookup, sorted(self.table.open))):
            report.seq = 0  # so that no later refusal is matched to it by number
            self._requests.changed(report)
        self._by_seq = {}
        super()._on_reset(event)

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        """The gateway may answer the question behind a report before the trading system has judged the report."""
        if reject.ref_msg_type not in (None, VenueReport.msg_type) or reject.ref_seq_num in self._requests.by_seq:
            return
        report = self._by_seq.get(reject.ref_seq_num) if reject.ref_seq_num else None
        if report and not report.resent and (trade := self.table.open.get(report.id)) and not trade.frame:
            self._changed(trade, OffBookStatus.REJECTED)

    def _on_took_effect(self, note: dict[str, Any], record: Record) -> None:
        request = self._requests.table.open.get(note["id"])
        trade = self.table.lookup(request.target if request else note["id"])
        if trade is None and request is not None:
            trade = self._open(request)
        if trade is None:
            return
        report = VenueReport.from_frame(frame := trade.frame or trade.first)
        fill = replace(self._fill_by(report, trade, record), _frame=frame)
        if request is not None and request.kind == REVERSE:
            self._reverse(trade, replace(fill, time=record.time))
        elif trade.status in _UNSETTLED:
            trade.status = OffBookStatus.CONFIRMED
            self._fills.book(fill)
        self._changed(trade)

    def _on_gone(self, note: dict[str, Any], record: Record) -> None:
        """A person says that a trade was never made. The venue's confirmation would still book it."""
        if self.is_in_doubt(note["id"]):
            for request in self._pending(trade := self.table[note["id"]]):
                self._requests.end(request, Stage.NOT_SENT, "its trade was resolved by hand")
            self._changed(trade, OffBookStatus.REJECTED)

    def _on_step(self, report: VenueReport, record: Record) -> None:
        day, market = report.trade_date or self._state.calendar.day_at(record.at), report.market
        # The sides are optional, and where they are given, which is ours is only a guess.
        sides = [_our_side(report)] if report.sides else [Side.BUY, Side.SELL]
        by_id = sides if report.report_type == ALLEGED else [*sides, *(entry.side for entry in report.sides)]
        trade = next(filter(None, (self._find(report, day, market, side) for side in by_id)), None)
        if trade is None and report.report_type != ALLEGED:
            trade = next(filter(None, (self._by_terms(report, market, side) for side in sides)), None)
            trade = trade or self._accepted_by_terms(report, market, by_id)
        if trade is None and not report.sides:
            text = f"the venue's report {report.report_id} of an off-book trade has no sides, and fits none of ours"
            self._state.warn(EventKind.UNRECONCILED, text, record)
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
        day = report.trade_date or self._state.calendar.day_at(record.at)
        sides = () if report.trade_type is TradeType.REGULAR else report.sides
        found = ((entry, self._find(report, day, report.market, entry.side)) for entry in sides)
        return tuple(entry for entry, trade in found if trade is not None and trade.side is entry.side)

    def id_of(self, report: VenueReport, record: Record) -> str | None:
        """The trade that a report which has been applied is about. It changes nothing."""
        day = report.trade_date or self._state.calendar.day_at(record.at)
        names = (name for side in (Side.BUY, Side.SELL) for name in _names(report, day, report.market, side))
        return None if report.trade_type is TradeType.REGULAR else next(filter(None, map(self._id_named, names)), None)

    def _find(self, report: VenueReport, day: date, market: str, side: Side) -> TradeState | None:
        for wire_id in filter(None, (report.ref_report_id, report.report_id)):
            ours = self._requests.table.find(wire_id)
            if ours is None or ours.kind not in (REPORT, ACCEPT, REVERSE):
                continue
            if trade := self.table.lookup(ours.target) or (self._open(ours) if ours.kind == REPORT else None):
                return trade
        return next(filter(None, map(self._trade_named, _names(report, day, market, side))), None)

    def _by_terms(self, report: VenueReport, market: str, side: Side) -> TradeState | None:
        """TradeReportRefID is optional, and the venue's first word on our report may have nothing else to go by."""
        if any(entry.side is side and _has(entry, ACCEPTOR) for entry in report.sides):
            return None
        fits = []
        for each in self._unconfirmed(report.isin, report.quantity, report.price):
            if isinstance(each, TradeState) and (each.match_id or not each.is_ours):
                continue
            request = self._requests.table[each.id]
            sent = VenueReport.decode(request.message)
            if market in ("", request.market) and _may_be_about(report, side, sent):
                fits.append((_acceptors(report) != _acceptors(sent), request.sent_at, request.id, request))
        if not fits:
            return None
        request = min(fits)[-1]
        return self.table.open.get(request.id) or self._open(request)

    def _accepted_by_terms(self, report: VenueReport, market: str, sides: list[Side]) -> TradeState | None:
        """The confirmation of a trade that we have accepted may come without the ids of its allegation."""
        fits = []
        for trade in self._unconfirmed(report.isin, report.quantity, report.price) if report.is_confirmation else ():
            if isinstance(trade, Request) or (trade.match_id and report.match_id) or market not in ("", trade.market):
                continue
            if trade.side in sides and _has_terms_of(report, trade.terms):
                fits += [(each.sent_at, each.seq, trade.id) for each in self._pending(trade) if each.kind == ACCEPT]
        return self.table[min(fits)[-1]] if fits else None

    def _open(self, request: Request) -> TradeState:
        sent = VenueReport.decode(request.message)
        self._by_seq[request.seq] = request
        side = sent.sides[0].side
        trade = TradeState(request.id, side, request.market, sent.price, sent.quantity, True, request.frame)
        return self._taken(request, trade)

    def _adopt(self, report: VenueReport, day: date, side: Side, record: Record) -> TradeState:
        """Take in a trade that someone else has reported."""
        id = f"{FOREIGN}{day:%Y%m%d}:{report.isin}:{report.report_id}"
        trade = TradeState(id, side, report.market, report.price, report.quantity.copy_abs(), False, record.frame)
        if report.kind is TradeKind.CANCEL:
            self._warn_unseen(trade, record)
        elif not report.is_confirmation:
            self._allege(trade)
        return trade

    def _advance(self, trade: TradeState, report: VenueReport, day: date, record: Record) -> None:
        self._remember(trade.id, _names(report, day, trade.market, trade.side))
        trade.match_id = trade.match_id or report.match_id
        before = self._fill_by(report, trade, record)
        differs = (report.price, report.quantity) != (trade.price, trade.quantity)
        if report.is_confirmation and trade.status in _UNSETTLED:
            trade.status, trade.price, trade.quantity = OffBookStatus.CONFIRMED, report.price, report.quantity
            self._fills.book(self._fill_by(report, trade, record))
        elif report.kind is TradeKind.CANCEL and trade.status is not OffBookStatus.REVERSED:
            if trade.status is OffBookStatus.CONFIRMED and any(map(is_withdrawal, self._pending(trade))):
                text = f"{trade.id!r} was accepted as we withdrew it, so it is reversed; tell the counterparty"
                self._state.warn(EventKind.UNRECONCILED, text, record)
            self._reverse(trade, before)
        elif report.kind is TradeKind.CORRECTION and trade.status is OffBookStatus.CONFIRMED and differs:
            trade.price, trade.quantity = report.price, report.quantity
            after = replace(self._fill_by(report, trade, record), kind=TradeKind.CORRECTION, ref_exec_id=before.exec_id)
            self._fills.book(after, replaces=before)
        elif not trade.open:
            return  # a repeat, or overtaken
        trade.frame = record.frame
        self._changed(trade)

    def _reverse(self, trade: TradeState, fill: Fill) -> None:
        if trade.status is OffBookStatus.CONFIRMED:
            self._unbook(fill, fill.exec_id)
        trade.status = OffBookStatus.REVERSED

    def _changed(self, trade: TradeState, status: str | None = None) -> None:
        for request in self._pending(trade) if trade.status is OffBookStatus.CONFIRMED else ():
            if request.kind == ACCEPT:
                trade.acceptance = request.frame
        super()._changed(trade, status)

    def _fill_by(self, report: VenueReport, trade: TradeState, record: Record) -> Fill:
        """There is no ExecID, so the match id stands in for it."""
        return self._fill(trade, trade.side, record, report.time, trade.match_id or trade.id, trade.match_id)


def terms_of(request: Request) -> OurReport | Acceptance:
    """What the call asked for. The `detail` of a report says whether that included its trade date."""
    if isinstance(request.terms, OurReport | Acceptance):
        return request.terms
    blanks = {"report_id": None, "time": None}
    if request.kind == ACCEPT:
        return Acceptance.decode(request.message).model_copy(update=blanks)
    return OurReport.decode(request.message).model_copy(
        update=blanks if request.detail else blanks | {"trade_date": None}
    )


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
