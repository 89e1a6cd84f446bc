"""`max_orders_per_second`, for the firm and for each strategy."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from member_sdk.client.environment import Environment
from member_sdk.client.outbox import NotYet
from member_sdk.client.request import kind_of
from member_sdk.client.state import State
from member_sdk.journal.records import Kind
from member_sdk.session.days import EPOCH
from member_sdk.trading.budget import Budget

_OTHER_MESSAGES_A_SECOND = 10_000
_MARGIN = 0.01


class Rates:
    """A request counts against all of its budgets or against none."""

    def __init__(self, environment: Environment, state: State) -> None:
        self.kinds: set[str] = set()
        """The kinds of request that count."""
        self._seconds, self._state = environment.seconds, state
        self._windows: dict[str | None, tuple[deque[float], deque[float]]] = {}
        """By strategy: when its latest requests were made, and when they were sent."""
        self._earlier: list[tuple[float, str | None]] | None = None
        state.journal.on_load(self._forget)

    def make(self, budgets: Sequence[Budget]) -> None:
        """Count a new request, or refuse it."""
        now, windows = self._seconds(), []
        for budget in budgets:
            if (most := budget.max_rate) is not None:
                windows.append(made := self._windows_of(budget.strategy, most)[0])
                if _within_a_second(made, now) >= most:
                    budget.breach("max_orders_per_second", f"{most} orders and replaces have been made within a second")
        for made in windows:
            made.append(now)

    def send(self, budgets: Sequence[Budget], sent_at: float) -> None:
        """Count a request as it leaves, or raise NotYet. A resend has a `sent_at`."""
        now, windows = self._seconds(), []
        is_counted = sent_at > now - 1
        for budget in budgets:
            if (most := budget.max_rate) is not None:
                windows.append(sent := self._windows_of(budget.strategy, most)[1])
                if _within_a_second(sent, now) - is_counted >= most:
                    raise NotYet((sent[0] if sent else now) + 1 + _MARGIN - now)
        for sent in windows:
            if is_counted and sent:
                sent.popleft()  # a request counts once in any second
            sent.append(now)

    def made_lately(self, strategy: str | None) -> int:
        """How many requests count against its limit now."""
        return _within_a_second(self._windows[strategy][0], self._seconds()) if strategy in self._windows else 0

    def _windows_of(self, strategy: str | None, most: int) -> tuple[deque[float], deque[float]]:
        """After a restart, both begin with what the journal says was sent last."""
        if strategy not in self._windows:
            if self._earlier is None:
                self._earlier = self._read_earlier(most)
            made = deque(at for at, owner in self._earlier if strategy in (None, owner))
            self._windows[strategy] = made, made.copy()
        return self._windows[strategy]

    def _read_earlier(self, most: int) -> list[tuple[float, str | None]]:
        journal, owner, since = self._state.journal, self._state.strategies.owner, self._seconds() - 1
        first = journal.numbers.next_out - most - _OTHER_MESSAGES_A_SECOND
        sent = journal.read(journal.store.position_before(first, journal.get(EPOCH, 0)), Kind.SENT)
        counted = (record for record in sent if record.at > since and kind_of(record) in self.kinds)
        return [(record.at, owner(record.note["request"][0])) for record in counted if record.note]

    def _forget(self) -> None:
        self._windows, self._earlier = {}, None


def _within_a_second(times: deque[float], now: float) -> int:
    while times and not now - 1 < times[0] <= now:  # a clock that steps back must not block orders
        times.popleft()
    return len(times)
