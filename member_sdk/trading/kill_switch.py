"""Cancelling everything, and refusing to trade until told otherwise."""

from __future__ import annotations

import asyncio
from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import partial

from member_sdk.client.dispatch import Dispatch, Reconcile, Started
from member_sdk.client.live import LiveSession
from member_sdk.client.request import RAW, Request, Stage
from member_sdk.client.request_book import RequestBook
from member_sdk.client.requests import Requests
from member_sdk.errors import JournalError, MemberSdkError
from member_sdk.trading.feature import Cancellation, CanTrade, TradingFeature
from member_sdk.trading.halt import HALT, Halt, Halted

_CANCELS_IN_ONE_TURN = 128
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


_Attempts = dict[str, asyncio.Task[MemberSdkError | None]]


class KillSwitch:
    def __init__(
        self, halt: Halt, book: RequestBook, requests: Requests, session: LiveSession, dispatch: Dispatch,
        risky_types: Set[str],
    ) -> None:  # fmt: skip
        """`risky_types` are the MsgTypes of the raw messages that can lead to a trade."""
        self.features: list[TradingFeature] = []
        self._halt, self._book, self._requests, self._session = halt, book, requests, session
        self._risky_types = risky_types
        self._pause, self._retrying, self._sweeping = _FIRST_PAUSE, False, False
        self._cancelling: _Attempts = {}
        dispatch.on(Started, self._on_start)
        dispatch.on(Halted, lambda event: self.enforce())  # whoever called may have stopped waiting
        dispatch.on(Reconcile, lambda event: self.enforce())
        dispatch.on(CanTrade, self._on_live)

    async def halt(self) -> CancelResult:
        self._session.require_owner()
        self._halt.begin()
        if self._session.running:
            self._halt.fit_reserve()
        self._pause = _FIRST_PAUSE
        withdrawn = self._withdraw_waiting(None, "the client was halted")
        try:
            await self._session.write_note({"type": HALT, "halted": True})
        except JournalError as error:
            live = ", ".join(map(repr, self._cancellations(None))) or "nothing"
            raise JournalError(f"halted, but no cancel can be sent: {error}. Still live: {live}") from error
        self._session.hurry()
        result = await self.cancel_all(None)
        return CancelResult(withdrawn + result.cancelled, result.failed)

    async def resume(self) -> None:
        self._session.require_writable()
        self._halt.end()
        await self._session.write_note({"type": HALT, "halted": False})
        self._halt.fit_reserve()

    async def cancel_all(self, instrument: str | None) -> CancelResult:
        self._session.require_running("cancel_all")
        cancelled = self._withdraw_waiting(instrument, "cancel_all() withdrew it")
        # The cancels go on even if this call is cancelled.
        attempts = await asyncio.shield(self._session.spawn(self._start_all(self._cancellations(instrument))))
        if attempts:
            await asyncio.wait(attempts.values())
        failed = {id: error for id, task in attempts.items() if (error := task.result()) is not None}
        return CancelResult(cancelled + [id for id in attempts if id not in failed], failed)

    def enforce(self) -> None:
        """While halted, cancel whatever is open: after a restart or a reconnect, or when a market is back."""
        if self._halt.is_on and not self._sweeping:
            self._sweeping = True
            self._session.later(0, self._sweep)

    def _sweep(self) -> None:
        self._sweeping = False
        if self._halt.is_on:
            self._session.spawn(self._start_all(self._cancellations(None), while_halted=True))

    def _on_live(self, event: CanTrade) -> None:
        if not (self._halt.is_on and self._session.running):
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
        self._halt.refresh()  # the reserve may have held one
        self._halt.fit_reserve()
        if self._halt.is_on and not self._halt.journalled:
            self._session.note({"type": HALT, "halted": True})

    def _withdraw_waiting(self, instrument: str | None, why: str) -> list[str]:
        unanswered = [request for feature in self.features for request in feature.unanswered(instrument)]
        if instrument is None:
            unanswered += filter(self._is_risky_raw, self._book.unjournalled.values())
        waiting = [request for request in unanswered if request.stage == Stage.WAITING]
        for request in waiting:
            self._requests.withdraw(request, why)
        return [request.id for request in waiting if request.target == request.id]

    def _is_risky_raw(self, request: Request) -> bool:
        return request.kind == RAW and request.terms.msg_type in self._risky_types

    def _cancellations(self, instrument: str | None) -> dict[str, Cancellation]:
        return {id: cancel for feature in self.features for id, cancel in feature.cancellations(instrument).items()}

    async def _start_all(self, cancellations: Mapping[str, Cancellation], *, while_halted: bool = False) -> _Attempts:
        """A few in each turn of the event loop, so that ten thousand cancels do not hold up their own answers."""
        attempts = {}
        for count, (id, cancel) in enumerate(cancellations.items(), 1):
            if while_halted and not self._halt.is_on:
                break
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
        if self._halt.is_on and not self._retrying:
            self._retrying = True
            self._session.later(self._pause, self._retry)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def _retry(self) -> None:
        self._retrying = False
        self._sweep()
