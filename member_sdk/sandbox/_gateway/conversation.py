"""The FIX session protocol on one connection, from the acceptor's side: Logon to Logout."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from member_sdk.sandbox._gateway.gap import Gap
from member_sdk.sandbox._gateway.gateway import Gateway
from member_sdk.sandbox._gateway.line import Line
from member_sdk.sandbox._gateway.liveness import Duty, Liveness
from member_sdk.sandbox._gateway.message import Message
from member_sdk.sandbox._gateway.refusals import BusinessReject, LogonRefusal, RejectReason, SessionReject
from member_sdk.sandbox._gateway.session import Session

logger = logging.getLogger("member_sdk.sandbox")

_LOGON_TIMEOUT = 30
_TIMER_SLACK = 0.001  # a timer may fire a rounding error early, and must not then be set for no time at all
_FATAL = (RejectReason.COMP_ID_PROBLEM, RejectReason.SENDING_TIME_ACCURACY)


class Conversation:
    # Both exist from the moment that a Logon is accepted.
    _session: Session
    _liveness: Liveness

    def __init__(self, gateway: Gateway, connection: Line) -> None:
        self._gateway = gateway
        self._dialect = gateway.dialect
        self._connection = connection
        self._loop = asyncio.get_running_loop()
        self._logged_on = False
        self._greeted = False
        self._gap: Gap | None = None
        self._timer: asyncio.TimerHandle | None = None

    @property
    def logged_on(self) -> bool:
        return self._logged_on

    def begin(self) -> None:
        self._wake_in(_LOGON_TIMEOUT)

    def resume(self) -> None:
        """Restart the timers after a silence, which is not held against the member."""
        if self._logged_on:
            self._liveness.last_heard, self._liveness.tested_at = self._loop.time(), None
            self._keep_alive()
        else:
            self.begin()

    def end(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._logged_on:
            self._session.connection = None
            self._gateway.on_disconnect(self._session)

    def note_sent(self) -> None:
        if self._logged_on:
            self._liveness.last_sent = self._loop.time()

    def receive(self, message: Message) -> None:
        if not self._logged_on:
            self._greet(message)
        elif not (message.get(34) or "").isdecimal() or len(message[34]) > 18:
            self._fail("MsgSeqNum(34) is missing or malformed")
        elif message[8] != self._session.begin_string:
            self._fail(f"BeginString(8) must be {self._session.begin_string}")
        else:
            self._sequence(message)

    def resend_after_logout(self, request: Message) -> None:
        """Serve a member who learns of a gap from the venue's Logout, for as long as the line lingers."""
        if not self._logged_on or self._session.connected:
            return
        session = self._session
        session.connection = self._connection
        with suppress(SessionReject):
            if request.seq == session.next_in:
                session.next_in += 1
            self._dispatch(request)
        session.connection = None

    # Logon

    def _greet(self, logon: Message) -> None:
        if self._greeted:  # the first message is still waiting out a penalty
            self._connection.close()
        else:
            self._greeted = True
            self._after_penalty(logon, partial(self._log_on, logon))

    def _after_penalty(self, message: Message, act: Callable[[], None]) -> None:
        """Act on a Logon or a Logout at once, unless the venue is making this member wait."""
        if delay := self._gateway.penalty(message.get(49) or ""):
            self._gateway.later(delay, lambda: None if self._connection.ended else act())
        else:
            act()

    def _log_on(self, logon: Message) -> None:
        session = self._identify(logon)
        if session is None:
            self._connection.close()
            return
        session.connection = self._connection
        if session.heartbeat is None:
            session.begin_string = logon[8]
        try:
            self._admit(session, logon)
        except LogonRefusal as refusal:
            self._refuse(session, refusal)
        except SessionReject as reject:
            self._refuse(session, LogonRefusal(reject.text, self._dialect.status_session_failure))
        else:
            self._gateway.on_logon(session)
            if self._gap is None and not self._connection.ended:
                self._gateway.on_in_sequence(session)

    def _identify(self, logon: Message) -> Session | None:
        """The session that a first message opens. Anything else gets no answer, which would use a member's number."""
        session = self._gateway.sessions.get(logon.get(49) or "")
        if logon.type != "A":
            problem = "the first message is not a Logon"
        elif session is None or logon.get(56) != self._dialect.comp_id or logon[8] not in self._dialect.begin_strings:
            problem = f"no session {logon[8]} from {logon.get(49)} to {logon.get(56)}"
        elif session.connected:
            problem = f"{session.comp_id} is already logged on"
        else:
            return session
        logger.info("Closing a connection: %s", problem)
        return None

    def _admit(self, session: Session, logon: Message) -> None:
        gateway, dialect = self._gateway, self._dialect
        self._check_header(session, logon)
        logon.choice(98, "0")
        gateway.vary.refuse_at_night()
        gateway.authenticate(session, logon)
        interval = gateway.heartbeat_interval(session, logon)
        reset = logon.flag(141)
        expected = 1 if reset else session.next_in
        if logon[8] != session.begin_string:
            raise LogonRefusal(f"BeginString(8) must be {session.begin_string}", dialect.status_session_failure)
        if reset and logon.seq != 1:
            raise LogonRefusal("MsgSeqNum(34) must be 1 with ResetSeqNumFlag(141)", dialect.status_session_failure)
        if logon.seq < expected:
            raise LogonRefusal(gateway.too_low(expected, logon.seq), dialect.status_session_failure)
        extras = gateway.accept(session, logon)

        now = self._loop.time()
        self._session, self._liveness, self._logged_on = session, Liveness(dialect, interval, now, now), True
        session.heartbeat, session.next_in = interval, expected
        mutual_reset = reset and dialect.reset_is_mutual
        if mutual_reset:
            session.reset_outbound()
        session.send("A", [(98, 0), (108, interval), (141, mutual_reset or None), *extras])
        if logon.seq == expected:
            session.next_in += 1
        else:
            self._hold(logon)
        self._keep_alive()

    def _refuse(self, session: Session, refusal: LogonRefusal) -> None:
        session.logout(refusal.text, refusal.status)
        if not refusal.counted:
            session.next_out -= 1
        session.connection = None

    # Sequence numbers

    def _sequence(self, message: Message) -> None:
        session, seq = self._session, message.seq
        self._liveness.hear(self._loop.time(), message.type, in_sequence=seq == session.next_in)
        if message.type == "4" and message.get(123) != "Y":
            self._act_on(message)  # reset mode pays no heed to its own number
        elif seq == session.next_in:
            session.next_in += 1
            self._act_on(message)
        elif seq > session.next_in:
            if message.type == "2":
                self._act_on(message)  # or two sides that both have a gap would wait for each other
            if not self._connection.ended:
                self._hold(message)
        elif message.poss_dup:
            # A gap fill may begin among messages that were held and have been acted on, and still reach past them.
            if message.type == "4" and self._reaches_past_expected(message):
                self._act_on(message)
        elif not (message.type == "A" and self._dialect.ignores_second_logon):
            self._fail(self._gateway.too_low(session.next_in, message.seq))
        if self._gap is not None:
            self._catch_up()

    def _reaches_past_expected(self, gap_fill: Message) -> bool:
        try:
            return gap_fill.integer(36) > self._session.next_in
        except SessionReject:
            return False

    def _hold(self, message: Message) -> None:
        if self._gap is None:
            self._gap = Gap(patience=self._liveness.interval)
        if self._gap.hold(message, self._loop.time()):
            self._session.send("2", [(7, self._session.next_in), (16, 0)])

    def _catch_up(self) -> None:
        session = self._session
        while self._gap is not None and not self._connection.ended:
            message = self._gap.release(session.next_in)
            if message is None:
                if self._gap.is_filled(session.next_in):
                    self._gap = None
                    self._gateway.on_in_sequence(session)
                return
            if message.seq == session.next_in:
                session.next_in += 1
                if message.type not in ("A", "2"):  # those were served as they arrived
                    self._act_on(message)
            elif message.type in ("0", "1", "5"):  # gap-filled, but the member still awaits its effect
                self._act_on(message)

    # Messages

    def _act_on(self, message: Message) -> None:
        try:
            self._check_header(self._session, message)
            self._dispatch(message)
        except BusinessReject as reject:
            self._gateway.send_business_reject(self._session, message, reject)
        except SessionReject as reject:
            self._gateway.send_reject(self._session, message, reject)
            if reject.reason in _FATAL:
                self._fail(reject.text)

    def _check_header(self, session: Session, message: Message) -> None:
        message.check_syntax()
        for tag, expected in (49, session.comp_id), (56, self._dialect.comp_id):
            if message[tag] != expected:
                raise SessionReject(RejectReason.COMP_ID_PROBLEM, f"Tag {tag} must be {expected}", tag)
        self._gateway.check_times(message)
        self._gateway.screen(session, message)

    def _dispatch(self, message: Message) -> None:
        session = self._session
        match message.type:
            case "0":
                self._gateway.on_heartbeat(session, message)
            case "1":
                session.send("0", [(112, message[112])])
            case "2":
                begin, end = message.integer(7), message.integer(16)
                if begin < 1 or (end != 0 and end < begin):
                    raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, f"{begin} to {end} is not a range", 7)
                session.resend(begin, end)
            case "3":
                logger.warning("%s rejected message %s: %s", session.comp_id, message.get(45), message.get(58))
            case "4":
                if message.integer(36) < session.next_in:
                    raise SessionReject(RejectReason.VALUE_OUT_OF_RANGE, "NewSeqNo(36) would lower the sequence", 36)
                session.next_in = message.integer(36)
            case "5":
                self._after_penalty(message, self._confirm_logout)
                self._gateway.on_logout(session)
            case "A":
                if not self._dialect.ignores_second_logon:
                    raise SessionReject(RejectReason.OTHER, "The session is already logged on")
            case _:
                self._gateway.on_message(session, message)

    def _confirm_logout(self) -> None:
        self._session.logout(status=self._dialect.status_logged_out, linger=self._dialect.logout_linger)

    def _fail(self, text: str) -> None:
        self._session.logout(text, self._dialect.status_session_failure)

    # Timers

    def _wake_in(self, delay: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = self._loop.call_later(delay, self._on_timer)

    def _on_timer(self) -> None:
        if self._connection.silent:
            return
        if self._logged_on:
            self._keep_alive()
        else:
            self._connection.close()

    def _keep_alive(self) -> None:
        while self._liveness.interval and not self._connection.ended:
            now = self._loop.time()
            due, duty = self._liveness.next_duty()
            if due > now + _TIMER_SLACK:
                self._wake_in(due - now)
                return
            match duty:
                case Duty.HEARTBEAT:
                    self._session.send("0")
                case Duty.TEST_REQUEST:
                    self._liveness.tested_at = now
                    self._session.send("1", [(112, f"TEST{self._session.next_out}")])
                case Duty.GIVE_UP:
                    self._fail("No answer to TestRequest")
