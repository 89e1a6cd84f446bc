"""CEE-67, CEE-87: fills of orders and their busts, where ExecID and TrdMatchID are optional."""

import pytest

from tests.ceeseg.dealing import booked, capture, subscribed
from tests.faults.stage import available


@pytest.fixture
async def report(desk):
    """Makes the reports of an order for 100."""
    _, request = await desk.place(price="10")

    def make(kind, quantity, filled, ids):
        text = f"150={kind}|39=1|{ids}{'|' if ids else ''}151={100 - filled}|14={filled}|31=10|32={quantity}"
        return desk.report(request, text, without=(17,))

    return make


async def outcome(desk):
    """The position, and whether the client has said that it may be wrong."""
    position, _ = await booked(desk.stage, desk.trader, desk.line)
    return position, any(event.kind == "unreconciled" for event in await available(desk.trader.events(after=0)))


async def test_a_fill_with_no_exec_id_is_new_although_a_busted_one_had_its_cum_qty(desk, report):
    _, request = await subscribed(desk.stage, desk.trader, desk.line)
    desk.line.send(report("F", 30, 30, "880=1"), capture(request[568], 1, 30, kind="H", match="1"))
    desk.line.send(*[report("F", 30, 30, "880=2")] * 2)
    assert await outcome(desk) == (30, False)


async def test_rollbacks_find_fills_that_have_no_exec_id_and_may_share_a_cum_qty(desk, report):
    desk.line.send(report("F", 30, 30, "880=1"), report("F", 20, 50, "880=2"))
    desk.line.send(*[report("H", -20, 30, "880=2"), report("F", 10, 40, "880=3"), report("H", -10, 30, "880=3")] * 2)
    assert await outcome(desk) == (30, False)


async def test_a_rollback_of_one_trade_in_a_fill_leaves_the_others(desk, report):
    desk.line.send(report("F", 50, 50, "17=E1|880=1"), report("H", -20, 30, "17=R1|880=1"))
    assert await outcome(desk) == (30, False)
    desk.line.send(report("H", -30, 0, "17=R2|880=1"))
    assert await outcome(desk) == (0, False)


@pytest.mark.parametrize(("quantity", "left"), [(50, 0), (30, 20)])
async def test_a_rollback_undoes_what_a_bust_in_trade_capture_has_left_of_it(desk, report, quantity, left):
    _, request = await subscribed(desk.stage, desk.trader, desk.line)
    desk.line.send(report("F", 50, 50, "17=E1|880=1"), capture(request[568], 1, 30, kind="H", match="1"))
    desk.line.send(report("H", -quantity, left, "17=R1|880=1"))
    assert await outcome(desk) == (left, False)


async def test_a_rollback_that_leaves_the_fills_above_cum_qty_is_told(desk, report):
    desk.line.send(report("F", 30, 30, "17=E1|880=1"), report("F", 20, 50, "17=E2|880=1"))
    desk.line.send(report("H", -20, 30, "17=R1|880=1"), report("H", -30, 0, "17=R2|880=1"))
    assert await outcome(desk) == (30, True)


@pytest.mark.parametrize("ids", ["17=R1|880=1", "880=1"])
async def test_a_rollback_that_trade_capture_told_first_undoes_nothing_when_it_comes_again(desk, report, ids):
    _, request = await subscribed(desk.stage, desk.trader, desk.line)
    rollback = report("H", -30, 20, ids)
    desk.line.send(report("F", 50, 50, "17=E1|880=1"), capture(request[568], 1, 30, kind="H", match="1"))
    desk.line.send(rollback, report("F", 10, 30, "17=E2|880=2"), rollback)
    assert await outcome(desk) == (30, False)
