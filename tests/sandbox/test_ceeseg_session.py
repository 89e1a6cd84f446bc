"""CEESEG's session rules: logon, market status, what it refuses unread, and the throttle."""

from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.ceeseg import CeesegSandbox
from tests.sandbox.member import Member

NOW = datetime(2023, 5, 15, 8, 15, tzinfo=UTC)
ALL_ORDERS = "585=7|100=XVIE"
ORDER = "48=AT0000652011|22=4|54=1|40=2|38=100|44=45.10|15=EUR|100=XVIE|528=P"


@pytest.fixture
async def venue():
    async with CeesegSandbox(clock=lambda: NOW) as venue:
        yield venue


@pytest.fixture
async def member(venue):
    async with Member(venue, "FIX.4.4", clock=lambda: NOW) as member:
        yield member


@pytest.fixture
async def ready(member):
    await member.logon()
    await member.drain()
    return member


async def test_logon_gives_the_version_and_then_news_of_each_market(member):
    reply = (await member.logon()).check("35=A|34=1|49=CEESEG|98=0|108=30")

    assert reply[58].count(".") == 3
    for mic in "XVIE", "XLJU", "XPRA", "XBUD", "XZAG":
        await member.expect("B", f"1473=3|1301={mic}|148=Market {mic} connected|33=1|58=Market {mic} connected")


@pytest.mark.parametrize(("fields", "status"), [("108=29", ""), ("554=wrong", "5"), ("554=", "5")])
async def test_a_bad_logon_is_answered_with_a_logout(member, fields, status):
    (await member.logon(fields)).check(f"35=5|1409={status}")
    await member.expect_close()


async def test_a_new_password_holds_for_later_logons(member):
    await member.logon("925=Changed-2")

    (await member.logon()).check("35=5|1409=5")
    (await member.logon("554=Changed-2")).check("35=A")


async def test_a_disconnected_market_refuses_requests_while_the_session_stays_up(venue, ready):
    venue.disconnect_market("XVIE")
    await ready.expect("B", "1301=XVIE|58=Market XVIE disconnected")

    seq = ready.send("AF", f"584=M1|{ALL_ORDERS}")
    await ready.expect("j", f"45={seq}|372=AF|380=0|379=")
    ready.send("AF", "584=M2|585=7|100=XPRA")
    await ready.expect("8", "584=M2")

    await ready.logon()
    (await ready.drain())[0].check("58=Market XVIE disconnected")
    venue.connect_market("XVIE")
    await ready.expect("B", "58=Market XVIE connected")


@pytest.mark.parametrize(
    ("sending_time", "reason"), [("20230515-08:13:59.999", 10), ("20230515-08:16:00.001", 10), ("20230515-08:15:00", 6)]
)
async def test_sending_time_is_in_milliseconds_and_within_a_minute(ready, sending_time, reason):
    seq = ready.send("0", header=f"52={sending_time}")

    await ready.expect("3", f"45={seq}|371=52|373={reason}")


@pytest.mark.parametrize(
    ("msg_type", "fields", "answer"),
    [
        ("ZZ", "", "35=3|373=11"),
        ("E", "", "35=j|372=E|380=3"),
        ("BE", "100=XVIE", "35=j|372=BE|380=3"),
        ("AF", f"584=M|{ALL_ORDERS}|9999=x", "35=3|371=9999|373=3"),
        ("AF", f"584=M|{ALL_ORDERS}|584=N", "35=3|371=584|373=99"),
        ("AF", "584=M|585=7|100=XLON", "35=3|371=100|373=5"),
        ("AF", f"584=M|{ALL_ORDERS}|1=unused", "35=8|584=M"),
    ],
)
async def test_unknown_messages_and_tags(ready, msg_type, fields, answer):
    ready.send(msg_type, fields)

    (await ready.receive()).check(answer)


async def test_the_day_ends_with_a_logout_and_the_numbers_restart(venue, ready):
    venue.next_day()
    await ready.expect("5", "58=Disconnected due to end of tradingday")

    (await ready.logon(seq=1)).check("35=A|34=1")


async def test_the_throttle_buffers_requests_and_then_refuses_them():
    async with CeesegSandbox(throttle=2, throttle_buffer=2) as venue, Member(venue, "FIX.4.4") as member:
        await member.logon()
        await member.drain()

        member.send("AF", f"584=M1|{ALL_ORDERS}")
        member.send("AF", f"584=M2|{ALL_ORDERS}")
        member.send("AF", f"584=M3|{ALL_ORDERS}")
        malformed = member.send("AF", ALL_ORDERS)
        excess = member.send("AF", f"584=M5|{ALL_ORDERS}")

        await member.expect("8", "584=M1")
        await member.expect("8", "584=M2")
        await member.expect("j", f"45={excess}|58=Number of messages exceeded")
        await member.expect("8", "584=M3")
        await member.expect("3", f"45={malformed}|371=584|373=1")


async def test_opening_hours_are_in_vienna_time_and_kept_only_on_request():
    now = NOW.replace(hour=5, minute=49)
    async with (
        CeesegSandbox(opening_hours=True, clock=lambda: now) as venue,
        Member(venue, "FIX.4.4", clock=lambda: now) as member,
    ):
        (await member.logon(seq=1)).check("35=5|1409=7")

        now = NOW.replace(hour=5, minute=59)
        await member.logon()
        await member.drain()
        member.send("D", f"11=EARLY|{ORDER}|60={member.now()}")
        await member.expect("8", "150=8|10320=Market XVIE is closed")

        now = NOW.replace(hour=6, minute=0)
        member.send("D", f"11=PUNCTUAL|{ORDER}|60={member.now()}")
        await member.expect("8", "150=0")
