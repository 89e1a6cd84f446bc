"""Snapshots and subscriptions, and the mapping from their reports to fills."""

import asyncio
from datetime import date, timedelta
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown, Rejected
from tests.ceeseg.dealing import (
    MARKET_DISCONNECTED,
    OMV,
    TIME,
    booked,
    capture,
    no_trades,
    subscribed,
    venue,  # noqa: F401
)
from tests.faults.stage import MORNING, TIMEOUT, available, next_event, stage, turns  # noqa: F401
from tests.scripted import ISIN, MARKET_CONNECTED

# ruff: noqa: F811


def requests(messages):
    return [(message[263], message.get(48)) for message in messages]


async def quantities(stream):
    return [report.quantity for report in await available(stream)]


async def snapshot(stage, trader, line, *args, **options):
    call = stage.spawn(trader.trade_capture.snapshot(*args, **options))
    return call, await line.expect("AD")


def order_report(request, kind, exec_id, quantity, filled):
    return (
        f"35=8|150={kind}|39={1 if filled else 0}|880=4711|17={exec_id}|11={request[11]}|37=7001|48={ISIN}|22=4|54=1|"
        f"151={100 - filled}|14={filled}|6=0|31=10|32={quantity}"
    )


@pytest.mark.parametrize(("scope", "code"), [("public", 0), ("own", 1), ("member", 3)])
async def test_cee_19_85_a_subscription_ends_under_the_id_that_began_it(stage, scope, code):
    trader, line = await stage.connected()
    stream, request = await subscribed(stage, trader, line, scope, isin=ISIN)
    assert request.body == f"568={request[568]}|569={code}|263=1|48={ISIN}|22=4|100=XVIE"
    waiting = stage.spawn(anext(stream, None))
    await turns()
    await stream.aclose()
    assert await waiting is None
    assert (await line.expect("AD")).body == request.body.replace("263=1", "263=2")


@pytest.mark.parametrize("leaving", ["break", "cancel"])
async def test_a_subscription_ends_when_its_reader_leaves(stage, leaving):
    trader, line = await stage.connected()

    async def read():
        async for _ in trader.trade_capture.subscribe():
            break

    reading = asyncio.create_task(read())
    line.send(no_trades(request := await line.expect("AD")))
    line.send(capture(request[568], 1, 30)) if leaving == "break" else reading.cancel()
    await asyncio.wait([reading])
    del reading
    assert (await line.expect("AD"))[263] == "2"


async def test_cee_88_89_a_report_shows_our_side_and_keeps_its_nanoseconds(stage):
    trader, line = await stage.connected()
    stream, request = await subscribed(stage, trader, line)
    line.send(
        f"35=AE|571=9|568={request[568]}|828=0|150=F|880=4711|824=12|1903=1ABC|570=N|55=EBS|48={ISIN}|22=4|31=31.50|32=100|"
        f"75=20260310|60={TIME}|10060=1773133200000000123|63=0|64=20260312|30=XVIE|552=2|54=1|37=0|15=EUR|"
        "54=2|37=7001|528=A|15=EUR|526=REF|58=text|381=3150|119=3151|1444=2|453=1|448=3001|447=P|452=122|2376=24|"
        "802=1|523=XVIE|803=32|336=TRADE|159=1"
    )
    await line.drain()
    (report,) = await available(stream)
    assert (report.kind, report.side, report.order_id, report.capacity) == ("trade", "sell", "7001", "agency")
    assert (report.time_ns, report.time, report.tvtic) == (1773133200000000123, MORNING, "1ABC")
    assert (report.value, report.settlement_amount, report.settlement_date) == (3150, 3151, date(2026, 3, 12))
    assert (report.reference, report.phase, report.accrued_interest, report.match_id) == ("REF", "TRADE", 1, "4711")
    assert report.message.get(1444) == b"2"


async def test_cee_56_the_public_tape_has_every_trade_of_a_sweep(stage):
    trader, line = await stage.connected(session_type="combined")
    stream, request = await subscribed(stage, trader, line, "public")
    prices = ["10.2", "10.1", "10"]
    line.send(*(capture(request[568], n, 5, match=n, order=0, price=p, more="2667=1") for n, p in enumerate(prices)))
    await line.drain()
    reports = await available(stream)
    assert [(r.price, r.side, r.order_id, r.algorithmic) for r in reports] == [
        (Decimal(p), None, None, True) for p in prices
    ]


async def test_cee_82_no_single_id_is_the_key(stage):
    trader, line = await stage.connected()
    stream, request = await subscribed(stage, trader, line)
    id = request[568]
    line.send(
        capture(id, 1, 1),
        capture(id, 1, 2, isin=OMV),
        capture(id, 2, 3, leg=2),
        capture(id, 1, 4).replace("54=1|37=7001|54=2|37=0", "54=1|37=0|54=2|37=7002"),
        capture(id, 1, 5, day="20260311"),
        capture(id, 1, 6, kind="H"),
        capture(id, 7, 7).replace("|824=1", ""),
        capture(id, 8, 8).replace("|824=1", ""),
        capture(id, "new id", 1),
        capture(None, 1, 1),
        capture(id, 9, 9, match=1, kind="P"),
    )
    await line.drain()
    assert await quantities(stream) == [1, 2, 3, 4, 5, 6, 7, 8]


async def test_cee_85_90_a_trade_that_comes_as_own_and_as_the_members_is_read_once_and_books_nothing(stage):
    trader, line = await stage.connected()
    own, own_request = await subscribed(stage, trader, line, "own")
    member, member_request = await subscribed(stage, trader, line, "member")
    line.send(capture(member_request[568], 1, 30), capture(own_request[568], 1, 30))
    line.send(capture(member_request[568], 2, 20, match=2))
    assert await booked(stage, trader, line) == (0, [])
    both = await available(trader.trade_capture.subscribe("own", "member"))
    assert [(report.quantity, report.fill_id) for report in both] == [(30, None), (20, None)]
    assert (await quantities(own), await quantities(member)) == ([30], [30, 20])


async def test_cee_84_readers_share_subscriptions_so_that_none_overlaps(stage):
    trader, line = await stage.connected()
    one, request = await subscribed(stage, trader, line, isin=ISIN)
    line.send(capture(request[568], 1, 30))
    async with trader.trade_capture.subscribe(isin=ISIN):
        assert await line.drain() == []
    every = trader.trade_capture.subscribe()
    assert await quantities(every) == [30]
    widening = await line.drain()
    assert requests(widening) == [("2", ISIN), ("1", None)]
    id = widening[1][568]
    line.send(*map(no_trades, widening), capture(id, 1, 30), capture(id, 1, 20, isin=OMV))
    await line.drain()
    assert (await quantities(one), await quantities(every)) == ([30], [20])
    await every.aclose()
    assert requests(await line.drain()) == [("2", None), ("1", ISIN)]


@pytest.mark.parametrize("outage", ["line", "market"])
async def test_cee_5_a_subscription_returns_and_neither_loses_nor_doubles_a_trade(stage, outage):
    trader, line = await stage.connected()
    stream, old = await subscribed(stage, trader, line)
    line.send(capture(old[568], 1, 30))
    await line.drain()
    if outage == "line":
        line, sent = await stage.reconnected(line)
    else:
        line.send(MARKET_DISCONNECTED, MARKET_CONNECTED)
        sent = await stage.settle(line)
        ending = sent.pop(0)
        assert ending.body == old.body.replace("263=1", "263=2")
        line.send(no_trades(ending).replace("749=0|750=0", "749=99|750=2"))
    (new,) = sent
    assert new.body == old.body.replace(old[568], new[568]) != old.body
    line.send(no_trades(new), capture(new[568], 1, 30), capture(new[568], 2, 20, match=2))
    await line.drain()
    assert await quantities(stream) == [30, 20]


async def test_promise_5_an_unanswered_subscription_is_gap_filled_and_asked_anew(stage):
    trader, line = await stage.connected()
    entering = stage.spawn(trader.trade_capture.subscribe().__aenter__())
    lost = await line.expect("AD")
    line.send(f"35=2|7={lost.seq}|16=0")
    assert [message.type for message in await stage.settle(line, answer=no_trades)] == ["4"]
    await entering
    assert len({each[568] for each in stage.received if each.type == "AD" and each[263] == "1"}) == 2


async def test_cee_7_a_subscription_that_the_throttle_refuses_is_tried_again(stage):
    trader, line = await stage.connected()
    entering = stage.spawn(trader.trade_capture.subscribe().__aenter__())
    line.send(f"35=j|45={(await line.expect('AD')).seq}|372=AD|380=0|58=Number of messages exceeded")
    for _ in range(2):
        await stage.settle(line, answer=no_trades)
        await stage.skip(1)
    await stage.settle(line, answer=no_trades)
    await entering


async def test_promise_8_a_named_consumer_goes_on_after_a_crash_and_a_plain_reader_starts_with_today(stage):
    trader, line = await stage.connected()
    stream, request = await subscribed(stage, trader, line, consumer="office")
    line.send(*(capture(request[568], n, n, match=n) for n in (1, 2, 3)))
    assert [(await anext(stream)).quantity for _ in range(2)] == [1, 2]
    await line.drain()
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    trader, line, _ = await stage.restarted()
    stream, request = await subscribed(stage, trader, line, consumer="office")
    line.send(capture(request[568], 1, 4, match=1, day="20260311"))
    await line.drain()
    assert await quantities(trader.trade_capture.subscribe()) == [4]
    assert [(await anext(stream)).quantity for _ in range(3)] == [2, 3, 4]


async def test_cee_83_85_a_refusal_is_raised_to_the_reader_and_to_the_caller(stage):
    trader, line = await stage.connected()
    for ask in (
        lambda: anext(trader.trade_capture.subscribe("member")),
        lambda: trader.trade_capture.snapshot("member"),
    ):
        call = stage.spawn(ask())
        line.send(f"35=AQ|568={(await line.expect('AD'))[568]}|569=3|749=9|750=2|58=Not enabled|30=XVIE")
        with pytest.raises(Rejected, match=r"Not enabled \(reason 9\)"):
            await call
    assert await line.drain() == []


@pytest.mark.parametrize(
    ("refusal", "reason"), [("35=3|45={}|372=AD|373=5|58=Bad span", "5"), ("35=j|45={}|372=AD|380=6|58=Bad span", "6")]
)
async def test_a_snapshot_that_a_reject_refuses_raises_with_the_venues_reason_and_message(stage, refusal, reason):
    trader, line = await stage.connected()
    call = stage.spawn(trader.trade_capture.snapshot())
    line.send(refusal.format((await line.expect("AD")).seq))
    with pytest.raises(Rejected) as caught:
        await call
    assert (caught.value.reason, caught.value.text, caught.value.message.get(58)) == (reason, "Bad span", b"Bad span")


@pytest.mark.parametrize("marks", [("748=2", "912=Y"), ("748=2", ""), ("", "912=Y")])
async def test_cee_83_a_snapshot_ends_with_an_ack_only_if_it_is_empty(stage, marks):
    trader, line = await stage.connected()
    call, request = await snapshot(stage, trader, line)
    assert request.body == f"568={request[568]}|569=1|263=0|100=XVIE"
    line.send(no_trades(request))
    assert await call == []
    for _ in range(2):
        call, request = await snapshot(stage, trader, line)
        line.send(capture(request[568], 1, 30, more=marks[0]), capture(request[568], 2, 20, leg=2, more=marks[1]))
        assert [(report.quantity, report.cursor) for report in await call] == [(30, 1), (20, 2)]


async def test_a_snapshot_that_the_line_cuts_short_is_asked_anew_and_one_that_stalls_times_out(stage):
    trader, line = await stage.connected()
    call, request = await snapshot(stage, trader, line)
    line.send(capture(request[568], 1, 30, more="748=2"))
    await line.drain()
    line, (again,) = await stage.reconnected(line)
    line.send(capture(again[568], 1, 30, more="748=2"), capture(again[568], 2, 20, leg=2, more="912=Y"))
    assert [report.quantity for report in await call] == [30, 20]
    call, _ = await snapshot(stage, trader, line)
    for _ in range(TIMEOUT + 1):
        await stage.skip(1)
        await line.drain()
    with pytest.raises(OutcomeUnknown):
        await call


@pytest.mark.parametrize(
    ("span", "dates"),
    [
        ({"since": "2026-03-10T13:00+01:00"}, "580=1|75=20260310|60=20260310-12:00:00.000"),
        ({"since": MORNING, "until": MORNING}, f"580=2|75=20260310|60={TIME}|75=20260310|60={TIME}"),
        ({"until": MORNING}, f"580=2|75=20260310|60=20260310-00:00:00.000|75=20260310|60={TIME}"),
    ],
)
async def test_cee_86_a_span_is_from_or_from_and_to_in_utc(stage, span, dates):
    trader, line = await stage.connected()
    _, request = await snapshot(stage, trader, line, "public", isin=ISIN, trade_type="block", **span)
    assert request.body == f"568={request[568]}|569=0|263=0|48={ISIN}|22=4|828=1|100=XVIE|{dates}"


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"since": MORNING, "until": MORNING - timedelta(seconds=1)}, "since: must not be after"),
        ({"since": MORNING - timedelta(days=1)}, "since: must be on 2026-03-10"),
        ({"until": MORNING.replace(tzinfo=None)}, "until: .*no time zone"),
        ({"scope": "mine"}, "scope"),
        ({"isin": "AT0000652012"}, "isin: .*check digit"),
        ({"scope": "own"}, "session_type"),
    ],
)
async def test_cee_16_86_a_bad_request_is_refused_before_it_is_sent(stage, options, problem):
    with pytest.raises(InvalidRequest, match=problem):
        await stage.client(session_type="market_data").trade_capture.snapshot(**{"scope": "public"} | options)


@pytest.fixture
async def filled(stage):
    """An order with one fill of 50, which is two trades."""
    trader, line = await stage.connected()
    stream, request = await subscribed(stage, trader, line)
    order, sent = await stage.accepted(trader, line, id="o")
    line.send(capture(request[568], 1, 30), order_report(sent, "F", "E1", 50, 50), capture(request[568], 2, 20, leg=2))
    return trader, line, stream, request[568], order, sent


async def test_cee_81_one_fill_is_many_reports_and_is_booked_once(stage, filled):
    trader, line, stream, *_ = filled
    assert await booked(stage, trader, line) == (50, [("trade", 50)])
    assert [(report.fill_id, report.leg_id) for report in await available(stream)] == [("o", "1"), ("o", "2")]


async def test_cee_87_a_cancel_that_only_trade_capture_tells_undoes_its_part_of_the_fill(stage, filled):
    trader, line, stream, id, order, _ = filled
    line.send(capture(id, 3, 30, kind="H"), capture(id, 3, 30, kind="H"))
    assert await booked(stage, trader, line) == (20, [("trade", 50), ("cancel", 30)])
    assert (order.filled, order.average_price, (await available(stream))[-1].kind) == (20, 10, "cancel")


@pytest.mark.parametrize("place", range(3))
async def test_cee_87_a_bust_by_both_routes_counts_once(stage, filled, place):
    trader, line, _, id, order, sent = filled
    busts = [capture(id, 3, 30, kind="H"), capture(id, 4, 20, kind="H", leg=2)]
    busts.insert(place, order_report(sent, "H", "E2", -50, 0))
    line.send(*busts)
    assert (await booked(stage, trader, line))[0] == 0
    assert (order.filled, order.status, order.remaining) == (0, "new", 100)


async def test_cee_87_a_correction_of_each_trade_corrects_the_fill(stage, filled):
    trader, line, _, id, order, _ = filled
    line.send(capture(id, 3, 30, kind="G", price="9.9"), capture(id, 4, 20, kind="G", price="9.9", leg=2))
    assert await booked(stage, trader, line) == (50, [("trade", 50), ("correction", 50), ("correction", 50)])
    line.send(capture(id, 5, 15, kind="G", price="9.9", leg=2), capture(id, 6, 15, kind="H", price="9.9", leg=2))
    position, fills = await booked(stage, trader, line)
    assert (position, fills[3:], order.average_price) == (30, [("correction", 45), ("cancel", 15)], Decimal("9.9"))


async def test_cee_86_87_a_correction_that_a_span_brings_ahead_of_its_trade_is_not_lost(stage):
    trader, line = await stage.connected()
    _, sent = await stage.accepted(trader, line)
    line.send(order_report(sent, "F", "E1", 50, 50))
    call, request = await snapshot(stage, trader, line, since=MORNING)
    line.send(capture(request[568], 2, 40, kind="G", price="9.9", more="912=Y"))
    await call
    _, request = await subscribed(stage, trader, line)
    line.send(capture(request[568], 1, 50), capture(request[568], 2, 40, kind="G", price="9.9"))
    assert (await booked(stage, trader, line))[0] == 40
    assert (await available(trader.fills()))[-1].price == Decimal("9.9")


async def test_cee_87_a_bust_that_fits_none_of_its_orders_fills_is_told(stage, filled):
    trader, line, _, id, *_ = filled
    line.send(capture(id, 3, 30, kind="H", match="4712"))
    assert (await booked(stage, trader, line))[0] == 50
    assert "check the position" in (await next_event(trader, "unreconciled")).text
