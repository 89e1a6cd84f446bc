"""`member-sdk record`, and backtests on what it writes."""

import asyncio
import errno
import os
import signal
from contextlib import asynccontextmanager, suppress
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from examples.market_maker import SIZE, make_market
from member_sdk import CeesegTrader, InvalidRequest
from member_sdk.backtest import _recorder, _recording, backtest, random_day
from member_sdk.desk import frames
from member_sdk.sandbox import CeesegSandbox
from member_sdk.sandbox._market import RECORDING, Tape
from member_sdk.sandbox.ceeseg._replay import RULES, Replay
from tests.backtest.data import EBS, row
from tests.cli.conftest import alongside, command, desk, spawn  # noqa: F401
from tests.sharing.conftest import open_desk, until  # noqa: F401


@pytest.fixture(autouse=True)
def _quick_writes(monkeypatch):
    monkeypatch.setattr(_recorder, "_WRITE_EVERY", 0.02)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "day.parquet"


@pytest.fixture
async def venue():
    async with CeesegSandbox() as venue:
        yield venue


@asynccontextmanager
async def recording(trader, out, *names, market=None, depth=10):
    recorder, stopped = _recorder.Recorder(trader, out, depth), asyncio.Event()
    await recorder.start(names, market)
    running = asyncio.create_task(recorder.run(stopped))
    try:
        yield recorder
    finally:
        stopped.set()
        await running


async def deepen(venue, times):
    """Each is a refresh of its own, and the client gets many in one read."""
    for _ in range(times):
        venue.add_liquidity(EBS, "buy", 1, "45.00")
        venue._gateway.market_data.publish()


@pytest.mark.parametrize("attached", [False, True])
async def test_every_book_is_written_with_its_trade_phase_and_our_own_part(venue, out, tmp_path, attached):
    config = venue.config(journal=tmp_path / "journal.db")
    async with CeesegTrader(config) as owner, CeesegTrader.attach(config) as guest:
        await owner.market_data.subscribe(EBS)
        async with recording(guest if attached else owner, out, "EBS") as recorder:
            await deepen(venue, 300)
            venue.add_trade(EBS, 70, "45.15")
            await owner.buy(EBS, 100, "45.00")
            await until(lambda: recorder.books == 303)
            venue.set_phase(EBS, "HALT")
            await until(lambda: recorder.books == 304)
            assert [each.topic for each in venue.subscriptions].count("market_data") == 1
            assert len(recorder._latest[EBS]._frames.statistics) < 20  # or each book would cost more than the last

    rows = pl.read_parquet(out).to_dicts()
    assert [row["bid_size_1"] for row in rows] == [*range(500, 801), 800, 900, 900]
    assert rows[-1].items() >= {"isin": EBS, "symbol": "EBS", "phase": "HALT", "stale": False}.items()
    assert rows[-1].items() >= {"last_price": 45.15, "last_size": 70, "volume": 70, "bid_own_1": 100}.items()
    assert (rows[-2]["phase"], rows[-1]["offer_price_3"], rows[-1]["offer_price_4"]) == ("TRADE", 45.4, None)
    assert sorted(path.name for path in tmp_path.iterdir() if "parquet" in path.name) == [out.name]


async def test_an_outage_is_marked_and_a_backtest_has_it_too(venue, out):
    async with CeesegTrader(venue.config()) as trader, recording(trader, out, EBS) as recorder:
        venue.drop_line()
        await until(lambda: recorder.books == 3)
        await deepen(venue, 1)
        await until(lambda: recorder.books == 4)

    async def watcher(trader):
        async for book in trader.market_data.books(EBS):
            seen.append(book.stale)

    seen = []
    backtest(watcher, out, latency=0)
    assert list(pd.read_parquet(out)["stale"]) == seen == [False, True, False, False]
    assert recorder.outages == 1


async def test_a_recorder_is_sent_each_book_only_once_and_marks_what_it_loses_by_falling_behind(venue, out, tmp_path):
    config, summaries = venue.config(journal=tmp_path / "journal.db"), []
    async with CeesegTrader(config) as owner, CeesegTrader.attach(config) as guest, recording(guest, out, EBS) as taken:
        (peer,), link = owner._host.peers.values(), guest._services.link
        await deepen(venue, 1)
        await until(lambda: taken.books == 2)
        link._channel.handlers["news"] = lambda *news: summaries.append(news)
        await deepen(venue, 9)
        await until(lambda: taken.books == 11)
        assert not summaries
        link._channel.handlers["news"] = link._on_news

        peer.channel.pause_writing()
        await deepen(venue, 5)
        await until(lambda: taken.outages and owner.market_data[EBS].bid.quantity == 515)
        peer.channel.resume_writing()
        await until(lambda: taken.books == 13)
        await deepen(venue, 2)
        await until(lambda: taken.books == 15)

    rows = pd.read_parquet(out)
    assert list(rows["bid_size_1"]) == [*range(500, 511), 510, 515, 516, 517]
    assert list(rows.index[rows["stale"]]) == [11]


async def test_an_attached_recorder_outlives_the_owner(open_desk, out):  # noqa: F811
    desk = await open_desk(CeesegSandbox(), CeesegTrader)  # noqa: F811
    owner = await desk.own()
    async with recording(await desk.attach(), out, EBS) as recorder:
        await desk.kill(owner)
        await until(lambda: recorder.outages)
        await desk.own()
        await until(lambda: recorder.books == 3)
        await deepen(desk.venue, 50)
        await until(lambda: recorder.books == 53)

    rows = pd.read_parquet(out)
    assert list(rows["bid_size_1"]) == [500, 500, *range(500, 551)]
    assert list(rows.index[rows["stale"]]) == [1]


async def test_a_backtest_takes_reference_data_from_the_recording_and_keeps_currencies_apart(venue, tmp_path):
    venue.list_instrument("CZ0008019106", "KOMB")
    venue.add_liquidity("CZ0008019106", "sell", 500, 800)
    async with (
        CeesegTrader(venue.config()) as trader,
        recording(trader, tmp_path / "prague.parquet", "KOMB", market="XPRA"),
        recording(trader, tmp_path / "vienna.parquet", "AT0000A0SBX2") as recorder,
    ):
        pass

    async def prague(trader):
        (listed,) = await trader.instruments.load()
        return listed.symbol, listed.market, listed.currency, trader.instruments.tick_size("KOMB", 800)

    async def both(trader):
        await trader.instruments.load("XPRA")
        await trader.buy("KOMB", 10, market="XPRA")
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(60)
        await trader.buy("AT0000A0SBX2", 1000, market="XVIE", currency="EUR")

    assert backtest(prague, tmp_path / "prague.parquet", latency=0).value == ("KOMB", "XPRA", "CZK", Decimal("0.1"))
    result = backtest(both, tmp_path, latency=0)
    assert {name: each.turnover for name, each in result.by_currency.items()} == {"CZK": 8000, "EUR": Decimal("788.8")}
    with pytest.raises(InvalidRequest, match="traded in CZK and EUR"):
        result.pnl  # noqa: B018
    assert recorder.books == 1


async def test_books_that_come_during_the_last_write_before_the_end_are_kept(venue, out):
    stopped, loop = asyncio.Event(), asyncio.get_running_loop()
    async with CeesegTrader(venue.config()) as trader:
        recorder = _recorder.Recorder(trader, out, 1)
        await recorder.start(["EBS"], None)
        append = recorder._file.append

        async def one_more_and_stop():
            await deepen(venue, 1)
            await until(lambda: recorder._waiting)
            stopped.set()

        def slow_append(rows):
            if not stopped.is_set():
                asyncio.run_coroutine_threadsafe(one_more_and_stop(), loop).result()
            append(rows)

        recorder._file.append = slow_append
        await deepen(venue, 1)
        await recorder.run(stopped)

    assert len(pd.read_parquet(out)) == 3


@pytest.mark.parametrize("order", [1, -1])
def test_a_later_days_recording_does_not_give_away_the_first_days_close(tmp_path, order):
    async def strategy(trader):
        return (await trader.market_data.snapshot(EBS)).previous_close

    files = [tmp_path / "first.parquet", tmp_path / "second.parquet"]
    for day, file in enumerate(files):
        listing = {"isin": EBS, "market": "XVIE", "currency": "EUR", "name": "Erste", "reference_price": 44 + day}
        metadata = {RECORDING: _recording.described([listing], None)}
        pq.write_table(pl.DataFrame([row(86_400 * day)]).to_arrow().replace_schema_metadata(metadata), file)

    assert backtest(strategy, files[::order]).value == 44


async def test_a_full_disk_ends_it_and_leaves_what_was_written(venue, out, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    async with CeesegTrader(venue.config()) as trader:
        recorder = _recorder.Recorder(trader, out, 10)
        await recorder.start([EBS], None)
        monkeypatch.setattr(os, "fsync", full)
        await deepen(venue, 1)
        with pytest.raises(OSError, match="No space"):
            await recorder.run(asyncio.Event())

    assert len(pd.read_parquet(out)) == len(pl.read_parquet(out)) == 1


async def test_after_kill_9_the_data_can_be_read_and_the_command_goes_on_from_it(venue, out, desk, spawn, tmp_path):  # noqa: F811
    settings = venue.settings(journal=str(tmp_path / "journal.db"))

    async def started():
        process = await spawn("record", *desk(settings), "EBS", "OMV", "--out", out)
        assert b"Recording" in await process.stderr.readline()
        return process

    owning = await started()
    await deepen(venue, 3)
    await until(lambda: pq.read_table(out).num_rows == 5)
    owning.kill()
    await owning.wait()
    assert (
        len(pd.read_parquet(out)) == len(pl.read_parquet(out)) == backtest(lambda _: asyncio.sleep(9), out).books == 5
    )

    async with CeesegTrader(venue.config(**settings)):
        settings["password"] = "${NOT_NEEDED}"
        attached = await started()
        attached.send_signal(signal.SIGTERM)
        assert await attached.wait() == 0

    assert out.is_file()
    assert list(pd.read_parquet(out)["stale"]) == [False] * 5 + [True, False, False]


async def test_it_overwrites_nothing_and_names_what_is_wrong(venue, out, desk, alongside):  # noqa: F811
    async def error(*arguments):
        return (await alongside("record", *desk(venue.settings(sender_comp_id=next(members))), *arguments)).error

    for name in (members := [f"M{number}" for number in range(6)]):
        venue.add_member(name)
    members, other = iter(members), out.with_name("other.parquet")
    pd.DataFrame({"a": [1]}).to_parquet(other)
    async with CeesegTrader(venue.config()) as trader, recording(trader, out, EBS):
        assert "is being written by another process" in await error("EBS", "--out", out)

    assert "other columns" in await error("EBS", "--out", out, "--depth", 5)
    assert "exists and is not a recording" in await error("EBS", "--out", other)
    assert "cannot be written" in await error("EBS", "--out", out.parent / "absent" / "day.parquet")
    assert "'EBX' is neither a symbol nor an ISIN on XVIE" in await error("EBX", "--out", out)
    assert "is an index" in await error("ATX", "--out", out)
    assert (len(pd.read_parquet(out)), list(pd.read_parquet(other))) == (1, ["a"])


def test_a_recording_of_a_later_version_is_refused(out):
    table = pl.DataFrame([row(0)]).to_arrow()
    pq.write_table(table.replace_schema_metadata({"member_sdk.recording": '{"version": 2}'}), out)

    with pytest.raises(InvalidRequest, match="version 2; upgrade"):
        backtest(pytest.fail, out)


async def test_a_backtest_of_the_market_maker_on_its_own_recording_repeats_the_live_run(out, tmp_path):
    """The test shows each book once the quote has followed the last, so that a busy machine cannot change the run."""
    books = iter(Tape(random_day(seed=5, hours=1.5).iloc[::90], RULES, {}))
    async with CeesegSandbox() as venue:
        replay = Replay(venue._gateway, [venue.instruments[EBS]])
        replay.show(next(books))
        config = venue.config(journal=tmp_path / "journal.db")
        async with CeesegTrader(config) as live, CeesegTrader.attach(config) as guest, recording(guest, out, "EBS"):
            making = asyncio.create_task(make_market(live))
            for book in books:
                await until(lambda: [(each.bid_size, each.offer_size) for each in venue.quotes] == [(SIZE, SIZE)])
                await guest.market_data.snapshot(EBS)
                replay.show(book)
            await guest.market_data.snapshot(EBS)
            fills, position = frames.fills(live), live.portfolio[EBS]
        await making

    result = backtest(make_market, out, latency=0.00001)

    terms = ["side", "quantity", "price"]
    assert len(fills) > 5
    assert frames.fills(result.fills)[terms].equals(fills[terms])
    assert (result.portfolio[EBS].quantity, result.portfolio[EBS].realised) == (position.quantity, position.realised)
