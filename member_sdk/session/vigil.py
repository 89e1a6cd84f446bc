"""Keeping the event loop awake for an answer that is about to come."""

from __future__ import annotations

import asyncio

_QUICK = 0.0005
_TURNS = 64
_LONGEST_REST = 256


class Vigil:
    """A processor that has gone to sleep is slow to wake, and its caches are cold.

    So while answers have been coming within half a millisecond, as from a gateway in the same building, the loop polls
    for a few turns after a request instead of sleeping. Other tasks run as usual. A gateway that is further away never
    sets it off, and each vigil that is kept in vain doubles the number of requests that go without one.
    """

    def __init__(self) -> None:
        self._call_soon = asyncio.get_running_loop().call_soon
        self._sent_at: float | None = None
        self._quick = self._turning = False
        self._turns_left = self._rest = self._next_rest = 0

    def sent(self, now: float) -> None:
        self._sent_at = now
        if self._rest:
            self._rest -= 1
        elif self._quick:
            self._turns_left = _TURNS
            if not self._turning:
                self._turn()

    def heard(self, now: float) -> None:
        if self._sent_at is not None:
            self._quick, self._sent_at = now - self._sent_at < _QUICK, None
        if self._turns_left:
            self._turns_left = self._next_rest = 0

    def _turn(self) -> None:
        self._turning = self._turns_left > 0
        if self._turning:
            self._turns_left -= 1
            if not self._turns_left:
                self._rest, self._next_rest = self._next_rest, min(2 * self._next_rest + 1, _LONGEST_REST)
            self._call_soon(self._turn)
