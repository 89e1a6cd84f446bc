"""Halting and resuming one session, whoever owns it, and what the two commands have in common."""

from __future__ import annotations

import argparse
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from member_sdk.cli._output import add_json_option
from member_sdk.cli._sessions import Remote, add_session_arguments, for_each
from member_sdk.client.attached.link import OwnerFrozen
from member_sdk.client.request import Request, Stage
from member_sdk.client.strategies import check_name
from member_sdk.errors import InvalidConfig, InvalidRequest, JournalError, MemberSdkError
from member_sdk.trading.controls import Controls, HaltOrder, HaltReport
from member_sdk.trading.halt import Halt, whose
from member_sdk.trading.state import CANCEL
from member_sdk.trading.trader import Trader

T = TypeVar("T")

_FROZEN = (
    "its owner is frozen. The halt is left with the journal: that process journals no further order when it wakes, and"
    " cancels what is working. Until then all of that stays on the market. To cancel it now, end that process and run"
    " this again, or call the venue"
)


@dataclass(slots=True)
class Outcome:
    """What became of a halt."""

    cancelled: list[str] = field(default_factory=list)
    ended: dict[str, str] = field(default_factory=dict)
    working: dict[str, str] = field(default_factory=dict)
    problem: str | None = None
    """Why something may be working that `working` does not list."""
    notes: list[str] = field(default_factory=list)
    frozen: bool = False
    behind: bool = False

    @property
    def is_complete(self) -> bool:
        return not (self.working or self.problem or self.behind)

    def add(self, report: HaltReport) -> Outcome:
        self.cancelled = list(dict.fromkeys(self.cancelled + report.cancelled))
        earlier = {id: why for id, why in self.working.items() if id not in self.cancelled}
        self.ended |= {id: "it has ended meanwhile" for id in earlier if id not in report.working} | report.ended
        self.working, self.behind = report.working, report.is_behind
        if not report.is_known and not any("spelling" in note for note in self.notes):
            self.notes.append("no strategy of this name has traded on this session; check its spelling")
        return self


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_session_arguments(parser)
    parser.add_argument("--strategy", metavar="S", help="only this strategy; default: the whole firm")
    add_json_option(parser)


async def for_each_trader(
    options: argparse.Namespace, act: Callable[[Remote], Awaitable[T]], *, lenient: bool = False
) -> dict[str, T | MemberSdkError]:
    """Unless they are named, it passes over the sessions that take no orders, or do not have the strategy."""

    async def if_trading(remote: Remote) -> T:
        if not remote.is_trading:
            raise InvalidRequest("this venue takes no orders, so it has no kill switch")
        return await act(remote)

    if options.strategy is not None:
        check_name(options.strategy)
    found = await for_each(options, if_trading, lenient=lenient)
    concerned = {name: result for name, result in found.items() if not isinstance(result, InvalidRequest)}
    return found if options.names or not concerned else concerned


async def halt(remote: Remote, order: HaltOrder) -> Outcome:
    async def by_owner() -> Outcome:
        return Outcome().add(await remote.ask(Controls.halt, order))

    try:
        outcome = await remote.ask_or_own(by_owner, partial(_halt_as_owner, remote, order))
    except OwnerFrozen:
        outcome = Outcome(problem=_FROZEN, frozen=True)
        with suppress(JournalError):
            owner, working = await remote.read(lambda client: _working(client, order.strategy))
            outcome.working = dict.fromkeys(working, "the owner is frozen")
            outcome.notes += [f"the owner is {owner}"] if owner else []
    outcome.notes += [f"the config needs mending: {remote.fault}"] if remote.fault else []
    return outcome


async def _working(client: object, strategy: str | None) -> tuple[str | None, list[str]]:
    assert isinstance(client, Trader)
    return client._monitor.owner, client._trading.kill_switch.live_in_journal(strategy)


async def _halt_as_owner(remote: Remote, order: HaltOrder) -> Outcome:
    """The halt is journalled before the logon, so it holds even if that fails."""
    outcome = Outcome()
    if not await remote.has_journal():
        outcome.notes.append(f"there was no journal at {remote.journal}; if the session has run, check `journal`")
    try:
        remote.with_secrets()._tls_context()
    except InvalidConfig as error:
        outcome.problem = f"nobody owns the session, and this command cannot log on: {error}"
    async with remote.owning(log_on=outcome.problem is None) as (trader, connecting):
        assert isinstance(trader, Trader)
        trader._services.dispatch.on(Request, partial(_note_cancel, outcome, trader, order.strategy))
        outcome.add(await trader._controls.halt_in_journal(order))
        if outcome.problem is None:
            try:
                outcome.add(await trader._controls.halt(order))  # its cancels wait for the logon
                await connecting
                outcome.add(await trader._controls.halt(order))  # for what the venue has told us of since
                outcome.notes.append("nobody owned the session, so this command logged on and off")
            except MemberSdkError as error:
                outcome.problem = f"nobody owns the session, and this command could not log on: {error}"
    if outcome.problem is not None:
        outcome.notes.append("the halt is in the journal, and the next owner cancels what is working")
    return outcome


def _note_cancel(outcome: Outcome, trader: Trader, strategy: str | None, request: Request) -> None:
    """An order that the journal first hears of at the logon is cancelled at once, by neither call of `halt`."""
    is_meant = strategy in (None, trader._state.strategies.owner(request.target))
    if request.kind == CANCEL and request.stage == Stage.ACCEPTED and is_meant:
        outcome.cancelled.append(request.target)


async def resume(remote: Remote, strategy: str | None, who: str) -> tuple[list[Halt], list[Halt]]:
    """Return the halts that it has ended, and those that stay."""

    async def in_journal() -> tuple[list[Halt], list[Halt]]:
        if not await remote.has_journal():
            raise JournalError(f"it has never run: there is no journal at {remote.journal}")
        async with remote.owning(log_on=False) as (trader, _):
            assert isinstance(trader, Trader)
            return await trader._controls.resume(strategy, who)

    return await remote.ask_or_own(partial(remote.ask, Controls.resume, strategy, who), in_journal)


def lines(name: str, order: HaltOrder, outcome: Outcome | MemberSdkError) -> Iterator[str]:
    """What to tell the operator. They may hold a venue's or a user's text."""
    if isinstance(outcome, MemberSdkError):
        yield f"{name}: FAILED: {outcome}"
        return
    state = "may only reduce its positions" if order.reduce_only else "is halted"
    if outcome.is_complete:
        rest = "nothing else is working" if outcome.cancelled else "nothing was working"
        count = f"{len(outcome.cancelled):,} cancelled"
        yield f"{name}: {whose(order.strategy)} {state}; " + (count if order.reduce_only else f"{count}, and {rest}")
    else:
        yield f"{name}: ORDERS MAY STILL BE WORKING: {outcome.problem or f'{whose(order.strategy)} {state}'}"
    yield from (f"  cancelled      {id}" for id in outcome.cancelled)
    yield from (f"  had ended      {id}: {why}" for id, why in outcome.ended.items())
    yield from (f"  NOT CANCELLED  {id}: {why}" for id, why in outcome.working.items())
    if outcome.behind:
        yield "  note           the journal is behind the venue, and may not know every order; ask the venue"
    yield from (f"  note           {note}" for note in outcome.notes)
