"""`trader.market_data`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Annotated

from pydantic import BaseModel, Field, StrictBool

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.subscriptions import Subscriptions
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.data import refreshes
from member_sdk.venues.ceeseg.data.book import Book
from member_sdk.venues.ceeseg.data.book_request import EVERYTHING, INDEX_STATISTICS, INDEX_VALUE, BookRequest
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.messages import MarketDataRequest, MarketDataRequestReject
from member_sdk.venues.ceeseg.data.subscription import Source, Subscription
from member_sdk.venues.ceeseg.session_types import SessionType, require


class _Options(BaseModel, defer_build=True):
    depth: Annotated[int, Field(ge=1, le=20, strict=True)]
    index: StrictBool


class MarketData:
    """Order books and statistics. `depth` is 1 to 20 levels, and the venue must permit more than 10.

    An index has no book and is asked for differently: say `index=True`, unless a loaded list shows it to be one.
    """

    def __init__(
        self, session_type: SessionType, catalogue: Catalogue, subscriptions: Subscriptions, dispatch: Dispatch,
        session: LiveSession,
    ) -> None:  # fmt: skip
        self._session_type, self._catalogue, self._subscriptions = session_type, catalogue, subscriptions
        self._dispatch, self._session = dispatch, session
        dispatch.on_message_as(refreshes.MSG_TYPE, refreshes.request_id, subscriptions.on_answer)
        dispatch.on_message(MarketDataRequestReject, self._on_refusal)

    def _on_refusal(self, refusal: MarketDataRequestReject, record: Record) -> None:
        self._subscriptions.on_answer(refusal.request_id, record, refusal)

    async def snapshot(
        self, instrument: str | Instrument, *, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Book:
        """The book as it stands."""
        (source,) = self._sources([instrument], depth, market, index, standing=False)
        await self._subscriptions.get(*source.requests)
        return source.read()

    def books(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Subscription[Book]:
        """Each instrument's book, and then its latest whenever it has changed or has become `stale`."""
        sources = self._sources(instruments, depth, market, index, standing=True)
        return Subscription(self._subscriptions, self._dispatch, self._session, sources)

    def _sources(
        self, names: Sequence[str | Instrument], depth: int, market: str | None, index: bool, *, standing: bool
    ) -> list[Source[Book]]:
        require(self._session_type, MarketDataRequest.msg_type)
        options = validated(_Options, {"depth": depth, "index": index})
        if not names:
            raise InvalidRequest("instruments: name at least one")
        catalogue, sources = self._catalogue, []
        for isin, place in dict.fromkeys(catalogue.locate(name, market) for name in names):
            listed = catalogue.get(isin, place)
            if options.index or (listed is not None and listed.is_index):
                # The specification both offers an index's value and forbids asking for it, so that goes separately.
                types = (INDEX_STATISTICS, INDEX_VALUE)
                requests = [BookRequest(isin, place, 1, each, standing=standing) for each in types]
                requests[-1].optional = True
            else:
                requests = [BookRequest(isin, place, options.depth, EVERYTHING, standing=standing)]
            sources.append(Source(requests, partial(requests[0].read, requests[1:])))
        return sources
