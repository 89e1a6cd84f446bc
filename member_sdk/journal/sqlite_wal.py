"""Moving SQLite's write-ahead log into the database file without holding up the event loop."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from member_sdk.journal import sqlite_file, sqlite_raw

PAGE_SIZE = 4096
_PAGES_PER_COMMIT = 4
"""About how many a transaction touches besides those that its bytes fill."""
_PAGES_PER_ROUND = 1024
_FEW_PAGES = 256
_MOST_PAGES = 16 * 1024


class WalKeeper:
    """SQLite would move the log inside a commit, waiting twice for the disk. Here a thread does it.

    The log starts over only when all of it has been moved, which a busy writer never lets the thread achieve. So the
    writer moves the last few pages itself. A round starts only after a commit, with something to move: SQLite before
    3.51.3 can lose a commit that restarts the log just as a round with nothing to move begins.
    """

    def __init__(self, path: Path, writer: sqlite3.Connection, is_whole: Callable[[], bool]) -> None:
        """`is_whole` is asked before each move, since moving a damaged log would damage the database file too."""
        writer.execute("PRAGMA wal_autocheckpoint = 0")
        self._path, self._writer, self._is_whole = path, writer, is_whole
        self._round: threading.Thread | None = None
        self._in_log = self._unmoved = 0

    def committed(self, size: int) -> None:
        """Call after each transaction, with roughly the number of bytes in it."""
        pages = _PAGES_PER_COMMIT + size // PAGE_SIZE
        self._in_log += pages
        self._unmoved += pages
        if self._round is None:
            if self._unmoved >= _PAGES_PER_ROUND and self._is_whole():
                self._start_round()
        elif self._in_log >= _MOST_PAGES or not self._round.is_alive():
            self.wait()
            if not self._is_whole():
                return
            if self._unmoved > _FEW_PAGES and self._in_log < _MOST_PAGES:
                self._start_round()
            else:
                _move(self._writer)
                self._in_log = self._unmoved = 0

    def wait(self) -> None:
        """Wait for any round to end."""
        if self._round is not None:
            self._round.join()
            self._round = None

    def _start_round(self) -> None:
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


def _move(connection: sqlite3.Connection) -> None:
    # Whatever cannot be moved is safe in the log. If the disk is full, a commit will say so.
    with suppress(sqlite3.Error):
        connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
