"""`events()`, `stats` and the log."""

import logging

from tests.faults.stage import MORNING, available, every_venue, next_event, on, trading_venues
from tests.scripted import CEESEG, OBOE


@every_venue
async def test_events_tell_the_story_of_a_session_in_order(stage):
    client, line = await stage.connected()
    lost, stage.next_out = stage.next_out, stage.next_out + 1
    line, logon = await stage.redialled(line)
    stage.welcome(line, logon)
    await line.expect("2")
    stage.gap_fill(line, lost, lost + 1)
    await stage.settle(line)
    await stage.close(client, line)

    events = [event async for event in client.events() if event.kind != "venue_status"]

    assert [event.kind for event in events] == ["connected", "disconnected", "connected", "recovering", "closed"]
    assert MORNING <= events[0].time <= events[-1].time <= stage.clock()


@on(CEESEG)
async def test_news_and_market_status_are_events_with_their_messages(stage):
    client, line = await stage.connected()

    line.send("35=B|148=Trading halt|1473=0|33=2|58=Line one|58=Line two")

    news = await next_event(client, "news")
    assert (news.text, news.message.get(1473)) == ("Trading halt\nLine one\nLine two", b"0")
    assert (await next_event(client, "venue_status")).text == "Market XVIE connected"


@on(OBOE)
async def test_each_change_of_oboes_status_is_an_event(stage):
    client, line = await stage.connected()

    line.send("35=h|336=1|340=1", "35=h|336=1|340=5")

    await line.drain()
    events = await available(client.events())
    assert [event.message.get(340) for event in events if event.kind == "venue_status"] == [b"2", b"1", b"5"]


@every_venue
async def test_a_sequence_reset_that_skips_messages_is_an_unrecoverable_gap(stage):
    """OBOE-17."""
    client, line = await stage.connected()
    first = stage.next_out

    line.send("35=4|36=100", seq=1)
    stage.next_out = 100

    await line.confirm()
    assert f"{first} to 99" in (await next_event(client, "unrecoverable_gap")).text


@trading_venues
async def test_open_orders_are_queried_after_messages_were_skipped(stage):
    client, line = await stage.connected()
    order, request = await stage.accepted(client, line)

    line.send("35=4|36=100")
    stage.next_out = 100

    await stage.settle(line, answer=lambda query: stage.says.status(query, request, state="39=4|14=0|151=0"))
    assert order.status == "cancelled"


@on(CEESEG, OBOE)
async def test_stats_count_messages_gaps_resends_and_reconnects(stage):
    client, line = await stage.connected()
    at_first = client.stats
    _, request = await stage.sent(client, line)
    line.send(f"35=2|7={request.seq}|16=0")
    await stage.settle(line)
    line.writer.write(line.render("35=0").replace(b"35=0", b"35=1"))
    line.send("35=0")
    await stage.settle(line, answer=lambda asked: stage.gap_fill(line, int(asked[7]), int(asked[7]) + 1))
    await stage.reconnected(line)

    stats = client.stats
    assert (stats.gaps, stats.garbled, stats.resend_requests, stats.messages_resent, stats.reconnects) == (1,) * 5
    assert (stats.messages_sent, stats.messages_received) == (len(stage.received), stage.next_out - 1)
    assert at_first.reconnects == 0


@every_venue
async def test_a_quiet_session_logs_no_warning_and_a_lost_line_does(stage, caplog):
    caplog.set_level(logging.INFO)
    client, line = await stage.connected()
    assert {record.levelname for record in caplog.records} == {"INFO"}

    line.cut()

    await next_event(client, "disconnected")
    [warning] = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert warning.name.startswith("member_sdk.")


@every_venue
async def test_the_wire_log_has_one_line_for_each_message_whatever_it_holds(stage, caplog):
    caplog.set_level(logging.DEBUG, "member_sdk.wire")
    _, line = await stage.connected()

    line.send("35=ZZ|58=one\ntwo\x1b[2J")

    await line.drain()
    lines = [record.getMessage() for record in caplog.records if record.name == "member_sdk.wire"]
    assert len(lines) == len(stage.received) + stage.next_out - 1
    assert all(text.isprintable() for text in lines)
