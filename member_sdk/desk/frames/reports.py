"""Each venue's trades as a table."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from operator import attrgetter

from member_sdk import FeedTrade, OboeReporter, PtgwSubscriber, ReportedTrade, TradeKind, XStreamRouter
from member_sdk.desk.frames.columns import Kind, Row, Table, all_fields, columns_of
from member_sdk.desk.frames.sources import on_day, unfit
from member_sdk.desk.frames.trading import items, moment
from member_sdk.venues.ptgw.book import Ledger, Revision
from member_sdk.venues.xstream.negotiated.trade import NegotiatedTrade

_REPORTED = (
    "id trade_id status isin market side quantity price traded_at counterparty counterparty_type capacity waiver flags"
    " reference trader executing_lei deferred publish_at published_at warnings"
)
_NEGOTIATED = "id status instrument side quantity price counterparty exec_id match_id settlement_date is_copy"


def trades(source: object, day: date | None) -> Table:
    match source:
        case OboeReporter():
            return _reported(source, day)
        case XStreamRouter():
            return _negotiated(source, day)
        case PtgwSubscriber():
            return _feed(source, day)
    raise unfit(source, "trades", "a client or a config")


def _reported(reporter: OboeReporter, day: date | None) -> Table:
    columns = columns_of(ReportedTrade, _REPORTED)
    values, wanted = attrgetter(*columns), on_day(reporter, day)
    found = (trade for trade in reporter.trades.values() if wanted(trade.traded_at))
    rows = ((*values(trade), moment(trade._state.reported_at)) for trade in found)
    return Table(columns | {"reported_at": Kind.TIME}, rows)


def _negotiated(router: XStreamRouter, day: date | None) -> Table:
    columns = columns_of(NegotiatedTrade, _NEGOTIATED)
    values, wanted = attrgetter(*columns), on_day(router, day)
    timed = ((trade, moment(trade._state.seen_at)) for trade in router.negotiated.trades.values())
    return Table(columns | {"reported_at": Kind.TIME}, ((*values(trade), at) for trade, at in timed if wanted(at)))


def _feed(feed: PtgwSubscriber, day: date | None) -> Table:
    columns = all_fields(FeedTrade, without="parties")
    values, wanted = attrgetter(*columns), on_day(feed, day)
    reports = items(feed._core.ledger.reports)

    def rows() -> Iterator[Row]:
        for report in reports:
            if wanted(report.time):
                yield *values(report), _stands(feed._core.ledger, report)

    return Table(columns | {"stands": Kind.FLAG}, rows())


def _stands(ledger: Ledger, report: FeedTrade) -> bool:
    """Whether it is the last word on a trade that is not cancelled: `book`'s rule, for any day."""
    row = ledger._revisions.lookup(report.original_report_id or "")
    if row is None:
        return report.kind is TradeKind.TRADE
    revision = Revision(*row.value)
    return revision.latest == report.cursor and not revision.cancelled
