"""Risk limits, on both trading venues."""

import asyncio
from datetime import timedelta

import pytest
from pydantic import ValidationError

from member_sdk import InvalidRequest, Limits, NotSent, OboeConfig
from tests.faults.stage import MORNING, TIMEOUT, raw, trading_venues, turns, types

pytestmark = trading_venues


def breach(name, detail=""):
    return pytest.raises(InvalidRequest, match=rf"^limits\.{name}: .*{detail}")


async def replaced(stage, line, order, **changes):
    call = stage.spawn(order.replace(**changes))
    line.send(stage.says.replaced(await line.expect("G")))
    await call


@pytest.mark.parametrize(
    ("limits", "allowed", "refused"),
    [
        ({"max_quantity": 100}, {"quantity": 100}, {"quantity": 101}),
        ({"max_value": 4510}, {"price": "45.10"}, {"price": "45.12"}),
        ({"max_position": 200}, {"quantity": 100}, {"quantity": 201}),
        ({"price_collar": "0.1"}, {"price": "44"}, {"price": "44.02"}),
        ({"price_collar": "0.1"}, {"price": "36"}, {"price": "35.98"}),
    ],
)
async def test_a_limit_allows_its_edge_and_refuses_an_order_or_a_replace_past_it(stage, limits, allowed, refused):
    client, line = await stage.connected(limits=limits | {"reference_prices": {stage.says.instrument: 40}})
    order, _ = await stage.accepted(client, line, **allowed)

    with breach(min(limits)):
        await stage.call(client, id="again", **refused)
    with breach(min(limits)):
        await order.replace(**refused)

    assert await line.drain() == []
    await stage.sent(client, line, id="again", **allowed)


async def test_only_listed_instruments_are_traded_and_a_table_must_cover_them(stage):
    client, line = await stage.connected(limits={"instruments": ["AT0000743059"]})
    with breach("instruments", stage.says.instrument):
        await stage.call(client)
    await stage.close(client, line)

    client, line, _ = await stage.restarted(limits={"max_quantity": {"AT0000743059": 500}})
    with breach("max_quantity", "no entry"):
        await stage.call(client)
    await stage.close(client, line)

    client, line, _ = await stage.restarted(limits={"max_quantity": {stage.says.instrument: 50, "*": 500}})
    with breach("max_quantity", "limit of 50"):
        await stage.call(client)


async def test_what_cannot_be_valued_or_collared_is_refused(stage):
    client, line = await stage.connected(limits={"max_value": 5000})
    name = stage.says.instrument

    with breach("max_value", "needs a reference price"):
        await client.buy(name, 100)
    client.set_reference_price(name, 60)
    with breach("max_value", "worth 6000"):
        await client.buy(name, 100)
    with breach("max_value", "worth 6000"):
        await client.sell(name, 100, "0.01")
    await stage.close(client, line)

    client, line, _ = await stage.restarted(limits={"price_collar": 0.05})
    with breach("price_collar", "no limit price"):
        await client.buy(name, 100)


async def test_a_reference_price_holds_after_a_crash_and_ends_with_its_day(stage):
    limits = {"price_collar": "0.01"}
    client, line = await stage.connected(limits=limits)
    with breach("price_collar", "needs a reference price"):
        await stage.call(client)
    client.set_reference_price(stage.says.instrument, 45)
    await stage.sent(client, line)
    await stage.kill(client, line)

    client, line, _ = await stage.restarted(limits=limits)
    await stage.sent(client, line)

    stage.set_clock(MORNING + timedelta(days=1))
    with breach("price_collar", "needs a reference price"):
        await stage.call(client)


@pytest.mark.parametrize(
    "limits", [{"max_position": 300}, {"max_open_orders": 3}, {"max_orders_per_second": 3}], ids=min
)
async def test_concurrent_calls_cannot_share_the_same_room(stage, limits):
    client, line = await stage.connected(limits=limits)

    calls = [stage.call(client) for _ in range(10)]
    await turns()

    assert types(await line.drain()) == ["D"] * 3
    assert [min(limits) in str(call.exception()) for call in calls if call.done()] == [True] * 7


@pytest.mark.parametrize("end", [None, "close", "kill"])
async def test_the_position_counts_fills_working_orders_replaces_and_unresolved_orders(stage, end):
    limits = {"max_position": 400}
    client, line = await stage.connected(limits=limits)
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 40, 40))
    stage.spawn(order.replace(quantity=250))
    await line.expect("G")
    await stage.sent(client, line)
    if end:
        await getattr(stage, end)(client, line)
        client, line, _ = await stage.restarted(limits=limits)

    with breach("max_position", "401 long"):
        await stage.call(client, quantity=51)
    with breach("max_position", "401 short"):
        await client.sell(stage.says.instrument, 441, 50)
    await stage.sent(client, line, quantity=50)


async def test_room_comes_back_with_a_rejection_a_cancel_or_a_withdrawal(stage):
    client, line = await stage.connected(limits={"max_position": 100, "max_open_orders": 1})
    call, request = await stage.sent(client, line)
    line.send(stage.says.rejection(request, "No"))
    await asyncio.wait([call])
    assert call.exception()

    order, _ = await stage.accepted(client, line)
    call = stage.spawn(order.cancel())
    line.send(stage.says.cancelled(await line.expect("F")))
    await call

    line, logon = await stage.redialled(line)
    waiting = stage.call(client)
    await turns()
    with breach("max_open_orders"):
        await stage.call(client)
    waiting.cancel()
    await turns()
    stage.welcome(line, logon)
    await stage.settle(line)
    await stage.sent(client, line)


async def test_fills_that_we_never_saw_count_too(stage):
    limits = {"max_position": 100}
    client, line = await stage.connected(limits=limits)
    await stage.accepted(client, line)
    line.send(stage.says.report("150=4|39=4|17=C|14=60|151=0"))
    await line.drain()
    await stage.close(client, line)

    client, line, _ = await stage.restarted(limits=limits)

    with breach("max_position", "101 long"):
        await stage.call(client, quantity=41)


async def test_tighter_limits_never_block_a_reduction_a_cancel_or_the_repeat_of_an_id(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line, id="big")
    await stage.close(client, line)
    limits = {"max_quantity": 1, "max_position": 0, "max_orders_per_second": 0, "instruments": [], "price_collar": 0.01}
    client, line, _ = await stage.restarted(limits=limits)

    order = await stage.call(client, id="big")
    await replaced(stage, line, order, quantity=50)
    stage.spawn(order.cancel())

    await line.expect("F")


async def test_two_replaces_that_breach_a_limit_only_together_are_caught(stage):
    client, line = await stage.connected(limits={"max_value": 8000})
    order, _ = await stage.accepted(client, line, price=40)
    stage.spawn(order.replace(quantity=200))
    second = stage.spawn(order.replace(price=80))

    line.send(stage.says.replaced(await line.expect("G")))

    with breach("max_value", "16000"):
        await second


async def test_a_replace_that_undoes_a_reduction_needs_room_again(stage):
    client, line = await stage.connected(limits={"max_position": 100})
    order, _ = await stage.accepted(client, line)
    await replaced(stage, line, order, quantity=10)
    await stage.sent(client, line, quantity=90)

    with breach("max_position"):
        await order.replace(quantity=11)


async def test_a_waiting_replace_that_undoes_a_waiting_reduction_keeps_its_room(stage):
    client, line = await stage.connected(limits={"max_position": 100})
    order, request = await stage.accepted(client, line)
    line, logon = await stage.redialled(line)
    stage.spawn(order.replace(quantity=10))
    stage.spawn(order.replace(quantity=100))
    await turns()
    stage.welcome(line, logon)
    [first] = await stage.settle(line, answer=lambda m: m.type == "H" and stage.says.status(m, request))

    line.send(stage.says.replaced(first))
    assert (await line.expect("G"))[38] == "100"
    call = stage.call(client, quantity=90)

    assert await line.drain() == []
    with breach("max_position", "190 long"):
        await call


async def test_a_reduction_behind_another_replace_is_not_blocked(stage):
    client, line = await stage.connected(limits={"max_orders_per_second": 2})
    order, _ = await stage.accepted(client, line)
    stage.spawn(order.replace(price=46))
    second = stage.spawn(order.replace(quantity=50))

    line.send(stage.says.replaced(await line.expect("G")))

    assert not second.done()
    assert (await line.expect("G"))[38] == "50"


async def test_orders_per_second_counts_replaces_and_holds_across_a_crash(stage):
    limits = {"max_orders_per_second": 2}
    client, line = await stage.connected(limits=limits)
    order, _ = await stage.accepted(client, line)
    await replaced(stage, line, order, price=46)
    moment = stage.clock()
    await stage.kill(client, line)
    client, line, _ = await stage.restarted(limits=limits)

    stage.set_clock(moment)
    with breach("max_orders_per_second"):
        await stage.call(client)
    stage.stall(1)
    await stage.sent(client, line)


async def test_a_cancel_goes_ahead_of_orders_that_wait_for_the_rate_limit(stage):
    client, line = await stage.connected(max_rate=4)
    stage.stall(2)
    order, _ = await stage.accepted(client, line)
    calls = [stage.call(client) for _ in range(8)]
    for _ in range(3):
        await line.expect("D")

    stage.spawn(order.cancel())
    await stage.skip(1.1)

    await line.expect("F")
    assert not any(call.done() for call in calls)


async def test_a_raw_order_cannot_slip_past_the_limits(stage):
    client, line = await stage.connected(limits={"max_quantity": 1})

    with pytest.raises(InvalidRequest, match="limits: cannot be checked"):
        await client.send(raw("35=D|11=X|38=1000"))
    await client.send(raw("35=F|11=Y|41=X"))

    assert types(await line.drain()) == ["F"]


async def test_a_drop_copy_takes_no_room(stage):
    client, line = await stage.connected(limits={"max_position": 100, "max_open_orders": 1})
    line.send(stage.says.report("150=0|39=0|17=1|11=THEIRS|38=500|44=9|14=0|797=Y", order_id="1"))
    await line.drain()

    await stage.sent(client, line)


async def test_an_order_that_times_out_unsent_gives_its_room_back(stage):
    client, line = await stage.connected(limits={"max_open_orders": 1})
    await stage.redialled(line)
    call = stage.call(client)
    await stage.skip(TIMEOUT + 1, step=5)
    with pytest.raises(NotSent):
        await call

    call = stage.call(client)
    await turns()

    assert not call.done()


@pytest.mark.parametrize(
    ("limits", "problem"),
    [
        ({"max_quantity": -1}, "must not be negative"),
        ({"max_value": "lots"}, "not a finite number"),
        ({"price_collar": 5}, "is a fraction"),
        ({"max_open_orders": True}, "max_open_orders"),
        ({"instruments": "GP"}, "instruments"),
        ({"max_qty": 1}, "max_qty"),
    ],
)
async def test_a_wrong_limit_is_refused(stage, limits, problem):
    with pytest.raises(ValidationError, match=problem):
        stage.config(limits=limits)


async def test_limits_are_for_the_trading_venues_only(stage):
    assert stage.config(limits=Limits(max_quantity=5)).limits.max_quantity == {"*": 5}
    for limits in (Limits(max_quantity=5), {"max_quantity": 5}):
        with pytest.raises(ValidationError, match="does not take orders"):
            OboeConfig(limits=limits)
