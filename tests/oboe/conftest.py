import pytest

from member_sdk import OboeReporter
from member_sdk.sandbox import OboeSandbox
from tests.oboe.samples import Clock, Desk
from tests.scripted import OBOE, Scripted


@pytest.fixture
async def gateway(request):
    async with Scripted(getattr(request, "param", OBOE), clock=Clock()) as scripted:
        yield scripted


@pytest.fixture
async def desk(gateway, tmp_path):
    return await Desk(gateway, journal=tmp_path / "journal.db").connect()


@pytest.fixture
async def venue():
    async with OboeSandbox() as sandbox:
        yield sandbox


@pytest.fixture
async def oboe(venue):
    async with OboeReporter(venue.config()) as reporter:
        yield reporter
