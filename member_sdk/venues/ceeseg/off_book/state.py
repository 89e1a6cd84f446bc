"""What the journal knows of an off-book trade."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from member_sdk.client.request import Request
from member_sdk.fix.codes import Code, Side
from member_sdk.journal.table import Dump
from member_sdk.trading.bilateral.trades import BilateralState, Deal
from member_sdk.venues.ceeseg.trade_capture.messages import VenueReport

REPORT, ACCEPT, REVERSE = "report_trade", "accept_trade", "reverse_trade"
"""The kinds of request."""


def is_withdrawal(request: Request) -> bool:
    """Whether it is the kill switch's, and so not meant for a trade that the counterparty has accepted."""
    return request.kind == REVERSE and bool(request.detail)


class OffBookStatus(Code):
    """The state of an OTC or block trade."""

    ALLEGED = "alleged"
    """One party has reported it, and the other has not accepted it."""
    CONFIRMED = "confirmed"
    REVERSED = "reversed"
    """It was withdrawn before it was confirmed, or reversed afterwards."""
    REJECTED = "rejected"
    """The venue refused your report after the call had returned, or you resolved the trade as never made."""
    LAPSED = "lapsed"
    """It was still alleged when its day ended."""


@dataclass(slots=True, weakref_slot=True, eq=False)
class TradeState(BilateralState):
    id: str
    side: Side
    market: str
    price: Decimal
    quantity: Decimal
    reported_by_us: bool
    first: bytes
    """Our report, or else the venue's first."""
    frame: bytes = b""
    status: OffBookStatus = OffBookStatus.ALLEGED
    match_id: str | None = None
    cursor: int = 0
    acceptance: bytes = b""
    """Ours, which states our side as an allegation does not."""

    @property
    def is_ours(self) -> bool:
        return self.reported_by_us

    @property
    def deal(self) -> Deal:
        terms = self.terms
        currency = next(filter(None, (side.currency for side in terms.sides)), None)
        return Deal(terms.isin, (self.side,), self.quantity, self.price, self.market, currency)

    @property
    def terms(self) -> VenueReport:
        return VenueReport.from_frame(self.first)

    def dump(self) -> Dump:
        return (
            self.side.wire, self.market, str(self.price), str(self.quantity), self.is_ours, self.status.wire,
            self.match_id, self.cursor,
        ), (self.first, self.frame, self.acceptance)  # fmt: skip

    @classmethod
    def restore(cls, id: str, stored: list[Any], frames: list[bytes]) -> TradeState:
        side, market, price, quantity, is_ours, status, match_id, cursor = stored
        return cls(
            id, Side.from_wire(side), market, Decimal(price), Decimal(quantity), is_ours, frames[0], frames[1],
            OffBookStatus(status), match_id, cursor, frames[2],
        )  # fmt: skip
