"""Matching the venue's reports to negotiated trades, and applying them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN, Request, Stage
from member_sdk.client.state import State
from member_sdk.client.wire_ids import is_wire_id
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.trading.accounts import Account
from member_sdk.trading.bilateral.trades import BilateralTrades, Deal
from member_sdk.trading.messages import ExecType, ExecutionReport, unpadded
from member_sdk.trading.orders import Orders
from member_sdk.trading.reports import GONE, OrderReported, Reports
from member_sdk.trading.state import DIRECTIONS, Fill
from member_sdk.venues.xstream.negotiated.matches import Matches
from member_sdk.venues.xstream.negotiated.messages import (
    Statement,
    TradeCaptureReportAck,
    VenueReport,
    is_book_fill,
    is_negotiated_fill,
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
from member_sdk.venues.xstream.negotiated.state import ACCEPT, DECLINE, KINDS, SUBMIT, NegotiationStatus, TradeState

_GIVEN_UP = (Stage.NOT_SENT, Stage.REJECTED)
_UNSETTLED = (NegotiationStatus.ALLEGED, NegotiationStatus.LAPSED)


class NegotiatedReports(BilateralTrades[TradeState]):
    report_kind = SUBMIT
    endings: ClassVar[Mapping[tuple[str, str], str]] = {
        (ACCEPT, NegotiationStatus.CONFIRMED): Stage.ACCEPTED,
        (ACCEPT, NegotiationStatus.CANCELLED): Stage.ACCEPTED,
        (ACCEPT, NegotiationStatus.DECLINED): Stage.REJECTED,
        (DECLINE, NegotiationStatus.DECLINED): Stage.ACCEPTED,
        (DECLINE, NegotiationStatus.LAPSED): Stage.ACCEPTED,
        (DECLINE, NegotiationStatus.CONFIRMED): Stage.REJECTED,
        (DECLINE, NegotiationStatus.CANCELLED): Stage.REJECTED,
    }
    lapse_warning = "the negotiated trade {id!r} had no answer when its day ended; check with the exchange"

    def __init__(self, state: State, orders: Orders, order_reports: Reports, account: Account) -> None:
        super().__init__(state, orders.fills, account, "negotiated", TradeState.restore)
        self._directory, self._matches = orders.directory, Matches(state, orders)
        state.on_message(VenueReport, self._on_report)
        state.on_message(TradeCaptureReportAck, self._on_ack)
        state.on_refusal(KINDS, self._on_refusal)
        state.on_note(GONE, self._on_gone)
        state.on(OrderReported, self._on_order_report)
        order_reports.offer_to(self._claims, [ExecType.TRADE, ExecType.TRADE_CANCEL])

    def deal_of(self, request: Request) -> Deal:
        said = statement_of(request)
        return Deal(said.symbol, tuple(entry.side for entry in said.sides), said.quantity, said.price)

    def has_refused_decline(self, id: str) -> bool:
        return self._id_named(f"kept {id}") is not None

    def _on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        if request.kind == DECLINE:
            self._remember(request.target, [f"kept {request.target}"])
        self._requests.reject(request, reason and unpadded(reason), text, record.frame)

    def _on_gone(self, note: dict[str, Any], record: Record) -> None:
        if trade := self.table.open.get(note["id"]):
            self._changed(trade, NegotiationStatus.LAPSED)

    def _on_ack(self, ack: TradeCaptureReportAck, record: Record) -> None:
        """An acceptance here is optional and settles nothing: the venue's own report follows."""
        pending = self._requests.by_wire_id
        request = pending.get(ack.report_id) or (
            None if is_wire_id(ack.report_id) else pending.get(ack.ref_report_id or "")
        )
        if request is None:
            return
        if ack.is_rejection:
            self._state.refuse(request, ack.reason, ack.text, record)
        elif request.kind == SUBMIT and ack.exec_id:
            side = statement_of(request).sides[0].side
            self._remember(request.id, [exec_name(ack.exec_id, side)])

    def _on_report(self, report: VenueReport, record: Record) -> None:
        if not report.sides:
            raise DecodeError("a trade report needs a side")
        status = status_of(report)
        if (trade := self._find(report, status, record)) is None:
            if status is not NegotiationStatus.ALLEGED and self._is_about_orders(report, status, record):
                return
            trade = self._adopt(report, status, record)
        self._remember(trade.id, [report_name(report.report_id)])
        self._apply(trade, report, status, record, record.frame)

    def _apply(
        self, trade: TradeState, report: VenueReport, status: NegotiationStatus, record: Record, frame: bytes
    ) -> None:
        self._remember(trade.id, shared_names(report, trade.sides))
        if trade.is_copy and trade.status in _UNSETTLED:
            trade.is_copy = not any(request.kind == ACCEPT for request in self._pending(trade))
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
        trade.frame = frame
        self._changed(trade, status)

    def _is_about_orders(self, report: VenueReport, status: NegotiationStatus, record: Record) -> bool:
        """Deal with a report that names no negotiated trade and return True, if it is about the fill of an order."""
        sides = [entry.side for entry in our_sides(report)]
        if status is NegotiationStatus.CANCELLED:
            undone = [side for side in sides if self._matches.bust(report, side, record)]
            if report.is_from_the_book and not (undone or report.is_copy):
                text = f"the venue undid a trade in {report.symbol} that we never saw; check the position"
                self._state.warn(EventKind.UNRECONCILED, text, record)
            return bool(undone) or report.is_from_the_book
        twins = (self._matches.twin(report, side, is_copy=report.is_copy) for side in sides)
        if report.is_from_the_book or (report.is_unmarked and any(twins)):
            self._matches.note_book_trade(report)
            return True
        return False

    def _claims(self, report: ExecutionReport, record: Record) -> bool:
        """Deal with an ExecutionReport and return True, if it tells of a negotiated trade and of no order."""
        if report.side is None or report.exec_type not in (ExecType.TRADE, ExecType.TRADE_CANCEL):
            return False
        if (trade := self._told_by(report, report.side, record)) is None:
            return self._settles(report, report.side, record)
        if self._matches.is_paired(trade.id, report.side) or (trade.is_copy and not report.copy_indicator):
            return False
        order = self._directory.find(report)
        if order or self._directory.request(report.cl_ord_id) or is_book_fill(record.message):
            # An order needs its fill, so the trade is booked as that from now on.
            if not (order.is_copy if order else report.copy_indicator):
                self._matches.pair(trade.id, report.side)
                if trade.status is NegotiationStatus.CONFIRMED:
                    self._undo_side(trade, report.side, report, record)
            return False
        if report.exec_type is ExecType.TRADE_CANCEL and trade.status is NegotiationStatus.CONFIRMED:
            self._undo(trade, report, record)
            self._changed(trade, NegotiationStatus.CANCELLED)
        return True

    def _settles(self, fill: ExecutionReport, side: Side, record: Record) -> bool:
        """Confirm an unanswered trade by an ExecutionReport that comes ahead of its trade report, if only one fits."""
        if fill.exec_type is not ExecType.TRADE or not (fill.last_price and fill.last_quantity):
            return False
        if self._directory.find(fill) or self._directory.request(fill.cl_ord_id) or is_book_fill(record.message):
            return False
        ours = self._requests.table.find(fill.cl_ord_id or "")
        named = {self._id_named(report_name(fill.order_id)), ours.target if ours else None} - {None}
        if not (named or is_negotiated_fill(record.message)):
            return False
        fits = []
        for each in self._unconfirmed(fill.instrument, fill.last_quantity, fill.last_price):
            if not named or each.id in named:
                sides = self.deal_of(each).sides if isinstance(each, Request) else each.sides
                if DIRECTIONS.get(side) in map(DIRECTIONS.get, sides):
                    fits.append(each)
        if len(fits) != 1:
            return False
        (found,) = fits
        trade = self._open(found, record) if isinstance(found, Request) else found
        self._apply(trade, VenueReport.read(record.message), NegotiationStatus.CONFIRMED, record, trade.frame)
        return True

    def _on_order_report(self, event: OrderReported) -> None:
        """Bring together an ExecutionReport that an order has taken and the trade reports of the same trade."""
        order, report, record = event.order, event.report, event.record
        if report.exec_type is ExecType.TRADE:
            self._matches.undo_if_busted(order, report)
            return
        trade = self._told_by(report, order.side, record)
        if trade and trade.status is NegotiationStatus.CONFIRMED and self._matches.is_paired(trade.id, order.side):
            self._undo(trade, report, record)
            self._changed(trade, NegotiationStatus.CANCELLED)

    def _told_by(self, report: ExecutionReport, side: Side, record: Record) -> TradeState | None:
        """The confirmed or cancelled trade that the ExecutionReport of a fill or a bust is about."""
        if report.exec_type not in (ExecType.TRADE, ExecType.TRADE_CANCEL):
            return None
        is_reported = self._matches.is_reported(report.match_id) or report.exec_type is ExecType.TRADE_CANCEL
        names = [match_name(report.instrument, report.match_id, side)] if report.match_id and is_reported else []
        if report.last_price and report.last_quantity and is_negotiated_fill(record.message):
            names.append(terms_name(report.instrument, side, report.last_price, report.last_quantity.copy_abs()))
        for trade in map(self._trade_named, names):
            if trade is None or trade.status not in (NegotiationStatus.CONFIRMED, NegotiationStatus.CANCELLED):
                continue
            told = trade.report
            if told.match_id and report.match_id and told.match_id != report.match_id:
                continue
            is_late_bust = report.exec_type is ExecType.TRADE_CANCEL and report.last_price == told.price
            # A repeat may reach us a day late. Its TransactTime then tells it from a new trade with the same ids.
            has_terms = (report.last_price, report.last_quantity) == (told.price, told.quantity)
            made_at = min(report.time.timestamp(), record.at) if report.time and has_terms else record.at
            if is_late_bust or not self._state.is_earlier_day(trade.seen_at, made_at):
                return trade
        return None

    def _find(self, report: VenueReport, status: NegotiationStatus, record: Record) -> TradeState | None:
        """The venue may keep its id for a trade or change it at each step, and may use it again another day."""
        ours = self._requests.table.find(report.ref_report_id or "")
        if ours and not (ours.kind == SUBMIT and ours.stage in _GIVEN_UP):  # whose id is free for another trade
            return self.table.lookup(ours.target) or self._open(ours, record)
        names = [report_name(id) for id in (report.report_id, report.ref_report_id) if id]
        names += shared_names(report, [entry.side for entry in our_sides(report)])
        for id in filter(None, map(self._id_named, names)):
            if (trade := self.table.lookup(id)) is None:
                if (request := self._requests.table.open.get(id)) is not None:
                    return self._open(request, record)
            elif not self._state.is_earlier_day(trade.seen_at, record.at) or is_sequel(trade, report, status):
                return trade
        return None

    def _open(self, submission: Request, record: Record) -> TradeState:
        statement = statement_of(submission)
        trade = TradeState(submission.target, _side_of(statement), statement.trader, record.frame, record.at)
        return self._taken(submission, trade)

    def _adopt(self, report: VenueReport, status: NegotiationStatus, record: Record) -> TradeState:
        """Take in a trade that someone else has submitted, or that we had given up for lost."""
        if (old := self._trade_named(report_name(report.report_id))) and old.open:
            self._lapse(old, record)  # a reply to it would reach the new one
        sides = our_sides(report)
        day = self._state.calendar.day_at(record.at)
        id = f"{FOREIGN}{day:%Y%m%d}:{report.report_id}"
        trade = TradeState(id, sides[0].side if len(sides) == 1 else None, None, record.frame, record.at)
        trade.is_copy = report.is_copy
        if ours := self._requests.table.find(report.ref_report_id or ""):
            statement = statement_of(ours)
            trade.side, trade.submitted_by = _side_of(statement), statement.trader
            self._state.warn(EventKind.UNRECONCILED, f"the venue has {ours.id!r} after all; it is now {id!r}", record)
            self._taken(ours, trade)
        if status is NegotiationStatus.CANCELLED:
            self._warn_unseen(trade, record)
        elif status is NegotiationStatus.ALLEGED and not (report.is_copy or report.ref_report_id):
            self._allege(trade)
        return trade

    def _confirm(self, trade: TradeState, report: VenueReport, record: Record) -> None:
        self._matches.watch(report.match_id, record)
        for side in trade.sides:
            self._remember(trade.id, [terms_name(report.symbol, side, report.price, report.quantity)])
            if twin := self._matches.twin(report, side, is_copy=trade.is_copy):
                self._matches.pair(trade.id, side, twin.cursor)
            else:
                self._fills.book(self._fill_by(report, trade, side, record))

    def _undo(self, trade: TradeState, report: VenueReport | ExecutionReport, record: Record) -> None:
        match_id = report.match_id or trade.report.match_id
        for side in trade.sides:
            if not self._matches.is_paired(trade.id, side):
                self._undo_side(trade, side, report, record)
                if isinstance(report, VenueReport):
                    self._matches.expect_undone(report.symbol, match_id, side, record)
            elif isinstance(report, VenueReport):
                self._matches.bust(report, side, record, match_id=match_id, trade_id=trade.id)

    def _undo_side(self, trade: TradeState, side: Side, report: VenueReport | ExecutionReport, record: Record) -> None:
        """ExecID is optional, and a cancel that names no fill would read as moving no position."""
        booked = (fill.exec_id for fill in self._fills.series.all(trade.id) if fill.side == side)
        undone = next(booked, None) or trade.report.match_id or trade.report.report_id
        self._unbook(self._fill_by(report, trade, side, record), undone)

    def _fill_by(self, report: VenueReport | ExecutionReport, trade: TradeState, side: Side, record: Record) -> Fill:
        match_id = report.match_id or trade.report.match_id
        return self._fill(trade, side, record, report.time, report.exec_id, match_id, is_copy=trade.is_copy)


def statement_of(request: Request) -> Statement:
    return request.terms or Statement.decode(request.message)


def _side_of(statement: Statement) -> Side | None:
    return statement.sides[0].side if len(statement.sides) == 1 else None
