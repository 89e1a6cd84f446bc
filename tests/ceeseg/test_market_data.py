"""Snapshots, and subscriptions to books."""

import asyncio
import gc
import tracemalloc
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from member_sdk import Rejected
from tests.ceeseg.desk import ATX, OMV, fields, market_news
from tests.faults.stage import TIMEOUT, turns
from tests.scripted import ISIN

TYPES = "267=14|269=0|269=1|269=2|269=4|269=5|269=7|269=8|269=i|269=x|269=s|269=H|269=p|269=r|269=B"
EMPTY = ("269=0|290=1|270=0|271=0", "269=1|290=1|270=0|271=0")


def refresh(request, *entries, more=""):
    head = f"35=W|262={request[262]}|48={request[48]}|22=4|{more}30=XVIE"
    return f"{head}|268={len(entries)}|{'|'.join(entries)}"


def bid(request, price):
    return refresh(request, f"269=0|290=1|270={price}|271=5", EMPTY[1])


async def snapshot(desk, *entries, **options):
    call, request = await desk.begin(desk.trader.market_data.snapshot(ISIN, **options), "V")
    desk.line.send(refresh(request, *entries, more="55=EBS|451=-0.5|"))
    return await call, request


async def subscribed(desk, *entries):
    """Returns a subscription that has given its first book, and its request."""
    books = desk.trader.market_data.books(ISIN)
    first, request = await desk.begin(anext(books), "V")
    desk.line.send(refresh(request, *entries) if entries else bid(request, 45))
    await first
    return books, request


async def test_cee_59_cee_60_a_snapshot_has_depth_and_every_statistic(desk):
    book, request = await snapshot(
        desk,
        "269=0|290=2|270=44.9|271=20|346=2", "269=0|290=1|270=45|271=10|346=1", "269=1|290=1|270=45.2|271=30|346=3",
        "269=2|270=45.1|271=7|272=20260310|273=08:58:01.250|2667=1", "269=4|270=44", "269=5|270=45.5", "269=7|270=46",
        "269=8|270=43", "269=i|270=45.3|271=900", "269=x|270=44.1|271=800", "269=b|271=60", "269=H|270=45.15|271=4",
        "269=p|270=45.6", "269=r|270=44.6", "269=B|271=12000", "269=Z|270=1",
        depth=20,
    )  # fmt: skip

    assert fields(request, 262) == f"263=0|264=20|265=0|266=Y|100=XVIE|{TYPES}|146=1|48={ISIN}|22=4"
    assert (book.bids, book.offer) == (((45, 10, 1), (Decimal("44.9"), 20, 2)), (Decimal("45.2"), 30, 3))
    assert book.last == (Decimal("45.1"), 7, datetime(2026, 3, 10, 8, 58, 1, 250_000, UTC), True)
    assert (book.open, book.close, book.high, book.low, book.net_change) == (44, 45.5, 46, 43, -0.5)
    assert (str(book.previous_close), str(book.reference_price), book.symbol) == ("45.6", "44.6", "EBS")
    assert [each.quantity for each in (book.indicative, book.last_auction, book.midpoint)] == [900, 800, 4]
    assert (book.volume, book.surplus, book.surplus_side, book.stale) == (12000, 60, "buy", False)
    assert "last 45.1" in book._repr_html_()
    assert await desk.line.drain() == []


async def test_cee_54_cee_57_cee_59_zeros_are_nothing_no_price_is_market_and_one_oclock_is_no_trade(desk):
    no_trade = "269=2|270=45.6|271=100|272=20260310|273=01:00:00|2667=0"

    book, _ = await snapshot(desk, "269=0|270=0|271=0", "269=1|271=30|346=1", no_trade, "269=s|271=5", depth=1)

    assert (book.bids, book.bid, book.offers, book.last) == ((), None, ((None, 30, 1),), None)
    assert repr(book) == "<Book EBS on XVIE: bid none, offer 30 @ market>"
    assert (book.surplus, book.surplus_side, book.volume) == (5, "sell", None)


async def test_cee_59_a_depth_outside_1_to_20_is_refused(desk):
    for depth in (0, 21, True, 2.5):
        await desk.refuses(desk.trader.market_data.snapshot(ISIN, depth=depth), "depth: ")


async def test_cee_55_cee_58_a_refresh_replaces_only_the_part_that_it_holds(desk):
    books, request = await subscribed(desk, "269=0|290=1|270=45|271=5", "269=0|290=2|270=44|271=5", EMPTY[1],
                                      "269=4|270=44", "269=i|270=45|271=9")  # fmt: skip
    assert (request[263], request[265]) == ("1", "0")

    desk.line.send(bid(request, 46))
    book = await anext(books)
    assert (book.bids, book.open, book.indicative) == (((46, 5, None),), 44, (45, 9, None))

    desk.line.send(refresh(request, "269=x|270=45|271=9"))
    book = await anext(books)
    assert (book.bid.price, book.open, book.indicative, book.last_auction.price) == (46, 44, None, 45)


async def test_cee_58_a_refused_subscription_raises_and_is_not_repeated(desk, stage):
    books = desk.trader.market_data.books(ISIN, OMV, depth=15)
    first, granted = await desk.begin(anext(books), "V")
    refused = await desk.line.expect("V")
    desk.line.send(bid(granted, 45), f"35=Y|262={refused[262]}|281=3|58=No permission|30=XVIE")

    with pytest.raises(Rejected, match=rf"{OMV}.*No permission \(reason 3\)"):
        await first
    ending = await desk.line.expect("V")
    assert (ending[262], ending[263]) == (granted[262], "2")
    assert (await stage.reconnected(desk.line))[1] == []
    assert [book async for book in books] == []


@pytest.mark.parametrize("value", [3150, None])
async def test_cee_60_an_indexs_value_is_asked_for_separately_and_may_be_refused(desk, value):
    call, statistics = await desk.begin(desk.trader.market_data.snapshot(ATX, index=True), "V")
    second = await desk.line.expect("V")
    answer = refresh(second, f"269=3|270={value}") if value else f"35=Y|262={second[262]}|30=XVIE"
    desk.line.send(refresh(statistics, "269=4|270=3100", "269=7|270=3200"), answer)

    book = await call

    assert "|267=4|269=4|269=5|269=7|269=8|146" in statistics.body
    assert "|267=1|269=3|146" in second.body
    assert (book.index_value, book.open, book.high, book.stale) == (value, 3100, 3200, False)


async def test_a_slow_reader_gets_each_instruments_latest_book_once(desk):
    books = desk.trader.market_data.books(ISIN, OMV)
    first, busy = await desk.begin(anext(books), "V")
    quiet = await desk.line.expect("V")
    desk.line.send(bid(busy, 1), bid(quiet, 39))
    await first

    await desk.say(*(bid(busy, price) for price in range(2, 200)))

    assert [(await anext(books)).bid.price for _ in range(2)] == [39, 199]
    waiting = desk.stage.spawn(anext(books))
    await turns()
    assert not waiting.done()
    waiting.cancel()
    desk.line.send(bid(quiet, 40))
    assert (await anext(books)).bid.price == 40


async def test_books_fill_neither_the_journal_nor_the_memory(desk, stage):
    books, request = await subscribed(desk)

    async def flood():
        for _ in range(3):
            await desk.say(*(bid(request, 10 + number % 7) for number in range(500)))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = await flood(), await flood()
    finally:
        tracemalloc.stop()
    await books.aclose()
    await stage.close(desk.trader, desk.line)

    assert after - before < 100_000
    assert b"35=W" not in b"".join(path.read_bytes() for path in stage.folder.glob("journal.db*"))


async def test_cee_5_cee_19_a_book_is_stale_without_the_line_and_returns_under_a_new_id(desk, stage):
    books, first = await subscribed(desk, "269=0|270=45|271=5", "269=4|270=44")

    desk.line, (second,) = await stage.reconnected(desk.line)
    stale = await anext(books)
    desk.line.send(bid(second, 46))
    fresh = await anext(books)

    assert second[262] != first[262]
    assert fields(second, 262) == fields(first, 262)
    assert [(book.stale, book.bid.price, book.open) for book in (stale, fresh)] == [(True, 45, 44), (False, 46, None)]


async def test_cee_2_cee_5_a_book_is_stale_for_as_long_as_its_market_is_away(desk, stage):
    books, first = await subscribed(desk)
    assert await desk.say(market_news("XPRA", "disconnected"), market_news("XVIE", "disconnected")) == []
    assert (await anext(books)).stale

    waiting = stage.spawn(anext(books))
    await stage.skip(TIMEOUT + 1)
    (second,) = await desk.connect_market("XVIE")
    assert not waiting.done()
    (ending,) = await desk.say(bid(second, 46), bid(first, 1), bid(first, 2))

    assert ((await waiting).bid.price, waiting.result().stale) == (46, False)
    assert (ending[262], ending[263]) == (first[262], "2"), "the venue had kept the first subscription after all"


async def test_a_gap_that_may_hide_a_book_renews_the_subscription(desk, stage):
    books, first = await subscribed(desk)
    lost, stage.next_out = stage.next_out, stage.next_out + 1
    desk.line.send("35=0")
    await desk.line.expect("2")
    stage.gap_fill(desk.line, lost, stage.next_out)

    ending, second = await stage.settle(desk.line)

    assert (ending[262], ending[263], second[263], (await anext(books)).stale) == (first[262], "2", "1", True)


async def test_a_renewal_that_gets_no_answer_is_tried_again(desk, stage):
    books, _ = await subscribed(desk)
    desk.line, _ = await stage.reconnected(desk.line)

    sent = []
    for _ in range(6):
        await stage.skip(TIMEOUT / 4)
        sent += await desk.line.drain()
    desk.line.send(bid(sent[-1], 46))
    await desk.line.drain()

    assert ([request[263] for request in sent], (await anext(books)).bid.price) == (["2", "1"], 46)


@pytest.mark.parametrize("way", ["break", "cancel", "fail"])
async def test_cee_19_a_subscription_ends_when_its_reader_leaves(desk, stage, way):
    seen = asyncio.Event()

    async def read():
        async for _ in desk.trader.market_data.books(ISIN):
            seen.set()
            if way == "break":
                break
            if way == "fail":
                raise KeyError

    reader, request = await desk.begin(read(), "V")
    desk.line.send(bid(request, 45))
    await seen.wait()
    if way == "cancel":
        reader.cancel()

    assert (await desk.line.expect("V")).body == request.body.replace("263=1", "263=2")
    await stage.skip(TIMEOUT + 1)
    assert (await desk.line.drain(), (await stage.reconnected(desk.line))[1]) == ([], [])


async def test_a_subscription_that_ends_during_an_outage_sends_nothing(desk, stage):
    books, _ = await subscribed(desk)
    line, logon = await stage.redialled(desk.line)

    await books.aclose()
    stage.welcome(line, logon)

    assert await stage.settle(line) == []


async def test_a_subscription_ends_with_its_client(desk, stage):
    books, _ = await subscribed(desk)

    async def read():
        return [book.stale async for book in books]

    reading = stage.spawn(read())
    await stage.close(desk.trader, desk.line)

    assert await reading in ([], [True])


async def test_closing_a_subscription_wakes_a_reader_that_has_had_nothing_yet(desk):
    books = desk.trader.market_data.books(ISIN)
    first, request = await desk.begin(anext(books, None), "V")

    await books.aclose()

    assert (await first, (await desk.line.expect("V"))[262]) == (None, request[262])
