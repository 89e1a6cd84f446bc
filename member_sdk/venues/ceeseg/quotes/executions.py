"""Booking the fills of quotes.

Each comes twice: at once as one preliminary report for a price, and later as a final report for each trade in it. The
preliminary one is booked, because a market maker must hedge now, and the final ones only confirm it. Nothing on the
wire links the two, so they are matched by leg and price.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.request import FOREIGN
from member_sdk.client.state import NumbersReset, State
from member_sdk.client.strategies import Strategies, prefix_of
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.index import Index
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.messages import ExecutionReport
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import ZERO, Fill, order_key
from member_sdk.venues.ceeseg.codes import Capacity
from member_sdk.venues.ceeseg.quotes.fill import QuoteFill, fill_of
from member_sdk.venues.ceeseg.quotes.messages import ANNULLED, FINAL, QuoteExecution
from member_sdk.venues.ceeseg.quotes.reports import QuoteReports
from member_sdk.venues.ceeseg.quotes.undoing import MAY_REPEAT, Undoing
from member_sdk.venues.ceeseg.trade_capture.allocations import Allocation, Allocations, average_price, change_in
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade, match_key

_TRADE, _CANCEL, _CORRECTION, _RESTATED = TradeKind.TRADE.wire, TradeKind.CANCEL.wire, TradeKind.CORRECTION.wire, "D"


class Executions:
    def __init__(self, state: State, orders: Orders, quotes: QuoteReports, allocations: Allocations) -> None:
        self.trades = Series(state.journal, "quote_trades", partial(_restore, state.strategies))
        self._state, self._orders, self._book = state, orders.table, orders.fills.book
        self._quotes, self._allocations = quotes, allocations
        self._fills = Table(state.journal, "quote_fills", QuoteFill.restore)
        self._names: Table[Fact[str]] = Table(state.journal, "quote_fill_names", Fact.restore)
        """Maps a fill's match ids and ExecIDs to its key, and a leg and price to the key of the latest fill there. It
        also has "" under each report's key, and each leg's CumQty as of its last report and of its last undoing."""
        self._preliminary = Index(self._fills, lambda fill: _side_and_leg(fill.report))
        """The fills that await final reports."""
        state.on(NumbersReset, self._on_reset)

    def claims(self, execution: ExecutionReport, record: Record) -> bool:
        """Apply a report and return True, if it is about a fill on a quote."""
        if not (execution.instrument and execution.side):
            return False
        if execution.exec_type.wire not in (_TRADE, _CANCEL, _CORRECTION, _RESTATED):
            return False
        report = QuoteExecution.decode(record.message)
        if not self._is_on_quote(report, is_copy=execution.copy_indicator is not None):
            return False
        place = self._place(report, record)
        key = f"{place} {report.exec_type}{report.reason or ''} {report.exec_id}"
        if report.reason != FINAL or report.exec_id is None:  # only a final ExecID is promised to be unique
            key += f" {report.quote_id} {report.order_id} {report.filled} {report.price} {report.quantity}"
        if self._names.lookup(key) is None:
            self._apply(key, report, record)
            self._names.put(key, Fact(""))
        elif _undoes(report) and not self._has_final_id(report, record) and self._undoing(report, record).has_room():
            self._doubt(report, MAY_REPEAT, record)
        return True

    def _has_final_id(self, report: QuoteExecution, record: Record) -> bool:
        return self._names.lookup(f"{self._place(report, record)} {_RESTATED}{FINAL} {report.exec_id}") is not None

    def _is_on_quote(self, report: QuoteExecution, *, is_copy: bool) -> bool:
        """QuoteID is optional, as an order's ClOrdID is."""
        if report.quote_id is not None:
            return True
        if is_copy or self._orders.find(order_key(report.isin, report.order_id)) is not None:
            return False
        if report.capacity not in (None, Capacity.DESIGNATED_SPONSOR, Capacity.ISSUER):
            return False
        return report.capacity is Capacity.ISSUER or self._quotes.may_be_quoted(report.market, report.isin)

    def _apply(self, key: str, report: QuoteExecution, record: Record) -> None:
        leg = f"{self._place(report, record)} leg {report.order_id} of {report.quote_id} filled"
        if _undoes(report):
            self._undo(report, record)
        elif report.exec_type == _CORRECTION:
            self._correct(report, record)
        elif report.exec_type == _TRADE:
            if quantity := self._quantity(report, leg):
                fill = self._open(key, report, self._price(report, record), quantity, record)
                fill.unconfirmed = quantity
                self._save(fill, report, record)
        elif report.reason == FINAL or (report.reason is None and report.quantity is not None):
            first = next(self._unconfirmed(report, same_leg=True), None)
            if quantity := first.unconfirmed if first and report.quantity is None else self._quantity(report, leg):
                price = first.price if first and report.price is None else self._price(report, record)
                self._confirm(key, report, price, quantity, record)
        known = self._names.lookup(leg)
        if report.filled is not None and (_undoes(report) or known is None or report.filled > Decimal(known.value)):
            self._names.put(leg, Fact(str(report.filled)))

    def _quantity(self, report: QuoteExecution, leg: str) -> Decimal:
        """LastQty is optional. Without it a fill is of the rise in CumQty, if we know where that stood."""
        if report.quantity is not None:
            return report.quantity.copy_abs()
        known, side = self._names.lookup(leg), self._quotes.side_of(report)
        if (
            report.filled is not None
            and known is not None
            and (report.quote_id or report.filled >= Decimal(known.value))
        ):
            return max(EXACT.subtract(report.filled, Decimal(known.value)), ZERO)
        # CumQty may or may not run on from one quote to the next, but LeavesQty is of this one alone.
        if report.left is None or (size := side[1] if side else report.size) is None:
            raise DecodeError("a quote's fill has no LastQty(32), and its other fields do not give it")
        return max(EXACT.subtract(size, report.left), ZERO)

    def _price(self, report: QuoteExecution, record: Record) -> Decimal:
        """LastPx is optional. A quote trades at its own price, unless it meets an order that was there first."""
        if report.price is not None:
            return report.price
        side = self._quotes.side_of(report)
        price = report.limit or (side[0] if side else ZERO)
        text = f"a fill on a quote in {report.isin} has no LastPx(31) and is booked at {price}; check its price"
        self._state.warn(EventKind.UNRECONCILED, text, record)
        return price

    def _open(self, key: str, report: QuoteExecution, price: Decimal, quantity: Decimal, record: Record) -> QuoteFill:
        id = self._quotes.on_fill(report, record) or FOREIGN + order_key(report.isin, report.order_id)
        fill = QuoteFill(key, id, report, record.frame, record.at, price, quantity, quantity, quantity)
        level = _level(self._place(report, record), report.order_id, price)
        if earlier := self._names.lookup(level):
            fill.earlier = earlier.value
        self._names.put(level, Fact(key))
        self._book(fill_of(id, report, TradeKind.TRADE, price, quantity, record.at, record.frame))
        return fill

    def _confirm(self, key: str, report: QuoteExecution, price: Decimal, quantity: Decimal, record: Record) -> None:
        """Any preliminary fill on its side will do if none fits better: a near miss must not double a position."""
        rest, fills = quantity, []
        for fill in self._unconfirmed(report, same_leg=False):
            share = min(rest, fill.unconfirmed)
            fill.unconfirmed, rest = EXACT.subtract(fill.unconfirmed, share), EXACT.subtract(rest, share)
            fills.append(fill)
            if not rest:
                break
        if rest:  # its preliminary report was lost
            fills.append(self._open(key, report, price, rest, record))
        for fill in reversed(fills):
            self._save(fill, report, record)
        if fills:
            self._publish(fill_of(fills[0].id, report, TradeKind.TRADE, price, quantity, record.at, record.frame))

    def _undo(self, report: QuoteExecution, record: Record) -> None:
        undoing = self._undoing(report, record)
        leg = f"{self._place(report, record)} leg {report.order_id} undone to"
        last = self._names.lookup(leg)
        self._names.put(leg, Fact("" if report.filled is None else str(report.filled)))
        if not undoing.fills:
            self._unknown(report, record)
            return
        before = [(fill, fill.unconfirmed, fill.undone, fill.annulled) for fill in undoing.fills]
        undoing.apply(Decimal(last.value) if last and last.value else None)
        for fill, unconfirmed, undone, annulled in before:
            if (excess := EXACT.subtract(fill.standing, fill.left)) > 0:
                if fill.repriced and fill.left:
                    fill.repriced.pop(self._trade_name(fill, report, excess, record), None)
                    self._reprice(fill, fill.left, report, record)
                cancel = fill_of(fill.id, report, TradeKind.CANCEL, fill.price, excess, record.at, record.frame)
                self._revise(fill, cancel, EXACT.subtract(unconfirmed, fill.unconfirmed))
            elif (fill.undone, fill.annulled) != (undone, annulled):
                self._put(fill)
        if undoing.doubt:
            self._doubt(report, undoing.doubt, record)

    def _undoing(self, report: QuoteExecution, record: Record) -> Undoing:
        """The fills that the report names, or else those of its leg and price, or else its leg's preliminary ones."""
        level = list(self._at_level(self._place(report, record), report.order_id, report.price or ZERO))
        names = self._names_of(report, record)
        named = list(filter(None, map(self._fill, names[::-1] if self._has_final_id(report, record) else names[:1])))
        if report.match_id:  # with no preliminary report, each trade of a match is booked by itself
            named += [fill for fill in level if fill.report.match_id == report.match_id]
        if not named and (fill := self._named(report, record)):
            named = [fill]
        preliminary = list(self._unconfirmed(report, same_leg=True))
        at_price = [fill for fill in preliminary if fill.price == report.price]
        at_price += [fill for fill in level if not (report.match_id and fill.has_match_id)]
        fills = list(dict.fromkeys(named or at_price or preliminary))
        return Undoing(report, fills, annuls=report.exec_type != _CANCEL, named=bool(named))

    def _correct(self, report: QuoteExecution, record: Record) -> None:
        fill = self._named(report, record) or next(self._unconfirmed(report, same_leg=True), None)
        if fill is None:
            self._unknown(report, record)
            return
        price, quantity = report.price or fill.price, (report.quantity or ZERO).copy_abs()
        if fill.trades > 1 and 0 < quantity < fill.standing:  # of one trade among several
            if not any((each.quantity, each.price) == (quantity, price) for each in self._trades_in(fill)):
                name = self._trade_name(fill, report, quantity, record)
                fill.repriced = fill.repriced | {name: [str(quantity), str(price)]}
                self._reprice(fill, fill.standing, report, record)
        elif fill.standing:
            quantity, fill.repriced = quantity if quantity and fill.trades <= 1 else fill.standing, {}
            if (price, quantity) != (fill.price, fill.standing):
                self._revise(
                    fill, fill_of(fill.id, report, TradeKind.CORRECTION, price, quantity, record.at, record.frame)
                )

    def _trade_name(self, fill: QuoteFill, report: QuoteExecution, quantity: Decimal, record: Record) -> str:
        """Which of a fill's trades a report is about: by its final ExecID, or else by its quantity."""
        if self._has_final_id(report, record):
            return f"exec {report.exec_id}"
        return next((name for name, (size, _) in fill.repriced.items() if Decimal(size) == quantity), f"of {quantity}")

    def _reprice(self, fill: QuoteFill, quantity: Decimal, report: QuoteExecution, record: Record) -> None:
        """Give a fill the average price of the `quantity` that will remain of it."""
        first = fill.first.price
        told = [(each.quantity, each.price) for each in self._trades_in(fill) if each.price != first]
        parts = [(Decimal(size), Decimal(price)) for size, price in fill.repriced.values()]
        price = average_price(quantity, first, parts + [part for part in told if part[0] not in dict(parts)])
        if price != fill.price:
            self._revise(
                fill, fill_of(fill.id, report, TradeKind.CORRECTION, price, fill.standing, record.at, record.frame)
            )
        self._put(fill)

    def _trades_in(self, fill: QuoteFill) -> list[Allocation]:
        """Those of the matches that trade capture has cancelled or corrected something in."""
        return [trade for match in fill.changes for trade in self._allocations.of(match).values()]

    def on_trade_report(self, trade: OwnTrade) -> str | None:
        """Apply what trade capture says of a fill on a quote, and return the quote's id."""
        report, fill = trade.report, self._fill(trade.match)
        place = _place(trade.day, trade.market, report.isin, trade.entry.side)
        if fill is None:
            level = list(self._at_level(place, trade.entry.order_id, report.price))
            fill = level[0] if level else None
            fits = fill is not None and (not fill.has_match_id if report.match_id else len(level) == 1)
            if fill is None or not fits or fill.original < report.quantity:
                id = fill.id if fill else self._quotes.with_leg(trade.market, report.isin, trade.entry.order_id)
                trade.unapplied = id if trade.is_revision else None  # a trade's fill is still to come
                return id
            if report.match_id:  # a fill need not have one
                self._names.put(trade.match, Fact(fill.key))
        if trade.is_revision:
            fill.changes = fill.changes | {trade.match: str(change_in(self._allocations.of(trade.match).values()))}
            trades, before = self._trades_in(fill), fill.standing
            for revision, _ in trade.revisions(fill.first, fill.current, trades):
                self._revise(fill, revision)
                neighbours = self._at_level(place, trade.entry.order_id, report.price)
                if revision.kind is TradeKind.CANCEL and any(each.guessed and not each.changes for each in neighbours):
                    doubt = "may be for the same fill that trade capture now cancels, and both were applied"
                    self._doubt(fill.report, doubt, trade.record)
            if fill.standing != before:
                self._quotes.on_resized_fill(fill.id, fill.report)
            if EXACT.add(fill.original, change_in(trades)) < 0:
                trade.unapplied = fill.id
            self._put(fill)
        return fill.id

    def _on_reset(self, reset: NumbersReset) -> None:
        for fill in [self._fills[key] for key in sorted(self._fills.open)] if reset.new_day else ():
            text = f"quote {fill.id!r}: a preliminary fill of {fill.unconfirmed} was never made final; it still counts"
            self._state.warn(EventKind.UNRECONCILED, text, reset.record)
            fill.unconfirmed = ZERO
            self._put(fill)

    def _revise(self, fill: QuoteFill, revision: Fill, preliminary: Decimal = ZERO) -> None:
        before = fill.current
        revision = replace(revision, ref_exec_id=before.exec_id)
        if revision.kind is TradeKind.CANCEL:
            self._book(revision)
            fill.standing = EXACT.subtract(fill.standing, revision.quantity)
            if (final := EXACT.subtract(revision.quantity, preliminary)) > 0:
                self._publish(replace(revision, quantity=final))
        else:
            self._book(revision, replaces=before)
            fill.whole = EXACT.add(fill.whole, EXACT.subtract(revision.quantity, fill.standing))
            fill.price, fill.standing = revision.price, revision.quantity
            if fill.open:
                fill.unconfirmed = min(fill.unconfirmed, fill.standing)
            else:
                self._publish(revision)
        self._put(fill)

    def _unconfirmed(self, report: QuoteExecution, *, same_leg: bool) -> Iterator[QuoteFill]:
        """The preliminary fills that a report may be about: by leg, then by price, then the oldest first."""

        def rank(fill: QuoteFill) -> tuple[bool, Decimal, str]:
            return fill.price != report.price, fill.report.filled or ZERO, fill.key

        side, leg = _side_and_leg(report)
        yield from sorted(self._preliminary.get(leg), key=rank)
        if not same_leg:
            others = (fill for fill in self._preliminary.get(side) if fill.report.order_id != report.order_id)
            yield from sorted(others, key=rank)

    def _put(self, fill: QuoteFill) -> None:
        self._fills.put(fill.key, fill)

    def _save(self, fill: QuoteFill, report: QuoteExecution, record: Record) -> None:
        fill.trades += report.exec_type == _RESTATED
        fill.has_match_id |= report.match_id is not None
        for name in self._names_of(report, record):
            self._names.put(name, Fact(fill.key))
        self._put(fill)

    def _names_of(self, report: QuoteExecution, record: Record) -> list[str]:
        day = self._state.calendar.day_at(record.at)
        names = [match_key(day, report.market, report.isin, report.side, report.match_id)] if report.match_id else []
        return [*names, f"{self._place(report, record)} exec {report.exec_id}"] if report.exec_id else names

    def _place(self, report: QuoteExecution, record: Record) -> str:
        return _place(self._state.calendar.day_at(record.at), report.market, report.isin, report.side)

    def _named(self, report: QuoteExecution, record: Record) -> QuoteFill | None:
        return next(filter(None, map(self._fill, self._names_of(report, record))), None)

    def _fill(self, name: str) -> QuoteFill | None:
        known = self._names.lookup(name)
        return self._fills.lookup(known.value) if known else None

    def _at_level(self, place: str, order_id: str, price: Decimal) -> Iterator[QuoteFill]:
        """The day's fills on a leg at a price, from the latest."""
        fill = self._fill(_level(place, order_id, price))
        while fill is not None:
            yield fill
            fill = self._fills.lookup(fill.earlier)

    def _doubt(self, report: QuoteExecution, doubt: str, record: Record) -> None:
        text = f"an annulment or rollback on a quote in {report.isin} {doubt}; check the position"
        self._state.warn(EventKind.UNRECONCILED, text, record)

    def _unknown(self, report: QuoteExecution, record: Record) -> None:
        text = f"the venue changed a fill on a quote in {report.isin} that we never saw; check the position"
        self._state.warn(EventKind.UNRECONCILED, text, record)

    def _publish(self, fill: Fill) -> None:
        data = (
            fill.id, fill.instrument, fill.side.wire, fill.kind.wire, str(fill.price), str(fill.quantity),
            fill.time.isoformat(), fill.exec_id, fill.match_id,
        )  # fmt: skip
        self.trades.add(data, fill._frame, prefix_of(self._state.strategies.owner(fill.id)) or None)
        self._state.changed(self.trades)


def _undoes(report: QuoteExecution) -> bool:
    """ExecRestatementReason is optional, and without it only a negative quantity shows an annulment."""
    annuls = report.reason == ANNULLED or (report.reason is None and (report.quantity or ZERO) < 0)
    return report.exec_type == _CANCEL or (report.exec_type == _RESTATED and annuls)


def _side_and_leg(report: QuoteExecution) -> tuple[Hashable, Hashable]:
    side = report.market, report.isin, report.side
    return side, (side, report.order_id)


def _place(day: date, market: str, isin: str, side: Side) -> str:
    return f"{day:%Y%m%d} {market} {isin} {side.wire}"


def _level(place: str, order_id: str, price: Decimal) -> str:
    return f"{place} leg {order_id} at {price.normalize(EXACT)}"


def _restore(strategies: Strategies, cursor: int, data: Any, frame: bytes) -> Fill:
    id, isin, side, kind, price, quantity, time, exec_id, match_id = data
    return Fill(
        id, isin, Side.from_wire(side), TradeKind.from_wire(kind), Decimal(price), Decimal(quantity),
        datetime.fromisoformat(time), exec_id, match_id, None, False, cursor, "", frame, strategies.owner(id),
    )  # fmt: skip
