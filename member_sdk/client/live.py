"""The session, as a client's features use it."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Coroutine, Hashable
from contextlib import suppress
from typing import Any, TypeVar

from member_sdk.client.config import Config
from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.errors import ConnectFailed, JournalError, MemberSdkError, NotSent
from member_sdk.session.session import ONE_LOOP, Session

T = TypeVar("T")

OTHER_LOOP = f"the client was connected in another event loop. {ONE_LOOP}"


class LiveSession:
    """It outlives each `connect` and `close`. While no session runs, what needs none does nothing, and the rest raises.

    As a subject for `Dispatch.wait`, it changes whenever a batch of records has been applied.
    """

    def __init__(self, config: Config, dispatch: Dispatch) -> None:
        self._config, self._dispatch = config, dispatch
        self.current: Session | None = None
        """From `connect` until `close` has finished."""
        self.running = False
        """Whether the current session takes requests: it is not closing, and has not failed."""
        self.closing = self.closed = False
        self.failure: MemberSdkError | None = None
        """What has stopped the client."""
        self.journal_is_down = False
        self.tasks: set[asyncio.Task[Any]] = set()
        self._settling = False

    def attach(self, session: Session) -> None:
        self.current, self.running, self._settling, self.journal_is_down = session, True, False, False

    def detach(self) -> None:
        self.current, self.running, self.tasks = None, False, set()

    # How it stands.

    @property
    def steady(self) -> bool:
        """Whether it is logged on, with nothing to recover in either direction."""
        return self.current is not None and self.current.steady

    @property
    def partial_reads(self) -> int:
        """Goes up while a long message is arriving."""
        return 0 if self.current is None else self.current.partial_reads

    def why_stopped(self) -> str:
        if self._config.read_only:
            return "the client is read-only"
        return str(self.failure or (OTHER_LOOP if self.running else "the client is not connected"))

    def is_usable(self) -> bool:
        """Whether it is running, and in the caller's event loop."""
        return self.running and self.current is not None and self.current.loop is asyncio.get_running_loop()

    def require_running(self, id: str) -> Session:
        """Raise NotSent for the request or question `id`, unless it could be sent some time."""
        session = self.current
        if session is None or not self.running or session.loop is not asyncio.get_running_loop():
            raise NotSent(self.why_stopped(), id=id) from self.failure
        return session

    def require_owner(self) -> None:
        if self._config.read_only:
            raise JournalError(f"the journal is not open for writing: {self.why_stopped()}")

    def require_health(self) -> None:
        """For whoever is about to wait for news: raise if none can come."""
        session = self.current
        if error := self.failure or (session and self.journal_is_down and session.pipeline.error):
            raise error.with_traceback(None)
        if session is not None and session.loop is not asyncio.get_running_loop():
            raise ConnectFailed(OTHER_LOOP)

    # Writing to the journal.

    def report(self, kind: EventKind, text: str, strategy: str | None = None) -> None:
        """Add to `events()` something that no record shows."""
        if self.current is not None:
            self.current.note(kind, text, strategy=strategy)

    def note(self, note: dict[str, Any]) -> None:
        """Put a note in the journal with the next commit, for `State.on_note`."""
        if self.current is not None:
            self.current.write_note(note)

    async def write_note(self, note: dict[str, Any]) -> None:
        """As `note`, and wait until the state has applied it. Raises JournalError if that cannot be."""
        self.require_writable().write_note(note)
        await self.commit()

    async def commit(self) -> None:
        """Wait until what is staged in the journal is committed and applied."""
        await self.require_writable().pipeline.durable()

    def require_writable(self) -> Session:
        session = self.current
        if session is None or session.pipeline.broken or session.loop is not asyncio.get_running_loop():
            raise JournalError(f"the journal is not open for writing: {self.why_stopped()}")
        return session

    # The connection.

    def probe(self) -> None:
        """Send a TestRequest, which shows up a lost message."""
        if self.current is not None:
            self.current.probe()

    def hurry(self) -> None:
        """If the session is between two tries to connect, make the next one now."""
        if self.current is not None:
            self.current.hurry()

    def drop(self, reason: str) -> None:
        """Give up this connection and make another."""
        if self.current is not None:
            self.current.drop(reason)

    # Time.

    def later(self, delay: float, callback: Callable[[], None]) -> None:
        """Call back after `delay`, unless this session has stopped by then."""
        if (session := self.current) is not None:
            session.loop.call_later(delay, self._run, session, callback)

    def settle_soon(self) -> None:
        """Have what is queued sent, and whoever waits for the session woken, in the event loop's next turn."""
        if self.current is not None and not self._settling:
            self._settling = True
            self.current.loop.call_soon(self._run, self.current, self._settled)

    def _settled(self) -> None:
        self._settling = False

    def _run(self, session: Session, callback: Callable[[], None]) -> None:
        if session is self.current and self.running:
            callback()
            session.application.settled()

    def spawn(self, calls: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Make calls on the client's own account. They end as a user's do when it closes."""
        task = asyncio.create_task(calls)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)
        return task

    async def changed(self, subject: Hashable) -> bool:
        """Wait for news of `subject`. Return False once the client is closed, and raise if it or its journal fails."""
        if self.closed and self.failure is None:
            return False
        self.require_health()
        await self._dispatch.wait(subject)
        return True

    async def until(
        self, done: Callable[[], object], progress: Callable[[], object] = bool, subject: Hashable | None = None
    ) -> str | None:
        """Return None once `done`. Say why not if the client stops, or after a whole `timeout` without progress.

        A change in what `progress` returns renews the timeout, as do a resend and a long message that the answer may be
        queued behind. Both functions are called whenever `subject` changes, which by default is the session itself.
        """
        now, timeout, session = asyncio.get_running_loop().time, self._config.timeout, self.current
        seen, deadline, replayed = None, 0.0, 0 if session is None else session.progress
        while not done():
            if session is None or session is not self.current or not self.is_usable():
                return self.why_stopped()
            if not session.steady:
                replayed = session.progress
            if (mark := (progress(), replayed, session.partial_reads)) != seen:
                seen, deadline = mark, now() + timeout
            elif now() >= deadline:
                return f"no answer within {timeout:g} s" if session.steady else session.trouble
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._dispatch.wait(self if subject is None else subject)
        return None
