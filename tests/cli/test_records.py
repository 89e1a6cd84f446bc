"""`journal history`, `export` and `prune`, on what each venue really sends."""

import csv
import gzip
import io
import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from member_sdk import CeesegTrader, OboeReporter, PtgwSubscriber, Rejected, XStreamRouter
from member_sdk.client.pruning import Pruner
from member_sdk.office import lines
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.journal.support import ERSTE, Clock, until

TRADE = {"isin": "IE00BYTBXV33", "market": "XMSM", "side": "buy", "counterparty": "635400TESTCONTRA0185"}


@pytest.fixture
def journal(alongside, desk):
    return lambda venue, action, *words: alongside("journal", action, *desk(venue.settings(journal="j.db")), *words)


@pytest.fixture
def story(journal):
    async def events(venue, id, *words):
        return [event["event"] for event in (await journal(venue, "history", id, "--json", *words)).json["events"]]

    return events


def table(result):
    return list(csv.DictReader(io.StringIO(result.out)))


@pytest.mark.parametrize(("remembered", "side", "price"), [(1, "buy", "44"), (100, "sell", "46")])
async def test_an_orders_history_is_found_by_any_of_its_ids(
    journal, story, tmp_path, monkeypatch, remembered, side, price
):
    monkeypatch.setattr(lines, "_REMEMBERED", remembered)
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        order = await getattr(trader.strategy("dip"), side)(ERSTE, 100, price=f"{price}.00", id="entry")
        await trader.buy(ERSTE, 7, price="43.00", id="other")
        await order.replace(price=f"{price}.10", id="raise")
        venue.fill(order.order_id, 40)
        fill = await anext(order.fills())
        venue.bust(fill.exec_id)
        await until(lambda: not order.filled)
        await order.cancel()

        events = await story(venue, "entry")
        assert [event for event in events if event != "trade_report" and not event.startswith("pending")] == [
            "place", "new", "replace", "replaced", "trade", "trade_cancel", "trade_cancel", "cancel", "cancelled",
        ]  # fmt: skip
        for id in ("strategy:dip:entry", "raise", order.order_id, fill.match_id):
            assert await story(venue, id) == events
        told = (await journal(venue, "history", "entry")).out
        assert told.startswith("entry, of the strategy dip\n")
        assert f"we sent the order: {side} 100 {ERSTE} at {price}.00\n    8=FIX.4.4|" in told
        for lead in ("it traded", "the venue reported the trade"):
            assert f"{lead}: {side} 40 {ERSTE} at {price}.1" in told
        assert "no message has the id 'nobody'" in (await journal(venue, "history", "nobody")).error


async def test_a_history_has_the_rejection_before_an_id_was_used_again(journal, story, tmp_path):
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(journal=tmp_path / "j.db")) as router:
        venue.reject_next("No room")
        with pytest.raises(Rejected):
            await router.buy("GP", 100, price="290.0", id="twice")
        await router.buy("GP", 100, price="290.0", id="twice")
        venue.allege(symbol="GP", side="sell", quantity=1000, price="296.0")
        alleged = await (await anext(router.negotiated.alleged())).accept()

        assert await story(venue, "twice") == ["place", "rejected", "place", "new"]
        assert ': "No room"' in (await journal(venue, "history", "twice")).out
        events = await story(venue, alleged.id)
        assert (events[0], "accept_trade" in events, events[-1]) == ("alleged", True, "confirmed")


async def test_a_quote_has_its_fill_and_its_cancel_and_an_alleged_trade_its_allegation(journal, story, tmp_path):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        await trader.quotes.send(ERSTE, bid="45.01", bid_size=100, offer="45.19", offer_size=100, id="q")
        venue.add_liquidity(ERSTE, "sell", 30, "45.01")
        await anext(trader.fills())
        await trader.quotes.cancel(ERSTE)
        venue.allege_trade(ERSTE, "sell", 500, "45.00")
        alleged = await (await anext(trader.off_book.alleged())).accept(trader=venue.trader_id())

        events = await story(venue, "q")
        assert (events[0], "trade" in events, events[-2:]) == ("quote", True, ["cancel_quote", "quote_status"])
        assert f"we quoted: {ERSTE} bid 100 at 45.01, offer 100 at 45.19" in (await journal(venue, "history", "q")).out
        assert (await story(venue, alleged.id))[:2] == ["alleged", "accept_trade"]


async def test_a_reported_trade_has_what_was_done_to_it_in_the_gui(story, tmp_path):
    async with OboeSandbox() as venue, OboeReporter(venue.config(journal=tmp_path / "j.db")) as oboe:
        terms = TRADE | {"price": "17.245", "traded_at": datetime.now(UTC), "capacity": "DEAL"}
        trade = await oboe.report(id="T-1", quantity=500, **terms)
        await oboe.report(id="T-2", quantity=600, **terms)
        await trade.amend(price="17.25")
        venue.gui_cancel(trade.trade_id)
        await until(lambda: trade.status == "cancelled")

        for id in ("T-1", trade.trade_id):
            assert await story(venue, id) == [
                "report_trade", "accepted", "amend_trade", "pending", "accepted", "trade_cancel",
            ]  # fmt: skip


async def test_a_feeds_trade_is_found_by_its_trade_id_or_a_reports(story, tmp_path):
    async with PtgwSandbox() as venue, PtgwSubscriber(venue.config(journal=tmp_path / "j.db")) as feed:
        first, _ = venue.trade(), venue.trade()
        cancel = venue.cancel_trade(venue.correct_trade(first, quantity=5))
        await feed.caught_up()

        for id in (first.trade_id, cancel.report_id):
            assert await story(venue, id) == ["trade_report", "trade_correct", "trade_cancel"]


async def test_the_export_has_our_ids_and_a_csv_row_for_each_event(journal, tmp_path):
    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=tmp_path / "j.db", follow_trades=False)) as trader:
            await (await trader.strategy("dip").buy(ERSTE, 100, price="45.20", id="=1+1\nü")).done()
        rows = table(await journal(venue, "export", "--format", "csv"))
        messages = [json.loads(line) for line in (await journal(venue, "export", "--json")).out.splitlines()]

    assert [(m["type"], m["id"], m["strategy"]) for m in messages if m["id"]] == [(t, "=1+1\nü", "dip") for t in "D88"]
    shown = ("event", "id", "strategy", "instrument", "side", "quantity", "price", "last_quantity", "status")
    assert [tuple(row[name] for name in shown) for row in rows[::2]] == [
        ("place", "'=1+1\\nü", "dip", ERSTE, "buy", "100", "45.20", "", ""),
        ("trade", "'=1+1\\nü", "dip", ERSTE, "buy", "100", "45.20", "100", "filled"),
    ]
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{6}Z", row["time"]) for row in rows)


async def test_a_mass_quote_is_a_row_for_each_instrument(journal, tmp_path):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        prices = {ERSTE: ("45.01", "45.19"), "AT0000743059": ("30.01", "90.19")}
        sizes = {"bid_size": 100, "offer_size": 100}
        await trader.quotes.send_many([{"isin": k, "bid": b, "offer": o, **sizes} for k, (b, o) in prices.items()])
        rows = table(await journal(venue, "export", "--format", "csv"))
    assert {row["instrument"]: (row["bid"], row["offer"]) for row in rows if row["event"] == "mass_quote"} == prices


@pytest.fixture
async def three_days(tmp_path):
    """An order on each of three days, and the first of those days."""
    clock = Clock()
    clock.days = -2
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=tmp_path / "j.db")
        for clock.days in (-2, -1, 0):
            venue.next_day()
            async with CeesegTrader(config, clock=clock) as trader:
                await (await trader.strategy("dip").buy(ERSTE, 10, price="45.20", id=f"day{clock.days}")).done()
        yield venue, config._calendar.day(clock()) - timedelta(days=2)


async def test_what_is_pruned_into_an_archive_reads_as_it_did(journal, story, three_days, tmp_path):
    (venue, first_day), archive = three_days, ("--archive", tmp_path / "old")
    readings = [("export",), ("export", "--json"), ("export", "--format", "csv"), ("history", "day-2")]
    readings.append(("export", "--day", first_day))
    before = [(await journal(venue, *words)).out for words in readings]

    plan = (await journal(venue, "prune", "--keep-days", 1, "--dry-run", "--json", *archive)).json
    assert (plan["first_day"], (tmp_path / "old").exists()) == (str(first_day), False)
    assert (await journal(venue, "export")).out == before[0]
    done = (await journal(venue, "prune", "--keep-days", 1, "--json", *archive)).json
    assert (done["messages_removed"], done["files_written"]) == (plan["messages_to_remove"], 2)

    assert len((await journal(venue, "export")).out.splitlines()) == before[0].count("\n") - done["messages_removed"]
    assert [(await journal(venue, *words, *archive)).out for words in readings] == before
    assert "has been pruned" in (await journal(venue, "export", "--day", first_day)).error
    assert "--archive FOLDER reads those days" in (await journal(venue, "history", "day-2")).error
    assert "no archive of this session" in (await journal(venue, "export", "--archive", tmp_path)).error

    oldest = min((tmp_path / "old").iterdir())
    assert json.loads(gzip.decompress(oldest.read_bytes()).splitlines()[0]) == {"archive": 1}
    oldest.write_bytes(oldest.read_bytes()[:-20])
    assert f"{oldest.name} is damaged" in (await journal(venue, "history", "day-2", *archive)).error


async def test_a_prune_that_fails_loses_nothing_and_doubles_nothing(journal, three_days, tmp_path, monkeypatch):
    venue, prune = three_days[0], ("prune", "--keep-days", 1, "--archive")
    everything = (await journal(venue, "export")).out

    async def full(*arguments):
        raise OSError(28, "No space left on device")

    (tmp_path / "file").touch()
    assert (await journal(venue, *prune, tmp_path / "file")).status == 1
    with monkeypatch.context() as patch:
        patch.setattr(Pruner, "take_steps", full)
        assert "No space" in (await journal(venue, *prune, tmp_path / "old")).error
    assert (await journal(venue, "export")).out == everything
    assert (await journal(venue, "export", "--archive", tmp_path / "old")).out == everything
    await journal(venue, *prune, tmp_path / "old")
    assert (await journal(venue, "export", "--archive", tmp_path / "old")).out == everything
