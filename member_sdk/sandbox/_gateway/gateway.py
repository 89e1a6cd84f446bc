"""The base of a venue's behaviour: its members, its clock, and the hooks through which it differs from the standard."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime, timedelta
from random import Random
from ssl import SSLContext
from typing import Any, ClassVar, TypedDict, Unpack

from member_sdk.sandbox._gateway.dialect import Dialect
from member_sdk.sandbox._gateway.faults import Faults
from member_sdk.sandbox._gateway.liberties import Liberty
from member_sdk.sandbox._gateway.message import Message
from member_sdk.sandbox._gateway.refusals import BusinessReject, LogonRefusal, RejectReason, SessionReject
from member_sdk.sandbox._gateway.session import Session
from member_sdk.sandbox._gateway.traffic import Traffic
from member_sdk.sandbox._gateway.variation import Variation
from member_sdk.sandbox._gateway.wire import Field

DEFAULT_PASSWORD = "Sandbox-1"


class Options(TypedDict, total=False):
    """The keywords that every sandbox takes."""

    member: str
    """The first member's SenderCompID; MEMBER01 by default."""
    password: str
    ssl: SSLContext | None
    """A server context, to speak TLS."""
    clock: Callable[[], datetime]
    """The venue's wall clock, in aware UTC; the real one by default."""
    seed: int
    vary: int | bool | None
    """A seed under which the sandbox takes the liberties that its specification allows; `True` picks one."""
    history: int | None
    """How many messages `received` and `sent` each keep: 10,000 by default, `None` for all."""


class Gateway:
    dialect: ClassVar[Dialect]
    liberties: ClassVar[Sequence[Liberty]] = ()

    def __init__(self, **options: Unpack[Options]) -> None:
        if unknown := options.keys() - Options.__optional_keys__:
            raise TypeError(f"unknown sandbox option: {', '.join(sorted(unknown))}")
        clock = options.get("clock", lambda: datetime.now(UTC))
        self.now: Callable[[], datetime] = lambda: clock() + self._skipped if self._skipped else clock()
        self.skips_nights = False
        """Whether `next_day` moves the clock on by a day."""
        self._skipped = timedelta()
        self.seed = options.get("seed", 0)
        self.random = Random(self.seed)
        self.vary = Variation(options.get("vary"), self.liberties)
        self.ssl = options.get("ssl")
        self.faults = Faults(self.dialect.aliases)
        self.received = Traffic(options.get("history", 10_000), self.dialect.aliases)
        self.sent = Traffic(options.get("history", 10_000), self.dialect.aliases)
        self.listening = False
        self.sessions: dict[str, Session] = {}
        self._timers: set[asyncio.TimerHandle] = set()
        self.first_member = self.add_member(
            options.get("member", "MEMBER01"), options.get("password", DEFAULT_PASSWORD)
        )

    def add_member(self, comp_id: str, password: str) -> Session:
        """Register a session. The first is added by `__init__`, before a subclass has set up anything of its own."""
        if comp_id in self.sessions:
            raise ValueError(f"{comp_id} is already a member")
        self.sessions[comp_id] = Session(self, comp_id, password)
        return self.sessions[comp_id]

    def session_of(self, member: str | None) -> Session:
        """The session that a user names by its SenderCompID; by default, the first."""
        if member is not None and member not in self.sessions:
            raise ValueError(f"{member!r} is not a member; the members are {', '.join(self.sessions)}")
        return self.first_member if member is None else self.sessions[member]

    def connected_sessions(self) -> list[Session]:
        return [session for session in self.sessions.values() if session.connected]

    def later(self, delay: float, callback: Callable[[], object]) -> None:
        """Run `callback` after `delay` seconds, unless the sandbox is closed first."""

        def fire() -> None:
            self._timers.discard(timer)
            callback()

        timer = asyncio.get_running_loop().call_later(delay, fire)
        self._timers.add(timer)

    def cancel_timers(self) -> None:
        while self._timers:
            self._timers.pop().cancel()

    def next_day(self) -> None:
        self.end_day()
        self._skipped += timedelta(days=self.skips_nights)
        for session in self.sessions.values():
            session.start_afresh()
        self.begin_day()
        self.vary.begin_night()

    # Hooks for a Logon, in the order in which they run. The first three may raise LogonRefusal.

    def authenticate(self, session: Session, logon: Message) -> None:
        """Check the credentials, and whatever else the venue wants of a Logon. Change nothing yet."""
        if logon.get(554) != session.password:
            raise LogonRefusal("Invalid username or password", self.dialect.status_bad_password)

    def heartbeat_interval(self, session: Session, logon: Message) -> int:
        """The interval to run on and to put in the reply; 0 for no heartbeats."""
        if logon.integer(108) < 1:
            raise LogonRefusal("HeartBtInt(108) must be greater than zero", self.dialect.status_session_failure)
        return logon.integer(108)

    def accept(self, session: Session, logon: Message) -> Iterable[Field]:
        """The Logon is good: apply any change of password, and return the reply's fields after 98, 108 and 141."""
        session.password = logon.get(925) or session.password
        return ()

    def on_logon(self, session: Session) -> None:
        """The reply has been sent, and a ResendRequest after it if the Logon was ahead of sequence."""

    def on_in_sequence(self, session: Session) -> None:
        """Nothing from the member is missing: after a Logon in sequence, and whenever a gap has been filled."""

    # Hooks for a live session.

    def check_times(self, message: Message) -> None:
        """Judge the timestamps in a header, the Logon's included."""
        sent = message.timestamp(52)
        tolerance = self.dialect.clock_tolerance
        if tolerance is not None and abs((self.now() - sent).total_seconds()) > tolerance:
            raise SessionReject(RejectReason.SENDING_TIME_ACCURACY, "SendingTime(52) accuracy problem", 52)
        if message.flag(43) and message.type != "4" and message.timestamp(122) > sent:
            raise SessionReject(RejectReason.SENDING_TIME_ACCURACY, "OrigSendingTime(122) is after SendingTime", 122)

    def screen(self, session: Session, message: Message) -> None:
        """See each message before it is acted on, Logon included. May raise SessionReject, which refuses a Logon."""

    def on_message(self, session: Session, message: Message) -> None:
        """Act on an application message. May raise SessionReject or BusinessReject."""
        raise BusinessReject(3, "Unsupported message type")

    def on_heartbeat(self, session: Session, message: Message) -> None:
        """A Heartbeat has arrived, perhaps in answer to a TestRequest."""

    def on_logout(self, session: Session) -> None:
        """The member has asked to log out."""

    def penalty(self, comp_id: str) -> float:
        """The seconds for which a Logon or a Logout from this SenderCompID is left unanswered."""
        return 0

    def on_disconnect(self, session: Session) -> None:
        """A session that was logged on has lost its line, for whatever reason."""

    def too_low(self, expected: int, received: int) -> str:
        """The Text(58) of the Logout for a number that is too low."""
        return f"MsgSeqNum too low, expecting {expected} but received {received}"

    def spell(self, session: Session, msg_type: str) -> str:
        """The MsgType to write. Asked at the last moment: a message may be stored before the day's version is known."""
        return msg_type

    def reply_header(self, request: Message) -> Iterable[Field]:
        """The header fields that the rejection of `request` takes from it."""
        return ()

    def send_reject(self, session: Session, message: Message, reject: SessionReject) -> None:
        about: list[Field] = [(45, message.seq), (371, reject.tag), (372, message[35] or None)]
        body = [*about, (373, reject.reason), (58, reject.text), *self.dialect.reject_fields]
        session.send("3", body, header=self.reply_header(message))

    def send_business_reject(self, session: Session, message: Message, reject: BusinessReject) -> None:
        about: list[Field] = [(45, message.seq), (372, message[35]), (379, reject.ref_id)]
        body = [*about, (380, reject.reason), (58, reject.text), *self.dialect.reject_fields]
        session.send("j", body, header=self.reply_header(message))

    # Hooks for the venue as a whole.

    def on_start(self) -> None:
        """The sandbox has begun to listen, for the first time or after an outage."""

    def follow_clock(self) -> None:
        """Input is about to be read: first do whatever the venue's clock, which may have jumped, has made due."""

    def reset_sequence_numbers(self) -> None:
        """Restart every session's numbers in mid-day. The lines are already cut."""
        for session in self.sessions.values():
            session.start_afresh()

    def on_outage(self) -> None:
        """The sandbox has stopped listening, and every line is cut."""

    def end_day(self) -> None:
        """Say the day's last words and log everyone out. The numbers restart afterwards."""
        for session in self.connected_sessions():
            session.logout("End of day")

    def begin_day(self) -> None:
        """Roll the venue's own state. What is sent here is numbered in the new day."""

    def settings(self, session: Session) -> dict[str, Any]:
        """The config keywords that this venue adds to, or changes in, those that all share."""
        return {}
