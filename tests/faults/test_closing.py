"""`close()` returns in every state, settles every call and leaves nothing running."""

import asyncio

import pytest

from member_sdk import ConnectFailed, NotSent, OutcomeUnknown
from tests.faults.stage import TIMEOUT, every_venue, next_event, turns, types, venues_with_requests

DEADLINE = 7


async def closes(stage, client):
    both = [stage.spawn(client.close()), stage.spawn(client.close())]
    await stage.skip(DEADLINE)
    assert [closing.result() for closing in both] == [None, None]
    await client.close()
    connections = stage.connections
    await stage.skip(300, step=10)
    assert stage.connections == connections
    assert asyncio.all_tasks() == {asyncio.current_task()}
    assert not client.connected


@every_venue
async def test_before_connecting(stage):
    await closes(stage, stage.client())

    assert stage.connections == 0


@every_venue
async def test_while_the_gateway_refuses_connections(stage):
    stage.server.close()
    client = stage.client(**{"retry_pause": 3} if "retry_pause" in stage.venue.settings else {})
    connecting = stage.spawn(client.connect())
    await stage.skip(1)

    await closes(stage, client)

    assert isinstance(connecting.exception(), ConnectFailed)


@every_venue
async def test_while_the_gateway_ignores_the_logon(stage):
    client, connecting, line, _ = await stage.dialled()

    await closes(stage, client)

    assert isinstance(connecting.exception(), ConnectFailed)
    assert await line.until_closed() == []


@every_venue
async def test_while_the_gateway_ignores_the_logout(stage):
    client, line = await stage.connected()

    await closes(stage, client)

    assert types(await line.until_closed())[-1] == "5"


@every_venue
async def test_while_a_gap_is_open(stage):
    client, line = await stage.connected()
    line.send("35=0", seq=stage.next_out + 5)
    await line.expect("2")

    await closes(stage, client)

    assert types(await line.until_closed())[-1] == "5"


@every_venue
async def test_between_connections(stage):
    client, line = await stage.connected()
    line.cut()
    await next_event(client, "disconnected")

    await closes(stage, client)


@every_venue
@pytest.mark.parametrize("wait", range(0, 10, 3))
async def test_a_connect_that_is_cancelled_leaves_the_client_closed_and_the_journal_free(stage, wait):
    client = stage.client()
    connecting = stage.spawn(client.connect())
    await turns(wait)

    connecting.cancel()
    await stage.skip(TIMEOUT, step=2)

    assert connecting.cancelled()
    assert asyncio.all_tasks() == {asyncio.current_task()}
    await stage.client().set_numbers(next_in=1)


@venues_with_requests
async def test_a_call_that_was_sent_is_unknown_and_one_that_was_waiting_is_not_sent(stage):
    client, line = await stage.connected()
    sent, _ = await stage.sent(client, line, id="sent")
    line, _ = await stage.redialled(line)
    waiting = stage.call(client, id="waiting")
    await turns()

    await closes(stage, client)

    assert isinstance(sent.exception(), OutcomeUnknown)
    assert isinstance(waiting.exception(), NotSent)
    assert client.unresolved == ["sent"]


@every_venue
async def test_streams_end(stage):
    client, _ = await stage.connected()

    async def read(stream):
        return [item async for item in stream]

    streams = [client.events(), client.messages(), *([stage.says.stream(client)] if stage.says.stream else [])]
    events, *_ = readers = [stage.spawn(read(stream)) for stream in streams]

    await closes(stage, client)

    assert all(reader.exception() is None for reader in readers)
    assert events.result()[-1].kind == "closed"


@every_venue
async def test_a_closed_client_can_connect_again(stage):
    client, line = await stage.connected()
    await stage.close(client, line)
    last = stage.received[-1].seq

    connecting = stage.spawn(client.connect())
    line = await stage.accept()

    assert (await line.logon()).seq == last + 1
    await connecting
    assert client.connected
