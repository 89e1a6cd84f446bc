"""The write-ahead log of a file journal."""

import sqlite3
import threading
from contextlib import closing

import pytest

from member_sdk import JournalInUse
from member_sdk.journal import sqlite_wal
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
