"""Running totals of what could still be bought and sold, so that a limit check costs the same under any load."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from itertools import chain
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
        self.read: Callable[[str], Sequence[Stake]] | None = None
        self.stakes: dict[str, Sequence[Stake]] = {}
        """As of the last `Accounts.update`. A key that is here has a stake, even if it is one of 0."""

    def start(self, read: Callable[[str], Sequence[Stake]], keys: Iterable[str]) -> None:
        """Count afresh. `read` gives a key's stakes as they stand, and `keys` are all that have any."""
        self.read = read
        self._accounts.stale.update((self, key) for key in chain(self.stakes, keys))

    def stop(self) -> None:
        self.read = None

    def touch(self, key: str) -> None:
        if self.read is not None:
            stale = self._accounts.stale
            if len(stale) >= _MOST_STALE:  # so that memory stays flat between checks
                self._accounts.update()
            stale.add((self, key))


class Accounts:
    def __init__(self) -> None:
        self.stale: set[tuple[Account, str]] = set()
        self.working: dict[tuple[str, int], Decimal] = {}
        """By instrument and direction, the sum of all stakes as of the last `update`."""

    def new(self) -> Account:
        return Account(self)

    def update(self) -> None:
        stale, working = self.stale, self.working
        while stale:
            account, key = stale.pop()
            for instrument, direction, quantity in account.stakes.pop(key, ()):
                working[instrument, direction] = EXACT.subtract(working[instrument, direction], quantity)
            if account.read is not None and (stakes := account.read(key)):
                account.stakes[key] = stakes
                for instrument, direction, quantity in stakes:
                    working[instrument, direction] = EXACT.add(working.get((instrument, direction), ZERO), quantity)
