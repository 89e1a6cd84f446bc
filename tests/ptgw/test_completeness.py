"""The ways in which a feed could pass for whole when it is not."""

import asyncio

import pytest

from member_sdk.venues.ptgw import FeedIncomplete
from tests.ptgw.wire import ack, asks, cancels, check, event, ids, live, reaction, reconnected, resent


async def test_a_last_number_below_ours_has_the_partition_fetched_again(session):
    feed, line = session
    line.send(live(50))
    await line.drain()

    call = await check(feed, line, "1355=1|1357=9")
    (request,) = await reaction(line)
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=9"
    assert not call.done()
    line.send(ack(request), resent(1, {571: "1-50"}), resent(9))

    assert await call == 2
    assert "gone back from 50 to 9" in (await event(feed, "unreconciled")).text


async def test_a_last_number_that_a_live_report_has_overtaken_is_not_a_restart(session):
    feed, line = session
    line.send(live(50))
    await line.drain()
    call = asyncio.create_task(feed.caught_up())
    line.send(live(55, 50), ack(await line.expect("BW"), "1355=1|1357=50"))

    assert await call == 2
    assert await reaction(line) == []


async def test_a_new_report_among_numbers_thought_whole_has_the_partition_fetched_again(session):
    feed, line = session
    line.send(live(50), live(9, 4, cancels("1-4")))

    (request,) = await reaction(line)
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=4"
    line.send(ack(request), resent(4))
    await line.drain()
    assert await ids(feed) == ["1-50", "1-4", "1-9"]


async def test_yesterdays_last_report_coming_today_does_not_hide_todays_losses(gateway):
    feed, line = await gateway.connected(daily_reset=False)
    line.send(live(50))
    await line.drain()
    gateway.clock.next_day()
    line.cut()
    line = await gateway.accept()
    line.reply_to_logon(await line.expect("A"))
    line.send(live(55, 50))
    await line.confirm()

    stale, last_numbers = await line.expect("BW"), await line.expect("BW")
    line.send(ack(stale, "1355=1|1182=1|1183=50|1354=1"), ack(last_numbers, "1355=1|1357=3"))
    (request,) = await reaction(line)
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=3"
    line.send(ack(request), resent(3))
    assert await (await check(feed, line, "1355=1|1357=3")) == 3


@pytest.mark.parametrize("entry", ["1355=1", "1355=1|1357=x"])
async def test_no_last_number_for_a_partition_that_has_reports_confirms_nothing(session, entry):
    feed, line = session
    line.send(live(50))
    await line.drain()

    with pytest.raises(FeedIncomplete, match="partition 1 cannot be checked: the venue gave no last number"):
        await (await check(feed, line, entry))


async def test_a_retransmitted_report_closes_a_gap_only_after_the_venue_has_accepted_all_of_it(session):
    feed, line = session
    line.send(live(19), live(42, 30), resent(30))
    request = await line.expect("BW")
    call = await check(feed, line, "1355=1|1357=42")
    await reaction(line)
    assert not call.done()

    line.send(ack(request), resent(25), resent(30))
    assert await call == 4


async def test_a_report_that_could_not_be_decoded_is_missing_until_a_readable_copy_comes(gateway, tmp_path):
    feed, line = await gateway.connected(journal=tmp_path / "feed.db")
    line.send(live(7), live(9, 7, {31: "n/a"}))
    await gateway.close(feed, line)
    feed = gateway.client(journal=tmp_path / "feed.db")
    connecting = asyncio.create_task(feed.connect())
    line = await gateway.accept()
    await line.logon()
    line.send(ack(await line.expect("BW"), "1355=1|1357=9"))
    await connecting

    with pytest.raises(FeedIncomplete, match=r"report '1-9' .* could not be decoded"):
        await (await check(feed, line, "1355=1|1357=9"))
    line.send(live(9, 7), resend=True)
    assert await (await check(feed, line, "1355=1|1357=9")) == 2


async def test_a_gap_that_the_venue_cannot_fill_does_not_keep_a_later_one_from_being_filled(gateway, session):
    feed, line = session
    refusal = "1355=1|1182=20|1183=30|1354=1"
    line.send(live(19), live(42, 30), live(60, 55))
    line.send(ack(await line.expect("BW"), "1355=1|1182=20|1183=55|1354=1"))
    await line.drain()

    line = await reconnected(gateway, line)
    first, last_numbers = await line.expect("BW"), await line.expect("BW")
    assert asks(first) == "1347=0|1351=1|1355=1|1182=20|1183=30"
    line.send(ack(first, refusal), ack(last_numbers, "1355=1|1357=60"))
    second = await line.expect("BW")
    assert asks(second) == "1347=0|1351=1|1355=1|1182=43|1183=55"
    line.send(ack(second), resent(55))

    assert await reaction(line) == []
    assert await ids(feed) == ["1-19", "1-42", "1-60", "1-55"]


async def test_caught_up_says_so_when_it_has_no_partition_to_check(session):
    feed, line = session
    call = asyncio.create_task(feed.caught_up())
    await line.confirm()

    assert await call == 0
    assert "no partition is known" in (await event(feed, "unreconciled")).text
