"""The records of the log."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Final

from member_sdk.fix.message import Message


class Kind:
    RECEIVED: Final = 1
    SENT: Final = 2
    RESENT: Final = 3
    GAP_FILL: Final = 4
    """A SequenceReset of ours. Its note holds `to`, the first number that it does not cover."""
    NOTE: Final = 5
    """No message: something that happened on our side, named by the note's `type`."""


@dataclass(slots=True)
class Record:
    position: int
    kind: int
    seq: int
    at: float
    """Seconds since the epoch."""
    frame: bytes
    note: dict[str, Any] | None = None
    parsed: Message | None = None
    stored: bool = True

    @property
    def message(self) -> Message:
        if self.parsed is None:
            self.parsed = Message(self.frame)
        return self.parsed


@dataclass(slots=True)
class Numbers:
    next_in: int = 1
    next_out: int = 1
