"""The file under a SQLite journal: creating it, recognising it and locking it."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal.store import FORMAT, check_format

APPLICATION_ID = int.from_bytes(b"MSDK")

LOG_HEADER, FRAME_HEADER = 32, 24
LOG_SALT = slice(16, 24)
"""The part of the log's header that changes whenever the log starts over."""
_UNUSED_PAGE_AT = 2**30
"""SQLite keeps its locks at this offset, and never writes the page that holds it."""

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE session (owner TEXT, position INTEGER NOT NULL, next_in INTEGER NOT NULL, next_out INTEGER NOT NULL);
INSERT INTO session VALUES (NULL, 0, 1, 1);
CREATE TABLE settings (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE log (
    position INTEGER PRIMARY KEY, next_in INTEGER NOT NULL, next_out INTEGER NOT NULL, records BLOB NOT NULL
);
CREATE TABLE state (
    id INTEGER PRIMARY KEY, space TEXT NOT NULL, key TEXT NOT NULL, alias TEXT, open INTEGER NOT NULL,
    position INTEGER NOT NULL, value BLOB NOT NULL, UNIQUE (space, key)
);
CREATE INDEX state_by_alias ON state (space, alias) WHERE alias IS NOT NULL;
CREATE INDEX state_open ON state (space) WHERE open;
CREATE TABLE pages (series TEXT, page INTEGER, position INTEGER NOT NULL, items BLOB NOT NULL, UNIQUE (series, page));
CREATE TABLE subjects (series TEXT, subject TEXT, page INTEGER, PRIMARY KEY (series, subject, page)) WITHOUT ROWID;
CREATE TABLE keys (series TEXT, key TEXT, page INTEGER NOT NULL, PRIMARY KEY (series, key)) WITHOUT ROWID;
COMMIT;
"""


def connect(path: Path, *, timeout: float = 5, mode: str = "rw") -> sqlite3.Connection:
    """Open an existing file. SQLite would otherwise make a new one, and a journal never starts afresh unnoticed."""
    uri = f"{path.as_uri()}?mode={mode}"
    if not uri.startswith("file:///"):  # Windows resolves a mapped drive to \\server\share too
        raise JournalError(
            f"the journal {path} is on a network share, where SQLite's locks fail; use a local disk or PostgreSQL"
        )
    return sqlite3.connect(uri, uri=True, timeout=timeout, isolation_level=None, check_same_thread=False)


def code_of(error: BaseException) -> str:
    return getattr(error, "sqlite_errorname", None) or ""


def is_busy(error: BaseException) -> bool:
    """Whether another connection's lock was in the way."""
    return code_of(error).startswith("SQLITE_BUSY")


def scratch(name: str) -> sqlite3.Connection:
    """An empty journal that ends with the process: in memory for ":memory:", in a temporary file for ""."""
    connection = sqlite3.connect(name, isolation_level=None, check_same_thread=False)
    connection.executescript(_SCHEMA)
    return connection


def put_row(db: sqlite3.Connection, table: str, values: Sequence[Any]) -> None:
    """Take in a row of another copy of the journal. `table` must be one of the schema's."""
    if table == "session":
        db.execute("DELETE FROM session")
    db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values)


def lock(path: Path) -> sqlite3.Connection:
    """Take the lock beside `path`. It lasts until the returned connection is closed, or its process dies.

    SQLite's own file lock is used because it works on every platform, and between two clients in one process.
    """
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    lock_path = beside(path, ".lock")
    if not lock_path.exists():  # closing any handle on the file would drop a lock that this process holds
        touch(lock_path)
    connection = connect(lock_path, timeout=0.005)  # `status` holds it for a moment, to see if anyone else does
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        connection.close()
        if is_busy(error):
            raise JournalInUse(f"the journal {path} is in use by another client; close that one first") from None
        raise
    return connection


def create(path: Path) -> None:
    """Make a new journal under another name and move it into place, so that a crash leaves no half-made one."""
    if (log := beside(path, "-wal")).exists():
        raise JournalError(f"the journal {path} is gone, but {log.name} is still there; restore it, or remove both")
    beside(path, "-shm").unlink(missing_ok=True)
    draft = beside(path, ".new")
    draft.unlink(missing_ok=True)
    touch(draft)
    with closing(connect(draft)) as connection:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.executescript(_SCHEMA)
    draft.replace(path)


def check_whole(path: Path) -> None:
    """Refuse a journal that lacks its log, or the end of its file. SQLite would go on with what is left."""
    log, index = beside(path, "-wal"), beside(path, "-shm")
    # SQLite makes the log before its index and removes it after. The second look allows for a reader just arriving.
    if not log.exists() and index.exists() and not log.exists():
        raise JournalError(
            f"the journal {path} has lost {log.name}, which held its latest commits; restore it,"
            f" or remove {index.name} to go on without them, at the risk of sending an id again"
        )
    # Read-only, because a writer would move the log in as it closes, and hide the hole.
    with closing(connect(path, mode="ro", timeout=0)) as db:
        db.execute("BEGIN")
        pages, size = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "page_size"))
        missing = set(range(path.stat().st_size // size + 1, pages + 1)) - {_UNUSED_PAGE_AT // size + 1}
        missing -= _pages_in(log, size) if missing else set()
        if missing and max(missing) > path.stat().st_size // size:  # its owner may have moved them meanwhile
            raise JournalError(f"the journal {path} is truncated; restore it")


def _pages_in(log: Path, page_size: int) -> set[int]:
    """See https://sqlite.org/fileformat.html#the_write_ahead_log. Frames with another salt are left over."""
    pages = set()
    with suppress(FileNotFoundError), log.open("rb") as file:
        salt = file.read(LOG_HEADER)[LOG_SALT]
        while (frame := file.read(FRAME_HEADER)) and frame[8:16] == salt:
            pages.add(int.from_bytes(frame[:4]))
            file.seek(page_size, os.SEEK_CUR)
    return pages


def check(path: Path, connection: sqlite3.Connection) -> None:
    """Refuse anything but a journal in a format that we know, before a byte of it is changed."""
    if path.stat().st_size == 0:
        raise JournalError(f"the journal {path} is empty, as if truncated; restore it, or remove it to start afresh")
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise JournalError(f"{path} is a SQLite database, but not a member-sdk journal")
    check_format(connection.execute("PRAGMA user_version").fetchone()[0], str(path))


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def touch(path: Path) -> None:
    os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
