"""Runs one session for a client, from `connect` to `close`."""

from __future__ import annotations

import asyncio
from collections.abc import Hashable
from contextlib import suppress

from member_sdk.client.config import reveal
from member_sdk.client.dispatch import Reconcile, Started, Stopped
from member_sdk.client.events import EventKind
from member_sdk.client.services import Services
from member_sdk.client.state import log
from member_sdk.errors import ConnectFailed, JournalError, MemberSdkError
from member_sdk.fix.model import DecodeError
from member_sdk.journal.records import Record
from member_sdk.journal.store import CommitInDoubt
from member_sdk.session.session import Session
from member_sdk.session.settings import Settings

_MOST_RECONNECTS_TO_CATCH_UP = 20
_HEARTBEATS_TO_HAND_OVER = 3
_LONGEST_HICCUP = 0.5


class Driver:
    """It is the session's `Application`: it passes what the session does on to the client's services."""

    def __init__(self, services: Services, *, wait: bool) -> None:
        """With `wait`, connecting has no deadline."""
        config, environment, state = services.config, services.environment, services.state
        settings = Settings(
            name=config._session_name,
            where=config._where,
            profile=services.profile,
            rewriter=config.quirks._rewriter,
            wording=config._wording,
            patient=wait,
            sender_comp_id=config.sender_comp_id,
            target_comp_id=config.target_comp_id,
            endpoints=config._endpoints,
            dial=environment.dial,
            checkpoint_delay=environment.checkpoint_delay,
            tls=config._tls_context(),
            server_name=getattr(config.tls, "server_name", None),
            heartbeat=config.heartbeat,
            timeout=config.timeout,
            max_rate=config.max_rate,
            busy_poll=config.busy_poll,
            handover=_HEARTBEATS_TO_HAND_OVER * config.heartbeat if config.standby else 0,
            calendar=state.calendar,
            clock=environment.seconds,
            password=reveal(config.password),
            new_password=reveal(getattr(config, "new_password", None)),
        )
        self._state, self._dispatch, self._live = state, services.dispatch, services.session
        self._requests, self._queries = services.requests, services.queries
        self._outbox, self._inbox = services.outbox, services.inbox
        self.wakeups = services.dispatch.wakeups
        self._session = Session(settings, state.journal, self, services.stats)
        self._hiccup: asyncio.TimerHandle | None = None

    # For the client.

    def start(self) -> None:
        self._live.begin(self._session)
        self._outbox.clear()
        self._inbox.clear()
        self._dispatch.publish([Started()])
        self._session.start()

    async def catch_up(self) -> None:
        """Wait until we are in sync and the venue has answered our questions. Progress renews the timeout."""
        session, is_ready, now = self._session, self._state.markets.is_ready, self._session.loop.time
        timeout, reconnects = session.settings.timeout, session.stats.reconnects
        progress, deadline = session.progress, now() + timeout + session.settings.handover
        while not (session.steady and not any(is_ready(query.market) for query in self._queries.open.values())):
            self._require_running()
            flapping = session.stats.reconnects - reconnects > _MOST_RECONNECTS_TO_CATCH_UP
            moving = session.steady or session.progress != progress  # queries keep their own time
            if (moving and not flapping) or session.settings.patient:
                progress, deadline = session.progress, now() + timeout
            if now() >= deadline:
                raise ConnectFailed(f"not connected after {timeout:g} s: {session.trouble}")
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._dispatch.wait(self._live)

    async def until_open(self) -> None:
        """Wait until the venue takes requests, and catch up on what it has to say then."""
        markets = self._state.markets
        while not markets.is_ready(markets.home):
            self._require_running()
            await self._dispatch.wait(self._live)
        await self.catch_up()

    def _require_running(self) -> None:
        if error := self._live.failure or self._session.pipeline.error:
            raise error
        if not self._live.running:
            raise ConnectFailed("the client was closed while it was connecting")

    async def stop(self) -> None:
        self._live.running = False
        try:
            await self._session.stop()
        finally:
            self._wake_all("the client was closed")
            while self._live.tasks:
                await asyncio.wait(self._live.tasks)

    def abandon(self) -> None:
        """Stop without the event loop, which no longer runs."""
        self._session.abandon()
        self._dispatch.waiting.clear()

    # For the session.

    def applied(self, record: Record, events: list[Hashable]) -> None:
        if not record.stored:
            self._inbox.hold(record)
        try:
            self._dispatch.applied(record, events)
        except JournalError:
            raise
        except Exception as error:  # one message must not stop the session
            if not isinstance(error, DecodeError):
                log.exception("could not pass on record %d", record.position)
            self._session.note(
                EventKind.UNDECODABLE, f"message {record.seq} could not be applied: {error}", record.frame
            )

    def may_resend(self, record: Record) -> bool:
        return self._requests.may_resend(record)

    def synced(self, *, reconcile: bool) -> None:
        if reconcile:
            self._dispatch.publish([Reconcile()])

    def settled(self) -> None:
        if self._state.requests.needing_attention and self._session.steady:
            self._requests.follow_up_all()
        if self._outbox.occupied:
            self._outbox.pump()
        if self._live in self._dispatch.waiting:
            self._dispatch.notify(self._live)

    def has_closed(self) -> bool:
        return self._state.markets.day_over

    def in_flight(self) -> int:
        return len(self._state.requests.by_seq)

    def journal_failed(self, error: JournalError) -> None:
        self._requests.journal_failed(error, in_doubt=isinstance(error, CommitInDoubt))
        self._dispatch.notify(self._live)
        if self._hiccup is None:
            self._hiccup = self._session.loop.call_later(_LONGEST_HICCUP, self._check_journal)

    def _check_journal(self) -> None:
        """A brief failure of the journal becomes an event. A lasting one cannot be written down, so readers raise."""
        self._hiccup = None
        if self._live.current is self._session:
            self._live.journal_is_down = self._live.running and self._session.pipeline.error is not None
            if self._live.journal_is_down:
                self._hiccup = self._session.loop.call_later(_LONGEST_HICCUP, self._check_journal)
                self._dispatch.notify_all()

    def failed(self, error: MemberSdkError) -> None:
        self._live.running, self._live.failure = False, error
        self._session.pipeline.flush()
        self._wake_all(error)

    def _wake_all(self, cause: object) -> None:
        self._dispatch.publish([Stopped(cause)])
        self._dispatch.notify_all()
