"""Submitting negotiated trades and replying to them.

The venue cannot be asked about a report, and does not check that its id is new. So a submission is never sent twice.
A reply names the venue's own report, so it cannot take effect twice, and may be resent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from functools import partial, reduce

from member_sdk.client.core import FOREIGN
from member_sdk.client.request import Composed, Request, conflict
from member_sdk.errors import InvalidRequest, NotSent, Rejected
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading.activity import Activity, Cancellations
from member_sdk.trading.core import TradingCore
from member_sdk.trading.messages import unpadded
from member_sdk.trading.state import DIRECTIONS, ZERO
from member_sdk.venues.xstream.negotiated.fold import Fold, statement_of
from member_sdk.venues.xstream.negotiated.messages import (
    REPLY,
    OurReport,
    ReportSide,
    ReportType,
    Statement,
)
from member_sdk.venues.xstream.negotiated.state import ACCEPT, DECLINE, SUBMIT, NegotiationStatus, TradeState


class _TooLate(InvalidRequest):
    """A reply to a trade that has ended."""


class Book(Activity):
    kinds = frozenset({SUBMIT, ACCEPT, DECLINE})

    def __init__(self, core: TradingCore) -> None:
        super().__init__(core)
        self.fold, self._requests = Fold(core), core.requests
        self.show: Callable[[str], object] = str
        self.trades, self.alleged = self.fold.trades, self.fold.alleged

    # Requests.

    async def send(self, kind: str, target: str | None, statement: Statement, id: str | None) -> Request:
        """Submit a trade, or reply to the one named by `target`."""
        core = self.core
        if id is not None:
            if earlier := core.earlier(id, kind, target or id, statement, statement_of):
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
            self.core.live.calls.send_again(request, partial(self._compose, request.target, statement_of(request)))
        else:
            lost = "it was gap-filled" if request.gap_filled else "the sequence numbers have restarted since"
            self.core.wake(
                request, f"{lost}, and X-stream cannot be asked about it; check with the exchange, then resolve() it"
            )

    def on_refusal(self, request: Request, reason: str | None, text: str, record: Record) -> None:
        if request.kind == DECLINE:
            self.fold.on_decline_refused(request.target)
        super().on_refusal(request, reason and unpadded(reason), text, record)

    def is_in_doubt(self, id: str) -> bool:
        """An unanswered trade that the venue would not take back, or that has outlived its day."""
        if (trade := self.trades.open.get(id)) is None:
            return False
        return self.fold.has_refused_decline(id) or self.core.is_earlier_day(trade.seen_at, self.core.seconds())

    def on_resolved(self, id: str, record: Record) -> None:
        self.fold.on_resolved(id)

    def result(self, request: Request) -> object:
        return self.show(request.target)

    def check_join(self, request: Request) -> None:
        if (trade := self.trades.lookup(request.target)) is None:
            raise conflict("names a trade of an earlier day that has been pruned", request)
        is_old = self.core.is_earlier_day(trade.seen_at, self.core.seconds())
        if request.kind == SUBMIT and is_old and not trade.open:
            raise conflict("names a trade of an earlier day", request)

    def exposure(self, instrument: str, direction: int) -> Decimal:
        stakes = {}
        for request in self._unanswered():
            statement = statement_of(request)
            if statement.symbol == instrument and [DIRECTIONS.get(s.side) for s in statement.sides] == [direction]:
                stakes[request.target] = statement.quantity
        for trade in self._submitted(instrument):
            if trade.side and DIRECTIONS.get(trade.side) == direction:
                stakes[trade.id] = trade.report.quantity
        return reduce(EXACT.add, stakes.values(), ZERO)

    def withdrawable(self, instrument: str | None) -> list[Request]:
        return [request for request in self._unanswered() if instrument in (None, statement_of(request).symbol)]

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


def reply(trade: TradeState, type: ReportType, trader: str, side: ReportSide) -> Statement:
    """The venue verifies none of the terms in a reply, so they are always its own."""
    report = trade.report
    terms = {name: getattr(report, name) for name in ("symbol", "board", "price", "quantity")}
    return Statement.model_construct(trader=trader, transaction=REPLY, type=type, sides=(side,), **terms)


def _lost_race(trade: TradeState, id: str | None) -> Rejected:
    text = f"the trade is {trade.status}"
    return Rejected(id=id or trade.id, reason=None, text=text, message=to_simplefix(trade.frame))
