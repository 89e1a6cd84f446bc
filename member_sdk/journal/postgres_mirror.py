"""The local copy of a PostgreSQL journal, which answers every read.

It is an ordinary SQLite journal in a temporary file. Triggers record each row that a write changes, and those rows are
what the server keeps. So the two stores share one schema and one set of statements, and cannot drift apart.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from sqlite3 import Error
from typing import Any, NamedTuple

from pydantic_core import to_json

from member_sdk.errors import JournalError
from member_sdk.journal.sqlite import APPEND, SqliteStore
from member_sdk.journal.sqlite_file import put_row
from member_sdk.journal.store import Batch, TableRow, pack, unpack

Changes = dict[bytes, bytearray | None]
"""Packed rows by their keys. None stands for a row that was deleted."""

SESSION_KEY = to_json(["session"])
"""The key of the row with the sequence numbers, which an owner's first write changes and nothing deletes."""

_LONGEST_KEY = 128
"""An id can be longer than an entry of a PostgreSQL index, so a key past this length is hashed."""


class _Table(NamedTuple):
    columns: list[str]
    key: list[int]
    """The places of the columns that tell its rows apart. A table without any has a single row."""


class Mirror(SqliteStore):
    def __init__(self) -> None:
        super().__init__(None, scratch="")
        self._recorded: list[tuple[Any, ...]] = []
        """For each change, its table, whether it is a deletion, and the row."""
        self._has_recorded_session = False
        with self._explained():
            names = self._connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
            self._tables = {name: self._describe(name) for (name,) in names}

    def _describe(self, table: str) -> _Table:
        db = self._connection
        columns = db.execute("SELECT cid, name, pk FROM pragma_table_info(?)", (table,)).fetchall()
        unique = "SELECT cid FROM pragma_index_info((SELECT name FROM pragma_index_list(?) WHERE origin = 'u'))"
        key = [place for place, _, primary in columns if primary] or [row[0] for row in db.execute(unique, (table,))]
        return _Table([name for _, name, _ in columns], key)

    def absorb(self, rows: Iterable[bytes]) -> None:
        """Take in rows from the server, all or none."""
        self.put_rows(map(_unpacked, rows))

    def put_rows(self, rows: Iterable[TableRow]) -> None:
        with self._explained(), self._connection as db:
            if not db.in_transaction:
                db.execute("BEGIN")
            for table, values in rows:
                if table not in self._tables:
                    raise JournalError(f"the journal is damaged: it has a row of an unknown table, {table!r}")
                put_row(db, table, values)

    def record_changes(self) -> None:
        with self._explained():
            db, record = self._connection, self._recorded.append
            db.create_function("changed", -1, lambda *change: record(change))
            for name, (columns, _) in self._tables.items():
                for event, row in (("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")):
                    values = ", ".join(f"{row}.{column}" for column in columns)
                    db.execute(
                        f"CREATE TEMP TRIGGER {name}_{event} AFTER {event} ON {name} BEGIN"
                        f" SELECT changed('{name}', {int(event == 'DELETE')}, {values}); END"
                    )

    def write(self, batch: Batch) -> None:
        """A row of the log has the sequence numbers too, so the usual commit is that row alone."""
        if batch.chunk is None or batch.settings or batch.checkpoint or not self._has_recorded_session:
            super().write(batch)
            self._has_recorded_session = True
            return
        try:
            self._connection.execute(APPEND, (batch.chunk[0], batch.next_in, batch.next_out, batch.chunk[1]))
        except Error as error:
            raise _unwritable(error) from error

    def take_changes(self) -> Changes:
        """Not after a write that has failed, for they would include what it has rolled back."""
        changes: Changes = {}
        for name, deleted, *values in self._recorded:
            key = to_json([name, *[values[place] for place in self._tables[name].key]])
            if len(key) > _LONGEST_KEY:
                key = hashlib.sha256(key).digest()
            changes[key] = None if deleted else _packed(name, values)
        self._recorded.clear()
        return changes

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            raise _unwritable(error) from error


def _unwritable(error: Error) -> JournalError:
    return JournalError(f"the journal's copy in the temporary folder cannot be written: {error}")


def _packed(table: str, values: Sequence[Any]) -> bytearray:
    places = [place for place, value in enumerate(values) if isinstance(value, bytes)]
    plain = [None if isinstance(value, bytes) else value for value in values]
    return pack((table, plain, places), [values[place] for place in places])


def _unpacked(row: bytes) -> tuple[str, list[Any]]:
    (table, values, places), blobs = unpack(row)
    for place, blob in zip(places, blobs, strict=True):
        values[place] = blob
    return table, values
