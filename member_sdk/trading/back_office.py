"""The back office of a trading venue."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar, TypeVar

from member_sdk.client.back_office import BackOffice, Fields
from member_sdk.journal.records import Record
from member_sdk.trading.messages import NONE
from member_sdk.trading.state import order_key
from member_sdk.trading.trader import Trader

T = TypeVar("T", bound=Trader)

ORDER_ID, REPORT_ID, REF_REPORT_ID = "37", "571", "572"
_CL_ORD_ID, _ORIG_CL_ORD_ID = "11", "41"


class TradingBackOffice(BackOffice[T]):
    wire_id_tags: ClassVar[tuple[str, ...]] = (_CL_ORD_ID, _ORIG_CL_ORD_ID, REPORT_ID, REF_REPORT_ID)

    def subject(self, record: Record, fields: Fields) -> str | None:
        order = next(filter(None, map(self.client._orders.find, self._order_keys(fields))), None)
        # A later day's order may have the same OrderID.
        return order.id if order is not None and order.placed_at <= record.at else None

    def names(self, fields: Fields) -> Iterable[str]:
        return self._order_keys(fields)

    def _order_keys(self, fields: Fields, tags: Iterable[str] = (ORDER_ID,)) -> list[str]:
        instrument = fields.get(self.instrument_tag, "")
        return [order_key(instrument, fields[tag]) for tag in tags if fields.get(tag, NONE) != NONE]
