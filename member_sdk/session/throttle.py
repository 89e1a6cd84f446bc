"""A limit on messages per second."""

from __future__ import annotations

from collections import deque

# The venue counts arrivals, and the network can bunch messages up. A longer second leaves room for that.
WINDOW = 1.05


class Throttle:
    """No window holds more than `rate` messages. The session's own messages count, though they never wait."""

    def __init__(self, rate: int) -> None:
        self._sent: deque[float] = deque(maxlen=rate)

    def spend(self, now: float) -> None:
        self._sent.append(now)

    def free_at(self) -> float:
        return self._sent[0] + WINDOW if len(self._sent) == self._sent.maxlen else float("-inf")
