"""The newest commits of a SQLite journal, in a memory-mapped file beside it.

A SQLite transaction would be the slowest step on an order's way to the socket. Copying the commit into a shared mapping
takes no system call, and survives the death of the process just as well. The store moves the commits into the database
with its next transaction, usually a checkpoint, and the tail then starts over.

The file begins with its owner's token. Each commit after that has a CRC-32, seeded with the token, and a serial number.
The database records the serial number of the last commit that it has. So a reader can tell the commits that count from
a torn one, from those left over from an earlier round or owner, and from those that belong to another copy of the
database.
"""

from __future__ import annotations

import mmap
import os
import sqlite3
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from member_sdk.errors import JournalError
from member_sdk.journal.sqlite_file import beside, connect
from member_sdk.journal.store import Batch, pack, unpack

SIZE = 256 * 1024
LAST_MOVED = "tail"
"""The key in `settings` of the last serial number that is in the database. It is there only while a tail is in use."""

_MOST_HELD = 1024
_TOKEN_SIZE, _CRC_SIZE = 16, 4
_HEADER = struct.Struct("<qqqqII")
"""Serial number, position, the two sequence numbers, and the lengths of the records and the settings that follow."""
_pack_header, _new = _HEADER.pack, tuple.__new__


class Commit(NamedTuple):
    serial: int
    position: int
    """That of its last record, or 0 if it has none."""
    next_in: int
    next_out: int
    records: bytes | bytearray
    settings: Sequence[tuple[str, bytes]]


class Held:
    """The tail of a journal in memory, which has nothing to survive: it only keeps the commits for one transaction."""

    def __init__(self) -> None:
        self.commits: list[Commit] = []

    def append(self, batch: Batch) -> bool:
        if len(self.commits) == _MOST_HELD:
            return False
        position, records = batch.chunk or (0, b"")
        self.commits.append(_new(Commit, (0, position, batch.next_in, batch.next_out, records, batch.settings)))
        return True

    def start_over(self) -> None:
        self.commits = []

    def pause(self) -> None:
        pass

    def close(self) -> None:
        pass


class Tail:
    """The owner's side. Without room for the file, or once it has been tampered with, it simply takes no commits."""

    def __init__(self, journal: Path, owner: str) -> None:
        """Writing the token shuts out an earlier owner, so do this before reading what that one has left."""
        self._path, self._token = beside(journal, "-tail"), owner.encode()
        self._seed = crc32(self._token)
        self.commits: list[Commit] = []
        """Those that are not in the database yet."""
        self._serial = self._end = self._room = 0
        self._map: mmap.mmap | None = None
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        with suppress(OSError), open(os.open(self._path, flags, 0o600), "r+b", buffering=0) as file:
            file.write(self._token)
            # Real bytes, because a write to a hole in a mapped file kills the process if the disk is full.
            while (missing := SIZE - file.seek(0, os.SEEK_END)) > 0:
                file.write(bytes(missing))
            self._file = os.fstat(file.fileno())
            self._map = mmap.mmap(file.fileno(), SIZE)

    def append(self, batch: Batch) -> bool:
        """Commit a batch that has no checkpoint. Return False, with nothing written, if it must go to the database."""
        position, records = batch.chunk or (0, b"")
        serial, start, settings = self._serial + 1, self._end, batch.settings
        packed = pack([key for key, _ in settings], [value for _, value in settings]) if settings else b""
        body = _pack_header(serial, position, batch.next_in, batch.next_out, len(records), len(packed))
        body += records + packed
        end, mapped = start + _CRC_SIZE + len(body), self._map
        if end > self._room or mapped is None or mapped[:_TOKEN_SIZE] != self._token:
            return False
        mapped[start:end] = crc32(body, self._seed).to_bytes(_CRC_SIZE) + body
        self._serial, self._end = serial, end
        self.commits.append(_new(Commit, (serial, position, batch.next_in, batch.next_out, records, settings)))
        return True

    def start_over(self) -> None:
        """The database has every commit."""
        self.commits, self._end, self._room = [], _TOKEN_SIZE, SIZE

    def pause(self) -> None:
        """Take no commits until the next `start_over`, so that a failing database is not hidden from the caller."""
        self._room = 0

    def is_in_place(self) -> bool:
        """False if the file has been deleted, replaced, truncated or overwritten."""
        try:
            found = self._path.stat()
        except OSError as error:
            return not isinstance(error, FileNotFoundError | NotADirectoryError)  # being unable to look proves nothing
        if self._map is None or not os.path.samestat(found, self._file) or found.st_size < SIZE:
            return False
        return self._map[:_TOKEN_SIZE] == self._token

    def close(self) -> None:
        if self._map is not None:
            self._map.close()
            self._map = None

    def remove(self) -> None:
        self.close()
        with suppress(OSError):  # on Windows, a reader may have it open
            self._path.unlink()


def check_present(journal: Path) -> None:
    """Refuse the files of an owner that died, if its tail is not among them. A backup has neither a log nor a tail."""
    tail, log = beside(journal, "-tail"), beside(journal, "-wal")
    with suppress(FileNotFoundError, sqlite3.Error):  # any other fault is found when the journal is opened
        if tail.exists() or not log.stat().st_size:
            return
        with closing(connect(journal, mode="ro", timeout=0)) as db:
            in_use = db.execute("SELECT 1 FROM settings WHERE key = ?", (LAST_MOVED,)).fetchall()
        if in_use and not tail.exists():  # the second look allows for an owner just arriving
            raise JournalError(
                f"the journal {journal} has lost {tail.name}, which held its latest commits; restore it,"
                " or make an empty file of that name to go on without them, at the risk of sending an id again"
            )


def read(journal: Path) -> bytes:
    """Read it before the database, for its commits may be moved in between. Then pass both to `unmoved`."""
    try:
        return beside(journal, "-tail").read_bytes()
    except FileNotFoundError:
        return b""


def unmoved(tail: bytes, db: sqlite3.Connection) -> list[Commit]:
    """The commits in the bytes of a tail that follow on from what the database has."""
    owner, moved = last_moved(db)
    commits = [commit for commit in _commits_in(tail, crc32(owner.encode())) if commit.serial > moved]
    return commits if commits and commits[0].serial == moved + 1 else []


def last_moved(db: sqlite3.Connection) -> tuple[str, int]:
    """The database's owner, and the serial number of the last commit that was moved into it."""
    query = "SELECT owner, (SELECT value FROM settings WHERE key = ?) FROM session"
    owner, serial = db.execute(query, (LAST_MOVED,)).fetchone()
    return owner or "", int(serial or 0)


def _commits_in(tail: bytes, seed: int) -> Iterator[Commit]:
    end, expected = _TOKEN_SIZE, None
    while (records_at := (start := end + _CRC_SIZE) + _HEADER.size) <= len(tail):
        serial, position, next_in, next_out, records_size, settings_size = _HEADER.unpack_from(tail, start)
        settings_at, crc = records_at + records_size, int.from_bytes(tail[end:start])
        end = settings_at + settings_size
        if expected not in (None, serial) or end > len(tail) or crc32(tail[start:end], seed) != crc:
            return
        settings = list(zip(*unpack(tail[settings_at:end]), strict=True)) if settings_size else []
        yield Commit(serial, position, next_in, next_out, tail[records_at:settings_at], settings)
        expected = serial + 1
