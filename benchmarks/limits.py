"""What the limits cost for each order, with one strategy and with a hundred.

    python -m benchmarks.limits [--orders 2000] [--runs 5]

The firm and every strategy have the same limits, and each strategy holds a position. The strategies take turns to send
an order and await its answer, from a gateway in another process. The orders stay open, so the totals keep changing.
It prints the median time of the check, from the best of the runs.
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.scale import LIMITS, Bench, TurnTimer, gateway, isins

EVERY_LIMIT = LIMITS | {
    "max_gross_value": 10**12, "max_loss": 10**6, "max_executions": {"count": 10**6, "seconds": 1},
    "price_collar": 0.1, "no_self_trade": True, "round_lots": 10,
}  # fmt: skip


async def check_time(port: int, journal: Path, limits: dict[str, Any], instruments: list[str], orders: int) -> float:
    """There is one strategy for each of `instruments`."""
    bench, times = Bench("ceeseg", orders, TurnTimer(), None), []
    strategies = {f"s{number}": {"limits": limits} for number in range(len(instruments))}
    await bench.connect(port=port, journal=journal, limits=limits, strategies=strategies)
    trader, admit = bench.trader, bench.trader._trading.risk.admit

    def timed(*args: Any, **options: Any) -> None:
        start = time.perf_counter()
        admit(*args, **options)
        times.append(time.perf_counter() - start)

    trader._trading.risk.admit = timed
    try:
        views = [trader.strategy(name) for name in strategies]
        for view, instrument in zip(views, instruments, strict=True):
            trader.set_reference_price(instrument, 45)
            await view.set_positions({instrument: (100, 44)})
        for number in range(orders):
            await views[number % len(views)].buy(instruments[number % len(views)], 100, "45")
    finally:
        await trader.close()
    return statistics.median(times) * 1e6


def run(limits: dict[str, Any], instruments: list[str], orders: int) -> float:
    with gateway("ceeseg") as port, tempfile.TemporaryDirectory() as folder:
        return asyncio.run(check_time(port, Path(folder) / "journal.db", limits, instruments, orders))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.limits", description=__doc__.partition("\n")[0])
    parser.add_argument("--orders", type=int, default=2000)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    cases = {"1 strategy": isins(1), "100 in one ISIN": isins(1) * 100, "100 in 100 ISINs": isins(100)}
    print(f"{'us a check':24}" + "".join(f"{name:>18}" for name in cases))
    for name, limits in (("size, position and rate", LIMITS), ("every limit", EVERY_LIMIT)):
        runs = [[run(limits, case, options.orders) for case in cases.values()] for _ in range(options.runs)]
        print(f"{name:24}" + "".join(f"{min(times):18.1f}" for times in zip(*runs, strict=True)), flush=True)


if __name__ == "__main__":
    main()
