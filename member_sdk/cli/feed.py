"""Write PTGW's trades to a CSV or JSON Lines file, or to standard output, until Ctrl-C or SIGTERM.

Started again, even after a kill, it goes on where the file ends: no row is missing, repeated or half written. If the
file has been moved away, a new one goes on from there. A file that has been changed is checked against the journal, and
refused if it cannot be continued. What happens to the session is told on standard error. It asks the venue whether
any trade is missing once a minute and as it stops, and then fails if one is.

example: member-sdk feed --config desk.toml --session milan --out trades.csv
example: member-sdk feed --sandbox
"""

from __future__ import annotations

import argparse
import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from zlib import crc32

from member_sdk.cli._feed_day import write_day
from member_sdk.cli._feed_rows import Csv, JsonLines, Layout
from member_sdk.cli._feed_sinks import File, Sink, Stdout, say
from member_sdk.cli._service import make_trades, stop_signal
from member_sdk.cli._venues import day, session_client
from member_sdk.client import maintenance
from member_sdk.client.events import EventKind
from member_sdk.errors import ConnectFailed, InvalidConfig, InvalidRequest, JournalError, JournalInUse, MemberSdkError
from member_sdk.journal import sqlite_file
from member_sdk.journal.location import MEMORY, companion
from member_sdk.venues.ptgw.client import PtgwSubscriber
from member_sdk.venues.ptgw.config import PtgwConfig
from member_sdk.venues.ptgw.errors import FeedIncomplete

_LAYOUTS: dict[str, Layout] = {"csv": Csv(), "jsonl": JsonLines()}
_SUFFIXES = {".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_LOOK_AGAIN = 1.0
"""How often an idle feed makes sure that its file is as it left it."""
_GRACE = 5.0
"""How long the rows in hand may take to be written once we are told to stop."""
_CHECK_EVERY = 60.0
_SANDBOX_TRADES, _SANDBOX_RATE = 5, 2.0


def arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--config", type=Path, help="a TOML file, such as desk.toml")
    source.add_argument("--sandbox", action="store_true", help="try it on a simulated gateway that makes up trades")
    parser.add_argument("--session", dest="name", metavar="NAME", help="the session's table in the config file")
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
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--day", type=day, help="write only this venue day, as YYYY-MM-DD, and stop")
    start.add_argument("--after", metavar="CURSOR", type=int, help="start a new file after this cursor; 0 for all")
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
    if options.day is not None:
        await _one_day(options, path, layout)
        return 0
    with stop_signal() as stopped:
        async with _source(options) as config:
            if config.read_only:
                raise InvalidConfig(f"{options.config} [{options.name}]: read_only: the feed must record its place")
            wait = not options.once and await _has_worked(config) if options.wait is None else options.wait
            feed = await _client(options, config)
            await _Export(feed, path, layout, options.after, once=options.once, wait=wait).run(stopped)
    return 0


async def _client(options: argparse.Namespace, config: PtgwConfig) -> PtgwSubscriber:
    return PtgwSubscriber(config) if options.sandbox else await session_client(options, PtgwSubscriber, standby=True)


async def _one_day(options: argparse.Namespace, path: Path | None, layout: Layout) -> None:
    """Today is first checked with the venue. What did come is written even if some of it is missing."""
    async with _source(options) as config, AsyncExitStack() as stack:
        feed, missing, today = None, None, config._calendar.day(datetime.now(UTC))
        if options.day > today:
            raise InvalidRequest(f"--day: {options.day} is yet to come; the venue's day is {today}")
        if options.sandbox or (options.day == today and not config.read_only):
            try:
                async with await _client(options, config) as feed:
                    await feed.caught_up()
            except (FeedIncomplete, ConnectFailed) as error:
                missing = FeedIncomplete(f"the day may be incomplete: {error}")
        if feed is None or not (feed._services.link or config.journal == MEMORY):
            await stack.enter_async_context(maintenance.reading((feed := PtgwSubscriber(config))._services))
        write_day(feed, options.day, path, layout)
    if missing is not None:
        raise missing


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
    if options.sandbox == (options.name is not None):
        raise InvalidRequest("--session: goes with --config, and names the table to use from that file")
    if not options.sandbox:
        yield PtgwConfig.load(options.config, options.name, attach=True)  # only an owner needs the password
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
        self._writing = self._following = False
        self._missing: FeedIncomplete | None = None

    async def run(self, stopped: asyncio.Event) -> None:
        self._stopped = stopped
        copying, told = asyncio.create_task(self._copy()), asyncio.create_task(stopped.wait())
        telling = asyncio.create_task(self._tell())
        try:
            await asyncio.wait([copying, told], return_when=asyncio.FIRST_COMPLETED)
            cut_short = not copying.done()
            self._feed._services.dispatch.notify(self._reports)
            if self._writing:
                await asyncio.wait([copying], timeout=_GRACE)
            if self._following and not self._writing:  # its last check
                await asyncio.wait([copying], timeout=self._feed.config.timeout + _GRACE)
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
        if self._missing is not None:
            raise self._missing

    async def _tell(self) -> None:
        with suppress(MemberSdkError):  # it is the command's last word
            async for event in self._feed.events():
                if event.kind not in (EventKind.FAILED, EventKind.CLOSED):
                    say(f"{event.kind}: {event.text}")

    async def _copy(self) -> None:
        feed = self._feed
        await feed.connect(wait=self._wait)
        with _alone(feed.config, self._path):
            if self._path is None:
                sink: Sink = Stdout(feed, self._layout, self._after)
            else:
                sink = File(feed, self._path, self._layout, self._after)
            await sink.read_journal()
            if not self._once:
                await self._follow(sink)
                return
            try:
                await feed.caught_up()
            finally:  # what did come is written either way
                await self._drain(sink)

    async def _follow(self, sink: Sink) -> None:
        self._following, checking = True, asyncio.create_task(self._check_now_and_then())
        try:
            while not self._stopped.is_set():
                await self._drain(sink)
                if sink.place.cursor == self._reports.last and not self._stopped.is_set():
                    with suppress(TimeoutError):
                        async with asyncio.timeout(_LOOK_AGAIN):
                            await self._feed._session.changed(self._reports)
        finally:
            checking.cancel()
        if self._feed.connected:
            self._missing = FeedIncomplete("the feed was stopped before the venue had confirmed its last trades")
            await self._check()
        else:
            say("not logged on, so the last trades could not be checked with the venue")
        await self._drain(sink, to_the_end=True)

    async def _check_now_and_then(self) -> None:
        """A partition's last report is followed by no other that would show its loss."""
        while True:
            await asyncio.sleep(_CHECK_EVERY)
            before = self._missing
            if self._feed.connected:
                await self._check()
            if self._missing is not None and str(self._missing) != str(before):
                say(f"incomplete: {self._missing}")

    async def _check(self) -> None:
        try:
            await self._feed.caught_up()
            self._missing = None
        except MemberSdkError as error:
            self._missing = FeedIncomplete(str(error))

    async def _drain(self, sink: Sink, *, to_the_end: bool = False) -> None:
        up_to = self._reports.last
        while to_the_end or not self._stopped.is_set():
            await sink.ready()
            if sink.place.cursor >= up_to:
                return
            self._writing = True
            await sink.write(self._reports.read(sink.place.cursor)[0])
            self._writing = False


@contextmanager
def _alone(config: PtgwConfig, path: Path | None) -> Iterator[None]:
    """Any number of feeds can attach to a session, and two that wrote one file would double its rows."""
    with ExitStack() as stack:
        if config.journal != MEMORY:
            name = companion(config.journal, config._session_name, f".feed-{crc32(os.fsencode(path or '-')):08x}")
            try:
                stack.enter_context(closing(sqlite_file.lock(name)))
            except JournalInUse:
                raise InvalidRequest(f"another feed of this session writes to {path or 'standard output'}") from None
        yield
