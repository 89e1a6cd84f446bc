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


class Accepted(NamedTuple):
    """The gateway has taken our Logon. It comes before any other action that the gateway's answer brings."""


class Discarded(NamedTuple):
    """We have rejected this message, and it has used up its number."""

    message: Message
    reason: str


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
    """The gateway answered our Logon with a Logout, or is not the gateway that we meant."""
    RESET = auto()
    """The gateway has restarted its sequence numbers, and we did not ask for that."""


class Close(NamedTuple):
    """Write what has been sent so far, then close the connection."""

    cause: Cause
    reason: str
    logout: Logout | None = None
    """The gateway's Logout, unless it only confirmed ours."""
    complete: bool = False
    """Whether the gateway's Logout came in its turn, so that we have all that it sent."""
    after_gap: bool = False
    """Whether a refusal is numbered so high that a Logon reply may have been lost before it."""


Change = Accepted | LoggedOn | Recovering | Skipped | Discarded | InSync
Action = Send | Deliver | Replay | Close | Change
