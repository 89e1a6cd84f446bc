"""What the journal knows of one booked fill on a quote."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, ClassVar

from member_sdk.fix.codes import TradeKind
from member_sdk.fix.values import EXACT, moment
from member_sdk.journal.table import Dump
from member_sdk.trading.state import ZERO, Fill
from member_sdk.venues.ceeseg.quotes.messages import QuoteExecution


@dataclass(slots=True, weakref_slot=True, eq=False)
class QuoteFill:
    key: str
    id: str
    """Its quote's."""
    report: QuoteExecution
    """The one that first told of it, decoded from `frame`."""
    frame: bytes
    received_at: float
    price: Decimal
    original: Decimal
    whole: Decimal
    """The quantity after corrections, and before cancels."""
    standing: Decimal
    """What counts in the position."""
    unconfirmed: Decimal = ZERO
    undone: Decimal = ZERO
    """By ExecutionReports. Trade reports may have told of the same cancels."""
    trades: int = 0
    """How many final reports have confirmed it."""
    has_match_id: bool = False
    changes: dict[str, str] = field(default_factory=dict)
    """For each match in it, what trade reports have changed its quantity by."""
    earlier: str = ""
    """The key of the fill before it on its leg and at its price."""
    guessed: bool = False
    """Whether it was undone by a report that could have meant another fill."""
    annulled: Decimal = ZERO
    """The part of `undone` that annulments have told of, and no rollback yet."""
    repriced: dict[str, list[str]] = field(default_factory=dict)
    """The quantity and the price of each of its trades that an ExecutionReport has corrected by itself."""
    alias: ClassVar[None] = None

    @property
    def open(self) -> bool:
        return self.unconfirmed > 0

    @property
    def left(self) -> Decimal:
        """What ExecutionReports have yet to undo."""
        return EXACT.subtract(self.whole, self.undone)

    @property
    def current(self) -> Fill:
        """As it now stands."""
        return fill_of(self.id, self.report, TradeKind.TRADE, self.price, self.standing, self.received_at, self.frame)

    @property
    def first(self) -> Fill:
        """As it was made."""
        return replace(self.current, price=self.report.price or self.price, quantity=self.original)

    def dump(self) -> Dump:
        amounts = (self.price, self.original, self.whole, self.standing, self.unconfirmed, self.undone)
        stored = (self.id, self.received_at, list(map(str, amounts)), self.trades, self.has_match_id, self.changes)
        return (*stored, self.earlier, self.guessed, str(self.annulled), self.repriced), (self.frame,)

    @classmethod
    def restore(cls, key: str, stored: list[Any], frames: list[bytes]) -> QuoteFill:
        id, received_at, amounts, *rest = stored
        price, original, whole, standing, unconfirmed, undone = map(Decimal, amounts)
        first = QuoteExecution.from_frame(frames[0]), frames[0]
        fill = cls(key, id, *first, received_at, price, original, whole, standing, unconfirmed, undone, *rest)
        fill.annulled = Decimal(fill.annulled)
        return fill


def fill_of(
    id: str, report: QuoteExecution, kind: TradeKind, price: Decimal, quantity: Decimal, at: float, frame: bytes
) -> Fill:
    time = report.time or moment(at)
    return Fill(
        id, report.isin, report.side, kind, price, quantity, time, report.exec_id, report.match_id, None, False, 0, "",
        frame,
    )  # fmt: skip
