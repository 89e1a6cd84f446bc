import pytest

from tests.ptgw.wire import Clock
from tests.scripted import PTGW, Scripted


@pytest.fixture
async def gateway():
    async with Scripted(PTGW, clock=Clock()) as gateway:
        yield gateway


@pytest.fixture
async def session(gateway):
    """A subscriber that has logged on, and its line."""
    return await gateway.connected()
