"""Applying OBOE's acks, its own reports and the user's resolutions to the requests and the trades."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.state import NoAnswerToCome, NumbersReset, State
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.index import Index
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.venues.oboe.codes import ReportStatus, Transaction
from member_sdk.venues.oboe.messages import ENGINE, GATEWAY, TradeCaptureReport, TradeCaptureReportAck, Verdict
from member_sdk.venues.oboe.state import Failure, TradeState, report_in, terms_in
from member_sdk.venues.oboe.status import VenueStatus
from member_sdk.venues.oboe.terms import TradeTerms
from member_sdk.venues.oboe.trade_table import TradeTable, deal_of, same_trade

PUBLISH = "publish"
"""The kind of the request behind `publish_now`. It goes out twice: as a cancel, then as a new report with NODEF.

Being one pending request, it is carried on after a reconnect or a restart without anyone calling again. The trade's
`owed` tells which step it is at.
"""
KINDS = frozenset({*(each.value for each in Transaction), PUBLISH})
RESOLVED, PUBLISHED_BY_HAND = "resolved", "published"
"""The types of the notes by which the user settles a request in doubt, and an overdue publication."""

_STATUS_UNKNOWN = "OBOE does not know the report's status; check it in the GUI, then call resolve()"
_NO_TRADE_ID = "OBOE accepted the report without a TradeID(1003); find that in the GUI, then call resolve()"
_CROSSED = "crossed"
"""The `detail` of a new report that was unanswered when the venue spoke of a trade that we did not have."""


@dataclass(slots=True, eq=False)
class AmbiguousAck:
    """An ack may be an amendment's first step, or may mean "status unknown". Only a second ack would tell."""

    outcome_without_second: NoAnswerToCome


class Reports:
    def __init__(self, state: State, status: VenueStatus) -> None:
        self._state, self._requests, self._status = state, state.requests, status
        self.trades = TradeTable(state)
        self._seen: Table[Fact[float]] = Table(state.journal, "reports", Fact.restore)
        """When each of the venue's reports came, and which amendments of ours have been overtaken."""
        self.failures = Table(state.journal, "failures", Failure.restore)
        """By wire id."""
        self._pending_reports = Index(state.requests.table, _deal_and_detail)
        state.on_refusal(KINDS, self._on_refusal)
        state.on_note(RESOLVED, self._on_resolved)
        state.on_note(PUBLISHED_BY_HAND, self._on_published_by_hand)
        state.on(NumbersReset, self._on_reset)
        for prefix in ("", "U"):  # a journal may hold both, if its session has changed version
            state.on_message(TradeCaptureReportAck, self._on_ack, prefix + TradeCaptureReportAck.msg_type)
            state.on_message(Verdict, self._on_report, prefix + TradeCaptureReport.msg_type)

    def _warn(self, text: str, record: Record) -> None:
        self._state.warn(EventKind.UNRECONCILED, text, record)

    def _on_reset(self, reset: NumbersReset) -> None:
        """Nothing is resent across a reset, so a status update that we were away for will not come."""
        for trade in self.trades.open.values() if reset.new_day else ():
            if not trade.cancelled and trade.publish_at and trade.publish_at < reset.record.time:
                text = f"{trade.id!r} was due to be published at {trade.publish_at}, and OBOE has not said that it was"
                self._warn(f"{text}; check it in the GUI, then call resolve()", reset.record)

    def _on_ack(self, ack: TradeCaptureReportAck, record: Record) -> None:
        request = self._requests.by_wire_id.get(ack.report_id)
        if request is None:
            self._on_late_ack(ack, record)
        elif request.send_again:
            pass  # about a cancel that is already accepted
        elif ack.status is ReportStatus.ACCEPTED:
            self._accept(request, ack.trade_id, ack, record)
        elif ack.status is ReportStatus.REJECTED:
            by_gateway = self._status.engine_is_away if ack.source is None else ack.source == GATEWAY
            self._on_refusal(request, ack.reason, ack.text, record, by_gateway=by_gateway)
        elif ack.status is ReportStatus.PENDING_REPLACE and ack.source is None:
            self._state.publish(AmbiguousAck(NoAnswerToCome(request, _STATUS_UNKNOWN)))
        elif not (ack.status is ReportStatus.PENDING_REPLACE and ack.source == ENGINE):  # an amendment's first step
            self._doubt(request, _STATUS_UNKNOWN)

    def _doubt(self, request: Request, why: str) -> None:
        request.doubt = why
        self._requests.changed(request)
        self._state.publish(NoAnswerToCome(request, why))

    def _on_refusal(
        self, request: Request, reason: str | None, text: str, record: Record, *, by_gateway: bool = True
    ) -> None:
        if request.send_again:
            return
        self._requests.reject(request, reason, text, record.frame)
        if request.stage == Stage.REJECTED:
            self._failed(request, record, withheld=by_gateway)
        elif request.doubt:  # OBOE cannot be asked, so there is nothing to wait for
            self._state.publish(NoAnswerToCome(request, request.doubt))

    def _failed(self, request: Request, record: Record, *, withheld: bool) -> None:
        failure = Failure(request.id, request.target, request.sent_at, withheld, request.frame)
        if trade := self.trades.lookup(request.target):
            failure.amended_at = trade.amended_at
        self.failures.put(request.wire_id, failure)
        if request.kind == PUBLISH:
            self._check_owed(self.trades[request.target], record)

    def _check_owed(self, trade: TradeState, record: Record) -> None:
        if trade.owed:
            text = f"{trade.id!r} is cancelled and has not been reported anew; call publish_now() again"
            self._warn(text, record)
            self._state.changed(trade.id)

    def _on_late_ack(self, ack: Verdict, record: Record) -> None:
        if ack.status is not ReportStatus.ACCEPTED:
            return
        if failure := self.failures.lookup(ack.report_id):
            if not failure.overturned:
                self._overturn(failure, ack, record)
        elif request := self._requests.table.find(ack.report_id):
            trade = self.trades.lookup(request.target)
            if trade and trade.report == request.frame and not trade.answer:  # resolved by hand; here are the details
                trade.restate(request.frame, ack, record.frame, record.time)
                self.trades.changed(trade)

    def _overturn(self, failure: Failure, ack: Verdict, record: Record) -> None:
        """OBOE has accepted what had failed. `trades` follows the venue, so that nobody reports the trade again."""
        trade, sent = self.trades.lookup(failure.target), report_in(failure.frame)
        if sent.transaction is Transaction.NEW and ack.trade_id is None:
            text = f"OBOE accepted {failure.id!r} after it had failed, and gave no TradeID(1003); find it in the GUI"
            self._warn(text, record)
            return
        failure.overturned = True
        self.failures.put(ack.report_id, failure)
        text = f"OBOE accepted {failure.id!r} as trade {ack.trade_id} after it had failed"
        request = self._requests.table.find(ack.report_id)  # none if its id has been used again
        retrying = any(other.open and other.kind == PUBLISH for other in self._requests.in_flight(failure.target))
        if sent.transaction is Transaction.NEW and ack.trade_id is not None:
            if trade.owed and not retrying if trade else request is not None:
                trade = self.trades.enter(failure.target, ack.trade_id, failure, ack, record, late=True)
            else:
                trade = self.trades.enter_double(ack.trade_id, failure, ack, record)
            text += f"; it is {trade.id!r} in `trades`, and may be a duplicate"
        elif trade and trade.trade_id == sent.trade_id:
            if sent.transaction is Transaction.CANCEL:
                trade.cancelled, trade.answer = True, record.frame
                trade.owed = trade.owed or (request is not None and request.kind == PUBLISH)
            elif not (failure.withheld and (failure.precedes_amendment_of(trade) or self._is_overtaken(ack.report_id))):
                trade.restate(failure.frame, ack, record.frame, record.time)
            self.trades.changed(trade)
        self._warn(text, record)
        if trade and trade.owed:
            if not retrying:
                self._check_owed(trade, record)
        elif request is not None:
            request.stage = Stage.ACCEPTED
            self._requests.changed(request)

    def _accept(self, request: Request, trade_id: str | None, verdict: Verdict | None, record: Record) -> None:
        if makes_trade(request):
            if trade_id is None:
                self._doubt(request, _NO_TRADE_ID)
                return
            late = verdict is None or request.resent or request.doubt is not None or request.detail == _CROSSED
            trade = self.trades.enter(request.target, trade_id, request, verdict, record, late=late)
        else:
            trade = self.trades[request.target]
            if report_in(request.frame).trade_id == trade.trade_id:  # or `publish_now` has replaced that trade since
                self._alter(trade, request, verdict, record)
        if request.kind == PUBLISH and trade.owed:
            request.send_again, request.doubt = True, None
            self._requests.flag(request)
        else:
            self._requests.accept(request)

    def _alter(self, trade: TradeState, request: Request, verdict: Verdict | None, record: Record) -> None:
        trade.changed_at = request.sent_at
        if request.kind == Transaction.AMEND:
            self._amend(trade, request, verdict, record)
        else:
            trade.cancelled, trade.owed = True, trade.owed or request.kind == PUBLISH
            trade.answer = record.frame or trade.answer
        self.trades.changed(trade)

    def _amend(self, trade: TradeState, request: Request, verdict: Verdict | None, record: Record) -> None:
        """An amendment in doubt may be accepted late. A later amendment's terms then stand; a cancel has no terms."""
        is_late = verdict is None or request.doubt == _STATUS_UNKNOWN
        may_be_newer = trade.is_copy or not trade.cancelled  # or else the time that we have is the cancel's
        is_stale = self._is_overtaken(request.wire_id) or (may_be_newer and verdict and trade.is_newer_than(verdict))
        if not (is_late and is_stale):
            trade.restate(request.frame, verdict, record.frame, record.time)
        trade.amended_at = request.sent_at
        for other in self._requests.in_flight(trade.id):
            if other.open and _was_sent_before(other, request):
                self._seen.put(f"overtaken\t{other.wire_id}", Fact(record.at))

    def _is_overtaken(self, wire_id: str) -> bool:
        return self._seen.lookup(f"overtaken\t{wire_id}") is not None

    def _published_in_doubt(self, trade: TradeState | None, terms: TradeTerms) -> Request | None:
        """The report or amendment in doubt that a publication shows to be in force, if only one can be meant."""
        if trade is None:
            requests = list(filter(makes_trade, self._pending_reports.get(deal_of(terms))))
        elif not same_trade(trade.terms, terms):
            requests = [other for other in self._requests.in_flight(trade.id) if other.kind == Transaction.AMEND]
        else:
            return None
        in_doubt = [request for request in requests if request.open and (request.doubt or not request.seq)]
        meant = [request for request in in_doubt if same_trade(terms_in(request.frame), terms)]
        return meant[0] if len(meant) == 1 and not meant[0].send_again else None

    def _on_report(self, verdict: Verdict, record: Record) -> None:
        """A deferred trade has been published, or someone has used the venue's GUI."""
        terms = terms_in(record.frame)
        if verdict.status is not ReportStatus.ACCEPTED or not self._is_news(verdict, terms, record):
            return
        trade = self.trades.meant(verdict, terms, record)
        if trade is None and verdict.trade_id is None:
            raise DecodeError("a report from the venue needs a TradeID(1003)")
        if trade is None and not verdict.is_entry and self.trades.was_replaced(verdict.trade_id or "", terms):
            return
        if trade is None:
            self._mark_crossed()
        if verdict.is_publication and (request := self._published_in_doubt(trade, terms)):
            self._accept(request, verdict.trade_id, verdict, record)
            trade = self.trades[request.target]
        self.trades.follow(trade, verdict, terms, record)

    def _mark_crossed(self) -> None:
        """The venue has reported an unknown trade, which may be a pending one of ours."""
        for request in list(self._pending_reports.get(None)):
            request.detail = _CROSSED
            self._requests.changed(request)

    def _is_news(self, verdict: Verdict, terms: TradeTerms, record: Record) -> bool:
        """Note a report, and say whether it has not come before. The gateway's report ids may restart each day."""
        format_1_key = f"{verdict.report_id}\t{verdict.trade_id}\t{verdict.status.wire}\t{terms.traded_at}"
        what = "publication" if verdict.is_publication else verdict.transaction
        deal = f"{terms.market}\t{terms.isin}\t{terms.quantity.normalize(EXACT)}\t{terms.price.normalize(EXACT)}"
        key = f"{format_1_key}\t{what}\t{deal}"
        seen, day = self._seen.lookup(key), self._state.calendar.day_at
        if verdict.poss_dup or verdict.poss_resend:
            if seen or self._seen.lookup(format_1_key):
                return False
        elif seen and day(seen.value) == day(record.at):
            return False
        self._seen.put(key, Fact(record.at))
        return True

    def _on_published_by_hand(self, note: dict[str, Any], record: Record) -> None:
        trade = self.trades[note["id"]]
        trade.published_at = trade.published_at or trade.publish_at
        self.trades.changed(trade)

    def _on_resolved(self, note: dict[str, Any], record: Record) -> None:
        request = self._requests.by_wire_id.get(note["wire_id"])
        if request is None or request.send_again:  # the venue's answer came first
            return
        if note["accepted"]:
            self._accept(request, note["trade_id"], None, record)
        else:
            self._requests.end(request, Stage.NOT_SENT, "it was resolved as not accepted")
            self._failed(request, record, withheld=True)


def makes_trade(request: Request) -> bool:
    """Whether the request's latest transmission is a new report."""
    return (report_in(request.frame).transaction if request.kind == PUBLISH else request.kind) == Transaction.NEW


def _deal_and_detail(request: Request) -> list[Hashable]:
    """A request that can make a trade is found by its deal, and under None until it is marked as crossed."""
    return [deal_of(terms_in(request.frame)), request.detail] if request.kind in (Transaction.NEW, PUBLISH) else []


def _was_sent_before(one: Request, other: Request) -> bool:
    """By number where possible, because the clock may have stepped back. A reset makes the earlier numbers 0."""
    return one.seq < other.seq if one.seq or other.seq else one.sent_at < other.sent_at
