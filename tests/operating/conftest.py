import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack

import pytest

from member_sdk import CeesegConfig, CeesegTrader
from member_sdk.sandbox import CeesegSandbox
from tests.cli.conftest import alongside, command, spawn  # noqa: F401

ERSTE = "AT0000652011"


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)


def write_tables(path, **tables):
    lines = (f"[{name}]\n" + "".join(f"{k} = {toml(v)}\n" for k, v in keys.items()) for name, keys in tables.items())
    path.write_text("".join(lines))
    return path


def events_of(client, *kinds):
    """All that the journal has of these kinds."""
    return [event for event in client._state.events.all() if event.kind in kinds]


def while_frozen(call, *arguments):
    """Block the event loop, and with it the owner, until a command has ended."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(call, *arguments).result()


class Vienna:
    """A sandbox, and a config file whose table [vienna] leads to it."""

    def __init__(self, venue, folder, stack):
        self.venue, self.file, self._stack = venue, folder / "desk.toml", stack
        self.settings = venue.settings(journal=str(folder / "vienna.db"))
        self.configure()

    def configure(self, **settings):
        self.settings |= settings
        write_tables(self.file, vienna=self.settings)

    def config(self, **overrides):
        return CeesegConfig.load(self.file, "vienna", **overrides)

    async def own(self, **overrides):
        return await self._stack.enter_async_context(CeesegTrader(self.config(**overrides)))

    async def attach(self, strategy=None):
        trader = CeesegTrader.attach(self.config(attach=True), strategy=strategy)
        self._stack.push_async_callback(trader.close)
        await trader.connect(wait=True)
        return trader

    @property
    def statuses(self):
        return [str(order.status) for order in self.venue.orders]


@pytest.fixture
async def vienna(tmp_path):
    async with AsyncExitStack() as stack:
        yield Vienna(await stack.enter_async_context(CeesegSandbox()), tmp_path, stack)


@pytest.fixture(autouse=True)
def _no_wait_for_a_socket(monkeypatch):
    monkeypatch.setattr("member_sdk.client.attached.link._TIME_TO_LISTEN", 0)
