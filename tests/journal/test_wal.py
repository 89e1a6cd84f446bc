"""The write-ahead log of a file journal."""

import asyncio
import sys
import threading

from member_sdk.journal import sqlite_raw, sqlite_wal
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Batch, Checkpoint, pack


def append(store, position):
    store.write(Batch(1, position, (position, pack(position, [b"x" * 3000])), checkpoint=Checkpoint()))


async def test_the_log_starts_over_under_a_writer_that_never_rests_and_loses_nothing(tmp_path, monkeypatch):
    for name, pages in (("_PAGES_PER_ROUND", 32), ("_FEW_PAGES", 8), ("_MOST_PAGES", 128)):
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
