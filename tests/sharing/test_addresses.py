"""Finding the owner, and who is let in."""

import asyncio
import os
import socket
import stat
import sys
import tempfile
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, ConnectFailed, InvalidConfig
from member_sdk.client.channel import address
from member_sdk.client.channel.address import address_of
from member_sdk.client.channel.protocol import PROTOCOL, frame
from tests.scripted import ISIN

posix = pytest.mark.skipif(sys.platform == "win32", reason="it is about Unix sockets")
as_root = pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="it needs a second user")
NOBODY = 65534


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr("member_sdk.client.attached.link._TIME_TO_LISTEN", 0)


async def trades(desk):
    return (await (await desk.attach()).buy(ISIN, 100, "44.00")).status == "new"


async def test_with_no_owner_the_error_says_how_to_start_one(desk):
    with pytest.raises(ConnectFailed, match=r"nobody is sharing the session at .*journal\.db\.sock; .* owner"):
        await desk.attach()
    with pytest.raises(InvalidConfig, match="':memory:' exists only inside its client"):
        await desk.attach(journal=":memory:")


async def test_a_client_may_wait_for_its_owner(desk):
    client = desk.closed_later(CeesegTrader.attach(desk.config()))
    connecting = asyncio.create_task(client.connect(wait=True))

    await desk.own()
    await connecting

    assert client.connected


async def test_an_owner_that_does_not_share_has_no_socket_and_one_that_closes_leaves_none(desk):
    for share in (False, True):
        async with CeesegTrader(desk.config(share=share)):
            assert address_of(desk.config()).exists() == share
        assert not address_of(desk.config()).exists()


@posix
async def test_a_stale_socket_is_explained_and_the_next_owner_replaces_it(desk):
    with socket.socket(socket.AF_UNIX) as stale, address._short(address_of(desk.config())) as name:
        stale.bind(name)

    with pytest.raises(ConnectFailed, match="has died"):
        await desk.attach()
    await desk.own()
    assert await trades(desk)


@posix
async def test_an_owner_that_takes_the_connection_and_says_nothing_may_be_frozen(desk, monkeypatch):
    monkeypatch.setattr("member_sdk.client.attached.link._SHORTEST_SILENCE", 0.05)
    with address.Listener(address_of(desk.config()), None).socket, pytest.raises(ConnectFailed, match="may be frozen"):
        await desk.attach(timeout=0.05)


@pytest.mark.parametrize(
    "journal", [f"{'folder' * 20}/{'folder' * 20}/j.db", f"{'näme' * 35}.db"], ids=["folder", "name"]
)
async def test_a_long_path_works(desk, tmp_path, journal):
    desk.settings["journal"] = tmp_path / journal
    await desk.own()

    assert await trades(desk)


@pytest.mark.parametrize("fault", ["in the way", "no folder", "no group"])
async def test_a_failure_to_listen_is_logged_and_the_owner_trades(desk, tmp_path, caplog, fault):
    (notes := tmp_path / "notes.txt").write_text("mine")
    settings = {
        "in the way": {"socket": notes},
        "no folder": {"socket": notes / "desk.sock"},
        "no group": {"share_group": "no-such-group"},
    }[fault]

    owner = await desk.own(**settings)

    assert (await owner.buy(ISIN, 100, "44.00")).status == "new"
    assert "no client can attach" in caplog.text
    assert notes.read_text() == "mine"
    with pytest.raises(ConnectFailed):
        await desk.attach(**settings)


@posix
async def test_the_socket_is_open_to_its_user_alone_or_to_the_group_too(desk):
    import grp

    for group, mode in [(None, 0o600), (grp.getgrgid(os.getegid()).gr_name, 0o660)]:
        async with CeesegTrader(desk.config(share_group=group)):
            assert stat.S_IMODE(address_of(desk.config()).stat().st_mode) == mode


@as_root
async def test_another_users_socket_is_refused_by_the_system_and_the_error_names_share_group(desk):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        await desk.own(socket=(path := Path(folder, "desk.sock")))
        os.seteuid(NOBODY)
        try:
            with pytest.raises(ConnectFailed, match=r"is another user's; .* `share_group`"):
                await address.dial(path, asyncio.Protocol)
        finally:
            os.seteuid(0)


@as_root
async def test_a_socket_that_a_stranger_could_have_put_there_gets_no_orders(desk, tmp_path):
    await desk.own()
    os.chown(address_of(desk.config()), NOBODY, -1)
    tmp_path.chmod(0o1777)

    with pytest.raises(ConnectFailed, match="in a folder that anyone can write to"):
        await desk.attach()


async def test_another_protocol_version_or_session_is_refused_in_words(desk, monkeypatch):
    await desk.own()
    with pytest.raises(ConnectFailed, match="the socket belongs to the session"):
        await desk.attach(sender_comp_id="OTHER")

    monkeypatch.setattr("member_sdk.client.attached.link.PROTOCOL", PROTOCOL + 1)
    with pytest.raises(ConnectFailed, match=f"version {PROTOCOL} .* this client {PROTOCOL + 1}; run the same release"):
        await desk.attach()


@posix
async def test_a_forwarded_socket_is_all_that_another_machine_needs(desk, tmp_path):
    await desk.own()
    (forwarded := tmp_path / "forwarded.sock").symlink_to(address_of(desk.config()))
    desk.settings = {"journal": tmp_path / "elsewhere" / "journal.db", "socket": forwarded}

    assert await trades(desk)
    assert not (tmp_path / "elsewhere").exists()


class TestAsOnWindows:
    @pytest.fixture
    async def listed(self, desk, monkeypatch):
        """The file that stands in for the socket, and its words."""
        monkeypatch.setattr(address, "HAS_UNIX_SOCKETS", False)
        owner = await desk.own()
        assert owner._host._listener.socket.getsockname()[0] == "127.0.0.1"
        return (path := address_of(desk.config())), path.read_text().split()

    async def test_a_client_that_can_read_the_tokens_attaches_over_loopback(self, desk, listed):
        assert sys.platform == "win32" or stat.S_IMODE(listed[0].stat().st_mode) == 0o600
        assert await trades(desk)

    async def test_without_the_token_the_owner_says_nothing(self, desk, listed):
        reader, writer = await asyncio.open_connection("127.0.0.1", int(listed[1][1]))
        writer.write(frame("hello", {"token": "wrong", "protocol": PROTOCOL}))

        assert await reader.read() == b""
        writer.close()

    async def test_a_client_does_not_trust_a_program_that_lacks_the_owners_token(self, desk, listed):
        path, words = listed
        path.write_text(" ".join([*words[:3], "another"]))

        with pytest.raises(ConnectFailed, match="another program has its port"):
            await desk.attach()
