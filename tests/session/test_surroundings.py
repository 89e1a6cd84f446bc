"""A full disk, another event loop, and uvloop."""

import asyncio
import time

import pytest

from member_sdk import CeesegTrader, ConnectFailed, JournalError, NotSent
from member_sdk.desk import CeesegSandbox
from member_sdk.shell import command_line
from tests.faults.stage import every_venue, trading_venues
from tests.scripted import ISIN, OBOE, Scripted


async def exhaust(stream):
    async for _ in stream:
        pass


@every_venue
async def test_a_journal_that_stays_unwritable_raises_on_every_stream_until_it_works_again(stage):
    client, line = await stage.connected()
    streams = [client.events(), client.messages(), *([stage.says.stream(client)] if stage.says.stream else [])]
    readers = [stage.spawn(exhaust(stream)) for stream in streams]
    stage.fail_commits()

    line.send("35=0")
    await stage.skip(1, step=0.25)

    for reader in [*readers, exhaust(client.events())]:
        with pytest.raises(JournalError, match="disk is full"):
            await reader
    stage.around_commit = None
    await stage.skip(5)
    while (line := await stage.accept()) and not (logon := await line.receive()):
        pass
    assert logon.type == "A"
    assert "disk is full" in (await anext(streams[0])).text


@trading_venues
async def test_waiting_for_an_order_raises_too(stage):
    client, line = await stage.connected()
    order, _ = await stage.accepted(client, line)
    waiting = stage.spawn(order.done())
    stage.fail_commits()

    line.send("35=0")
    await stage.skip(1, step=0.25)

    with pytest.raises(JournalError, match="disk is full"):
        await waiting


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("first_loop", ["asyncio.run", "stopped", "closed"])
def test_a_client_that_is_used_from_a_later_event_loop_says_why_it_cannot_be_and_closes(first_loop, tmp_path):
    with CeesegSandbox() as venue:
        trader = CeesegTrader(venue.config(journal=tmp_path / "journal.db"))
        loop = asyncio.new_event_loop()
        (asyncio.run if first_loop == "asyncio.run" else loop.run_until_complete)(trader.connect())
        if first_loop == "closed":
            loop.close()

        with pytest.raises(NotSent, match=r"event loop.*one asyncio\.run"):
            asyncio.run(trader.buy(ISIN, 100, price="45.00"))
        for call in (trader.halt, lambda: exhaust(trader.fills())):
            with pytest.raises((ConnectFailed, JournalError, NotSent), match="event loop"):
                asyncio.run(call())
        asyncio.run(trader.close())
        asyncio.run(trader.close())

        async def again():
            async with trader:
                return trader.connected

        assert asyncio.run(again())
        assert len(venue.orders) == 0
        loop.close()


def test_on_uvloop_a_stall_across_a_heartbeat_costs_nothing(caplog):
    uvloop = pytest.importorskip("uvloop")

    async def main():
        async with Scripted(OBOE) as gateway:
            client, line = await gateway.connected(heartbeat=1)
            asyncio.get_running_loop().call_soon(time.sleep, 1.05)
            assert (await line.receive()).type in ("0", "1")
            line.send("35=0", seq=gateway.next_out + 1)  # a gap, so that a timer is set while another is overdue
            time.sleep(1.05)  # noqa: ASYNC251
            await line.expect("2")
            line.send(f"35=4|123=Y|36={gateway.next_out + 2}", dup=True)
            gateway.next_out += 1
            assert await line.drain() == []
            assert client.connected

    uvloop.run(main())
    assert [record for record in caplog.records if record.exc_info] == []


@pytest.mark.parametrize(
    ("platform", "line"), [("linux", r"'C:\my desk\desk.toml' vienna"), ("win32", r'"C:\my desk\desk.toml" vienna')]
)
def test_advice_is_quoted_for_the_platforms_shell(monkeypatch, platform, line):
    monkeypatch.setattr("sys.platform", platform)

    assert command_line([r"C:\my desk\desk.toml", "vienna"]) == line
