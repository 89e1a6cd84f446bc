"""What is listed. The shares and indices are real; their prices and limits, the bond and the warrant are made up."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from member_sdk.sandbox._trading import ZERO, Liquidity, ladder
from member_sdk.sandbox.ceeseg._markets import MARKETS, market_of

_CENT = Decimal("0.01")
_NO_CEILING = Decimal(99_999_999)


class TickBand(NamedTuple):
    """Prices from `low` up to, but not including, `high` are multiples of `tick`."""

    low: Decimal
    high: Decimal
    tick: Decimal


def flat_ticks(tick: Decimal) -> tuple[TickBand, ...]:
    return (TickBand(ZERO, _NO_CEILING, tick),)


def _share_ticks() -> tuple[TickBand, ...]:
    """MiFID II's table for the most liquid shares: from 1, 2, 5, 10, ... upwards, each band's tick is 1/10,000 of its
    upper edge."""
    edges = [ZERO, *(Decimal(step * 10**power) for power in range(5) for step in (1, 2, 5))]
    bands = (TickBand(low, high, high / 10_000) for low, high in pairwise(edges))
    return (*bands, TickBand(edges[-1], _NO_CEILING, Decimal(10)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Instrument:
    """An instrument's reference data. A limit that is `None` does not apply."""

    isin: str
    market: str
    currency: str
    name: str
    symbol: str | None = None
    kind: Literal["share", "bond", "warrant", "index"] = "share"
    """A bond is priced in percent and accrues interest. A warrant trades by continuous auction."""
    segment: str = "STANDARD"
    reference_price: Decimal | None = None
    """The closing price of the day before the sandbox's first."""
    ticks: tuple[TickBand, ...] = _share_ticks()
    lot: Decimal = Decimal(1)
    min_iceberg_quantity: Decimal | None = None
    min_peak: Decimal | None = None
    min_iceberg_value: Decimal | None = None
    min_quote_quantity: Decimal | None = None
    max_quote_spread: Decimal | None = None
    """The widest spread that a quote may have, in percent of its bid."""
    min_block_value: Decimal = Decimal(100_000)
    pool_factor: Decimal | None = None
    coupon: Decimal | None = None
    """A bond's coupon in percent, paid once a year on the day and month of `maturity`."""
    maturity: date | None = None

    def on_tick(self, price: Decimal) -> bool:
        return ZERO < price < self.ticks[-1].high and not price % self._tick(price)

    def round(self, price: Decimal, *, up: bool) -> Decimal:
        """The nearest price on a tick in that direction, and never less than one tick."""
        tick = self._tick(price)
        return max((price / tick).to_integral_value(ROUND_CEILING if up else ROUND_FLOOR), Decimal(1)) * tick

    def value(self, price: Decimal, quantity: Decimal) -> Decimal:
        """The GrossTradeAmt of a trade."""
        amount = price * quantity * (self.pool_factor or 1)
        return amount / 100 if self.kind == "bond" else amount

    def interest(self, quantity: Decimal, settles: date) -> tuple[int, Decimal] | None:
        """The days and the amount of interest that a buyer owes, on a year of 365 days."""
        if self.coupon is None or self.maturity is None:
            return None
        paid = self.maturity.replace(year=settles.year)
        days = (settles - (paid if paid <= settles else paid.replace(year=settles.year - 1))).days
        return days, (self.value(self.coupon, quantity) * days / 365).quantize(_CENT)

    def _tick(self, price: Decimal) -> Decimal:
        for band in self.ticks:
            if price < band.high:
                break
        return band.tick


def listing(isin: str, symbol: str | None = None, name: str | None = None, **more: Any) -> Instrument:
    """An instrument on its country's market, unless `market` says otherwise."""
    market = MARKETS[more.pop("market")] if "market" in more else market_of(isin)
    return Instrument(isin=isin, market=market.mic, currency=market.currency, symbol=symbol, name=name or isin, **more)


def _prime(isin: str, symbol: str, name: str, close: str) -> Instrument:
    return listing(
        isin,
        symbol,
        name,
        segment="PRIME",
        reference_price=Decimal(close),
        min_iceberg_quantity=Decimal(100),
        min_peak=Decimal(10),
        min_iceberg_value=Decimal(1000),
        min_quote_quantity=Decimal(10),
        max_quote_spread=Decimal(5),
    )


def _index(isin: str, symbol: str, market: str, close: int) -> Instrument:
    return listing(isin, symbol, symbol, market=market, kind="index", segment="INDEX", reference_price=Decimal(close))


_BOND, _WARRANT = "AT0000A0SBX2", "AT0000A0SBW4"
_FLAT_TICKS = flat_ticks(_CENT)

INSTRUMENTS = (
    _prime("AT0000652011", "EBS", "ERSTE GROUP BANK AG", "45.10"),
    _prime("AT0000743059", "OMV", "OMV AG", "39.55"),
    _prime("AT0000937503", "VOE", "VOESTALPINE AG", "24.86"),
    _prime("SI0031102120", "KRKG", "KRKA D.D.", "118.5"),
    _prime("CZ0005112300", "CEZ", "CEZ A.S.", "952"),
    _prime("HU0000061726", "OTP", "OTP BANK NYRT.", "15820"),
    _prime("HRHT00RA0005", "HT", "HRVATSKI TELEKOM D.D.", "27.20"),
    listing(
        _BOND,
        None,
        "SANDBOX 2.5% BOND 2040",
        kind="bond",
        segment="BONDS",
        reference_price=Decimal("98.50"),
        ticks=_FLAT_TICKS,
        lot=Decimal(1000),
        pool_factor=Decimal("0.8"),
        coupon=Decimal("2.5"),
        maturity=date(2040, 3, 15),
    ),
    listing(
        _WARRANT,
        "SBW",
        "SANDBOX TURBO ON ATX",
        kind="warrant",
        segment="WARRANTS",
        reference_price=Decimal("2.50"),
        ticks=_FLAT_TICKS,
    ),
    _index("AT0000999982", "ATX", "XVIE", 3150),
    _index("SI0026109882", "SBITOP", "XLJU", 1240),
    _index("XC0009698371", "PX", "XPRA", 1320),
    _index("XC0009655090", "BUX", "XBUD", 46300),
    _index("HRZB00ICBEX6", "CROBEX", "XZAG", 2290),
)

LIQUIDITY: Liquidity = {
    "AT0000652011": ladder(bid="45.00", offer="45.20", step="0.10"),
    "AT0000743059": ladder(bid="39.50", offer="39.60", step="0.05"),
    "AT0000937503": ladder(bid="24.80", offer="24.90", step="0.02"),
    "SI0031102120": ladder(bid="118.0", offer="119.0", step="0.5"),
    "CZ0005112300": ladder(bid="950", offer="954", step="1"),
    "HU0000061726": ladder(bid="15800", offer="15840", step="10"),
    "HRHT00RA0005": ladder(bid="27.10", offer="27.30", step="0.10"),
    _BOND: [("buy", 500_000, "98.40"), ("sell", 500_000, "98.60")],
    _WARRANT: [],
}
