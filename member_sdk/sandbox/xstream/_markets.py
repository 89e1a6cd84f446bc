"""What trades on the exchange."""

from calendar import FRIDAY, SATURDAY
from collections.abc import Container
from datetime import date
from decimal import Decimal

from member_sdk.sandbox._trading import Liquidity, Refusal, ladder, settlement_day

BOARD = "PUBLIC"

LIQUIDITY: Liquidity = {
    "GP": ladder(bid="295.0", offer="296.0", step="0.5"),
    "SQURPHARMA": ladder(bid="210.0", offer="210.6", step="0.2"),
    "BRACBANK": ladder(bid="38.4", offer="38.7", step="0.1"),
    "TB1Y": ladder(bid="0.082", offer="0.080", step="-0.001"),
}
# A bill that always has one year to run. Its book holds yields, as fractions: 0.08 is 8%.
BY_YIELD = frozenset({"TB1Y"})

_PAR = 100


def check_listed(symbol: str, board: str, symbols: Container[str]) -> None:
    if symbol not in symbols or board != BOARD:
        raise Refusal(f"Unknown security {symbol} on board {board}")


def book_level(symbol: str, price: Decimal) -> Decimal:
    """What the book holds for a price: for a bill its yield, unrounded so that it gives the same price back."""
    return _PAR / price - 1 if symbol in BY_YIELD else price


def price_at(symbol: str, level: Decimal) -> Decimal:
    return rounded(_PAR / (1 + level)) if symbol in BY_YIELD else level


def yield_at(symbol: str, level: Decimal) -> Decimal | None:
    return rounded(level) if symbol in BY_YIELD else None


def rounded(number: Decimal) -> Decimal:
    return Decimal(f"{number:.6f}").normalize()


def settlement_date(day: date) -> date:
    return settlement_day(day, weekend=(FRIDAY, SATURDAY))
