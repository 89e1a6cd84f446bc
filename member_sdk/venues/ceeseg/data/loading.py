"""The requests that fill the catalogue."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from member_sdk.journal.records import Record
from member_sdk.trading.dialect import Composed
from member_sdk.venues.ceeseg.data.catalogue import Catalogue
from member_sdk.venues.ceeseg.data.inquiries import Inquiry, Refusal
from member_sdk.venues.ceeseg.data.instrument import Instrument, instrument_of
from member_sdk.venues.ceeseg.data.messages import SecurityList, SecurityListRequest, TickSizeList, TickSizeRequest
from member_sdk.venues.ceeseg.data.ticks import table_of
from member_sdk.venues.ceeseg.messages import Related
from member_sdk.venues.ceeseg.topic import Topic

if TYPE_CHECKING:
    from member_sdk.venues.ceeseg.core import CeesegCore

_VALID = "0"
_LIST_FAILURES = {"1": "invalid request", "2": "no instruments found", "3": "not authorized"}
_TABLES_AT_ONCE = 100


class ListInquiry(Inquiry):
    """A list comes in fragments, and none of it counts until all are here. Later ones are updates."""

    msg_type = SecurityListRequest.msg_type

    def __init__(self, catalogue: Catalogue, market: str) -> None:
        super().__init__(f"the instruments of {market}", market, standing=True)
        self._catalogue = catalogue
        self.begin()

    def begin(self) -> None:
        self._gathered: list[Instrument] = []
        self._total: int | None = None

    def compose(self, wire_id: str, mode: str) -> Composed:
        return SecurityListRequest.compose(request_id=wire_id, mode=mode, market=self.market)

    def take(self, answer: SecurityList, record: Record) -> bool:
        if answer.result != _VALID:
            raise Refusal(answer.result, _LIST_FAILURES.get(answer.result, ""))
        instruments = [instrument_of(entry, self.market, answer.segment, record.frame) for entry in answer.listings]
        if self.current:
            self._catalogue.add(instruments)
            return True
        self._gathered += instruments
        self._total = answer.total if self._total is None else self._total
        if not answer.last and (self._total is None or len(self._gathered) < self._total):
            return False
        self._catalogue.add(self._gathered, whole_market=self.market)
        self.begin()
        return True


class TickInquiry(Inquiry):
    """One batch at a time, so that a large market does not set off the venue's throttle."""

    msg_type = TickSizeRequest.msg_type

    def __init__(self, catalogue: Catalogue, market: str, isins: Iterable[str]) -> None:
        super().__init__(f"tick tables on {market}", market, standing=False)
        self._catalogue, self._wanted = catalogue, list(isins)

    def compose(self, wire_id: str, mode: str) -> Composed:
        related = tuple(Related(isin=isin) for isin in self._wanted[:_TABLES_AT_ONCE])
        return TickSizeRequest.compose(market=self.market, request_id=wire_id, related=related)

    def take(self, answer: TickSizeList, record: Record) -> bool:
        del self._wanted[:_TABLES_AT_ONCE]
        for sizes in answer.tables:
            if table := table_of(sizes.bands):
                self._catalogue.ticks[sizes.isin, self.market] = table
        self._catalogue.on_change()
        return True

    def has_more(self) -> bool:
        return bool(self._wanted)


def tick_inquiries(catalogue: Catalogue, wanted: Iterable[tuple[str, str]]) -> list[TickInquiry]:
    """One for each market among some pairs of ISIN and market."""
    by_market: dict[str, list[str]] = {}
    for isin, market in dict.fromkeys(wanted):
        by_market.setdefault(market, []).append(isin)
    return [TickInquiry(catalogue, market, isins) for market, isins in by_market.items()]


class Loader(Topic):
    def __init__(self, core: CeesegCore) -> None:
        super().__init__(core)
        self._lists: dict[str, ListInquiry] = {}

    async def load_list(self, market: str) -> None:
        """The subscription stays, even if this call gives up, for others may be waiting on it."""
        inquiry = self._lists.get(market)
        if inquiry is None or inquiry.error is not None:
            self.core.inquiries.start(inquiry := ListInquiry(self.core.instruments, market))
            self._lists[market] = inquiry
        await self.core.inquiries.answers([inquiry])
        inquiry.unattended = True

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """Tick rules change overnight, and yesterday's table could refuse a good price."""
        if new_day:
            catalogue = self.core.instruments
            inquiries = tick_inquiries(catalogue, catalogue.ticks)
            catalogue.ticks.clear()
            for inquiry in inquiries:
                inquiry.unattended = True
                self.core.inquiries.queue(inquiry)
