"""A database with several hosts, a replica, or a server that is down."""

import asyncio
import socket

import pytest

from member_sdk import CeesegTrader, JournalError
from member_sdk.journal.location import store_at
from member_sdk.journal.store import Batch
from member_sdk.sandbox import CeesegSandbox
from tests.journal import postgres_server
from tests.journal.postgres_server import PASSWORD, free_port, sql
from tests.journal.relay import Relay
from tests.journal.support import ERSTE, until
from tests.journal.test_postgres import store

WAITING_FOR_THE_REPLICA = "FROM pg_stat_activity WHERE wait_event = 'SyncRep'"


def after(port, url):
    """The URL with another host ahead of its own."""
    return url.replace("@", f"@127.0.0.1:{port},")


def configure(url, setting, value):
    sql(url, f"ALTER SYSTEM SET {setting} = '{value}'")
    sql(url, "SELECT pg_reload_conf()")


async def replicate_synchronously(url):
    configure(url, "synchronous_standby_names", "*")
    await until(lambda: sql(url, "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"))


@pytest.fixture(scope="module")
def _pair():
    with postgres_server.running() as primary, postgres_server.running(primary=primary) as replica:
        yield primary, replica


@pytest.fixture
async def pair(_pair):
    """A primary that waits for its synchronous replica, that replica, and the URL of a database without a journal."""
    primary, replica = _pair
    if not replica.up:
        replica.start()
    url = primary.url("postgres")
    await replicate_synchronously(url)
    sql(url, "SET synchronous_commit = remote_apply; DROP SCHEMA IF EXISTS member_sdk CASCADE")
    return primary, replica, url


async def test_a_silent_first_host_is_passed_over_and_not_tried_again(postgres_url, monkeypatch):
    monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 1.5)  # less than it takes to give that host up
    with socket.create_server(("127.0.0.1", 0)) as silent:
        async with store(after(silent.getsockname()[1], postgres_url) + "&connect_timeout=2") as owner:
            monkeypatch.undo()
            sql(postgres_url, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name ~ 'sdk'")
            await owner.write(Batch(1, 2))
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


async def test_an_owner_leaves_a_host_that_falls_silent(postgres, postgres_url, monkeypatch):
    async with Relay(postgres) as relay, store(after(relay.port, postgres_url) + "&connect_timeout=3600") as owner:
        monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 1)
        relay.stall()
        await owner.write(Batch(1, 2))
    async with store(postgres_url, owner=False) as reader:
        assert reader.numbers().next_out == 2


async def test_an_error_names_every_host(postgres):
    closed = free_port()
    with pytest.raises(JournalError, match=rf"127\.0\.0\.1:{closed}: .*refused.*:{postgres.port}: .*does not exist"):
        await store_at(after(closed, postgres.url("nothing")), "session", fsync=False).open(owner=True)


async def test_an_owner_passes_over_a_replica_and_a_reader_may_use_it(pair):
    _, replica, url = pair
    async with store(after(replica.port, url)) as owner:
        await owner.write(Batch(1, 2))
        sql(url, "SET synchronous_commit = remote_apply; UPDATE member_sdk.sessions SET name = name")
        async with store(replica.url("postgres"), owner=False) as reader:
            assert reader.numbers().next_out == 2


async def test_a_reader_that_fails_over_to_a_lagging_replica_waits_for_it(pair):
    primary, replica, url = pair
    async with Relay(primary) as relay, store(url) as owner:
        sql(url, "SET synchronous_commit = remote_apply; UPDATE member_sdk.sessions SET name = name")
        sql(replica.url("postgres"), "SELECT pg_wal_replay_pause()")
        await until(lambda: sql(replica.url("postgres"), "SELECT 1 WHERE pg_get_wal_replay_pause_state() = 'paused'"))
        await owner.write(Batch(1, 2))
        async with store(after(relay.port, replica.url("postgres")), owner=False) as reader:
            relay.stay_down = True
            relay.cut()
            await reader.refresh()
            assert reader.numbers().next_out == 2
            sql(replica.url("postgres"), "SELECT pg_wal_replay_resume()")
            await owner.write(Batch(1, 3))
            while reader.numbers().next_out != 3:
                await reader.refresh()


@pytest.mark.parametrize("interruption", ["pg_terminate_backend", "pg_cancel_backend"])
async def test_an_order_is_held_until_the_synchronous_replica_has_it(pair, monkeypatch, interruption):
    monkeypatch.setattr("member_sdk.journal.postgres.RENEWAL", 3600)
    monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 60)
    monkeypatch.setattr("member_sdk.session.checkpoints.CHECKPOINT_DELAY", 3600)
    _, replica, url = pair
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=url, timeout=60)) as trader:
        await trader.buy(ERSTE, 1, price="44.00")
        await trader._session.commit()
        await asyncio.to_thread(replica.crash)
        buying = asyncio.create_task(trader.buy(ERSTE, 2, price="44.00"))
        waits = set()
        for count in (1, 2, 3):
            query = f"SELECT pid, query_start {WAITING_FOR_THE_REPLICA}"
            await until(lambda: waits.update(sql(url, query)) or len(waits) == count)  # noqa: B023
            assert len(venue.orders) == 1
            if count < 3:
                sql(url, f"SELECT {interruption}(pid) {WAITING_FOR_THE_REPLICA}")
        await asyncio.to_thread(replica.start)
        await buying
        assert len(venue.orders) == 2


async def test_a_standby_waits_for_a_server_that_is_down(postgres, postgres_url, monkeypatch, caplog):
    monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 0.1)
    standby = store_at(postgres_url, "session", fsync=False)
    await asyncio.to_thread(postgres.crash)
    try:
        with pytest.raises(JournalError, match="cannot be opened"):
            await store_at(postgres_url, "session", fsync=False).open(owner=True)
        opening = asyncio.create_task(standby.open(owner=True, standby=True))
        await until(lambda: caplog.text.count("reconnecting") >= 3)
        monkeypatch.undo()
    finally:
        await asyncio.to_thread(postgres.start)
    await opening
    await standby.write(Batch(1, 2))
    await standby.close()


async def test_a_standby_does_not_wait_for_a_wrong_password_to_come_right(postgres_url):
    with pytest.raises(JournalError, match="authentication failed"):
        await store_at(postgres_url.replace(PASSWORD, "wrong"), "session", fsync=False).open(owner=True, standby=True)


@pytest.mark.parametrize("ending", ["crashes", "turns read-only"])
async def test_a_client_trades_on_through_the_promotion_of_the_replica(monkeypatch, ending):
    monkeypatch.setattr("member_sdk.journal.postgres.PATIENCE", 60)
    with postgres_server.running() as primary, postgres_server.running(primary=primary) as replica:
        url, both = primary.url("postgres"), after(primary.port, replica.url("postgres"))
        await replicate_synchronously(url)
        async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=both, timeout=60)) as trader:
            await trader.buy(ERSTE, 1, price="44.00", id="before")
            if ending == "crashes":
                await asyncio.to_thread(primary.crash)
            else:
                configure(url, "default_transaction_read_only", "on")
                await until(lambda: sql(url, "SELECT 1 WHERE current_setting('transaction_read_only')::bool"))
            buying = asyncio.create_task(trader.buy(ERSTE, 2, price="44.00", id="after"))
            await asyncio.to_thread(replica.promote)
            await buying
        async with CeesegTrader(venue.config(journal=replica.url("postgres"), read_only=True)) as reader:
            assert list(reader.orders) == ["before", "after"]
