"""What a report of the venue's says, and the names by which its trade is found again."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.trading.messages import ExecType
from member_sdk.trading.state import DIRECTIONS
from member_sdk.venues.xstream.negotiated.messages import ReportSide, ReportType, VenueReport
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus, TradeState

_MATCHED, _UNMATCHED = 0, 1


def status_of(report: VenueReport) -> NegotiationStatus:
    if report.type is ReportType.CANCEL or report.exec_type is ExecType.TRADE_CANCEL:
        return NegotiationStatus.CANCELLED
    if report.type is ReportType.DECLINE:
        return NegotiationStatus.DECLINED
    signs = report.type is ReportType.SUBMIT or report.match_status == _MATCHED or report.match_id  # each is optional
    matched = report.exec_type is ExecType.TRADE or (signs and report.match_status != _UNMATCHED)
    return (
        NegotiationStatus.CONFIRMED if matched and report.type is not ReportType.ALLEGED else NegotiationStatus.ALLEGED
    )


def is_sequel(trade: TradeState, report: VenueReport, status: NegotiationStatus) -> bool:
    """Whether a report is about this trade of an earlier day, and not about a new one with the same id."""
    before = trade.report
    if before.match_id and report.match_id:
        return status is NegotiationStatus.CANCELLED and before.match_id == report.match_id
    same_terms = (before.symbol, before.price, before.quantity) == (report.symbol, report.price, report.quantity)
    if trade.status is NegotiationStatus.DECLINED:  # only a repeat can follow that
        return same_terms and status is NegotiationStatus.DECLINED
    return same_terms and status is not NegotiationStatus.ALLEGED


def our_sides(report: VenueReport) -> tuple[ReportSide, ...]:
    """If a report shows the counterparty's side too, it is ours that has an account."""
    return tuple(entry for entry in report.sides if entry.account) or report.sides[:1]


def report_name(report_id: str) -> str:
    return f"report {report_id}"


def shared_names(report: VenueReport, sides: Sequence[Side]) -> list[str]:
    """The ids that both parties see."""
    names = [exec_name(report.exec_id, side) for side in sides if report.exec_id]
    return names + [match_name(report.symbol, report.match_id, side) for side in sides if report.match_id]


def match_name(symbol: str, match_id: str, side: Side) -> str:
    return f"match {symbol} {match_id} {DIRECTIONS.get(side)}"


def terms_name(symbol: str, side: Side, price: Decimal, quantity: Decimal) -> str:
    """For pairing two reports of a trade when one of them has no match id."""
    return f"terms {symbol} {DIRECTIONS.get(side)} {EXACT.normalize(price)} {EXACT.normalize(quantity)}"


def exec_name(exec_id: str, side: Side) -> str:
    return f"exec {exec_id} {DIRECTIONS.get(side)}"  # both sides share the ExecID, and both may be ours
