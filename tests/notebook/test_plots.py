"""What the plots draw."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count

import pytest
from matplotlib.dates import num2date
from matplotlib.figure import Figure

from member_sdk import CeesegTrader, InvalidRequest, XStreamRouter
from member_sdk.desk import notebook
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from member_sdk.venues.ceeseg import Level
from tests.frames.support import ERSTE, take, trade


@pytest.fixture
def ax():
    return Figure().subplots()


async def test_fills_are_plotted_by_side_time_price_and_size_without_the_busted(ax, tmp_path):
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(journal=tmp_path / "dhaka.db")) as router:
        order = await router.buy("GP", 1000, "200")
        for quantity, price in [(400, "199"), (300, "198"), (200, "197")]:
            venue.fill(order.order_id, quantity, price)
        venue.fill((await router.sell("GP", 100, "400", short=True)).order_id)
        await router.buy("BRACBANK", 1)
        first, second, *_ = await take(router.fills(), 5)
        venue.bust(second.exec_id)
        await take(router.fills(), 6)

        with pytest.raises(InvalidRequest, match=r"instrument: is needed.* BRACBANK, GP"):
            notebook.plot_fills(router, ax=ax)
    buys, sells = notebook.plot_fills(router.config, "GP", ax=ax).collections

    assert (list(buys.get_offsets()[:, 1]), list(sells.get_offsets()[:, 1])) == ([199, 197], [400])
    assert buys.get_sizes()[0] == 2 * buys.get_sizes()[1] == 4 * sells.get_sizes()[0]
    assert abs(num2date(buys.get_offsets()[0, 0]) - first.time).total_seconds() < 0.001
    assert ax.get_xlabel() == "time (Asia/Dhaka)"


async def test_a_day_without_fills_says_so(ax):
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        await (await router.buy("GP", 1)).done()

        notebook.plot_fills(router, day="2020-01-01", ax=ax)

    assert (ax.get_title("left"), list(ax.collections)) == ("No fills", [])


async def test_depth_adds_up_outwards_from_the_best_price_with_market_orders_first(ax):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        book = await trader.market_data.snapshot(ERSTE)
    bids = Level(None, Decimal(5)), Level(Decimal(10), Decimal(20)), Level(Decimal(9), Decimal(30))

    bid_line, offer_line = notebook.plot_depth(replace(book, bids=bids, offers=(Level(19, 7),)), ax=ax).lines

    assert bid_line.get_xydata().tolist() == [[10, 0], [10, 25], [9, 55], [8, 55]]
    assert offer_line.get_xydata().tolist() == [[19, 0], [19, 7], [20, 7]]
    empty = notebook.plot_depth(replace(book, bids=(), offers=(), stale=True), ax=Figure().subplots())
    assert (list(empty.lines), empty.get_title("left")[-5:]) == ([], "stale")


async def test_pnl_adds_up_the_known_instruments_and_ends_at_the_mark(ax):
    ticks = count()  # trades in one millisecond would share a point
    sandbox = XStreamSandbox(liquidity={}, clock=lambda: datetime.now(UTC) + timedelta(milliseconds=next(ticks)))
    async with sandbox as venue, XStreamRouter(venue.config(), clock=venue.shared_clock()) as router:
        assert notebook.plot_pnl(router, ax=Figure().subplots()).get_title("left") == "No P&L"
        await router.set_positions({"BATBC": 10})
        for terms in [("buy", 10, 20), ("buy", 10, 5, "BRACBANK"), ("sell", 5, 24), ("sell", 10, 4, "BRACBANK")]:
            await trade(venue, router, *terms)
        router.set_reference_price("GP", 30)

        _, total, realised = notebook.plot_pnl(router, ax=ax).lines
        one = notebook.plot_pnl(router, "BRACBANK", ax=Figure().subplots())

    assert (list(total.get_ydata()), list(realised.get_ydata())) == ([0, 0, 40, 30, 60], [0, 0, 20, 10, 10])
    assert ax.get_title("left") == "P&L (not known for BATBC)"
    assert (one.get_title("left"), list(one.lines[1].get_ydata())) == ("P&L in BRACBANK", [0, -10])


async def test_pnl_is_never_added_across_currencies_and_a_symbol_names_an_instrument(ax):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await trader.instruments.load()
        czech = next(
            each
            for each in await trader.instruments.load("XPRA")
            if each.currency == "CZK" and each.isin != ERSTE and not each.is_index
        )
        await trader.set_positions({czech: (10, 900)})
        await (await trader.buy("OMV", 10)).done()

        with pytest.raises(InvalidRequest, match="currency: is needed, as there is P&L in CZK and EUR"):
            notebook.plot_pnl(trader, ax=ax)
        with pytest.raises(InvalidRequest, match="no P&L in 'USD'"):
            notebook.plot_pnl(trader, currency="USD", ax=ax)
        assert notebook.plot_pnl(trader, currency="CZK", ax=ax).get_ylabel() == "CZK"
        assert notebook.plot_pnl(trader, "OMV", ax=ax).get_ylabel() == "EUR"
        assert notebook.plot_fills(trader, "OMV", ax=ax).get_title("left") == "Fills in OMV"
