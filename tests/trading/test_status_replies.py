"""A status request that fails proves nothing, and an old answer takes nothing back."""

from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import MORNING, TIMEOUT, available, on, trading_venues, types
from tests.scripted import XSTREAM


def refusal(stage, query, fields, order_id="NONE"):
    """`{}` in `fields` stands for the ids that the query asks to have echoed."""
    ids = f"790={query[790]}|11={query.get(11) or 'NONE'}"
    return stage.says.report(f"39=8|14=0|151=0|{fields.format(ids, cl_ord_id=query.get(11))}", order_id=order_id)


async def wait(stage, line, seconds):
    """Let time pass on a healthy line. Returns what the client sends meanwhile."""
    sent = []
    for _ in range(seconds // 5):
        await stage.skip(5, step=5)
        sent += await line.drain()
    return sent


async def next_morning(stage, line, answer):
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    return await stage.reconnected(line, answer=answer)


@trading_venues
@pytest.mark.parametrize("order_id", ["NONE", "0", "7001"])
@pytest.mark.parametrize(
    "fields", ["150=8|17=R|{}|103=99", "150=I|17=0|{}|103=099", "150=I|17=0|{}", "150=8|17=0|11={cl_ord_id}|103=99"]
)
async def test_a_failed_question_neither_rejects_an_order_nor_frees_its_id(stage, fields, order_id):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")

    line, _ = await stage.reconnected(line, answer=lambda query: refusal(stage, query, fields, order_id))
    again = stage.call(client, id="a")
    query, *_ = await wait(stage, line, TIMEOUT + 5)

    assert [type(each.exception()) for each in (call, again)] == [OutcomeUnknown] * 2
    assert types(stage.received).count("D") == 1
    line.send(stage.says.status(query, request))
    assert (await client.outcome("a")).status == "new"


@trading_venues
@pytest.mark.parametrize(
    ("fields", "is_unknown"),
    [("103=05", True), ("103=99|58=Order not found", True), ("58=Unknown order book", False), ("6=0", False)],
)
async def test_a_gap_filled_order_is_not_sent_only_if_the_venue_says_that_it_does_not_know_it(
    stage, fields, is_unknown
):
    client, line = await stage.connected()
    _, request = await stage.sent(client, line, id="a")
    await wait(stage, line, TIMEOUT + 5)

    line.send(f"35=2|7={request.seq}|16=0")
    await stage.settle(line, answer=lambda m: m.type == "H" and refusal(stage, m, f"150=I|17=0|{{}}|{fields}"))

    assert client.unresolved == ([] if is_unknown else ["a"])
    if is_unknown:
        with pytest.raises(NotSent):
            await client.outcome("a")


@trading_venues
async def test_a_rejection_that_comes_after_we_have_asked_still_rejects_the_order(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)
    line, [_] = await stage.reconnected(line)

    line.send(stage.says.rejection(request, "No").replace("103=99", "103=099"))

    with pytest.raises(Rejected) as raised:
        await call
    assert raised.value.reason == "99"


@trading_venues
@pytest.mark.parametrize("fields", ["150=8|17=0|{}|58=User does not have permission", "150=I|17=0|{}"])
async def test_an_overnight_order_stays_open_when_its_status_cannot_be_had(stage, fields):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, time_in_force="gtc")

    line, _ = await next_morning(stage, line, lambda query: refusal(stage, query, fields))
    stage.spawn(client.halt())

    assert order.status == "new"
    await line.expect("F")


@trading_venues
@pytest.mark.parametrize("failure", ["refused", "rejected"])
async def test_a_failed_question_is_asked_again_a_few_times_and_slowly(stage, failure):
    client, line = await stage.connected()
    await stage.accepted(client, line)
    times = []

    def fail(query):
        times.append(stage.clock())
        if failure == "rejected":
            return f"35=j|45={query.seq}|372=H|380=4"
        return refusal(stage, query, "150=I|17=0|{}|103=99")

    line, _ = await stage.reconnected(line, answer=fail)
    for _ in range(80):
        for query in await wait(stage, line, 10):
            line.send(fail(query))

    assert len(times) == 5
    assert times[-1] - times[0] > timedelta(minutes=5)
    events = [event.text for event in await available(client.events(after=0)) if event.kind == "unreconciled"]
    assert ["gave up" in text for text in events] == [False, True]


@trading_venues
async def test_a_failed_question_has_all_its_tries_again_after_a_logon(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)

    def fail(query):
        return f"35=j|45={query.seq}|372=H|380=4"

    for _ in range(6):
        line, _ = await stage.reconnected(line, answer=fail)

    assert [query.type for query in await wait(stage, line, 10)] == ["H"]
    assert not any("gave up" in event.text for event in await available(client.events(after=0)))


@trading_venues
async def test_an_unanswered_question_is_asked_again_until_it_is_answered(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line, [_] = await stage.reconnected(line)

    [query] = await wait(stage, line, TIMEOUT + 15)
    line.send(stage.says.status(query, request, state="39=4|14=0|151=0"))

    assert (await wait(stage, line, 100), order.status) == ([], "cancelled")


@on(XSTREAM)
async def test_the_status_of_an_ended_order_answers_without_its_optional_ids(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    refreshing, finding = stage.spawn(order.refresh()), stage.spawn(client.find_order("GP", "55"))
    await line.expect("H"), await line.expect("H")

    line.send(stage.says.report("150=I|39=4|17=0|14=0|151=0"))
    line.send(*[stage.says.report("150=I|39=4|17=0|14=30|151=0", order_id="55")] * 2)
    await line.drain()

    assert ((await refreshing).status, (await finding).status, (await finding).filled) == ("cancelled", "cancelled", 30)


@trading_venues
async def test_a_status_that_predates_a_bust_does_not_bring_its_fill_back(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 100, 100))
    line.send(stage.says.report("150=H|39=0|17=B|880=M100|14=0|151=100", time="20260310-08:59:30"))

    line.send(stage.says.status({790: "Q"}, request, state="39=2|14=100|151=0"))
    await line.drain()

    assert (order.status, order.filled, client.positions) == ("new", 0, {})


@trading_venues
async def test_reports_that_predate_a_replace_do_not_bring_the_old_terms_back(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    replaces = []
    for price in (46, 47):
        call = stage.spawn(order.replace(price=price))
        replaces.append(await line.expect("G"))
        line.send(stage.says.replaced(replaces[-1]))
        await call

    line.send(stage.says.status({790: "Q"}, request), stage.says.replaced(replaces[0]).replace("17=G", "17=AGAIN"))
    await line.drain()

    assert order.price == 47


@on(XSTREAM)
async def test_the_status_of_a_superseded_order_id_says_nothing_of_the_order(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, "100")
    call = stage.spawn(order.replace(price=46))
    line.send(stage.says.replaced(await line.expect("G"), order_id="101"))
    await call

    line.send(stage.says.report("150=I|39=4|17=0|14=0|151=0", order_id="100"))
    await line.drain()

    assert (order.status, order.order_id) == ("new", "101")


@on(XSTREAM)
async def test_a_status_confirms_a_replace_without_its_price(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    call = stage.spawn(order.replace(price=46))
    await line.expect("G")

    await stage.reconnected(line, answer=lambda q: stage.says.report(f"150=I|39=0|17=0|790={q[790]}|38=100|14=0"))

    assert (await call).price == 46


@trading_venues
@pytest.mark.parametrize("status", ["39=1", "39=01"])
async def test_a_fill_that_overtakes_a_larger_quantity_does_not_end_the_order(stage, status):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)

    line.send(stage.says.report(f"150=F|{status}|17=E|11={request[11]}|31=45|32=100|14=100|151=50"))
    await line.drain()

    assert (order.status, order.quantity, order.remaining) == ("partially_filled", 150, 50)


@trading_venues
async def test_a_fill_before_its_acknowledgement_counts_once(stage):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line)

    line.send(stage.says.fill(request, 40, 40), stage.says.acceptance(request), stage.says.fill(request, 40, 40))
    await line.drain()

    assert ((await call).status, (await call).filled, list(client.positions.values())) == ("partially_filled", 40, [40])


@trading_venues
async def test_a_cancel_reject_may_give_the_orders_cl_ord_id_and_pad_its_codes(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    call = stage.spawn(order.cancel())
    await line.expect("F")

    line.send(f"35=9|11={request[11]}|37=NONE|39=8|434=01|102=01")

    with pytest.raises(Rejected) as raised:
        await call
    assert raised.value.reason == "1"


async def forgotten(stage, answer, **config):
    """An order with 40 of 100 filled, whose cancel the venue has refused."""
    client, line = await stage.connected(**config)
    order, request = await stage.accepted(client, line, id="a")
    line.send(stage.says.fill(request, 40, 40))
    call = stage.spawn(order.cancel())
    line.send(stage.says.cancel_reject(await line.expect("F"), "No").replace("102=99", "102=1"))
    await stage.settle(line, answer=lambda query: answer(query, request))
    assert isinstance(call.exception(), Rejected)
    return client, line, request


@trading_venues
@pytest.mark.parametrize("is_answered", [True, False])
@pytest.mark.parametrize("restart", [None, "kill", "close"])
async def test_resolve_ends_an_order_that_the_venue_no_longer_knows(stage, is_answered, restart):
    limits = {"max_position": 100}
    client, line, _ = await forgotten(stage, lambda query, _: is_answered and stage.says.unknown(query), limits=limits)
    if restart:
        await getattr(stage, restart)(client, line)
        client, line, _ = await stage.restarted(limits=limits)
    with pytest.raises(InvalidRequest, match="max_position"):
        await stage.call(client, quantity=60)

    await client.resolve("a", accepted=False)

    assert (client.orders["a"].status, client.orders["a"].filled) == ("cancelled", 40)
    await stage.accepted(client, line, "7002", quantity=60)


@trading_venues
async def test_a_resolved_order_comes_back_if_it_trades(stage):
    client, line, request = await forgotten(stage, lambda query, _: stage.says.unknown(query))
    await client.resolve("a", accepted=False)

    line.send(stage.says.fill(request, 10, 50))
    await line.drain()

    assert (client.orders["a"].status, client.orders["a"].average_price) == ("partially_filled", Decimal("45.1"))


@trading_venues
async def test_resolve_does_not_end_an_order_that_the_venue_has_confirmed(stage):
    client, _, _ = await forgotten(stage, lambda *asked: stage.says.status(*asked, state="39=1|14=40|151=60"))

    with pytest.raises(InvalidRequest, match="latest report says that the order is partially_filled"):
        await client.resolve("a", accepted=False)


@trading_venues
async def test_a_replace_that_turns_up_after_it_was_resolved_is_in_force(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    stage.spawn(order.replace(price=46, id="r"))
    replace = await line.expect("G")
    await client.resolve("r", accepted=False)

    line.send(stage.says.replaced(replace))
    await line.drain()
    stage.spawn(order.cancel())

    assert order.price == 46
    assert (await line.expect("F"))[41] in (replace[11], "NONE")


@trading_venues
async def test_a_rejection_with_no_order_id_of_an_acknowledged_order_brings_a_status_request(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)

    line.send(stage.says.rejection(request, "Price out of range"))

    assert (types(await wait(stage, line, 5)), order.status) == (["H"], "new")


@trading_venues
@pytest.mark.parametrize("is_sent_again", [False, True])
async def test_an_order_that_turns_up_after_it_was_resolved_raises_an_event(stage, is_sent_again):
    client, line = await stage.connected()
    call, request = await stage.sent(client, line, id="a")
    await client.resolve("a", accepted=False)
    with pytest.raises(NotSent):
        await call
    if is_sent_again:
        await stage.accepted(client, line, "7002", id="a")

    line.send(stage.says.acceptance(request), stage.says.fill(request, 40, 40))
    await line.drain()

    [text] = [event.text for event in await available(client.events()) if event.kind == "unreconciled"]
    assert text == f"the venue has order 'a' after all; it is now 'venue:{stage.says.instrument}:7001'"
