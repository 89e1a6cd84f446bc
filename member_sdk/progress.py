"""Telling how far long work has come."""

from __future__ import annotations

import sys
import time
from typing import Any

_ON_A_TERMINAL, _IN_A_LOG, _AT_FIRST = 0.1, 5.0, 1.0


class Progress:
    """One line on standard error that rewrites itself on a terminal, and a line now and then in a log.

    In a notebook it is a bar in the cell, which the notebook knows by the thread that makes this object.
    """

    def __init__(self, what: str, *, always: bool = False, beside_output: bool = False) -> None:
        """Short work shows nothing, unless `always`. With `beside_output` it keeps out of a terminal's results."""
        self._what, self._has_shown, self._cell = what, always, _cell()
        self._terminal = sys.stderr is not None and sys.stderr.isatty()  # a windowed program has no standard error
        self._interval = _ON_A_TERMINAL if self._terminal or self._cell else _IN_A_LOG
        self._due = time.monotonic() + max(self._interval, 0 if always else _AT_FIRST)
        self._is_off = beside_output and sys.stdout.isatty()

    def __call__(self, done: int, total: int | None) -> None:
        """`total` is None until it is known."""
        if self._is_off or not (time.monotonic() >= self._due or (done == total and self._has_shown)):
            return
        self._due, self._has_shown = time.monotonic() + self._interval, done != total
        text = f"{done:,} {self._what}" if total is None else f"{done:,} of {total:,} {self._what}"
        if self._cell is not None:
            bar = text if total is None else f'<progress value="{done}" max="{total}"></progress> {text}'
            self._cell.update({"text/plain": text, "text/html": bar}, raw=True)
        elif sys.stderr is not None:
            print(text, end="\r" if self._terminal and done != total else "\n", file=sys.stderr, flush=True)


def _cell() -> Any:
    """An empty output of the running cell, or None outside a notebook."""
    if "IPython" not in sys.modules or not hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return None
    handle = sys.modules["IPython.display"].DisplayHandle()
    handle.display({"text/plain": ""}, raw=True)
    return handle
