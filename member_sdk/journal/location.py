"""From a config's `journal` value to a store."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from urllib.parse import quote

from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Store

MEMORY = ":memory:"


def is_url(location: object) -> bool:
    return isinstance(location, str) and location.startswith(("postgresql://", "postgres://"))


def store_at(location: str | Path | None, session: str, *, fsync: bool) -> Store:
    if location == MEMORY:
        return SqliteStore(None)
    if location is None:
        location = _state_folder() / "member-sdk" / f"{quote(session, safe='')}.db"
    return SqliteStore(Path(location), fsync=fsync)


def _state_folder() -> Path:
    if folder := os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(folder)
    return Path.home() / ("Library/Application Support" if sys.platform == "darwin" else ".local/state")


def without_password(url: object) -> str:
    """A database URL that is fit to show."""
    return re.sub(r"(?<=password=)[^&]*", "***", re.sub(r"(://[^:/@]*:).*@", r"\1***@", str(url)))
