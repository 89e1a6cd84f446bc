"""CeesegTrader and XStreamRouter against QuickFIX. The `client` fixture fails any test in which either side rejects."""

import asyncio
from datetime import date
from decimal import Decimal

import pytest

from member_sdk import EventKind, NotSent
from tests.quickfix.venues import Ceeseg, XStream

only_ceeseg = pytest.mark.parametrize("venue", [Ceeseg], indirect=True)
only_xstream = pytest.mark.parametrize("venue", [XStream], indirect=True)


@pytest.fixture(params=[Ceeseg, XStream])
async def venue(request, start):
    return await start(request.param)


async def test_an_order_is_filled_replaced_and_cancelled(venue, client):
    order = await client.buy(venue.instrument, 100, price="45.10")
    venue.fill(40, "45.05")
    fill = await anext(order.fills())
    assert (order.order_id, fill.quantity, fill.price) == ("7001", 40, Decimal("45.05"))

    await order.replace(price="45.20", quantity=150)
    assert (order.status, order.price, order.remaining) == ("partially_filled", Decimal("45.20"), 110)
    await order.refresh()
    await order.cancel()

    assert (order.status, order.filled, client.positions[venue.instrument]) == ("cancelled", 40, 40)
    assert [(o.terms[38], o.terms[44], o.cancelled) for o in venue.orders] == [("150", "45.20", True)]


async def test_the_dictionary_takes_market_dated_and_tiny_orders(venue, client):
    expiry = date(2099, 1, 5)

    await client.sell(venue.instrument, 5, time_in_force="ioc")
    await client.buy(venue.instrument, 1e6, price=0.00001, time_in_force="gtd", expire_date=expiry, text="a=b c")

    market, dated = (order.terms for order in venue.orders)
    assert (market[54], market[40], market[59], market.get(44)) == ("2", "1", "3", None)
    assert [dated[tag] for tag in (38, 44, 59, 432, 58)] == ["1000000", "0.00001", "6", "20990105", "a=b c"]


async def test_a_lost_fill_is_resent_and_counted_once(venue, client):
    order = await client.buy(venue.instrument, 100, price=10)
    await venue.lose_next("out")

    venue.fill(30, "9.98")
    venue.fill(70, "9.99")

    assert [fill.quantity async for fill in order.fills()] == [30, 70]
    assert (order.status, order.average_price) == ("filled", Decimal("9.987"))
    assert await venue.resend_requests("in") == 1


@only_ceeseg
async def test_ceeseg_resends_a_lost_order(venue, client):
    await venue.lose_next("in")

    order, _ = await asyncio.gather(client.buy(venue.instrument, 100, price=10), venue.show_gap())

    assert order.status == "new"
    assert [placed.terms[43] for placed in venue.orders] == ["Y"]


@only_xstream
async def test_xstream_gap_fills_a_lost_order_and_asks_about_it(venue, client):
    """XS-12"""
    await venue.lose_next("in")

    with pytest.raises(NotSent):
        await asyncio.gather(client.buy(venue.instrument, 100, price=10, id="once"), venue.show_gap())
    assert venue.orders == []
    assert venue.messages("in", "4")[0][123] == "Y"

    await client.buy(venue.instrument, 100, price=10, id="once")
    assert len(venue.orders) == 1


async def test_a_lost_cancel_lands(venue, client):
    order = await client.buy(venue.instrument, 100, price=10)
    await venue.lose_next("in")

    await asyncio.gather(order.cancel(), venue.show_gap())

    assert order.status == "cancelled"
    assert await venue.resend_requests("out") == len(venue.messages("app", "F")) == 1


async def test_a_restart_loses_no_fill_and_the_order_can_still_be_changed(venue, client):
    order = await client.sell(venue.instrument, 100, price=10)

    await venue.restart(meanwhile=lambda: venue.fill(25, "10.5"))
    fill = await anext(order.fills())
    await order.replace(price=11)
    await order.cancel()

    assert (fill.quantity, order.status, client.positions[venue.instrument]) == (25, "cancelled", -25)
    assert [141 in logon for logon in venue.messages("in", "A")] == [False, False]


async def test_a_restart_recovers_a_gap_in_both_directions_at_once(venue, client):
    order = await client.buy(venue.instrument, 100, price=10)
    await venue.lose_next("in")
    cancelling = asyncio.create_task(order.cancel())
    await venue.until(lambda: venue.lines("lost"))

    await venue.restart(meanwhile=lambda: venue.fill(60, "10"))
    await cancelling

    assert (order.status, [fill.quantity async for fill in order.fills()]) == ("cancelled", [60])
    assert await venue.resend_requests("in") == 1
    assert await venue.resend_requests("out") >= 1  # QuickFIX ignores a gap fill that starts at a Logon it has queued


@only_ceeseg
async def test_ceeseg_asks_for_a_mass_status_at_every_logon(venue, client):
    """CEE-4, CEE-27, CEE-29"""
    assert list(client.orders) == []
    orders = [await client.buy(venue.instrument, quantity, price=10) for quantity in (100, 200)]

    venue.orders[0].cancelled = True
    await venue.restart()

    assert (await orders[0].done()).status == "cancelled"
    assert orders[1].status == "new"
    assert len(venue.messages("app", "AF")) == 2


@only_ceeseg
async def test_ceeseg_news_keeps_its_lines_through_a_resend(venue, client):
    await venue.lose_next("out")

    venue.send("35=B|148=Notice|1473=1|1301=XVIE|146=1|48=AT0000652011|22=4|33=2|58=First line|58=Second line")
    await venue.show_gap()

    news = await anext(event async for event in client.events() if event.kind == EventKind.NEWS)
    assert news.text == "Notice\nFirst line\nSecond line"
