"""Write-ahead: nothing reaches the socket or the application until the journal has committed it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from functools import partial

from member_sdk.errors import JournalError
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import CommitInDoubt, Record

CHECKPOINT_RECORDS = 512
CHECKPOINT_DELAY = 0.25
_LARGEST_BATCH = 256


class Pipeline:
    """Collects frames and callbacks beside the journal's staged records, and releases them once those are committed.

    One commit covers a whole socket read, or all that the application sent in one turn of the event loop. The order
    is always: commit, write the frames, fold the records, run the callbacks.
    """

    def __init__(self, journal: Journal, settled: Callable[[], None], failed: Callable[[JournalError], None]) -> None:
        self._journal = journal
        self._settled = settled
        self._failed = failed
        self._loop = asyncio.get_running_loop()
        self._write: Callable[[bytes], None] | None = None
        self._frames: list[bytes] = []
        self._callbacks: list[Callable[[], None]] = []
        self._waiters: list[asyncio.Future[None]] = []
        self._busy = self._again = False
        self._flush: asyncio.Handle | None = None
        self._checkpoint: asyncio.Handle | None = None
        self._broken: JournalError | None = None

    def attach(self, write: Callable[[bytes], None] | None) -> None:
        """Name the connection to write to. Frames meant for the one before stay in the journal, for a resend."""
        self._write, self._frames = write, []

    def transmit(self, frame: bytes) -> None:
        self._frames.append(frame)

    def then(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def flush_soon(self) -> None:
        if len(self._frames) >= _LARGEST_BATCH and not self._busy:
            self.flush()  # let the gateway start on a long burst while we are still making it
        elif self._flush is None:
            self._flush = self._loop.call_soon(self.flush)

    def flush(self) -> None:
        if self._flush is not None:
            self._flush.cancel()
            self._flush = None
        if self._busy:
            self._again = True
            return
        records = self._journal.staged
        try:
            if self._broken is not None:
                raise self._broken
            pending = self._journal.commit()
        except JournalError as error:
            self._fail(error)
            return
        release = partial(self._release, records, self._write, self._frames, self._callbacks, self._waiters)
        self._frames, self._callbacks, self._waiters = [], [], []
        self._busy = True
        if pending is None:
            release(None)
        else:
            pending.add_done_callback(release)

    async def durable(self) -> None:
        """Commit what is staged, and wait until it has been released."""
        waiter = self._loop.create_future()
        self._waiters.append(waiter)
        self.flush()
        await waiter

    async def close(self) -> None:
        """Commit what is left, and take a last checkpoint."""
        try:
            await self.durable()
            if self._journal.behind and (pending := self._journal.checkpoint()):
                await pending
        finally:
            self.stop(JournalError("the journal is closed"))

    def stop(self, error: JournalError) -> None:
        """Refuse every later commit."""
        self._broken = self._broken or error
        for handle in (self._flush, self._checkpoint):
            if handle is not None:
                handle.cancel()

    def _release(
        self,
        records: Sequence[Record],
        write: Callable[[bytes], None] | None,
        frames: list[bytes],
        callbacks: list[Callable[[], None]],
        waiters: list[asyncio.Future[None]],
        commit: asyncio.Future[None] | None,
    ) -> None:
        try:
            if commit is not None:
                commit.result()
            if frames and write is not None:
                write(b"".join(frames))
            self._journal.fold(records)
            for callback in callbacks:
                callback()
            self._settled()
        except JournalError as error:
            # What is in memory may no longer match the journal. Only opening it again can mend that.
            doubt = CommitInDoubt(str(error))
            self.stop(doubt)
            self._waiters += waiters
            self._fail(doubt)
            return
        finally:
            self._busy = False
        for waiter in waiters:
            if not waiter.done():
                waiter.set_result(None)
        if self._again:
            self._again = False
            self.flush_soon()
        if self._journal.behind >= CHECKPOINT_RECORDS:
            self._take_checkpoint()
        elif self._checkpoint is None and self._journal.behind:
            self._checkpoint = self._loop.call_later(CHECKPOINT_DELAY, self._take_checkpoint)

    def _take_checkpoint(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.cancel()
            self._checkpoint = None
        try:
            if self._broken is None and (pending := self._journal.checkpoint()):
                pending.add_done_callback(asyncio.Future.exception)  # the store reports its own loss
        except JournalError as error:
            self._fail(error)

    def _fail(self, error: JournalError) -> None:
        waiters, self._waiters = self._waiters, []
        self._frames, self._callbacks = [], []
        self._journal.discard()
        for waiter in waiters:
            if not waiter.done():
                waiter.set_exception(error)
        self._failed(error)

    @property
    def broken(self) -> bool:
        return self._broken is not None
