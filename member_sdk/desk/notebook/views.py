"""What a live display shows."""

from __future__ import annotations

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from itertools import islice, zip_longest

from member_sdk import CeesegTrader, OboeReporter, PtgwSubscriber, Side, Trader
from member_sdk.client.client import Client
from member_sdk.desk.frames.sources import unfit
from member_sdk.display import extent, listing, mapping_html, note, table
from member_sdk.venues.ceeseg import Book, Instrument, Level
from member_sdk.venues.ceeseg.own_levels import own_levels


class View(ABC):
    subject: str
    """A client has one live display for each."""

    @abstractmethod
    def html(self) -> str: ...

    def version(self) -> object:
        """It changes when the view has, though the journal may not have."""
        return None

    def following(self) -> AbstractAsyncContextManager[None]:
        """Keeps up whatever the view needs of the venue."""
        return nullcontext()


class Overview(View):
    subject = "blotter"

    def __init__(self, client: Client, rows: int) -> None:
        self._client, self._rows = client, rows

    def html(self) -> str:
        return overview(self._client, self._rows)

    def version(self) -> object:
        """Marks and symbols come with market data, which is not journalled."""
        if not isinstance(trader := self._client, Trader):
            return None
        return [position.mark for position in trader.portfolio.values()], trader._data.symbols


class BookView(View):
    def __init__(self, trader: Client, instrument: str | Instrument, depth: int, market: str | None) -> None:
        if not isinstance(trader, CeesegTrader):
            raise unfit(trader, "live books", "a CEESEG client")
        self._trader, self._books = trader, trader.market_data.books(instrument, depth=depth, market=market)
        self.subject = " on ".join(trader._catalogue.locate(instrument, market))
        self._book: Book | None = None
        self._count = 0
        self._reading: asyncio.Task[None] | None = None

    def version(self) -> object:
        if self._reading is not None and self._reading.done():
            self._reading.result()  # the venue may have refused the subscription
        return self._count

    @asynccontextmanager
    async def following(self) -> AsyncIterator[None]:
        async with self._books:
            self._reading = asyncio.create_task(self._read())
            try:
                yield
            finally:
                self._reading.cancel()

    async def _read(self) -> None:
        async for book in self._books:
            self._book, self._count = book, self._count + 1

    def html(self) -> str:
        if (book := self._book) is None:
            return note(f"Waiting for the book of {self.subject}")
        ours = own_levels(self._trader, book)

        def cells(level: Level | None, side: Side) -> tuple[object, ...]:
            return (
                (None,) * 3
                if level is None
                else (level.price or "market", level.quantity, ours.get((side, level.price)))
            )

        levels = zip_longest(book.bids, book.offers)
        rows = [(*reversed(cells(bid, Side.BUY)), *cells(offer, Side.SELL)) for bid, offer in levels]
        return table(book._caption(), ("ours", "bid size", "bid", "offer", "offer size", "ours"), rows)


def overview(client: Client, rows: int) -> str:
    parts: list[str | None] = [client._repr_html_()]
    match client:
        case Trader():
            parts += [_orders(client, rows), _quotes(client, rows), client.portfolio._html(rows)]
        case OboeReporter():
            parts.append(mapping_html(client.trades, rows))
        case PtgwSubscriber():
            parts.append(_feed(client, rows))
    return "".join(filter(None, parts))


def _orders(trader: Trader, rows: int) -> str | None:
    """Open orders have the first claim on the rows, so that an old one is not pushed out by newer, finished ones."""
    ids, open_ids = list(trader.orders), {*map(trader._scope.own, trader.orders._open_states())}
    chosen = list(islice((id for id in reversed(ids) if id in open_ids), rows))
    chosen += islice((id for id in reversed(ids) if id not in open_ids), rows - len(chosen))
    if not chosen:
        return None
    title = f"Orders: {len(open_ids):,} open, {len(ids) - len(open_ids):,} done"
    title += f", {len(chosen)} shown" if len(chosen) < len(ids) else ""
    return listing(title, [trader.orders[id] for id in chosen], trader._data.symbol)


def _quotes(trader: Trader, rows: int) -> str | None:
    if not (isinstance(trader, CeesegTrader) and (active := trader.quotes.active)):
        return None
    title = f"Quotes: {len(active):,} active" + (f", {rows} shown" if len(active) > rows else "")
    return listing(title, active[:rows], trader._data.symbol)


def _feed(feed: PtgwSubscriber, rows: int) -> str | None:
    history = feed._history
    last = history.reports.last
    latest = [report for page in history.pages(max(last - rows, 0), last) for report in page]
    return listing(f"Reports: {extent(len(latest), last)}", latest) if latest else None
