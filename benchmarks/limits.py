"""What the limits cost for each order, with one strategy and with a hundred.

    python -m benchmarks.limits [--orders 4000]

The firm and every strategy have the same limits, and each strategy holds a position. The strategies take turns to send
an order and await its answer, from a gateway in another process. The orders stay open, so the totals keep changing.
The cases take turns too, a hundred orders at a time, so that a busy machine slows them all alike. A last round
counts the bytecode instructions of each check, which no other work on the machine can change.
"""

import argparse
import asyncio
import statistics
import sys
import tempfile
import time
from contextlib import AsyncExitStack
from itertools import cycle, islice
from pathlib import Path
from types import FrameType
from typing import Any

from benchmarks.scale import LIMITS, Bench, TurnTimer, gateway, isins

ROUND = 100
CASES = {"1 strategy": isins(1), "100 in one ISIN": isins(1) * ROUND, "100 in 100 ISINs": isins(ROUND)}
"""Each strategy's instrument."""
EVERY_LIMIT = LIMITS | {
    "max_gross_value": 10**12, "max_loss": 10**6, "max_executions": {"count": 10**6, "seconds": 1},
    "price_collar": 0.1, "no_self_trade": True, "round_lots": 10,
}  # fmt: skip


class Case:
    def __init__(self, instruments: list[str]) -> None:
        self.instruments = {f"s{number}": instrument for number, instrument in enumerate(instruments)}
        self.times: list[float] = []
        self.instructions = 0

    async def open(self, stack: AsyncExitStack, limits: dict[str, Any]) -> None:
        port, folder = stack.enter_context(gateway("ceeseg")), stack.enter_context(tempfile.TemporaryDirectory())
        bench = Bench("ceeseg", 0, TurnTimer(), None)
        strategies = {name: {"limits": limits} for name in self.instruments}
        await bench.connect(port=port, journal=Path(folder) / "journal.db", limits=limits, strategies=strategies)
        self.trader = trader = bench.trader
        stack.push_async_callback(trader.close)
        self._admit, trader._trading.risk.admit = trader._trading.risk.admit, self._timed
        for name, instrument in self.instruments.items():
            trader.set_reference_price(instrument, 45)
            await trader.strategy(name).set_positions({instrument: (100, 44)})

    def _timed(self, *args: Any, **options: Any) -> None:
        start = time.perf_counter()
        self._admit(*args, **options)
        self.times.append(time.perf_counter() - start)

    def _counted(self, *args: Any, **options: Any) -> None:
        sys.settrace(self._trace)
        self._admit(*args, **options)
        sys.settrace(None)

    def _trace(self, frame: FrameType, event: str, argument: object) -> Any:
        frame.f_trace_opcodes = True
        self.instructions += event == "opcode"
        return self._trace

    async def count_a_round(self) -> None:
        self.trader._trading.risk.admit = self._counted
        await self.send_a_round()

    async def send_a_round(self) -> None:
        for name, instrument in islice(cycle(self.instruments.items()), ROUND):
            await self.trader.strategy(name).buy(instrument, 100, "45")


async def measure(limits: dict[str, Any], orders: int) -> list[str]:
    cases = [Case(instruments) for instruments in CASES.values()]
    async with AsyncExitStack() as stack:
        for case in cases:
            await case.open(stack, limits)
        for case in cases * max(orders // ROUND, 1):
            await case.send_a_round()
        for case in cases:
            await case.count_a_round()
    return [f"{statistics.median(case.times) * 1e6:.0f} / {case.instructions // ROUND:,}" for case in cases]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__.partition("\n")[0])
    parser.add_argument("--orders", type=int, default=4000, help="in each case")
    orders = parser.parse_args().orders
    print(f"{'us / instructions':24}" + "".join(f"{name:>18}" for name in CASES))
    for name, limits in (("size, position and rate", LIMITS), ("every limit", EVERY_LIMIT)):
        print(f"{name:24}" + "".join(f"{each:>18}" for each in asyncio.run(measure(limits, orders))), flush=True)


if __name__ == "__main__":
    main()
