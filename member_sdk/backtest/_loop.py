"""An event loop with no I/O, whose clock jumps straight to the next timer."""

from __future__ import annotations

import asyncio
import sys
from collections import deque
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterator
from contextvars import Context, copy_context
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, Protocol, TypeVar

T = TypeVar("T")

_NOW_AND_THEN = 2_000
_NO_IO = "a backtest has no real sockets or processes, for they would not run in the data's time"


class Stuck(RuntimeError):
    """The clock cannot move on."""


class _Network(Protocol):
    def listen(self, factory: Any, port: int) -> Any: ...

    async def dial(self, factory: Any, port: int) -> Any: ...


class _Handle(list[Any]):
    """Its time, its serial number, the callback, its arguments and its context. A list is quick to make and rank."""

    __slots__ = ()
    __hash__ = object.__hash__  # type: ignore[assignment]

    def cancel(self) -> None:
        self[2:4] = None, None

    def cancelled(self) -> bool:
        return self[2] is None

    def when(self) -> float:
        return float(self[0])


_Loop: Any = asyncio.AbstractEventLoop
"""To a type checker, its methods for sockets, pipes and signals are abstract. Here they raise NotImplementedError."""


class VirtualLoop(_Loop):  # type: ignore[misc]
    """Runs callbacks in asyncio's order. An exception that a real loop would only log ends the run."""

    def __init__(self, *, most_at_one_instant: int = 1_000_000, longest: float = inf) -> None:
        """It raises Stuck after so many callbacks with no time passing, or once its clock has passed `longest`."""
        self.network: _Network | None = None
        self.failure: BaseException | None = None
        self.now_and_then: Callable[[], object] = lambda: None
        """Called after every few thousand callbacks."""
        self._most_at_one_instant, self._longest = most_at_one_instant, longest
        self._now = 0.0
        self._ready: deque[_Handle] = deque()
        self._timers = [_Handle((inf, -1, None, None, None))]
        """A heap. It is never empty, for this first timer is never due."""
        self._posted: list[tuple[float, int, Callable[[Any], object], object]] = []
        self._order = count()
        self._script: Iterator[float] = iter(())
        self._cue = inf
        self._tasks: list[asyncio.Task[Any]] = []
        self._prune_at = 1024
        self._is_over = self._is_closed = False

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        asyncio._set_running_loop(self)
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(None, self._close_generator)
        try:
            task: asyncio.Task[T] = self.create_task(main)
            task.add_done_callback(self._finish)
            self._run(advance=True)
            if self.failure:
                raise self.failure
            return task.result()
        finally:
            self._unwind()
            self._is_closed = True
            sys.set_asyncgen_hooks(*hooks)
            asyncio._set_running_loop(None)

    def play(self, script: Iterator[float]) -> None:
        """Run `script` up to its first `yield`, and go on with it at each time that it yields.

        A timer for each step would do the same, but slower. A step comes before the timers that are set for its time.
        """
        self._script, self._cue = script, next(script, inf)

    def post(self, when: float, callback: Callable[[Any], object], argument: object) -> None:
        """As `call_at`, for what is never cancelled. If it is the next thing to happen, it skips the heap."""
        self._posted.append((when, next(self._order), callback, argument))

    def fail(self, error: BaseException) -> None:
        """End the run from anywhere: from under code that would catch an exception, or from another thread."""
        self.failure, self._is_over = self.failure or error, True

    def unheard(self) -> BaseException | None:
        """The exception of the first task that has failed without anyone asking for its result."""
        return next((task.exception() for task in self._tasks if _is_unheard(task)), None)

    def _close_generator(self, generator: AsyncGenerator[Any, Any]) -> None:
        """As asyncio does, let the `finally` blocks of an abandoned generator await."""
        if not self._is_closed:
            self.call_soon(self.create_task, generator.aclose())

    def _finish(self, task: object) -> None:
        self._is_over = True

    def _run(self, *, advance: bool) -> None:
        ready, timers, posted, spent, due = self._ready, self._timers, self._posted, 0, _NOW_AND_THEN
        while not self._is_over if advance else ready:
            while posted:
                when, order, callback, argument = posted.pop()
                heappush(timers, _Handle((when, order, callback, (argument,), copy_context())))
            if not ready:
                if self._cue <= timers[0][0]:
                    now = self._now
                    due -= self._play()
                    spent = spent if self._now == now else 0
                    if due < 0:
                        due = _NOW_AND_THEN
                        self.now_and_then()
                    continue
                ready.append(first := heappop(timers))
                if first[0] > self._now:
                    self._now, spent = first[0], 0
                    if self._now > self._longest:
                        raise Stuck(f"the run is not over after {self._longest:g} s")
            while timers[0][0] <= self._now:
                ready.append(heappop(timers))
            turn = len(ready)
            spent += turn
            due -= turn
            if due < 0:
                due = _NOW_AND_THEN
                self.now_and_then()
            if spent > self._most_at_one_instant:
                raise Stuck("the event loop spins without time passing, as a loop around sleep(0) makes it")
            while turn:
                turn -= 1
                _, _, callback, args, context = ready.popleft()
                if callback is not None:
                    context.run(callback, *args)

    def _play(self) -> int:
        """Go on with the script, and run what it posts, for as long as nothing else is due. Return the steps taken."""
        ready, timers, posted, script, cue = self._ready, self._timers, self._posted, self._script, self._cue
        if cue == inf:
            raise Stuck("every task is waiting, and no timer is set")
        for steps in range(1, _NOW_AND_THEN):  # noqa: B007
            if cue > self._now:
                self._now = cue
            self._cue = cue = next(script, inf)
            if len(posted) == 1 and not ready:
                when, _, callback, argument = posted[0]
                if self._now < when < cue and when < timers[0][0]:
                    del posted[0]
                    self._now = when
                    callback(argument)
            if ready or posted or cue >= timers[0][0] or self._is_over:
                break
        return steps

    def _unwind(self) -> None:
        """End the tasks that are left here, or the garbage collector would do so in the middle of another run."""
        for _ in range(10):
            if not (left := [task for task in self._tasks if not task.done()]):
                break
            for task in left:
                task.cancel()
            try:
                self._run(advance=False)
            except Exception:  # the first failure is the one to report
                continue
        self._tasks.clear()
        self._timers.clear()
        self._posted.clear()
        self.play(iter(()))

    def time(self) -> float:
        return self._now

    def call_soon(self, callback: Callable[..., object], *args: Any, context: Context | None = None) -> Any:
        handle = _Handle((self._now, next(self._order), callback, args, copy_context() if context is None else context))
        self._ready.append(handle)
        return handle

    call_soon_threadsafe = call_soon

    def call_at(self, when: float, callback: Callable[..., object], *args: Any, context: Context | None = None) -> Any:
        handle = _Handle((when, next(self._order), callback, args, copy_context() if context is None else context))
        heappush(self._timers, handle)
        return handle

    def call_later(
        self, delay: float, callback: Callable[..., object], *args: Any, context: Context | None = None
    ) -> Any:
        return self.call_at(self._now + delay, callback, *args, context=context)

    def create_future(self) -> asyncio.Future[Any]:
        return asyncio.Future(loop=self)

    def create_task(self, coro: Any, **options: Any) -> asyncio.Task[Any]:
        options.pop("eager_start", None)
        if len(self._tasks) > self._prune_at:
            self._tasks = [task for task in self._tasks if not task.done() or _is_unheard(task)]
            self._prune_at = 1024 + 2 * len(self._tasks)
        self._tasks.append(task := asyncio.Task(coro, loop=self, **options))
        return task

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> asyncio.Future[T]:
        """The work is done here and now. On a thread, how long it took would change the run."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    async def create_connection(self, protocol_factory: Any, host: Any = None, port: Any = None, **options: Any) -> Any:
        if self.network is None or host != "127.0.0.1":
            raise ConnectionRefusedError(_NO_IO)
        return await self.network.dial(protocol_factory, port)

    async def create_server(self, protocol_factory: Any, host: Any = None, port: Any = None, **options: Any) -> Any:
        if self.network is None:
            raise OSError(_NO_IO)
        return self.network.listen(protocol_factory, port)

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        self.fail(context.get("exception") or RuntimeError(context["message"]))

    get_debug = staticmethod(bool)
    """Always False. Each new future asks, and this spares it a Python call."""

    def is_running(self) -> bool:
        return not self._is_closed

    def is_closed(self) -> bool:
        return self._is_closed


def _is_unheard(task: asyncio.Task[Any]) -> bool:
    return task._log_traceback  # asyncio has no public way to ask
