"""A report costs the same however many orders, requests and fills there are. The cost is counted in Python calls."""

import asyncio
import sys

import pytest

from tests.faults.stage import on, trading_venues
from tests.scripted import CEESEG

FEW, MANY = 40, 240


async def cost(stage, line, reports):
    """The calls that the client makes for each report."""
    calls = 0

    def count(frame, event, argument):
        nonlocal calls
        calls += event == "call" and "member_sdk" in frame.f_code.co_filename

    sys.setprofile(count)
    try:
        for report in reports:
            line.send(report)
        await stage.settle(line)
    finally:
        sys.setprofile(None)
    return calls / len(reports)


async def place(stage, client, line, quantities):
    calls = [stage.call(client, quantity=quantity) for quantity in quantities]
    return calls, [await line.expect("D") for _ in calls]


async def open_orders(stage, client, line, count):
    calls, requests = await place(stage, client, line, [count] * count)
    for number, request in enumerate(requests):
        line.send(stage.says.acceptance(request, f"V{count}-{number}"))
    return await asyncio.gather(*calls)


async def assert_flat(stage, scenario):
    client, line = await stage.connected()
    few, many = [await scenario(client, line, count) for count in (FEW, MANY)]
    assert many < 1.3 * few


@on(CEESEG)
@pytest.mark.parametrize("alike", [False, True], ids=["distinct", "alike"])
async def test_acknowledgements_without_a_cl_ord_id(stage, alike):
    async def scenario(client, line, count):
        quantities = [count] * count if alike else range(10 * count, 11 * count)
        calls, requests = await place(stage, client, line, quantities)
        acks = [stage.says.acceptance(each, f"V{each.seq}").replace(f"|11={each[11]}", "") for each in requests]
        spent = await cost(stage, line, acks)
        if alike:
            assert not any(call.done() for call in calls)
        else:
            assert [call.result().order_id for call in calls] == [f"V{each.seq}" for each in requests]
        return spent

    await assert_flat(stage, scenario)


@trading_venues
async def test_fills_with_nothing_but_an_order_id(stage):
    async def scenario(client, line, count):
        orders = await open_orders(stage, client, line, count)
        fills = [f"35=8|150=F|39=1|37={each.order_id}|17=E{each.order_id}|31=45|32=1|14=1" for each in orders]
        spent = await cost(stage, line, fills[::-1])
        assert {order.filled for order in orders} == {1}
        return spent

    await assert_flat(stage, scenario)


@trading_venues
async def test_cancel_rejects_without_a_cl_ord_id(stage):
    async def scenario(client, line, count):
        orders = await open_orders(stage, client, line, count)
        calls = [stage.spawn(order.replace(price="45.20")) for order in orders]
        for _ in calls:
            await line.expect("G")
        spent = await cost(stage, line, [f"35=9|37={order.order_id}|39=0|434=2|102=99" for order in orders[::-1]])
        assert {type(call.exception()).__name__ for call in calls} == {"Rejected"}
        return spent

    await assert_flat(stage, scenario)


@trading_venues
@pytest.mark.parametrize("oddity", ["CumQty stays 0", "every other is busted"])
async def test_many_fills_of_one_order(stage, oddity):
    async def scenario(client, line, count):
        order, request = await stage.accepted(client, line, f"V{count}", quantity=1000)
        held, reports = client.positions[stage.says.instrument], []

        def report(kind, ids, filled):
            fields = f"150={kind}|39=1|11={request[11]}|{ids}|31=45|32=1|14={filled}"
            reports.append(stage.says.report(fields, order_id=order.order_id))

        for number in range(count):
            report("F", f"17=E{number}|880={number}", 0 if oddity == "CumQty stays 0" else number + 1)
            if oddity == "every other is busted":
                report("F", f"17=F{number}|880=-{number}", number + 2)
                report("H", f"17=H{number}|19=F{number}", number + 1)
        spent = await cost(stage, line, reports)
        assert client.positions[stage.says.instrument] == held + count
        return spent

    await assert_flat(stage, scenario)
