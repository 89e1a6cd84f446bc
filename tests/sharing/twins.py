"""Running a test that was written for a session's owner on an attached client instead.

Each client that the test makes is an attached one, and has an owner of its own that connects and closes with it.
A plain `pytest` runs the tests in QUICK in both forms. `pytest --attached` runs all in BEHAVIOUR in the attached form.
"""

import asyncio
from contextlib import suppress
from functools import wraps
from itertools import count
from pathlib import Path

from member_sdk import MemberSdkError
from member_sdk.client.attached.replica import CopyStore
from member_sdk.client.client import Client
from member_sdk.client.environment import Environment
from member_sdk.desk._proxy import blocking, blocking_class
from member_sdk.venues import VENUES
from tests.scripted import Line

BEHAVIOUR = ("ceeseg", "xstream", "oboe", "ptgw", "trading", "desk", "frames", "promises")
LEFT_OUT = (
    # They run commands, other processes or the type checker, or read the journal's file.
    "test_command.py", "test_command_days.py", "test_process.py", "test_sources.py", "test_types.py",
    "test_waiting_feed.py",
    # They are about the owner's own logon and journal.
    "test_fail_closed.py", "test_one_writer.py", "test_state_comes_back.py", "test_write_ahead.py",
)  # fmt: skip
QUICK = (
    "ceeseg/test_on_the_sandbox.py", "ceeseg/test_quotes_sandbox.py", "xstream/test_on_the_sandbox.py",
    "oboe/test_end_to_end.py", "ptgw/test_queries.py", "desk/test_clients.py",
)  # fmt: skip


def forms_of(test, config):
    """The forms in which a test runs, or None if this run leaves it as it is."""
    path = test.path.relative_to(Path(__file__).parents[1])
    if path.parts[0] not in BEHAVIOUR or path.name in LEFT_OUT or test.get_closest_marker("owner_only"):
        return None
    if config.getoption("attached"):
        return ["attached"]
    return ["owner", "attached"] if path.as_posix() in QUICK else None


def attach_every_client(monkeypatch, folder):
    owners, numbers = {}, count()
    attaching = set()
    connect, close, drain, expect = Client.connect, Client.close, Line.drain, Line.expect

    def with_an_owner(init):
        def twin_init(self, config, *, clock=None):
            if config.read_only or isinstance(clock, Environment):
                return init(self, config, clock=clock)
            config = config.model_copy(update={"socket": folder / f"{next(numbers)}.sock"})
            owner = owners[self] = object.__new__(type(self))
            init(owner, config, clock=clock)
            owner._session.calls["nothing"] = lambda: None
            return init(self, config, clock=Environment.of(config, clock, attached=True))

        return twin_init

    async def round_trip(client):
        with suppress(MemberSdkError):
            await client._services.link.call("nothing")

    async def twin_connect(self, **options):
        if (owner := owners.get(self)) is None:
            return await connect(self, **options)
        connecting = asyncio.create_task(connect(owner, **options))
        try:
            while not (connecting.done() or (owner._host and owner._host._server)):  # noqa: ASYNC110
                await asyncio.sleep(0)
            with suppress(MemberSdkError):  # the owner's error is the one to raise
                attaching.add(self)
                await connect(self)
            attaching.discard(self)
            await connecting
        except BaseException:
            attaching.discard(self)
            connecting.cancel()
            await asyncio.gather(connecting, return_exceptions=True)
            await self.close()
            raise
        return await round_trip(self)

    async def twin_close(self):
        if (owner := owners.get(self)) is not None and self not in attaching:
            await close(owner)
            for _ in range(20):  # the records of the logout are in the socket
                await asyncio.sleep(0)
        await close(self)

    async def in_step():
        for client, owner in list(owners.items()):
            if client._session.running and owner._host and not owner._session.closing:
                await asyncio.sleep(0)
                await round_trip(client)

    async def twin_drain(self):
        """What the gateway has seen dealt with, the attached clients have too."""
        await in_step()
        others = await drain(self)
        await in_step()
        return others

    async def twin_expect(self, msg_type):
        message = await expect(self, msg_type)
        await in_step()
        return message

    blocking_clients = [blocking_class(venue.client) for venue in VENUES.values()]  # or they would keep the patches
    for venue in VENUES.values():
        monkeypatch.setattr(venue.client, "__init__", with_an_owner(venue.client.__init__))
    for name, twin in (("connect", twin_connect), ("close", twin_close)):
        twin = wraps(getattr(Client, name))(twin)
        monkeypatch.setattr(Client, name, twin)
        for each in blocking_clients:
            monkeypatch.setattr(each, name, blocking(twin))
    monkeypatch.setattr(Client, "_idle_services", lambda self, idle=Client._idle_services: idle(owners.get(self, self)))
    monkeypatch.setattr(CopyStore, "write", CopyStore.write)  # a test that makes commits fail means the owner's
    monkeypatch.setattr(Line, "drain", twin_drain)
    monkeypatch.setattr(Line, "expect", twin_expect)
