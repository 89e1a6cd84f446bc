"""Submitting negotiated trades and replying to them.

The venue cannot be asked about a report, and does not check that its id is new. So a submission is never sent twice.
A reply names the venue's own report, so it cannot take effect twice, and may be resent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.environment import Environment
from member_sdk.client.request import Composed, Request, conflict
from member_sdk.client.requests import Requests
from member_sdk.client.state import NoAnswerToCome, State
from member_sdk.journal.records import Record
from member_sdk.trading.bilateral.entry import Accept, BilateralEntry, Cancel, Report
from member_sdk.trading.risk import Risk
from member_sdk.venues.xstream.negotiated.messages import REPLY, OurReport, ReportSide, ReportType, Statement
from member_sdk.venues.xstream.negotiated.reports import NegotiatedReports, statement_of
from member_sdk.venues.xstream.negotiated.state import ACCEPT, DECLINE, KINDS, SUBMIT, TradeState


class SubmitTrade(Report):
    kind: ClassVar[str] = SUBMIT


class AcceptTrade(Accept):
    kind: ClassVar[str] = ACCEPT


class DeclineTrade(Cancel):
    kind: ClassVar[str] = DECLINE


class NegotiatedEntry(BilateralEntry[TradeState]):
    kinds = KINDS
    trading_kinds = frozenset({SUBMIT, ACCEPT})

    def __init__(
        self, state: State, reports: NegotiatedReports, requests: Requests, dispatch: Dispatch, risk: Risk,
        environment: Environment, show: Callable[[TradeState], object],
    ) -> None:  # fmt: skip
        super().__init__(reports, state.requests, requests, dispatch, risk, show)
        self._state, self._reports, self._dispatch, self._seconds = state, reports, dispatch, environment.seconds

    def withdrawal(self, trade: TradeState) -> Cancel:
        return decline(trade, trade.submitted_by or "", None)

    def terms_of(self, request: Request) -> object:
        return statement_of(request)

    def check_join(self, request: Request) -> None:
        super().check_join(request)
        trade = self._table[request.target]
        if request.kind == SUBMIT and not trade.open and self._is_old(trade):
            raise conflict("names a trade of an earlier day", request)

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        reference = None
        if request.kind != SUBMIT:  # once the trade has ended, the venue's id for it may name another
            trade = self._table[request.target] if request.open else self._require_alleged(request)
            reference = trade.report.report_id
        return OurReport.compose(statement_of(request), report_id=wire_id, ref_report_id=reference)

    def may_resend(self, record: Record, request: Request | None) -> bool:
        if request is None or request.kind == SUBMIT:
            return False
        return request.kind == DECLINE or self.is_wanted(request, self._requests.is_fresh)

    def follow_up(self, request: Request) -> None:
        if request.seq and not request.gap_filled:
            return
        if request.kind == DECLINE:
            self._requests.send_again(request)
        else:
            lost = "it was gap-filled" if request.gap_filled else "the sequence numbers have restarted since"
            why = f"{lost}, and X-stream cannot be asked about it; check with the exchange, then resolve() it"
            self._dispatch.publish([NoAnswerToCome(request, why)])

    def is_in_doubt(self, id: str) -> bool:
        """An alleged trade is in doubt if the venue would not take it back, or if it has outlived its day."""
        trade = self._table.open.get(id)
        return trade is not None and (self._reports.has_refused_decline(id) or self._is_old(trade))

    def _is_old(self, trade: TradeState) -> bool:
        return self._state.is_earlier_day(trade.seen_at, self._seconds())


def decline(trade: TradeState, trader: str, id: str | None) -> DeclineTrade:
    return DeclineTrade(trade.id, reply(trade, ReportType.DECLINE, trader, ReportSide(side=trade.entry.side)), id=id)


def reply(trade: TradeState, type: ReportType, trader: str, side: ReportSide) -> Statement:
    """The venue verifies none of the terms in a reply, so they are always its own."""
    report = trade.report
    terms = {name: getattr(report, name) for name in ("symbol", "board", "price", "quantity")}
    return Statement.model_construct(trader=trader, transaction=REPLY, type=type, sides=(side,), **terms)
