"""The SQLite file: who may read it, and that no damage passes for a fresh start."""

import asyncio
import os
import shutil
import sqlite3
import stat
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, JournalError, NotSent, OutcomeUnknown
from member_sdk.journal.location import describe, store_at
from member_sdk.journal.store import Batch
from member_sdk.sandbox import CeesegSandbox
from tests.journal.support import ERSTE

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


async def made(path):
    store = store_at(path, "session", fsync=False)
    await store.open(owner=True)
    store.write(Batch(7, 9, (1, bytearray(100_000))))
    await store.close()
    return path


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as db:
        db.execute(statement)


def another_database(path):
    path.unlink()
    run_sql(path, "CREATE TABLE contacts (name)")


@posix_only
async def test_only_its_owner_can_read_the_journal_and_the_files_beside_it(tmp_path):
    umask = os.umask(0)
    try:
        async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "new" / "j.db")):
            modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")}
    finally:
        os.umask(umask)
    assert modes.pop("new") == 0o700
    assert modes == {f"j.db{suffix}": 0o600 for suffix in ("", "-wal", "-shm", "-tail", ".lock", ".reserve", ".sock")}


async def test_the_default_journal_is_a_file_per_session_in_the_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    async with CeesegSandbox() as venue:
        venue.add_member("../OTHER")
        for sender in ("MEMBER01", "../OTHER"):
            async with CeesegTrader(venue.config(journal=None, sender_comp_id=sender)):
                pass
    names = sorted(path.name for path in (tmp_path / "member-sdk").glob("*.db"))
    assert names == ["ceeseg-..%2FOTHER-CEESEG.db", "ceeseg-MEMBER01-CEESEG.db"]
    assert describe(None, "ceeseg-MEMBER01-CEESEG") == str(tmp_path / "member-sdk" / names[1])


@pytest.mark.parametrize("owner", [True, False])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: os.truncate(path, 0), "truncated"),
        (lambda path: os.truncate(path, 60), "truncated|not a member-sdk journal"),
        (lambda path: os.truncate(path, path.stat().st_size // 2), "truncated"),
        (lambda path: os.truncate(path, path.stat().st_size - 100), "truncated"),
        (lambda path: path.write_text("isin,price\n" * 500), "not a member-sdk journal"),
        (another_database, "not a member-sdk journal"),
        (lambda path: run_sql(path, "PRAGMA user_version = 3"), "format 3.*upgrade"),
    ],
    ids=["emptied", "cut in its header", "halved", "cut in its last page", "text", "another database", "newer"],
)
async def test_a_damaged_foreign_or_newer_file_is_refused_and_left_as_it_is(tmp_path, damage, cause, owner):
    path = await made(tmp_path / "j.db")
    damage(path)
    before = path.read_bytes()
    with pytest.raises(JournalError, match=cause):
        await store_at(path, "session", fsync=False).open(owner=owner)
    assert path.read_bytes() == before


async def test_a_file_removed_without_its_log_is_no_fresh_start(tmp_path):
    (tmp_path / "j.db-wal").write_bytes(b"commits")
    with pytest.raises(JournalError, match="is gone"):
        await store_at(tmp_path / "j.db", "session", fsync=False).open(owner=True)


async def test_a_journal_serves_one_session(tmp_path):
    async with CeesegSandbox() as venue:
        venue.add_member("OTHER")
        async with CeesegTrader(venue.config(journal=tmp_path / "j.db")):
            pass
        with pytest.raises(JournalError, match="belongs to the session ceeseg-MEMBER01"):
            await CeesegTrader(venue.config(journal=tmp_path / "j.db", sender_comp_id="OTHER")).connect()


AS_A_USER = """
import asyncio, os, sys
from member_sdk.journal.location import store_at
async def main():
    if os.geteuid() == 0:  # root may write anywhere
        os.setuid(65534)
    for path in sys.argv[1:]:
        try:
            await store_at(path, "session", fsync=False).open(owner=True)
        except Exception as error:
            print(type(error).__name__, error)
asyncio.run(main())
"""


@posix_only
def test_a_read_only_folder_is_named_as_the_cause(tmp_path):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folder is closed to other users
        folder = Path(name)
        shutil.copy(asyncio.run(made(tmp_path / "old.db")), folder)
        (folder / "old.db").chmod(0o666)
        folder.chmod(0o555)
        command = [sys.executable, "-c", AS_A_USER, folder / "old.db", folder / "new.db"]
        lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == 2
    for line in lines:
        assert line.startswith("JournalError")
        assert "read-only" in line or "Permission denied" in line


@pytest.mark.parametrize("fsync", [False, True])
async def test_on_a_full_disk_nothing_is_sent_and_nothing_is_lost(tmp_path, fsync):
    """SQLite fails at its page limit just as it does on a full disk. Until it is next written, the tail has room."""
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "j.db", fsync=fsync)
        async with CeesegTrader(config) as trader:
            await trader.buy(ERSTE, 1, price="44.00", id="before")
            trader._state.journal.store._connection.execute("PRAGMA max_page_count = 1")
            with pytest.raises((NotSent, OutcomeUnknown), match="the disk is full") as raised:  # noqa: PT012
                for number in range(100):
                    await trader.buy(ERSTE, 2, price="44.00", id="\U0001f4be" * 1000 + str(number))
            assert isinstance(raised.value.__cause__, JournalError)
        async with CeesegTrader(config) as trader:
            assert len(trader.orders) == len(venue.orders)
            assert (raised.value.id in trader.orders) == isinstance(raised.value, OutcomeUnknown)


async def crashed(tmp_path):
    """The files of an owner that was killed, with an old commit in the database file and a new one in its tail."""
    store = store_at(await made(tmp_path / "live.db"), "session", fsync=False)
    await store.open(owner=True)
    store.write(Batch(8, 10, (2, bytearray(10))))
    for suffix in ("", "-wal", "-shm", "-tail"):
        shutil.copy(tmp_path / f"live.db{suffix}", tmp_path / f"j.db{suffix}")
    await store.close()
    return tmp_path / "j.db"


@pytest.mark.parametrize("owner", [True, False])
@pytest.mark.parametrize("name", ["j.db-wal", "j.db-tail"])
async def test_a_file_removed_after_a_crash_does_not_take_the_journal_back_in_time(tmp_path, owner, name):
    path = await crashed(tmp_path)
    (tmp_path / name).unlink()
    for _ in range(2):
        with pytest.raises(JournalError, match=f"has lost {name}"):
            await store_at(path, "session", fsync=False).open(owner=owner)


@pytest.mark.parametrize("owner", [True, False])
@pytest.mark.parametrize("lost", [100, 10 * 4096])
async def test_a_truncated_file_is_refused_although_its_log_is_whole(tmp_path, owner, lost):
    path = await crashed(tmp_path)
    os.truncate(path, path.stat().st_size - lost)
    for _ in range(2):
        with pytest.raises(JournalError, match="truncated"):
            await store_at(path, "session", fsync=False).open(owner=owner)


async def test_pages_that_are_only_in_the_log_are_no_truncation(tmp_path):
    owner, reader = (store_at(tmp_path / "j.db", "session", fsync=False) for _ in range(2))
    await owner.open(owner=True)
    for position in range(1, 40):  # through several rounds of moving the log
        owner.write(Batch(position, 1, (position, bytearray(300_000))))
        await reader.open(owner=False)
        assert reader.last_position() == position
        await reader.close()
    await owner.close()
