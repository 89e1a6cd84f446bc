"""What goes into the engine besides messages, and what comes out."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from member_sdk.fix.message import Message
from member_sdk.fix.values import write_clock
from member_sdk.session.messages import Logon, Logout


class Now(NamedTuple):
    elapsed: float
    """A monotonic reading in seconds, for every timer."""
    wall: float
    """Seconds since the epoch, for stamping messages only."""

    @property
    def stamp(self) -> str:
        return write_clock(self.wall)


class Send(NamedTuple):
    """Journal this frame, then write it."""

    seq: int
    frame: bytes


class Deliver(NamedTuple):
    """This message is next in sequence: journal it, then apply it."""

    message: Message


class Replay(NamedTuple):
    """Send again, or gap-fill, our messages from `begin` to `end` inclusive. Then call `Engine.replayed`."""

    begin: int
    end: int


class LoggedOn(NamedTuple):
    reply: Logon


class Recovering(NamedTuple):
    """We have asked the gateway for its messages from `begin` on."""

    begin: int


class Skipped(NamedTuple):
    """The gateway has moved its number past messages that it will not send."""

    begin: int
    end: int


class InSync(NamedTuple):
    """Each side has everything that the other has sent."""


class Cause(Enum):
    LOGGED_OUT = auto()
    """The gateway ended the session in good order, or confirmed our Logout."""
    BROKEN = auto()
    """Worth another connection."""
    REFUSED = auto()
    """Another connection would end the same way."""


class Close(NamedTuple):
    """Write what has been sent so far, then close the connection."""

    cause: Cause
    reason: str
    refusal: Logout | None = None
    """The gateway's answer to our Logon, if that is what ended it."""
    complete: bool = False
    """Whether the gateway's Logout came in its turn, so that we have all that it sent."""


Action = Send | Deliver | Replay | LoggedOn | Recovering | Skipped | InSync | Close
