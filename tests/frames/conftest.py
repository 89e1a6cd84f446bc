import pytest

from member_sdk import CeesegTrader, OboeReporter, PtgwSubscriber, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox


@pytest.fixture
async def dhaka():
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        yield venue, router


@pytest.fixture
async def dublin():
    async with OboeSandbox() as venue, OboeReporter(venue.config()) as oboe:
        yield venue, oboe


@pytest.fixture
async def milan():
    async with PtgwSandbox() as venue, PtgwSubscriber(venue.config()) as feed:
        yield venue, feed


@pytest.fixture
async def vienna():
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        yield venue, trader
