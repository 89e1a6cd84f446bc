"""What the two trading venues share: matching by price and time, the trading day, and the controls for tests.

`Exchange` is the trading system and knows no FIX. A venue's `TradingGateway` stands in front of it, with one handler
for each message type that it supports and a `Reports` that words what happens to an order. To support another type,
write its handler in a module of its own and add it to `handlers`.
"""

from member_sdk.sandbox._trading.exchange import Exchange
from member_sdk.sandbox._trading.gateway import Reports, TradingGateway, settlement_day
from member_sdk.sandbox._trading.liquidity import Liquidity, ladder
from member_sdk.sandbox._trading.orders import Fill, Order, OrderRecord, Side, Status, Terms, TimeInForce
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

__all__ = [
    "Exchange",
    "Fill",
    "Liquidity",
    "Order",
    "OrderRecord",
    "Refusal",
    "Reports",
    "Side",
    "Status",
    "Terms",
    "TimeInForce",
    "TradingGateway",
    "TradingSandbox",
    "Unsupported",
    "check_choices",
    "check_lengths",
    "ladder",
    "read_date",
    "read_price",
    "read_quantity",
    "settlement_day",
]
