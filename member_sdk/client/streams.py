"""Async iterators over the journal."""

from __future__ import annotations

import asyncio
import copy
import secrets
import weakref
from collections import deque
from collections.abc import Awaitable, Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any, Generic, Protocol, Self, TypeVar

from member_sdk.client.live import LiveSession
from member_sdk.client.request import check_id
from member_sdk.client.state import State
from member_sdk.errors import InvalidRequest, NotSent, OutcomeUnknown
from member_sdk.fix.validation import plain
from member_sdk.journal.series import Series
from member_sdk.session.clocks import clock_of


class Item(Protocol):
    @property
    def cursor(self) -> int: ...


T = TypeVar("T")
I = TypeVar("I", bound=Item)  # noqa: E741

CONSUMER = "consumer:"
"""The prefix of the journal's settings that hold the named consumers' places."""

_LONGEST_TURN = 0.005
"""How long a reader that is catching up may keep the event loop to itself."""


class Stream(Generic[T]):
    """An async iterator that reads items from the journal. If you cancel a wait for the next item, none is lost."""

    def __init__(
        self,
        read: Callable[[], list[T] | None],
        wait: Callable[[], Awaitable[bool]],
        acknowledge: Callable[[T | None], Awaitable[bool]] | None = None,
    ) -> None:
        """`read` gives the next page, or None if it has none yet. `wait` and `acknowledge` say whether to go on."""
        self._read, self._wait, self._acknowledge = read, wait, acknowledge
        self._page: deque[T] = deque()
        self._in_hand: T | None = None
        self._clock: Callable[[], float] = float
        self._yield_at = 0.0
        self._closed = False

    def __repr__(self) -> str:
        state = "closed" if self._closed else "read it with `async for item in stream` or `await anext(stream)`"
        return f"<Stream: {state}>"

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        if self._closed or (self._acknowledge is not None and not await self._acknowledge(self._in_hand)):
            raise StopAsyncIteration
        clock = self._clock
        if self._page and clock() < self._yield_at:
            self._in_hand = item = self._page.popleft()
            return item
        self._in_hand = None
        clock = self._clock = clock_of(asyncio.get_running_loop())
        while True:
            if clock() >= self._yield_at:
                await asyncio.sleep(0)
                self._yield_at = clock() + _LONGEST_TURN
            if self._page:
                self._in_hand = self._page.popleft()
                return self._in_hand
            if (page := self._read()) is not None:
                self._page.extend(page)
            elif await self._wait():
                self._yield_at = clock() + _LONGEST_TURN
            else:
                raise StopAsyncIteration

    async def aclose(self) -> None:
        """End the stream. A named consumer gets the last item again next time, since it did not ask for the next."""
        self._closed = True


class Streams:
    """Makes a client's streams, and keeps its named consumers' places."""

    def __init__(self, state: State, session: LiveSession, *, read_only: bool) -> None:
        self._state, self._session, self._read_only = state, session, read_only
        self._consumers: dict[str, str] = {}
        """For each named consumer, a token of its latest stream. The owner's has those of attached clients too."""
        self._tell_start = session.tell_owner(self._record_start)
        self._keep_place = session.at_owner(self._record_place)
        self._prefix = ""

    def with_consumers_under(self, prefix: str) -> Self:
        """The same streams for a strategy, whose consumers' names are its own."""
        streams = copy.copy(self)
        streams._prefix = prefix
        return streams

    def items(
        self,
        series: Series[I] | Series[Any],
        consumer: str | None,
        after: int | None,
        read: Callable[[int], tuple[list[I], int]] | None = None,
        *,
        start: str | None = None,
        subject: Hashable | None = None,
    ) -> Stream[I]:
        """A stream from after a cursor, from where a named consumer stopped, or else from `start`.

        That is "now", or None for the series' default. The stream looks for more whenever `subject` has changed, which
        by default is the series.
        """
        if start not in (None, "now"):
            raise InvalidRequest(f"start: must be 'now' or left out, not {start!r}")
        if start and after is not None:
            raise InvalidRequest("start: cannot be given together with `after`")
        after = plain("after", after)
        if after is not None and (isinstance(after, bool) or not isinstance(after, int) or after < 0):
            raise InvalidRequest(f"after: must be an item's cursor, not {after!r}")
        if consumer is not None and self._read_only:
            raise InvalidRequest(
                "consumer: a read-only client cannot record its place; store `cursor` and pass `after`"
            )
        setting = None
        if consumer is not None:
            setting = f"{CONSUMER}{series.name}:{self._prefix}{check_id(consumer, 'consumer')}"
        if start:
            self._state.require_journal()
            if setting is None or self._state.journal.get(setting) is None:
                after = series.last
                if setting is not None:
                    self._begin_at(setting, after)

        def first() -> int:
            if after is not None and after > series.last:
                raise InvalidRequest(f"after: {after} is past this journal's last cursor, {series.last}")
            if after and after < series.pruned:
                raise InvalidRequest(f"after: {after} is too old: items up to {series.pruned} have been pruned")
            if after is None and setting is None:
                return self._state.since_connect.get(series, 0)
            return after if after is not None else self._state.journal.get(setting or "", 0)

        acknowledge = None if setting is None else self._acknowledger(setting)
        wake_on, read = series if subject is None else subject, read or series.read
        return self.stream(wake_on, read, first, acknowledge, pruned=lambda: series.pruned, lags=subject is not None)

    def _begin_at(self, setting: str, cursor: int) -> None:
        """Record a new consumer's place at once, so that a restart before its first item does not skip any."""
        self._tell_start(setting, cursor)
        self._state.journal.set(setting, cursor)

    def _record_start(self, setting: str, cursor: int) -> None:
        session = self._session.require_writable()
        if self._state.journal.get(setting) is None:
            self._state.journal.set(setting, cursor)
            session.pipeline.flush_soon()

    def stream(
        self,
        subject: Hashable,
        read: Callable[[int], tuple[list[T], int]],
        start: Callable[[], int],
        acknowledge: Callable[[T | None], Awaitable[bool]] | None = None,
        wait: Callable[[], Awaitable[bool]] | None = None,
        *,
        pruned: Callable[[], int] = int,
        lags: bool = False,
    ) -> Stream[T]:
        """`read` is given a cursor, first that from `start`, whenever `subject` has changed or `wait` has returned.

        `pruned` gives the cursor of the last item that has been pruned. A stream begins with what is left, and after
        that it raises rather than pass over pruned items. One that `lags` is not woken by others' items, so while it
        waits those may be pruned ahead of its cursor.
        """
        cursor: int | None = None
        may_skip_to, wait_for_news = 0, wait or partial(self._session.changed, subject)

        def page() -> list[T] | None:
            nonlocal cursor, may_skip_to
            if not self._state.opened:
                return None
            if cursor is None:
                cursor, may_skip_to = start(), pruned()
            items, end = read(before := cursor)
            if end - before > len(items) and pruned() > max(before, may_skip_to):
                raise InvalidRequest(f"this stream is at cursor {before}, and items up to {pruned()} were pruned")
            cursor = end
            return items if items or end > before else None

        async def wait_on() -> bool:
            nonlocal may_skip_to
            goes_on = await wait_for_news()
            may_skip_to = pruned()
            return goes_on

        return Stream(page, wait_on if lags else wait_for_news, acknowledge)

    def _acknowledger(self, setting: str) -> Callable[[Item | None], Awaitable[bool]]:
        session = self._session
        turn = self._consumers[setting] = secrets.token_hex(8)
        is_known_to_owner = session.link is None

        async def acknowledge(item: Item | None) -> bool:
            nonlocal is_known_to_owner
            self._require_turn(setting, turn)
            if session.line is None:
                return not session.closed
            while item is not None or not is_known_to_owner:
                if session.closing:
                    return False
                cursor = None if item is None else item.cursor
                try:
                    await self._keep_place(setting, turn, cursor, is_new=not is_known_to_owner)
                except (NotSent, OutcomeUnknown):  # the owner is away, and a stream has no timeout
                    session.require_health()
                    if not session.running:
                        return False
                else:
                    item, is_known_to_owner = None, True
            return True

        return acknowledge

    async def _record_place(self, setting: str, turn: str, cursor: int | None, *, is_new: bool) -> None:
        if is_new or setting not in self._consumers:
            self._consumers[setting] = turn
        self._require_turn(setting, turn)
        if cursor is not None:
            if (session := self._session.current) is not None and session.pipeline.broken:
                self._session.require_health()
            self._state.journal.set(setting, cursor)
            await self._session.commit()

    def _require_turn(self, setting: str, turn: str) -> None:
        if self._consumers[setting] != turn:
            raise InvalidRequest("consumer: a newer stream has taken over this name")


def when_collected(stream: object, end: Callable[[], None]) -> None:
    """Have the running event loop call `end` once nothing refers to `stream`, as after a `break`."""
    loop = asyncio.get_running_loop()

    def end_soon() -> None:  # the collector may call this on any thread, and in the middle of anything
        with suppress(RuntimeError):  # the loop is closed, and with it the session
            loop.call_soon_threadsafe(end)

    weakref.finalize(stream, end_soon).atexit = False
