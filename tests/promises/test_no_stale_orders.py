"""What is resent, what is gap-filled, and when an order that was written may be called NotSent."""

from datetime import timedelta

import pytest

from member_sdk import NotSent, OutcomeUnknown
from tests.faults.stage import TIMEOUT, on, raw, trading_venues, types
from tests.scripted import CEESEG, OBOE, OBOE_42, PTGW, XSTREAM


async def asked_for(stage, line, message, **options):
    """What the client sends when it is asked for this one message."""
    await stage.settle(line)
    line.send(f"35=2|7={message.seq}|16={message.seq}")
    return await stage.settle(line, **options)


async def changing(stage, line, change, msg_type):
    return stage.spawn(change), await line.expect(msg_type)


@trading_venues
async def test_an_order_or_replace_that_is_answered_is_gap_filled(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    call, replace = await changing(stage, line, order.replace(price="46"), "G")
    line.send(stage.says.replaced(replace))
    await call

    assert types(await asked_for(stage, line, request)) == types(await asked_for(stage, line, replace)) == ["4"]


@on(CEESEG)
async def test_an_answer_in_the_same_read_as_the_resend_request_counts(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line)

    line.send(stage.says.acceptance(request), f"35=2|7={request.seq}|16={request.seq}")

    assert types(await stage.settle(line)) == ["4"]


@on(CEESEG)
async def test_a_young_order_and_replace_are_resent(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    _, replace = await changing(stage, line, order.replace(price="46"), "G")
    _, request = await stage.sent(client, line)
    await stage.skip(TIMEOUT - 3, step=3)

    for message in (replace, request):
        assert [(m.type, m.body) for m in await asked_for(stage, line, message)] == [(message.type, message.body)]


@trading_venues
async def test_an_order_past_its_timeout_is_gap_filled_and_not_sent_once_the_venue_does_not_know_it(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    line, logon = await stage.redialled(line)
    await stage.skip(TIMEOUT + 1, step=3)
    assert isinstance(call.exception(), OutcomeUnknown)

    line, logon = await stage.redialled(line)
    stage.welcome(line, logon)
    line.send(f"35=2|7={request.seq}|16=0")

    gap_fill, query = await stage.settle(line)
    assert (gap_fill.type, gap_fill.seq, query.type, query[11]) == ("4", request.seq, "H", request[11])
    assert client.unresolved == ["a"]
    line.send(stage.says.unknown(query))
    with pytest.raises(NotSent):
        await client.outcome("a")
    assert (await stage.accepted(client, line, id="a"))[1][11] != request[11]


@trading_venues
async def test_a_replace_past_its_timeout_is_gap_filled_and_the_order_keeps_its_terms(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    _, replace = await changing(stage, line, order.replace(price="46", id="up"), "G")
    await stage.skip(TIMEOUT + 1, step=3)

    def venue(query):
        if query.type != "H":
            return None
        return stage.says.unknown(query) if query.get(11) == replace[11] else stage.says.status(query, request)

    await stage.settle(line, answer=venue)
    assert types(await asked_for(stage, line, replace, answer=venue)) == ["4"]
    with pytest.raises(NotSent):
        await client.outcome("up")
    assert (order.status, str(order.price)) == ("new", "45.10")


@on(CEESEG)
async def test_the_age_of_an_order_survives_a_crash_and_joining_it_does_not_make_it_young(stage):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    await stage.kill(client, line)
    stage.stall(TIMEOUT + 1)

    client, line, _ = await stage.restarted()
    stage.call(client, id="a")

    assert "D" not in types(await asked_for(stage, line, request))


@on(CEESEG)
async def test_a_wall_clock_that_steps_back_does_not_make_an_order_young(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)
    stage.set_clock(stage.clock() - timedelta(minutes=10))
    await stage.skip(TIMEOUT + 1, step=3)
    assert isinstance(call.exception(), OutcomeUnknown)

    assert "D" not in types(await asked_for(stage, line, request))


@on(XSTREAM)
async def test_where_poss_dup_promises_nothing_even_a_young_order_gets_a_gap_fill_and_a_status_request(stage):
    """XS-12."""
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    gap_fill, query = await asked_for(stage, line, request)

    assert (gap_fill.type, query.type, query[11]) == ("4", "H", request[11])
    line.send(stage.says.status(query, request))
    assert (await call).order_id == "7001"


@trading_venues
async def test_unknown_to_the_venue_is_not_enough_for_not_sent_without_a_gap_fill(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    line, _ = await stage.reconnected(line, answer=stage.says.unknown)
    await stage.skip(TIMEOUT + 1, step=3)

    assert isinstance(call.exception(), OutcomeUnknown)
    line.send(stage.says.acceptance(request))
    assert (await client.outcome("a")).status == "new"


@trading_venues
@pytest.mark.parametrize(
    "answer",
    [None, "35=j|45={}|372=H|380=4|58=Application not available", "35=3|45={}|372=H|373=99|58=Busy"],
    ids=["silence", "BusinessMessageReject", "Reject"],
)
async def test_a_gap_fill_is_not_enough_for_not_sent_without_the_venues_word(stage, answer):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    await stage.skip(TIMEOUT + 1, step=3)

    await asked_for(stage, line, request, answer=lambda m: answer and m.type == "H" and answer.format(m.seq))
    outcome = stage.spawn(client.outcome("a"))
    await stage.skip(TIMEOUT + 1, step=3)

    assert isinstance(outcome.exception(), OutcomeUnknown)


@trading_venues
async def test_a_cancel_is_resent_however_old(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    _, cancel = await changing(stage, line, order.cancel(id="out"), "F")
    await stage.skip(TIMEOUT + 1, step=3)
    await stage.settle(line, answer=lambda query: stage.says.status(query, request))

    [again] = await asked_for(stage, line, cancel)

    assert (again.type, again.body, again[43]) == ("F", cancel.body, "Y")
    line.send(stage.says.cancelled(cancel))
    assert (await client.outcome("out")).status == "cancelled"


@on(OBOE, OBOE_42)
async def test_every_report_is_resent_however_old_and_even_if_answered(stage):
    """OBOE-12, OBOE-13."""
    client, line = await stage.connected()
    _, answered = await stage.accepted(client, line)
    await line.drain()
    await line.drain()
    _, unanswered = await stage.sent(client, line)
    stage.set_clock(stage.clock() + timedelta(hours=5))

    line.send(f"35=2|7={answered.seq}|16={unanswered.seq}")

    replay = await stage.settle(line)
    assert [m.body for m in replay] == [answered.body, f"123=Y|36={unanswered.seq}", unanswered.body]
    assert [(m[43], m.get(97)) for m in replay] == [("Y", None)] * 3


@on(CEESEG)
async def test_a_quote_is_gap_filled(stage):
    client, line = await stage.connected()
    await client.send(raw("35=S|117=Q1|48=AT0000652011|22=4|132=45|133=46|134=1|135=1|15=EUR|528=D|100=XVIE"))

    assert types(await asked_for(stage, line, await line.expect("S"))) == ["4"]


@trading_venues
async def test_an_unanswered_status_request_is_gap_filled_and_asked_anew(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    call, query = await changing(stage, line, order.refresh(), "H")

    gap_fill, again = await asked_for(stage, line, query)

    assert (gap_fill.type, again.type, again.get(43)) == ("4", "H", None)
    assert again[790] != query[790]
    line.send(stage.says.status(again, request))
    await call


@on(PTGW)
async def test_an_unanswered_retransmission_request_is_gap_filled_and_asked_anew(stage):
    client, line = await stage.connected()
    line.send(stage.item(1), stage.item(3))
    query = await line.expect("BW")

    gap_fill, again = await asked_for(stage, line, query)

    assert (gap_fill.type, again.type, again.get(43), again[1182], again[1183]) == ("4", "BW", None, "2", "2")
    line.send(stage.item(2).replace("|1350=1", "|1352=Y"))
    await line.drain()
    assert await stage.numbers(client) == [1, 3, 2]
