"""Reading a table from an async client, a blocking one, or a journal that a config names."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from member_sdk.client import maintenance
from member_sdk.client.client import Client
from member_sdk.client.config import Config
from member_sdk.desk._proxy import Proxy
from member_sdk.desk.frames.columns import Row, Table
from member_sdk.errors import InvalidConfig, InvalidRequest
from member_sdk.fix.validation import plain
from member_sdk.journal.location import MEMORY
from member_sdk.venues import VENUES

if TYPE_CHECKING:
    from member_sdk.desk._blocking import Client as BlockingClient

T = TypeVar("T")

AnyClient: TypeAlias = "Client | BlockingClient"
Source: TypeAlias = "AnyClient | Config"

_ROWS_PER_TRIP = 100
"""Between trips, a blocking client's thread gets on with its session."""


def at_home(subject: object, work: Callable[[Any], T]) -> T:
    """Call `work` with the async object behind `subject`, on the thread that it belongs to."""
    if isinstance(subject, Proxy):
        return subject._home.run(lambda: work(subject._target))
    return work(subject)


def read(source: object, tabulate: Callable[[Any], Table]) -> Table:
    """The table, with all its rows in hand."""
    if isinstance(source, Config):
        # On a thread, because a notebook's own already runs an event loop.
        with ThreadPoolExecutor(1, "member-sdk journal") as thread:
            return thread.submit(lambda: asyncio.run(_from_journal(source, tabulate))).result()

    def begin(target: object) -> Table:
        if isinstance(target, Client):
            target._state.require_journal()
        return tabulate(target)

    columns, lazy_rows = at_home(source, begin)
    remaining = iter(lazy_rows)
    rows: list[Row | None] = []
    while page := at_home(source, lambda _: list(islice(remaining, _ROWS_PER_TRIP))):
        rows += page
    return Table(columns, rows)


async def _from_journal(config: Config, tabulate: Callable[[Any], Table]) -> Table:
    if config.journal == MEMORY:
        raise InvalidConfig(f"journal: {MEMORY!r} exists only inside its client, so pass that client")
    client = VENUES[config.venue].client(config)
    async with maintenance.reading(client._services) as journal:
        with journal.store.snapshot():
            columns, rows = tabulate(client)
            return Table(columns, list(rows))


def unfit(source: object, what: str, takers: str) -> InvalidRequest:
    return InvalidRequest(f"source: {what} come from {takers}, not from this {type(source).__name__}")


def checked_day(day: object) -> date | None:
    day = plain("day", day)
    if isinstance(day, datetime):
        if day.time() != time(0):  # which day a moment belongs to depends on who is asked
            raise InvalidRequest(f"day: must be a date, and {day} has a time")
        return day.date()
    if day is None or isinstance(day, date):
        return day
    try:
        return date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InvalidRequest(f"day: must be a date or 'YYYY-MM-DD', not {day!r:.40}") from None


def on_day(client: Client, day: date | None) -> Callable[[datetime | None], bool]:
    """A test of whether a moment falls in the venue's `day`. With no day, every one does."""
    calendar = client._state.calendar
    return lambda moment: day is None or (moment is not None and calendar.day(moment) == day)
