"""Running totals of what could still be bought and sold, so that a limit check costs the same under any load."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO

_MOST_STALE = 256


class Stake(NamedTuple):
    """How much more of an instrument something could buy (direction 1) or sell (-1)."""

    instrument: str
    direction: int
    quantity: Decimal


class Account:
    """The stakes of one kind of thing, such as orders or quotes, each under a key.

    Whoever changes such a thing, or a request about it, calls `touch`. Its stakes are read again before a check.
    """

    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._read: Callable[[str], Sequence[Stake]] | None = None
        self._stakes: dict[str, Sequence[Stake]] = {}
        self._stale: set[str] = set()

    def start(self, read: Callable[[str], Sequence[Stake]], keys: Iterable[str]) -> None:
        """Count afresh. `read` gives a key's stakes as they stand, and `keys` are all that have any."""
        for stakes in self._stakes.values():
            self._accounts.add(stakes, -1)
        self._read, self._stakes, self._stale = read, {}, set(keys)

    def stop(self) -> None:
        self._read = None

    def touch(self, key: str) -> None:
        if self._read is not None:
            if len(self._stale) == _MOST_STALE:  # so that memory stays flat between checks
                self.update()
            self._stale.add(key)

    def update(self) -> None:
        while self._stale and self._read is not None:
            key = self._stale.pop()
            if old := self._stakes.pop(key, None):
                self._accounts.add(old, -1)
            if new := self._read(key):
                self._stakes[key] = new
                self._accounts.add(new, 1)

    def __len__(self) -> int:
        """How many keys have a stake, even one of 0."""
        self.update()
        return len(self._stakes)


class Accounts:
    def __init__(self) -> None:
        self._accounts: list[Account] = []
        self._totals: dict[tuple[str, int], Decimal] = {}

    def new(self) -> Account:
        self._accounts.append(account := Account(self))
        return account

    def working(self, instrument: str, direction: int) -> Decimal:
        for account in self._accounts:
            account.update()
        return self._totals.get((instrument, direction), ZERO)

    def add(self, stakes: Sequence[Stake], sign: int) -> None:
        totals = self._totals
        for instrument, direction, quantity in stakes:
            key = instrument, direction
            totals[key] = EXACT.fma(quantity, sign, totals.get(key, ZERO))
