"""Cancelling everything, and refusing to trade until told otherwise."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from member_sdk.client.dispatch import Reconcile, Started
from member_sdk.client.request import RAW, Request, Stage
from member_sdk.client.services import Services
from member_sdk.errors import JournalError, MemberSdkError
from member_sdk.trading.breakers import Tripped
from member_sdk.trading.feature import Cancellation, CanTrade, Chosen, TradingFeature
from member_sdk.trading.halt import Authority, Halted, Note
from member_sdk.trading.portfolio.ledger import PositionsStated
from member_sdk.trading.risk import Risk

_CANCELS_IN_ONE_TURN = 128
_FIRST_PAUSE, _LONGEST_PAUSE = 2, 60
"""Seconds before a halted client tries again what it could not cancel."""


@dataclass(frozen=True, slots=True)
class CancelResult:
    """The result of `cancel_all` or `halt`."""

    cancelled: list[str]
    """The ids of everything that can no longer trade, including queued orders that were never sent."""
    failed: dict[str, MemberSdkError]
    """The error for each id that could not be cancelled.

    After NotSent or OutcomeUnknown, the order may still be working. Rejected means that it traded first or that the
    venue refused the cancel: its status shows which.
    """


_Attempts = dict[str, asyncio.Task[MemberSdkError | None]]


class KillSwitch:
    """Its calls take a `strategy`, which is None for the whole firm. They give ids as the firm knows them."""

    def __init__(self, risk: Risk, services: Services, risky_types: Set[str]) -> None:
        """`risky_types` are the MsgTypes of the raw messages that can lead to a trade."""
        self.features: list[TradingFeature] = []
        self._risk, self._halts, self._risky_types = risk, risk.halts, risky_types
        self._book, self._requests, self._session = services.state.requests, services.requests, services.session
        self._owner, self._environment = services.state.strategies.owner, services.environment
        self._pause, self._retrying, self._sweeping = _FIRST_PAUSE, False, False
        self._cancelling: _Attempts = {}
        dispatch = services.dispatch
        dispatch.on(Started, self._on_start)
        dispatch.on(Halted, lambda event: self.enforce())  # whoever called may have stopped waiting
        dispatch.on(Reconcile, lambda event: self.enforce())
        dispatch.on(PositionsStated, lambda event: self.enforce())
        dispatch.on(CanTrade, self._on_live)
        dispatch.on(Tripped, self._on_tripped)

    async def halt(
        self, strategy: str | None = None, *, reduce_only: bool = False, by: Authority = "firm", who: str = "",
        cause: str = "",
    ) -> CancelResult:  # fmt: skip
        withdrawn = self.begin_halt(strategy, reduce_only=reduce_only, by=by, who=who, cause=cause)
        try:
            await self._session.commit()
        except JournalError as error:
            live = ", ".join(map(repr, self.still_live(strategy))) or "nothing"
            raise JournalError(f"halted, but no cancel can be sent: {error}. Still live: {live}") from error
        self._session.hurry()
        self._session.require_running("cancel_all")
        # A resume() that came during the commit does not spare what was working when this was called.
        result = await self._cancel(None, self._forbidden(strategy) if reduce_only else self._all_of(strategy))
        return CancelResult(withdrawn + result.cancelled, result.failed)

    def live_in_journal(self, strategy: str | None) -> list[str]:
        """The ids of all that may be working, for a client that only reads the journal and so follows no request."""
        kinds, is_chosen = {kind for each in self.features for kind in each.trading_kinds}, self._all_of(strategy)
        unanswered = (each.target for each in self._book.pending() if each.kind in kinds and is_chosen(each.target))
        return list(dict.fromkeys([*self._cancellations(None, is_chosen), *unanswered]))

    def still_live(self, strategy: str | None) -> list[str]:
        """The ids of what a halt forbids, and may still be working."""
        return list(self._cancellations(None, self._forbidden(strategy)))

    def begin_halt(self, strategy: str | None, **details: object) -> list[str]:
        """Halt from now on, and return the ids of the waiting requests that this withdraws. The cancels follow."""
        self._session.require_owner()
        note = self._note(strategy, **details)
        self._halts.begin(note)
        if self._session.running:
            self._halts.fit_reserve()
        self._pause = _FIRST_PAUSE
        withdrawn = self._withdraw_waiting(None, self._forbidden(strategy), "the client was halted")
        with suppress(JournalError):
            self._write_halts()
        return withdrawn

    async def resume(self, strategy: str | None = None, *, by: Authority = "firm", who: str = "") -> None:
        note = self._note(strategy, halted=False, by=by, who=who)
        self._write_halts()
        if by == "firm":
            self._risk.breakers.reset(strategy)
        await self._session.write_note(note)
        self._halts.fit_reserve()

    async def cancel_all(self, instrument: str | None, strategy: str | None = None) -> CancelResult:
        self._session.require_running("cancel_all")
        return await self._cancel(instrument, self._all_of(strategy))

    def _all_of(self, strategy: str | None) -> Chosen:
        return lambda id: strategy is None or self._owner(id) == strategy

    def _note(self, strategy: str | None, **details: object) -> Note:
        environment = self._environment
        note = self._halts.note(strategy=strategy, at=environment.seconds(), serial=environment.wire_ids(), **details)
        self._halts.check_authority(note)
        return note

    def _write_halts(self) -> None:
        self._session.require_writable()
        for note in self._halts.hand_over():
            self._session.note(note)

    async def _cancel(self, instrument: str | None, is_chosen: Chosen) -> CancelResult:
        cancelled = self._withdraw_waiting(instrument, is_chosen, "cancel_all() withdrew it")
        # The cancels go on even if this call is cancelled.
        starting = self._start_all(self._cancellations(instrument, is_chosen))
        if attempts := await asyncio.shield(self._session.spawn(starting)):
            await asyncio.wait(attempts.values())
        failed = {id: error for id, task in attempts.items() if (error := task.result()) is not None}
        return CancelResult(cancelled + [id for id in attempts if id not in failed], failed)

    def _forbidden(self, strategy: str | None) -> Chosen:
        """What the halts now in force do not allow to stay, among all that is a strategy's or the firm's."""
        excess = self._risk.beyond_flat()

        def is_forbidden(id: str) -> bool:
            owner = self._owner(id)
            return strategy in (None, owner) and (id in excess or self._halts.stopping(owner) is not None)

        return is_forbidden

    def enforce(self) -> None:
        """Cancel whatever a halt forbids: after a restart or a reconnect, or when a market is back."""
        if self._halts.in_force and not self._sweeping:
            self._sweeping = True
            self._session.later(0, self._sweep)

    def _sweep(self) -> None:
        self._sweeping = False
        if self._halts.in_force:
            self._session.spawn(self._start_all(self._cancellations(None, self._forbidden(None)), while_halted=True))

    def _on_live(self, event: CanTrade) -> None:
        if not (self._halts.in_force and self._session.running):
            return
        if self._halts.stopping(owner := self._owner(event.id)) is None:
            if self._halts.on(owner):
                self.enforce()
            return
        if attempt := self._cancelling.get(event.id):  # its cancel may have been answered just before this news
            attempt.add_done_callback(partial(self._look_again, event))
            return
        for feature in self.features:
            if event.kind in feature.kinds and (cancel := feature.cancellation(event.id)):
                self._start(event.id, cancel)

    def _look_again(self, event: CanTrade, attempt: asyncio.Task[MemberSdkError | None]) -> None:
        if not attempt.cancelled() and attempt.result() is None:  # one that has failed is tried again anyway
            self._on_live(event)

    def _on_start(self, event: Started) -> None:
        self._retrying, self._sweeping, self._cancelling = False, False, {}
        self._halts.load()  # the reserve may have held one
        self._halts.fit_reserve()
        if self._halts.in_force:
            self._write_halts()
        self._risk.breakers.on_start()

    def _on_tripped(self, event: Tripped) -> None:
        self.begin_halt(event.strategy, by="limit", cause=event.cause)

    def _withdraw_waiting(self, instrument: str | None, is_chosen: Chosen, why: str) -> list[str]:
        unanswered = [request for feature in self.features for request in feature.unanswered(instrument)]
        if instrument is None:
            unanswered += filter(self._is_risky_raw, self._book.unjournalled.values())
        waiting = [request for request in unanswered if request.stage == Stage.WAITING and is_chosen(request.target)]
        for request in waiting:
            self._requests.withdraw(request, why)
        return [request.id for request in waiting if request.target == request.id]

    def _is_risky_raw(self, request: Request) -> bool:
        return request.kind == RAW and request.terms.msg_type in self._risky_types

    def _cancellations(self, instrument: str | None, is_chosen: Chosen) -> dict[str, Cancellation]:
        found = (feature.cancellations(instrument, is_chosen) for feature in self.features)
        return {id: cancel for cancellations in found for id, cancel in cancellations.items()}

    async def _start_all(self, cancellations: Mapping[str, Cancellation], *, while_halted: bool = False) -> _Attempts:
        """A few in each turn of the event loop, so that ten thousand cancels do not hold up their own answers."""
        attempts = {}
        for count, (id, cancel) in enumerate(cancellations.items(), 1):
            if while_halted and not self._halts.on(self._owner(id)):
                continue
            attempts[id] = self._start(id, cancel)
            if not count % _CANCELS_IN_ONE_TURN:
                await asyncio.sleep(0)
        return attempts

    def _start(self, id: str, cancel: Cancellation) -> asyncio.Task[MemberSdkError | None]:
        if id not in self._cancelling:
            self._cancelling[id] = self._session.spawn(self._attempt(id, cancel))
        return self._cancelling[id]

    async def _attempt(self, id: str, cancel: Cancellation) -> MemberSdkError | None:
        try:
            await cancel()
        except MemberSdkError as error:
            self._retry_later()
            return error
        finally:
            self._cancelling.pop(id, None)
        self._pause = _FIRST_PAUSE
        return None

    def _retry_later(self) -> None:
        if self._halts.in_force and not self._retrying:
            self._retrying = True
            self._session.later(self._pause, self._retry)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _retry(self) -> None:
        self._retrying = False
        self._sweep()
