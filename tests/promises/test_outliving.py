"""A request outlives the connection."""

import pytest

from member_sdk import NotSent
from tests.faults.stage import on, turns, types, venues_with_requests
from tests.scripted import CEESEG, OBOE, OBOE_42


@venues_with_requests
async def test_a_call_waits_through_a_reconnect_for_an_answer_that_was_lost(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    lost, stage.next_out = stage.next_out, stage.next_out + 1

    line, logon = await stage.redialled(line)
    stage.welcome(line, logon)
    await line.expect("2")
    line.send(stage.says.acceptance(request), seq=lost, dup=True)

    assert (await call).id == "a"
    assert request.type not in types(await stage.settle(line))


@on(CEESEG, OBOE, OBOE_42)
async def test_a_call_waits_through_a_resend_that_is_itself_cut(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    for _ in range(2):
        line, logon = await stage.redialled(line)
        stage.welcome(line, logon)
        line.send(f"35=2|7={request.seq}|16=0")
        again = await line.expect(request.type)
        assert (again.seq, again.body, again[122]) == (request.seq, request.body, request[52])
    line.send(stage.says.acceptance(request))

    assert (await call).id == "a"


@venues_with_requests
async def test_calls_made_while_the_line_is_down_go_out_in_order_once_it_is_back(stage):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    calls = [stage.call(client, quantity=quantity) for quantity in (1, 2, 3)]
    await turns()

    stage.welcome(line, logon)

    requests = [message for message in await stage.settle(line) if message.type != "H"]
    assert [(r.get(38) or r[32], r.get(43)) for r in requests] == [("1", None), ("2", None), ("3", None)]
    line.send(*(stage.says.acceptance(request, request.seq) for request in reversed(requests)))
    assert [(await call).quantity for call in calls] == [1, 2, 3]


@on(CEESEG)
async def test_orders_that_waited_for_the_line_bring_no_status_requests(stage):
    """Each would use up as much of the throttle again, just when the queue is longest."""
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    for _ in range(3):
        stage.call(client)

    stage.welcome(line, logon)

    assert types(await stage.settle(line)) == ["D"] * 3


@venues_with_requests
async def test_cancelling_the_task_withdraws_nothing_that_was_sent(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    call.cancel()
    await turns()

    assert await line.drain() == []
    assert client.unresolved == ["a"]
    line.send(stage.says.acceptance(request))
    assert (await client.outcome("a")).id == "a"


@venues_with_requests
async def test_cancelling_the_task_withdraws_a_request_that_was_still_waiting(stage):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    call = stage.call(client, id="a")
    await turns()

    call.cancel()
    stage.welcome(line, logon)

    assert await stage.settle(line) == []
    with pytest.raises(NotSent):
        await client.outcome("a")


@venues_with_requests
async def test_cancelling_one_of_two_calls_with_an_id_leaves_the_other_its_request(stage):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    first, second = stage.call(client, id="a"), stage.call(client, id="a")
    await turns()

    first.cancel()
    stage.welcome(line, logon)

    request, *_ = await stage.settle(line)
    line.send(stage.says.acceptance(request))
    assert (await second).id == "a"
