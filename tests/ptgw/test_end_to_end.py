"""The subscriber against the sandbox."""

import asyncio
import random
from datetime import date

import pytest

from member_sdk import PtgwSubscriber, Rejected
from member_sdk.sandbox import PtgwSandbox
from member_sdk.venues.ptgw import FeedIncomplete
from tests.ptgw.wire import Clock, delivered, event, ids


def subscriber(venue, **settings):
    return PtgwSubscriber(venue.config(retry_pause=0.05, **settings), clock=Clock())


async def assert_whole(feed, venue):
    await feed.caught_up()
    assert sorted(await ids(feed)) == sorted(report.report_id for report in venue.trades)
    assert sorted(trade.report_id for trade in feed.book.values()) == sorted(report.report_id for report in venue.book)
    assert len(feed.book) == len(venue.book)


async def test_ptgw_19_to_22_2500_trades_missed_across_a_failover_come_exactly_once():
    async with PtgwSandbox(alternate=True) as venue, subscriber(venue) as feed:
        venue.trade()
        await feed.caught_up()
        await venue.stop()
        for number in range(2500):
            venue.trade(partition=str(number % 3 + 1))
        await venue.fail_over()

        await assert_whole(feed, venue)
        assert len(feed.book) == 2501
        assert any(message.get(35) == b"2" for message in venue.received)
        assert (await feed.reconcile()).matched == 2501


async def test_ptgw_27_a_late_start_survives_two_cuts_in_its_retransmission():
    async with PtgwSandbox() as venue:
        for number in range(60):
            venue.trade(partition=str(number % 3 + 1), deliver=False)
        venue.interrupt_retransmission(after=7)
        venue.interrupt_retransmission(after=3)
        async with subscriber(venue) as feed:
            assert len(feed.book) == 60
            await assert_whole(feed, venue)


@pytest.mark.parametrize("renumber", [False, True])
async def test_ptgw_28_at_the_disaster_site_the_day_is_fetched_again(tmp_path, renumber):
    async with PtgwSandbox() as venue:
        async with subscriber(venue, journal=tmp_path / "feed.db") as feed:
            first, *_ = [venue.trade() for _ in range(20)]
            await feed.caught_up()
        await venue.move_to_disaster_site(new_port=True, renumber=renumber)
        venue.trade(deliver=False)
        venue.cancel_trade(first)

        feed = subscriber(venue, journal=tmp_path / "feed.db")
        await feed.set_numbers(next_in=1, next_out=1)
        async with feed:
            await assert_whole(feed, venue)


async def test_what_the_venue_has_lost_is_an_event_an_error_and_a_difference():
    async with PtgwSandbox() as venue, subscriber(venue) as feed:
        lost = venue.trade(deliver=False)
        venue.lose_history()
        venue.trade()

        with pytest.raises(FeedIncomplete, match="not available"):
            await feed.caught_up()
        await event(feed, "unrecoverable_gap")
        assert [trade.report_id for trade in (await feed.reconcile()).missing] == [lost.report_id]


async def test_ptgw_31_and_35_a_query_session_has_no_feed_and_a_daily_limit():
    async with PtgwSandbox(query_only=True, query_limit=3) as venue, subscriber(venue, partitions=[]) as feed:
        bought, sold = venue.trade(), venue.trade(side="sell", isin="IT0009990034")

        assert [trade.report_id for trade in await feed.query(side="buy")] == [bought.report_id]
        assert [trade.report_id for trade in await feed.query(isin=sold.isin, firm="FIRM01")] == [sold.report_id]
        assert await feed.query(isin=sold.isin, side="buy") == []
        with pytest.raises(Rejected, match="limit") as caught:
            await feed.query()
        assert (caught.value.reason, await ids(feed)) == ("200", [])
        sent = [message.get(35) for message in venue.received]
        assert (sent.count(b"AD"), sent.count(b"AE")) == (4, 0)


async def test_ptgw_49_max_rate_keeps_a_burst_of_queries_under_the_venues_limit():
    async with PtgwSandbox(max_rate=12) as venue, subscriber(venue, max_rate=8) as feed:
        assert await asyncio.gather(*(feed.query() for _ in range(13))) == [[]] * 13
        assert not any(message.get(35) == b"j" for message in venue.sent)


async def test_the_sandboxs_special_trades_are_read_as_they_were_made():
    async with PtgwSandbox() as venue, subscriber(venue) as feed:
        venue.trade(isin="IT0009990067", client="AGGR", waiver="NLIQ", cross="internal_btf", direct_access=True)
        rfq = venue.trade(match="rfq", deferral="LRGS", publish_at=(date(2021, 1, 18), "NOON"))
        venue.publish_trade(rfq)
        await assert_whole(feed, venue)

        bond, delayed, published = await delivered(feed)
        assert (bond.price_type, bond.implied_yield, bond.client) == ("yield", bond.price, "AGGR")
        assert (bond.waivers, bond.cross_type, bond.direct_access) == (("NLIQ",), "internal_btf", True)
        assert (delayed.deferrals, delayed.delay_mode, delayed.publish_on) == (("LRGS",), "noon", date(2021, 1, 18))
        assert (published.kind, published.original_report_id) == ("correction", rfq.report_id)


@pytest.mark.parametrize("seed", range(3))
async def test_any_mix_of_faults_leaves_the_book_whole_and_each_trades_reports_in_order(seed, tmp_path):
    dice = random.Random(seed)
    async with PtgwSandbox() as venue, subscriber(venue, journal=tmp_path / "feed.db") as feed:
        faults = [
            venue.drop_line,
            lambda: venue.lose("AE"),
            lambda: venue.garble("AE"),
            lambda: venue.repeat("AE", poss_resend=True),
            lambda: venue.interrupt_retransmission(after=1),
        ]
        for step in range(300):
            action, deliver = dice.random(), dice.random() < 0.8
            if action < 0.03:
                dice.choice(faults)()
            elif action < 0.15 and venue.book:
                venue.cancel_trade(dice.choice(venue.book), deliver=deliver)
            elif action < 0.35 and venue.book:
                venue.correct_trade(dice.choice(venue.book), quantity=step, deliver=deliver)
            else:
                venue.trade(partition=dice.choice("123"), side=dice.choice(["buy", "both"]), deliver=deliver)
            await asyncio.sleep(0)
            if step == 150:
                await feed.close()
                await feed.connect()

        await assert_whole(feed, venue)
        latest = {}
        for trade in await delivered(feed):
            assert (trade.kind == "trade") == (trade.original_report_id not in latest)
            assert latest.get(trade.original_report_id, 0) < trade.sequence
            latest[trade.original_report_id] = trade.sequence
        assert (await feed.reconcile()).ok
