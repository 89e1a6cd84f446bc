"""ISE OBOE: MiFID II reports of trades off the order book. Its codes, its result types and its market model."""

from member_sdk.venues.oboe.calendar import TradingCalendar
from member_sdk.venues.oboe.codes import (
    Capacity,
    CounterpartyType,
    Deferral,
    Flag,
    Market,
    SecurityKind,
    Severity,
    TradeStatus,
    Waiver,
)
from member_sdk.venues.oboe.market_model import Prediction, Security
from member_sdk.venues.oboe.notices import Notice
from member_sdk.venues.oboe.trade import ReportedTrade

__all__ = [
    "Capacity",
    "CounterpartyType",
    "Deferral",
    "Flag",
    "Market",
    "Notice",
    "Prediction",
    "ReportedTrade",
    "Security",
    "SecurityKind",
    "Severity",
    "TradeStatus",
    "TradingCalendar",
    "Waiver",
]
