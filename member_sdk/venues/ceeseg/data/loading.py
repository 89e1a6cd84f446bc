"""The requests that fill the catalogue."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.request import Composed
from member_sdk.client.shared_subscriptions import SharedSubscriptions
from member_sdk.client.state import NumbersReset
from member_sdk.client.subscriptions import DataRequest, Refusal
from member_sdk.errors import MemberSdkError, NotSent, OutcomeUnknown
from member_sdk.fix.message import Message
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument, instrument_of
from member_sdk.venues.ceeseg.data.messages import (
    Listings,
    SecurityList,
    SecurityListRequest,
    TickSizeList,
    TickSizeRequest,
)
from member_sdk.venues.ceeseg.data.ticks import TickTable, table_of
from member_sdk.venues.ceeseg.messages import Related

_VALID, _NONE_FOUND = 0, 2
_LIST_FAILURES = {1: "invalid request", _NONE_FOUND: "no instruments found", 3: "not authorized"}
_TABLES_AT_ONCE = 100
_INSTRUMENTS_AT_ONCE = 50
_PAUSE = 0.2

_Key = tuple[str, str]
"""ISIN and market."""


class Backlog:
    """Lists that have come and are not yet in the catalogue, where each goes whole and in its turn.

    A long one takes seconds to read, so the event loop runs after every few instruments.
    """

    def __init__(self, catalogue: Catalogue, session: LiveSession) -> None:
        self._catalogue, self._session = catalogue, session
        self._lists: deque[tuple[Iterator[Instrument], list[Instrument], str | None]] = deque()
        self._timer = 0

    def add(self, instruments: Iterator[Instrument], *, whole_market: str | None = None) -> None:
        self._lists.append((instruments, [], whole_market))
        if len(self._lists) == 1:
            self._read_some()
        self._go_on_soon()

    async def finish(self) -> None:
        """Does not rely on the timer, which ends with the client."""
        while self._lists:
            self._read_some()
            await asyncio.sleep(0)

    def _go_on_soon(self) -> None:
        if self._lists:
            self._timer += 1
            self._session.later(0, partial(self._on_timer, self._timer))

    def _on_timer(self, timer: int) -> None:
        if timer == self._timer and self._lists:
            self._read_some()
            self._go_on_soon()

    def _read_some(self) -> None:
        unread, read, whole_market = self._lists[0]
        some = list(islice(unread, _INSTRUMENTS_AT_ONCE))
        read += some
        if len(some) < _INSTRUMENTS_AT_ONCE:
            self._lists.popleft()
            self._catalogue.add(read, whole_market=whole_market)


class ListRequest(DataRequest):
    """A list comes in fragments, and none of it counts until all are here. Later ones are updates."""

    def __init__(self, backlog: Backlog, market: str) -> None:
        super().__init__(f"the instruments of {market}", market, standing=True)
        self._backlog, self.terms = backlog, (market,)
        self._lists: list[tuple[list[bytes], bool]] = []
        """The frames of the last whole list and of each update since, and whether they are the whole market."""
        self._superseded = 0
        """How many came before those."""
        self.begin()

    def begin(self) -> None:
        self._fragments: list[bytes] = []
        self._count = 0
        self._total: int | None = None

    def compose(self, wire_id: str, mode: int) -> Composed:
        return SecurityListRequest.compose(request_id=wire_id, mode=mode, market=self.market)

    def take(self, answer: SecurityList, record: Record) -> bool:
        is_part_of_more = self.current or self._fragments or answer.total
        if answer.result != _VALID and not (answer.result == _NONE_FOUND and is_part_of_more):  # an empty segment
            raise Refusal(str(answer.result), _LIST_FAILURES.get(answer.result, ""))
        frame = record.frame
        if self.current:
            self._add([frame], is_whole=False)
            return True
        self._fragments.append(frame)
        self._count += Listings.count_in(frame)
        self._total = answer.total if self._total is None else self._total
        if not answer.last and (self._total is None or self._count < self._total):
            return False
        self._add(self._fragments, is_whole=True)
        self.begin()
        return True

    def take_silence(self) -> bool:
        """Both the count and the mark on the last fragment are optional. Without them, no instrument is delisted."""
        if self._total is not None or not self._fragments:
            return False
        self._add(self._fragments, is_whole=False)
        self.begin()
        return True

    def news(self, seen: int) -> tuple[Any, int]:
        return self._lists[max(seen - self._superseded, 0) :], self._superseded + len(self._lists)

    def load(self, news: list[tuple[list[bytes], bool]]) -> None:
        for frames, is_whole in news:
            self._add(frames, is_whole=is_whole)

    def _add(self, frames: list[bytes], *, is_whole: bool) -> None:
        if not self.current:
            self._lists, self._superseded = [], self._superseded + len(self._lists)
        self._lists.append((frames, is_whole))
        self.unattended = True  # a caller has what it waited for
        self._backlog.add(self._instruments(frames), whole_market=self.market if is_whole else None)

    def _instruments(self, frames: list[bytes]) -> Iterator[Instrument]:
        for frame in frames:
            segment = SecurityList.read(Message(frame)).segment
            yield from (instrument_of(entry, self.market, segment, frame) for entry in Listings.each_in(frame))


class TickRequest(DataRequest):
    """One batch at a time, so that a large market does not set off the venue's throttle."""

    def __init__(self, catalogue: Catalogue, market: str, isins: Iterable[str]) -> None:
        super().__init__(f"tick tables on {market}", market, standing=False)
        self._catalogue, self._wanted = catalogue, list(isins)

    def compose(self, wire_id: str, mode: int) -> Composed:
        related = tuple(Related(isin=isin) for isin in self._wanted[:_TABLES_AT_ONCE])
        return TickSizeRequest.compose(market=self.market, request_id=wire_id, related=related)

    def take(self, answer: TickSizeList, record: Record) -> bool:
        del self._wanted[:_TABLES_AT_ONCE]
        for sizes in answer.tables:
            if table := table_of(sizes.bands):
                self._catalogue.ticks[sizes.isin, self.market] = table
        self._catalogue.on_change()
        return True

    def has_more(self) -> bool:
        return bool(self._wanted)


def tick_requests(catalogue: Catalogue, wanted: Iterable[tuple[str, str]]) -> list[TickRequest]:
    """One for each market among some pairs of ISIN and market."""
    by_market: dict[str, list[str]] = {}
    for isin, market in dict.fromkeys(wanted):
        by_market.setdefault(market, []).append(isin)
    return [TickRequest(catalogue, market, isins) for market, isins in by_market.items()]


class Loader:
    def __init__(
        self, catalogue: Catalogue, subscriptions: SharedSubscriptions, dispatch: Dispatch, session: LiveSession
    ) -> None:
        self._catalogue, self._subscriptions, self._session = catalogue, subscriptions, session
        self._lists: dict[str, ListRequest] = {}
        self._backlog = Backlog(catalogue, session)
        self._reloading: list[TickRequest] = []
        self._finish_at_owner = session.at_owner(self._backlog.finish)
        self._ticks_at_owner = session.at_owner(self._ticks)
        dispatch.on(NumbersReset, self._on_reset, attached_too=True)
        subscriptions.offer(ListRequest, self._list_request)
        if session.link is not None:
            session.link.restorers.append(self._restore)

    async def load_list(self, market: str) -> None:
        """The subscription stays, even if this call gives up, for others may be waiting on it."""
        await self._subscriptions.answers([self._list_request(market)])
        await self._backlog.finish()
        if self._session.link is not None:
            await self._finish_at_owner()  # whose catalogue is the one that reads our symbols

    async def load_ticks(self, wanted: list[_Key], *, anew: bool = False) -> None:
        """Unless `anew`, the venue is asked only for the tables that the session's owner lacks."""
        tables = await self._ticks_at_owner(wanted, anew=anew)
        if self._session.link is not None:
            for table, keys in tables:
                self._catalogue.ticks.update(dict.fromkeys(keys, table))
            self._catalogue.on_change()

    async def _ticks(self, wanted: list[_Key], *, anew: bool) -> list[tuple[TickTable, list[_Key]]]:
        """Returns each table once, with the instruments that have it."""
        ticks, by_table = self._catalogue.ticks, dict[TickTable, list[_Key]]()
        await self._subscriptions.answers([each for each in self._reloading if self._subscriptions.is_open(each)])
        missing = [key for key in wanted if anew or key not in ticks]
        await self._subscriptions.get(*tick_requests(self._catalogue, missing))
        for key in filter(ticks.__contains__, wanted):
            by_table.setdefault(ticks[key], []).append(key)
        return list(by_table.items())

    def _list_request(self, market: str) -> ListRequest:
        request = self._lists.get(market)
        if request is None or request.error is not None:
            if request is not None:
                self._subscriptions.end(request)
            self._subscriptions.start(request := ListRequest(self._backlog, market))
            self._lists[market] = request
        return request

    async def _restore(self) -> None:
        """Have a new owner load what an attached client has loaded, so that it checks orders as the last one did."""
        lists = [request for request in self._lists.values() if request.answered]
        if wanted := list(self._catalogue.ticks):
            try:
                await self.load_ticks(wanted)
            except (NotSent, OutcomeUnknown):  # as when it has started at night
                self._session.spawn(self._follow_reload(wanted))
                raise
        for request in lists:
            await self._session.until(partial(_is_settled, request), subject=request)
        if lists:
            await self._finish_at_owner()

    def _on_reset(self, event: NumbersReset) -> None:
        """Tick rules change overnight, and yesterday's table could refuse a good price."""
        if not event.new_day:
            return
        wanted = list(self._catalogue.ticks)
        self._catalogue.ticks.clear()
        if self._session.link is None:
            self._reloading = tick_requests(self._catalogue, wanted)
            for request in self._reloading:
                request.unattended = True
                self._subscriptions.queue(request)
        elif wanted:
            self._session.spawn(self._follow_reload(wanted))

    async def _follow_reload(self, wanted: list[_Key]) -> None:
        while self._session.running:
            try:
                await self.load_ticks(wanted)
            except (NotSent, OutcomeUnknown):  # the market is not open yet, or the owner is away
                await asyncio.sleep(_PAUSE)
                continue
            except MemberSdkError:  # the owner has reported it
                pass
            return


def _is_settled(request: ListRequest) -> bool:
    return request.current or request.error is not None
