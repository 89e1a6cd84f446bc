"""The session, as a client's features use it."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Coroutine, Hashable
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, Protocol, TypeVar

from member_sdk.client.config import Config
from member_sdk.client.dispatch import Dispatch
from member_sdk.client.events import EventKind
from member_sdk.errors import ConnectFailed, JournalError, MemberSdkError, NotSent
from member_sdk.session.session import ONE_LOOP, Session

P = ParamSpec("P")
T = TypeVar("T")

OTHER_LOOP = f"the client was connected in another event loop. {ONE_LOOP}"


class Line(Protocol):
    """The way to the venue: our own session, or the link to its owner."""

    @property
    def loop(self) -> asyncio.AbstractEventLoop: ...

    @property
    def steady(self) -> bool: ...

    @property
    def trouble(self) -> str: ...

    @property
    def progress(self) -> int: ...

    @property
    def partial_reads(self) -> int: ...


class OwnerLink(Protocol):
    """What an attached client's features can ask of the owner. `attached.link.Link` explains each."""

    restorers: list[Callable[[], Awaitable[object]]]

    def call(self, name: str, /, *arguments: Any, **named: Any) -> Coroutine[Any, Any, Any]: ...

    def tell(self, name: str, /, *arguments: Any, **named: Any) -> None: ...

    def watch(
        self, name: str, arguments: tuple[Any, ...], take: Callable[[Any], None], lost: Callable[[], None]
    ) -> Callable[[], None]: ...


class Watched(Protocol):
    """Something in the owner that one attached client follows."""

    def read(self) -> object:
        """How it stands now, as plain data."""

    def close(self) -> None: ...


class LiveSession:
    """It outlives each `connect` and `close`. While no session runs, what needs none does nothing, and the rest raises.

    As a subject for `Dispatch.wait`, it changes whenever a batch of records has been applied.
    """

    def __init__(self, config: Config, dispatch: Dispatch) -> None:
        self._config, self._dispatch = config, dispatch
        self.line: Line | None = None
        """From `connect` until `close` has finished."""
        self.current: Session | None = None
        """The same, in the session's owner."""
        self.link: OwnerLink | None = None
        """An attached client has one from the start."""
        self.calls: dict[str, Callable[..., Any]] = {}
        self.watchable: dict[str, Callable[..., Watched]] = {}
        """What an owner offers its attached clients, by name."""
        self.urgent_calls: set[str] = set()
        self.running = False
        """Whether the current session takes requests: it is not closing, and has not failed."""
        self.closing = self.closed = False
        self.failure: MemberSdkError | None = None
        """What has stopped the client."""
        self.journal_is_down = False
        self.tasks: set[asyncio.Task[Any]] = set()
        self._settling = False

    def begin(self, line: Line) -> None:
        self.line, self.current = line, line if isinstance(line, Session) else None
        self.running, self._settling, self.journal_is_down = True, False, False

    def end(self) -> None:
        self.line, self.current, self.running, self.tasks = None, None, False, set()

    # Sharing.

    def share(self, link: OwnerLink | None) -> None:
        """Call it before any feature is built, with a link if the client is an attached one."""
        self.link = link
        self.write_note = self.at_owner(self._write_note)
        """As `note`, and wait until the state has applied it. Raises JournalError if that cannot be."""
        self.report = self.tell_owner(self._report)
        """Add to `events()` something that no record shows."""

    def at_owner(
        self, method: Callable[P, Coroutine[Any, Any, T]], *, urgent: bool = False
    ) -> Callable[P, Coroutine[Any, Any, T]]:
        """Return `method` itself in the owner. In an attached client, return a function that has the owner call it.

        Its arguments and result must be plain data. It returns when the client has the records that the owner had. If
        the owner dies first, the next one calls it again, so a second call must do no harm. Calls reach the owner
        in order, except that an `urgent` one does not wait while a new owner loads what earlier commands need.
        """
        if urgent:
            self.urgent_calls.add(method.__qualname__)
        self.calls[method.__qualname__] = method
        return method if self.link is None else partial(self.link.call, method.__qualname__)

    def tell_owner(self, method: Callable[P, None]) -> Callable[P, None]:
        """As `at_owner`, for a method that nobody waits for."""
        self.calls[method.__qualname__] = method
        return method if self.link is None else partial(self.link.tell, method.__qualname__)

    def offer(self, name: str, begin: Callable[..., Watched]) -> None:
        """Let attached clients watch something. `begin` gets a function to call on each change, and their arguments."""
        self.watchable[name] = begin

    # How it stands.

    @property
    def steady(self) -> bool:
        """Whether it is logged on, with nothing to recover in either direction."""
        return self.line is not None and self.line.steady

    @property
    def partial_reads(self) -> int:
        """Goes up while a long message is arriving."""
        return 0 if self.line is None else self.line.partial_reads

    def why_stopped(self) -> str:
        if self._config.read_only:
            return "the client is read-only"
        return str(self.failure or (OTHER_LOOP if self.running else "the client is not connected"))

    def is_usable(self) -> bool:
        """Whether it is running, and in the caller's event loop."""
        return self.running and self.line is not None and self.line.loop is asyncio.get_running_loop()

    def require_running(self, id: str) -> None:
        """Raise NotSent for the request or question `id`, unless it could be sent some time."""
        line = self.line
        if line is None or not self.running or line.loop is not asyncio.get_running_loop():
            raise NotSent(self.why_stopped(), id=id) from self.failure

    def require_owner(self) -> None:
        if self._config.read_only:
            raise JournalError(f"the journal is not open for writing: {self.why_stopped()}")

    def require_health(self) -> None:
        """For whoever is about to wait for news: raise if none can come."""
        session = self.current
        if error := self.failure or (session and self.journal_is_down and session.pipeline.error):
            raise error.with_traceback(None)
        if self.line is not None and self.line.loop is not asyncio.get_running_loop():
            raise ConnectFailed(OTHER_LOOP)

    # Writing to the journal.

    def _report(self, kind: EventKind, text: str, strategy: str | None = None) -> None:
        if self.current is not None:
            self.current.note(kind, text, strategy=strategy)

    def note(self, note: dict[str, Any]) -> None:
        """Put a note in the journal with the next commit, for `State.on_note`."""
        if self.current is not None:
            self.current.write_note(note)

    async def _write_note(self, note: dict[str, Any]) -> None:
        self.require_writable().write_note(note)
        await self.commit()

    def commit_soon(self) -> None:
        """Have what is staged in the journal committed at the end of this turn of the event loop."""
        if self.current is not None:
            self.current.pipeline.flush_soon()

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
        if (line := self.line) is not None:
            line.loop.call_later(delay, self._run, line, callback)

    def settle_soon(self) -> None:
        """Have what is queued sent, and whoever waits for the session woken, in the event loop's next turn."""
        if self.current is not None and not self._settling:
            self._settling = True
            self.current.loop.call_soon(self._run, self.current, self._settled)

    def _settled(self) -> None:
        self._settling = False

    def _run(self, line: Line, callback: Callable[[], None]) -> None:
        if line is self.line and self.running:
            callback()
            if self.current is not None:
                self.current.application.settled()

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
        now, timeout, session = asyncio.get_running_loop().time, self._config.timeout, self.line
        seen, deadline, replayed = None, 0.0, 0 if session is None else session.progress
        while not done():
            if session is None or session is not self.line or not self.is_usable():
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
