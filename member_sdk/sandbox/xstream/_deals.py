"""Privately negotiated trades, as the venue keeps them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, TypeAlias

State: TypeAlias = Literal["alleged", "confirmed", "declined", "withdrawn", "timed_out", "busted"]

# The counterparty that the sandbox's user plays. It has no session.
OUTSIDE_FIRM, OUTSIDE_TRADER = "OUTSIDE", "OUTSIDER"

_BUY = "1"


@dataclass(slots=True, kw_only=True)
class Party:
    """One side of a deal."""

    member: str
    """The session; empty for the outsider."""
    firm: str
    trader: str
    side: str
    """Side(54)."""
    account: str | None = None
    account_type: str | None = None
    investor: str | None = None
    report_id: str = ""
    """The venue's TradeReportID for this side, which lasts as long as the deal."""
    own_report_id: str | None = None
    """That of the latest report which this side sent."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NegotiatedTrade:
    """A snapshot of a negotiated trade, from the venue's own records."""

    exec_id: str
    state: State
    symbol: str
    price: Decimal
    quantity: Decimal
    buyer: str
    """The buyer's SenderCompID, or `"OUTSIDE"`. `seller` and `initiator` have the same form."""
    seller: str
    initiator: str
    cross: bool
    match_id: str | None
    """TrdMatchID(880), once it is confirmed."""


@dataclass(slots=True, kw_only=True)
class Deal:
    symbol: str
    price: Decimal
    quantity: Decimal
    day: date
    initiator: Party
    counterparty: Party
    cross: bool = False
    exec_id: str = ""
    state: State = "alleged"
    trade: int | None = None
    executions: str | None = None
    """Whether ExecutionReports come "before" or "after" the trade's TradeCaptureReports; by default none do."""

    @property
    def is_new(self) -> bool:
        """Whether it is in the state in which its parties first hear of it."""
        return self.state == ("confirmed" if self.cross else "alleged")

    @property
    def buyer(self) -> Party:
        return self.initiator if self.initiator.side == _BUY else self.counterparty

    @property
    def seller(self) -> Party:
        return self.facing(self.buyer)

    def facing(self, party: Party) -> Party:
        return self.counterparty if party is self.initiator else self.initiator

    def record(self) -> NegotiatedTrade:
        return NegotiatedTrade(
            exec_id=self.exec_id,
            state=self.state,
            symbol=self.symbol,
            price=self.price,
            quantity=self.quantity,
            buyer=self.buyer.member or OUTSIDE_FIRM,
            seller=self.seller.member or OUTSIDE_FIRM,
            initiator=self.initiator.member or OUTSIDE_FIRM,
            cross=self.cross,
            match_id=None if self.trade is None else str(self.trade),
        )


def outsider(side: str) -> Party:
    return Party(member="", firm=OUTSIDE_FIRM, trader=OUTSIDE_TRADER, side=side)


def opposite(side: str) -> str:
    return "2" if side == _BUY else _BUY
