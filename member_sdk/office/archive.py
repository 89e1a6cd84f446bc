"""The records that pruning has dropped, as gzipped JSON Lines: a file for each venue day.

A line has the keys of `journal export --json`, so it can be read years later without the SDK.
"""

from __future__ import annotations

import gzip
import json
import os
import re
import secrets
import zlib
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from itertools import count, groupby
from pathlib import Path
from urllib.parse import quote

from member_sdk.client.strategies import prefix_of
from member_sdk.errors import JournalError
from member_sdk.journal.sqlite_file import touch
from member_sdk.office.lines import Line

VERSION = 1


class Archive:
    def __init__(self, folder: Path, session: str) -> None:
        self.folder, self._prefix = folder.expanduser(), quote(session, safe="")
        self._name = re.compile(rf"{re.escape(self._prefix)}\.(\d{{4}}-\d\d-\d\d)(?:\.(\d+))?\.jsonl\.gz")

    def files(self, day: date | None = None) -> list[Path]:
        """Oldest first."""
        found = ((self._name.fullmatch(path.name), path) for path in self.folder.iterdir())
        places = sorted((name[1], int(name[2] or 1), path) for name, path in found if name)
        return [path for its_day, _, path in places if day is None or its_day == day.isoformat()]

    def read(self, day: date | None = None) -> Iterator[Line]:
        for path in self.files(day):
            yield from _read(path)

    def write(self, lines: Iterable[Line], day_of: Callable[[datetime], date]) -> list[Path]:
        """Each file is on the disk, and has been read back, when this returns. None is ever replaced."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return [self._write(day, part) for day, part in groupby(lines, lambda line: day_of(line.time))]

    def _write(self, day: date, lines: Iterable[Line]) -> Path:
        draft, written = self.folder / f".{secrets.token_hex(6)}.tmp", 0
        try:
            touch(draft)
            with draft.open("wb") as file:
                with gzip.GzipFile("", "wb", 6, file) as packed:
                    packed.write(_encoded({"archive": VERSION}))
                    for written, line in enumerate(lines, 1):  # noqa: B007
                        more = {"position": line.position, "note": line.note, "related": line.related}
                        packed.write(_encoded(line.as_json() | {key: value for key, value in more.items() if value}))
                file.flush()
                os.fsync(file.fileno())
            if sum(1 for _ in _read(draft)) != written:
                raise JournalError(f"the archive of {day} reads back differently, so nothing was pruned")
            names = (f"{self._prefix}.{day}{f'.{part}' if part > 1 else ''}.jsonl.gz" for part in count(1))
            path = draft.rename(next(free for name in names if not (free := self.folder / name).exists()))
        finally:
            draft.unlink(missing_ok=True)
        _sync(self.folder)
        return path


def _encoded(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _sync(folder: Path) -> None:
    """The file's name must outlast a power cut too. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _read(path: Path) -> Iterator[Line]:
    number = 1
    try:
        with gzip.open(path) as file:
            if (version := json.loads(file.readline())["archive"]) != VERSION:
                raise JournalError(f"{path} is an archive of version {version!r:.20}; upgrade member-sdk")
            for number, text in enumerate(file, 2):  # noqa: B007
                row = json.loads(text)
                key, request = (row[name] and prefix_of(row["strategy"]) + row[name] for name in ("id", "request_id"))
                yield Line(
                    row["position"], datetime.fromisoformat(row["time"]), row["direction"], row["number"],
                    row["message"].encode("latin-1"), row.get("note"), key, row["strategy"], request, row["event"],
                    tuple(row.get("related", ())),
                )  # fmt: skip
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError) as error:
        raise JournalError(f"the archive {path} is damaged near line {number}: {error}") from None
