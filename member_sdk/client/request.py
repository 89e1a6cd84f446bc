"""One request that changes something at the venue, from the call to its ending."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from operator import attrgetter
from typing import Any, Final

from member_sdk.errors import EarlierRequest, IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from member_sdk.fix.message import Message, to_simplefix
from member_sdk.journal.records import Record
from member_sdk.journal.table import Dump
from member_sdk.session.connection import AS_COMPOSED
from member_sdk.session.quirks import with_own_tags
from member_sdk.session.wakeups import Waiter


@dataclass(frozen=True, slots=True)
class _Stages:
    WAITING: str = "waiting"
    """Unnumbered: it can still be withdrawn."""
    STAGED: str = "staged"
    """Numbered, with its commit under way."""
    PENDING: str = "pending"
    ACCEPTED: str = "accepted"
    REJECTED: str = "rejected"
    NOT_SENT: str = "not_sent"
    ENDED: tuple[str, ...] = (ACCEPTED, REJECTED, NOT_SENT)


Stage: Final = _Stages()
"""An instance, because Python 3.11 is slow to read an attribute of a class."""

Composed = tuple[str, bytes]
"""MsgType and body."""

FOREIGN = "venue:"
"""Starts the id of an order or trade that was entered elsewhere."""
RAW = "message"
"""The kind of a request made with `send`."""
MAX_ID_LENGTH = 1024

Summary = tuple[str, str, str, str, str, Any]
"""A request's id, kind, target, market and stage, and the detail of one that had nothing to send."""


@dataclass(slots=True)
class Caller:
    """What the owner needs to know of a call by an attached client."""

    id: str
    """The command's id, or the one that the client has made for it. For any other call, its name."""
    timeout: float
    deadline: float = 0
    """By the owner's event loop."""
    key: str = ""
    """What the journal calls the command's request."""
    known: str | None = None
    """The wire id of the request that had this key when the call was made."""
    is_repeat: bool = False
    """Whether an owner may have had it before."""
    is_join: bool = False
    """Whether it is about a request that may have been sent, even if no owner hears of this call."""

    def turned_away(self, why: str) -> NotSent | OutcomeUnknown:
        """The error for a call that is not carried out now."""
        return (OutcomeUnknown if self.is_repeat or self.is_join else NotSent)(why, id=self.key or self.id)


@dataclass(slots=True, weakref_slot=True, eq=False)
class Request:
    id: str
    kind: str
    target: str
    """The id of the order or trade that it makes or changes."""
    market: str
    """It waits until this market is ready. A venue with one market leaves it empty."""
    detail: Any = None
    """What the frame does not tell about the request, as JSON values."""
    stage: str = Stage.WAITING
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
    urgent: bool = False
    """Whether it is a cancel of some kind, which goes ahead of all else."""
    is_paced: bool = False
    """Whether it waits for a rate limit that would refuse another. Its maker sees to it that few such are waiting."""
    deadline: float = 0
    """When it must no longer be sent for the first time, by the event loop's clock."""
    error: Exception | None = None
    """What kept it from being sent."""
    waiters: tuple[Waiter, ...] = ()
    strategy: str | None = None
    """Whose it is, while it has not ended. None is the firm's."""

    @property
    def alias(self) -> str:
        return self.wire_id

    @property
    def open(self) -> bool:
        return self.stage == Stage.PENDING

    @property
    def message(self) -> Message:
        return Message(self.frame)

    @property
    def summary(self) -> Summary:
        return self.id, self.kind, self.target, self.market, self.stage, None if self.frame else self.detail

    def note(self, wire_id: str) -> dict[str, Any]:
        """What goes into the log beside the frame."""
        return {"request": (self.id, self.kind, self.target, self.market, self.detail, wire_id, self.expires)}

    def transmitted(self, record: Record, wire_id: str, expires: float) -> None:
        self.stage, self.wire_id, self.expires = Stage.PENDING, wire_id, expires
        self.frame, self.seq, self.sent_at = record.frame, record.seq, record.at
        if record.note and AS_COMPOSED in record.note:
            self.frame = record.note[AS_COMPOSED].encode("latin-1")
        self.resent = self.gap_filled = self.send_again = False
        self.doubt = None

    def dump(self) -> Dump:
        return _stored(self), (self.frame, self.answer)

    @classmethod
    def restore(cls, id: str, stored: list[Any], frames: list[bytes]) -> Request:
        return cls(id, **dict(zip(_STORED, stored, strict=True)), frame=frames[0], answer=frames[1])


_STORED = (
    "kind", "target", "market", "detail", "stage", "wire_id", "seq", "sent_at", "expires", "resent", "gap_filled",
    "doubt", "send_again", "reason", "text",
)  # fmt: skip
_stored = attrgetter(*_STORED)


def wire_id_of(record: Record) -> str | None:
    """The wire id of the request that a record sent, if it sent one."""
    return record.note["request"][5] if record.note and "request" in record.note else None


def kind_of(record: Record) -> str | None:
    """The kind of the request that a record sent, if it sent one."""
    return record.note["request"][1] if record.note and "request" in record.note else None


def check_id(id: object, field: str = "id") -> str:
    if not isinstance(id, str):
        raise InvalidRequest(f"{field}: must be a string, not {type(id).__name__}")
    if not 0 < len(id) <= MAX_ID_LENGTH:
        raise InvalidRequest(f"{field}: must have 1 to {MAX_ID_LENGTH:,} characters, not {len(id):,}")
    if not id.isascii() and any("\ud800" <= character <= "\udfff" for character in id):
        raise InvalidRequest(f"{field}: is not valid Unicode")
    return str(id)


def conflict(problem: str, earlier: Request) -> IdConflict:
    sent_at = datetime.fromtimestamp(earlier.sent_at, UTC) if earlier.frame else None
    message = to_simplefix(with_own_tags(earlier.frame)) if earlier.frame else None
    return IdConflict(problem, request=EarlierRequest(earlier.id, earlier.kind, sent_at, message))


def rejected(id: str, reason: str | None, text: str, frame: bytes) -> Rejected:
    """`frame` is the venue's refusal, or empty if there was none."""
    return Rejected(id=id, reason=reason, text=text, message=to_simplefix(frame) if frame else None)


def ending(request: Request) -> Request:
    """Return an accepted request, or raise for any other that has ended."""
    if request.stage == Stage.REJECTED:
        raise rejected(request.id, request.reason, request.text, request.answer)
    if isinstance(request.error, InvalidRequest | Rejected):
        raise request.error
    if request.stage == Stage.NOT_SENT:
        raise NotSent(request.text, id=request.id) from request.error
    return request
