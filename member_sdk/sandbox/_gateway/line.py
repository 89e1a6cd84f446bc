"""What the session layer needs of a connection."""

from collections.abc import Sequence
from typing import Protocol

from member_sdk.sandbox._gateway.wire import Pair


class Line(Protocol):
    silent: bool
    """Whether the venue has stalled on this line."""

    @property
    def ended(self) -> bool: ...

    def write(self, msg_type: str, pairs: Sequence[Pair]) -> None: ...

    def close(self, linger: float = 0) -> None: ...
