"""A TWAP that can be killed at any moment: run again, it finds its slices in the journal and goes on.

python examples/slicer.py                                                                # on the sandbox
python examples/slicer.py ceeseg desk.toml vienna rebalance-7 AT0000652011 1000 45.20 600    # 1,000 over 600 s
"""

import asyncio
import math
import sys

from member_sdk import CeesegConfig, CeesegTrader, Order, Trader, XStreamConfig, XStreamRouter
from member_sdk.sandbox import CeesegSandbox

VENUES = {"ceeseg": (CeesegTrader, CeesegConfig), "xstream": (XStreamRouter, XStreamConfig)}


async def twap(trader: Trader, job: str, instrument: str, quantity: int, limit: str, seconds: float) -> None:
    """Buy in ten even steps. Each takes what is offered within the limit, and the next makes up any shortfall."""
    orders: list[Order] = []
    for step in range(steps := min(10, quantity)):
        if orders:  # the first slice's time is in the journal, so a restart keeps to the schedule
            await asyncio.sleep(step * seconds / steps - (trader.now() - orders[0].placed_at).total_seconds())
        id = f"{job}/{instrument}/{step + 1}"
        due = math.ceil(quantity * (step + 1) / steps) - sum(order.filled for order in orders)
        order = trader.orders.get(id) or await trader.buy(instrument, due, limit, time_in_force="ioc", id=id)
        orders.append(await order.done())
        print(f"{id}: bought {order.filled}, {sum(order.filled for order in orders)} of {quantity}", flush=True)


async def on_a_venue(venue, file, table, job, instrument, quantity, limit, seconds) -> None:
    client, config = VENUES[venue]
    async with client(config.load(file, table)) as trader:
        await twap(trader, job, instrument, int(quantity), limit, float(seconds))


async def on_the_sandbox() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await twap(trader, "demo", "AT0000652011", 250, "45.20", seconds=2)


if __name__ == "__main__":
    asyncio.run(on_a_venue(*sys.argv[1:]) if sys.argv[1:] else on_the_sandbox())
