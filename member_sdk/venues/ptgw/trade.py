"""A report on the feed."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

import simplefix

from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.venues.ptgw.messages import TradeCaptureReport


@dataclass(frozen=True, slots=True)
class FeedTrade:
    """One side of a trade, or its cancellation or correction. Both sides share `trade_id`."""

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
    instrument_id: str | None = field(repr=False)
    """The exchange's own id for the instrument."""
    market: str | None = field(repr=False)
    order_id: str | None = field(repr=False)
    client_order_id: str | None = field(repr=False)
    account: str | None = field(repr=False)
    settlement_date: date | None = field(repr=False)
    partition: str | None = field(repr=False)
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False, compare=False)

    @property
    def message(self) -> simplefix.FixMessage:
        return to_simplefix(self._frame)


def restore_trade(cursor: int, data: None, frame: bytes) -> FeedTrade:
    return FeedTrade(**TradeCaptureReport.decode(Message(frame)).__dict__, cursor=cursor, _frame=frame)
