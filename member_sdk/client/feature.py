"""How a venue's features, such as orders, quotes or trade reports, plug into a client."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from member_sdk.client.request import Composed, Request
from member_sdk.journal.records import Record


@dataclass(slots=True, kw_only=True)
class Command:
    """What a call asks for, as plain data."""

    kind: ClassVar[str]
    """The journal stores it, and it names the feature that carries the command out."""
    is_cancel: ClassVar[bool] = False
    """Whether it can only take an order or a trade off the market, so that nothing need hold it back."""
    id: str | None = None
    strategy: str | None = None
    """Whose it is. None is the firm's."""


class Feature(ABC):
    """Carries out some kinds of command. `Requests` calls these methods, in this order, for each one that is submitted.

    The venue's answers reach a feature through the handlers that it registers with `State`, and whatever else happens
    through the listeners that it registers with `Dispatch`.
    """

    kinds: ClassVar[frozenset[str]]

    @abstractmethod
    def prepare(self, command: Any) -> Request:
        """Validate a command and return its request, with `terms`, changing nothing. Raise InvalidRequest.

        Leave the request's `id` empty, and also its `target` if it makes an order or a trade.
        """

    @abstractmethod
    def terms_of(self, request: Request) -> object:
        """Read `terms` back from a request's frame, to compare with those of a call that repeats its id."""

    def check_join(self, request: Request) -> None:  # noqa: B027
        """Raise IdConflict if an accepted request's id may no longer be repeated."""

    def is_needed(self, request: Request) -> bool:
        """Check a new request against the state. Raise InvalidRequest, or return False if there is nothing to do."""
        return True

    def admit(self, request: Request) -> None:  # noqa: B027
        """The last check before a request is queued. Unless this raises, `ended` is called for it in the end."""

    def merge(self, request: Request) -> Request | None:
        """An admitted request has to wait. Return another waiting request that now asks for this one's terms too."""
        return None

    @abstractmethod
    def write(self, request: Request, wire_id: str, at: float, stamp: str) -> Composed | None:
        """Compose the message as its turn comes. `at` is the time in seconds, and `stamp` the same as a UTCTimestamp.

        Return None to wait for another request with the same target, or raise if it is too late. After
        `Requests.send_again` the request is already pending, and may have its `frame` and no `terms`.
        """

    def depart(self, request: Request, *, has_waited: bool) -> None:  # noqa: B027
        """The last check before a request's first transmission. Raise InvalidRequest to end it, or NotYet to wait."""

    def may_resend(self, record: Record, request: Request | None) -> bool:
        """Whether to resend what the gateway asks for. `request` is None unless it awaits this message's answer."""
        return False

    def follow_up(self, request: Request) -> None:  # noqa: B027
        """Do what can be done for a pending request whose answer is in doubt."""

    def ended(self, request: Request) -> None:  # noqa: B027
        """A request has ended, in whichever way."""

    def result(self, request: Request) -> Any:
        """What the call that made an accepted request returns."""
        return None
