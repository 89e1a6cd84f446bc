"""Another connection holds a lock on the journal."""

import asyncio
import shutil
import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest

from member_sdk import CeesegTrader, JournalError, NotSent
from member_sdk.journal import sqlite
from member_sdk.journal.location import store_at
from member_sdk.journal.store import Batch, Checkpoint, Dropped
from member_sdk.sandbox import CeesegSandbox
from tests.journal.format_1 import FOLDER
from tests.journal.support import ERSTE, until

WRITING = "BEGIN IMMEDIATE"
EXCLUDING = "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE"


@contextmanager
def locked(path, how=WRITING):
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as other:
        other.executescript(how)
        yield other


@contextmanager
def briefly_locked(path, ending="ROLLBACK"):
    with locked(path) as other:
        other.execute("INSERT OR REPLACE INTO settings VALUES ('remark', '1')")
        release = threading.Timer(0.05, other.execute, [ending])
        release.start()
        yield
        release.join()


@pytest.mark.parametrize("ending", ["ROLLBACK", "COMMIT"])
@pytest.mark.parametrize("fsync", [False, True])
async def test_a_brief_lock_costs_no_order_and_no_connection(tmp_path, ending, fsync):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db", fsync=fsync)) as trader:
        for quantity in (1, 2, 3):
            with briefly_locked(tmp_path / "j.db", ending):
                await trader.buy(ERSTE, quantity, price="44.00")
        assert ([order.quantity for order in venue.orders], trader.stats.reconnects) == ([1, 2, 3], 0)


async def test_a_checkpoint_and_pruning_wait_for_the_lock(tmp_path):
    store = store_at(tmp_path / "j.db", "session", fsync=False)
    await store.open(owner=True)
    store.write(Batch(1, 2, (1, bytearray(1))))
    with briefly_locked(tmp_path / "j.db"):
        store.write(Batch(1, 2, checkpoint=Checkpoint(state=[("kept", "key", "", 0, 1, bytearray(b"value"))])))
    with briefly_locked(tmp_path / "j.db"):
        store.write(Batch(1, 2, checkpoint=Checkpoint(dropped=Dropped(log_to=1))))
    with briefly_locked(tmp_path / "j.db"):
        store.compact()
    assert (store.row("kept", "key"), store.last_position()) == (b"value", 0)
    await store.close()


@pytest.fixture(params=["delete", "wal"])
def path(request, tmp_path):
    """A journal in each of SQLite's modes, which lock differently. A backup may be in either."""
    path = shutil.copy(FOLDER / "ptgw.db", tmp_path)
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA journal_mode = {request.param}")
    return path


@pytest.mark.parametrize(("owner", "how"), [(True, WRITING), (True, EXCLUDING), (False, EXCLUDING)])
async def test_opening_waits_for_the_lock_and_lets_the_event_loop_run(path, owner, how):
    store = store_at(path, "session", fsync=False)
    with locked(path, how):
        opening = asyncio.create_task(store.open(owner=owner))
        await asyncio.wait([opening], timeout=0.05)
        assert not opening.done()
    await opening
    assert store.last_position()
    await store.close()


@pytest.mark.parametrize("owner", [True, False])
async def test_opening_gives_up_on_a_lock_that_stays(path, monkeypatch, owner):
    monkeypatch.setattr(sqlite, "LOCK_PATIENCE", 0.05)
    with locked(path, EXCLUDING), pytest.raises(JournalError, match="opened: another connection keeps it locked"):
        await store_at(path, "session", fsync=False).open(owner=owner)


async def test_a_standby_waits_for_a_lock_however_long_it_stays(path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_PATIENCE", 0)
    store = store_at(path, "session", fsync=False)
    with locked(path):
        opening = asyncio.create_task(store.open(owner=True, standby=True))
        await asyncio.wait([opening], timeout=0.05)
        assert not opening.done()
    await opening
    await store.close()


async def test_a_lock_that_stays_ends_an_order_as_not_sent_and_the_client_recovers(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_PATIENCE", 0.05)
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db", timeout=1)) as trader:
        with locked(tmp_path / "j.db"):
            await until(lambda: not trader.connected)  # the next checkpoint meets the lock
            with pytest.raises(NotSent, match="another connection keeps it locked"):
                await trader.buy(ERSTE, 1, price="44.00", id="order")
        assert venue.orders == []
        monkeypatch.undo()
        await until(lambda: trader.connected)
        with briefly_locked(tmp_path / "j.db"):
            await trader.buy(ERSTE, 1, price="44.00", id="order")
        assert len(venue.orders) == 1


async def test_a_commit_on_a_server_waits_for_a_lock_but_not_for_ever(postgres_url, monkeypatch):
    import psycopg

    store = store_at(postgres_url, "session", fsync=False)
    await store.open(owner=True)
    with psycopg.connect(postgres_url) as other:
        other.execute("LOCK member_sdk.rows")
        pending = store.write(Batch(1, 2))
        await asyncio.wait([pending], timeout=0.05)
        assert not pending.done()
        other.rollback()
        await pending

        monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 0.2)
        other.execute("LOCK member_sdk.rows")
        with pytest.raises(JournalError, match="waiting for a lock"):
            await store.write(Batch(1, 3))
    await store.close()
