import asyncio
import logging
from contextlib import AsyncExitStack

import pytest

from member_sdk import CeesegTrader
from member_sdk.sandbox import CeesegSandbox
from tests.scripted import PATIENCE


async def until(condition):
    """For what no stream tells, such as the venue's books or the owner's list of clients."""
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


class Desk:
    """A sandbox, and clients that share one journal. They are closed after the test."""

    def __init__(self, venue, kind, journal, stack):
        self.venue, self.kind, self.settings, self._stack = venue, kind, {"journal": journal}, stack

    def config(self, **overrides):
        return self.venue.config(**self.settings | overrides)

    def closed_later(self, client):
        self._stack.push_async_callback(client.close)
        return client

    async def own(self, **overrides):
        await (client := self.closed_later(self.kind(self.config(**overrides)))).connect()
        return client

    async def attach(self, strategy=None, **overrides):
        named = {} if strategy is None else {"strategy": strategy}
        await (client := self.closed_later(self.kind.attach(self.config(**overrides), **named))).connect()
        return client

    async def kill(self, owner):
        """As `kill -9` would: no goodbye to the venue or to the attached clients, and no last checkpoint."""
        owner._host.abandon()
        owner._host._server.close()
        owner._driver.abandon()
        owner._host = None
        await owner.close()


@pytest.fixture
async def open_desk(tmp_path, caplog):
    async with AsyncExitStack() as stack:

        async def open_desk(sandbox, kind):
            return Desk(await stack.enter_async_context(sandbox), kind, tmp_path / "journal.db", stack)

        yield open_desk
    records = caplog.get_records("call") + caplog.records
    assert not [record.exc_info for record in records if record.exc_info and record.levelno >= logging.ERROR]


@pytest.fixture
async def desk(open_desk):
    return await open_desk(CeesegSandbox(), CeesegTrader)
