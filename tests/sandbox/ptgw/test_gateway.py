"""The PTGW sandbox against MIT204."""

import pytest

from member_sdk.sandbox.ptgw import PtgwSandbox
from member_sdk.sandbox.ptgw._throttle import Throttle
from tests.sandbox.ptgw.conftest import ptgw_member, report_ids


def sandbox_with(**options):
    return pytest.mark.parametrize("venue", [options], indirect=True)


# Logon


@pytest.mark.parametrize(
    ("account", "fields", "answer"),
    [
        ("active", "554=wrong", "35=5|1409=100"),
        ("active", "108=0", "35=5|1409=101"),
        ("active", "1137=8", "35=5|1409=101"),
        ("active", "553=USER", "35=5|1409=101"),
        ("active", "925=short", "35=A|1409=3"),
        ("active", "925=" + "x" * 21, "35=A|1409=3"),
        ("password_expiring", "", "35=A|1409=2"),
        ("password_expired", "", "35=5|1409=8"),
        ("password_expired", "925=short", "35=5|1409=3"),
        ("locked", "", "35=5|1409=6"),
        ("barred", "", "35=5|1409=7"),
        ("unavailable", "", "35=5|1409=104"),
    ],
)
async def test_the_answer_to_a_logon_gives_its_status_and_keeps_the_password(venue, stranger, account, fields, answer):
    venue.set_account(account)
    (await stranger.logon(fields)).check(answer)
    assert venue.settings()["password"] == stranger.password


async def test_a_good_new_password_revives_an_expired_account(venue, stranger):
    venue.set_account("password_expired")
    (await stranger.logon("925=long-enough")).check("35=A|1409=0")
    (await stranger.logon("554=long-enough")).check("35=A|1409=0")


async def test_a_reset_needs_number_one(member):
    (await member.logon("141=Y")).check("35=5|1409=101")
    (await member.logon("141=Y", seq=1)).check("35=A|34=1|141=Y")


async def test_a_logout_is_confirmed(member):
    member.send("5")
    await member.expect("5", "1409=4")


async def test_a_later_logon_brings_a_test_request_and_the_missed_trades_as_new_messages(venue, member):
    await member.disconnect()
    missed = venue.trade()
    (await member.logon()).check("34=2")
    await member.expect("1")
    await member.expect("AE", f"34=4|43=|97=|571={missed.report_id}")


async def test_after_a_logon_ahead_of_sequence_trades_wait_for_the_heartbeat(venue, stranger):
    missed = venue.trade()
    stranger.next_out = 5
    await stranger.logon()
    await stranger.expect("2", "7=1")
    stranger.gap_fill(1, 6)
    test_request = await stranger.expect("1")
    assert await stranger.drain() == []

    stranger.send("0", f"112={test_request[112]}")
    await stranger.expect("AE", f"571={missed.report_id}")


async def test_trades_missed_in_an_outage_are_possible_resends(venue, member):
    await venue.stop()
    venue.trade()
    await venue.start()
    await member.logon()
    venue.trade()
    assert [reply[97] for reply in await member.drain() if reply.type == "AE"] == ["Y", None]


# The feed


async def test_a_trade_report_has_the_fields_of_the_specification(venue, member):
    venue.trade(price="8.915", quantity=500, client_order_id="ORD1")
    report = await member.expect(
        "AE",
        "1128=9|1180=1|1350=|1003=1Ab3Xk9QzP|27020=15850988657592575|1123=0|856=0|150=F|487=0|573=0|828=0|32=500|"
        "31=8.915|60=20210115-09:30:01.123456|64=20210119|574=4|48=123456|22=8|11=ORD1|528=A|1115=1|1301=MTAA",
    )
    assert "454=1|455=IT0009990018|456=4" in report
    assert "552=1|54=1" in report
    assert {"1", "17", "76"} <= set(report.all(452))


async def test_each_partition_chains_its_own_numbers_across_normal_jumps(venue, member):
    for partition in "121121":
        venue.trade(partition=partition)
    reports = await member.drain()

    for partition in "12":
        numbers = [report[1181] for report in reports if report[1180] == partition]
        assert [report[1350] for report in reports if report[1180] == partition] == [None, *numbers[:-1]]
    assert any(int(report[1181]) > int(report[1350] or 0) + 1 for report in reports)


def test_the_seed_decides_the_jumps():
    def numbers(seed):
        venue = PtgwSandbox(seed=seed)
        return [venue.trade().sequence for _ in range(10)]

    assert numbers(1) == numbers(1) != numbers(2)


async def test_an_undelivered_trade_is_a_gap_in_the_partition_but_not_in_the_session(venue, member):
    lost = venue.trade(deliver=False)
    venue.trade()
    await member.expect("AE", f"34=2|1350={lost.sequence}")


async def test_both_sides_share_a_trade_id_and_are_cancelled_together(venue, member):
    cancel = venue.cancel_trade(venue.trade(side="both"))
    buy, sell, buy_cancel, sell_cancel = await member.drain()

    assert (buy[54], sell[54], buy[1003]) == ("1", "2", sell[1003])
    buy_cancel.check(f"150=H|487=1|856=7|573=1|571={cancel.report_id}|572={buy[571]}|1003={buy[1003]}")
    sell_cancel.check(f"572={sell[571]}")
    assert len({report.report_id for report in venue.trades}) == 4
    with pytest.raises(ValueError, match="cancelled"):
        venue.cancel_trade(sell[571])


async def test_a_correction_refers_to_the_original_report(venue, member):
    original = venue.trade(price="8.9", quantity=70)
    venue.correct_trade(original.report_id, price="8.8")
    (await member.drain())[1].check(f"150=G|487=2|856=5|572={original.report_id}|31=8.8|32=70")


async def test_a_new_day_restarts_the_partitions_and_forgets_yesterday(venue, member):
    await member.disconnect()
    yesterday = venue.trade()
    venue.next_day()
    today = venue.trade()
    member.next_out = 1
    await member.logon()

    await member.expect("AE", f"34=2|1350=|571={today.report_id}")
    member.send("AD", "568=Q1|569=0")
    await member.expect("AQ", "748=1")
    assert today.report_id != yesterday.report_id


# Recovery requests


async def test_the_last_number_is_given_for_each_partition(venue, member):
    last = venue.trade(deliver=False)
    member.send("BW", "1346=B1|1347=2|1351=3|1355=1|1355=2|1355=9", header="115=DESK")
    ack = await member.expect("BX", "1346=B1|1347=2|128=DESK")
    assert f"1351=3|1355=1|1357={last.sequence}|1355=2|1357=0|1355=9|1354=0" in ack


async def test_a_retransmission_follows_its_ack(venue, member):
    _, second, third, fourth = (venue.trade(deliver=False) for _ in range(4))
    member.send("BW", f"1346=B1|1347=0|1351=1|1355=1|1182={second.sequence}|1183={third.sequence}")
    await member.expect("BX", "1354=")
    await member.expect("AE", f"571={second.report_id}|1181={second.sequence}|1352=Y|1350=")
    assert await report_ids(member) == [third.report_id]

    member.send("BW", f"1346=B2|1347=0|1351=2|1355=2|1182=1|1183=0|1355=1|1182={third.sequence + 1}|1183=0")
    assert "1355=2|1182=1|1183=0|1354=1" in await member.expect("BX")
    assert await report_ids(member) == [fourth.report_id]


async def test_a_query_only_session_has_neither_feed_nor_retransmission(venue):
    venue.add_member("QUERY01", query_only=True)
    async with ptgw_member(venue, comp_id="QUERY01") as member:
        await member.logon()
        trade = venue.trade()
        member.send("BW", "1346=B1|1347=2|1351=1|1355=1")
        await member.expect("BX", "1354=2")
        member.send("AD", "568=Q1|569=0")
        assert await report_ids(member) == [trade.report_id]


# Queries


@pytest.mark.parametrize(
    ("criteria", "matches"),
    [
        ("569=0", [0, 1, 3, 2]),
        ("569=1", [0, 1, 3, 2]),
        ("569=1|150=F|48=123456|22=8|54=1|453=1|448=GRP01|447=D|452=76", [0]),
        ("569=1|150=H", [3]),
        ("569=1|454=1|455=IT0009990034|456=4", [2]),
        ("569=1|828=99|574=22", [2]),
        ("569=1|1=ACC2", [1]),
    ],
)
async def test_a_query_returns_what_meets_all_its_criteria(venue, member, criteria, matches):
    first = venue.trade()
    venue.trade(side="sell", account="ACC2")
    venue.trade(partition="2", match="rfq")
    venue.cancel_trade(first)
    await member.drain()
    member.send("AD", f"568=Q1|{criteria}")

    await member.expect("AQ", f"568=Q1|750=0|749=0|748={len(matches)}")
    reports = [report.check("568=Q1|1350=") for report in await member.drain()]
    assert [report[571] for report in reports] == [venue.trades[index].report_id for index in matches]
    assert [report[912] for report in reports] == [None] * (len(matches) - 1) + ["Y"]


@pytest.mark.parametrize(
    ("msg_type", "fields", "answer"),
    [
        ("AD", "568=Q1|569=1|54=2", "35=AQ|750=2|749=100|748="),
        ("AD", "568=Q1|569=1|453=1|448=GRP01|447=D|452=1", "35=AQ|750=2|749=100"),
        ("AD", "568=Q1|569=3", "35=AQ|750=2|749=100"),
        ("AD", "568=Q1|569=5", "35=3|373=5|371=569"),
        ("AD", "568=Q1|569=1|48=123456", "35=3|373=1|371=22"),
        ("AD", "568=Q1|569=1|55=ENEL", "35=3|373=2|371=55"),
        ("BW", "1346=B1|1347=0|1351=1|1355=1", "35=3|373=1|371=1182"),
        ("BW", "1346=B1|1347=1|1351=1|1355=1", "35=3|373=5|371=1347"),
        ("AE", "571=X", "35=j|380=3"),
        ("D", "11=X", "35=3|373=11"),
    ],
)
async def test_a_request_that_cannot_be_met_is_refused(venue, member, msg_type, fields, answer):
    venue.trade(deliver=False)
    member.send(msg_type, fields, header="115=DESK")
    (await member.receive()).check(f"{answer}|128=DESK")


@sandbox_with(query_limit=1)
async def test_queries_are_capped_for_the_day(member):
    for result in 100, 200:
        member.send("AD", "568=Q1|569=0")
        await member.expect("AQ", f"750=2|749={result}")


# The throttle


@sandbox_with(max_rate=1)
async def test_the_sixth_breach_of_the_rate_ends_the_session(member):
    numbers = [member.send("AD", "568=Q1|569=0") for _ in range(6)]  # the Logon has used this second's allowance
    for seq in numbers:
        await member.expect("j", f"45={seq}|380=0")
    await member.expect("5", "1409=102|58=Maximum Message Rate Exceeded")


def test_the_rate_counts_one_second_and_breaches_thirty():
    throttle = Throttle(max_rate=2)
    assert [throttle.admit(now) for now in (0, 0.5, 0.9, 1, 1.2)] == [True, True, False, True, False]
    assert [throttle.breach(now) for now in (0, 10, 11, 12, 13, 31, 32)] == [False] * 6 + [True]


# Failures of the venue


@sandbox_with(alternate=True)
async def test_the_alternate_gateway_serves_only_after_a_failure_and_its_numbers_jump(venue, member):
    [alternate] = venue.settings()["alternates"]
    async with ptgw_member(venue) as early:
        early.venue = PtgwSandbox(port=int(alternate.rpartition(":")[2]))
        await early.connect()
        await early.expect_close()

    await venue.fail_over()
    assert alternate == f"{venue.host}:{venue.port}"
    (await member.logon()).check("35=A|34=5002")


async def test_after_a_failover_only_the_last_2000_trades_come_unasked(venue, member):
    await venue.fail_over()
    missed = [venue.trade().report_id for _ in range(2_003)]
    await member.logon()
    assert await report_ids(member) == missed[3:]

    member.send("2", "7=2|16=5004")
    assert await report_ids(member) == missed[:3]


async def test_after_a_reset_by_the_venue_trades_come_only_by_retransmission(venue, member):
    trade = venue.trade()
    venue.reset_sequence_numbers()
    member.next_out = 1
    (await member.logon()).check("35=A|34=1")
    assert await member.drain() == []

    member.send("BW", "1346=B1|1347=0|1351=1|1355=1|1182=1|1183=0")
    assert await report_ids(member) == [trade.report_id]
