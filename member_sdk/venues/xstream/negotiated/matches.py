"""One trade, told by an ExecutionReport, by a TradeCaptureReport or by both, in either order.

The specification lets either message tell of a negotiated trade, of a trade from the book and of a bust. The two are
paired by TradeMatchID, or by their terms where one leaves it out, so that each trade and each bust is booked once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice, takewhile
from typing import ClassVar

from member_sdk.client.state import State
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Dump, Fact, Table
from member_sdk.trading.messages import ExecutionReport
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import DIRECTIONS, Fill, OrderState
from member_sdk.venues.xstream.negotiated.messages import VenueReport, is_negotiated_fill

_NEARBY = 4096
"""How many of the latest fills can hold the twin of a trade report. The venue sends the two together."""
_LONGEST_BUST_DELAY = timedelta(days=14)
_STEP = 128


@dataclass(slots=True, weakref_slot=True)
class _Reported:
    """A match id that a trade report has given. It stays in memory for its day."""

    at: float
    open: bool = True
    alias: ClassVar[None] = None

    def dump(self) -> Dump:
        return (self.at, self.open), ()


class Matches:
    def __init__(self, state: State, orders: Orders) -> None:
        self._state, self._orders = state, orders
        self._reported = Table(state.journal, "reported_matches", lambda id, stored, frames: _Reported(*stored))
        self._facts: Table[Fact[str]] = Table(state.journal, "match_facts", Fact.restore)

    def is_reported(self, match_id: str | None) -> bool:
        return match_id in self._reported.open

    def watch(self, match_id: str | None, record: Record) -> None:
        """Remember for the rest of the day that a trade report has given this match id."""
        reported = self._reported
        for id, row in list(takewhile(lambda item: self._is_old(item[1], record), reported.open.items())):
            row.open = False
            reported.put(id, row)
        if match_id is not None and match_id not in reported.open:
            reported.put(match_id, _Reported(record.at))

    def _is_old(self, row: _Reported, record: Record) -> bool:
        return self._state.is_earlier_day(row.at, record.at)

    # A trade report that comes second.

    def twin(self, report: VenueReport, side: Side, *, is_copy: bool) -> Fill | None:
        """The fill of an order that tells of the same trade as a confirmation, or a bust that came ahead of both."""
        for fill in islice(self._newest_first(), _NEARBY):
            if not (_is_alike(fill, report, side) and _is_same_day(fill, report)) or (fill.is_copy and not is_copy):
                continue
            if fill.match_id and report.match_id:
                fits = fill.match_id == report.match_id
            else:
                fits = _shares_exec_id(fill, report) or (_is_negotiated(fill) and _has_terms(fill, report))
            if fits and fill.id in self._orders.table and self._facts.lookup(f"paired {fill.cursor}") is None:
                return fill
        return None

    def pair(self, trade_id: str, side: Side, cursor: int = 0) -> None:
        """Record that one side of a negotiated trade is booked as the fill of an order."""
        self._facts.put(_side_of(trade_id, side), Fact(""))
        if cursor:
            self._facts.put(f"paired {cursor}", Fact(trade_id))

    def is_paired(self, trade_id: str, side: Side) -> bool:
        return self._facts.lookup(_side_of(trade_id, side)) is not None

    def note_book_trade(self, report: VenueReport) -> None:
        """Its bust may give only the id of this report."""
        if report.match_id:
            self._facts.put(f"report {report.symbol} {report.report_id}", Fact(report.match_id))

    def bust(
        self, report: VenueReport, side: Side, record: Record, *, match_id: str | None = None, trade_id: str = ""
    ) -> bool:
        """Undo the fill of an order that a trade report cancels. Return False if there is no such fill yet."""
        ids = (id for id in (report.ref_report_id, report.report_id) if id)
        earlier = next(filter(None, (self._facts.lookup(f"report {report.symbol} {id}") for id in ids)), None)
        match_id = report.match_id or match_id or (earlier.value if earlier else None)
        oldest = (report.time or record.time) - _LONGEST_BUST_DELAY
        for count, fill in enumerate(self._newest_first()):
            if count > _NEARBY and fill.time < oldest:
                break
            if fill.kind is not TradeKind.TRADE or not _is_alike(fill, report, side):
                continue
            if fill.match_id and match_id:  # which another day's trade may have had too
                fits = fill.match_id == match_id and (_has_terms(fill, report) or _is_same_day(fill, report))
            else:
                is_paired = self._facts.lookup(f"paired {fill.cursor}") == Fact(trade_id)
                fits = is_paired or (_shares_exec_id(fill, report) and _has_terms(fill, report))
            if fits and (order := self._orders.table.lookup(fill.id)):
                self._undo(order, fill, report.time or record.time, report.exec_id, record.frame)
                return True
        self.expect_undone(report.symbol, match_id, side, record)
        return False

    # An ExecutionReport that comes second.

    def expect_undone(self, symbol: str, match_id: str | None, side: Side, record: Record) -> None:
        """Keep a trade report's bust for a fill that may yet come."""
        if match_id is not None:
            self.watch(match_id, record)
            self._facts.put(_undone(symbol, match_id, side), Fact(record.frame.decode("latin-1")))

    def undo_if_busted(self, order: OrderState, report: ExecutionReport) -> None:
        """Undo a fill that has come after the trade report of its bust."""
        if report.match_id not in self._reported.open:
            return
        if (known := self._facts.lookup(_undone(order.instrument, report.match_id, order.side))) is None:
            return
        frame = known.value.encode("latin-1")
        bust, fills = VenueReport.from_frame(frame), reversed(self._orders.fills.of(order))
        fill = next((each for each in fills if each.kind is TradeKind.TRADE and each.match_id == report.match_id), None)
        if fill is not None and (_has_terms(fill, bust) or _is_same_day(fill, bust)):
            self._undo(order, fill, bust.time or fill.time, bust.exec_id, frame)

    def _undo(self, order: OrderState, fill: Fill, time: datetime, exec_id: str | None, frame: bytes) -> None:
        left = fill.quantity
        for later in self._orders.fills.of(order):
            is_same = (later.ref_exec_id, later.match_id) == (fill.exec_id, fill.match_id)
            if later.cursor > fill.cursor and later.kind is TradeKind.CANCEL and is_same:
                left = EXACT.subtract(left, later.quantity)
        if left > 0:
            standing = replace(fill, quantity=left, is_copy=order.is_copy)
            undone = replace(
                standing, kind=TradeKind.CANCEL, time=time, exec_id=exec_id, ref_exec_id=fill.exec_id, _key="",
                _frame=frame,
            )  # fmt: skip
            self._orders.revise(order, undone, standing)

    def _newest_first(self) -> Iterator[Fill]:
        series = self._orders.fills.series
        for end in range(series.last, 0, -_STEP):
            after = max(end - _STEP, 0)
            fills: list[Fill] = []
            while after < end:
                page, after = series.read(after)
                fills += page
            yield from (fill for fill in reversed(fills) if fill.cursor <= end)
            if end <= series.pruned:
                return


def _side_of(trade_id: str, side: Side) -> str:
    return f"side {DIRECTIONS.get(side)} {trade_id}"


def _undone(symbol: str, match_id: str, side: Side) -> str:
    return f"undone {symbol} {match_id} {DIRECTIONS.get(side)}"


def _is_alike(fill: Fill, report: VenueReport, side: Side) -> bool:
    return fill.instrument == report.symbol and DIRECTIONS.get(fill.side) == DIRECTIONS.get(side)


def _has_terms(fill: Fill, report: VenueReport) -> bool:
    return (fill.price, fill.quantity) == (report.price, report.quantity.copy_abs())


def _shares_exec_id(fill: Fill, report: VenueReport) -> bool:
    return fill.exec_id is not None and fill.exec_id == report.exec_id


def _is_same_day(fill: Fill, report: VenueReport) -> bool:
    """With no time in the report, only equal terms show that a match id is not another day's."""
    return _has_terms(fill, report) if report.time is None else fill.time.date() == report.time.date()


def _is_negotiated(fill: Fill) -> bool:
    return is_negotiated_fill(Message(fill._frame))
