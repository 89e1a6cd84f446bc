"""The reference data of what trades."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Literal

_PAR = Decimal(100)
_PLACES = Decimal("0.000001")


@dataclass(frozen=True, slots=True)
class Instrument:
    """A security. One that is not quoted per unit is a zero-coupon bond, so its price and its yield fix each other."""

    security_id: str
    isin: str
    partition: str
    reference_price: Decimal
    market: str = "MTAA"
    security_type: str = "CS"
    segment: str = "MB1"
    cleared: bool = True
    quoted_in: Literal["unit", "percent", "yield"] = "unit"
    underlying: str | None = None
    """The `security_id` of a warrant's underlying."""
    issuer: str | None = None
    issued: date | None = None
    maturity: date | None = None

    def __post_init__(self) -> None:
        if self.quoted_in != "unit" and None in (self.issuer, self.issued, self.maturity):
            raise ValueError(f"{self.isin} is a bond, so it needs issuer, issued and maturity")

    def par_price_and_yield(self, price: Decimal, settles: date) -> tuple[Decimal | None, Decimal | None]:
        """A bond's price in percent of par, and its yield as a fraction, compounded yearly on actual days over 365."""
        if self.quoted_in == "unit" or self.maturity is None:
            return None, None
        years = Decimal((self.maturity - settles).days) / 365
        if self.quoted_in == "yield":
            return (_PAR / (1 + price) ** years).quantize(_PLACES), price
        return price, ((_PAR / price) ** (1 / years) - 1).quantize(_PLACES) if years > 0 else None


def settlement_date(day: date) -> date:
    """Two weekdays on."""
    return day + timedelta(days={3: 4, 4: 4, 5: 3}.get(day.weekday(), 2))


def _bond(security_id: str, isin: str, price: str, quoted_in: Literal["percent", "yield"]) -> Instrument:
    issued, maturity = date(2020, 3, 1), date(2060, 3, 1)
    return Instrument(
        security_id, isin, "3", Decimal(price), "MOTX", "TB", "DMO", True, quoted_in, None, "TESORO", issued, maturity
    )


# All invented: three shares, a fund, two bonds, and a warrant that is not cleared.
INSTRUMENTS = (
    Instrument("123456", "IT0009990018", "1", Decimal("8.915")),
    Instrument("123457", "IT0009990026", "1", Decimal("2.374")),
    Instrument("223456", "IT0009990034", "2", Decimal("41.20")),
    Instrument("323456", "IT0009990042", "3", Decimal("103.55"), "ETFP", "MF", "ETF"),
    _bond("323457", "IT0009990059", "31.25", "percent"),
    _bond("323458", "IT0009990067", "0.035", "yield"),
    Instrument(
        "323459", "IT0009990075", "3", Decimal("0.412"), "SEDX", "WAR", "CW", False, underlying="123456", issuer="BANCA"
    ),
)
