"""PTGW's defences, and the ways in which it fails."""

import asyncio

import pytest

from member_sdk.sandbox.ptgw import _throttle
from member_sdk.sandbox.ptgw._throttle import RapidLogons
from tests.sandbox.ptgw.conftest import report_ids

WHOLE_DAY = "1346=B1|1347=0|1351=1|1355=1|1182=1|1183=0"


def visit(logons, at, lasting=0.04):
    logons.log_on(at)
    logons.log_out(at + lasting)


def test_the_hundredth_rapid_logon_brings_a_growing_delay_until_ten_clean_minutes_pass():
    """PTGW-50."""
    logons = RapidLogons()
    for second in range(99):
        visit(logons, second)
    visit(logons, 99, lasting=0.06)
    assert logons.delay(100) == 0

    visit(logons, 100)
    first = logons.delay(101)
    visit(logons, 690)
    assert 0 < first < logons.delay(1289)
    assert logons.delay(1291) == 0


def test_rapid_logons_spread_over_more_than_ten_minutes_are_tolerated():
    logons = RapidLogons()
    for number in range(300):
        visit(logons, number * 7)
    assert logons.delay(2100) == 0


@pytest.fixture
async def offender(stranger, monkeypatch):
    monkeypatch.setattr(_throttle, "_RAPID", 60)  # a loaded machine cannot promise 50 ms
    monkeypatch.setattr(_throttle, "_TOLERATED_RAPID_LOGONS", 1)
    await stranger.logon()
    stranger.send("5")
    await stranger.expect("5")
    return stranger


async def test_an_offenders_logon_and_logout_are_answered_late(offender):
    now = asyncio.get_running_loop().time
    began = now()
    (await offender.logon()).check("35=A")
    offender.send("5")
    await offender.expect("1")
    await offender.expect("5", "1409=4")
    assert now() - began >= 0.19


async def test_a_message_before_the_logon_reply_breaks_the_line(stranger):
    """PTGW-1."""
    await stranger.connect()
    stranger.write(stranger.encode("A", f"98=0|108=30|554={stranger.password}|1137=9") + stranger.encode("1", "112=X"))
    await stranger.expect("A")
    await stranger.expect_close()


async def test_a_logons_sending_time_needs_a_fraction(stranger):
    await stranger.connect()
    stranger.send("A", f"98=0|108=30|554={stranger.password}|1137=9", header="52=20210115-09:30:01")
    await stranger.expect("5", "1409=101")


async def test_a_gap_that_the_logout_reveals_can_still_be_mended(venue, member):
    """PTGW-12."""
    venue.lose("AE")
    lost = venue.trade()
    member.send("5")
    await member.expect("5", "34=3")

    member.send("2", "7=2|16=2")

    await member.expect("AE", f"43=Y|571={lost.report_id}")


async def test_a_logout_by_the_exchange_says_so(venue, member):
    venue.log_out()
    await member.expect("5", "1409=102")


@pytest.mark.parametrize(
    "fault",
    [lambda venue: venue.interrupt_retransmission(after=2), lambda venue: venue.drop_line(after_sending="AE", count=2)],
)
async def test_a_retransmission_that_is_cut_does_not_resume(venue, member, fault):
    """PTGW-27."""
    missed = [venue.trade(deliver=False).report_id for _ in range(5)]
    fault(venue)
    member.send("BW", WHOLE_DAY)
    await member.expect("BX")
    assert [(await member.receive())[571] for _ in range(2)] == missed[:2]
    await member.expect_close()

    (await member.logon()).check("34=5")
    assert await report_ids(member) == []
    member.send("BW", WHOLE_DAY)
    assert await report_ids(member) == missed


async def test_missed_trades_outlive_a_line_that_breaks_while_they_are_sent(venue, stranger):
    missed = [venue.trade().report_id for _ in range(3)]
    venue.drop_line(after_sending="AE")
    await stranger.logon()
    await stranger.expect("AE", f"571={missed[0]}")

    await stranger.logon()
    assert await report_ids(stranger) == missed[1:]


async def test_lost_history_is_refused_for_retransmission_and_found_by_a_query(venue, member):
    old = venue.trade(deliver=False)
    venue.lose_history()
    new = venue.trade(deliver=False)

    member.send("BW", WHOLE_DAY)
    await member.expect("BX", "1354=1")
    member.send("BW", WHOLE_DAY.replace("1182=1", f"1182={old.sequence + 1}"))
    assert await report_ids(member) == [new.report_id]
    member.send("AD", "568=Q1|569=0")
    await member.expect("AQ", "748=2")


async def test_a_session_may_lack_the_right_to_query_or_to_recover(venue, member):
    """PTGW-26, PTGW-31."""
    venue.authorise(queries=False, recovery=False)
    member.send("AD", "568=Q1|569=0")
    await member.expect("AQ", "750=2|749=9")
    member.send("BW", WHOLE_DAY)
    await member.expect("BX", "1354=2")


@pytest.mark.parametrize("renumber", [False, True])
async def test_at_the_disaster_site_numbers_restart_and_only_trades_that_were_sent_stand(venue, member, renumber):
    """PTGW-28."""
    venue.trade(deliver=False)
    sent = venue.trade()
    await venue.stop()
    venue.cancel_trade(sent)

    await venue.move_to_disaster_site(new_port=True, renumber=renumber)

    member.next_out = 1
    (await member.logon()).check("35=A|34=1")
    assert await member.drain() == []
    member.send("BW", WHOLE_DAY)
    _, survivor = await member.drain()
    survivor.check(f"571={sent.report_id}|1181={1 if renumber else sent.sequence}")
    assert [report.report_id for report in venue.book] == [sent.report_id]
    venue.trade()
    assert (await member.expect("AE", f"1350={survivor[1181]}"))[571] > sent.report_id
