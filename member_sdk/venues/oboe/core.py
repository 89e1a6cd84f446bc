"""OBOE's session rules, and the fold from acks and the venue's own reports to trades."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage, conflict, wire_id_of
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.session.profile import Profile
from member_sdk.venues.oboe.book import Book, same_trade
from member_sdk.venues.oboe.codes import Flag, ReportStatus, SessionStatus, Transaction
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.messages import (
    ENGINE,
    GATEWAY,
    TradeCaptureReport,
    TradeCaptureReportAck,
    TradingSessionStatus,
    Verdict,
)
from member_sdk.venues.oboe.profile import profile
from member_sdk.venues.oboe.state import Failure, TradeState, moment, report_in, terms_in
from member_sdk.venues.oboe.terms import TradeTerms

PUBLISH = "publish"
"""The kind of the request behind `publish_now`. It goes out twice: as a cancel, then as a new report with NODEF.

Being one pending request, it is carried on after a reconnect or a restart without anyone calling again. The trade's
`owed` tells which step it is at.
"""

_STATUS_UNKNOWN = "OBOE does not know the report's status; check it in the GUI, then call resolve()"
_NO_TRADE_ID = "OBOE accepted the report without a TradeID(1003); find that in the GUI, then call resolve()"
_CROSSED = "crossed"
"""The `detail` of a new report that was unanswered when the venue spoke of a trade that we did not have."""
_SECOND_ACK_WITHIN = 2
"""Seconds that a call waits after an ack which may be an amendment's first step, or may mean "status unknown"."""

PUBLISHED_BY_HAND = "published"
"""The type of the note that settles an overdue publication."""


class OboeCore(Core):
    config: OboeConfig

    def __init__(self, config: OboeConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock)
        self.report_type = ("U" if config.fix_version == "4.2" else "") + TradeCaptureReport.msg_type
        self.status: SessionStatus | None = None
        self.trades = Book(self)
        self._seen: Table[Fact[float]] = Table(self.journal, "reports", Fact.restore)
        """When each of the venue's reports came, and which amendments of ours have been overtaken."""
        self._failures = Table(self.journal, "failures", Failure.restore)
        """By wire id."""
        self.own(*(each.value for each in Transaction), PUBLISH)
        self.notes("resolved", PUBLISHED_BY_HAND)
        self.show: Callable[[Request], object] = repr
        self.handle(TradingSessionStatus, self._on_status)
        for prefix in ("", "U"):  # a journal may hold both, if its session has changed version
            self.handle(TradeCaptureReportAck, self._on_ack, prefix + TradeCaptureReportAck.msg_type)
            self.handle(Verdict, self._on_report, prefix + TradeCaptureReport.msg_type)

    def profile(self) -> Profile:
        return profile(fix_version=self.config.fix_version, simulation=self.config.simulation)

    def result(self, request: Request) -> object:
        return self.show(request)

    def is_ready(self, market: str) -> bool:
        return self.status is SessionStatus.OPEN

    def why_not_ready(self, market: str) -> str:
        return f"OBOE is {self.status}" if self.status else "OBOE has not said that it is open"

    def may_resend(self, record: Record) -> bool:
        """The gateway reconciles by our resends, so it gets every report again, however old and even if answered.

        A withheld one is the exception: the engine would book it as new, though the user may have made it anew.
        """
        wire_id = wire_id_of(record)
        failure = self._failures.lookup(wire_id or "")
        return wire_id is not None and not (failure and failure.withheld)

    def on_logon(self) -> None:
        self.services.state.markets.day_over = False
        self.status = None

    def reconcile(self) -> None:
        reconnects = self.stats.reconnects

        def check() -> None:
            # A status that was lost may be gap-filled rather than resent, and only a logon brings another.
            if self.status is None and self.live is not None and self.stats.reconnects == reconnects:
                self.live.session.drop("OBOE did not give its status after the logon")

        if self.status is None:
            self.later(2 * self.config.timeout, check)

    def check_join(self, request: Request) -> None:
        if request.kind == Transaction.NEW and request.target not in self.trades:
            raise conflict("names a trade that was reported on an earlier day and has been pruned", request)

    def busy(self, id: str) -> bool:
        """Whether an amendment or cancellation of this trade still awaits its answer."""
        return any(
            request.kind == PUBLISH or request.stage == Stage.STAGED or (request.seq and not request.doubt)
            for request in self.requests.in_flight(id)
        )

    def publishing(self, id: str) -> Request | None:
        """The `publish_now` that is under way for this trade."""
        return next((request for request in self.requests.in_flight(id) if request.kind == PUBLISH), None)

    def makes_trade(self, request: Request) -> bool:
        """Whether the request's latest transmission is a new report."""
        return (report_in(request.frame).transaction if request.kind == PUBLISH else request.kind) == Transaction.NEW

    def terms_to_repeat(self, trade: TradeState) -> TradeTerms:
        """Whoever entered a trade, the one who changes it must be a user of this session's firm."""
        return trade.terms.model_copy(update={"trader": self.config.trader}) if trade.is_copy else trade.terms

    def compose_publish(self, id: str, wire_id: str, now: datetime) -> tuple[str, bytes]:
        trade = self.trades[id]
        terms = self.terms_to_repeat(trade)
        if not trade.owed:
            return self.report_type, terms.render(self.config.lei, Transaction.CANCEL, wire_id, trade.trade_id)
        terms = terms.model_copy(update={"flags": terms.flags | {Flag.NODEF}})
        return self.report_type, terms.render(self.config.lei, Transaction.NEW, wire_id, None)

    def follow_up(self, request: Request) -> None:
        if request.send_again and self.live is not None:
            self.live.calls.send_again(request, partial(self.compose_publish, request.target))

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """Nothing is resent across a reset, so a status update that we were away for will not come."""
        for trade in self.trades.open.values():
            if new_day and not trade.cancelled and trade.publish_at and trade.publish_at < moment(record.at):
                text = f"{trade.id!r} was due to be published at {trade.publish_at}, and OBOE has not said that it was"
                self.warn(EventKind.UNRECONCILED, f"{text}; check it in the GUI, then call resolve()", record)

    def _on_status(self, message: TradingSessionStatus, record: Record) -> None:
        self.status = message.status
        self.services.state.markets.day_over = message.status in (SessionStatus.PRE_CLOSE, SessionStatus.CLOSED)
        self.emit(EventKind.VENUE_STATUS, f"OBOE is {message.status}" + (message.text and f": {message.text}"), record)

    def _on_ack(self, ack: TradeCaptureReportAck, record: Record) -> None:
        request = self.requests.by_wire_id.get(ack.report_id)
        if request is None:
            self._on_late_ack(ack, record)
        elif request.send_again:
            pass  # about a cancel that is already accepted
        elif ack.status is ReportStatus.ACCEPTED:
            self._accept(request, ack.trade_id, ack, record)
        elif ack.status is ReportStatus.REJECTED:
            engine_is_away = self.status is SessionStatus.HALTED or self.services.state.markets.day_over
            by_gateway = engine_is_away if ack.source is None else ack.source == GATEWAY
            self.on_refusal(request, ack.reason, ack.text, record, by_gateway=by_gateway)
        elif ack.status is ReportStatus.PENDING_REPLACE and ack.source is None:
            self.later(_SECOND_ACK_WITHIN, partial(self.wake, request, _STATUS_UNKNOWN))
        elif not (ack.status is ReportStatus.PENDING_REPLACE and ack.source == ENGINE):  # an amendment's first step
            self._doubt(request, _STATUS_UNKNOWN)

    def _doubt(self, request: Request, why: str) -> None:
        request.doubt = why
        self.requests.changed(request)
        self.wake(request, why)

    def on_refusal(
        self, request: Request, reason: str | None, text: str, record: Record, *, by_gateway: bool = True
    ) -> None:
        if request.send_again:
            return
        super().on_refusal(request, reason, text, record)
        if request.stage == Stage.REJECTED:
            self._failed(request, record, withheld=by_gateway)
        self.wake(request, request.doubt)  # OBOE cannot be asked, so there is nothing to wait for

    def _failed(self, request: Request, record: Record, *, withheld: bool) -> None:
        failure = Failure(request.id, request.target, request.sent_at, withheld, request.frame)
        if trade := self.trades.lookup(request.target):
            failure.amended_at = trade.amended_at
        self._failures.put(request.wire_id, failure)
        if request.kind == PUBLISH:
            self._check_owed(self.trades[request.target], record)

    def _check_owed(self, trade: TradeState, record: Record) -> None:
        if trade.owed:
            text = f"{trade.id!r} is cancelled and has not been reported anew; call publish_now() again"
            self.warn(EventKind.UNRECONCILED, text, record)
            self.signals.notify(trade.id)

    def _on_late_ack(self, ack: Verdict, record: Record) -> None:
        if ack.status is not ReportStatus.ACCEPTED:
            return
        if failure := self._failures.lookup(ack.report_id):
            if not failure.overturned:
                self._overturn(failure, ack, record)
        elif request := self.requests.table.find(ack.report_id):
            trade = self.trades.lookup(request.target)
            if trade and trade.report == request.frame and not trade.answer:  # resolved by hand; here are the details
                trade.restate(request.frame, ack, record.frame, moment(record.at))
                self.trades.changed(trade)

    def _overturn(self, failure: Failure, ack: Verdict, record: Record) -> None:
        """OBOE has accepted what had failed. The book follows the venue, so that nobody reports the trade again."""
        trade, sent = self.trades.lookup(failure.target), report_in(failure.frame)
        if sent.transaction is Transaction.NEW and ack.trade_id is None:
            text = f"OBOE accepted {failure.id!r} after it had failed, and gave no TradeID(1003); find it in the GUI"
            self.warn(EventKind.UNRECONCILED, text, record)
            return
        failure.overturned = True
        self._failures.put(ack.report_id, failure)
        text = f"OBOE accepted {failure.id!r} as trade {ack.trade_id} after it had failed"
        request = self.requests.table.find(ack.report_id)  # none if its id has been used again
        retrying = any(other.open and other.kind == PUBLISH for other in self.requests.in_flight(failure.target))
        if sent.transaction is Transaction.NEW and ack.trade_id is not None:
            if trade.owed and not retrying if trade else request is not None:
                trade = self.trades.enter(failure.target, ack.trade_id, failure, ack, record, late=True)
            else:
                trade = self.trades.enter_double(ack.trade_id, failure, ack, record)
            text += f"; it is {trade.id!r} in `trades`, and may be a double"
        elif trade and trade.trade_id == sent.trade_id:
            if sent.transaction is Transaction.CANCEL:
                trade.cancelled, trade.answer = True, record.frame
                trade.owed = trade.owed or (request is not None and request.kind == PUBLISH)
            elif not (failure.withheld and (failure.precedes_amendment_of(trade) or self._is_overtaken(ack.report_id))):
                trade.restate(failure.frame, ack, record.frame, moment(record.at))
            self.trades.changed(trade)
        self.warn(EventKind.UNRECONCILED, text, record)
        if trade and trade.owed:
            if not retrying:
                self._check_owed(trade, record)
        elif request is not None:
            request.stage = Stage.ACCEPTED
            self.requests.changed(request)

    def _accept(self, request: Request, trade_id: str | None, verdict: Verdict | None, record: Record) -> None:
        if self.makes_trade(request):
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
            self.requests.flag(request)
        else:
            self.requests.accept(request)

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
            trade.restate(request.frame, verdict, record.frame, moment(record.at))
        trade.amended_at = request.sent_at
        for other in self.requests.in_flight(trade.id):
            if other.open and _was_sent_before(other, request):
                self._seen.put(f"overtaken\t{other.wire_id}", Fact(record.at))

    def _is_overtaken(self, wire_id: str) -> bool:
        return self._seen.lookup(f"overtaken\t{wire_id}") is not None

    def _published_in_doubt(self, trade: TradeState | None, terms: TradeTerms) -> Request | None:
        """The report or amendment in doubt that a publication shows to be in force, if only one can be meant."""
        if trade is None:
            requests = [request for request in self.requests.pending() if self.makes_trade(request)]
        elif not same_trade(trade.terms, terms):
            requests = [other for other in self.requests.in_flight(trade.id) if other.kind == Transaction.AMEND]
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
        if verdict.is_publication and (request := self._published_in_doubt(trade, terms)):
            self._accept(request, verdict.trade_id, verdict, record)
            trade = self.trades[request.target]
        if trade is None:  # it may be one of ours, whose ack is yet to come
            for request in self.requests.pending():
                if request.kind in (Transaction.NEW, PUBLISH) and request.detail != _CROSSED:
                    request.detail = _CROSSED
                    self.requests.changed(request)
        self.trades.follow(trade, verdict, terms, record)

    def _is_news(self, verdict: Verdict, terms: TradeTerms, record: Record) -> bool:
        """Note a report, and say whether it has not come before. The gateway's report ids may restart each day."""
        format_1_key = f"{verdict.report_id}\t{verdict.trade_id}\t{verdict.status.wire}\t{terms.traded_at}"
        what = "publication" if verdict.is_publication else verdict.transaction
        deal = f"{terms.market}\t{terms.isin}\t{terms.quantity.normalize(EXACT)}\t{terms.price.normalize(EXACT)}"
        key = f"{format_1_key}\t{what}\t{deal}"
        seen = self._seen.lookup(key)
        if verdict.poss_dup or verdict.poss_resend:
            if seen or self._seen.lookup(format_1_key):
                return False
        elif seen and self.calendar.day(moment(seen.value)) == self.calendar.day(moment(record.at)):
            return False
        self._seen.put(key, Fact(record.at))
        return True

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if note["type"] == PUBLISHED_BY_HAND:
            trade = self.trades[note["id"]]
            trade.published_at = trade.published_at or trade.publish_at
            self.trades.changed(trade)
            return
        request = self.requests.by_wire_id.get(note["wire_id"])
        if request is None or request.send_again:  # the venue's answer came first
            return
        if note["accepted"]:
            self._accept(request, note["trade_id"], None, record)
        else:
            self.requests.end(request, Stage.NOT_SENT, "it was resolved as not accepted")
            self._failed(request, record, withheld=True)


def _was_sent_before(one: Request, other: Request) -> bool:
    """By number where possible, because the clock may have stepped back. A reset makes the earlier numbers 0."""
    return one.seq < other.seq if one.seq or other.seq else one.sent_at < other.sent_at
