"""Reporting, accepting and cancelling trades, and their part in the limits and the kill switch."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Generic

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.feature import Command
from member_sdk.client.request import FOREIGN, Request, Stage, conflict, rejected
from member_sdk.client.request_book import RequestBook
from member_sdk.client.requests import Requests
from member_sdk.client.scope import Submits
from member_sdk.client.strategies import prefix_of
from member_sdk.errors import InvalidRequest, NotSent, Rejected
from member_sdk.trading.accounts import Stake
from member_sdk.trading.bilateral.trades import ALLEGED, CONFIRMED, LAPSED, BilateralState, BilateralTrades, Deal, S
from member_sdk.trading.budget import Intent
from member_sdk.trading.feature import Cancellation, Chosen, TradingFeature
from member_sdk.trading.own_book import Placing
from member_sdk.trading.risk import Risk
from member_sdk.trading.state import DIRECTIONS, ZERO


@dataclass(slots=True)
class Report(Command):
    """A venue gives each of the three commands the `kind` that its journals store."""

    terms: Any
    """The venue's message, without its ids and times."""


@dataclass(slots=True)
class Accept(Command):
    trade: str
    terms: Any


@dataclass(slots=True)
class Cancel(Command):
    """Decline, withdraw or reverse a trade."""

    is_cancel: ClassVar[bool] = True
    trade: str
    terms: Any = ()


class TooLate(InvalidRequest):
    """A request was for an alleged trade, and the trade is no longer that."""


class BilateralEntry(TradingFeature, Generic[S]):
    """Its `trading_kinds` are those of `Report` and `Accept`."""

    def __init__(
        self, trades: BilateralTrades[S], book: RequestBook, requests: Requests, dispatch: Dispatch, risk: Risk,
        show: Callable[[S], object],
    ) -> None:  # fmt: skip
        """`show` gives the user's object for a trade."""
        super().__init__(book, dispatch, risk, trades.account)
        self._trades, self._table, self._requests, self._show = trades, trades.table, requests, show

    @abstractmethod
    def withdrawal(self, trade: S) -> Cancel:
        """The command that takes back an alleged trade of ours, and must not undo a confirmed one."""

    def prepare(self, command: Report | Accept | Cancel) -> Request:
        target = "" if isinstance(command, Report) else command.trade
        return Request("", command.kind, target, "", terms=command.terms, urgent=isinstance(command, Cancel))

    def check_join(self, request: Request) -> None:
        if request.target not in self._table:
            raise conflict("names a trade of an earlier day that has been pruned", request)

    def is_needed(self, request: Request) -> bool:
        if request.kind != self._trades.report_kind:
            self._require_alleged(request)
        elif request.id.startswith(FOREIGN):
            raise InvalidRequest(f"id: one that starts with {FOREIGN!r} is the venue's")
        return True

    def _require_alleged(self, request: Request) -> S:
        """Call it again in `write`: the trade may end while the request waits to be sent."""
        if not (trade := self._table[request.target]).open:
            verb = "accept" if request.kind in self.trading_kinds else "withdraw" if trade.is_ours else "decline"
            raise TooLate(f"the trade {trade.id!r} is {trade.status}, so it is too late to {verb} it")
        return trade

    def result(self, request: Request) -> Any:
        trade = self._table.lookup(request.target)
        return trade and self._show(trade)

    # Limits.

    def intents(self, request: Request) -> Sequence[Intent]:
        instrument, sides, quantity, price, _, _ = deal = self._trades.deal_of(request)
        adds = quantity if len(sides) == 1 else ZERO
        counted = adds if request.target in self._unanswered else ZERO
        placing = self._placing(deal)
        return [Intent(instrument, side, quantity, price, None, adds, counted, placing) for side in sides]

    def stakes(self, key: str) -> Sequence[Stake]:
        """A trade that is alleged against us counts only while we are accepting it."""
        if (trade := self._table.open.get(key)) is not None and trade.is_ours:
            return self._stakes(trade.deal, key)
        request = next((each for each in self._unanswered.get(key, {}).values() if each.stage not in Stage.ENDED), None)
        return () if request is None else self._stakes(self._trades.deal_of(request), key)

    def _stakes(self, deal: Deal, id: str) -> Sequence[Stake]:
        if len(deal.sides) != 1:
            return ()
        return [Stake(deal.instrument, DIRECTIONS.get(deal.sides[0], 0), deal.quantity, id, self._placing(deal))]

    def _placing(self, deal: Deal) -> Placing | None:
        return Placing(deal.market, deal.currency, deal.price) if self._accounts.are_placed else None

    def stake_keys(self) -> Iterable[str]:
        return self._table.open

    # The kill switch.

    def concerns(self, request: Request, instrument: str) -> bool:
        return self._trades.deal_of(request).instrument == instrument

    def cancellations(self, instrument: str | None, is_chosen: Chosen) -> Mapping[str, Cancellation]:
        ours = (trade for trade in self._table.open.values() if trade.is_ours)
        calls: dict[str, Cancellation] = {
            trade.id: partial(self._withdraw, trade.id)
            for trade in ours
            if instrument is None or trade.deal.instrument == instrument
        }
        for request in self.unanswered(instrument):
            is_report = request.kind == self._trades.report_kind
            calls[request.target] = partial(self._withdraw_once_answered if is_report else self._see_through, request)
        return {id: call for id, call in calls.items() if is_chosen(id)}

    def cancellation(self, id: str) -> Cancellation | None:
        trade = self._table.open.get(id)
        return partial(self._withdraw, id) if trade is not None and trade.is_ours else None

    async def _withdraw(self, id: str) -> None:
        await cancel_alleged(self._requests, self._trades, self.withdrawal(self._table[id]))

    async def _withdraw_once_answered(self, report: Request) -> None:
        try:
            await self._requests.join(report)
        except (NotSent, Rejected):
            return
        await self._withdraw(report.target)

    async def _see_through(self, acceptance: Request) -> None:
        """An acceptance that has been sent cannot be taken back, so wait for it and say how it has ended."""
        with suppress(NotSent, Rejected):
            await self._requests.join(acceptance)
        if (trade := self._table.lookup(acceptance.target)) and trade.status == CONFIRMED:
            raise rejection(trade)


async def cancel_alleged(requests: Submits, trades: BilateralTrades[Any], command: Cancel) -> None:
    """Decline or withdraw a trade. If the trade ends before that is sent, end as if the two messages had crossed."""
    try:
        await requests.submit(command)
    except (TooLate, NotSent):
        trade = trades.table[command.trade]
        if trade.status in (ALLEGED, LAPSED):
            raise
        if trades.endings.get((command.kind, trade.status)) != Stage.ACCEPTED:
            raise rejection(trade, command.id or trade.id.removeprefix(prefix_of(command.strategy))) from None


def rejection(trade: BilateralState, id: str | None = None) -> Rejected:
    """For a caller who wanted the trade to end another way."""
    return rejected(id or trade.id, None, f"the trade is {trade.status}", trade.frame)
