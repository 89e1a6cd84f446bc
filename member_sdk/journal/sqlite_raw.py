"""Syncing and reading a database file behind SQLite's back, for what it has no statement for.

That needs a descriptor of our own. Closing it would drop every POSIX lock that this process holds on the file, so it
is kept for as long as any connection may be open. Only a journal's owner calls these.
"""

from __future__ import annotations

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

from member_sdk.journal.sqlite_file import beside

_descriptors: dict[Path, int] = {}
_guard = threading.Lock()


def sync(path: Path) -> None:
    """It only saves SQLite some waiting. SQLite's own sync follows, and reports any failure."""
    with suppress(OSError):
        os.fsync(_descriptor(path))


def read(path: Path, offset: int, size: int) -> bytes:
    descriptor = _descriptor(path)
    os.lseek(descriptor, offset, os.SEEK_SET)  # Windows has no pread
    return os.read(descriptor, size)


def release(path: Path) -> None:
    """The last connection to close removes the write-ahead log. Until then the descriptor waits for the next owner.

    On Windows a lock belongs to its own handle, and an open file cannot be removed, so there it is closed at once.
    """
    with _guard, suppress(OSError):
        if path in _descriptors and (sys.platform == "win32" or not beside(path, "-wal").exists()):
            os.close(_descriptors.pop(path))


def _descriptor(path: Path) -> int:
    with _guard:
        if path in _descriptors and not os.path.samestat(os.fstat(_descriptors[path]), path.stat()):
            os.close(_descriptors.pop(path))
        if path not in _descriptors:
            _descriptors[path] = os.open(path, os.O_RDWR | getattr(os, "O_BINARY", 0))
        return _descriptors[path]
