import logging

import pytest

from member_sdk import CeesegTrader
from member_sdk.sandbox import CeesegSandbox
from tests.ceeseg.desk import Desk
from tests.faults.stage import stage  # noqa: F401
from tests.scripted import CEESEG


@pytest.fixture
def venue():
    return CEESEG


@pytest.fixture
async def desk(stage):  # noqa: F811
    """A trader that is logged on to the scripted gateway."""
    return await Desk.open(stage)


@pytest.fixture
async def box():
    async with CeesegSandbox() as sandbox:
        yield sandbox


@pytest.fixture
async def trader(box, caplog):
    """A trader that is logged on to the sandbox."""
    async with CeesegTrader(box.config()) as trader:
        yield trader
    assert not [record.exc_info for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
