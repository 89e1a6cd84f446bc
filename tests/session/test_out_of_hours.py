"""Gateways that let a client in outside working hours, and gateways that answer a Logon before they check it."""

from datetime import timedelta

import pytest

from member_sdk import LogonRefused
from tests.faults.stage import every_venue, on, types
from tests.promises.test_fail_closed import failure, refused
from tests.scripted import OBOE, PTGW
from tests.session.test_nights import NOT_NOW, end_the_day, kinds, let_in, next_logon, refuse_for, set_time

TOO_LOW = "35=5|58=MsgSeqNum too low, expecting 90"


async def answer_and_refuse_for(stage, seconds, refusal):
    """Returns the Logons."""
    logons, until = [], stage.clock() + timedelta(seconds=seconds)
    while stage.clock() < until:
        line, logon = await next_logon(stage)
        logons.append(logon)
        line.reply_to_logon(logon)
        line.send(refusal)
        line.writer.write_eof()
        await line.until_closed()
    return logons


@every_venue
@pytest.mark.parametrize("day", [0, 4], ids=["Tuesday", "Saturday"])
@pytest.mark.parametrize("hour", [2, 12, 22])
async def test_a_first_connect_whose_number_is_refused_after_the_reply_raises_at_any_hour(stage, day, hour):
    set_time(stage, day, hour)
    _, connecting, line, logon = await stage.dialled()

    line.reply_to_logon(logon)
    line.send(TOO_LOW)

    assert "--out 90" in str(await refused(stage, connecting))
    assert stage.connections == 1


@every_venue
@pytest.mark.parametrize("refuse", [refuse_for, answer_and_refuse_for])
async def test_a_number_refused_in_the_evening_is_not_raised_until_it_fits(stage, refuse):
    client, line = await stage.connected()
    await end_the_day(stage, line)

    await refuse(stage, 0.01, TOO_LOW)
    await stage.skip(300, step=10)

    assert stage.connections == 2
    set_time(stage, 1, 7)
    assert (await let_in(stage))[1].seq == 1
    assert client.connected


@every_venue
async def test_a_gateway_that_checks_late_and_resets_long_after_midnight_is_waited_for(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 0, 1)
    before = len(await kinds(client))

    logons = await answer_and_refuse_for(stage, 600, TOO_LOW)

    assert {logon.seq for logon in logons} == {1}
    assert len(await kinds(client)) - before <= 6
    await let_in(stage)
    assert client.connected


@every_venue
async def test_a_night_of_refusals_that_follow_the_reply_is_a_few_events(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    before = len(await kinds(client))

    logons = await answer_and_refuse_for(stage, 600, NOT_NOW)

    assert len(logons) < 50
    assert len(await kinds(client)) - before <= 3
    set_time(stage, 1, 10)
    await let_in(stage)
    assert [kind for kind in await kinds(client) if "connected" in kind.wire][-1] == "connected"


@on(PTGW)
async def test_a_gateway_that_logs_us_out_a_moment_after_each_logon_is_tried_slowly(stage):
    """Section 4.1 allows 100 logons in 600 s."""
    _, line = await stage.connected()
    until = stage.clock() + timedelta(seconds=600)

    while stage.clock() < until:
        await stage.skip(2)
        line.send(f"{NOT_NOW}|1409=7")
        await line.until_closed()
        line, _ = await let_in(stage, first_number=stage.next_out)

    assert stage.connections < 60


@every_venue
@pytest.mark.parametrize(
    ("logon_at", "reset_at", "back_at"),
    [((1, 0), (1, 3), (1, 3)), ((0, 19), (0, 23), (1, 1)), ((4, 0), (4, 12), (4, 12))],
    ids=["before the open", "evening", "weekend"],
)
async def test_a_gateway_that_let_us_in_at_night_and_then_resets_with_no_logout(stage, logon_at, reset_at, back_at):
    set_time(stage, *logon_at)
    client, line = await stage.connected()
    set_time(stage, *reset_at)
    line, logon = await stage.redialled(line)

    line.reply_to_logon(logon, seq=1)
    await line.until_closed()
    await stage.skip(1)

    set_time(stage, *back_at)
    assert (await let_in(stage))[1].seq == 1
    assert client.connected


@on(PTGW)
@pytest.mark.parametrize("restarts_daily", [True, False])
@pytest.mark.parametrize(
    ("logon_at", "lost_at"), [((0, 10), (0, 22)), ((0, 19), (0, 22)), ((1, 0), (1, 3)), ((4, 0), (4, 12))]
)
async def test_a_line_that_is_lost_at_night_is_no_unexpected_outage(stage, restarts_daily, logon_at, lost_at):
    set_time(stage, *logon_at)
    client, line = await stage.connected(daily_reset=restarts_daily)
    set_time(stage, *lost_at)
    line.cut()

    assert len(await refuse_for(stage, 120, None)) > 6

    await let_in(stage, first_number=stage.next_out)
    assert client.connected


async def logged_on_again_before_the_open(stage, logout):
    set_time(stage, 0, 2)
    client, line = await stage.connected()
    line.send(logout)
    await line.until_closed()
    line, _ = await let_in(stage, first_number=stage.next_out)
    set_time(stage, 0, 11)
    return client, line


@every_venue
async def test_a_request_for_all_our_messages_is_served_once_the_numbers_have_proved_good(stage):
    client, line = await logged_on_again_before_the_open(stage, "35=5")

    line.send("35=2|7=1|16=0")

    assert types(await stage.settle(line)) == ["4"]
    assert client.connected


@every_venue
async def test_an_end_of_day_logout_before_the_open_does_not_make_the_whole_day_a_night(stage):
    client, line = await logged_on_again_before_the_open(stage, "35=5|58=End of day")
    line, logon = await stage.redialled(line)

    line.reply_to_logon(logon, seq=1)

    assert isinstance(await refused(stage, failure(client)), LogonRefused)


@on(OBOE)
async def test_a_half_day_that_ends_with_a_status_and_no_logout_is_over_too(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)
    line.send("35=h|336=1|340=3")
    await line.drain()
    line, _ = await stage.redialled(line)

    stage.next_out = 1
    line.send("35=2|7=1|16=0", "35=A|98=0|108=30")

    assert "AE" not in types(await line.until_closed())
    await stage.skip(5)
    set_time(stage, 1, 7)
    await stage.skip(1.1, step=0.1)
    assert stage.connections == 3
    assert (await let_in(stage))[1].seq == 1


@every_venue
@pytest.mark.parametrize(
    "text",
    [
        "Authentication service unavailable",
        "Authentication temporarily unavailable, try again later",
        "Password service unavailable",
        "Session is locked for end of day processing",
        "Gateway locked for maintenance",
        "System is locked for end of day processing",
        "Unknown SenderCompID",
        "System load too high",
        "Logon rate too high, try later",
        "Maintenance, expecting 10 minutes",
    ],
)
async def test_a_refusal_that_only_sounds_like_a_wrong_password_or_number_is_tried_again(stage, text):
    client, line = await stage.connected()
    line.cut()

    await refuse_for(stage, 0.01, f"35=5|58={text}")

    await let_in(stage, first_number=stage.next_out)
    assert client.connected


@every_venue
@pytest.mark.parametrize(
    "text",
    [
        "Authentication failed",
        "User is locked",
        "Account locked",
        "Account locked until end of day",
        "Invalid login",
        "Bad pwd",
        "MsgSeqNum too low",
        "Sequence number is too low",
        "Too low sequence number",
        "Too low, expecting 9",
        "MsgSeqNum(34) less than expected",
    ],
)
async def test_a_wrong_password_or_number_in_other_words_is_not(stage, text):
    client, line = await stage.connected()
    line.cut()

    await refuse_for(stage, 0.01, f"35=5|58={text}")

    assert (await refused(stage, failure(client))).text == text


async def closed_all_night(stage):
    """Returns the client, the number that yesterday's session would go on with, and how many Logons were refused."""
    client, line = await stage.connected()
    await end_the_day(stage, line)
    left_with = stage.received[-1].seq + 1
    set_time(stage, 1, 3)
    refusals = len(await refuse_for(stage, 300, NOT_NOW))
    set_time(stage, 1, 10)
    return client, left_with, refusals


@every_venue
async def test_a_gateway_that_counted_every_refused_logon_whatever_its_number_gets_one_high_enough(stage):
    client, _, refusals = await closed_all_night(stage)

    await refuse_for(stage, 0.01, f"35=5|58=MsgSeqNum too low, expecting {refusals + 1}")

    assert (await let_in(stage))[1].seq == refusals + 2
    assert client.connected


@every_venue
@pytest.mark.parametrize("counted", [False, True])
async def test_a_gateway_that_opens_with_yesterdays_numbers_is_not_joined(stage, counted):
    client, left_with, refusals = await closed_all_night(stage)
    expected = left_with + refusals * counted

    await refuse_for(stage, 0.01, f"35=5|58=MsgSeqNum too low, expecting {expected}")

    assert f"--out {expected}" in str(await refused(stage, failure(client)))


@every_venue
@pytest.mark.parametrize("refusal", ["35=5", None])
async def test_at_night_our_number_never_reaches_yesterdays_which_a_gateway_might_still_accept(stage, refusal):
    """It would then send us the finished day again, as today's."""
    client, line = await stage.connected()
    await end_the_day(stage, line)
    left_with = stage.received[-1].seq + 1
    set_time(stage, 1, 0, 1)

    logons = await refuse_for(stage, 300, refusal)
    logons += await refuse_for(stage, 100, f"35=5|58=MsgSeqNum too low, expecting {left_with}")

    assert max(logon.seq for logon in logons) < left_with < len(logons)
    await let_in(stage)
    assert client.connected


@every_venue
async def test_a_gateway_that_has_reset_and_counts_refusals_is_followed_past_yesterdays_number(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 3)

    for expected in range(2, 12):
        assert [logon.seq for logon in await refuse_for(stage, 0.01, NOT_NOW)] == [expected - 1]
        await refuse_for(stage, 0.01, f"35=5|58=MsgSeqNum too low, expecting {expected}")

    assert (await let_in(stage))[1].seq == 11
    assert client.connected
