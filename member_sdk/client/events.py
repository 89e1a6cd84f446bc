"""What happens to a session, besides its orders and trades."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import simplefix

from member_sdk.fix.codes import Code
from member_sdk.fix.message import to_simplefix


class EventKind(Code):
    CONNECTED = "connected"
    RECOVERING = "recovering"
    DISCONNECTED = "disconnected"
    CLOSED = "closed"
    FAILED = "failed"
    VENUE_STATUS = "venue_status"
    NEWS = "news"
    UNRECOVERABLE_GAP = "unrecoverable_gap"
    UNRECONCILED = "unreconciled"
    REJECT = "reject"
    BAD_FRAME = "bad_frame"
    UNDECODABLE = "undecodable"
    PASSWORD_UNCHANGED = "password_unchanged"
    CLOCK_SKEW = "clock_skew"
    DETACHED = "detached"
    REFUSED = "refused"
    HALTED = "halted"
    RESUMED = "resumed"
    UNMARKED = "unmarked"
    LIMITS_CHANGED = "limits_changed"


@dataclass(frozen=True, slots=True)
class Event:
    kind: EventKind
    text: str
    time: datetime
    cursor: int = field(repr=False)
    _frame: bytes = field(repr=False)
    strategy: str | None = field(default=None, repr=False)
    """The strategy that it is about, if it is about one."""

    @property
    def message(self) -> simplefix.FixMessage | None:
        """The venue's message behind the event, if there is one."""
        return to_simplefix(self._frame) if self._frame else None


def restore_event(cursor: int, data: Any, frame: bytes) -> Event:
    kind, text, at, *strategy = data
    return Event(EventKind.from_wire(kind), text, datetime.fromtimestamp(at, UTC), cursor, frame, *strategy)
