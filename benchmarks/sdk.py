"""Our own side of each benchmark, through the public API and with the journal on."""

import asyncio
import multiprocessing
import resource
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count, cycle, islice
from pathlib import Path
from statistics import median
from types import SimpleNamespace
from typing import Any

import simplefix

from benchmarks import market, workloads
from benchmarks.workloads import BATCH, FILLS, ISIN, SINGLE, Figures, clock, figures
from member_sdk import CeesegConfig, CeesegTrader, OboeConfig, OboeReporter, PtgwConfig, PtgwSubscriber

PRICES = cycle(map(Decimal, workloads.PRICES))
REPORTS = 10_000
IN_FLIGHT = 200
DAYS, MESSAGES_A_DAY = 10, 100_000
_MESSAGES_AN_ORDER = 3
_LIMITS = {"max_quantity": 500, "max_value": 50_000, "max_position": 10_000, "max_open_orders": 50}


def _session(port: int, folder: Path) -> dict[str, Any]:
    return {"host": "127.0.0.1", "port": port, "password": "Secret12", "journal": folder / "journal.db", "timeout": 120}


def _ceeseg(port: int, folder: Path, **overrides: Any) -> CeesegConfig:
    names = {"sender_comp_id": f"FIRM{port}", "target_comp_id": "CEESEG"}
    return CeesegConfig(
        **_session(port, folder) | names | overrides, market="XVIE", capacity="principal", currency="EUR"
    )


async def trading(port: int, folder: Path, **overrides: Any) -> Figures:
    async with CeesegTrader(_ceeseg(port, folder, **overrides)) as trader:
        trips = []
        for price in islice(PRICES, SINGLE):
            start = clock()
            await trader.buy(ISIN, 100, price=price)
            trips.append(clock() - start)
        start = clock()
        await asyncio.gather(*(trader.buy(ISIN, 100, price=price) for price in islice(PRICES, BATCH)))
        batch = clock() - start
        return figures(trips, batch, await _time_fills(trader, f"B{FILLS}"))


async def reacting(port: int, folder: Path, **overrides: Any) -> None:
    async with CeesegTrader(_ceeseg(port, folder, limits=_LIMITS, **overrides)) as trader:
        await _react(trader)


async def reacting_attached(port: int, folder: Path) -> None:
    """This process owns the session, and another runs the strategy."""
    config = _ceeseg(port, folder, limits=_LIMITS)
    async with CeesegTrader(config):
        strategy = multiprocessing.get_context("spawn").Process(target=_attach_and_react, args=(config,))
        strategy.start()
        await asyncio.to_thread(strategy.join)


def _attach_and_react(config: CeesegConfig) -> None:
    async def main() -> None:
        async with CeesegTrader.attach(config, strategy="react") as trader:
            await _react(trader)

    asyncio.run(main())


async def reacting_recorded(port: int, folder: Path) -> None:
    """This process owns the session and runs the strategy, and another records all its books."""
    config, processes = _ceeseg(port, folder, limits=_LIMITS), multiprocessing.get_context("spawn")
    recorder = processes.Process(target=_attach_and_record, args=(config, folder, attached := processes.Event()))
    async with CeesegTrader(config) as trader:
        recorder.start()
        try:
            assert await asyncio.to_thread(attached.wait, 30)
            await _react(trader)
            assert recorder.is_alive()
        finally:
            recorder.kill()
            recorder.join()


def _attach_and_record(config: CeesegConfig, folder: Path, attached: Any) -> None:
    """As `member-sdk record`, but for the reference data and the statuses, which this gateway does not have."""
    from member_sdk.backtest._recorder import Recorder

    async def main() -> None:
        async with CeesegTrader.attach(config) as trader:
            recorder = Recorder(trader, folder / "books.parquet", market.DEPTH)
            attached.set()
            await recorder.subscribe([SimpleNamespace(isin=isin, market=config.market) for isin in market.ISINS])
            await recorder.open([])
            while True:
                await asyncio.sleep(1)
                await recorder.write()

    asyncio.run(main())


async def _react(trader: CeesegTrader) -> None:
    """The strategy that `market` times, with limits on and an id for each order."""

    async def sell_what_is_bought() -> None:
        async for fill in trader.fills():
            if fill.side == "buy":
                await trader.sell(fill.instrument, fill.quantity, fill.price, id=f"sale-{fill.exec_id}")

    selling, numbers = asyncio.create_task(sell_what_is_bought()), count()
    async for book in trader.market_data.books(*market.ISINS):
        if (bid := book.bid).quantity == market.STOP_SIGNAL:
            break
        if bid.quantity == market.BUY_SIGNAL:
            await trader.buy(book.isin, 100, bid.price, id=f"purchase-{next(numbers)}")
    selling.cancel()


async def varied_fills(port: int, folder: Path) -> Figures:
    async with CeesegTrader(_ceeseg(port, folder)) as trader:
        return {"varied_fills_per_s": FILLS / await _time_fills(trader, f"V{FILLS}")}


async def _time_fills(trader: CeesegTrader, text: str) -> float:
    order = await trader.buy(ISIN, FILLS, price=next(PRICES), text=text)
    start, seen = clock(), 0
    await trader.buy(ISIN, 100, price=next(PRICES))  # releases the fills
    async for fill in order.fills():
        _ = fill.exec_id, fill.price, fill.quantity, fill.time
        seen += 1
    assert seen == FILLS
    return clock() - start


async def changes(port: int, folder: Path) -> Figures:
    """An order with an id of the user's is placed, replaced and cancelled."""
    laps = []
    async with CeesegTrader(_ceeseg(port, folder)) as trader:
        for number in range(SINGLE):
            start = clock()
            order = await trader.buy(ISIN, 100, price=next(PRICES), id=f"order-{number}")
            placed = clock()
            await order.replace(price=next(PRICES))
            replaced = clock()
            await order.cancel()
            laps.append((placed - start, replaced - placed, clock() - replaced))
    names = ("place_us", "replace_us", "cancel_us")
    return {name: median(times) * 1e6 for name, times in zip(names, zip(*laps, strict=True), strict=True)}


async def oboe(port: int, folder: Path) -> Figures:
    names = {"sender_comp_id": "FIRM", "lei": "635400TESTMEMBER0114", "trader": "TRADER01"}
    terms = {"isin": "IE00BYTBXV33", "side": "buy", "quantity": 100, "counterparty": "635400TESTCONTRA0185"}
    async with OboeReporter(OboeConfig(**_session(port, folder), **names, market="XMSM", capacity="DEAL")) as reporter:
        start, now = clock(), datetime.now(UTC)
        await asyncio.gather(
            *(reporter.report(**terms, price=price, traded_at=now) for price in islice(PRICES, REPORTS))
        )
        return {"oboe_reports_per_s": REPORTS / (clock() - start)}


async def ptgw(port: int, folder: Path) -> Figures:
    def order(trades: int) -> simplefix.FixMessage:
        message = simplefix.FixMessage()
        message.append_strings(["35=UB", f"58={trades}"])
        return message

    async with PtgwSubscriber(PtgwConfig(**_session(port, folder), sender_comp_id="FIRM")) as feed:
        await feed.send(order(FILLS))
        await anext(feed.messages())
        start = clock()
        await feed.send(order(0))
        async for trade in feed.trades():
            _ = trade.report_id, trade.price, trade.quantity, trade.time
            if trade.cursor == FILLS:
                break
        return {"ptgw_trades_per_s": FILLS / (clock() - start)}


async def growth(port: int, folder: Path) -> list[Figures]:
    """Ten days on one journal, in which each order has an id of the user's, an acknowledgement and a fill."""
    config, days, filling, ids = _ceeseg(port, folder), [], 0.0, count()

    async def work(trader: CeesegTrader, last: int) -> None:
        while (number := next(ids)) < last:
            await (await trader.buy(ISIN, 100, price=next(PRICES), text="F", id=f"order-{number}")).done()

    for day in range(1, DAYS + 1):
        trader = CeesegTrader(config, clock=lambda ahead=timedelta(days=day): datetime.now(UTC) + ahead)
        async with trader:
            start, last = clock(), day * MESSAGES_A_DAY // _MESSAGES_AN_ORDER
            await asyncio.gather(*(work(trader, last) for _ in range(IN_FLIGHT)))
        took = clock() - start
        filling += took
        start = clock()
        async with trader:
            reopening = clock() - start
        days.append(
            {
                "messages": day * MESSAGES_A_DAY,
                "us_per_message": took / MESSAGES_A_DAY * 1e6,
                "peak_mb": _peak_mb(),
                "journal_mb": _size_mb(config.journal),
                "filling_s": filling,
                "reopening_ms": reopening * 1e3,
            }
        )
    return days


def _size_mb(journal: Path) -> float:
    return journal.stat().st_size / 1e6


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
