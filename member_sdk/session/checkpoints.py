"""When to save the fold's state, so that reopening the journal has little to replay and memory stays flat."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

CHECKPOINT_RECORDS = 4096
CHECKPOINT_DELAY = 0.25
_LONGEST_PUT_OFF = 1.0
_PUT_OFF_STEP = 0.01


class Checkpoints:
    def __init__(self, take: Callable[[], None], in_burst: Callable[[], bool]) -> None:
        """During a burst of requests the checkpoint waits a little, or it would save each of them twice."""
        self._take, self._in_burst = take, in_burst
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._due_at: float | None = None

    def plan(self, behind: int) -> None:
        """`behind` is how many folded records the last checkpoint does not cover."""
        if self._timer is None:
            self._timer = self._loop.call_later(0 if behind >= CHECKPOINT_RECORDS else CHECKPOINT_DELAY, self._due)
        elif behind >= CHECKPOINT_RECORDS and self._due_at is None:
            self.cancel()
            self._due_at = self._loop.time()
            self._timer = self._loop.call_later(0, self._due)  # after the tasks that this batch has woken

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _due(self) -> None:
        now = self._loop.time()
        self._due_at = now if self._due_at is None else self._due_at
        if self._in_burst() and now < self._due_at + _LONGEST_PUT_OFF:
            self._timer = self._loop.call_later(_PUT_OFF_STEP, self._due)
        else:
            self._timer = self._due_at = None
            self._take()
