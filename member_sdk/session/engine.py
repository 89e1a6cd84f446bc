"""The FIX session protocol for one connection, with no I/O and no clock.

Messages and the time come in as arguments, and actions go out. Whoever drives the engine must journal the actions'
messages together with `numbers` before carrying any of them out.

    LOGGING_ON ──Logon──▶ ACTIVE ──logout()──▶ LOGGING_OUT ──Logout──▶ CLOSED

Every state can also go straight to CLOSED. While ACTIVE, the engine is `in_sync` once a TestRequest, sent after the
Logon and after any replay of ours, has been answered in sequence. Only that shows that neither side lacks anything.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum, auto

from member_sdk.fix.message import Message
from member_sdk.fix.model import Block, DecodeError
from member_sdk.journal.records import Numbers
from member_sdk.session.actions import (
    Accepted,
    Action,
    Cause,
    Close,
    Deliver,
    Discarded,
    InSync,
    LoggedOn,
    Now,
    Recovering,
    Replay,
    Send,
    Skipped,
)
from member_sdk.session.gap import Gap
from member_sdk.session.header import Header
from member_sdk.session.messages import (
    ADMIN_TYPES,
    Heartbeat,
    Logon,
    Logout,
    Reject,
    ResendRequest,
    SequenceReset,
    TestRequest,
)
from member_sdk.session.profile import Profile

LONGEST_LOGOUT = 5.0

_REQUIRED_TAG_MISSING, _VALUE_OUT_OF_RANGE, _COMP_ID_PROBLEM = "1", "5", "9"
_ROUTE_TAGS = (8, 49, 56)


class State(Enum):
    LOGGING_ON = auto()
    ACTIVE = auto()
    LOGGING_OUT = auto()
    CLOSED = auto()


class Engine:
    def __init__(self, profile: Profile, header: Header, numbers: Numbers, *, timeout: float, now: Now) -> None:
        """`timeout` is how long a logon or a recovery may go without progress."""
        self.state = State.LOGGING_ON
        self.in_sync = False
        self.mute = False
        """For a conformance test: send no Heartbeat and no TestRequest."""
        self._progress_at = now.elapsed
        self._profile = profile
        self._header = header
        self._numbers = numbers
        self._timeout = self._logon_timeout = timeout
        self._now = now
        self._actions: list[Action] = []
        self._heartbeat = 0
        self._asked_for_reset = False
        self._sent_at = self._heard_at = now.elapsed
        self._gap: Gap | None = None
        self._replaying = 0
        self._probed_at: float | None = None
        """When the latest unanswered TestRequest went out."""
        self._challenged = False
        """Whether the current silence has brought its TestRequest."""
        self._barrier = 0
        """The lowest TestReqID whose echo puts us in sync."""
        self._leave_by = 0.0
        self._logout_sent = False
        self._their_logout: Logout | None = None
        self._accepted = self._may_have_reset = False
        self._resent_range = range(0)
        """The numbers from the start of the last gap to its end, while no later message has been accepted."""

    def logon(
        self, logon: Logon, now: Now, *, within: float | None = None, may_have_reset: bool = False
    ) -> list[Action]:
        """`within` is how long the reply may take, if not the whole timeout.

        With `may_have_reset`, a request for all our messages before we are in sync shows that a new day has begun.
        """
        self._logon_timeout, self._may_have_reset = within or self._timeout, may_have_reset
        self._now, self._heartbeat, self._asked_for_reset = now, logon.heartbeat or 0, bool(logon.reset)
        self._send(logon)
        return self._drain()

    def send(self, msg_type: str, body: bytes, stamp: str, elapsed: float) -> tuple[int, bytes]:
        """Give an application message its number and its frame."""
        seq = self._numbers.next_out
        self._numbers.next_out = seq + 1
        self._sent_at = elapsed
        return seq, self._header.frame(msg_type, seq, stamp, body)

    def admit(self, messages: list[Message], elapsed: float) -> bool:
        """A short cut past `receive` for the usual read, which holds the next application messages and nothing else.

        If it returns True, they are all to be delivered, and there is nothing more to do.
        """
        if not (messages and self.in_sync and self._gap is None):
            return False
        seq, route = self._numbers.next_in, self._header.incoming_route
        for message in messages:
            if message.seq != seq or message.route != route or message.msg_type in ADMIN_TYPES:
                return False
            seq += 1
        self._numbers.next_in, self._challenged = seq, False
        self._heard_at = self._progress_at = elapsed
        return True

    def receive(self, messages: Iterable[Message], now: Now) -> list[Action]:
        self._now = now
        for message in messages:
            if self.state is State.CLOSED:
                break
            if self.state is State.LOGGING_ON:
                self._before_logon(message)
            else:
                self._in_session(message)
        return self._drain()

    @property
    def their_logout(self) -> Logout | None:
        """The gateway's Logout, from its arrival, even if a gap before it is still open."""
        return self._their_logout

    def arriving(self, now: Now) -> None:
        """More of a long message has come. The gateway is alive, and whatever else we await is queued behind it."""
        if self.state is State.ACTIVE:
            self._heard_at = self._progress_at = now.elapsed
            self._challenged = False

    def probe(self, now: Now) -> list[Action]:
        """Ask for a Heartbeat. If a message was lost in either direction, the exchange shows the gap."""
        self._now = now
        if self.steady and (self._probed_at is None or now.elapsed >= self._probed_at + self._timeout / 3):
            self._test_request()
        return self._drain()

    def replayed(self, now: Now, *, finished: bool) -> None:
        """A part of a `Replay` has gone out, or with `finished` the last part."""
        self._sent_at = self._progress_at = now.elapsed
        if finished:
            self._replaying -= 1
            self._lose_sync()

    def logout(self, now: Now) -> list[Action]:
        self._now = now
        if self.state is State.ACTIVE:
            self._start_leaving()
            if self._profile.confirms_before_logout:
                self._lose_sync()
                self._test_request()
            else:
                self._send_logout()
        elif self.state is State.LOGGING_ON:
            self._close(Cause.LOGGED_OUT, "closed before the gateway answered the Logon")
        return self._drain()

    def sent_by_hand(self, message: Message, now: Now) -> None:
        """Keep in step with a session message that a conformance test has sent."""
        self._now = now
        if message.msg_type == Logout.msg_type and self.state is State.ACTIVE:
            self._start_leaving()
            self._logout_sent = True
        elif message.msg_type == SequenceReset.msg_type:
            with suppress(DecodeError):
                self._numbers.next_out = max(self._numbers.next_out, SequenceReset.decode(message).new_seq_no)

    def tick(self, now: Now) -> list[Action]:
        """Do what is due. Call it at `deadline`, and after each read unless `steady`."""
        self._now = now
        for due, act in self._timers():
            if now.elapsed >= due and self.state is not State.CLOSED:
                act()
        return self._drain()

    @property
    def steady(self) -> bool:
        """Whether nothing is being recovered. Until that changes, `deadline` only moves later."""
        return self.in_sync and self._gap is None

    @property
    def deadline(self) -> float:
        return min((due for due, _ in self._timers()), default=float("inf"))

    def _timers(self) -> list[tuple[float, Callable[[], None]]]:
        if self.state is State.CLOSED:
            return []
        if self.state is State.LOGGING_ON:
            return [(self._progress_at + self._logon_timeout, self._stalled)]
        if self.state is State.LOGGING_OUT:
            timers = [(self._leave_by, self._leave)]
            if not self._logout_sent:
                timers.append((self._leave_by - min(self._timeout, LONGEST_LOGOUT) / 2, self._send_logout))
            return timers
        silence = self._heartbeat * self._profile.patience
        timers = [(self._heard_at + silence * (1 + self._challenged), self._silent)]
        if not self.steady:
            timers.append((self._progress_at + self._timeout, self._stalled))
            if self._gap is None and not self._replaying:
                again = 0 if self._probed_at is None else self._probed_at + self._timeout / 3
                timers.append((again, self._test_request))
        timers.append((self._sent_at + self._heartbeat, self._beat))
        return timers

    @property
    def heard_at(self) -> float:
        return self._heard_at

    def _beat(self) -> None:
        if self._now.elapsed >= self._sent_at + self._heartbeat:  # unless this tick has sent something else
            self._send(Heartbeat())

    def _silent(self) -> None:
        silence = self._heartbeat * self._profile.patience
        if self._challenged:
            self._fail(Cause.BROKEN, f"the gateway was silent for {2 * silence:g} s, even after a TestRequest")
        else:
            # Counted from now, so that a stall of our own event loop cannot use up the gateway's time to answer.
            self._heard_at, self._challenged = self._now.elapsed - silence, True
            self._test_request()

    def _stalled(self) -> None:
        if self.state is State.LOGGING_ON:
            self._close(Cause.BROKEN, f"the gateway did not answer the Logon within {self._logon_timeout:g} s")
        elif self._gap is not None:
            missing = self._numbers.next_in
            self._fail(Cause.BROKEN, f"the gateway did not resend message {missing} within {self._timeout:g} s")
        else:
            self._fail(Cause.BROKEN, f"the gateway did not confirm the sequence numbers within {self._timeout:g} s")

    def _leave(self) -> None:
        if self._their_logout is None:
            self._close(Cause.LOGGED_OUT, "the gateway did not confirm the Logout")
        else:
            self._close(Cause.LOGGED_OUT, _logout_reason(self._their_logout))

    def _is_misrouted(self, message: Message) -> bool:
        return message.route != self._header.incoming_route

    def _route_problem(self, message: Message) -> str:
        got, wanted = ("/".join(route) for route in (message.route, self._header.incoming_route))
        return f"BeginString(8)/SenderCompID(49)/TargetCompID(56) is {got}, expected {wanted}"

    def _discard(self, message: Message) -> None:
        """Reject a misrouted message in its turn. The gateway would resend it unchanged, so its number is used up."""
        problem, fields = (
            self._route_problem(message),
            zip(_ROUTE_TAGS, message.route, self._header.incoming_route, strict=True),
        )
        faults = {tag: got for tag, got, wanted in fields if got != wanted}
        wrong = next((tag for tag, got in faults.items() if got), None)
        self._reject(message, _COMP_ID_PROBLEM if wrong else _REQUIRED_TAG_MISSING, problem, wrong or min(faults))
        self._actions.append(Discarded(message, problem))
        self._lose_sync()
        if wrong:
            self._fail(Cause.BROKEN, problem)

    def _before_logon(self, message: Message) -> None:
        if message.msg_type == Logout.msg_type:  # even a misrouted one: its text will say what is wrong with our header
            # Venues differ on whether a refusal uses up a number. Not counting it costs a resend at worst.
            self._their_logout = refusal = Logout.decode(message)
            status = "" if refusal.status is None else f" (SessionStatus {refusal.status})"
            reason = f"the gateway refused the logon: {refusal.text or 'it gave no text'}{status}"
            self._close(Cause.REFUSED, reason, after_gap=message.seq > self._numbers.next_in)
        elif self._is_misrouted(message):
            self._fail(Cause.REFUSED, self._route_problem(message))
        elif message.msg_type == Logon.msg_type:
            self._logged_on(message)
        elif message.msg_type == ResendRequest.msg_type and self._profile.resend_request_before_logon:
            if self._accepts_our_logon(message):
                self._act_on_arrival(message)
                if message.seq == self._numbers.next_in and self.state is not State.CLOSED:
                    self._accept(message)
        elif message.msg_type == Reject.msg_type:
            self._close(Cause.BROKEN, f"the gateway rejected the Logon: {Reject.decode(message).text or 'no text'}")
        else:
            name = "a ResendRequest" if message.msg_type == ResendRequest.msg_type else f"MsgType {message.msg_type}"
            self._close(Cause.BROKEN, f"the gateway sent {name} before it answered the Logon")

    def _accepts_our_logon(self, answer: Message) -> bool:
        """The gateway's first message shows whether its numbers are still the ones that we share."""
        expected = self._numbers.next_in
        if not answer.seq:
            self._fail(Cause.BROKEN, f"a message of type {answer.msg_type} has no MsgSeqNum(34)")
        elif answer.seq < expected and not (self._accepted and answer.msg_type == ResendRequest.msg_type):
            self._fail(Cause.RESET, f"the gateway's MsgSeqNum(34) is too low: {answer.seq}, expected {expected}")
        elif not self._accepted:
            self._accepted = True
            self._actions.append(Accepted())
        return self.state is not State.CLOSED and answer.seq >= expected

    def _logged_on(self, message: Message) -> None:
        reply, expected = Logon.decode(message), self._numbers.next_in
        if reply.reset and not self._asked_for_reset and expected > 1:
            self._fail(Cause.RESET, f"the gateway reset its sequence numbers unasked; we expected {expected}")
        elif self._accepts_our_logon(message):
            self.state = State.ACTIVE
            self._heard_at = self._progress_at = self._now.elapsed
            if self._profile.follows_reply_heartbeat and reply.heartbeat and reply.heartbeat > 0:
                self._heartbeat = reply.heartbeat
            self._lose_sync()
            self._actions.append(LoggedOn(reply))
            self._sequence(message)

    def _in_session(self, message: Message) -> None:
        expected = self._numbers.next_in
        if self._is_misrouted(message):
            if message.seq >= expected:
                self._sequence(message)
            elif not message.poss_dup:
                self._fail(Cause.BROKEN, self._route_problem(message))
        elif message.msg_type == SequenceReset.msg_type and not _is_gap_fill(message):
            self._reset(message)
        elif message.msg_type == Logon.msg_type and not message.poss_dup and self._is_unasked_reset(message):
            self._fail(Cause.RESET, f"the gateway reset its sequence numbers unasked; we expected {expected}")
        elif not message.seq:
            self._fail(Cause.BROKEN, f"a message of type {message.msg_type} has no MsgSeqNum(34)")
        elif message.seq >= expected:
            self._act_on_arrival(message)
            self._sequence(message)
        elif message.poss_dup:
            self._duplicate(message)
        elif message.msg_type == Logout.msg_type:
            self._logged_out(message)
        else:
            self._fail(Cause.BROKEN, f"the gateway's MsgSeqNum(34) is too low: {message.seq}, expected {expected}")

    def _is_unasked_reset(self, logon: Message) -> bool:
        """Our own reset is confirmed once. A second copy of that confirmation restarts nothing."""
        return bool(Logon.decode(logon).reset) and not (self._asked_for_reset and not self.in_sync)

    def _duplicate(self, message: Message) -> None:
        self._heard_at, self._challenged = self._now.elapsed, False
        if (
            _is_gap_fill(message)
            and message.seq in self._resent_range
            and self._resent_range.stop == self._numbers.next_in
        ):
            # We asked for this resend. Held messages have taken us into the gap fill's range, and maybe not through it.
            new_seq_no = SequenceReset.decode(message).new_seq_no
            if new_seq_no > self._numbers.next_in:
                self._numbers.next_in = new_seq_no
                self._resent_range = range(self._resent_range.start, new_seq_no)
                self._actions.append(Deliver(message))
                self._advance()

    def _act_on_arrival(self, message: Message) -> None:
        """Answer what cannot wait for its turn, because the gateway may be waiting for us before it fills our gap."""
        if message.poss_dup:
            return
        try:
            if message.msg_type == ResendRequest.msg_type:
                self._serve(ResendRequest.decode(message))
            elif message.msg_type == TestRequest.msg_type:
                self._send(Heartbeat(test_req_id=TestRequest.decode(message).test_req_id))
            elif message.msg_type == Logout.msg_type and self.state is State.ACTIVE:
                # It takes effect in its turn. At the day's end, this is the last chance to fill a gap before it.
                self._their_logout = Logout.decode(message)
                self._start_leaving()
        except DecodeError as error:
            self._reject(message, _REQUIRED_TAG_MISSING, str(error))

    def _sequence(self, message: Message) -> None:
        if message.seq == self._numbers.next_in:
            self._accept(message)
            self._advance()
            return
        if self._gap is None:
            self._gap, self._resent_range = Gap(), range(self._numbers.next_in, self._numbers.next_in)
            if self.in_sync:
                self._progress_at = self._now.elapsed
        self._gap.hold(message)
        self._ask(self._gap, replay_has_hole=message.poss_dup)

    def _advance(self) -> None:
        """Deliver the held messages whose turn has come, and any that a gap fill has passed over: they were sent."""
        if (gap := self._gap) is None:
            return
        while held := gap.release(self._numbers.next_in):
            self._accept(held)
        self._resent_range = range(self._resent_range.start, self._numbers.next_in)
        self._progress_at = self._now.elapsed
        if gap.highest >= self._numbers.next_in:
            self._ask(gap)
        else:
            self._gap = self._probed_at = None
            if self._profile.beats_after_gap and self.state is State.ACTIVE:
                self._send(Heartbeat())

    def _ask(self, gap: Gap, *, replay_has_hole: bool = False) -> None:
        expected = self._numbers.next_in
        if self.state is not State.CLOSED and gap.ask(expected, replay_has_hole=replay_has_hole):
            self._send(ResendRequest(begin=expected))
            self._actions.append(Recovering(expected))

    def _accept(self, message: Message) -> None:
        self._numbers.next_in = max(self._numbers.next_in, message.seq + 1)
        self._heard_at, self._challenged = self._now.elapsed, False
        if self._is_misrouted(message):
            self._discard(message)
            return
        self._actions.append(Deliver(message))
        if message.msg_type not in ADMIN_TYPES:
            self._progress_at = self._now.elapsed
        elif message.msg_type == Heartbeat.msg_type:
            self._echoed(Heartbeat.decode(message).test_req_id or "")
        elif message.msg_type == Logout.msg_type and not message.poss_dup:
            self._logged_out(message, complete=True)
        elif message.msg_type == SequenceReset.msg_type:
            if _is_gap_fill(message) and (new_seq_no := SequenceReset.decode(message).new_seq_no) > message.seq:
                self._numbers.next_in = max(self._numbers.next_in, new_seq_no)
            else:
                self._reject(message, _VALUE_OUT_OF_RANGE, "NewSeqNo(36) must be above MsgSeqNum(34)")

    def _echoed(self, test_req_id: str) -> None:
        if not (test_req_id.isascii() and test_req_id.isdigit() and len(test_req_id) < 19):
            return
        self._probed_at = None
        if int(test_req_id) < self._barrier or self._replaying:
            return
        if self.state is State.LOGGING_OUT:
            self._send_logout()
        elif self.state is State.ACTIVE and not self.in_sync:
            self.in_sync, self._may_have_reset = True, False
            self._actions.append(InSync())

    def _reset(self, message: Message) -> None:
        """SequenceReset in its emergency mode, whose own number does not count."""
        try:
            new_seq_no, expected = SequenceReset.decode(message).new_seq_no, self._numbers.next_in
        except DecodeError as error:
            self._reject(message, _REQUIRED_TAG_MISSING, str(error))
            if message.seq == self._numbers.next_in:
                self._numbers.next_in += 1
                self._advance()
            return
        if new_seq_no < expected:
            self._reject(message, _VALUE_OUT_OF_RANGE, f"NewSeqNo(36) is {new_seq_no}, below the expected {expected}")
            return
        self._numbers.next_in = new_seq_no
        self._heard_at, self._challenged = self._now.elapsed, False
        self._actions.append(Deliver(message))
        if new_seq_no > expected:
            self._actions.append(Skipped(expected, new_seq_no - 1))
            self._lose_sync()
        self._advance()

    def _serve(self, request: ResendRequest) -> None:
        last = self._numbers.next_out - 1
        begin, end = max(request.begin, 1), min(request.end or last, last)
        if begin == 1 and self._may_have_reset:
            self._fail(Cause.RESET, "the gateway has restarted its sequence numbers, and asks for ours from 1")
        elif begin <= end:
            self._replaying += 1
            self._lose_sync()
            self._actions.append(Replay(begin, end))

    def _lose_sync(self) -> None:
        if self.in_sync:
            self._progress_at = self._now.elapsed
        self.in_sync, self._probed_at, self._barrier = False, None, self._numbers.next_out

    def _start_leaving(self) -> None:
        self.state, self.in_sync = State.LOGGING_OUT, False
        self._leave_by = self._now.elapsed + min(self._timeout, LONGEST_LOGOUT)

    def _logged_out(self, message: Message, *, complete: bool = False) -> None:
        logout = Logout.decode(message)
        if self.state is State.ACTIVE:
            self._their_logout = logout
        self._send_logout()
        self._close(Cause.LOGGED_OUT, _logout_reason(logout), complete=complete)

    def _test_request(self) -> None:
        self._probed_at = self._now.elapsed
        self._send(TestRequest(test_req_id=str(self._numbers.next_out)))

    def _send_logout(self, text: str = "") -> None:
        if not self._logout_sent:
            self._logout_sent = True
            self._send(Logout(text=_plain(text)))

    def _reject(self, message: Message, reason: str, text: str, tag: int | None = None) -> None:
        about = {"ref_seq_num": message.seq, "ref_tag": tag, "ref_msg_type": _plain(message.msg_type) or None}
        self._send(Reject.model_validate(about | {"reason": reason, "text": _plain(text)}))

    def _fail(self, cause: Cause, reason: str) -> None:
        self._send_logout(reason)
        self._close(cause, reason)

    def _close(self, cause: Cause, reason: str, *, complete: bool = False, after_gap: bool = False) -> None:
        self.state, self.in_sync = State.CLOSED, False
        self._actions.append(Close(cause, reason, self._their_logout, complete, after_gap))

    def _send(self, message: Block) -> None:
        if self.mute and isinstance(message, Heartbeat | TestRequest):
            self._sent_at = self._now.elapsed
            return
        body = self._header.rewrite(message.msg_type, message.encode())
        seq, frame = self.send(message.msg_type, body, self._now.stamp, self._now.elapsed)
        self._actions.append(Send(seq, frame))

    def _drain(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions


def _is_gap_fill(message: Message) -> bool:
    try:
        return message.msg_type == SequenceReset.msg_type and SequenceReset.decode(message).gap_fill
    except DecodeError:
        return False


def _logout_reason(logout: Logout) -> str:
    return f"the gateway logged out: {logout.text}" if logout.text else "logged out"


def _plain(text: str) -> str:
    """Our complaints may quote the gateway's bytes, and must go back as printable ASCII."""
    return ascii(text)[1:-1][:200]
