"""The loop's side of a blocking stream."""

from __future__ import annotations

import asyncio
import inspect
from collections import deque
from collections.abc import AsyncIterator, Callable
from typing import Any

_TURNS_TO_READ = 8
"""A stream yields to the loop even when it has an item, and `timeout=0` must still find that item."""


class Reader:
    """Reads only when asked, so a named consumer acknowledges no sooner than its async twin. Keeps what nobody took."""

    def __init__(self, stream: AsyncIterator[Any], convert: Callable[[Any], Any]) -> None:
        self._stream, self._convert = stream, convert
        self._items: deque[Any] = deque()
        self._error: Exception | None = None
        self._reading: asyncio.Task[None] | None = None
        self._askers = 0
        self._closed = False
        self.cancels = not inspect.isasyncgen(stream)
        """Whether a read that nobody waits for is cancelled. Left to run, it would fetch a book that is stale by the
        time it is wanted. But cancelling ends a generator, and could interrupt every acknowledgement of a consumer."""

    async def take(self, taken: list[Any], timeout: float | None) -> None:
        """Put the next item in `taken`, or nothing if the stream has ended."""
        self._askers += 1
        try:
            if not await self._fetch(timeout):
                raise TimeoutError(f"no item within {timeout:g} s; the stream can be read again")
        finally:
            self._askers -= 1
            if self.cancels and not self._askers:
                self.stop_reading()
        if self._items:
            taken.append(self._items.popleft())
        elif not self._closed:
            error, self._error = self._error, None
            if error is not None and not isinstance(error, StopAsyncIteration):
                raise error

    def give_back(self, taken: list[Any]) -> None:
        if not self._closed:
            self._items.extendleft(taken)

    def stop_reading(self) -> None:
        if self._reading is not None:
            self._reading.cancel()

    async def close(self) -> None:
        self._closed = True
        self._items.clear()
        if self._reading is not None:
            self._reading.cancel()
            await asyncio.wait([self._reading])
        if close := getattr(self._stream, "aclose", None):
            await close()

    async def _fetch(self, timeout: float | None) -> bool:
        now = asyncio.get_running_loop().time
        started, turns = now(), 0
        while not (self._items or self._error or self._closed):
            if self._reading is None:
                self._reading = asyncio.create_task(self._read())
                self._reading.add_done_callback(self._forget)
            left = None if timeout is None else started + timeout - now()
            if left is None or left > 0:
                await asyncio.wait([self._reading], timeout=left)
            elif (turns := turns + 1) <= _TURNS_TO_READ:
                await asyncio.sleep(0)
            else:
                return False
        return True

    def _forget(self, reading: object) -> None:
        # A cancelled task refers to us through its traceback, and the cycle would keep the stream subscribed.
        self._reading = None

    async def _read(self) -> None:
        try:
            self._items.append(self._convert(await anext(self._stream)))
        except Exception as error:
            self._error = error
