"""The markets behind the gateway."""

from dataclasses import dataclass
from datetime import time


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


def market_of(isin: str) -> Market:
    return next((market for market in MARKETS.values() if isin.startswith(market.country)), MARKETS["XVIE"])
