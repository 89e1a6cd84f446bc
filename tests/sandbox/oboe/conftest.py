"""What the OBOE sandbox's tests share."""

from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.oboe import OboeSandbox
from tests.sandbox.member import Member

REPORT = (
    "55=[N/A]|48=IE00TEST0018|22=4|552=1|54=1|453=4|448=635400TESTMEMBER0114|447=N|452=7|"
    "448=635400TESTMEMBER0114|447=N|452=1|448=TRADER01|447=D|452=36|448=635400TESTCONTRA0185|447=N|452=17|"
    "15=EUR|29=1|768=1|769=20180508-08:59:00|770=1|30=XMSM|31=5.2500|32=1000|487=0|570=N|571=R1|828=0"
)
LARGE = {"32=1000": "32=100000"}  # 525,000 euro against a turnover of 2,000,000: one hour's deferral


def clock():
    return datetime(2018, 5, 8, 9, tzinfo=UTC)


def report(changes=None, extra=""):
    text = REPORT
    for old, new in (changes or {}).items():
        assert old in text
        text = text.replace(old, new, 1)
    return f"{text}|{extra}"


def change(action, trade_id, changes=None):
    return report({"487=0": f"487={action}", "571=R1": "571=R2", **(changes or {})}, f"1003={trade_id}")


def waiver(code):
    return f"2668=1|2669=0|2670={code}"


def oboe_member(venue, version="FIX.4.4", **options):
    return Member(venue, version, logon="464=Y", clock=clock, **options)


async def log_on(member, fields=""):
    (await member.logon(fields)).check("35=A")
    return await member.expect("h", "336=1")


async def book(member, changes=None):
    member.send("AE", report(changes))
    return (await member.expect("AR", "939=0"))[1003]


@pytest.fixture
async def venue():
    async with OboeSandbox(clock=clock) as venue:
        yield venue


@pytest.fixture
async def member(venue):
    async with oboe_member(venue) as member:
        (await log_on(member)).check("340=2")
        yield member
