"""`trader.trade_capture`."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, model_validator

from member_sdk.client.environment import Environment
from member_sdk.client.live import LiveSession
from member_sdk.client.scope import Scope, Scoped
from member_sdk.client.streams import Stream
from member_sdk.errors import InvalidRequest
from member_sdk.fix.identifiers import Isin
from member_sdk.fix.validation import validated
from member_sdk.fix.values import Timestamp
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.config import CeesegConfig
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.instrument import Instrument
from member_sdk.venues.ceeseg.session_types import SessionType
from member_sdk.venues.ceeseg.trade_capture.book import CaptureBook
from member_sdk.venues.ceeseg.trade_capture.feeds import Feeds, Reader, Selection
from member_sdk.venues.ceeseg.trade_capture.messages import Moment, TradeScope, TradeType
from member_sdk.venues.ceeseg.trade_capture.report import Entry, TradeReport
from member_sdk.venues.ceeseg.trade_capture.sharing import share
from member_sdk.venues.ceeseg.trade_capture.snapshots import Snapshots
from member_sdk.venues.ceeseg.trade_capture.subscription import TradeSubscription


class _Wanted(BaseModel, defer_build=True):
    scope: Annotated[tuple[TradeScope, ...], Field(min_length=1)]
    market: Market
    isin: Isin | None = None
    trade_type: TradeType | None = None
    since: Timestamp | None = None
    until: Timestamp | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if TradeScope.PUBLIC in self.scope and len(set(self.scope)) > 1:
            raise ValueError("scope: 'public' has the member's trades too, so it cannot be mixed with another")
        if self.since and self.until and self.since > self.until:
            raise ValueError("since: must not be after `until`")
        return self


class TradeCapture(Scoped):
    """The venue's reports of today's trades: `trader.trade_capture`. A report of a new trade moves no position."""

    def __init__(
        self, config: CeesegConfig, environment: Environment, session: LiveSession, scope: Scope,
        catalogue: Catalogue, book: CaptureBook, feeds: Feeds, snapshots: Snapshots,
    ) -> None:  # fmt: skip
        self._narrow(scope)
        self._config, self._now, self._session = config, environment.now, session
        self._catalogue, self._book, self._feeds, self._snapshots = catalogue, book, share(feeds, session), snapshots

    def subscribe(
        self,
        *scopes: TradeScope | str,
        isin: str | Instrument | None = None,
        market: Market | str | None = None,
        consumer: str | None = None,
        after: int | None = None,
    ) -> TradeSubscription:
        """Stream today's trade reports, starting with the first. You get each report once.

        The scope is "own" (the default), "member" for the rest of your firm, both of those, or "public". With
        `consumer`, the stream resumes where that name stopped. With `after`, it starts after that cursor. Reading it
        raises Rejected if the venue refuses the subscription.
        """
        wanted = self._wanted(scopes or (TradeScope.OWN,), market, isin)
        reader = Reader(tuple(Selection(scope, wanted.market.wire, wanted.isin) for scope in wanted.scope))
        series, codes = self._book.series, frozenset(scope.wire for scope in wanted.scope)
        book, floor = self._book, None if consumer is None and after is None else 0

        def read(cursor: int) -> tuple[list[TradeReport], int]:
            nonlocal floor
            if reader.has_left:  # another task has closed the stream
                raise StopAsyncIteration
            if floor is None:
                floor = book.before(self._config._calendar.day(self._now()))
            entries, reached = series.read(max(cursor, floor), wanted.isin)
            if reached == cursor and reader.refusal is not None:
                raise reader.refusal
            ours = (entry for entry in entries if entry.market == wanted.market and entry.is_new_in(codes))
            return self._reports(ours), reached

        stream: Stream[TradeReport] = self._streams.items(series, consumer, after, read)
        return TradeSubscription(self._config, self._session, self._feeds, reader, stream, series)

    async def snapshot(
        self,
        scope: TradeScope | str = TradeScope.OWN,
        *,
        isin: str | Instrument | None = None,
        market: Market | str | None = None,
        trade_type: TradeType | str | None = None,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> list[TradeReport]:
        """Ask the venue for today's reports so far, including cancels and corrections.

        A long answer does not time out as long as reports keep arriving.
        """
        wanted = self._wanted((scope,), market, isin, trade_type=trade_type, since=since, until=until)
        selection = Selection(wanted.scope[0], wanted.market.wire, wanted.isin)
        selected = None if wanted.trade_type is TradeType.OTC else wanted.trade_type  # the venue cannot select those
        reports = self._reports(await self._snapshots.get(selection, selected, self._span(wanted)))
        return [report for report in reports if wanted.trade_type is not TradeType.OTC or report.trade_type == "otc"]

    def _reports(self, entries: Iterable[Entry]) -> list[TradeReport]:
        """A strategy sees the public trades, and of the member's only its own."""
        scope = self._scope
        seen = (entry for entry in entries if entry.side is None or scope.sees(entry.fill_id or ""))
        return [entry._replace(fill_id=entry.fill_id and scope.own(entry.fill_id)).report() for entry in seen]

    def _wanted(self, scopes: tuple[object, ...], market: object, isin: object, **more: object) -> _Wanted:
        instruments = self._catalogue
        isin, market = (None, instruments.market(market)) if isin is None else instruments.locate(isin, market)
        wanted = validated(_Wanted, {"scope": scopes, "market": market, "isin": isin, **more})
        if self._config.session_type is SessionType.MARKET_DATA and wanted.scope[0] is not TradeScope.PUBLIC:
            raise InvalidRequest("session_type: a 'market_data' session has only the 'public' trades")
        return wanted

    def _span(self, wanted: _Wanted) -> tuple[Moment, ...]:
        calendar = self._config._calendar
        today = calendar.day(self._now())
        for name, moment in (("since", wanted.since), ("until", wanted.until)):
            if moment is not None and calendar.day(moment) != today:
                raise InvalidRequest(f"{name}: must be on {today}, because the venue has only today's trades")
        since = wanted.since
        if since is None and wanted.until is not None:  # "to" needs a "from", on the same date in UTC too
            since = max(calendar.start_of(today), wanted.until.replace(hour=0, minute=0, second=0, microsecond=0))
        return tuple(Moment(day=today, time=moment) for moment in (since, wanted.until) if moment is not None)
