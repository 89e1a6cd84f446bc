"""Write-ahead: nothing reaches the socket or the application until the journal has committed it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from member_sdk.errors import JournalError
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Record
from member_sdk.journal.store import CommitInDoubt, Dropped
from member_sdk.session.checkpoints import Checkpoints
from member_sdk.session.settings import Application

_LARGEST_BATCH = 256

Write = Callable[[list[bytes]], None]


class Pipeline:
    """Collects frames and callbacks beside the journal's staged records, and releases them once those are committed.

    One commit covers a whole socket read, or all that the application sent in one turn of the event loop. The order
    is always: commit, write the frames, apply the records, run the callbacks.
    """

    def __init__(
        self,
        journal: Journal,
        application: Application,
        failed: Callable[[JournalError], None],
        checkpoint_delay: float | None,
    ) -> None:
        self._journal = journal
        self._settled, self._applied = application.settled, application.applied
        self._failed = failed
        self._loop = asyncio.get_running_loop()
        self._write: Write | None = None
        self.frames: list[bytes] = []
        """To be written after the next commit."""
        self._callbacks: list[Callable[[], None]] = []
        self._waiters: list[asyncio.Future[None]] = []
        self._busy = self._again = self._closed = self._just_sent = False
        self._flush: asyncio.Handle | None = None
        are_quick = journal.store.has_quick_checkpoints
        self._checkpoints = Checkpoints(
            self._take_checkpoint, application.in_flight, checkpoint_delay, are_quick=are_quick
        )
        self._broken: JournalError | None = None
        self.error: JournalError | None = None
        """Why the last commit failed, until one succeeds."""

    def attach(self, write: Write | None) -> None:
        """Name the connection to write to. Frames meant for the one before stay in the journal, for a resend."""
        self._write, self.frames = write, []

    def then(self, callback: Callable[[], None]) -> None:
        self._callbacks.append(callback)

    def flush_soon(self) -> None:
        if self._flush is None:
            self._flush = self._loop.call_soon(self._end_of_turn)

    def flush_sent(self) -> None:
        """A message goes out at once, unless it follows another with nothing in between.

        Then it may be one of many, which share commits: a large batch at a time, and the rest at the end of the turn.
        """
        if self._just_sent and len(self.frames) < _LARGEST_BATCH:
            self.flush_soon()
        else:
            self.flush()
            self._just_sent = True

    def _end_of_turn(self) -> None:
        self._flush = None
        if self._journal.dirty or self._callbacks or self._waiters:
            self.flush()

    def flush(self) -> None:
        self._just_sent = False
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
        write, frames, callbacks, waiters = self._write, self.frames, self._callbacks, self._waiters
        self.frames, self._callbacks, self._waiters = [], [], []
        self._busy = True
        if pending is None:
            self._release(records, write, frames, callbacks, waiters, None)
        else:
            pending.add_done_callback(partial(self._release, records, write, frames, callbacks, waiters))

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
            if self._journal.applied > self._journal.checkpointed and (pending := self._journal.checkpoint()):
                await pending
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Close without a last commit."""
        self._closed = True
        self.stop(JournalError("the journal is closed"))

    def stop(self, error: JournalError) -> None:
        """Refuse every later commit."""
        self._broken = self._broken or error
        self._checkpoints.cancel()
        if self._flush is not None:
            self._flush.cancel()

    def _release(
        self,
        records: Sequence[Record],
        write: Write | None,
        frames: list[bytes],
        callbacks: list[Callable[[], None]],
        waiters: list[asyncio.Future[None]],
        commit: asyncio.Future[None] | None,
    ) -> None:
        try:
            if commit is not None:
                commit.result()
            if self.error is not None and any(record.stored for record in records):
                self.error = None
            if frames and write is not None:
                write(frames)
            self._journal.apply(records, self._applied)
            for callback in callbacks:
                callback()
            self._settled()
        except JournalError as error:
            # What is in memory may no longer match the journal. Only opening it again can mend that.
            doubt = error if isinstance(error, CommitInDoubt) else CommitInDoubt(str(error))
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
        if (behind := self._journal.behind) and behind != self._checkpoints.behind:
            self._checkpoints.plan(behind)

    def checkpoint(self, dropped: Dropped | None = None) -> asyncio.Future[None] | None:
        """Take one now. If it fails, the session is told as well as the caller."""
        if self._broken is not None:
            raise self._broken
        try:
            return self._journal.checkpoint(dropped)
        except JournalError as error:
            if not self._busy:  # a commit under way may yet succeed, so its requests must not end as NotSent
                self._fail(error)
            raise

    def _take_checkpoint(self) -> None:
        with suppress(JournalError):
            if pending := self.checkpoint():
                pending.add_done_callback(asyncio.Future.exception)  # the store reports its own loss

    def _fail(self, error: JournalError) -> None:
        self.error = error
        waiters, self._waiters = self._waiters, []
        self.frames, self._callbacks = [], []
        for waiter in waiters:
            if not waiter.done():
                waiter.set_exception(error)
        if not self._closed:  # or a late timer has brought us here, and the journal may be the next session's by now
            self._journal.commit_failed()
            self._failed(error)

    @property
    def broken(self) -> bool:
        return self._broken is not None
