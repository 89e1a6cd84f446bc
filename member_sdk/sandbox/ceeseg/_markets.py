"""The markets behind the gateway, and what trades on them."""

from dataclasses import dataclass
from datetime import time

from member_sdk.sandbox._trading import Liquidity, ladder


@dataclass(frozen=True, slots=True)
class Market:
    mic: str
    country: str
    currency: str
    closes: time
    opens: time = time(8)


MARKETS = {
    market.mic: market
    for market in (
        Market("XVIE", "AT", "EUR", closes=time(17, 45)),
        Market("XLJU", "SI", "EUR", closes=time(16)),
        Market("XPRA", "CZ", "CZK", closes=time(17)),
        Market("XBUD", "HU", "HUF", closes=time(17, 30)),
        Market("XZAG", "HR", "EUR", closes=time(16, 45)),
    )
}

LIQUIDITY: Liquidity = {
    "AT0000652011": ladder(bid="45.00", offer="45.20", step="0.10"),
    "AT0000743059": ladder(bid="39.50", offer="39.60", step="0.05"),
    "AT0000937503": ladder(bid="24.80", offer="24.90", step="0.02"),
    "SI0031102120": ladder(bid="118.0", offer="119.0", step="0.5"),
    "CZ0005112300": ladder(bid="950", offer="954", step="1"),
    "HU0000061726": ladder(bid="15800", offer="15840", step="10"),
    "HRHT00RA0005": ladder(bid="27.10", offer="27.30", step="0.10"),
}


def market_of(isin: str) -> Market:
    return next((market for market in MARKETS.values() if isin.startswith(market.country)), MARKETS["XVIE"])
