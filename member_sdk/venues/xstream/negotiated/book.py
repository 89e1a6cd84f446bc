"""The fold for negotiated trades. Only a confirmation moves a position.

The venue cannot be asked about a report, and does not check that its id is new. So a submission is never sent twice.
A reply names the venue's own report, so it cannot take effect twice, and may be resent.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial, reduce

from member_sdk.client.calls import conflict
from member_sdk.client.core import FOREIGN
from member_sdk.client.events import EventKind
from member_sdk.client.request import Request, Stage
from member_sdk.client.requests import wake
from member_sdk.errors import InvalidRequest, NotSent, Rejected
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.activity import Activity, Cancellations
from member_sdk.trading.core import TradingCore
from member_sdk.trading.dialect import Composed
from member_sdk.trading.state import DIRECTIONS, ZERO, Fill
from member_sdk.venues.xstream.negotiated.messages import (
    REPLY,
    OurReport,
    ReportSide,
    ReportType,
    Statement,
    TradeCaptureReportAck,
    VenueReport,
)
from member_sdk.venues.xstream.negotiated.reading import (
    exec_name,
    is_sequel,
    our_sides,
    report_name,
    shared_names,
    status_of,
)
from member_sdk.venues.xstream.negotiated.state import ACCEPT, DECLINE, SUBMIT, NegotiationStatus, TradeState

_GIVEN_UP = (Stage.NOT_SENT, Stage.REJECTED)
_UNSETTLED = (NegotiationStatus.ALLEGED, NegotiationStatus.LAPSED)


class _TooLate(InvalidRequest):
    """A reply to a trade that has ended."""


class Book(Activity):
    kinds = frozenset({SUBMIT, ACCEPT, DECLINE})

    def __init__(self, core: TradingCore) -> None:
        super().__init__(core)
        self.trades = Table(core.journal, "negotiated", TradeState.restore)
        self.alleged = Series(core.journal, "alleged", lambda cursor, id, frame: str(id))
        self._names: Table[Fact[str]] = Table(core.journal, "negotiated_names", Fact.restore)
        self._requests = core.requests
        core.handle(VenueReport, self._on_report)
        core.handle(TradeCaptureReportAck, self._on_ack)

    # Requests.

    async def send(self, kind: str, target: str | None, statement: Statement, id: str | None) -> Request:
        """Submit a trade, or reply to the one named by `target`."""
        core = self.core
        if id is not None:
            if earlier := core.earlier(id, kind, target or id, statement, _statement_of):
                return await core.join(earlier)
            if kind == SUBMIT and id.startswith(FOREIGN):
                raise InvalidRequest(f"id: one that starts with {FOREIGN!r} is the venue's")
        own_id = id or core.wire_ids()
        request = Request(own_id, kind, target or own_id, "", terms=statement)
        if target is not None:
            self._check_answerable(target)
        if kind != DECLINE:
            core.admitting(request)
            self._check_limits(request, statement)

        def compose(wire_id: str, now: datetime) -> Composed:
            if target is not None:  # it may have ended while we waited, and its id may by now name another trade
                self._check_answerable(target)
            return self._compose(target, statement, wire_id, now)

        return await core.submit(request, compose, generated=id is None, urgent=kind == DECLINE)

    def _check_answerable(self, id: str) -> None:
        trade = self.trades[id]
        if not trade.open:
            raise _TooLate(f"the trade {id!r} is {trade.status}, so it is too late to answer it")

    def _check_limits(self, request: Request, statement: Statement) -> None:
        if (risk := self.core.risk) is None:
            return
        for entry in statement.sides:
            risk.check_terms(statement.symbol, entry.side, statement.quantity, statement.price)
        if len(statement.sides) == 1 and not any(other.target == request.target for other in self._unanswered()):
            risk.check_position(statement.symbol, statement.sides[0].side, statement.quantity)
        risk.spend_rate()

    def _compose(self, target: str | None, statement: Statement, wire_id: str, now: datetime) -> Composed:
        reference = None if target is None else self.trades[target].report.report_id
        return OurReport.compose(statement, report_id=wire_id, ref_report_id=reference)

    async def decline(self, target: str, trader: str, id: str | None) -> None:
        trade = self.trades[target]
        statement = reply(trade, ReportType.DECLINE, trader, ReportSide(side=trade.entry.side))
        try:
            await self.send(DECLINE, target, statement, id)
        except _TooLate:  # it ends as it would have if the venue's report had crossed with ours
            if (status := self.trades[target].status) is NegotiationStatus.LAPSED:
                raise
            if status is not NegotiationStatus.DECLINED:
                raise _lost_race(self.trades[target], id) from None

    # As an activity.

    def may_resend(self, request: Request) -> bool:
        return request.kind == DECLINE or (request.kind == ACCEPT and self.core.is_fresh(request))

    def follow_up(self, request: Request) -> None:
        if not (request.gap_filled or not request.seq) or self.core.live is None:
            return
        if request.kind == DECLINE:
            self.core.live.calls.send_again(request, partial(self._compose, request.target, _statement_of(request)))
        else:
            lost = "it was gap-filled" if request.gap_filled else "the sequence numbers have restarted since"
            wake(request, f"{lost}, and X-stream cannot be asked about it; check with the exchange, then resolve() it")

    def check_join(self, request: Request) -> None:
        if (trade := self.trades.lookup(request.target)) is None:
            raise conflict("names a trade of an earlier day that has been pruned", request)
        is_old = self.core.is_earlier_day(trade.seen_at, self.core.seconds())
        if request.kind == SUBMIT and is_old and not trade.open:
            raise conflict("names a trade of an earlier day", request)

    def exposure(self, instrument: str, direction: int) -> Decimal:
        stakes = {}
        for request in self._unanswered():
            statement = _statement_of(request)
            if statement.symbol == instrument and [DIRECTIONS.get(s.side) for s in statement.sides] == [direction]:
                stakes[request.target] = statement.quantity
        for trade in self._submitted(instrument):
            if trade.side and DIRECTIONS.get(trade.side) == direction:
                stakes[trade.id] = trade.report.quantity
        return reduce(EXACT.add, stakes.values(), ZERO)

    def withdrawable(self, instrument: str | None) -> list[Request]:
        return [request for request in self._unanswered() if instrument in (None, _statement_of(request).symbol)]

    def cancellations(self, instrument: str | None) -> Cancellations:
        calls = {trade.id: partial(self._withdraw, trade.id, None) for trade in self._submitted(instrument)}
        for request in self.withdrawable(instrument):
            call = self._withdraw if request.kind == SUBMIT else self._see_through
            calls[request.target] = partial(call, request.target, request)
        return calls

    async def _see_through(self, id: str, acceptance: Request) -> None:
        """An acceptance that has left cannot be taken back. All that we can do is to say how it ends."""
        with suppress(NotSent, Rejected):
            await self.core.join(acceptance)
        if self.trades[id].status is NegotiationStatus.CONFIRMED:
            raise _lost_race(self.trades[id], None)

    async def _withdraw(self, id: str, submission: Request | None) -> None:
        try:
            if submission is not None:
                await self.core.join(submission)
        except (NotSent, Rejected):
            return
        await self.decline(id, self.trades[id].submitted_by or "", None)

    def _unanswered(self) -> Iterator[Request]:
        requests = (*self._requests.table.open.values(), *self._requests.unjournalled.values())
        return (request for request in requests if request.kind in (SUBMIT, ACCEPT))

    def _submitted(self, instrument: str | None) -> list[TradeState]:
        ours = (trade for trade in self.trades.open.values() if trade.submitted_by)
        return [trade for trade in ours if instrument in (None, trade.report.symbol)]

    # The fold.

    def _on_ack(self, ack: TradeCaptureReportAck, record: Record) -> None:
        """An acceptance here is optional and settles nothing: the venue's own report follows."""
        if (request := self._requests.by_wire_id.get(ack.report_id)) is None:
            return
        if ack.is_rejection:
            self.core.on_refusal(request, ack.reason, ack.text, record)
        elif request.kind == SUBMIT and ack.exec_id:
            side = _statement_of(request).sides[0].side
            self._names.put(exec_name(ack.exec_id, side), Fact(request.id))

    def _on_report(self, report: VenueReport, record: Record) -> None:
        if not report.sides:
            raise DecodeError("a trade report needs a side")
        status = status_of(report)
        if (trade := self._find(report, status, record)) is None:
            if report.is_from_the_book and status is not NegotiationStatus.ALLEGED:
                return
            trade = self._adopt(report, status, record)
        for name in (report_name(report.report_id), *shared_names(report, trade.sides)):
            self._names.put(name, Fact(trade.id))
        if trade.is_copy and trade.status in _UNSETTLED:
            trade.is_copy = not any(r.kind == ACCEPT and r.open for r in self._requests.in_flight(trade.id))
        if status is NegotiationStatus.CANCELLED and trade.status is NegotiationStatus.CONFIRMED:
            self._book(trade, TradeKind.CANCEL, report, record)
        elif status is NegotiationStatus.CONFIRMED and trade.status in (*_UNSETTLED, NegotiationStatus.DECLINED):
            trade.frame = record.frame
            self._book(trade, TradeKind.TRADE, report, record)
        elif trade.status not in _UNSETTLED:
            return  # a repeat, or overtaken
        trade.status, trade.frame = status, record.frame
        self._changed(trade)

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
        statement = _statement_of(submission)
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
            statement = _statement_of(ours)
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

    def _book(self, trade: TradeState, kind: TradeKind, report: VenueReport, record: Record) -> None:
        confirmed = trade.report
        undone = confirmed.exec_id if kind is TradeKind.CANCEL else None
        for side in trade.sides:
            fill = Fill(
                trade.id, confirmed.symbol, side, kind, confirmed.price, confirmed.quantity,
                report.time or _time(record), report.exec_id, report.match_id or confirmed.match_id, undone,
                trade.is_copy, 0, "", record.frame,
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


def reply(trade: TradeState, type: ReportType, trader: str, side: ReportSide) -> Statement:
    """The venue verifies none of the terms in a reply, so they are always its own."""
    report = trade.report
    terms = {name: getattr(report, name) for name in ("symbol", "board", "price", "quantity")}
    return Statement.model_construct(trader=trader, transaction=REPLY, type=type, sides=(side,), **terms)


def _statement_of(request: Request) -> Statement:
    return request.terms or Statement.decode(request.message)


def _side_of(statement: Statement) -> Side | None:
    return statement.sides[0].side if len(statement.sides) == 1 else None


def _lost_race(trade: TradeState, id: str | None) -> Rejected:
    text = f"the trade is {trade.status}"
    return Rejected(id=id or trade.id, reason=None, text=text, message=to_simplefix(trade.frame))


def _time(record: Record) -> datetime:
    return datetime.fromtimestamp(record.at, UTC)
