"""Writing a client's books to a recording, a second's worth at a time."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from member_sdk import CeesegTrader
from member_sdk.backtest import _recording
from member_sdk.backtest._every_book import EveryBook
from member_sdk.errors import ConnectFailed, InvalidRequest
from member_sdk.sandbox._market import CONTINUOUS, RECORDING
from member_sdk.sandbox.ceeseg._phases import TRADING_STATUS
from member_sdk.tables.growing import GrowingFile
from member_sdk.venues.ceeseg import Book, Instrument, InstrumentStatus
from member_sdk.venues.ceeseg.own_levels import OwnLevels, own_levels

_WRITE_EVERY = 1.0
_MOST_WAITING = 100_000
"""Books that the disk has not taken yet. Beyond this they are dropped, and the data shows an outage."""
_PHASES = {"ready": CONTINUOUS, "halted": "HALT", "unavailable": "SUSP", "pre_trade": "PRETR"}
"""For a status that names no phase, or one that the specification does not list."""


class _Seen(NamedTuple):
    book: Book
    time: datetime | None
    """If it is not the book's own."""
    phase: str | None
    stale: bool
    own: OwnLevels


class Recorder:
    _file: GrowingFile

    def __init__(self, trader: CeesegTrader, path: Path, depth: int) -> None:
        self.books = self.outages = 0
        self._trader, self._path, self._depth = trader, path, depth
        self._waiting: deque[_Seen] = deque()
        self._latest: dict[str, Book] = {}
        self._phases: dict[str, str | None] = {}
        self._time = trader.now()
        self._is_dropping = self._is_out = False

    async def start(self, names: Sequence[str], market: str | None) -> None:
        """Subscribe, and write each instrument's first book."""
        trader = self._trader
        await trader.instruments.load(market, ticks=False)
        instruments = list({each.isin: each for each in (self._listed(name, market) for name in names)}.values())
        await trader.instruments.load_ticks(*instruments)
        self._statuses = trader.instruments.statuses(*instruments)
        while len(self._phases) < len(instruments):
            self._take_status(await anext(self._statuses))
        await self.subscribe(instruments)
        ticks = trader._catalogue.ticks
        listings = [
            _recording.listing(each, ticks.get((each.isin, each.market)), self._latest[each.isin].previous_close)
            for each in instruments
        ]
        await self.open(listings)

    async def subscribe(self, instruments: Sequence[Instrument]) -> None:
        self._every_book = EveryBook(self._trader, instruments, self._depth, self._take)
        await self._every_book.start()

    async def open(self, listings: list[dict[str, Any]]) -> None:
        """Begin the file with this reference data, or add to it."""
        describe, columns = partial(_recording.described, listings), _recording.columns(self._depth)
        self._file = await asyncio.to_thread(GrowingFile, self._path, columns, RECORDING, describe)
        if (last := self._file.last_row) is not None:
            self._time = max(self._time, last["time"])
            if not last["stale"]:  # nothing was recorded from then until now
                await asyncio.to_thread(self._file.append, [list((last | {"stale": True}).values())])
        await self.write()

    async def run(self, stopped: asyncio.Event) -> None:
        """Record until `stopped` is set, and then finish the file. Raises if the session or the disk fails."""
        following = asyncio.create_task(self._follow_statuses())
        try:
            is_over = False
            while not is_over:
                with suppress(TimeoutError):
                    await asyncio.wait_for(stopped.wait(), _WRITE_EVERY)
                is_over = stopped.is_set() or following.done()  # before the write, for more books come during it
                await self.write()
            await asyncio.to_thread(self._file.finish)
            if following.done():
                following.result()
        finally:
            following.cancel()
            self._file.close()

    def _listed(self, name: str, market: str | None) -> Instrument:
        if (instrument := self._trader.instruments.get(name, market)) is None:
            place = self._trader._catalogue.market(market)
            raise InvalidRequest(f"{name!r} is neither a symbol nor an ISIN on {place}")
        if instrument.is_index:
            raise InvalidRequest(f"{name!r} is an index, which has no book")
        return instrument

    async def _follow_statuses(self) -> None:
        async for status in self._statuses:
            self._take_status(status)
        raise ConnectFailed("the session has ended")

    def _take_status(self, status: InstrumentStatus) -> None:
        phase = status.phase if status.phase in TRADING_STATUS else _PHASES.get(status.status)
        before, self._phases[status.isin] = self._phases.get(status.isin), phase
        if phase != before and (book := self._latest.get(status.isin)) is not None and not book.stale:
            self._queue(self._trader.now(), book)

    def _take(self, book: Book) -> None:
        self._latest[book.isin] = book
        self._queue(self._trader.now() if book.stale else None, book)

    def _queue(self, time: datetime | None, book: Book) -> None:
        is_full = len(self._waiting) >= _MOST_WAITING
        if not (is_full and self._is_dropping):
            own = own_levels(self._trader, book)
            self._waiting.append(_Seen(book, time, self._phases.get(book.isin), book.stale or is_full, own))
        self._is_dropping = is_full

    async def write(self) -> None:
        self._every_book.catch_up()
        rows = []
        for _ in range(len(self._waiting)):
            rows.append(self._row(*self._waiting.popleft()))
            await asyncio.sleep(0)  # decoding is slow, and this process may own the session
        if rows:
            await asyncio.to_thread(self._file.append, rows)
            self.books += len(rows)

    def _row(self, book: Book, time: datetime | None, phase: str | None, stale: bool, own: OwnLevels) -> list[object]:
        self._time = max(self._time, time or book.time)  # the clock may step back, and the rows must stay in order
        self.outages += stale and not self._is_out
        self._is_out = stale
        if phase == CONTINUOUS and book.spread is not None and book.spread <= 0:
            phase = None  # an auction's first book can come before the status that says so
        traded = (book.last.price, book.last.quantity, book.volume) if book.last else (None, None, book.volume)
        about = self._time, book.isin, book.symbol, phase, stale
        return _recording.row(about, traded, book.bids, book.offers, own, self._depth)
