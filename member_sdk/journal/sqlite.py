"""A journal's store in SQLite."""

from __future__ import annotations

import asyncio
import secrets
import sqlite3
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic_core import from_json, to_json

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal import sqlite_file
from member_sdk.journal.records import Batch, CommitInDoubt, ItemRow, Kind, Numbers, Record

STANDBY_POLL = 0.2

# The same in SQLite and PostgreSQL. Items go first, so that the records which remaining items point at are kept.
PRUNE = (
    "DELETE FROM items WHERE position < {before} AND (subject IS NULL OR subject NOT IN"
    " (SELECT key FROM state WHERE open OR position >= {before}))",
    "DELETE FROM state WHERE position < {before} AND NOT open AND space NOT IN ({kept})",
    "DELETE FROM log WHERE position < {before} AND position NOT IN (SELECT position FROM items)",
)

_CAUSES = {
    "SQLITE_FULL": "the disk is full",
    "SQLITE_NOTADB": "it is not a member-sdk journal",
    "SQLITE_CORRUPT": "it is damaged or truncated",
    "SQLITE_READONLY": "it or its folder is read-only",
    "SQLITE_CANTOPEN": "it is missing, or it or its folder is read-only",
    "SQLITE_IOERR": "the disk is full or failing",
}


class SqliteStore:
    """A file in WAL mode, or with no path a scratch database that lives as long as this object."""

    def __init__(self, path: Path | None, *, fsync: bool = False, scratch: str = ":memory:") -> None:
        self.on_lost: Callable[[JournalError], None] = lambda error: None
        self._path = path and path.expanduser().resolve()
        self._name = str(self._path or scratch)
        self._fsync = fsync
        self._owner: str | None = None
        self._lock: sqlite3.Connection | None = None
        self._db: sqlite3.Connection | None = None
        if path is None:
            self._db = sqlite_file.scratch(scratch)
            weakref.finalize(self, self._db.close)

    async def open(self, *, owner: bool, standby: bool = False) -> None:
        while True:
            try:
                return self._open(owner)
            except BaseException as error:
                self._release()
                if isinstance(error, sqlite3.Error | OSError):
                    raise self._failure("opened", error) from error
                if not (standby and isinstance(error, JournalInUse)):
                    raise
            await asyncio.sleep(STANDBY_POLL)

    def _open(self, owner: bool) -> None:
        if (path := self._path) is not None:
            if owner:
                self._lock = sqlite_file.lock(path)
                if not path.exists():
                    sqlite_file.create(path)
            self._db = sqlite_file.connect(path)
            sqlite_file.check(path, self._db)
            if owner:
                self._db.execute("PRAGMA journal_mode = WAL")
                # NORMAL hands every commit to the operating system, which outlives the process. FULL waits for disk.
                self._db.execute(f"PRAGMA synchronous = {'FULL' if self._fsync else 'NORMAL'}")
                self._db.execute(f"PRAGMA fullfsync = {int(self._fsync)}")
        if owner:
            self._owner = secrets.token_hex(8)
            self._connection.execute("UPDATE session SET owner = ?", (self._owner,))

    async def refresh(self) -> None:
        """Every read sees the latest commit already."""

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        self._select("BEGIN")
        try:
            yield
        finally:
            self._connection.rollback()

    async def close(self) -> None:
        self._release()

    def _release(self) -> None:
        self._owner = None
        if self._path is not None and self._db is not None:
            self._db.close()
            self._db = None
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    @property
    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            raise JournalError(f"the journal {self._name} is closed")
        return self._db

    def write(self, batch: Batch) -> asyncio.Future[None] | None:
        db = self._connection
        try:
            db.execute("BEGIN")
            numbers = (batch.next_in, batch.next_out, self._owner)
            if not db.execute("UPDATE session SET next_in = ?, next_out = ? WHERE owner = ?", numbers).rowcount:
                db.rollback()
                raise JournalInUse(f"the journal {self._name} was taken over by another client")
            self._insert(log_rows(batch), setting_rows(batch), batch.rows, batch.items)
            db.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                db.rollback()
            raise self._failure("written", error) from error
        return None

    def _insert(self, log: Sequence[Any], settings: Sequence[Any], rows: Sequence[Any], items: Sequence[Any]) -> None:
        db = self._connection
        if log:
            db.executemany("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?)", log)
        if settings:
            db.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", settings)
        if rows:
            db.executemany(
                "INSERT INTO state (space, key, alias, open, position, value) VALUES (?, ?, ?, ?, ?, ?)"
                " ON CONFLICT (space, key) DO UPDATE SET alias = excluded.alias,"
                " open = excluded.open, position = excluded.position, value = excluded.value",
                rows,
            )
        if items:
            db.executemany("INSERT INTO items VALUES (?, ?, ?, ?, ?, ?)", items)

    async def prune(self, before: int, kept_spaces: Sequence[str]) -> int:
        db = self._connection
        try:
            with db:
                db.execute("BEGIN")
                dropped = [db.execute(statement).rowcount for statement in prune_statements(before, kept_spaces)]
            db.execute("VACUUM")
        except sqlite3.Error as error:
            raise self._failure("pruned", error) from error
        return dropped[-1]

    def numbers(self) -> Numbers:
        return Numbers(*self._select("SELECT next_in, next_out FROM session")[0])

    def settings(self) -> dict[str, Any]:
        return {key: from_json(value) for key, value in self._select("SELECT key, value FROM settings")}

    def last_position(self) -> int:
        return self._value("SELECT max(position) FROM log") or 0

    def records(self, after: int, limit: int, kind: Kind | None = None) -> list[Record]:
        query = "SELECT * FROM log WHERE position > ? AND kind = coalesce(?, kind) ORDER BY position LIMIT ?"
        return [_record(*row) for row in self._select(query, after, kind, limit)]

    def position_before(self, seq: int, epoch: int) -> int:
        # A resend is for recent messages, so walking back from the end is cheaper than an index on every insert.
        query = "SELECT position FROM log WHERE position > ? AND kind = ? AND seq < ? ORDER BY position DESC LIMIT 1"
        return self._value(query, epoch, Kind.SENT, seq) or epoch

    def row(self, space: str, key: str) -> bytes | None:
        value: bytes | None = self._value("SELECT value FROM state WHERE space = ? AND key = ?", space, key)
        return value

    def key_of(self, space: str, alias: str) -> str | None:
        query = "SELECT key FROM state WHERE space = ? AND alias = ? ORDER BY id DESC LIMIT 1"
        key: str | None = self._value(query, space, alias)
        return key

    def open_rows(self, space: str) -> list[tuple[str, bytes]]:
        return self._select("SELECT key, value FROM state INDEXED BY state_open WHERE space = ? AND open", space)

    def keys(self, space: str) -> list[str]:
        return [key for (key,) in self._select("SELECT key FROM state WHERE space = ? ORDER BY id", space)]

    def has_item(self, stream: str, key: str) -> bool:
        return bool(
            self._select("SELECT 1 FROM items INDEXED BY items_by_key WHERE stream = ? AND key = ?", stream, key)
        )

    def items(self, stream: str, after: int, limit: int, subject: str | None) -> list[tuple[ItemRow, Record]]:
        index, condition = ("", "? IS NULL") if subject is None else ("INDEXED BY items_by_subject", "subject = ?")
        query = (
            f"SELECT items.*, log.* FROM items {index} CROSS JOIN log ON log.position = items.position"
            f" WHERE stream = ? AND {condition} AND number > ? ORDER BY number LIMIT ?"
        )
        return [(ItemRow(*row[:6]), _record(*row[6:])) for row in self._select(query, stream, subject, after, limit)]

    def _value(self, query: str, *arguments: object) -> Any:
        rows = self._select(query, *arguments)
        return rows[0][0] if rows else None

    def _select(self, query: str, *arguments: object) -> list[Any]:
        try:
            if self._db is None and self._path is not None:  # a closed client's orders can still be looked at
                with closing(sqlite_file.connect(self._path)) as db:
                    return db.execute(query, arguments).fetchall()
            return self._connection.execute(query, arguments).fetchall()
        except sqlite3.Error as error:
            raise self._failure("read", error) from error

    def _failure(self, verb: str, error: sqlite3.Error | OSError) -> JournalError:
        code = getattr(error, "sqlite_errorname", "")
        cause = next((f"{text} ({error})" for name, text in _CAUSES.items() if code.startswith(name)), str(error))
        # After a failed sync the commit is in the file, though SQLite reports it as undone.
        kind = CommitInDoubt if code == "SQLITE_IOERR_FSYNC" else JournalError
        return kind(f"the journal {self._name} cannot be {verb}: {cause}")


def log_rows(batch: Batch) -> list[tuple[Any, ...]]:
    return [
        (record.position, int(record.kind), record.seq, record.at, record.frame, record.note and to_json(record.note))
        for record in batch.records
        if record.stored
    ]


def setting_rows(batch: Batch) -> list[tuple[str, bytes]]:
    return [(key, to_json(value)) for key, value in batch.settings.items()]


def prune_statements(before: int, kept_spaces: Sequence[str]) -> list[str]:
    kept = ", ".join(f"'{space}'" for space in kept_spaces)  # our own constants, never a user's text
    return [statement.format(before=int(before), kept=kept) for statement in PRUNE]


def _record(position: int, kind: int, seq: int, at: float, frame: bytes, note: bytes | None) -> Record:
    return Record(position, Kind(kind), seq, at, frame, from_json(note) if note else None)
