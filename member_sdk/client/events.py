"""What happens to a session, besides its orders and trades."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import simplefix

from member_sdk.fix.codes import Code
from member_sdk.fix.message import to_simplefix


class EventKind(Code):
    """What an `Event` is about."""

    CONNECTED = "connected"
    RECOVERING = "recovering"
    DISCONNECTED = "disconnected"
    CLOSED = "closed"
    FAILED = "failed"
    """The client has stopped, and its streams raise the cause."""
    VENUE_STATUS = "venue_status"
    """The venue has reported a change in its own status, or in a market's."""
    NEWS = "news"
    UNRECOVERABLE_GAP = "unrecoverable_gap"
    """Messages were lost and cannot be fetched again. A person should check."""
    UNRECONCILED = "unreconciled"
    """The client's records may differ from the venue's. A person should check."""
    REJECT = "reject"
    """The venue rejected one of your messages."""
    BAD_FRAME = "bad_frame"
    """The client received bytes that are not a valid FIX message."""
    UNDECODABLE = "undecodable"
    """The venue sent a FIX message whose fields the client could not read."""
    PASSWORD_UNCHANGED = "password_unchanged"
    """The venue declined `new_password`."""
    CLOCK_SKEW = "clock_skew"
    """The gateway's SendingTime is more than a minute from your clock, or unreadable."""
    DETACHED = "detached"
    """A strategy with `cancel_on_detach` has detached, so the owner has cancelled its orders and quotes."""
    REFUSED = "refused"
    """A limit or a halt refused a request."""
    HALTED = "halted"
    RESUMED = "resumed"
    UNMARKED = "unmarked"
    """A position has no price to be valued at, so `max_loss` counts only its realised P&L."""
    LIMITS_CHANGED = "limits_changed"


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to the session, such as a reconnect, a halt or a problem to check."""

    kind: EventKind
    text: str
    time: datetime
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False)
    strategy: str | None = field(default=None, repr=False)
    """The strategy that the event is about, or None."""

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's message that caused the event, if there is one."""
        return to_simplefix(self._frame) if self._frame else None


def restore_event(cursor: int, data: Any, frame: bytes) -> Event:
    kind, text, at, *strategy = data
    return Event(EventKind.from_wire(kind), text, datetime.fromtimestamp(at, UTC), cursor, frame, *strategy)
