"""What the commands that run until they are stopped have in common."""

from __future__ import annotations

import asyncio
import random
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from member_sdk.sandbox import PtgwSandbox

_LARGEST_BURST = 100


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    """The event loop's own signal handlers do not exist on Windows."""
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    before = {
        number: signal.signal(number, lambda *_: loop.call_soon_threadsafe(stopped.set))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stopped
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


async def make_trades(sandbox: PtgwSandbox, rate: float) -> None:
    """Trade around the reference prices. Time lost to a stall is not made up in one flood."""
    if not rate:
        return
    clock, dice, instruments = asyncio.get_running_loop().time, random.Random(0), list(sandbox.instruments.values())
    due = clock()
    while True:
        for _ in range(_LARGEST_BURST):
            if due > clock():
                break
            instrument = dice.choice(instruments)
            price = instrument.reference_price * (1 + Decimal(dice.randint(-50, 50)) / 10_000)
            sandbox.trade(
                isin=instrument.isin,
                side="buy" if dice.random() < 0.5 else "sell",
                quantity=100 * dice.randint(1, 20),
                price=price.quantize(instrument.reference_price),
            )
            due = max(due + 1 / rate, clock() - 1)
        await asyncio.sleep(due - clock())
