"""How one holder's P&L has changed since the venue day's first mark, for `max_loss`.

Today's trades count from their own prices. What was held before, or has been stated, counts from the first mark that
it has today. Marks are not journalled, so that starting point is kept in the journal's settings.
"""

from __future__ import annotations

from decimal import Decimal

from member_sdk.client.events import EventKind
from member_sdk.client.live import LiveSession
from member_sdk.client.strategies import prefix_of
from member_sdk.fix.values import EXACT
from member_sdk.journal.journal import Journal
from member_sdk.trading.halt import whose
from member_sdk.trading.marks import Marks
from member_sdk.trading.portfolio.figures import Figures
from member_sdk.trading.portfolio.ledger import Ledger
from member_sdk.trading.portfolio.valuation import Valuations
from member_sdk.trading.state import ZERO
from member_sdk.trading.tally import Amounts, Changes, Tally

_START, _FORGIVEN = "day_start:", "forgiven_loss"


class DayPnl:
    def __init__(
        self, strategy: str | None, changes: Changes, ledger: Ledger, marks: Marks, valuations: Valuations,
        journal: Journal, session: LiveSession,
    ) -> None:  # fmt: skip
        self._strategy, self._prefix, self._changes = strategy, prefix_of(strategy), changes
        self._ledger, self._marks, self._valuations = ledger, marks, valuations
        self._journal, self._session = journal, session
        self._tally = Tally(changes, lambda: (ledger.of(strategy),), self._value)
        self._day, self._unmarked = 0, set[str]()

    def losses(self) -> dict[str | None, Decimal]:
        """By currency, since the day's first mark or since a person last accepted the loss. A gain is negative."""
        self._ledger.catch_up()
        if (day := self._marks.day()) != self._day:
            self._day, self._unmarked = day, set()
            self._changes.touch_all()
        self._tally.update()
        forgiven = self._forgiven()
        return {
            currency: EXACT.subtract(Decimal(forgiven.get(currency or "", 0)), pnl)
            for currency, pnl in self._tally.totals.items()
        }

    def forgive(self, currency: str | None) -> None:
        """For the rest of the day, count the loss in this currency from where it stands."""
        forgiven = self._forgiven() | {currency or "": str(self._tally.totals[currency])}
        self._journal.insist(self._prefix + _FORGIVEN, [self._day, forgiven])

    def _forgiven(self) -> dict[str, str]:
        stored = self._journal.get(self._prefix + _FORGIVEN)
        return stored[1] if stored and stored[0] == self._day else {}

    def _value(self, instrument: str) -> Amounts:
        figures = self._ledger.of(self._strategy)[instrument].figures.on(self._day)
        currency, factor = self._valuations.of(instrument, self._strategy)
        mark = None if factor is None else self._marks.lasting_mark(instrument, self._strategy, currency)
        if mark is None:
            if figures.quantity and instrument not in self._unmarked:
                self._unmarked.add(instrument)
                text = f"{instrument} has no mark, so max_loss counts only what {whose(self._strategy)} realises in it"
                self._session.report(EventKind.UNMARKED, text, self._strategy)
            pnl = figures.realised_in_day
        else:
            start = self._start(instrument, figures, mark)
            pnl = EXACT.subtract(EXACT.fma(figures.quantity, mark, figures.cash), start)
        return {currency: None if factor is None else EXACT.multiply(pnl, factor)}

    def _start(self, instrument: str, figures: Figures, mark: Decimal) -> Decimal:
        """The value of the quantity that did not come from today's trades, at the marks at which it came."""
        key = f"{self._prefix}{_START}{instrument}"
        if (stored := self._journal.get(key)) and stored[0] == self._day:
            carried, value = Decimal(stored[1]), Decimal(stored[2])
            if carried == figures.carried:
                return value
            value = EXACT.fma(EXACT.subtract(figures.carried, carried), mark, value)
        elif EXACT.multiply(EXACT.subtract(figures.quantity, figures.carried), figures.carried) < 0:
            # Some of it was closed before there was a mark. So far, the day has only what that realised.
            value = EXACT.subtract(EXACT.fma(figures.quantity, mark, figures.cash), figures.realised_in_day)
        elif figures.quantity or figures.cash:
            value = EXACT.multiply(figures.carried, mark)
        else:
            return ZERO
        self._journal.insist(key, [self._day, str(figures.carried), str(value)])
        self._session.commit_soon()
        return value
