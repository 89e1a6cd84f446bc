"""What the limits and the portfolio take from CEESEG's instrument lists and books."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal

from member_sdk.trading.reference import ReferenceData
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.latest import LatestBooks


class CeesegReferenceData(ReferenceData):
    def __init__(self, catalogue: Catalogue, books: LatestBooks) -> None:
        self._catalogue, self._books = catalogue, books

    def instrument(self, name: object) -> str:
        if isinstance(name, Instrument):
            return name.isin
        return self._catalogue.isin_anywhere(super().instrument(name))

    @property
    def symbols(self) -> Mapping[str, str]:
        return self._catalogue.symbols

    def mid(self, instrument: str) -> Decimal | None:
        return self._books.mid(instrument)
