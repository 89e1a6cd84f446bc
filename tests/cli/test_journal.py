import asyncio
import json
import shlex
from datetime import date

import pytest

from member_sdk import CeesegTrader, PtgwSubscriber
from member_sdk.sandbox import CeesegSandbox, PtgwSandbox
from tests.journal.postgres_server import PASSWORD
from tests.journal.support import ERSTE, Clock


async def test_show_and_export_work_while_the_session_runs(alongside, desk, journal_location):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=journal_location)) as trader:
        where = desk(venue.settings(journal=journal_location, password="${NOT_SET_ANYWHERE}"))
        venue.go_silent()
        call = asyncio.create_task(trader.buy(ERSTE, 100, price="44.00", id="two\nlines"))
        await venue.wait_for("D")

        shown = (await alongside("journal", "show", *where, "--json")).json
        assert shown["next_out"] == int(venue.received[-1].get(34)) + 1
        assert [(request["id"], request["number"]) for request in shown["unresolved"]] == [
            ("two\nlines", shown["next_out"] - 1)
        ]
        table = (await alongside("journal", "show", *where)).out
        assert "two\\nlines" in table
        assert PASSWORD not in table

        log = (await alongside("journal", "export", *where)).out
        assert f"Z out {venue.received[-1].encode().decode()}\n" in log
        assert log.count(" out 8=") == len(venue.received)
        assert "\x01554=***\x01" in log
        for change in (["set-numbers", "--out", "5"], ["reset-numbers"]):
            assert "in use" in (await alongside("journal", change[0], *where, *change[1:])).error
        venue.speak()
        await call


async def test_the_command_in_a_refusal_mends_the_numbers(alongside, desk, tmp_path):
    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config()):
            pass
        where = desk(venue.settings(journal="another.db"))
        mend = (await alongside("check", *where)).error.rpartition("member-sdk ")[2]
        assert mend.startswith("journal set-numbers")
        assert (await alongside(*shlex.split(mend))).status == 0
        assert (await alongside("check", *where)).status == 0


async def test_reset_numbers_has_the_next_logon_ask_for_it_once(alongside, desk):
    async with PtgwSandbox() as venue:
        where = desk(venue.settings(journal="j.db"))
        await alongside("check", *where)
        assert (await alongside("journal", "reset-numbers", *where, "--json")).json["reset_at_next_logon"]
        for _ in range(2):
            assert (await alongside("check", *where)).status == 0
        logons = [message for message in venue.received if message.get(35) == b"A"]
    assert [logon.get(141) for logon in logons] == [None, b"Y", None]
    assert logons[1].get(34) == b"1"


async def test_prune_drops_the_old_day_that_export_showed(alongside, desk, tmp_path):
    clock = Clock()
    clock.days = -2
    async with PtgwSandbox(clock=clock) as venue:
        async with PtgwSubscriber(venue.config(journal=tmp_path / "j.db"), clock=clock):
            pass
        where = desk(venue.settings(journal="j.db"))
        old_day = (await alongside("journal", "show", *where, "--json")).json["day"]
        clock.days = 0
        venue.next_day()
        await alongside("check", *where)

    async def exported(*options):
        return (await alongside("journal", "export", *where, "--json", *options)).out.splitlines()

    old, everything = await exported("--day", date.fromisoformat(old_day)), await exported()
    assert (json.loads(old[0])["type"], json.loads(old[0])["direction"]) == ("A", "out")
    assert (await alongside("journal", "prune", *where, "--keep-days", "5", "--json")).json["messages_removed"] == 0
    pruned = await alongside("journal", "prune", *where, "--keep-days", "1", "--json")
    assert pruned.json["messages_removed"] == len(old)
    assert await exported() == everything[len(old) :] != []


@pytest.mark.parametrize(
    ("journal", "words", "cause"),
    [
        ("j.db", ["show"], "missing"),
        ("j.db", ["export"], "missing"),
        ("j.db", ["prune", "--keep-days", "1"], "missing"),
        ("j.db", ["set-numbers"], "give --in, --out or both"),
        ("j.db", ["set-numbers", "--in", "0"], "--in: must be a whole number from 1"),
        ("j.db", ["export", "--day", "01/02/2026"], "YYYY-MM-DD"),
        (":memory:", ["show"], "only inside its client"),
    ],
)
async def test_a_mistake_is_named_and_makes_no_journal(alongside, desk, tmp_path, journal, words, cause):
    async with CeesegSandbox() as venue:
        where = desk(venue.settings(journal=journal))
    assert cause in (await alongside("journal", words[0], *where, *words[1:])).error
    assert not (tmp_path / "j.db").exists()


async def test_a_forgotten_consumer_starts_from_the_beginning(alongside, desk, journal_location):
    async with PtgwSandbox() as venue:
        where = desk(venue.settings(journal=journal_location))
        first = venue.trade()
        venue.trade()
        async with PtgwSubscriber(venue.config(journal=journal_location)) as feed:
            trades = feed.trades(consumer="old")
            await anext(trades)
            await anext(trades)

        assert "none named 'odd'" in (await alongside("journal", "forget-consumer", *where, "odd")).error
        await alongside("journal", "forget-consumer", *where, "old")

        assert (await alongside("journal", "show", *where, "--json")).json["consumers"] == []
        async with PtgwSubscriber(venue.config(journal=journal_location)) as feed:
            assert (await anext(feed.trades(consumer="old"))).report_id == first.report_id
