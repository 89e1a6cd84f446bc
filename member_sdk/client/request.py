"""One request that changes something at the venue, from the call to its ending."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

from member_sdk.fix.message import Message
from member_sdk.journal.records import Record


class Stage(StrEnum):
    WAITING = "waiting"
    """Unnumbered: it can still be withdrawn."""
    STAGED = "staged"
    """Numbered, with its commit under way."""
    PENDING = "pending"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    NOT_SENT = "not_sent"


Compose = Callable[[str, datetime], tuple[str, bytes] | None]
"""Given a wire id and the time, returns MsgType and body; or None, if the request must wait for an earlier one."""

_STORED = (
    "kind", "target", "lane", "detail", "wire_id", "seq", "sent_at", "expires", "resent", "gap_filled", "doubt",
    "send_again", "reason", "text",
)  # fmt: skip


@dataclass(slots=True, weakref_slot=True, eq=False)
class Request:
    id: str
    kind: str
    target: str
    """The id of the order or trade that it makes or changes."""
    lane: str
    detail: Any = None
    """What the frame does not tell about the request, as JSON values."""
    stage: Stage = Stage.WAITING
    wire_id: str = ""
    frame: bytes = b""
    seq: int = 0
    """Its number, or 0 once the numbers have been reset."""
    sent_at: float = 0
    expires: float = 0
    """When it becomes too stale to resend, in seconds since the epoch."""
    resent: bool = False
    gap_filled: bool = False
    doubt: str | None = None
    """Why the venue's answer has not settled it."""
    send_again: bool = False
    """Whether it is to go out anew under another wire id, as a cancel with an outdated reference does."""
    reason: str | None = None
    text: str = ""
    answer: bytes = b""

    terms: Any = None
    """What was asked for, until the request ends. After that, or after a restart, it is read from the frame."""
    waiters: list[asyncio.Future[Any]] = field(default_factory=list)

    @property
    def alias(self) -> str:
        return self.wire_id

    @property
    def open(self) -> bool:
        return self.stage is Stage.PENDING

    @property
    def message(self) -> Message:
        return Message(self.frame)

    def note(self) -> dict[str, Any]:
        """What goes into the log beside the frame."""
        return {
            "request": self.id,
            "kind": self.kind,
            "target": self.target,
            "lane": self.lane,
            "detail": self.detail,
        }

    def transmitted(self, record: Record, wire_id: str, expires: float) -> None:
        self.stage, self.wire_id, self.expires = Stage.PENDING, wire_id, expires
        self.frame, self.seq, self.sent_at = record.frame, record.seq, record.at
        self.resent = self.gap_filled = self.send_again = False
        self.doubt = None

    def dump(self) -> dict[str, Any]:
        stored = {name: value for name in _STORED if (value := getattr(self, name)) or name in ("target", "lane")}
        stored["stage"], stored["frame"] = self.stage.value, self.frame.decode("latin-1")
        if self.answer:
            stored["answer"] = self.answer.decode("latin-1")
        return stored

    @classmethod
    def restore(cls, id: str, stored: dict[str, Any]) -> Request:
        for name in ("frame", "answer"):
            stored[name] = stored.get(name, "").encode("latin-1")
        stored["stage"] = Stage(stored["stage"])
        return cls(id, **stored)
