"""Looking into a journal, and changing one whose session is not running."""

from __future__ import annotations

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from itertools import islice, takewhile

from member_sdk.client import requests
from member_sdk.client.core import Core
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import plain
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind
from member_sdk.journal.series import Series
from member_sdk.session import days
from member_sdk.session.logons import RESET

CONSUMER = "consumer:"
"""The prefix of the journal's settings that hold the named consumers' places."""
_HIGHEST_NUMBER = 10**15


@asynccontextmanager
async def reading(core: Core) -> AsyncIterator[Journal]:
    """The journal as it stands, whether or not its session is running."""
    await core.journal.open(owner=False)
    try:
        yield core.journal
    finally:
        await core.journal.store.close()


@asynccontextmanager
async def _owned(core: Core) -> AsyncIterator[Journal]:
    if core.config.read_only:
        raise InvalidRequest("read_only: a read-only config cannot change the journal")
    journal = core.journal
    await journal.open()
    try:
        yield journal
        await _save(journal)
    finally:
        await journal.store.close()


async def _save(journal: Journal) -> None:
    records = journal.staged
    if pending := journal.commit():
        await pending
    journal.fold(records)
    if pending := journal.checkpoint():
        await pending


async def set_numbers(core: Core, next_in: int | None, next_out: int | None) -> None:
    next_in, next_out = plain("next_in", next_in), plain("next_out", next_out)
    if next_in is None and next_out is None:
        raise InvalidRequest("give next_in, next_out or both")
    for name, number in (("next_in", next_in), ("next_out", next_out)):
        if number is not None and not (type(number) is int and 1 <= number <= _HIGHEST_NUMBER):
            raise InvalidRequest(f"{name}: must be a whole number from 1, not {number!r}")
    async with _owned(core) as journal:
        now, profile = core.seconds(), core.profile()
        if profile.restarts_daily:
            days.Days(journal, core.calendar, profile.hours).take_as_today(now)
        days.renumber(journal, now, next_in=next_in, next_out=next_out)
        journal.set(RESET, False)


async def reset_numbers(core: Core) -> None:
    async with _owned(core) as journal:
        journal.set(RESET, True)


async def forget_consumer(core: Core, consumer: str) -> None:
    async with reading(core) as journal:
        names = [name for name in journal.settings(CONSUMER) if name.partition(":")[2] == consumer]
    if not names:
        raise InvalidRequest(f"consumer: the journal has none named {consumer!r}")
    async with _owned(core) as journal:
        for name in names:
            journal.set(CONSUMER + name, None)


async def prune(core: Core, keep_days: int) -> int:
    """Drop what is older than the last `keep_days` venue days, and return how many messages that was.

    Today's numbers, every id, the positions, whatever is open, and what a named consumer has yet to read all stay.
    """
    if keep_days < 1:
        raise InvalidRequest(f"keep_days: must be at least 1, not {keep_days}")
    async with reading(core):  # a mistyped path must not pass for a journal with nothing to prune
        pass
    async with _owned(core) as journal:
        await _save(journal)
        first_kept = core.calendar.day(core.clock()) - timedelta(days=min(keep_days, 36_500) - 1)
        if core.profile().restarts_daily:
            limits = [journal.get(days.EPOCH, 0)]
        else:  # the numbers may never restart, so the session's last day is kept instead
            limits = [journal.folded]
            for record in journal.read(journal.store.last_position() - 1):
                first_kept = min(first_kept, core.calendar.day(datetime.fromtimestamp(record.at, UTC)))
        cutoff = core.calendar.start_of(first_kept).timestamp()
        limits += islice((record.position for record in journal.read() if record.at >= cutoff), 1)
        for name, cursor in journal.settings(CONSUMER).items():
            if unread := journal.store.page(name.partition(":")[0], cursor, None):
                limits.append(unread[1])
        before = min(limits)
        had = _messages_before(journal, before)
        await journal.store.prune(before, core.kept_spaces, [(requests.SPACE, kind) for kind in core.passing_kinds])
        for series in journal.derived:
            if isinstance(series, Series):
                series.note_pruning(before)
        return had - _messages_before(journal, before)


def _messages_before(journal: Journal, position: int) -> int:
    return sum(record.kind != Kind.NOTE for record in takewhile(lambda r: r.position < position, journal.read()))
