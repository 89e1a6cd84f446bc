"""X-stream's session rules: the first logon's gap, the heartbeat, and what it refuses unread."""

from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.xstream import XStreamSandbox
from tests.sandbox.member import Member

EVENING = datetime(2022, 7, 5, 19, 0, tzinfo=UTC)  # already the 6th in Dhaka
STATUS = "11=A|55=GP|54=1"


def connector(venue, comp_id="MEMBER01"):
    return Member(venue, "FIXT.1.1", comp_id=comp_id, logon=f"553={comp_id}FIX|1137=8")


@pytest.fixture
async def venue():
    async with XStreamSandbox(traders=["TRADER1"], clock=lambda: EVENING) as venue:
        yield venue


@pytest.fixture
async def member(venue):
    async with connector(venue) as member:
        yield member


async def test_each_days_first_logon_reply_follows_a_stored_position_report(venue, member):
    for day in "20220706", "20220707":
        member.next_out = 1
        (await member.logon()).check("35=A|34=2|49=DSE|1137=8")
        member.send("2", "7=1|16=1")

        report = await member.expect("AP", f"34=1|43=Y|715={day}|1011=New")

        assert "453=1|448=MEMBER01|447=C|452=7|753=1|707=LMT|708=10000000" in report
        venue.next_day()


async def test_a_member_added_later_has_a_position_report_too(venue):
    venue.add_member("BRK02")

    async with connector(venue, "BRK02") as other:
        (await other.logon()).check("35=A|34=2")


async def test_a_heartbeat_out_of_range_becomes_the_last_valid_one(venue, member):
    for asked, given in (5, 60), (10, 10), (61, 10), (30, 30), (0, 30):
        (await member.logon(f"108={asked}")).check(f"35=A|108={given}")

    venue.next_day()
    (await member.logon("108=9", seq=1)).check("35=A|108=60")


@pytest.mark.parametrize("fields", ["553=NOBODY", "553=", "554=wrong", "1137=9", "1137=", "925=Changed-2"])
async def test_a_bad_logon_is_answered_with_a_logout(member, fields):
    (await member.logon(fields)).check("35=5|1409=")
    await member.expect_close()


@pytest.mark.parametrize(
    ("msg_type", "header", "fields", "answer"),
    [
        ("H", "50=TRADER1|1128=8", STATUS, "35=8"),
        ("H", "", STATUS, "35=j|45=2|372=H|379=A|380=6"),
        ("H", "50=STRANGER", STATUS, "35=j|380=6"),
        ("H", "50=TRADER1|1128=9", STATUS, "35=3|371=1128|373=5"),
        ("H", "50=TRADER1|115=FIRM", STATUS, "35=3|371=115"),
        ("H", "50=TRADER1|52=20220706-04:15:00.000001", STATUS, "35=3|371=52|373=6"),
        ("H", "50=TRADER1|52=20161231-23:59:60", STATUS, "35=8"),
        ("H", "50=TRADER1", "55=GP|54=1", "35=j|380=5"),
        ("AF", "50=TRADER1", "584=M|585=7", "35=j|380=3"),
        ("AE", "50=TRADER1", "571=S1", "35=3|373=1|371=55"),
        ("&", "", "", "35=3|373=11"),
    ],
)
async def test_the_header_and_the_message_type_are_checked(member, msg_type, header, fields, answer):
    await member.logon()

    member.send(msg_type, fields, header=header)

    (await member.receive()).check(answer)


async def test_a_changed_limit_is_stored_for_a_member_who_is_away_and_carries_into_the_next_day(venue, member):
    """XS-1, XS-51."""
    venue.set_trading_limit(9_000_000)
    (await member.logon()).check("34=3")
    member.send("2", "7=1|16=2")
    opening = await member.expect("AP", "1011=New|708=10000000")
    stored = await member.expect("AP", "1011=Update|708=9000000")
    venue.set_trading_limit(8_000_000)
    live = await member.expect("AP", "1011=Update|708=8000000|43=")
    assert len({opening[721], stored[721], live[721]}) == 3

    venue.next_day()
    await member.logon(seq=1)
    member.send("2", "7=1|16=1", seq=2)
    await member.expect("AP", "1011=New|708=8000000")


async def test_a_limit_belongs_to_the_firm(venue):
    venue.add_member("DESK02", firm="MEMBER01")
    venue.add_member("BRK02")
    venue.set_trading_limit(5, "DESK02")
    assert [venue.trading_limit(member) for member in ("MEMBER01", "BRK02")] == [5, 10_000_000]
    assert [venue.sequence_numbers(member).to_client for member in ("MEMBER01", "DESK02", "BRK02")] == [3, 3, 2]


async def test_a_fix_44_client_needs_no_application_version_and_keeps_its_version_for_the_day(venue, member):
    async with Member(venue, "FIX.4.4", logon="553=MEMBER01FIX") as old:
        (await old.logon()).check("8=FIX.4.4|35=A|1137=")
        old.send("2", "7=1|16=1")
        await old.expect("AP", "8=FIX.4.4|1128=")
        old.send("H", STATUS, header="50=TRADER1")
        await old.expect("8", "8=FIX.4.4|150=I")
    (await member.logon(seq=4)).check("35=5")
