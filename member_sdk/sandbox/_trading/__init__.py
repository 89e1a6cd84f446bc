"""What the two trading venues share: matching by price and time, the trading day, and the controls for tests.

`Exchange` is the trading system and knows no FIX. A venue's `TradingGateway` stands in front of it, with one handler
for each message type that it supports and a `Reports` that words what happens to an order. To support another type,
write its handler in a module of its own and add it to `handlers`.
"""

from member_sdk.sandbox._trading.book import Book, Level
from member_sdk.sandbox._trading.exchange import Exchange
from member_sdk.sandbox._trading.gateway import Reports, TradingGateway, settlement_day
from member_sdk.sandbox._trading.liquidity import Liquidity, Number, ladder, positive
from member_sdk.sandbox._trading.orders import ZERO, Fill, Order, OrderRecord, Side, Status, Terms, TimeInForce
from member_sdk.sandbox._trading.outside import UNTOUCHED, OutsideBook
from member_sdk.sandbox._trading.requests import (
    Refusal,
    Unsupported,
    check_choices,
    check_lengths,
    read_date,
    read_price,
    read_quantity,
)
from member_sdk.sandbox._trading.sandbox import TradingSandbox
from member_sdk.sandbox._trading.trades import Item, Trade

__all__ = [
    "UNTOUCHED",
    "ZERO",
    "Book",
    "Exchange",
    "Fill",
    "Item",
    "Level",
    "Liquidity",
    "Number",
    "Order",
    "OrderRecord",
    "OutsideBook",
    "Refusal",
    "Reports",
    "Side",
    "Status",
    "Terms",
    "TimeInForce",
    "Trade",
    "TradingGateway",
    "TradingSandbox",
    "Unsupported",
    "check_choices",
    "check_lengths",
    "ladder",
    "positive",
    "read_date",
    "read_price",
    "read_quantity",
    "settlement_day",
]
