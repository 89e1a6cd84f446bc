"""Record CEESEG's order books for a backtest, until Ctrl-C or SIGTERM.

It attaches to the session, or owns it if nobody does. Every book is written, with its last trade, volume and trading
phase. While it runs, PATH is a folder of Parquet files; when it ends, PATH is one file. pandas, Polars and `backtest`
read either. If PATH is a recording already, it is added to.

example: member-sdk record desk.toml vienna EBS OMV --out 2026-03-10.parquet
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from member_sdk import CeesegTrader
from member_sdk.cli._output import add_json_option, print_json
from member_sdk.cli._service import stop_signal
from member_sdk.cli._venues import add_config_arguments, connected
from member_sdk.errors import InvalidRequest
from member_sdk.tables.parquet import require_pyarrow


def arguments(parser: argparse.ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("instruments", metavar="INSTRUMENT", nargs="+", help="a symbol or an ISIN")
    parser.add_argument("--out", metavar="PATH", type=Path, required=True, help="the Parquet file to write")
    parser.add_argument("--depth", type=int, default=10, help="levels on each side, up to 20 (default: %(default)s)")
    parser.add_argument("--market", metavar="MIC", help="if it is not the config's")
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    from member_sdk.backtest._recorder import Recorder

    if not 1 <= options.depth <= 20:
        raise InvalidRequest(f"--depth: must be from 1 to 20, not {options.depth}")
    require_pyarrow()
    async with connected(options, CeesegTrader) as trader:
        recorder = Recorder(trader, options.out, options.depth)
        await recorder.start(options.instruments, options.market)
        with stop_signal() as stopped:
            print(f"Recording to {options.out}. Ctrl-C ends it.", file=sys.stderr, flush=True)
            try:
                await recorder.run(stopped)
            except OSError as error:
                if error.errno is None:  # the session's, not the disk's
                    raise
                kept = f"the {recorder.books:,} books so far are in that folder"
                raise OSError(error.errno, f"{error.strerror}; {kept}", str(options.out)) from error
    if options.json:
        print_json({"out": str(options.out), "books": recorder.books, "outages": recorder.outages})
    else:
        print(f"{options.out}: {recorder.books:,} books, {recorder.outages:,} outages")
    return 0
