"""A stream that gives the latest state of some instruments."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, Self, TypeVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.streams import when_collected
from member_sdk.client.subscriptions import DataRequest, Subscriptions
from member_sdk.errors import MemberSdkError

T = TypeVar("T")


@dataclass(slots=True, eq=False)
class Source(Generic[T]):
    """One instrument: the requests about it, and how to make an item of their answers."""

    requests: Sequence[DataRequest]
    read: Callable[[], T]
    running: list[Source[T]] = field(default_factory=list)
    """The instrument's sources whose subscriptions have started and not ended. This one adds and removes itself."""
    is_unread: bool = False
    """Whether it has changed since its stream last gave it."""

    @property
    def error(self) -> MemberSdkError | None:
        for request in self.requests:
            if request.error is not None and not request.optional:
                return request.error
        return None


class _Reader(Generic[T]):
    """It notes only which instruments have changed, so a reader that stops costs no memory."""

    def __init__(self, subscriptions: Subscriptions, dispatch: Dispatch, sources: Sequence[Source[T]]) -> None:
        self._subscriptions, self._dispatch, self._sources = subscriptions, dispatch, sources
        self._asked = [request for source in sources for request in source.requests]
        self.changed: deque[Source[T]] = deque()
        self.started = self.answered = self.ended = False
        for source in sources:
            for request in source.requests:
                request.on_change = self._noter(source)

    def _noter(self, source: Source[T]) -> Callable[[], None]:
        changed, notify = self.changed, self._dispatch.notify

        def note() -> None:
            if not source.is_unread:
                source.is_unread = True
                changed.append(source)
                notify(self)

        return note

    async def start(self) -> None:
        """Subscribe, and wait for each instrument's first answer."""
        if not self.started:
            self.started = True
            for source in self._sources:
                source.running.append(source)
            self._subscriptions.start(*self._asked)
        await self._subscriptions.answers(self._asked)
        self.answered = True
        for request in self._asked:  # from now on the refusal of one instrument leaves the others running
            request.unattended = len(self._sources) > 1 and not request.optional

    def raise_if_all_failed(self, source: Source[T]) -> None:
        if (error := source.error) and all(each.error for each in self._sources):
            raise error

    def end(self) -> None:
        if not self.ended:
            self.ended = True
            for source in self._sources if self.started else ():
                source.running.remove(source)
            self._subscriptions.end(*self._asked)
            self._dispatch.notify(self)


class Subscription(Generic[T]):
    """An async iterator over books or statuses. You get each instrument's current one, and then every change.

    If you read slowly you skip to the latest, so there is never a backlog. Cancelling a wait loses nothing.

    The client subscribes when you first read, and again after an outage. The subscription ends when you call `aclose()`
    or leave its `async with`, or when nothing refers to it any more, as after a `break`.

    The first read raises Rejected if the venue refuses any instrument. If the venue refuses one later, that instrument
    stays `stale` and the client reports an event. A read then raises only once no instrument is left.
    """

    def __init__(
        self, subscriptions: Subscriptions, dispatch: Dispatch, session: LiveSession, sources: Sequence[Source[T]]
    ) -> None:
        self._reader, self._dispatch, self._session = _Reader(subscriptions, dispatch, sources), dispatch, session

    def __repr__(self) -> str:
        return "<Subscription: read it with `async for item in subscription` or `await anext(subscription)`>"

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        reader, session = self._reader, self._session
        try:
            if not (reader.answered or reader.ended):
                if not reader.started:
                    when_collected(self, reader.end)
                await reader.start()
            while not reader.ended:
                session.require_health()
                if session.line is None:
                    break
                if reader.changed:
                    source = reader.changed.popleft()
                    source.is_unread = False
                    if source.requests[0].error is not None:
                        reader.raise_if_all_failed(source)
                    return source.read()
                await self._dispatch.next_change(reader)
            raise StopAsyncIteration
        except Exception:
            reader.end()
            raise
        finally:
            del self  # or the traceback of a cancelled reader would keep it subscribed

    async def aclose(self) -> None:
        """End the subscription."""
        self._reader.end()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self._reader.end()
