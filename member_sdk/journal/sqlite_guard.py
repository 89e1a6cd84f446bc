"""An owner's hold on a journal's files: the lock that keeps other owners out, and the timer that checks the files."""

from __future__ import annotations

import asyncio
import logging
import math
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from os.path import samestat
from pathlib import Path
from time import monotonic

from member_sdk.errors import JournalError, JournalInUse
from member_sdk.journal import sqlite_file, sqlite_raw
from member_sdk.journal.sqlite_loss import LossNote
from member_sdk.journal.sqlite_mailbox import FileMailbox
from member_sdk.journal.sqlite_watch import Watch

log = logging.getLogger("member_sdk.journal")

LOOK_EVERY = 0.25


class Guard:
    """The timer does the looking, so a commit only has to read the clock. It looks itself if the timer is late."""

    def __init__(self, path: Path, on_lost: Callable[[JournalError], None], tend: Callable[[], None]) -> None:
        """The timer calls `tend` whenever it has found the files whole."""
        self._tend = tend
        self._path, self._lock_path, self._on_lost = path, sqlite_file.beside(path, ".lock"), on_lost
        self.position = 0
        """The last log position that has been committed. The store keeps it up to date."""
        self.overdue_at = math.inf
        """From this reading of `time.monotonic` on, call `require_whole` before a commit."""
        self.mailbox = FileMailbox(path)
        self._note = LossNote(path)
        self._lock: tuple[sqlite3.Connection, os.stat_result] | None = None
        self._watch: Watch | None = None
        self._timer: asyncio.Handle | None = None
        self._lost: JournalError | None = None

    def acquire(self) -> None:
        """Raises JournalInUse, or JournalError if an earlier owner saw commits lost that are still missing."""
        self._take_lock()
        self._note.check()

    def _take_lock(self) -> None:
        connection, before = sqlite_file.lock(self._path), self._lock
        self._lock = connection, self._lock_path.stat()
        if before is not None:
            before[0].close()

    def start(self, db: sqlite3.Connection, owner: str, position: int) -> None:
        self._watch, self.position, self._lost = Watch(self._path, db, owner), position, None
        self.mailbox.reset()
        self._tick()

    def require_whole(self) -> None:
        if not self.look() and self._lost is not None:
            raise self._lost

    def look(self) -> bool:
        """Check the files now, and return whether they are whole. Once they are not, they stay lost until reopened."""
        if self._watch is not None and self._lost is None:
            self.overdue_at = monotonic() + 2 * LOOK_EVERY
            if fault := self._watch.fault():
                self._note.write(self.position, fault)
                self._lost, self.overdue_at = JournalError(f"the journal {self._path} is lost: {fault}"), 0
            elif not self._keep_lock():
                self._lost = JournalInUse(f"the journal {self._path} was taken over by another client")
                self.overdue_at = 0
            elif self.mailbox.look():
                self.overdue_at = 0  # so that each commit is screened until the letters have taken effect
        return self._lost is None

    def _keep_lock(self) -> bool:
        """The lock's file holds nothing, so its removal is no reason to stop, unless another owner has used it."""
        try:
            with suppress(OSError, sqlite3.Error):  # not being able to look, or to make the file, proves nothing
                if not (self._lock and self._lock_path.exists() and samestat(self._lock_path.stat(), self._lock[1])):
                    self._take_lock()
        except JournalInUse:
            return False
        return True

    def _tick(self) -> None:
        loop = asyncio.get_running_loop()
        if self.look() or self._lost is None:
            self._timer = loop.call_later(LOOK_EVERY, self._tick)
            self._tend()
            self.mailbox.deliver()
        else:
            self._timer = loop.call_soon(self._on_lost, self._lost)

    @contextmanager
    def releasing(self) -> Iterator[None]:
        """Close the journal's connection inside this. The lock is given up after that."""
        with ExitStack() as stack:
            stack.callback(self._unlock)
            if self._timer is not None:
                self._timer.cancel()
            if self._lost is None and not self.look():
                log.error("%s", self._lost)  # it is too late to tell the client
            if self._watch is not None and self._watch.log_is_damaged:
                # The last connection to close moves the log into the file. A read-only one cannot, so let it be last.
                with suppress(sqlite3.Error):
                    last = stack.enter_context(closing(sqlite_file.connect(self._path, mode="ro", timeout=0)))
                    last.execute("PRAGMA user_version")
            yield

    def _unlock(self) -> None:
        self._watch = self._timer = self._lost = None
        self.overdue_at = math.inf
        if self._lock is not None:
            sqlite_raw.release(self._path)
            self._lock[0].close()
            self._lock = None
