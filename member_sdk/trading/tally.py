"""Sums of money over many instruments, in which only the instruments that have changed are valued again."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal

from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO

Amounts = Mapping[str | None, Decimal | None]
"""By currency. An amount that is not known is None."""


class Changes:
    """When each instrument last changed: in anyone's position or working orders, or in its mark.

    Every tally reads it from a place of its own, so a change costs the same however many strategies there are.
    """

    def __init__(self) -> None:
        self.count = self._all_changed_at = 1
        self._latest: dict[str, int] = {}

    def touch(self, instrument: str) -> None:
        self.count += 1
        self._latest.pop(instrument, None)
        self._latest[instrument] = self.count

    def touch_all(self) -> None:
        self.count = self._all_changed_at = self.count + 1
        self._latest = {}

    def since(self, count: int, most: int) -> list[str] | None:
        """The instruments that have changed since `count` was read, or None if they are more than `most`."""
        if count < self._all_changed_at:
            return None
        found: list[str] = []
        for instrument, at in reversed(self._latest.items()):
            if at <= count:
                break
            if len(found) == most:
                return None
            found.append(instrument)
        return found


class Tally:
    def __init__(
        self, changes: Changes, instruments: Callable[[], Sequence[Collection[str]]], value: Callable[[str], Amounts]
    ) -> None:
        """`instruments` gives those that count, in one or more collections."""
        self._changes, self._instruments, self._value = changes, instruments, value
        self._seen = 0
        self.parts: dict[str, Amounts] = {}
        self.totals: dict[str | None, Decimal] = {}
        """By currency, the sum of the parts that are known."""
        self.unknown: dict[str | None, set[str]] = {}
        """By currency, the instruments that the total leaves out."""

    def update(self) -> None:
        changes = self._changes
        if self._seen == changes.count:
            return
        own = self._instruments()
        if (changed := changes.since(self._seen, sum(map(len, own)))) is None:
            self.parts, self.totals, self.unknown = {}, {}, {}
            changed = list(set[str]().union(*own))
        self._seen = changes.count
        for instrument in changed:
            if any(instrument in some for some in own):
                self._put(instrument, self._value(instrument))

    def _put(self, instrument: str, amounts: Amounts) -> None:
        totals = self.totals
        for currency, amount in self.parts.get(instrument, {}).items():
            if amount is None:
                self.unknown[currency].discard(instrument)
            else:
                totals[currency] = EXACT.subtract(totals[currency], amount)
        self.parts[instrument] = amounts
        for currency, amount in amounts.items():
            if amount is None:
                self.unknown.setdefault(currency, set()).add(instrument)
            else:
                totals[currency] = EXACT.add(totals.get(currency, ZERO), amount)


def money(amount: Decimal, currency: str | None) -> str:
    return f"{amount:,.2f} {currency or ''}".rstrip()
