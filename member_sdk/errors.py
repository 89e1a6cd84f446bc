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
    """The base of every error of the SDK."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Errors cross process pools, and the default pickling would call __init__ without its keywords.
        return _revive, (type(self), self.args), self.__dict__


def _revive(kind: type[MemberSdkError], args: tuple[object, ...]) -> MemberSdkError:
    error = kind.__new__(kind)
    error.args = args
    return error


class InvalidRequest(MemberSdkError, ValueError):
    """The request breaks a venue rule or a limit. Nothing was sent."""


@dataclass(frozen=True, slots=True)
class EarlierRequest:
    """The request that an id already names. `sent_at` and `message` are None while it waits to be sent."""

    id: str
    kind: str
    sent_at: datetime | None
    message: simplefix.FixMessage | None = field(repr=False)


class IdConflict(MemberSdkError):
    """The id names another request, which is in `request`. Nothing was sent."""

    def __init__(self, problem: str, *, request: EarlierRequest) -> None:
        super().__init__(f"id {request.id!r} {problem}")
        self.id = request.id
        self.request = request


class Rejected(MemberSdkError):
    """The venue said no. `reason` is its code, as sent, and `text` its words."""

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
    """The request may have arrived. The client keeps following it: ask `outcome(id)`, or repeat the call with `id`."""

    def __init__(self, cause: str, *, id: str) -> None:
        super().__init__(f"the outcome of {id!r} is unknown: {cause}")
        self.id = id


class InvalidConfig(MemberSdkError, ValueError):
    """A config file is missing, unreadable or wrong."""


class ConnectFailed(MemberSdkError, ConnectionError):
    """No gateway could be reached and logged on to."""


class LogonRefused(MemberSdkError):
    """The session cannot start until someone acts. `text` holds the venue's words and `status` its SessionStatus."""

    def __init__(self, problem: str, *, text: str = "", status: int | None = None) -> None:
        super().__init__(problem)
        self.text = text
        self.status = status


class JournalError(MemberSdkError):
    """The journal cannot be opened, read or written."""


class JournalInUse(JournalError):
    """Another client owns the journal."""
