"""Streams are cursors over the journal."""

import asyncio
import gc
import sys

import pytest

from tests.faults.stage import available, on, turns, venues_with_streams
from tests.scripted import CEESEG, PTGW


async def fed(stage, total):
    client, line = await stage.connected()
    line.send(*(stage.item(number) for number in range(1, total + 1)))
    await line.drain()
    return client, line


async def rest(stage, client, **options):
    return [stage.says.number(item) for item in await available(stage.says.stream(client, **options))]


@venues_with_streams
async def test_each_reader_goes_at_its_own_pace_and_misses_nothing(stage):
    client, _ = await fed(stage, 3)
    slow = stage.says.stream(client, consumer="slow")
    await anext(slow)

    assert await rest(stage, client) == await rest(stage, client, consumer="fast") == [1, 2, 3]
    assert [stage.says.number(item) for item in await available(slow)] == [2, 3]


@venues_with_streams
@pytest.mark.parametrize("ending", ["kill", "close"])
async def test_a_named_consumer_repeats_only_the_item_in_hand(stage, ending):
    client, line = await fed(stage, 5)
    stream = stage.says.stream(client, consumer="back-office")
    for _ in range(3):
        await anext(stream)

    await getattr(stage, ending)(client, line)
    client, line, _ = await stage.restarted()

    assert await rest(stage, client, consumer="back-office") == [3, 4, 5]


@venues_with_streams
async def test_waiting_for_the_next_item_has_acknowledged_the_last(stage):
    client, line = await fed(stage, 2)
    assert await rest(stage, client, consumer="back-office") == [1, 2]

    await stage.kill(client, line)
    client, line, _ = await stage.restarted()

    assert await rest(stage, client, consumer="back-office") == []


@venues_with_streams
async def test_a_stored_cursor_repeats_nothing_after_a_crash(stage):
    client, line = await fed(stage, 5)
    third = (await stage.items(client))[2]

    await stage.kill(client, line)
    client, line, _ = await stage.restarted()

    assert await rest(stage, client, after=third.cursor) == [4, 5]


@venues_with_streams
@pytest.mark.parametrize("consumer", [None, "impatient"])
async def test_a_wait_that_is_cancelled_at_any_moment_loses_no_item(stage, consumer):
    client, line = await stage.connected()
    stream, seen = stage.says.stream(client, consumer=consumer), []

    for number in range(1, 9):
        wait = stage.spawn(anext(stream))
        line.send(stage.item(number))
        await turns(number)
        wait.cancel()
        await asyncio.wait([wait])
        seen += [] if wait.cancelled() else [wait.result()]

    await line.drain()
    assert [stage.says.number(item) for item in seen + await available(stream)] == list(range(1, 9))


@on(CEESEG, PTGW)
async def test_memory_stays_flat_behind_a_reader_that_has_stopped(stage):
    client, line = await fed(stage, 1)
    stream = stage.says.stream(client, consumer="stopped")
    await anext(stream)

    async def blocks_after(trades):
        line.send(*(stage.item(stage.last_item + 1) for _ in range(trades)))
        await line.drain()
        await stage.skip(2)
        gc.collect()
        return sys.getallocatedblocks()

    before = await blocks_after(3_000)
    growth = await blocks_after(3_000) - before

    assert growth < 3_000, "something is kept for each trade"
    assert stage.says.number(await anext(stream)) == 2
