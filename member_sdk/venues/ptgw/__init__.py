"""Borsa Italiana's post trade gateway: its codes and result types."""

from member_sdk.venues.ptgw.book import Book
from member_sdk.venues.ptgw.codes import (
    AccountType,
    Capacity,
    ContraBook,
    CrossType,
    Deferral,
    DelayMode,
    Handling,
    Liquidity,
    MatchStatus,
    MatchType,
    OrderCategory,
    PartyQualifier,
    PartyRole,
    PartySource,
    Phase,
    PriceCondition,
    PriceType,
    Publication,
    ReportType,
    ReservedCode,
    TradeType,
    TransactionType,
    Waiver,
)
from member_sdk.venues.ptgw.details import decode_trade_id
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.messages import Party
from member_sdk.venues.ptgw.reconciliation import Reconciliation
from member_sdk.venues.ptgw.trade import FeedTrade

__all__ = [
    "AccountType",
    "Book",
    "Capacity",
    "ContraBook",
    "CrossType",
    "Deferral",
    "DelayMode",
    "FeedIncomplete",
    "FeedTrade",
    "Handling",
    "Liquidity",
    "MatchStatus",
    "MatchType",
    "OrderCategory",
    "Party",
    "PartyQualifier",
    "PartyRole",
    "PartySource",
    "Phase",
    "PriceCondition",
    "PriceType",
    "Publication",
    "Reconciliation",
    "ReportType",
    "ReservedCode",
    "TradeType",
    "TransactionType",
    "Waiver",
    "decode_trade_id",
]
