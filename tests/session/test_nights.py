"""No refusal at night ends a session that has worked, and the next morning begins with fresh numbers."""

import asyncio
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from member_sdk import ConnectFailed, LogonRefused
from tests.faults.stage import MORNING, TIMEOUT, available, every_venue, on, turns, types
from tests.faults.test_days import ZONES
from tests.scripted import CEESEG, OBOE, PTGW

NOT_NOW = "35=5|58=Logons are not allowed at this time"
REFUSALS = [
    NOT_NOW,
    f"{NOT_NOW}|1409=7",
    "35=5|58=System shutdown in progress",
    "35=5",
    "35=5|58=Blocked by clock",
    None,
]


def set_time(stage, days, hour, minute=0):
    """The local time of the venue, so many days after the Tuesday on which a test starts."""
    stage.set_clock(datetime(2026, 3, 10 + days, hour, minute, tzinfo=ZoneInfo(ZONES[stage.venue.name])))


async def next_logon(stage, within=60):
    for _ in range(within):
        if stage._incoming.empty():
            await stage.skip(1)
    line = await stage.accept()
    return line, await line.expect("A")


async def refuse_for(stage, seconds, refusal):
    """Answer each Logon with `refusal`, or with None hang up. Returns the Logons."""
    logons, until = [], stage.clock() + timedelta(seconds=seconds)
    while stage.clock() < until:
        line, logon = await next_logon(stage)
        logons.append(logon)
        if refusal:
            line.send(refusal, seq=1)
        line.writer.close()
    return logons


async def end_the_day(stage, line, logout="35=5|58=Disconnected due to end of tradingday"):
    set_time(stage, 0, 20)
    line.send(logout)
    await line.until_closed()


async def let_in(stage, *, first_number=1):
    line, logon = await next_logon(stage)
    stage.next_out, stage.last_item = first_number, 0
    stage.welcome(line, logon)
    assert await stage.settle(line) == []
    return line, logon


async def kinds(client):
    return [event.kind for event in await available(client.events())]


@every_venue
@pytest.mark.parametrize("refusal", REFUSALS)
async def test_a_night_of_refusals_is_tried_slowly_with_few_events_and_ends_in_a_logon(stage, refusal):
    client, line = await stage.connected(**{"retry_pause": 3} if stage.venue is PTGW else {})
    await end_the_day(stage, line)
    before = len(await kinds(client))

    logons = await refuse_for(stage, 600, refusal)
    set_time(stage, 1, 0, 1)
    await refuse_for(stage, 120, refusal)

    assert 10 < len(logons) < 50
    assert len(await kinds(client)) - before <= 3
    set_time(stage, 1, 10)
    await let_in(stage)
    assert client.connected


@every_venue
async def test_the_first_logon_that_a_closed_gateway_accepts_has_number_1(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 3)
    await refuse_for(stage, 30, NOT_NOW)

    assert (await let_in(stage))[1].seq == 1
    assert "unreconciled" not in await kinds(client) or stage.venue is PTGW


@every_venue
async def test_a_gateway_that_counted_the_logons_that_it_refused_gets_the_next_number(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 10)
    await refuse_for(stage, 0.01, NOT_NOW)
    await refuse_for(stage, 0.01, "35=5|58=MsgSeqNum too low, expecting 2 but received 1")

    assert (await let_in(stage))[1].seq == 2
    assert client.connected


@every_venue
async def test_a_gateway_that_resets_long_after_midnight_is_waited_for_and_our_number_does_not_creep_up(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 0, 1)

    logons = await refuse_for(stage, 300, "35=5|58=MsgSeqNum too low, expecting 4")

    assert {logon.seq for logon in logons} == {1}
    await let_in(stage)
    assert client.connected


@every_venue
async def test_a_number_that_is_still_too_low_in_working_hours_stops_the_client(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)
    set_time(stage, 1, 11)

    await refuse_for(stage, 0.01, "35=5|58=MsgSeqNum too low, expecting 4")

    with pytest.raises(LogonRefused, match="--out 4"):
        async for _ in client.events():
            pass


@every_venue
async def test_a_wrong_password_stops_the_client_even_at_night(stage):
    client, line = await stage.connected()
    await end_the_day(stage, line)

    await refuse_for(stage, 0.01, "35=5|1409=5|58=Invalid username or password")

    with pytest.raises(LogonRefused):
        async for _ in client.events():
            pass


@on(OBOE)
@pytest.mark.parametrize(
    "answer",
    [["35=A|98=0|108=30", "35=2|7=1|16=0"], ["35=2|7=1|16=0", "35=A|98=0|108=30"]],
    ids=["logon first", "resend request first"],
)
@pytest.mark.parametrize("first_number", [1, 500], ids=["from 1", "after many refusals"])
@pytest.mark.parametrize("ending", ["status", "evening", "line lost"])
async def test_a_gateway_that_resets_before_our_day_starts_is_resent_nothing(stage, answer, first_number, ending):
    """Gateway specification, 4.1 and 4.10.2."""
    client, line = await stage.connected()
    await stage.accepted(client, line, id="yesterday")
    if ending == "status":  # on a half day
        set_time(stage, 0, 13, 20)
        line.send("35=h|336=1|340=5", "35=h|336=1|340=3", "35=5")
        await line.until_closed()
    elif ending == "evening":
        await end_the_day(stage, line, "35=5")
    else:
        set_time(stage, 0, 21)
        line.cut()

    line, _ = await next_logon(stage)
    stage.next_out = first_number
    line.send(*answer)

    assert "AE" not in types(await line.until_closed())
    connections = stage.connections
    await stage.skip(300, step=10)
    assert stage.connections == connections
    set_time(stage, 1, 7)
    line, logon = await let_in(stage)
    assert logon.seq == 1
    trade, _ = await stage.accepted(client, line, "7002", id="today")
    assert trade.trade_id == "7002"


@on(OBOE)
async def test_a_resend_request_ahead_of_the_mornings_logon_reply_gets_none_of_yesterdays_reports(stage):
    client, line = await stage.connected()
    await stage.accepted(client, line)
    await end_the_day(stage, line)
    set_time(stage, 1, 7)
    await refuse_for(stage, 3, None)

    line, logon = await next_logon(stage)
    stage.next_out = 1
    line.send("35=2|7=1|16=0")
    gap_fill = await line.expect("4")

    assert (gap_fill.seq, int(gap_fill[36])) == (1, logon.seq + 1)


@every_venue
async def test_a_gateway_that_logs_us_out_and_resets_before_it_opens_is_followed_at_once(stage):
    set_time(stage, 0, 2)
    client, line = await stage.connected()
    line.send("35=5")
    await line.until_closed()
    line, logon = await next_logon(stage)
    line.reply_to_logon(logon, seq=1)

    assert (await let_in(stage))[1].seq == 1
    assert client.connected


@every_venue
async def test_a_reset_after_a_logout_in_mid_day_still_stops_the_client(stage):
    client, line = await stage.connected()
    line.send("35=5|58=System shutdown in progress")
    line, logon = await next_logon(stage)

    line.reply_to_logon(logon, seq=1)

    with pytest.raises(LogonRefused, match="too low"):
        async for _ in client.events():
            pass


# A wrong clock.


@every_venue
async def test_a_logon_refused_while_the_clock_is_fast_moves_no_day(stage):
    client, line = await stage.connected()
    await stage.close(client, line)
    last = stage.received[-1].seq
    stage.set_clock(MORNING + timedelta(days=30))
    _, connecting, line, _ = await stage.dialled()
    line.send("35=5|58=SendingTime accuracy problem", seq=1)
    with pytest.raises(LogonRefused, match="SendingTime"):
        await connecting

    stage.set_clock(MORNING + timedelta(hours=1))
    _, _, line, logon = await stage.dialled()
    assert logon.seq == last + 1
    stage.welcome(line, logon)
    await stage.settle(line)

    stage.set_clock(MORNING + timedelta(days=1))
    line.cut()
    assert (await let_in(stage))[1].seq == 1


@on(CEESEG, OBOE)
@pytest.mark.parametrize("logon_in_between", [True, False])
async def test_the_day_moves_back_after_a_logon_that_was_accepted_while_the_clock_was_fast(stage, logon_in_between):
    stage.set_clock(MORNING + timedelta(days=30))
    client, line = await stage.connected()
    if logon_in_between:
        stage.set_clock(MORNING)
        line, _ = await stage.reconnected(line)

    for day in (1, 2):
        stage.set_clock(MORNING + timedelta(days=day))
        line.cut()
        if day == 1 and not logon_in_between:  # only the gateway's number shows that this is another day
            line, logon = await next_logon(stage)
            line.reply_to_logon(logon, seq=1)
        line, logon = await let_in(stage)
        assert (logon.seq, client.connected) == (1, True)


@every_venue
@pytest.mark.parametrize(("time", "words"), [("20260310-08:00:00", "3,600 s behind"), ("noon", "no readable")])
async def test_a_wrong_sending_time_costs_no_message_and_raises_one_event(stage, time, words):
    client, line = await stage.connected()

    for number in (1, 2):
        msg_type, _, body = stage.item(number).partition("|")
        line.send_frame(f"{msg_type}|49={stage.venue.comp_id}|56=MEMBER01|34={stage.next_out}|52={time}|{body}")
        stage.next_out += 1
        await stage.settle(line)

    assert await stage.numbers(client) == [1, 2]
    [event] = [event for event in await available(client.events()) if event.kind == "clock_skew"]
    assert words in event.text


@on(CEESEG)
async def test_a_reader_that_computes_for_long_is_not_taken_for_a_wrong_clock(stage):
    client, line = await stage.connected()

    async def slow_reader():
        await anext(client.fills())
        stage.set_clock(client.now() + timedelta(minutes=2))

    reading = stage.spawn(slow_reader())
    await turns()
    line.send(stage.item(1))
    await reading
    await turns()

    assert "clock_skew" not in [event.kind for event in await available(client.events())]


# What a day's end may have cost.


@on(CEESEG, OBOE)
@pytest.mark.parametrize(
    ("who", "days", "words"),
    [("we", 1, "2026-03-10 ended at"), ("venue", 1, "2026-03-10 ended at"), ("day", 2, "no session on 2026-03-11")],
)
async def test_any_time_of_a_venue_day_that_we_missed_raises_an_event(stage, who, days, words):
    client, line = await stage.connected()
    if who == "we":
        await stage.close(client, line)
    else:
        line.send("35=5|58=End of day" if who == "day" else "35=5|58=Maintenance")
        await line.until_closed()
        await turns()
        await client.close()
    while not stage._incoming.empty():
        await stage.accept()
    stage.set_clock(MORNING + timedelta(days=days))
    stage.next_out = 1

    client, _, _ = await stage.restarted()

    [event] = [event for event in await available(client.events()) if event.kind == "unreconciled"]
    assert words in event.text


@on(CEESEG, OBOE, PTGW)
@pytest.mark.parametrize(
    ("days", "hour", "warnings"),
    [
        pytest.param(0, 10, ["there was no session on 2026-03-10, so that day's messages may be missing"], id="by day"),
        pytest.param(0, 20, [], id="after the close"),
        pytest.param(1, 5, [], id="before the open"),
    ],
)
async def test_a_new_journal_that_could_not_log_on_before_a_close_raises_an_event(stage, days, hour, warnings):
    set_time(stage, days, hour)
    client = stage.client()
    connecting = stage.spawn(client.connect(wait=True))
    await refuse_for(stage, 1, NOT_NOW)
    await turns()
    set_time(stage, 1, 9)

    await let_in(stage)

    await connecting
    assert [event.text for event in await available(client.events()) if event.kind == "unreconciled"] == warnings


@on(CEESEG)
async def test_a_weekend_raises_none(stage):
    set_time(stage, 3, 10)
    client, line = await stage.connected()
    line.send("35=5|58=Disconnected due to end of tradingday")
    await line.until_closed()
    set_time(stage, 6, 8)

    await let_in(stage)

    assert "unreconciled" not in await kinds(client)


# Waiting for the venue to open.


@every_venue
@pytest.mark.parametrize("refusal", [NOT_NOW, "35=5|58=No", None])
async def test_connect_with_wait_outlasts_a_closed_venue(stage, refusal):
    client = stage.client()
    connecting = stage.spawn(client.connect(wait=True))

    await refuse_for(stage, 10 * TIMEOUT, refusal)
    assert not connecting.done()
    await let_in(stage)

    await connecting
    assert (await kinds(client)).count("disconnected") == 1


@on(CEESEG, OBOE)
async def test_connect_with_wait_returns_once_the_venue_takes_requests(stage):
    connecting = stage.spawn(stage.client().connect(wait=True))
    line, logon = await next_logon(stage)
    line.reply_to_logon(logon)
    if stage.venue is OBOE:
        line.send("35=h|336=1|340=1")
    for _ in range(3):
        await stage.settle(line)
        await stage.skip(TIMEOUT)
    assert not connecting.done()

    stage.greet(line)
    await stage.settle(line)

    await asyncio.wait_for(connecting, 5)


@every_venue
async def test_connect_with_wait_does_not_retry_a_wrong_password(stage):
    connecting = stage.spawn(stage.client().connect(wait=True))

    await refuse_for(stage, 0.01, "35=5|58=Invalid username or password")

    with pytest.raises(LogonRefused):
        await connecting


@every_venue
async def test_without_wait_a_closed_venue_is_a_failure_to_connect_in_its_own_words(stage):
    connecting = stage.spawn(stage.client().connect())

    await refuse_for(stage, 5, NOT_NOW)
    await stage.skip(TIMEOUT)

    with pytest.raises(ConnectFailed, match="not allowed at this time"):
        await connecting
