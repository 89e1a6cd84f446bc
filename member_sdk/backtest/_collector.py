"""Collecting garbage at the same points in every run.

Left alone, Python's collector goes by all that the process has allocated. It ends a subscription that nothing refers to
any more, so its timing would show in the messages that the client sends.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

_MIDDLE, _OLDEST = 10, 250
"""How many collections of the youngest generation go to one of each other."""


@contextmanager
def steady_collector() -> Iterator[Callable[[], object]]:
    """Stop the automatic collector, and give the function to call now and then in its place."""
    was_on, calls = gc.isenabled(), count(1)

    def collect() -> None:
        number = next(calls)
        gc.collect((number % _MIDDLE == 0) + (number % _OLDEST == 0))

    gc.disable()
    try:
        yield collect
    finally:
        if was_on:
            gc.enable()
