"""One member's FIX session: the numbers and messages that outlive its connections."""

from collections.abc import Callable, Iterable
from datetime import datetime
from typing import ClassVar, NamedTuple, Protocol

from member_sdk.sandbox._gateway.dialect import Dialect
from member_sdk.sandbox._gateway.faults import Fault, Faults
from member_sdk.sandbox._gateway.liberties import ENVELOPE
from member_sdk.sandbox._gateway.line import Line
from member_sdk.sandbox._gateway.variation import Variation
from member_sdk.sandbox._gateway.wire import ADMIN_TYPES, Field, Pair, render

_POSS_RESEND = (97, "Y")


class _Outbound(NamedTuple):
    msg_type: str
    header: tuple[Pair, ...]
    body: tuple[Pair, ...]
    first_sent: datetime


class _Owner(Protocol):
    """What a session needs of its gateway."""

    dialect: ClassVar[Dialect]
    faults: Faults
    vary: Variation
    now: Callable[[], datetime]

    def spell(self, session: "Session", msg_type: str) -> str: ...


class Session:
    def __init__(self, gateway: _Owner, comp_id: str, password: str) -> None:
        self.comp_id = comp_id
        self.password = password
        self.begin_string = gateway.dialect.begin_strings[0]
        self.heartbeat: int | None = None
        """The interval agreed at the latest logon; `None` until the day's first."""
        self.next_in = 1
        self.next_out = 1
        self.connection: Line | None = None
        self._gateway = gateway
        self._store: dict[int, _Outbound] = {}

    @property
    def connected(self) -> bool:
        return self.connection is not None

    def send(
        self,
        msg_type: str,
        body: Iterable[Field] = (),
        *,
        header: Iterable[Field] = (),
        recoverable: bool = True,
        exact: bool = False,
    ) -> None:
        """Number a message and write it, if the member is there to read it.

        A ResendRequest brings it again, unless it is administrative or not `recoverable`: those are gap-filled.
        The gateway's liberties are taken before it is stored, and not at all with one that must be `exact`.
        """
        if msg_type not in ADMIN_TYPES:
            header = (*self._gateway.dialect.application_header, *header)
        given = self._render(header) if header else (), self._render(body)
        if parts := given if exact else self._gateway.vary.rewrite(msg_type, *given):
            self._issue(_Outbound(msg_type, *parts, self._gateway.now()), recoverable)

    def logout(self, text: str | None = None, status: int | None = None, *, linger: float = 0) -> None:
        """Send a Logout and close the line, at once or after `linger` seconds. Does nothing if there is no line."""
        if (connection := self.connection) is not None:
            self.send("5", [(1409, status), (58, text)])
            connection.close(linger)

    def resend(self, begin: int, end: int) -> None:
        """Serve a ResendRequest, covering every number in the range once; an `end` of 0 means the last one sent."""
        stop = min(end + 1, self.next_out) if end else self.next_out
        uncovered = begin
        for seq in range(begin, stop):
            if message := self._store.get(seq):
                self._fill_gap(uncovered, seq)
                self._write(seq, message, poss_dup=True)
                uncovered = seq + 1
        self._fill_gap(uncovered, stop)

    def reset_outbound(self) -> None:
        self.next_out = 1
        self._store.clear()

    def start_afresh(self) -> None:
        self.reset_outbound()
        self.next_in = 1
        self.heartbeat = None

    def _issue(self, message: _Outbound, recoverable: bool) -> None:
        msg_type, faults = message.msg_type, self._gateway.faults
        is_application = msg_type not in ADMIN_TYPES
        # A Reject is the one administrative message that the standard has resent: it may be a request's only answer.
        keep = recoverable and (is_application or msg_type == "3")
        seq = self._send_new(message, keep)
        if self.connected and faults.strikes(Fault.REPEAT, msg_type):
            self._write(seq, message, poss_dup=True)
        if self.connected and is_application and faults.strikes(Fault.REPEAT_RENUMBERED, msg_type):
            flagged = message.header if _POSS_RESEND in message.header else (*message.header, _POSS_RESEND)
            self._send_new(message._replace(header=flagged), keep)

    def _send_new(self, message: _Outbound, keep: bool) -> int:
        seq = self.next_out
        self.next_out += 1
        if keep:
            self._store[seq] = message
        self._write(seq, message)
        return seq

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            body = self._gateway.vary.reword("4", self._render([(123, True), (36, following)]))
            self._write(first, _Outbound("4", (), body, self._gateway.now()), poss_dup=True)

    def _write(self, seq: int, message: _Outbound, *, poss_dup: bool = False) -> None:
        if self.connection is None:
            return
        header: list[Field] = [
            (8, self.begin_string),
            (35, self._gateway.spell(self, message.msg_type)),
            (49, self._gateway.dialect.comp_id),
            (56, self.comp_id),
            (34, seq),
            *self._gateway.dialect.header,
        ]
        if poss_dup:
            header += [(43, True), (52, self._gateway.now()), (122, message.first_sent)]
        else:
            header += [(52, message.first_sent)]
        envelope = self._gateway.vary.reword(ENVELOPE, self._render(header))
        self.connection.write(message.msg_type, envelope + message.header + message.body)

    def _render(self, fields: Iterable[Field]) -> tuple[Pair, ...]:
        return render(fields, self._gateway.dialect.fraction_digits)
