"""PTGW's session rules, and its answers to queries and recovery requests."""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import Any, Literal, TypeAlias, Unpack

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
from member_sdk.sandbox.ptgw._market import Instrument, Market, Report
from member_sdk.sandbox.ptgw._messages import Criteria, RecoveryEntry, read_recovery_request, trade_capture_report
from member_sdk.sandbox.ptgw._throttle import Throttle

AccountState: TypeAlias = Literal["active", "password_expiring", "password_expired", "locked", "barred"]

_LOGON_TAGS = (98, 108, 141, 554, 925, 1409, 1137)
_VENUE_ONLY_TYPES = ("AE", "AQ", "AR", "BX", "j")
_RATE_EXCEEDED = "Maximum Message Rate Exceeded"
_CLOSE_DELAY = 5


@dataclass(slots=True)
class Member:
    feed: Feed
    throttle: Throttle
    query_only: bool
    account: AccountState = "active"
    queries_today: int = 0


class PtgwGateway(Gateway):
    dialect = Dialect(
        comp_id="PTGW",
        begin_strings=("FIXT.1.1",),
        header=((1128, 9),),
        fraction_digits=6,
        test_request_after=3,
        disconnect_after=3,
        only_heartbeat_answers_test=True,
        logout_linger=_CLOSE_DELAY,
        status_logged_out=4,
        status_bad_password=100,  # the standard's 5 is not among the values that PTGW lists
        status_session_failure=101,
    )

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
        self._max_rate = max_rate
        self._query_limit = query_limit
        self._response_numbers = count(1)

    def enrol(self, session: Session, *, query_only: bool) -> None:
        self.members[session.comp_id] = Member(Feed(session), Throttle(self._max_rate), query_only)

    def settings(self, session: Session) -> dict[str, Any]:
        return {"partitions": list(self.market.partitions)}

    def publish(self, report: Report) -> None:
        for member in self.members.values():
            if not member.query_only:
                member.feed.publish(report)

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
            case "password_expired" if 925 not in logon:
                raise LogonRefusal("Password expired", 8)
            case "password_expired" if not _meets_policy(logon[925]):
                raise LogonRefusal("The new password must have 8 to 20 characters", 3)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        member = self.members[session.comp_id]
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
        self.members[session.comp_id].feed.on_in_sequence()

    def on_heartbeat(self, session: Session, message: Message) -> None:
        self.members[session.comp_id].feed.on_heartbeat()

    def on_disconnect(self, session: Session) -> None:
        self.members[session.comp_id].feed.on_disconnect()

    def on_outage(self) -> None:
        for member in self.members.values():
            member.feed.on_outage()

    def check_times(self, message: Message) -> None:
        if message.type == "A" and 52 in message:
            message.timestamp(52)
        if message.flag(43):
            message.require(122)

    def screen(self, session: Session, message: Message) -> None:
        message.check_printable()
        if message.get(1128) not in (None, "9"):
            raise SessionReject(RejectReason.UNSUPPORTED_APPLICATION_VERSION, "ApplVerID(1128) must be 9", 1128)
        if message.is_admin:  # these count towards the rate, but to refuse one would wreck the session
            self.members[session.comp_id].throttle.admit(asyncio.get_running_loop().time())

    def reply_header(self, request: Message) -> Iterable[Field]:
        return [] if request.is_admin else [(128, request.get(115) or None)]

    def end_day(self) -> None:
        for session in self.connected_sessions():
            session.logout("End of day", 102)

    def begin_day(self) -> None:
        self.market.next_day()
        for member in self.members.values():
            member.feed.discard()
            member.queries_today = 0

    # Requests

    def on_message(self, session: Session, message: Message) -> None:
        member, now = self.members[session.comp_id], asyncio.get_running_loop().time()
        if not member.throttle.admit(now):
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
        over_limit = self._query_limit is not None and member.queries_today > self._query_limit
        reports = [
            report
            for partition in self.market.partitions.values()
            for report in partition.reports
            if not over_limit and (query_type == "0" or (query_type == "1" and criteria.admit(report)))
        ]
        if reports:
            verdict: list[Field] = [(750, 0), (749, 0), (748, len(reports))]
        else:
            verdict = [(750, 2), (749, 200 if over_limit else 100)]
        member.feed.answer("AQ", [(568, query_id), (569, query_type), *verdict], self.reply_header(query))
        for report in reports:
            last = report is reports[-1]
            member.feed.answer("AE", trade_capture_report(report, (568, query_id), (912, last or None)))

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
        for report in resent:
            member.feed.answer("AE", trade_capture_report(report, (1352, True)))

    def _recover(self, member: Member, entry: RecoveryEntry) -> tuple[list[Field], list[Report]]:
        """What the ack says about one partition, and the reports that follow it."""
        partition = self.market.partitions.get(entry.partition)
        if member.query_only:
            return [(1354, 2)], []
        if partition is None:
            return [(1354, 0)], []
        if entry.span is None:
            return [(1357, partition.last_sequence)], []
        reports = partition.between(*entry.span)
        return [] if reports else [(1354, 1)], reports


def _meets_policy(password: str) -> bool:
    """MIT204 gives only the upper limit."""
    return 8 <= len(password) <= 20
