"""Fills and busts that come out of order, or without the fields that the specifications make optional."""

from decimal import Decimal

import pytest

from tests.faults.stage import available, on, trading_venues
from tests.scripted import CEESEG, XSTREAM

EARLIER, LATER = "20260310-08:58:00.000", "20260310-08:59:30.000"


async def told(stage, *reports, resend=False, placed=None):
    """Place an order for 100 at 45.10, unless it has been `placed`, and report on it."""
    if placed is None:
        client, line = await stage.connected()
        placed = client, line, *await stage.accepted(client, line, id="a")
    client, line, _, request = placed
    for fields in reports:
        fields, time = fields if isinstance(fields, tuple) else (fields, "20260310-08:59:00.000")
        line.send(stage.says.report(f"{fields}|11={request[11]}", time=time), resend=resend)
    await line.drain()
    return placed


def position(stage, client):
    return client.positions[stage.says.instrument]


async def warnings(client):
    return [event.text for event in await available(client.events(after=0)) if event.kind.wire[:2] == "un"]


@trading_venues
@pytest.mark.parametrize("names", ["19=X", "880=M1", "19=X|880=M1"])
@pytest.mark.parametrize("fill", ["39=1|32=40|14=40|151=60", "39=2|32=100|14=100|151=0"])
@pytest.mark.parametrize("restart", [None, "kill", "close"])
async def test_a_bust_that_comes_before_its_fill_still_undoes_it(stage, names, fill, restart):
    client, line, order, request = await told(stage, f"150=H|39=0|17=B|{names}|14=0|151=100")
    if restart:
        await getattr(stage, restart)(client, line)
        client, line, _ = await stage.restarted()
        order = client.orders["a"]

    late = f"150=F|17=X|880=M1|31=45.10|{fill}"
    await told(stage, late, late, "150=I|39=0|17=0|14=0|151=100", resend=True, placed=(client, line, order, request))

    assert (position(stage, client), order.filled, order.status) == (0, 0, "new")
    kinds = [(fill.kind, fill.ref_exec_id) for fill in await available(client.fills())]
    assert kinds == [("cancel", None), ("trade", None), ("cancel", "X")]


@trading_venues
async def test_fills_that_a_bust_has_overtaken_count_without_their_cum_qty(stage):
    client, _, order, _ = await told(
        stage,
        "150=H|39=1|17=B|880=M1|31=45|32=40|14=60|151=40",
        ("150=F|39=1|17=X|880=M1|31=45|32=40|14=40|151=60", EARLIER),
        ("150=F|39=2|17=Y|880=M2|31=44|32=60|14=100|151=0", EARLIER),
    )

    assert (position(stage, client), order.filled, order.status, order.average_price) == (
        60,
        60,
        "partially_filled",
        44,
    )


@trading_venues
async def test_an_early_bust_leaves_other_fills_alone(stage):
    client, _, order, _ = await told(
        stage, "150=H|39=0|17=B|880=M1|31=45|32=40|14=0|151=100", ("150=F|39=1|17=Y|880=M2|31=45|32=40|14=40", LATER)
    )

    assert (position(stage, client), order.filled) == (40, 40)


@on(CEESEG)
async def test_a_correction_that_comes_before_its_fill_still_corrects_it(stage):
    client, _, order, _ = await told(
        stage, "150=G|39=1|17=C|19=X|31=44|32=30|14=30|151=70", "150=F|39=1|17=X|31=45|32=40|14=40|151=60"
    )

    assert (position(stage, client), order.filled, order.average_price) == (30, 30, 44)


@trading_venues
@pytest.mark.parametrize(
    ("fill_ids", "bust"), [("17=X|880=M1", "31=45|32=40"), ("17=X|880=M1", "6=0"), ("17=X", "880=M1|31=45|32=40")]
)
async def test_a_bust_that_names_no_fill_undoes_the_one_that_it_fits(stage, fill_ids, bust):
    client, _, order, _ = await told(
        stage,
        f"150=F|39=1|{fill_ids}|31=45|32=40|14=40|151=60",
        "150=F|39=1|17=Y|880=M2|31=44|32=10|14=50|151=50",
        *[f"150=H|39=1|17=B|{bust}|14=10|151=90"] * 2,
    )

    assert (position(stage, client), order.average_price, await warnings(client)) == (10, 44, [])


@on(CEESEG)
@pytest.mark.parametrize("again", ["880=M1|14=40", "17=X|14=40", "14=040.00"])
@pytest.mark.parametrize("first", ["17=X|880=M1|14=40", "14=40"])
async def test_a_fill_is_booked_once_whichever_of_its_ids_each_copy_has(stage, first, again):
    client, *_ = await told(stage, *(f"150=F|39=1|{ids}|31=45|32=40|151=60" for ids in (first, again)))

    assert position(stage, client) == 40


@trading_venues
async def test_a_fill_with_no_last_qty_is_the_rise_in_cum_qty(stage):
    fills = ["150=F|39=1|17=X|31=45|14=040.|151=60", "150=F|39=1|17=Y|31=44|14=50|151=50"]
    client, _, order, _ = await told(stage, *fills, *fills)

    assert [fill.quantity for fill in await available(client.fills())] == [40, 10]
    assert (position(stage, client), order.average_price, await warnings(client)) == (50, Decimal("44.8"), [])


@trading_venues
async def test_a_fill_with_no_price_moves_the_position_and_is_flagged(stage):
    client, line, _, _ = await told(stage, "150=F|39=1|17=X|14=40|151=60", "150=F|39=1|17=Y|31=44|32=10|14=50")
    await stage.close(client, line)
    client, line, _ = await stage.restarted()

    assert (position(stage, client), client.orders["a"].filled, client.orders["a"].average_price) == (50, 50, None)
    assert await warnings(client) == [
        "order 'a': a fill of 40 has no LastPx(31) and is booked at 45.10; check its price"
    ]


@on(XSTREAM)
@pytest.mark.parametrize("value", ["381=1790", "6=44.75"])
async def test_a_missing_price_follows_from_the_fills_value(stage, value):
    client, _, order, _ = await told(stage, f"150=F|39=1|17=X|32=40|14=40|151=60|{value}")

    assert (order.average_price, await warnings(client)) == (Decimal("44.75"), [])
