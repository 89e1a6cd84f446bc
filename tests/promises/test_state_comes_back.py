"""After a restart the state is rebuilt and reconciled, and nothing carries by number across a reset."""

from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import NotSent, OutcomeUnknown
from tests.faults.stage import MORNING, TIMEOUT, available, on, trading_venues, types, venues_with_requests
from tests.scripted import OBOE, OBOE_42, PTGW

either_ending = pytest.mark.parametrize("ending", ["kill", "close"])


def next_day(stage):
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1


@trading_venues
@either_ending
async def test_orders_fills_and_positions_are_rebuilt(stage, ending):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line, id="working")
    call = stage.spawn(order.replace(price="46", quantity=150))
    replace = await line.expect("G")
    line.send(stage.says.replaced(replace), stage.says.fill(replace, 40, 40, "45.5"))
    await call
    _, done = await stage.accepted(client, line, "7002", id="done")
    line.send(stage.says.fill(done, 100, 100, order_id="7002"))
    await line.drain()
    fills = await stage.items(client)
    await getattr(stage, ending)(client, line)

    client, line, [query] = await stage.restarted()

    assert [(o.id, o.order_id, o.status, o.price, o.remaining, o.average_price) for o in client.orders.values()] == [
        ("working", "7001", "partially_filled", 46, 110, Decimal("45.5")),
        ("done", "7002", "filled", Decimal("45.10"), 0, Decimal("45.10")),
    ]
    assert await stage.items(client) == fills
    assert client.positions == {stage.says.instrument: 140}
    assert (query.type, query[37]) == ("H", "7001")


@trading_venues
async def test_connect_returns_only_once_the_venue_has_said_what_became_of_the_open_orders(stage):
    """CEE-28, XS-30."""
    client, line = await stage.connected()
    _, request = await stage.accepted(client, line, id="a")
    await stage.kill(client, line)

    client, connecting, line, logon = await stage.dialled()
    stage.welcome(line, logon)
    [query] = await stage.settle(line)
    assert not connecting.done()
    line.send(stage.says.status(query, request, state="39=4|14=0|151=0"))

    await connecting
    assert client.orders["a"].status == "cancelled"


@trading_venues
async def test_fills_that_never_came_show_in_filled_and_leave_the_average_price_unknown(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    line.send(stage.says.fill(request, 10, 10))
    await line.drain()

    next_day(stage)
    await stage.reconnected(line, answer=lambda query: stage.says.status(query, request, state="39=1|14=60|151=40"))

    assert (order.filled, order.remaining, order.average_price) == (60, 40, None)
    assert any(order.id in event.text for event in await available(client.events()) if event.kind == "unreconciled")


@on(OBOE, OBOE_42)
@either_ending
async def test_reported_trades_are_rebuilt(stage, ending):
    client, line = await stage.connected()
    trade, _ = await stage.accepted(client, line, "T1", id="a")
    call = stage.spawn(trade.amend(price="46"))
    line.send(stage.says.acceptance(await line.expect(stage.says.request_type), "T1"))
    await call
    await getattr(stage, ending)(client, line)

    client, line, _ = await stage.restarted()

    [again] = client.trades.values()
    assert (again.id, again.trade_id, again.price, again.published_at) == ("a", "T1", 46, trade.published_at)
    stage.spawn(again.cancel())
    cancel = await line.expect(stage.says.request_type)
    assert (cancel[487], cancel[1003], cancel[31]) == ("1", "T1", "46.0000")


@on(PTGW)
@either_ending
async def test_the_feed_asks_for_what_was_lost_at_its_end(stage, ending):
    """PTGW-25."""
    client, line = await stage.connected()
    line.send(stage.item(1))
    await line.drain()
    await getattr(stage, ending)(client, line)
    lost = stage.item(2).replace("|1350=1", "|1352=Y")

    client, line, [query] = await stage.restarted()

    assert (query.type, query[1347], query[1182], query[1183]) == ("BW", "0", "2", "2")
    line.send(lost)
    await line.drain()
    assert await stage.numbers(client) == [1, 2]


@venues_with_requests
@pytest.mark.parametrize("reset", ["new day", "reset_numbers", "set_numbers"])
async def test_nothing_is_resent_or_matched_by_number_across_a_reset(stage, reset):
    client, line = await stage.connected(timeout=3 * 86400)
    _, request = await stage.sent(client, line, id="a")
    await stage.kill(client, line)
    if reset == "new day":
        next_day(stage)
    elif reset == "set_numbers":
        await stage.client().set_numbers(next_out=1)
    else:
        await stage.client().reset_numbers()
        stage.next_out = stage.next_out if stage.venue is OBOE else 1

    client, line, sent = await stage.restarted()
    await line.drain()
    assert stage.received[-1].seq >= request.seq
    line.send("35=2|7=1|16=0", f"35=3|45={request.seq}|373=5", f"35=j|45={request.seq}|372=H|380=0")

    assert request.type not in types(sent + await stage.settle(line))
    assert client.unresolved == ["a"]


@trading_venues
async def test_an_order_in_doubt_is_queried_on_the_next_day_and_unknown_is_no_proof_that_it_never_traded(stage):
    client, line = await stage.connected()
    await stage.sent(client, line, id="a")
    await stage.kill(client, line)
    next_day(stage)

    client, line, [query] = await stage.restarted()
    line.send(stage.says.unknown(query))
    outcome = stage.spawn(client.outcome("a"))
    await stage.skip(TIMEOUT + 1, step=3)

    assert isinstance(outcome.exception(), OutcomeUnknown)


@on(OBOE, OBOE_42)
async def test_a_report_in_doubt_stays_so_across_days_until_it_is_resolved(stage):
    client, line = await stage.connected()
    for id in ("booked", "lost"):
        await stage.sent(client, line, id=id)
    await stage.kill(client, line)
    next_day(stage)

    client, line, sent = await stage.restarted()
    again = stage.call(client, id="booked")
    await stage.skip(TIMEOUT + 1, step=3)
    assert isinstance(again.exception(), OutcomeUnknown)
    assert sent + await stage.settle(line) == []
    await client.resolve("booked", accepted=True, trade_id="T9")
    await client.resolve("lost", accepted=False)
    await stage.kill(client, line)

    client, line, _ = await stage.restarted()
    assert client.unresolved == []
    assert (await client.outcome("booked")).trade_id == "T9"
    with pytest.raises(NotSent):
        await client.outcome("lost")
    await stage.accepted(client, line, id="lost")
