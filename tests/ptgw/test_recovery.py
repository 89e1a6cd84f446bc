"""Finding and mending the gaps in a partition's numbers."""

import asyncio

import pytest

from member_sdk.venues.ptgw import FeedIncomplete
from tests.ptgw.wire import ack, asks, cancels, check, corrects, event, ids, live, reaction, reconnected, resent


async def with_gap(line):
    """Lose the reports 25 and 30, and return the request for them."""
    line.send(live(19), live(42, 30))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=20|1183=30"
    return request


async def test_the_worked_gap_checks(session):
    """PTGW-15, PTGW-16, PTGW-17, PTGW-24."""
    feed, line = session
    line.send(live(7), live(19, 7), live(5, partition=2))
    assert await reaction(line) == []

    line.send(live(42, 30))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=20|1183=30"
    line.send(ack(request), resent(25), resent(30), live(50, 42))
    assert await reaction(line) == []

    line.send(live(9, 4, partition=3))
    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=3|1182=1|1183=4"
    assert await ids(feed) == ["1-7", "1-19", "2-5", "1-42", "1-25", "1-30", "1-50", "3-9"]
    assert (await event(feed, "recovering")).text == "partition 1 lacks its reports from 20 to 30"


@pytest.mark.parametrize(
    ("last", "wanted"), [("|1357=50", []), ("|1357=0", []), ("", []), ("|1357=61", ["1355=1|1182=51|1183=61"])]
)
async def test_ptgw_25_the_last_numbers_are_compared_after_each_reconnect(gateway, session, last, wanted):
    _, line = session
    line.send(live(50))
    await line.drain()

    line = await reconnected(gateway, line)
    request = await line.expect("BW")
    assert asks(request) == "1347=2|1351=1|1355=1"
    line.send(ack(request, f"1355=1{last}"))

    assert [asks(request).removeprefix("1347=0|1351=1|") for request in await reaction(line)] == wanted


async def test_a_late_start_gets_the_day_from_its_beginning_before_connect_returns(gateway):
    feed = gateway.client(partitions=[1, 2])
    connecting = asyncio.create_task(feed.connect())
    line = await gateway.accept()
    await line.logon()
    request = await line.expect("BW")
    assert asks(request) == "1347=2|1351=2|1355=1|1355=2"
    line.send(ack(request, "1355=1|1357=9", "1355=2|1357=0"))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=9"
    line.send(ack(request), resent(4))
    await line.drain()
    assert not connecting.done()

    line.send(resent(9))
    await connecting
    assert await ids(feed) == ["1-4", "1-9"]


async def test_ptgw_18_and_22_a_report_counts_once_by_its_id_whatever_its_flags(session):
    feed, line = session
    line.send(live(7))
    line.send(live(7), live(9, 7), resend=True)
    line.send(live(9, 7), resent(7), live(9, 7, {571: "other side"}), live(12, 9))

    assert await reaction(line) == []
    assert await ids(feed) == ["1-7", "1-9", "other side", "1-12"]


async def test_ptgw_17_retransmissions_and_query_results_do_not_move_the_cursor(session):
    _, line = session
    line.send(live(7), resent(90), live(95, None, {568: "Q9"}), live(12, 7))
    assert await reaction(line) == []

    line.send(live(99, 95))
    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=1|1182=13|1183=95"


async def test_a_later_report_without_a_previous_number_is_checked(session):
    _, line = session
    line.send(live(7), live(19))

    assert asks(await line.expect("BW")) == "1347=0|1351=1|1355=1|1182=8|1183=19"


async def test_ptgw_16_partition_numbers_restart_each_day_and_a_withdrawn_partition_is_forgotten(gateway, session):
    feed, line = session
    line.send(live(50), live(8, partition=2))
    await line.drain()
    gateway.clock.next_day()
    gateway.next_out = 1

    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW"), "1355=1|1357=3", "1355=2|1354=0"))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=1|1183=3"
    line.send(ack(request), resent(3))

    assert await (await check(feed, line, "1355=1|1357=3")) == 3
    assert asks(gateway.received[-1]) == "1347=2|1351=1|1355=1"


async def test_ptgw_27_a_retransmission_cut_short_is_asked_for_again_from_where_it_stopped(gateway, session):
    feed, line = session
    first = await with_gap(line)
    line.send(ack(first), resent(25))
    await line.drain()

    line = await reconnected(gateway, line)
    again = await line.expect("BW")
    assert asks(again) == "1347=0|1351=1|1355=1|1182=26|1183=30"
    assert again[1346] != first[1346]
    line.send(ack(again), resent(30))
    await line.drain()
    assert await ids(feed) == ["1-19", "1-42", "1-25", "1-30"]


async def test_a_retransmission_with_a_part_gap_filled_is_asked_for_again(gateway, session):
    feed, line = session
    line.send(ack(await with_gap(line)))
    lost, gateway.next_out = gateway.next_out, gateway.next_out + 1
    line.send(resent(30))
    await line.expect("2")
    line.send(f"35=4|123=Y|36={lost + 1}", seq=lost, dup=True)

    again = await line.expect("BW")
    assert asks(again) == "1347=0|1351=1|1355=1|1182=20|1183=30"
    line.send(ack(again), resent(25), resent(30))
    await (await check(feed, line, "1355=1|1357=42"))
    assert await ids(feed) == ["1-19", "1-42", "1-30", "1-25"]


async def test_gaps_that_open_during_a_retransmission_share_the_next_request(session):
    feed, line = session
    request = await with_gap(line)
    line.send(live(50, 45), live(60, 55), live(70, 65))
    assert await reaction(line) == []

    line.send(ack(request), resent(30))
    request = await line.expect("BW")
    assert asks(request) == "1347=0|1351=1|1355=1|1182=43|1183=65"
    line.send(ack(request), *map(resent, (45, 50, 55, 60, 65)))
    assert await (await check(feed, line, "1355=1|1357=70")) == 9


async def test_a_cancel_or_correction_waits_for_its_original_and_new_trades_do_not(session):
    feed, line = session
    line.send(live(19), live(42, 30, corrects("1-25", "9")), live(43, 42), live(44, 43, cancels("1-25")))
    request = await line.expect("BW")
    line.send(live(44, 43, cancels("1-25")), resend=True)
    await line.drain()
    assert await ids(feed) == ["1-19", "1-43"]

    line.send(ack(request), resent(25), resent(30, corrects("1-25", "8")))
    await line.drain()
    assert await ids(feed) == ["1-19", "1-43", "1-25", "1-30", "1-42", "1-44"]
    assert list(feed.book) == ["1-19", "1-43"]


async def test_a_held_cancel_and_its_gap_outlive_a_restart(gateway, tmp_path):
    feed, line = await gateway.connected(journal=tmp_path / "feed.db")
    line.send(live(19), live(42, 30, cancels("1-30")))
    await line.expect("BW")
    await gateway.close(feed, line)

    feed = gateway.client(journal=tmp_path / "feed.db")
    connecting = asyncio.create_task(feed.connect())
    line = await gateway.accept()
    await line.logon()
    request, last_numbers = await line.expect("BW"), await line.expect("BW")
    assert await ids(feed) == ["1-19"]
    line.send(ack(request), resent(30), ack(last_numbers, "1355=1|1357=42"))
    await connecting
    assert await ids(feed) == ["1-19", "1-30", "1-42"]


async def test_caught_up_finds_a_loss_at_the_end_and_returns_once_it_is_mended(session):
    feed, line = session
    line.send(live(50))
    await line.drain()

    call = await check(feed, line, "1355=1|1357=61")
    line.send(ack(await line.expect("BW")), resent(55))
    await line.drain()
    assert not call.done()
    line.send(resent(61))
    assert await call == 3


async def test_caught_up_with_no_partition_known_takes_in_what_is_on_its_way(session):
    feed, line = session
    line.send(live(50))
    call = asyncio.create_task(feed.caught_up())

    line.send(ack(await line.expect("BW"), "1355=1|1357=50"))
    assert await call == 1


async def test_caught_up_waits_through_a_reconnect(gateway, session):
    feed, line = session
    line.send(live(50))
    await line.drain()
    call = asyncio.create_task(feed.caught_up())
    await line.expect("BW")

    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW"), "1355=1|1357=50"))
    assert await call == 1


@pytest.mark.parametrize(("code", "cause"), [(0, "does not exist"), (1, "not available"), (2, "not authorised")])
async def test_ptgw_26_a_refused_range_is_an_event_and_an_error_and_frees_what_waited(session, code, cause):
    feed, line = session
    line.send(live(19), live(42, 30, cancels("1-25")))
    refusal = f"1355=1|1182=20|1183=30|1354={code}"
    line.send(ack(await line.expect("BW"), refusal))
    assert cause in (await event(feed, "unrecoverable_gap")).text
    assert await ids(feed) == ["1-19", "1-42"]

    call = asyncio.create_task(feed.caught_up())
    line.send(ack(await line.expect("BW"), refusal), ack(await line.expect("BW"), "1355=1|1357=42"))
    with pytest.raises(FeedIncomplete, match=f"partition 1 lacks its reports from 20 to 30: .*{cause}"):
        await call

    call = asyncio.create_task(feed.caught_up())
    line.send(ack(await line.expect("BW")), resent(25), resent(30), ack(await line.expect("BW"), "1355=1|1357=42"))
    assert await call == 4


async def test_ptgw_26_the_worked_ack_fails_one_partition_and_not_the_other(session):
    feed, line = session
    request = await with_gap(line)
    line.send(live(5, 4, partition=9))
    await line.expect("BW")

    line.send(ack(request, "1355=1|1182=20|1183=30", "1355=9|1182=1|1183=0|1354=0"), resent(25), resent(30))
    await line.drain()

    lost = await event(feed, "unrecoverable_gap")
    assert lost.text == "partition 9 lacks its reports from 1 to 4: the partition does not exist"
    assert await ids(feed) == ["1-19", "1-42", "9-5", "1-25", "1-30"]


@pytest.mark.parametrize(("entry", "cause"), [("1355=1|1354=2", "not authorised"), ("1355=2|1357=0", "left it out")])
async def test_ptgw_26_a_partition_that_cannot_be_checked_is_not_caught_up(session, entry, cause):
    feed, line = session
    line.send(live(50))
    await line.drain()

    call = await check(feed, line, entry)
    if "1355=2" in entry:
        line.send(ack(await line.expect("BW"), "1355=1|1357=50", entry))
    with pytest.raises(FeedIncomplete, match=f"partition 1 cannot be checked: .*{cause}"):
        await call


async def test_a_request_that_is_rejected_three_times_is_given_up(session):
    feed, line = session
    line.send(live(19), live(42, 30, cancels("1-25")))
    for _ in range(3):
        line.send(f"35=j|45={(await line.expect('BW')).seq}|372=BW|380=3|58=Unsupported")

    assert "Unsupported" in (await event(feed, "unrecoverable_gap")).text
    assert await reaction(line) == []
    assert await ids(feed) == ["1-19", "1-42"]


async def test_ptgw_48_a_throttled_request_is_sent_again_in_a_later_second(session):
    _, line = session
    clock, request = asyncio.get_running_loop().time, await with_gap(line)
    refused_at = clock()
    line.send(f"35=j|45={request.seq}|372=BW|380=0|58=Message rate exceeded")

    assert asks(await line.expect("BW")) == asks(request)
    assert clock() - refused_at >= 1


async def test_caught_up_fails_when_the_venue_ignores_the_request(gateway):
    feed, line = await gateway.connected(timeout=1)
    await with_gap(line)

    with pytest.raises(FeedIncomplete, match=r"lacks its reports from 20 to 30.*could not be checked"):
        await feed.caught_up()


async def test_a_gap_that_outlasts_its_day_is_an_event_and_an_error(gateway, session):
    feed, line = session
    await with_gap(line)
    call = await check(feed, line, "1355=1|1357=42")
    await line.drain()
    gateway.clock.next_day()
    gateway.next_out = 1
    await reconnected(gateway, line)

    with pytest.raises(FeedIncomplete, match="20 to 30: the day has ended"):
        await call
    assert "the day has ended" in (await event(feed, "unrecoverable_gap")).text


async def test_caught_up_is_an_error_when_the_client_is_not_running(gateway, session):
    feed, line = session
    call = asyncio.create_task(feed.caught_up())
    await line.expect("1")
    line.cut()
    await feed.close()

    for waiting in (call, feed.caught_up(), gateway.client().caught_up()):
        with pytest.raises(FeedIncomplete, match="not connected"):
            await waiting
