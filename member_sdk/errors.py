"""Everything that the SDK raises on purpose.

MemberSdkError
├── InvalidRequest   (a ValueError) breaks a venue rule; nothing was sent
├── IdConflict       the id names another request; nothing was sent
├── Rejected         the venue said no
├── NotSent          the venue does not have it and never will
├── OutcomeUnknown   it may have arrived
├── InvalidConfig    (a ValueError) a config file cannot be used
├── ConnectFailed    (a ConnectionError) no gateway could be reached
├── LogonRefused     the gateway was reached, and trying again would not help
└── JournalError
    └── JournalInUse
"""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import simplefix


class MemberSdkError(Exception):
    """The base class of every error that the SDK raises on purpose."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors cross process pools, and the default pickling would call __init__ without its keywords.
        return _revive, (type(self), self.args), self.__dict__


def _revive(kind: type[MemberSdkError], args: tuple[object, ...]) -> MemberSdkError:
    error = kind.__new__(kind)
    error.args = args
    return error


class InvalidRequest(MemberSdkError, ValueError):
    """The request breaks a rule of the venue or one of your limits. Nothing was sent."""


@dataclass(frozen=True, slots=True)
class EarlierRequest:
    """The request that already has an id. `sent_at` and `message` are None while it is still queued."""

    id: str
    kind: str
    sent_at: datetime | None
    message: simplefix.FixMessage | None = field(repr=False)


class IdConflict(MemberSdkError):
    """The id already belongs to a different request, which is in `request`. Nothing was sent."""

    def __init__(self, problem: str, *, request: EarlierRequest) -> None:
        super().__init__(f"id {request.id!r} {problem}")
        self.id = request.id
        self.request = request


class Rejected(MemberSdkError):
    """The venue refused the request. `reason` is the venue's code, if it gave one, and `text` its explanation."""

    def __init__(self, *, id: str, reason: str | None, text: str, message: simplefix.FixMessage | None) -> None:
        code = "" if reason is None else f" (reason {reason})"
        super().__init__(f"the venue rejected {id!r}: {text or 'it gave no text'}{code}")
        self.id = id
        self.reason = reason
        self.text = text
        self.message = message


class NotSent(MemberSdkError):
    """The venue does not have the request and never will. It is safe to try again."""

    def __init__(self, cause: str, *, id: str) -> None:
        super().__init__(f"{id!r} was not sent: {cause}")
        self.id = id


class OutcomeUnknown(MemberSdkError):
    """The request may have reached the venue, and no answer has come. Do not send it again under a new id.

    The client keeps following the request. To learn its outcome, call `outcome(id)`, or repeat the call with the same
    `id`.
    """

    def __init__(self, cause: str, *, id: str) -> None:
        super().__init__(f"the outcome of {id!r} is unknown: {cause}")
        self.id = id


class InvalidConfig(MemberSdkError, ValueError):
    """A config file is missing or unreadable, or has an invalid value."""


class ConnectFailed(MemberSdkError, ConnectionError):
    """The client could not connect and log on to any gateway."""


class LogonRefused(MemberSdkError):
    """The gateway refused the logon, and trying again will not help until someone fixes the cause.

    `text` is the gateway's explanation, and `status` its SessionStatus(1409).
    """

    def __init__(self, problem: str, *, text: str = "", status: int | None = None) -> None:
        super().__init__(problem)
        self.text = text
        self.status = status


class JournalError(MemberSdkError):
    """The journal cannot be opened, read or written."""


class JournalInUse(JournalError):
    """Another client already owns the journal. To share that client's session, use `attach`."""
