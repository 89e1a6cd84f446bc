"""A client that is closed or cancelled at any turn of the event loop, with commits under way, and connected again."""

import asyncio

from member_sdk import CeesegTrader, NotSent, OutcomeUnknown
from member_sdk.sandbox import CeesegSandbox
from tests.faults.stage import turns
from tests.journal.support import ERSTE, until

MOMENTS = range(0, 36, 3)


async def test_a_connect_cancelled_at_any_moment_frees_the_journal_and_leaves_no_task(journal_location):
    async with CeesegSandbox() as venue:
        trader = CeesegTrader(venue.config(journal=journal_location, timeout=50))
        for moment in MOMENTS:
            connecting = asyncio.create_task(trader.connect())
            for _ in range(moment):
                await asyncio.wait([connecting], timeout=0.001)
            connecting.cancel()
            await asyncio.wait([connecting])
            await trader.close()
            assert connecting.cancelled() or connecting.result() is None
            assert not [task for task in asyncio.all_tasks() if task.get_name().startswith("member-sdk")]
        async with trader:
            await trader.buy(ERSTE, 1, price="44.00")


async def test_closing_in_mid_commit_misleads_no_caller_consumer_or_reader(journal_location):
    async def collect(fills, into):
        async for fill in fills:
            into.append(fill.cursor)

    async with CeesegSandbox() as venue:
        trader = CeesegTrader(venue.config(journal=journal_location, timeout=50))
        reader = CeesegTrader(venue.config(journal=journal_location, read_only=True))
        consumed, read, endings = [], [], {}
        async with trader, reader:
            reading = asyncio.create_task(collect(reader.fills(), read))
            for moment in MOMENTS:
                consuming = asyncio.create_task(collect(trader.fills(consumer="risk"), consumed))
                ids = [f"{moment}-{n}" for n in range(3)]
                calls = asyncio.gather(
                    *(trader.buy(ERSTE, 1, price="45.20", id=id) for id in ids), return_exceptions=True
                )
                await turns(moment)
                if moment % 2:
                    venue.drop_line()
                await trader.close()
                endings.update(zip(ids, await calls, strict=True))
                await consuming
                await trader.connect()
            for id, ending in endings.items():
                assert not isinstance(ending, Exception) or isinstance(ending, NotSent | OutcomeUnknown)
                assert not (isinstance(ending, NotSent) and id in trader.orders)
                await trader.buy(ERSTE, 1, price="45.20", id=id)
            consuming = asyncio.create_task(collect(trader.fills(consumer="risk"), consumed))
            await until(lambda: len(read) == len(set(consumed)) == len(endings))
            assert len(venue.orders) == len(endings) == reader.positions[ERSTE]
        await asyncio.gather(reading, consuming)
    assert read == sorted(set(consumed))
    assert consumed == sorted(consumed)
