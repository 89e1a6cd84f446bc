"""What the venue said last on an earlier day cannot be asked for again. Its loss must never be silent."""

from datetime import timedelta

from tests.faults.stage import MORNING, available, every_venue, on, trading_venues
from tests.scripted import XSTREAM


def next_morning(stage):
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out, stage.last_item = 1, 0


async def warnings(client):
    return [event.text for event in await available(client.events()) if event.kind == "unreconciled"]


@every_venue
async def test_a_day_whose_session_broke_off_is_reported_the_next_morning(stage):
    client, line = await stage.connected()
    await stage.kill(client, line)
    next_morning(stage)

    client, line, _ = await stage.restarted()
    await stage.reconnected(line)

    assert await warnings(client) == ["the session of 2026-03-10 broke off, so its last messages may be missing"]


@every_venue
async def test_a_day_that_ended_with_the_venues_logout_is_not(stage):
    client, line = await stage.connected()
    line.send("35=5|58=End of day")
    await line.until_closed()
    next_morning(stage)

    await stage.reconnected(line)

    assert await warnings(client) == []


@trading_venues
async def test_an_order_that_ends_with_fills_we_never_saw_is_reported(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id="mine")

    line.send(stage.says.report(f"150=4|39=4|17=C|11={request[11]}|14=40|151=0"))
    await order.done()

    assert await warnings(client) == ["order 'mine': the venue has filled 40, and its fills add up to 0"]


@on(XSTREAM)
async def test_filled_follows_the_venue_down_after_a_bust_was_lost_overnight(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id="mine", time_in_force="gtc")
    line.send(stage.says.fill(request, 60, 60))
    await line.drain()
    next_morning(stage)

    await stage.reconnected(line, answer=lambda query: stage.says.status(query, request))

    assert (order.filled, order.remaining, order.status, order.average_price) == (0, 100, "new", None)
    assert "order 'mine': the venue has filled 0, and its fills add up to 60" in await warnings(client)
