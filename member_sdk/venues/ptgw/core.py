"""PTGW's session rules, and the fold that keeps its feed whole."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime

from member_sdk.client.core import Core
from member_sdk.client.events import EventKind
from member_sdk.client.queries import Query
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.session.messages import Logon
from member_sdk.session.profile import Profile, Reconnect
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.messages import (
    ApplicationMessageRequest,
    ApplicationMessageRequestAck,
    Range,
    RequestType,
    Sequencing,
    TradeCaptureReport,
)
from member_sdk.venues.ptgw.partition import Partition
from member_sdk.venues.ptgw.trade import restore_trade

_FIX50SP2 = "9"
_SESSION_ACTIVE, _NEW_PASSWORD_REFUSED = 0, 3
_LOGONS_BARRED_NOW, _LOGGED_OUT_BY_EXCHANGE, _UNAVAILABLE = 7, 102, 104


def _password_changed(reply: Logon) -> bool | None:
    """SessionStatus 2, "password due to expire", says nothing of the new one."""
    return {_SESSION_ACTIVE: True, _NEW_PASSWORD_REFUSED: False}.get(reply.status or _SESSION_ACTIVE)


class PtgwCore(Core):
    config: PtgwConfig

    def __init__(self, config: PtgwConfig, clock: Callable[[], datetime] | None) -> None:
        super().__init__(config, clock)
        self.trades = Series(self.journal, "trades", restore_trade)
        self.partitions = Table(self.journal, "partitions", Partition.restore)
        self._retrying = False
        self.handle(Sequencing, self._on_report)
        self.handle(ApplicationMessageRequestAck, self._on_ack)

    def profile(self) -> Profile:
        pause = self.config.retry_pause
        return Profile(
            "FIXT.1.1",
            Logon(default_appl_ver_id=_FIX50SP2),
            patience=3,
            resend_request_before_logon=True,
            confirms_before_logout=True,
            passing_statuses=frozenset({_LOGONS_BARRED_NOW, _LOGGED_OUT_BY_EXCHANGE, _UNAVAILABLE}),
            password_changed=_password_changed,
            reconnect=Reconnect(tries_per_host=3, first_pause=pause, longest_pause=pause, gives_up=True),
        )

    def reconcile(self) -> None:
        """Go on with the gaps that we know of, and look for trades lost at the end, which no later one would show."""
        for name, partition in self.partitions.open.items():
            self._recover(name, partition)
        ranges = tuple(
            Range(partition=name) for name in dict.fromkeys([*self.config.partitions, *self.partitions.open])
        )

        def compose(wire_id: str) -> tuple[str, bytes]:
            return ApplicationMessageRequest.compose(request_id=wire_id, type=RequestType.LAST_NUMBER, ranges=ranges)

        def done(problem: str | None) -> None:
            if problem is not None:
                self._try_later(f"could not check for lost trades: {problem}")

        if ranges:
            self.ask(Query("last numbers", "", "the partitions' last numbers", compose, done=done))

    def _recover(self, name: str, partition: Partition) -> None:
        for end in partition.gaps:
            self._request_range(name, partition, end)

    def _request_range(self, name: str, partition: Partition, end: int) -> None:
        def compose(wire_id: str) -> tuple[str, bytes] | None:
            if end not in partition.gaps:
                return None
            ranges = (Range(partition=name, begin=partition.gaps[end], end=end),)
            return ApplicationMessageRequest.compose(request_id=wire_id, type=RequestType.RETRANSMIT, ranges=ranges)

        def done(problem: str | None) -> None:
            if problem is not None:
                self._try_later(f"partition {name} still lacks its reports up to {end}: {problem}")

        self.ask(Query((name, end), "", f"partition {name} up to {end}", compose, done=done))

    def _try_later(self, problem: str) -> None:
        if self.live is not None:
            self.live.session.note(EventKind.UNRECONCILED, problem)
            if not self._retrying:
                self._retrying = True
                self.later(self.config.timeout, self._retry)

    def _retry(self) -> None:
        self._retrying = False
        self.reconcile()

    def on_logon(self) -> None:
        self._retrying = False

    def _on_report(self, place: Sequencing, record: Record) -> None:
        if place.query_id is not None:
            return
        if place.partition is not None and place.number is not None:
            partition = self.partitions.open.get(place.partition) or Partition()
            before = set(partition.gaps)
            if place.retransmitted:
                partition.retransmitted(place.number)
                self.progressed()
            else:
                partition.live(place.number, place.previous)
            self._changed(place.partition, partition, before, record)
        if place.report_id is None or not self.trades.has(place.report_id):
            self.trades.add(None, record.frame, key=TradeCaptureReport.decode(record.message).report_id)
            self.signals.notify(self.trades)

    def _on_ack(self, ack: ApplicationMessageRequestAck, record: Record) -> None:
        self.progressed()
        for entry in ack.ranges:
            name = entry.partition
            partition = self.partitions.open.get(name) or Partition()
            before = set(partition.gaps)
            if entry.error is None:
                partition.reaches(entry.last or 0)
            elif ack.type is RequestType.LAST_NUMBER:
                self.warn(EventKind.UNRECONCILED, f"partition {name} cannot be checked: {entry.error}", record)
                continue
            else:
                for end in [end for end in partition.gaps if entry.end in (end, None, 0)]:
                    self._give_up(name, partition, end, entry.error, record)
            self._changed(name, partition, before, record)
        if ack.type is RequestType.LAST_NUMBER:
            self.answered(ack.request_id)

    def on_reset(self, record: Record, *, new_day: bool) -> None:
        """Partition numbers restart each day, and at the disaster site. Report ids keep the feed free of repeats."""
        for name, partition in list(self.partitions.open.items()):
            before = set(partition.gaps)
            for end in before if new_day else ():
                self._give_up(name, partition, end, "the day has ended", record)
            partition.last, partition.gaps = 0, {}
            self._changed(name, partition, before, record)

    def _give_up(self, name: str, partition: Partition, end: int, why: str, record: Record) -> None:
        text = f"partition {name} lacks its reports from {partition.gaps.pop(end)} to {end}: {why}"
        self.warn(EventKind.UNRECOVERABLE_GAP, text, record)

    def _changed(self, name: str, partition: Partition, gaps_before: set[int], record: Record) -> None:
        self.partitions.put(name, partition)
        for end in sorted(partition.gaps.keys() - gaps_before):
            self.emit(
                EventKind.RECOVERING, f"partition {name} lacks reports from {partition.gaps[end]} to {end}", record
            )
            self._request_range(name, partition, end)
        if self.live is not None:
            for end in gaps_before - partition.gaps.keys():
                if query := self.live.queries.open.get((name, end)):
                    self.live.queries.finish(query, None)
