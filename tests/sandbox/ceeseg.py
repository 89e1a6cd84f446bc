"""A raw CEESEG member, and the fixtures that the tests of each topic share."""

from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.ceeseg import CeesegSandbox
from tests.sandbox import trading

NOW = datetime(2023, 5, 15, 8, 15, tzinfo=UTC)
ISIN, OMV, BOND, WARRANT, ATX = "AT0000652011", "AT0000743059", "AT0000A0SBX2", "AT0000A0SBW4", "AT0000999982"

_SECURITY = f"48={ISIN}|22=4|100=XVIE"
_ABOUT = f"{_SECURITY}|54=1|60=20230515-08:15:00.000"
_ORDER = f"{_ABOUT}|40=2|38=100|44=45.10|15=EUR|528=P"
_USUAL = {
    **dict.fromkeys(("D", "G"), _ORDER),
    **dict.fromkeys(("F", "H", "AF"), _ABOUT),
    **dict.fromkeys(("XTR", "R", "AD"), "100=XVIE"),
    "x": "559=4|263=0|100=XVIE",
    "e": f"{_SECURITY}|263=0",
    "V": "263=0|264=2|265=0|100=XVIE",
    "S": f"{_SECURITY}|528=D|132=45.05|134=100|133=45.15|135=100|15=EUR",
    "i": "100=XVIE|528=D",
    "Z": "298=5|100=XVIE|528=D",
    "a": _SECURITY,
    "6": f"{_ABOUT}|28=N|54=7|27=1000",
    "AE": f"{_SECURITY}|487=0|828=54|570=N|31=45.123|32=1000|75=20230515|60=20230515-08:15:00.000",
    "AR": f"{_SECURITY}|487=0|856=2|150=F|60=20230515-08:15:00.000",
}


class Trader(trading.Trader):
    def __init__(self, venue, **options):
        super().__init__(venue, "FIX.4.4", _USUAL, clock=lambda: NOW, **options)


@pytest.fixture
async def venue():
    async with CeesegSandbox(clock=lambda: NOW) as venue:
        yield venue


@pytest.fixture
async def trader(venue):
    async with Trader(venue) as trader:
        await trader.start()
        yield trader


@pytest.fixture
async def join(venue):
    """Adds a member and logs it on."""
    traders = []

    async def join(comp_id, **options):
        venue.add_member(comp_id, **options)
        traders.append(Trader(venue, comp_id=comp_id))
        await traders[-1].start()
        return traders[-1]

    yield join
    for trader in traders:
        await trader.disconnect()


def check_all(replies, *expected):
    assert len(replies) == len(expected), replies
    for reply, fields in zip(replies, expected, strict=True):
        reply.check(fields)
    return replies
