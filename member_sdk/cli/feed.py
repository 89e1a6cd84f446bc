"""Write PTGW's trades to a CSV or JSON Lines file, or to standard output, until Ctrl-C or SIGTERM.

Started again, even after a kill, it goes on where the file ends: no row is missing, repeated or half written. If the
file has been moved away, a new one goes on from there. A file that has been changed is checked against the journal, and
refused if it cannot be continued. What happens to the session is told on standard error.

example: member-sdk feed --config desk.toml --session milan --out trades.csv
example: member-sdk feed --sandbox
"""

from __future__ import annotations

import argparse
import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from member_sdk.cli._feed_rows import Csv, JsonLines, Layout
from member_sdk.cli._feed_sinks import File, Sink, Stdout, say
from member_sdk.cli._service import make_trades, stop_signal
from member_sdk.client import maintenance
from member_sdk.client.events import EventKind
from member_sdk.errors import InvalidConfig, InvalidRequest, JournalError, MemberSdkError
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.errors import FeedIncomplete

_LAYOUTS: dict[str, Layout] = {"csv": Csv(), "jsonl": JsonLines()}
_SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_LOOK_AGAIN = 1.0
"""How often an idle feed makes sure that its file is as it left it."""
_GRACE = 5.0
"""How long the rows in hand may take to be written once we are told to stop."""
_SANDBOX_TRADES, _SANDBOX_RATE = 5, 2.0


def arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--config", type=Path, help="a TOML file, such as desk.toml")
    source.add_argument("--sandbox", action="store_true", help="try it on a simulated gateway that makes up trades")
    parser.add_argument("--session", metavar="NAME", help="the session's table in the config file")
    parser.add_argument(
        "--out",
        "--output",
        dest="output",
        metavar="FILE",
        default="-",
        help="a .csv or .jsonl file (default: print them)",
    )
    layout = parser.add_mutually_exclusive_group()
    layout.add_argument("--format", choices=_LAYOUTS, help="default: by the file's suffix; jsonl on standard output")
    layout.add_argument("--json", dest="format", action="store_const", const="jsonl", help="the same as --format jsonl")
    parser.add_argument("--after", metavar="CURSOR", type=int, help="start a new file after this cursor; 0 for all")
    parser.add_argument("--once", action="store_true", help="stop once caught up, and fail if trades are missing")
    parser.add_argument(
        "--wait",
        action=argparse.BooleanOptionalAction,
        help="wait for a gateway that is closed (default: if the session has worked before, and without --once)",
    )


async def run(options: argparse.Namespace) -> int:
    path = _path(options)
    layout = _layout(options, path)
    if options.after is not None and options.after < 0:
        raise InvalidRequest(f"--after: must be a row's cursor or 0, not {options.after}")
    with stop_signal() as stopped:
        async with _source(options) as config:
            wait = not options.once and await _has_worked(config) if options.wait is None else options.wait
            export = _Export(PtgwSubscriber(config), path, layout, options.after, once=options.once, wait=wait)
            await export.run(stopped)
    return 0


async def _has_worked(config: PtgwConfig) -> bool:
    """Until a gateway has answered once, a failure to connect is more likely a slip in the config than a night."""
    with suppress(JournalError):
        async with maintenance.reading(PtgwSubscriber(config)._services) as journal:
            return journal.numbers.next_in > 1
    return False


def _path(options: argparse.Namespace) -> Path | None:
    if options.output == "-":
        return None
    path = Path(options.output).expanduser().resolve()
    if not path.parent.is_dir():
        raise InvalidRequest(f"--out: the folder {path.parent} does not exist")
    return path


def _layout(options: argparse.Namespace, path: Path | None) -> Layout:
    name = options.format or ("jsonl" if path is None else _SUFFIXES.get(Path(options.output).suffix.lower()))
    if name is None:
        raise InvalidRequest(f"--out: {options.output} ends in neither .csv nor .jsonl; rename it, or give --format")
    return _LAYOUTS[name]


@asynccontextmanager
async def _source(options: argparse.Namespace) -> AsyncIterator[PtgwConfig]:
    if options.sandbox == (options.session is not None):
        raise InvalidRequest("--session: goes with --config, and names the table to use from that file")
    if not options.sandbox:
        config = PtgwConfig.load(options.config, options.session)
        if config.read_only:
            raise InvalidConfig(f"{options.config} [{options.session}]: read_only: the feed must record its place")
        yield config
        return
    from member_sdk.sandbox import PtgwSandbox

    async with PtgwSandbox() as venue:
        for _ in range(_SANDBOX_TRADES):
            venue.trade()
        market = asyncio.create_task(make_trades(venue, 0 if options.once else _SANDBOX_RATE))
        try:
            yield venue.config()
        finally:
            market.cancel()


class _Export:
    def __init__(
        self, feed: PtgwSubscriber, path: Path | None, layout: Layout, after: int | None, *, once: bool, wait: bool
    ) -> None:
        self._feed, self._reports = feed, feed._history.reports
        self._path, self._layout, self._after, self._once = path, layout, after, once
        self._wait = wait
        self._writing = self._stopping = False

    async def run(self, stopped: asyncio.Event) -> None:
        copying, told = asyncio.create_task(self._copy()), asyncio.create_task(stopped.wait())
        telling = asyncio.create_task(self._tell())
        try:
            await asyncio.wait([copying, told], return_when=asyncio.FIRST_COMPLETED)
            self._stopping, cut_short = True, not copying.done()
            if self._writing:
                await asyncio.wait([copying], timeout=_GRACE)
        finally:
            for task in (copying, told):
                task.cancel()
            await asyncio.wait([copying, told])
            await self._feed.close()
            await telling
        if not copying.cancelled():
            copying.result()
        if self._once and cut_short:  # a job that closes the day must not take this for success
            raise FeedIncomplete("the feed was stopped before it had caught up")

    async def _tell(self) -> None:
        with suppress(MemberSdkError):  # it is the command's last word
            async for event in self._feed.events():
                if event.kind not in (EventKind.FAILED, EventKind.CLOSED):
                    say(f"{event.kind}: {event.text}")

    async def _copy(self) -> None:
        feed, reports = self._feed, self._reports
        await feed.connect(wait=self._wait)
        if self._path is None:
            sink: Sink = Stdout(feed, self._layout, self._after)
        else:
            sink = File(feed, self._path, self._layout, self._after)
        if self._once:
            try:
                await feed.caught_up()
            finally:  # what did come is written either way
                await self._drain(sink, reports.last)
            return
        while not self._stopping:
            await self._drain(sink, reports.last)
            if sink.place.cursor == reports.last and not self._stopping:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_LOOK_AGAIN):
                        await feed._session.changed(reports)

    async def _drain(self, sink: Sink, up_to: int) -> None:
        while not self._stopping:
            await sink.ready()
            if sink.place.cursor >= up_to:
                return
            self._writing = True
            await sink.write(self._reports.read(sink.place.cursor)[0])
            self._writing = False
