"""Ending a session in good order."""

from tests.faults.stage import every_venue, next_event, on, types, venues_with_requests
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM


@on(CEESEG, XSTREAM, OBOE)
async def test_close_sends_a_logout_and_waits_for_the_reply(stage):
    client, line = await stage.connected()
    closing = stage.spawn(client.close())

    assert (await line.receive()).type == "5"
    assert await line.drain() == []
    assert not closing.done()
    line.send("35=5")

    await closing
    assert await line.until_closed() == []


@on(PTGW)
async def test_ptgw_confirms_that_nothing_is_missing_before_it_logs_out(stage):
    """PTGW-12."""
    client, line = await stage.connected()
    missing, stage.next_out = stage.next_out, stage.next_out + 1
    closing = stage.spawn(client.close())

    await line.confirm()
    assert (await line.receive()).type == "2"
    line.send(stage.item(1), seq=missing, dup=True)
    assert (await line.receive()).type == "5"
    line.send("35=5|1409=4")

    await closing
    assert await stage.numbers(client) == [1]


@venues_with_requests
async def test_an_answer_that_comes_before_the_logout_reply_still_ends_its_call(stage):
    """OBOE-11."""
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    closing = stage.spawn(client.close())
    await line.expect("5")

    line.send(stage.says.acceptance(request), "35=5")

    await closing
    assert (await call).id == "a"


@on(CEESEG, OBOE)
async def test_a_resend_request_is_served_while_awaiting_the_logout_reply(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line)
    stage.spawn(client.close())
    await line.expect("5")

    line.send(f"35=2|7={request.seq}|16=0")

    assert (await line.receive()).body == request.body


@every_venue
async def test_the_gateways_logout_is_confirmed_told_and_followed_by_a_new_logon(stage):
    """CEE-13."""
    client, line = await stage.connected()

    line.send("35=5|58=Disconnected due to end of tradingday")

    assert types(await line.until_closed()) == ["5"]
    assert "end of tradingday" in (await next_event(client, "disconnected")).text
    _, sent = await stage.reconnected(line)
    assert sent == []
    assert client.connected


@every_venue
async def test_after_an_orderly_close_neither_side_has_a_gap(stage):
    client, line = await stage.connected()
    await stage.close(client, line)

    _, _, sent = await stage.restarted()

    assert sent == []
    assert [message.seq for message in stage.received] == list(range(1, len(stage.received) + 1))
