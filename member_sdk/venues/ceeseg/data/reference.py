"""What the limits and the portfolio take from CEESEG's instrument lists and books."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from member_sdk.client.dispatch import Dispatch
from member_sdk.fix.values import EXACT
from member_sdk.trading.reference import ONE, PERCENT, ReferenceData, Valuation
from member_sdk.venues.ceeseg.data import refreshes
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.codes import PriceType
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.latest import LatestBooks


class CeesegReferenceData(ReferenceData):
    def __init__(self, catalogue: Catalogue, books: LatestBooks, dispatch: Dispatch) -> None:
        super().__init__()
        self._catalogue, self._books, self._dispatch = catalogue, books, dispatch

    def instrument(self, name: object) -> str:
        if isinstance(name, Instrument):
            return name.isin
        return self._catalogue.isin_anywhere(super().instrument(name))

    def other_market(self, name: object) -> str | None:
        if isinstance(name, Instrument) and name.market != self._catalogue.default_market:
            return name.market.value
        return None

    @property
    def symbols(self) -> Mapping[str, str]:
        return self._catalogue.symbols

    def symbol(self, instrument: str) -> str | None:
        return next((listing.symbol for listing in self._catalogue.listings(instrument)), None)

    def listed(self) -> Iterable[str]:
        return (instrument.isin for instrument in self._catalogue if not instrument.is_index)

    def valuation(self, instrument: str, market: str | None = None) -> Valuation | None:
        listings = self._catalogue.listings(instrument)
        if (
            listing := next((each for each in listings if each.market == market), listings[0] if listings else None)
        ) is None:
            return None
        factor = EXACT.multiply(
            PERCENT if listing.price_type is PriceType.PERCENTAGE else ONE, listing.pool_factor or ONE
        )
        return Valuation(listing.currency, None if listing.price_type is PriceType.YIELD else factor)

    def lot_size(self, instrument: str, market: str) -> Decimal | None:
        listing = self._catalogue.get(instrument, market)
        return None if listing is None else listing.lot_size or ONE

    def mid(self, instrument: str, market: str | None = None, currency: str | None = None) -> Decimal | None:
        if market is not None:
            return self._books.mid(instrument, market)
        if not (listings := self._catalogue.listings(instrument)):
            home = self._catalogue.default_market
            return self._books.mid(instrument, home if self._books.get(instrument, home) else None)
        markets = (each.market for each in listings if currency is None or each.currency in (None, currency))
        return next(filter(None, (self._books.mid(instrument, each) for each in markets)), None)

    def follow_books(self, changed: Callable[[str], None]) -> None:
        self._dispatch.on_message_as(refreshes.MSG_TYPE, refreshes.isin, lambda isin, record: changed(isin))
