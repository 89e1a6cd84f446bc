"""The limit on a CompID's message rate: section 3.4 of MIT204. Is told the time."""

from collections import deque

_TOLERATED_BREACHES = 5
_BREACH_MEMORY = 30


class Throttle:
    def __init__(self, max_rate: int | None) -> None:
        self._max_rate = max_rate
        self._admitted: deque[float] = deque()
        self._breaches: deque[float] = deque()

    def admit(self, now: float) -> bool:
        """Count a message, unless the last second already holds as many as are allowed."""
        if self._max_rate is None:
            return True
        _forget(self._admitted, up_to=now - 1)
        if len(self._admitted) >= self._max_rate:
            return False
        self._admitted.append(now)
        return True

    def breach(self, now: float) -> bool:
        """Note that a message was refused; return whether that is one time too many."""
        _forget(self._breaches, up_to=now - _BREACH_MEMORY)
        self._breaches.append(now)
        return len(self._breaches) > _TOLERATED_BREACHES


def _forget(times: deque[float], up_to: float) -> None:
    while times and times[0] <= up_to:
        times.popleft()
