"""The checks that stand between a call and the venue. None of them ever looks at a cancel.

A request is checked when it is made, and counts from then on. If it has had to wait, it is checked again as it leaves.
A strategy's request must pass its own limits and the firm's.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import NoReturn

from member_sdk.client.dispatch import Started, Stopped
from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.client.strategies import check_name
from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import EXACT
from member_sdk.trading.accounts import Account
from member_sdk.trading.breakers import Breakers
from member_sdk.trading.budget import Added, Books, Breach, Budget, Intent, place_of
from member_sdk.trading.config import TradingConfig
from member_sdk.trading.halt import Halt, Halts, whose
from member_sdk.trading.limits import Limits
from member_sdk.trading.portfolio.day_pnl import DayPnl
from member_sdk.trading.rates import Rates
from member_sdk.trading.refusal_log import RefusalLog
from member_sdk.trading.state import DIRECTIONS, ZERO

_HALTED = "halted"


class Risk:
    """Checking and counting happen in one step of the event loop, so concurrent calls cannot share the same room."""

    def __init__(self, config: TradingConfig, services: Services, halts: Halts, books: Books) -> None:
        self.halts, self.accounts, self._fills, self._marks = halts, books.accounts, books.fills, books.marks
        self._books, self._journal = books, services.state.journal
        self._session, self._owner = services.session, services.state.strategies.owner
        self.breakers = Breakers(services, books, halts)
        self.rates = Rates(services.environment, services.state)
        self.refusals = RefusalLog(services.session, services.dispatch)
        self.limits: dict[str | None, Limits] = {}
        """By strategy, and under None the firm's."""
        self.use(config)
        services.dispatch.on(Started, lambda event: self.accounts.reset())
        services.dispatch.on(Stopped, lambda event: self.accounts.reset())

    # The limits.

    def set_limits(self, config: TradingConfig) -> None:
        """Go by another config's limits and list of strategies from now on, and journal what has changed."""
        before = self.limits
        self.use(config)
        for strategy in {**before, **self.limits}:
            old, new = (dict(limits.get(strategy) or Limits()) for limits in (before, self.limits))
            if changes := [
                f"{name} from {_words(old[name])} to {_words(new[name])}" for name in old if old[name] != new[name]
            ]:
                self._session.report(EventKind.LIMITS_CHANGED, f"{place_of(strategy)}: {'; '.join(changes)}", strategy)

    def use(self, config: TradingConfig) -> None:
        """As `set_limits`, and it journals nothing."""
        given = {None: config.limits} | {name: strategy.limits for name, strategy in config.strategies.items()}
        self.limits = {strategy: limits for strategy, limits in given.items() if limits is not None}
        self._marks.configured = {strategy: limits.reference_prices for strategy, limits in self.limits.items()}
        own = {strategy: self._budget(strategy, limits, config) for strategy, limits in self.limits.items()}
        self._firms: tuple[Budget, ...] = (own[None],) if None in own else ()
        self._budgets = {strategy: (budget, *self._firms) for strategy, budget in own.items() if strategy is not None}
        """By strategy, all that it must pass."""
        self.named = frozenset(config.strategies)
        self.is_on = bool(own or self.named)
        """Whether the config has anything to check."""
        self.has_rate = any(budget.max_rate is not None for budget in own.values())
        self._has_max_loss = any(budget.max_loss for budget in own.values())
        self.accounts.are_placed = any(budget.needs_placings for budget in own.values())
        self.accounts.reset()
        self.breakers.use(own)

    def _budget(self, strategy: str | None, limits: Limits, config: TradingConfig) -> Budget:
        accounts, _, ledger, marks, valuations = self._books
        day_pnl = DayPnl(strategy, accounts.changes, ledger, marks, valuations, self._journal, self._session)
        return Budget(strategy, limits, config.currency, self._books, day_pnl)

    def budget_of(self, strategy: str | None) -> Budget | None:
        """A strategy's own, or with None the firm's."""
        return next(iter(self._firms if strategy is None else self._budgets.get(strategy, ())), None)

    def check_strategy(self, name: object) -> str:
        if (name := check_name(name)) not in self.named and self.named:
            raise InvalidRequest(f"strategy: the config has no {name!r}; it names {', '.join(sorted(self.named))}")
        return name

    # A request.

    def admit(
        self, strategy: str | None, intents: Sequence[Intent], orders: Account | None = None, is_paced: bool = False
    ) -> None:
        """Check a new request. `orders` are the open ones, if it is to be one more."""
        budgets = self._firms
        if strategy is not None:
            budgets = self._budgets.get(strategy, budgets)
            if self.named and strategy not in self.named:
                self.check_strategy(strategy)
        try:
            if self.halts.in_force:
                self._check_halts(strategy, intents, is_counted=False)
            if self._has_max_loss and intents:
                self._check_losses(budgets)
            for budget in budgets:
                budget.admit(intents, orders)
            if self.has_rate and intents and not is_paced:  # last, for it counts the request
                self.rates.make(budgets)
        except Breach as breach:
            self.refuse(strategy, breach)

    def sift(self, strategy: str | None, intents: Iterable[Intent]) -> dict[str, Breach]:
        """For a request that may go in part: the instruments to leave out, so that `admit` passes the rest.

        Earlier instruments get the room first. A full halt refuses the request as a whole.
        """
        if halt := self.halts.stopping(strategy):
            self.refuse(strategy, _stopped(halt))
        budgets, refused = self._budgets.get(strategy or "", self._firms), {}
        added: list[Added | None] = [None] * len(budgets)
        for instrument, group in groupby(intents, attrgetter("instrument")):
            some = list(group)
            try:
                self._check_halts(strategy, some, is_counted=False)
                added = [budget.admit(some, None, before) for budget, before in zip(budgets, added, strict=True)]
            except Breach as breach:
                refused[instrument] = breach
                self.refusals.add(strategy, breach.limit, str(breach))
        return refused

    def depart(self, strategy: str | None, intents: Sequence[Intent], *, has_waited: bool, sent_at: float = 0) -> None:
        """Check a request as it leaves. The accounts already count it. A resend has a `sent_at`."""
        budgets = self._budgets.get(strategy or "", self._firms)
        try:
            if has_waited:
                self._check_halts(strategy, intents, is_counted=True)
                if self._has_max_loss and intents:
                    self._check_losses(budgets)
                for budget in budgets:
                    budget.check_again(intents)
        except Breach as breach:
            self.refuse(strategy, breach)
        if self.has_rate and intents:
            self.rates.send(budgets, sent_at)

    def check_raw(self, msg_type: str) -> None:
        """For a raw message of a type that can lead to a trade."""
        if halts := self.halts.on(None):
            self.refuse(None, Breach(_HALTED, f"{halts[0]}; no raw order is sent until resume()"))
        if self._firms:
            self.refuse(None, Breach("limits", f"cannot be checked on a raw message of type {msg_type}"))

    def check_copy_grows(self) -> None:
        try:
            if self.halts.on(None):
                raise Breach(_HALTED, "a drop copy cannot be made larger until resume()")
            for budget in self._firms:
                budget.check_copy_grows()
        except Breach as breach:
            self.refuse(None, breach)

    def refuse(self, strategy: str | None, breach: Breach) -> NoReturn:
        self.refusals.add(strategy, breach.limit, str(breach))
        raise InvalidRequest(str(breach)) from None

    # Halts.

    def _check_losses(self, budgets: Sequence[Budget]) -> None:
        """A book has just moved the loss past its limit, and the halt follows in the event loop's next turn."""
        for budget in budgets:
            if words := self.breakers.excess_loss(budget):
                budget.breach("max_loss", words)

    def _check_halts(self, strategy: str | None, intents: Sequence[Intent], *, is_counted: bool) -> None:
        if halt := self.halts.stopping(strategy):
            raise _stopped(halt)
        for halt in self.halts.on(strategy):
            self.accounts.update()
            for intent in intents:
                instrument, direction = intent.instrument, DIRECTIONS[intent.side]
                more = ZERO if is_counted else max(EXACT.subtract(intent.adds, intent.counted), ZERO)
                working = self.accounts.of(halt.strategy).working.get((instrument, direction), ZERO)
                room = self.room_to_reduce(halt.strategy, instrument, direction)
                if not room or EXACT.add(working, more) > room:
                    held = self._fills.held(halt.strategy, instrument)
                    way = "buy" if direction > 0 else "sell"
                    raise Breach(
                        _HALTED,
                        f"{whose(halt.strategy)} may only reduce its positions. It holds {held} {instrument} and has"
                        f" {working} working to {way}, so it cannot {way} {intent.quantity}",
                    )

    def beyond_flat(self) -> set[str]:
        """The ids of what a reduce-only halt cannot leave working. Of what reduces, as much as fits may stay."""
        if not any(halts[0].reduce_only for halts in self.halts.in_force.values()):
            return set()
        self.accounts.update()
        used, excess = dict[tuple[str | None, str, int], Decimal](), set[str]()
        for stake in self.accounts:
            bound = {halt.strategy for halt in self.halts.on(self._owner(stake.id))}
            sides = [(strategy, stake.instrument, stake.direction) for strategy in bound]
            totals = {side: EXACT.add(used.get(side, ZERO), stake.quantity) for side in sides}
            if any(total > self.room_to_reduce(*side) for side, total in totals.items()):
                excess.add(stake.id)
            else:
                used |= totals
        return excess

    def room_to_reduce(self, strategy: str | None, instrument: str, direction: int) -> Decimal:
        """How much can be bought or sold before the position is flat."""
        return max(EXACT.multiply(self._fills.held(strategy, instrument), -direction), ZERO)


def _stopped(halt: Halt) -> Breach:
    return Breach(_HALTED, f"{halt}; only cancels are sent until resume()")


def _words(limit: object) -> str:
    if isinstance(limit, dict):
        return "{" + ", ".join(f"{key}: {value}" for key, value in limit.items()) + "}"
    if isinstance(limit, frozenset):
        return "{" + ", ".join(sorted(limit)) + "}"
    return "off" if limit is None or limit is False else "on" if limit is True else str(limit)
