"""X-stream's order types and instructions. The book opens with GP bid 295.0 and offered 296.0, 500 each."""

import pytest


async def test_market_at_best_takes_one_level_and_rests_at_its_price(venue, trader):
    """XS-38."""
    ack, fill = await trader.ask("D", "11=A|40=Z|44=|38=800")

    ack.check("150=0|40=Z|44=")
    fill.check("150=F|39=1|31=295.0|32=500|151=300|44=295.0")
    assert [(order.status, order.price) for order in venue.orders] == [("partially_filled", 295)]


async def test_market_at_best_is_cancelled_when_nobody_is_opposite(trader):
    await trader.ask("D", "11=SWEEP|40=1|44=|38=3500")
    (await trader.ask("D", "11=A|40=Z|44="))[-1].check("150=4|14=0")


async def test_a_short_sale_is_a_sale_that_says_so(venue, trader):
    (await trader.ask("D", "11=A|54=5|44=295"))[-1].check("150=F|54=5")
    assert (venue.orders[0].short, venue.positions) == (True, {"GP": -500})


async def test_an_iceberg_trades_peak_by_peak_and_its_peak_can_be_amended(venue, trader):
    """XS-26, XS-39."""
    (await trader.answer("D", "11=A|1138=100")).check("1138=100|151=500")
    for quantity in 100, 30:
        venue.add_liquidity("GP", "buy", quantity, "295.5")

    first, second = await trader.drain()
    first.check("32=100|151=400|1138=100")
    assert (second[32], second.all(1138)) == ("30", ["70"])
    (await trader.answer("G", "11=B|41=A|1138=50")).check("150=5|39=1|1138=50")


@pytest.mark.parametrize(("condition", "too_little", "enough"), [("110=200", 199, 200), ("18=w", 499, 500)])
async def test_a_minimum_or_whole_or_none_order_waits_for_enough(venue, trader, condition, too_little, enough):
    """XS-35."""
    (await trader.answer("D", f"11=A|{condition}")).check(condition)
    venue.add_liquidity("GP", "buy", too_little, "295.5")
    assert await trader.drain() == []

    venue.add_liquidity("GP", "buy", enough, "295.5")
    await trader.expect("8", f"150=F|32={enough}")


async def test_a_replace_keeps_the_minimum_and_drops_whole_or_none_unless_it_is_repeated(trader):
    """XS-16, XS-17."""
    await trader.ask("D", "11=A|110=200")
    (await trader.answer("G", "11=B|41=A")).check("150=5|110=200")
    assert "MinQty(110)" in (await trader.answer("G", "11=C|41=B|18=w"))[58]

    await trader.ask("D", "11=D|18=w|38=600|44=295")
    (await trader.ask("G", "11=E|41=D|38=600|44=295"))[-1].check("150=F|32=500|18=")


async def test_a_private_order_does_not_match_until_it_is_released(venue, trader):
    """XS-19."""
    (await trader.answer("D", "11=A|18=S|44=295")).check("150=0|39=Z|18=S|151=500")
    (await trader.answer("G", "11=B|41=A|44=294")).check("150=5|39=Z")
    (await trader.answer("H", "11=B")).check("150=I|39=Z")
    assert venue.orders[0].suspended

    released, fill = await trader.ask("G", "11=C|41=B|44=295|18=q")
    released.check("150=5|39=5|14=0")
    fill.check("150=F|39=2")


async def test_a_working_order_can_be_suspended_and_then_cancelled(venue, trader):
    await trader.ask("D", "11=A")
    (await trader.answer("G", "11=B|41=A|18=S")).check("39=Z")
    venue.add_liquidity("GP", "buy", 500, "295.5")
    assert [(reply[150], reply[39]) for reply in await trader.ask("F", "11=C|41=B")] == [("6", "Z"), ("4", "4")]


async def test_market_control_deactivates_and_activates_an_order(venue, trader):
    """XS-21."""
    order_id = (await trader.answer("D", "11=A"))[37]
    venue.suspend(order_id)
    venue.add_liquidity("GP", "buy", 100, "295.5")
    with pytest.raises(ValueError, match="already suspended"):
        venue.suspend(order_id)
    venue.release(order_id)

    await trader.expect("8", f"150=5|39=Z|11=A|41=|37={order_id}")
    await trader.expect("8", "150=5|39=0|11=A")
    await trader.expect("8", "150=F|32=100")


async def test_only_session_orders_expire_with_the_session(venue, trader):
    day = await trader.answer("D", "11=DAY")
    await trader.ask("D", "11=SESSION|59=S")
    venue.end_session()
    (expiry,) = await trader.drain()
    expiry.check("150=C|39=C|11=SESSION|59=S")

    venue.expire(day[37])
    await trader.expect("8", "150=C|11=DAY")


async def test_a_bill_is_ranked_by_yield_and_trades_at_the_matching_price(trader):
    """XS-36. The best offer yields 8%, so it costs 100 / 1.08."""
    (await trader.answer("D", "11=A|55=TB1Y|54=1|44=|236=0.081")).check("150=0|236=0.081|44=")

    _, fill = await trader.ask("G", "11=B|41=A|55=TB1Y|54=1|44=|236=0.079")

    fill.check("150=F|39=2|236=0.08|31=92.592593|6=92.592593")


async def test_a_bill_can_be_ordered_by_its_dirty_price(venue, trader):
    ack = await trader.answer("D", "11=A|55=TB1Y|54=2|44=99.1234")
    venue.fill(ack[37])
    await trader.expect("8", "150=F|44=99.1234|31=99.1234|236=0.008844")
