"""Looking into a journal, and changing one whose session is not running."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from member_sdk.client import strategies
from member_sdk.client.behind import SETTLED
from member_sdk.client.pruning import Done, Plan, Pruner, forget
from member_sdk.client.request import check_id
from member_sdk.client.services import Services
from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import plain
from member_sdk.journal.journal import Journal
from member_sdk.journal.records import Kind
from member_sdk.journal.store import Dropped
from member_sdk.session import days
from member_sdk.session.logons import BEHIND, RESET

_HIGHEST_NUMBER = 10**15


@asynccontextmanager
async def reading(services: Services) -> AsyncIterator[Journal]:
    """The journal as it stands, whether or not its session is running."""
    await services.state.journal.open(owner=False)
    services.state.opened = True
    try:
        yield services.state.journal
    finally:
        await services.state.journal.store.close()


def require_writable(services: Services) -> None:
    if services.config.read_only:
        raise InvalidRequest("read_only: a read-only config cannot change the journal")


@asynccontextmanager
async def _owned(services: Services) -> AsyncIterator[Journal]:
    require_writable(services)
    journal = services.state.journal
    await journal.open()
    try:
        yield journal
        await _save(journal)
    finally:
        await journal.store.close()


async def _save(journal: Journal, dropped: Dropped | None = None) -> None:
    records = journal.staged
    if pending := journal.commit():
        await pending
    journal.apply(records)
    if pending := journal.checkpoint(dropped):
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
    async with _owned(services) as journal:
        forget(journal, consumer)


async def prune(services: Services, plan: Plan, done: Done, progress: Callable[[Done], object]) -> Done:
    """Carry out the rest of a plan as a live owner would, and then give the space back to the disk."""
    async with _owned(services) as journal:
        await _save(journal)
        pruner = Pruner(services)
        while done.next is not None:
            progress(done := await pruner.take_steps(plan, done, partial(_save, journal), 0))
        journal.store.compact()
        return done
