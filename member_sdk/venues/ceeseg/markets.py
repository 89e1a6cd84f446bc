"""Which markets the gateway has reached. It says so in technical News, after each logon and whenever that changes."""

from __future__ import annotations

import asyncio
from contextlib import suppress
from dataclasses import dataclass

from member_sdk.client.dispatch import Dispatch, Reconcile
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.queries import Queries
from member_sdk.client.state import Announced, State
from member_sdk.client.subscriptions import Subscriptions
from member_sdk.journal.records import Record
from member_sdk.session.messages import Logon
from member_sdk.session.wording import Wording
from member_sdk.trading.kill_switch import KillSwitch
from member_sdk.venues.ceeseg.news import NewsMessage

_LINE_LOST = frozenset({EventKind.DISCONNECTED, EventKind.CLOSED, EventKind.FAILED})


@dataclass(slots=True, eq=False)
class MarketChanged:
    """The gateway has said that it has reached a market, or lost it. The state publishes this."""

    market: str
    connected: bool
    record: Record


@dataclass(slots=True, eq=False)
class ConnectionChanged:
    """A connection has begun or ended, and no market is connected. The state publishes this.

    After a crash, one logon follows another with no end in between.
    """

    record: Record
    logged_on: bool


@dataclass(slots=True, eq=False)
class ReconcileMarket:
    """Ask a connected market about what may have been missed. It may come more than once for the same outage.

    Only the dispatch publishes this, after any `MarketChanged` that has caused it.
    """

    market: str


class MarketState:
    """Keeps `state.markets`."""

    def __init__(self, state: State, wording: Wording, home: str) -> None:
        self.announced: set[str] = set()
        """The markets that the gateway has spoken of since the logon."""
        self._state, self._wording = state, wording
        state.markets.home = home
        state.on_message(Logon, lambda logon, record: self._on_connection(record, logged_on=True))
        state.on_message(NewsMessage, self._on_news)
        state.on(Announced, self._on_event)

    def _on_event(self, event: Announced) -> None:
        if event.kind in _LINE_LOST:
            self._on_connection(event.record, logged_on=False)

    def _on_connection(self, record: Record, *, logged_on: bool) -> None:
        for market in self._state.markets.ready:
            self._state.markets.close(market)
        if logged_on:
            self.announced.clear()
        self._state.publish(ConnectionChanged(record, logged_on))

    def _on_news(self, news: NewsMessage, record: Record) -> None:
        if (status := news.market_status(self._wording)) is None:
            return
        state, market = self._state, status.market
        state.emit(EventKind.VENUE_STATUS, status.text, record)
        self.announced.add(market)
        if status.connected:
            state.markets.open(market)
        elif market:  # a request that names no market is never held back
            state.markets.close(market)
        state.publish(MarketChanged(market, status.connected, record))


class MarketRecovery:
    """Has the client catch up on a market that is back."""

    def __init__(
        self, state: State, markets: MarketState, dispatch: Dispatch, session: LiveSession, queries: Queries,
        subscriptions: Subscriptions, kill_switch: KillSwitch,
    ) -> None:  # fmt: skip
        self._markets, self._announced = state.markets, markets.announced
        self._dispatch, self._session, self._queries, self._kill_switch = dispatch, session, queries, kill_switch
        self._subscriptions = subscriptions
        self._returned: list[str] = []
        dispatch.on(MarketChanged, self._on_market)
        dispatch.on(ConnectionChanged, lambda event: subscriptions.connection_lost())
        dispatch.on(ReconcileMarket, lambda event: subscriptions.reconcile(event.market))
        dispatch.on(Announced, lambda event: subscriptions.gap_found() if event.kind is EventKind.RECOVERING else None)
        dispatch.on_message_as(NewsMessage.msg_type, id, lambda _, record: self._after_news())
        dispatch.on(Reconcile, lambda event: dispatch.publish(map(ReconcileMarket, self._markets.ready)))

    async def greeting(self, seconds: float) -> bool:
        """Give the News of the configured market a moment to come. Return True if it has come during the wait.

        The gateway need not say anything of a market that is away.
        """
        if self._is_greeted():
            return False
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self._session.running and not self._is_greeted():
                    await self._dispatch.wait(self._session)
            return True
        return False

    def _is_greeted(self) -> bool:
        return self._markets.home in self._announced if self._markets.home else bool(self._announced)

    def _on_market(self, event: MarketChanged) -> None:
        if event.connected:
            self._returned.append(event.market)
        else:
            self._queries.ask_anew(lambda query: query.market == event.market)
            self._subscriptions.market_lost(event.market)

    def _after_news(self) -> None:
        """Every listener has now seen the `MarketChanged`."""
        while self._returned:
            self._dispatch.publish([ReconcileMarket(self._returned.pop())])
            self._kill_switch.enforce()
