"""`max_rate`."""

from datetime import datetime

from member_sdk import NotSent
from tests.faults.stage import TIMEOUT, every_venue, on, raw, trading_venues, turns
from tests.scripted import CEESEG, OBOE

RATE = 10


def busiest_second(messages):
    times = [datetime.fromisoformat(message[52].replace("-", "T") + "Z") for message in messages]
    return max(sum(0 <= (later - time).total_seconds() < 1 for later in times) for time in times)


@every_venue
async def test_no_second_holds_more_messages_than_the_rate_and_their_order_is_kept(stage):
    client, line = await stage.connected(max_rate=RATE)

    calls = [stage.spawn(client.send(raw(f"35=U1|58={number}"))) for number in range(35)]
    await stage.skip(5, step=0.1)

    assert all(call.done() for call in calls)
    assert [int((await line.expect("U1"))[58]) for _ in calls] == list(range(35))
    assert busiest_second(stage.received) <= RATE


@on(CEESEG, OBOE)
async def test_a_replay_keeps_to_the_rate(stage):
    client, line = await stage.connected(max_rate=RATE)
    calls = [stage.call(client) for _ in range(25)]
    await stage.skip(4, step=0.1)
    requests = [await line.expect(stage.says.request_type) for _ in calls]

    line.send(f"35=2|7={requests[0].seq}|16=0")
    await stage.skip(4, step=0.1)

    replay = [message for message in await line.drain() if message.get(43) == "Y"]
    assert [m.body for m in replay if m.type != "4"] == [request.body for request in requests]
    assert busiest_second(replay) <= RATE


@on(CEESEG, OBOE)
async def test_a_request_that_times_out_behind_the_rate_is_not_sent(stage):
    client, line = await stage.connected(max_rate=4)
    calls = [stage.call(client) for _ in range(100)]

    await stage.skip(TIMEOUT + 3, step=0.25)

    unsent = [call for call in calls if isinstance(call.exception(), NotSent)]
    arrived = [message for message in await line.drain() if message.type == stage.says.request_type]
    assert len(arrived) == 100 - len(unsent) < 100
    assert "max_rate" in str(unsent[0].exception())


@trading_venues
async def test_a_cancel_and_an_echo_do_not_queue_behind_new_orders(stage):
    client, line = await stage.connected(max_rate=RATE)
    order, _ = await stage.accepted(client, line)
    for _ in range(100):
        stage.call(client)
    await turns()

    stage.spawn(order.cancel())
    sent = await line.drain()
    await stage.skip(1.5, step=0.1)

    assert "F" in [message.type for message in sent + await line.drain()]


@on(OBOE)
async def test_a_replay_that_close_broke_off_leaves_the_next_connect_alone(stage):
    client, line = await stage.connected(max_rate=RATE)
    calls = [stage.call(client) for _ in range(25)]
    await stage.skip(4, step=0.1)
    requests = [await line.expect(stage.says.request_type) for _ in calls]
    line.send(f"35=2|7={requests[0].seq}|16=0")
    await line.drain()
    line.cut()
    await client.close()

    connecting = stage.spawn(client.connect())
    line = await stage.accept()
    await line.logon()
    await connecting
    await stage.skip(2, step=0.1)
    await line.drain()

    last = stage.received[-1].seq
    assert (await stage.redialled(line))[1].seq == last + 1
