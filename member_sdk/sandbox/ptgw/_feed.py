"""When a session's application messages may leave: sections 4.1, 4.4 and 5.4 of MIT204.

Unlike most gateways, PTGW does not number trades for a member who is away. They wait here, and go out as new messages
once the member is back and in step.
"""

from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum, auto
from functools import partial

from member_sdk.sandbox._gateway import Field, Session
from member_sdk.sandbox.ptgw._reports import Report
from member_sdk.sandbox.ptgw._trade_report import trade_capture_report

_UNASKED_AFTER_FAILOVER = 2_000
_FAILOVER_JUMP = 5_000


class _State(Enum):
    AWAY = auto()
    FIRST_LOGON = auto()
    LATER_LOGON = auto()
    AWAITING_RESEND = auto()
    AWAITING_HEARTBEAT = auto()
    LIVE = auto()


class Feed:
    def __init__(self, session: Session, on_sent: Callable[[Report], None]) -> None:
        self._session = session
        self._on_sent = on_sent
        self._state = _State.AWAY
        self._missed: deque[Report] = deque()
        self._answers: deque[Callable[[], None]] = deque()
        self._after_outage = False
        self._after_failover = False

    def publish(self, report: Report) -> None:
        self._missed.append(report)
        self._number_the_excess()
        self._flush()

    def answer(self, msg_type: str, body: list[Field], header: Iterable[Field] = ()) -> None:
        self._queue(partial(self._session.send, msg_type, body, header=header))

    def answer_with(self, report: Report, *context: Field) -> None:
        self._queue(partial(self._write, report, context))

    def hang_up(self) -> None:
        """Close the line, without a Logout, once the answers so far have left."""
        self._queue(lambda: self._session.connection.close() if self._session.connection else None)

    def on_logon(self, *, first_today: bool, ahead_of_sequence: bool) -> None:
        if ahead_of_sequence:
            self._state = _State.AWAITING_RESEND
        else:
            self._state = _State.FIRST_LOGON if first_today else _State.LATER_LOGON

    def on_in_sequence(self, *, await_heartbeat: bool) -> None:
        if self._state in (_State.LATER_LOGON, _State.AWAITING_RESEND):
            self._session.send("1", [(112, f"SYNC{self._session.next_out}")])
        if self._state is _State.AWAITING_RESEND or (self._state is _State.LATER_LOGON and await_heartbeat):
            self._state = _State.AWAITING_HEARTBEAT
        elif self._state in (_State.FIRST_LOGON, _State.LATER_LOGON):
            self._go_live()

    def on_heartbeat(self) -> None:
        if self._state is _State.AWAITING_HEARTBEAT:
            self._go_live()

    def on_disconnect(self) -> None:
        self._state = _State.AWAY
        self._answers.clear()  # the member must ask again

    def on_outage(self) -> None:
        self._after_outage = True

    def on_failover(self) -> None:
        self._session.next_out += _FAILOVER_JUMP
        self._after_failover = True
        self._number_the_excess()

    def discard(self) -> None:
        self._missed.clear()
        self._after_outage = self._after_failover = False

    def _go_live(self) -> None:
        self._state = _State.LIVE
        self._flush()
        if not self._missed:  # or else the line broke again first
            self._after_outage = self._after_failover = False

    def _number_the_excess(self) -> None:
        """After a failover only so many messages come unasked. The older ones get numbers, and so form a gap."""
        while self._after_failover and self._state is _State.AWAY and len(self._missed) > _UNASKED_AFTER_FAILOVER:
            self._send(self._missed.popleft())

    def _queue(self, answer: Callable[[], None]) -> None:
        if self._state is not _State.AWAY:
            self._answers.append(answer)
            self._flush()

    def _flush(self) -> None:
        while self._state is _State.LIVE and self._missed:
            self._send(self._missed.popleft())
        while self._state is _State.LIVE and self._answers:
            self._answers.popleft()()

    def _send(self, report: Report) -> None:
        self._write(report, [(1350, report.previous_sequence)], [(97, self._after_outage or None)])

    def _write(self, report: Report, context: Iterable[Field], header: Iterable[Field] = ()) -> None:
        if self._session.connected:
            self._on_sent(report)
        self._session.send("AE", trade_capture_report(report, *context), header=header)
