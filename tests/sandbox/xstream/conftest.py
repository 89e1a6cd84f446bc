"""What the X-stream sandbox's tests share."""

from contextlib import AsyncExitStack
from datetime import UTC, datetime

import pytest

from member_sdk.sandbox.xstream import XStreamSandbox
from tests.sandbox import trading

NOW = datetime(2022, 7, 6, 4, 15, tzinfo=UTC)
INVESTOR = "448=1201470000012345|447=C|452=5"
CANCEL = "55=GP|762=PUBLIC|38=500|54=2|60=20220706-04:15:00"
ORDER = f"453=1|{INVESTOR}|{CANCEL}|1=ACC001|529=N|40=2|44=295.5"


class Trader(trading.Trader):
    def __init__(self, venue, comp_id="MEMBER01", trader="TRADER1"):
        usual = {"D": ORDER, "G": ORDER, "F": CANCEL, "H": "55=GP|54=2", "AE": "55=GP|31=295.5|32=1000"}
        logon = f"553={comp_id}FIX|1137=8"
        super().__init__(venue, "FIXT.1.1", usual, header=f"50={trader}", comp_id=comp_id, logon=logon)


@pytest.fixture
async def venue():
    async with XStreamSandbox(clock=lambda: NOW) as venue:
        yield venue


@pytest.fixture
async def trader(venue):
    async with Trader(venue) as trader:
        await trader.start()
        yield trader


@pytest.fixture
async def join(venue):
    """Add a member and log it on."""
    async with AsyncExitStack() as stack:

        async def join(comp_id, trader="TRADER2", **options):
            venue.add_member(comp_id, **options)
            member = await stack.enter_async_context(Trader(venue, comp_id, trader))
            await member.start()
            return member

        yield join
