"""An attached client that misbehaves harms neither the owner nor another strategy."""

import asyncio
import random
import struct
import sys
from collections import Counter
from contextlib import suppress

import pytest

from member_sdk import InvalidRequest, NotSent, OutcomeUnknown
from member_sdk.client.channel.address import _short, address_of
from member_sdk.client.channel.protocol import LARGEST_REQUEST, PROTOCOL, frame
from member_sdk.client.request import Caller
from member_sdk.journal.store import pack
from tests.ceeseg.desk import OMV
from tests.scripted import ISIN, PATIENCE
from tests.sharing.conftest import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="its raw clients use Unix sockets")


def packed(*data):
    return struct.pack("<I", len(body := pack(data, []))) + body


GARBAGE = {
    "noise": struct.pack("<I", 1000) + random.Random(1).randbytes(1000),
    "http": b"GET / HTTP/1.1\r\n\r\n",
    "oversized": struct.pack("<I", LARGEST_REQUEST + 1),
    "empty": struct.pack("<I", 0),
    "unknown message": frame("shutdown"),
    "too few parts": frame("call", 1),
    "no number": frame("call", [], "submit", None, (), {}),
    "unknown watch": frame("watch", 1, "secrets", ()),
    "foreign class": packed("ping", ["object", "pathlib:Path", None]),
    "deep": struct.pack("<I", 10_000) + b"[" * 10_000,
}


async def raw_client(desk, *, greets=True):
    with _short(address_of(desk.config())) as name:
        reader, writer = await asyncio.open_unix_connection(name)
    if greets:
        hello = {"protocol": PROTOCOL, "token": "", "session": desk.config()._session_name, "identity": "raw"}
        writer.write(frame("hello", hello | {"process": "test", "strategy": None, "follows": True, "last": None}))
    return reader, writer


async def is_hung_up_on(reader, writer):
    async with asyncio.timeout(PATIENCE):
        with suppress(ConnectionError):
            await reader.read()
    writer.close()
    return True


@pytest.mark.parametrize("greets", [False, True], ids=["at once", "after hello"])
async def test_garbage_ends_only_its_own_connection(desk, greets):
    owner, good = await desk.own(), await desk.attach("good")

    for name, garbage in GARBAGE.items():
        reader, writer = await raw_client(desk, greets=greets)
        writer.write(garbage)
        assert await is_hung_up_on(reader, writer), name

    assert (await good.buy(ISIN, 100, "44.00")).status == "new"
    assert ([peer.strategy for peer in owner._host.peers.values()], owner.stats.reconnects) == (["good"], 0)


async def test_a_call_that_is_too_large_is_refused_before_it_is_handed_over(desk):
    await desk.own()
    client = await desk.attach()

    with pytest.raises(InvalidRequest, match="an attached client's limit is 8,388,608"):
        await client.buy(ISIN, 100, "44.00", text="x" * LARGEST_REQUEST)
    assert (await client.buy(ISIN, 100, "44.00")).status == "new"


async def test_a_client_that_stops_reading_costs_the_owner_no_memory_and_catches_up_later(desk):
    owner, good, slow = await desk.own(), await desk.attach("good"), await desk.attach()
    books = slow.market_data.books(ISIN)
    await anext(books)
    slow._services.link._channel.hold()
    [peer] = [peer for peer in owner._host.peers.values() if peer.strategy is None]

    rounds = 0
    while rounds < 3:
        await asyncio.gather(*(good.buy(ISIN, 1, "45.02") for _ in range(100)))
        rounds += not peer.channel.is_writable
    assert peer.channel._transport.get_write_buffer_size() < 256 * 1024
    assert (len(peer._replies), len(peer._with_news)) == (0, 1)

    slow._services.link._channel.release()
    while (await anext(books)).bid.quantity != len(owner.orders):
        pass
    assert list(slow.orders) == list(owner.orders)


@pytest.mark.parametrize(("limit", "most"), [("MOST_CALLS", 50), ("MOST_BYTES", 50_000)])
async def test_a_client_that_calls_and_never_reads_the_answers_is_dropped(desk, monkeypatch, limit, most):
    monkeypatch.setattr(f"member_sdk.client.hosting.peer.{limit}", most)
    owner = await desk.own()
    reader, writer = await raw_client(desk)
    writer.transport.pause_reading()
    await until(lambda: owner._host.peers)

    writer.write(b"".join(frame("call", n, "join", Caller("x" * 1000, 10), (), {}) for n in range(2000)))

    await until(lambda: not owner._host.peers)
    writer.transport.resume_reading()
    assert await is_hung_up_on(reader, writer)


async def test_a_flood_of_orders_is_refused_past_a_limit_and_its_client_can_still_halt(desk, monkeypatch):
    monkeypatch.setattr("member_sdk.client.hosting.peer.MOST_CALLS", 50)
    await desk.own(max_rate=20)
    client = await desk.attach("flood")

    flood = [asyncio.create_task(client.buy(ISIN, 1, "44.00")) for _ in range(200)]
    with pytest.raises(NotSent, match="calls under way at the owner"):
        await flood[-1]
    result = await client.halt()

    await asyncio.gather(*flood, return_exceptions=True)
    assert (result.failed, {order.status for order in desk.venue.orders}) == ({}, {"cancelled"})


async def test_a_call_past_that_limit_does_not_say_not_sent_of_an_order_that_was(desk, monkeypatch):
    monkeypatch.setattr("member_sdk.client.hosting.peer.MOST_CALLS", 1)
    owner, client = await desk.own(), await desk.attach()
    await client.buy(ISIN, 1, "44.00", id="sent")
    desk.venue.go_silent()
    waiting = asyncio.create_task(client.buy(ISIN, 1, "44.00"))
    await until(lambda: client.unresolved)

    with pytest.raises(OutcomeUnknown, match="calls under way at the owner"):
        await client.buy(ISIN, 1, "44.00", id="sent")

    desk.venue.speak()
    await waiting
    assert [(peer._sizes, peer._bytes) for peer in owner._host.peers.values()] == [({}, 0)]


async def test_one_strategys_flood_of_orders_does_not_keep_another_from_its_books(desk):
    owner = await desk.own(max_rate=100)
    greedy, modest = await desk.attach("greedy"), await desk.attach("modest")
    flood = [asyncio.create_task(greedy.buy(ISIN, 1, "44.00")) for _ in range(1000)]
    await until(lambda: len(owner._state.requests.unjournalled) > 500)

    await anext(modest.market_data.books(ISIN))

    assert owner._state.requests.unjournalled  # the flood is still waiting
    await greedy.close()
    await asyncio.gather(*flood, return_exceptions=True)


async def test_strategies_take_turns_under_max_rate_however_much_one_has_waiting(desk):
    owner = await desk.own(max_rate=100)
    greedy, modest = await desk.attach("greedy"), await desk.attach("modest")
    flood = [asyncio.create_task(greedy.buy(ISIN, 1, "44.00")) for _ in range(1000)]
    await until(lambda: len(owner._state.requests.unjournalled) > 500)

    await asyncio.gather(*(modest.buy(ISIN, 2, "44.00") for _ in range(10)))

    sent = [order.quantity for order in desk.venue.orders]
    first, last = sent.index(2), len(sent) - sent[::-1].index(2)
    assert Counter(sent[first:last]) == {2: 10, 1: 9}
    await greedy.close()
    await asyncio.gather(*flood, return_exceptions=True)
    await until(lambda: not owner._state.requests.unjournalled)  # what it had waiting has gone with it
    assert len(desk.venue.orders) < 500


async def test_a_strategy_that_waits_for_its_own_rate_limit_holds_up_no_other(desk):
    await desk.own(strategies={"slow": {"limits": {"max_orders_per_second": 1}}, "quick": {}})
    slow, quick = await desk.attach("slow"), await desk.attach("quick")
    rows = [{"instrument": isin, "side": "buy", "quantity": 1, "price": 30} for isin in (ISIN, OMV)]
    sending = asyncio.create_task(slow.basket(rows, id="paced").send())
    await anext(slow.orders.updates())

    for _ in range(3):
        await quick.buy(ISIN, 2, "44.00")
    await sending

    assert [order.quantity for order in desk.venue.orders] == [1, 2, 2, 2, 1]
