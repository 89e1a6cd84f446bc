"""Frames of P&L, quotes, baskets and histories, and frames of a strategy's view."""

from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, InvalidRequest, XStreamRouter, desk
from member_sdk.desk import frames
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.frames.support import ERSTE, LIBRARIES, Clock, take, trade, types


def rows(frame, names):
    return frame.select(names.split()).rows()


@pytest.mark.owner_only("it reads the journal's file")
async def test_pnl_follows_each_trade_that_stands_and_ends_at_the_portfolios(tmp_path):
    async with XStreamSandbox(liquidity={}) as venue, XStreamRouter(venue.config(journal=tmp_path / "j.db")) as router:
        await router.set_positions({"GP": (100, 10)})
        await trade(venue, router, "buy", 100, 12)
        busted = await trade(venue, router, "buy", 500, 20)
        await trade(venue, router, "sell", 50, 15)
        venue.bust(busted.exec_id)
        await take(router.fills(), 4)
        router.set_reference_price("GP", 15)
        live = frames.pnl(router, library="polars")

    assert rows(live, "quantity average_cost mark realised pnl") == [
        (100, 10, 10, 0, 0), (200, 11, 12, 0, 200), (150, 11, 15, 200, 800),
    ]  # fmt: skip
    assert frames.pnl(router.config, library="polars").equals(live)
    assert frames.portfolio(router.config, library="polars").equals(live.drop("time")[-1])
    assert frames.pnl(router.config, day="2020-01-01").empty


async def test_pnl_runs_across_the_ledgers_pages_in_order_of_time():
    async with XStreamSandbox(liquidity={}) as venue, XStreamRouter(venue.config()) as router:
        orders = [await router.buy(name, 40, 50) for name in ("GP", "BRACBANK")]
        for price in range(1, 41):
            for order in orders:
                venue.fill(order.order_id, 1, price)
        await take(router.fills(), 80)

        pnl = frames.pnl(router)

    assert pnl.time.is_monotonic_increasing
    assert list(pnl[pnl.symbol == "GP"].pnl) == [count * (count - 1) // 2 for count in range(1, 41)]


async def test_a_strategys_frames_have_only_its_own_and_the_firms_name_the_strategy():
    async with CeesegSandbox(liquidity={}) as venue, CeesegTrader(venue.config()) as firm:
        dip = firm.strategy("dip")
        await trade(venue, firm, "buy", 10, 40, ERSTE)
        own = await trade(venue, dip, "buy", 30, 44, ERSTE)
        await dip.quotes.send(ERSTE, bid=45, bid_size=500, offer="45.1", offer_size=400)
        assert frames.fills(firm).symbol.isna().all()
        await firm.instruments.load()

        for make in (frames.orders, frames.fills):
            assert rows(make(firm, library="polars"), "symbol strategy") == [("EBS", None), ("EBS", "dip")]
            assert rows(make(dip, library="polars"), "id quantity") == [(own.id, 30)]
        assert frames.orders(dip).placed_at[0] == frames.orders(firm).placed_at[1] == dip.orders[own.id].placed_at
        for make in (frames.portfolio, frames.pnl):
            costs = [rows(make(view, library="polars"), "symbol quantity average_cost")[-1] for view in (firm, dip)]
            assert costs == [("EBS", 40, 43), ("EBS", 30, 44)]
        quotes = frames.quotes(firm, library="polars")
        assert rows(quotes, "symbol strategy offer offer_left") == [("EBS", "dip", Decimal("45.1"), 400)]
        assert frames.quotes(firm.strategy("other")).empty


async def test_a_later_statement_does_not_change_an_earlier_days_positions():
    clock = Clock("2026-03-02T05:00Z")
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(), clock=clock) as firm:
        await firm.set_positions({"GP": 100})
        clock.set("2026-03-03T05:00Z")
        await firm.set_positions({"GP": 70})
        await firm.strategy("dip").set_positions({"GP": 5})

        held = [list(frames.positions(firm, day=f"2026-03-0{day}").quantity) for day in (1, 2, 3)]

    assert held == [[], [100], [75]]


@pytest.mark.parametrize("library", LIBRARIES)
async def test_an_empty_frame_has_the_types_of_a_full_one(vienna, library):
    _, trader = vienna
    makers = frames.portfolio, frames.pnl, frames.quotes
    empty = [make(trader, library=library) for make in makers]
    await trader.set_positions({ERSTE: 3})
    await trader.quotes.send(ERSTE, bid=44, bid_size=500, offer=46, offer_size=500)

    for make, before in zip(makers, empty, strict=True):
        after = make(trader, library=library)
        assert (len(before), len(after), types(before)) == (0, 1, types(after))


def test_a_basket_its_result_and_an_orders_history_are_frames():
    with desk.XStreamSandbox(liquidity={}) as venue, desk.XStreamRouter(venue.config()) as router:
        targets = {"GP": 10, "BRACBANK": 20, "BATBC": 0}
        basket = router.basket([{"symbol": name, "target": n, "price": 40} for name, n in targets.items()], id="r")
        venue.reject_next("not now")
        result = basket.send(progress=None)

        assert list(frames.basket(basket).quantity) == [10, 20, 0]
        outcome = frames.basket(result, library="polars")
        assert rows(outcome, "instrument status") == [("GP", "failed"), ("BRACBANK", "new"), ("BATBC", None)]
        assert "not now" in outcome["error"][0]
        assert list(frames.history(result.orders["BRACBANK"].cancel()).kind) == ["place", "new", "cancel", "cancelled"]
        for make in (frames.basket, frames.history, frames.quotes):
            with pytest.raises(InvalidRequest, match="not from this XStreamRouter"):
                make(router)
