"""Stopping a command by a signal, and what else the commands that run until then have in common."""

from __future__ import annotations

import asyncio
import random
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from member_sdk.sandbox import PtgwSandbox

_LARGEST_BURST = 100


def ending_signals() -> list[int]:
    """The requests to stop other than Ctrl-C: SIGTERM, and on Windows Ctrl-Break, which service managers send."""
    return [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def on_signals(numbers: Iterable[int], callback: Callable[[int], object]) -> Iterator[None]:
    """Call back on the event loop. The loop's own signal handlers do not exist on Windows."""
    loop = asyncio.get_running_loop()
    before = {
        number: signal.signal(number, lambda got, _: loop.call_soon_threadsafe(callback, got))
        for number in numbers
        if threading.current_thread() is threading.main_thread()  # no other thread may handle signals
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def stop_signal() -> Iterator[asyncio.Event]:
    stopped = asyncio.Event()
    with on_signals([signal.SIGINT, *ending_signals()], lambda _: stopped.set()):
        yield stopped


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
