"""Staying awake for an answer that is about to come."""

from __future__ import annotations

import select
from collections.abc import Callable
from time import perf_counter

_QUICK = 0.0005
_LONGEST_WATCH = 0.00025
_LONGEST_REST = 1024


class Vigil:
    """A processor that has gone to sleep is slow to wake, and its caches are cold.

    So while answers have been coming within half a millisecond, as from a gateway in the same building, the socket is
    watched after a request, which holds the event loop for a quarter of a millisecond at most. A gateway that is
    further away never sets it off, and each watch that is kept in vain doubles the number of requests that get none.
    """

    def __init__(self) -> None:
        self.wanted = False
        """Whether the last request is worth a watch, and has not had one."""
        self._poll: Callable[[int], list[tuple[int, int]]] | None = None
        self._readable: Callable[[], None] | None = None
        self._sent_at: float | None = None
        self._quick = False
        self._rest = self._next_rest = 0

    def start(self, descriptor: int, readable: Callable[[], None] | None) -> None:
        """`readable` is called when there are bytes to read. Without it, they are left to the event loop."""
        if hasattr(select, "poll"):  # Windows has none
            poller = select.poll()
            poller.register(descriptor, select.POLLIN)
            self._poll, self._readable = poller.poll, readable

    def stop(self) -> None:
        self._poll = self._readable = None

    def sent(self) -> None:
        self._sent_at = perf_counter()
        self.wanted = self._quick and not self._rest and self._poll is not None
        if self._rest:
            self._rest -= 1

    def heard(self) -> None:
        if self._sent_at is not None:
            self._quick, self._sent_at = perf_counter() - self._sent_at < _QUICK, None

    def watch(self) -> None:
        """Return when something has come from the gateway since the last request, or the time is up."""
        poll, self.wanted = self._poll, False
        if poll is None or self._sent_at is None:
            return
        until = perf_counter() + _LONGEST_WATCH
        while not (events := poll(0)):
            if perf_counter() > until:
                self._rest, self._next_rest = self._next_rest, min(2 * self._next_rest + 1, _LONGEST_REST)
                return
        self._next_rest = 0
        if self._readable is not None and events[0][1] == select.POLLIN:  # an error is the event loop's to report
            self._readable()
