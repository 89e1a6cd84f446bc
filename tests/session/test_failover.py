"""Reconnecting, and going over to the alternates."""

import socket
from itertools import pairwise

import pytest

from member_sdk import ConnectFailed, LogonRefused
from member_sdk.session.session import rest_after
from tests.faults.stage import TIMEOUT, every_venue, on, turns
from tests.scripted import CEESEG, OBOE, PTGW, XSTREAM, Scripted


@pytest.fixture
async def alternate(stage):
    async with Scripted(stage.venue, clock=stage.clock) as gateway:
        gateway.listed = {"alternates": [f"127.0.0.1:{gateway.port}"]}
        yield gateway


@pytest.fixture
def dead_port():
    """Bound, so that nobody else gets it, and not listening."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


async def hang_up_on_everyone(stage, *gateways, seconds):
    """Returns which gateway was dialled, and when."""
    tries, start = [], stage.clock()

    async def hang_up(gateway):
        while True:
            line = await gateway._incoming.get()
            tries.append((gateway, (stage.clock() - start).total_seconds()))
            line.cut()

    for gateway in gateways:
        stage.spawn(hang_up(gateway))
    await stage.skip(seconds, step=seconds / 200)
    return tries


@every_venue
async def test_an_alternate_is_used_when_the_primary_refuses_connections(stage, dead_port):
    client = stage.client(port=dead_port, alternates=[f"127.0.0.1:{stage.port}"])
    connecting = stage.spawn(client.connect())

    assert (await (await stage.accept()).logon()).seq == 1
    await connecting


@every_venue
async def test_an_alternate_is_reached_in_time_when_the_primary_ignores_the_logon(stage, alternate):
    connecting = stage.spawn(stage.client(**alternate.listed).connect())

    while not (alternate.connections or connecting.done()):
        await stage.skip(1)

    assert not connecting.done()
    await (await alternate.accept()).logon()
    await connecting


@every_venue
async def test_the_session_goes_on_at_the_alternate_with_its_numbers_and_stays_there(stage, alternate):
    """PTGW-20."""
    client, line = await stage.connected(**alternate.listed)
    missing, last = stage.next_out, stage.received[-1].seq
    stage.server.close()
    line.cut()

    line = await alternate.accept()
    logon = await line.expect("A")
    alternate.next_out = missing + 5000
    stage.welcome(line, logon)
    assert (logon.seq, (await line.expect("2"))[7]) == (last + 1, str(missing))
    line.send(stage.item(1), seq=missing, dup=True)
    stage.gap_fill(line, missing + 1, missing + 5000)
    await line.confirm()

    assert await stage.numbers(client) == [1]
    line.cut()
    await (await alternate.accept()).expect("A")


@every_venue
async def test_a_refused_password_is_not_taken_to_the_alternate(stage, alternate):
    _, connecting, line, _ = await stage.dialled(**alternate.listed)

    line.send("35=5|1409=5|58=Invalid password")

    with pytest.raises(LogonRefused):
        await connecting
    assert alternate.connections == 0


@every_venue
async def test_with_no_gateway_connect_fails_within_the_timeout_and_names_the_address(stage, dead_port):
    connecting = stage.spawn(stage.client(port=dead_port).connect())

    await stage.skip(TIMEOUT + 1)

    with pytest.raises(ConnectFailed, match=f"127.0.0.1:{dead_port}"):
        await connecting


@on(PTGW)
async def test_ptgw_gets_three_tries_at_each_gateway_three_seconds_apart_and_no_seventh(stage, alternate):
    """PTGW-19."""
    client, line = await stage.connected(retry_pause=3, **alternate.listed)
    line.cut()

    tries = await hang_up_on_everyone(stage, stage, alternate, seconds=60)

    assert [gateway for gateway, _ in tries] == [stage] * 3 + [alternate] * 3
    assert all(later - earlier >= 2.5 for (_, earlier), (_, later) in pairwise(tries))
    with pytest.raises(ConnectFailed, match="6 tries"):
        await anext(client.trades())


@on(CEESEG, XSTREAM, OBOE)
async def test_elsewhere_the_client_backs_off_and_never_gives_up(stage):
    _, line = await stage.connected()
    line.cut()

    tries = await hang_up_on_everyone(stage, stage, seconds=300)

    assert 10 < len(tries) < 40
    assert tries[-1][1] > 260


@every_venue
async def test_a_gateway_that_drops_each_session_at_once_is_not_hammered(stage):
    """PTGW-50."""
    _, line = await stage.connected(**{"retry_pause": 3} if stage.venue is PTGW else {})
    start = stage.clock()

    for _ in range(12):
        line.cut()
        await turns()
        while stage._incoming.empty():
            await stage.skip(0.1)
        line = await stage.accept()
        await line.logon()

    assert (stage.clock() - start).total_seconds() > 6


def test_the_rest_between_brief_sessions_stays_bounded_through_a_whole_night_of_them():
    assert [rest_after(brief) for brief in (0, 5, 6, 14, 5000)] == [0.05, 0.05, 0.1, 15, 15]
