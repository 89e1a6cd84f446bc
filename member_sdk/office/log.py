"""A session's whole log: its archive, and then its journal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain, takewhile
from typing import Any

from member_sdk.client import pruning
from member_sdk.client.back_office import BackOffice
from member_sdk.errors import InvalidRequest, JournalError
from member_sdk.journal.pruning import LAST_DROPPED
from member_sdk.journal.records import Record
from member_sdk.office.archive import Archive
from member_sdk.office.lines import Attribution, Line

_ID_TAGS = (b"11", b"41", b"37", b"17", b"117", b"571", b"880", b"1003", b"1041", b"1427", b"20050", b"20051", b"27020")


class Log:
    def __init__(
        self, office: BackOffice[Any], archive: Archive | None, day: date | None,
        progress: Callable[[int, int | None], object],
    ) -> None:  # fmt: skip
        """Raise InvalidRequest rather than pass off what is left of `day` as the whole of it."""
        self._office, self._archive, self._day, self._progress = office, archive, day, progress
        self._state = office.client._state
        self.pruned_to = pruning.pruned_to(self._state)
        if archive is not None and self.pruned_to and not archive.files():
            raise InvalidRequest(f"--archive: {archive.folder} has no archive of this session")
        if day is not None and self.pruned_to and day <= self.pruned_to and not (archive and archive.files(day)):
            lack = f", and {archive.folder} has nothing of {day}" if archive else "; give --archive FOLDER"
            raise InvalidRequest(f"--day: the journal has been pruned up to {self.pruned_to}{lack}")

    def lines(self, *, attributed: bool = True) -> Iterator[Line]:
        """A prune that failed after it had written its archive leaves lines in two places. Each is given once."""
        records = self._records()
        recent = Attribution(self._office).lines(records) if attributed else map(Line.of, records)
        last, count = None, 0
        for line in chain(self._archive.read(self._day) if self._archive else (), recent):
            if last is None or line.position > last.position or line.time > last.time:
                last, count = line, count + 1
                self._progress(count, None)
                yield line
        self._progress(count, count)

    def _records(self) -> Iterator[Record]:
        journal, day_at = self._state.journal, self._state.calendar.day_at
        records = takewhile(lambda record: record.position <= journal.applied, journal.read())  # the session runs on
        yield from records if self._day is None else (record for record in records if day_at(record.at) == self._day)
        if int(dict(journal.store.settings()).get(LAST_DROPPED, 0)) != journal.get(LAST_DROPPED, 0):
            raise JournalError("the journal was pruned while it was being read, so messages may be missing; try again")

    def history(self, id: str) -> list[Line]:
        """All that is about whatever has this id, be it ours or the venue's. The venue's may name several things."""
        value = b"=" + id.encode(errors="replace") + b"\x01"
        found, keys = [], set[str]()

        def has_id(line: Line) -> bool:
            if id in (line.key, line.id, line.request, line.request_id):
                return True
            return value in line.frame and any(b"\x01" + tag + value in line.frame for tag in _ID_TAGS)

        def belongs(line: Line) -> bool:
            return line.key in keys or not keys.isdisjoint(line.related)

        is_whole = True
        for line in self.lines():
            if has_id(line) and line.key is not None and line.key not in keys:
                keys.add(line.key)
                is_whole = is_whole and id in (line.key, line.id)  # or its earlier lines have been passed over
            if has_id(line) or belongs(line):
                found.append(line)
        return found if is_whole else [line for line in self.lines() if has_id(line) or belongs(line)]
