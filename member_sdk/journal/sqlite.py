"""A journal's store in SQLite."""

from __future__ import annotations

import asyncio
import secrets
import sqlite3
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from time import monotonic
from typing import Any

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal import sqlite_file
from member_sdk.journal.records import Numbers
from member_sdk.journal.reserve import Reserve
from member_sdk.journal.sqlite_guard import Guard
from member_sdk.journal.sqlite_wal import WalKeeper
from member_sdk.journal.sqlite_watch import Names
from member_sdk.journal.store import FORMAT, Batch, Checkpoint, CommitInDoubt, check_format, start_of

STANDBY_POLL = 0.2
LOCK_PATIENCE = 5.0
"""How long to wait for a lock that another connection holds."""
_BRIEF_PATIENCE = 0.02

# The same in SQLite and PostgreSQL. A page stays while any order that it has fills of does.
_PRUNE = (
    "DELETE FROM log WHERE position < {before}",
    "DELETE FROM state WHERE position < {before} AND open = 0 AND space NOT IN ({kept})",
    "DELETE FROM pages WHERE position < {before} AND (series, page) NOT IN (SELECT series, page FROM subjects"
    " WHERE subject IN (SELECT key FROM state WHERE space NOT IN ({kept})))",
    "DELETE FROM subjects WHERE (series, page) NOT IN (SELECT series, page FROM pages)",
    "DELETE FROM keys WHERE (series, page) NOT IN (SELECT series, page FROM pages)",
)
_PRUNE_PASSING = (
    "DELETE FROM state WHERE position < ? AND open = 0 AND space = ? AND alias IS NULL AND instr(value, ?) = 1"
)

# The usual commit is one statement that touches one page: the log's row carries the numbers.
_APPEND = "INSERT INTO log VALUES (?, ?, ?, ?)"
# Any other checks the owner, and records them in `session`, with the position of the row that they supersede.
_RENUMBER = (
    "UPDATE session SET next_in = ?, next_out = ?, position = (SELECT coalesce(max(position), 0) FROM log)"
    " WHERE owner = ?"
)
_NUMBERS = (
    "SELECT next_in, next_out, position FROM log WHERE position > (SELECT position FROM session)"
    " UNION ALL SELECT next_in, next_out, position FROM session ORDER BY position DESC LIMIT 1"
)

_CAUSES = {
    "SQLITE_BUSY": "another connection keeps it locked, such as a SQL tool with an unfinished transaction",
    "SQLITE_FULL": "the disk is full",
    "SQLITE_NOTADB": "it is not a member-sdk journal",
    "SQLITE_CORRUPT": "it is damaged or truncated",
    "SQLITE_READONLY": "it or its folder is read-only",
    "SQLITE_CANTOPEN": "it is missing, or it or its folder is read-only",
    "SQLITE_IOERR": "the disk is full or failing",
}
# If the sync fails, or the log's index cannot grow, the commit is in the file, though SQLite reports it as undone.
_AFTER_THE_WRITE = ("SQLITE_IOERR_FSYNC", "SQLITE_IOERR_SHMSIZE", "SQLITE_IOERR_SHMMAP")


class SqliteStore:
    """A file in WAL mode, or with no path a scratch database that lives as long as this object."""

    def __init__(self, path: Path | None, *, fsync: bool = False, scratch: str = ":memory:") -> None:
        self.on_lost: Callable[[JournalError], None] = lambda error: None
        self._path = path and path.expanduser().resolve()
        self._name = str(self._path or scratch)
        self.reserve = None if self._path is None else Reserve(self._path)
        self._fsync = fsync
        self._owner: str | None = None
        self._patience = LOCK_PATIENCE
        self._guard = None if self._path is None else Guard(self._path, lambda error: self.on_lost(error))
        self._names: Names | None = None
        """A reader's check on the files. The owner's is in `_guard`."""
        self._db: sqlite3.Connection | None = None
        self._wal: WalKeeper | None = None
        if path is None:
            self._db = sqlite_file.scratch(scratch)
            weakref.finalize(self, self._db.close)

    async def open(self, *, owner: bool, standby: bool = False) -> None:
        """It waits for another connection's lock here rather than inside SQLite, so the event loop goes on."""
        deadline = monotonic() + LOCK_PATIENCE
        while True:
            try:
                return self._open(owner)
            except BaseException as error:
                self._release()
                if sqlite_file.is_busy(error) and (standby or monotonic() < deadline):
                    pause = _BRIEF_PATIENCE
                elif standby and isinstance(error, JournalInUse):
                    pause = STANDBY_POLL
                elif isinstance(error, sqlite3.Error | OSError):
                    raise self._failure("opened", error) from error
                else:
                    raise
            await asyncio.sleep(pause)

    def _open(self, owner: bool) -> None:
        if (path := self._path) is None or (guard := self._guard) is None:
            self._owner = self._claim() if owner else None
            return
        if owner:
            guard.acquire()
            if not path.exists():
                sqlite_file.create(path)
        sqlite_file.check_whole(path)
        db = self._db = sqlite_file.connect(path, timeout=0)
        sqlite_file.check(path, db)
        if owner:
            db.execute("PRAGMA journal_mode = WAL")
            # NORMAL hands every commit to the operating system, which outlives the process. FULL waits for the disk.
            db.execute(f"PRAGMA synchronous = {'FULL' if self._fsync else 'NORMAL'}")
            db.execute(f"PRAGMA fullfsync = {int(self._fsync)}")
            self._owner = self._claim()
            self._wal = WalKeeper(path, db, self._owner, guard.look)
            guard.start(db, self._owner, self.last_position())
        else:
            self._names = Names(path, db)
        self._wait_for_locks(LOCK_PATIENCE)

    def _wait_for_locks(self, seconds: float) -> None:
        self._connection.execute(f"PRAGMA busy_timeout = {int(seconds * 1000)}")
        self._patience = seconds

    def _claim(self) -> str:
        """Record a new owner and this release's format, in one transaction."""
        db, owner = self._connection, secrets.token_hex(8)
        db.rollback()
        with db:
            db.execute("BEGIN IMMEDIATE")
            db.execute("UPDATE session SET owner = ?", (owner,))
            db.execute(f"PRAGMA user_version = {FORMAT}")
        return owner

    async def refresh(self) -> None:
        """Every read sees the latest commit already, provided that it is of the files that the owner writes."""
        if self._names is not None and (fault := self._names.fault()):
            raise JournalError(f"the journal {self._name} cannot be read: {fault}")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        self._connection.rollback()
        self._connection.execute("BEGIN")
        try:
            check_format(self._value("PRAGMA user_version"), self._name)  # a reader may outlive an upgrade
            yield
        finally:
            self._connection.rollback()

    async def close(self) -> None:
        if self.reserve is not None and self._owner is not None:
            self.reserve.remove()
        self._release()

    def _release(self) -> None:
        self._owner = self._names = None
        if self._wal is not None:
            self._wal.let_go()
            self._wal = None
        if self._guard is not None:
            with self._guard.releasing():
                if self._db is not None:
                    self._db.close()
                    self._db = None

    @property
    def _connection(self) -> sqlite3.Connection:
        if self._db is None:
            raise JournalError(f"the journal {self._name} is closed")
        return self._db

    def write(self, batch: Batch) -> asyncio.Future[None] | None:
        chunk, wal, guard = batch.chunk, self._wal, self._guard
        if guard is not None and monotonic() >= guard.overdue_at:
            guard.require_whole()
        try:
            if chunk is not None and not batch.settings and wal is not None and wal.guards_owner:
                wal.cursor.execute(_APPEND, (chunk[0], batch.next_in, batch.next_out, chunk[1]))
                size = len(chunk[1])
            else:
                size = self._transaction(batch)
        except sqlite3.Error as error:
            self._recover(error)
            return self.write(batch)
        if wal is not None and guard is not None:
            if chunk is not None:
                guard.position = chunk[0]
            wal.committed(size)
        return None

    def _recover(self, error: sqlite3.Error) -> None:
        """Undo a write that failed. Return if it is worth another try, and otherwise raise."""
        with suppress(sqlite3.Error):
            self._connection.rollback()
        if self._wal is not None and self._guard is not None:
            held = self._wal.holds_lock
            self._wal.let_go()
            if not sqlite_file.is_busy(error):
                self._guard.look()  # damage to the files may be behind it, and is reported by itself
            elif held:
                return  # with our read lock held, SQLite neither waits for another writer nor lets us follow one
            else:
                self._wait_for_locks(_BRIEF_PATIENCE)  # or every further try would hold up the event loop as long
        raise self._failure("written", error) from error

    def _transaction(self, batch: Batch) -> int:
        """Return roughly how many bytes it wrote."""
        db, chunk, checkpoint = self._connection, batch.chunk, batch.checkpoint
        db.execute("BEGIN")
        if not db.execute(_RENUMBER, (batch.next_in, batch.next_out, self._owner)).rowcount:
            db.rollback()
            raise JournalInUse(f"the journal {self._name} was taken over by another client")
        if chunk is not None:
            db.execute(_APPEND, (chunk[0], batch.next_in, batch.next_out, chunk[1]))
        self._insert(batch.settings, checkpoint)
        db.execute("COMMIT")
        if self._patience == _BRIEF_PATIENCE:
            self._wait_for_locks(LOCK_PATIENCE)
        return (len(chunk[1]) if chunk else 0) + (checkpoint.size if checkpoint else 0)

    def _insert(self, settings: Sequence[tuple[str, bytes]], checkpoint: Checkpoint | None) -> None:
        db = self._connection
        db.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", settings)
        if checkpoint is not None:
            db.executemany(
                "INSERT INTO state (space, key, alias, open, position, value) VALUES (?, ?, nullif(?, ''), ?, ?, ?)"
                " ON CONFLICT (space, key) DO UPDATE SET alias = excluded.alias,"
                " open = excluded.open, position = excluded.position, value = excluded.value",
                checkpoint.state,
            )
            db.executemany("INSERT INTO pages VALUES (?, ?, ?, ?)", checkpoint.pages)
            db.executemany("INSERT INTO subjects VALUES (?, ?, ?)", checkpoint.subjects)
            db.executemany("INSERT OR REPLACE INTO keys VALUES (?, ?, ?)", checkpoint.keys)

    async def prune(self, before: int, kept_spaces: Sequence[str], passing: Sequence[tuple[str, str]] = ()) -> None:
        db = self._connection
        if self._wal is not None:
            self._wal.let_go()
        if self._guard is not None:
            self._guard.require_whole()
        try:
            db.rollback()
            with db:
                db.execute("BEGIN")
                for statement in prune_statements(before, kept_spaces):
                    db.execute(statement)
                db.executemany(_PRUNE_PASSING, [(before, space, start_of(first)) for space, first in passing])
            if self._guard is not None:
                self._guard.position = self.last_position()
            db.execute("VACUUM")
        except sqlite3.Error as error:
            raise self._failure("pruned", error) from error

    def numbers(self) -> Numbers:
        return Numbers(*self._select(_NUMBERS)[0][:2])

    def settings(self) -> list[tuple[str, bytes]]:
        return self._select("SELECT key, value FROM settings")

    def last_position(self) -> int:
        return self._value("SELECT max(position) FROM log") or 0

    def chunks(self, after: int, limit: int) -> list[bytes]:
        query = "SELECT records FROM log WHERE position > ? ORDER BY position LIMIT ?"
        return [records for (records,) in self._select(query, after, limit)]

    def position_before(self, seq: int, epoch: int) -> int:
        # A resend is for recent messages, so walking back from the end is cheaper than an index on every insert.
        query = "SELECT position FROM log WHERE position > ? AND next_out <= ? ORDER BY position DESC LIMIT 1"
        return self._value(query, epoch, seq) or epoch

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

    def keys_after(self, space: str, key: str, limit: int) -> list[str]:
        query = "SELECT key FROM state WHERE space = ? AND key > ? ORDER BY key LIMIT ?"
        return [key for (key,) in self._select(query, space, key, limit)]

    def count(self, space: str) -> int:
        return int(self._value("SELECT count(*) FROM state WHERE space = ?", space))

    def page_of(self, series: str, key: str) -> int:
        return self._value("SELECT page FROM keys WHERE series = ? AND key = ?", series, key) or 0

    def page(self, series: str, after: int, subject: str | None) -> tuple[int, int, bytes] | None:
        if subject is not None:
            query = "SELECT min(page) FROM subjects WHERE series = ? AND subject = ? AND page > ?"
            if (page := self._value(query, series, subject, after)) is None:
                return None
            after = page - 1
        query = "SELECT page, position, items FROM pages WHERE series = ? AND page > ? ORDER BY page LIMIT 1"
        return next(iter(self._select(query, series, after)), None)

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
        code = sqlite_file.code_of(error)
        cause = next((f"{text} ({error})" for name, text in _CAUSES.items() if code.startswith(name)), str(error))
        kind = CommitInDoubt if code in _AFTER_THE_WRITE else JournalError
        return kind(f"the journal {self._name} cannot be {verb}: {cause}")


def prune_statements(before: int, kept_spaces: Sequence[str]) -> list[str]:
    kept = ", ".join(f"'{space}'" for space in kept_spaces)  # our own constants, never a user's text
    return [statement.format(before=int(before), kept=kept) for statement in _PRUNE]
