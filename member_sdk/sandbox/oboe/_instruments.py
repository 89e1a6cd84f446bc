"""The reference data against which reports are checked."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, slots=True)
class Instrument:
    """The reference data of a security that the sandbox lists."""

    isin: str
    market: str
    reference_price: Decimal
    average_daily_turnover: int
    """The average daily turnover, in euro. It decides how large a share's trade must be to be deferred."""
    volume_cap: int = 1_000_000
    liquid: bool = True
    etf: bool = False
    suspended: bool = False
    nliq_suspended: bool = False


# The first ISIN is a real one. The others, and all the figures, are invented.
INSTRUMENTS = (
    Instrument("IE00BYTBXV33", "XMSM", Decimal("17.25"), 30_000_000),
    Instrument("IE00TEST0018", "XMSM", Decimal("5.25"), 2_000_000),
    Instrument("IE00TEST0026", "XESM", Decimal("0.24"), 40_000, liquid=False),
    Instrument("IE00TEST0034", "XMSM", Decimal("100"), 5_000_000, etf=True),
    Instrument("IE00TEST0042", "XATL", Decimal("2.50"), 750_000, nliq_suspended=True),
    Instrument("IE00TEST0059", "XMSM", Decimal("1.10"), 200_000, suspended=True),
)
