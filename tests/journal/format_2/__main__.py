import asyncio
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

from member_sdk import CeesegTrader, OboeReporter, PtgwSubscriber, XStreamRouter
from member_sdk.journal.store import FORMAT
from member_sdk.sandbox import CeesegSandbox, OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.journal.format_1 import ERSTE, MORNING
from tests.journal.format_2 import FOLDER

SINCE = datetime.now(UTC) - MORNING
REPORT = {
    "isin": "IE00TEST0018", "market": "XMSM", "side": "buy", "capacity": "DEAL", "price": "5.25",
    "counterparty": "635400TESTCONTRA0185", "traded_at": MORNING - timedelta(seconds=5),
}  # fmt: skip


def clock():
    return datetime.now(UTC) - SINCE


def keep(journal):
    (copy := FOLDER / journal.name).unlink(missing_ok=True)
    with closing(sqlite3.connect(journal)) as db:
        db.execute("VACUUM INTO ?", (str(copy),))
    tail = Path(f"{journal}-tail").read_bytes()
    Path(f"{copy}-tail").write_bytes(tail[: len(tail.rstrip(b"\0")) + 64])


async def unanswered(venue, call, msg_type, journal):
    before = sum(message.get(35) == msg_type.encode() for message in venue.received)
    venue.go_silent()
    waiting = asyncio.ensure_future(call)
    await venue.wait_for(msg_type, before + 1)
    keep(journal)
    venue.speak()
    await waiting


async def read(stream, count):
    return [await anext(stream) for _ in range(count)]


async def ceeseg(journal):
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=journal, trader=venue.trader_id())
        async with CeesegTrader(config, clock=clock) as trader:
            await (await trader.buy(ERSTE, 100, price="45.20", id="filled")).done()
            resting = await trader.buy(ERSTE, 100, price="44.00", time_in_force="gtc", id="resting")
            await resting.replace(quantity=200, id="larger")
            venue.fill(resting.order_id, 30)
            venue.reject_next("No")
            await asyncio.gather(trader.buy(ERSTE, 1, price="44.00", id="refused"), return_exceptions=True)
            await trader.quotes.send(ERSTE, bid="45.06", bid_size=500, offer="45.14", offer_size=500, id="quote")
            venue.fill_quote(ERSTE, "offer", 7)
            block = await trader.off_book.buy(ERSTE, 700, "45.05", counterparty=venue.counterparty, id="block")
            venue.accept_trade()
            await block.confirmed()
            async with trader.trade_capture.subscribe("own") as reports:
                await read(reports, 3)
            venue.news("Closed on Friday")
            await read(trader.fills(consumer="risk"), 3)
            await resting.refresh()
        async with CeesegTrader(config, clock=clock) as trader:
            venue.fill(resting.order_id, 20)
            await anext(trader.fills(after=4))
            await unanswered(venue, trader.sell(ERSTE, 5, price="46.00", id="unanswered"), "D", journal)


async def xstream(journal):
    async with XStreamSandbox(clock=clock) as venue:
        async with XStreamRouter(venue.config(journal=journal), clock=clock) as router:
            order = await router.buy("GP", 100, price="296.0", id="busted")
            venue.bust((await anext(order.fills())).exec_id)
            await router.sell("GP", 50, price="300", display_quantity=10, id="iceberg")
            block = await router.negotiated.sell("GP", 1000, "295.5", counterparty="OUTSIDER", id="block")
            venue.accept_trade(block.exec_id)
            await block.confirmed()
            venue.allege("GP", "buy", 20, "295")
            await anext(router.negotiated.alleged())
            await router.halt()
        async with XStreamRouter(venue.config(journal=journal), clock=clock) as router:
            venue.set_trading_limit(8_000_000)
            await anext(router.trading_limit_updates(after=1))
            await unanswered(venue, (await anext(router.negotiated.alleged())).decline(id="unanswered"), "AE", journal)


async def oboe(journal):
    async with OboeSandbox(clock=clock) as venue:
        async with OboeReporter(venue.config(journal=journal), clock=clock) as reporter:
            await (await reporter.report(**REPORT, quantity=100, id="amended")).amend(price="5.26", id="amendment")
            await reporter.report(**REPORT, quantity=100_000, waiver="LIS", id="deferred")
            venue.reject_next()
            await asyncio.gather(reporter.report(**REPORT, quantity=1, id="refused"), return_exceptions=True)
            await (await reporter.report(**REPORT, quantity=200, id="cancelled")).cancel()
        async with OboeReporter(venue.config(journal=journal), clock=clock) as reporter:
            await reporter.report(**REPORT, quantity=300, id="latest")
            await unanswered(venue, reporter.report(**REPORT, quantity=400, id="unanswered"), "AE", journal)


async def ptgw(journal):
    async with PtgwSandbox(clock=clock) as venue:
        async with PtgwSubscriber(venue.config(journal=journal), clock=clock) as feed:
            first, second = venue.trade(quantity=10), venue.trade(quantity=20)
            venue.correct_trade(first, quantity=11)
            await read(feed.trades(consumer="back-office"), 3)
        async with PtgwSubscriber(venue.config(journal=journal), clock=clock) as feed:
            venue.cancel_trade(second)
            await anext(feed.trades(after=3))
            keep(journal)


async def desk(journal):
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=journal)
        async with CeesegTrader(config, clock=clock) as trader:
            dip, maker = trader.strategy("dip"), trader.strategy("maker")
            await dip.set_positions({ERSTE: (50, "44.10")}, id="opening")
            trader.set_reference_price(ERSTE, "45.50")
            resting = await dip.sell(ERSTE, 100, price="46.00", time_in_force="gtc", id="resting")
            await resting.replace(price="46.10", id="dearer")
            venue.fill(resting.order_id, 20)
            await read(dip.fills(consumer="hedge"), 1)
            rows = [{"instrument": ERSTE, "side": "buy", "quantity": 10, "price": "44.00"}]
            await maker.basket(rows, id="rebalance").send()
            await maker.halt(cause="lunch")
        async with CeesegTrader(config, clock=clock) as trader:
            venue.fill(resting.order_id, 5)
            await anext(trader.fills(after=1))
            await trader.halt(reduce_only=True, strategy="dip", cause="too long")
            keep(journal)


assert FORMAT == 2, "this format has been released, so its journals must not be made again"
with (
    tempfile.TemporaryDirectory() as folder,
    patch("getpass.getuser", lambda: "desk"),
    patch("socket.gethostname", lambda: "host"),
):
    for make in (ceeseg, xstream, oboe, ptgw, desk):
        asyncio.run(make(Path(folder, f"{make.__name__}.db")))
