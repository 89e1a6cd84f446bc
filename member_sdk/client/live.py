"""The part of a client that exists only between `connect` and `close`."""

from __future__ import annotations

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from member_sdk.client.calls import Calls
from member_sdk.client.config import reveal
from member_sdk.client.deadlines import Deadlines
from member_sdk.client.outbox import Outbox
from member_sdk.client.queries import Queries
from member_sdk.errors import ConnectFailed, JournalError, MemberSdkError
from member_sdk.journal.records import Record
from member_sdk.journal.store import CommitInDoubt
from member_sdk.session.session import Session
from member_sdk.session.settings import Settings

if TYPE_CHECKING:
    from member_sdk.client.core import Core

T = TypeVar("T")

_MOST_RECONNECTS_TO_CATCH_UP = 20
_HEARTBEATS_TO_HAND_OVER = 3
_BURST = 256
_LONGEST_HICCUP = 0.5


class Live:
    """Joins the session to the requests and queries that wait for it."""

    def __init__(self, core: Core, *, wait: bool) -> None:
        """With `wait`, connecting has no deadline."""
        config, profile = core.config, core.profile()
        settings = Settings(
            name=config._session_name,
            where=config._where,
            profile=replace(profile, begin_string=config.quirks.begin_string or profile.begin_string),
            rewriter=config.quirks._rewriter,
            wording=core.wording,
            patient=wait,
            sender_comp_id=config.sender_comp_id,
            target_comp_id=config.target_comp_id,
            endpoints=config._endpoints,
            tls=config._tls_context(),
            server_name=getattr(config.tls, "server_name", None),
            heartbeat=config.heartbeat,
            timeout=config.timeout,
            max_rate=config.max_rate,
            handover=_HEARTBEATS_TO_HAND_OVER * config.heartbeat if config.standby else 0,
            calendar=core.calendar,
            clock=core.seconds,
            password=reveal(config.password),
            new_password=reveal(getattr(config, "new_password", None)),
        )
        self.running = True
        self.loop = asyncio.get_running_loop()
        self.session = Session(settings, core.journal, self, core.stats)
        self.deadlines = Deadlines(config.timeout, self._slow)
        self._core = core
        self._outbox = Outbox(self.session.has_room, core.is_ready)
        self.lasting_error: JournalError | None = None
        self._hiccup: asyncio.TimerHandle | None = None
        self._tasks: set[asyncio.Task[Any]] = set()
        self.queries = Queries(self.session, self._outbox, core.wire_ids)
        self.calls = Calls(self.session, core.requests, self._outbox, self.deadlines, core.wire_ids, self._why_waiting)

    async def catch_up(self) -> None:
        """Wait until we are in sync and the venue has answered our questions. Progress renews the timeout."""
        core, session, now = self._core, self.session, asyncio.get_running_loop().time
        timeout, reconnects = core.config.timeout, core.stats.reconnects
        progress, deadline = session.progress, now() + timeout + session.settings.handover
        while not (session.steady and not any(core.is_ready(query.lane) for query in self.queries.open.values())):
            self._require_running()
            flapping = core.stats.reconnects - reconnects > _MOST_RECONNECTS_TO_CATCH_UP
            moving = session.steady or session.progress != progress  # queries keep their own time
            if (moving and not flapping) or session.settings.patient:
                progress, deadline = session.progress, now() + timeout
            if now() >= deadline:
                raise ConnectFailed(f"not connected after {timeout:g} s: {session.trouble}")
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await core.signals.wait(self)

    async def until_open(self) -> None:
        """Wait until the venue takes requests, and catch up on what it has to say then."""
        core = self._core
        while not core.is_ready(core.home_lane):
            await self.catch_up()
            if not core.is_ready(core.home_lane):
                self._require_running()
                await core.signals.wait(self)
        await self.catch_up()

    def _require_running(self) -> None:
        if error := self._core.failure or self.session.pipeline.error:
            raise error
        if not self.running:
            raise ConnectFailed("the client was closed while it was connecting")

    async def stop(self) -> None:
        self.running = False
        try:
            await self.session.stop()
        finally:
            self._wake_all("the client was closed")
            if self._tasks:
                await asyncio.wait(self._tasks)

    def abandon(self) -> None:
        """Stop without the event loop, which no longer runs."""
        self.running = False
        self.session.abandon()

    def spawn(self, calls: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Make calls on the client's own account. They end as a user's do when it closes."""
        task = asyncio.create_task(calls)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def may_resend(self, record: Record) -> bool:
        return self._core.may_resend(record)

    def synced(self, *, reconcile: bool) -> None:
        if reconcile:
            self.queries.ask_anew()
            self._core.reconcile()
            requests = self._core.requests
            requests.needing_attention.update((request.id, request) for request in requests.pending())

    def settled(self) -> None:
        core = self._core
        if core.requests.needing_attention and self.session.steady:
            due, core.requests.needing_attention = core.requests.needing_attention, {}
            for request in due.values():
                core.follow_up(request)
        if self.queries.open:
            self.queries.pump()
        if self._outbox.occupied:
            self._outbox.pump()
        if core.signals.waiting:
            core.signals.notify(self)
            core.signals.notify(core.inbox)

    def has_closed(self) -> bool:
        return self._core.has_closed()

    def in_burst(self) -> bool:
        return len(self._core.requests.by_seq) > _BURST

    def journal_failed(self, error: JournalError) -> None:
        self.calls.journal_failed(error, in_doubt=isinstance(error, CommitInDoubt))
        self._core.signals.notify(self)
        if self._hiccup is None:
            self._hiccup = self.loop.call_later(_LONGEST_HICCUP, self._check_journal)

    def _check_journal(self) -> None:
        """A brief failure of the journal becomes an event. A lasting one cannot be written down, so readers raise."""
        self.lasting_error = self.session.pipeline.error if self.running else None
        if self.lasting_error is None:
            self._hiccup = None
        else:
            self._hiccup = self.loop.call_later(_LONGEST_HICCUP, self._check_journal)
            self._core.signals.notify_all()

    def failed(self, error: MemberSdkError) -> None:
        self.running, self._core.failure = False, error
        self.session.pipeline.flush()
        self._wake_all(error)

    def _wake_all(self, cause: object) -> None:
        self.calls.stopped = cause
        self.queries.stop()
        self.deadlines.end_all(cause)
        self._core.signals.notify_all()

    def _slow(self) -> None:
        if self._core.requests.by_seq:
            self.session.probe()

    def _why_waiting(self, lane: str) -> str:
        if not self.session.steady:
            return self.session.trouble
        if not self._core.is_ready(lane):
            return self._core.why_not_ready(lane)
        return "it was waiting for an earlier request, or for `max_rate`"
