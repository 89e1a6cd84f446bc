"""An order slicer that runs on either trading venue, and that can be killed at any moment.

    python examples/slicer.py                                    # on both sandboxes
    python examples/slicer.py desk.toml vienna AT0000652011 1000 45.20 --job rebalance-7

It keeps no state of its own. Each slice has an id made from the job's name, so after a crash the same command finds the
slices that it has already sent in the journal, and goes on from there.
"""

import argparse
import asyncio
import itertools
import tomllib
from decimal import Decimal
from pathlib import Path

from member_sdk import CeesegConfig, CeesegTrader, NotSent, Order, OutcomeUnknown, Trader, XStreamConfig, XStreamRouter
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox

VENUES = {"ceeseg": (CeesegTrader, CeesegConfig), "xstream": (XStreamRouter, XStreamConfig)}


async def buy_in_slices(
    trader: Trader, instrument: str, target: Decimal, price: Decimal, size: Decimal, job: str
) -> None:
    bought = Decimal(0)
    for number in itertools.count(1):
        if bought >= target:
            return
        order = await place(trader, instrument, min(size, target - bought), price, f"{job}/{number}")
        await order.done()
        if not order.filled:
            raise SystemExit(f"{order.id} was {order.status} without a fill; stopping at {bought}")
        bought += order.filled
        print(f"{order.id}: {order.filled} at {order.average_price}, {bought} of {target}", flush=True)


async def place(trader: Trader, instrument: str, quantity: Decimal, price: Decimal, id: str) -> Order:
    """Repeating a call with its id is always safe: it joins the first one, or sends if that is known to be lost."""
    while True:
        if id in trader.orders:  # even one of an earlier day, whose id a new call may not repeat
            return trader.orders[id]
        try:
            return await trader.buy(instrument, quantity, price=price, id=id)
        except (NotSent, OutcomeUnknown) as error:
            print(f"{error}; trying again", flush=True)
            await asyncio.sleep(0.1)


async def on_the_sandboxes() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await buy_in_slices(trader, "AT0000652011", Decimal(250), Decimal("45.20"), Decimal(100), "vienna")
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        await buy_in_slices(router, "GP", Decimal(250), Decimal("296.0"), Decimal(100), "dhaka")


async def on_a_venue(options: argparse.Namespace, venue: str) -> None:
    client, config = VENUES[venue]
    async with client(config.load(options.config, options.session)) as trader:
        await buy_in_slices(trader, options.instrument, options.target, options.price, options.size, options.job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, kind in (
        ("config", Path),
        ("session", str),
        ("instrument", str),
        ("target", Decimal),
        ("price", Decimal),
    ):
        parser.add_argument(name, type=kind, nargs="?")
    parser.add_argument("--size", type=Decimal, default=Decimal(100), help="of one slice")
    parser.add_argument("--job", help="a name for this purchase; the same name resumes it")
    options = parser.parse_args()
    if options.config is None:
        asyncio.run(on_the_sandboxes())
    elif options.price is None or options.job is None:
        parser.error("give all five arguments and --job, or none")
    else:
        asyncio.run(on_a_venue(options, tomllib.loads(options.config.read_text())[options.session]["venue"]))


if __name__ == "__main__":
    main()
