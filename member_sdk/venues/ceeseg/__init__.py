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
from member_sdk.venues.ceeseg.off_book.api import OffBook
from member_sdk.venues.ceeseg.off_book.crosses import CrossRequest
from member_sdk.venues.ceeseg.off_book.state import OffBookStatus
from member_sdk.venues.ceeseg.off_book.trade import OffBookTrade
from member_sdk.venues.ceeseg.quotes.api import Quotes
from member_sdk.venues.ceeseg.quotes.messages import QuoteType, RequestedSide
from member_sdk.venues.ceeseg.quotes.quote import MassQuoteResult, Quote
from member_sdk.venues.ceeseg.quotes.requests import QuoteRequest
from member_sdk.venues.ceeseg.quotes.state import QuoteStatus
from member_sdk.venues.ceeseg.quotes.terms import QuoteTerms
from member_sdk.venues.ceeseg.session_types import SessionType
from member_sdk.venues.ceeseg.trade_capture.api import TradeCapture
from member_sdk.venues.ceeseg.trade_capture.messages import TradeScope, TradeType
from member_sdk.venues.ceeseg.trade_capture.report import TradeReport
from member_sdk.venues.ceeseg.trade_capture.subscription import TradeSubscription

__all__ = [
    "Actor",
    "Book",
    "Capacity",
    "CrossRequest",
    "Instrument",
    "InstrumentStatus",
    "Instruments",
    "LastTrade",
    "Level",
    "Market",
    "MarketData",
    "MassQuoteResult",
    "News",
    "NewsCategory",
    "OffBook",
    "OffBookStatus",
    "OffBookTrade",
    "PriceType",
    "Product",
    "Quote",
    "QuoteRequest",
    "QuoteStatus",
    "QuoteTerms",
    "QuoteType",
    "Quotes",
    "RequestedSide",
    "Restriction",
    "SessionType",
    "Subscription",
    "TradeCapture",
    "TradeReport",
    "TradeScope",
    "TradeSubscription",
    "TradeType",
    "TradingModel",
    "TradingStatus",
]
