"""Who changes a journal's format number, and who is refused by it."""

import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest

from member_sdk import CeesegTrader, JournalError, JournalInUse
from member_sdk.journal.location import is_url, store_at
from member_sdk.journal.store import Batch
from member_sdk.sandbox import CeesegSandbox
from tests.journal.format_1 import ERSTE, FOLDER, MORNING
from tests.journal.postgres_server import sql
from tests.journal.support import until

TABLES = ("settings", "log", "state", "pages", "subjects", "keys")
SESSION = "ceeseg-MEMBER01-CEESEG"


def in_file(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def format_of(location):
    if is_url(location):
        return sql(location, "SELECT format FROM member_sdk.sessions")[0][0]
    return in_file(location, "PRAGMA user_version")[0][0]


def set_format(location, number):
    if is_url(location):
        sql(location, f"UPDATE member_sdk.sessions SET format = {number}")
    else:
        in_file(location, f"PRAGMA user_version = {number}")


def contents(location):
    if is_url(location):
        return sql(location, "SELECT * FROM member_sdk.rows ORDER BY key")
    numbers = in_file(location, "SELECT position, next_in, next_out FROM session")
    return [numbers, *(in_file(location, f"SELECT * FROM {table}") for table in TABLES)]


async def visit(location, *, owner):
    store = store_at(location, SESSION, fsync=False)
    await store.open(owner=owner)
    await store.close()


@pytest.fixture
async def old_journal(journal_location, tmp_path):
    """CEESEG's journal of format 1. A server keeps the rows of the same tables, so they are copied there."""
    if not is_url(journal_location):
        return shutil.copy(FOLDER / "ceeseg.db", journal_location)
    copy = shutil.copy(FOLDER / "ceeseg.db", tmp_path)
    store = store_at(journal_location, SESSION, fsync=False)
    await store.open(owner=True)
    mirror = store._mirror._connection
    for table in TABLES:
        for row in in_file(copy, f"SELECT * FROM {table}"):
            mirror.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(row))})", row)
    numbers = store.numbers()
    await store.write(Batch(numbers.next_in, numbers.next_out))
    await store.close()
    set_format(journal_location, 1)
    return journal_location


async def test_a_new_journal_is_in_format_2(journal_location):
    await visit(journal_location, owner=True)
    assert format_of(journal_location) == 2


@pytest.mark.parametrize("venue", ["ceeseg", "xstream", "oboe", "ptgw"])
async def test_a_file_is_marked_by_its_owner_alone_and_keeps_its_contents(tmp_path, venue):
    path = tmp_path / "j.db"
    shutil.copy(FOLDER / f"{venue}.db", path)
    await visit(path, owner=False)
    assert path.read_bytes() == (FOLDER / f"{venue}.db").read_bytes()
    before = contents(path)
    assert format_of(path) == 1

    await visit(path, owner=True)
    assert (format_of(path), contents(path)) == (2, before)


async def test_a_reader_sees_the_same_before_and_after_the_upgrade(old_journal):
    before = contents(old_journal)
    async with CeesegSandbox() as venue:
        for number in (1, 2):
            async with CeesegTrader(venue.config(journal=old_journal, read_only=True), clock=lambda: MORNING) as reader:
                assert (reader.positions, reader.unresolved) == ({ERSTE: 843}, ["unanswered"])
            assert (format_of(old_journal), contents(old_journal)) == (number, before)
            await visit(old_journal, owner=True)


async def test_a_client_that_is_refused_ownership_leaves_the_format_alone(journal_location):
    owner = store_at(journal_location, SESSION, fsync=False)
    await owner.open(owner=True)
    set_format(journal_location, 1)
    with pytest.raises(JournalInUse):
        await visit(journal_location, owner=True)
    assert format_of(journal_location) == 1
    await owner.close()


@pytest.mark.parametrize("owner", [True, False])
async def test_a_newer_format_is_refused_and_kept(old_journal, owner):
    set_format(old_journal, 3)
    with pytest.raises(JournalError, match="has format 3, and this release reads 1 to 2; upgrade member-sdk"):
        await visit(old_journal, owner=owner)
    assert format_of(old_journal) == 3


async def test_a_running_reader_stops_when_a_newer_release_takes_the_journal(old_journal):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=old_journal, read_only=True)) as reader:
        set_format(old_journal, 3)
        with pytest.raises(JournalError, match="has format 3"):
            async for _ in reader.fills():
                pass


async def test_a_waiting_standby_does_not_take_over_from_a_newer_release(postgres_url, caplog):
    caplog.set_level("INFO", "member_sdk.journal")
    owner, standby = (store_at(postgres_url, SESSION, fsync=False) for _ in range(2))
    await owner.open(owner=True)
    waiting = asyncio.create_task(standby.open(owner=True, standby=True))
    await until(lambda: "standing by" in caplog.text)
    set_format(postgres_url, 3)
    await owner.close()
    with pytest.raises(JournalError, match="has format 3"):
        await waiting
    assert format_of(postgres_url) == 3
