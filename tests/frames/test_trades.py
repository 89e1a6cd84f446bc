"""Frames of each venue's trades."""

from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, InvalidRequest
from member_sdk.desk import frames
from member_sdk.sandbox import CeesegSandbox
from tests.frames.support import CONTRA, ERSTE, LIBRARIES, report, take, types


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


async def test_a_query_s_answer_is_a_frame(milan):
    venue, feed = milan
    venue.trade(quantity=7)

    found, nothing = frames.trades(await feed.query()), frames.trades(await feed.query(side="sell"))

    assert list(found.quantity) == [7]
    assert types(nothing).items() < types(found).items()
    with pytest.raises(InvalidRequest, match="scope: is only for a CEESEG"):
        frames.trades(feed, scope="public")
    with pytest.raises(InvalidRequest, match="not from this str"):
        frames.trades([*await feed.query(), "stray"])


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.owner_only("it reads the journal's file")
async def test_each_captured_trade_is_one_row_in_its_scope(tmp_path, library):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "vienna.db")) as trader:
        empty = frames.trades(trader, library=library)
        await (await trader.buy(ERSTE, 10, "46", id="mine")).done()
        venue.add_trade(ERSTE, 77, "45.10")
        for scope in ("own", "member", "own", "public"):
            answer = await trader.trade_capture.snapshot(scope, isin=ERSTE)

    ours, public = (frames.trades(trader.config, scope=scope, library=library) for scope in (None, "public"))

    assert (list(ours["quantity"]), list(ours["fill_id"]), list(public["quantity"])) == ([10], ["mine"], [10, 77])
    assert types(ours) == types(empty) == types(frames.trades(answer, library=library))
    assert len(frames.trades(trader.config, day="2020-01-01", library=library)) == 0


async def test_off_book_trades_and_revisions_by_trade_capture_add_up_to_the_position(vienna):
    venue, trader = vienna
    trade = await trader.off_book.buy(
        ERSTE, 1000, "45.10", counterparty=venue.counterparty, trader=venue.trader_id(), id="block"
    )
    venue.accept_trade()
    await trade.confirmed()
    order = await trader.sell(ERSTE, 300, "46")
    venue.fill(order.order_id, 100)
    venue.fill(order.order_id, 50)
    _, busted, corrected = await take(trader.fills(), 3)
    venue.bust(busted.exec_id, execution_report=False)
    venue.correct(corrected.exec_id, "46.10")
    await trader.trade_capture.snapshot()

    off_book = frames.trades(trader, scope="off_book", day=trade.trade_date, library="polars")

    assert off_book.select("id", "status", "quantity").rows() == [("block", "confirmed", 1000)]
    assert list(frames.fills(trader).position_change) == [1000, -100, -50, 100, 0]
    assert trader.positions == {ERSTE: 950}
