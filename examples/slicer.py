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
TRIES = 10


async def buy_in_slices(
    trader: Trader, instrument: str, target: Decimal, price: Decimal, size: Decimal, job: str
) -> None:
    bought = Decimal(0)
    for count in itertools.count(1):
        if bought >= target:
            return
        order = await place(trader, instrument, min(size, target - bought), price, f"{job}/{count}")
        await order.done()
        if not order.filled:
            raise SystemExit(f"{order.id} was {order.status} without a fill; stopping at {bought}")
        bought += order.filled
        print(f"{order.id}: {order.filled} at {order.average_price}, {bought} of {target}", flush=True)


async def place(trader: Trader, instrument: str, quantity: Decimal, price: Decimal, id: str) -> Order:
    """Repeating a call with its id is always safe: it joins the first one, or sends if that is known to be lost."""
    for _ in range(TRIES):
        if order := trader.orders.get(id):  # even one of an earlier day, whose id a new call may not repeat
            if (order.instrument, order.side) != (instrument, "buy"):
                raise SystemExit(f"{id} is an order to {order.side} {order.instrument}; give this job another name")
            return order
        try:
            return await trader.buy(instrument, quantity, price=price, id=id)
        except (NotSent, OutcomeUnknown) as error:
            print(f"{error}; trying again", flush=True)
            await asyncio.sleep(0.1)
    raise SystemExit(f"{id} has had no answer in {TRIES} tries; run the same command again to go on")


async def on_the_sandboxes() -> None:
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await buy_in_slices(trader, "AT0000652011", Decimal(250), Decimal("45.20"), Decimal(100), "vienna")
    async with XStreamSandbox() as venue, XStreamRouter(venue.config()) as router:
        await buy_in_slices(router, "GP", Decimal(250), Decimal("296.0"), Decimal(100), "dhaka")


async def on_a_venue(options: argparse.Namespace, venue: str) -> None:
    client, config = VENUES[venue]
    async with client(config.load(options.config, options.session)) as trader:
        await buy_in_slices(trader, options.instrument, options.target, options.price, options.size, options.job)


def number(text: str) -> Decimal:
    try:
        return Decimal(text)
    except ArithmeticError:
        raise ValueError(text) from None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, kind in (
        ("config", Path),
        ("session", str),
        ("instrument", str),
        ("target", number),
        ("price", number),
    ):
        parser.add_argument(name, type=kind, nargs="?")
    parser.add_argument("--size", type=number, default=Decimal(100), help="of one slice")
    parser.add_argument("--job", help="a name for this purchase; the same name resumes it")
    options = parser.parse_args()
    if options.config is None:
        asyncio.run(on_the_sandboxes())
    elif options.price is None or options.job is None:
        parser.error("give all five arguments and --job, or none")
    else:
        table = tomllib.loads(options.config.read_text("utf-8-sig")).get(options.session, {})
        if table.get("venue") not in VENUES:
            parser.error(f'{options.config} needs a table [{options.session}] with venue = "ceeseg" or "xstream"')
        asyncio.run(on_a_venue(options, table["venue"]))


if __name__ == "__main__":
    main()
