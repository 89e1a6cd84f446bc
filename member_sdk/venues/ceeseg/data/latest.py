"""The latest book of each instrument that any subscription follows."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from member_sdk.venues.ceeseg.data.book import Book
from member_sdk.venues.ceeseg.data.subscription import Source


class LatestBooks:
    def __init__(self) -> None:
        self._running: dict[str, list[Source[Book]]] = {}

    def running(self, isin: str) -> list[Source[Book]]:
        """The list in which an instrument's sources stand for as long as they are subscribed."""
        return self._running.setdefault(isin, [])

    def get(self, isin: str, market: str | None = None) -> Book | None:
        """Of several subscriptions, the oldest that is not stale counts. None if none has had an answer."""
        stale = None
        for source in self._running.get(isin, ()):
            request = source.requests[0]
            if request.answered and market in (None, request.market):
                if not (book := source.read()).stale:
                    return book
                stale = stale or book
        return stale

    def mid(self, isin: str, market: str | None = None) -> Decimal | None:
        """None unless the book is subscribed, is not stale, and has a price on both sides."""
        book = self.get(isin, market)
        return None if book is None or book.stale else book.mid

    def __iter__(self) -> Iterator[Book]:
        for isin, sources in list(self._running.items()):
            markets = dict.fromkeys(source.requests[0].market for source in sources)
            yield from filter(None, [self.get(isin, market) for market in markets])
