"""Looking after SQLite's write-ahead log, so that a commit costs little more than its write."""

from __future__ import annotations

import os
import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from member_sdk.journal import sqlite_file, sqlite_raw

PAGE_SIZE = 4096
_PAGES_PER_ROUND = 1024
_PAGES_BETWEEN_LOOKS = 16
_SHORT_TAIL = 256
_PAGES_TO_RESERVE_AT, _RESERVED = 128, 1536 * PAGE_SIZE
_MOST_PAGES = 16 * 1024
_UNFINISHED_QUERY = "SELECT owner FROM session, (VALUES (1), (2), (3))"


class WalKeeper:
    """Moves the log into the database file, and holds the writer's read lock in between.

    Taking that lock anew for each commit and each lookup would cost four system calls. Nobody else writes, so a query
    that is left unfinished can keep it. It is renewed for each round, since no page newer than it can be moved.

    SQLite would move the log inside every thousandth commit, waiting twice for the disk. Here a thread does it.
    The log starts over only when all of it has been moved, which a busy writer never lets the thread achieve. So the
    writer moves the last few pages itself. A round starts only after a commit, with something to move: SQLite before
    3.51.3 can lose a commit that restarts the log just as a round with nothing to move begins.
    """

    def __init__(self, path: Path, writer: sqlite3.Connection, owner: str, is_whole: Callable[[], bool]) -> None:
        """`is_whole` is asked before each move, since moving a damaged log would damage the database file too."""
        writer.execute("PRAGMA wal_autocheckpoint = 0")
        self._path, self._writer, self._owner, self._is_whole = path, writer, owner, is_whole
        self.cursor = writer.cursor()
        self.guards_owner = False
        """Whether the lock is held on a journal that was ours. SQLite then refuses our write after anyone else's."""
        self._round: threading.Thread | None = None
        self._in_log = self._unmoved = 0
        self._uncounted = self._due = 0
        """The pages since `_tend` last ran, and how many it can wait for."""
        self._reserved = False
        self._lock: sqlite3.Cursor | None = None

    def committed(self, size: int) -> None:
        """Call after each commit, with roughly the number of bytes in it."""
        self._uncounted += 1 + size // PAGE_SIZE
        if self._uncounted >= self._due:
            self._tend()

    def _tend(self) -> None:
        pages, self._uncounted = self._uncounted, 0
        self._in_log += pages
        self._unmoved += pages
        if self._round is None:
            if self._unmoved >= _PAGES_PER_ROUND and self._is_whole():
                self._start_round()
            elif self._unmoved >= _PAGES_TO_RESERVE_AT and not self._reserved:
                self._reserve()
        elif self._in_log >= _MOST_PAGES or not self._round.is_alive():
            self.let_go()
            if not self._is_whole():
                return
            if self._unmoved > _SHORT_TAIL and self._in_log < _MOST_PAGES:
                self._start_round()
            else:
                _move(self._writer)
                self._in_log = self._unmoved = 0
        if self._lock is None:
            with suppress(sqlite3.Error):
                self._lock = self._writer.execute(_UNFINISHED_QUERY)
                self.guards_owner = self._lock.fetchone() == (self._owner,)
        self._due = _PAGES_BETWEEN_LOOKS if self.guards_owner else 0

    @property
    def holds_lock(self) -> bool:
        return self._lock is not None

    def let_go(self) -> None:
        """Give up the read lock until the next commit, and wait for any round to end."""
        self._unlock()
        if self._round is not None:
            self._round.join()
            self._round = None

    def _reserve(self) -> None:
        """Give the log its usual length at one go, since overwriting a file is faster than adding to it.

        Appending can overwrite nothing, and SQLite takes zeros for the log's end, as it does any stale frame.
        """
        self._reserved = True
        with (
            suppress(OSError),
            open(sqlite_file.beside(self._path, "-wal"), "ab", buffering=0, opener=_existing) as log,
        ):
            log.write(bytes(max(_RESERVED - log.tell(), 0)))

    def _unlock(self) -> None:
        self.guards_owner, self._due = False, 0
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def _start_round(self) -> None:
        self._unlock()
        self._unmoved = 0
        self._round = threading.Thread(target=self._run, name="member-sdk journal")
        try:
            self._round.start()
        except RuntimeError:  # no thread can be had, and the commit that brought us here must not seem to have failed
            self._round, self._in_log = None, 0
            _move(self._writer)

    def _run(self) -> None:
        with suppress(sqlite3.Error), closing(sqlite_file.connect(self._path)) as connection:
            _move(connection)
        sqlite_raw.sync(self._path)  # or the writer, in moving the last page, would wait for all of them


def _existing(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_CREAT)


def _move(connection: sqlite3.Connection) -> None:
    # Whatever cannot be moved is safe in the log. If the disk is full, a commit will say so.
    with suppress(sqlite3.Error):
        connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
