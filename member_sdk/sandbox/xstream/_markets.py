"""What trades on the exchange."""

from member_sdk.sandbox._trading import Liquidity, ladder

BOARD = "PUBLIC"

LIQUIDITY: Liquidity = {
    "GP": ladder(bid="295.0", offer="296.0", step="0.5"),
    "SQURPHARMA": ladder(bid="210.0", offer="210.6", step="0.2"),
    "BRACBANK": ladder(bid="38.4", offer="38.7", step="0.1"),
}
