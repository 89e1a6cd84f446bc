"""OBOE, for a back office."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from member_sdk.client.back_office import BackOffice, Fields
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.venues.oboe.client import OboeReporter
from member_sdk.venues.oboe.messages import TradeCaptureReport, Verdict
from member_sdk.venues.oboe.state import terms_in

_REPORT_ID, _TRADE_ID = "571", "1003"


class Office(BackOffice[OboeReporter]):
    wire_id_tags = (_REPORT_ID,)

    def subject(self, record: Record, fields: Fields) -> str | None:
        with suppress(DecodeError):
            if _is_report(record):
                trade = self.client._entry.trades.meant(Verdict.decode(record.message), terms_in(record.frame), record)
                return None if trade is None else trade.id
        return None

    def names(self, fields: Fields) -> Iterable[str]:
        """The state forgets the TradeID that a trade had before `publish_now`."""
        return [fields[_TRADE_ID]] if _TRADE_ID in fields else []

    def event(self, record: Record, fields: Fields) -> str | None:
        with suppress(DecodeError):
            if _is_report(record) and Verdict.decode(record.message).is_publication:
                return "published"
        return None


def _is_report(record: Record) -> bool:
    return record.message.msg_type.endswith(TradeCaptureReport.msg_type)
