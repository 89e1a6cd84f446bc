"""A journal that is removed, replaced or cut short under a running client."""

import asyncio
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from member_sdk import CeesegTrader, JournalError, JournalInUse, NotSent, OutcomeUnknown
from member_sdk.journal import sqlite_guard, sqlite_wal
from member_sdk.journal.location import store_at
from member_sdk.journal.store import Batch, Checkpoint, Dropped
from member_sdk.sandbox import CeesegSandbox
from tests.journal.format_1 import FOLDER
from tests.journal.postgres_server import sql
from tests.journal.support import ERSTE, until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows lets nobody remove or replace an open file")


@pytest.fixture(autouse=True)
def _look_often(monkeypatch):
    monkeypatch.setattr(sqlite_guard, "LOOK_EVERY", 0.01)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "j.db"


def log(path):
    return path.with_name("j.db-wal")


def index(path):
    return path.with_name("j.db-shm")


def delete_all(path):
    for file in list(path.parent.iterdir()):
        file.unlink()


def halve(file):
    os.truncate(file, file.stat().st_size // 2)


def replace(path):
    os.replace(shutil.copy(FOLDER / "ceeseg.db", path.with_name("restored")), path)


def overwrite(path):
    """By another process, since closing the file in this one would drop SQLite's locks."""
    subprocess.run(["cp", FOLDER / "ceeseg.db", path], check=True)


DAMAGE = {
    "all deleted": (delete_all, "j.db has been deleted or moved"),
    "file deleted": (lambda path: path.unlink(), "j.db has been deleted or moved"),
    "file moved": (lambda path: path.rename(path.with_name("old.db")), "j.db has been deleted or moved"),
    "file replaced": (replace, "j.db has been replaced"),
    "file overwritten": (overwrite, "j.db has been overwritten"),
    "file emptied": (lambda path: os.truncate(path, 0), "j.db has been truncated"),
    "file halved": (halve, "j.db has been truncated"),
    "folder removed": (lambda path: shutil.rmtree(path.parent), "its folder has been deleted or moved"),
    "folder moved": (lambda path: path.parent.rename(path.parent.with_name("old")), "its folder has been deleted"),
    "log deleted": (lambda path: log(path).unlink(), "j.db-wal has been deleted"),
    "log emptied": (lambda path: os.truncate(log(path), 0), "j.db-wal has been truncated"),
    "log halved": (lambda path: halve(log(path)), "j.db-wal has been truncated"),
    "index deleted": (lambda path: index(path).unlink(), "j.db-shm has been deleted"),
}


async def opened(location, *, owner=True):
    store = store_at(location, "session", fsync=False)
    await store.open(owner=owner)
    return store


def append(store, position):
    return store.write(Batch(1, position, (position, bytearray(3000))))


def loss_of(store):
    lost = asyncio.get_running_loop().create_future()
    store.on_lost = lost.set_result
    return lost


async def assert_it_stops_and_never_repeats_an_id(location, damage, cause):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=location)) as trader:
        await trader.buy(ERSTE, 1, price="44.00", id="before")
        await until(lambda: trader._state.journal.checkpointed == trader._state.journal.applied)
        await asyncio.sleep(2 * sqlite_guard.LOOK_EVERY)
        damage()
        await until(lambda: not trader.connected)
        with pytest.raises(NotSent, match=cause):
            await trader.buy(ERSTE, 2, price="44.00", id="after")
        await trader.close()
        try:
            await trader.connect()
        except JournalError:
            pass
        else:
            assert "before" in trader.orders
        assert len(venue.orders) == 1


@pytest.mark.parametrize("name", DAMAGE)
async def test_an_idle_client_stops_with_the_cause_and_does_not_start_afresh(path, name):
    damage, cause = DAMAGE[name]
    await assert_it_stops_and_never_repeats_an_id(path, lambda: damage(path), cause)


@pytest.mark.parametrize("name", DAMAGE)
async def test_a_writer_that_never_yields_to_the_event_loop_is_stopped_too(path, name):
    damage, cause = DAMAGE[name]
    store = await opened(path)
    lost = loss_of(store)
    append(store, 1)
    damage(path)
    with pytest.raises(JournalError):  # noqa: PT012
        for position in range(2, 100_000):
            append(store, position)
    assert cause in str(await lost)
    with pytest.raises(JournalError, match=cause):
        append(store, position + 1)
    await store.close()


async def test_a_truncated_index_stops_an_idle_owner_without_killing_its_process(path):
    store = await opened(path)
    append(store, 1)
    os.truncate(index(path), 0)
    assert "j.db-shm has been truncated" in str(await loss_of(store))
    await store.close()


@pytest.mark.parametrize("name", ["all deleted", "log emptied", "log halved", "file replaced"])
async def test_the_next_owner_is_refused_until_a_person_accepts_the_loss(path, name):
    store = await opened(path)
    for position in range(1, 11):
        store.write(Batch(1, 1, (position * 1000, bytearray(3000)), checkpoint=Checkpoint()))
    await asyncio.sleep(2 * sqlite_guard.LOOK_EVERY)
    DAMAGE[name][0](path)
    await store.close()
    if name == "file replaced":
        log(path).unlink()
        index(path).unlink()

    for _ in range(2):
        with pytest.raises(JournalError, match=r"lacks commits .* remove j\.db\.lost"):
            await opened(path)
    path.with_name("j.db.lost").unlink()
    store = await opened(path)
    assert store.last_position() < 10_000
    await store.close()


@pytest.mark.parametrize("name", ["file moved", "log deleted", "index deleted"])
async def test_a_journal_that_has_lost_nothing_opens_again(path, name):
    store = await opened(path)
    append(store, 1)
    DAMAGE[name][0](path)
    await loss_of(store)
    await store.close()
    if name == "file moved":
        path.with_name("old.db").rename(path)

    store = await opened(path)
    assert store.last_position() == 1
    assert not path.with_name("j.db.lost").exists()
    await store.close()


async def test_a_damaged_log_is_not_moved_into_the_file(path, monkeypatch):
    monkeypatch.setattr(sqlite_guard, "LOOK_EVERY", 3600)
    monkeypatch.setattr(sqlite_wal, "_PAGES_PER_ROUND", 32)
    store = await opened(path)
    append(store, 1)
    await store.close()
    before = path.read_bytes()
    await store.open(owner=True)
    append(store, 2)
    os.truncate(log(path), 0)
    with pytest.raises(JournalError, match="wal has been truncated"):  # noqa: PT012
        for position in range(3, 100):
            store.write(Batch(1, position, (position, bytearray(300_000))))
    await store.close()
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "statement",
    ["PRAGMA wal_checkpoint(TRUNCATE)", "PRAGMA wal_checkpoint(RESTART)", "PRAGMA wal_checkpoint", "VACUUM INTO ''"],
)
async def test_what_a_backup_tool_does_is_no_loss(path, monkeypatch, statement):
    monkeypatch.setattr(sqlite_guard, "LOOK_EVERY", 0)
    monkeypatch.setattr(sqlite_wal, "_PAGES_PER_ROUND", 32)
    store = await opened(path)
    for position in range(1, 301):
        if position % 50 == 1:
            with closing(sqlite3.connect(path, timeout=0)) as other:
                other.execute(statement)
            os.utime(path)
        append(store, position)
    store.write(Batch(1, 301, checkpoint=Checkpoint(dropped=Dropped(log_to=289))))
    store.compact()
    for position in range(301, 401):
        append(store, position)
    await store.close()
    assert not path.with_name("j.db.lost").exists()


async def test_a_vacuum_by_someone_else_is_no_truncation(path, monkeypatch):
    monkeypatch.setattr(sqlite_guard, "LOOK_EVERY", 0)
    store = await opened(path)
    store.write(Batch(1, 1, (1, bytearray(100_000))))
    await store.close()
    size = path.stat().st_size
    await store.open(owner=True)
    with closing(sqlite3.connect(path)) as other:
        other.executescript("UPDATE log SET records = x''; VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
    assert path.stat().st_size < size
    append(store, 2)
    await store.close()
    assert not path.with_name("j.db.lost").exists()


async def test_an_owner_takes_its_lock_again_if_that_file_is_removed(path):
    store, lock = await opened(path), path.with_name("j.db.lock")
    lock.unlink()
    await until(lock.exists)
    with pytest.raises(JournalInUse):
        await opened(path)
    append(store, 1)

    lock.unlink()
    usurper = await opened(path)
    assert isinstance(await loss_of(store), JournalInUse)
    await store.close()
    append(usurper, 2)
    await usurper.close()


@pytest.mark.parametrize("name", ["all deleted", "file replaced", "folder removed", "log deleted"])
async def test_a_reader_does_not_go_on_showing_files_that_are_gone(path, name):
    damage, cause = DAMAGE[name]
    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=path)):
            pass
        async with CeesegTrader(venue.config(journal=path, read_only=True)) as reader:
            damage(path)
            with pytest.raises(JournalError, match=cause):
                await anext(reader.fills())


async def test_a_reader_outlives_owners_in_other_processes(path):
    visit = (
        "import asyncio, sys; from tests.journal.test_vanishing import append, opened\n"
        "async def main(): store = await opened(sys.argv[1]); append(store, int(sys.argv[2])); await store.close()\n"
        "asyncio.run(main())"
    )
    await (await opened(path)).close()
    reader = await opened(path, owner=False)
    for position in (1, 2):
        command = (sys.executable, "-c", visit, path, str(position))
        await (await asyncio.create_subprocess_exec(*command, cwd=FOLDER.parents[2])).wait()
        await reader.refresh()
        assert reader.last_position() == position
    await reader.close()


ON_THE_SERVER = [
    ("DROP SCHEMA member_sdk CASCADE", "is missing"),
    ("DROP TABLE member_sdk.rows", "is missing"),
    ("DROP TABLE member_sdk.sessions", "is missing"),
    ("TRUNCATE member_sdk.rows", "rows are gone"),
    ("DELETE FROM member_sdk.rows", "rows are gone"),
    ("DELETE FROM member_sdk.sessions", "has been deleted"),
]


@pytest.mark.parametrize(("statement", "cause"), ON_THE_SERVER)
async def test_an_idle_client_stops_when_its_tables_or_rows_go(postgres_url, monkeypatch, statement, cause):
    monkeypatch.setattr("member_sdk.journal.postgres.RENEWAL", 0.02)
    await assert_it_stops_and_never_repeats_an_id(postgres_url, lambda: sql(postgres_url, statement), cause)


async def test_an_idle_client_stops_when_its_database_is_dropped(postgres, monkeypatch):
    monkeypatch.setattr("member_sdk.journal.postgres.RENEWAL", 0.02)
    monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 3600)
    url = postgres.new_database()
    drop = f"DROP DATABASE {sql(url, 'SELECT current_database()')[0][0]} (FORCE)"
    await assert_it_stops_and_never_repeats_an_id(url, lambda: sql(postgres.url("postgres"), drop), "does not exist")


@pytest.mark.parametrize(("statement", "cause"), ON_THE_SERVER)
async def test_no_order_follows_the_loss_on_a_server_and_a_reader_hears_of_it(postgres_url, statement, cause):
    async with (
        CeesegSandbox() as venue,
        CeesegTrader(venue.config(journal=postgres_url)) as trader,
        CeesegTrader(venue.config(journal=postgres_url, read_only=True)) as reader,
    ):
        sql(postgres_url, statement)
        with pytest.raises((NotSent, OutcomeUnknown), match=cause):
            await trader.buy(ERSTE, 1, price="44.00")
        with pytest.raises(JournalError, match=cause):
            await anext(reader.fills())
        assert venue.orders == []
