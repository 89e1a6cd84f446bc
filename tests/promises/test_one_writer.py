"""A journal has one writer."""

import asyncio
import sys

import pytest

from member_sdk import JournalInUse, MemberSdkError
from tests.faults.stage import every_venue, on, raw, venues_with_requests
from tests.scripted import CEESEG

RIVAL = """
import asyncio, sys
from member_sdk import CeesegConfig, CeesegTrader, JournalInUse
try:
    asyncio.run(CeesegTrader(CeesegConfig.model_validate_json(sys.argv[1])).connect())
except JournalInUse:
    sys.exit(7)
"""


@every_venue
async def test_a_second_client_is_refused_before_it_dials_and_the_first_goes_on(stage):
    _, line = await stage.connected()
    second = stage.client()

    for attempt in (second.connect, second.reset_numbers, lambda: second.set_numbers(next_in=1)):
        with pytest.raises(JournalInUse):
            await attempt()

    assert stage.connections == 1
    assert await line.drain() == []


@on(CEESEG)
async def test_a_second_process_is_refused_even_after_a_second_client_in_the_first(stage):
    client, _ = await stage.connected()
    with pytest.raises(JournalInUse):
        await stage.client().connect()

    rival = await asyncio.create_subprocess_exec(sys.executable, "-c", RIVAL, client.config.model_dump_json())

    assert await rival.wait() == 7
    assert stage.connections == 1


@venues_with_requests
async def test_a_standby_waits_without_a_timeout_and_takes_over_the_numbers_and_the_requests(stage):
    primary, line = await stage.connected(timeout=300, heartbeat=60)
    standby = stage.client(standby=True, timeout=10)
    connecting = stage.spawn(standby.connect())
    _, request = await stage.sent(primary, line, id="a")
    await stage.skip(30, step=3)
    assert (connecting.done(), stage.connections) == (False, 1)

    await stage.close(primary, line)
    last = stage.received[-1].seq
    await stage.skip(1)

    line = await stage.accept()
    logon = await line.expect("A")
    assert logon.seq == last + 1
    stage.welcome(line, logon)
    line.send(stage.says.acceptance(request))
    assert (await standby.outcome("a")).id == "a"


@every_venue
@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let a file in use be removed")
async def test_a_client_that_has_lost_its_journal_sends_nothing_more_and_closes_its_socket(stage):
    first, line = await stage.connected()
    [lock] = stage.folder.glob("*.lock")
    lock.unlink()  # as a job that tidies up might
    await stage.dialled()

    with pytest.raises(MemberSdkError):
        await first.send(raw("35=U1|58=late"))

    assert await line.until_closed() == []
    await stage.skip(1, step=0.1)
    with pytest.raises(JournalInUse):
        async for _ in first.events():
            pass
    assert [await line.until_closed() for line in stage._lines[2:]] == [[]] * (stage.connections - 2)
