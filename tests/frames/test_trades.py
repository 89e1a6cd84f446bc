"""Frames of each venue's trades."""

from decimal import Decimal

import pytest

from member_sdk.desk import frames
from tests.frames.support import CONTRA, LIBRARIES, report, take, types


@pytest.mark.parametrize("library", LIBRARIES)
async def test_a_reported_trade_is_a_row_with_its_current_terms(dublin, library):
    _, oboe = dublin
    empty = frames.trades(oboe, library=library)
    trade = await report(oboe, id="T-1", flags="SDIV BENC")
    await trade.amend(price="17.25")
    await (await report(oboe)).cancel()

    trades = frames.trades(oboe, library=library)

    assert types(trades) == types(empty)
    assert list(trades["status"]) == ["published", "cancelled"]
    row = [trades[name][0] for name in ("id", "trade_id", "price", "counterparty", "traded_at")]
    assert row == ["T-1", trade.trade_id, Decimal("17.25"), CONTRA, trade.traded_at]
    assert [list(flags) for flags in trades["flags"]] == [["BENC", "SDIV"], []]


async def test_a_negotiated_trade_is_a_row_whoever_reported_it(dhaka):
    venue, router = dhaka
    ours = await router.negotiated.sell("GP", 1000, "295.5", counterparty="OUTSIDER", id="block")
    venue.accept_trade(ours.exec_id)
    await ours.confirmed()
    venue.allege("GP", "buy", 7, "296")
    await take(router.negotiated.alleged(), 1)

    trades = frames.trades(router, library="polars")

    assert trades.select("status", "quantity", "price").rows() == [("confirmed", 1000, 295.5), ("alleged", 7, 296)]


@pytest.mark.parametrize("library", LIBRARIES)
async def test_the_feed_s_reports_that_stand_are_its_book(milan, library):
    venue, feed = milan
    empty = frames.trades(feed, library=library)
    _, corrected, cancelled = (venue.trade(quantity=quantity) for quantity in (1, 2, 3))
    venue.correct_trade(corrected, quantity=20)
    venue.correct_trade(corrected, quantity=200)
    venue.cancel_trade(cancelled)
    await take(feed.trades(), 6)

    reports = frames.trades(feed, library=library)

    assert types(reports) == types(empty)
    assert list(reports["kind"]) == ["trade"] * 3 + ["correction"] * 2 + ["cancel"]
    standing = [id for id, stands in zip(reports["report_id"], reports["stands"], strict=True) if stands]
    assert standing == [trade.report_id for trade in feed.book.values()]
    assert list(reports["stands"]) == [True, False, False, False, True, False]


@pytest.mark.parametrize("library", LIBRARIES)
async def test_long_ids_stay_text_and_an_unreadable_field_is_missing(milan, library):
    venue, feed = milan
    venue.trade(tags={64: "soon"})
    venue.trade()
    odd, usual = await take(feed.trades(), 2)

    reports = frames.trades(feed, library=library, exact=False)

    assert reports["tvtic"][0] == odd.tvtic
    assert [str(day)[:10] for day in reports["settlement_date"]] in (
        [missing, str(usual.settlement_date)] for missing in ("NaT", "None")
    )
