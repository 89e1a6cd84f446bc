"""The scripted gateway with what a test of faults needs besides: time that can jump, crashes and a failing journal."""

import asyncio
import logging
import math
import shutil
import time
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest
import simplefix

from member_sdk import JournalError
from member_sdk.journal.sqlite import SqliteStore
from tests.faults.business import business_of
from tests.scripted import CEESEG, NO_ORDERS, OBOE, PATIENCE, PTGW, XSTREAM, Scripted

TIMEOUT = 20
HEARTBEAT = 30
TICK = 0.00001
MORNING = datetime(2026, 3, 10, 9, tzinfo=UTC)


def on(*venues):
    return pytest.mark.parametrize("venue", venues, ids=lambda venue: venue.name)


every_venue = on(CEESEG, XSTREAM, OBOE, PTGW)
trading_venues = on(CEESEG, XSTREAM)
venues_with_requests = on(CEESEG, XSTREAM, OBOE)
venues_with_streams = on(CEESEG, XSTREAM, PTGW)


@pytest.fixture
async def stage(venue, tmp_path, monkeypatch, caplog):
    """Also fails the test if the client let an exception escape, into the event loop or into its log."""
    async with Stage(venue, tmp_path, monkeypatch) as stage:
        yield stage
    records = caplog.get_records("call") + caplog.records
    assert not [record.exc_info for record in records if record.exc_info and record.levelno >= logging.ERROR]


async def turns(number=12):
    """Let whatever is ready to run do so."""
    for _ in range(number):
        await asyncio.sleep(0)


async def available(stream):
    """The items that a stream has now."""
    items = []

    async def read():
        async for item in stream:
            items.append(item)

    reading, seen = asyncio.create_task(read()), -1
    while seen < len(items) and not reading.done():
        seen = len(items)
        await turns()
    if reading.done():
        reading.result()
    reading.cancel()
    await asyncio.wait([reading])
    return items


async def next_event(client, kind):
    async with asyncio.timeout(PATIENCE):
        async for event in client.events():
            if event.kind == kind:
                return event
    raise AssertionError(f"the events ended without {kind}")


def raw(text):
    message = simplefix.FixMessage()
    for pair in text.split("|"):
        message.append_pair(*pair.split("=", 1))
    return message


def types(messages):
    return [message.type for message in messages]


class Stage(Scripted):
    """Its clients share one journal file, and one clock that starts on a Tuesday morning."""

    def __init__(self, venue, folder, monkeypatch):
        super().__init__(venue, clock=self._wall_clock)
        self.says, self.folder = business_of(venue), folder
        self.journal = folder / "journal.db"
        self.last_item = 0
        """What PTGW gives as its partition's last number."""
        self.around_commit = None
        """If set, it is given each commit of a journal, as a function to call."""
        self._copies, self._tasks = count(1), []
        self._loop = loop = asyncio.get_running_loop()
        self._elapsed, select, write = loop.time(), loop._selector.select, SqliteStore.write
        monkeypatch.setattr(loop, "time", lambda: self._elapsed)
        monkeypatch.setattr(loop._selector, "select", lambda timeout: self._turn(select, timeout))
        monkeypatch.setattr(SqliteStore, "write", lambda *args: self._commit(lambda: write(*args)))
        self.set_clock(MORNING)

    async def __aexit__(self, *exc_info):
        self.around_commit = None
        await super().__aexit__(*exc_info)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def config(self, **overrides):
        return super().config(**{"journal": self.journal, "timeout": TIMEOUT, "heartbeat": HEARTBEAT} | overrides)

    def spawn(self, awaitable):
        self._tasks.append(task := asyncio.ensure_future(awaitable))
        return task

    # Time

    def _turn(self, select, timeout):
        """Time passes only while the event loop has nothing to do, so a busy machine sets off no timer."""
        self._elapsed += TICK
        if (ready := select(0)) or timeout == 0:
            return ready
        start = time.monotonic()
        ready = select(timeout)
        self._elapsed += min(time.monotonic() - start, timeout or math.inf)
        return ready

    def _wall_clock(self):
        return self._origin + timedelta(seconds=self._loop.time() - self._origin_at)

    def set_clock(self, moment):
        """Step the wall clock alone, as an operator or a time server might."""
        self._origin, self._origin_at = moment.astimezone(UTC), self._loop.time()

    def stall(self, seconds):
        """Time passes while the event loop is blocked."""
        self._elapsed += seconds

    async def skip(self, seconds, step=1):
        """Time passes, with the timers running."""
        while seconds > 0:
            await turns(6)
            self.stall(min(step, seconds))
            seconds -= step
        await turns()

    # The journal

    def _commit(self, commit):
        return commit() if self.around_commit is None else self.around_commit(commit)

    def fail_commits(self):
        def fail(commit):
            raise JournalError("the disk is full")

        self.around_commit = fail

    def image(self):
        """Copy the journal as it is on disk, which is all that `kill -9` would leave."""
        copy = self.folder / f"copy-{next(self._copies)}.db"
        for suffix in ("", "-wal", "-tail"):
            if (source := self.journal.with_name(self.journal.name + suffix)).exists():
                shutil.copy(source, copy.with_name(copy.name + suffix))
        return copy

    async def kill(self, client, line, image=None):
        """The next client finds the journal as it is now, or as it was in `image`."""
        self.journal = image or self.image()
        line.cut()
        await client.close()

    # Conversation

    async def accept(self):
        for _ in range(3):  # the pause before a reconnect need not be sat out
            await turns()
            if self._incoming.empty():
                self.stall(0.05)
        return await super().accept()

    async def dialled(self, *, next_in=None, next_out=None, **overrides):
        """A new client as far as its Logon. Returns it, its `connect()`, its line and that Logon."""
        client = self.client(**overrides)
        if next_in or next_out:
            await client.set_numbers(next_in=next_in, next_out=next_out)
            self.next_out = next_in or self.next_out
        connecting = self.spawn(client.connect())
        line = await self.accept()
        return client, connecting, line, await line.expect("A")

    async def redialled(self, line):
        """Cut the line. Returns the next one and its Logon."""
        line.cut()
        line = await self.accept()
        return line, await line.expect("A")

    def welcome(self, line, logon):
        line.reply_to_logon(logon)
        self.greet(line)

    def greet(self, line):
        if self.venue.greeting:
            line.send(self.venue.greeting)

    async def settle(self, line, *, answer=None):
        """Answer the client's routine questions until it has no more. Return what else it sent.

        `answer` is given each of those other messages, and may return a reply.
        """
        others, quiet = [], 0
        while quiet < 2:
            before = self.next_out
            for message in await line.drain():
                if message.type == "AF":
                    line.send(NO_ORDERS.format(message[584]))
                elif message.type == "BW" and message[1347] == "2":
                    line.send(f"35=BX|1353=X|1346={message[1346]}|1347=2|1351=1|1355=1|1357={self.last_item}")
                elif answer and (reply := answer(message)):
                    line.send(reply)
                else:
                    others.append(message)
            quiet = quiet + 1 if self.next_out == before + 1 else 0
        return others

    async def reconnected(self, line, **options):
        """Cut the line and log the client on again. Returns the new line and what `settle` does."""
        line, logon = await self.redialled(line)
        self.welcome(line, logon)
        return line, await self.settle(line, **options)

    async def restarted(self, *, answer=None, **overrides):
        """A new client on the journal, logged on. Returns it, its line and what `settle` does."""
        client, _, line, logon = await self.dialled(**overrides)
        self.welcome(line, logon)
        return client, line, await self.settle(line, answer=answer)

    async def close(self, client, line):
        """Close a client in good order, whatever it still has to say before its Logout."""
        closing = self.spawn(client.close())
        while (message := await line.receive()).type != "5":
            if message.type == "1":
                line.send(f"35=0|112={message[112]}")
        line.send("35=5")
        await closing

    def gap_fill(self, line, seq, to):
        line.send(f"35=4|123=Y|36={to}", seq=seq, dup=True)

    def call(self, client, **options):
        """Begin the venue's plainest request: a limit order, or a trade report."""
        return self.spawn(self.says.request(client, self.clock(), **options))

    async def sent(self, client, line, **options):
        """Returns a call and its message, unanswered."""
        call = self.call(client, **options)
        return call, await line.expect(self.says.request_type)

    async def accepted(self, client, line, venue_id="7001", **options):
        """Returns a call's result and its message."""
        call, request = await self.sent(client, line, **options)
        line.send(self.says.acceptance(request, venue_id))
        return await call, request

    def item(self, number, **options):
        self.last_item = max(self.last_item, number)
        return self.says.item(number, **options)

    async def items(self, client):
        """The trades that have reached the user."""
        if self.says.stream is None:
            return list(client.trades.values())
        return await available(self.says.stream(client))

    async def numbers(self, client):
        return [self.says.number(item) for item in await self.items(client)]
