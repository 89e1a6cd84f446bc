"""Copying a journal from either kind of store to either, while its owner goes on writing.

The rows of one snapshot go into a draft. The draft is read back, and only if it has the same rows does it get the
destination's name. So a copy that fails or is killed leaves nothing that could be taken for a journal.
"""

from __future__ import annotations

import hashlib
import os
import secrets
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, cast

from member_sdk.errors import JournalError
from member_sdk.journal import sqlite_file
from member_sdk.journal.location import describe, is_url, store_at
from member_sdk.journal.records import Kind, records_in
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.store import Store, TableRow

if TYPE_CHECKING:
    from member_sdk.journal.postgres import PostgresStore

Progress = Callable[[int, int | None], object]

_ROWS_PER_COMMIT, _BYTES_PER_COMMIT = 2_000, 4 * 1024 * 1024
_NEVER = "a copy never overwrites"


@dataclass(slots=True)
class Tally:
    """What a journal holds, whatever the order of its rows."""

    rows: int = 0
    messages: int = 0
    digest: int = 0

    def counting(self, rows: Iterable[TableRow], progress: Progress, total: int | None = None) -> Iterator[TableRow]:
        for table, values in rows:
            self.rows += 1
            self.digest += int.from_bytes(hashlib.sha256(repr((table, *values)).encode()).digest())
            if table == "log":
                self.messages += sum(record.kind != Kind.NOTE for record in records_in(values[-1]))
            progress(self.rows, total)
            yield table, values


async def copy(source: Store, destination: str | Path, session: str, copied: Progress, verified: Progress) -> Tally:
    """`source` is open for reading. `destination` is a file that does not exist, or a database without `session`."""
    if is_url(destination):
        return await _to_database(source, str(destination), session, copied, verified)
    path = Path(describe(destination, session))
    try:
        return await _to_file(source, path, copied, verified)
    except (OSError, sqlite3.Error) as error:
        raise JournalError(f"{path} cannot be written: {getattr(error, 'strerror', None) or error}") from error


def _require_free(path: Path) -> None:
    for suffix in ("", "-wal", "-shm", "-tail"):  # another journal's latest commits must not be taken for this one's
        if os.path.lexists(taken := sqlite_file.beside(path, suffix)):
            raise JournalError(f"{taken} exists, and {_NEVER}; move it away, or name another file")


async def _to_file(source: Store, path: Path, copied: Progress, verified: Progress) -> Tally:
    _require_free(path)
    draft, tally = sqlite_file.beside(path, f".{secrets.token_hex(4)}.tmp"), Tally()
    try:
        sqlite_file.touch(draft)
        with closing(sqlite_file.scratch(str(draft))) as db, source.snapshot():
            db.execute("BEGIN")
            db.execute(f"PRAGMA user_version = {source.format}")
            for table, values in tally.counting(source.all_rows(), copied):
                sqlite_file.put_row(db, table, values)
            db.execute("COMMIT")
        await _verify(SqliteStore(draft), tally, verified)
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return tally


async def _to_database(source: Store, url: str, session: str, copied: Progress, verified: Progress) -> Tally:
    def store(name: str) -> PostgresStore:
        return cast("PostgresStore", store_at(url, name, fsync=True))

    if await store(session).exists():
        raise JournalError(f"{describe(url, session)} has a journal of {session} already, and {_NEVER}")
    draft, tally = store(name := f"unfinished copy {secrets.token_hex(4)} of {session}"), Tally()
    try:
        await draft.open(owner=True)
        try:
            with source.snapshot():
                for rows in _batches(tally.counting(source.all_rows(), copied)):
                    await draft.put_rows(rows)
        finally:
            await draft.close()
        await _verify(store_at(url, name, fsync=True), tally, verified)
        await draft.rename(session)
    except BaseException:
        with suppress(JournalError):
            await draft.drop()
        raise
    return tally


def _batches(rows: Iterable[TableRow]) -> Iterator[list[TableRow]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += sum(len(value) for value in row[1] if isinstance(value, bytes))
        if len(batch) == _ROWS_PER_COMMIT or size >= _BYTES_PER_COMMIT:
            yield batch
            batch, size = [], 0
    yield batch


async def _verify(draft: Store, expected: Tally, progress: Progress) -> None:
    found = Tally()
    await draft.open(owner=False)
    try:
        with draft.snapshot():
            for _ in found.counting(draft.all_rows(), progress, expected.rows):
                pass
    finally:
        await draft.close()
    if found != expected:
        raise JournalError(f"the copy of {expected.rows:,} rows reads back differently, and has been discarded")
