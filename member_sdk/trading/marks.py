"""The prices that limits and the portfolio go by."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.environment import Environment
from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.client.strategies import prefix_of
from member_sdk.trading.reference import ReferenceData

_REFERENCE, _LAST_MID = "reference_price:", "last_mid:"
_SECONDS_BETWEEN_SAVES = 1


@dataclass(slots=True, eq=False)
class ReferenceSet:
    instrument: str
    strategy: str | None


class Marks:
    """A strategy's own reference price counts for that strategy alone. Without one, it goes by the firm's."""

    def __init__(
        self, data: ReferenceData, environment: Environment, state: State, session: LiveSession, dispatch: Dispatch
    ) -> None:
        self.data, self._seconds, self._state = data, environment.seconds, state
        self._session, self._dispatch = session, dispatch
        self._last_mids: dict[str, tuple[float, list[Any]]] = {}
        """By the key of its setting: when the journal last got a mid, and the latest day, reference price and mid."""
        self.configured: Mapping[str | None, Mapping[str, Decimal]] = {}
        """The config's reference prices, by strategy."""
        self._tell_owner = session.tell_owner(self.set_reference_price)

    def set_reference_price(self, strategy: str | None, instrument: str, price: Decimal) -> None:
        """It reaches the journal with the next commit, and so before any order that was checked against it."""
        self._session.require_running(instrument)
        self._state.journal.insist(prefix_of(strategy) + _REFERENCE + instrument, [self.today(), str(price)])
        if self._session.link is not None:
            self._tell_owner(strategy, instrument, price)
        self._dispatch.publish([ReferenceSet(instrument, strategy)])

    def reference_price(self, instrument: str, strategy: str | None = None) -> Decimal | None:
        """One that a call has set today counts before any in the config."""
        journal = self._state.journal
        called = None if strategy is None else journal.get(prefix_of(strategy) + _REFERENCE + instrument)
        if not (called and called[0] == self.today()):
            called = journal.get(_REFERENCE + instrument)
            if not (called and called[0] == self.today()):
                for owner in (strategy, None):
                    if owner in self.configured and instrument in self.configured[owner]:
                        return self.configured[owner][instrument]
                return None
        return Decimal(called[1])

    def mark(self, instrument: str, strategy: str | None, currency: str | None) -> Decimal | None:
        return self.data.mid(instrument, None, currency) or self.reference_price(instrument, strategy)

    def lasting_mark(self, instrument: str, strategy: str | None, currency: str | None) -> Decimal | None:
        """As `mark`, but the day's last mid stays until there is news, so that an outage is no gain and no loss.

        A new reference price is news. The journal gets a mid at most once a second.
        """
        key, journal = prefix_of(strategy) + _LAST_MID + instrument, self._state.journal
        reference = self.reference_price(instrument, strategy)
        saved_at, last = self._last_mids.get(key) or (0.0, journal.get(key))
        if (mid := self.data.mid(instrument, None, currency)) is None:
            return Decimal(last[2]) if last and last[:2] == [self.day(), str(reference)] else reference
        if (latest := [self.day(), str(reference), str(mid)]) != last:
            if abs((now := self._seconds()) - saved_at) >= _SECONDS_BETWEEN_SAVES:
                saved_at = now
                journal.set(key, latest)
            self._last_mids[key] = saved_at, latest
        return mid

    def today(self) -> str:
        return self._state.calendar.day_at(self._seconds()).isoformat()

    def day(self) -> int:
        return self._state.calendar.day_at(self._seconds()).toordinal()
