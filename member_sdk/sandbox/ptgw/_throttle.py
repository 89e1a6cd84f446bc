"""The limits on a CompID's messages and logons: sections 3.4 and 4.1 of MIT204. They are told the time."""

from collections import deque

_TOLERATED_BREACHES = 5
_BREACH_MEMORY = 30

_RAPID = 0.05
_TOLERATED_RAPID_LOGONS = 100
_RAPID_MEMORY = 600
# MIT204 says only that the delay grows with the count.
_DELAY_STEP = 0.1
_LONGEST_DELAY = 10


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


class RapidLogons:
    """The protection against a member who logs on and straight off again, over and over."""

    def __init__(self) -> None:
        self._logged_on_at = 0.0
        self._rapid: deque[float] = deque()
        self._offences = 0

    def log_on(self, now: float) -> None:
        self._logged_on_at = now

    def log_out(self, now: float) -> None:
        if now - self._logged_on_at <= _RAPID:
            self._forgive(now)
            self._rapid.append(now)
            if self._offences or len(self._rapid) >= _TOLERATED_RAPID_LOGONS:
                self._offences += 1

    def delay(self, now: float) -> float:
        self._forgive(now)
        return min(self._offences * _DELAY_STEP, _LONGEST_DELAY)

    def _forgive(self, now: float) -> None:
        _forget(self._rapid, up_to=now - _RAPID_MEMORY)
        if not self._rapid:
            self._offences = 0


def _forget(times: deque[float], up_to: float) -> None:
    while times and times[0] <= up_to:
        times.popleft()
