"""The thread on which every blocking client runs, and the way in from any other.

It is a daemon, so that it never keeps a finished script alive. What the script left open is closed at exit.
"""

from __future__ import annotations

import asyncio
import atexit
import inspect
import logging
import os
import threading
from collections import deque
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol, TypeVar, overload
from weakref import WeakSet, finalize

from member_sdk.client.client import Client

T = TypeVar("T")

log = logging.getLogger("member_sdk.desk")

_WAKE = 0.1
"""On Windows, Ctrl-C does not end a wait on a lock, so no wait is longer than this."""
_LONGEST_UNWINDING = 10
_LONGEST_EXIT = 30


class Closable(Protocol):
    async def close(self) -> None: ...


class _Call:
    """One piece of work, made on the caller's thread and done on the loop's."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.result: Any = None
        self.error: BaseException | None = None
        self._work: Callable[[], Any] | None = work
        self._task: asyncio.Task[None] | None = None
        self._ended = False
        # A bare lock, because a KeyboardInterrupt can leave a Condition, and so an Event or a Future, locked for ever.
        self._gate = threading.Lock()
        self._gate.acquire()

    def start(self) -> None:
        self._task = asyncio.create_task(self._perform())
        self._task.add_done_callback(self._end)

    async def _perform(self) -> None:
        assert self._work is not None
        try:
            result = self._work()
            self.result = await result if inspect.iscoroutine(result) else result
        except BaseException as error:  # a callback's SystemExit too: it is the caller's, and would stop the loop
            self.error = error

    def cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()
        elif not self._ended:  # the caller was interrupted before it could post `start`
            self._end()

    def _end(self, task: object = None) -> None:
        # Freed on the caller's thread, the task would run a weak reference's callback there, which swallows a Ctrl-C.
        self._work, self._task, self._ended = None, None, True
        self._gate.release()

    def wait(self, seconds: float = float("inf")) -> None:
        while not self._ended and seconds > 0:
            self._gate.acquire(timeout=_WAKE)
            seconds -= _WAKE


class _ThreadPerJob(ThreadPoolExecutor):
    """The standard pool takes no work once the main thread has ended, and a reconnect must still look up its host."""

    def submit(self, job: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()

        def work() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job(*args, **kwargs))
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=work, name="member-sdk job", daemon=True).start()
        return future


class LoopThread:
    def __init__(self) -> None:
        self.to_close: WeakSet[Closable] = WeakSet()
        """The clients and sandboxes that were made here."""
        self.gone: str | None = None
        """Why it takes no more work."""
        self._dropped: deque[object] = deque()
        self._loop = asyncio.new_event_loop()
        self._loop.set_default_executor(_ThreadPerJob())
        self._thread = threading.Thread(target=self._serve, name="member-sdk", daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        while self.gone is None:
            try:
                self._loop.run_forever()
            except (SystemExit, KeyboardInterrupt):
                log.exception("a callback tried to end the clients' thread, which goes on")

    @property
    def is_current(self) -> bool:
        return threading.get_ident() == self._thread.ident and self.gone is None

    @overload
    def run(self, work: Callable[[], Awaitable[T]]) -> T: ...
    @overload
    def run(self, work: Callable[[], T]) -> T: ...
    def run(self, work: Callable[[], Any]) -> Any:
        """Call `work` on the loop, await it if need be, and return or raise as it does. Ctrl-C cancels it."""
        if self.gone is not None:
            raise RuntimeError(self.gone)
        if self.is_current:
            return _without_waiting(work)
        call = _Call(work)
        try:
            self._loop.call_soon_threadsafe(call.start)
            call.wait()
        except BaseException:
            self._loop.call_soon_threadsafe(call.cancel)
            call.wait(_LONGEST_UNWINDING)  # so that the next line of the script finds the cancelling done
            raise
        if call.error is None:
            return call.result
        try:
            raise call.error
        finally:
            call.error = None  # a cycle through the traceback would keep the caller's streams subscribed

    def post(self, callback: Callable[[], object]) -> None:
        if self.gone is None:
            self._loop.call_soon_threadsafe(callback)

    def drop(self, holder: dict[str, Any], key: str) -> None:
        """Let go of an object on the loop, where its finalizers expect to run."""
        self._dropped.append(holder.pop(key, None))
        self.post(self._dropped.clear)

    def shut_down(self) -> None:
        """Close the clients, then the sandboxes to which they say goodbye, then the loop."""
        try:
            self.run(self._close_all)
        finally:
            self.gone = "the interpreter is exiting, and the blocking clients are closed"
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join(_LONGEST_UNWINDING)
            with suppress(RuntimeError):  # a callback of the user's is still running
                self._loop.close()

    async def _close_all(self) -> None:
        clients = {each for each in self.to_close if isinstance(each, Client)}
        for group in clients, set(self.to_close) - clients:
            await _finish({asyncio.create_task(each.close()) for each in group})
        rest = asyncio.all_tasks() - {asyncio.current_task()}
        for task in rest:
            task.cancel()
        await _finish(rest)


async def _finish(tasks: set[asyncio.Task[Any]]) -> None:
    if tasks:
        await asyncio.wait(tasks, timeout=_LONGEST_EXIT)


def _without_waiting(work: Callable[[], Any]) -> Any:
    result = work()
    if inspect.iscoroutine(result):
        result.close()
        raise RuntimeError("a callback runs on the clients' own thread, so it may read from them but not wait for them")
    return result


_running: LoopThread | None = None
_starting = threading.Lock()


def loop_thread() -> LoopThread:
    global _running
    with _starting:
        _running = _running or LoopThread()
        return _running


def _exit() -> None:
    if _running is not None:
        _running.shut_down()


# Exit handlers run last to first: the user's, while the clients are open; ours; and then the one that the first
# `finalize` registers, which closes the journals that are in memory.
finalize(_exit, lambda: None).detach()
atexit.register(_exit)


def _forked() -> None:
    """The child has its parent's sockets and none of its threads. It must not use them, nor log them out."""
    global _running, _starting
    if _running is not None:
        _running.gone = "a blocking client works only in the process that made it"
    _running, _starting = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forked)
