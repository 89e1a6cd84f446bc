"""`trader.market_data`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

from pydantic import BaseModel, Field, StrictBool

from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.venues.ceeseg.data.book import EVERYTHING, INDEX_STATISTICS, INDEX_VALUE, Book, BookInquiry, book_of
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.subscription import Source, Subscription

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore


class _Options(BaseModel, defer_build=True):
    depth: Annotated[int, Field(ge=1, le=20, strict=True)]
    index: StrictBool


class MarketData:
    """Order books and statistics. `depth` is 1 to 20 levels, and the venue must permit more than 10.

    An index has no book and is asked for differently: say `index=True`, unless a loaded list shows it to be one.
    """

    def __init__(self, core: CeesegCore) -> None:
        self._core = core

    async def snapshot(
        self, instrument: str | Instrument, *, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Book:
        """The book as it stands."""
        (source,) = self._sources([instrument], depth, market, index, standing=False)
        await self._core.inquiries.get(*source.inquiries)
        return source.read()

    def books(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Subscription[Book]:
        """Each instrument's book, and then its latest whenever it has changed or has become `stale`."""
        return Subscription(self._core.inquiries, self._sources(instruments, depth, market, index, standing=True))

    def _sources(
        self, names: Sequence[str | Instrument], depth: int, market: str | None, index: bool, *, standing: bool
    ) -> list[Source[Book]]:
        self._core.require(BookInquiry.msg_type)
        options = validated(_Options, {"depth": depth, "index": index})
        if not names:
            raise InvalidRequest("instruments: name at least one")
        catalogue, sources = self._core.instruments, []
        for isin, place in dict.fromkeys(catalogue.locate(name, market) for name in names):
            listed = catalogue.get(isin, place)
            if options.index or (listed is not None and listed.is_index):
                # The specification both offers an index's value and forbids asking for it, so that goes separately.
                types = (INDEX_STATISTICS, INDEX_VALUE)
                inquiries = [BookInquiry(isin, place, 1, each, standing=standing) for each in types]
                inquiries[-1].optional = True
            else:
                inquiries = [BookInquiry(isin, place, options.depth, EVERYTHING, standing=standing)]
            sources.append(Source(inquiries, partial(book_of, inquiries)))
        return sources
