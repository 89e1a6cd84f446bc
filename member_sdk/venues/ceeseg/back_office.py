"""CEESEG, for a back office."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from functools import partial

from member_sdk.client.back_office import Answer, Fields, Trade
from member_sdk.errors import NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.codes import Side, TradeKind
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Kind, Record
from member_sdk.trading.back_office import ORDER_ID, TradingBackOffice
from member_sdk.venues.ceeseg.client import CeesegTrader
from member_sdk.venues.ceeseg.orders.messages import OrderStatusRequest
from member_sdk.venues.ceeseg.session_types import SessionType, allows
from member_sdk.venues.ceeseg.trade_capture.messages import VenueReport
from member_sdk.venues.ceeseg.trade_capture.report import TradeReport

_QUOTE_ID, _QUOTE_REQUEST_ID, _BID_ORDER_ID, _OFFER_ORDER_ID = "117", "131", "20050", "20051"


class Office(TradingBackOffice[CeesegTrader]):
    wire_id_tags = (*TradingBackOffice.wire_id_tags, _QUOTE_ID, _QUOTE_REQUEST_ID)

    def our_side(self, message: Message) -> Side | None:
        ours = VenueReport.decode(message).own_sides if message.msg_type == VenueReport.msg_type else ()
        return ours[0].side if len(ours) == 1 else None

    def subject(self, record: Record, fields: Fields) -> str | None:
        id = super().subject(record, fields)
        if id is None and (report := _trade_report(record)):
            return self.client.off_book._reports.id_of(report, record)
        return id

    def event(self, record: Record, fields: Fields) -> str | None:
        report = _trade_report(record)
        if report is None or not report.is_off_book_step or report.kind in (TradeKind.CANCEL, TradeKind.CORRECTION):
            return None
        return "confirmed" if report.is_confirmation else "alleged"

    def names(self, fields: Fields) -> Iterable[str]:
        """Each side of a quote has an OrderID, and its fills need not name the quote."""
        return self._order_keys(fields, (ORDER_ID, _BID_ORDER_ID, _OFFER_ORDER_ID))

    async def ask(self, today: date, progress: Callable[[int, int | None], object]) -> Answer:
        trader = self.client
        if trader.config.session_type is SessionType.MARKET_DATA:
            return Answer(unchecked=["a market data session has no trades of its own"])
        answer = Answer(asked_at=trader._trading.fills.series.last)
        if allows(trader.config.session_type, OrderStatusRequest.msg_type):
            open_orders = [order for order in trader._orders.open.values() if not order.is_copy]
            await self._ask_about(iter(open_orders), answer, progress)
        listed = []
        for market in sorted(trader.markets | set(filter(None, [trader.config.market]))):
            try:
                reports = await trader.trade_capture.snapshot(market=market)
            except (Rejected, NotSent, OutcomeUnknown) as error:
                is_foreign = isinstance(error, Rejected) and trader.config.market not in (None, market)
                (answer.unchecked if is_foreign else answer.problems).append(f"no list of trades on {market}: {error}")
            else:
                answer.trades = (answer.trades or []) + _standing(reports)
                listed.append(market)
        if listed:
            answer.checked.append(f"its list of our trades on {', '.join(listed)}")
        elif not answer.problems:
            answer.problems.append("no market gave its list of our trades")
        return answer


def _standing(reports: list[TradeReport]) -> list[Trade]:
    """A cancel or a correction has its trade's ids, as far as the venue gives them."""
    matches: dict[tuple[object, ...], list[Trade]] = {}
    for report in sorted(reports, key=lambda report: report.kind is not TradeKind.TRADE):
        trades = matches.setdefault((report.isin, report.side, report.match_id or report.order_id), [])
        trade = Trade(
            report.isin, report.side, report.quantity, report.price, report.time, trade_id=report.match_id,
            exec_id=report.leg_id, order_id=report.order_id,
        )  # fmt: skip
        if report.kind is not TradeKind.TRADE and trades:
            trades.remove(max(reversed(trades), key=partial(_likeness, trade)))
        if report.kind is not TradeKind.CANCEL:
            trades.append(trade)
    return [trade for trades in matches.values() for trade in trades]


def _likeness(one: Trade, other: Trade) -> tuple[bool, ...]:
    return one.exec_id == other.exec_id, one.quantity == other.quantity, one.price == other.price


def _trade_report(record: Record) -> VenueReport | None:
    with suppress(DecodeError):
        if record.kind == Kind.RECEIVED and record.message.msg_type == VenueReport.msg_type:
            return VenueReport.decode(record.message)
    return None
