"""When to save the state, so that reopening the journal has little to replay and memory stays flat.

A checkpoint holds up the event loop for as long as it takes to save what has changed. So while messages come steadily,
many small ones are better than a few large ones. Each follows the turn of the loop that has handled a message, when
whatever that set off has been sent.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable

CHECKPOINT_RECORDS = 4096
CHECKPOINT_DELAY = 0.25
SMALL = range(16, 128)
"""The records that a small checkpoint covers. More than that at once are the start of a burst."""
_LONGEST_PUT_OFF = 1.0
_MOST_PUT_OFF = 2 * CHECKPOINT_RECORDS
"""Records, besides the requests of the burst and their answers. More would hold up the event loop for too long."""
_BURST = 256
"""Requests in flight."""
_PUT_OFF_STEP = 0.01


class Checkpoints:
    def __init__(
        self, take: Callable[[], None], in_flight: Callable[[], int], delay: float | None = None, *,
        are_quick: bool = False,
    ) -> None:  # fmt: skip
        """Small checkpoints are taken only if they `are_quick`.

        A burst of requests puts the checkpoint off until a lull, or it would save each of them twice, and hold up the
        callers whose answers have come.
        """
        self._take, self._in_flight, self._delay = take, in_flight, delay or CHECKPOINT_DELAY
        self._small = SMALL if are_quick else range(0)
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._due_at: float | None = None
        self._put_off = self._lull = False
        self._most_in_flight = 0
        self.behind = 0
        """How many applied records the planned checkpoint is to cover."""

    def plan(self, behind: int) -> None:
        self._lull, self.behind = False, behind
        if self._due_at is None and (behind >= CHECKPOINT_RECORDS or behind in self._small):
            self.cancel()
            self._due_at = self._loop.time()
            self._timer = self._loop.call_later(0, self._due)  # after the tasks that this batch has woken
        elif self._timer is None:
            self._timer = self._loop.call_later(self._delay, self._due)

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _due(self) -> None:
        now, in_flight = self._loop.time(), self._in_flight()
        self._due_at = now if self._due_at is None else self._due_at
        self._most_in_flight = max(self._most_in_flight if self._put_off else 0, in_flight)
        self._put_off = (
            (in_flight > _BURST or (self._put_off and not self._lull))
            and now < self._due_at + _LONGEST_PUT_OFF
            and self.behind < _MOST_PUT_OFF + 2 * self._most_in_flight
        )
        if self._put_off:
            self._lull = True
            self._timer = self._loop.call_later(_PUT_OFF_STEP, self._due)
        else:
            self._timer, self._due_at, self.behind = None, None, 0
            self._take()
