"""Booking the fills of quotes.

Each comes twice: at once as one preliminary report for a price, and later as a final report for each trade in it. The
preliminary one is booked, because a market maker must hedge now, and the final ones only confirm it. Nothing on the
wire links the two, so they are matched by leg and price.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from member_sdk.client.core import FOREIGN
from member_sdk.client.events import EventKind
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.messages import ExecutionReport
from member_sdk.trading.state import ZERO, Fill, order_key
from member_sdk.venues.ceeseg.codes import Capacity
from member_sdk.venues.ceeseg.quotes.board import Board
from member_sdk.venues.ceeseg.quotes.lot import Lot, fill_of
from member_sdk.venues.ceeseg.quotes.messages import ANNULLED, FINAL, QuoteExecution
from member_sdk.venues.ceeseg.quotes.state import QUOTING, slot_key
from member_sdk.venues.ceeseg.quotes.undoing import MAY_REPEAT, Undoing
from member_sdk.venues.ceeseg.topic import Topic
from member_sdk.venues.ceeseg.trade_capture.allocations import Allocation, Allocations, average_price, change_in
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade, day_of, match_key

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_TRADE, _CANCEL, _CORRECTION, _RESTATED = TradeKind.TRADE.wire, TradeKind.CANCEL.wire, TradeKind.CORRECTION.wire, "D"


class Executions(Topic):
    def __init__(self, core: CeesegCore, board: Board, allocations: Allocations) -> None:
        super().__init__(core)
        self.trades = Series(core.journal, "quote_trades", _restore)
        self._board, self._allocations = board, allocations
        self._lots = Table(core.journal, "quote_fills", Lot.restore)
        self._names: Table[Fact[str]] = Table(core.journal, "quote_fill_names", Fact.restore)
        """A lot's key by its match ids and ExecIDs, the latest lot's by leg and price, "" by each report's key, and the
        CumQty of each leg's last annulment or rollback, and of its last report of any kind."""

    def claims(self, report: ExecutionReport, record: Record) -> bool:
        if report.exec_type.wire not in (_TRADE, _CANCEL, _CORRECTION, _RESTATED) or not (
            report.instrument and report.side
        ):
            return False
        fill = QuoteExecution.decode(record.message)
        if not self._is_on_quote(fill):
            return False
        place = self._place(fill, record)
        key = f"{place} {fill.exec_type}{fill.reason or ''} {fill.exec_id}"
        if fill.reason != FINAL or fill.exec_id is None:  # only a final ExecID is promised to be unique
            key += f" {fill.quote_id} {fill.order_id} {fill.filled} {fill.price} {fill.quantity}"
        if self._names.lookup(key) is None:
            self._apply(key, fill, record)
            self._names.put(key, Fact(""))
        elif _undoes(fill) and not self._has_final_id(fill, record) and self._undoing(fill, record).has_room():
            self._doubt(fill, MAY_REPEAT, record)
        return True

    def _has_final_id(self, fill: QuoteExecution, record: Record) -> bool:
        return self._names.lookup(f"{self._place(fill, record)} {_RESTATED}{FINAL} {fill.exec_id}") is not None

    def _is_on_quote(self, fill: QuoteExecution) -> bool:
        """QuoteID is optional, as an order's ClOrdID is."""
        if fill.quote_id is not None:
            return True
        if self.core.orders.find(order_key(fill.isin, fill.order_id)) is not None:
            return False
        if fill.capacity not in (None, Capacity.DESIGNATED_SPONSOR, Capacity.ISSUER):
            return False
        quoted = self._board.quotes.lookup(slot_key(fill.market, fill.isin)) is not None
        return quoted or fill.capacity is Capacity.ISSUER or bool(self._board.unanswered(QUOTING, fill.market))

    def _apply(self, key: str, fill: QuoteExecution, record: Record) -> None:
        leg = f"{self._place(fill, record)} leg {fill.order_id} of {fill.quote_id} filled"
        if _undoes(fill):
            self._undo(fill, record)
        elif fill.exec_type == _CORRECTION:
            self._correct(fill, record)
        elif fill.exec_type == _TRADE:
            if quantity := self._quantity(fill, leg):
                lot = self._open(key, fill, self._price(fill, record), quantity, record)
                lot.unconfirmed = quantity
                self._save(lot, fill, record)
        elif fill.reason == FINAL or (fill.reason is None and fill.quantity is not None):
            first = next(iter(self._unconfirmed(fill, same_leg=True)), None)
            if quantity := first.unconfirmed if first and fill.quantity is None else self._quantity(fill, leg):
                price = first.price if first and fill.price is None else self._price(fill, record)
                self._confirm(key, fill, price, quantity, record)
        known = self._names.lookup(leg)
        if fill.filled is not None and (_undoes(fill) or known is None or fill.filled > Decimal(known.value)):
            self._names.put(leg, Fact(str(fill.filled)))

    def _quantity(self, fill: QuoteExecution, leg: str) -> Decimal:
        """LastQty is optional. Without it a fill is of the rise in CumQty, if we know where that stood."""
        if fill.quantity is not None:
            return fill.quantity.copy_abs()
        known, side = self._names.lookup(leg), self._board.side_of(fill)
        if fill.filled is not None and known is not None and (fill.quote_id or fill.filled >= Decimal(known.value)):
            return max(EXACT.subtract(fill.filled, Decimal(known.value)), ZERO)
        # CumQty may or may not run on from one quote to the next, but LeavesQty is of this one alone.
        if fill.left is None or (size := side[1] if side else fill.size) is None:
            raise DecodeError("a quote's fill has no LastQty(32), and its other fields do not give it")
        return max(EXACT.subtract(size, fill.left), ZERO)

    def _price(self, fill: QuoteExecution, record: Record) -> Decimal:
        """LastPx is optional. A quote trades at its own price, unless it meets an order that was there first."""
        if fill.price is not None:
            return fill.price
        side = self._board.side_of(fill)
        price = fill.limit or (side[0] if side else ZERO)
        text = f"a fill on a quote in {fill.isin} has no LastPx(31) and is booked at {price}; check its price"
        self.core.warn(EventKind.UNRECONCILED, text, record)
        return price

    def _open(self, key: str, fill: QuoteExecution, price: Decimal, quantity: Decimal, record: Record) -> Lot:
        id = self._board.on_fill(fill, record) or FOREIGN + order_key(fill.isin, fill.order_id)
        lot = Lot(key, id, record.frame, record.at, price, original=quantity, whole=quantity, standing=quantity)
        level = _level(self._place(fill, record), fill.order_id, price)
        if earlier := self._names.lookup(level):
            lot.earlier = earlier.value
        self._names.put(level, Fact(key))
        self.core.ledger.fills.book(fill_of(id, fill, TradeKind.TRADE, price, quantity, record.at, record.frame))
        return lot

    def _confirm(self, key: str, fill: QuoteExecution, price: Decimal, quantity: Decimal, record: Record) -> None:
        """Any preliminary fill on its side will do if none fits better: a near miss must not double a position."""
        rest, lots = quantity, []
        for lot in self._unconfirmed(fill, same_leg=False):
            if rest:
                share = min(rest, lot.unconfirmed)
                lot.unconfirmed, rest = EXACT.subtract(lot.unconfirmed, share), EXACT.subtract(rest, share)
                lots.append(lot)
        if rest:  # its preliminary report was lost
            lots.append(self._open(key, fill, price, rest, record))
        for lot in reversed(lots):
            self._save(lot, fill, record)
        if lots:
            self._publish(fill_of(lots[0].id, fill, TradeKind.TRADE, price, quantity, record.at, record.frame))

    def _undo(self, fill: QuoteExecution, record: Record) -> None:
        undoing = self._undoing(fill, record)
        leg = f"{self._place(fill, record)} leg {fill.order_id} undone to"
        last = self._names.lookup(leg)
        self._names.put(leg, Fact("" if fill.filled is None else str(fill.filled)))
        if not undoing.lots:
            self._unknown(fill, record)
            return
        before = [(lot, lot.unconfirmed, lot.undone, lot.annulled) for lot in undoing.lots]
        undoing.apply(Decimal(last.value) if last and last.value else None)
        for lot, unconfirmed, undone, annulled in before:
            if (excess := EXACT.subtract(lot.standing, lot.left)) > 0:
                if lot.repriced and lot.left:
                    lot.repriced.pop(self._trade_name(lot, fill, excess, record), None)
                    self._reprice(lot, lot.left, fill, record)
                cancel = fill_of(lot.id, fill, TradeKind.CANCEL, lot.price, excess, record.at, record.frame)
                self._revise(lot, cancel, EXACT.subtract(unconfirmed, lot.unconfirmed))
            elif (lot.undone, lot.annulled) != (undone, annulled):
                self._lots.put(lot.key, lot)
        if undoing.doubt:
            self._doubt(fill, undoing.doubt, record)

    def _undoing(self, fill: QuoteExecution, record: Record) -> Undoing:
        """The lots that the report names, or else those of its leg and price, or else its leg's preliminary ones."""
        level = list(self._at_level(self._place(fill, record), fill.order_id, fill.price or ZERO))
        names = self._names_of(fill, record)
        named = list(filter(None, map(self._lot, names[::-1] if self._has_final_id(fill, record) else names[:1])))
        if fill.match_id:  # with no preliminary report, each trade of a match is a lot
            named += [lot for lot in level if lot.report.match_id == fill.match_id]
        if not named and (lot := self._named(fill, record)):
            named = [lot]
        preliminary = self._unconfirmed(fill, same_leg=True)
        at_price = [lot for lot in preliminary if lot.price == fill.price]
        at_price += [lot for lot in level if not (fill.match_id and lot.has_match_id)]
        lots = list(dict.fromkeys(named or at_price or preliminary))
        return Undoing(fill, lots, annuls=fill.exec_type != _CANCEL, named=bool(named))

    def _correct(self, fill: QuoteExecution, record: Record) -> None:
        lot = self._named(fill, record) or next(iter(self._unconfirmed(fill, same_leg=True)), None)
        if lot is None:
            self._unknown(fill, record)
            return
        price, quantity = fill.price or lot.price, (fill.quantity or ZERO).copy_abs()
        if lot.trades > 1 and 0 < quantity < lot.standing:  # of one trade among several
            if not any((each.quantity, each.price) == (quantity, price) for each in self._trades_in(lot)):
                name = self._trade_name(lot, fill, quantity, record)
                lot.repriced = lot.repriced | {name: [str(quantity), str(price)]}
                self._reprice(lot, lot.standing, fill, record)
        elif lot.standing:
            quantity, lot.repriced = quantity if quantity and lot.trades <= 1 else lot.standing, {}
            if (price, quantity) != (lot.price, lot.standing):
                self._revise(lot, fill_of(lot.id, fill, TradeKind.CORRECTION, price, quantity, record.at, record.frame))

    def _trade_name(self, lot: Lot, fill: QuoteExecution, quantity: Decimal, record: Record) -> str:
        """Which of a lot's trades a report is about: by its final ExecID, or else by its quantity."""
        if self._has_final_id(fill, record):
            return f"exec {fill.exec_id}"
        return next((name for name, (size, _) in lot.repriced.items() if Decimal(size) == quantity), f"of {quantity}")

    def _reprice(self, lot: Lot, quantity: Decimal, fill: QuoteExecution, record: Record) -> None:
        """Give a lot the average price of the `quantity` that will remain of it."""
        first = lot.first.price
        told = [(each.quantity, each.price) for each in self._trades_in(lot) if each.price != first]
        parts = [(Decimal(size), Decimal(price)) for size, price in lot.repriced.values()]
        price = average_price(quantity, first, parts + [part for part in told if part[0] not in dict(parts)])
        if price != lot.price:
            self._revise(lot, fill_of(lot.id, fill, TradeKind.CORRECTION, price, lot.standing, record.at, record.frame))
        self._lots.put(lot.key, lot)

    def _trades_in(self, lot: Lot) -> list[Allocation]:
        """Those of the matches that trade capture has cancelled or corrected something in."""
        return [trade for match in lot.changes for trade in self._allocations.of(match).values()]

    def on_trade_report(self, trade: OwnTrade) -> str | None:
        """Apply what trade capture says of a fill on a quote, and return the quote's id."""
        report, lot = trade.report, self._lot(trade.match)
        place = _place(trade.day, trade.market, report.isin, trade.entry.side)
        if lot is None:
            level = list(self._at_level(place, trade.entry.order_id, report.price))
            lot = level[0] if level else None
            fits = lot is not None and (not lot.has_match_id if report.match_id else len(level) == 1)
            if lot is None or not fits or lot.original < report.quantity:
                id = lot.id if lot else self._board.with_leg(trade.market, report.isin, trade.entry.order_id)
                trade.unapplied = id if trade.is_revision else None  # a trade's fill is still to come
                return id
            if report.match_id:  # a fill need not have one
                self._names.put(trade.match, Fact(lot.key))
        if trade.is_revision:
            lot.changes = lot.changes | {trade.match: str(change_in(self._allocations.of(trade.match).values()))}
            trades = self._trades_in(lot)
            for revision, _ in trade.revisions(lot.first, lot.fill, trades):
                self._revise(lot, revision)
                neighbours = self._at_level(place, trade.entry.order_id, report.price)
                if revision.kind is TradeKind.CANCEL and any(each.guessed and not each.changes for each in neighbours):
                    doubt = "may have been of the fill that trade capture now cancels, and both count"
                    self._doubt(lot.report, doubt, trade.record)
            if EXACT.add(lot.original, change_in(trades)) < 0:
                trade.unapplied = lot.id
            self._lots.put(lot.key, lot)
        return lot.id

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        for lot in [self._lots[key] for key in sorted(self._lots.open)] if new_day else ():
            text = f"quote {lot.id!r}: a preliminary fill of {lot.unconfirmed} was never made final; it still counts"
            self.core.warn(EventKind.UNRECONCILED, text, record)
            lot.unconfirmed = ZERO
            self._lots.put(lot.key, lot)

    def _revise(self, lot: Lot, revision: Fill, preliminary: Decimal = ZERO) -> None:
        before = lot.fill
        revision = replace(revision, ref_exec_id=before.exec_id)
        if revision.kind is TradeKind.CANCEL:
            self.core.ledger.fills.book(revision)
            lot.standing = EXACT.subtract(lot.standing, revision.quantity)
            if (final := EXACT.subtract(revision.quantity, preliminary)) > 0:
                self._publish(replace(revision, quantity=final))
        else:
            self.core.ledger.fills.book(revision, replaces=before)
            lot.whole = EXACT.add(lot.whole, EXACT.subtract(revision.quantity, lot.standing))
            lot.price, lot.standing = revision.price, revision.quantity
            if lot.open:
                lot.unconfirmed = min(lot.unconfirmed, lot.standing)
            else:
                self._publish(revision)
        self._lots.put(lot.key, lot)

    def _unconfirmed(self, fill: QuoteExecution, *, same_leg: bool) -> list[Lot]:
        """The preliminary fills that a report may be about, best fit first and then oldest first."""
        fits = []
        for lot in self._lots.open.values():
            first = lot.report
            if (first.market, first.isin, first.side) == (fill.market, fill.isin, fill.side):
                misses = (first.order_id != fill.order_id, lot.price != fill.price)
                if not (same_leg and misses[0]):
                    fits.append((misses, first.filled or ZERO, lot.key, lot))
        return [fit[-1] for fit in sorted(fits, key=lambda fit: fit[:-1])]

    def _save(self, lot: Lot, fill: QuoteExecution, record: Record) -> None:
        lot.trades += fill.exec_type == _RESTATED
        lot.has_match_id |= fill.match_id is not None
        for name in self._names_of(fill, record):
            self._names.put(name, Fact(lot.key))
        self._lots.put(lot.key, lot)

    def _names_of(self, fill: QuoteExecution, record: Record) -> list[str]:
        day = day_of(self.core, record)
        names = [match_key(day, fill.market, fill.isin, fill.side, fill.match_id)] if fill.match_id else []
        return [*names, f"{self._place(fill, record)} exec {fill.exec_id}"] if fill.exec_id else names

    def _place(self, fill: QuoteExecution, record: Record) -> str:
        return _place(day_of(self.core, record), fill.market, fill.isin, fill.side)

    def _named(self, fill: QuoteExecution, record: Record) -> Lot | None:
        return next(filter(None, map(self._lot, self._names_of(fill, record))), None)

    def _lot(self, name: str) -> Lot | None:
        known = self._names.lookup(name)
        return self._lots.lookup(known.value) if known else None

    def _at_level(self, place: str, order_id: str, price: Decimal) -> Iterator[Lot]:
        """The day's lots on a leg at a price, from the latest."""
        lot = self._lot(_level(place, order_id, price))
        while lot is not None:
            yield lot
            lot = self._lots.lookup(lot.earlier)

    def _doubt(self, fill: QuoteExecution, doubt: str, record: Record) -> None:
        text = f"an annulment or rollback on a quote in {fill.isin} {doubt}; check the position"
        self.core.warn(EventKind.UNRECONCILED, text, record)

    def _unknown(self, fill: QuoteExecution, record: Record) -> None:
        text = f"the venue changed a fill on a quote in {fill.isin} that we never saw; check the position"
        self.core.warn(EventKind.UNRECONCILED, text, record)

    def _publish(self, fill: Fill) -> None:
        data = (
            fill.id, fill.instrument, fill.side.wire, fill.kind.wire, str(fill.price), str(fill.quantity),
            fill.time.isoformat(), fill.exec_id, fill.match_id,
        )  # fmt: skip
        self.trades.add(data, fill._frame)
        self.core.signals.notify(self.trades)


def _undoes(fill: QuoteExecution) -> bool:
    """ExecRestatementReason is optional, and without it only a negative quantity shows an annulment."""
    annuls = fill.reason == ANNULLED or (fill.reason is None and (fill.quantity or ZERO) < 0)
    return fill.exec_type == _CANCEL or (fill.exec_type == _RESTATED and annuls)


def _place(day: date, market: str, isin: str, side: Side) -> str:
    return f"{day:%Y%m%d} {market} {isin} {side.wire}"


def _level(place: str, order_id: str, price: Decimal) -> str:
    return f"{place} leg {order_id} at {price.normalize(EXACT)}"


def _restore(cursor: int, data: Any, frame: bytes) -> Fill:
    id, isin, side, kind, price, quantity, time, exec_id, match_id = data
    return Fill(
        id, isin, Side.from_wire(side), TradeKind.from_wire(kind), Decimal(price), Decimal(quantity),
        datetime.fromisoformat(time), exec_id, match_id, None, False, cursor, "", frame,
    )  # fmt: skip
