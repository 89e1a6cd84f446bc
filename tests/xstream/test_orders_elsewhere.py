"""Orders that someone else has entered or changed, and orders of an earlier day."""

import pytest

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
