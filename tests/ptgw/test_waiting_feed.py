"""`member-sdk feed` outlasts a closed gateway, once its session has worked."""

import argparse
import asyncio

import pytest

from member_sdk import ConnectFailed
from member_sdk.cli import feed as command
from member_sdk.sandbox import PtgwSandbox
from tests.ptgw.test_command import PATIENCE, Desk


async def test_it_waits_for_a_closed_gateway_only_if_it_has_worked_before(tmp_path, monkeypatch):
    said = asyncio.Queue()
    monkeypatch.setattr(command, "say", said.put_nowait)
    command.arguments(parser := argparse.ArgumentParser())
    async with PtgwSandbox() as venue, asyncio.timeout(PATIENCE):
        desk = Desk(venue, tmp_path)
        await venue.stop()
        with pytest.raises(ConnectFailed):
            await command.run(parser.parse_args(desk.flags()))
        await venue.start()
        await desk.once()
        await venue.stop()
        with pytest.raises(ConnectFailed):
            await desk.once()
        while not said.empty():
            said.get_nowait()

        running = asyncio.create_task(command.run(parser.parse_args(desk.flags())))
        assert not (await asyncio.wait([running], timeout=1))[0]  # its six tries take a third of that
        await venue.start()

        assert [(await said.get()).partition(":")[0] for _ in range(2)] == ["disconnected", "connected"]
        running.cancel()
        await asyncio.wait([running])
