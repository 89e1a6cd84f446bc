"""A simulated CEESEG FIX gateway, with the Xetra markets of Vienna, Ljubljana, Prague, Budapest and Zagreb."""

from member_sdk.sandbox.ceeseg._instruments import Instrument
from member_sdk.sandbox.ceeseg._market_controls import BookRecord
from member_sdk.sandbox.ceeseg._off_book import OffBookRecord
from member_sdk.sandbox.ceeseg._quote_book import QuoteRecord
from member_sdk.sandbox.ceeseg._sandbox import CeesegSandbox
from member_sdk.sandbox.ceeseg._subscriptions import SubscriptionRecord
from member_sdk.sandbox.ceeseg._trades import TradeRecord

__all__ = [
    "BookRecord",
    "CeesegSandbox",
    "Instrument",
    "OffBookRecord",
    "QuoteRecord",
    "SubscriptionRecord",
    "TradeRecord",
]
