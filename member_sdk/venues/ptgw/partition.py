"""One matching partition's numbers, and the holes in them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from member_sdk.journal.table import Dump


@dataclass(slots=True, weakref_slot=True)
class Partition:
    """A member sees only some of a partition's trades, so its numbers jump. Each report names the one before it."""

    last: int = 0
    gaps: dict[int, int] = field(default_factory=dict)
    """The ranges still missing, as end: begin. An end is always the number of a report that is meant for us."""
    alias: ClassVar[None] = None
    open: ClassVar[bool] = True

    def live(self, number: int, previous: int | None) -> None:
        if previous is None and self.last:
            # Only the day's first report may name none. Asking up to this very report gives the answer an end.
            previous = number
        self.reaches(previous or 0)
        self.last = max(self.last, number)

    def reaches(self, number: int) -> None:
        """The venue says that it has sent us a report with this number."""
        if number > self.last:
            self.gaps[number] = self.last + 1
            self.last = number

    def retransmitted(self, number: int) -> None:
        """A retransmission comes in order, so everything in its range up to here has come."""
        for end, begin in list(self.gaps.items()):
            if number == end:
                del self.gaps[end]
            elif begin <= number < end:
                self.gaps[end] = number + 1

    def dump(self) -> Dump:
        return {"last": self.last, "gaps": list(self.gaps.items())}, ()

    @classmethod
    def restore(cls, name: str, stored: dict[str, Any], frames: list[bytes]) -> Partition:
        return cls(stored["last"], dict(stored["gaps"]))
