"""PTGW, for a back office."""

from __future__ import annotations

from member_sdk.client.back_office import BackOffice, Fields
from member_sdk.client.request import FOREIGN
from member_sdk.journal.records import Record
from member_sdk.venues.ptgw.client import PtgwSubscriber

_TRADE_ID = "1003"


class Office(BackOffice[PtgwSubscriber]):
    instrument_tag = "455"

    def subject(self, record: Record, fields: Fields) -> str | None:
        return FOREIGN + fields[_TRADE_ID] if _TRADE_ID in fields else None
