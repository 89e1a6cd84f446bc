"""Handing what has just happened to the calls, streams and features that wait for it.

Only a running session dispatches. So a listener never sees a record that is read when the journal is opened, and may do
what the state must not: ask the venue, set a timer or wake a task.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from member_sdk.fix.message import Message
from member_sdk.fix.model import Block
from member_sdk.journal.records import Kind, Record
from member_sdk.session.wakeups import Waiter, Wakeups

B = TypeVar("B", bound=Block)
T = TypeVar("T")


@dataclass(slots=True, eq=False)
class Started:
    """The client owns the journal, has read it, and is about to dial."""


@dataclass(slots=True, eq=False)
class Reconcile:
    """Both sides have all of each other's messages again, and the venue may know things that we do not."""


@dataclass(slots=True, eq=False)
class Stopped:
    """The session has closed or failed."""

    cause: object


@dataclass(slots=True, eq=False)
class Attached:
    """A client is attaching to the session. A listener may refuse it by raising."""

    strategy: str | None


@dataclass(slots=True, eq=False)
class Detached:
    """An attached client has closed, died or fallen silent."""

    strategy: str | None


class Dispatch:
    def __init__(self, *, attached: bool = False) -> None:
        """In an attached client it wakes those who wait, and leaves what listeners do to the owner."""
        self._attached = attached
        self.wakeups = Wakeups()
        self.waiting: dict[Hashable, list[Waiter]] = {}
        self._listeners: dict[type, list[Callable[[Any], None]]] = {}
        self._readers: dict[str, list[tuple[Callable[[Message], Any], Callable[[Any, Record], None]]]] = {}

    def on(self, event: type[T], listener: Callable[[T], None], *, attached_too: bool = False) -> None:
        """Listen for an event that the state publishes, or for one of those above."""
        if attached_too or not self._attached:
            self._listeners.setdefault(event, []).append(listener)

    def on_message(self, model: type[B], listener: Callable[[B, Record], None]) -> None:
        """Listen for a message that matters only as it arrives, such as a book or the answer to a query."""
        self.on_message_as(model.msg_type, model.decode, listener)

    def on_message_as(self, msg_type: str, read: Callable[[Message], T], listener: Callable[[T, Record], None]) -> None:
        if not self._attached:
            self._readers.setdefault(msg_type, []).append((read, listener))

    def applied(self, record: Record, events: Iterable[Hashable]) -> None:
        """Pass on a record's events, then its message."""
        if events:
            self.publish(events)
        if record.kind == Kind.RECEIVED:
            message = record.parsed or record.message
            for read, listener in self._readers.get(message.msg_type, ()):
                listener(read(message), record)

    def publish(self, events: Iterable[Hashable]) -> None:
        listeners, waiting = self._listeners, self.waiting
        for event in events:
            if event in waiting:
                self.wakeups.wake(waiting.pop(event))
            for listener in listeners.get(type(event), ()):
                listener(event)

    async def wait(self, subject: Hashable) -> None:
        """Return when `subject` next changes."""
        waiter: Waiter = asyncio.Future()
        waiters = self.waiting.setdefault(subject, [])
        waiters.append(waiter)
        try:
            await waiter
        except asyncio.CancelledError:
            waiters.remove(waiter)
            if not waiters and self.waiting.get(subject) is waiters:
                del self.waiting[subject]
            raise

    def next_change(self, subject: Hashable) -> Waiter:
        """As `wait`, without the cost of a coroutine. One that is cancelled stays until the next wait or change."""
        waiter: Waiter = asyncio.Future()
        if subject in self.waiting:
            self.waiting[subject] = [*(other for other in self.waiting[subject] if not other.done()), waiter]
        else:
            self.waiting[subject] = [waiter]
        return waiter

    def notify(self, subject: Hashable) -> None:
        if subject in self.waiting:
            self.wakeups.wake(self.waiting.pop(subject))

    def notify_all(self) -> None:
        for subject in list(self.waiting):
            self.notify(subject)
