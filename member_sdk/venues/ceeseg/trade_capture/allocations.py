"""The trades that one fill sums up, and what trade capture has said of each."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.journal import Journal
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.fills import AVERAGING
from member_sdk.trading.state import ZERO
from member_sdk.venues.ceeseg.trade_capture.messages import TradeType, VenueReport


class Allocation(NamedTuple):
    """One trade in a match."""

    first: Decimal
    """Its quantity as it was made."""
    quantity: Decimal
    """As it now stands, which is 0 once it is cancelled."""
    price: Decimal


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, ZERO)


def change_in(trades: Iterable[Allocation]) -> Decimal:
    """By how much cancels and corrections have changed the quantity of these trades."""
    return total(EXACT.subtract(trade.quantity, trade.first) for trade in trades)


def average_price(quantity: Decimal, price: Decimal, parts: Iterable[tuple[Decimal, Decimal]]) -> Decimal:
    """Of a fill that was made at `price`, but for some parts, each a quantity and a price of its own."""
    parts = [part for part in parts if part[0] and part[1] != price]
    if (rest := EXACT.subtract(quantity, total(size for size, _ in parts))) > 0:
        parts.append((rest, price))
    if len({each for _, each in parts}) < 2:
        return parts[0][1] if parts else price
    return AVERAGING.divide(total(EXACT.multiply(*part) for part in parts), total(size for size, _ in parts))


class Allocations:
    def __init__(self, journal: Journal) -> None:
        self._table: Table[Fact[dict[str, list[str]]]] = Table(journal, "trade_allocations", Fact.restore)

    def of(self, match: str) -> dict[str, Allocation]:
        """By TradeLegRefID, or else by TradeReportID."""
        known = self._table.lookup(match)
        return {name: Allocation(*map(Decimal, texts)) for name, texts in known.value.items()} if known else {}

    def note(self, match: str, report: VenueReport) -> tuple[TradeKind | None, bool]:
        """Take in a report, once. Return what it does to its fill, and whether it changes the quantity.

        A snapshot of a span can bring a correction ahead of its trade, and only the trade tells what was changed. Such
        a trade counts as that correction.
        """
        trades, kind, stated = self.of(match), report.kind, report.quantity.copy_abs()
        name = _name(report, trades)
        before = trades.get(name, Allocation(stated, stated, report.price))
        trade = before
        if kind is TradeKind.CANCEL:
            trade = before._replace(quantity=ZERO)
        elif kind is TradeKind.CORRECTION and before.quantity:
            trade = before._replace(quantity=stated, price=report.price)
        elif kind is TradeKind.TRADE and report.trade_type is TradeType.REGULAR and before.first != stated:
            trade, kind = before._replace(first=stated), TradeKind.CORRECTION if before.quantity else TradeKind.CANCEL
        trades[name] = trade
        self._table.put(match, Fact({name: [*map(str, each)] for name, each in trades.items()}))
        return kind, change_in([trade]) != change_in([before])


def _name(report: VenueReport, trades: dict[str, Allocation]) -> str:
    """TradeLegRefID is optional. Without it, a cancel or a correction is of the trade that its terms fit best."""
    if report.leg_id is not None:
        return next((name for name in trades if name.lstrip("0") == report.leg_id.lstrip("0")), report.leg_id)
    if report.kind is TradeKind.TRADE:
        return report.report_id
    if report.ref_report_id in trades:
        return report.ref_report_id
    fits = [name for name, trade in trades.items() if trade.quantity == report.quantity.copy_abs()]
    if fits:  # a cancel repeats its trade's price, and a correction changes it
        return min(fits, key=lambda name: (trades[name].price == report.price) != (report.kind is TradeKind.CANCEL))
    return next(iter(trades)) if report.kind is TradeKind.CORRECTION and len(trades) == 1 else report.report_id
