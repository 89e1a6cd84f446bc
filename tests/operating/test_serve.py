"""`member-sdk serve`, as a process of its own."""

import asyncio
import json
import os
import re
import signal
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from member_sdk import EventKind, IdConflict, InvalidRequest
from member_sdk.cli.serve import _Served
from member_sdk.sandbox import OboeSandbox, XStreamSandbox
from member_sdk.venues import VENUES
from member_sdk.venues.ceeseg import Market
from tests.faults.stage import MORNING
from tests.journal.postgres_server import sql
from tests.operating.conftest import ERSTE, events_of, write_tables
from tests.scripted import PATIENCE
from tests.sharing.conftest import until

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


class Log:
    def __init__(self, process):
        self.text, self._stream = "", process.stderr

    async def wait_for(self, words):
        async with asyncio.timeout(2 * PATIENCE):
            while words not in self.text:
                line = await self._stream.readline()
                assert line, self.text
                self.text += line.decode()


async def test_it_serves_each_session_whatever_becomes_of_the_others(vienna, spawn, tmp_path):
    async with XStreamSandbox() as dhaka, OboeSandbox() as dublin:
        tables = {
            "vienna": vienna.settings,
            "dhaka": dhaka.settings(journal=str(tmp_path / "dhaka.db"), password="Wrong-Pw1"),
            "dublin": dublin.settings(journal=str(tmp_path / "dublin.db")),
            "broken": {"venue": "ptgw"},
            "reader": vienna.settings | {"read_only": True},
        }
        await dublin.stop()
        log = Log(process := await spawn("serve", write_tables(vienna.file, **tables)))
        for words in ("broken: is not started", "dhaka: has stopped", "vienna: is up"):
            await log.wait_for(words)
        await (await vienna.attach("dip")).buy(ERSTE, 10, "44.00")

        await dublin.start()
        await log.wait_for("dublin: is up")
        tables["dhaka"]["password"] = dhaka.settings()["password"]
        write_tables(vienna.file, **tables)
        process.send_signal(signal.SIGHUP)
        await log.wait_for("dhaka: is up")

        process.terminate()
        assert await process.wait() == 0
        assert [venue.received[-1].get(35) for venue in (vienna.venue, dhaka, dublin)] == [b"5"] * 3
    assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:.]{12}Z [A-Z]+ ", line) for line in log.text.splitlines())
    assert ("Wrong-Pw1" in log.text, "reader" in log.text) == (False, False)


async def test_it_waits_for_the_journal_and_takes_changed_limits(vienna, spawn):
    vienna.configure(limits={"max_quantity": 100})
    async with await vienna.own():
        log = Log(process := await spawn("serve", vienna.file, "vienna"))
        await log.wait_for("waiting for its journal")
    await log.wait_for("vienna: is up")
    trader = await vienna.attach()

    vienna.configure(limits={"max_quantity": 5}, heartbeat=45, strategies={"dip": {"cancel_on_detach": True}})
    process.send_signal(signal.SIGHUP)
    await log.wait_for("it takes a restart to change heartbeat")
    vienna.configure(limits={"max_quantity": "many"})
    process.send_signal(signal.SIGHUP)
    await log.wait_for("goes on as it was")

    with pytest.raises(InvalidRequest, match="above the limit of 5"):
        await trader.buy(ERSTE, 10, "44.00")
    assert [event.text for event in events_of(trader, EventKind.LIMITS_CHANGED)] == [
        "limits: max_quantity from {*: 100} to {*: 5}",
        "strategies.dip: added; cancel_on_detach is on",
    ]


async def test_it_fails_once_no_session_is_left_and_tries_no_password_twice(vienna, alongside):
    vienna.configure(password="Wrong-Pw1")

    result = await alongside("serve", vienna.file, "--json")

    assert (result.status, json.loads(result.err.splitlines()[-1])["text"]) == (1, "no session is running")
    assert [message.get(35) for message in vienna.venue.received] == [b"A"]


@asynccontextmanager
async def overnight(name, tmp_path, monkeypatch):
    """Serve a session. Gives its sandbox, an attached client, and a function that lets a night pass."""
    kind, offset = VENUES[name].client, MORNING - datetime.now(UTC)

    def clock():
        return datetime.now(UTC) + offset

    async def night():
        nonlocal offset
        if name == "ceeseg":  # a socket that is closed with requests unread is reset, and the Logout is lost
            await until(lambda: sum(each.topic == "trade_capture" for each in venue.subscriptions) == len(Market))
        venue.next_day()
        await until(lambda: not client.connected)
        await venue.stop()
        assert (await served.monitor.status()).state == "down"
        offset += timedelta(days=1)
        await venue.start()
        await until(lambda: client.connected)
        assert (await served.monitor.status()).is_well

    monkeypatch.setattr("member_sdk.cli.serve.client_for", lambda config: kind(config, clock=clock))
    async with VENUES[name].sandbox(clock=clock) as venue:
        served = _Served("desk", config := venue.config(journal=tmp_path / "desk.db"))
        client = kind.attach(config, clock=clock)
        try:
            await client.connect(wait=True)
            yield venue, client, night
        finally:
            await client.close()
            served.task.cancel()
            await asyncio.wait([served.task])


@pytest.mark.parametrize("name", VENUES)
async def test_it_logs_on_afresh_after_a_night_and_needs_nobody(name, tmp_path, monkeypatch):
    async with overnight(name, tmp_path, monkeypatch) as (venue, client, night):
        if name == "ptgw":  # or a day that ends in mid-morning would be reported as unchecked
            await client.caught_up()

        await night()

        assert [message.get(34) for message in venue.received if message.get(35) == b"A"] == [b"1", b"1"]


async def test_an_attached_strategy_trades_on_day_after_day(tmp_path, monkeypatch):
    async with overnight("ceeseg", tmp_path, monkeypatch) as (venue, trader, night):
        dip = trader.strategy("dip")
        await dip.instruments.load()
        books, fills = dip.market_data.books("EBS"), dip.fills(consumer="hedge")
        lasting = await dip.buy("EBS", 10, "44.00", time_in_force="gtc", id="lasting")
        for day in (1, 2):
            for_the_day = await dip.buy("EBS", 10, "44.00", id=f"day-{day}")

            await night()

            assert (await for_the_day.done()).status == "expired"
            venue.fill(lasting.order_id, day)
            assert (await anext(fills)).quantity == day
            while (await anext(books)).stale:
                pass
        with pytest.raises(IdConflict, match="ended on an earlier day"):
            await dip.buy("EBS", 10, "44.00", id="day-1")
        assert (len(venue.orders), dip.positions[ERSTE]) == (3, 3)


async def test_it_takes_a_postgresql_journal_again_after_losing_it(vienna, postgres_url, monkeypatch):
    monkeypatch.setattr("member_sdk.cli.serve.PAUSE", 0.01)
    monkeypatch.setattr("member_sdk.journal.postgres.RENEWAL", 0.05)
    vienna.configure(journal=postgres_url)
    served = _Served("vienna", vienna.config())
    try:
        trader = await vienna.attach()
        await trader.buy(ERSTE, 10, "44.00")

        sql(postgres_url, "UPDATE member_sdk.sessions SET owner = NULL")

        await vienna.venue.wait_for("A", 2)
        await trader.buy(ERSTE, 10, "44.00")
        assert vienna.statuses == ["new", "new"]
    finally:
        served.task.cancel()
        await asyncio.wait([served.task])
