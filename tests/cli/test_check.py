import asyncio

import pytest

from member_sdk import CeesegTrader
from member_sdk.sandbox import CeesegSandbox
from member_sdk.venues import VENUES
from tests.journal.postgres_server import free_port


@pytest.mark.parametrize("venue", VENUES)
async def test_it_logs_on_and_off_and_tells_the_venue_from_the_keys(alongside, desk, venue):
    async with VENUES[venue].sandbox() as sandbox:
        result = await alongside("check", *desk(sandbox.settings()), "--json")
        types = [message.get(35) for message in sandbox.received]
    assert result.status == 0
    assert result.json["ok"]
    assert result.json["session"].startswith(venue)
    assert (types[0], types[-1], result.json["next_out"]) == (b"A", b"5", len(types) + 1)


async def test_a_wrong_password_is_explained_and_not_shown(alongside, desk):
    async with CeesegSandbox() as venue:
        result = await alongside("check", *desk(venue.settings(password="Wrong-Pw1")), "--json")
    assert "logon failed" in result.error
    assert (result.json["ok"], result.json["failed"]) == (False, "logon")
    assert "Wrong-Pw1" not in result.out + result.err


async def test_a_closed_port_is_explained(alongside, desk):
    async with CeesegSandbox() as venue:
        result = await alongside("check", *desk(venue.settings(port=free_port(), timeout=0.3)))
    assert "connection failed" in result.error
    assert "Check `host` and `port`" in result.error


async def test_a_gateway_that_hangs_up_is_explained(alongside, desk):
    async def hang_up(reader, writer):
        await reader.read(1)
        writer.close()

    async with CeesegSandbox() as venue, await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
        settings = venue.settings(port=server.sockets[0].getsockname()[1], timeout=1)
        assert "check `sender_comp_id`" in (await alongside("check", *desk(settings))).error


async def test_it_does_not_disturb_a_running_session_or_wait_as_its_standby(alongside, desk, tmp_path):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        result = await alongside("check", *desk(venue.settings(journal="j.db", standby=True)))
        assert "is in use by" in result.error
        assert trader.connected


def test_a_config_error_names_file_table_and_key(command, desk):
    path, table = desk({"venue": "ceeseg", "hots": "127.0.0.1"})
    assert f"{path} [desk]" in (error := command("check", path, table).error)
    assert "hots: is not known; did you mean 'host'?" in error


async def test_a_market_that_never_connects_is_a_failure(alongside, desk):
    async with CeesegSandbox() as venue:
        venue.disconnect_market("XVIE")
        result = await alongside("check", *desk(venue.settings(timeout=1)), "--json")
    assert "logged on and off, but the market XVIE is not connected" in result.error
    assert (result.json["ok"], result.json["failed"]) == (False, "market")
