"""Where the feed's rows go, and how it knows where to go on.

A file is only ever appended to. Around each batch the journal records a `Place`: before it, that a write is under way,
and after it, the file's new size and checksum. So after a kill, the bytes past that size are a part of the next batch,
and a file that starts with other bytes has been changed, and is checked against the journal row by row.
"""

from __future__ import annotations

import asyncio
import os
import stat
import sys
import threading
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from member_sdk.cli._feed_rows import Layout
from member_sdk.cli._feed_survey import Foreign, Survey, Unfit, fingerprint, survey
from member_sdk.cli._output import one_line
from member_sdk.errors import InvalidRequest
from member_sdk.shell import in_commands
from member_sdk.venues.ptgw import FeedTrade
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.standing import Standing

T = TypeVar("T")


def say(text: str) -> None:
    print(f"member-sdk feed: {one_line(in_commands(text))}", file=sys.stderr, flush=True)


async def _off_loop(work: Callable[[], T]) -> T:
    """A full pipe or a slow disk must stop neither the heartbeats nor, as an executor's thread would, the exit."""
    future: Future[T] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


def _write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def _write_and_close(descriptor: int, data: bytes, fsync: bool) -> None:
    """The descriptor is the thread's own, because the thread may outlive the task that waits for it."""
    try:
        _write_all(descriptor, data)
        if fsync:
            os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Place(NamedTuple):
    start: int = 0
    """The cursor before the first row."""
    cursor: int = 0
    size: int = 0
    checksum: int = 0
    writing: bool = False


class Sink:
    """It is a named consumer of the journal, so pruning keeps what it has yet to write."""

    def __init__(self, feed: PtgwSubscriber, name: str, layout: Layout, after: int | None) -> None:
        self._feed, self._journal, self._reports = feed, feed._state.journal, feed._history.reports
        self._name, self._layout, self._after = name, layout, after
        self._standing = Standing(feed._history)
        stored = self._journal.get(f"feed:{name}")
        self._known = stored is not None
        self.place = Place(*stored or ())
        if after is not None and after > self._reports.last:
            raise InvalidRequest(f"--after: {after} is past this journal's last cursor, {self._reports.last}")

    async def read_journal(self) -> None:
        """The first row would otherwise hold up the heartbeats while earlier cancels and corrections are found."""
        for _ in self._standing.read(self._reports.last):
            await asyncio.sleep(0)

    def _render(self, trade: FeedTrade) -> bytes:
        return self._layout.render(trade, self._standing.net_quantity(trade))

    async def ready(self) -> None:
        """Make sure of `place`. It is called before each batch, and now and then between them."""
        raise NotImplementedError

    async def write(self, trades: Sequence[FeedTrade]) -> None:
        raise NotImplementedError

    async def _record(self, place: Place) -> None:
        await self._feed._keep_file_place(self._name, tuple(place), place.cursor)
        self.place, self._known, self._after = place, True, None

    def _next(self, cursor: int) -> FeedTrade | None:
        return next(iter(self._reports.read(cursor)[0]), None)

    def _pruned_to(self) -> int:
        oldest = self._next(0)
        return self._reports.last if oldest is None else oldest.cursor - 1

    def _start(self, default: int) -> int:
        cursor, pruned_to = default if self._after is None else self._after, self._pruned_to()
        if 0 < cursor < pruned_to:
            raise InvalidRequest(f"cannot go on after cursor {cursor}: the journal has been pruned up to {pruned_to}")
        return max(cursor, pruned_to)


class Stdout(Sink):
    """Nothing tells how much of it was read. So the place follows the rows, and a kill can repeat the last few."""

    def __init__(self, feed: PtgwSubscriber, layout: Layout, after: int | None) -> None:
        super().__init__(feed, "-", layout, after)
        self._started = False

    async def ready(self) -> None:
        if not self._started:
            self._started = True
            await self._record(Place(cursor=self._start(self.place.cursor)))
            await _off_loop(lambda: _write_all(sys.stdout.fileno(), self._layout.header()))

    async def write(self, trades: Sequence[FeedTrade]) -> None:
        rows = [(trade.cursor, self._render(trade)) for trade in trades]
        written = self.place.cursor

        def work() -> None:
            nonlocal written
            for cursor, row in rows:  # one at a time, because a pipe takes a short write whole or not at all
                _write_all(sys.stdout.fileno(), row)
                written = cursor

        try:
            await _off_loop(work)
        finally:
            rows.clear()  # if we are told to stop, so is the thread
            await self._record(Place(cursor=written))


class File(Sink):
    def __init__(self, feed: PtgwSubscriber, path: Path, layout: Layout, after: int | None) -> None:
        super().__init__(feed, str(path).encode(errors="backslashreplace").decode(), layout, after)
        self._path, self._fresh = path, layout
        self._as_left: tuple[int, int, int] | None = None

    async def ready(self) -> None:
        while (found := self._look()) != self._as_left or found is None:
            self._as_left = found
            try:
                await (self._continue() if found and found[1] else self._begin(exists=bool(found)))
            except Foreign as error:
                raise InvalidRequest(
                    f"{self._path} is from another journal, or has a row that the feed did not write: {error}."
                    " Give another --out, or take that row out"
                ) from None
            except Unfit as error:
                raise InvalidRequest(
                    f"{self._path} cannot be continued: {error}. Undo the change, or move the file away and run with"
                    f" --after {self.place.start} to write it again"
                ) from None

    async def write(self, trades: Sequence[FeedTrade]) -> None:
        await self._append(b"".join(map(self._render, trades)), trades[-1].cursor)

    def _look(self) -> tuple[int, int, int] | None:
        try:
            found = self._path.stat()
        except FileNotFoundError:
            return None
        if not stat.S_ISREG(found.st_mode):
            raise InvalidRequest(f"--out: {self._path} is not a regular file; for a pipe, omit --out")
        return _signature(found)

    async def _append(self, data: bytes, cursor: int) -> None:
        """The file is opened for each batch, so that it can be moved away between them, on Windows too."""
        place = self.place
        with self._path.open("ab", buffering=0) as file:
            found = _signature(os.fstat(file.fileno()))
            if found[1] != place.size or self._as_left not in (None, found):
                self._as_left = None  # it has changed since `ready`, which must look again
                self.place = Place(*self._journal.get(f"feed:{self._name}") or ())
                return
            if cursor != place.cursor:
                await self._record(place._replace(writing=True))
            if data:
                await _off_loop(partial(_write_and_close, os.dup(file.fileno()), data, self._feed.config.fsync))
            found = _signature(os.fstat(file.fileno()))
        size = place.size + len(data)
        self._as_left = found if found[1] == size else None
        await self._record(Place(place.start, cursor, size, zlib.crc32(data, place.checksum)))

    async def _begin(self, *, exists: bool) -> None:
        never_written = exists and not self.place.size
        if self.place.writing and self._after is None and not never_written:
            raise InvalidRequest(
                f"{self._path} is gone, and the last run was killed while it wrote the rows after cursor"
                f" {self.place.cursor}. Put the file back, or run with --after and the cursor of its last whole row"
            )
        start = self._start(self.place.cursor)
        if self._known and self._after is None and start and not never_written:
            say(f"{self._path} is gone or empty, so a new one goes on after cursor {start}")
        self._layout = self._fresh
        await self._record(Place(start, start))
        await self._append(self._layout.header(), start)

    async def _continue(self) -> None:
        place, header, last = self.place, self._fresh.header(), self._reports.last
        with self._path.open("rb") as file:
            head = file.read(len(header) + 1)
        if len(head) < len(header) and header.startswith(head):
            start = self._start(place.start)
            self._layout, self.place = self._fresh, Place(start, start, len(head), zlib.crc32(head))
            await self._append(header[len(head) :], start)
            return
        found = await _off_loop(lambda: survey(self._path, self._fresh, last, place.size, place.checksum))
        self._layout = layout = found.layout
        before = place.cursor if found.intact else None
        following = self._next(found.highest or (self._start(place.start) if before is None else before))
        row = b"" if following is None else self._render(following)
        if not found.unended:
            rest = b"" if found.header_ended else layout.newline
        elif row.startswith(found.unended):
            rest = row[len(found.unended) :]
            found.add(row)
        else:
            rest = layout.newline
            found.add(found.unended)
        if found.highest:
            await self._verify(found, before)
        start = place.start if found.intact else found.lowest - 1 if found.highest else self._start(place.start)
        cursor = found.highest or (start if before is None else before)
        # Only a file of whole lines is recorded: a kill before that brings us here again.
        self.place = Place(start, cursor, found.size, found.checksum)
        await self._append(rest, cursor)

    async def _verify(self, found: Survey, before: int | None) -> None:
        """The rows must be all of this journal's from one cursor to another, in any order."""
        after, pruned_to = found.lowest - 1, self._pruned_to()
        if found.highest < pruned_to or (found.highest == pruned_to and not self._known):
            raise Unfit(f"it ends at cursor {found.highest}, and the journal has been pruned up to {pruned_to}")
        while after < found.highest:
            page, after = self._reports.read(after)
            for trade in page:
                if found.fingerprints[trade.cursor] not in (0, fingerprint(found.layout.report_id(trade))):
                    raise Foreign(f"its row with cursor {trade.cursor} is not the report {trade.report_id}")
            await asyncio.sleep(0)
        last = None if self._known else self._next(found.highest - 1)  # the file may be ours under a new name
        if last is not None and self._render(last).strip() != found.highest_row.strip():
            raise Foreign(f"this one has never written there, and its report {found.highest} reads otherwise")
        if before is not None and found.lowest <= before:
            raise Unfit(f"it repeats cursor {found.lowest}")
        first = (before if before is not None else self.place.start if self._known else found.lowest - 1) + 1
        for cursor in range(min(first, found.lowest), found.highest):
            if not found.fingerprints[cursor]:
                raise Unfit(f"it lacks the row with cursor {cursor}")


def _signature(found: os.stat_result) -> tuple[int, int, int]:
    return found.st_ino, found.st_size, found.st_mtime_ns
