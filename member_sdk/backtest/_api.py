"""`backtest`: checking its arguments, and running it beside whatever event loop the caller has."""

from __future__ import annotations

import asyncio
import inspect
import signal
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any, cast

from member_sdk.backtest._collector import steady_collector
from member_sdk.backtest._faults import Fault, check_seconds
from member_sdk.backtest._ledger import Fee, fee_rate
from member_sdk.backtest._result import Result
from member_sdk.backtest._run import Plan, Run, Strategy, config_of
from member_sdk.errors import InvalidRequest
from member_sdk.progress import Progress
from member_sdk.sandbox._market import Tape
from member_sdk.sandbox.ceeseg._replay import RULES
from member_sdk.tables import ReadOptions

_LOOK_FOR_CTRL_C = 0.2


def backtest(
    strategy: Strategy,
    books: object,
    *,
    latency: float = 0.001,
    feed_latency: float | None = None,
    fee: Fee = 0,
    faults: Iterable[Fault] = (),
    progress: bool = True,
    **config: Any,
) -> Result:
    """Run `strategy(trader)` on past books, in the data's time, until it returns or the data ends.

    `books` is a recording, a CSV or Parquet file, a DataFrame, a folder of files, or a list of any of those.

    `latency` is the seconds that a request takes to reach the venue, and that a report takes to come back. A book takes
    `feed_latency`, which by default is the same. `fee` is a fraction of each fill's value, or a function that returns
    a fill's fee. With `progress`, a long run tells on standard error how far it has come.

    `config` takes a `CeesegConfig`'s keys, such as `limits`, and the options for reading a file, such as `timezone` for
    times that state none. The strategy's own exception comes out as it is. A bad row raises InvalidRequest before the
    strategy starts.
    """
    if not callable(strategy):
        raise InvalidRequest(f"strategy: must be an `async` function of a trader, not {type(strategy).__name__}")
    try:
        with suppress(ValueError):  # it has no signature
            inspect.signature(strategy, follow_wrapped=False).bind(None)
    except TypeError as error:
        raise InvalidRequest(f"strategy: must take a trader as its one argument: {error}") from None
    reading = cast(ReadOptions, {key: config.pop(key) for key in ReadOptions.__optional_keys__ & config.keys()})
    config_of(config)  # before the data is read, which may take long
    plan = Plan(
        strategy,
        check_seconds("latency", latency),
        check_seconds("feed_latency", latency if feed_latency is None else feed_latency),
        fee if callable(fee) else fee_rate(fee),
        [faults] if isinstance(faults, Fault) else list(faults),
        config,
        Progress("books played") if progress else lambda done, total: None,
    )
    with steady_collector() as collect:
        tape = Tape(books, RULES, reading, Progress("books read") if progress else lambda done, total: None)
        try:
            run = Run(plan, tape)
            run.loop.now_and_then = collect
            return _play(run)
        finally:
            tape.close()


def _play(run: Run) -> Result:
    """A thread has room for one event loop. In a notebook, which has its own, the run gets a thread to itself."""
    if asyncio._get_running_loop() is None:
        with _ending_on_ctrl_c(run):
            return run.play()
    with ThreadPoolExecutor(1, "member-sdk backtest") as thread:
        playing = thread.submit(copy_context().run, run.play)
        try:
            while not playing.done():  # on Windows, Ctrl-C does not end a wait that has no timeout
                wait([playing], _LOOK_FOR_CTRL_C)
        except BaseException as interruption:
            run.loop.fail(interruption)
            raise
        return playing.result()


@contextmanager
def _ending_on_ctrl_c(run: Run) -> Iterator[None]:
    """Python drops a KeyboardInterrupt that strikes inside a finalizer, so the event loop is told as well."""

    def interrupt(number: int, frame: object) -> None:
        run.loop.fail(KeyboardInterrupt())
        raise KeyboardInterrupt

    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not (is_usual and threading.current_thread() is threading.main_thread()):
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
