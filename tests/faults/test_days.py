"""Sequence numbers restart once for each of the venue's days, and at no other time."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.faults.stage import HEARTBEAT, MORNING, every_venue, types

ZONES = {"ceeseg": "Europe/Vienna", "xstream": "Asia/Dhaka", "oboe": "Europe/Dublin", "ptgw": "Europe/Rome"}
ORDINARY_DAY, SHORT_DAY, LONG_DAY = (2026, 7, 14), (2026, 3, 29), (2026, 10, 25)


def local(stage, *parts):
    return datetime(*parts, tzinfo=ZoneInfo(ZONES[stage.venue.name]))


async def logs_on_with(stage, line):
    """The number of the next Logon, which the gateway accepts."""
    line, logon = await stage.redialled(line)
    assert logon.get(141) in (None, "N")
    if logon.seq == 1:
        stage.next_out = 1
    stage.welcome(line, logon)
    assert await stage.settle(line) == []
    return line, logon.seq


@every_venue
async def test_numbers_restart_on_the_next_day_and_not_on_a_restart_within_it(stage):
    client, _, line, logon = await stage.dialled(next_in=890, next_out=400)
    stage.welcome(line, logon)
    await stage.settle(line)
    line.send("35=5|58=Disconnected due to end of tradingday")
    assert types(await line.until_closed()) == ["5"]

    stage.set_clock(MORNING + timedelta(days=1, hours=-2))
    line, seq = await logs_on_with(stage, line)
    assert seq == 1

    await stage.kill(client, line)
    stage.set_clock(MORNING + timedelta(days=1, hours=3))
    last, expected = stage.received[-1].seq, stage.next_out
    _, _, line, logon = await stage.dialled()
    assert (logon.seq, logon.get(141)) == (last + 1, None)
    line.reply_to_logon(logon, seq=300)
    assert (await line.expect("2"))[7] == str(expected)


@every_venue
async def test_a_logout_within_the_day_restarts_nothing(stage):
    _, line = await stage.connected()
    line.send("35=5")
    [reply] = await line.until_closed()

    assert (await logs_on_with(stage, line))[1] == reply.seq + 1


@every_venue
@pytest.mark.parametrize("day", [ORDINARY_DAY, SHORT_DAY, LONG_DAY], ids=["summer", "clocks forward", "clocks back"])
async def test_the_day_is_the_venues_own_from_its_midnight_to_its_midnight(stage, day):
    """Each span takes in midnight in UTC, and in Europe two of them take in a change of the clocks."""
    start = local(stage, *day).astimezone(UTC)
    end = (local(stage, *day) + timedelta(days=1)).astimezone(UTC)
    stage.set_clock(start - timedelta(minutes=1))
    _, line = await stage.connected()

    restarts = []
    for moment in (start + timedelta(minutes=1), start + timedelta(hours=7), end - timedelta(minutes=1), end):
        stage.set_clock(moment)
        line, seq = await logs_on_with(stage, line)
        restarts.append(seq == 1)

    assert restarts == [True, False, False, True]


@every_venue
async def test_the_day_starts_at_day_start(stage):
    stage.set_clock(local(stage, *ORDINARY_DAY, 22))
    _, line = await stage.connected(day_start=time(5, 30))

    stage.set_clock(local(stage, *ORDINARY_DAY, 5, 29) + timedelta(days=1))
    line, before = await logs_on_with(stage, line)
    stage.set_clock(local(stage, *ORDINARY_DAY, 5, 30) + timedelta(days=1))
    line, after = await logs_on_with(stage, line)

    assert before > 1
    assert after == 1


@every_venue
async def test_a_session_that_is_up_is_left_alone_across_both_midnights(stage):
    stage.set_clock(local(stage, *LONG_DAY) - timedelta(hours=3))
    client, line = await stage.connected()

    for _ in range(12):
        stage.set_clock(stage.clock() + timedelta(hours=1))
        await stage.skip(HEARTBEAT / 2, step=5)
        assert await line.drain() == []

    assert client.connected
    assert [message.seq for message in stage.received] == list(range(1, len(stage.received) + 1))


@every_venue
async def test_a_clock_that_steps_back_into_yesterday_restarts_nothing(stage):
    _, line = await stage.connected()

    stage.set_clock(MORNING - timedelta(days=1))
    line, back = await logs_on_with(stage, line)
    stage.set_clock(MORNING)
    line, forward = await logs_on_with(stage, line)

    assert 1 < back < forward


@every_venue
@pytest.mark.parametrize("hours", [-2, 2])
async def test_timers_ignore_a_step_of_the_wall_clock(stage, hours):
    _, line = await stage.connected()
    last = stage.received[-1].seq

    stage.set_clock(MORNING + timedelta(hours=hours))
    await stage.skip(HEARTBEAT + 1)

    beat = await line.receive()
    assert (beat.type, beat.seq) == ("0", last + 1)
    assert await line.drain() == []
    assert stage.received[-1].seq == last + 2
