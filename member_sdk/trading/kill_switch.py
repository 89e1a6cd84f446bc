"""Cancelling everything, and refusing to trade until told otherwise."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from member_sdk.client.calls import RAW
from member_sdk.client.request import Request, Stage
from member_sdk.errors import InvalidRequest, MemberSdkError, NotSent, Rejected
from member_sdk.journal.table import Fact, Table
from member_sdk.trading.state import NEW, REPLACE
from member_sdk.trading.ticket import Ticket

if TYPE_CHECKING:
    from member_sdk.trading.core import TradingCore

SPACE = "controls"
HALT = "halt"
"""The type of the note that halts or resumes, and the key of the row that holds which."""
_FIRST_PAUSE, _LONGEST_PAUSE = 2, 60
"""Seconds before a halted client tries again what it could not cancel."""


@dataclass(frozen=True, slots=True)
class CancelResult:
    """What `cancel_all` or `halt` achieved."""

    cancelled: list[str]
    """The ids of what can no longer trade, the orders that were withdrawn before they were sent included."""
    failed: dict[str, MemberSdkError]
    """By id, why it could not be cancelled. After NotSent or OutcomeUnknown it may still be working. Rejected means
    that it has traded or that the venue refused the cancel: its status tells which."""


class KillSwitch:
    def __init__(self, core: TradingCore) -> None:
        self._core = core
        self._state: Table[Fact[bool]] = Table(core.journal, SPACE, Fact.restore)
        self.halted = False
        self._journalled = self._halting = False
        """The latter is set before the journal has the halt, and even if it cannot be written."""
        self._halts = 0
        self._pause, self._retrying = _FIRST_PAUSE, False
        self._cancelling: dict[str, asyncio.Task[MemberSdkError | None]] = {}
        core.journal.on_load(self._load)

    def check(self) -> None:
        if self.halted:
            raise InvalidRequest("halted: nothing but cancels is sent until resume()")

    async def halt(self) -> CancelResult:
        self.halted = self._halting = True
        self._halts, self._pause = self._halts + 1, _FIRST_PAUSE
        withdrawn = self._withdraw_waiting(None, "the client was halted")
        await self._core.write_note({"type": HALT, "halted": True})
        result = await self.cancel_all(None)
        return CancelResult(withdrawn + result.cancelled, result.failed)

    async def resume(self) -> None:
        halts = self._halts
        await self._core.write_note({"type": HALT, "halted": False})
        if halts == self._halts:  # a halt that came meanwhile has the last word
            self.halted, self._halting = self._journalled, False

    def on_note(self, halted: bool) -> None:
        self.halted, self._journalled = halted or self._halting, halted
        self._state.put(HALT, Fact(halted))
        self.enforce()  # whoever called may have stopped waiting

    def enforce(self) -> None:
        """While halted, cancel whatever turns out to be open: after a restart, a reconnect or a late answer."""
        if self.halted:
            self._core.later(0, self._sweep)

    def _sweep(self) -> None:
        if self.halted:
            self._start(None)

    def _retry_later(self) -> None:
        if self.halted and not self._retrying:
            self._retrying = True
            self._core.later(self._pause, self._retry)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _retry(self) -> None:
        self._retrying = False
        self._sweep()

    async def cancel_all(self, instrument: str | None) -> CancelResult:
        self._core.running("cancel_all")
        cancelled = self._withdraw_waiting(instrument, "cancel_all() withdrew it")
        tasks = self._start(instrument)
        if tasks:
            await asyncio.wait(tasks.values())  # they go on even if this call is cancelled
        failed = {id: error for id, task in tasks.items() if (error := task.result()) is not None}
        return CancelResult(cancelled + [id for id in tasks if id not in failed], failed)

    def _withdraw_waiting(self, instrument: str | None, why: str) -> list[str]:
        requests = self._core.requests
        unanswered = self._unanswered(instrument)
        for activity in self._core.activities:
            unanswered += activity.withdrawable(instrument)
        if instrument is None:
            raw = (request for request in requests.unjournalled.values() if request.kind == RAW)
            unanswered += [request for request in raw if request.terms[0] in self._core.dialect.risky_types]
        waiting = [request for request in unanswered if request.stage == Stage.WAITING]
        for request in waiting:
            requests.end(request, Stage.NOT_SENT, why)
        return [request.id for request in waiting if request.target == request.id or request.kind == RAW]

    def _unanswered(self, instrument: str | None) -> list[Request]:
        requests = self._core.requests
        return [
            request
            for request in (*requests.pending(), *requests.unjournalled.values())
            if request.kind in (NEW, REPLACE) and instrument in (None, self._instrument(request))
        ]

    def _instrument(self, request: Request) -> str:
        if isinstance(request.terms, Ticket):
            return request.terms.form.instrument
        order = self._core.orders.lookup(request.target)
        return order.instrument if order else self._core.ledger.terms_of(request).instrument

    def _start(self, instrument: str | None) -> dict[str, asyncio.Task[MemberSdkError | None]]:
        core, live = self._core, self._core.running("cancel_all")
        calls: dict[str, Callable[[], Awaitable[object]]] = {
            order.id: partial(core.cancel, order.id, None)
            for order in core.orders.open.values()
            if not order.is_copy and instrument in (None, order.instrument)
        }
        for request in self._unanswered(instrument):
            if request.kind == NEW:
                calls[request.id] = partial(self._cancel_once_answered, request)
        for activity in core.activities:
            calls |= activity.cancellations(instrument)
        for id, call in calls.items():
            if id not in self._cancelling:
                self._cancelling[id] = live.spawn(self._attempt(id, call))
        return {id: self._cancelling[id] for id in calls}

    async def _cancel_once_answered(self, request: Request) -> None:
        try:
            await self._core.join(request)
        except (NotSent, Rejected):
            return
        await self._core.cancel(request.id, None)

    async def _attempt(self, id: str, call: Callable[[], Awaitable[object]]) -> MemberSdkError | None:
        try:
            await call()
        except MemberSdkError as error:
            self._retry_later()
            return error
        finally:
            del self._cancelling[id]
        self._pause = _FIRST_PAUSE
        return None

    def _load(self) -> None:
        self._journalled = (self._state.lookup(HALT) or Fact(False)).value
        self.halted, self._retrying = self._journalled or self._halting, False
