"""Noticing that an open journal's files have been removed, replaced or cut short.

SQLite notices none of that. It goes on committing through its open descriptors, to files that no restart would find.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from member_sdk.journal import sqlite_file, sqlite_raw
from member_sdk.journal.sqlite_file import FRAME_HEADER, LOG_HEADER, LOG_SALT, beside

_LOG_MAGIC = b"\x37\x7f\x06"


class Names:
    """Checks that the names of a journal's files still lead to the files that are open."""

    def __init__(self, path: Path, db: sqlite3.Connection) -> None:
        """SQLite keeps the log and its index for as long as `db` is open, once it has read through them."""
        has_log = db.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
        files = (path, beside(path, "-wal"), beside(path, "-shm")) if has_log else (path,)
        self.seen = {file: file.stat() for file in files}

    def fault(self) -> str | None:
        for file, before in self.seen.items():
            try:
                found = file.stat()
            except (FileNotFoundError, NotADirectoryError):
                return f"{file.name if file.parent.is_dir() else 'its folder'} has been deleted or moved"
            except OSError:
                continue  # not being able to look proves nothing
            if not os.path.samestat(found, before):
                return f"{file.name} has been replaced by another file"
            self.seen[file] = found
        return None


class _Log(NamedTuple):
    """The write-ahead log at one look."""

    size: int
    header: bytes
    ends_in_frame: bool
    """False if it ends in the zeros of reserved space."""


class Watch:
    """Checks for the owner that the files are in place, and still hold what it wrote."""

    def __init__(self, path: Path, db: sqlite3.Connection, owner: str) -> None:
        self._path, self._log_path, self._index_path = path, beside(path, "-wal"), beside(path, "-shm")
        self._owner = owner
        self._page_size: int = db.execute("PRAGMA page_size").fetchone()[0]
        self._names = Names(path, db)
        self._owner_page = self._read_owner_page()
        self._log = self._read_log(self._names.seen[self._log_path].st_size)[0]
        self._schema_version = self._read_header()[1]
        self.log_is_damaged = False

    def fault(self) -> str | None:
        """Say what has happened to the files since the last call, if anything has."""
        before = self._names.seen.copy()
        if fault := self._names.fault():
            return fault
        now = self._names.seen
        if now[self._index_path].st_size < before[self._index_path].st_size:
            with suppress(OSError):  # SQLite has it mapped, and touching a page past its end would kill the process
                os.truncate(self._index_path, before[self._index_path].st_size)
            return f"{self._index_path.name} has been truncated"
        with suppress(OSError):
            if (size := now[self._path].st_size) < before[self._path].st_size and not self._was_vacuumed(size):
                return f"{self._path.name} has been truncated or overwritten"
            if not self._log_is_whole():
                self.log_is_damaged = True
                return f"{self._log_path.name} has been truncated or overwritten"
            if not self._file_is_ours():
                return f"{self._path.name} has been overwritten"
        return None

    def _was_vacuumed(self, size: int) -> bool:
        """Only a VACUUM, as in pruning, makes the file smaller. It raises the schema's version too."""
        before, (pages, self._schema_version) = self._schema_version, self._read_header()
        return self._schema_version > before and size >= pages * self._page_size

    def _read_header(self) -> tuple[int, int]:
        """The number of pages and the schema's version. See https://sqlite.org/fileformat.html#the_database_header."""
        header = sqlite_raw.read(self._path, 0, 44)
        return int.from_bytes(header[28:32]), int.from_bytes(header[40:44])

    def _file_is_ours(self) -> bool:
        """The page that names the owner changes only when our own version of it is moved in from the log."""
        before = self._owner_page
        for _ in range(2):  # the first read may have met that move half way
            self._owner_page = self._read_owner_page()
            if self._owner_page == before or self._owner.encode() in self._owner_page:
                return True
        return False

    def _read_owner_page(self) -> bytes:
        return sqlite_raw.read(self._path, self._page_size, self._page_size)  # the first table starts on page 2

    def _log_is_whole(self) -> bool:
        before = self._log
        self._log, filled = self._read_log(before.size)
        size, header, _ = self._log
        if size and not (header.startswith(_LOG_MAGIC) and len(header) == LOG_HEADER):
            return False
        if header[LOG_SALT] != before.header[LOG_SALT]:
            return self._can_be_read_afresh()  # SQLite empties or restarts the log only once all of it is in the file
        # A commit after a truncation gives the log its length back, with zeros in place of what was cut off.
        has_hole = any(after and not frame for frame, after in pairwise(filled))
        return size >= before.size and not has_hole and not (before.ends_in_frame and filled[:1] == [False])

    def _read_log(self, known_size: int) -> tuple[_Log, list[bool]]:
        """Also say which frames are filled, from the last whole one within `known_size` to the end.

        SQLite holds no lock on the log, so we may open and close it.
        """
        frame_size, filled = FRAME_HEADER + self._page_size, []
        with self._log_path.open("rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            header = file.read(min(size, LOG_HEADER))
            first = max((min(known_size, size) - LOG_HEADER) // frame_size - 1, 0)
            for offset in range(LOG_HEADER + first * frame_size, size - frame_size + 1, frame_size):
                file.seek(offset)
                filled.append(any(file.read(FRAME_HEADER)))
        return _Log(size if header else 0, header, filled[-1:] == [True]), filled

    def _can_be_read_afresh(self) -> bool:
        """Our own connection would answer from its cache."""
        try:
            with closing(sqlite_file.connect(self._path, mode="ro", timeout=0)) as db:
                db.execute("SELECT owner, (SELECT max(position) FROM log) FROM session").fetchall()
        except sqlite3.Error as error:
            return not sqlite_file.code_of(error).startswith(("SQLITE_IOERR", "SQLITE_CORRUPT", "SQLITE_NOTADB"))
        return True
