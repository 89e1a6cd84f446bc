"""`trader.market_data`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

from pydantic import BaseModel, Field, StrictBool

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.shared_subscriptions import SharedSubscriptions
from member_sdk.client.subscriptions import DataRequest
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data import refreshes
from member_sdk.venues.ceeseg.data.book import Book
from member_sdk.venues.ceeseg.data.book_request import EVERYTHING, INDEX_STATISTICS, INDEX_VALUE, BookRequest
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.data.latest import LatestBooks
from member_sdk.venues.ceeseg.data.messages import MarketDataRequest, MarketDataRequestReject
from member_sdk.venues.ceeseg.data.subscription import Source, Subscription
from member_sdk.venues.ceeseg.session_types import SessionType, require


class _Options(BaseModel, defer_build=True):
    depth: Annotated[int, Field(ge=1, le=20, strict=True)]
    index: StrictBool


class MarketData:
    """Order books and statistics: `trader.market_data`.

    `market_data[name]` is the latest book of a subscribed instrument, and iterating gives all those books.

    `depth` is 1 to 20 levels, and more than 10 needs the exchange's permission. An index needs a different request, so
    pass `index=True` for one that is not among the loaded instruments.
    """

    def __init__(
        self, session_type: SessionType, catalogue: Catalogue, subscriptions: SharedSubscriptions, dispatch: Dispatch,
        session: LiveSession, latest: LatestBooks,
    ) -> None:  # fmt: skip
        self._session_type, self._catalogue, self._subscriptions = session_type, catalogue, subscriptions
        self._dispatch, self._session, self._latest = dispatch, session, latest
        self._held: dict[tuple[str, Market], Source[Book]] = {}
        """By ISIN and market, what `subscribe` has asked for."""
        self._followed: dict[DataRequest, Source[Book]] = {}
        subscriptions.offer(BookRequest)
        subscriptions.on_followed = self._on_followed
        dispatch.on_message_as(refreshes.MSG_TYPE, refreshes.request_id, subscriptions.on_answer)
        dispatch.on_message(MarketDataRequestReject, self._on_refusal)

    def _on_followed(self, request: DataRequest, is_followed: bool) -> None:
        """The owner's limits need the mid of a book that only an attached client has subscribed."""
        if is_followed and isinstance(request, BookRequest) and request.standing and request.has_levels:
            source = self._followed[request] = Source([request], request.read, self._latest.running(request.isin))
            source.running.append(source)
        elif ended := self._followed.pop(request, None):
            ended.running.remove(ended)

    def _on_refusal(self, refusal: MarketDataRequestReject, record: Record) -> None:
        self._subscriptions.on_answer(refusal.request_id, record, refusal)

    async def snapshot(
        self, instrument: str | Instrument, *, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Book:
        """Ask the venue for the current book, without subscribing."""
        (source,) = self._sources([instrument], depth, market, index, standing=False)
        await self._subscriptions.get(*source.requests)
        return source.read()

    def books(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> Subscription[Book]:
        """Subscribe to these instruments' books. You get each one now, and whenever it changes or goes `stale`."""
        sources = self._sources(instruments, depth, market, index, standing=True)
        return Subscription(self._subscriptions, self._dispatch, self._session, sources)

    async def subscribe(
        self, *instruments: str | Instrument, depth: int = 10, market: str | None = None, index: bool = False
    ) -> None:
        """Keep `market_data[name]` up to date until `unsubscribe`. Returns once each instrument's book has arrived.

        An instrument that is already subscribed is left as it is. If the venue refuses any instrument, none is added.
        """
        sources = self._sources(instruments, depth, market, index, standing=True)
        new = {key: source for source in sources if (key := _key(source)) not in self._held}
        requests = [request for source in new.values() for request in source.requests]
        try:
            self._subscriptions.start(*requests)
            await self._subscriptions.answers(requests)
        except BaseException:
            self._subscriptions.end(*requests)
            raise
        for key, source in new.items():
            if self._held.setdefault(key, source) is not source:  # a concurrent call was answered first
                self._subscriptions.end(*source.requests)
                continue
            source.running.append(source)
            for request in source.requests:
                request.unattended = not request.optional

    def unsubscribe(self, *instruments: str | Instrument, market: str | None = None) -> None:
        """Undo `subscribe` for these instruments, or for all if you name none. `books()` streams are not affected."""
        for key in [self._catalogue.locate(name, market) for name in instruments] or list(self._held):
            if source := self._held.pop(key, None):
                source.running.remove(source)
                self._subscriptions.end(*source.requests)

    def get(self, instrument: str | Instrument, market: str | None = None) -> Book | None:
        """Return the latest book, which may be `stale`, or None if the instrument is not subscribed.

        Both `subscribe` and a `books()` stream count. Without `market`, the client looks first on the instrument's own
        market or the config's, and then on any other.
        """
        catalogue, place = self._catalogue, None if market is None else self._catalogue.market(market)
        try:
            isin, home = catalogue.locate(instrument, place)
            if (book := self._latest.get(isin, home)) or place or isinstance(instrument, Instrument):
                return book
        except InvalidRequest:
            if place or not isinstance(instrument, str):
                return None
        try:
            return self._latest.get(catalogue.isin_anywhere(instrument))
        except InvalidRequest:
            return None

    def __getitem__(self, instrument: str | Instrument) -> Book:
        if (book := self.get(instrument)) is None:
            name = instrument.isin if isinstance(instrument, Instrument) else instrument
            raise KeyError(f"no book of {name!r} is subscribed: call market_data.subscribe(), or read books()")
        return book

    def __contains__(self, instrument: str | Instrument) -> bool:
        return self.get(instrument) is not None

    def __iter__(self) -> Iterator[Book]:
        return iter(self._latest)

    def __repr__(self) -> str:
        return f"<MarketData: {sum(1 for _ in self):,} subscribed>"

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
            sources.append(Source(requests, partial(requests[0].read, requests[1:]), self._latest.running(isin)))
        return sources


def _key(source: Source[Book]) -> tuple[str, Market]:
    book = source.read()
    return book.isin, book.market
