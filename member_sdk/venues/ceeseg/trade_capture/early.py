"""Cancels and corrections that trade capture has told ahead of their fill. Each waits for it until the day ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, ClassVar

from member_sdk.client.events import EventKind
from member_sdk.client.state import NumbersReset, State
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.message import Message
from member_sdk.journal.records import Record
from member_sdk.journal.table import Dump, Table
from member_sdk.venues.ceeseg.trade_capture.mapping import OwnTrade
from member_sdk.venues.ceeseg.trade_capture.messages import VenueReport

_EXECUTION_REPORT = "8"


@dataclass(slots=True, weakref_slot=True, eq=False)
class _Waiting:
    frame: bytes
    order_id: str
    side: str
    day: str
    market: str
    kind: str
    open: bool = True
    alias: ClassVar[None] = None

    def dump(self) -> Dump:
        return (self.order_id, self.side, self.day, self.market, self.kind, self.open), (self.frame,)

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> _Waiting:
        return cls(frames[0], *stored)

    def trade(self, now: Record) -> OwnTrade:
        message = Message(self.frame)
        report, record = VenueReport.decode(message), replace(now, frame=self.frame, parsed=message)
        entry = next(entry for entry in report.sides if entry.side.wire == self.side)
        return OwnTrade(report, entry, record, date.fromisoformat(self.day), self.market, TradeKind(self.kind))


class EarlyRevisions:
    def __init__(self, state: State, apply: Callable[[OwnTrade], object]) -> None:
        self._table = Table(state.journal, "trade_revisions", _Waiting.restore)
        self._state, self._apply = state, apply
        state.on_message_as(_EXECUTION_REPORT, id, self._retry, last=True)
        state.on(NumbersReset, self._on_reset)

    def add(self, trade: OwnTrade) -> None:
        text = f"{trade.unapplied!r}: the venue's {trade.kind} of a trade fits none of its fills; check the position"
        self._state.warn(EventKind.UNRECONCILED, text, trade.record)
        if trade.report.match_id is not None:  # or it could be taken for the cancel of a later trade
            entry, day, kind = trade.entry, trade.day.isoformat(), str(trade.kind)
            waiting = _Waiting(trade.record.frame, entry.order_id, entry.side.wire, day, trade.market, kind)
            self._table.put(f"{trade.match} {kind}", waiting)

    def _retry(self, _: object, record: Record) -> None:
        """An ExecutionReport has been booked, which may be the fill that some are waiting for."""
        for key, waiting in sorted(self._table.open.items()) if self._table.open else ():
            if f"\x0137={waiting.order_id}\x01".encode() in record.frame:
                trade = waiting.trade(record)
                if f"\x01880={trade.report.match_id}\x01".encode() in record.frame:
                    self._apply(trade)
                    self._end(key)

    def _on_reset(self, event: NumbersReset) -> None:
        for key in sorted(self._table.open) if event.new_day else ():
            self._end(key)

    def _end(self, key: str) -> None:
        waiting = self._table[key]
        waiting.open = False
        self._table.put(key, waiting)
