"""One matching partition's numbers, the holes in them, and the reports that wait for those to be filled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from typing import Any, ClassVar

from member_sdk.journal.journal import Journal
from member_sdk.journal.table import Dump, Table

_BEHIND_ALL = 2**62


@dataclass(slots=True)
class Gap:
    begin: int
    end: int
    """Always the number of a report that is meant for us, which is how the end of a retransmission is known."""
    in_order: bool = False
    """Whether a retransmitted report shows that those before it have come.

    It does once the venue has accepted a request from the gap's start, and until the gateway skips any message.
    """
    lost: str | None = None
    """Why we have stopped waiting for it."""

    def __str__(self) -> str:
        return f"its reports from {self.begin} to {self.end}"


@dataclass(slots=True, weakref_slot=True)
class Partition:
    """A member sees only some of a partition's trades, so its numbers jump. Each report names the one before it."""

    last: int = 0
    gaps: list[Gap] = field(default_factory=list)
    """In rising order."""
    restarted: bool = False
    """The numbers were reset in mid-day, and the venue has not yet said how far they go."""
    problem: str | None = None
    """Why the venue would not give its last number."""
    held: list[tuple[int, bytes]] = field(default_factory=list)
    """The numbers and frames of reports that may be about one that is still missing."""
    open: bool = True
    """False once the venue has withdrawn the partition."""
    floor: int = 0
    """What `last` was when we asked the venue for it. A live report can overtake the answer, but none before this."""
    asked: tuple[int, int] = (0, 0)
    """The range that we last asked to have retransmitted. The venue's answer need not repeat it."""
    alias: ClassVar[None] = None

    def has_passed(self, number: int) -> bool:
        """Whether every report with this number is thought to have been delivered."""
        return number < self.last and not self.within(number, number) and all(held != number for held, _ in self.held)

    def live(self, number: int, previous: int | None) -> None:
        if previous is None and number <= self.last:  # a retransmission that is not marked as one
            self.retransmitted(number)
            return
        if previous is None and (self.last or self.restarted):
            # Only the day's first report may name none. Asking up to this very report gives the answer an end.
            previous = number
        elif number <= self.last:
            self._advance(number, since=previous or 0)
        self.reaches(previous or 0)
        self.last = max(self.last, number)

    def reaches(self, number: int) -> None:
        """The venue says that it has made a report for us with this number."""
        self.restarted = False
        if number > self.last:
            self.gaps.append(Gap(self.last + 1, number))
            self.last = number

    def retransmitted(self, number: int) -> None:
        self._advance(number, since=None)

    def _advance(self, number: int, since: int | None) -> None:
        """Shorten the gap that a report falls in, if nothing before the report can be missing from it."""
        for index, gap in enumerate(self.gaps):
            if number <= gap.end:
                follows = gap.in_order if since is None else since < gap.begin
                if number == gap.begin or (number > gap.begin and follows):
                    gap.begin = number + 1
                    if number == gap.end:
                        del self.gaps[index]
                return

    def within(self, begin: int | None, end: int | None) -> list[Gap]:
        """The gaps that a requested range touches. An `end` of 0 leaves the range open."""
        return [gap for gap in self.gaps if gap.end >= (begin or 0) and gap.begin <= (end or gap.begin)]

    @property
    def awaited(self) -> list[Gap]:
        return [gap for gap in self.gaps if gap.lost is None]

    def blocks(self, number: int) -> bool:
        """Whether a report before this number may still come."""
        return self.restarted or any(gap.begin < number and gap.lost is None for gap in self.gaps)

    def release(self) -> list[bytes]:
        """Take out the held reports that have nothing left to wait for."""
        if self.blocks(self.held[0][0]):
            return []
        free = [frame for number, frame in self.held if not self.blocks(number)]
        del self.held[: len(free)]
        return free

    def restart(self, *, mid_day: bool) -> None:
        self.last, self.floor, self.gaps, self.restarted, self.problem = 0, 0, [], mid_day, None
        self.asked = (0, 0)
        self.held = [(_BEHIND_ALL, frame) for _, frame in self.held]

    def dump(self) -> Dump:
        gaps, numbers = [astuple(gap) for gap in self.gaps], [number for number, _ in self.held]
        frames = [frame for _, frame in self.held]
        return (self.last, gaps, self.restarted, self.problem, numbers, self.open, self.floor, *self.asked), frames

    @classmethod
    def restore(cls, name: str, stored: list[Any], frames: list[bytes]) -> Partition:
        last, gaps, restarted, problem, numbers, is_open, floor, *asked = stored
        begin, end = asked or (0, 0)  # format 1 has none
        held = list(zip(numbers, frames, strict=True))
        return cls(last, [Gap(*gap) for gap in gaps], restarted, problem, held, is_open, floor, (begin, end))


class Partitions(Table[Partition]):
    def __init__(self, journal: Journal, configured: Sequence[str]) -> None:
        super().__init__(journal, "partitions", Partition.restore)
        self._configured = configured

    def name_of(self, name: str) -> str:
        """The name by which we know a partition. The venue may write a number with leading zeros or without."""
        if name in self.open or not name.isdigit():
            return name
        return next((other for other in (*self.open, *self._configured) if other.lstrip("0") == name.lstrip("0")), name)

    def names(self) -> tuple[str, ...]:
        """The partitions that are checked for lost reports."""
        return tuple(dict.fromkeys([*map(self.name_of, self._configured), *self.open]))
