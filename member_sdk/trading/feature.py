"""What a feature adds if its requests can lead to a trade, as orders, quotes and trade reports can."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from member_sdk.client.dispatch import Dispatch, Started
from member_sdk.client.feature import Feature
from member_sdk.client.outbox import NotYet
from member_sdk.client.request import Request
from member_sdk.client.request_book import RequestBook
from member_sdk.errors import InvalidRequest
from member_sdk.trading.accounts import Account, Stake
from member_sdk.trading.budget import Intent
from member_sdk.trading.risk import Risk

Cancellation = Callable[[], Awaitable[object]]
"""Takes something off the market, or raises why it could not."""
Chosen = Callable[[str], bool]
"""Whether the order, quote or trade with this id is meant."""


@dataclass(slots=True, eq=False)
class CanTrade:
    """An order, quote or trade has turned out to be live. A halted client cancels it."""

    kind: str
    """That of the request which makes such a thing."""
    id: str


class TradingFeature(Feature):
    """The halt and the limits apply to its `trading_kinds`, and the kill switch cancels what it has on the market."""

    trading_kinds: ClassVar[frozenset[str]]
    """Those of its `kinds` that can lead to a trade."""
    order_kind: ClassVar[str | None] = None
    """The one that adds to its open orders, if `max_open_orders` applies."""

    def __init__(self, book: RequestBook, dispatch: Dispatch, risk: Risk, account: Account) -> None:
        self._book, self._risk, self._account, self._accounts = book, risk, account, risk.accounts
        self._unanswered: dict[str, dict[str, Request]] = {}
        """By target and id, its requests of `trading_kinds` that have not ended, sent or not."""
        risk.rates.kinds |= self.trading_kinds
        account.read, account.keys = self.stakes, lambda: [*self.stake_keys(), *self._unanswered]
        dispatch.on(Started, self._on_start)

    # What a feature supplies.

    @abstractmethod
    def intents(self, request: Request) -> Sequence[Intent]:
        """What a request of `trading_kinds` offers to trade, for the limits."""

    @abstractmethod
    def stakes(self, key: str) -> Sequence[Stake]:
        """What could still trade under a key of its account, which is a request's target or one of `stake_keys`."""

    @abstractmethod
    def stake_keys(self) -> Iterable[str]:
        """The keys of what it has on the market."""

    @abstractmethod
    def concerns(self, request: Request, instrument: str) -> bool: ...

    @abstractmethod
    def cancellations(self, instrument: str | None, is_chosen: Chosen) -> Mapping[str, Cancellation]:
        """Its part in `cancel_all`, for one instrument or all, by the id of each thing that could still trade."""

    @abstractmethod
    def cancellation(self, id: str) -> Cancellation | None:
        """The same for one thing that `CanTrade`."""

    def is_in_doubt(self, id: str) -> bool:
        """Whether `id` is no request, but names something that counts as live and that the venue will not confirm."""
        return False

    # What it gets.

    def unanswered(self, instrument: str | None = None) -> Iterator[Request]:
        for requests in self._unanswered.values():
            yield from (each for each in requests.values() if instrument is None or self.concerns(each, instrument))

    def is_wanted(self, request: Request | None, is_fresh: Callable[[Request], bool]) -> bool:
        """Whether a request that can lead to a trade may be resent now, when it may arrive for the first time."""
        if request is None or not is_fresh(request) or self._risk.halts.stopping(request.strategy):
            return False
        try:
            self._risk.depart(request.strategy, self.intents(request), has_waited=True, sent_at=request.sent_at)
        except (InvalidRequest, NotYet):  # a resend cannot wait, so it is gap-filled
            return False
        return True

    def admit(self, request: Request) -> None:
        if request.kind in self.trading_kinds:
            risk = self._risk
            if risk.is_on or risk.halts.in_force:
                orders = self._account if request.kind == self.order_kind else None
                risk.admit(request.strategy, self.intents(request), orders, request.is_paced)
            self._track(request)

    def depart(self, request: Request, *, has_waited: bool) -> None:
        risk = self._risk
        if (has_waited or risk.has_rate) and (risk.is_on or risk.halts.in_force) and request.kind in self.trading_kinds:
            risk.depart(request.strategy, self.intents(request), has_waited=has_waited)

    def ended(self, request: Request) -> None:
        if (siblings := self._unanswered.get(request.target)) and siblings.pop(request.id, None):
            if not siblings:
                del self._unanswered[request.target]
            self._account.touch(request.target)

    def take_back(self, requests: Iterable[Request]) -> None:
        """Forget requests that were admitted only to see whether they would be."""
        for request in requests:
            TradingFeature.ended(self, request)
        if self._risk.accounts.are_counted:
            self._risk.accounts.update()

    def _track(self, request: Request) -> None:
        self._unanswered.setdefault(request.target, {})[request.id] = request
        self._account.touch(request.target)

    def _on_start(self, event: Started) -> None:
        self._unanswered = {}
        for request in self._book.pending():
            if request.kind in self.trading_kinds:
                self._track(request)


class Announcements(TradingFeature):
    """Requests that invite a trade and cannot make one. A halt stops them, no limit applies, and none is cancelled."""

    def intents(self, request: Request) -> Sequence[Intent]:
        return ()

    def stakes(self, key: str) -> Sequence[Stake]:
        return ()

    def stake_keys(self) -> Iterable[str]:
        return ()

    def cancellations(self, instrument: str | None, is_chosen: Chosen) -> Mapping[str, Cancellation]:
        return {}

    def cancellation(self, id: str) -> Cancellation | None:
        return None
