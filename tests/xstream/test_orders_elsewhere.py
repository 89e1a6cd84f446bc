"""Orders that someone else has entered or changed, and orders of an earlier day."""

from datetime import timedelta

import pytest

from member_sdk import InvalidRequest
from tests.faults.stage import MORNING
from tests.xstream.test_orders import PARTIES, placed, replaced, terms

THEIRS = f"150=0|39=0|17=1|{PARTIES}|1=ACC9|529=N|38=100|40=2|44=9|14=0|151=100"


async def adopted(stage, fields, **options):
    client, line = await stage.connected(**options)
    line.send(stage.says.report(fields))
    await line.drain()
    [order] = client.orders.values()
    return client, line, order


@pytest.mark.parametrize(
    ("reported", "expected"),
    [
        ("59=6|432=20260401|126=20260401-08:30:00", "59=6|126=20260401-08:30:00.000"),
        ("59=0|432=20260310", "59=0"),
        ("110=0|1138=0", "59=0"),
        ("1138=100", "59=0"),
    ],
)
async def test_xs16_what_a_report_spells_out_and_an_order_must_not_is_not_sent_back(stage, reported, expected):
    _, line, order = await adopted(stage, f"{THEIRS}|{reported}")

    replace = await replaced(stage, line, order.replace(quantity=200))

    assert terms(replace) == f"38=200|40=2|44=9|54=1|{expected}"


async def test_xs16_an_amendments_report_need_not_give_the_order_type(stage):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.buy("GP", 100, yield_="0.08"))
    line.send(stage.says.report("150=5|39=0|17=2|38=80|236=0.07|14=0"))
    await line.drain()

    assert terms(await replaced(stage, line, order.replace(quantity=50))) == "38=50|40=2|54=1|236=0.07|59=0"


@pytest.mark.parametrize("kind", ["150=0", "150=5|40=2|44=9"])
@pytest.mark.parametrize(("suspended", "before", "after", "sent"), [(True, "Z", "0", None), (False, "0", "Z", "S")])
async def test_xs19_xs21_a_replace_leaves_an_order_as_market_control_put_it(
    stage, kind, suspended, before, after, sent
):
    client, line = await stage.connected()
    order, _ = await placed(stage, line, client.buy("GP", 100, 9, suspended=suspended), f"39={before}")
    line.send(stage.says.report(f"{kind}|39={after}|17=U1|14=0"))
    await line.drain()

    assert (await replaced(stage, line, order.replace(quantity=50))).get(18) == sent


@pytest.mark.parametrize("news", ["150=0|39=0|14=0", "150=F|39=1|31=9|32=10|14=10"])
async def test_xs21_an_overnight_order_that_the_venue_did_not_know_at_logon_comes_back_with_its_report(stage, news):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line, time_in_force="gtc")
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    line, _ = await stage.reconnected(line, answer=stage.says.unknown)
    assert order.status == "expired"

    line.send(stage.says.report(f"{news}|17=R1|11={request[11]}|38=100"))
    await line.drain()
    stage.spawn(client.halt())

    assert not order.is_done
    assert (await line.expect("F"))[37] == "7001"


async def test_xs24_an_order_whose_report_gives_no_quantity_is_not_taken_for_filled(stage):
    _, _, order = await adopted(stage, "150=F|39=1|17=1|31=9|32=10|14=10|151=90")

    assert (order.status, order.quantity, order.remaining) == ("partially_filled", 100, 90)


async def test_xs32_a_drop_copy_is_no_way_past_the_position_limit(stage):
    _, line, order = await adopted(stage, f"{THEIRS}|797=Y", limits={"max_position": 100})

    call = stage.spawn(order.replace(quantity=1000))

    assert await line.drain() == []
    with pytest.raises(InvalidRequest, match=r"max_position: .* drop copy"):
        await call
    await replaced(stage, line, order.replace(price=10))
