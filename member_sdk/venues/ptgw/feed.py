"""Applying PTGW's messages: delivering each report once, and keeping track of the ones that are missing."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass
from typing import Any

from member_sdk.client.events import EventKind
from member_sdk.client.state import NumbersReset, QuerySent, State
from member_sdk.fix.codes import TradeKind
from member_sdk.journal.records import Record
from member_sdk.session.messages import BusinessMessageReject, Logon, Logout, SequenceReset
from member_sdk.venues.ptgw.codes import MatchType, Publication, SessionStatus, TradeType
from member_sdk.venues.ptgw.days import Days
from member_sdk.venues.ptgw.history import PUBLISHING, RFQ_TRADES, TradeHistory
from member_sdk.venues.ptgw.messages import (
    TRADE_CAPTURE_REPORT_ACK,
    ApplicationMessageRequestAck,
    Arrival,
    Essentials,
    Range,
    RangeError,
    RequestType,
)
from member_sdk.venues.ptgw.partition import Gap, Partition, Partitions
from member_sdk.venues.ptgw.profile import status_of

GAVE_UP = "gave_up"
"""The type of the note that ends the wait for a partition's gaps."""
LAST_NUMBERS = "last_numbers"
"""Journalled with each request for the partitions' last numbers that the client makes by itself."""
CAUGHT_UP = "caught_up"
"""Journalled with one that `caught_up` makes. A request for a retransmission has its partition and range instead."""

_DAY = 24 * 3600


@dataclass(slots=True, eq=False)
class GapsChanged:
    partition: str
    by_retransmission: bool = False


@dataclass(slots=True, eq=False)
class PartitionRestarted:
    """Its numbers begin again, so its gaps are gone."""

    partition: str
    lost: list[str]
    """In words, the gaps that can never be filled."""


@dataclass(slots=True, eq=False)
class RangesAnswered:
    ack: ApplicationMessageRequestAck
    """With the partitions under the names by which we know them."""


@dataclass(slots=True, eq=False)
class QueryReport:
    """A report that answers a query, and so stays out of the feed."""

    report: Arrival
    frame: bytes
    report_id: str | None = None
    """None if it cannot be decoded."""


@dataclass(slots=True, eq=False)
class FirstOfDay:
    trade_id: str
    record: Record


class Feed:
    def __init__(self, state: State, history: TradeHistory, partitions: Partitions, days: Days) -> None:
        self._state, self._history, self._partitions, self._days = state, history, partitions, days
        state.kept_spaces.append(RFQ_TRADES)  # a trade's publication can be deferred for weeks
        state.on_message_as(Arrival.msg_type, Arrival.decode, self._on_report)
        state.on_message_as(TRADE_CAPTURE_REPORT_ACK, Arrival.decode, self._on_report_ack)
        state.on_message(BusinessMessageReject, state.apply_reject, "J")  # as section 6.3 spells it
        state.on_message(ApplicationMessageRequestAck, self._on_ack)
        state.on_message(Logon, self._on_logon)
        state.on_message(Logout, self._on_logout)
        state.on_message(SequenceReset, self._on_skip)
        state.on_note(GAVE_UP, self._on_gave_up)
        state.on(NumbersReset, self._on_reset)
        state.on(QuerySent, self._on_query_sent)

    # The session.

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self._keep_day(record)
        if status_of(logon) is SessionStatus.PASSWORD_EXPIRING:
            self._announce(logon, record)

    def _on_logout(self, logout: Logout, record: Record) -> None:
        if status_of(logout) not in (SessionStatus.ACTIVE, SessionStatus.LOGGED_OUT):
            self._announce(logout, record)
        self._days.on_logout(logout, record)

    def _announce(self, message: Logon | Logout, record: Record) -> None:
        text = f"SessionStatus {message.status}: {status_of(message)}"
        self._state.warn(EventKind.VENUE_STATUS, f"{text} ({message.text})" if message.text else text, record)

    def _on_skip(self, reset: SequenceReset, record: Record) -> None:
        """What the gateway passed over may have been a part of a retransmission, whose rest then proves nothing."""
        for name, partition in self._partitions.open.items():
            for gap in partition.gaps:
                gap.in_order = False
                self._partitions.put(name, partition)

    def _on_reset(self, reset: NumbersReset) -> None:
        """The disaster site may number its reports afresh, so the day is fetched again. Report ids stop repeats."""
        if reset.new_day:
            self._keep_day(reset.record, by_session=True)
        else:
            for name, partition in list(self._partitions.open.items()):
                self._restart(name, partition, mid_day=True)

    def _keep_day(self, record: Record, *, by_session: bool = False) -> None:
        if self._days.is_new(record):
            self._end_day(record, by_session=by_session)
        self._days.take_date(record)

    def _end_day(self, record: Record, *, by_session: bool) -> None:
        self._days.on_end(record, by_session=by_session)
        for name, partition in list(self._partitions.open.items()):
            self._give_up(name, partition.awaited, "the day has ended", record)
            self._restart(name, partition, mid_day=False)
        self._days.begin(record)

    # Reports.

    def _on_report_ack(self, ack: Arrival, record: Record) -> None:
        """It is no trade, but it may have a number that a gap waits for."""
        name = self._partitions.name_of(ack.partition or "")
        if ack.number is None or ack.query_id is not None or (partition := self._partitions.open.get(name)) is None:
            return
        if ack.retransmitted:
            partition.retransmitted(ack.number)
        else:
            partition.live(ack.number, ack.previous)
        self._changed(name, partition)

    def _on_report(self, report: Arrival, record: Record) -> None:
        if not 0 < self._history.day.ends_at - record.at <= _DAY:
            self._keep_day(record)
        name, number = report.partition, report.number
        if name is not None and name not in self._partitions.open:
            name = self._partitions.name_of(name)
        if report.query_id is not None:
            if name is not None and name not in self._partitions.open:
                self._partitions.put(name, Partition())  # its numbers say nothing of the feed, but now it gets checked
            self._state.publish(answer := QueryReport(report, record.frame))
            answer.report_id = Essentials.decode(record.message).report_id
            return
        if name is None or number is None:
            self._admit(report, None, record)
            return
        partition = self._partitions.open.get(name) or Partition()
        if report.previous == partition.last < number and not (partition.gaps or report.retransmitted):
            partition.last = number
            self._partitions.put(name, partition)
            self._admit(report, partition, record)
            return
        if report.retransmitted:
            partition.retransmitted(number)
        else:
            if (
                report.report_id
                and partition.has_passed(number)
                and not self._history.has(report.report_id, record.frame)
            ):
                self._start_over(name, partition, number, record)
            last = partition.last
            partition.live(number, report.previous)
            self._note_new_gap(name, partition, last, record)
        try:
            self._admit(report, partition, record)
        finally:
            self._changed(name, partition, by_retransmission=bool(report.retransmitted))

    def _admit(self, report: Arrival, partition: Partition | None, record: Record) -> None:
        history, report_id = self._history, report.report_id
        is_reused = report_id is not None and history.reports.has(report_id)
        if is_reused and history.has(report_id or "", record.frame):
            return
        if not (report_id and report.trade_id and report.kind) or report.price is None or report.quantity is None:
            history.add_unreadable(report_id or "", record.seq)
            Essentials.decode(record.message)  # raises, and names the field
            return
        if history.reports.last == history.day.after:
            self._state.publish(FirstOfDay(report.trade_id, record))
        is_new = report.kind is TradeKind.TRADE and report.transaction_type not in PUBLISHING
        is_rfq = report.trade_type is TradeType.RFQ or report.match_type is MatchType.RFQ
        if is_new and report.publication is None and not (is_rfq or is_reused or history.day.has_strays):
            history.add_trade(report_id, record.frame)
        elif is_new and report.publication in (None, Publication.DELAYED):
            history.add(record.frame)
        elif partition is not None and report.number is not None and partition.blocks(report.number):
            insort(partition.held, (report.number, record.frame))
        else:
            history.add(record.frame)
        self._state.changed(self._history.reports)

    # Gaps.

    def _on_ack(self, ack: ApplicationMessageRequestAck, record: Record) -> None:
        self._keep_day(record)
        name_of = self._partitions.name_of
        ranges = (entry.model_copy(update={"partition": name_of(entry.partition)}) for entry in ack.ranges)
        ack = ack.model_copy(update={"ranges": tuple(ranges)})
        for entry in ack.ranges:
            partition = self._partitions.open.get(entry.partition)
            why = None if entry.error is None else f"{entry.error} ({ack.text})" if ack.text else str(entry.error)
            if ack.type is RequestType.LAST_NUMBER:
                partition = partition or Partition()
                self._on_last_number(entry, partition, why, record)
            elif partition is None:
                continue
            else:
                begin, end = partition.asked if entry.begin is None else (entry.begin, entry.end)
                if why is not None:
                    self._give_up(entry.partition, partition.within(begin, end), why, record)
                else:
                    for gap in partition.within(begin, end):
                        gap.in_order = begin <= gap.begin
            self._changed(entry.partition, partition)
        if ack.type is RequestType.LAST_NUMBER:
            self._days.on_last_numbers(ack, record)
        self._state.publish(RangesAnswered(ack))

    def _on_last_number(self, entry: Range, partition: Partition, why: str | None, record: Record) -> None:
        name, floor, partition.floor = entry.partition, partition.floor, 0
        if why is None and entry.last is None and floor:
            why = "the venue gave no last number"
        elif why is None and entry.last is not None and entry.last < floor:
            self._start_over(name, partition, entry.last, record)
        last = partition.last
        partition.reaches((entry.last or 0) if why is None else 0)
        self._note_new_gap(name, partition, last, record)
        if entry.error is RangeError.UNKNOWN_PARTITION and not last:
            partition.open = False  # it was learnt on an earlier day, or else the config will bring it back
        if why is not None and why != partition.problem and (partition.open or name in self._partitions.names()):
            self._state.warn(EventKind.UNRECONCILED, f"partition {name} cannot be checked: {why}", record)
        partition.problem = why

    def _start_over(self, name: str, partition: Partition, number: int, record: Record) -> None:
        """The partition has been numbered afresh, or our last number was another day's. Either would hide losses."""
        text = f"partition {name} has gone back from {partition.last} to {number}, so its day is fetched again"
        self._state.warn(EventKind.UNRECONCILED, text, record)
        self._restart(name, partition, mid_day=True)

    def _on_query_sent(self, query: QuerySent) -> None:
        if (about := query.about) == CAUGHT_UP:
            self._days.on_caught_up(query.wire_id)
        if about in (LAST_NUMBERS, CAUGHT_UP):
            for name, partition in self._partitions.open.items():
                partition.floor = partition.floor or partition.last  # an earlier question may be answered first
                self._partitions.put(name, partition)
        elif about is not None and about[0] in self._partitions.open:
            name, begin, end = about
            partition = self._partitions.open[name]
            partition.asked = begin, end
            self._partitions.put(name, partition)

    def _on_gave_up(self, note: dict[str, Any], record: Record) -> None:
        if partition := self._partitions.open.get(note["partition"]):
            self._give_up(note["partition"], partition.within(None, note["end"]), note["why"], record)
            self._changed(note["partition"], partition)

    def _note_new_gap(self, name: str, partition: Partition, last_before: int, record: Record) -> None:
        if partition.gaps and partition.gaps[-1].begin > last_before:
            self._state.emit(EventKind.RECOVERING, f"partition {name} lacks {partition.gaps[-1]}", record)

    def _give_up(self, name: str, gaps: list[Gap], why: str, record: Record) -> None:
        for gap in gaps:
            if gap.lost is None:
                self._state.warn(EventKind.UNRECOVERABLE_GAP, f"partition {name} lacks {gap}: {why}", record)
            gap.lost = why

    def _restart(self, name: str, partition: Partition, *, mid_day: bool) -> None:
        lost = [] if mid_day else [f"partition {name} lacks {gap}: {gap.lost}" for gap in partition.gaps]
        partition.restart(mid_day=mid_day)
        self._state.publish(PartitionRestarted(name, lost))
        self._changed(name, partition)

    def _changed(self, name: str, partition: Partition, *, by_retransmission: bool = False) -> None:
        self._partitions.put(name, partition)
        if partition.held and (frames := partition.release()):
            for frame in frames:
                self._history.add(frame)
            self._state.changed(self._history.reports)
        self._state.publish(GapsChanged(name, by_retransmission))
