"""What a session needs from its client."""

from __future__ import annotations

import asyncio
import ssl
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from member_sdk.errors import JournalError, MemberSdkError
from member_sdk.journal.records import Record
from member_sdk.session.days import Calendar
from member_sdk.session.profile import Profile
from member_sdk.session.quirks import Rewriter
from member_sdk.session.wakeups import Wakeups
from member_sdk.session.wording import Wording


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


Dial = Callable[[Callable[[], asyncio.BaseProtocol], Endpoint, ssl.SSLContext | None, str | None], Awaitable[object]]
"""Connects a protocol from the factory to an endpoint, with TLS if it is given a context and the server's name."""


def dial(
    factory: Callable[[], asyncio.BaseProtocol], endpoint: Endpoint, tls: ssl.SSLContext | None, server_name: str | None
) -> Awaitable[object]:
    return asyncio.get_running_loop().create_connection(factory, *endpoint, ssl=tls, server_hostname=server_name)


@dataclass(frozen=True, slots=True)
class Settings:
    name: str
    where: str
    """The config's file and table, as the commands take them."""
    profile: Profile
    wording: Wording
    rewriter: Rewriter
    sender_comp_id: str
    target_comp_id: str
    endpoints: tuple[Endpoint, ...]
    dial: Dial
    tls: ssl.SSLContext | None
    server_name: str | None
    heartbeat: int
    timeout: float
    max_rate: int | None
    calendar: Calendar
    clock: Callable[[], float]
    """Seconds since the epoch."""
    password: str | None = field(repr=False)
    new_password: str | None = field(repr=False)
    busy_poll: bool = False
    checkpoint_delay: float | None = None
    patient: bool = False
    """Whether to wait for a venue that has not let us in yet, as we do for one that has."""
    handover: float = 0
    """How long the gateway may go on holding the line of a primary that we have replaced, and turn us away."""

    @property
    def time_per_try(self) -> float:
        """A host that swallows packets, or takes the connection and says nothing, must leave time for the others."""
        hosts = len(self.endpoints)
        return self.timeout if hosts == 1 else self.timeout / (hosts * self.profile.reconnect.tries_per_host)


@dataclass(slots=True)
class Stats:
    """Counts of a session's messages, gaps and reconnects since the client was created."""

    messages_received: int = 0
    messages_sent: int = 0
    garbled: int = 0
    """Stretches of bytes that were not a valid message."""
    gaps: int = 0
    """The ResendRequests that the client has sent."""
    resend_requests: int = 0
    """The ResendRequests that the client has answered."""
    messages_resent: int = 0
    reconnects: int = 0


class Application(Protocol):
    """The client, as the session sees it."""

    wakeups: Wakeups

    def applied(self, record: Record, events: list[Hashable]) -> None:
        """A record has been committed, and applying it to the state has given these events."""

    def may_resend(self, record: Record) -> bool:
        """The resend policy. Whatever it refuses is gap-filled."""

    def synced(self, *, reconcile: bool) -> None:
        """Both sides have all of each other's messages. With `reconcile`, the venue may know things that we do not."""

    def settled(self) -> None:
        """A batch has been applied, or there is room to send again."""

    def has_closed(self) -> bool:
        """Whether the venue has said, other than in its Logout, that its day is over."""

    def in_flight(self) -> int:
        """How many requests await their answers."""

    def journal_failed(self, error: JournalError) -> None:
        """What was staged is lost. The session goes on trying unless `failed` follows."""

    def failed(self, error: MemberSdkError) -> None:
        """The session is over."""
