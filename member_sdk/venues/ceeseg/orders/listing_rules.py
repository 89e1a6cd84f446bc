"""The rules that need an instrument's reference data. Without it, they are the venue's to enforce."""

from __future__ import annotations

from decimal import Decimal

from member_sdk.errors import InvalidRequest
from member_sdk.fix.values import EXACT
from member_sdk.trading.messages import OrderType
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.codes import PriceType, TradingModel
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.orders.choices import IMMEDIATE
from member_sdk.venues.ceeseg.orders.messages import OrderTerms

_AT_MARKET = (OrderType.MARKET, OrderType.MARKET_TO_LIMIT)


def check_order(catalogue: Catalogue, terms: OrderTerms, quantity: Decimal, price: Decimal | None) -> None:
    """The price and quantity in `terms` are an earlier order's."""
    catalogue.check_price(terms.isin, terms.market, price, "price")
    catalogue.check_price(terms.isin, terms.market, terms.stop_price, "stop_price")
    instrument = catalogue.get(terms.isin, terms.market)
    check_model(instrument, terms)
    if terms.display_quantity is not None:
        check_iceberg(instrument, terms.model_copy(update={"quantity": quantity, "price": price}))


def check_model(instrument: Instrument | None, terms: OrderTerms) -> None:
    if terms.order_type not in _AT_MARKET or terms.time_in_force in IMMEDIATE or instrument is None:
        return
    if instrument.market is Market.BUDAPEST and instrument.trading_model is TradingModel.CONTINUOUS:
        raise InvalidRequest(
            f"time_in_force: in Budapest's continuous trading, a {terms.order_type} order needs 'ioc' or 'fok'"
        )


def check_iceberg(instrument: Instrument | None, terms: OrderTerms) -> None:
    if instrument is None or terms.display_quantity is None:
        return
    by_unit = terms.price is not None and instrument.price_type is PriceType.PER_UNIT
    value = EXACT.multiply(terms.quantity, terms.price or 0) if by_unit else None
    for name, what, given, least in (
        ("quantity", "quantity", terms.quantity, instrument.min_iceberg_quantity),
        ("quantity", "value", value, instrument.min_iceberg_value),
        ("display_quantity", "peak", terms.display_quantity, instrument.min_peak),
        ("display_range", "peak", terms.lowest_peak, instrument.min_peak),
    ):
        if given is not None and least is not None and given < least:
            raise InvalidRequest(f"{name}: an iceberg in {terms.isin} needs a {what} of at least {least}, not {given}")
