"""X-stream, for a back office."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from datetime import date

from member_sdk.client.back_office import Answer, Fields
from member_sdk.fix.codes import Side
from member_sdk.fix.message import Message
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.trading.back_office import ORDER_ID, REF_REPORT_ID, REPORT_ID, TradingBackOffice
from member_sdk.venues.xstream.client import XStreamRouter
from member_sdk.venues.xstream.negotiated.messages import VenueReport
from member_sdk.venues.xstream.negotiated.reading import report_name, status_of
from member_sdk.venues.xstream.negotiated.state import NegotiationStatus


class Office(TradingBackOffice[XStreamRouter]):
    instrument_tag = "55"
    instrument_name = "symbol"

    def our_side(self, message: Message) -> Side | None:
        sides = VenueReport.decode(message).sides if message.msg_type == VenueReport.msg_type else ()
        ours = [entry.side for entry in sides if entry.account]
        return ours[0] if len(ours) == 1 else None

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

    async def ask(self, today: date, progress: Callable[[int, int | None], object]) -> Answer:
        answer = Answer(unchecked=["X-stream lists no trades, so a negotiated one or an unknown order would not show"])
        await self._ask_about(self._orders_of(today), answer, progress)
        return answer
