"""X-stream, for a back office."""

from __future__ import annotations

from contextlib import suppress

from member_sdk.client.back_office import Fields
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.trading.back_office import ORDER_ID, REF_REPORT_ID, REPORT_ID, TradingBackOffice
from member_sdk.venues.xstream.client import XStreamRouter
from member_sdk.venues.xstream.negotiated.messages import VenueReport
from member_sdk.venues.xstream.negotiated.reading import report_name, status_of
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus


class Office(TradingBackOffice[XStreamRouter]):
    instrument_tag = "55"

    def subject(self, record: Record, fields: Fields) -> str | None:
        """The execution report of a negotiated trade has the id of its trade report as its OrderID."""
        names = (report_name(fields[tag]) for tag in (REPORT_ID, REF_REPORT_ID, ORDER_ID) if tag in fields)
        negotiated = map(self.client.negotiated._reports._id_named, names)
        return super().subject(record, fields) or next(filter(None, negotiated), None)

    def event(self, record: Record, fields: Fields) -> str | None:
        with suppress(DecodeError):
            if record.message.msg_type == VenueReport.msg_type:
                status = status_of(VenueReport.decode(record.message))
                return None if status is NegotiationStatus.CANCELLED else status.value
        return None
