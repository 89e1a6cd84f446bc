"""A gateway that goes quiet, and a client that is busy."""

import pytest

from member_sdk import NotSent, OutcomeUnknown
from tests.faults.stage import (
    HEARTBEAT,
    TIMEOUT,
    every_venue,
    next_event,
    on,
    raw,
    turns,
    types,
    venues_with_requests,
    venues_with_streams,
)
from tests.scripted import PTGW, XSTREAM


def patience(stage):
    """The silence that brings a TestRequest: an interval and some time for transmission, or PTGW's three (PTGW-3)."""
    return HEARTBEAT * (3 if stage.venue is PTGW else 1.2)


@every_venue
async def test_silence_brings_a_test_request_and_then_a_new_connection(stage):
    client, line = await stage.connected()

    await stage.skip(2 * patience(stage) + 4, step=2)

    sent = [message for message in await line.until_closed() if message.type != "0"]
    assert types(sent) == ["1", "5"]
    assert "silent" in (await next_event(client, "disconnected")).text
    assert (await (await stage.accept()).expect("A")).seq == sent[-1].seq + 1


@every_venue
async def test_an_answer_to_the_test_request_keeps_the_line(stage):
    client, line = await stage.connected()

    for _ in range(3):
        await stage.skip(patience(stage) + 3, step=3)
        await line.confirm()

    assert await line.drain() == []
    assert client.connected


@venues_with_requests
async def test_a_call_to_a_silent_gateway_ends_as_outcome_unknown(stage):
    client, line = await stage.connected()
    call, _ = await stage.sent(client, line, id="a")

    await stage.skip(TIMEOUT + 1)

    assert isinstance(call.exception(), OutcomeUnknown)
    assert client.unresolved == ["a"]


@every_venue
async def test_a_gateway_that_stops_reading_is_dropped_though_the_send_buffer_is_full(stage):
    client, line = await stage.connected(journal=":memory:")
    line.writer.transport.pause_reading()
    for _ in range(100):
        sending = stage.spawn(client.send(raw("35=U1|58=" + "x" * 250_000)))
        await turns()
        if not sending.done():
            break

    await stage.skip(2 * patience(stage) + 8, step=2)

    with pytest.raises(NotSent):
        await sending
    await (await stage.accept()).expect("A")


@venues_with_streams
async def test_heartbeats_and_echoes_go_out_on_time_while_the_user_sits_on_one_trade(stage):
    client, line = await stage.connected()
    stream = stage.says.stream(client, consumer="slow")
    line.send(stage.item(1))
    await anext(stream)

    for round in range(3):
        line.send(*(stage.item(stage.last_item + 1) for _ in range(50)))
        await stage.skip(HEARTBEAT + 1, step=4)
        assert (await line.receive()).type == "0"
        line.send(f"35=1|112=X{round}")
        assert (await line.expect("0")).get(112) == f"X{round}"

    assert [stage.says.number(await anext(stream)) for _ in range(150)] == list(range(2, 152))


@every_venue
async def test_waiting_bytes_are_read_before_the_gateway_is_judged_silent(stage):
    client, line = await stage.connected()
    await stage.skip(patience(stage) + 3, step=3)
    await line.confirm()

    stage.stall(10 * HEARTBEAT)

    assert await line.drain() == []
    assert client.connected


@every_venue
async def test_a_stall_of_our_own_does_not_use_up_the_gateways_time_to_answer(stage):
    client, line = await stage.connected()

    stage.stall(10 * HEARTBEAT)
    await turns()

    await line.confirm()
    assert await line.drain() == []
    assert client.connected


@venues_with_requests
async def test_an_answer_that_came_during_a_stall_of_our_own_ends_the_call(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    line.send(stage.says.acceptance(request))
    stage.stall(TIMEOUT + 1)

    assert (await call).id == "a"


@on(XSTREAM)
async def test_the_interval_is_the_one_in_the_logon_reply(stage):
    """XS-2."""
    _, _, line, _ = await stage.dialled(heartbeat=60)
    line.send("35=A|98=0|108=10|1137=8")
    await stage.settle(line)

    await stage.skip(11)

    assert (await line.receive()).type == "0"


@every_venue
async def test_a_test_request_is_echoed_once_even_while_it_waits_behind_a_gap(stage):
    _, line = await stage.connected()
    missing, stage.next_out = stage.next_out, stage.next_out + 1

    line.send("35=1|112=X")

    assert {(await line.receive()).body for _ in range(2)} == {"112=X", f"7={missing}|16=0"}
    stage.gap_fill(line, missing, missing + 1)
    await stage.settle(line)
    assert [message.get(112) for message in stage.received].count("X") == 1
