"""What differs between venues at session level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import time

from member_sdk.session.messages import Logon


@dataclass(frozen=True, slots=True)
class Reconnect:
    tries_per_host: int = 1
    first_pause: float = 0.1
    """Pauses double from here."""
    gives_up: bool = False
    """Whether an unexpected outage ends the session once every host has had its tries, `first_pause` apart."""


@dataclass(frozen=True, slots=True)
class Hours:
    """The venue's local working hours. They only tell a night from an outage: nothing is refused by the clock."""

    opens: time = time.min
    closes: time = time.max
    weekend: tuple[int, ...] = (5, 6)
    """Monday is 0."""


@dataclass(frozen=True, slots=True)
class Profile:
    begin_string: str
    logon: Logon = field(default_factory=Logon)
    """The venue's own Logon fields. The engine adds the heartbeat interval, the passwords and the reset flag."""
    hours: Hours = Hours()
    patience: float = 1.2
    """How many silent heartbeat intervals bring a TestRequest. As many again end the connection."""
    follows_reply_heartbeat: bool = False
    resend_request_before_logon: bool = False
    """Whether the gateway may ask for a resend before it has answered our Logon."""
    reset_is_one_sided: bool = False
    """Whether ResetSeqNumFlag restarts only our numbers."""
    restarts_daily: bool = True
    """Whether both numbers restart with the first logon of each venue day."""
    beats_after_gap: bool = False
    """Whether a filled gap is followed by a Heartbeat, for a gateway that may await one for a lost TestRequest."""
    confirms_before_logout: bool = False
    """Whether to exchange a TestRequest and a Heartbeat before logging out."""
    passing_statuses: frozenset[int] = frozenset()
    """The SessionStatus values of a refused logon that are worth trying again."""
    password_changed: Callable[[Logon], bool | None] = lambda reply: True
    """What the reply to a Logon with a new password says of the change; None if it does not tell."""
    unstored_types: frozenset[str] = frozenset()
    """Message types that move the sequence number without being stored."""
    reconnect: Reconnect = Reconnect()
