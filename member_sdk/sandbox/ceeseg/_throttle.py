"""The gateway's limit on one member's requests."""

from collections import deque
from collections.abc import Callable

from member_sdk.sandbox._gateway import BusinessReject, Gateway

EXCEEDED = "Number of messages exceeded"


class Throttle:
    """Serving a request takes one of `rate` slots for a second. While none is free, requests wait in a buffer."""

    def __init__(self, gateway: Gateway, rate: int, buffer: int) -> None:
        self._gateway = gateway
        self._free = rate
        self._buffer = buffer
        self._waiting: deque[Callable[[], None]] = deque()

    def submit(self, serve: Callable[[], None]) -> None:
        if self._free:
            self._take_slot(serve)
        elif len(self._waiting) < self._buffer:
            self._waiting.append(serve)
        else:
            raise BusinessReject(0, EXCEEDED)

    def discard_waiting(self) -> None:
        self._waiting.clear()

    def _take_slot(self, serve: Callable[[], None]) -> None:
        self._free -= 1
        self._gateway.later(1, self._release_slot)
        serve()

    def _release_slot(self) -> None:
        self._free += 1
        if self._waiting:
            self._take_slot(self._waiting.popleft())
