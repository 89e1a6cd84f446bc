"""From a trade report to the fill that it repeats.

A report of a trade books nothing, for its fill has. A cancel or a correction may come as a trade report, as an
ExecutionReport or as both, in either order, and one fill can be many reports. So each source says how much of the fill
should stand, and only the difference from what does stand is booked.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import reduce

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.core import TradingCore
from member_sdk.trading.state import ZERO, Fill, order_key
from member_sdk.venues.ceeseg.trade_capture.messages import ReportSide, TradeType, VenueReport


def time_of(record: Record) -> datetime:
    return datetime.fromtimestamp(record.at, UTC)


def day_of(core: Core, record: Record) -> date:
    return core.calendar.day(time_of(record))


def match_key(day: date, market: str, isin: str, side: Side, match_id: str) -> str:
    """A TrdMatchID is unique only within all of these."""
    return f"{day:%Y%m%d} {market} {isin} {side.wire} {match_id}"


@dataclass(frozen=True, slots=True)
class OwnTrade:
    """The member's side of a trade report."""

    report: VenueReport
    entry: ReportSide
    record: Record
    day: date
    market: str
    change: Decimal
    """By how much all the cancels and corrections that trade capture has told change the quantity of its match."""

    @property
    def match(self) -> str:
        return match_key(self.day, self.market, self.report.isin, self.entry.side, self.report.match_id or "")

    def warn_if_unapplied(self, core: Core, id: str) -> None:
        """For a report that belongs to the order or quote `id`, and to none of its fills."""
        if self.report.kind in (TradeKind.CANCEL, TradeKind.CORRECTION):
            text = f"{id!r}: the venue's {self.report.kind} of a trade fits none of its fills; check the position"
            core.warn(EventKind.UNRECONCILED, text, self.record)

    def revision(self, standing: Fill, original_quantity: Decimal) -> Fill | None:
        """The cancel or correction that brings a fill in line with this report, unless it is already."""
        report, target = self.report, max(EXACT.add(original_quantity, self.change), ZERO)
        if report.kind is TradeKind.CANCEL and target < standing.quantity:
            kind, price, quantity = TradeKind.CANCEL, standing.price, EXACT.subtract(standing.quantity, target)
        elif report.kind is TradeKind.CORRECTION and standing.quantity:
            kind, price, quantity = TradeKind.CORRECTION, report.price, target
            if (price, quantity) == (standing.price, standing.quantity):
                return None
        else:
            return None
        return replace(
            standing, kind=kind, price=price, quantity=quantity, time=report.time or time_of(self.record), exec_id=None,
            match_id=report.match_id, ref_exec_id=standing.exec_id, _key="", _frame=self.record.frame,
        )  # fmt: skip


class Allocations:
    """For each match, the first quantity, and the latest quantity and price, of each trade in it."""

    def __init__(self, core: Core) -> None:
        self._table: Table[Fact[dict[str, list[str]]]] = Table(core.journal, "trade_allocations", Fact.restore)

    def note(self, trade: OwnTrade) -> OwnTrade:
        """Take in a report, once. Returns it with its `change`.

        A snapshot of a span can bring a correction ahead of its trade, and only the trade tells what was changed. Such
        a trade is returned as that correction.
        """
        report, known = trade.report, self._table.lookup(trade.match)
        if report.match_id is None:
            return trade
        items, quantity = dict(known.value if known else {}), str(report.quantity.copy_abs())
        item = report.leg_id or report.report_id
        if report.leg_id is None and report.kind is TradeKind.CORRECTION and len(items) == 1:
            (item,) = items
        first, latest, price = items.get(item, (quantity, quantity, str(report.price)))
        if report.kind is TradeKind.CANCEL:
            latest = "0"
        elif report.kind is TradeKind.CORRECTION and Decimal(latest):
            latest, price = quantity, str(report.price)
        elif report.kind is TradeKind.TRADE and report.trade_type is TradeType.REGULAR and first != quantity:
            first, kind = quantity, TradeKind.CORRECTION if Decimal(latest) else TradeKind.CANCEL
            report = report.model_copy(update={"exec_type": kind, "price": Decimal(price)})
        items[item] = [first, latest, price]
        self._table.put(trade.match, Fact(items))
        changes = (EXACT.subtract(Decimal(latest), Decimal(first)) for first, latest, _ in items.values())
        return replace(trade, report=report, change=reduce(EXACT.add, changes))


def apply_to_order(core: TradingCore, trade: OwnTrade) -> str | None:
    """Return the id of the order that the trade belongs to, if it is one that we follow."""
    report, ledger = trade.report, core.ledger
    order = ledger.orders.find(order_key(report.isin, trade.entry.order_id))
    if order is None or report.kind is TradeKind.TRADE:
        return order.id if order else None
    fills = [fill for fill in ledger.fills.series.all(order.id) if fill.match_id == report.match_id]
    if report.match_id and (standing := _standing(fills)):
        original, current = standing
        if revision := trade.revision(current, original):
            ledger.revise(order, revision, current)
    elif not order.is_copy:
        trade.warn_if_unapplied(core, order.id)
    return order.id


def _standing(fills: list[Fill]) -> tuple[Decimal, Fill] | None:
    """The latest fill's first quantity, and the fill as it now stands. An earlier day's may have had its match id."""
    found = None
    for fill in fills:
        if fill.kind is TradeKind.TRADE:
            found = fill.quantity, fill
        elif found is not None:
            original, current = found
            left = EXACT.subtract(current.quantity, fill.quantity) if fill.kind is TradeKind.CANCEL else fill.quantity
            found = original, replace(current, price=fill.price, quantity=left)
    return found
