"""The limits that halt: `max_loss` and `max_executions`. They watch fills and marks, not requests."""

from __future__ import annotations

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta

from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.client.strategies import prefix_of
from member_sdk.fix.codes import TradeKind
from member_sdk.journal.series import Series
from member_sdk.trading.budget import Books, Budget
from member_sdk.trading.fills import Reassigned
from member_sdk.trading.halt import Halts
from member_sdk.trading.marks import ReferenceSet
from member_sdk.trading.portfolio.ledger import PositionsStated
from member_sdk.trading.state import Fill

_COUNTED_AFTER = "executions_after"
"""The setting that holds the cursor of the last fill before a person ended a limit's halt."""
_FILLS_IN_A_STEP = 128
_SECONDS_BETWEEN_LOOKS = 1


@dataclass(slots=True, eq=False)
class Tripped:
    """A limit asks the kill switch for a halt."""

    strategy: str | None
    cause: str


class Breakers:
    """It also tells the tallies when a mark or a holding changes. Nothing listens until a limit needs it."""

    def __init__(self, services: Services, books: Books, halts: Halts) -> None:
        self._session, self._dispatch, self._journal = services.session, services.dispatch, services.state.journal
        self._now, self._halts = services.environment.now, halts
        self._books, self._series, self._changes = books, books.fills.series, books.accounts.changes
        self._budgets: dict[str | None, Budget] = {}
        self._times: dict[str | None, deque[float]] = {}
        """By strategy, the venue's times of its latest fills."""
        self._cursor = self._day = 0
        self._marked: set[str] = set()
        """The instruments whose new books have yet to be checked."""
        self._follows_marks = self._follows_fills = self._is_ticking = False

    def use(self, budgets: Mapping[str | None, Budget]) -> None:
        self._budgets = {
            strategy: budget for strategy, budget in budgets.items() if budget.max_loss or budget.limits.max_executions
        }
        dispatch, data = self._dispatch, self._books.marks.data
        if self._budgets and not self._follows_fills:
            self._follows_fills = True
            dispatch.on(Series, self._on_series)
            dispatch.on(PositionsStated, lambda event: self._check_losses(self._budgets))
            dispatch.on(Reassigned, lambda event: self._check_losses(self._budgets))
        if not self._follows_marks and any(budget.needs_marks for budget in budgets.values()):
            self._follows_marks = True
            self._books.ledger.on_change = self._changes.touch
            dispatch.on(ReferenceSet, self._on_reference)
            data.follow_books(self._on_book)
            data.on_lists.append(self._on_lists)
        if self._session.running:
            self._begin()

    def excess_loss(self, budget: Budget) -> str | None:
        """Words for a loss that calls for a halt. Once a limit has halted, it is for a person to loosen or end that."""
        if not budget.max_loss or self._has_tripped(budget.strategy):
            return None
        return next(iter(budget.excess_losses().values()), None)

    def executions(self, strategy: str | None, seconds: float) -> int:
        """How many of the fills that `max_executions` counts came within so many seconds of now."""
        times = self._times.get(strategy, deque())
        return len(times) - bisect_right(times, self._now().timestamp() - seconds)

    def reset(self, strategy: str | None) -> None:
        """A person is about to end a limit's halt. Count afresh, or the same fills would halt again at once."""
        if (budget := self._budgets.get(strategy)) is None or not self._has_tripped(strategy):
            return
        self._times.pop(strategy, None)
        self._journal.insist(prefix_of(strategy) + _COUNTED_AFTER, self._series.last)
        for currency, words in budget.excess_losses().items():
            budget.day_pnl.forgive(currency)
            text = f"{budget.place}.max_loss: {words}; for the rest of the day, it counts from there"
            self._session.report(EventKind.LIMITS_CHANGED, text, strategy)

    # Listeners.

    def on_start(self) -> None:
        """Call it once the halts have been loaded."""
        self._marked, self._is_ticking = set(), False
        self._begin()

    def _begin(self) -> None:
        """Take the day's first marks, and count the fills of the last period again."""
        if self._budgets:
            self._times, self._cursor = {}, self._before_the_periods()
            self._count_fills()
            self._check_losses(self._budgets)
        if self._follows_marks and not self._is_ticking:
            self._is_ticking = True
            self._tick()

    def _tick(self) -> None:
        """A new day ends yesterday's reference prices, and needs its first marks before its first fill."""
        if (day := self._books.marks.day()) != self._day:
            self._day = day
            self._changes.touch_all()
            self._check_losses(self._budgets)
        self._session.later(_SECONDS_BETWEEN_LOOKS, self._tick)

    def _on_series(self, series: Series[object]) -> None:
        if series.name == self._series.name and self._budgets:
            self._check_losses(self._count_fills())

    def _on_reference(self, event: ReferenceSet) -> None:
        self._changes.touch(event.instrument)
        self._check_losses(self._holders(event.instrument) if event.strategy is None else [event.strategy])

    def _on_book(self, instrument: str) -> None:
        """A strategy sees the book first. An order that it makes meanwhile is checked against the new mid."""
        self._changes.touch(instrument)
        if self._budgets:
            if not self._marked:
                self._session.later(0, self._after_books)
            self._marked.add(instrument)

    def _after_books(self) -> None:
        marked, self._marked = self._marked, set()
        self._check_losses({holder: None for instrument in marked for holder in self._holders(instrument)})

    def _on_lists(self) -> None:
        self._changes.touch_all()
        if self._budgets:
            self._session.later(0, lambda: self._check_losses(self._budgets))

    def _holders(self, instrument: str) -> list[str | None]:
        return list(self._books.ledger.holders(instrument)) if self._budgets else []

    # Checks.

    def _check_losses(self, strategies: Iterable[str | None]) -> None:
        for strategy in strategies:
            if (budget := self._budgets.get(strategy)) and budget.max_loss:
                for words in budget.excess_losses().values():
                    self._trip(budget, f"max_loss: {words}")

    def _count_fills(self) -> set[str | None]:
        """Count the new fills, and return whose they are."""
        owners: set[str | None] = set()
        for fill in self._new_fills():
            owners |= (both := {fill.strategy, None})
            if fill.kind is TradeKind.TRADE and not fill.is_copy:
                for budget in filter(None, map(self._budgets.get, both)):
                    self._count(budget, fill)
        return owners

    def _count(self, budget: Budget, fill: Fill) -> None:
        """It goes by the venue's times, so that the replay after an outage does not look like a burst."""
        limit, strategy = budget.limits.max_executions, budget.strategy
        if limit is None or fill.cursor <= self._journal.get(prefix_of(strategy) + _COUNTED_AFTER, 0):
            return
        times = self._times.get(strategy) or self._times.setdefault(strategy, deque(maxlen=limit.count + 1))
        times.append(fill.time.timestamp())
        if len(times) > limit.count and abs(times[-1] - times[0]) < limit.seconds:
            self._trip(budget, f"max_executions: {len(times)} fills came within the period; the limit is {limit}")

    def _new_fills(self) -> Iterator[Fill]:
        while self._cursor < self._series.last:
            fills, self._cursor = self._series.read(self._cursor)
            yield from fills

    def _before_the_periods(self) -> int:
        """The cursor of the last fill that is too old for any `max_executions`."""
        limits = filter(None, (budget.limits.max_executions for budget in self._budgets.values()))
        since, series = self._now() - timedelta(seconds=max((each.seconds for each in limits), default=0)), self._series
        end = series.last
        while end > series.pruned:
            start = max(end - _FILLS_IN_A_STEP, series.pruned)
            cursor, old = start, 0
            while cursor < end:
                fills, cursor = series.read(cursor)
                old = max([old, *(fill.cursor for fill in fills if fill.cursor <= end and fill.time < since)])
            if old:
                return old
            end = start
        return end

    def _has_tripped(self, strategy: str | None) -> bool:
        return any(halt.by == "limit" for halt in self._halts.in_force.get(strategy, ()))

    def _trip(self, budget: Budget, cause: str) -> None:
        if self._session.running and not self._has_tripped(budget.strategy):
            self._dispatch.publish([Tripped(budget.strategy, f"{budget.place}.{cause}")])
