"""The PTGW client."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from typing import Unpack

from member_sdk.client.client import Client
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.client.streams import CONSUMER, Stream
from member_sdk.errors import NotSent, OutcomeUnknown
from member_sdk.fix.validation import validated
from member_sdk.venues.ptgw.book import Book
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.criteria import Criteria, Keywords
from member_sdk.venues.ptgw.days import Days
from member_sdk.venues.ptgw.details import decode_trade_id
from member_sdk.venues.ptgw.downloads import Downloads, Results
from member_sdk.venues.ptgw.errors import FeedIncomplete
from member_sdk.venues.ptgw.feed import Feed, FirstOfDay
from member_sdk.venues.ptgw.history import TradeHistory
from member_sdk.venues.ptgw.messages import Details
from member_sdk.venues.ptgw.partition import Partitions
from member_sdk.venues.ptgw.profile import HOURS, profile
from member_sdk.venues.ptgw.reconciliation import Reconciliation, compare
from member_sdk.venues.ptgw.recovery import Recovery
from member_sdk.venues.ptgw.trade import FeedTrade, restore_trade


class PtgwSubscriber(Client):
    """Receives the firm's trades from Borsa Italiana, and recovers the ones that go missing."""

    def __init__(self, config: PtgwConfig, *, clock: Callable[[], datetime] | None = None) -> None:
        PtgwConfig._require(config)
        services = Services(config, clock, profile(retry_pause=config.retry_pause, restarts_daily=config.daily_reset))
        super().__init__(services)
        self.config = config
        state, dispatch = services.state, services.dispatch
        self._history, partitions = TradeHistory(state.journal), Partitions(state.journal, config.partitions)
        days = Days(state, self._history, partitions, config._wording, HOURS.closes)
        Feed(state, self._history, partitions, days)
        at_owner = services.session.at_owner
        self._catch_up = at_owner(
            Recovery(config, partitions, days, dispatch, services.session, services.queries).catch_up
        )
        self._fetch, self._compare = at_owner(self._download), at_owner(self._reconcile)
        self._keep_file_place = at_owner(self._record_file_place)
        self._downloads = Downloads(dispatch, services.session, services.queries)
        dispatch.on(FirstOfDay, self._check_tvtic)

    def trades(self, *, consumer: str | None = None, after: int | None = None) -> Stream[FeedTrade]:
        """Stream each report once, in order of arrival, starting with the first in the journal.

        With `consumer`, the stream resumes where that name stopped: a report counts as read when you ask for the next
        one. With `after`, it starts after that cursor. The client holds back a cancel or a correction while it recovers
        an earlier report from the same partition.
        """
        return self._streams.items(self._history.reports, consumer, after)

    @property
    def book(self) -> Book:
        """The day's trades after cancels and corrections, keyed by the id of each trade's first report."""
        self._state.require_journal()
        return Book(self._history)

    async def caught_up(self) -> int:
        """Ask the venue for each known partition's last number, and wait until the feed has every report up to it.

        Returns the cursor of the feed's last report. Raises FeedIncomplete if the venue cannot supply a report or a
        partition's last number, if one of today's reports could not be decoded, or after `timeout` without progress.
        Each call asks again for whatever is still missing.
        """
        try:
            problems = await self._catch_up() + self._history.unreadable()
        except (NotSent, OutcomeUnknown) as error:  # an attached client has had no answer from its owner
            problems = [self._session.why_stopped() if not self._session.running else str(error)]
        if problems:
            more = f"; and {len(problems) - 5} more" if len(problems) > 5 else ""
            raise FeedIncomplete("; ".join(problems[:5]) + more) from self._session.failure
        return self._history.reports.last

    async def query(self, **criteria: Unpack[Keywords]) -> list[FeedTrade]:
        """Ask the venue for today's reports that meet all the criteria. They do not enter `trades()` or `book`.

        The venue allows only so many queries a day, and past that this raises Rejected with the reason "200".
        """
        return [restore_trade(0, None, frame) for frame in await self._fetch(validated(Criteria, criteria))]

    async def reconcile(self) -> Reconciliation:
        """Compare the venue's list of today's reports with the feed's. It uses up one of the day's queries."""
        return await self._compare()

    async def _download(self, criteria: Criteria) -> list[bytes]:
        with closing(Results()) as results:
            await self._downloads.fetch(criteria, results)
            return list(results)

    async def _reconcile(self) -> Reconciliation:
        asked_at = self._history.reports.last
        with closing(Results()) as results:
            await self._downloads.fetch(Criteria(), results)
            return await compare(self._history, results, asked_at)

    async def _record_file_place(self, file: str, place: tuple[int, ...], cursor: int) -> None:
        """How far `member-sdk feed` has written a file. It counts as a consumer, so pruning keeps the rest."""
        self._session.require_writable()
        self._state.journal.set(f"feed:{file}", place)
        self._state.journal.set(f"{CONSUMER}{self._history.reports.name}:feed {file}", cursor)
        await self._session.commit()

    def _check_tvtic(self, first: FirstOfDay) -> None:
        """The day's first report shows whether `decode_trade_id` has the venue's alphabet."""
        tvtic = Details.decode(first.record.message).tvtic
        with suppress(ValueError):
            if tvtic is None or decode_trade_id(first.trade_id) == int(tvtic):
                return
        log.warning("%s: trade id %r does not decode to its TVTIC %r", self.config._session_name, first.trade_id, tvtic)
