"""Running totals of what could still be bought and sold, so that a limit check costs the same under any load."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from member_sdk.client.strategies import Strategies
from member_sdk.fix.values import EXACT
from member_sdk.trading.own_book import OwnBook, Placing
from member_sdk.trading.state import ZERO
from member_sdk.trading.tally import Changes

_MOST_STALE = 256
_add, _subtract = EXACT.add, EXACT.subtract  # a context is slow to give up its methods


class Stake(NamedTuple):
    """How much more of an instrument something could buy (direction 1) or sell (-1)."""

    instrument: str
    direction: int
    quantity: Decimal
    id: str
    """That of the order, quote or trade."""
    placing: Placing | None = None
    """It is given while `Accounts.are_placed`."""


class Working(NamedTuple):
    """The stakes on one side of one instrument, in one currency."""

    quantity: Decimal = ZERO
    unpriced: Decimal = ZERO
    """The part of `quantity` that has no price of its own."""
    value: Decimal = ZERO
    """Quantity times price, of the rest."""

    def plus(self, quantity: Decimal, price: Decimal | None) -> Working:
        total = EXACT.add(self.quantity, quantity)
        if price is None:
            return Working(total, EXACT.add(self.unpriced, quantity), self.value)
        return Working(total, self.unpriced, EXACT.fma(quantity, price, self.value))


Sides = dict[tuple[int, str | None], Working]
"""By direction and currency."""


class Totals:
    """The sums of the firm's stakes, or of one strategy's."""

    def __init__(self) -> None:
        self.working: dict[tuple[str, int], Decimal] = {}
        """By instrument and direction."""
        self.keys: dict[Account, int] = {}
        """For a strategy: how many keys of each account have a stake."""
        self.placed: dict[str, Sides] = {}
        """By instrument, while `Accounts.are_placed`."""


class Account:
    """The stakes of one kind of thing, such as orders or quotes, each under a key.

    Whoever changes such a thing, or a request about it, calls `touch`. Its stakes are read again before a check.
    """

    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self.read: Callable[[str], Sequence[Stake]] = lambda key: ()
        self.keys: Callable[[], Iterable[str]] = tuple
        self.stakes: dict[str, Sequence[Stake]] = {}
        """As of the last `Accounts.update`. A key that is here has a stake, even if it is one of 0."""

    def touch(self, key: str) -> None:
        accounts = self._accounts
        if accounts.are_counted:
            if len(accounts.stale) >= _MOST_STALE:  # so that memory stays flat between checks
                accounts.update()
            accounts.stale.add((self, key))


class Accounts:
    """Nothing is counted until a limit or a halt needs it."""

    def __init__(self, strategies: Strategies) -> None:
        self._strategies, self._all = strategies, list[Account]()
        self.are_counted = False
        self.are_placed = False
        """Whether a limit needs each stake's price and market too. Call `reset` after changing it."""
        self.own_book, self.changes = OwnBook(), Changes()
        self.stale: set[tuple[Account, str]] = set()
        self.firm = Totals()
        self._by_strategy: dict[str, Totals] = {}

    def new(self) -> Account:
        self._all.append(account := Account(self))
        return account

    def of(self, strategy: str | None) -> Totals:
        """As of the last `update`."""
        if strategy is None:
            return self.firm
        return self._by_strategy.get(strategy) or self._by_strategy.setdefault(strategy, Totals())

    def __iter__(self) -> Iterator[Stake]:
        """Every stake as of the last `update`, with what is on the market ahead of what awaits its answer."""
        for account in self._all:
            for key in dict.fromkeys(account.keys()):
                yield from account.stakes.get(key, ())

    def reset(self) -> None:
        """Forget the totals. The next `update` counts afresh."""
        self.are_counted, self.stale, self.firm, self._by_strategy = False, set(), Totals(), {}
        self.own_book = OwnBook()
        self.changes.touch_all()
        for account in self._all:
            account.stakes = {}

    def update(self) -> None:
        if not self.are_counted:
            self.are_counted = True
            self.stale.update((account, key) for account in self._all for key in account.keys())  # noqa: SIM118
        stale, working, has_strategies = self.stale, self.firm.working, self._strategies.names
        while stale:
            account, key = stale.pop()
            before, after = account.stakes.pop(key, ()), account.read(key)
            for instrument, direction, quantity, _, _ in before:
                working[instrument, direction] = _subtract(working[instrument, direction], quantity)
            if after:
                account.stakes[key] = after
                for instrument, direction, quantity, _, _ in after:
                    working[instrument, direction] = _add(working.get((instrument, direction), ZERO), quantity)
            if has_strategies:
                self._share_out(account, before, -1)
                self._share_out(account, after, 1)
            if self.are_placed:
                self._place(before, -1)
                self._place(after, 1)

    def _place(self, stakes: Sequence[Stake], sign: int) -> None:
        for instrument, direction, quantity, id, placing in stakes:
            self.changes.touch(instrument)
            if placing is None or not (quantity and direction):
                continue
            self.own_book.change(instrument, direction, placing, sign)
            side, change = (direction, placing.currency), EXACT.multiply(quantity, sign)
            for strategy in {None, self._strategies.owner(id)}:
                sides = self.of(strategy).placed.setdefault(instrument, {})
                sides[side] = sides.get(side, Working()).plus(change, placing.price)

    def _share_out(self, account: Account, stakes: Sequence[Stake], sign: int) -> None:
        """Add one key's stakes to their strategy's totals, or take them off."""
        if not stakes or (strategy := self._strategies.owner(stakes[0].id)) is None:
            return
        totals = self.of(strategy)
        totals.keys[account] = totals.keys.get(account, 0) + sign
        for stake in stakes:
            side = stake.instrument, stake.direction
            totals.working[side] = EXACT.fma(stake.quantity, sign, totals.working.get(side, ZERO))
