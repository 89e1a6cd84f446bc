"""Dropping old records, rows and pages, in steps that are short enough for a live session.

What the state knows decides how it takes a later message, such as the bust of an old fill. So a note lists the rows and
business keys that a step drops, and every copy of the journal forgets them at the same place in the log. The next
checkpoint deletes them from the store.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, records_in
from member_sdk.journal.series import Series, index_page
from member_sdk.journal.store import Checkpoint, Dropped, start_of
from member_sdk.journal.table import Table

PRUNED = "pruned"
"""The type of the note."""
LAST_DROPPED = "pruned_position"
"""The setting that holds the position of the last record that has been dropped."""

_IN_A_STEP = 128
"""Records, rows or items."""
_ROWS_SEEN_IN_A_STEP = 1024
_CHUNKS_PER_READ = 16


class Place(NamedTuple):
    """How far a prune has come. It takes the log first, then the rows, then each series."""

    part: int = 0
    after: int = 0


@dataclass(slots=True)
class Step:
    """Commit and apply the settings and the note, and then take a checkpoint with `dropped`."""

    next: Place | None
    """None after the last step."""
    settings: dict[str, Any] = field(default_factory=dict)
    note: dict[str, Any] | None = None
    dropped: Dropped = field(default_factory=Dropped)
    messages: int = 0


def forget(journal: Journal, note: dict[str, Any]) -> None:
    """Apply a step's note."""
    for each in journal.derived:
        if isinstance(each, Table):
            each.forget(note.get("rows", {}).get(each.space, ()))
        elif isinstance(each, Series):
            each.forget(note.get("keys", {}).get(each.name, ()))


class Sweep:
    def __init__(self, journal: Journal, kept_spaces: Collection[str], passing: Iterable[tuple[str, str]]) -> None:
        """A kept space loses only the finished rows whose space and first value are in `passing`.

        Even those stay if their key is a name of its own: one that does not end in the row's alias.
        """
        self._journal, self._store = journal, journal.store
        self._tables: dict[str, Table[Any]] = {each.space: each for each in journal.derived if isinstance(each, Table)}
        self._series: list[Series[Any]] = [each for each in journal.derived if isinstance(each, Series)]
        self._pruned_spaces = [space for space in self._tables if space not in kept_spaces]
        self._passing = [(space, start_of(first)) for space, first in passing]

    def step(self, before: int, place: Place, in_use: Container[str]) -> Step:
        """Choose the next few things that are older than the position `before`, and whose keys are not `in_use`."""
        part, after = place
        if part == 0:
            return self._log(before)
        if part == 1:
            return self._rows(before, after, in_use)
        return self._pages(self._series[part - 2], before, place) if part - 2 < len(self._series) else Step(None)

    def _log(self, before: int) -> Step:
        step, seen = Step(Place(0)), 0
        while seen < _IN_A_STEP:
            for chunk in self._store.chunks(step.dropped.log_to, _CHUNKS_PER_READ) or [b""]:
                records = list(records_in(chunk))
                if not records or records[-1].position >= before:
                    step.next = Place(1)
                    return step
                step.settings[LAST_DROPPED] = step.dropped.log_to = records[-1].position
                step.messages += sum(record.kind != Kind.NOTE for record in records)
                if (seen := seen + len(records)) >= _IN_A_STEP:
                    break
        return step

    def _rows(self, before: int, after: int, in_use: Container[str]) -> Step:
        rows, found, count = self._store.rows_after(after, _ROWS_SEEN_IN_A_STEP), dict[str, list[str]](), 0
        for id, space, key, alias, is_open, position, value in rows:
            after = id
            if position < before and not is_open and self._may_go(space, key, alias, value) and key not in in_use:
                found.setdefault(space, []).append(key)
                if (count := count + 1) == _IN_A_STEP:
                    break
        return Step(Place(1, after) if rows else Place(2), note={"type": PRUNED, "rows": found} if found else None)

    def _may_go(self, space: str, key: str, alias: str, value: bytes) -> bool:
        is_passing = any(space == its and value.startswith(start) for its, start in self._passing)
        if space in self._pruned_spaces or (is_passing and key.endswith(alias)):
            return key not in self._tables[space].unsaved
        return False

    def _pages(self, series: Series[Any], before: int, place: Place) -> Step:
        """A page stays while any order that it has fills of does."""
        store, name, after, seen = self._store, series.name, place.after, 0
        step, keys = Step(Place(place.part + 1)), list[str]()
        while (page := store.page(name, after, None)) and page[1] < before:
            if seen >= _IN_A_STEP:
                step.next = place._replace(after=after)
                break
            index_page(index := Checkpoint(), name, page[0], page[2])
            after, seen = page[0], seen + min(page[0] - after, _IN_A_STEP)
            if not store.has_any_row(self._pruned_spaces, [subject for _, subject, _ in index.subjects]):
                step.dropped.pages.append((name, after))
                step.dropped.subjects += index.subjects
                step.settings |= series.pruned_up_to(after)
                keys += [key for _, key, _ in index.keys if store.page_of(name, key) == after]
        step.note = {"type": PRUNED, "keys": {name: keys}} if keys else None
        return step
