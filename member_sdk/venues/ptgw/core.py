"""PTGW's session rules, and the fold that keeps its feed whole."""

from __future__ import annotations

from bisect import insort
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

from member_sdk.client.core import Core, log
from member_sdk.client.events import EventKind
from member_sdk.fix.codes import TradeKind
from member_sdk.journal.records import Record
from member_sdk.journal.table import Table
from member_sdk.session.messages import BusinessMessageReject, Heartbeat, Logon, Logout, Reject, SequenceReset
from member_sdk.session.profile import Profile
from member_sdk.venues.ptgw.book import PUBLISHING, RFQ_TRADES, Ledger
from member_sdk.venues.ptgw.codes import MatchType, Publication, SessionStatus, TradeType
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.days import DAY_OVER, Days
from member_sdk.venues.ptgw.details import decode_trade_id
from member_sdk.venues.ptgw.downloads import Downloads
from member_sdk.venues.ptgw.messages import (
    TRADE_CAPTURE_REPORT_ACK,
    ApplicationMessageRequestAck,
    Arrival,
    Details,
    Essentials,
    Range,
    RangeError,
    RequestType,
    TradeCaptureReportRequestAck,
)
from member_sdk.venues.ptgw.partition import Gap, Partition
from member_sdk.venues.ptgw.profile import profile, status_of
from member_sdk.venues.ptgw.recovery import CAUGHT_UP, GAVE_UP, LAST_NUMBERS, Recovery

_DAY = 24 * 3600


class PtgwCore(Core):
    config: PtgwConfig
    kept_spaces = (RFQ_TRADES,)  # a trade's publication can be deferred for weeks

    def __init__(self, config: PtgwConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock)
        self.ledger = Ledger(self.journal)
        self.trades = self.ledger.reports
        self.partitions = Table(self.journal, "partitions", Partition.restore)
        self.days = Days(self, self.ledger, self.partitions, self.partition_names)
        self.recovery = Recovery(self)
        self.downloads = Downloads(self)
        self.handle_as(Arrival.msg_type, Arrival.scan, self._on_report)
        self.handle_as(TRADE_CAPTURE_REPORT_ACK, Arrival.scan, self._on_report_ack)
        self.handle(BusinessMessageReject, self.services.state.apply_reject, "J")
        self.handle(BusinessMessageReject, self._on_reject, "J")  # as section 6.3 spells it
        self.handle(ApplicationMessageRequestAck, self._on_ack)
        self.handle(TradeCaptureReportRequestAck, self.downloads.on_ack)
        self.notes(DAY_OVER, GAVE_UP)
        self.handle(Logon, self._on_logon)
        self.handle(Logout, self._on_logout)
        self.handle(Heartbeat, self._on_heartbeat)
        self.handle(SequenceReset, self._on_skip)

    def profile(self) -> Profile:
        return profile(retry_pause=self.config.retry_pause, restarts_daily=self.config.daily_reset)

    def reconcile(self) -> None:
        self.recovery.resume()

    # The session.

    def _on_logon(self, logon: Logon, record: Record) -> None:
        self._keep_day(record)
        if status_of(logon) is SessionStatus.PASSWORD_EXPIRING:
            self._announce(logon, record)

    def _on_logout(self, logout: Logout, record: Record) -> None:
        if status_of(logout) not in (SessionStatus.ACTIVE, SessionStatus.LOGGED_OUT):
            self._announce(logout, record)
        self.days.on_logout(logout, record)

    def _on_heartbeat(self, heartbeat: Heartbeat, record: Record) -> None:
        self.recovery.on_heartbeat(heartbeat)
        if heartbeat.test_req_id is None and not self.recovery.is_resting and self.days.wants_closing_check(record):
            self.recovery.check_last_numbers()

    def _announce(self, message: Logon | Logout, record: Record) -> None:
        text = f"SessionStatus {message.status}: {status_of(message)}"
        self.warn(EventKind.VENUE_STATUS, f"{text} ({message.text})" if message.text else text, record)

    def _on_reject(self, reject: Reject | BusinessMessageReject, record: Record) -> None:
        self.downloads.on_reject(reject, record)
        self.recovery.on_reject(reject)

    def _on_skip(self, reset: SequenceReset, record: Record) -> None:
        """What the gateway passed over may have been a part of a retransmission, whose rest then proves nothing."""
        for name, partition in self.partitions.open.items():
            for gap in partition.gaps:
                gap.in_order = False
                self.partitions.put(name, partition)
        self.recovery.ask_anew()

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """The disaster site may number its reports afresh, so the day is fetched again. Report ids stop repeats."""
        if new_day:
            self._keep_day(record, by_session=True)
        else:
            for name, partition in list(self.partitions.open.items()):
                partition.restart(mid_day=True)
                self._changed(name, partition)

    def _keep_day(self, record: Record, *, by_session: bool = False) -> None:
        if self.days.is_new(record):
            self._end_day(record, by_session=by_session)
        self.days.take_date(record)

    def _end_day(self, record: Record, *, by_session: bool) -> None:
        self.days.on_end(record, by_session=by_session)
        for name, partition in list(self.partitions.open.items()):
            self._give_up(name, partition.awaited, "the day has ended", record)
            self.recovery.on_day_end(name, partition)
            partition.restart(mid_day=False)
            self._changed(name, partition)
        self.days.begin(record)

    # Reports.

    def partition_name(self, name: str) -> str:
        """The name by which we know a partition. The venue may write a number with leading zeros or without."""
        if name in self.partitions.open or not name.isdigit():
            return name
        known = (*self.partitions.open, *self.config.partitions)
        return next((other for other in known if other.lstrip("0") == name.lstrip("0")), name)

    def partition_names(self) -> tuple[str, ...]:
        """The partitions that are checked for lost reports."""
        return tuple(dict.fromkeys([*map(self.partition_name, self.config.partitions), *self.partitions.open]))

    def _on_report_ack(self, ack: Arrival, record: Record) -> None:
        """It is no trade, but it may have a number that a gap waits for."""
        name = self.partition_name(ack.partition or "")
        if ack.number is None or ack.query_id is not None or (partition := self.partitions.open.get(name)) is None:
            return
        if ack.retransmitted:
            partition.retransmitted(ack.number)
        else:
            partition.live(ack.number, ack.previous)
        self._changed(name, partition)

    def _on_report(self, report: Arrival, record: Record) -> None:
        if not 0 < self.ledger.day.ends_at - record.at <= _DAY:
            self._keep_day(record)
        name, number = report.partition, report.number
        if name is not None and name not in self.partitions.open:
            name = self.partition_name(name)
        if report.query_id is not None:
            if name is not None and name not in self.partitions.open:
                self.partitions.put(name, Partition())  # its numbers say nothing of the feed, but now it gets checked
            self.downloads.on_report(report, record)
            return
        if name is None or number is None:
            self._admit(report, None, record)
            return
        partition = self.partitions.open.get(name) or Partition()
        if report.previous == partition.last < number and not (partition.gaps or report.retransmitted):
            partition.last = number
            self.partitions.put(name, partition)
            self._admit(report, partition, record)
            return
        if report.retransmitted:
            partition.retransmitted(number)
            self.recovery.progressed()
        else:
            if (
                report.report_id
                and partition.has_passed(number)
                and not self.ledger.has(report.report_id, record.frame)
            ):
                self._start_over(name, partition, number, record)
            last = partition.last
            partition.live(number, report.previous)
            self._note_new_gap(name, partition, last, record)
        try:
            self._admit(report, partition, record)
        finally:
            self._changed(name, partition)

    def _admit(self, report: Arrival, partition: Partition | None, record: Record) -> None:
        ledger, report_id = self.ledger, report.report_id
        is_reused = report_id is not None and ledger.reports.has(report_id)
        if is_reused and ledger.has(report_id or "", record.frame):
            return
        if not (report_id and report.trade_id and report.kind) or report.price is None or report.quantity is None:
            ledger.add_unreadable(report_id or "", record.seq)
            Essentials.decode(record.message)  # raises, and names the field
            return
        if ledger.reports.last == ledger.day.after:
            self._check_tvtic(report.trade_id, record)
        is_new = report.kind is TradeKind.TRADE and report.transaction_type not in PUBLISHING
        is_rfq = report.trade_type is TradeType.RFQ or report.match_type is MatchType.RFQ
        if is_new and report.publication is None and not (is_rfq or is_reused or ledger.day.has_strays):
            ledger.add_trade(report_id, record.frame)
        elif is_new and report.publication in (None, Publication.DELAYED):
            ledger.add(record.frame)
        elif partition is not None and report.number is not None and partition.blocks(report.number):
            insort(partition.held, (report.number, record.frame))
        else:
            ledger.add(record.frame)
        self.signals.notify(self.trades)

    def _check_tvtic(self, trade_id: str, record: Record) -> None:
        """The day's first report shows whether `decode_trade_id` has the venue's alphabet."""
        if self.live is None or (tvtic := Details.decode(record.message).tvtic) is None:
            return
        with suppress(ValueError):
            if decode_trade_id(trade_id) == int(tvtic):
                return
        log.warning("%s: trade id %r does not decode to its TVTIC %r", self.config._session_name, trade_id, tvtic)

    # Gaps.

    def _on_ack(self, ack: ApplicationMessageRequestAck, record: Record) -> None:
        self._keep_day(record)
        ranges = (entry.model_copy(update={"partition": self.partition_name(entry.partition)}) for entry in ack.ranges)
        ack = ack.model_copy(update={"ranges": tuple(ranges)})
        for entry in ack.ranges:
            partition = self.partitions.open.get(entry.partition)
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
            self.days.on_last_numbers(ack, record)
        self.recovery.on_ack(ack)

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
        if why is not None and why != partition.problem and (partition.open or name in self.partition_names()):
            self.warn(EventKind.UNRECONCILED, f"partition {name} cannot be checked: {why}", record)
        partition.problem = why

    def _start_over(self, name: str, partition: Partition, number: int, record: Record) -> None:
        """The partition has been numbered afresh, or our last number was another day's. Either would hide losses."""
        text = f"partition {name} has gone back from {partition.last} to {number}, so its day is fetched again"
        self.warn(EventKind.UNRECONCILED, text, record)
        partition.restart(mid_day=True)
        self._changed(name, partition)

    def on_query_sent(self, wire_id: str, about: Any) -> None:
        if about == CAUGHT_UP:
            self.days.on_caught_up(wire_id)
        if about in (LAST_NUMBERS, CAUGHT_UP):
            for name, partition in self.partitions.open.items():
                partition.floor = partition.floor or partition.last  # an earlier question may be answered first
                self.partitions.put(name, partition)
        elif about is not None and about[0] in self.partitions.open:
            name, begin, end = about
            partition = self.partitions.open[name]
            partition.asked = begin, end
            self.partitions.put(name, partition)

    def on_note(self, note: dict[str, Any], record: Record) -> None:
        if note["type"] == DAY_OVER:
            self.days.on_note(note, record)
        elif note["type"] == GAVE_UP and (partition := self.partitions.open.get(note["partition"])):
            self._give_up(note["partition"], partition.within(None, note["end"]), note["why"], record)
            self._changed(note["partition"], partition)

    def _note_new_gap(self, name: str, partition: Partition, last_before: int, record: Record) -> None:
        if partition.gaps and partition.gaps[-1].begin > last_before:
            self.emit(EventKind.RECOVERING, f"partition {name} lacks {partition.gaps[-1]}", record)

    def _give_up(self, name: str, gaps: list[Gap], why: str, record: Record) -> None:
        for gap in gaps:
            if gap.lost is None:
                self.warn(EventKind.UNRECOVERABLE_GAP, f"partition {name} lacks {gap}: {why}", record)
            gap.lost = why

    def _changed(self, name: str, partition: Partition) -> None:
        self.partitions.put(name, partition)
        if partition.held and (frames := partition.release()):
            for frame in frames:
                self.ledger.add(frame)
            self.signals.notify(self.trades)
        self.recovery.on_change(name, partition)
