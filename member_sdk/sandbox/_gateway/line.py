"""What the session layer needs of a connection."""

from typing import Protocol


class Line(Protocol):
    silent: bool
    """Whether the venue has stalled on this line."""

    @property
    def ended(self) -> bool: ...

    def write(self, msg_type: str, frame: bytes) -> None: ...

    def close(self, linger: float = 0) -> None: ...
