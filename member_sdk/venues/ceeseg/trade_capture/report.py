"""The trade report that a user reads."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from member_sdk.display import Displayed
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import FromFrame
from member_sdk.fix.values import moment
from member_sdk.venues.ceeseg.codes import Capacity, Market
from member_sdk.venues.ceeseg.trade_capture.messages import ReportSide, TradeType, VenueReport

_NO_SIDE = ReportSide.model_construct(side=Side.BUY)


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeReport(Displayed, FromFrame):
    """The venue's report of one trade, or of its cancellation or correction.

    A cancel or correction has the same `match_id` and `leg_id` as its trade.
    """

    _shown = ("time", "kind", "isin", "side", "quantity", "price", "fill_id")

    kind: TradeKind
    isin: str
    market: Market
    side: Side | None
    """Your firm's side of the trade. None in a public report."""
    price: Decimal
    quantity: Decimal
    time: datetime
    fill_id: str | None
    """The id under which `fills()` has the same trade, or None if it does not. Never book both."""
    trade_type: TradeType | None = field(repr=False)
    trade_date: date | None = field(repr=False)
    time_ns: int | None = field(repr=False)
    """Nanoseconds since the epoch."""
    report_id: str = field(repr=False)
    match_id: str | None = field(repr=False)
    leg_id: str | None = field(repr=False)
    """Distinguishes the trades that make up one fill."""
    tvtic: str | None = field(repr=False)
    order_id: str | None = field(repr=False)
    capacity: Capacity | None = field(repr=False)
    reference: str | None = field(repr=False)
    text: str | None = field(repr=False)
    currency: str | None = field(repr=False)
    value: Decimal | None = field(repr=False)
    """The value that the venue gives, which allows for percent prices, pool factors and exchange rates."""
    settlement_amount: Decimal | None = field(repr=False)
    settlement_date: date | None = field(repr=False)
    accrued_interest: Decimal | None = field(repr=False)
    phase: str | None = field(repr=False)
    algorithmic: bool | None = field(repr=False)
    cursor: int = field(repr=False, compare=False)
    _frame: bytes = field(repr=False, compare=False)


class Entry(NamedTuple):
    """A report as the journal has it: enough to select it without decoding its frame."""

    cursor: int
    frame: bytes
    market: str
    side: str | None
    scopes: str
    """The codes of the scopes in which it is new."""
    seen_in: str
    """Those of the scopes that have brought it before."""
    fill_id: str | None
    received_at: float

    @classmethod
    def restore(cls, cursor: int, data: Any, frame: bytes) -> Entry:
        return cls(cursor, frame, *data)

    def is_new_in(self, scopes: frozenset[str]) -> bool:
        return scopes.isdisjoint(self.seen_in) and not scopes.isdisjoint(self.scopes)

    def report(self) -> TradeReport:
        report = VenueReport.from_frame(self.frame)
        ours = next((entry for entry in report.sides if entry.side.wire == self.side), None)
        details, shared = ours or _NO_SIDE, ours or next(iter(report.sides), _NO_SIDE)
        return TradeReport(
            kind=report.kind or TradeKind.TRADE,
            isin=report.isin,
            market=Market.from_wire(self.market),
            side=ours.side if ours else None,
            price=report.price,
            quantity=report.quantity.copy_abs(),
            time=report.time or moment(self.received_at),
            fill_id=self.fill_id,
            trade_type=report.trade_type,
            trade_date=report.trade_date,
            time_ns=report.time_ns,
            report_id=report.report_id,
            match_id=report.match_id,
            leg_id=report.leg_id,
            tvtic=report.tvtic,
            order_id=details.order_id if details.is_visible else None,
            capacity=details.capacity,
            reference=details.reference,
            text=details.text,
            currency=shared.currency,
            value=shared.value,
            settlement_amount=details.settlement_amount,
            settlement_date=report.settlement_date,
            accrued_interest=shared.accrued_interest,
            phase=shared.phase,
            algorithmic=None if report.algorithmic is None else bool(report.algorithmic),
            cursor=self.cursor,
            _frame=self.frame,
        )
