"""A stream that gives the latest state of some instruments."""

from __future__ import annotations

import asyncio
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, Self, TypeVar

from member_sdk.errors import MemberSdkError
from member_sdk.venues.ceeseg.data.inquiries import Inquiries, Inquiry

T = TypeVar("T")


@dataclass(frozen=True, slots=True, eq=False)
class Source(Generic[T]):
    """One instrument: the inquiries about it, and how to make an item of their answers."""

    inquiries: Sequence[Inquiry]
    read: Callable[[], T]

    @property
    def error(self) -> MemberSdkError | None:
        return next((each.error for each in self.inquiries if each.error and not each.optional), None)


class _Reader(Generic[T]):
    """It notes only which instruments have changed, so a reader that stops costs no memory."""

    def __init__(self, inquiries: Inquiries, sources: Sequence[Source[T]]) -> None:
        self._inquiries, self._core = inquiries, inquiries.core
        self._sources = sources
        self._asked = [inquiry for source in sources for inquiry in source.inquiries]
        self._changed: dict[Source[T], None] = {}
        self._started = self._answered = self._ended = False
        for source in sources:
            for inquiry in source.inquiries:
                inquiry.on_change = partial(self._note, source)

    def _note(self, source: Source[T]) -> None:
        self._changed[source] = None
        self._core.signals.notify(self)

    async def next(self) -> T:
        core = self._core
        if not self._ended and not self._answered:
            if not self._started:
                self._started = True
                self._inquiries.start(*self._asked)
            await self._inquiries.answers(self._asked)
            self._answered = True
            for inquiry in self._asked:  # from now on the refusal of one instrument leaves the others running
                inquiry.unattended = len(self._sources) > 1 and not inquiry.optional
        while not self._ended:
            core.require_health()
            if core.live is None:
                break
            if not self._changed:
                await core.signals.wait(self)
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
            self._inquiries.end(*self._asked)
            self._core.signals.notify(self)


class Subscription(Generic[T]):
    """Gives each instrument's state, and then its latest state whenever that has changed. There is never a backlog.

    It subscribes when it is first read, and returns by itself after an outage. It ends with `aclose()`, with its
    `async with`, or when nothing refers to it any more, as after a `break`. Cancelling a wait loses nothing.

    Its first read raises Rejected if the venue refuses any instrument. A later refusal leaves that instrument `stale`
    and is an event, and is raised only when no instrument is left.
    """

    def __init__(self, inquiries: Inquiries, sources: Sequence[Source[T]]) -> None:
        self._reader = _Reader(inquiries, sources)
        self._watched = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        reader = self._reader
        if not self._watched:
            self._watched = True
            weakref.finalize(self, _end_soon, asyncio.get_running_loop(), reader.end).atexit = False
        try:
            return await reader.next()
        except Exception:
            reader.end()
            raise
        finally:
            del self  # or the traceback of a cancelled reader would keep it subscribed

    async def aclose(self) -> None:
        self._reader.end()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self._reader.end()


def _end_soon(loop: asyncio.AbstractEventLoop, end: Callable[[], None]) -> None:
    """The collector may call this on any thread, and in the middle of anything."""
    with suppress(RuntimeError):  # the loop is closed, and with it the session
        loop.call_soon_threadsafe(end)
