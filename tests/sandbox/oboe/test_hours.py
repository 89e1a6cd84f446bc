"""Dublin's calendar, and an OBOE sandbox that keeps its hours."""

from datetime import date, datetime, timedelta

import pytest

from member_sdk.sandbox.oboe import OboeSandbox
from member_sdk.sandbox.oboe._calendar import is_open, is_trading_day
from tests.sandbox.oboe.conftest import book, log_on, oboe_member, report


def utc(text):
    return datetime.fromisoformat(f"{text}Z")


@pytest.mark.parametrize(
    ("year", "holidays"),
    [
        (2018, "01-01 03-30 04-02 05-07 06-04 12-25 12-26"),
        (2019, "01-01 04-19 04-22 05-01 12-25 12-26"),
        (2021, "01-01 04-02 04-05 05-03 12-27 12-28"),
        (2022, "01-03 04-15 04-18 05-02 12-26 12-27"),
        (2026, "01-01 04-03 04-06 05-01 05-04 12-25 12-28"),
    ],
)
def test_the_weekdays_on_which_dublin_is_closed(year, holidays):
    days = (date(year, 1, 1) + timedelta(days=number) for number in range(365))
    assert [f"{day:%m-%d}" for day in days if day.weekday() < 5 and not is_trading_day(day)] == holidays.split()


@pytest.mark.parametrize(
    ("opens", "closes"),
    [
        ("2018-03-14 06:30", "2018-03-14 17:15"),
        ("2018-05-08 05:30", "2018-05-08 16:15"),
        ("2018-12-24 06:30", "2018-12-24 13:15"),
        ("2022-12-23 06:30", "2022-12-23 13:15"),
        ("2022-12-30 06:30", "2022-12-30 13:15"),
    ],
)
def test_the_hours_are_in_irish_time_and_short_on_half_days(opens, closes):
    """OBOE-43."""
    instant = timedelta(microseconds=1)
    edges = utc(opens) - instant, utc(opens), utc(closes) - instant, utc(closes)
    assert [is_open(moment) for moment in edges] == [False, True, True, False]


async def test_the_venue_opens_closes_and_restarts_its_numbers_by_its_clock():
    """OBOE-5, OBOE-6."""
    now = utc("2018-05-09 05:29")
    async with OboeSandbox(opening_hours=True, clock=lambda: now) as venue, oboe_member(venue) as member:
        (await log_on(member)).check("340=3")
        member.send("AE", report())
        await member.expect("j", "380=4")

        now = utc("2018-05-09 05:30")
        await member.expect("h", "340=2")
        await book(member)

        now = utc("2018-05-09 16:15")
        member.send("AE", report())
        await member.expect("h", "340=5")
        await member.expect("h", "340=3")
        await member.expect("5")
        assert len(venue.trades) == 1

        now = utc("2018-05-10 08:00")
        (await member.logon(seq=1)).check("35=A|34=1")
        await member.expect("h", "340=2")


async def test_without_opening_hours_the_venue_is_open_on_christmas_night():
    async with OboeSandbox(clock=lambda: utc("2018-12-25 23:00")) as venue, oboe_member(venue) as member:
        await log_on(member)
        await book(member)


@pytest.mark.parametrize("opening_hours", [False, True])
async def test_moving_the_clock_to_a_new_day_does_not_publish_what_is_due_at_its_end(opening_hours):
    now = utc("2018-05-08 09:00")
    async with OboeSandbox(opening_hours=opening_hours, clock=lambda: now) as venue, oboe_member(venue) as member:
        trade = venue.gui_report(isin="IE00TEST0026", quantity=200_000)
        assert trade.publish_at == utc("2018-05-09 16:15")

        published = []
        for day in "2018-05-09", "2018-05-10":
            now = utc(f"{day} 08:00")
            if not opening_hours:
                venue.next_day()
            await member.logon(seq=1)
            published.append(len(venue.publications))

        assert published == [0, 1]
