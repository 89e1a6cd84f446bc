"""What only a journal on a server has to survive: lost connections, frozen owners and other tenants."""

import asyncio
import json
import logging
import re
import signal
import subprocess
import sys
import traceback
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, JournalError, JournalInUse, NotSent, OutcomeUnknown, PtgwSubscriber
from member_sdk.journal.location import store_at, without_password
from member_sdk.journal.records import Kind
from member_sdk.journal.store import Batch, CommitInDoubt
from member_sdk.sandbox import CeesegSandbox, PtgwSandbox
from tests.journal.postgres_server import PASSWORD, free_port, sql
from tests.journal.relay import Relay
from tests.journal.support import ERSTE, until

ROOT = Path(__file__).parents[2]


@pytest.fixture
def tune(postgres, monkeypatch):
    def set_all(**constants):
        for name, value in constants.items():
            monkeypatch.setattr(f"member_sdk.journal.postgres.{name}", value)

    return set_all


@asynccontextmanager
async def store(url, **how):
    opened = store_at(url, "session", fsync=False)
    await opened.open(**{"owner": True} | how)
    try:
        yield opened
    finally:
        await opened.close()


@asynccontextmanager
async def primary_process(venue, url):
    settings = json.dumps(venue.settings(journal=url, timeout=50))
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "tests.journal.primary", settings, cwd=ROOT, stdout=subprocess.PIPE
    )
    try:
        await venue.wait_for("D", 20)
        yield process
    finally:
        if process.returncode is None:
            process.kill()
        await process.communicate()


async def assert_no_order_is_lost_or_doubled(trader, venue):
    """The primary's nth order is for n shares. Repeating its calls, and one more, must give each exactly once."""
    last = len(trader.orders) + 1
    for number in range(1, last + 1):
        await trader.buy(ERSTE, number, price="44.00", id=f"order-{number}")
    assert sorted(order.quantity for order in venue.orders) == list(range(1, last + 1))


async def test_a_standby_takes_over_from_a_killed_primary_without_waiting_for_its_lease(postgres_url, tune):
    tune(LEASE=3600)
    async with CeesegSandbox() as venue, primary_process(venue, postgres_url) as primary:
        standby = CeesegTrader(venue.config(journal=postgres_url, standby=True))
        waiting = asyncio.create_task(standby.connect())
        await venue.wait_for("D", 40)
        assert not waiting.done()
        primary.kill()
        await waiting
        async with standby:
            await assert_no_order_is_lost_or_doubled(standby, venue)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
async def test_a_frozen_primary_that_wakes_sends_nothing_that_was_not_journalled(postgres_url, tune):
    tune(LEASE=0.5)
    async with CeesegSandbox() as venue, primary_process(venue, postgres_url) as primary:
        primary.send_signal(signal.SIGSTOP)
        config = venue.config(journal=postgres_url)
        with pytest.raises(JournalInUse):  # only a standby may replace a living owner
            await CeesegTrader(config).connect()
        heir = CeesegTrader(config)._state.journal
        await heir.open(standby=True)
        inherited = {int(re.search(rb"\x0134=(\d+)", record.frame)[1]) for record in heir.read(0, Kind.SENT)}

        primary.send_signal(signal.SIGCONT)  # its line to the gateway is still up
        assert b"taken over by another client" in await primary.stdout.read()
        await primary.wait()
        await heir.store.close()

        assert {int(message.get(34)) for message in venue.received} <= inherited
        async with CeesegTrader(config) as trader:
            await assert_no_order_is_lost_or_doubled(trader, venue)


async def test_an_idle_owner_keeps_its_lease_and_hears_of_its_loss(postgres_url, tune):
    tune(RENEWAL=0.02)
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=postgres_url)) as trader:
        renewals = set()
        await until(
            lambda: renewals.update(sql(postgres_url, "SELECT renewed FROM member_sdk.sessions")) or len(renewals) > 5
        )
        sql(postgres_url, "UPDATE member_sdk.sessions SET owner = 1")
        with pytest.raises(JournalError, match="taken over"):
            await anext(trader.fills())
        assert not trader.connected
        with pytest.raises(NotSent):
            await trader.buy(ERSTE, 1, price="44.00")


async def test_a_standby_takes_over_from_a_lost_machine_which_then_commits_nothing(postgres, postgres_url, tune):
    tune(LEASE=0.3)
    async with Relay(postgres) as relay, store(relay.url(postgres_url)) as primary:
        await primary.write(Batch(1, 5))
        relay.stall()
        late = primary.write(Batch(1, 6))
        async with store(postgres_url, standby=True) as standby:
            relay.resume()
            with pytest.raises(JournalInUse):
                await late
            await standby.write(Batch(2, standby.numbers().next_out))
    async with store(postgres_url, owner=False) as reader:
        assert (reader.numbers().next_in, reader.numbers().next_out) == (2, 5)


async def test_of_several_standbys_one_takes_over(postgres_url):
    standbys = [store_at(postgres_url, "session", fsync=False) for _ in range(3)]
    waiting = {asyncio.create_task(standby.open(owner=True, standby=True)): standby for standby in standbys}
    for number in range(1, 4):
        (won,), _ = await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
        won.result()
        owner = waiting.pop(won)
        assert owner.numbers().next_out == number
        await owner.write(Batch(1, number + 1))
        await owner.close()


@pytest.mark.parametrize("lost", ["request", "answer"])
async def test_a_connection_lost_in_mid_commit_costs_nothing(postgres, postgres_url, lost):
    async with Relay(postgres) as relay, CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=relay.url(postgres_url))) as trader:
            relay.cut_at = lost
            await trader.buy(ERSTE, 1, price="44.00", id="order-1")
            assert (relay.cuts, trader.stats.reconnects) == (1, 0)
        async with CeesegTrader(venue.config(journal=postgres_url)) as trader:
            await assert_no_order_is_lost_or_doubled(trader, venue)


@pytest.mark.parametrize("lost", ["request", "answer"])
async def test_a_commit_in_doubt_sends_nothing_and_is_settled_on_reopening(postgres, postgres_url, tune, lost):
    async with Relay(postgres) as relay, CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=relay.url(postgres_url))) as trader:
            tune(PATIENCE=0.5)
            relay.cut_at, relay.stay_down = lost, True
            with pytest.raises(OutcomeUnknown):
                await trader.buy(ERSTE, 1, price="44.00", id="order-1")
            assert not trader.connected
            assert venue.orders == []
        tune(PATIENCE=10)
        async with CeesegTrader(venue.config(journal=postgres_url)) as trader:
            assert ("order-1" in trader.orders) == (lost == "answer")
            await assert_no_order_is_lost_or_doubled(trader, venue)


async def test_a_silent_server_neither_blocks_the_loop_nor_hangs_the_writer(postgres, postgres_url, tune):
    """The relay and the deadline both run on this event loop."""
    async with Relay(postgres) as relay, store(relay.url(postgres_url)) as owner:
        tune(PATIENCE=0.2)
        relay.stall()
        pending = owner.write(Batch(1, 2))
        assert owner.numbers().next_out == 2
        with pytest.raises(CommitInDoubt, match="has not answered"):
            await pending
        with pytest.raises(CommitInDoubt):
            owner.write(Batch(1, 3))


async def test_an_owner_and_a_reader_ride_out_a_crash_of_the_server(postgres, postgres_url, tune):
    tune(PATIENCE=40)
    async with store(postgres_url) as owner, store(postgres_url, owner=False) as reader:
        await owner.write(Batch(1, 2))
        await asyncio.to_thread(postgres.crash)
        pending = owner.write(Batch(1, 3))
        await asyncio.to_thread(postgres.start)
        await pending
        await reader.refresh()
        assert reader.numbers().next_out == 3
        with pytest.raises(JournalInUse):
            await store_at(postgres_url, "session", fsync=False).open(owner=True)


async def test_a_database_that_has_gone_back_in_time_stops_its_owner(postgres_url):
    async with store(postgres_url) as owner:
        await owner.write(Batch(1, 2))
        sql(postgres_url, "UPDATE member_sdk.sessions SET version = version - 1")
        with pytest.raises(JournalError, match="lost commits"):
            await owner.write(Batch(1, 3))


async def test_several_sessions_share_a_database(postgres_url):
    async with CeesegSandbox() as vienna, PtgwSandbox() as milan:
        vienna.add_member("OTHER")
        configs = [vienna.config(journal=postgres_url), vienna.config(journal=postgres_url, sender_comp_id="OTHER")]
        clients = [*map(CeesegTrader, configs), PtgwSubscriber(milan.config(journal=postgres_url))]
        await asyncio.gather(*(client.connect() for client in clients))  # they race to create the tables
        for quantity, trader in enumerate(clients[:2], 1):
            await trader.buy(ERSTE, quantity, price="44.00", id="same id")
        await asyncio.gather(*(client.close() for client in clients))
        for quantity, config in enumerate(configs, 1):
            async with CeesegTrader(config) as trader:
                assert [order.quantity for order in trader.orders.values()] == [quantity]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("UPDATE member_sdk.sessions SET format = 99", "format 99"),
        ("TRUNCATE member_sdk.rows", "truncated"),
        ("DROP TABLE member_sdk.rows", "is missing"),
        ("DROP TABLE member_sdk.sessions", "already exists"),
        ("ALTER TABLE member_sdk.sessions DROP COLUMN format", "not a member-sdk journal"),
        ("UPDATE member_sdk.rows SET value = 'junk'", "damaged"),
    ],
)
async def test_a_damaged_or_newer_journal_is_refused(postgres_url, damage, cause):
    async with store(postgres_url) as owner:
        await owner.write(Batch(1, 2))
    sql(postgres_url, damage)
    with pytest.raises(JournalError, match=cause):
        await store_at(postgres_url, "session", fsync=False).open(owner=True)


async def test_a_read_only_connection_serves_a_reader_but_no_owner(postgres_url):
    async with store(postgres_url) as owner:
        await owner.write(Batch(1, 2))
    url = postgres_url + "&options=-cdefault_transaction_read_only%3Don"
    async with store(url, owner=False) as reader:
        assert reader.numbers().next_out == 2
    with pytest.raises(JournalError, match="read-only"):
        await store_at(url, "session", fsync=False).open(owner=True)


async def test_neither_an_owner_nor_a_reader_needs_more_than_its_own_rights(postgres_url):
    sql(postgres_url, f"CREATE ROLE desk LOGIN PASSWORD '{PASSWORD}'; CREATE ROLE risk LOGIN PASSWORD '{PASSWORD}'")
    sql(postgres_url, "CREATE SCHEMA member_sdk AUTHORIZATION desk")
    async with store(postgres_url.replace("admin", "desk")) as owner:
        await owner.write(Batch(1, 2))
        sql(postgres_url, "GRANT USAGE ON SCHEMA member_sdk TO risk")
        sql(postgres_url, "GRANT SELECT ON ALL TABLES IN SCHEMA member_sdk TO risk")
        async with store(postgres_url.replace("admin", "risk"), owner=False) as reader:
            assert reader.numbers().next_out == 2


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://admin:hush1hush2@127.0.0.1:{port}/postgres",
        "postgresql://admin:hush1hush2@127.0.0.1:{closed}/postgres",
        "postgresql://admin:hush1@hush2@127.0.0.1:{port}/postgres",
        "postgresql://admin:hush1/hush2@127.0.0.1:{port}/postgres",
        "postgresql://admin:hush1%hush2@127.0.0.1:{port}/postgres",
        "postgresql://ad@min:hush1@127.0.0.1:{port}/postgres",
        "postgresql://admin@127.0.0.1:{port}/postgres?password=hush1&hush2",
        "postgresql://admin@127.0.0.1:{port}/postgres?password=hush1&sslmode=disable",
        "postgresql://admin:{password}@127.0.0.1:{port}/no_such_database",
    ],
)
async def test_no_error_or_log_has_the_password(postgres, url, caplog):
    url = url.format(port=postgres.port, closed=free_port(), password=PASSWORD)
    caplog.set_level(logging.DEBUG)
    with pytest.raises(JournalError) as raised:
        await store_at(url, "session", fsync=False).open(owner=True)
    shown = "".join(traceback.format_exception(raised.value)) + caplog.text + without_password(url)
    assert "hush" not in shown
    assert PASSWORD not in shown


def test_without_psycopg_the_error_names_the_extra(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("member_sdk.journal.postgres")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(JournalError, match=r"pip install 'member-sdk\[postgres\]'"):
        store_at("postgresql://127.0.0.1/desk", "session", fsync=False)
