"""The X-stream client end to end, with a member on each side of a trade."""

import asyncio
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, Rejected, XStreamRouter
from member_sdk.sandbox import XStreamSandbox


@pytest.fixture(params=["5.0", "4.4"])
async def desk(request):
    async with XStreamSandbox() as sandbox:
        sandbox.add_member("BRK02")
        configs = [sandbox.config(sender_comp_id=name, fix_version=request.param) for name in ("MEMBER01", "BRK02")]
        async with XStreamRouter(configs[0]) as first, XStreamRouter(configs[1]) as second:
            yield sandbox, first, second


async def test_a_negotiated_trade_between_two_members(desk):
    sandbox, seller, buyer = desk

    sale = await seller.negotiated.sell("GP", 1000, "295.5", counterparty="TRADER2")
    purchase = await (await anext(buyer.negotiated.alleged())).accept(quantity=1000, price="295.5")
    await sale.confirmed()

    assert (sale.match_id, purchase.counterparty) == (purchase.match_id, "TRADER1")
    assert seller.positions == sandbox.positions == {"GP": -1000}
    assert buyer.positions == sandbox.positions_of("BRK02") == {"GP": 1000}
    sandbox.bust(sale.exec_id)
    for client in (seller, buyer):
        assert (await anext(client.fills(after=1))).kind == "cancel"
        assert client.positions == {}


async def test_declining_withdrawing_and_crossing(desk):
    sandbox, seller, buyer = desk

    declined = await seller.negotiated.sell("GP", 10, 295, counterparty="TRADER2")
    await (await anext(buyer.negotiated.alleged())).decline()
    withdrawn = await (await seller.negotiated.buy("GP", 10, 295, counterparty="TRADER2")).withdraw()
    cross = await seller.negotiated.cross("GP", 10, 295, buyer={"account": "A"}, seller={"account": "B"})

    with pytest.raises(Rejected):
        await declined.confirmed()
    assert (withdrawn.status, cross.status) == ("declined", "confirmed")
    assert [trade.state for trade in sandbox.negotiated_trades] == ["declined", "withdrawn", "confirmed"]


async def test_a_submission_outlives_the_line(desk):
    sandbox, seller, _ = desk
    sandbox.drop_line(after="AE")

    trade = await seller.negotiated.sell("GP", 10, 295, counterparty="OUTSIDER")
    sandbox.accept_trade(trade.exec_id)
    await trade.confirmed()

    assert (len(sandbox.negotiated_trades), seller.positions) == (1, {"GP": -10})


async def test_every_kind_of_order_is_taken(desk):
    sandbox, router, other = desk

    private = await router.buy("GP", 100, "296.0", suspended=True)
    assert (private.status, private.filled) == ("suspended", 0)
    assert (await (await private.release()).done()).status == "filled"
    assert (await (await router.sell("GP", 10, order_type="market_at_best", short=True)).done()).average_price == 295
    iceberg = await router.buy("GP", 100, "295.5", display_quantity=10, time_in_force="gtc")
    await iceberg.replace(price="295.6")
    await other.sell("GP", 100, "295.6", min_quantity=10)
    assert (await iceberg.done()).filled == 100
    await (await router.buy("GP", 100, "290", all_or_none=True)).replace(quantity=50)
    await (await router.buy("TB1Y", 100_000, yield_="0.2")).replace(yield_="0.19")

    assert len((await router.cancel_all()).cancelled) == 2
    assert router.positions == sandbox.positions == {"GP": 190}


async def test_an_order_from_the_terminal_is_replaced_and_the_limit_is_followed(desk):
    sandbox, router, _ = desk
    updates = router.trading_limit_updates()
    assert (await anext(updates)).amount == 10_000_000

    sandbox.enter_order("GP", "buy", 100, "290")
    sandbox.set_trading_limit(8_000_000)
    assert (await asyncio.wait_for(anext(updates), 10)).amount == 8_000_000
    [order] = router.orders.values()
    await order.replace(price="291")

    assert (order.price, sandbox.orders[-1].price) == (Decimal(291), Decimal(291))


async def test_xs15_an_order_of_a_connection_that_is_down_is_found_by_its_order_id_and_cancelled():
    async with XStreamSandbox() as sandbox:
        sandbox.add_member("BACKUP", firm="MEMBER01")
        async with XStreamRouter(sandbox.config()) as first:
            placed = await first.buy("GP", 100, "290")
            assert await first.find_order("GP", placed.order_id) is placed

        async with XStreamRouter(sandbox.config(sender_comp_id="BACKUP")) as backup:
            with pytest.raises(Rejected, match="Unknown order"):
                await backup.find_order("GP", "1")
            with pytest.raises(InvalidRequest, match=r"order_id: .* 18"):
                await backup.find_order("GP", "1" * 19)
            assert list(backup.orders) == []

            order, same = await asyncio.gather(*(backup.find_order("GP", placed.order_id) for _ in range(2)))
            await order.replace(price="291")
            await order.cancel()

        assert (order is same, order.quantity, order.status) == (True, 100, "cancelled")
        assert [(found.price, found.status) for found in sandbox.orders] == [(291, "cancelled")]
