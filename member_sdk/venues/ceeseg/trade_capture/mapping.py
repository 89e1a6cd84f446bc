"""From a trade report to the fill that it repeats.

A report of a trade books nothing, for its fill has. A cancel or a correction may come as a trade report, as an
ExecutionReport or as both, in either order, and one fill can be many reports. So each source says how much of the fill
should stand, and only the difference from what does stand is booked.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import ZERO, Fill, order_key
from member_sdk.venues.ceeseg.trade_capture.allocations import Allocation, Allocations, average_price, change_in, total
from member_sdk.venues.ceeseg.trade_capture.messages import ReportSide, VenueReport

_REVISIONS = (TradeKind.CANCEL, TradeKind.CORRECTION)


def match_key(day: date, market: str, isin: str, side: Side, match_id: str) -> str:
    """A TrdMatchID is unique only within all of these."""
    return f"{day:%Y%m%d} {market} {isin} {side.wire} {match_id}"


@dataclass(slots=True)
class OwnTrade:
    """The member's side of a trade report."""

    report: VenueReport
    entry: ReportSide
    record: Record
    day: date
    market: str
    kind: TradeKind | None
    """What it does to its fill."""
    resizes: bool = True
    """Whether it changes its trade's quantity."""
    unapplied: str | None = None
    """Set to the id of the order or quote that a cancel or correction belongs to, if it fits none of its fills."""

    @property
    def match(self) -> str:
        """TrdMatchID is optional. Without it, an order's trades at one price count as one match."""
        name = self.report.match_id or f"order {self.entry.order_id} at {self.report.price.normalize(EXACT)}"
        return match_key(self.day, self.market, self.report.isin, self.entry.side, name)

    @property
    def is_revision(self) -> bool:
        return self.kind in _REVISIONS

    def revisions(self, original: Fill, standing: Fill, trades: Iterable[Allocation]) -> Iterator[tuple[Fill, Fill]]:
        """The steps that bring a fill in line with its `trades`, each with the fill as it stands before that step."""
        trades = list(trades)
        quantity, price = max(EXACT.add(original.quantity, change_in(trades)), ZERO), standing.price
        cancels = self.kind is TradeKind.CANCEL
        if cancels:  # an ExecutionReport may have undone more than trade capture knows
            quantity = min(quantity, standing.quantity)
        elif not self.resizes:
            quantity = standing.quantity
        if quantity and (not cancels or any(trade.price != original.price for trade in trades)):
            price = average_price(quantity, original.price, ((trade.quantity, trade.price) for trade in trades))
        step = replace(
            standing, time=self.report.time or self.record.time, exec_id=None, ref_exec_id=original.exec_id,
            match_id=original.match_id or self.report.match_id, _key="", _frame=self.record.frame,
        )  # fmt: skip
        # A cancel is always at the price of the fill that it undoes, so any new price is booked ahead of it.
        corrected = replace(standing, price=price, quantity=standing.quantity if cancels else quantity)
        if standing.quantity and (corrected.price, corrected.quantity) != (standing.price, standing.quantity):
            yield replace(step, kind=TradeKind.CORRECTION, price=price, quantity=corrected.quantity), standing
        if cancels and (undone := EXACT.subtract(standing.quantity, quantity)):
            yield replace(step, kind=TradeKind.CANCEL, price=price, quantity=undone), corrected


def apply_to_order(orders: Orders, allocations: Allocations, trade: OwnTrade) -> str | None:
    """Return the id of the order that the trade belongs to, if it is one that we follow."""
    isin, order_id = trade.report.isin, trade.entry.order_id
    order = orders.table.find(order_key(isin, order_id))
    if order is None and order_id.startswith("0") and trade.entry.is_visible:
        order = orders.table.find(order_key(isin, order_id.lstrip("0")))
    if order is None or not trade.is_revision:
        return order.id if order else None
    fills, trades = orders.fills.of(order), list(allocations.of(trade.match).values())
    if original := _by_match_id(fills, trade) or _by_terms(fills, trade, trades):
        for revision, standing in trade.revisions(original, _standing(original, fills, trade), trades):
            orders.revise(order, revision, standing)
    elif not order.is_copy:
        trade.unapplied = order.id
    return order.id


def _same_id(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and one.lstrip("0") == other.lstrip("0")


def _by_match_id(fills: list[Fill], trade: OwnTrade) -> Fill | None:
    """The latest, for an earlier day's may have had the same id."""
    made = (fill for fill in reversed(fills) if fill.kind is TradeKind.TRADE)
    return next((fill for fill in made if _same_id(fill.match_id, trade.report.match_id)), None)


def _by_terms(fills: list[Fill], trade: OwnTrade, trades: list[Allocation]) -> Fill | None:
    """Where the fill or the report has no TrdMatchID: the fill that the report is about, if only one can be."""
    report, size = trade.report, trade.report.quantity.copy_abs()
    fits = [fill for fill in fills if fill.kind is TradeKind.TRADE and None in (fill.match_id, report.match_id)]
    if named := {fill.ref_exec_id for fill in fills if _same_id(fill.match_id, report.match_id)} - {None}:
        return next((fill for fill in fits if fill.exec_id in named), None)  # as an earlier report has found
    if trade.kind is TradeKind.CANCEL:
        fits = [fill for fill in fits if fill.price == report.price and fill.quantity >= size]
    if len(fits) > 1:
        whole = total(each.first for each in trades)
        fits = [fill for fill in fits if fill.quantity == (whole if report.match_id else size)]
    return fits[0] if len(fits) == 1 else None


def _standing(original: Fill, fills: list[Fill], trade: OwnTrade) -> Fill:
    """A fill as the cancels and corrections after it have left it."""
    standing, names, match_id = original, {original.exec_id} - {None}, original.match_id or trade.report.match_id
    later = fills[next(index for index, fill in enumerate(fills) if fill is original) + 1 :]
    for fill in later:
        is_nameless = not (names or match_id or fill.ref_exec_id or fill.match_id) and fill.price == standing.price
        if fill.kind in _REVISIONS and (fill.ref_exec_id in names or _same_id(fill.match_id, match_id) or is_nameless):
            left = EXACT.subtract(standing.quantity, fill.quantity) if fill.kind is TradeKind.CANCEL else fill.quantity
            standing, names = replace(standing, price=fill.price, quantity=left), (names | {fill.exec_id}) - {None}
    return standing
