"""CEESEG, for a back office."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from member_sdk.client.back_office import Fields
from member_sdk.fix.codes import TradeKind
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Kind, Record
from member_sdk.trading.back_office import ORDER_ID, TradingBackOffice
from member_sdk.venues.ceeseg.client import CeesegTrader
from member_sdk.venues.ceeseg.trade_capture.messages import VenueReport

_QUOTE_ID, _QUOTE_REQUEST_ID, _BID_ORDER_ID, _OFFER_ORDER_ID = "117", "131", "20050", "20051"


class Office(TradingBackOffice[CeesegTrader]):
    wire_id_tags = (*TradingBackOffice.wire_id_tags, _QUOTE_ID, _QUOTE_REQUEST_ID)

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


def _trade_report(record: Record) -> VenueReport | None:
    with suppress(DecodeError):
        if record.kind == Kind.RECEIVED and record.message.msg_type == VenueReport.msg_type:
            return VenueReport.decode(record.message)
    return None
