"""Time how soon a session's owner reacts to a book, alone and with a recorder attached.

    python -m benchmarks.replay_recording [--runs 5]

The gateway and the strategy are those of `python -m benchmarks react`. The recorder takes all 50 of their books.
"""

import argparse
import asyncio
import json
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

from benchmarks import market, sdk
from member_sdk import CeesegTrader
from member_sdk.backtest import _recording
from member_sdk.backtest._every_book import EveryBook
from member_sdk.backtest._recorder import Recorder
from member_sdk.tables.growing import GrowingFile
from member_sdk.venues.ceeseg import Market


def record(config, folder, subscribing):
    """As `member-sdk record`, but for the reference data, which this gateway does not have."""

    async def main():
        async with CeesegTrader.attach(config) as trader:
            recorder = Recorder(trader, folder / "books.parquet", market.DEPTH)
            instruments = [SimpleNamespace(isin=isin, market=Market("XVIE")) for isin in market.ISINS]
            recorder._phases = dict.fromkeys(market.ISINS, "TRADE")
            recorder._every_book = EveryBook(trader, instruments, market.DEPTH, recorder._take)
            recorder._file = GrowingFile(recorder._path, _recording.columns(market.DEPTH), b"", lambda earlier: b"")
            subscribing.set()
            await recorder._every_book.start()
            while True:
                await recorder._write()
                await asyncio.sleep(1)

    asyncio.run(main())


async def own(port, folder, is_recorded):
    config, processes = sdk._ceeseg(port, folder, limits=sdk._LIMITS), multiprocessing.get_context("spawn")
    recorder = processes.Process(target=record, args=(config, folder, subscribing := processes.Event()), daemon=True)
    async with CeesegTrader(config) as trader:
        if is_recorded:
            recorder.start()
            assert await asyncio.to_thread(subscribing.wait, 30)
        await sdk._react(trader)
        if is_recorded:
            assert recorder.is_alive()
            recorder.kill()
            recorder.join()


def measure(is_recorded):
    command = [sys.executable, "-m", "benchmarks.market"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as gateway, tempfile.TemporaryDirectory() as folder:
        try:
            asyncio.run(own(int(gateway.stdout.readline()), Path(folder), is_recorded))
            return json.loads(gateway.stdout.readline())
        finally:
            gateway.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=5)
    runs = [(measure(False), measure(True)) for _ in range(parser.parse_args().runs)]
    for name, figures in zip(("alone", "recorded"), zip(*runs, strict=True), strict=True):
        print(f"{name:9}", *(f"{key} {statistics.median(run[key] for run in figures):,.0f}" for key in figures[0]))


if __name__ == "__main__":
    main()
