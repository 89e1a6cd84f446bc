"""Watching for an answer is brief, and only for a gateway that has been answering at once."""

import asyncio
import itertools
import socket
import struct

import pytest

from member_sdk import OutcomeUnknown
from member_sdk.session import vigil as module
from member_sdk.session.vigil import Vigil
from tests.faults.stage import next_event, venues_with_requests
from tests.scripted import Received


class Watch:
    """A vigil over a real socket, with a clock that gains 10 µs whenever it is read."""

    def __init__(self, ours):
        self.now, self.reads, self.vigil = 0, [], Vigil()
        self.vigil.start(ours.fileno(), lambda: self.reads.append(ours.recv(100)))

    def clock(self):
        self.now += 0.00001
        return self.now

    def exchange(self, seconds):
        self.vigil.sent()
        self.now += seconds
        self.vigil.heard()


@pytest.fixture
def line(monkeypatch):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        watch = Watch(ours)
        monkeypatch.setattr(module, "perf_counter", watch.clock)
        yield watch, theirs


@pytest.mark.parametrize(("last_answer_took", "wanted"), [(0.0001, True), (0.002, False)])
def test_only_a_quick_gateway_is_watched(line, last_answer_took, wanted):
    watch, _ = line
    watch.exchange(last_answer_took)
    watch.vigil.sent()

    assert watch.vigil.wanted is wanted


def test_a_watch_reads_the_answer_or_ends_after_a_quarter_of_a_millisecond(line):
    watch, gateway = line
    watch.vigil.sent()
    watch.vigil.watch()
    assert (watch.reads, watch.now) == ([], pytest.approx(0.00025, abs=0.00005))

    gateway.send(b"answer")
    watch.vigil.watch()
    assert watch.reads == [b"answer"]


def test_watches_that_are_kept_in_vain_grow_rare(line):
    watch, kept = line[0], []
    for request in range(40):
        watch.vigil.sent()
        if watch.vigil.wanted:
            kept.append(request)
            watch.vigil.watch()
        watch.vigil.heard()

    assert kept == [1, 2, 4, 8, 16, 32]


@pytest.fixture
def meanwhile(monkeypatch):
    """Has every request watched for. What is put in the list is called as the watch begins."""
    due, watch = [], Vigil.watch
    monkeypatch.setattr(module, "_QUICK", float("inf"))
    monkeypatch.setattr(module, "_LONGEST_REST", 0)

    def watched(vigil):
        while due:
            due.pop()()
        watch(vigil)

    monkeypatch.setattr(Vigil, "watch", watched)
    return due


async def warmed_up(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="first")
    line.send(stage.says.acceptance(request))
    await call
    return client, line


@venues_with_requests
async def test_an_answer_that_comes_during_the_watch_is_read_by_it(stage, meanwhile, monkeypatch):
    client, line = await warmed_up(stage)
    connection = client._session.current.connection
    monkeypatch.setattr(module, "_LONGEST_WATCH", 60)
    monkeypatch.setattr(connection, "buffer_updated", lambda size: pytest.fail("the event loop has read it"))

    def answer():
        request = client._state.requests.get("second").message
        line.send(stage.says.acceptance(Received(request.frame)))

    meanwhile.append(answer)
    result = await stage.call(client, id="second")

    assert (result.id, client.unresolved) == ("second", [])


@venues_with_requests
async def test_calls_that_wait_together_share_one_watch(stage, meanwhile, monkeypatch):
    client, line = await warmed_up(stage)
    call, request = await stage.sent(client, line, id="second")
    client._session.current.connection.vigil.wanted = True
    readings = itertools.count(step=0.0001)
    monkeypatch.setattr(module, "perf_counter", readings.__next__)

    others = [asyncio.create_task(client.outcome("second")) for _ in range(100)]
    for _ in range(3):
        await asyncio.sleep(0)

    held_for = next(readings)
    line.send(stage.says.acceptance(request))
    await asyncio.gather(call, *others)
    assert held_for < 0.001


@venues_with_requests
@pytest.mark.parametrize("reset", [False, True], ids=["closed", "reset"])
async def test_a_line_that_drops_during_the_watch_is_noticed(stage, meanwhile, reset):
    client, line = await warmed_up(stage)

    def drop():
        theirs = line.writer.get_extra_info("socket")
        if reset:
            theirs.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            line.writer.transport.abort()
        else:
            theirs.shutdown(socket.SHUT_WR)

    meanwhile.append(drop)
    call = stage.call(client, id="second")
    await next_event(client, "disconnected")
    await client.close()

    assert not meanwhile
    with pytest.raises(OutcomeUnknown):
        await call


@venues_with_requests
async def test_a_call_that_is_cancelled_before_its_watch_withdraws_nothing(stage, meanwhile):
    client, line = await warmed_up(stage)
    call = stage.call(client, id="second")
    await asyncio.sleep(0)
    call.cancel()
    line.send(stage.says.acceptance(await line.receive()))

    assert (await client.outcome("second")).id == "second"
    assert call.cancelled()
