"""A choice that holds for a whole file, such as its decimal mark, and how the file's own values settle it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

from member_sdk.tables.faults import shown

T = TypeVar("T")


class Convention:
    """A value has a reading under each choice that makes sense of it. One with a single reading is evidence."""

    def __init__(self, option: str, meanings: Mapping[str, str], given: str | None) -> None:
        self.given = given
        self._option, self._meanings = option, meanings
        self._votes: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def observe(self, row: int, text: str, readings: Mapping[str, object]) -> None:
        if len(readings) == 1:
            (choice,) = readings
            self._votes[choice] += 1
            if choice not in self._examples:
                self._examples[choice] = f"{shown(text)} in row {row}"

    def choose(self, text: str, readings: Mapping[str, T], fallback: str | None = None) -> T:
        if self.given is not None:
            if self.given not in readings:
                raise ValueError(f"{shown(text)} does not fit {self._option} {self.given}")
            return readings[self.given]
        if len(readings) == 1:
            (choice,), ((usual, _),) = readings, self._votes.most_common(1)
            if choice != usual:
                meanings, example = self._meanings, self._examples[usual]
                raise ValueError(f"{shown(text)} has {meanings[choice]}, but {example} has {meanings[usual]}")
            return readings[choice]
        first, second = readings.values()
        if first == second:
            return first
        if len(self._votes) == 1:
            return readings[next(iter(self._votes))]
        if fallback is not None and not self._votes:
            return readings[fallback]
        raise self.ambiguous(text, readings)

    def ambiguous(self, text: str, readings: Mapping[str, object]) -> ValueError:
        ways = " or ".join(f"{value} ({self._option} {choice})" for choice, value in readings.items())
        return ValueError(f"{shown(text)} is ambiguous: it could be {ways}")
