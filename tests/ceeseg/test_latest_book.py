"""The latest book of a subscribed instrument, its mid and its spread."""

from decimal import Decimal

import pytest

from member_sdk import Rejected
from tests.ceeseg.desk import EBS_LISTING, OMV
from tests.ceeseg.test_market_data import bid, refresh, snapshot, subscribed
from tests.scripted import ISIN


@pytest.mark.parametrize(
    ("entries", "mid", "spread"),
    [
        (("269=0|270=45.10|271=5", "269=1|270=45.15|271=5"), Decimal("45.125"), Decimal("0.05")),
        (("269=0|270=45|271=5", "269=1|270=45|271=5"), 45, 0),
        (("269=0|270=46|271=5", "269=1|270=44|271=5"), 45, -2),
        (("269=0|270=45|271=5", "269=1|270=0|271=0"), None, None),
        (("269=0|271=5", "269=1|270=45|271=5"), None, None),
    ],
)
async def test_mid_and_spread_need_a_price_on_both_sides(desk, entries, mid, spread):
    book, _ = await snapshot(desk, *entries)

    assert (book.mid, book.spread) == (mid, spread)
    assert ISIN not in desk.trader.market_data


async def test_a_streams_instrument_has_a_latest_book_whether_or_not_the_stream_is_read(desk):
    await desk.load(EBS_LISTING)
    data, (books, request) = desk.trader.market_data, await subscribed(desk)

    await desk.say(bid(request, 46))

    assert [data[name].bid.price for name in (ISIN, "EBS", desk.trader.instruments["EBS"])] == [46] * 3
    assert [data.get(ISIN, "XPRA"), data.get(OMV), data.get("NOPE"), data.get(7)] == [None] * 4
    assert list(data) == [await anext(books)]
    await books.aclose()
    with pytest.raises(KeyError, match=r"'EBS'.*subscribe"):
        data["EBS"]


async def test_subscribe_asks_once_lasts_through_an_outage_and_ends_with_unsubscribe(desk, stage):
    data = desk.trader.market_data
    call, first = await desk.begin(data.subscribe(ISIN), "V")
    desk.line.send(refresh(first, "269=0|270=45|271=5", "269=1|270=46|271=5"))
    await call
    await data.subscribe(ISIN)
    assert (data[ISIN].mid, data[ISIN].stale, await desk.line.drain()) == (45.5, False, [])

    desk.line, (second,) = await stage.reconnected(desk.line)
    assert (data[ISIN].mid, data[ISIN].stale) == (45.5, True)
    await desk.say(bid(second, 47))
    assert (data[ISIN].bid.price, data[ISIN].stale) == (47, False)

    data.unsubscribe(ISIN)
    ending = await desk.line.expect("V")
    assert (ending[262], ending[263], list(data)) == (second[262], "2", [])


async def test_subscribe_adds_nothing_if_an_instrument_is_refused(desk):
    call, granted = await desk.begin(desk.trader.market_data.subscribe(ISIN, OMV), "V")
    refused = await desk.line.expect("V")
    desk.line.send(bid(granted, 45), f"35=Y|262={refused[262]}|281=3|58=No permission|30=XVIE")

    with pytest.raises(Rejected, match="No permission"):
        await call
    assert ((await desk.line.expect("V"))[263], list(desk.trader.market_data)) == ("2", [])


async def test_the_latest_book_is_stale_once_the_client_is_closed(desk, stage):
    _books, _ = await subscribed(desk)

    await stage.close(desk.trader, desk.line)

    assert desk.trader.market_data[ISIN].stale
