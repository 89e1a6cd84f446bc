"""An event loop with no I/O, whose clock jumps straight to the next timer."""

import asyncio
import contextvars
from collections import deque
from heapq import heappop, heappush
from itertools import count

from tests.simulation.verdict import Violation

_MOST_CALLBACKS_AT_ONE_INSTANT = 100_000
_LONGEST_RUN = 7200


class _Handle:
    __slots__ = ("_when", "args", "callback", "context")

    def __init__(self, when, callback, args, context):
        self._when, self.callback, self.args = when, callback, args
        self.context = contextvars.copy_context() if context is None else context

    def cancel(self):
        self.callback = self.args = None

    def cancelled(self):
        return self.callback is None

    def when(self):
        return self._when


class VirtualLoop(asyncio.AbstractEventLoop):
    """Runs callbacks in asyncio's order. An exception that a real loop would only log ends the run."""

    def __init__(self):
        self.network = None
        self.failure = None
        self._now = 0.0
        self._ready = deque()
        self._timers = []
        self._order = count()
        self._tasks = []

    def run(self, main):
        asyncio._set_running_loop(self)
        try:
            task = self.create_task(main)
            self._run_until(lambda: task.done() or self.failure)
            if self.failure:
                raise self.failure
            return task.result()
        finally:
            self._unwind()
            asyncio._set_running_loop(None)

    def fail(self, error):
        """End the run from anywhere, even from under code that would catch an exception."""
        self.failure = self.failure or error

    def _run_until(self, over):
        ready, timers, spent = self._ready, self._timers, 0
        while not over():
            if not ready:
                if not timers:
                    raise Violation("progress", "every task is waiting, and no timer is set")
                if timers[0][0] > self._now:
                    self._now, spent = timers[0][0], 0
                if self._now > _LONGEST_RUN:
                    raise Violation("progress", f"the schedule is not over after {_LONGEST_RUN} s")
            while timers and timers[0][0] <= self._now:
                ready.append(heappop(timers)[2])
            spent += len(ready)
            if spent > _MOST_CALLBACKS_AT_ONE_INSTANT:
                raise Violation("progress", "the event loop spins without time passing")
            for _ in range(len(ready)):
                handle = ready.popleft()
                if handle.callback is not None:
                    handle.context.run(handle.callback, *handle.args)

    def _unwind(self):
        """After a failure, end the tasks here, or the garbage collector would do so in the middle of another run."""
        for _ in range(10):
            if not (left := [task for task in self._tasks if not task.done()]):
                return
            for task in left:
                task.cancel()
            try:
                self._run_until(lambda: not self._ready)
            except Exception:  # the first failure is the one to report
                continue

    def time(self):
        return self._now

    def call_soon(self, callback, *args, context=None):
        self._ready.append(handle := _Handle(self._now, callback, args, context))
        return handle

    def call_at(self, when, callback, *args, context=None):
        handle = _Handle(when, callback, args, context)
        heappush(self._timers, (when, next(self._order), handle))
        return handle

    def call_later(self, delay, callback, *args, context=None):
        return self.call_at(self._now + delay, callback, *args, context=context)

    def create_future(self):
        return asyncio.Future(loop=self)

    def create_task(self, coro, **options):
        options.pop("eager_start", None)
        self._tasks.append(task := asyncio.Task(coro, loop=self, **options))
        return task

    async def create_connection(self, protocol_factory, host, port, **options):
        return await self.network.dial(protocol_factory, port)

    async def create_server(self, protocol_factory, host, port, **options):
        return self.network.listen(protocol_factory, port)

    def call_exception_handler(self, context):
        self.fail(context.get("exception") or Violation("no stray errors", context["message"]))

    def get_debug(self):
        return False

    def is_running(self):
        return True

    def is_closed(self):
        return False
