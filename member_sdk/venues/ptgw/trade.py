"""A report on the feed."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import simplefix

from member_sdk.display import Displayed
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.venues.ptgw import codes
from member_sdk.venues.ptgw.details import read_details
from member_sdk.venues.ptgw.messages import Essentials, Party

Link = tuple[str, str | None, str | None]
"""How the feed has placed a report that is not simply a new trade: its ExecType, its reference and its original."""

_ESSENTIALS = frozenset(Essentials.model_fields)


@dataclass(frozen=True, repr=False)
class FeedTrade(Displayed):
    """One side of a trade, or its cancellation or correction. Both sides share `trade_id`.

    A field is None if the venue left it out or the client cannot read it. Fields are decoded when you first use them.
    """

    report_id: str
    trade_id: str
    kind: TradeKind
    ref_report_id: str | None
    """For a cancel or a correction, the report that it is about."""
    side: Side | None
    isin: str | None
    price: Decimal
    quantity: Decimal
    time: datetime | None
    """When the trade, the cancel or the correction happened."""
    cursor: int
    """The report's position in the feed, for `trades(after=...)`. It is 0 in a query's results."""
    original_report_id: str | None
    """The id of this side's first report, which is its key in `book`. None if `kind` is an unknown code."""
    traded_at: datetime | None
    """When the original trade was made, even if this report is a cancel or a correction."""
    settlement_date: date | None
    tvtic: str | None
    """The trading venue transaction identification code. It is text, because a float cannot hold all its digits."""
    link_id: str | None
    """An id that all the trades of one transaction share, such as those of an auction."""
    exec_id: str | None
    """The ExecID of the fill on the trading gateway."""
    order_id: str | None
    client_order_id: str | None
    """Your id for the order, the quote or the RFQ."""
    account: str | None
    account_type: codes.AccountType | None
    capacity: codes.Capacity | None
    contra_capacity: str | None

    market: str | None
    """The MIC."""
    instrument_id: str | None
    """The exchange's own id for the instrument."""
    security_type: str | None
    segment: str | None
    underlying: str | None
    issuer: str | None
    issue_date: date | None
    maturity_date: date | None
    price_type: codes.PriceType
    par_price: Decimal | None
    implied_yield: Decimal | None
    """A bond's yield, as a fraction: 0.05 is 5%."""
    price_conditions: tuple[codes.PriceCondition, ...]

    firm: str | None
    trader_group: str | None
    trader: str | None
    clearing_member: str | None
    counterparty: str | None
    """The CCP if the trade is `cleared`, else the other firm."""
    client: int | codes.ReservedCode | None
    """The client's short code. `decision_maker` and `executor` are short codes too.

    A reserved code that is not valid for its role is None here. You can still find it in `parties`.
    """
    decision_maker: int | codes.ReservedCode | None
    executor: int | codes.ReservedCode | None
    parties: tuple[Party, ...]
    cleared: bool | None
    novated: bool | None

    trade_type: codes.TradeType | None
    match_type: codes.MatchType | None
    phase: codes.Phase | None
    liquidity: codes.Liquidity | None
    order_category: codes.OrderCategory | None
    cross_id: str | None
    cross_type: codes.CrossType | None
    contra_book: codes.ContraBook | None
    algorithmic: bool
    direct_access: bool
    order_attributes: tuple[str, ...]
    """The OrderAttributeType values that are set. The venue has reserved their meaning."""

    waivers: tuple[codes.Waiver, ...]
    deferrals: tuple[codes.Deferral, ...]
    publication: codes.Publication
    delay_mode: codes.DelayMode | None
    publish_at: datetime | None
    """When the venue plans to publish the trade, if it gave a time."""
    publish_on: date | None
    """The day on which the venue plans to publish the trade. `delay_mode` says when on that day."""

    report_type: codes.ReportType | None
    transaction_type: codes.TransactionType | None
    match_status: codes.MatchStatus | None
    handling: codes.Handling | None
    partition: str | None
    sequence: int | None
    """The report's number within its partition and day."""

    _shown = ("time", "report_id", "trade_id", "kind", "isin", "side", "quantity", "price")

    def __repr__(self) -> str:
        terms = f"{self.kind} {self.trade_id}, {self.side} {self.quantity} {self.isin} @ {self.price}"
        return f"<FeedTrade {self.report_id!r}: {terms}>"

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(frame_of(self))

    if not TYPE_CHECKING:  # or a type checker would pass any misspelt name

        def __getattr__(self, name: str) -> Any:
            known = self.__dict__
            if name in _ESSENTIALS:
                essentials = Essentials.from_frame(known["_frame"]).__dict__
                known.update(essentials | known)
            elif name == "original_report_id":
                known[name] = self.report_id if self.kind is TradeKind.TRADE else self.ref_report_id
            elif name in self.__dataclass_fields__:
                known.update(read_details(Message(known["_frame"])))
            else:
                raise AttributeError(f"'FeedTrade' object has no attribute {name!r}", name=name, obj=self)
            return known[name]


def restore_trade(cursor: int, link: Link | None, frame: bytes) -> FeedTrade:
    """The frame must have its `Essentials`."""
    trade = object.__new__(FeedTrade)
    known: dict[str, Any] = trade.__dict__
    known["cursor"], known["_frame"] = cursor, frame
    if link is not None:
        known.update(kind=TradeKind.from_wire(link[0]), ref_report_id=link[1], original_report_id=link[2], _linked=True)
    return trade


def is_linked(trade: FeedTrade) -> bool:
    """Whether it is anything but a new trade, told without decoding it."""
    return "_linked" in trade.__dict__


def frame_of(trade: FeedTrade) -> bytes:
    frame: bytes = trade.__dict__["_frame"]
    return frame
