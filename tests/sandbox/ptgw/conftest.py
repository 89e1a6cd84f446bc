"""What the PTGW sandbox's tests share."""

from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.ptgw import PtgwSandbox
from tests.sandbox.member import Member


def clock():
    return datetime(2021, 1, 15, 9, 30, 1, 123456, UTC)


def ptgw_member(venue, **options):
    return Member(venue, "FIXT.1.1", logon="1137=9", **options)


async def report_ids(member):
    return [reply[571] for reply in await member.drain() if reply.type == "AE"]


@pytest.fixture
async def venue(request):
    async with PtgwSandbox(clock=clock, **getattr(request, "param", {})) as venue:
        yield venue


@pytest.fixture
async def stranger(venue):
    async with ptgw_member(venue) as member:
        yield member


@pytest.fixture
async def member(stranger):
    (await stranger.logon()).check("35=A|49=PTGW|1128=9|1137=9|1409=0|52=20210115-09:30:01.123456")
    return stranger
