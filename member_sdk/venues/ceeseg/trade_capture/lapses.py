"""Raising an event when a day has ended while the client was not following its own trades.

The gateway stores no trade report for a session that is not subscribed, and shows only today's. So a bust from such a
lapse is lost for good, even if the session itself ended in good order.
"""

from __future__ import annotations

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.state import State
from member_sdk.journal.series import Series
from member_sdk.trading.state import Fill
from member_sdk.venues.ceeseg.markets import ConnectionChanged, MarketChanged
from member_sdk.venues.ceeseg.profile import PROFILE

_SETTING = "following"
"""The day of the latest logon, and for each market that has been connected on it, whether it is followed now."""


class Lapses:
    """Only the running client knows its subscriptions, so this is a setting of the journal and no part of the state."""

    def __init__(
        self, state: State, dispatch: Dispatch, session: LiveSession, fills: Series[Fill], *, watching: bool
    ) -> None:
        self._journal, self._calendar, self._session, self._fills = state.journal, state.calendar, session, fills
        if watching:
            dispatch.on(ConnectionChanged, self._on_connection)
            dispatch.on(MarketChanged, self._on_market)

    def begin(self, market: str) -> None:
        self._set(market, followed=False)

    def end(self, market: str) -> None:
        self._set(market, followed=True)

    def _on_connection(self, event: ConnectionChanged) -> None:
        if not event.logged_on:
            return
        (day, markets), today = self._get(), self._calendar.day_at(event.record.at).isoformat()
        self._journal.set(_SETTING, (today, dict.fromkeys(markets if day == today else (), False)))
        lapsed = ", ".join(market for market, followed in markets.items() if not followed)
        if lapsed and day < today and self._has_traded_since(day):
            text = f"{day} ended while we were not following our own trades on {lapsed}, so a bust may be missing"
            self._session.report(EventKind.UNRECONCILED, text)

    def _on_market(self, event: MarketChanged) -> None:
        """A market that goes away after the close has only ended its day."""
        is_open = event.record.time.astimezone(self._calendar.zone).time() < PROFILE.hours.closes
        if event.connected or (is_open and event.market in self._get()[1]):
            self.begin(event.market)

    def _get(self) -> tuple[str, dict[str, bool]]:
        day, markets = self._journal.get(_SETTING, ("", {}))
        return day, markets

    def _set(self, market: str, *, followed: bool) -> None:
        day, markets = self._get()
        if day and markets.get(market) is not followed:
            self._journal.set(_SETTING, (day, markets | {market: followed}))

    def _has_traded_since(self, day: str) -> bool:
        latest, _ = self._fills.read(max(self._fills.last - 1, 0))
        return any(self._calendar.day(fill.time).isoformat() >= day for fill in latest)
