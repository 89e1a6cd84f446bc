"""Run a strategy on recorded books, and print how it did.

FUNCTION is an `async` function of a trader. BOOKS are recordings, CSV or Parquet files, or folders of them. Nothing
logs on, and no journal is touched, even with --config.

example: member-sdk backtest dip.py:dip_buyer 2026-03-10.parquet --fee 0.0002
"""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import traceback
from contextlib import ExitStack, redirect_stdout
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from member_sdk.cli._output import add_json_option, print_json, print_pairs, print_table
from member_sdk.cli._reading import add_reading_options, print_warnings, reading_options
from member_sdk.client.config_file import read_table
from member_sdk.errors import InvalidRequest

if TYPE_CHECKING:
    from member_sdk.backtest import Result


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(logs_on=False)
    parser.add_argument("strategy", metavar="FILE.py:FUNCTION")
    parser.add_argument("books", metavar="BOOKS", type=Path, nargs="+")
    parser.add_argument("--latency", type=float, default=0.001, metavar="SECONDS", help="one way (default: 0.001)")
    parser.add_argument("--feed-latency", type=float, metavar="SECONDS", help="of books (default: as --latency)")
    parser.add_argument("--fee", default="0", metavar="FRACTION", help="of each fill's value, such as 0.0002")
    parser.add_argument("--config", nargs=2, metavar=("CONFIG", "NAME"), help="take limits and defaults from here")
    add_json_option(parser)
    add_reading_options(parser)


async def run(options: argparse.Namespace) -> int:
    from member_sdk.backtest import backtest

    path, name = _place(options.strategy)
    keys = read_table(Path(options.config[0]), options.config[1], secrets=False) if options.config else {}
    keys.pop("timezone", None)  # there it is the venue's, and here the file's
    keys |= {"latency": options.latency, "feed_latency": options.feed_latency, "fee": options.fee}
    keys |= reading_options(options, ())
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # asyncio's handler would wait for the run to end
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        if options.json:
            stack.enter_context(redirect_stdout(sys.stderr))
        try:
            result = backtest(_function(path, name), options.books, **keys)
        except Exception as error:
            if not _print_if_the_strategys(error, path):
                raise
            return 1
    print_warnings((None, warning) for warning in result.warnings)
    (_print_json if options.json else _print)(result)
    return 0


def _place(text: str) -> tuple[Path, str]:
    file, _, name = text.rpartition(":")
    if not (file and name.isidentifier()):
        raise InvalidRequest(f"{text!r} must name a file and a function in it, as in dip.py:dip_buyer")
    return Path(file).resolve(), name


def _function(path: Path, name: str) -> Any:
    """The file is imported, so what stands under `if __name__ == "__main__"` does not run."""
    module = sys.modules["__strategy__"] = ModuleType("__strategy__")
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))
    SourceFileLoader(module.__name__, str(path)).exec_module(module)
    if not hasattr(module, name):
        raise InvalidRequest(f"{path.name} has no function {name!r}")
    return getattr(module, name)


def _print_if_the_strategys(error: Exception, path: Path) -> bool:
    """Print the traceback of an error in the user's code, from that code's first frame on."""
    frames = error.__traceback__
    while frames is not None and frames.tb_frame.f_code.co_filename != str(path):
        frames = frames.tb_next
    if frames is None and not isinstance(error, SyntaxError):
        return False
    traceback.print_exception(type(error), error, frames)
    return True


def _print(result: Result) -> None:
    times = {name: getattr(result, name).isoformat(" ", "milliseconds") for name in ("start", "end")}
    print_pairs(result._counts() | times | {f"  by {limit}": count for limit, count in result.refusals.items()})
    print()
    print_table(*result._figures())
    if result.portfolio:
        print()
        print_table(*result._positions())


def _print_json(result: Result) -> None:
    figures = {
        currency: {name: getattr(each, name) for name in ("pnl", "fees", "turnover", "max_drawdown")}
        for currency, each in result.by_currency.items()
    }
    positions = list(result.portfolio.values())
    print_json(result._counts() | {"refusals": result.refusals, "by_currency": figures, "positions": positions})
