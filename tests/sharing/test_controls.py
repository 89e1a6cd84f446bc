"""The owner's limits, for a strategy that is attached to it."""

import pytest

from member_sdk import InvalidRequest
from tests.scripted import ISIN
from tests.sharing.conftest import until


async def test_the_owners_limits_follow_a_book_that_only_an_attached_strategy_subscribes(desk):
    limits = {"price_collar": 0.01, "collar_around": "mid", "max_loss": 10}
    owner, dip = await desk.own(strategies={"dip": {"limits": limits}}), await desk.attach("dip")
    await dip.market_data.subscribe(ISIN)
    await dip.set_positions({ISIN: -10_000})

    with pytest.raises(InvalidRequest, match=f"live mid, {dip.market_data[ISIN].mid}"):
        await dip.buy(ISIN, 1, "40")
    desk.venue.add_liquidity(ISIN, "buy", 10, dip.market_data[ISIN].mid)
    await until(lambda: dip.halted)

    assert "max_loss" in dip.halts[0].cause
    dip.market_data.unsubscribe()
    await until(lambda: ISIN not in owner.market_data)


async def test_a_partial_mass_quote_with_nothing_left_lists_its_entries(desk):
    await desk.own(limits={"max_quantity": 1})
    entry = {"isin": ISIN, "bid": "45.06", "bid_size": 500, "offer": "45.14", "offer_size": 500}

    result = await (await desk.attach("maker")).quotes.send_many([entry], partial=True)

    assert (result.accepted, result.rejected[ISIN].reason) == ({}, "limits.max_quantity")
