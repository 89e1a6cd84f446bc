"""A cancel lands."""

from datetime import timedelta

import pytest

from member_sdk import Rejected
from tests.faults.stage import MORNING, TIMEOUT, trading_venues, turns, types
from tests.scripted import CEESEG

pytestmark = trading_venues


def names(stage, change, request, order_id):
    """Whether a cancel or replace names the order as `request` left it (CEE-24, XS-13, XS-14)."""
    return change[41] == request[11] if stage.venue is CEESEG else (change[41], change[37]) == ("NONE", order_id)


async def test_replaces_go_one_at_a_time_each_on_top_of_the_last(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    calls = [stage.spawn(order.replace(price="46")), stage.spawn(order.replace(quantity=200))]
    await turns()

    [first] = await stage.settle(line)
    line.send(stage.says.replaced(first, order_id="7002"))
    [second] = await stage.settle(line)
    line.send(stage.says.replaced(second, order_id="7003"))

    assert [await call for call in calls] == [order, order]
    assert names(stage, first, request, "7001")
    assert names(stage, second, first, "7002")
    assert (second[44], second[38], order.price, order.quantity) == ("46", "200", 46, 200)


async def test_a_replace_after_a_refused_one_builds_on_the_terms_in_force(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    stage.spawn(order.replace(price="46"))
    stage.spawn(order.replace(quantity=200))

    line.send(stage.says.cancel_reject(await line.expect("G"), "Price out of range"))

    second = await line.expect("G")
    assert names(stage, second, request, "7001")
    assert (second[44], second[38]) == ("45.10", "200")


@pytest.mark.parametrize("first", ["replaced", "refused"])
@pytest.mark.parametrize("crash", [False, True], ids=["live", "after a crash"])
async def test_a_cancel_refused_for_an_outdated_reference_goes_again_with_the_current_one(stage, first, crash):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    stage.spawn(order.replace(price="46"))
    replace = await line.expect("G")
    stage.spawn(order.cancel(id="out"))
    cancel = await line.expect("F")
    if crash:
        await stage.kill(client, line)
        client, line, _ = await stage.restarted()

    answers = [stage.says.replaced(replace, order_id="7002"), stage.says.cancel_reject(cancel, "Unknown order")]
    for answer in answers if first == "replaced" else reversed(answers):
        line.send(answer)
        sent = await stage.settle(line)

    [again] = [message for message in sent if message.type != "H"]
    assert names(stage, again, replace, "7002")
    assert again[11] != cancel[11]
    line.send(stage.says.cancelled(again, order_id="7002"))
    assert (await client.outcome("out")).status == "cancelled"


async def test_a_cancel_refused_for_another_reason_is_not_sent_again(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    call = stage.spawn(order.cancel())

    line.send(stage.says.cancel_reject(await line.expect("F"), "Market closed"))

    with pytest.raises(Rejected, match="Market closed"):
        await call
    assert "F" not in types(await stage.settle(line))


async def test_a_cancel_that_loses_to_a_fill_is_rejected(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    call = stage.spawn(order.cancel())
    cancel = await line.expect("F")

    line.send(stage.says.fill(request, 100, 100), stage.says.cancel_reject(cancel, "Too late"))

    with pytest.raises(Rejected, match="Too late"):
        await call
    assert order.status == "filled"


async def test_a_cancel_behind_a_replace_that_is_never_answered_still_ends_in_a_cancelled_order(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    stage.spawn(order.replace(price="46"))
    replace = await line.expect("G")
    stage.spawn(order.cancel(id="out"))
    line.send(stage.says.cancel_reject(await line.expect("F"), "Replace pending"))
    await line.drain()

    def venue(message):
        if message.type == "F":
            return stage.says.cancelled(message)
        return stage.says.unknown(message) if message.get(11) == replace[11] else stage.says.status(message, request)

    await stage.skip(TIMEOUT + 1, step=3)
    await stage.settle(line, answer=venue)

    assert order.status == "cancelled"


async def test_an_unanswered_cancel_is_made_anew_on_the_next_day(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, time_in_force="gtc")
    stage.spawn(order.cancel(id="out"))
    await line.expect("F")

    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    line, [again] = await stage.reconnected(line, answer=lambda m: m.type == "H" and stage.says.status(m, request))

    assert (again.type, again.get(43)) == ("F", None)
    line.send(stage.says.cancelled(again))
    assert (await client.outcome("out")).status == "cancelled"


@pytest.mark.parametrize("state", ["39=4|14=0|151=0", "39=0|14=0|151=100"], ids=["it had worked", "it had not"])
async def test_yesterdays_cancel_that_is_refused_today_ends_as_the_orders_status_says(stage, state):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, time_in_force="gtc")
    call = stage.spawn(order.cancel())
    await line.expect("F")
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    line, sent = await stage.reconnected(line)

    line.send(*(stage.says.cancel_reject(message, "Not now") for message in sent if message.type == "F"))
    line.send(*(stage.says.status(message, request, state=state) for message in sent if message.type == "H"))
    await stage.settle(line, answer=lambda query: stage.says.status(query, request, state=state))

    if state.startswith("39=4"):
        assert (await call).status == "cancelled"
    else:
        with pytest.raises(Rejected, match="Not now"):
            await call
