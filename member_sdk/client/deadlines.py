"""One timer for every call's timeout."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable

from member_sdk.session.clocks import clock_of
from member_sdk.session.wakeups import Waiter

TIMED_OUT = "timed out"


class Deadlines:
    """All calls share one timeout, so they expire in the order in which they were made."""

    def __init__(self, timeout: float, slow: Callable[[], None]) -> None:
        """`slow` is called now and then for as long as some call is taking unusually long."""
        self._timeout = timeout
        self._slow_after = min(timeout / 4, 1)
        self._slow = slow
        self.now: Callable[[], float] = float
        """The event loop's clock."""
        self._calls: deque[Waiter] = deque()
        self._started: deque[float] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def use_running_loop(self) -> None:
        """Start afresh, in the event loop of a new session."""
        self._loop = asyncio.get_running_loop()
        self.now, self._calls, self._started, self._timer = clock_of(self._loop), deque(), deque(), None

    def start(self) -> Waiter:
        """Return a future whose result becomes TIMED_OUT unless it gets another in time."""
        future: Waiter = asyncio.Future(loop=self._loop)
        calls, now = self._calls, self.now()
        while calls and calls[0].done():
            calls.popleft()
            self._started.popleft()
        calls.append(future)
        self._started.append(now)
        if self._timer is None:
            self._timer = self._loop.call_at(now + self._slow_after, self._due)
        return future

    def end_all(self, result: object) -> None:
        for future in self._calls:
            if not future.done():
                future.set_result(result)
        self._calls.clear()
        self._started.clear()
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def _due(self) -> None:
        # After a stall of the event loop the answer may be waiting in the socket. One more turn reads it.
        self._timer = self._loop.call_later(0, self._expire)

    def _expire(self) -> None:
        calls, started, now = self._calls, self._started, self.now()
        self._timer = None
        while calls and (calls[0].done() or started[0] + self._timeout <= now):
            future = calls.popleft()
            started.popleft()
            if not future.done():
                future.set_result(TIMED_OUT)
        if calls:
            oldest = started[0]
            slow = oldest + self._slow_after <= now
            when = min((now if slow else oldest) + self._slow_after, oldest + self._timeout)
            self._timer = self._loop.call_at(when, self._due)
            if slow:
                self._slow()
