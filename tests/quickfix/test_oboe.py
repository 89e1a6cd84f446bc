"""OboeReporter against QuickFIX, in FIX 4.2 and 4.4. The `client` fixture fails a test if either side rejects."""

import asyncio
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from tests.quickfix.venues import Oboe42, Oboe44

TRADE = {
    "isin": "IE00BYTBXV33",
    "side": "buy",
    "quantity": 50_000,
    "price": "17.245",
    "traded_at": datetime(2018, 5, 8, 8, 59, 0, 250, UTC),
    "counterparty": "635400TESTCONTRA0185",
}


@pytest.fixture(params=[Oboe42, Oboe44])
async def venue(request, start):
    return await start(request.param)


def reports(venue):
    return venue.messages("app", venue.report_type)


async def test_a_trade_is_reported_amended_and_cancelled(venue, client):
    trade = await client.report(**TRADE)
    assert (trade.trade_id, trade.deferred) == ("T0001", False)
    assert "Price outside range" in [notice.text for notice in trade.warnings]

    await trade.amend(price="17.25")
    assert trade.price == Decimal("17.25")
    await trade.cancel()

    assert trade.status == "cancelled"
    assert [(report[487], report[31], report.get(1003)) for report in reports(venue)] == [
        ("0", "17.2450", None),
        ("2", "17.2500", "T0001"),
        ("1", "17.2500", "T0001"),
    ]


async def test_the_dictionary_takes_a_report_with_every_option(venue, client):
    flags = ["ACTX", "BENC", "SDIV", "NODEF", "BB", "SS"]

    await client.report(**TRADE, waiver="LIS", flags=flags, reference="REF1", capacity="AOTC")

    (report,) = reports(venue)
    expected = {2670: "9", 829: "37", 855: "64", 1839: "13", 1139: "NODEF", 5681: "BB,SS", 1041: "REF1", 29: "2"}
    assert {tag: report[tag] for tag in expected} == expected


async def test_a_lost_ack_is_resent(venue, client):
    await venue.lose_next("out")

    trade, _ = await asyncio.gather(client.report(**TRADE), venue.show_gap())

    assert trade.trade_id == "T0001"
    assert trade.published_at is not None
    assert await venue.resend_requests("in") == len(reports(venue)) == 1


async def test_a_lost_report_is_resent(venue, client):
    """OBOE-12"""
    await venue.lose_next("in")

    trade, _ = await asyncio.gather(client.report(**TRADE), venue.show_gap())

    assert trade.trade_id == "T0001"
    assert [report[43] for report in reports(venue)] == ["Y"]


async def test_a_restart_recovers_a_gap_in_both_directions_at_once(venue, client):
    await venue.lose_next("out")
    unanswered = asyncio.create_task(client.report(**TRADE, id="unanswered"))
    await venue.until(lambda: venue.lines("lost"))
    await venue.lose_next("in")
    unheard = asyncio.create_task(client.report(**TRADE, id="unheard"))
    await venue.until(lambda: len(venue.lines("lost")) == 2)

    await venue.restart()
    trades = await asyncio.gather(unanswered, unheard)
    await trades[0].amend(quantity=40_000)

    assert [trade.trade_id for trade in trades] == ["T0001", "T0002"]
    assert [report[487] for report in reports(venue)] == ["0", "0", "2"]
    assert len(venue.lines("logon")) == 2
