"""Twenty attached strategies on fifty books: whether memory stays flat, and what a late client pays to attach.

    python -m benchmarks.crowd [--seconds 120] [--books-per-second 500]

Each strategy is a process that reads every book, and trades on one in a hundred. Needs Linux or macOS.
"""

import argparse
import asyncio
import multiprocessing
import select
import socket
import tempfile
import time
from collections.abc import MutableSequence
from contextlib import suppress
from pathlib import Path

from benchmarks.feed_memory import peak_mb
from benchmarks.gateway import FRAME, field, wire
from benchmarks.market import ISINS, Market
from benchmarks.workloads import ISIN
from member_sdk import CeesegConfig, CeesegTrader

STRATEGIES, BOOKS_AN_ORDER, STAGES = 20, 100, 6


class SteadyMarket(Market):
    """Publishes books at a steady rate, and fills each order at once."""

    def publish(self, per_second: int) -> None:
        pending, due = b"", time.monotonic()
        while True:
            if select.select([self._link], [], [], max(due - time.monotonic(), 0))[0]:
                if not (data := self._link.recv(1 << 16)):
                    return
                pending += data
            self.now = time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime()).encode()
            while match := FRAME.match(pending):
                pending = pending[match.end() :]
                self._link.sendall(self._subscribe(match[3]) if match[2] == b"V" else self.answer(*match.groups()))
            while due <= time.monotonic():
                due += 1 / per_second
                self._link.sendall(self._book() if self._subscribed else b"")

    def _subscribe(self, request: bytes) -> bytes:
        if field(request, b"263") != b"1":
            return b""
        self._subscribed.append(wire("262=%s|48=%s|22=4|30=XVIE|") % (field(request, b"262"), field(request, b"48")))
        assert len(self._subscribed) <= len(ISINS), "a book was subscribed twice"
        return self._book(names=self._subscribed[-1])


def venue(server: socket.socket, per_second: int) -> None:
    with server.accept()[0] as link, suppress(ConnectionError):
        SteadyMarket(link).publish(per_second)


def strategy(config: CeesegConfig, number: int, books: MutableSequence[int], peaks: MutableSequence[float]) -> None:
    async def main() -> None:
        async with CeesegTrader.attach(config, strategy=f"s{number}") as trader:
            async for book in trader.market_data.books(*ISINS):
                books[number] += 1
                if books[number] % BOOKS_AN_ORDER == 1:
                    await trader.buy(ISIN, 100, book.bid.price, id=str(books[number]), text="F")
                    peaks[number] = peak_mb()

    asyncio.run(main())


async def own(config: CeesegConfig, seconds: float) -> None:
    context = multiprocessing.get_context("spawn")
    books, peaks = context.RawArray("q", STRATEGIES), context.RawArray("d", STRATEGIES)
    crowd = [context.Process(target=strategy, args=(config, n, books, peaks), daemon=True) for n in range(STRATEGIES)]
    async with CeesegTrader(config) as owner:
        try:
            for process in crowd:
                process.start()
            while not all(peaks):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            print("seconds  books read  orders  owner's peak MB  largest strategy's  owner's share of a core")
            for stage in range(1, STAGES + 1):
                cpu = time.process_time()
                await asyncio.sleep(seconds / STAGES)
                assert all(process.is_alive() for process in crowd)
                share = (time.process_time() - cpu) * STAGES / seconds
                counts = f"{stage * seconds / STAGES:7.0f} {sum(books):11,} {owner.positions[ISIN] // 100:7,}"
                print(f"{counts} {peak_mb():16.1f} {max(peaks):19.1f} {share:24.0%}", flush=True)
        finally:
            for process in crowd:
                process.kill()
        started = time.perf_counter()
        async with CeesegTrader.attach(config):
            took, size = time.perf_counter() - started, _megabytes(config)
        print(f"attaching to the journal of {size:.0f} MB took {took:.2f} s; {owner.stats.reconnects} reconnects")


def _megabytes(config: CeesegConfig) -> float:
    return Path(str(config.journal)).stat().st_size / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--books-per-second", type=int, default=500)
    options = parser.parse_args()
    with socket.create_server(("127.0.0.1", 0)) as server, tempfile.TemporaryDirectory() as folder:
        arguments = server, options.books_per_second
        multiprocessing.get_context("spawn").Process(target=venue, args=arguments, daemon=True).start()
        config = CeesegConfig(
            host="127.0.0.1", port=server.getsockname()[1], sender_comp_id="FIRM", target_comp_id="CEESEG",
            journal=Path(folder, "journal.db"), market="XVIE", capacity="principal", currency="EUR", timeout=60,
        )  # fmt: skip
        asyncio.run(own(config, options.seconds))


if __name__ == "__main__":
    main()
