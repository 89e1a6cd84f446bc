"""The write-ahead log of a file journal."""

import asyncio
import shutil
import sqlite3
import sys
import threading
from contextlib import closing

import pytest

from member_sdk import JournalInUse
from member_sdk.journal import sqlite_raw, sqlite_wal
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Batch, pack


def append(store, position):
    store.write(Batch(1, position, (position, pack(position, [b"x" * 3000]))))


async def test_the_log_starts_over_under_a_writer_that_never_rests_and_loses_nothing(tmp_path, monkeypatch):
    for name, pages in (("_PAGES_PER_ROUND", 32), ("_SHORT_TAIL", 8), ("_MOST_PAGES", 128)):
        monkeypatch.setattr(sqlite_wal, name, pages)
    store, reader = SqliteStore(tmp_path / "j.db"), SqliteStore(tmp_path / "j.db")
    await store.open(owner=True)
    await reader.open(owner=False)

    for position in range(1, 1501):
        append(store, position)
        assert position % 50 or reader.last_position() == position

    assert (tmp_path / "j.db-wal").stat().st_size < 600 * sqlite_wal.PAGE_SIZE
    await store.close()
    assert not [thread for thread in threading.enumerate() if thread.name == "member-sdk journal"]
    assert len(reader.chunks(0, 2000)) == 1500
    await reader.close()


async def test_a_write_by_someone_else_is_seen_although_the_read_lock_is_held(tmp_path):
    store = SqliteStore(tmp_path / "j.db")
    await store.open(owner=True)
    append(store, 1)

    with closing(sqlite3.connect(tmp_path / "j.db", isolation_level=None)) as other:
        other.execute("INSERT INTO settings VALUES ('note', '1')")
        append(store, 2)
        other.execute("UPDATE session SET owner = 'another'")
        with pytest.raises(JournalInUse, match="taken over"):
            append(store, 3)

    assert store.last_position() == 2
    await store.close()


async def test_a_log_that_was_lengthened_ahead_is_read_whole_after_a_crash(tmp_path):
    store = SqliteStore(tmp_path / "j.db")
    await store.open(owner=True)
    for position in range(1, 201):
        append(store, position)
    for suffix in ("", "-wal"):
        shutil.copy(tmp_path / f"j.db{suffix}", tmp_path / f"copy.db{suffix}")
    await store.close()
    assert (tmp_path / "copy.db-wal").read_bytes().endswith(bytes(2**20))

    copy = SqliteStore(tmp_path / "copy.db")
    await copy.open(owner=True)
    append(copy, 201)
    assert len(copy.chunks(0, 1000)) == 201
    await copy.close()


async def test_syncing_the_file_costs_a_reader_in_this_process_none_of_its_locks(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite_wal, "_PAGES_PER_ROUND", 16)
    path = tmp_path / "j.db"
    store, reader = SqliteStore(path), SqliteStore(path)
    await store.open(owner=True)
    await reader.open(owner=False)
    for position in range(1, 41):
        append(store, position)
    assert reader.last_position() == 40
    await store.close()

    # A process that finds no other's lock takes itself for the last, and removes the log as it closes.
    visit = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1]); db.execute('SELECT * FROM session'); db.close()"
    await (await asyncio.create_subprocess_exec(sys.executable, "-c", visit, path)).wait()
    assert (tmp_path / "j.db-wal").exists()
    assert path in sqlite_raw._descriptors

    await reader.close()
    await store.open(owner=True)
    await store.close()
    assert path not in sqlite_raw._descriptors
