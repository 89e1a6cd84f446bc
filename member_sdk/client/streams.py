"""Async iterators over the journal."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Generic, Self, TypeVar

from member_sdk.session.clocks import clock_of

T = TypeVar("T")

_LONGEST_TURN = 0.005
"""How long a reader that is catching up may keep the event loop to itself."""


class Stream(Generic[T]):
    """A cursor over the journal. Cancelling a wait for its next item loses nothing."""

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
        """End the stream. A named consumer's item in hand stays unacknowledged."""
        self._closed = True
