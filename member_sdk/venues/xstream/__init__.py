"""Nasdaq X-stream, as the Dhaka Stock Exchange runs it: its own codes and results."""

from member_sdk.venues.xstream.codes import AccountType
from member_sdk.venues.xstream.negotiated.api import NegotiatedTrades
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus
from member_sdk.venues.xstream.negotiated.trade import NegotiatedTrade
from member_sdk.venues.xstream.trading_limits import TradingLimit

__all__ = ["AccountType", "NegotiatedTrade", "NegotiatedTrades", "NegotiationStatus", "TradingLimit"]
