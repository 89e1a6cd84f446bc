"""Time a backtest beside NautilusTrader's, on one file of ten-level books and with one strategy.

    python -m benchmarks.replay [--books 200000] [--runs 3] [--nautilus-python PYTHON]

At every hundredth book the strategy cancels its last order and joins the best bid. Each run is a process of its own,
and the times are CPU time. NautilusTrader is no dependency: name a Python that has it, or it is left out. Interpreters
differ much in speed, so for a fair comparison run this with that same Python.
"""

import argparse
import csv
import json
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

ISINS = ["AT0000652011", "AT0000743059", "AT0000937503", "AT0000746409", "AT0000730007"]
LEVELS = range(1, 11)


def write_books(count, path):
    dice, start, cents = random.Random(1), datetime(2026, 3, 10, 9, tzinfo=UTC), dict.fromkeys(ISINS, 4500)
    with open(path, "w", newline="") as file:
        out = csv.writer(file)
        fields = ("bid_price", "bid_size", "offer_price", "offer_size")
        out.writerow(["time", "isin", *(f"{field}_{level}" for field in fields for level in LEVELS)])
        for number in range(count):
            isin = dice.choice(ISINS)
            cents[isin] = max(100, cents[isin] + dice.choice((-2, 0, 2)))
            row = [f"{start + timedelta(milliseconds=20 * number):%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z", isin]
            for step in (-2, 2):
                row += [f"{(cents[isin] + step * level) / 100:.2f}" for level in LEVELS]
                row += [dice.randint(100, 9000) for _ in LEVELS]
            out.writerow(row)


def ours(path, every, **config):
    """Returns the time to load, the time to run, and the numbers of orders and fills."""
    from member_sdk.backtest import backtest

    async def join_bid(trader):
        times.append(time.process_time())
        seen, order = 0, None
        async for book in trader.market_data.books(*ISINS):
            bid, seen = book.bid, seen + 1
            if every and seen % every == 0:
                if order is not None and not order.is_done:
                    await order.cancel()
                order = await trader.buy(book.isin, 100, bid.price)

    times = [time.process_time()]
    result = backtest(join_bid, path, latency=0.001, progress=False, **config)
    return times[1] - times[0], time.process_time() - times[1], len(result.orders), len(result.fills)


def nautilus(path, every):
    from nautilus_trader import config, model
    from nautilus_trader.backtest.engine import BacktestEngine
    from nautilus_trader.backtest.models import LatencyModel
    from nautilus_trader.model.currencies import EUR
    from nautilus_trader.model.enums import AccountType, BookType, OmsType, OrderSide
    from nautilus_trader.model.instruments import Equity
    from nautilus_trader.trading.strategy import Strategy

    venue = model.Venue("XWBO")
    ids = {isin: model.InstrumentId(model.Symbol(isin), venue) for isin in ISINS}

    class JoinBid(Strategy):
        seen = orders = fills = 0
        order = None

        def on_start(self):
            for instrument in ids.values():  # unmanaged, so that only the venue keeps a book
                self.subscribe_order_book_depth(instrument, BookType.L2_MBP, 10, managed=False)

        def on_order_book_depth(self, book):
            bid, self.seen = book.bids[0].price, self.seen + 1
            if every and self.seen % every == 0:
                if self.order is not None and self.order.is_open:
                    self.cancel_order(self.order)
                self.order = self.order_factory.limit(book.instrument_id, OrderSide.BUY, model.Quantity(100, 0), bid)
                self.submit_order(self.order)
                self.orders += 1

        def on_order_filled(self, event):
            self.fills += 1

    def ladder(row, name, side):
        cells = [(row[f"{name}_price_{level}"], row[f"{name}_size_{level}"]) for level in LEVELS]
        return [model.BookOrder(side, model.Price(float(px), 2), model.Quantity(int(n), 0), 0) for px, n in cells]

    quiet = config.LoggingConfig(bypass_logging=True)
    engine = BacktestEngine(config.BacktestEngineConfig(logging=quiet, run_analysis=False))
    account = OmsType.NETTING, AccountType.CASH, [model.Money(1e9, EUR)], EUR
    engine.add_venue(venue, *account, book_type=BookType.L2_MBP, latency_model=LatencyModel(1_000_000))
    for isin, id in ids.items():
        engine.add_instrument(Equity(id, model.Symbol(isin), EUR, 2, model.Price(0.02, 2), model.Quantity(1, 0), 0, 0))
    started, books = time.process_time(), []
    with open(path, newline="") as file:
        for row in csv.DictReader(file):
            nanos = round(datetime.fromisoformat(row["time"]).timestamp() * 1000) * 10**6
            sides = ladder(row, "bid", OrderSide.BUY), ladder(row, "offer", OrderSide.SELL)
            books.append(model.OrderBookDepth10(ids[row["isin"]], *sides, [1] * 10, [1] * 10, 0, 0, nanos, nanos))
    engine.add_data(books)
    engine.add_strategy(strategy := JoinBid())
    loaded = time.process_time()
    engine.run()
    return loaded - started, time.process_time() - loaded, strategy.orders, strategy.fills


RUNNERS = {"ours": ours, "ours, follow_trades=True": partial(ours, follow_trades=True), "nautilus": nautilus}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--books", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--every", type=int, default=100, help="books to an order, or 0 for no orders")
    parser.add_argument("--nautilus-python", metavar="PYTHON")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        figures = RUNNERS[options.one[0]](options.one[1], options.every)
        print(json.dumps([*figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
        return
    pythons = {name: options.nautilus_python if name == "nautilus" else sys.executable for name in RUNNERS}
    pythons = {name: python for name, python in pythons.items() if python}
    runs = {name: [] for name in pythons}
    with tempfile.TemporaryDirectory() as folder:
        write_books(options.books, path := Path(folder, "books.csv"))
        for name in [*pythons] * options.runs:
            command = ["-W", "ignore", "-m", "benchmarks.replay", "--every", str(options.every), "--one", name, path]
            output = subprocess.check_output([pythons[name], *command], cwd=Path(__file__).parents[1])
            runs[name].append(json.loads(output))
    for name, figures in runs.items():
        load, run, orders, fills, memory = map(statistics.median, zip(*figures, strict=True))
        speed = f"load {load:.1f} s, run {run:.2f} s, {options.books / run:,.0f} books/s"
        print(f"{name:26} {speed}, {memory:.0f} MB, {orders:,.0f} orders, {fills:,.0f} fills")


if __name__ == "__main__":
    main()
