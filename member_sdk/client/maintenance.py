"""Looking into a journal, and changing one whose session is not running."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager
from datetime import date, timedelta
from itertools import islice, takewhile
from math import inf
from typing import Any, NamedTuple

from member_sdk.client import request_book, strategies
from member_sdk.client.behind import SETTLED
from member_sdk.client.request import check_id
from member_sdk.client.services import Services
from member_sdk.client.state import State
from member_sdk.client.streams import CONSUMER
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import plain
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind, Record, records_in
from member_sdk.journal.series import Series
from member_sdk.session import days
from member_sdk.session.logons import BEHIND, RESET

_HIGHEST_NUMBER = 10**15
_PRUNED_TO = "pruned_to"


@asynccontextmanager
async def reading(services: Services) -> AsyncIterator[Journal]:
    """The journal as it stands, whether or not its session is running."""
    await services.state.journal.open(owner=False)
    services.state.opened = True
    try:
        yield services.state.journal
    finally:
        await services.state.journal.store.close()


@asynccontextmanager
async def _owned(services: Services) -> AsyncIterator[Journal]:
    if services.config.read_only:
        raise InvalidRequest("read_only: a read-only config cannot change the journal")
    journal = services.state.journal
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
    journal.apply(records)
    if pending := journal.checkpoint():
        await pending


async def set_numbers(services: Services, next_in: int | None, next_out: int | None) -> None:
    next_in, next_out = plain("next_in", next_in), plain("next_out", next_out)
    if next_in is None and next_out is None:
        raise InvalidRequest("give next_in, next_out or both")
    for name, number in (("next_in", next_in), ("next_out", next_out)):
        if number is not None and not (type(number) is int and 1 <= number <= _HIGHEST_NUMBER):
            raise InvalidRequest(f"{name}: must be a whole number from 1, not {number!r}")
    async with _owned(services) as journal:
        now, profile = services.environment.seconds(), services.profile
        has_run = journal.applied > 0 and any(journal.read(kind=Kind.SENT))
        if profile.restarts_daily:
            days.Days(journal, services.state.calendar, profile.hours).take_as_today(now)
        if has_run and (next_out or 0) > journal.numbers.next_out and not journal.get(BEHIND):
            journal.set(BEHIND, f"its next MsgSeqNum was raised from {journal.numbers.next_out} to {next_out}")
        days.renumber(journal, now, next_in=next_in, next_out=next_out)
        journal.set(RESET, False)


async def reset_numbers(services: Services) -> None:
    async with _owned(services) as journal:
        journal.set(RESET, True)


async def settle(services: Services, used: Iterable[str]) -> None:
    if isinstance(used, str):
        raise InvalidRequest("used: must be a list of ids, not one string")
    ids = [check_id(id, "used") for id in used]
    async with reading(services):  # a mistyped path must not make a journal
        pass
    async with _owned(services) as journal:
        unknown = {name for id in ids if (name := strategies.named_in(id))} - services.state.strategies.names
        notes: list[dict[str, Any]] = [{"type": strategies.INTRODUCED, "name": name} for name in sorted(unknown)]
        for note in (*notes, {"type": SETTLED, "why": journal.get(BEHIND), "used": ids}):
            journal.append(Kind.NOTE, 0, services.environment.seconds(), b"", note)
        journal.set(BEHIND, None)


async def forget_consumer(services: Services, consumer: str) -> None:
    async with reading(services) as journal:
        names = [name for name in journal.settings(CONSUMER) if name.partition(":")[2] == consumer]
    if not names:
        raise InvalidRequest(f"consumer: the journal has none named {consumer!r}")
    async with _owned(services) as journal:
        for name in names:
            journal.set(CONSUMER + name, None)


class Pruning(NamedTuple):
    """What a prune drops."""

    before: int
    """A position in the log."""
    kept_from: int
    """The position of the first record that stays. Records are stored in chunks, so it may be less than `before`."""
    messages: int
    first_day: date | None
    last_day: date | None
    held_by: str | None
    """The consumer that keeps it from dropping more."""

    def records(self, journal: Journal) -> Iterator[Record]:
        return takewhile(lambda record: record.position < self.kept_from, journal.read())


async def plan_pruning(services: Services, keep_days: int) -> Pruning:
    """It changes nothing, and works while the session runs."""
    _check_keep_days(keep_days)
    async with reading(services):
        return _pruning(services, keep_days)


async def prune(services: Services, keep_days: int, save: Callable[[Iterator[Record]], None] | None = None) -> Pruning:
    """Drop what is older than the last `keep_days` venue days, once `save` has had its records.

    Today's numbers, every id, the positions, whatever is open, and what a named consumer has yet to read all stay.
    """
    _check_keep_days(keep_days)
    async with reading(services):  # a mistyped path must not pass for a journal with nothing to prune
        pass
    async with _owned(services) as journal:
        await _save(journal)
        pruning = _pruning(services, keep_days)
        if save is not None:
            save(pruning.records(journal))
        if pruning.last_day is not None:
            journal.set(_PRUNED_TO, max(pruning.last_day.isoformat(), journal.get(_PRUNED_TO, "")))
        passing = [(request_book.SPACE, kind) for kind in services.state.passing_kinds]
        await journal.store.prune(pruning.before, services.state.kept_spaces, passing)
        for series in journal.derived:
            if isinstance(series, Series):
                series.note_pruning(pruning.before)
        return pruning


def _check_keep_days(keep_days: int) -> None:
    if keep_days < 1:
        raise InvalidRequest(f"keep_days: must be at least 1, not {keep_days}")


def _pruning(services: Services, keep_days: int) -> Pruning:
    journal, calendar = services.state.journal, services.state.calendar
    first_kept = calendar.day(services.environment.now()) - timedelta(days=min(keep_days, 36_500) - 1)
    if services.profile.restarts_daily:
        limits = [journal.get(days.EPOCH, 0)]
    else:  # the numbers may never restart, so the session's last day is kept instead
        limits = [journal.applied]
        for record in journal.read(journal.store.last_position() - 1):
            first_kept = min(first_kept, calendar.day_at(record.at))
    cutoff = calendar.start_of(first_kept).timestamp()
    limits += islice((record.position for record in journal.read() if record.at >= cutoff), 1)
    before, held_by = min(limits), None
    for name, cursor in journal.settings(CONSUMER).items():
        series, _, consumer = name.partition(":")
        if (unread := journal.store.page(series, cursor, None)) and unread[1] < before:
            before, held_by = unread[1], consumer
    staying = (record.position for chunk in journal.store.chunks(before - 1, 1) for record in records_in(chunk))
    pruning = Pruning(before, next(staying, before), 0, None, None, held_by)
    messages, first, last = 0, inf, -inf
    for record in pruning.records(journal):
        messages, first, last = messages + (record.kind != Kind.NOTE), min(first, record.at), max(last, record.at)
    if first > last:
        return pruning
    return pruning._replace(messages=messages, first_day=calendar.day_at(first), last_day=calendar.day_at(last))


def pruned_to(state: State) -> date | None:
    """The last day of which the journal may have dropped something."""
    if day := state.journal.get(_PRUNED_TO):
        return date.fromisoformat(day)
    first = next(state.journal.read(), None)  # format 1 did not note it
    return state.calendar.day_at(first.at) - timedelta(days=1) if first and first.position > 1 else None
