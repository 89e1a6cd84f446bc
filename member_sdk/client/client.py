"""What every client offers: its life cycle, its streams and the endings of its requests."""

from __future__ import annotations

import asyncio
import warnings
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import simplefix

from member_sdk.client import holders, maintenance, raw
from member_sdk.client.calls import RAW, check_id
from member_sdk.client.conformance import Conformance
from member_sdk.client.core import Core, log
from member_sdk.client.events import Event
from member_sdk.client.live import Live
from member_sdk.client.request import Request
from member_sdk.client.streams import Stream
from member_sdk.display import Badge, facts
from member_sdk.errors import ConnectFailed, InvalidRequest, JournalError, JournalInUse, NotSent
from member_sdk.fix.message import join
from member_sdk.fix.validation import plain
from member_sdk.journal.location import MEMORY, describe
from member_sdk.journal.series import Series
from member_sdk.session.settings import Stats

READER_POLL = 0.05


class Item(Protocol):
    @property
    def cursor(self) -> int: ...


T = TypeVar("T")
I = TypeVar("I", bound=Item)  # noqa: E741


class Client:
    """The base of the four clients."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._connecting: asyncio.Task[None] | None = None
        self._closing: asyncio.Task[None] | None = None
        self._following: asyncio.Task[None] | None = None
        self._closed = False
        self._first_event = self._first_message = 0
        self._consumers: dict[str, object] = {}

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    def __repr__(self) -> str:
        state = "connected" if self.connected else "not connected"
        return f"<{type(self).__name__} {self._core.config.sender_comp_id}, {state}>"

    def _repr_html_(self) -> str:
        config = self._core.config
        state = "connected" if self.connected else "read-only" if config.read_only else "not connected"
        shown = {
            "session": config.sender_comp_id,
            "gateway": f"{config.host}:{config.port}",
            "state": Badge(state),
            "unresolved": len(self.unresolved) if self._core.opened else None,
            "journal": describe(config.journal, config._session_name),
        }
        return facts(type(self).__name__, shown)

    async def connect(self, *, close_previous: bool = False, wait: bool = False) -> None:
        """Open the journal, log on and catch up on what was missed. From then on the client reconnects by itself.

        Raises ConnectFailed after `timeout` without progress, LogonRefused or JournalError, and then leaves the
        client closed, as it does if it is cancelled. With `close_previous`, it first closes any other client of this
        process that has the journal, such as the one that a notebook's cell made when it last ran.

        With `wait`, it waits for as long as it takes for a venue that has not opened yet: until a gateway lets it log
        on, and the venue takes requests. A wrong password or sequence number still raises.
        """
        if close_previous:
            await holders.close_others(self, self._core.config)
        if self._closing is not None or self._core.failure is not None or self._is_stranded():
            await self.close()
        if self._connecting is None:
            self._closing, self._closed = None, False
            self._core.failure = None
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
        core = self._core
        try:
            await core.journal.open(owner=not core.config.read_only, standby=core.config.standby)
        except JournalInUse as error:
            raise holders.explain(core.config) or error from None
        holders.add(self, core.config)
        core.opened, self._first_event, self._first_message = True, core.events.last, core.journal.folded
        core.signals.notify_all()
        if core.config.read_only:
            self._following = asyncio.create_task(self._follow())
        else:
            core.live = Live(core, wait=wait)
            core.live.session.start()
            await (core.live.until_open() if wait else core.live.catch_up())

    async def _follow(self) -> None:
        try:
            while True:
                await asyncio.sleep(READER_POLL)
                if await self._core.journal.refresh():
                    self._core.signals.notify_all()
        except JournalError as error:
            self._core.failure = error
            self._core.signals.notify_all()

    async def close(self) -> None:
        """Log out and release the journal. Calls that are still waiting end as NotSent or OutcomeUnknown."""
        if self._is_stranded():
            self._abandon()
        elif (loop := self._loop) is not None and loop is not asyncio.get_running_loop():
            await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(self.close(), loop))
            return
        if self._closing is None:
            self._closing = asyncio.create_task(self._close())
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
        if (live := self._core.live) is not None:
            live.abandon()
        self._core.signals.waiting.clear()
        self._core.live = self._connecting = self._following = self._closing = None

    async def _close(self) -> None:
        core = self._core
        try:
            for task in filter(None, (self._connecting, self._following)):
                task.cancel()
                await asyncio.gather(task, return_exceptions=True)
            if core.live is not None:
                await core.live.stop()
        finally:
            core.live = self._connecting = self._following = None
            self._closed = True
            core.signals.notify_all()
            try:
                await core.journal.store.close()
            finally:
                holders.remove(self)

    @property
    def connected(self) -> bool:
        """Whether the client is logged on, with nothing left to recover."""
        return self._core.live is not None and self._core.live.session.steady

    @property
    def stats(self) -> Stats:
        return replace(self._core.stats)

    @property
    def unresolved(self) -> list[str]:
        """The ids of the requests that may have reached the venue and have no ending yet, oldest first."""
        if self._core.config.journal != MEMORY:  # which alone cannot hold one from an earlier run
            self._core.require_journal()
        return [request.id for request in self._core.requests.pending()]

    async def outcome(self, id: str) -> Any:
        """Return or raise as the call with this id did, waiting up to `timeout` if it is still open. Never sends."""
        self._core.require_journal()
        request = self._core.requests.get(check_id(id))
        if request is None:
            raise NotSent("the journal has no request with this id", id=id)
        return self._result(await self._core.join(request))

    def _result(self, request: Request) -> Any:
        """What the call that made an accepted request returns."""

    async def set_numbers(self, *, next_in: int | None = None, next_out: int | None = None) -> None:
        """Set the next sequence numbers for today, as agreed with the venue. The client must not be connected."""
        await maintenance.set_numbers(self._idle_core(), next_in, next_out)

    async def reset_numbers(self) -> None:
        """Have the next Logon ask the venue to restart the numbers. The client must not be connected."""
        await maintenance.reset_numbers(self._idle_core())

    async def send(self, message: simplefix.FixMessage, *, id: str | None = None) -> None:
        """Send an application message as it is, with the header filled in. Returns once it is journalled and written.

        No venue rule is checked and no answer awaited: look for that in `messages()`. The session replaces the
        header's fields, and warns if your MsgSeqNum, BeginString or a CompID is not the one that went out.
        """
        core = self._core
        msg_type, fields = raw.checked(message)
        terms = raw.terms(msg_type, fields)
        if id is not None and (earlier := core.earlier(id, RAW, "", terms, lambda sent: raw.terms_of(sent.message))):
            await core.join(earlier)
        else:
            core.check_raw(msg_type)
            request = Request(id or core.wire_ids(), RAW, "", core.lane_of(dict(fields)), terms=terms)
            await core.submit(request, lambda wire_id, now: (msg_type, join(fields)), generated=id is None)
            if replaced := raw.replaced_fields(message, request.frame):
                log.warning("%s: %s", core.config._session_name, replaced)
                warnings.warn(replaced, stacklevel=2)

    @property
    def conformance(self) -> Conformance:
        """Ways to break the protocol, as a venue's conformance test asks. Needs `conformance = true` in the config."""
        if not self._core.config.conformance:
            raise InvalidRequest("conformance: set `conformance = true` in the config, for a test environment only")
        return Conformance(self._core)

    def messages(self) -> Stream[simplefix.FixMessage]:
        """Every application message and Reject from the venue since `connect()`, duplicates included."""
        inbox = self._core.inbox
        return self._stream(inbox, inbox.read, lambda: self._first_message)

    def events(self, *, consumer: str | None = None, after: int | None = None) -> Stream[Event]:
        """What has happened to the session: since `connect()`, from a named consumer's place, or from a cursor."""
        events = self._core.events
        if consumer is not None or after is not None:
            return self._items(events, consumer, after)
        return self._stream(events, events.read, lambda: self._first_event)

    def _items(
        self,
        series: Series[I] | Series[Any],
        consumer: str | None,
        after: int | None,
        read: Callable[[int], tuple[list[I], int]] | None = None,
    ) -> Stream[I]:
        """A stream from the journal's first item, from after a cursor, or from where a named consumer stopped."""
        after = plain("after", after)
        if after is not None and (isinstance(after, bool) or not isinstance(after, int) or after < 0):
            raise InvalidRequest(f"after: must be an item's cursor, not {after!r}")
        if consumer is not None and self._core.config.read_only:
            raise InvalidRequest(
                "consumer: a read-only client cannot record its place; store `cursor` and pass `after`"
            )
        setting = None if consumer is None else f"{maintenance.CONSUMER}{series.name}:{check_id(consumer, 'consumer')}"

        def start() -> int:
            if after is not None and after > series.last:
                raise InvalidRequest(f"after: {after} is past this journal's last cursor, {series.last}")
            if after and after < series.pruned:
                raise InvalidRequest(f"after: {after} is too old: items up to {series.pruned} have been pruned")
            return after if after is not None else self._core.journal.get(setting or "", 0)

        acknowledge = None if setting is None else self._acknowledger(setting)
        return self._stream(series, read or series.read, start, acknowledge)

    def _acknowledger(self, setting: str) -> Callable[[Item | None], Awaitable[bool]]:
        core = self._core
        turn = self._consumers[setting] = object()

        async def acknowledge(item: Item | None) -> bool:
            if self._consumers[setting] is not turn:
                raise InvalidRequest("consumer: a newer stream has taken over this name")
            if core.live is None:
                return not self._closed
            if item is not None:
                if self._closing is not None:
                    return False
                core.journal.set(setting, item.cursor)
                await core.live.session.pipeline.durable()
            return True

        return acknowledge

    def _stream(
        self,
        subject: Hashable,
        read: Callable[[int], tuple[list[T], int]],
        start: Callable[[], int],
        acknowledge: Callable[[T | None], Awaitable[bool]] | None = None,
        wait: Callable[[], Awaitable[bool]] | None = None,
    ) -> Stream[T]:
        cursor: int | None = None

        def page() -> list[T] | None:
            nonlocal cursor
            if not self._core.opened:
                return None
            before = start() if cursor is None else cursor
            items, cursor = read(before)
            return items if items or cursor > before else None

        return Stream(page, wait or (lambda: self._changed(subject)), acknowledge)

    async def _changed(self, subject: Hashable) -> bool:
        """Wait for news of `subject`. Return False once the client is closed, and raise if it or its journal fails."""
        if self._closed and self._core.failure is None:
            return False
        self._core.require_health()
        await self._core.signals.wait(subject)
        return True

    def _idle_core(self) -> Core:
        if self._connecting is not None:
            raise InvalidRequest("close() the client before changing its sequence numbers")
        return self._core
