"""An id is sent once."""

import re
from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import IdConflict, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import MORNING, TIMEOUT, every_venue, on, raw, trading_venues, types, venues_with_requests
from tests.scripted import CEESEG, OBOE, XSTREAM


@venues_with_requests
async def test_calls_with_one_id_share_one_message_and_one_result(stage):
    client, line = await stage.connected()
    calls = [stage.call(client, id="a", price=price) for price in ("45.10", 45.1, Decimal("45.100"))]

    line.send(stage.says.acceptance(await line.expect(stage.says.request_type)))

    results = [await call for call in calls] + [await stage.call(client, id="a")]
    assert all(result is results[0] for result in results)
    assert await line.drain() == []


@venues_with_requests
@pytest.mark.parametrize("answered", [True, False], ids=["answered", "unanswered"])
async def test_after_a_crash_the_id_joins_the_first_request_and_other_terms_conflict(stage, answered):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    if answered:
        line.send(stage.says.acceptance(request))
        await call
    await stage.kill(client, line)

    client, line, sent = await stage.restarted()
    call = stage.call(client, id="a")
    with pytest.raises(IdConflict):
        await stage.call(client, id="a", price="45.11")
    line.send(stage.says.acceptance(request), resend=True)

    assert (await call).id == "a"
    assert request.type not in types(sent + await line.drain())


@venues_with_requests
async def test_joining_waits_for_a_fresh_timeout(stage):
    client, line = await stage.connected()
    first, request = await stage.sent(client, line, id="a")
    await stage.skip(TIMEOUT - 2)
    second = stage.call(client, id="a")

    for _ in range(2):
        await stage.settle(line)
        await stage.skip(TIMEOUT / 2 - 2)

    assert isinstance(first.exception(), OutcomeUnknown)
    assert not second.done()
    line.send(stage.says.acceptance(request))
    assert (await second).id == "a"


@venues_with_requests
@pytest.mark.parametrize("restart", [False, True], ids=["live", "after a crash"])
async def test_a_rejection_frees_the_id_and_a_repeat_of_it_does_not_hit_the_next_request(stage, restart):
    client, line = await stage.connected()
    call, first = await stage.sent(client, line, id="a")
    line.send(stage.says.rejection(first, "No"))
    with pytest.raises(Rejected):
        await call
    if restart:
        await stage.kill(client, line)
        client, line, _ = await stage.restarted()

    call, second = await stage.sent(client, line, id="a", quantity=50)
    line.send(stage.says.rejection(first, "No"), f"35=j|45={first.seq}|372={first.type}|380=0", resend=True)
    line.send(stage.says.acceptance(second))

    assert (await call).quantity == 50
    assert stage.says.wire_id(second) != stage.says.wire_id(first)


@on(CEESEG, XSTREAM, OBOE)
async def test_any_string_is_an_id_and_the_one_on_the_wire_is_ours(stage):
    """CEE-34, XS-41."""
    ids = ["a", "A", " a ", "x" * 500, "Börse 🙂", "a\x0135=F\n", "nul\x00", "'; DROP TABLE log; --", "0", "NONE"]
    client, line = await stage.connected()

    sent = [(await stage.accepted(client, line, number, id=id))[1] for number, id in enumerate(ids, 1)]
    await stage.close(client, line)
    client, line, _ = await stage.restarted()

    wire_ids = {stage.says.wire_id(request) for request in sent}
    assert len(wire_ids) == len(ids)
    assert all(re.fullmatch(r"[!-~]{1,20}", wire_id) for wire_id in wire_ids)
    assert [(await client.outcome(id)).id for id in ids] == list(stage.says.results(client)) == ids


@on(CEESEG, XSTREAM, OBOE)
async def test_wire_ids_differ_across_journals_even_at_the_same_instant(stage):
    """XS-11, OBOE-21."""
    stage.clock, wire_ids = lambda: MORNING, set()

    for _ in range(5):
        stage.next_out = 1
        client, line = await stage.connected(journal=":memory:")
        wire_ids.add(stage.says.wire_id((await stage.sent(client, line, id="a"))[1]))
        await stage.kill(client, line)

    assert len(wire_ids) == 5


@trading_venues
async def test_an_order_that_ended_on_an_earlier_day_is_a_conflict_and_one_that_lives_on_is_joined(stage):
    client, line = await stage.connected()
    _, ended = await stage.accepted(client, line, id="ended")
    await stage.accepted(client, line, "7002", id="lives", time_in_force="gtc")
    line.send(stage.says.fill(ended, 100, 100))
    await line.drain()
    assert (await stage.call(client, id="ended")).status == "filled"
    await stage.kill(client, line)

    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    client, line, _ = await stage.restarted()

    with pytest.raises(IdConflict, match="earlier day"):
        await stage.call(client, id="ended")
    assert (await stage.call(client, id="lives", time_in_force="gtc")).status == "new"
    assert await line.drain() == []


@venues_with_requests
async def test_outcome_never_sends(stage):
    client, line = await stage.connected()

    with pytest.raises(NotSent):
        await client.outcome("never used")

    assert await line.drain() == []


@trading_venues
async def test_a_replace_and_a_cancel_are_sent_once_too(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, id="a")
    for id, price in [("up", "46"), ("down", "44")]:
        call = stage.spawn(order.replace(price=price, id=id))
        line.send(stage.says.replaced(await line.expect("G")))
        await call
    stage.spawn(order.cancel(id="out"))
    cancel = await line.expect("F")
    await stage.kill(client, line)

    client, line, sent = await stage.restarted()
    order = client.orders["a"]
    await order.replace(price="46", id="up")
    for call in (order.replace(price="47", id="up"), order.cancel(id="up"), order.cancel(id="a")):
        with pytest.raises(IdConflict):
            await call
    cancelling = stage.spawn(order.cancel(id="out"))
    sent += await stage.settle(line)
    line.send(stage.says.cancelled(cancel))

    assert (await cancelling).status == "cancelled"
    assert order.price == 44
    assert set(types(sent)) <= {"H"}


@on(OBOE)
async def test_an_amendment_and_a_cancellation_are_sent_once_too(stage):
    client, line = await stage.connected()
    trade, _ = await stage.accepted(client, line, id="a")
    for change in (trade.amend(price="46", id="up"), trade.cancel(id="out")):
        call = stage.spawn(change)
        line.send(stage.says.acceptance(await line.expect("AE")))
        await call
    await stage.kill(client, line)

    client, line, sent = await stage.restarted()
    await client.trades["a"].amend(price="46", id="up")
    await client.trades["a"].cancel(id="out")
    with pytest.raises(IdConflict):
        await client.trades["a"].amend(price="47", id="up")

    assert sent + await line.drain() == []


@every_venue
async def test_a_raw_message_with_an_id_is_sent_once(stage):
    client, line = await stage.connected()
    await client.send(raw("35=U1|58=once"), id="a")
    await line.expect("U1")
    await stage.kill(client, line)

    client, line, sent = await stage.restarted()
    await client.send(raw("35=U1|58=once"), id="a")
    with pytest.raises(IdConflict):
        await client.send(raw("35=U1|58=twice"), id="a")

    assert sent + await line.drain() == []


@venues_with_requests
async def test_an_id_that_was_rejected_and_then_accepted_stays_taken_while_the_rejection_is_kept(stage):
    client, line = await stage.connected()
    call, first = await stage.sent(client, line, id="a")
    line.send(stage.says.rejection(first, "No"))
    with pytest.raises(Rejected) as kept:  # its traceback holds the first request
        await call
    client._state.journal.checkpoint()
    await stage.accepted(client, line, id="a")
    client._state.journal.checkpoint()

    again = stage.call(client, id="a")

    assert first.type not in types(await line.drain())
    assert (await again).id == (await client.outcome("a")).id == kept.value.id
