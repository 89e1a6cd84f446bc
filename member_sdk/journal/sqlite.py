"""A journal's store in SQLite."""

from __future__ import annotations

import asyncio
import secrets
import sqlite3
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from time import monotonic
from typing import Any

from pydantic_core import to_json

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal import sqlite_file, sqlite_tail
from member_sdk.journal.records import Numbers
from member_sdk.journal.reserve import Reserve
from member_sdk.journal.sqlite_guard import Guard
from member_sdk.journal.sqlite_tail import LAST_MOVED, Commit, Held, Tail
from member_sdk.journal.sqlite_wal import WalKeeper
from member_sdk.journal.sqlite_watch import Names
from member_sdk.journal.store import FORMAT, Batch, Checkpoint, CommitInDoubt, Dropped, TableRow, check_format

STANDBY_POLL = 0.2
LOCK_PATIENCE = 5.0
"""How long to wait for a lock that another connection holds."""
_BRIEF_PATIENCE = 0.02
_IN_MEMORY = ":memory:"
_BYTES_PER_DELETION, _BYTES_PER_LOG_STEP = 1024, 64 * 1024
"""Roughly what pruning adds to the write-ahead log."""

APPEND = "INSERT INTO log VALUES (?, ?, ?, ?)"
# Every transaction checks the owner, and records the numbers with the position of the log's row that they supersede.
_RENUMBER = (
    "UPDATE session SET next_in = ?, next_out = ?, position = (SELECT coalesce(max(position), 0) FROM log)"
    " WHERE owner = ?"
)
_FORGET_TAIL = "DELETE FROM settings WHERE key = ? AND (SELECT owner FROM session) = ?"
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
    """A file in WAL mode with its tail, or with no path a scratch database that lives as long as this object."""

    def __init__(self, path: Path | None, *, fsync: bool = False, scratch: str = _IN_MEMORY) -> None:
        self.on_lost: Callable[[JournalError], None] = lambda error: None
        self._path = path and path.expanduser().resolve()
        self._name = str(self._path or scratch)
        self.reserve = None if self._path is None else Reserve(self._path)
        self._fsync = fsync
        self.has_quick_checkpoints = path is not None and not fsync
        self._owner: str | None = None
        self._patience = LOCK_PATIENCE
        self._guard = None if self._path is None else Guard(self._path, lambda error: self.on_lost(error), self._tend)
        self.mailbox = None if self._guard is None else self._guard.mailbox
        self._names: Names | None = None
        """A reader's check on the files. The owner's is in `_guard`."""
        self._db: sqlite3.Connection | None = None
        self._wal: WalKeeper | None = None
        self._tail: Tail | Held | None = None
        self._seen: list[Commit] = []
        """The commits that were in the tail alone at the last snapshot, or when the owner closed."""
        self._oldest_waiting = 0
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
            self._empty_tail()
            self._owner = self._claim() if owner else None
            self._tail = Held() if owner and self._name == _IN_MEMORY else None
            return
        if owner:
            guard.acquire()
            if not path.exists():
                sqlite_file.create(path)
        sqlite_file.check_whole(path)
        sqlite_tail.check_present(path)
        db = self._db = sqlite_file.connect(path, timeout=0)
        sqlite_file.check(path, db)
        if owner:
            db.execute("PRAGMA journal_mode = WAL")
            # NORMAL hands every commit to the operating system, which outlives the process. FULL waits for the disk.
            db.execute(f"PRAGMA synchronous = {'FULL' if self._fsync else 'NORMAL'}")
            db.execute(f"PRAGMA fullfsync = {int(self._fsync)}")
            token = self._claim()
            self._wal = WalKeeper(path, db, guard.look)
            guard.start(db, token, self.last_position())
            if self._fsync:  # a commit must then wait for the disk, which takes far longer than SQLite does
                self._give_up_tail()
        else:
            self._names = Names(path, db)
        self._wait_for_locks(LOCK_PATIENCE)

    def _wait_for_locks(self, seconds: float) -> None:
        self._connection.execute(f"PRAGMA busy_timeout = {int(seconds * 1000)}")
        self._patience = seconds

    def _claim(self) -> str:
        """Take in what the last owner left in the tail, and record the new owner and this release's format."""
        db, owner, self._seen = self._connection, secrets.token_hex(8), []
        tail = self._tail = None if self._path is None else Tail(self._path, owner)
        db.rollback()
        with db:
            db.execute("BEGIN IMMEDIATE")
            if left := sqlite_tail.unmoved(self._read_tail(), db):
                self._move(left, sqlite_tail.last_moved(db)[0])
            db.execute("UPDATE session SET owner = ?", (owner,))
            db.execute(f"PRAGMA user_version = {FORMAT}")
            if tail is not None:
                self._insert([(LAST_MOVED, b"0")], None)
        self._owner = owner
        if tail is not None:
            tail.start_over()
        return owner

    def _read_tail(self) -> bytes:
        return b"" if self._path is None else sqlite_tail.read(self._path)

    async def refresh(self) -> None:
        """Every read sees the latest commit already, provided that it is of the files that the owner writes."""
        if self._names is not None and (fault := self._names.fault()):
            raise JournalError(f"the journal {self._name} cannot be read: {fault}")

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        try:
            tail = self._read_tail() if self._tail is None else b""
        except OSError as error:
            raise self._failure("read", error) from error
        self._connection.rollback()
        self._connection.execute("BEGIN")
        try:
            check_format(self._value("PRAGMA user_version"), self._name)  # a reader may outlive an upgrade
            self._seen = sqlite_tail.unmoved(tail, self._connection) if tail else []
            yield
        finally:
            self._connection.rollback()

    async def close(self) -> None:
        if self.reserve is not None and self._owner is not None:
            self.reserve.remove()
        if self._path is None:
            self._empty_tail()
        self._give_up_tail()
        self._release()

    def _release(self) -> None:
        if self._tail is not None:
            self._seen = self._tail.commits
            self._tail.close()
        self._owner = self._names = self._tail = None
        if self._wal is not None:
            self._wal.wait()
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
        tail, guard = self._tail, self._guard
        if guard is not None and monotonic() >= guard.overdue_at:
            guard.require_whole()
            if batch.chunk is not None:
                guard.mailbox.screen()
        if tail is None or batch.checkpoint is not None or not tail.append(batch):
            self._transaction(batch)
        if guard is not None and batch.chunk is not None:
            guard.position = batch.chunk[0]
        return None

    def _transaction(self, batch: Batch) -> None:
        """Commit to the database, along with all that is in the tail."""
        db, tail, chunk, checkpoint = self._connection, self._tail, batch.chunk, batch.checkpoint
        if tail is not None:
            tail.pause()
        try:
            db.execute("BEGIN IMMEDIATE")
            size = self._move(tail.commits, self._owner) if tail is not None and tail.commits else 0
            self._renumber(batch.next_in, batch.next_out, self._owner)
            if chunk is not None:
                db.execute(APPEND, (chunk[0], batch.next_in, batch.next_out, chunk[1]))
            if checkpoint is not None:
                size += self._delete(checkpoint.dropped)
            self._insert(batch.settings, checkpoint)
            db.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                db.rollback()
            if sqlite_file.is_busy(error):
                self._wait_for_locks(_BRIEF_PATIENCE)  # or every further try would hold up the event loop as long
            elif self._guard is not None:
                self._guard.look()  # damage to the files may be behind it, and is reported by itself
            raise self._failure("written", error) from error
        if tail is not None:
            tail.start_over()
        if self._patience == _BRIEF_PATIENCE:
            self._wait_for_locks(LOCK_PATIENCE)
        if self._wal is not None:
            self._wal.committed(size + (len(chunk[1]) if chunk else 0) + (checkpoint.size if checkpoint else 0))

    def _move(self, commits: list[Commit], owner: str | None) -> int:
        """Insert commits from the tail, and return the size of their records."""
        last = commits[-1]
        self._renumber(last.next_in, last.next_out, owner)  # a new owner would have moved them already
        self._connection.executemany(APPEND, [commit[1:5] for commit in commits if commit.position])
        self._renumber(last.next_in, last.next_out, owner)
        settings = [setting for commit in commits for setting in commit.settings]
        self._insert([*settings, (LAST_MOVED, b"%d" % last.serial)], None)
        return sum([len(commit.records) for commit in commits])

    def _renumber(self, next_in: int, next_out: int, owner: str | None) -> None:
        if not self._connection.execute(_RENUMBER, (next_in, next_out, owner)).rowcount:
            self._connection.rollback()
            raise JournalInUse(f"the journal {self._name} was taken over by another client")

    def _empty_tail(self) -> None:
        if self._tail is not None and self._tail.commits:
            self._transaction(Batch(self._tail.commits[-1].next_in, self._tail.commits[-1].next_out))

    def _tend(self) -> None:
        """Called on the guard's timer. Move the commits that no checkpoint has taken along since the last call."""
        if not isinstance(self._tail, Tail):
            return
        oldest = self._tail.commits[0].serial if self._tail.commits else 0
        if not self._tail.is_in_place():
            self._give_up_tail()
        elif oldest == self._oldest_waiting:
            with suppress(JournalError):  # they are still in the tail, and the next write reports the cause
                self._empty_tail()
        self._oldest_waiting = oldest

    def _give_up_tail(self) -> None:
        """Commit to the database alone from now on. If that cannot take the tail's commits, the file stays."""
        if not isinstance(self._tail, Tail) or self._guard is None or not self._guard.look():
            return
        self._tail.close()
        with suppress(JournalError, sqlite3.Error):
            self._empty_tail()
            if self._connection.execute(_FORGET_TAIL, (LAST_MOVED, self._owner)).rowcount and self._guard.look():
                self._tail.remove()
            self._tail = None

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

    def _delete(self, dropped: Dropped) -> int:
        """Return about how many bytes that has written."""
        db, size = self._connection, 0
        if dropped.log_to:
            db.execute("DELETE FROM log WHERE position <= ?", (dropped.log_to,))
            size += _BYTES_PER_LOG_STEP
        for statement, rows in (
            ("DELETE FROM state WHERE space = ? AND key = ?", dropped.state),
            ("DELETE FROM pages WHERE series = ? AND page = ?", dropped.pages),
            ("DELETE FROM subjects WHERE series = ? AND subject = ? AND page = ?", dropped.subjects),
            ("DELETE FROM keys WHERE series = ? AND key = ?", dropped.keys),
        ):
            if rows:
                db.executemany(statement, rows)
                size += _BYTES_PER_DELETION * len(rows)
        return size

    def compact(self) -> None:
        if self._guard is not None:
            self._guard.require_whole()
        if self._wal is not None:
            self._wal.wait()
        try:
            self._connection.rollback()
            self._connection.execute("VACUUM")
        except sqlite3.Error as error:
            raise self._failure("made smaller, though it has been pruned", error) from error

    @property
    def _unmoved(self) -> list[Commit]:
        return self._seen if self._tail is None else self._tail.commits

    def numbers(self) -> Numbers:
        if self._unmoved:
            return Numbers(self._unmoved[-1].next_in, self._unmoved[-1].next_out)
        return Numbers(*self._select(_NUMBERS)[0][:2])

    def settings(self) -> list[tuple[str, bytes]]:
        settings = dict(self._select("SELECT key, value FROM settings WHERE key != ?", LAST_MOVED))
        settings.update(setting for commit in self._unmoved for setting in commit.settings)
        return list(settings.items())

    def last_position(self) -> int:
        last = next((commit.position for commit in reversed(self._unmoved) if commit.position), 0)
        return max(last, self._value("SELECT max(position) FROM log") or 0)

    def chunks(self, after: int, limit: int) -> list[bytes]:
        query = "SELECT records FROM log WHERE position > ? ORDER BY position LIMIT ?"
        if rows := self._select(query, after, limit):
            return [records for (records,) in rows]
        newest = takewhile(lambda commit: not 0 < commit.position <= after, reversed(self._unmoved))
        return [bytes(commit.records) for commit in newest if commit.position][::-1]

    def position_before(self, seq: int, epoch: int) -> int:
        # A resend is for recent messages, so walking back from the end is cheaper than an index on every insert.
        query = "SELECT position FROM log WHERE position > ? AND next_out <= ? ORDER BY position DESC LIMIT 1"
        newest = (each.position for each in reversed(self._unmoved) if each.position > epoch and each.next_out <= seq)
        return next(newest, 0) or self._value(query, epoch, seq) or epoch

    def row(self, space: str, key: str) -> bytes | None:
        value: bytes | None = self._value("SELECT value FROM state WHERE space = ? AND key = ?", space, key)
        return value

    def has_any_row(self, spaces: Sequence[str], keys: Sequence[str]) -> bool:
        lists = (", ".join("?" * len(values)) for values in (spaces, keys))
        query = "SELECT 1 FROM state WHERE space IN ({}) AND key IN ({}) LIMIT 1".format(*lists)
        return bool(self._select(query, *spaces, *keys))

    def key_of(self, space: str, alias: str) -> str | None:
        query = "SELECT key FROM state WHERE space = ? AND alias = ? ORDER BY id DESC LIMIT 1"
        key: str | None = self._value(query, space, alias)
        return key

    def open_rows(self, space: str) -> list[tuple[str, bytes]]:
        return self._select("SELECT key, value FROM state INDEXED BY state_open WHERE space = ? AND open", space)

    def rows_after(self, id: int, limit: int) -> list[Any]:
        columns = "id, space, key, coalesce(alias, ''), open, position, value"
        return self._select(f"SELECT {columns} FROM state WHERE id > ? ORDER BY id LIMIT ?", id, limit)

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

    @property
    def format(self) -> int:
        return int(self._value("PRAGMA user_version"))

    def all_rows(self) -> Iterator[TableRow]:
        """Inside a snapshot: the whole journal, as a closed one would have it, with the session's row first."""
        numbers, set_aside = self.numbers(), self.reserve.settings() if self.reserve else {}
        yield "session", (None, self.last_position(), numbers.next_in, numbers.next_out)
        for setting in (dict(self.settings()) | {key: to_json(value) for key, value in set_aside.items()}).items():
            yield "settings", setting
        try:
            for table in ("state", "pages", "subjects", "keys", "log"):
                for values in self._connection.execute(f"SELECT * FROM {table}"):
                    yield table, values
        except sqlite3.Error as error:
            raise self._failure("read", error) from error
        yield from (("log", (*commit[1:4], bytes(commit.records))) for commit in self._unmoved if commit.position)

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
