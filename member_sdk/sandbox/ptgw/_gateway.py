"""PTGW's session rules, and its answers to queries and recovery requests."""

import asyncio
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import Any, Unpack

from member_sdk.sandbox._gateway import (
    BusinessReject,
    Dialect,
    Field,
    Gateway,
    LogonRefusal,
    Message,
    Options,
    RejectReason,
    Session,
    SessionReject,
    repeating,
)
from member_sdk.sandbox.ptgw._feed import Feed
from member_sdk.sandbox.ptgw._instruments import Instrument
from member_sdk.sandbox.ptgw._liberties import (
    FAILED_RECOVERY,
    LIBERTIES,
    NO_LAST_SEQUENCE,
    PARTITIONS_REVERSED,
    THROTTLED,
    WAITS_FOR_HEARTBEAT,
)
from member_sdk.sandbox.ptgw._market import Market
from member_sdk.sandbox.ptgw._member import Member
from member_sdk.sandbox.ptgw._reports import Report
from member_sdk.sandbox.ptgw._requests import Criteria, RecoveryEntry, read_recovery_request
from member_sdk.sandbox.ptgw._throttle import Throttle

_LOGON_TAGS = (98, 108, 141, 554, 925, 1409, 1137)
_VENUE_ONLY_TYPES = ("AE", "AQ", "AR", "BX", "j")
_RATE_EXCEEDED = "Maximum Message Rate Exceeded"
_CLOSE_DELAY = 5

# TradeRequestResult(749)
_NOT_AUTHORISED, _NO_MATCH, _DAILY_LIMIT = 9, 100, 200
# ApplResponseError(1354)
_NO_SUCH_PARTITION, _NOT_AVAILABLE, _CLIENT_NOT_AUTHORISED = 0, 1, 2


class PtgwGateway(Gateway):
    dialect = Dialect(
        comp_id="PTGW",
        begin_strings=("FIXT.1.1",),
        header=((1128, 9),),
        fraction_digits=6,
        test_request_after=3,
        disconnect_after=3,
        only_heartbeat_answers_test=True,
        refuses_early_messages=True,
        logout_linger=_CLOSE_DELAY,
        status_logged_out=4,
        status_logged_out_by_venue=102,
        status_bad_password=100,  # the standard's 5 is not among the values that PTGW lists
        status_session_failure=101,
    )
    liberties = LIBERTIES

    def __init__(
        self,
        instruments: Iterable[Instrument],
        max_rate: int | None,
        query_limit: int | None,
        **options: Unpack[Options],
    ) -> None:
        super().__init__(**options)
        self.market = Market(instruments, self.now, self.random)
        self.members: dict[str, Member] = {}
        self.interruptions: deque[int] = deque()
        """For each retransmission that is to be cut short, how many reports get through."""
        self._unsent: set[str] = set()
        self._max_rate = max_rate
        self._query_limit = query_limit
        self._response_numbers = count(1)

    def enrol(self, session: Session, **configuration: Any) -> None:
        feed = Feed(session, on_sent=lambda report: self._unsent.discard(report.report_id))
        self.members[session.comp_id] = Member(feed, Throttle(self._max_rate), **configuration)

    def settings(self, session: Session) -> dict[str, Any]:
        return {"partitions": list(self.market.partitions)}

    def publish(self, report: Report, *, deliver: bool) -> None:
        self._unsent.add(report.report_id)
        partition = self.market.partitions[report.partition]
        for member in self.members.values():
            if deliver and not member.query_only and member.is_shown(report):
                previous = partition.last_of(member.is_shown, before=report.sequence) or None
                same = previous == report.previous_sequence
                member.feed.publish(report if same else replace(report, previous_sequence=previous))

    def restore_from_backup(self, *, lose_unsent: bool, renumber: bool) -> None:
        """Start again at the disaster site. A report that a later, delivered one builds on is never lost."""
        lost: set[str] = set()
        delivered_trades: set[int] = set()
        for report in reversed(self.market.reports if lose_unsent else []):
            if report.report_id not in self._unsent:
                delivered_trades.add(report.tvtic)
            elif report.tvtic not in delivered_trades:
                lost.add(report.report_id)
        self.market.restore(lost, renumber=renumber)
        self.reset_sequence_numbers()

    # Logon

    def authenticate(self, session: Session, logon: Message) -> None:
        logon.restrict(*_LOGON_TAGS)
        logon.choice(1137, "9")
        super().authenticate(session, logon)
        match self.members[session.comp_id].account:
            case "locked":
                raise LogonRefusal("Account locked", 6)
            case "barred":
                raise LogonRefusal("Logons are not allowed at this time", 7)
            case "unavailable":
                raise LogonRefusal("Application not available", 104)
            case "password_expired" if 925 not in logon:
                raise LogonRefusal("Password expired", 8)
            case "password_expired" if not _meets_policy(logon[925]):
                raise LogonRefusal("The new password must have 8 to 20 characters", 3)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        member = self.members[session.comp_id]
        member.logons.log_on(_monotonic())
        ahead = logon.seq > session.next_in
        member.feed.on_logon(first_today=session.heartbeat is None, ahead_of_sequence=ahead)
        if 925 not in logon:
            status = 2 if member.account == "password_expiring" else 0
        elif _meets_policy(logon[925]):
            status, session.password, member.account = 0, logon[925], "active"
        else:
            status = 3
        return [(1409, status), (1137, 9)]

    # Session

    def on_in_sequence(self, session: Session) -> None:
        self.members[session.comp_id].feed.on_in_sequence(await_heartbeat=self.vary.takes(WAITS_FOR_HEARTBEAT))

    def on_heartbeat(self, session: Session, message: Message) -> None:
        self.members[session.comp_id].feed.on_heartbeat()

    def on_logout(self, session: Session) -> None:
        self.members[session.comp_id].logons.log_out(_monotonic())

    def penalty(self, comp_id: str) -> float:
        return self.members[comp_id].logons.delay(_monotonic()) if comp_id in self.members else 0

    def on_disconnect(self, session: Session) -> None:
        self.members[session.comp_id].feed.on_disconnect()

    def on_outage(self) -> None:
        for member in self.members.values():
            member.feed.on_outage()

    def reset_sequence_numbers(self) -> None:
        super().reset_sequence_numbers()
        for member in self.members.values():
            member.feed.discard()

    def check_times(self, message: Message) -> None:
        if message.type == "A" and 52 in message:
            message.timestamp(52)
            if "." not in message[52]:
                raise SessionReject(RejectReason.INCORRECT_DATA_FORMAT, "SendingTime(52) needs milliseconds", 52)
        if message.flag(43):
            message.require(122)

    def screen(self, session: Session, message: Message) -> None:
        message.check_printable()
        if message.get(1128) not in (None, "9"):
            raise SessionReject(RejectReason.UNSUPPORTED_APPLICATION_VERSION, "ApplVerID(1128) must be 9", 1128)
        if message.is_admin:  # these count towards the rate, but to refuse one would wreck the session
            self.members[session.comp_id].throttle.admit(_monotonic())

    def reply_header(self, request: Message) -> Iterable[Field]:
        return [] if request.is_admin else [(128, request.get(115) or None)]

    def end_day(self) -> None:
        for session in self.connected_sessions():
            session.logout("End of day", 102)

    def begin_day(self) -> None:
        self.market.next_day()
        self._unsent.clear()
        for member in self.members.values():
            member.feed.discard()
            member.queries_today = 0

    # Requests

    def on_message(self, session: Session, message: Message) -> None:
        member, now = self.members[session.comp_id], _monotonic()
        if self.vary.takes(THROTTLED) or not member.throttle.admit(now):
            refusal = BusinessReject(0, "Message rate exceeded", message.get(568) or message.get(1346))
            self.send_business_reject(session, message, refusal)
            if member.throttle.breach(now):
                session.logout(_RATE_EXCEEDED, 102, linger=_CLOSE_DELAY)
        elif message.type == "AD":
            self._answer_query(member, message)
        elif message.type == "BW":
            self._answer_recovery(member, message)
        elif message.type in _VENUE_ONLY_TYPES:
            raise BusinessReject(3, "Unsupported message type")
        else:
            raise SessionReject(RejectReason.INVALID_MSG_TYPE, "Invalid MsgType", 35)

    def _answer_query(self, member: Member, query: Message) -> None:
        criteria, query_id, query_type = Criteria.read(query), query[568], query.choice(569, "0", "1", "2", "3", "4")
        member.queries_today += 1
        reports: list[Report] = []
        if not member.may_query:
            result = _NOT_AUTHORISED
        elif self._query_limit is not None and member.queries_today > self._query_limit:
            result = _DAILY_LIMIT
        else:
            partitions = list(self.market.partitions.values())
            reports = [
                report
                for partition in (reversed(partitions) if self.vary.takes(PARTITIONS_REVERSED) else partitions)
                for report in filter(member.is_shown, partition.reports)
                if query_type == "0" or (query_type == "1" and criteria.admit(report))
            ]
            result = 0 if reports else _NO_MATCH
        verdict: list[Field] = [(750, 0 if reports else 2), (749, result), (748, len(reports) or None)]
        member.feed.answer("AQ", [(568, query_id), (569, query_type), *verdict], self.reply_header(query))
        for report in reports:
            member.feed.answer_with(report, (568, query_id), (912, report is reports[-1] or None))

    def _answer_recovery(self, member: Member, request: Message) -> None:
        entries: list[list[Field]] = []
        resent: list[Report] = []
        for entry in read_recovery_request(request):
            outcome, reports = self._recover(member, entry)
            first, last = entry.span or (None, None)
            entries.append([(1355, entry.partition), (1182, first), (1183, last), *outcome])
            resent += reports
        ack: list[Field] = [(1353, f"X{next(self._response_numbers)}"), (1346, request[1346]), (1347, request[1347])]
        member.feed.answer("BX", [*ack, *repeating(1351, entries)], self.reply_header(request))
        cut_after = self.interruptions.popleft() if resent and self.interruptions else None
        for report in resent[:cut_after]:
            member.feed.answer_with(report, (1352, True))
        if cut_after is not None:
            member.feed.hang_up()

    def _recover(self, member: Member, entry: RecoveryEntry) -> tuple[list[Field], list[Report]]:
        """What the ack says about one partition, and the reports that follow it."""
        partition = self.market.partitions.get(entry.partition)
        if member.query_only or not member.may_recover:
            return [(1354, _CLIENT_NOT_AUTHORISED)], []
        if partition is None:
            return [(1354, _NO_SUCH_PARTITION)], []
        if entry.span is None:
            last = partition.last_of(member.is_shown, before=partition.last_sequence + 1)
            return [(1357, None if not last and self.vary.takes(NO_LAST_SEQUENCE) else last)], []
        reports = list(filter(member.is_shown, partition.between(*entry.span)))
        if not reports or reports[0].sequence <= partition.unavailable_to or self.vary.takes(FAILED_RECOVERY):
            return [(1354, _NOT_AVAILABLE)], []
        return [], reports


def _monotonic() -> float:
    return asyncio.get_running_loop().time()


def _meets_policy(password: str) -> bool:
    """MIT204 gives only the upper limit."""
    return 8 <= len(password) <= 20
