"""`journal copy`, and going on from a copy that is behind the venue."""

import asyncio
import os
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from member_sdk import CeesegTrader, EventKind, IdConflict, InvalidRequest, LogonRefused
from member_sdk.journal import sqlite_file
from member_sdk.journal.postgres_mirror import Mirror
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.sandbox import CeesegSandbox
from tests.journal.postgres_server import PASSWORD, sql
from tests.journal.support import ERSTE


@pytest.fixture
async def venue():
    async with CeesegSandbox() as venue:
        yield venue


async def test_a_copy_of_a_running_session_has_the_commits_that_are_still_in_the_tail(
    alongside, desk, venue, tmp_path, monkeypatch
):
    async with CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        monkeypatch.setattr(SqliteStore, "_empty_tail", lambda self: None)
        monkeypatch.setattr(trader._state.journal, "checkpoint", lambda: None)
        await (await trader.buy(ERSTE, 100, price="45.20", id="last")).done()
        result = await alongside("journal", "copy", *desk(venue.settings(journal="j.db")), tmp_path / "b.db", "--json")
        assert trader._state.journal.store._tail.commits
        monkeypatch.undo()
        assert result.json["messages"] == len(venue.received) + len(venue.sent)

    assert [path.name for path in tmp_path.glob("b.db*")] == ["b.db"]
    assert os.name != "posix" or (tmp_path / "b.db").stat().st_mode & 0o777 == 0o600
    async with CeesegTrader(venue.config(journal=tmp_path / "b.db", read_only=True)) as copy:
        assert (copy.orders["last"].status, copy.positions[ERSTE]) == ("filled", 100)


async def test_copies_made_under_load_are_each_one_moment_of_the_journal(alongside, desk, venue, tmp_path):
    async with CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        for number in range(3):
            path = tmp_path / f"{number}.db"
            copying = asyncio.ensure_future(alongside("journal", "copy", *desk(venue.settings(journal="j.db")), path))
            while not copying.done():
                await trader.buy(ERSTE, 1, price="44.00")
            assert copying.result().status == 0
            async with CeesegTrader(venue.config(journal=path, read_only=True)) as copy:
                journal = copy._state.journal
                assert [record.position for record in journal.read()] == list(range(1, journal.applied + 1))
                assert list(copy.orders) == list(trader.orders)[: len(copy.orders)]


async def test_a_move_to_postgres_and_back_keeps_ids_positions_and_a_halt(
    alongside, desk, venue, tmp_path, postgres_url
):
    async with CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        await (await trader.buy(ERSTE, 100, price="45.20", id="first")).done()
        await trader.halt()

    for source, copy in (("j.db", postgres_url), (postgres_url, tmp_path / "back.db")):
        where = desk(venue.settings(journal=source))
        result = await alongside("journal", "copy", *where, copy)
        assert (result.status, PASSWORD in result.out) == (0, False)
        assert "never overwrites" in (await alongside("journal", "copy", *where, copy)).error
        async with CeesegTrader(venue.config(journal=copy)) as trader:
            assert (trader.halted, trader.positions[ERSTE], trader.stats.gaps) == (True, 100, 0)
            assert (await trader.buy(ERSTE, 100, price="45.20", id="first")).status == "filled"
    assert len(venue.orders) == 1


async def test_a_copy_that_reads_back_differently_is_discarded(
    alongside, desk, venue, tmp_path, journal_location, monkeypatch
):
    async with CeesegTrader(venue.config(journal=tmp_path / "j.db")):
        pass
    put_row, put_rows = sqlite_file.put_row, Mirror.put_rows
    monkeypatch.setattr(sqlite_file, "put_row", lambda db, table, row: table == "log" or put_row(db, table, row))
    monkeypatch.setattr(Mirror, "put_rows", lambda self, rows: put_rows(self, [r for r in rows if r[0] != "log"]))

    result = await alongside("journal", "copy", *desk(venue.settings(journal="j.db")), journal_location)

    assert "reads back differently" in result.error
    assert not list(tmp_path.glob("journal.db*"))
    if "://" in journal_location:
        sql(journal_location, "DO $$ BEGIN ASSERT NOT EXISTS (SELECT FROM member_sdk.rows); END $$")


async def test_a_copy_keeps_format_1_and_refuses_a_bad_destination(alongside, desk, venue, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "journal/format_1/ceeseg.db", tmp_path / "j.db")
    with closing(sqlite3.connect(tmp_path / "j.db")) as db:
        identity = db.execute("SELECT value FROM settings WHERE key = 'identity'").fetchone()[0]
    _, sender, target = identity.decode().strip('"').split("-")
    where = desk(venue.settings(journal="j.db") | {"sender_comp_id": sender, "target_comp_id": target})
    (tmp_path / "stale.db-wal").touch()

    assert (await alongside("journal", "copy", *where, tmp_path / "b.db")).status == 0
    with closing(sqlite3.connect(tmp_path / "b.db")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
    for name, cause in (("stale.db", "stale.db-wal exists"), ("no/b.db", "No such file"), ("j.db", "never overwrites")):
        assert cause in (await alongside("journal", "copy", *where, tmp_path / name)).error
    assert "file path or a postgresql" in (await alongside("journal", "copy", *where, "s3://bucket/b.db")).error


@pytest.mark.parametrize("mend", ["as advised", "unprompted", "by trying until it fits"])
async def test_a_restored_backup_sends_only_cancels_until_it_is_settled(alongside, desk, venue, tmp_path, mend):
    async with CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        await trader.buy(ERSTE, 1, price="44.00", id="before")
        await alongside("journal", "copy", *desk(venue.settings(journal="j.db")), tmp_path / "backup.db")
        await trader.buy(ERSTE, 2, price="44.00", id="after")
    where = desk(venue.settings(journal="backup.db"))
    restored = CeesegTrader(venue.config(journal=tmp_path / "backup.db"))
    if mend == "as advised":
        await alongside(*shlex.split((await alongside("check", *where)).error.rpartition("member-sdk ")[2]))
    elif mend == "unprompted":
        await restored.set_numbers(next_out=100)
    else:
        with pytest.raises(LogonRefused):
            await restored.connect()
        assert 0 in [(await alongside("check", *where)).status for _ in range(4)]
    assert (await alongside("journal", "show", *where, "--json")).json["behind_the_venue"]

    async with restored:
        with pytest.raises(InvalidRequest, match=r"behind the venue.*member-sdk journal settle"):
            await restored.buy(ERSTE, 2, price="44.00", id="after")
        await (await restored.buy(ERSTE, 1, price="44.00", id="before")).cancel()
    assert [e async for e in restored.events() if e.kind == EventKind.UNRECONCILED and "behind" in e.text]

    settled = await alongside("journal", "settle", *where, "--used", "after", "strategy:dip:entry", "--json")
    assert not settled.json["behind_the_venue"]
    async with restored:
        with pytest.raises(IdConflict, match="has been lost"):
            await restored.buy(ERSTE, 2, price="44.00", id="after")
        with pytest.raises(IdConflict, match="has been lost"):
            await restored.strategy("dip").buy(ERSTE, 2, price="44.00", id="entry")
        await restored.strategy("dip").buy(ERSTE, 3, price="44.00", id="new")
    assert [order.quantity for order in venue.orders] == [1, 2, 3]


async def test_numbers_that_are_set_on_a_new_journal_do_not_put_it_behind(venue, tmp_path):
    trader = CeesegTrader(venue.config(journal=tmp_path / "j.db"))
    await trader.set_numbers(next_out=30)
    await trader.set_numbers(next_out=40)
    async with trader:
        assert (await trader.buy(ERSTE, 1, price="44.00")).status == "new"
