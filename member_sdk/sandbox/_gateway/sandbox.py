"""What every sandbox offers its user: a life cycle, faults on demand, and a record of the traffic."""

import asyncio
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

from simplefix import FixMessage

from member_sdk.sandbox._gateway.connection import Connection
from member_sdk.sandbox._gateway.faults import Fault
from member_sdk.sandbox._gateway.gateway import DEFAULT_PASSWORD, Gateway
from member_sdk.sandbox._gateway.wire import FRAMING, Field

G = TypeVar("G", bound=Gateway)

_LOSSES = {"to_client": Fault.LOSE_OUTBOUND, "from_client": Fault.LOSE_INBOUND}


class SequenceNumbers(NamedTuple):
    """The next sequence number in each direction of a session, according to the venue."""

    from_client: int
    to_client: int


class Sandbox(Generic[G]):
    """A simulated gateway on a real TCP port.

    A fault that names a MsgType waits for the next such message on any member's line, a resent one included. Without
    a MsgType it takes the next message of any kind.
    """

    def __init__(self, gateway: G, host: str, port: int) -> None:
        self._gateway = gateway
        self._connections: list[Connection] = []
        self._host = host
        self._port = port
        self._server: asyncio.Server | None = None

    def __repr__(self) -> str:
        state = "not listening" if self._server is None else f"on {self.host}:{self.port}"
        return f"<{type(self).__name__}, {state}>"

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.close()

    @property
    def host(self) -> str:
        """The address on which the sandbox listens."""
        return self._host

    @property
    def port(self) -> int:
        """The port. If you asked for port 0, this is the one that the system chose at the first `start()`."""
        return self._port

    @property
    def vary(self) -> int | None:
        """The seed that chose the sandbox's `liberties`, or `None` without one. Pass it as `vary` to repeat a run."""
        return self._gateway.vary.seed

    @property
    def liberties(self) -> dict[str, Literal["always", "sometimes"]]:
        """The ways in which `vary` makes this sandbox's replies differ, each with "always" or "sometimes"."""
        return self._gateway.vary.character()

    async def start(self) -> None:
        """Start listening. After `stop()`, this ends the outage and uses the same port as before."""
        if self._server is None:
            gateway = self._gateway
            loop = asyncio.get_running_loop()
            gateway.listening = True
            self._server = await loop.create_server(
                lambda: Connection(gateway, self._connections), self.host, self.port, ssl=gateway.ssl
            )
            self._port = self._port or self._server.sockets[0].getsockname()[1]
            gateway.on_start()

    async def stop(self) -> None:
        """Begin an outage: cut every connection and refuse new ones. Sequence numbers and books are kept."""
        if self._server is None:
            return
        self._server.close()
        self._server = None
        self._gateway.listening = False
        closing = [connection.lost for connection in self._connections]
        self.drop_line()
        self._gateway.on_outage()
        if closing:
            await asyncio.wait(closing)

    async def restart(self) -> None:
        """Stop and start again at once, which cuts every connection."""
        await self.stop()
        await self.start()

    async def close(self) -> None:
        """Stop, and cancel everything that was scheduled for later. Leaving `async with` does this."""
        await self.stop()
        self._gateway.cancel_timers()

    def add_member(self, comp_id: str, password: str = DEFAULT_PASSWORD) -> None:
        """Register another session; `config(sender_comp_id=comp_id)` then gives its config."""
        self._gateway.add_member(comp_id, password)

    def settings(self, **overrides: Any) -> dict[str, Any]:
        """Return the keywords for a client config that logs on here, as the first member or as `sender_comp_id`."""
        if not self.port:
            raise RuntimeError("the sandbox has no port until it is started")
        gateway = self._gateway
        session = gateway.sessions.get(overrides.get("sender_comp_id", ""), gateway.first_member)
        return {
            "host": self.host,
            "port": self.port,
            "sender_comp_id": session.comp_id,
            "target_comp_id": gateway.dialect.comp_id,
            "password": session.password,
            "heartbeat": 30,
            "journal": ":memory:",
            **gateway.settings(session),
            **overrides,
        }

    def next_day(self) -> None:
        """End the venue's day and begin the next: members are logged out, and both sequence numbers restart."""
        self._gateway.next_day()

    def shared_clock(self) -> Callable[[], datetime]:
        """Return the venue's clock, to pass to a client as `clock`. From now on, `next_day()` advances it by a day.

        A client needs this to carry on after `next_day()`. On the real clock, it would wait until tomorrow.
        """
        self._gateway.skips_nights = True
        return self._gateway.now

    def log_out(self, text: str = "Logout by the exchange") -> None:
        """Log every connected member out, as market operations would. They may log on again."""
        for session in self._gateway.connected_sessions():
            session.logout(text, self._gateway.dialect.status_logged_out_by_venue)

    def reset_sequence_numbers(self) -> None:
        """Cut every connection and restart both sequence numbers in the middle of the day, as a service desk would.

        Earlier messages can no longer be sent or resent. The books are kept.
        """
        self.drop_line()
        self._gateway.reset_sequence_numbers()

    def send(self, msg_type: str, fields: Iterable[Field] = (), *, member: str | None = None) -> None:
        """Send a message with exactly these (tag, value) fields to `member`, by default the first. No book changes."""
        self._gateway.session_of(member).send(msg_type, [each for each in fields if each[0] not in FRAMING], exact=True)

    # Faults

    def drop_line(
        self, *, before: str | None = None, after: str | None = None, after_sending: str | None = None, count: int = 1
    ) -> None:
        """Cut every connection now, without a Logout. Or pass a MsgType, to cut one at its next message of that type.

        With `before`, the venue never gets the member's message. With `after`, the venue acts on the message, but the
        client gets the answers only when it recovers. With `after_sending`, the venue's own message of that type is the
        last to get through.

        `count` picks a later message than the next: 3 is the third from now.
        """
        moments = {Fault.CUT_BEFORE: before, Fault.CUT_AFTER: after, Fault.CUT_AFTER_SENDING: after_sending}
        chosen = [(fault, msg_type) for fault, msg_type in moments.items() if msg_type is not None]
        if len(chosen) > 1:
            raise ValueError("give one of before, after and after_sending, not both or all")
        if count < 1:
            raise ValueError(f"count must be at least 1, not {count}")
        if chosen:
            self._gateway.faults.arm(*chosen[0], spare=count - 1)
        else:
            for connection in list(self._connections):
                connection.cut()

    def lose(
        self,
        msg_type: str | None = None,
        *,
        count: int = 1,
        direction: Literal["to_client", "from_client"] = "to_client",
    ) -> None:
        """Lose messages in transit. The other side notices the gap when the next message arrives."""
        if direction not in _LOSSES:
            raise ValueError(f"direction must be 'to_client' or 'from_client', not {direction!r}")
        self._gateway.faults.arm(_LOSSES[direction], msg_type, count)

    def repeat(self, msg_type: str | None = None, *, count: int = 1, poss_resend: bool = False) -> None:
        """Send each of the next `count` new messages twice.

        The copy has the same sequence number and PossDupFlag(43). With `poss_resend`, it has a new number and
        PossResend(97) instead, and only application messages are repeated.
        """
        self._gateway.faults.arm(Fault.REPEAT_RENUMBERED if poss_resend else Fault.REPEAT, msg_type, count)

    def garble(self, msg_type: str | None = None, *, count: int = 1) -> None:
        """Send messages with a wrong CheckSum."""
        self._gateway.faults.arm(Fault.GARBLE, msg_type, count)

    def go_silent(self) -> None:
        """Stop answering and sending heartbeats, but keep the connections open.

        If no member is connected, this applies to the next connection. Messages that arrive meanwhile show in
        `received`, but the venue acts on them only if you call `speak()` before the connection ends.
        """
        lines = [connection for connection in self._connections if not connection.ended]
        self._gateway.faults.silence_next_connection = not lines
        for connection in lines:
            connection.silent = True

    def speak(self) -> None:
        """End `go_silent()`, and act on the messages that arrived meanwhile."""
        self._gateway.faults.silence_next_connection = False
        for connection in list(self._connections):
            connection.speak()

    def heartbeat(self) -> None:
        """Send every connected member a Heartbeat now, so that a client notices a lost message at once."""
        for session in self._gateway.connected_sessions():
            session.send("0")

    # Observation

    @property
    def received(self) -> list[FixMessage]:
        """The latest messages that reached the venue, oldest first and with passwords masked."""
        return list(self._gateway.received.messages)

    @property
    def sent(self) -> list[FixMessage]:
        """The latest messages that the venue sent, including those that a fault then destroyed."""
        return list(self._gateway.sent.messages)

    @property
    def connected(self) -> list[str]:
        """The SenderCompIDs of the members who are logged on."""
        return [session.comp_id for session in self._gateway.connected_sessions()]

    def sequence_numbers(self, member: str | None = None) -> SequenceNumbers:
        """Return the sequence numbers that the venue expects and will send next, for `member` or else the first."""
        session = self._gateway.session_of(member)
        return SequenceNumbers(session.next_in, session.next_out)

    async def wait_for(self, msg_type: str, count: int = 1) -> None:
        """Return once `count` messages of this type have been received, counting from the sandbox's creation."""
        await self._gateway.received.wait_for(msg_type, count)
