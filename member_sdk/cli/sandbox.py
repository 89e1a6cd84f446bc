"""Run a simulated gateway until Ctrl-C or SIGTERM.

It prints a config table that logs on to it, and nothing else, on standard output. The sandbox forgets everything when
it stops, so the table names a journal that lasts just as long.

example: member-sdk sandbox ceeseg --market random --port 9880 > sandbox.toml
"""

from __future__ import annotations

import argparse
import asyncio
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from member_sdk.cli._output import add_json_option, print_json
from member_sdk.cli._service import make_trades, stop_signal
from member_sdk.cli._venues import add_venue_argument
from member_sdk.errors import InvalidRequest
from member_sdk.trading.trader import Trader
from member_sdk.venues import VENUES

_DEFAULT_RATE, _HIGHEST_RATE = 1.0, 10_000
_FEEDS = " or ".join(name for name, venue in VENUES.items() if venue.is_feed)
_LOOPBACK_FOR = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}


def arguments(parser: argparse.ArgumentParser) -> None:
    add_venue_argument(parser)
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=0, help="the port to listen on (default: a free one)")
    parser.add_argument("--rate", type=float, help=f"{_FEEDS} only: trades a second, or 0 (default: {_DEFAULT_RATE:g})")
    parser.add_argument("--market", metavar="random|PATH", help="trading venues only: move the books, or replay these")
    parser.add_argument("--seed", type=int, default=0, help="of a random market (default: %(default)s)")
    parser.add_argument("--vary", type=int, metavar="SEED", help="take the liberties that the specification allows")
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    rate = _rate(options)
    if not 0 <= options.port <= 65535:
        raise InvalidRequest(f"--port: must be from 0 to 65535, not {options.port}")
    venue = VENUES[options.venue]
    more = {} if options.market is None else {"market": options.market}
    if more and not issubclass(venue.client, Trader):
        raise InvalidRequest(f"--market: the {venue.title} sandbox has no order books")
    with stop_signal() as stopped, TemporaryDirectory(prefix="member-sdk-", ignore_cleanup_errors=True) as folder:
        async with venue.sandbox(options.host, options.port, vary=options.vary, seed=options.seed, **more) as sandbox:
            host, journal = _LOOPBACK_FOR.get(options.host, options.host), str(Path(folder, "journal.db"))
            _print_config({"venue": options.venue, **sandbox.settings(host=host, journal=journal)}, options.json)
            print(f"The {venue.title} sandbox is on {options.host}:{sandbox.port}. Ctrl-C stops it.", file=sys.stderr)
            async with asyncio.TaskGroup() as tasks:
                market = tasks.create_task(make_trades(sandbox, rate))
                await stopped.wait()
                market.cancel()
    return 0


def _rate(options: argparse.Namespace) -> float:
    if options.rate is None:
        return _DEFAULT_RATE if VENUES[options.venue].is_feed else 0
    if not VENUES[options.venue].is_feed:
        raise InvalidRequest(f"--rate: only the {_FEEDS} sandbox makes trades of its own")
    if not 0 <= options.rate <= _HIGHEST_RATE:
        raise InvalidRequest(f"--rate: must be from 0 to {_HIGHEST_RATE:,}, not {options.rate:g}")
    return float(options.rate)


def _print_config(settings: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(settings)
    else:  # JSON's strings, numbers, booleans and arrays are TOML's too
        lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
        print("\n".join([f"[{settings['venue']}]", *lines]), flush=True)
