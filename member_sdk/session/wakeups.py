"""Resuming the tasks that wait for news in the socket read that brought it.

A plain future resumes its task in the event loop's next turn, after another poll of the sockets. That turn would be a
tenth of the time from a book or a fill to the order that it sets off.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

Waiter: TypeAlias = asyncio.Future[Any]
"""A future that one task awaits directly. So its last callback is what resumes the task."""


class Wakeups:
    def __init__(self) -> None:
        self.held: list[tuple[Waiter, object]] | None = None
        """While a read is being handled, the waiters that it has woken and their results. The connection sets it."""
        self._last: list[Callable[[], None]] = []

    def wake(self, waiters: Iterable[Waiter], result: object = None) -> None:
        for waiter in waiters:
            if self.held is not None:
                self.held.append((waiter, result))
            elif not waiter.done():
                waiter.set_result(result)

    def soon(self, loop: asyncio.AbstractEventLoop, callback: Callable[[], None]) -> None:
        """Call back after all the tasks that this read wakes, or outside a read in the loop's next turn."""
        if self.held is None:
            loop.call_soon(callback)
        else:
            self._last.append(callback)

    def release(self, loop: asyncio.AbstractEventLoop) -> None:
        """The read has been handled. Run each woken task up to its next wait, in the order in which they were woken."""
        held, self.held = self.held, None
        is_in_task = held and asyncio.current_task(loop) is not None  # one task cannot run another
        for waiter, result in held or ():
            if waiter.done():
                continue
            if is_in_task or not (resume := waiter._callbacks):  # asyncio has no public way to ask
                waiter.set_result(result)
            else:
                callback, context = resume[-1]
                waiter.remove_done_callback(callback)
                waiter.set_result(result)
                context.run(callback, waiter)
        while self._last:
            try:
                self._last.pop(0)()
            except Exception as error:  # or the transport would hang up
                loop.call_exception_handler({"message": "Exception in a callback after a read", "exception": error})
