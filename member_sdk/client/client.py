"""What every client offers: its life cycle, its streams and the endings of its requests."""

from __future__ import annotations

import asyncio
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, Self

import simplefix

from member_sdk.client import maintenance, open_journals, raw
from member_sdk.client.config import Config
from member_sdk.client.conformance import Conformance
from member_sdk.client.driver import Driver
from member_sdk.client.environment import Environment
from member_sdk.client.events import Event
from member_sdk.client.hosting.host import Host
from member_sdk.client.letters import Letters
from member_sdk.client.monitor import Monitor
from member_sdk.client.overview import AttachedClient
from member_sdk.client.pruning import Pruner
from member_sdk.client.scope import Scoped
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.client.streams import Stream
from member_sdk.display import Badge, facts
from member_sdk.errors import ConnectFailed, InvalidConfig, InvalidRequest, JournalError, JournalInUse
from member_sdk.journal.location import MEMORY, describe
from member_sdk.journal.pruning import LAST_DROPPED
from member_sdk.session.settings import Stats

READER_POLL = 0.05


class Client(Scoped):
    """The base of the four clients."""

    def __init__(self, services: Services) -> None:
        self._services, self._state, self._session = services, services.state, services.session
        self._narrow(services.scopes[None])
        self._is_borrowed = False
        """Whether it is a strategy's view of a client that someone else connects and closes."""
        self._driver: Driver | None = None
        self._host: Host | None = None
        self._connecting: asyncio.Task[None] | None = None
        self._closing: asyncio.Task[None] | None = None
        self._following: asyncio.Task[None] | None = None
        self._first_message = 0
        self._monitor = Monitor(services)
        self._monitor.attached = self._attached
        Letters(services)
        Pruner(services)
        services.requests.register(raw.RawMessages(self._check_raw))

    @classmethod
    def attach(cls, config: Config, *, clock: Callable[[], datetime] | None = None) -> Self:
        """Make a client that shares a session owned by another process, such as `member-sdk serve`.

        Connect it like any other client. It has the same calls, and needs no password. The owner checks, journals and
        sends its requests.
        """
        if isinstance(config, Config) and config.read_only:
            raise InvalidConfig("read_only: a read-only client reads the journal directly, so it cannot attach")
        environment = Environment.of(config, clock, attached=True) if isinstance(config, Config) else None
        return cls(config, clock=environment)  # type: ignore[arg-type, call-arg]

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        state = "connected" if self.connected else "not connected"
        strategy = "" if self._scope.name is None else f", strategy {self._scope.name!r}"
        return f"<{type(self).__name__} {self._services.config.sender_comp_id}{strategy}, {state}>"

    def _repr_html_(self) -> str:
        config = self._services.config
        state = "connected" if self.connected else "read-only" if config.read_only else "not connected"
        shown = {
            "session": config.sender_comp_id,
            "gateway": f"{config.host}:{config.port}",
            "state": Badge(state),
            "unresolved": len(self.unresolved) if self._state.opened else None,
            "journal": describe(config.journal, config._session_name),
        }
        return facts(type(self).__name__, shown)

    async def connect(self, *, close_previous: bool = False, wait: bool = False) -> None:
        """Open the journal, log on and catch up on missed messages. From then on the client reconnects by itself.

        Raises ConnectFailed after `timeout` without progress, LogonRefused or JournalError. If it raises or is
        cancelled, the client is left closed.

        With `close_previous`, it first closes any other client in this process that has the journal open, such as the
        one from the last run of a notebook cell.

        With `wait`, it waits without a time limit for a venue that has not opened yet, and returns once the venue takes
        requests. A wrong password or sequence number still raises.
        """
        if self._is_borrowed:
            if not self._state.opened or self._session.closed:
                raise ConnectFailed("a strategy's view has no session of its own: connect() the firm's client")
            return
        if close_previous and self._services.link is None:
            await open_journals.close_others(self, self._services.config)
        if self._closing is not None or self._session.failure is not None or self._is_stranded():
            await self.close()
        if self._connecting is None:
            self._closing = self._session.failure = None
            self._session.closing = self._session.closed = False
            self._connecting = asyncio.create_task(self._connect(wait=wait))
        connecting = self._connecting
        try:
            await asyncio.wait([connecting])
            if connecting.cancelled():
                raise ConnectFailed("the client was closed while it was connecting")
            connecting.result()
        except BaseException:
            await self.close()
            raise

    async def _connect(self, *, wait: bool) -> None:
        config, state, link = self._services.config, self._state, self._services.link
        await (self._open_journal() if link is None else link.start(wait=wait))
        state.opened, self._first_message = True, state.journal.applied
        state.since_connect = {series: series.last for series in state.since_connect}
        self._services.dispatch.notify_all()
        if config.read_only:
            self._following = asyncio.create_task(self._follow())
        elif link is None:
            self._driver = Driver(self._services, wait=wait)
            self._driver.start()
            if (address := self._services.environment.address) is not None:
                self._host = Host(self._services)
                await self._host.listen(address)
            await (self._driver.until_open() if wait else self._driver.catch_up())
        else:
            self._services.requests.read_old_ids()
            while wait and not (self._session.steady and state.markets.is_ready(state.markets.home)):
                await self._session.changed(self._session)

    async def _open_journal(self) -> None:
        config = self._services.config
        if config._only_attaches:
            way = f"{type(self).__name__}.attach(config)"
            raise InvalidConfig(f"config: was loaded with attach=True, so it has no password to log on with; use {way}")
        try:
            await self._state.journal.open(owner=not config.read_only, standby=config.standby)
        except JournalInUse as error:
            hint = f"; or share its session with {type(self).__name__}.attach(config)" if config.share else ""
            raise open_journals.explain(config) or JournalInUse(f"{error}{hint}") from None
        open_journals.add(self, config)

    async def _follow(self) -> None:
        try:
            while True:
                await asyncio.sleep(READER_POLL)
                if await self._state.journal.refresh():
                    self._services.dispatch.notify_all()
        except JournalError as error:
            self._session.failure = error
            self._services.dispatch.notify_all()

    async def close(self) -> None:
        """Log out and release the journal. Calls that are still waiting raise NotSent or OutcomeUnknown."""
        if self._is_borrowed:
            return
        if self._is_stranded():
            self._abandon()
        elif (loop := self._loop) is not None and loop is not asyncio.get_running_loop():
            await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(self.close(), loop))
            return
        if self._closing is None:
            self._closing, self._session.closing = asyncio.create_task(self._close()), True
        if not self._closing.done():
            await asyncio.shield(self._closing)

    @property
    def _loop(self) -> asyncio.AbstractEventLoop | None:
        return None if self._connecting is None else self._connecting.get_loop()

    def _is_stranded(self) -> bool:
        """Whether the client was connected in an event loop that no longer runs."""
        return self._loop is not None and not self._loop.is_running()

    def _abandon(self) -> None:
        """Give up a session whose event loop is gone. There is no Logout, as after a crash; the journal is whole."""
        if self._driver is not None:
            self._driver.abandon()
            self._monitor.withdraw_metrics()
        if self._host is not None:
            self._host.abandon()
        if self._services.link is not None:
            self._services.link.abandon()
        self._host = self._driver = self._connecting = self._following = self._closing = None

    async def _close(self) -> None:
        try:
            for task in filter(None, (self._connecting, self._following)):
                task.cancel()
                await asyncio.gather(task, return_exceptions=True)
            if self._host is not None:
                self._host.stop_calls()
            if self._driver is not None:
                self._monitor.closing()
            if (runner := self._driver or self._services.link) is not None:
                await runner.stop()
        finally:
            if self._host is not None:
                self._host.close()
            self._host = self._driver = self._connecting = self._following = None
            self._session.end()
            self._session.closed = True
            self._services.dispatch.notify_all()
            try:
                await self._state.journal.store.close()
            finally:
                open_journals.remove(self)

    def _attached(self) -> list[AttachedClient]:
        peers = () if self._host is None else self._host.peers.values()
        return [AttachedClient(peer.strategy, peer.description) for peer in peers if peer.follows]

    @property
    def connected(self) -> bool:
        """Whether the client is logged on and has caught up on missed messages."""
        return self._session.steady

    @property
    def stats(self) -> Stats:
        """A snapshot of the session's counts of messages, gaps, resends and reconnects."""
        link = self._services.link
        return replace((link and link.health.stats) or self._services.stats)

    @property
    def unresolved(self) -> list[str]:
        """The ids of the requests that may have reached the venue and have no outcome yet, oldest first."""
        if self._services.config.journal != MEMORY:  # which alone cannot hold one from an earlier run
            self._state.require_journal()
        scope = self._scope
        return [scope.own(request.id) for request in self._state.requests.pending() if scope.sees(request.id)]

    async def outcome(self, id: str) -> Any:
        """Return the result of the earlier call with this id, or raise its error. Never sends anything.

        If that request has no outcome yet, this waits up to `timeout` for one.
        """
        return await self._requests.outcome(id)

    async def set_numbers(self, *, next_in: int | None = None, next_out: int | None = None) -> None:
        """Set the next sequence numbers for today, as agreed with the venue. The client must not be connected."""
        await maintenance.set_numbers(self._idle_services(), next_in, next_out)

    async def reset_numbers(self) -> None:
        """Make the next Logon ask the venue to restart the sequence numbers. The client must not be connected."""
        await maintenance.reset_numbers(self._idle_services())

    async def settle_journal(self, *, used: Iterable[str] = ()) -> None:
        """Allow sending again from a journal that is missing its latest messages, as after a restore from backup.

        `used` lists the ids that were sent in the missing part. A later call with one of them raises IdConflict. The
        client must not be connected.
        """
        await maintenance.settle(self._idle_services(), used)

    async def send(self, message: simplefix.FixMessage, *, id: str | None = None) -> None:
        """Send a raw application message. Returns once it is in the journal and written to the socket.

        The client checks no venue rule and does not wait for an answer: look for that in `messages()`. It fills in the
        header, and warns if it had to replace your MsgSeqNum, BeginString or a CompID with another value.
        """
        self._scope.require_firm("send")
        msg_type, fields = raw.checked(message)
        command = raw.SendRaw(msg_type, fields, self._market_of(dict(fields)), id=id)
        is_new = id is None or id not in self._state.requests.table
        request = await self._requests.submit(command)
        if is_new and (replaced := raw.replaced_fields(message, request.frame)):
            log.warning("%s: %s", self._services.config._session_name, replaced)
            warnings.warn(replaced, stacklevel=2)

    def _check_raw(self, msg_type: str) -> None:
        """Raise InvalidRequest if `send` must not send a message of this type now."""

    def _market_of(self, fields: dict[str, bytes]) -> str:
        """The market that a raw message waits for."""
        return ""

    @property
    def conformance(self) -> Conformance:
        """Calls that break the protocol on purpose, for a venue's conformance test. Needs `conformance = true`."""
        self._scope.require_firm("conformance")
        if self._services.link is not None:
            raise InvalidRequest("conformance: only the session's owner can break its protocol")
        if not self._services.config.conformance:
            raise InvalidRequest("conformance: set `conformance = true` in the config, for a test environment only")
        return Conformance(self._services, self._check_raw)

    def messages(self, *, market_data: bool = True) -> Stream[simplefix.FixMessage]:
        """Stream every application message and Reject from the venue since `connect()`, including duplicates.

        The journal does not store market data, so the stream raises JournalError if you fall more than 1,024 market
        data messages behind. `market_data=False` leaves them out. An attached client gets market data only from this
        call on.
        """
        self._scope.require_firm("messages")
        if market_data and self._services.link is not None:
            self._services.link.want_unstored()
        read = partial(self._services.inbox.read, market_data=market_data)
        pruned = partial(self._state.journal.get, LAST_DROPPED, 0)
        return self._streams.stream(self._session, read, lambda: self._first_message, pruned=pruned)

    def events(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Event]:
        """Stream the session's events, starting from `connect()`.

        With `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor.
        """
        series, name = self._state.events, self._scope.name

        def read(cursor: int) -> tuple[list[Event], int]:
            events, cursor = series.read(cursor)
            return [event for event in events if name is None or event.strategy in (None, name)], cursor

        return self._streams.items(series, consumer, after, read)

    def _idle_services(self) -> Services:
        self._scope.require_firm("changing the sequence numbers")
        if self._services.link is not None:
            raise InvalidRequest("an attached client cannot change the sequence numbers: stop the owner first")
        if self._connecting is not None:
            raise InvalidRequest("close() the client before changing its sequence numbers")
        return self._services
