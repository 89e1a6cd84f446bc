"""`cancel_all`, `halt` and `resume`, on both trading venues."""

import asyncio

import pytest

from member_sdk import InvalidRequest, JournalError, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import TIMEOUT, raw, trading_venues, turns, types

pytestmark = trading_venues


async def test_cancel_all_reports_what_it_could_not_cancel(stage):
    client, line = await stage.connected()
    requests = [(await stage.accepted(client, line, name, id=name))[1] for name in ("gone", "filled", "silent")]
    line.send(stage.says.report("150=0|39=0|17=9|11=THEIRS|38=5|44=9|14=0|797=Y", order_id="copy"))
    await line.drain()

    call = stage.spawn(client.cancel_all())
    cancels = [await line.expect("F") for _ in requests]
    line.send(stage.says.cancelled(cancels[0], order_id="gone"))
    line.send(stage.says.fill(requests[1], 100, 100, order_id="filled"), stage.says.cancel_reject(cancels[1], "Late"))
    assert "F" not in types(await line.drain())
    await stage.skip(TIMEOUT + 1, step=7)
    result = await call

    assert result.cancelled == ["gone"]
    assert {id: type(error) for id, error in result.failed.items()} == {"filled": Rejected, "silent": OutcomeUnknown}


async def test_cancel_all_can_keep_to_one_instrument(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)

    result = await client.cancel_all("AT0000743059")

    assert (result.cancelled, result.failed, await line.drain()) == ([], {}, [])


async def test_an_order_in_flight_is_cancelled_once_it_is_acknowledged(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="flying")
    calls = [stage.spawn(client.cancel_all()) for _ in range(2)]
    await turns()

    line.send(stage.says.acceptance(request))
    line.send(stage.says.cancelled(await line.expect("F")))

    assert [(await call).cancelled for call in calls] == [["flying"], ["flying"]]
    assert await line.drain() == []


@pytest.mark.parametrize("stop", ["cancel_all", "halt"])
async def test_an_order_that_still_waits_is_withdrawn(stage, stop):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    call = stage.call(client, id="waiting")
    await turns()

    assert (await getattr(client, stop)()).cancelled == ["waiting"]

    with pytest.raises(NotSent):
        await call
    stage.welcome(line, logon)
    assert await stage.settle(line) == []


@pytest.mark.parametrize("end", ["close", "kill"])
async def test_a_halt_holds_across_a_restart_until_resume(stage, end):
    client, line = await stage.connected()
    await client.halt()
    await getattr(stage, end)(client, line)

    client, line, _ = await stage.restarted()
    assert client.halted
    for call in (stage.call(client), client.send(raw("35=D|11=X"))):
        with pytest.raises(InvalidRequest, match="halted"):
            await call
    await client.resume()
    await stage.accepted(client, line)
    await getattr(stage, end)(client, line)

    assert not (await stage.restarted())[0].halted


async def test_a_halt_refuses_at_once_and_goes_on_if_its_call_is_cancelled(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)

    halting, replacing = stage.spawn(client.halt()), stage.spawn(order.replace(price=46))
    await asyncio.sleep(0)
    halting.cancel()

    with pytest.raises(InvalidRequest, match="halted"):
        await replacing
    line.send(stage.says.cancelled(await line.expect("F")))
    assert (await order.done()).status == "cancelled"


@pytest.mark.owner_only("an attached client's halt is not answered if it closes first")
async def test_what_a_halt_could_not_cancel_is_cancelled_after_the_restart(stage):
    client, line = await stage.connected()
    _, request = await stage.accepted(client, line, id="left")
    line, _ = await stage.redialled(line)
    halting = stage.spawn(client.halt())
    await turns()
    await stage.kill(client, line)
    assert isinstance((await halting).failed["left"], NotSent)

    _, _, sent = await stage.restarted(answer=lambda m: m.type == "H" and stage.says.status(m, request))

    assert types(sent) == ["F"]


async def test_an_order_that_appears_during_a_halt_is_cancelled(stage):
    client, line = await stage.connected()
    await client.halt()

    line.send(stage.says.report("150=0|39=0|17=9|11=LOST|38=5|44=9|14=0"))

    await line.expect("F")


async def test_during_a_halt_an_order_is_not_resent(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line)
    stage.spawn(client.halt())
    await turns()

    line.send(f"35=2|7={request.seq}|16=0")

    assert types(await stage.settle(line)) == ["4", "H"]


async def test_a_halt_that_cannot_be_journalled_says_so_and_still_refuses_orders(stage):
    client, _ = await stage.connected()
    stage.fail_commits()

    with pytest.raises(JournalError):
        await client.halt()

    with pytest.raises(InvalidRequest, match="halted"):
        await stage.call(client)


@pytest.mark.parametrize("stop", ["cancel_all", "halt"])
async def test_a_raw_order_that_still_waits_is_withdrawn_and_a_raw_cancel_is_not(stage, stop):
    client, line = await stage.connected()
    line, logon = await stage.redialled(line)
    order = stage.spawn(client.send(raw("35=D|11=X"), id="raw"))
    stage.spawn(client.send(raw("35=F|11=Y|41=Z")))
    await turns()

    result = await getattr(client, stop)()
    stage.welcome(line, logon)

    assert (types(await stage.settle(line)), result.cancelled) == (["F"], ["raw"])
    with pytest.raises(NotSent):
        await order


async def test_a_halt_tries_again_when_the_venue_refuses_a_cancel(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id="stuck")
    halting = stage.spawn(client.halt())
    line.send(stage.says.cancel_reject(await line.expect("F"), "Not during the auction"))
    line.send(stage.says.status(await line.expect("H"), request))
    assert isinstance((await halting).failed["stuck"], Rejected)

    await stage.skip(3)

    [cancel] = await line.drain()
    line.send(stage.says.cancelled(cancel))
    assert (await order.done()).status == "cancelled"


async def test_a_halt_goes_on_to_the_cancels_that_timed_out_behind_the_rate_limit(stage):
    client, line = await stage.connected(max_rate=3, timeout=2)
    for number in range(12):
        stage.stall(1)
        await stage.accepted(client, line, str(number))
    halting = stage.spawn(client.halt())

    async def venue():
        while message := await line.receive():
            if message.type == "F":
                line.send(stage.says.cancelled(message))
            elif message.type == "1":
                line.send(f"35=0|112={message[112]}")

    stage.spawn(venue())
    await stage.skip(9, step=0.1)

    assert NotSent in map(type, (await halting).failed.values())
    assert {order.status for order in client.orders.values()} == {"cancelled"}


def slow_commits(stage):
    """Each commit lasts until its future is given a result, as on a distant database."""
    commits = []

    def commit(write):
        write()
        commits.append(asyncio.get_running_loop().create_future())
        return commits[-1]

    stage.around_commit = commit
    return commits


async def test_a_halt_cancels_even_if_its_call_is_given_up_during_the_commit(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)
    commits = slow_commits(stage)
    halting = stage.spawn(client.halt())
    await turns()

    halting.cancel()
    stage.around_commit = None
    commits[0].set_result(None)
    await turns()

    assert types(await line.drain()) == ["F"]


@pytest.mark.owner_only("it holds up the owner's commit between two calls")
async def test_a_resume_that_is_still_being_written_does_not_undo_a_later_halt(stage):
    client, _ = await stage.connected()
    await client.halt()
    commits = slow_commits(stage)
    resuming, halting = stage.spawn(client.resume()), stage.spawn(client.halt())
    await turns()

    commits[0].set_result(None)
    await resuming
    halted = client.halted
    await turns()
    stage.around_commit = None
    commits[1].set_result(None)
    await halting

    assert (halted, client.halted) == (True, True)
