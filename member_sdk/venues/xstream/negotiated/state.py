"""What the journal knows of a negotiated trade."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from member_sdk.fix.codes import Code, Side
from member_sdk.fix.message import Message
from member_sdk.journal.table import Dump
from member_sdk.trading.bilateral.trades import BilateralState, Deal
from member_sdk.venues.xstream.negotiated.messages import ReportSide, VenueReport

SUBMIT, ACCEPT, DECLINE = "negotiate", "accept", "decline"
"""The kinds of request. A withdrawal is a decline by the side that submitted."""
KINDS = frozenset({SUBMIT, ACCEPT, DECLINE})


class NegotiationStatus(Code):
    """The state of a negotiated trade."""

    ALLEGED = "alleged"
    """One party has reported it, and the other has not answered."""
    CONFIRMED = "confirmed"
    DECLINED = "declined"
    """It was declined, withdrawn or timed out. The venue does not say which."""
    CANCELLED = "cancelled"
    """It was confirmed, and the venue has since cancelled it."""
    LAPSED = "lapsed"
    """It was still alleged when its day ended."""


@dataclass(slots=True, weakref_slot=True, eq=False)
class TradeState(BilateralState):
    id: str
    side: Side | None
    """Ours. None for a cross, in which we have both."""
    submitted_by: str | None
    """Our trader, if it was this journal that submitted it."""
    frame: bytes
    """The venue's latest trade report, or the trade's ExecutionReport until one comes."""
    seen_at: float
    status: NegotiationStatus = NegotiationStatus.ALLEGED
    is_copy: bool = False
    cursor: int = 0

    @property
    def is_ours(self) -> bool:
        return bool(self.submitted_by)

    @property
    def deal(self) -> Deal:
        report = self.report
        return Deal(report.symbol, self.sides, report.quantity, report.price)

    @property
    def report(self) -> VenueReport:
        return VenueReport.read(Message(self.frame))

    @property
    def sides(self) -> tuple[Side, ...]:
        """Ours. A cross has both, even if the venue reports one at a time."""
        if self.side:
            return (self.side,)
        reported = tuple(entry.side for entry in self.report.sides)
        return reported if len(reported) == 2 else (Side.BUY, Side.SELL)

    @property
    def entry(self) -> ReportSide:
        """Our side of the report, or the first of a cross."""
        sides = self.report.sides
        return next((entry for entry in sides if entry.side == self.side), sides[0])

    def dump(self) -> Dump:
        side = self.side and self.side.wire
        return (side, self.submitted_by, self.seen_at, self.status.wire, self.is_copy, self.cursor), (self.frame,)

    @classmethod
    def restore(cls, id: str, stored: list[Any], frames: list[bytes]) -> TradeState:
        side, submitted_by, seen_at, status, is_copy, cursor = stored
        side = side and Side.from_wire(side)
        return cls(id, side, submitted_by, frames[0], seen_at, NegotiationStatus(status), is_copy, cursor)
