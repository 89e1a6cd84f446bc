"""The live blotter."""

import pytest

from member_sdk import CeesegTrader, InvalidRequest, XStreamRouter
from member_sdk.desk import notebook
from member_sdk.desk.notebook.views import Overview, overview
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.notebook.kernel import open_page

SET_UP = """
import time
import {clients}, {sandboxes}
from member_sdk.desk import notebook

venue = {sandboxes}.XStreamSandbox()
{wait} venue.start()
router = {clients}.XStreamRouter(venue.config())
{wait} router.connect()
"""


@pytest.mark.timeout(240)
@pytest.mark.parametrize(
    ("wait", "clients", "sandboxes"),
    [("await", "member_sdk", "member_sdk.sandbox"), ("_ =", "member_sdk.desk", "member_sdk.desk")],
    ids=["async", "blocking"],
)
async def test_a_blotter_updates_in_place_until_it_is_stopped_replaced_or_closed(wait, clients, sandboxes, tmp_path):
    async with open_page(tmp_path) as page:
        await page.run(SET_UP.format(wait=wait, clients=clients, sandboxes=sandboxes))
        await page.run("first = notebook.blotter(router)")
        await page.run(f"{wait} router.buy('GP', 1, '200', id='one')")
        await page.shows(0, ">one<")
        await page.run("venue.fill(router.orders['one'].order_id)")
        await page.shows(0, "Positions")
        assert ">Live<" in page.html(0)

        await page.run("first.stop()\nassert not first.running")
        await page.run("second = notebook.blotter(router)")
        await page.run("third = notebook.blotter(router)\nassert third.running and not second.running")
        await page.run(f"{wait} router.buy('GP', 1, '200', id='two')\n{wait} router.close()")
        await page.shows(2, "UTC: the client is closed")
        assert [("no longer live" in html, ">two<" in html) for html in page.displays.values()] == [
            (True, False), (True, False), (False, True),
        ]  # fmt: skip

        if wait != "await":  # it goes on while the kernel's own loop stands still
            await page.run("router.connect()\nfourth = notebook.blotter(router)")
            page.start("router.buy('GP', 1, '200', id='three')\ntime.sleep(600)")
            await page.shows(3, ">three<")


@pytest.mark.timeout(240)
async def test_a_live_book_follows_the_market_marks_our_orders_and_unsubscribes_when_stopped(tmp_path):
    async with open_page(tmp_path) as page:
        set_up = SET_UP.format(wait="_ =", clients="member_sdk.desk", sandboxes="member_sdk.desk")
        await page.run(set_up.replace("XStreamSandbox", "CeesegSandbox").replace("XStreamRouter", "CeesegTrader"))
        await page.run("router.instruments.load()\nbook = notebook.live_book(router, 'EBS', depth=3)")
        await page.shows(0, "EBS, XVIE, mid ")

        await page.run("router.buy('EBS', 777, router.market_data['EBS'].bid.price)")
        await page.shows(0, ">777<")
        await page.run("book.stop()\nwhile 'EBS' in router.market_data: time.sleep(0.01)")
        assert "no longer live" in page.html(0)


async def test_an_old_open_order_is_not_pushed_out_by_finished_ones():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        await router.buy("GP", 1, "200", id="resting")
        for id in "abc":
            await (await router.buy("GP", 1, id=id)).done()

        html = overview(router, 2)

    assert [id for id in ("resting", "a", "b", "c") if f">{id}<" in html] == ["resting", "c"]
    assert "1 open, 3 done, 2 shown" in html


async def test_a_strategys_blotter_has_its_own_symbols_quotes_and_pnl_and_follows_the_mid():
    async with CeesegSandbox(liquidity={}) as venue, CeesegTrader(venue.config()) as firm:
        await firm.instruments.load()
        await firm.buy("OMV", 1, 30, id="firms")
        dip = firm.strategy("dip")
        await dip.buy("EBS", 1, 40, id="own")
        await dip.set_positions({"EBS": (1000, 44)})
        await dip.quotes.send("EBS", bid=45, bid_size=500, offer="45.10", offer_size=500)
        view = Overview(dip, 20)
        unmarked = view.version()
        assert "P&amp;L EUR not known" in view.html()

        await dip.market_data.subscribe("EBS")

        html = view.html()
        assert view.version() != unmarked
    assert [
        words for words in ("1 open, 0 done", "Quotes: 1 active", "P&amp;L EUR 1,050.00") if words not in html
    ] == []
    assert (html.count(">EBS<"), ">OMV<" in html) == (3, False)


async def test_a_blotter_needs_a_notebook_and_a_sensible_height():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        with pytest.raises(InvalidRequest, match="needs a notebook"):
            notebook.blotter(router)
        with pytest.raises(InvalidRequest, match="rows: must be a whole number from 1 to 500"):
            notebook.blotter(router, rows=0)
