"""Breaking the FIX protocol on purpose, for a venue's conformance test."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

import simplefix

from member_sdk.client import raw
from member_sdk.client.services import Services
from member_sdk.errors import InvalidRequest, NotSent
from member_sdk.fix.message import join
from member_sdk.journal.records import Kind, Record
from member_sdk.session.connection import Connection
from member_sdk.session.days import EPOCH
from member_sdk.session.messages import ADMIN_TYPES, Logon

_NAME = "conformance"
_HIGHEST_NUMBER = 10**9


class Conformance:
    """Calls that make the protocol faults which a venue's conformance test asks for.

    Each call waits up to `timeout` for the session to be logged on and in sync. The client journals what it sends like
    any other message, and then recovers as it would from a real fault.
    """

    def __init__(self, services: Services, check_raw: Callable[[str], None]) -> None:
        self._config, self._journal, self._session = services.config, services.state.journal, services.session
        self._check_raw = check_raw

    async def skip_numbers(self, count: int = 1) -> None:
        """Leave out `count` outbound sequence numbers. The gateway sees the gap with our next message."""
        _check_number("count", count)
        await self._connection_when_ready()
        self._journal.numbers.next_out += count
        await self._session.commit()

    async def send(self, message: simplefix.FixMessage, *, seq: int | None = None, bad_checksum: bool = False) -> int:
        """Send any message, even a session message, and return its sequence number.

        The message gets the next sequence number. If you pass `seq`, or the message has a MsgSeqNum(34), it is sent
        with that number instead, and the next number stays unused. It keeps its PossDupFlag, PossResend and
        OrigSendingTime. If the gateway asks for it again, the client gap-fills it.
        """
        msg_type, fields = raw.checked(message, anything=True)
        if seq is None and (own := message.get(34)) is not None:
            seq = int(own) if own.isdigit() and len(own) < 20 else 0
        if seq is not None:
            _check_number("seq", seq)
        connection = await self._connection_when_ready()
        self._check_type(msg_type)
        body = self._config.quirks._rewriter.rewrite(msg_type, join(fields))
        seq = connection.send_by_hand(msg_type, body, seq=seq, bad_checksum=bad_checksum)
        await self._session.commit()
        return seq

    async def resend(self, seq: int, *, poss_resend: bool = False) -> int:
        """Send today's message `seq` again, unasked, and return the number that it goes out with.

        It keeps its number and has PossDupFlag(43). With `poss_resend` it has a new number and PossResend(97), and a
        gateway that ignores that flag takes it for a second request.
        """
        _check_number("seq", seq)
        connection = await self._connection_when_ready()
        record = self._sent(seq)
        sent = raw.RawTerms.of(record.message)
        msg_type, fields = sent.msg_type, sent.fields
        self._check_type(msg_type)
        if poss_resend:
            seq = connection.send_by_hand(msg_type, join([("97", b"Y"), *fields]), seq=None, bad_checksum=False)
        else:
            connection.resend_by_hand(record)
        await self._session.commit()
        return seq

    async def stop_heartbeats(self) -> None:
        """Send no Heartbeat, not even for a TestRequest, until `start_heartbeats()` or the end of this connection."""
        (await self._connection_when_ready()).mute(on=True)

    async def start_heartbeats(self) -> None:
        """Send Heartbeats again."""
        (await self._connection_when_ready(in_sync=False)).mute(on=False)

    async def drop_line(self) -> None:
        """Close the connection with no Logout. The client then reconnects."""
        connection = await self._connection_when_ready(in_sync=False)
        connection.abort("the conformance test dropped the line")
        await asyncio.shield(connection.ended)

    @property
    def next_number(self) -> int:
        """The sequence number of our next message."""
        return self._journal.numbers.next_out

    async def _connection_when_ready(self, *, in_sync: bool = True) -> Connection:
        self._session.require_running(_NAME)
        session = self._session.current
        assert session is not None

        def ready() -> Connection | None:
            connection = session.connection
            if connection is not None and (session.steady or (connection.logged_on and not in_sync)):
                return connection
            return None

        problem = await self._session.until(ready)
        if (connection := ready()) is None:
            raise NotSent(problem or session.trouble, id=_NAME)
        return connection

    def _check_type(self, msg_type: str) -> None:
        """Limits and the kill switch hold here as they do for `send`."""
        if msg_type not in ADMIN_TYPES:
            self._check_raw(msg_type)

    def _sent(self, seq: int) -> Record:
        journal = self._journal
        for record in journal.read(journal.store.position_before(seq, journal.get(EPOCH, 0)), Kind.SENT):
            if record.seq == seq and record.message.msg_type != Logon.msg_type:
                return record
        raise InvalidRequest(f"seq: we have sent no message {seq} today, or it is a Logon, whose password is not kept")


def _check_number(name: str, number: object) -> None:
    if type(number) is not int or not 1 <= number <= _HIGHEST_NUMBER:
        raise InvalidRequest(f"{name}: must be a whole number from 1 to {_HIGHEST_NUMBER:,}, not {number!r:.40}")
