"""Pruning a journal. Any reader can plan it, and whoever owns the journal carries it out, live or not."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from datetime import date, timedelta
from itertools import islice, takewhile
from math import inf
from typing import NamedTuple

from member_sdk.client import request_book
from member_sdk.client.services import Services
from member_sdk.client.state import State
from member_sdk.client.streams import CONSUMER
from member_sdk.errors import InvalidRequest, JournalError
from member_sdk.journal.journal import Journal
from member_sdk.journal.pruning import Place, Step, Sweep
from member_sdk.journal.records import Kind, Record, records_in
from member_sdk.journal.store import Dropped
from member_sdk.session import days

_PRUNED_TO = "pruned_to"
_STEPS_IN_A_CALL = 128
_PAUSE = 0.004
"""Seconds between two steps of a live owner, in which its orders and heartbeats have the event loop."""


class Plan(NamedTuple):
    """What a prune drops."""

    before: int
    """A position in the log."""
    kept_from: int
    """The position of the first record that stays. Records are stored in chunks, so it may be less than `before`."""
    latest: tuple[int, float] | None
    """The position and time of the last message, by which an owner knows that the plan is for its journal."""
    held_by: str | None
    """The consumer that keeps it from dropping more."""
    messages: int = 0
    first_day: date | None = None
    last_day: date | None = None

    def records(self, journal: Journal) -> Iterator[Record]:
        return takewhile(lambda record: record.position < self.kept_from, journal.read())


class Done(NamedTuple):
    """How far a plan has been carried out."""

    next: Place | None = Place()
    """None once it is finished."""
    messages: int = 0
    held_by: str | None = None


def plan(services: Services, keep_days: int) -> Plan:
    """What is older than the last `keep_days` venue days.

    Today's numbers, every id, the positions, whatever is open, and what a named consumer has yet to read all stay.
    """
    journal, calendar = services.state.journal, services.state.calendar
    if (latest := _last_message(journal)) is None:
        return Plan(0, 0, None, None)
    first_kept = calendar.day(services.environment.now()) - timedelta(days=min(keep_days, 36_500) - 1)
    limits = [latest.position]
    if services.profile.restarts_daily:
        limits.append(journal.get(days.EPOCH, 0))
    else:  # the numbers may never restart, so the session's last day is kept instead
        first_kept = min(first_kept, calendar.day_at(latest.at))
    cutoff = calendar.start_of(first_kept).timestamp()
    limits += islice((record.position for record in journal.read() if record.at >= cutoff), 1)
    before, held_by = _spare_the_unread(journal, min(limits))
    staying = (record.position for chunk in journal.store.chunks(before - 1, 1) for record in records_in(chunk))
    found = Plan(before, next(staying, before), (latest.position, latest.at), held_by)
    messages, first, last = 0, inf, -inf
    for record in found.records(journal):
        messages, first, last = messages + (record.kind != Kind.NOTE), min(first, record.at), max(last, record.at)
    if first > last:
        return found
    return found._replace(messages=messages, first_day=calendar.day_at(first), last_day=calendar.day_at(last))


def _last_message(journal: Journal) -> Record | None:
    after, span, last = journal.store.last_position(), 1, None
    while last is None and after > 0:
        after, span = max(after - span, 0), span * 16
        for record in journal.read(after):
            last = last if record.kind == Kind.NOTE else record
    return last


def _spare_the_unread(journal: Journal, before: int) -> tuple[int, str | None]:
    """Lower `before` to what a named consumer has yet to read, and name that consumer."""
    held_by = None
    for name, cursor in journal.settings(CONSUMER).items():
        series, _, consumer = name.partition(":")
        if (unread := journal.store.page(series, cursor, None)) and unread[1] < before:
            before, held_by = unread[1], consumer
    return before, held_by


def places_of(journal: Journal, consumer: str) -> list[str]:
    """The settings that hold a consumer's place in each stream that it reads."""
    return [CONSUMER + name for name in journal.settings(CONSUMER) if name.partition(":")[2] == consumer]


def forget(journal: Journal, consumer: str) -> None:
    for setting in places_of(journal, consumer):
        journal.set(setting, None)


class Pruner:
    """The owner's side."""

    def __init__(self, services: Services) -> None:
        self._state, self._journal, self._session = services.state, services.state.journal, services.session
        self._seconds = services.environment.seconds
        services.session.at_owner(self.go_on)
        services.session.at_owner(self.forget_consumer)

    async def forget_consumer(self, consumer: str) -> None:
        self._session.require_writable()
        forget(self._journal, consumer)
        await self._session.commit()

    async def go_on(self, plan: Plan, done: Done) -> Done:
        """Take a live session's next few steps. Taking them twice does no harm."""
        self._session.require_writable()
        return await self.take_steps(plan, done, self._save_live, _PAUSE)

    async def _save_live(self, dropped: Dropped | None) -> None:
        pipeline = self._session.require_writable().pipeline
        await pipeline.durable()
        if pending := pipeline.checkpoint(dropped):
            await pending

    async def take_steps(
        self, plan: Plan, done: Done, save: Callable[[Dropped | None], Awaitable[None]], pause: float
    ) -> Done:
        """`save` commits and applies what is staged in the journal, and then takes a checkpoint."""
        journal, book, (place, messages, held_by) = self._journal, self._state.requests, done
        if plan.latest is None:
            return Done(None)
        if [record.at for record in journal.records_at(plan.latest[:1])] != [plan.latest[1]]:
            raise JournalError("the session's owner has another journal than this command has read; check `journal`")
        if journal.checkpointed < plan.before:  # or a restart needs those records
            await save(None)
        passing = [(request_book.SPACE, kind) for kind in self._state.passing_kinds]
        sweep = Sweep(journal, self._state.kept_spaces, passing)
        for _ in range(_STEPS_IN_A_CALL):
            if place is None:
                break
            if not journal.is_all_applied:  # a report on its way into the journal may be about a row that would go
                await asyncio.sleep(pause)
                continue
            before, consumer = _spare_the_unread(journal, plan.before)  # one may have begun since the plan was made
            requests = (*book.table.open.values(), *book.unjournalled.values())
            step = sweep.step(before, place, {request.target for request in requests})
            if step.settings or step.note:
                self._stage(step, plan.last_day)
                await save(step.dropped)
            place, messages, held_by = step.next, messages + step.messages, consumer or held_by
            await asyncio.sleep(pause)
        return Done(place, messages, held_by)

    def _stage(self, step: Step, last_day: date | None) -> None:
        journal = self._journal
        if last_day is not None and last_day.isoformat() > journal.get(_PRUNED_TO, ""):
            journal.set(_PRUNED_TO, last_day.isoformat())
        for key, value in step.settings.items():
            journal.set(key, value)
        if step.note is not None:
            journal.append(Kind.NOTE, 0, self._seconds(), b"", step.note)


def pruned_to(state: State) -> date | None:
    """The last day of which the journal may have dropped something."""
    if day := state.journal.get(_PRUNED_TO):
        return date.fromisoformat(day)
    first = next(state.journal.read(), None)  # format 1 did not note it
    return state.calendar.day_at(first.at) - timedelta(days=1) if first and first.position > 1 else None


def require_day(state: State, day: date) -> None:
    """Refuse a command's `--day` if the journal may have dropped something of it."""
    if (last := pruned_to(state)) and day <= last:
        raise InvalidRequest(f"--day: the journal has been pruned up to {last}")
