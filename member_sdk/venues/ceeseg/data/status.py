"""An instrument's trading status, and the request for it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from member_sdk.client.request import Composed
from member_sdk.client.subscriptions import DataRequest, Refusal
from member_sdk.display import Displayed
from member_sdk.fix.message import FromFrame
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.codes import TradingStatus
from member_sdk.venues.ceeseg.data.messages import SecurityStatus, SecurityStatusRequest

_UNKNOWN_OR_INVALID, _KNOCK_OUT, _STRESSED = "20", 5, 1


@dataclass(frozen=True, slots=True, kw_only=True)
class InstrumentStatus(Displayed, FromFrame):
    """An instrument's trading status and phase at one moment."""

    isin: str
    market: Market
    status: TradingStatus
    phase: str | None
    """The venue's abbreviation, such as "TRADE", "OCALL" or "HALT"."""
    interruptions: tuple[str, ...]
    """The venue's codes for the interruptions that are under way or may come, such as ("V", "PM")."""
    knocked_out: bool
    stressed: bool
    stale: bool = False
    """Whether the connection or the market is down. If so, this is the last status from before that."""
    _frame: bytes = field(repr=False, compare=False)
    _shown = ("isin", "market", "status", "phase", "knocked_out", "stressed", "stale")


class StatusRequest(DataRequest):
    def __init__(self, isin: str, market: Market, standing: bool) -> None:
        super().__init__(f"the status of {isin}", market, standing=standing)
        self._isin, self.terms = isin, (isin, market, standing)
        self._latest: InstrumentStatus | None = None

    def compose(self, wire_id: str, mode: int) -> Composed:
        return SecurityStatusRequest.compose(request_id=wire_id, isin=self._isin, mode=mode, market=self.market)

    def take(self, answer: SecurityStatus, record: Record) -> bool:
        if answer.status.wire.lstrip("0") == _UNKNOWN_OR_INVALID:
            raise Refusal(_UNKNOWN_OR_INVALID, "unknown or invalid security")
        # A knock-out may be told only once, and a slow reader must not miss it. It holds until trading resumes.
        still_out = self._latest is not None and self._latest.knocked_out and answer.status is not TradingStatus.READY
        self._latest = InstrumentStatus(
            isin=self._isin,
            market=Market.from_wire(self.market),
            status=answer.status,
            phase=answer.phase,
            interruptions=tuple(filter(None, answer.interruptions.split("-"))),
            knocked_out=answer.event == _KNOCK_OUT or still_out,
            stressed=answer.condition == _STRESSED,
            _frame=record.frame,
        )
        return True

    def news(self, seen: int) -> tuple[InstrumentStatus | None, int]:
        return self._latest, 0

    def load(self, news: InstrumentStatus) -> None:
        self._latest = news

    def read(self) -> InstrumentStatus:
        assert self._latest is not None
        return replace(self._latest, stale=not self.current)
