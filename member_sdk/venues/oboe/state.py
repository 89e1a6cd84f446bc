"""What the journal knows of a reported trade, and of a report that failed."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

from member_sdk.fix.values import moment
from member_sdk.journal.table import Dump
from member_sdk.venues.oboe.codes import Severity, TradeStatus
from member_sdk.venues.oboe.messages import DEFERRED, PUBLICATION_UPDATED, PUBLISHED, TradeCaptureReport, Verdict
from member_sdk.venues.oboe.notices import Notice, late_change, late_report
from member_sdk.venues.oboe.terms import TradeTerms

_STORED = (
    "trade_id", "reported_at", "first_sent_at", "changed_at", "cancelled", "owed", "deferred", "publish_at",
    "published_at", "information", "is_copy", "moved_to", "issued_in", "amended_at",
)  # fmt: skip


def report_in(frame: bytes) -> TradeCaptureReport:
    return TradeCaptureReport.from_frame(frame)


def terms_in(frame: bytes) -> TradeTerms:
    return TradeTerms.of(report_in(frame))


@dataclass(slots=True, weakref_slot=True, eq=False)
class TradeState:
    id: str
    trade_id: str
    report: bytes
    """The frame with the trade's current terms."""
    reported_at: float
    """When it got its `trade_id`; for a trade that was entered elsewhere, when we first heard of it."""
    first_sent_at: float = 0
    """When this session first reported it, if it did. `publish_now` leaves this alone."""
    changed_at: float = 0
    """When this session last amended or cancelled it."""
    cancelled: bool = False
    owed: bool = False
    """Cancelled by `publish_now`, and not yet reported anew."""
    deferred: bool = False
    publish_at: datetime | None = None
    published_at: datetime | None = None
    information: tuple[tuple[str, str], ...] = ()
    answer: bytes = b""
    is_copy: bool = False
    """Whether `report` is the venue's frame, whose trader need not be a user of our firm."""
    moved_to: str | None = None
    """The id that it has had since it turned out to be a report of ours."""
    issued_in: str | None = None
    """The market in which it got its `trade_id`, on the day of `reported_at`. None if we did not see it entered."""
    amended_at: float = 0
    """When this session last amended it."""
    _terms: TradeTerms | None = None

    @property
    def alias(self) -> str | None:
        return None if self.moved_to else self.trade_id

    @property
    def open(self) -> bool:
        return not self.moved_to and (self.owed or self.status is TradeStatus.DEFERRED)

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
        notices = [Notice(text, Severity.from_wire(severity), "venue") for severity, text in self.information]
        if self.first_sent_at:
            advice = [late_report(self.terms.traded_at, self.terms.flags, moment(self.first_sent_at))]
            advice += [late_change(moment(self.reported_at), moment(self.changed_at))] if self.changed_at else []
            notices += filter(None, advice)
        return notices

    def restate(
        self, report: bytes, verdict: Verdict | None, answer: bytes, received: datetime, terms: TradeTerms | None = None
    ) -> None:
        """Take new terms, and the venue's word on them: an amendment works out the deferral afresh.

        A verdict that says nothing of publication leaves that as it was. `terms` saves reading them from `report`.
        """
        self.report, self._terms, self.answer, self.is_copy = report, terms, answer, report == answer
        if verdict is None:
            self.deferred, self.publish_at, self.published_at, self.information = False, None, None, ()
            return
        self.information = tuple((entry.severity.wire, entry.text) for entry in verdict.information)
        planned, actual = publication_time(verdict, planned=True), publication_time(verdict, planned=False)
        if verdict.publish_indicator == DEFERRED or (verdict.publish_indicator is None and planned):
            # The field that marks a time as preliminary is optional.
            self.deferred, self.publish_at, self.published_at = True, planned or actual, None
        elif verdict.publish_indicator is not None or actual:
            self.deferred, self.publish_at, self.published_at = False, planned, actual or received

    def is_newer_than(self, amendment: Verdict) -> bool:
        """Whether the venue's own times show that a later amendment has been applied already."""
        theirs = _updated_at(amendment)
        ours = _updated_at(Verdict.from_frame(self.answer)) if theirs and self.answer else None
        return ours is not None and theirs is not None and theirs < ours

    def dump(self) -> Dump:
        return {name: getattr(self, name) for name in _STORED}, (self.report, self.answer)

    @classmethod
    def restore(cls, id: str, stored: dict[str, Any], frames: list[bytes]) -> TradeState:
        stored["report"], stored["answer"] = frames
        for name in ("publish_at", "published_at"):
            stored[name] = stored[name] and datetime.fromisoformat(stored[name])
        stored["information"] = tuple(map(tuple, stored["information"]))
        stored.setdefault("amended_at", stored["changed_at"])  # format 1 does not tell the two apart
        trade = cls(id, **stored)
        # Format 1 did not store it.
        if "issued_in" not in stored and (not trade.is_copy or Verdict.from_frame(trade.report).is_entry):
            trade.issued_in = trade.terms.market
        return trade


@dataclass(slots=True, weakref_slot=True, eq=False)
class Failure:
    """A transmission that was rejected, or resolved as not accepted. It is kept because OBOE may yet accept it."""

    id: str
    target: str
    sent_at: float
    withheld: bool
    """Whether the engine never got it, by the user's word or the gateway's, so that it must not be resent."""
    frame: bytes
    overturned: bool = False
    amended_at: float | None = None
    """Its trade's `amended_at` when it failed. Format 1 did not store it."""
    alias: ClassVar[None] = None
    open: ClassVar[bool] = False

    def precedes_amendment_of(self, trade: TradeState) -> bool:
        """Whether this session has amended the trade since. The clock may have stepped back meanwhile."""
        return trade.amended_at > self.sent_at if self.amended_at is None else trade.amended_at != self.amended_at

    def dump(self) -> Dump:
        return (self.id, self.target, self.sent_at, self.withheld, self.overturned, self.amended_at), (self.frame,)

    @classmethod
    def restore(cls, wire_id: str, stored: list[Any], frames: list[bytes]) -> Failure:
        id, target, sent_at, withheld, *rest = stored
        return cls(id, target, sent_at, withheld, frames[0], *rest)


def publication_time(verdict: Verdict, *, planned: bool) -> datetime | None:
    stamps = (stamp for stamp in verdict.stamps if stamp.type in (PUBLISHED, PUBLICATION_UPDATED))
    return max((stamp.time for stamp in stamps if bool(stamp.preliminary) == planned), default=None)


def _updated_at(verdict: Verdict) -> datetime | None:
    stamps = (stamp for stamp in verdict.stamps if stamp.type == PUBLICATION_UPDATED and not stamp.preliminary)
    return None if verdict.publish_indicator == DEFERRED else max((stamp.time for stamp in stamps), default=None)
