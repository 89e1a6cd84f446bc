"""Reporting, accepting and reversing off-book trades."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.request import Composed, Request, conflict
from member_sdk.client.requests import Requests
from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import moment
from member_sdk.journal.records import Record
from member_sdk.trading.bilateral.entry import Accept, BilateralEntry, Cancel, Report
from member_sdk.trading.risk import Risk
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.markets import ReconcileMarket
from member_sdk.venues.ceeseg.off_book.messages import Acceptance, OurReport
from member_sdk.venues.ceeseg.off_book.reports import OffBookReports, terms_of
from member_sdk.venues.ceeseg.off_book.state import ACCEPT, REPORT, REVERSE, OffBookStatus, TradeState, is_withdrawal
from member_sdk.venues.ceeseg.trade_capture.messages import CANCEL_REPORT, REVERSED
from member_sdk.venues.ceeseg.trade_capture.receipts import Receipts


class ReportTrade(Report):
    kind: ClassVar[str] = REPORT


class AcceptTrade(Accept):
    kind: ClassVar[str] = ACCEPT


@dataclass(slots=True)
class ReverseTrade(Cancel):
    kind: ClassVar[str] = REVERSE
    only_if_alleged: bool = False


class OffBookEntry(BilateralEntry[TradeState]):
    kinds = frozenset({REPORT, ACCEPT, REVERSE})
    trading_kinds = frozenset({REPORT, ACCEPT})

    def __init__(
        self, state: State, reports: OffBookReports, requests: Requests, dispatch: Dispatch, risk: Risk,
        receipts: Receipts, show: Callable[[TradeState], object],
    ) -> None:  # fmt: skip
        super().__init__(reports, state.requests, requests, dispatch, risk, show)
        self._calendar, self._reports, self._receipts = state.calendar, reports, receipts
        self._written: tuple[str, datetime]
        """The wire id and time of the report that `write` has just composed."""
        dispatch.on(ReconcileMarket, self._reconcile)

    def withdrawal(self, trade: TradeState) -> Cancel:
        return ReverseTrade(trade.id, only_if_alleged=True)

    def prepare(self, command: Report | Accept | Cancel) -> Request:
        request = super().prepare(command)
        if isinstance(command, ReverseTrade):
            request.market, request.detail = self._table[command.trade].market, command.only_if_alleged
        else:
            request.market = command.terms.market.wire
            request.detail = command.terms.trade_date is not None if isinstance(command, Report) else None
        return request

    def terms_of(self, request: Request) -> object:
        return () if request.kind == REVERSE else terms_of(request)

    def check_join(self, request: Request) -> None:
        super().check_join(request)
        if request.kind == REPORT and self._table[request.target].status is OffBookStatus.REJECTED:
            raise conflict("names a report that the venue later rejected; report the trade under another id", request)

    def is_needed(self, request: Request) -> bool:
        if request.kind != REVERSE:
            return super().is_needed(request)
        trade = self._table[request.target]
        if trade.status in (OffBookStatus.REVERSED, OffBookStatus.REJECTED):
            return False
        if not trade.is_ours and trade.status is not OffBookStatus.CONFIRMED:
            raise InvalidRequest(f"{trade.id!r} is the counterparty's report; it lapses unless you accept it")
        return True

    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed:
        terms, now = request.terms, moment(at)
        if request.kind == REPORT:
            self._written, day = (wire_id, now), terms.trade_date or self._calendar.day(now)
            return OurReport.compose(terms, report_id=wire_id, trade_date=day, time=now)
        if request.kind == ACCEPT or is_withdrawal(request):
            self._require_alleged(request)
        if request.kind == ACCEPT:
            return Acceptance.compose(terms, report_id=wire_id, time=now)
        return _reversal(self._table[request.target], wire_id, now)

    def depart(self, request: Request, *, has_waited: bool) -> None:
        super().depart(request, has_waited=has_waited)
        if request.kind == REPORT:  # only now, for the question must not overtake a report that a limit holds back
            wire_id, now = self._written
            self._receipts.ask(wire_id, request.market, request.terms.isin, since=now)

    def may_resend(self, record: Record, request: Request | None) -> bool:
        """A withdrawal is not resent: the counterparty may have accepted since, and then it would reverse the trade."""
        if request is not None and request.kind == REVERSE:
            return not is_withdrawal(request)
        return self.is_wanted(request, self._requests.is_fresh)

    def follow_up(self, request: Request) -> None:
        self._receipts.ask(request.wire_id, request.market, terms_of(request).isin)

    def is_in_doubt(self, id: str) -> bool:
        return self._reports.is_in_doubt(id)

    def _reconcile(self, event: ReconcileMarket) -> None:
        for trade in self._table.open.values():
            if trade.market == event.market:
                self._receipts.ask("", trade.market, trade.terms.isin)


def _reversal(trade: TradeState, wire_id: str, now: datetime) -> Composed:
    first = OurReport.from_frame(trade.first)
    ours = Acceptance.from_frame(trade.acceptance).sides if trade.acceptance else ()
    sides = tuple(ours[0] if ours and entry.side is trade.side else entry for entry in first.sides)
    return OurReport.compose(
        first, report_id=wire_id, ref_report_id=first.report_id, transaction=CANCEL_REPORT, report_type=REVERSED,
        exec_type=TradeKind.CANCEL, match_id=trade.match_id, market=Market.from_wire(trade.market), price=trade.price,
        quantity=trade.quantity, time=now, sides=sides,
    )  # fmt: skip
