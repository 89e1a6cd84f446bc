"""What differs between venues at session level."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import time

from member_sdk.session.messages import Logon, Logout

# After a dropped line, a gateway may hold on to the old connection for a while.
_STILL_CONNECTED = re.compile(r"already (logged|connected|active)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Reconnect:
    tries_per_host: int = 1
    first_pause: float = 0.1
    """Pauses double from here, up to `longest_pause`."""
    longest_pause: float = 15
    gives_up: bool = False
    """Whether to stop once every host has had its tries, unless the venue itself had logged us out."""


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

    def is_passing(self, refusal: Logout) -> bool:
        return refusal.status in self.passing_statuses or bool(_STILL_CONNECTED.search(refusal.text))
