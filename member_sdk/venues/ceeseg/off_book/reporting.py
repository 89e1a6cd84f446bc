"""Reporting, accepting and reversing off-book trades, and their part in the risk limits and the kill switch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

from member_sdk.client.core import FOREIGN
from member_sdk.client.request import Composed, Request, conflict
from member_sdk.errors import InvalidRequest, NotSent, Rejected
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading.activity import Activity, Cancellations
from member_sdk.trading.state import DIRECTIONS, ZERO
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.off_book.book import Book
from member_sdk.venues.ceeseg.off_book.messages import Acceptance, OurReport
from member_sdk.venues.ceeseg.off_book.state import ACCEPT, REPORT, REVERSE, OffBookStatus, TradeState, is_withdrawal
from member_sdk.venues.ceeseg.trade_capture.messages import CANCEL_REPORT, REVERSED

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore


class _Stake(NamedTuple):
    isin: str
    side: Side
    quantity: Decimal
    price: Decimal


class Reporting(Activity):
    kinds = frozenset({REPORT, ACCEPT, REVERSE})

    def __init__(self, core: CeesegCore, book: Book, show: Callable[[TradeState], object]) -> None:
        super().__init__(core)
        self._book, self._show, self._requests = book, show, core.requests

    # Requests.

    async def report(self, terms: OurReport, market: str, id: str | None) -> Request:
        core = self.core
        if id is not None:
            if earlier := core.earlier(id, REPORT, id, terms, _terms_of):
                return await core.join(earlier)
            if id.startswith(FOREIGN):
                raise InvalidRequest(f"id: one that starts with {FOREIGN!r} is the venue's")

        def compose(wire_id: str, now: datetime) -> Composed:
            self._book.receipts.ask(wire_id, market, terms.isin, since=now)
            day = terms.trade_date or core.calendar.day(now)
            return OurReport.compose(terms, report_id=wire_id, trade_date=day, time=now)

        own_id = id or core.wire_ids()
        request = Request(own_id, REPORT, own_id, market, detail=terms.trade_date is not None, terms=terms)
        self._admit(request)
        return await core.submit(request, compose, generated=id is None)

    async def accept(self, target: str, terms: Acceptance, id: str | None) -> None:
        core = self.core
        if id is not None and (earlier := core.earlier(id, ACCEPT, target, terms, _terms_of)):
            await core.join(earlier)
            return

        def compose(wire_id: str, now: datetime) -> Composed:
            self._require_alleged(target, "accept")
            return Acceptance.compose(terms, report_id=wire_id, time=now)

        request = Request(id or core.wire_ids(), ACCEPT, target, self._require_alleged(target, "accept").market)
        request.terms = terms
        self._admit(request)
        await core.submit(request, compose, generated=id is None)

    async def reverse(self, target: str, id: str | None, *, only_if_alleged: bool = False) -> None:
        core, trade = self.core, self._book.trades[target]
        if id is not None and (earlier := core.earlier(id, REVERSE, target, (), lambda request: ())):
            await core.join(earlier)
            return
        if trade.status in (OffBookStatus.REVERSED, OffBookStatus.REJECTED):
            return
        if not trade.is_ours and trade.status is not OffBookStatus.CONFIRMED:
            raise InvalidRequest(f"the trade {target!r} is the counterparty's to withdraw; unaccepted, it lapses")

        def compose(wire_id: str, now: datetime) -> Composed:
            current = self._require_alleged(target, "withdraw") if only_if_alleged else self._book.trades[target]
            return _reversal(current, wire_id, now)

        request = Request(id or core.wire_ids(), REVERSE, target, trade.market, detail=only_if_alleged, terms=())
        await core.submit(request, compose, generated=id is None, urgent=True)

    def _require_alleged(self, id: str, verb: str) -> TradeState:
        trade = self._book.trades[id]
        if not trade.open:
            raise InvalidRequest(f"the trade {id!r} is {trade.status}, so it is too late to {verb} it")
        return trade

    def _admit(self, request: Request) -> None:
        self.core.admitting(request)
        if (risk := self.core.risk) is not None:
            isin, side, quantity, price = self._stake(request)
            risk.check_terms(isin, side, quantity, price)
            if not any(other.target == request.target for other in self._unanswered()):
                risk.check_position(isin, side, quantity)
            risk.spend_rate()

    def _stake(self, request: Request) -> _Stake:
        if isinstance(terms := _terms_of(request), OurReport):
            return _Stake(terms.isin, terms.sides[0].side, terms.quantity, terms.price)
        trade = self._book.trades[request.target]
        return _Stake(terms.isin, trade.side, trade.quantity, trade.price)

    # As an activity.

    def may_resend(self, request: Request) -> bool:
        """The replay that follows may show that a withdrawal has become a reversal."""
        return not is_withdrawal(request) if request.kind == REVERSE else self.core.is_fresh(request)

    def follow_up(self, request: Request) -> None:
        terms = (Acceptance if request.kind == ACCEPT else OurReport).decode(request.message)
        self._book.receipts.ask(request.wire_id, request.market, terms.isin)

    def check_join(self, request: Request) -> None:
        if request.target not in self._book.trades:
            raise conflict("names a trade of an earlier day that has been pruned", request)
        if request.kind == REPORT and self._book.trades[request.target].status is OffBookStatus.REJECTED:
            raise conflict("names a report that the venue rejected late; report it under another id", request)

    def is_in_doubt(self, id: str) -> bool:
        return self._book.is_in_doubt(id)

    def on_resolved(self, id: str, record: Record) -> None:
        if self.is_in_doubt(id):
            self._book.give_up(id)

    def result(self, request: Request) -> object:
        trade = self._book.trades.lookup(request.target)
        return trade and self._show(trade)

    def exposure(self, instrument: str, direction: int) -> Decimal:
        stakes = {request.target: self._stake(request) for request in self._unanswered()}
        stakes |= {
            trade.id: _Stake(instrument, trade.side, trade.quantity, trade.price)
            for trade in self._reported(instrument)
        }
        wanted = (each for each in stakes.values() if (each.isin, DIRECTIONS.get(each.side)) == (instrument, direction))
        return reduce(EXACT.add, (each.quantity for each in wanted), ZERO)

    def withdrawable(self, instrument: str | None) -> list[Request]:
        return [request for request in self._unanswered() if instrument in (None, _terms_of(request).isin)]

    def cancellations(self, instrument: str | None) -> Cancellations:
        calls = {trade.id: partial(self._withdraw, trade.id, None) for trade in self._reported(instrument)}
        unanswered = (request for request in self.withdrawable(instrument) if request.kind == REPORT)
        return calls | {request.id: partial(self._withdraw, request.id, request) for request in unanswered}

    async def _withdraw(self, id: str, report: Request | None) -> None:
        try:
            if report is not None:
                await self.core.join(report)
        except (NotSent, Rejected):
            return
        try:
            await self.reverse(id, None, only_if_alleged=True)
        except (InvalidRequest, NotSent):
            status = self._book.trades[id].status
            if status is OffBookStatus.CONFIRMED:
                raise Rejected(id=id, reason=None, text="the counterparty accepted it first", message=None) from None
            if status is OffBookStatus.ALLEGED:
                raise

    def _unanswered(self) -> Iterator[Request]:
        requests = (*self._requests.by_wire_id.values(), *self._requests.unjournalled.values())
        return (request for request in requests if request.kind in (REPORT, ACCEPT))

    def _reported(self, instrument: str | None) -> list[TradeState]:
        ours = (trade for trade in self._book.trades.open.values() if trade.is_ours)
        return [trade for trade in ours if instrument in (None, trade.terms.isin)]


def _terms_of(request: Request) -> OurReport | Acceptance:
    """What the call asked for. The `detail` of a report says whether that included its trade date."""
    if isinstance(request.terms, OurReport | Acceptance):
        return request.terms
    blanks = {"report_id": None, "time": None}
    if request.kind == ACCEPT:
        return Acceptance.decode(request.message).model_copy(update=blanks)
    return OurReport.decode(request.message).model_copy(
        update=blanks if request.detail else blanks | {"trade_date": None}
    )


def _reversal(trade: TradeState, wire_id: str, now: datetime) -> Composed:
    first = OurReport.decode(Message(trade.first))
    ours = Acceptance.decode(Message(trade.acceptance)).sides if trade.acceptance else ()
    sides = tuple(ours[0] if ours and entry.side is trade.side else entry for entry in first.sides)
    return OurReport.compose(
        first, report_id=wire_id, ref_report_id=first.report_id, transaction=CANCEL_REPORT, report_type=REVERSED,
        exec_type=TradeKind.CANCEL, match_id=trade.match_id, market=Market.from_wire(trade.market), price=trade.price,
        quantity=trade.quantity, time=now, sides=sides,
    )  # fmt: skip
