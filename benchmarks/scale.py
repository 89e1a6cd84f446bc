"""Whether an operation costs the same under ten times the load, with limits on.

    python -m benchmarks.scale [--size 1000] [--orders 200000] [--only WORD] [--profile]

It measures the CPU time of the event loop's thread, so other work on the machine matters little. A stall is the CPU
time of the longest single turn of the event loop, garbage collection included. The gateway runs in another process and
holds back its answers until every call has been made, so all the calls are in flight together.
"""

import argparse
import asyncio
import cProfile
import gc
import pstats
import selectors
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import simplefix

from member_sdk import CeesegConfig, CeesegTrader, XStreamConfig, XStreamRouter
from member_sdk.trading.order import Order

CALLS_IN_ONE_TURN = 100
"""Calls that start in the same turn of the event loop are one stall, and that one is the caller's."""
ISIN = "AT0000652011"
LIMITS = {
    "max_quantity": 10**6, "max_value": 10**9, "max_position": 10**12, "max_open_orders": 10**6,
    "max_orders_per_second": 10**6,
}  # fmt: skip
SETTINGS: dict[str, dict[str, Any]] = {
    "ceeseg": {"market": "XVIE", "capacity": "principal", "currency": "EUR", "follow_trades": False},
    "xstream": {
        "username": "BRK01FIX", "trader": "TRADER1", "board": "PUBLIC", "account": "ACC001",
        "investor": "1201470000012345", "account_type": "investor",
    },
}  # fmt: skip


class TurnTimer(selectors.DefaultSelector):
    """The event loop selects once between any two of its turns."""

    longest = began = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self.longest = max(self.longest, time.thread_time() - self.began)
        ready = super().select(timeout)
        self.began = time.thread_time()
        return ready


class Bench:
    """One client, one gateway and one measurement."""

    def __init__(self, venue: str, size: int, timer: TurnTimer, profile: cProfile.Profile | None) -> None:
        self.venue, self.size, self._timer, self._profile = venue, size, timer, profile
        self.instrument = ISIN if venue == "ceeseg" else "GP"
        self.settings: dict[str, Any] = {"sender_comp_id": "FIRM", "target_comp_id": "VENUE", "password": "Secret12"}
        self.settings |= SETTINGS[venue] | {"host": "127.0.0.1", "timeout": 120, "limits": LIMITS}
        self.trader: Any = None
        self.result = ""

    async def connect(self, **overrides: Any) -> None:
        settings = self.settings | overrides
        is_ceeseg = self.venue == "ceeseg"
        self.trader = CeesegTrader(CeesegConfig(**settings)) if is_ceeseg else XStreamRouter(XStreamConfig(**settings))
        await self.trader.connect()

    @asynccontextmanager
    async def measuring(self) -> AsyncIterator[None]:
        await asyncio.sleep(0.3)  # for the checkpoint of what came before
        gc.collect()
        await asyncio.sleep(0)
        self._timer.longest, start = 0, time.thread_time()
        if self._profile:
            self._profile.enable()
        yield
        await asyncio.sleep(0.3)  # for its own
        if self._profile:
            self._profile.disable()
        self.result = f"{(time.thread_time() - start) / self.size * 1e6:8.0f} {self._timer.longest * 1e3:9.0f}"

    async def tell_gateway(self, word: str) -> None:
        message = simplefix.FixMessage()
        message.append_strings(["35=UB", f"58={word}"])
        await self.trader.send(message)

    async def start(self, calls: Iterable[Coroutine[Any, Any, Any]]) -> list[asyncio.Task[Any]]:
        await self.tell_gateway("hold")
        tasks = []
        for number, call in enumerate(calls, 1):
            tasks.append(asyncio.create_task(call))
            if not number % CALLS_IN_ONE_TURN:
                await asyncio.sleep(0)
        await asyncio.sleep(0)
        return tasks

    async def together(self, calls: Iterable[Coroutine[Any, Any, Any]]) -> list[Any]:
        tasks = await self.start(calls)
        await self.tell_gateway("release")
        return [await task for task in tasks]

    def buys(self, number: int | None = None) -> Iterator[Coroutine[Any, Any, Order]]:
        return (self.trader.buy(self.instrument, 100, "45") for _ in range(number or self.size))

    def quotes(self, isins: Iterable[str]) -> Iterator[Coroutine[Any, Any, object]]:
        return (self.trader.quotes.send(isin, bid=45, bid_size=100, offer=46, offer_size=100) for isin in isins)

    async def stop(self, call: Awaitable[Any]) -> None:
        result = await call
        assert (len(result.cancelled), result.failed) == (self.size, {})


def isins(number: int) -> list[str]:
    """Made-up Austrian ones, with their check digits."""

    def check(digits: str) -> int:
        return -sum(sum(divmod(int(digit) * (2 - place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10

    return [f"AT{serial:09}{check(f'1029{serial:09}')}" for serial in range(number)]


async def orders(bench: Bench) -> None:
    async with bench.measuring():
        await bench.together(bench.buys())


async def replaces_of_one_order(bench: Bench) -> None:
    (order,) = await bench.together(bench.buys(1))
    async with bench.measuring():
        await bench.together(order.replace(quantity=101 + number) for number in range(bench.size))
    assert order.quantity == 100 + bench.size


async def replaces_two_an_order(bench: Bench) -> None:
    placed = await bench.together(bench.buys(bench.size // 2))
    async with bench.measuring():
        await bench.together(order.replace(quantity=size) for order in placed for size in (200, 300))
    assert {order.quantity for order in placed} == {300}


async def cancels(bench: Bench) -> None:
    placed = await bench.together(bench.buys())
    async with bench.measuring():
        await bench.together(order.cancel() for order in placed)


async def cancel_all(bench: Bench) -> None:
    await bench.together(bench.buys())
    async with bench.measuring():
        await bench.stop(bench.trader.cancel_all())


async def halt_with_orders_open(bench: Bench) -> None:
    await bench.together(bench.buys())
    async with bench.measuring():
        await bench.stop(bench.trader.halt())


async def halt_with_orders_in_flight(bench: Bench) -> None:
    tasks = await bench.start(bench.buys())
    async with bench.measuring():
        halting = asyncio.create_task(bench.stop(bench.trader.halt()))
        await bench.tell_gateway("release")
        await halting
    await asyncio.gather(*tasks, return_exceptions=True)


async def halt_with_orders_waiting(bench: Bench) -> None:
    await bench.trader.close()
    await bench.connect(max_rate=10)
    tasks = await bench.start(bench.buys())
    async with bench.measuring():
        await asyncio.gather(bench.stop(bench.trader.halt()), bench.tell_gateway("release"))
    await asyncio.gather(*tasks, return_exceptions=True)


async def reconnect(bench: Bench) -> None:
    placed = await bench.together(bench.buys())
    async with bench.measuring():
        await bench.tell_gateway("drop")
        await anext(event async for event in bench.trader.events() if event.kind == "disconnected")
        await bench.tell_gateway("release")  # it waits for the new connection
        await placed[-1].refresh()  # it is answered after the client's own questions


async def restart(bench: Bench) -> None:
    await bench.together(bench.buys())
    await bench.trader.close()
    async with bench.measuring():
        await bench.connect()
        await bench.together(bench.buys(1))  # the first check of the limits counts the open orders


async def quotes_in_one_instrument(bench: Bench) -> None:
    async with bench.measuring():
        await bench.together(bench.quotes([ISIN] * bench.size))


async def quotes_in_many_instruments(bench: Bench) -> None:
    names = isins(bench.size)
    async with bench.measuring():
        await bench.together(bench.quotes(names))


async def halt_with_quotes(bench: Bench) -> None:
    await bench.together(bench.quotes(isins(bench.size)))
    async with bench.measuring():
        await bench.stop(bench.trader.halt())


async def memory(bench: Bench) -> None:
    """Every order is filled at once. It counts Python's memory blocks after each quarter of them."""
    await bench.trader.close()
    await bench.connect(limits={"max_quantity": 1000})
    numbers, blocks = count(), []

    async def work(last: int) -> None:
        while next(numbers) < last:
            await bench.trader.buy(bench.instrument, 1, "45")

    for quarter in range(1, 5):
        await asyncio.gather(*(work(bench.size * quarter // 4) for _ in range(CALLS_IN_ONE_TURN)))
        await asyncio.sleep(0.3)
        gc.collect()
        blocks.append(f"{sys.getallocatedblocks():,}")
    bench.result = ", ".join(blocks)


Workload = Callable[[Bench], Awaitable[None]]
ON_BOTH: list[Workload] = [
    orders, replaces_of_one_order, replaces_two_an_order, cancels, cancel_all, halt_with_orders_open,
    halt_with_orders_in_flight, halt_with_orders_waiting, reconnect, restart,
]  # fmt: skip
WORKLOADS: dict[str, list[Workload]] = {
    "ceeseg": [*ON_BOTH, quotes_in_one_instrument, quotes_in_many_instruments, halt_with_quotes],
    "xstream": ON_BOTH,
}


@contextmanager
def gateway(venue: str) -> Iterator[int]:
    command = [sys.executable, "-m", "benchmarks.order_gateway", venue]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[1]) as process:
        try:
            assert process.stdout is not None
            yield int(process.stdout.readline())
        finally:
            process.kill()


def run(workload: Workload, venue: str, size: int, profile: cProfile.Profile | None = None) -> str:
    async def play() -> None:
        await bench.connect()
        try:
            await workload(bench)
        finally:
            await bench.trader.close()

    bench = Bench(venue, size, timer := TurnTimer(), profile)
    with gateway(venue) as port, tempfile.TemporaryDirectory() as folder:
        bench.settings |= {"port": port, "journal": Path(folder) / "journal.db"}
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(timer)) as runner:
            runner.run(play())
    return bench.result


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__.partition("\n")[0])
    parser.add_argument("--size", type=int, default=1000, help="the usual load; it also runs ten times that")
    parser.add_argument("--orders", type=int, default=200_000, help="how many orders the test of memory sends")
    parser.add_argument("--only", default="", metavar="WORD", help="run only the rows whose names hold this")
    parser.add_argument("--profile", action="store_true", help="print where the time goes at the larger size")
    options = parser.parse_args()
    print(f"{'':36}{options.size:>18,}{options.size * 10:>18,}\n{'':36}{'   us/op  stall ms' * 2}")
    for venue, workloads in WORKLOADS.items():
        for workload in workloads:
            if options.only in (name := f"{venue} {workload.__name__.replace('_', ' ')}"):
                profile = cProfile.Profile() if options.profile else None
                usual, large = run(workload, venue, options.size), run(workload, venue, options.size * 10, profile)
                print(f"{name:36}{usual}{large}", flush=True)
                if profile:
                    pstats.Stats(profile).sort_stats("cumulative").print_stats(40)
    if options.only in "ceeseg memory":
        print(f"memory blocks after each quarter of {options.orders:,} orders: {run(memory, 'ceeseg', options.orders)}")


if __name__ == "__main__":
    main()
