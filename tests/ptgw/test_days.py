"""Which day it is when a clock is wrong, and the warning that a day's last reports may be missing."""

import asyncio
from datetime import timedelta

import pytest

from tests.ptgw.wire import Clock, ack, check, live, reaction, reconnected

END_OF_DAY = "35=5|1409=102|58=End of day"
WARNING = "the last reports of 2021-01-15 may be missing: "
UNCHECKED = [WARNING + "partition 1 was not checked at the end of the day"]


class Shifted(Clock):
    by = timedelta()

    def __call__(self):
        return super().__call__() + self.by


async def with_own_clock(gateway, **settings):
    """A subscriber, its line, its clock and the venue's."""
    ours = gateway.clock = Shifted()
    feed = gateway.client(**settings)
    theirs = gateway.clock = Shifted()
    connecting = asyncio.create_task(feed.connect())
    line = await gateway.accept()
    await line.logon()
    await connecting
    return feed, line, ours, theirs


async def warnings(feed):
    """Close the client, and return what it has said of a day's last reports."""
    await feed.close()
    return [event.text async for event in feed.events(after=0) if "last reports" in event.text]


async def ended(gateway, feed, line, logout=END_OF_DAY):
    line.send(logout)
    await line.until_closed()
    gateway.server.close()
    return await warnings(feed)


@pytest.mark.parametrize("wrong", ["ours", "theirs", "both"])
async def test_a_report_that_comes_while_a_clock_is_30_days_fast_spoils_no_later_morning(gateway, wrong):
    feed, line, ours, theirs = await with_own_clock(gateway)
    line.send(live(50))
    await line.drain()
    ours.by, theirs.by = (timedelta(days=30 * (wrong in (whose, "both"))) for whose in ("ours", "theirs"))
    line.send(live(51, 50))
    await line.drain()
    assert list(feed.book) == ["1-50", "1-51"][wrong == "both" :]

    for day in (1, 2):
        ours.by = theirs.by = timedelta(days=day)
        gateway.next_out = 1
        line = await reconnected(gateway, line)
        line.send(ack(await line.expect("BW"), "1355=1|1357=0"), live(day))
        assert await reaction(line) == []
        assert list(feed.book) == [f"1-{day}"]


@pytest.mark.parametrize("days", [30, 1, -30])
async def test_a_day_that_began_by_a_wrong_clock_keeps_its_book_and_ends_with_the_venues(gateway, days):
    feed, line, ours, theirs = await with_own_clock(gateway, daily_reset=False)
    ours.by, theirs.by = timedelta(days=1 + days), timedelta(days=1)
    line = await reconnected(gateway, line)
    line.send(live(1))
    await line.drain()
    ours.by = theirs.by
    line.send(live(2, 1))
    await line.drain()
    assert list(feed.book) == ["1-1", "1-2"]

    ours.by = theirs.by = timedelta(days=2)
    await reconnected(gateway, line)
    assert list(feed.book) == []


@pytest.mark.parametrize(
    ("minutes", "later", "expected"), [(0, [], []), (0, [live(2, 1)], UNCHECKED), (5, [], UNCHECKED)]
)
async def test_caught_up_rules_out_a_loss_only_just_before_the_venues_logout(gateway, minutes, later, expected):
    feed, line, ours, theirs = await with_own_clock(gateway)
    line.send(live(1))
    await line.drain()
    await (await check(feed, line, "1355=1|1357=1"))
    ours.by = theirs.by = timedelta(minutes=minutes)
    line.send(*later)
    assert await ended(gateway, feed, line) == expected


async def test_the_check_at_logon_says_nothing_of_the_trading_that_follows(gateway, session):
    feed, line = session
    line.send(live(1))
    await line.drain()
    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW"), "1355=1|1357=1"))
    assert await ended(gateway, feed, line) == UNCHECKED


async def test_a_day_with_no_known_partition_has_nothing_to_check(gateway, session):
    assert await ended(gateway, *session) == []


async def test_a_logout_in_the_middle_of_the_day_does_not_end_it(gateway, session):
    assert await ended(gateway, *session, "35=5|1409=102|58=Maximum Message Rate Exceeded") == []


@pytest.mark.parametrize(("answer", "expected"), [("1357=1", []), ("1354=2", UNCHECKED)])
async def test_the_client_checks_by_itself_once_trading_is_over(gateway, answer, expected):
    feed, line, ours, theirs = await with_own_clock(gateway)
    line.send(live(1), "35=0")
    assert await reaction(line) == []
    ours.by = theirs.by = timedelta(hours=8)
    line.send("35=0")
    line.send(ack(await line.expect("BW"), f"1355=1|{answer}"), "35=0")
    assert await reaction(line) == []

    ours.by = theirs.by = timedelta(hours=9)
    assert await ended(gateway, feed, line, "35=5|1409=100") == expected


@pytest.mark.parametrize(
    ("daily_reset", "logs_out", "expected"), [(False, False, UNCHECKED), (False, True, UNCHECKED), (True, False, [])]
)
async def test_a_day_has_one_warning_and_none_where_the_session_gives_its_own(gateway, daily_reset, logs_out, expected):
    feed, line, ours, theirs = await with_own_clock(gateway, daily_reset=daily_reset)
    line.send(live(1))
    await line.drain()
    if logs_out:
        line.send(END_OF_DAY)
        await line.expect("5")
    ours.by = theirs.by = timedelta(days=1)
    gateway.next_out = 1 if daily_reset else gateway.next_out
    line = await reconnected(gateway, line)
    await line.drain()
    line.cut()
    assert await warnings(feed) == expected
