"""PTGW's own session rules."""

import asyncio
import re
from datetime import UTC, datetime

import pytest
from pydantic import ValidationError

from member_sdk import ConnectFailed, LogonRefused, PtgwSubscriber
from member_sdk.fix.message import Message
from member_sdk.journal.records import Numbers
from member_sdk.session.actions import Close, Now, Send
from member_sdk.session.engine import Engine
from member_sdk.session.header import Header
from tests.ptgw.wire import ack, asks, event, ids, live, reconnected, resent
from tests.scripted import PASSWORD, PTGW, Line, Received, Scripted


async def dialled(gateway, feed):
    connecting = asyncio.create_task(feed.connect())
    line = await gateway.accept()
    return connecting, line, await line.expect("A")


@pytest.mark.owner_only("a closing owner leaves what waits to the next one")
async def test_ptgw_1_4_46_the_logon_is_as_specified_and_nothing_follows_it_unanswered(gateway):
    feed = gateway.client(partitions=[1])
    connecting, line, logon = await dialled(gateway, feed)
    query = asyncio.create_task(feed.query())
    await asyncio.sleep(0)
    await feed.close()

    assert (logon[8], logon[56], logon.seq) == ("FIXT.1.1", "PTGW", 1)
    assert logon.body == f"98=0|108=30|554={PASSWORD}|1137=9"
    assert re.fullmatch(r"20210115-09:3\d:\d\d\.(\d{3}|\d{6})", logon[52])
    assert await line.until_closed() == []
    errors = await asyncio.gather(connecting, query, return_exceptions=True)
    assert [type(error).__name__ for error in errors] == ["ConnectFailed", "NotSent"]


@pytest.mark.parametrize("setting", [{"heartbeat": 0}, {"password": "x" * 21}, {"new_password": "x" * 21}])
async def test_ptgw_4_and_6_what_the_venue_would_refuse_is_refused_in_the_config(gateway, setting):
    with pytest.raises(ValidationError, match=next(iter(setting))):
        gateway.config(**setting)


async def test_ptgw_2_a_test_request_is_answered_by_a_heartbeat_with_its_id(session):
    _, line = session
    line.send("35=1|112=ARE YOU THERE")
    assert (await line.expect("0")).body == "112=ARE YOU THERE"


async def test_ptgw_3_silence_brings_a_test_request_after_90_s_and_a_logout_after_180(gateway):
    def at(seconds):
        return Now(seconds, datetime.now(UTC).timestamp())

    profile, line = gateway.client()._services.profile, Line(gateway, None, None)
    engine = Engine(profile, Header("FIXT.1.1", "MEMBER01", "PTGW"), Numbers(), timeout=30, now=at(0))
    engine.logon(profile.logon.model_copy(update={"heartbeat": 30}), at(0))
    engine.receive([Message(line.render("35=A|98=0|108=30|1409=0|1137=9"))], at(0))
    (probe,) = [Received(action.frame) for action in engine.tick(at(0)) if isinstance(action, Send)]
    engine.receive([Message(line.render(f"35=0|112={probe[112]}"))], at(0))

    actions = [(second, action) for second in range(1, 200) for action in engine.tick(at(second))]
    sent = [(second, Received(action.frame).type) for second, action in actions if isinstance(action, Send)]
    assert [(second, msg_type) for second, msg_type in sent if msg_type != "0"] == [(90, "1"), (180, "5")]
    assert [second for second, action in actions if isinstance(action, Close)] == [180]


@pytest.mark.parametrize(
    ("status", "kind", "next_logon"),
    [(0, "connected", ("Changed1", None)), (2, "venue_status", (PASSWORD, "Changed1")),
     (3, "password_unchanged", (PASSWORD, None))],
)  # fmt: skip
@pytest.mark.owner_only("its events may come before a client can attach")
async def test_ptgw_5_and_6_a_new_password_counts_once_it_is_accepted(gateway, status, kind, next_logon):
    feed = gateway.client(new_password="Changed1")
    connecting, line, logon = await dialled(gateway, feed)
    assert (logon[554], logon[925]) == (PASSWORD, "Changed1")
    line.send(f"35=A|98=0|108=30|1409={status}|1137=9")
    await line.confirm()
    await connecting
    assert feed.connected
    await event(feed, kind)

    line.cut()
    logon = await (await gateway.accept()).expect("A")
    assert (logon[554], logon.get(925)) == next_logon


@pytest.mark.parametrize("flagged", [True, False])
async def test_ptgw_7_14_23_28_after_a_reset_the_day_is_fetched_again_and_counts_once(gateway, tmp_path, flagged):
    feed, line = await gateway.connected(journal=tmp_path / "feed.db")
    line.send(live(50))
    await gateway.close(feed, line)
    await (feed.reset_numbers() if flagged else feed.set_numbers(next_in=1, next_out=1))
    gateway.next_out = 1

    connecting, line, logon = await dialled(gateway, feed)
    assert (logon.seq, logon.get(141)) == (1, "Y" if flagged else None)
    line.send("35=A|98=0|108=30|1409=0|1137=9" + "|141=Y" * flagged)
    await line.confirm()
    line.send(ack(await line.expect("BW"), "1355=1|1357=2"))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=2"
    line.send(ack(request), resent(1, {571: "1-50"}), resent(2))
    await connecting
    assert await ids(feed) == ["1-50", "1-2"]


async def test_ptgw_8_the_reply_may_be_numbered_above_1_and_trades_may_follow_at_once(gateway):
    feed = gateway.client()
    connecting, line, logon = await dialled(gateway, feed)
    gateway.next_out = 4
    line.reply_to_logon(logon)
    line.send(live(7))
    assert (await line.expect("2")).body == "7=1|16=0"
    line.send("35=4|123=Y|36=4", seq=1, dup=True)

    line.send(ack(await line.expect("BW"), "1355=1|1357=7"))
    await connecting
    assert await ids(feed) == ["1-7"]


async def test_ptgw_9_and_13_what_the_gateway_did_not_get_is_gap_filled_and_asked_anew(gateway, session):
    _, line = session
    line.send(live(19), live(42, 30))
    lost = await line.expect("BW")
    line.cut()
    line = await gateway.accept()
    logon = await line.expect("A")
    line.reply_to_logon(logon)
    line.send(f"35=2|7={lost.seq}|16=0")

    fill = await line.expect("4")
    assert (fill.seq, fill[123], fill[43]) == (lost.seq, "Y", "Y")
    assert int(fill[36]) > logon.seq
    line.send("35=1|112=SYNC")
    again = await line.expect("BW")
    assert (asks(again), again.get(43)) == (asks(lost), None)
    assert "SYNC" in [message.get(112) for message in gateway.received + await line.drain() if message.type == "0"]


async def test_ptgw_10_a_number_that_is_too_low_is_reported_and_never_adopted(gateway):
    connecting, line, _ = await dialled(gateway, gateway.client())
    line.send("35=5|1409=101|58=MsgSeqNum too low, expecting 68")

    with pytest.raises(LogonRefused, match="--out 68"):
        await connecting
    assert gateway.connections == 1


@pytest.mark.parametrize("status", [3, 6, 8, 100, 101])
async def test_ptgw_11_a_refused_logon_gives_its_status_and_is_not_tried_again(gateway, status):
    connecting, line, _ = await dialled(gateway, gateway.client())
    line.send(f"35=5|1409={status}|58=No")

    with pytest.raises(LogonRefused) as caught:
        await connecting
    assert (caught.value.status, gateway.connections) == (status, 1)


@pytest.mark.parametrize("status", [7, 102, 104])
async def test_ptgw_11_a_logon_that_is_refused_for_now_is_tried_again(gateway, status):
    connecting, line, _ = await dialled(gateway, gateway.client())
    line.send(f"35=5|1409={status}", seq=1)

    await (await gateway.accept()).logon()
    await connecting


async def test_ptgw_11_and_49_a_logout_for_the_message_rate_is_an_event_and_the_session_comes_back(gateway, session):
    feed, line = session
    line.send("35=5|1409=102|58=Maximum Message Rate Exceeded")
    await line.expect("5")

    status = await event(feed, "venue_status")
    assert status.text == "SessionStatus 102: logged out by the exchange (Maximum Message Rate Exceeded)"
    await (await gateway.accept()).logon()


async def test_ptgw_12_the_logout_follows_a_test_request_and_a_gap_is_still_mended(gateway, session):
    feed, line = session
    closing = asyncio.create_task(feed.close())
    probe = await line.receive()
    assert probe.type == "1"
    lost, gateway.next_out = gateway.next_out, gateway.next_out + 1
    line.send(f"35=0|112={probe[112]}")
    assert (await line.receive()).body == f"7={lost}|16=0"
    line.send(live(7), seq=lost, dup=True)

    assert (await line.receive()).type == "5"
    line.send("35=5|1409=4")
    assert await line.until_closed() == []
    await closing
    assert list(feed.book) == ["1-7"]


@pytest.mark.owner_only("an attached client's streams wait for the next owner")
async def test_ptgw_19_three_tries_at_each_gateway_and_no_seventh(gateway):
    defaults = PTGW.config(host="h", port=1, sender_comp_id="M", password="p")
    policy = PtgwSubscriber(defaults.model_copy(update={"journal": ":memory:"}))._services.profile.reconnect
    assert policy.first_pause == 3
    async with Scripted(PTGW) as alternate:
        feed, line = await gateway.connected(alternates=[f"127.0.0.1:{alternate.port}"])
        line.cut()
        for host in (gateway, gateway, gateway, alternate, alternate, alternate):
            (await host.accept()).cut()

        with pytest.raises(ConnectFailed, match="gave up after 6 tries"):
            await anext(feed.trades())
        assert (gateway.connections, alternate.connections) == (4, 3)


async def test_ptgw_20_and_21_the_alternates_jump_in_numbers_is_recovered(gateway, session):
    feed, line = session
    line.send(*["35=0"] * (119 - gateway.next_out))
    await line.drain()
    assert gateway.next_out == 120
    line.cut()

    line = await gateway.accept()
    gateway.next_out = 5120
    line.reply_to_logon(await line.expect("A"))
    line.send(live(9, 7), resend=True)
    assert (await line.expect("2")).body == "7=120|16=0"
    line.send(live(7), seq=120, dup=True)
    line.send("35=4|123=Y|36=5120", seq=121, dup=True)

    assert asks(await line.expect("BW")) == "1347=2|1351=1|1355=1"
    assert await ids(feed) == ["1-7", "1-9"]


@pytest.mark.parametrize("daily_reset", [True, False])
async def test_the_daily_reset_of_sequence_numbers_can_be_turned_off(gateway, daily_reset):
    _, line = await gateway.connected(daily_reset=daily_reset)
    line.send(live(50))
    await line.drain()
    gateway.clock.next_day()
    gateway.next_out = 1 if daily_reset else gateway.next_out

    line = await reconnected(gateway, line)
    assert ([message.seq for message in gateway.received if message.type == "A"][-1] == 1) == daily_reset
    line.send(ack(await line.expect("BW"), "1355=1|1357=3"))
    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=1|1182=1|1183=3"


async def test_ptgw_50_a_flapping_session_never_makes_100_logons_in_600_s(gateway, monkeypatch):
    rests, sleep = [], asyncio.sleep

    async def rest(seconds):
        rests.append(seconds)
        await sleep(0)

    monkeypatch.setattr(asyncio, "sleep", rest)
    monkeypatch.setattr("member_sdk.session.session._BRIEF", 3600)
    _, line = await gateway.connected(retry_pause=3)
    while sum(rests) < 600:
        await line.drain()
        line = await reconnected(gateway, line)
        assert gateway.connections < 100
