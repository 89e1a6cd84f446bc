"""Every book of some instruments, where `market_data.books()` gives only the latest.

The subscriptions are the usual ones, shared with whoever else wants those books, so the session's owner does no more
work before it trades. Their refreshes are taken from the client's inbox, which an attached client has too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from member_sdk import CeesegTrader
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg import Book, Instrument
from member_sdk.venues.ceeseg.data import refreshes
from member_sdk.venues.ceeseg.data.book_request import EVERYTHING, BookRequest

_MOST_IN_ONE_READ = 20_000


class EveryBook:
    def __init__(
        self, trader: CeesegTrader, instruments: Sequence[Instrument], depth: int, take: Callable[[Book], None]
    ) -> None:
        """`take` gets each book in order of arrival, and a stale one wherever some may be missing."""
        self._services, self._subscriptions, self._take = trader._services, trader.market_data._subscriptions, take
        self._copies: dict[BookRequest, BookRequest] = {}
        """For each subscription, one that the venue knows nothing of, which is fed one refresh at a time."""
        self._by_id: dict[str, BookRequest] = {}
        for instrument in instruments:
            held, copy = (BookRequest(instrument.isin, instrument.market, depth, EVERYTHING, True) for _ in range(2))
            held.on_change, self._copies[held] = partial(self._changed, held), copy
            held.is_read_raw = True
        self._services.inbox.capacity, self._services.inbox.on_copied = _MOST_IN_ONE_READ, self.catch_up

    async def start(self) -> None:
        """Return once each instrument's first book has come."""
        self.catch_up()
        self._subscriptions.start(*self._copies)
        await self._subscriptions.answers(list(self._copies))
        for held in self._copies:
            held.unattended = True

    def catch_up(self) -> None:
        """Call it now and then, or the books of other subscriptions would overflow the inbox while ours are quiet."""
        if (link := self._services.link) is not None:
            link.want_unstored()
        records, overflowed = self._services.inbox.take_unstored()
        for copy in self._copies.values() if overflowed else ():
            self._lose(copy)
        for record in records:
            self._read(record)

    def _read(self, record: Record) -> None:
        if record.message.msg_type == refreshes.MSG_TYPE:
            copy = self._by_id.get(record.message.peek(refreshes.REQUEST_ID) or "")
            if copy is not None and copy.current:
                copy.take(None, record)
                if copy.is_untidy:
                    copy.tidy()
                self._take(copy.read())

    def _changed(self, held: BookRequest) -> None:
        """The news of a subscription comes after the refreshes that it sums up."""
        copy = self._copies[held]
        self.catch_up()
        if held.wire_id != copy.wire_id or not held.current or (copy.current and copy.arrived < held.arrived):
            self._lose(copy)
        if held.current and not copy.current:
            self._by_id.pop(copy.wire_id, None)
            copy.load(held.news(0)[0])
            copy.wire_id, copy.current, self._by_id[held.wire_id] = held.wire_id, True, copy
            self._take(copy.read())

    def _lose(self, copy: BookRequest) -> None:
        if copy.current:
            copy.current = False
            self._take(copy.read())
