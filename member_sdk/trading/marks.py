"""The prices that limits and the portfolio go by."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from member_sdk.client.environment import Environment
from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.client.strategies import prefix_of
from member_sdk.trading.reference import ReferenceData

_REFERENCE = "reference_price:"


class Marks:
    """A strategy's own reference price counts for that strategy alone. Without one, it goes by the firm's."""

    def __init__(self, data: ReferenceData, environment: Environment, state: State, session: LiveSession) -> None:
        self.data, self._seconds, self._state, self._session = data, environment.seconds, state, session
        self.configured: Mapping[str | None, Mapping[str, Decimal]] = {}
        """The config's reference prices, by strategy."""
        self._tell_owner = session.tell_owner(self.set_reference_price)

    def set_reference_price(self, strategy: str | None, instrument: str, price: Decimal) -> None:
        """It reaches the journal with the next commit, and so before any order that was checked against it."""
        self._session.require_running(instrument)
        self._state.journal.insist(prefix_of(strategy) + _REFERENCE + instrument, [self.today(), str(price)])
        if self._session.link is not None:
            self._tell_owner(strategy, instrument, price)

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

    def today(self) -> str:
        return self._state.calendar.day_at(self._seconds()).isoformat()
