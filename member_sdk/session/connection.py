"""One TCP connection: feeds the engine with bytes and time, and carries out its actions through the pipeline."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, cast

from member_sdk.fix.framing import Framer
from member_sdk.fix.message import Message, masked, printable
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Numbers, Record
from member_sdk.session.actions import Action, Cause, Change, Close, Deliver, Now, Replay, Send
from member_sdk.session.clocks import clock_of
from member_sdk.session.days import EPOCH
from member_sdk.session.engine import Engine, State
from member_sdk.session.header import Header
from member_sdk.session.messages import ADMIN_TYPES, BusinessMessageReject, Logon, SequenceReset
from member_sdk.session.pipeline import Pipeline
from member_sdk.session.replay import GapFill, replay
from member_sdk.session.settings import Application, Settings, Stats
from member_sdk.session.skew import Skew
from member_sdk.session.throttle import Throttle
from member_sdk.session.tls import explain_silence

wire_log = logging.getLogger("member_sdk.wire")

AS_COMPOSED = "as_composed"
"""In the note of a request that went out with quirks or extra tags: its frame before they were applied."""

_MAY_ECHO_SECRETS = ADMIN_TYPES | {BusinessMessageReject.msg_type}
_CHATTER = ADMIN_TYPES - {SequenceReset.msg_type}
_END_OF_FRAME = b"\x0110="
_READ_SIZE = 128 * 1024
_REPLAY_PAGE = 512
_LINGER = 1.0
"""How long a closing connection may take to write its last bytes."""


class Session(Protocol):
    """What a connection uses of the session that outlives it."""

    settings: Settings
    journal: Journal
    pipeline: Pipeline
    application: Application
    stats: Stats
    log: logging.Logger
    secrets: list[str]
    skew: Skew
    throttle: Throttle | None
    progress: int
    partial_reads: int

    @property
    def has_worked(self) -> bool: ...

    def now(self) -> Now: ...

    def note(self, event: str, text: str) -> None: ...

    def observe(self, action: Change) -> None: ...


class Connection(asyncio.BufferedProtocol):
    def __init__(self, session: Session) -> None:
        self._session = session
        self._settings = settings = session.settings
        self._journal, self._pipeline, self._stats = session.journal, session.pipeline, session.stats
        self._loop = asyncio.get_running_loop()
        self._elapsed = clock_of(self._loop)
        self._header = Header(
            settings.profile.begin_string, settings.sender_comp_id, settings.target_comp_id, settings.rewriter.rewrite
        )
        self._unstored = settings.profile.unstored_types
        self._framer = Framer()
        self._wakeups = session.application.wakeups
        self._buffer = memoryview(bytearray(_READ_SIZE))
        self._engine: Engine | None = None
        self._transport: asyncio.Transport | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = 0.0
        self._numbers = self._journal.numbers
        self._first_bytes: bytes | None = b""
        """The start of what the gateway has sent, until that has held a FIX message."""
        self._replays: deque[Iterator[Record | GapFill | None]] = deque()
        self._replay_due = False
        self._unwritten_since = 0.0
        """When the oldest application message that awaits its commit was numbered, or 0."""
        self._writable = True
        self._ending: Close | None = None
        self.ended: asyncio.Future[Close] = self._loop.create_future()

    def can_send(self) -> bool:
        """While the socket's buffer is full, requests wait unnumbered, where they can still be withdrawn."""
        return self._engine is not None and self._engine.in_sync and self._writable and self._ending is None

    @property
    def steady(self) -> bool:
        return self._engine is not None and self._engine.steady and self._ending is None

    @property
    def logged_on(self) -> bool:
        return self._engine is not None and self._engine.state is State.ACTIVE and self._ending is None

    @property
    def silence(self) -> float | None:
        """Seconds since the gateway's last message, while we are logged on."""
        return self._elapsed() - self._engine.heard_at if self._engine is not None and self.logged_on else None

    def logon(self, logon: Logon, numbers: Numbers, *, may_have_reset: bool) -> None:
        """`numbers` are the journal's, or else a new day's, which become the journal's if the Logon is accepted."""
        now, settings, self._numbers = self._session.now(), self._settings, numbers
        self._engine = Engine(settings.profile, self._header, numbers, timeout=settings.timeout, now=now)
        self._pipeline.attach(self._write)
        self._step(self._engine.logon(logon, now, within=settings.time_per_try, may_have_reset=may_have_reset), now)

    def send(
        self, msg_type: str, body: bytes, note: dict[str, Any], at: float, stamp: str, secret: bool = False
    ) -> None:
        """Number and stage an application message, if the session `has_room`. `stamp` is `at` as a UTCTimestamp."""
        assert self._engine is not None
        wire_body = self._header.rewrite(msg_type, body)
        now = self._elapsed()
        seq, frame = self._engine.send(msg_type, wire_body, stamp, now)
        self._unwritten_since = self._unwritten_since or now
        if wire_body is not body and "request" in note:
            note[AS_COMPOSED] = masked(self._header.frame(msg_type, seq, stamp, body)).decode("latin-1")
        self._stage(Kind.SENT, seq, frame, at, note, secret)
        self._pipeline.flush_sent()

    def send_by_hand(self, msg_type: str, body: bytes, *, seq: int | None, bad_checksum: bool) -> int:
        """For a conformance test: send anything, with the next number or with `seq`. It is never resent."""
        assert self._engine is not None
        now, number = self._session.now(), 0
        if seq is None:
            number, frame = self._engine.send(msg_type, body, now.stamp, now.elapsed)
        else:
            frame = self._header.frame(msg_type, seq, now.stamp, body)
        if bad_checksum:
            frame = frame[:-4] + b"%03d\x01" % ((int(frame[-4:-1]) + 1) % 256)
        else:
            self._engine.sent_by_hand(Message(frame), now)
        self._stage(Kind.SENT, number, frame, now.wall, None, secret=True)
        self._step([], now)
        return number if seq is None else seq

    def resend_by_hand(self, record: Record) -> None:
        now = self._session.now()
        self._replay_one(record, now)
        self._step([], now)

    def mute(self, *, on: bool) -> None:
        assert self._engine is not None
        self._engine.mute = on

    def probe(self) -> None:
        if self._engine is not None and self._ending is None:
            now = self._session.now()
            self._step(self._engine.probe(now), now)

    def logout(self) -> None:
        if self._engine is None:
            self.abort("closed")
        elif self._ending is None:
            now = self._session.now()
            self._step(self._engine.logout(now), now)

    def abort(self, reason: str) -> None:
        """Drop the connection now, with whatever has not been written."""
        # Not complete even after the gateway's Logout: the commit with its last messages may be what has failed.
        self._ending = (self._ending or Close(Cause.BROKEN, reason))._replace(complete=False)
        if self._transport is not None and not self._loop.is_closed():
            self._transport.abort()

    def shut_socket(self) -> None:
        """End the connection without the event loop."""
        if self._transport is not None and (raw := self._transport.get_extra_info("socket")) is not None:
            with suppress(OSError):
                raw.shutdown(socket.SHUT_RDWR)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._settings.busy_poll:
            self._stay_awake()

    def _stay_awake(self) -> None:
        """An event loop that has a callback ready polls its sockets without going to sleep."""
        if self._transport is not None:
            self._loop.call_soon(self._stay_awake)

    def connection_lost(self, error: Exception | None) -> None:
        reason = f"the connection was lost: {error}" if error else "the gateway hung up"
        if self._first_bytes is not None and not self._session.has_worked:
            reason += f". {explain_silence(error, self._first_bytes, tls=self._settings.tls is not None)}"
        logout = None if self._engine is None else self._engine.their_logout
        if logout is not None and logout.text:
            reason = f"the gateway logged out: {logout.text}"
        self._ending = self._ending or Close(Cause.BROKEN, reason, logout)
        self._transport = None
        if self._timer is not None:
            self._timer.cancel()
        assert self._ending is not None
        if not self.ended.done():
            self.ended.set_result(self._ending)

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self._continue_replay()
        self._session.application.settled()

    def get_buffer(self, size_hint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, size: int) -> None:
        """The tasks that a read wakes run before it returns. What they cannot need is left until they have."""
        self._wakeups.held, elapsed, wall = [], self._elapsed(), self._settings.clock()
        try:
            messages = self._receive(self._buffer[:size].tobytes(), elapsed, wall)
        finally:
            self._wakeups.release(self._loop)
        if skew := self._session.skew.check(messages, wall, elapsed):
            self._session.note("clock_skew", skew)

    def _receive(self, data: bytes, elapsed: float, wall: float) -> list[Message]:
        engine, framer = self._engine, self._framer
        if engine is None or self._ending is not None:
            return []
        garbled = framer.garbled
        messages = [*map(Message, framer.feed(data))]
        if framer.garbled == garbled and framer.error is None and engine.admit(messages, elapsed):
            self._session.progress += 1
            self._deliver(messages, wall)
            self._pipeline.flush()
            return messages
        now = Now(elapsed, wall)
        if self._first_bytes is not None:
            self._first_bytes = None if messages else (self._first_bytes + data)[:8]
        # After a garbled BodyLength the framer waits too, but then the ends of later messages go by.
        if not messages and framer.in_mid_frame and _END_OF_FRAME not in data:
            self._session.progress += 1
            self._session.partial_reads += 1
            engine.arriving(now)
        self._carry_out(engine.receive(messages, now), now)
        if framer.error is not None:
            self._session.note("bad_frame", str(framer.error))
            self._carry_out([Close(Cause.BROKEN, str(framer.error))], now)
        elif framer.garbled > garbled:
            self._stats.garbled += framer.garbled - garbled
            self._session.log.warning("skipped a garbled message")
            self._carry_out(engine.probe(now), now)  # or its loss would show only with the next message
        if engine.steady:
            self._pipeline.flush()
        else:
            self._step(engine.tick(now) if self._ending is None else [], now)
        return messages

    def _step(self, actions: Iterable[Action], now: Now) -> None:
        self._carry_out(actions, now)
        self._pipeline.flush()
        self._arm()

    def _carry_out(self, actions: Iterable[Action], now: Now) -> None:
        for action in actions:
            if isinstance(action, Deliver):
                self._session.progress += action.message.msg_type not in _CHATTER
                self._deliver([action.message], now.wall)
            elif isinstance(action, Send):
                # A Logon for a day that has not begun is no part of the current numbers, and is never resent.
                seq = action.seq if self._numbers is self._journal.numbers else 0
                self._stage(Kind.SENT, seq, action.frame, now.wall, None, secret=True)
            elif isinstance(action, Replay):
                self._pipeline.then(partial(self._start_replay, action))
            elif isinstance(action, Close):
                self._ending = self._ending or action
                self._pipeline.then(self._close)
            else:
                self._session.observe(action)

    def _deliver(self, messages: list[Message], at: float) -> None:
        self._stats.messages_received += len(messages)
        append, tracing = self._journal.append, wire_log.isEnabledFor(logging.DEBUG)
        for message in messages:
            record = append(Kind.RECEIVED, message.seq, at, message.frame, None, message)
            if message.msg_type in self._unstored and not message.shape.secret:
                record.stored = False  # its outline may hide a password, so it is masked when it is shown
            elif message.msg_type in _MAY_ECHO_SECRETS or message.shape.secret or message.is_outline:
                record.frame = masked(message.frame, self._session.secrets)
                record.parsed = message if record.frame is message.frame else None
            if tracing:
                wire_log.debug("%s in  %s", self._settings.name, printable(record.frame))

    def _stage(
        self, kind: int, seq: int, frame: bytes, at: float, note: dict[str, Any] | None, secret: bool = False
    ) -> None:
        self._journal.append(kind, seq, at, masked(frame) if secret else frame, note)
        self._pipeline.frames.append(frame)
        self._stats.messages_sent += 1
        if self._session.throttle is not None:
            self._session.throttle.spend(self._elapsed())

    def _write(self, frames: list[bytes]) -> None:
        if self._unwritten_since:
            now = self._elapsed()
            if now - self._unwritten_since > self._settings.timeout:  # the resend will gap-fill what is now stale
                self.abort("the event loop or the journal held up a message for longer than `timeout`")
            self._unwritten_since = now if self._pipeline.frames else 0
        if self._transport is not None and not self._transport.is_closing():
            self._transport.write(b"".join(frames))
            for frame in frames if wire_log.isEnabledFor(logging.DEBUG) else ():
                wire_log.debug("%s out %s", self._settings.name, printable(frame))

    def _start_replay(self, request: Replay) -> None:
        self._stats.resend_requests += 1
        self._session.log.info("the gateway asks for messages %d to %d again", *request)
        start = self._journal.store.position_before(request.begin, self._journal.get(EPOCH, 0))
        sent = self._journal.read(start, Kind.SENT)
        self._replays.append(replay(sent, *request, self._session.application.may_resend))
        self._continue_replay()

    def _continue_replay(self) -> None:
        if self._replays and not self._replay_due:
            self._replay_due = True
            self._pipeline.then(self._replay_page)
            self._pipeline.flush_soon()

    def _replay_page(self) -> None:
        """Stage the next part of a replay. It runs as a pipeline callback, so the policy sees every answer so far."""
        self._replay_due = False
        if self._engine is None or self._ending is not None or not self._writable:
            return
        now, throttle, finished = self._session.now(), self._session.throttle, False
        for _ in range(_REPLAY_PAGE):
            if throttle is not None and throttle.free_at() > now.elapsed:
                self._loop.call_at(throttle.free_at(), self._continue_replay)
                break
            try:
                self._replay_one(next(self._replays[0]), now)
            except StopIteration:
                self._replays.popleft()
                finished = True
                self._continue_replay()
                break
        else:
            self._continue_replay()
        self._engine.replayed(now, finished=finished)
        self._step(self._engine.tick(now) if finished else [], now)

    def _replay_one(self, step: Record | GapFill | None, now: Now) -> None:
        if isinstance(step, GapFill):
            frame = self._header.gap_fill(step.seq, step.to, now.stamp)
            self._stage(Kind.GAP_FILL, step.seq, frame, now.wall, {"to": step.to})
        elif step is not None:
            self._stats.messages_resent += 1
            self._session.progress += 1
            self._stage(Kind.RESENT, step.seq, self._header.resend(step.frame, now.stamp), now.wall, None)

    def _arm(self) -> None:
        if self._engine is None or self._ending is not None:
            return
        deadline = self._engine.deadline
        if self._timer is None or deadline < self._timer_at:
            self._set_timer(deadline, self._due)

    def _set_timer(self, when: float, callback: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._timer_at = self._loop.call_at(when, callback), when

    def _due(self) -> None:
        # One more turn of the loop reads any waiting bytes, so that a stall of ours is not taken for their silence.
        self._set_timer(self._elapsed(), self._tick)

    def _tick(self) -> None:
        self._timer = None
        if self._engine is not None and self._ending is None:
            now = self._session.now()
            self._step(self._engine.tick(now), now)

    def _close(self) -> None:
        if self._transport is not None:
            self._transport.close()
            self._set_timer(self._elapsed() + _LINGER, self._transport.abort)
