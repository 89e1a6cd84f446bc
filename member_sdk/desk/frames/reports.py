"""Each venue's trades as a table."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from operator import attrgetter

from member_sdk import CeesegTrader, FeedTrade, OboeReporter, PtgwSubscriber, ReportedTrade, TradeKind, XStreamRouter
from member_sdk.desk.frames.columns import Kind, Table, all_fields, columns_of
from member_sdk.desk.frames.sources import on_day, unfit
from member_sdk.desk.frames.trading import items, moment
from member_sdk.errors import InvalidRequest
from member_sdk.venues.ceeseg import OffBookTrade, TradeReport, TradeScope
from member_sdk.venues.ptgw.history import Revision, TradeHistory
from member_sdk.venues.xstream.negotiated.trade import NegotiatedTrade

_REPORTED = (
    "id trade_id status isin market side quantity price traded_at counterparty counterparty_type capacity waiver flags"
    " reference trader executing_lei deferred publish_at published_at warnings"
)
_NEGOTIATED = "id status instrument side quantity price counterparty exec_id match_id settlement_date is_copy"
_OFF_BOOK = "id status isin market trade_type side quantity price counterparty match_id trade_date settlement_date"
_CAPTURED = {"member": {TradeScope.OWN.wire, TradeScope.MEMBER.wire}, "public": {TradeScope.PUBLIC.wire}}
_SHARED = "time report_id kind isin side price quantity"


def trades(source: object, day: date | None, scope: str | None) -> Table:
    if scope is not None and not isinstance(source, CeesegTrader):
        raise InvalidRequest("scope: is only for a CEESEG client or config")
    match source:
        case list() | tuple():
            return _answer(source, day)
        case CeesegTrader():
            return _off_book(source, day) if scope == "off_book" else _captured(source, day, scope or "member")
        case OboeReporter():
            return _reported(source, day)
        case XStreamRouter():
            return _negotiated(source, day)
        case PtgwSubscriber():
            return _feed(source, day)
    raise unfit(source, "trades", "a client, a config or a query's list of reports")


def _answer(reports: Sequence[object], day: date | None) -> Table:
    """What `feed.query()` or `trade_capture.snapshot()` has returned."""
    if day is not None:
        raise InvalidRequest("day: is not for a list of reports, which is one day's already")
    if not reports:  # nothing tells which venue was asked
        return Table(columns_of(FeedTrade, _SHARED), ())
    kind = FeedTrade if isinstance(reports[0], FeedTrade) else TradeReport
    for report in reports:
        if not isinstance(report, kind):
            raise unfit(report, "a list's trades", "one venue's reports")
    columns = all_fields(kind, without="parties")
    return Table(columns, map(attrgetter(*columns), reports))


def _captured(trader: CeesegTrader, day: date | None, scope: str) -> Table:
    if scope not in _CAPTURED:
        raise InvalidRequest(f"scope: must be 'member', 'public' or 'off_book', not {scope!r:.40}")
    columns, scopes = all_fields(TradeReport), frozenset(_CAPTURED[scope])
    values, wanted = attrgetter(*columns), on_day(trader, day)
    reports = (
        entry.report() if entry.is_new_in(scopes) else None for entry in items(trader.trade_capture._book.series)
    )
    return Table(columns, (values(report) if report and wanted(report.time) else None for report in reports))


def _off_book(trader: CeesegTrader, day: date | None) -> Table:
    columns = columns_of(OffBookTrade, _OFF_BOOK)
    values, found = attrgetter(*columns), trader.off_book.trades.values()
    return Table(columns, (values(trade) if day in (None, trade.trade_date) else None for trade in found))


def _reported(reporter: OboeReporter, day: date | None) -> Table:
    columns = columns_of(ReportedTrade, _REPORTED)
    values, wanted = attrgetter(*columns), on_day(reporter, day)
    timed = ((trade, moment(trade._state.reported_at)) for trade in reporter.trades.values())
    rows = ((*values(trade), at) if wanted(trade.traded_at) else None for trade, at in timed)
    return Table(columns | {"reported_at": Kind.TIME}, rows)


def _negotiated(router: XStreamRouter, day: date | None) -> Table:
    columns = columns_of(NegotiatedTrade, _NEGOTIATED)
    values, wanted = attrgetter(*columns), on_day(router, day)
    timed = ((trade, moment(trade._state.seen_at)) for trade in router.negotiated.trades.values())
    rows = ((*values(trade), at) if wanted(at) else None for trade, at in timed)
    return Table(columns | {"reported_at": Kind.TIME}, rows)


def _feed(feed: PtgwSubscriber, day: date | None) -> Table:
    columns = all_fields(FeedTrade, without="parties")
    values, wanted = attrgetter(*columns), on_day(feed, day)
    history = feed._history
    rows = ((*values(each), _stands(history, each)) if wanted(each.time) else None for each in items(history.reports))
    return Table(columns | {"stands": Kind.FLAG}, rows)


def _stands(history: TradeHistory, report: FeedTrade) -> bool:
    """Whether it is the last word on a trade that is not cancelled: `book`'s rule, for any day."""
    row = history._revisions.lookup(report.original_report_id or "")
    if row is None:
        return report.kind is TradeKind.TRADE
    revision = Revision(*row.value)
    return revision.latest == report.cursor and not revision.cancelled
