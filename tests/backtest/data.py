"""Books as a test writes them."""

import asyncio
from datetime import UTC, datetime, timedelta
from decimal import Decimal

EBS, OMV = "AT0000652011", "AT0000743059"
START = datetime(2026, 3, 10, 9, tzinfo=UTC)


def row(seconds, bids="500@45.00", offers="500@45.20", isin=EBS, trade=None, **more):
    """A side is its levels, as in "500@45.00 700@44.90". `trade` is the last one and the day's volume."""
    cells = {"time": START + timedelta(seconds=seconds), "isin": isin}
    for side, levels in (("bid", bids), ("offer", offers)):
        for number, level in enumerate(levels.split() or ["@"], 1):
            cells[f"{side}_size_{number}"], cells[f"{side}_price_{number}"] = level.split("@")
    if trade is not None:
        (cells["last_size"], cells["last_price"]), cells["volume"] = trade[0].split("@"), trade[1]
    return cells | more


def at(seconds):
    return START + timedelta(seconds=seconds)


def traded(result):
    """Each fill as (second of the data, quantity, price)."""
    return [(int((fill.time - START).total_seconds()), fill.quantity, f"{fill.price:.2f}") for fill in result.fills]


def placing(side, quantity, price=None, **options):
    """A strategy that places one order and waits."""

    async def strategy(trader):
        await getattr(trader, side)(EBS, quantity, price and Decimal(price), **options)
        await asyncio.Event().wait()

    return strategy
