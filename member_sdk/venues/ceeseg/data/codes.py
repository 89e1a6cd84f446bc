"""The codes of reference data."""

from __future__ import annotations

from member_sdk.fix.codes import Code


class PriceType(Code):
    """How an instrument's price is expressed."""

    PERCENTAGE = "percentage", "1"
    PER_UNIT = "per_unit", "2"
    YIELD = "yield", "9"


class Product(Code):
    """The kind of instrument."""

    WARRANT = "warrant", "2"
    BOND = "bond", "3"
    EQUITY = "equity", "5"
    OTHER = "other", "12"


class TradingModel(Code):
    """How an instrument trades during the day: continuously, or in auctions."""

    MULTIPLE_AUCTIONS = "multiple_auctions", "1"
    CONTINUOUS = "continuous", "2"
    ONE_AUCTION = "one_auction", "3"
    CONTINUOUS_AUCTION = "continuous_auction", "8"


class TradingStatus(Code):
    """Whether an instrument can trade now."""

    HALTED = "halted", "2"
    READY = "ready", "17"
    UNAVAILABLE = "unavailable", "18"
    PRE_TRADE = "pre_trade", "21"
