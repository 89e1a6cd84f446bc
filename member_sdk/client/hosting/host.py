"""Letting other clients attach to a session that this one owns.

While nobody is attached, it is only a listening socket: it sets no timer and sees no record.
"""

from __future__ import annotations

import asyncio
from pathlib import Path
from typing import Any

from member_sdk.client.channel.address import Listener, Tokens
from member_sdk.client.channel.protocol import Channel, Health, frame
from member_sdk.client.dispatch import Attached, Detached
from member_sdk.client.hosting.peer import Peer
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.errors import ConnectFailed
from member_sdk.journal.pruning import LAST_DROPPED
from member_sdk.journal.records import Record, chunk_of, unstored_of

MOST_CLIENTS = 256

_CHECKS = 8
"""How often within a timeout each client is checked for silence. A stall of our own counts as one."""
_SHORTEST_SILENCE = 2.0
_LONGEST_GOODBYE = 1.0
_OWN_SETTINGS = ("checkpoint", "series:", LAST_DROPPED)
"""The prefixes of those that a copy of the journal keeps for itself."""


class Host:
    def __init__(self, services: Services) -> None:
        self._services, self._session, self._journal = services, services.session, services.state.journal
        self._name, self._loop = services.config._session_name, asyncio.get_running_loop()
        self._silence = max(services.config.timeout, _SHORTEST_SILENCE)
        self.tokens = Tokens()
        self.peers: dict[str, Peer] = {}
        """Those that have been admitted, by identity."""
        self._connections: set[Peer] = set()
        self._listener: Listener | None = None
        self._server: asyncio.Server | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._records: list[Record] = []
        self._settings: dict[str, Any] = {}
        """With `_records`, what the journal has taken since the last flush."""
        self._due: dict[Peer, None] = {}
        self._is_flushing_soon = False
        self._was_steady: bool | None = None
        """What all the clients have last been told."""

    async def listen(self, path: Path) -> None:
        """A failure is logged, for it must not stop a program that only wants to trade."""
        try:
            self._listener = listener = Listener(path, self._services.config.share_group)
            self.tokens = listener.tokens
            self._server = await self._loop.create_server(self._accept, sock=listener.socket)
        except (OSError, NotImplementedError) as error:
            log.warning("%s: no client can attach, for it cannot listen at %s: %s", self._name, path, error)

    def stop_calls(self) -> None:
        """The owner is closing. The clients still get the records of its logout, and keep their calls for the next."""
        if self._server is not None:
            self._server.close()
        if self._listener is not None:
            self._listener.remove()
        self._server = self._listener = None
        for peer in self._connections:
            peer.stop_calls()

    def close(self) -> None:
        self.stop_calls()
        self._flush()
        for peer in [*self._connections]:
            if peer.channel.is_open:
                peer.channel.close("the owner is closing", flush=True)
                self._loop.call_later(_LONGEST_GOODBYE, peer.channel.abort)
        self._connections.clear()
        self._stop_checking()

    def abandon(self) -> None:
        """Stop without the event loop, which no longer runs."""
        self._journal.tap(None)
        for peer in self._connections:
            if peer.channel.is_open:
                peer.channel.shut_socket()
        if self._listener is not None:
            self._listener.remove()

    def _accept(self) -> Channel:
        self._connections.add(peer := Peer(self._services, self))
        if len(self._connections) > 2 * MOST_CLIENTS or self._listener is None:
            self._loop.call_later(0, peer.channel.close, "there are too many connections")
        if self._timer is None:
            self._timer = self._loop.call_later(self._silence / _CHECKS, self._check)
        return peer.channel

    def _check(self) -> None:
        self._timer = self._loop.call_later(self._silence / _CHECKS, self._check)
        for peer in [*self._connections]:
            peer.silent_checks = 0 if peer.channel.heard and peer.identity else peer.silent_checks + 1
            peer.channel.heard = False
            if peer.silent_checks >= _CHECKS:
                peer.channel.close(f"it was silent for {self._silence:g} s")

    def _stop_checking(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    # For the peers.

    def admit(self, peer: Peer) -> None:
        """Raises if the client may not attach."""
        earlier = self.peers.get(peer.identity)
        if earlier is None and len(self.peers) >= MOST_CLIENTS:
            raise ConnectFailed(f"{MOST_CLIENTS} clients are attached already, which is the limit")
        if peer.follows:
            self._services.dispatch.publish([Attached(peer.strategy)])
            log.info("%s: %s has attached%s", self._name, peer.description, _as(peer.strategy))
        if earlier is not None:  # so that nothing that it sent before can arrive after what it sends now
            self._services.dispatch.publish([Detached(earlier.strategy)] if earlier.follows else [])
        self.peers[peer.identity], self._was_steady = peer, None
        if earlier is not None:
            earlier.channel.close("it has connected again")
        self._tap()

    def remove(self, peer: Peer, reason: str) -> None:
        self._connections.discard(peer)
        if not self._connections:
            self._stop_checking()
        if self.peers.get(peer.identity) is not peer:
            log.debug("%s: a connection has ended: %s", self._name, reason)
            return
        del self.peers[peer.identity]
        self._tap()
        if peer.follows:
            log.info("%s: %s has detached%s: %s", self._name, peer.description, _as(peer.strategy), reason)
            self._services.dispatch.publish([Detached(peer.strategy)])

    def health(self) -> Health:
        if (session := self._session.current) is None or not self._session.running:
            return Health(self._loop.time(), False, self._session.why_stopped())
        return Health(
            self._loop.time(), session.steady, session.trouble, session.progress, session.partial_reads,
            self._services.stats,
        )  # fmt: skip

    def settings(self) -> dict[str, Any]:
        return _shared(self._journal.settings(""))

    def flush_soon(self, peer: Peer | None = None) -> None:
        """The owner's own strategies see a book or a fill first."""
        if peer is not None:
            self._due[peer] = None
        if not self._is_flushing_soon:
            self._is_flushing_soon = True
            self._services.dispatch.wakeups.soon(self._loop, self._flush)

    # Passing on the journal.

    def _tap(self) -> None:
        self._journal.tap(self if any(peer.follows for peer in self.peers.values()) else None)

    def record_applied(self, record: Record) -> None:
        if not self._records:
            self.flush_soon()
        self._records.append(record)

    def settings_committed(self, settings: dict[str, Any]) -> None:
        if shared := _shared(settings):
            self._settings |= shared
            self.flush_soon()

    def _flush(self) -> None:
        self._is_flushing_soon = False
        if self._records or self._settings:
            self._pass_on()
        due, self._due = self._due, {}
        for peer in due:
            peer.flush()

    def _pass_on(self) -> None:
        records, settings, self._records, self._settings = self._records, self._settings, [], {}
        position, chunk = chunk_of(records) or (0, b"")
        before = frame("settings", settings) if settings else b""
        after = b"" if self._was_steady == self._session.steady else frame("health", self.health())
        self._was_steady = self._session.steady
        stored = before + (frame("records", chunk, b"") if chunk else b"") + after
        for peer in self.peers.values():
            if peer.wants_unstored:
                peer.pass_on(before + frame("records", chunk, unstored_of(records)) + after, position)
            elif stored and peer.follows:
                peer.pass_on(stored, position)


def _shared(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if not key.startswith(_OWN_SETTINGS)}


def _as(strategy: str | None) -> str:
    return "" if strategy is None else f" as the strategy {strategy!r}"
