"""From a config's `journal` value to a store."""

from __future__ import annotations

import hashlib
import os
import re
import sys
from pathlib import Path
from urllib.parse import quote

from member_sdk.errors import JournalError
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Store

MEMORY = ":memory:"


def is_url(location: object) -> bool:
    return isinstance(location, str) and location.startswith(("postgresql://", "postgres://"))


def store_at(location: str | Path | None, session: str, *, fsync: bool) -> Store:
    if location == MEMORY:
        return SqliteStore(None)
    if is_url(location):
        return _postgres_store(str(location), session)
    return SqliteStore(_file(location, session), fsync=fsync)


def describe(location: str | Path | None, session: str) -> str:
    """Where a journal is, for people to read."""
    if location == MEMORY or is_url(location):
        return without_password(location)
    return str(_file(location, session).expanduser().absolute())


def companion(location: str | Path | None, session: str, suffix: str) -> Path:
    """A path for something that goes with a journal: beside its file, or for a database in the user's own folder."""
    if is_url(location):
        database = hashlib.sha256(without_password(location).encode()).hexdigest()[:8]
        return _state_folder() / "member-sdk" / f"{quote(session, safe='')}-{database}{suffix}"
    path = _file(location, session).expanduser().resolve()
    return path.with_name(path.name + suffix)


def _file(location: str | Path | None, session: str) -> Path:
    return _state_folder() / "member-sdk" / f"{quote(session, safe='')}.db" if location is None else Path(location)


def _postgres_store(url: str, session: str) -> Store:
    try:
        from member_sdk.journal.postgres import PostgresStore
    except ImportError as error:
        cause = str(error).partition("\n")[0]
        raise JournalError(
            f"a PostgreSQL journal needs psycopg: pip install 'member-sdk[postgres]' ({cause})"
        ) from None
    return PostgresStore(url, session)


def _state_folder() -> Path:
    if folder := os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(folder)
    return Path.home() / ("Library/Application Support" if sys.platform == "darwin" else ".local/state")


def without_password(url: object) -> str:
    """A database URL that is fit to show, even if its password lacks the percent-encoding that it needs."""
    text = re.sub(r"(?<=password=).*?(?=&\w+=|\Z)", "***", str(url), flags=re.DOTALL)
    return re.sub(r"(://[^:/]*:).*@", r"\1***@", text, flags=re.DOTALL)
