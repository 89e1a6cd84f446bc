"""Reports and answers that leave out optional fields, pad their numbers, or concern another day."""

import asyncio

import pytest

from tests.ptgw.test_book import RFQ, prices
from tests.ptgw.wire import ack, asks, cancels, check, corrects, event, live, reaction, reconnected, resent, take

EARLIER = {1125: "20210113-09:30:01.123456"}
NEXT_DAY = {60: "20210116-09:30:01.123456", 1125: "20210116-09:30:01.123456"}


async def next_day(gateway, line):
    await line.drain()
    gateway.clock.next_day()
    gateway.next_out = 1
    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW"), "1355=1|1357=0"))
    return line


@pytest.mark.parametrize(
    "tags",
    [
        RFQ | EARLIER | {33005: 2},
        RFQ | EARLIER | {33005: "02", 828: "099"},
        RFQ | EARLIER | {33005: None, 828: None},
        RFQ | {33005: 4, 1125: "20210113"},
        RFQ | {33005: 2, 1125: None, 60: "20210113-09:30:01"},
        EARLIER | {487: 3},
        EARLIER | corrects("unseen", "9.1"),
    ],
)
async def test_news_of_an_earlier_days_trade_that_the_journal_never_saw_stays_out_of_the_book(session, tags):
    feed, line = session
    line.send(live(1, None, tags), live(2, 1))
    await line.drain()

    assert [trade.kind for trade in await take(feed.trades(), 2)] == ["correction", "trade"]
    assert prices(feed) == {"1-2": "8.915"}


async def test_the_publication_of_a_trade_of_today_stands_for_it(session):
    feed, line = session
    line.send(live(1, None, RFQ | {33005: 2}))
    await line.drain()
    assert prices(feed) == {"1-1": "8.915"}


@pytest.mark.parametrize(
    ("first", "again", "trades"),
    [({}, {37: None}, 1), ({37: None}, {}, 1), ({}, {828: None, 33005: None, 1125: None}, 1), ({}, {37: "OTHER"}, 2)],
)
async def test_a_publication_finds_its_trade_without_optional_fields(session, first, again, trades):
    feed, line = session
    line.send(live(1, None, RFQ | first), live(2, 1, RFQ | {33005: 2} | again))
    await line.drain()
    assert len(prices(feed)) == trades


async def test_a_trade_id_that_returns_on_another_day_is_another_trade(gateway, session):
    feed, line = session
    line.send(live(1, None, RFQ))
    line = await next_day(gateway, line)
    line.send(live(1, None, RFQ | NEXT_DAY | {571: "next"}))
    await line.drain()
    assert prices(feed) == {"next": "8.915"}


async def test_a_report_id_that_returns_on_another_day_is_another_report(gateway, session):
    feed, line = session
    line.send(live(1), live(2, 1))
    line = await next_day(gateway, line)
    line.send(*[live(1, None, NEXT_DAY | {31: "9"})] * 2)
    await line.drain()
    assert prices(feed) == {"1-1@20210116": "9"}

    line.send(live(2, 1, NEXT_DAY | cancels("1-1")))
    assert await reaction(line) == []
    assert prices(feed) == {}
    assert [(trade.report_id, trade.kind) for trade in await take(feed.trades(after=2), 2)] == [
        ("1-1", "trade"),
        ("1-2", "cancel"),
    ]


@pytest.mark.parametrize(("news", "standing"), [(cancels(None), []), (corrects(None, "9.1"), ["9.1"])])
@pytest.mark.parametrize("trade_is_late", [False, True])
async def test_a_report_that_names_no_other_is_about_its_trade_id_and_side(session, news, standing, trade_is_late):
    feed, line = session
    first, second = ({}, news | {60: "20210115-12:00:00"})[:: -1 if trade_is_late else 1]
    line.send(live(1, None, {54: 2, 31: "5"}), live(2, 1, first), live(3, 2, second))
    await line.drain()
    assert list(prices(feed).values()) == ["5", *standing]


async def test_a_partitions_name_may_be_padded(session):
    feed, line = session
    line.send(live(7), live("09", "07", partition="01"))
    assert await reaction(line) == []

    call = await check(feed, line, "1355=001|1357=012")
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=10|1183=12"
    line.send(ack(request, "1355=01|1182=010|1183=012"), resent(12, partition="01"))
    assert await call == 3


async def test_a_reports_numeric_flags_may_be_padded(session):
    feed, line = session
    flags = {20110: "01", 20111: "00", 2667: "01", 1724: "05"}
    line.send(live(1, None, flags) + "|2668=2|2669=01|2670=07|2670=06")
    (trade,) = await take(feed.trades(), 1)
    assert (trade.cleared, trade.novated, trade.algorithmic, trade.direct_access) == (True, False, True, True)
    assert (trade.deferrals, trade.waivers) == (("ILQD", "LRGS"), ())


async def test_a_query_result_may_be_padded(session):
    feed, line = session
    call = asyncio.create_task(feed.query())
    line.send(f"35=AQ|568={(await line.expect('AD'))[568]}|569=0|750=02|749=0100")
    assert await call == []


async def test_a_refusal_without_its_range_gives_up_only_what_was_asked_for(session):
    feed, line = session
    line.send(live(19), live(42, 30))
    request = await line.expect("BW")
    line.send(live(60, 55), ack(request, "1355=1|1354=1"))

    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=1|1182=43|1183=55"
    assert "from 20 to 30" in (await event(feed, "unrecoverable_gap")).text


@pytest.mark.parametrize("last", [live(30), "35=AR|1180=1|1181=30|1352=Y|571=ACK"])
async def test_a_retransmission_may_end_unmarked_or_with_an_ack(session, last):
    feed, line = session
    line.send(live(19), live(42, 30))
    line.send(ack(await line.expect("BW")), resent(25), last)
    assert await (await check(feed, line, "1355=1|1357=42")) == 3 + last.startswith("35=AE")


async def test_a_throttled_request_is_not_one_of_the_three_tries(session):
    feed, line = session
    line.send(live(19), live(42, 30))
    for kind, reason in (("j", "3"), ("J", "3"), ("j", "00")):
        line.send(f"35={kind}|45={(await line.expect('BW')).seq}|372=BW|380={reason}")
    line.send(ack(await line.expect("BW")), resent(30))
    assert await (await check(feed, line, "1355=1|1357=42")) == 3


@pytest.mark.parametrize("rejects", [3, 0])
async def test_a_gap_that_was_rejected_or_not_available_is_asked_for_again_unprompted(gateway, rejects):
    feed, line = await gateway.connected(timeout=1)
    line.send(live(19), live(42, 30))
    if not rejects:
        line.send(ack(await line.expect("BW"), "1355=1|1182=20|1183=30|1354=1"))
    for _ in range(rejects):
        line.send(f"35=j|45={(await line.expect('BW')).seq}|372=BW|380=4")
    await event(feed, "unrecoverable_gap")

    line.send(ack(await line.expect("BW")), resent(30))
    assert (await take(feed.trades(), 3))[-1].report_id == "1-30"
