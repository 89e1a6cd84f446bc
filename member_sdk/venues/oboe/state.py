"""What the journal knows of a reported trade."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from member_sdk.fix.message import Message
from member_sdk.journal.table import Dump
from member_sdk.venues.oboe.codes import Severity, TradeStatus
from member_sdk.venues.oboe.messages import PUBLICATION_UPDATED, PUBLISHED, TradeCaptureReport, Verdict
from member_sdk.venues.oboe.terms import TradeTerms

_DEFERRED = 2


class Notice(str):
    """A text that came with the venue's acceptance. It is a plain string with a `severity`."""

    severity: Severity

    @property
    def text(self) -> str:
        return str(self)


def terms_in(frame: bytes) -> TradeTerms:
    return TradeTerms.of(TradeCaptureReport.decode(Message(frame)))


@dataclass(slots=True, weakref_slot=True, eq=False)
class TradeState:
    id: str
    trade_id: str
    report: bytes
    """The frame with the trade's current terms."""
    reported_at: float
    cancelled: bool = False
    deferred: bool = False
    publish_at: datetime | None = None
    published_at: datetime | None = None
    information: tuple[tuple[str, str], ...] = ()
    answer: bytes = b""
    _terms: TradeTerms | None = None

    @property
    def alias(self) -> str:
        return self.trade_id

    @property
    def open(self) -> bool:
        return self.status is TradeStatus.DEFERRED

    @property
    def status(self) -> TradeStatus:
        if self.cancelled:
            return TradeStatus.CANCELLED
        if self.published_at is not None:
            return TradeStatus.PUBLISHED
        return TradeStatus.DEFERRED if self.deferred else TradeStatus.ACCEPTED

    @property
    def terms(self) -> TradeTerms:
        if self._terms is None:
            self._terms = terms_in(self.report)
        return self._terms

    @property
    def warnings(self) -> list[Notice]:
        notices = [Notice(text) for _, text in self.information]
        for notice, (severity, _) in zip(notices, self.information, strict=True):
            notice.severity = Severity.from_wire(severity)
        return notices

    def restate(self, report: bytes, verdict: Verdict | None, answer: bytes, received: datetime) -> None:
        """Take new terms, and the venue's word on them: an amendment works out the deferral afresh."""
        self.report, self._terms, self.answer = report, None, answer
        self.deferred, self.publish_at, self.published_at, self.information = False, None, None, ()
        if verdict is not None:
            self.deferred = verdict.publish_indicator == _DEFERRED
            self.information = tuple((entry.severity.wire, entry.text) for entry in verdict.information)
            self.publish_at = publication_time(verdict, planned=True)
            self.published_at = publication_time(verdict, planned=False)
            if verdict.publish_indicator is not None and not self.deferred:
                self.published_at = self.published_at or received

    def dump(self) -> Dump:
        names = ("trade_id", "reported_at", "cancelled", "deferred", "publish_at", "published_at", "information")
        return {name: getattr(self, name) for name in names}, (self.report, self.answer)

    @classmethod
    def restore(cls, id: str, stored: dict[str, Any], frames: list[bytes]) -> TradeState:
        stored["report"], stored["answer"] = frames
        for name in ("publish_at", "published_at"):
            stored[name] = stored[name] and datetime.fromisoformat(stored[name])
        stored["information"] = tuple(map(tuple, stored["information"]))
        return cls(id, **stored)


def publication_time(verdict: Verdict, *, planned: bool) -> datetime | None:
    stamps = (stamp for stamp in verdict.stamps if stamp.type in (PUBLISHED, PUBLICATION_UPDATED))
    return max((stamp.time for stamp in stamps if bool(stamp.preliminary) == planned), default=None)
