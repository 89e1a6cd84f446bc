"""An instrument, as its market lists it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

import simplefix

from member_sdk.display import Displayed
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import read_decimal
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.codes import PriceType, Product, TradingModel
from member_sdk.venues.ceeseg.data.messages import Listing

_TRADABLE, _TERMS_OF_ISSUE, _SPREAD_TYPE = 29, 120, 1013
_AMOUNTS = {
    "min_iceberg_quantity": 1001, "min_peak": 1002, "min_iceberg_value": 1003, "min_quote_quantity": 1011,
    "max_quote_spread": 1012,
}  # fmt: skip
_MARKETS = frozenset(Market)


@dataclass(frozen=True, slots=True, kw_only=True)
class Instrument(Displayed):
    """An instrument's reference data. A field that the venue did not send is None."""

    isin: str
    symbol: str | None
    name: str
    market: Market
    currency: str | None
    is_index: bool = field(repr=False)
    tradable: bool = field(repr=False)
    issuer: str = field(repr=False)
    segment: str | None = field(repr=False)
    segment_mic: str | None = field(repr=False)
    group: str | None = field(repr=False)
    set_id: str | None = field(repr=False)
    product: Product | None = field(repr=False)
    security_type: str | None = field(repr=False)
    """The venue's abbreviation, such as "CS", "BOND" or "ETF"."""
    price_type: PriceType | None = field(repr=False)
    trading_model: TradingModel | None = field(repr=False)
    lot_size: Decimal | None = field(repr=False)
    min_quantity: Decimal | None = field(repr=False)
    maturity: date | None = field(repr=False)
    pool_factor: Decimal | None = field(repr=False)
    has_market_maker: bool = field(repr=False)
    on_terms_of_issue: bool = field(repr=False)
    min_iceberg_quantity: Decimal | None = field(repr=False)
    min_peak: Decimal | None = field(repr=False)
    min_iceberg_value: Decimal | None = field(repr=False)
    min_quote_quantity: Decimal | None = field(repr=False)
    max_quote_spread: Decimal | None = field(repr=False)
    spread_is_percent: bool = field(repr=False)
    attributes: Mapping[int, str] = field(repr=False, hash=False)
    """Every InstrAttribValue, by its InstrAttribType."""
    _frame: bytes = field(repr=False, compare=False)
    _left_behind = ("_frame",)
    """An attached client's command need not carry the whole list that its instrument came in."""
    _shown = ("isin", "symbol", "name", "market", "currency", "security_type", "lot_size")

    @property
    def message(self) -> simplefix.FixMessage:
        """The SecurityList message that it came in, which covers its whole segment."""
        return to_simplefix(self._frame)


def instrument_of(listing: Listing, market: str, segment: str | None, frame: bytes) -> Instrument:
    """Every market's list holds all the markets' indices, each with its own market for an issuer."""
    is_index = listing.price_type is None and listing.trading_model is None and listing.issuer in _MARKETS
    attributes = {attribute.type: attribute.value for attribute in listing.attributes}
    fields: dict[str, Any] = listing.__dict__ | {name: _amount(attributes.get(type)) for name, type in _AMOUNTS.items()}
    fields |= {
        "market": Market.from_wire(listing.issuer if is_index else market),
        "is_index": is_index,
        "tradable": not is_index and attributes.get(_TRADABLE) not in ("N", "0"),
        "on_terms_of_issue": attributes.get(_TERMS_OF_ISSUE) == "Y",
        "spread_is_percent": attributes.get(_SPREAD_TYPE) == "P",
        "attributes": attributes,
    }
    return Instrument(**fields, segment=segment, _frame=frame)


def _amount(text: str | None) -> Decimal | None:
    try:
        return None if text is None else read_decimal(text)
    except ValueError:
        return None
