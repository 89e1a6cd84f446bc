"""The commits that are in a file journal's tail, and not yet in its database."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest

from member_sdk import JournalInUse
from member_sdk.journal import sqlite_guard, sqlite_tail
from member_sdk.journal.records import Numbers
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Batch, Checkpoint
from tests.journal.support import until

posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows lets nobody remove or replace an open file")


def chunk(position):
    return b"record %03d" % position


def append(store, *positions):
    for position in positions:
        store.write(Batch(position, position + 1, (position, bytearray(chunk(position))), [("last", b"%d" % position)]))


def contents(store):
    with store.snapshot():
        chunks = []
        while more := store.chunks(len(chunks), 2):
            chunks += more
        return chunks, store.last_position(), store.numbers(), dict(store.settings())


def up_to(last):
    return [*map(chunk, range(1, last + 1))], last, Numbers(last, last + 1), {"last": b"%d" % last}


def in_database(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT count(*) FROM log").fetchone()[0]


def crash(path, folder):
    """Copy the files as a killed owner would leave them."""
    folder.mkdir()
    for suffix in ("", "-wal", "-tail"):
        shutil.copy(f"{path}{suffix}", folder)
    return folder / path.name


async def found_in(path, *, owner):
    store = SqliteStore(path)
    await store.open(owner=owner)
    try:
        return contents(store)
    finally:
        await store.close()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "j.db"


@pytest.fixture
async def store(path, monkeypatch):
    """Commits 1 to 3 are in the database. The tail has 4 and 5, and behind them what is left of 3."""
    monkeypatch.setattr(sqlite_guard, "LOOK_EVERY", 0.01)
    store = SqliteStore(path)
    await store.open(owner=True)
    append(store, 1, 2, 3)
    store.write(Batch(3, 4, checkpoint=Checkpoint()))
    append(store, 4, 5)
    yield store
    await store.close()


async def test_the_owner_and_a_reader_see_commits_before_the_database_has_them(store, path):
    append(store, 6, 7)
    assert contents(store) == await found_in(path, owner=False) == up_to(7)
    assert in_database(path) < 7
    assert [store.position_before(seq, 0) for seq in (3, 7)] == [2, 6]


async def test_commits_reach_the_database_without_a_checkpoint_and_closing_leaves_no_tail(store, path):
    await until(lambda: in_database(path) == 5)
    append(store, 6)
    await store.close()
    assert in_database(path) == 6
    assert not path.with_name("j.db-tail").exists()


async def test_a_commit_of_numbers_alone_survives_a_crash(store, path, tmp_path):
    append(store, 6)
    store.write(Batch(70, 80))
    copy = crash(path, tmp_path / "copy")
    for owner in (False, True, False):
        assert (await found_in(copy, owner=owner))[1:3] == (6, Numbers(70, 80))


async def test_a_commit_that_is_torn_at_any_byte_is_left_out_whole(store, path, tmp_path):
    store.write(Batch(5, 6, checkpoint=Checkpoint()))
    append(store, 6)
    before = sqlite_tail.read(path)
    append(store, 7)
    after, copy = sqlite_tail.read(path), crash(path, tmp_path / "copy")
    changed = [at for at in range(1024) if before[at] != after[at]]
    assert len(changed) > 4

    for at in changed:
        copy.with_name("j.db-tail").write_bytes(after[:at] + before[at : at + 1] + after[at + 1 :])
        assert await found_in(copy, owner=False) == up_to(6)
    assert await found_in(copy, owner=True) == up_to(6)


async def test_a_crash_just_after_taking_over_a_tail_doubles_nothing(store, path, tmp_path):
    append(store, 6)
    copy = crash(path, tmp_path / "copy")
    second = SqliteStore(copy)
    await second.open(owner=True)
    again = crash(copy, tmp_path / "again")
    await second.close()
    assert await found_in(again, owner=True) == up_to(6)


async def test_a_tail_is_never_joined_to_an_older_copy_of_the_database(store, path, tmp_path):
    store.write(Batch(5, 6, checkpoint=Checkpoint()))
    copy = crash(path, tmp_path / "copy")
    append(store, 6)
    store.write(Batch(6, 7, checkpoint=Checkpoint()))
    append(store, 7)
    shutil.copy(f"{path}-tail", copy.parent)
    assert await found_in(copy, owner=True) == up_to(5)


async def test_a_backup_made_by_sqlite_opens_without_a_tail(store, path, tmp_path):
    await until(lambda: in_database(path) == 5)
    with closing(sqlite3.connect(path)) as db, closing(sqlite3.connect(tmp_path / "backup.db")) as backup:
        db.backup(backup)
    for owner in (False, True):
        assert await found_in(tmp_path / "backup.db", owner=owner) == up_to(5)


async def test_more_than_the_tail_holds_is_all_kept(store, path, tmp_path):
    store.write(Batch(5, 6, checkpoint=Checkpoint()))
    for position in range(6, 16):
        store.write(Batch(position, 1, (position, bytearray(sqlite_tail.SIZE // 3))))
    assert len((await found_in(crash(path, tmp_path / "copy"), owner=True))[0]) == 15


@posix_only
@pytest.mark.parametrize("harm", [os.unlink, lambda file: os.truncate(file, 0)], ids=["deleted", "truncated"])
async def test_an_owner_that_loses_its_tail_goes_on_without_one(store, path, harm):
    append(store, 6)
    harm(path.with_name("j.db-tail"))
    await until(lambda: in_database(path) == 6 and not path.with_name("j.db-tail").exists())
    append(store, 7)
    assert in_database(path) == 7
    assert await found_in(path, owner=False) == up_to(7)


@posix_only
async def test_an_owner_commits_nothing_after_another_has_taken_over(store, path):
    append(store, 6)
    path.with_name("j.db.lock").unlink()
    second = SqliteStore(path)
    await second.open(owner=True)
    with pytest.raises(JournalInUse, match="taken over"):
        append(store, 7)
    assert contents(second) == up_to(6)
    await second.close()
