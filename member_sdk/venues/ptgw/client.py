"""The PTGW client."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from typing import Unpack

from member_sdk.client.client import Client
from member_sdk.client.streams import Stream
from member_sdk.fix.validation import validated
from member_sdk.venues.ptgw.book import Book
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.core import PtgwCore
from member_sdk.venues.ptgw.criteria import Criteria, Keywords
from member_sdk.venues.ptgw.downloads import Results
from member_sdk.venues.ptgw.reconciliation import Reconciliation, compare
from member_sdk.venues.ptgw.trade import FeedTrade, restore_trade


class PtgwSubscriber(Client):
    """Receives the firm's trades from Borsa Italiana, and recovers the ones that go missing."""

    _core: PtgwCore

    def __init__(self, config: PtgwConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        PtgwConfig._require(config)
        self._core = PtgwCore(config, clock)
        super().__init__(self._core.services)
        self.config = config

    def trades(self, *, consumer: str | None = None, after: int | None = None) -> Stream[FeedTrade]:
        """Each report once, in the order of arrival: from the journal's first, a named consumer's place, or a cursor.

        A cancel or a correction waits while an earlier report of its partition is being recovered. Asking for a named
        consumer's next trade acknowledges the one before.
        """
        return self._streams.items(self._core.trades, consumer, after)

    @property
    def book(self) -> Book:
        """The day's trades as they now stand, after cancels and corrections, by their first report's id."""
        self._core.require_journal()
        return Book(self._core.ledger)

    async def caught_up(self) -> int:
        """Ask the venue how far each known partition has come, and wait until the feed has everything up to there.

        Returns the cursor of the feed's last report. Raises FeedIncomplete if the venue cannot give a report or a
        partition's last number, if one of today's reports could not be decoded, or after `timeout` without progress.
        Each call asks again for what the venue has not given.
        """
        await self._core.recovery.caught_up()
        return self._core.trades.last

    async def query(self, **criteria: Unpack[Keywords]) -> list[FeedTrade]:
        """Ask the venue for today's reports that meet all the criteria. They do not enter `trades()` or `book`.

        The venue allows only so many queries a day, and past that this raises Rejected with the reason "200".
        """
        checked = validated(Criteria, criteria)
        with closing(Results()) as results:
            await self._core.downloads.fetch(checked, results)
            return [restore_trade(0, None, frame) for frame in results]

    async def reconcile(self) -> Reconciliation:
        """Compare the venue's list of today's reports with the feed's. It uses up one of the day's queries."""
        ledger = self._core.ledger
        asked_at = ledger.reports.last
        with closing(Results()) as results:
            await self._core.downloads.fetch(Criteria(), results)
            return await compare(ledger, results, asked_at)
