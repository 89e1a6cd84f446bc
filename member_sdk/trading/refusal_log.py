"""Journalling what the limits and halts refuse, without letting a runaway loop flood the journal."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import partial

from member_sdk.client.dispatch import Dispatch, Started
from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.trading.halt import whose

_ONE_BY_ONE = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 1, 60


@dataclass(slots=True)
class _Run:
    """Refusals of one strategy by one limit, with no quiet pause between them."""

    pause: float = _FIRST_PAUSE
    seen: int = 0
    seen_before_pause: int = 0
    untold: int = 0
    latest: str = ""


class RefusalLog:
    """The first ten refusals of a run are an event each. The rest are counted, in one event after each pause."""

    def __init__(self, session: LiveSession, dispatch: Dispatch) -> None:
        self._session = session
        self._runs: dict[tuple[str | None, str], _Run] = {}
        self.totals: Counter[str] = Counter()
        """By limit, how many requests it has refused."""
        dispatch.on(Started, lambda event: self._runs.clear())

    def add(self, strategy: str | None, limit: str, text: str) -> None:
        if (run := self._runs.get(key := (strategy, limit))) is None:
            run = self._runs[key] = _Run()
            self._session.later(run.pause, partial(self._after_pause, key))
        run.seen += 1
        self.totals[limit] += 1
        if run.seen <= _ONE_BY_ONE:
            self._session.report(EventKind.REFUSED, f"a request of {whose(strategy)} was refused: {text}", strategy)
        else:
            run.untold, run.latest = run.untold + 1, text

    def flush(self) -> None:
        """Tell what has only been counted so far. For a client that is closing."""
        for (strategy, _), run in self._runs.items():
            self._tell(strategy, run)

    def _after_pause(self, key: tuple[str | None, str]) -> None:
        run = self._runs[key]
        if run.seen == run.seen_before_pause:
            del self._runs[key]
            return
        self._tell(key[0], run)
        run.seen_before_pause, run.pause = run.seen, min(2 * run.pause, _LONGEST_PAUSE)
        self._session.later(run.pause, partial(self._after_pause, key))

    def _tell(self, strategy: str | None, run: _Run) -> None:
        if run.untold:
            text = f"more requests of {whose(strategy)} were refused, {run.untold:,} in all; the last: {run.latest}"
            self._session.report(EventKind.REFUSED, text, strategy)
            run.untold = 0
