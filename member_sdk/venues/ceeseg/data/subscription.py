"""A stream that gives the latest state of some instruments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, Self, TypeVar

from member_sdk.client.dispatch import Dispatch
from member_sdk.client.live import LiveSession
from member_sdk.client.streams import when_collected
from member_sdk.client.subscriptions import DataRequest, Subscriptions
from member_sdk.errors import MemberSdkError

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False)
class Source(Generic[T]):
    """One instrument: the requests about it, and how to make an item of their answers."""

    requests: Sequence[DataRequest]
    read: Callable[[], T]
    running: list[Source[T]] = field(default_factory=list)
    """The instrument's sources whose subscriptions have started and not ended. This one adds and removes itself."""

    @property
    def error(self) -> MemberSdkError | None:
        for request in self.requests:
            if request.error is not None and not request.optional:
                return request.error
        return None


class _Reader(Generic[T]):
    """It notes only which instruments have changed, so a reader that stops costs no memory."""

    def __init__(
        self, subscriptions: Subscriptions, dispatch: Dispatch, session: LiveSession, sources: Sequence[Source[T]]
    ) -> None:
        self._subscriptions, self._dispatch, self._session = subscriptions, dispatch, session
        self._sources = sources
        self._asked = [request for source in sources for request in source.requests]
        self._changed: dict[Source[T], None] = {}
        self._started = self._answered = self._ended = False
        for source in sources:
            for request in source.requests:
                request.on_change = partial(self._note, source)

    def _note(self, source: Source[T]) -> None:
        if not self._changed:  # or nobody can be waiting
            self._dispatch.notify(self)
        self._changed[source] = None

    async def _start(self) -> None:
        """Subscribe, and wait for each instrument's first answer."""
        if not self._started:
            self._started = True
            for source in self._sources:
                source.running.append(source)
            self._subscriptions.start(*self._asked)
        await self._subscriptions.answers(self._asked)
        self._answered = True
        for request in self._asked:  # from now on the refusal of one instrument leaves the others running
            request.unattended = len(self._sources) > 1 and not request.optional

    async def next(self) -> T:
        session = self._session
        if not self._ended and not self._answered:
            await self._start()
        while not self._ended:
            session.require_health()
            if session.line is None:
                break
            if not self._changed:
                await self._dispatch.next_change(self)
                continue
            source = next(iter(self._changed))
            del self._changed[source]
            if (error := source.error) and all(each.error for each in self._sources):
                raise error
            return source.read()
        raise StopAsyncIteration

    def end(self) -> None:
        if not self._ended:
            self._ended = True
            for source in self._sources if self._started else ():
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
        self._reader = _Reader(subscriptions, dispatch, session, sources)
        self._watched = False

    def __repr__(self) -> str:
        return "<Subscription: read it with `async for item in subscription` or `await anext(subscription)`>"

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        reader = self._reader
        if not self._watched:
            self._watched = True
            when_collected(self, reader.end)
        try:
            return await reader.next()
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
