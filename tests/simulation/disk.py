"""What outlives a process, and the store through which a process writes to it."""

from collections import deque
from copy import copy
from typing import ClassVar

from member_sdk.errors import JournalError
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import CommitInDoubt

CRASH_BEFORE, CRASH_AFTER = "crash before", "crash after"
FAIL, DOUBT_LOST, DOUBT_KEPT = "fail", "in doubt, lost", "in doubt, kept"


class _Scratch(SqliteStore):
    """An in-memory store that can be used again. Making one, and preparing its statements, costs more than a logon."""

    spare: ClassVar[list] = []

    def __init__(self):
        super().__init__(None)
        tables = [name for (name,) in self._db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        self._when_new = {table: self._db.execute(f"SELECT * FROM {table}").fetchall() for table in tables}

    def recycle(self):
        self._release()
        self._db.rollback()
        for table, rows in self._when_new.items():
            self._db.execute(f"DELETE FROM {table}")
            for row in rows:
                self._db.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
        self.spare.append(self)


class Disk:
    """The committed transactions, in order."""

    def __init__(self, loop, random, log):
        self.loop, self.random, self.log = loop, random, log
        self.commit_time = random.choice((0, 0, 0, 0.001, 0.05))
        """With more than none, `write` returns a future, as it does for a database across a network."""
        self.fates = []
        """Those of the next writes; None for one that goes well."""
        self.batches = []
        self._records = bytearray()
        self._lent = []

    def scratch(self):
        self._lent.append(_Scratch.spare.pop() if _Scratch.spare else _Scratch())
        return self._lent[-1]

    def recycle(self):
        while self._lent:
            self._lent.pop().recycle()

    def commit(self, batch):
        self.batches.append(batch)
        if batch.chunk is not None:
            self._records += batch.chunk[1]

    @property
    def is_blank(self):
        return not self._records

    def holds(self, frame):
        """Whether a frame is committed. Masking a password changes the length, the checksum and nothing before it."""
        before, secret, _ = frame.partition(b"\x01554=")
        return self._records.rfind(before[before.index(b"\x0135=") :] if secret else frame) >= 0


class Store:
    """The real SQLite store, loaded from the disk when it is opened. Only what also reaches the disk survives."""

    def __init__(self, disk, process, *, checkpoints=True):
        """Without `checkpoints` it loads the log alone, so that opening it applies every record anew."""
        self.on_lost = lambda error: None
        self.opened = False
        self._disk, self._process, self._checkpoints = disk, process, checkpoints
        self._sqlite = None
        self._committing = deque()
        self._lost = None

    def __getattr__(self, name):
        return getattr(self._sqlite, name)

    @property
    def idle(self):
        """Whether the process has been told the truth about every write."""
        return not self._committing and self._lost is None

    async def open(self, *, owner, standby=False):
        self._sqlite, self._lost = self._disk.scratch(), None
        await self._sqlite.open(owner=True)
        for batch in self._disk.batches:
            if self._checkpoints or batch.checkpoint is None:
                self._sqlite.write(batch)
        self.opened = True

    async def close(self):
        while self._committing:
            self._finish()
        if self._sqlite is not None:
            await self._sqlite.close()

    def write(self, batch):
        disk, batch = self._disk, copy(batch)
        if self._lost is not None:
            raise self._lost
        if self._process.dead:
            return self._sqlite.write(batch)
        fate = disk.fates.pop(0) if disk.fates else None
        if fate == FAIL:
            disk.log("journal write: fail")
            raise JournalError("the disk is full")
        self._sqlite.write(batch)
        if not disk.commit_time:
            self._commit(batch, fate)
            return None
        self._committing.append((batch, fate, future := disk.loop.create_future()))
        disk.loop.call_later(disk.commit_time * 2 * disk.random.random(), self._finish)
        return future

    def _commit(self, batch, fate):
        if self._lost is not None:
            raise self._lost
        if self._process.dead:
            return
        if fate is not None:
            self._disk.log(f"journal write: {fate}")
        if fate not in (CRASH_BEFORE, DOUBT_LOST):
            self._disk.commit(batch)
        if fate in (CRASH_BEFORE, CRASH_AFTER):
            self._process.kill()
        elif fate is not None:
            self._lost = CommitInDoubt("the database did not answer")
            raise self._lost

    def _finish(self):
        if not self._committing:
            return
        batch, fate, future = self._committing.popleft()
        try:
            self._commit(batch, fate)
        except CommitInDoubt as error:
            if not future.done():
                future.set_exception(error)
            if batch.checkpoint is not None:  # nobody waits for one of those
                self._disk.loop.call_soon(self.on_lost, error)
        else:
            if not future.done():
                future.set_result(None)
