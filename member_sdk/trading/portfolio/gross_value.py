"""What one holder's positions and working orders are worth, for `max_gross_value`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from decimal import Decimal

from member_sdk.fix.values import EXACT
from member_sdk.trading.accounts import Accounts, Sides, Working
from member_sdk.trading.fills import AVERAGING, FillBook
from member_sdk.trading.marks import Marks
from member_sdk.trading.own_book import Placing
from member_sdk.trading.portfolio.ledger import Ledger
from member_sdk.trading.portfolio.valuation import Valuations
from member_sdk.trading.state import ZERO
from member_sdk.trading.tally import Amounts, Tally


class GrossValue:
    """Longs, shorts, buys and sells all add up. Only the part of an order that closes a position counts for nothing.

    A position counts at its mark, or else at its cost. An order counts at its price, a sale at no less than the mark.
    """

    def __init__(
        self, strategy: str | None, accounts: Accounts, fills: FillBook, ledger: Ledger, marks: Marks,
        valuations: Valuations,
    ) -> None:  # fmt: skip
        self._strategy, self._accounts, self._fills = strategy, accounts, fills
        self._ledger, self._marks, self._valuations = ledger, marks, valuations
        self.tally = Tally(accounts.changes, self._instruments, lambda name: self.value(name, self.sides(name)))

    def update(self) -> None:
        self._accounts.update()
        self._ledger.catch_up()
        self.tally.update()

    def sides(self, instrument: str) -> Sides:
        return self._accounts.of(self._strategy).placed.get(instrument, {})

    @staticmethod
    def with_more(sides: Sides, direction: int, placing: Placing, quantity: Decimal, value: Decimal) -> Sides:
        """`value` is what a new price adds to the quantity that is already working."""
        working = sides.get(side := (direction, placing.currency), Working()).plus(quantity, placing.price)
        return sides | {side: working._replace(value=EXACT.add(working.value, value))}

    def value(self, instrument: str, sides: Sides) -> Amounts:
        holding = self._ledger.of(self._strategy).get(instrument)
        home, factor = self._valuations.of(instrument, self._strategy)
        held = self._fills.held(self._strategy, instrument)
        home_mark = self._marks.mark(instrument, self._strategy, home)
        parts: list[tuple[str | None, Decimal | None]] = []
        if to_close := held.copy_abs():
            price = home_mark or (holding.figures.unit_cost if holding else None)
            parts.append((home, None if price is None else AVERAGING.multiply(to_close, price)))
        for (direction, currency), working in sides.items():
            closing, is_home = ZERO, currency in (None, home)
            if is_home and (direction > 0) == held.is_signed():
                closing = min(to_close, working.quantity)
                to_close = EXACT.subtract(to_close, closing)
            if working.quantity > closing:
                mark = home_mark if is_home else self._marks.data.mid(instrument, None, currency)
                parts.append((currency or home, _opening_value(working, direction, closing, mark)))
        amounts: dict[str | None, Decimal | None] = {}
        for currency, part in parts:
            if (total := amounts.get(currency, ZERO)) is None or part is None or factor is None:
                amounts[currency] = None
            else:
                amounts[currency] = EXACT.fma(part, factor, total)
        return amounts

    def _instruments(self) -> Sequence[Collection[str]]:
        fills, strategy = self._fills, self._strategy
        return fills.positions.of(strategy), fills.unbooked.of(strategy), self._accounts.of(strategy).placed


def _opening_value(working: Working, direction: int, closing: Decimal, mark: Decimal | None) -> Decimal | None:
    quantity, unpriced, value = working
    if mark is not None:
        value = EXACT.fma(unpriced, mark, value)
        value = value if direction > 0 else max(value, EXACT.multiply(quantity, mark))
    elif unpriced:
        return None
    return AVERAGING.divide(EXACT.multiply(value, EXACT.subtract(quantity, closing)), quantity) if closing else value
