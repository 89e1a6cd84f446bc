"""Room on the disk that is kept for a halt and its cancels."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import from_json, to_json

SIZE = 16 * 1024 * 1024
"""Enough to cancel some thousands of orders."""

_HEAD = 1024 * 1024
_BINARY = getattr(os, "O_BINARY", 0)


class Reserve:
    """A file beside the journal. Its head is never given up, and holds the settings that a failed commit must not lose.

    Everything here is a last resort, so nothing raises.
    """

    def __init__(self, journal: Path) -> None:
        self._path = journal.with_name(f"{journal.name}.reserve")

    def keep(self, *, room: bool) -> None:
        """Take the room, or as much of it as there is. With `room=False`, give it to the journal."""
        with suppress(OSError), open(os.open(self._path, os.O_RDWR | os.O_CREAT | _BINARY, 0o600), "r+b", 0) as file:
            if not room:
                file.truncate(_HEAD)
            for size in (_HEAD, SIZE) if room else (_HEAD,):
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
                elif (missing := size - file.seek(0, os.SEEK_END)) > 0:
                    file.write(bytes(missing))

    def remove(self) -> None:
        with suppress(OSError):
            if not self.settings():
                self._path.unlink()

    def save(self, settings: dict[str, Any]) -> None:
        """If they do not all fit, the flags are kept, for they are what stops trading."""
        if len(data := to_json(settings)) >= _HEAD:
            data = to_json({key: value for key, value in settings.items() if isinstance(value, bool)})
        with suppress(OSError), self._path.open("r+b", buffering=0) as file:
            file.write(data + b"\0")
            os.fsync(file.fileno())

    def settings(self) -> dict[str, Any]:
        with suppress(OSError, ValueError), self._path.open("rb") as file:
            if isinstance(found := from_json(file.read(_HEAD).partition(b"\0")[0]), dict):
                return found
        return {}
