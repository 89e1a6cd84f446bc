"""Every release opens the journals of each earlier release, whole."""

import shutil
import sqlite3
from contextlib import asynccontextmanager, closing
from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, OboeReporter, OutcomeUnknown, PtgwSubscriber, Rejected, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.faults.stage import available
from tests.journal.format_1 import ERSTE, FOLDER, MORNING
from tests.trading.test_portfolio import figures, recomputed

VENUES = {
    "ceeseg": (CeesegTrader, CeesegSandbox),
    "xstream": (XStreamRouter, XStreamSandbox),
    "oboe": (OboeReporter, OboeSandbox),
    "desk": (CeesegTrader, CeesegSandbox),
    "ptgw": (PtgwSubscriber, PtgwSandbox),
}


@pytest.fixture(params=[1, 2], ids="format {}".format)
def folder(request):
    return FOLDER.with_name(f"format_{request.param}")


@pytest.fixture(params=["as it was left", "after a new session's checkpoint"])
def opened(request, folder, tmp_path):
    @asynccontextmanager
    async def opened(name):
        client, sandbox = VENUES[name]
        for file in folder.glob(f"{name}.db*"):
            shutil.copy(file, tmp_path)
        journal = tmp_path / f"{name}.db"
        async with sandbox() as gateway:
            if request.param != "as it was left":
                await client(gateway.config(journal=journal)).reset_numbers()
            async with client(gateway.config(journal=journal, read_only=True), clock=lambda: MORNING) as reader:
                assert "undecodable" not in [event.kind for event in await available(reader.events(after=0))]
                yield reader

    return opened


async def test_ceeseg(opened):
    async with opened("ceeseg") as trader:
        orders = {id: (order.status, order.quantity, order.filled) for id, order in trader.orders.items()}
        fills = [(fill.id, fill.side, fill.quantity) for fill in await available(trader.fills())]

        assert orders == {"filled": ("filled", 100, 100), "resting": ("partially_filled", 200, 50)}
        assert fills == [
            ("filled", "buy", 100), ("resting", "buy", 30), ("quote", "sell", 7), ("block", "buy", 700),
            ("resting", "buy", 20),
        ]  # fmt: skip
        assert (trader.positions, trader.unresolved) == ({ERSTE: 843}, ["unanswered"])
        assert (trader.orders["resting"].time_in_force, trader.orders["resting"].average_price) == ("gtc", 44)
        assert await trader.outcome("larger") is trader.orders["resting"]
        trades = [(f.quantity if f.side == "buy" else -f.quantity, f.price) for f in await available(trader.fills())]
        held, cost, realised, _ = recomputed([(int(quantity), price) for quantity, price in trades], 0)
        assert figures(trader.portfolio[ERSTE]) == (
            held,
            pytest.approx(_exact(cost)),
            pytest.approx(_exact(realised)),
            None,
        )
        assert (trader.strategies, {order.strategy for order in trader.orders.values()}) == ([], {None})
        assert trader.off_book.trades["block"].status == "confirmed"
        assert [trade.quantity for trade in await available(trader.quotes.trades())] == [7]
        assert trader._state.journal.settings("consumer:") == {"fills:risk": 2}
        with pytest.raises(Rejected, match="No"):
            await trader.outcome("refused")
        with pytest.raises(OutcomeUnknown):
            await trader.sell(ERSTE, 5, price="46.00", id="unanswered")


async def test_xstream(opened):
    async with opened("xstream") as router:
        fills = [(fill.id, fill.kind, fill.quantity) for fill in await available(router.fills())]

        assert {id: order.status for id, order in router.orders.items()} == {
            "busted": "cancelled",
            "iceberg": "cancelled",
        }
        assert fills == [("busted", "trade", 100), ("busted", "cancel", 100), ("block", "trade", 1000)]
        assert [(trade.status, trade.side) for trade in router.negotiated.trades.values()] == [
            ("confirmed", "sell"),
            ("alleged", "buy"),
        ]
        assert [limit.amount for limit in router.trading_limits.values()] == [8_000_000]
        assert (router.positions, router.halted, router.unresolved) == ({"GP": -1000}, True, ["unanswered"])
        assert figures(router.portfolio["GP"]) == (-1000, Decimal("295.5"), 0, None)


async def test_cost_and_pnl_are_unknown_where_format_1_has_pruned_the_fills(tmp_path):
    journal = shutil.copy(FOLDER / "ceeseg.db", tmp_path)
    with closing(sqlite3.connect(journal)) as db, db:
        db.execute("DELETE FROM pages WHERE series = 'fills'")
        db.execute("INSERT INTO settings VALUES ('pruned:fills', ?)", (b"4",))
    async with CeesegSandbox() as gateway, CeesegTrader(gateway.config(journal=journal, read_only=True)) as trader:
        assert figures(trader.portfolio[ERSTE]) == (843, None, None, None)


def _exact(fraction):
    return Decimal(fraction.numerator) / fraction.denominator


async def test_oboe(opened):
    async with opened("oboe") as reporter:
        trades = {id: (trade.status, trade.quantity) for id, trade in reporter.trades.items()}

        assert trades == {
            "amended": ("published", 100),
            "deferred": ("deferred", 100_000),
            "cancelled": ("cancelled", 200),
            "latest": ("published", 300),
        }
        assert (await reporter.outcome("amendment")).price == Decimal("5.26")
        assert reporter.trades["deferred"].publish_at == MORNING + timedelta(hours=1, seconds=-5)
        assert reporter.unresolved == ["unanswered"]
        with pytest.raises(Rejected):
            await reporter.outcome("refused")


async def test_ptgw(opened):
    async with opened("ptgw") as feed:
        reports = [(trade.cursor, trade.kind, trade.quantity) for trade in await available(feed.trades())]

        assert reports == [(1, "trade", 10), (2, "trade", 20), (3, "correction", 11), (4, "cancel", 20)]
        assert [trade.quantity for trade in feed.book.values()] == [11]
        assert feed._state.journal.settings("consumer:") == {"trades:back-office": 2}


@pytest.mark.parametrize("folder", [2], indirect=True)
async def test_a_desk_of_strategies(opened):
    async with opened("desk") as trader:
        dip, maker = trader.strategy("dip"), trader.strategy("maker")
        resting = dip.orders["resting"]

        assert trader.strategies == ["dip", "maker"]
        assert (resting.price, resting.filled, resting.status) == (Decimal("46.10"), 25, "cancelled")
        assert await dip.outcome("dearer") is resting
        assert [(fill.id, fill.quantity) for fill in await available(dip.fills())] == [("resting", 20), ("resting", 5)]
        assert figures(dip.portfolio[ERSTE]) == (25, Decimal("44.10"), 50, 35)
        assert [(order.quantity, order.status) for order in maker.orders.values()] == [(10, "cancelled")]
        assert [row.quantity for row in maker.basket(id="rebalance").rows] == [10]
        history = " ".join(entry.kind for entry in resting.history)
        assert history == "place new replace replaced trade status trade cancel cancelled"
        halts = {halt.strategy: (halt.reduce_only, halt.by, halt.cause) for halt in trader.halts}
        assert halts == {"maker": (False, "strategy", "lunch"), "dip": (True, "firm", "too long")}
