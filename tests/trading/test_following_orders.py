"""The open orders, their updates and their histories, and replaces that wait, on both trading venues."""

import asyncio
from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, Rejected
from tests.faults.stage import MORNING, available, trading_venues, turns

pytestmark = trading_venues


def story(order):
    return [(entry.direction, entry.kind, entry.price or entry.last_price) for entry in order.history]


async def test_open_has_the_orders_that_have_not_ended(stage):
    client, line = await stage.connected()
    still_open = client.orders.open
    assert (bool(still_open), still_open) == (False, [])
    first, request = await stage.accepted(client, line, "1")
    second, _ = await stage.accepted(client, line, "2")
    assert (still_open, still_open[-1], still_open[:1]) == ([first, second], second, [first])

    line.send(stage.says.fill(request, 100, 100, order_id="1"))
    await first.done()

    assert (list(still_open), first in still_open, second in still_open) == ([second], False, True)
    assert second.id in still_open._repr_html_()


async def test_updates_start_at_the_call_and_give_a_slow_reader_each_order_once(stage):
    client, line = await stage.connected()
    old, _ = await stage.accepted(client, line, "1")
    updates = client.orders.updates()
    new, request = await stage.accepted(client, line, "2")
    line.send(*(stage.says.fill(request, 1, filled, order_id="2") for filled in range(1, 30)))
    await stage.settle(line)
    assert [(order, order.filled) for order in await available(updates)] == [(new, 29)]

    stage.spawn(old.cancel())
    cancel = await line.expect("F")
    assert await available(updates) == []
    line.send(stage.says.cancelled(cancel, order_id="1"))

    assert (await anext(updates), old.status) == (old, "cancelled")
    assert "async for" in repr(updates)
    await stage.close(client, line)
    assert [order async for order in updates] == []


async def test_history_has_each_request_and_report_and_survives_a_crash(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, id="a")
    await stage.accepted(client, line, "other")
    line.send(fill := stage.says.fill(request, 10, 10, price="45"), fill)
    await stage.settle(line)
    refused = stage.spawn(order.replace(price=99))
    line.send(stage.says.cancel_reject(await line.expect("G"), "too far"))
    await asyncio.wait([refused])
    await stage.skip(2)  # so that a checkpoint lies between the two halves
    replaced = stage.spawn(order.replace(price=46))
    line.send(stage.says.replaced(await line.expect("G")).replace("14=0", "14=10"))
    await replaced
    cancelled = stage.spawn(order.cancel())
    line.send(stage.says.cancelled(await line.expect("F")).replace("14=0", "14=10"))
    await cancelled

    history, placed_at = order.history, order.placed_at
    assert [entry[:2] for entry in story(order)] == [
        ("sent", "place"), ("received", "new"), ("received", "trade"), ("sent", "replace"), ("received", "rejected"),
        ("sent", "replace"), ("received", "replaced"), ("sent", "cancel"), ("received", "cancelled"),
    ]  # fmt: skip
    assert [price for _, _, price in story(order)[:7]] == [Decimal("45.10")] * 2 + [45, 99, None, 46, 46]
    assert (history[4].text, history[4].status, history[-1].status) == ("too far", None, "cancelled")
    assert history[0].message.get(11).decode() == request[11]
    assert MORNING <= placed_at == history[0].time < history[-1].time < MORNING + timedelta(seconds=10)
    assert "too far" in history._repr_html_()

    await stage.kill(client, line)
    client, _, _ = await stage.restarted()
    assert (client.orders["a"].history, client.orders["a"].placed_at) == (history, placed_at)


async def test_a_long_history_is_whole(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, quantity=300, id="a")
    line.send(*(stage.says.fill(request, 1, filled) for filled in range(1, 301)))
    await order.done()
    await stage.close(client, line)

    assert [entry.filled for entry in order.history] == [None, *range(301)]


async def test_an_order_from_elsewhere_has_only_reports(stage):
    client, line = await stage.connected()
    updates = client.orders.updates()
    line.send(stage.item(1))

    order = await anext(updates)

    assert (order.placed_at, story(order)) == (None, [("received", "trade", Decimal("45.10"))])


async def test_waiting_replaces_collapse_into_the_last_and_keep_each_others_terms(stage):
    client, line = await stage.connected(limits={"max_position": 300})
    order, _ = await stage.accepted(client, line)
    changes = [{"price": 41}, {"quantity": 300}, {"price": 42, "quantity": 150}, *({"price": n} for n in range(43, 99))]
    calls = [stage.spawn(order.replace(**each, supersede=True)) for each in changes]
    first = await line.expect("G")
    with pytest.raises(InvalidRequest, match="max_position"):
        await order.replace(quantity=301, supersede=True)
    await stage.accepted(client, line, "2", quantity=150)  # the 300 no longer counts

    line.send(stage.says.replaced(first))
    last = await line.expect("G")
    line.send(stage.says.replaced(last))

    assert await asyncio.gather(*calls) == [order] * len(changes)
    assert ((first[44], last[44], last[38]), order.price, await line.drain()) == (("41", "98", "150"), 98, [])


async def test_a_replace_with_an_id_is_never_superseded(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    for options in ({"price": 41}, {"price": 42, "id": "mine"}, {"price": 43, "supersede": True}):
        stage.spawn(order.replace(**options))

    for price in ("41", "42", "43"):
        line.send(stage.says.replaced(request := await line.expect("G")))
        assert request[44] == price
    with pytest.raises(InvalidRequest, match=r"^id: "):
        await order.replace(price=44, id="x", supersede=True)


async def test_a_replace_that_loses_to_a_fill_is_rejected_whether_sent_waiting_or_late(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)
    calls = [stage.spawn(order.replace(price=price, supersede=True)) for price in (41, 42, 43)]
    sent = await line.expect("G")
    await turns()

    line.send(stage.says.fill(request, 100, 100), stage.says.cancel_reject(sent, "too late"))
    endings = await asyncio.gather(*calls, return_exceptions=True)

    assert [type(ending) for ending in endings] == [Rejected] * 3
    with pytest.raises(Rejected, match=r"^the replace of '.+' was not sent: the order is filled$"):
        await order.replace(price=44, id="late")
    assert await line.drain() == []
