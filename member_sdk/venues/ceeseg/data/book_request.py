"""The request that keeps a book up to date."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from member_sdk.client.request import Composed
from member_sdk.client.subscriptions import DataRequest, Refusal
from member_sdk.fix.values import read_decimal
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.book import Book, Frames, book_of
from member_sdk.venues.ceeseg.data.messages import EntryType, MarketDataRequest, MarketDataRequestReject
from member_sdk.venues.ceeseg.data.refreshes import BIDS, NET_CHANGE, OFFERS, SYMBOL, latest_statistics
from member_sdk.venues.ceeseg.messages import Related

EVERYTHING, INDEX_VALUE, INDEX_STATISTICS = "0124578ixsHprB", "3", "4578"
"""The MDEntryTypes to ask for."""
_SIFT_EVERY = 8
"""Refreshes."""


class BookRequest(DataRequest):
    """A refresh has the levels, some statistics or both. This keeps the latest frame that had each."""

    def __init__(self, isin: str, market: Market, depth: int, types: str, standing: bool) -> None:
        super().__init__(f"the book of {isin}", market, standing=standing)
        self.isin, self._market, self._depth, self._types = isin, market, depth, types
        self.has_levels = types == EVERYTHING
        self.terms = isin, market, depth, types, standing
        self._symbol: str | None = None
        self._net_change: Decimal | None = None
        self._statistics: tuple[bytes, ...] = ()
        """The frames that may have the latest of some statistic, oldest first. Few readers ever ask which do."""
        self._unsifted = 0
        self.arrived, self._frame, self._levels = 0.0, b"", b""
        self._book: Book | None = None
        """The last that was read, until the next refresh. It keeps what has been decoded of it."""

    def compose(self, wire_id: str, mode: int) -> Composed:
        types, related = tuple(EntryType(type=type) for type in self._types), (Related(isin=self.isin),)
        return MarketDataRequest.compose(
            request_id=wire_id, mode=mode, depth=self._depth, market=self.market, types=types, related=related
        )

    def take(self, answer: Book | MarketDataRequestReject | None, record: Record) -> bool:
        """A backtest's `answer` is a book that is already decoded."""
        self._book = None
        if answer is not None:
            if isinstance(answer, Book):
                self._book = answer
                return True
            self._statistics = () if self.optional else self._statistics
            raise Refusal(answer.reason, answer.text)
        if not self.current:  # what we have may be from another day
            self._levels, self._statistics, self._net_change = b"", (), None
        self.arrived, self._frame = record.at, (frame := record.frame)
        if frame.find(BIDS) >= 0 or frame.find(OFFERS) >= 0:
            self._levels = frame
        self._statistics += (frame,)
        self._unsifted += 1
        self.is_untidy = self._unsifted % _SIFT_EVERY == 0
        message = record.parsed or record.message
        index = message.shape.index
        if SYMBOL in index:
            self._symbol = message.values[index[SYMBOL]]
        if NET_CHANGE in index:
            with suppress(ValueError):
                self._net_change = read_decimal(message.values[index[NET_CHANGE]])
        return True

    def tidy(self) -> None:
        self._statistics = tuple(reversed(dict.fromkeys(latest_statistics(self._statistics).values())))
        self._unsifted = 0

    def news(self, seen: int) -> tuple[Any, int]:
        if self._unsifted:
            self.tidy()
        kept = self._symbol, self._net_change, self._statistics, self.arrived, self._frame, self._levels
        return kept if self.answered else None, 0

    def load(self, news: Any) -> None:
        self._symbol, self._net_change, self._statistics, self.arrived, self._frame, self._levels = news
        self._book = None

    def read(self, others: Sequence[BookRequest] = ()) -> Book:
        """The book as it stands. `others` are further requests about the same instrument."""
        latest, statistics, stale = self, self._statistics, not self.current
        if (book := self._book) is not None and not others:
            if book.stale is not stale:
                self._book = book = replace(book, stale=stale) if book._frames is None else None
            if book is not None:
                return book
        for other in others:
            latest, statistics = other if other.arrived > latest.arrived else latest, statistics + other._statistics
            stale = stale or not (other.current or (other.error and other.optional))
        frames = Frames(latest._levels, statistics, latest.arrived, latest._net_change, {})
        self._book = book = book_of(self.isin, latest._symbol, self._market, stale, latest._frame, frames)
        return book
