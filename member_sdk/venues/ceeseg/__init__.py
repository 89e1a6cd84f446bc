"""CEESEG FIX, for Vienna and its partner markets: its own codes and results."""

from member_sdk.venues.ceeseg.codes import Actor, Capacity, Market, Restriction
from member_sdk.venues.ceeseg.data.book import Book, LastTrade, Level
from member_sdk.venues.ceeseg.data.codes import PriceType, Product, TradingModel, TradingStatus
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.instruments import Instruments
from member_sdk.venues.ceeseg.data.market_data import MarketData
from member_sdk.venues.ceeseg.data.status import InstrumentStatus
from member_sdk.venues.ceeseg.data.subscription import Subscription
from member_sdk.venues.ceeseg.news import News, NewsCategory
from member_sdk.venues.ceeseg.session_types import SessionType

__all__ = [
    "Actor",
    "Book",
    "Capacity",
    "Instrument",
    "InstrumentStatus",
    "Instruments",
    "LastTrade",
    "Level",
    "Market",
    "MarketData",
    "News",
    "NewsCategory",
    "PriceType",
    "Product",
    "Restriction",
    "SessionType",
    "Subscription",
    "TradingModel",
    "TradingStatus",
]
