"""Making the disk take a database file's pages, which SQLite has no statement for.

That needs a descriptor of our own. Closing it would drop every POSIX lock that this process holds on the file, so it
is kept for as long as any connection may be open. Only a journal's owner calls these.
"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from member_sdk.journal.sqlite_file import beside

_descriptors: dict[Path, int] = {}


def sync(path: Path) -> None:
    """It only saves SQLite some waiting. SQLite's own sync follows, and reports any failure."""
    with suppress(OSError):
        if path in _descriptors and not os.path.samestat(os.fstat(_descriptors[path]), path.stat()):
            os.close(_descriptors.pop(path))
        if path not in _descriptors:
            _descriptors[path] = os.open(path, os.O_RDWR)
        os.fsync(_descriptors[path])


def release(path: Path) -> None:
    """The last connection to close removes the write-ahead log. Until then the descriptor waits for the next owner."""
    if path in _descriptors and not beside(path, "-wal").exists():
        with suppress(OSError):
            os.close(_descriptors.pop(path))
