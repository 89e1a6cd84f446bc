"""The fold for negotiated trades. Only a confirmation moves a position."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, datetime

from member_sdk.client.core import FOREIGN
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.wire_ids import is_wire_id
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import ExecType, ExecutionReport
from member_sdk.trading.state import Fill, OrderState
from member_sdk.venues.xstream.negotiated.matches import Matches
from member_sdk.venues.xstream.negotiated.messages import (
    Matching,
    Statement,
    TradeCaptureReportAck,
    VenueReport,
)
from member_sdk.venues.xstream.negotiated.reading import (
    exec_name,
    is_sequel,
    match_name,
    our_sides,
    report_name,
    shared_names,
    status_of,
    terms_name,
)
from member_sdk.venues.xstream.negotiated.state import ACCEPT, DECLINE, SUBMIT, NegotiationStatus, TradeState

_GIVEN_UP = (Stage.NOT_SENT, Stage.REJECTED)
_UNSETTLED = (NegotiationStatus.ALLEGED, NegotiationStatus.LAPSED)


class Fold:
    def __init__(self, core: TradingCore) -> None:
        self.trades = Table(core.journal, "negotiated", TradeState.restore)
        self.alleged = Series(core.journal, "alleged", lambda cursor, id, frame: str(id))
        self._names: Table[Fact[str]] = Table(core.journal, "negotiated_names", Fact.restore)
        self.core, self._requests, self._matches = core, core.requests, Matches(core)
        core.handle(VenueReport, self._on_report)
        core.handle(TradeCaptureReportAck, self._on_ack)

    def _on_ack(self, ack: TradeCaptureReportAck, record: Record) -> None:
        """An acceptance here is optional and settles nothing: the venue's own report follows."""
        pending = self._requests.by_wire_id
        request = pending.get(ack.report_id) or (
            None if is_wire_id(ack.report_id) else pending.get(ack.ref_report_id or "")
        )
        if request is None:
            return
        if ack.is_rejection:
            self.core.services.state.refuse(request, ack.reason, ack.text, record)
        elif request.kind == SUBMIT and ack.exec_id:
            side = statement_of(request).sides[0].side
            self._names.put(exec_name(ack.exec_id, side), Fact(request.id))

    def _on_report(self, report: VenueReport, record: Record) -> None:
        if not report.sides:
            raise DecodeError("a trade report needs a side")
        status = status_of(report)
        if (trade := self._find(report, status, record)) is None:
            if status is not NegotiationStatus.ALLEGED and self._is_about_orders(report, status, record):
                return
            trade = self._adopt(report, status, record)
        self._names.put(report_name(report.report_id), Fact(trade.id))
        self._apply(trade, report, status, record, record.frame)

    def _apply(
        self, trade: TradeState, report: VenueReport, status: NegotiationStatus, record: Record, frame: bytes
    ) -> None:
        for name in shared_names(report, trade.sides):
            self._names.put(name, Fact(trade.id))
        if trade.is_copy and trade.status in _UNSETTLED:
            trade.is_copy = not any(r.kind == ACCEPT and r.open for r in self._requests.in_flight(trade.id))
        if status is NegotiationStatus.CANCELLED and trade.status is NegotiationStatus.CONFIRMED:
            self._undo(trade, report, record)
        elif status is NegotiationStatus.CONFIRMED and trade.status in (*_UNSETTLED, NegotiationStatus.DECLINED):
            trade.frame = frame
            self._confirm(trade, report, record)
        elif trade.status not in _UNSETTLED:
            if status is not trade.status or status is not NegotiationStatus.CONFIRMED:
                return  # a repeat, or overtaken
            if trade.report.match_id and Message(trade.frame).msg_type == VenueReport.msg_type:
                return  # or else an ExecutionReport has confirmed it, and this report says more
        elif status is NegotiationStatus.CANCELLED:  # ahead of its confirmation, but perhaps not of its fill
            for side in trade.sides:
                self._matches.bust(report, side, record)
        trade.status, trade.frame = status, frame
        self._changed(trade)

    def _is_about_orders(self, report: VenueReport, status: NegotiationStatus, record: Record) -> bool:
        """Deal with a report that names no negotiated trade and return True, if it is about the fill of an order."""
        sides = [entry.side for entry in our_sides(report)]
        if status is NegotiationStatus.CANCELLED:
            undone = [side for side in sides if self._matches.bust(report, side, record)]
            if report.is_from_the_book and not (undone or report.is_copy):
                text = f"the venue undid a trade in {report.symbol} that we never saw; check the position"
                self.core.warn(EventKind.UNRECONCILED, text, record)
            return bool(undone) or report.is_from_the_book
        twins = (self._matches.twin(report, side, is_copy=report.is_copy) for side in sides)
        if report.is_from_the_book or (report.is_unmarked and any(twins)):
            self._matches.note_book_trade(report)
            return True
        return False

    def claims(self, report: ExecutionReport, record: Record) -> bool:
        """Deal with an ExecutionReport and return True, if it tells of a negotiated trade and of no order."""
        if report.side is None or report.exec_type not in (ExecType.TRADE, ExecType.TRADE_CANCEL):
            return False
        if (trade := self._told_by(report, report.side, record)) is None:
            return self._settles(report, report.side, record)
        if self._matches.is_paired(trade.id, report.side) or (trade.is_copy and not report.copy_indicator):
            return False
        directory = self.core.ledger.directory
        order = directory.find(report)
        if order or directory.request(report.cl_ord_id) or Matching.decode(record.message).is_from_the_book:
            # An order needs its fill, so the trade is booked as that from now on.
            if not (order.is_copy if order else report.copy_indicator):
                self._matches.pair(trade.id, report.side)
                if trade.status is NegotiationStatus.CONFIRMED:
                    self._book(trade, report.side, TradeKind.CANCEL, report, record)
            return False
        if report.exec_type is ExecType.TRADE_CANCEL and trade.status is NegotiationStatus.CONFIRMED:
            self._undo(trade, report, record)
            trade.status = NegotiationStatus.CANCELLED
            self._changed(trade)
        return True

    def _settles(self, fill: ExecutionReport, side: Side, record: Record) -> bool:
        """Confirm an unanswered trade by an ExecutionReport that comes ahead of its trade report, if only one fits."""
        directory, matching = self.core.ledger.directory, Matching.decode(record.message)
        if fill.exec_type is not ExecType.TRADE or not (fill.last_price and fill.last_quantity):
            return False
        if matching.is_from_the_book or directory.request(fill.cl_ord_id) or directory.find(fill):
            return False
        wanted = terms_name(fill.instrument, side, fill.last_price, fill.last_quantity)

        def fits(terms: VenueReport | Statement, sides: Iterable[Side]) -> bool:
            return any(terms_name(terms.symbol, each, terms.price, terms.quantity) == wanted for each in sides)

        trades = [trade for trade in self.trades.open.values() if fits(trade.report, trade.sides)]
        submissions = [
            request
            for request in self._requests.pending()
            if request.kind == SUBMIT and fits(said := statement_of(request), (entry.side for entry in said.sides))
        ]
        known = self._names.lookup(report_name(fill.order_id))
        ours = self._requests.table.find(fill.cl_ord_id or "")
        if named := {known.value if known else None, ours.target if ours else None} - {None}:
            trades = [trade for trade in trades if trade.id in named]
            submissions = [request for request in submissions if request.target in named]
        if len(trades) + len(submissions) != 1 or not (named or matching.is_negotiated):
            return False
        trade = trades[0] if trades else self._open(submissions[0], record)
        self._apply(trade, VenueReport.read(record.message), NegotiationStatus.CONFIRMED, record, trade.frame)
        return True

    def after_report(self, order: OrderState, report: ExecutionReport, record: Record) -> None:
        """Bring together an ExecutionReport that the ledger has applied and the trade reports of the same trade."""
        if report.exec_type is ExecType.TRADE:
            self._matches.undo_if_busted(order, report)
            return
        trade = self._told_by(report, order.side, record)
        if trade and trade.status is NegotiationStatus.CONFIRMED and self._matches.is_paired(trade.id, order.side):
            self._undo(trade, report, record)
            trade.status = NegotiationStatus.CANCELLED
            self._changed(trade)

    def _told_by(self, report: ExecutionReport, side: Side, record: Record) -> TradeState | None:
        """The confirmed or cancelled trade that the ExecutionReport of a fill or a bust is about."""
        if report.exec_type not in (ExecType.TRADE, ExecType.TRADE_CANCEL):
            return None
        is_reported = self._matches.is_reported(report.match_id) or report.exec_type is ExecType.TRADE_CANCEL
        names = [match_name(report.instrument, report.match_id, side)] if report.match_id and is_reported else []
        if report.last_price and report.last_quantity and Matching.decode(record.message).is_negotiated:
            names.append(terms_name(report.instrument, side, report.last_price, report.last_quantity.copy_abs()))
        for known in filter(None, map(self._names.lookup, names)):
            trade = self.trades.lookup(known.value)
            if trade is None or trade.status not in (NegotiationStatus.CONFIRMED, NegotiationStatus.CANCELLED):
                continue
            told = trade.report
            if told.match_id and report.match_id and told.match_id != report.match_id:
                continue
            is_late_bust = report.exec_type is ExecType.TRADE_CANCEL and report.last_price == told.price
            if is_late_bust or not self.core.is_earlier_day(trade.seen_at, record.at):
                return trade
        return None

    def _find(self, report: VenueReport, status: NegotiationStatus, record: Record) -> TradeState | None:
        """The venue may keep its id for a trade or change it at each step, and may use it again another day."""
        ours = self._requests.table.find(report.ref_report_id or "")
        if ours and not (ours.kind == SUBMIT and ours.stage in _GIVEN_UP):  # whose id is free for another trade
            return self.trades.lookup(ours.target) or self._open(ours, record)
        names = [report_name(id) for id in (report.report_id, report.ref_report_id) if id]
        names += shared_names(report, [entry.side for entry in our_sides(report)])
        for name in names:
            if (known := self._names.lookup(name)) is None:
                continue
            if (trade := self.trades.lookup(known.value)) is None:
                if (request := self._requests.table.open.get(known.value)) is not None:
                    return self._open(request, record)
            elif not self.core.is_earlier_day(trade.seen_at, record.at) or is_sequel(trade, report, status):
                return trade
        return None

    def _open(self, submission: Request, record: Record) -> TradeState:
        statement = statement_of(submission)
        if submission.open:
            self._requests.accept(submission)
        self.core.kill_switch.enforce()
        return TradeState(submission.target, _side_of(statement), statement.trader, record.frame, record.at)

    def _adopt(self, report: VenueReport, status: NegotiationStatus, record: Record) -> TradeState:
        """Take in a trade that someone else has submitted, or that we had given up for lost."""
        namesake = self._names.lookup(report_name(report.report_id))
        if namesake and (old := self.trades.open.get(namesake.value)):
            self._lapse(old, record)  # a reply to it would reach the new one
        sides = our_sides(report)
        id = f"{FOREIGN}{self.core.calendar.day(_time(record)):%Y%m%d}:{report.report_id}"
        trade = TradeState(id, sides[0].side if len(sides) == 1 else None, None, record.frame, record.at)
        trade.is_copy = report.is_copy
        if ours := self._requests.table.find(report.ref_report_id or ""):
            statement = statement_of(ours)
            trade.side, trade.submitted_by = _side_of(statement), statement.trader
            self.core.warn(EventKind.UNRECONCILED, f"the venue has {ours.id!r} after all; it is now {id!r}", record)
            self.core.kill_switch.enforce()
        if status is NegotiationStatus.CANCELLED:
            self.core.warn(EventKind.UNRECONCILED, f"the venue undid {id!r}, a trade that we never saw", record)
        elif status is NegotiationStatus.ALLEGED and not (report.is_copy or report.ref_report_id):
            self.alleged.add(id, b"", subject=id)
            trade.cursor = self.alleged.last
            self.core.signals.notify(self.alleged)
        return trade

    def _confirm(self, trade: TradeState, report: VenueReport, record: Record) -> None:
        self._matches.watch(report.match_id, record)
        for side in trade.sides:
            self._names.put(terms_name(report.symbol, side, report.price, report.quantity), Fact(trade.id))
            if twin := self._matches.twin(report, side, is_copy=trade.is_copy):
                self._matches.pair(trade.id, side, twin.cursor)
            else:
                self._book(trade, side, TradeKind.TRADE, report, record)

    def _undo(self, trade: TradeState, report: VenueReport | ExecutionReport, record: Record) -> None:
        match_id = report.match_id or trade.report.match_id
        for side in trade.sides:
            if not self._matches.is_paired(trade.id, side):
                self._book(trade, side, TradeKind.CANCEL, report, record)
                if isinstance(report, VenueReport):
                    self._matches.expect_undone(report.symbol, match_id, side, record)
            elif isinstance(report, VenueReport):
                self._matches.bust(report, side, record, match_id=match_id, trade_id=trade.id)

    def _book(
        self, trade: TradeState, side: Side, kind: TradeKind, report: VenueReport | ExecutionReport, record: Record
    ) -> None:
        confirmed = trade.report
        undone = None
        if kind is TradeKind.CANCEL:  # ExecID is optional, and a cancel with no reference reads as moving no position
            booked = (fill for fill in self.core.ledger.fills.series.all(trade.id) if fill.side == side)
            undone = next((fill.exec_id for fill in booked), None) or confirmed.match_id or confirmed.report_id
        fill = Fill(
            trade.id, confirmed.symbol, side, kind, confirmed.price, confirmed.quantity, report.time or _time(record),
            report.exec_id, report.match_id or confirmed.match_id, undone, trade.is_copy, 0, "", record.frame,
        )  # fmt: skip
        self.core.ledger.fills.book(fill)

    def end_day(self, record: Record) -> None:
        for trade in list(self.trades.open.values()):
            self._lapse(trade, record)

    def _lapse(self, trade: TradeState, record: Record) -> None:
        trade.status = NegotiationStatus.LAPSED
        self._changed(trade)
        if trade.submitted_by or any(request.open for request in self._requests.in_flight(trade.id)):
            text = f"the negotiated trade {trade.id!r} had no answer when its day ended; check with the exchange"
            self.core.warn(EventKind.UNRECONCILED, text, record)

    def _changed(self, trade: TradeState) -> None:
        self.trades.put(trade.id, trade)
        self.core.signals.notify(trade.id)
        for request in () if trade.open else self._requests.in_flight(trade.id):
            if not request.open or (trade.status is NegotiationStatus.LAPSED and request.kind == ACCEPT):
                continue
            if (request.kind == DECLINE) == (trade.status in (NegotiationStatus.DECLINED, NegotiationStatus.LAPSED)):
                self._requests.accept(request)
            else:
                self._requests.end(request, Stage.REJECTED, f"the trade is {trade.status}")

    def on_decline_refused(self, id: str) -> None:
        self._names.put(f"kept {id}", Fact(id))

    def has_refused_decline(self, id: str) -> bool:
        return self._names.lookup(f"kept {id}") is not None

    def on_resolved(self, id: str) -> None:
        if trade := self.trades.open.get(id):
            trade.status = NegotiationStatus.LAPSED
            self._changed(trade)


def statement_of(request: Request) -> Statement:
    return request.terms or Statement.decode(request.message)


def _side_of(statement: Statement) -> Side | None:
    return statement.sides[0].side if len(statement.sides) == 1 else None


def _time(record: Record) -> datetime:
    return datetime.fromtimestamp(record.at, UTC)
