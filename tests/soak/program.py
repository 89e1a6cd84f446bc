"""The process that gets killed: a user's program, written as the manual advises and using only the public API.

Its work is numbered jobs. A job's number shows in its quantity, so that the venue's books can be checked without
trusting any id of ours. After a restart it simply does its unfinished jobs again, with the same ids.
"""

import asyncio
from datetime import UTC, datetime
from itertools import chain, count

from member_sdk import CeesegTrader, NotSent, OboeReporter, OutcomeUnknown, PtgwSubscriber, XStreamRouter
from tests.soak.diary import writer

WORKERS = 8
BASE_QUANTITY = 1_000
GUARDED_IN_A_LIFE = 100
INSTRUMENTS = {"ceeseg": "AT0000652011", "xstream": "GP"}
OFFER, RESTING, LOWER = "50", "45", "44"
GUARDED = "43"
"""The price of the orders that `cancel_on_detach` is to pull."""
REPORTED, AMENDED = "5.25", "5.26"
TRADED_AT = datetime(2024, 5, 8, 9, tzinfo=UTC)

CLIENTS = {"ceeseg": CeesegTrader, "xstream": XStreamRouter, "oboe": OboeReporter, "ptgw": PtgwSubscriber}


async def trade(client, job):
    """In turn: take the offer; rest, move and cancel; rest, and move up to the offer."""
    instrument, price = INSTRUMENTS[client.config.venue], RESTING if job % 3 else OFFER
    order = await client.buy(instrument, BASE_QUANTITY + job, price=price, id=f"{job}")
    if job % 3:
        await order.replace(price=LOWER if job % 3 == 1 else OFFER, id=f"{job} replace")
    if job % 3 == 1:
        await order.cancel(id=f"{job} cancel")
    await order.done()


async def report(client, job):
    """In turn: report; report and amend; report and cancel."""
    trade = await client.report(
        isin="IE00TEST0018", market="XMSM", side="buy", quantity=BASE_QUANTITY + job, price=REPORTED,
        traded_at=TRADED_AT, counterparty="635400TESTCONTRA0185", capacity="DEAL", id=f"{job}",
    )  # fmt: skip
    if job % 3 == 1:
        await trade.amend(price=AMENDED, id=f"{job} amend")
    elif job % 3 == 2:
        await trade.cancel(id=f"{job} cancel")


async def work(client, jobs, note):
    for job in jobs:
        note("begun", job)
        while True:
            try:
                await (report if isinstance(client, OboeReporter) else trade)(client, job)
                break
            except (NotSent, OutcomeUnknown) as error:
                note("retried", job, type(error).__name__, str(error))
        note("done", job)


async def rest_orders(config, first, note):
    """A strategy that places orders without ids, and leaves their cancels to `cancel_on_detach`."""
    trader = CLIENTS[config.venue].attach(config, strategy="guarded")
    await trader.connect(wait=True)
    for quantity in range(first, first + GUARDED_IN_A_LIFE):
        try:
            await trader.buy(INSTRUMENTS[config.venue], quantity, price=GUARDED)
            note("rested", quantity)
        except NotSent:
            note("not rested", quantity)
        await asyncio.sleep(0.005)


async def consume(stream, kind, note, cursors):
    async for item in stream:
        cursors[kind] = item.cursor
        if hasattr(item, "report_id"):
            note(kind, item.cursor, item.report_id, item.quantity)
        else:
            note(kind, item.cursor, item.id, item.quantity)


async def watch(client, note):
    async for event in client.events():
        note("event", event.kind, event.text)


def note_books(client, note):
    for order in getattr(client, "orders", {}).values():
        if order.strategy is None:
            note("book", order.quantity, order.order_id, order.status, order.price.normalize(), order.filled)
    for trade in client.trades.values() if isinstance(client, OboeReporter) else ():
        note("book", trade.quantity, trade.trade_id, trade.status == "cancelled", trade.price.normalize())
    note("positions", dict(getattr(client, "positions", {})))
    note("unresolved", client.unresolved)


async def live(config, file, unfinished, next_job, cursors, attached_life=None):
    """With no `next_job`, finish what is unfinished and leave in good order. Otherwise work until killed."""
    kind, note = CLIENTS[config.venue], writer(file)
    client = kind(config) if attached_life is None else kind.attach(config)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(watch(client, note))
        if attached_life is not None:
            if config.venue in INSTRUMENTS and next_job is not None:
                tasks.create_task(rest_orders(config, 1 + attached_life * GUARDED_IN_A_LIFE, note))
            await client.connect(wait=True)
        async with client:
            if not isinstance(client, OboeReporter):
                stream = client.trades if isinstance(client, PtgwSubscriber) else client.fills
                tasks.create_task(consume(stream(consumer="soak"), "named", note, cursors))
                tasks.create_task(consume(stream(after=cursors["by cursor"]), "by cursor", note, cursors))
            if not isinstance(client, PtgwSubscriber):
                jobs = chain(unfinished, () if next_job is None else count(next_job))
                await asyncio.gather(*(work(client, jobs, note) for _ in range(WORKERS)))
            elif next_job is not None:
                await asyncio.Future()
            elif (
                attached_life is not None
            ):  # an owner looks for what the feed has left out when it logs on, or if asked
                await client.caught_up()
            await until_idle(file)
            while attached_life is not None and cursors["named"] < cursors["by cursor"]:  # it waits for the owner too
                await until_idle(file)
            note_books(client, note)


async def until_idle(file):
    """The consumers wait for nothing but the journal, so they have caught up once they stop writing."""
    size = None
    while size != (size := file.tell()):
        for _ in range(20):
            await asyncio.sleep(0.001)


def own(config, path):
    """The session's owner, which runs no strategy."""

    async def serve(note):
        async with CLIENTS[config.venue](config) as client:
            await watch(client, note)

    with open(path, "ab", buffering=0) as file:
        asyncio.run(serve(writer(file)))


def main(config, path, *resume):
    with open(path, "ab", buffering=0) as file:
        asyncio.run(live(config, file, *resume))
