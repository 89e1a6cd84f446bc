"""Telling how far long work has come."""

from __future__ import annotations

import sys
import time

_ON_A_TERMINAL, _IN_A_LOG, _AT_FIRST = 0.1, 5.0, 1.0


class Progress:
    """One line on standard error that rewrites itself on a terminal, and a line now and then in a log."""

    def __init__(self, what: str, *, always: bool = False, beside_output: bool = False) -> None:
        """Short work shows nothing, unless `always`. With `beside_output` it keeps out of a terminal's results."""
        self._what, self._terminal, self._has_shown = what, sys.stderr.isatty(), always
        self._interval = _ON_A_TERMINAL if self._terminal else _IN_A_LOG
        self._due = time.monotonic() + max(self._interval, 0 if always else _AT_FIRST)
        self._is_off = beside_output and sys.stdout.isatty()

    def __call__(self, done: int, total: int) -> None:
        if self._is_off or not (time.monotonic() >= self._due or (done == total and self._has_shown)):
            return
        self._due, self._has_shown = time.monotonic() + self._interval, done < total
        end = "\r" if self._terminal and done < total else "\n"
        print(f"{done:,} of {total:,} {self._what}", end=end, file=sys.stderr, flush=True)
