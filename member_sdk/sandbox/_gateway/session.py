"""One member's FIX session: the numbers and messages that outlive its connections."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import ClassVar, Protocol

from member_sdk.sandbox._gateway.dialect import Dialect
from member_sdk.sandbox._gateway.faults import Fault, Faults
from member_sdk.sandbox._gateway.liberties import ENVELOPE
from member_sdk.sandbox._gateway.line import Line
from member_sdk.sandbox._gateway.variation import Variation
from member_sdk.sandbox._gateway.wire import ADMIN_TYPES, Field, Writer, encode

_POSS_RESEND = "97=Y\x01"


@dataclass(slots=True)
class _Outbound:
    msg_type: str
    header: str
    body: str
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
        self._writer = Writer(gateway.dialect.fraction_digits)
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
        gateway, writer = self._gateway, self._writer
        if msg_type not in ADMIN_TYPES:
            header = (*gateway.dialect.application_header, *header)
        if gateway.vary.rewrites and not exact:
            if (rewritten := gateway.vary.rewrite(msg_type, writer.pairs(header), writer.pairs(body))) is None:
                return
            header, body = rewritten
        message = _Outbound(msg_type, writer.text(header) if header else "", writer.text(body), gateway.now())
        # A Reject is the one administrative message that the standard has resent: it may be a request's only answer.
        keep = recoverable and (msg_type not in ADMIN_TYPES or msg_type == "3")
        seq = self._send_new(message, keep)
        if gateway.faults.armed:
            self._repeat(seq, message, keep)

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

    def _repeat(self, seq: int, message: _Outbound, keep: bool) -> None:
        msg_type, faults = message.msg_type, self._gateway.faults
        if self.connected and faults.strikes(Fault.REPEAT, msg_type):
            self._write(seq, message, poss_dup=True)
        if self.connected and msg_type not in ADMIN_TYPES and faults.strikes(Fault.REPEAT_RENUMBERED, msg_type):
            is_flagged = f"\x01{_POSS_RESEND}" in f"\x01{message.header}"
            self._send_new(message if is_flagged else replace(message, header=message.header + _POSS_RESEND), keep)

    def _send_new(self, message: _Outbound, keep: bool) -> int:
        seq = self.next_out
        self.next_out += 1
        if keep:
            self._store[seq] = message
        self._write(seq, message)
        return seq

    def _fill_gap(self, first: int, following: int) -> None:
        if first < following:
            body = self._reworded("4", [(123, True), (36, following)])
            self._write(first, _Outbound("4", "", body, self._gateway.now()), poss_dup=True)

    def _write(self, seq: int, message: _Outbound, *, poss_dup: bool = False) -> None:
        if self.connection is None:
            return
        gateway, msg_type = self._gateway, message.msg_type
        envelope: list[Field] = [(49, gateway.dialect.comp_id), (56, self.comp_id), (34, seq), *gateway.dialect.header]
        if poss_dup:
            envelope += (43, True), (52, gateway.now()), (122, message.first_sent)
        else:
            envelope.append((52, message.first_sent))
        text = f"{self._reworded(ENVELOPE, envelope)}{message.header}{message.body}"
        self.connection.write(msg_type, encode(self.begin_string, gateway.spell(self, msg_type), text))

    def _reworded(self, msg_type: str, fields: Iterable[Field]) -> str:
        """Write fields that go out in any case: an envelope, or the body of a gap fill."""
        vary = self._gateway.vary
        if vary.rewrites and (rewritten := vary.rewrite(msg_type, (), self._writer.pairs(fields))):
            _, fields = rewritten
        return self._writer.text(fields)
