"""A Parquet file that is written over hours, and can be read at any moment and after any crash.

A Parquet file is unreadable until its footer is written. So while it grows it is a folder of small whole files, which
pandas and Polars open just as they do one file. Each write replaces the newest in one step. Finishing joins them.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from member_sdk.tables.faults import TableError
from member_sdk.tables.parquet import require_pyarrow

Type = Literal["time", "text", "number", "count", "flag"]

_ROWS_IN_A_PART, _ROWS_IN_A_GROUP = 5_000, 50_000


class GrowingFile:
    def __init__(
        self, path: Path, columns: Mapping[str, Type], key: bytes, describe: Callable[[bytes | None], bytes]
    ) -> None:
        """Go on from what is at `path`, which must have these columns and `key` in its metadata. Only one may write.

        `describe` is given what stands under `key` so far, and returns what is to stand there.
        """
        self._arrow = arrow = require_pyarrow()
        self._path = path = path.resolve()
        self._draft, self._aside, self._lock_path = (
            path.with_name(f".{path.name}.{ending}") for ending in ("tmp", "parts", "lock")
        )
        types = {"time": arrow.timestamp("us", "UTC"), "text": "string", "number": "float64", "count": "int64"}
        self._schema = arrow.schema({name: types.get(kind, "bool") for name, kind in columns.items()})
        self._newest: list[Any] = []
        """The rows of the newest part."""
        self._lock = _locked(self._lock_path, path)
        try:
            self.last_row: dict[str, Any] | None = None
            """The last that an earlier writer left."""
            self._schema = self._schema.with_metadata({key: describe(self._take_over(key))})
        except BaseException:
            self.close()
            raise
        self._number = int(parts[-1].stem) + 1 if (parts := self._parts()) else 0

    def append(self, rows: Sequence[Sequence[object]]) -> None:
        """Return once the rows are on the disk. If that fails, what was there before is whole."""
        columns = zip(zip(*rows, strict=True), self._schema, strict=True)
        arrays = [self._arrow.array(values, field.type) for values, field in columns]
        batch = self._arrow.record_batch(arrays, schema=self._schema)
        self._write([*self._newest, batch])
        self._path.mkdir(exist_ok=True)
        os.replace(self._draft, self._part(self._number))
        self._newest.append(batch)
        if sum(map(len, self._newest)) >= _ROWS_IN_A_PART:
            self._number, self._newest = self._number + 1, []

    def finish(self) -> None:
        """Put one file in the folder's place. It needs room for a second copy, and without that leaves the folder."""
        if parts := self._parts():
            self._write(batch for part in parts for batch in self._batches(part))
            self._path.rename(self._aside)
            self._draft.rename(self._path)
            shutil.rmtree(self._aside)

    def close(self) -> None:
        self._draft.unlink(missing_ok=True)
        self._lock.close()
        self._lock_path.unlink(missing_ok=True)

    def _take_over(self, key: bytes) -> bytes | None:
        path, aside = self._path, self._aside
        if aside.exists():  # a crash came between two steps here or in `finish`
            shutil.rmtree(aside) if path.exists() else aside.rename(path)
        files = sorted(path.iterdir()) if path.is_dir() else [path] if path.exists() else []
        if not files:
            return None
        try:
            with self._arrow.parquet.ParquetFile(files[-1]) as file:
                schema, last = file.schema_arrow, file.read_row_group(file.num_row_groups - 1)
        except (self._arrow.ArrowException, OSError):
            schema = last = None
        if not (schema and key in (schema.metadata or ())) or (path.is_dir() and files != self._parts()):
            raise TableError(f"{path} exists and is not a recording; move it, or give another --out")
        if not schema.equals(self._schema):
            raise TableError(f"{path} is a recording with other columns, as from another --depth; give another --out")
        self.last_row = last.slice(len(last) - 1).to_pylist()[0]
        if path.is_file():
            aside.mkdir()
            path.rename(aside / self._part(0).name)
            aside.rename(path)
        described: bytes = schema.metadata[key]
        return described

    def _write(self, batches: Iterable[Any]) -> None:
        with self._durable_draft() as file, self._arrow.parquet.ParquetWriter(file, self._schema) as writer:
            group: list[Any] = []
            for batch in batches:
                if sum(map(len, group)) >= _ROWS_IN_A_GROUP:
                    writer.write_table(self._arrow.Table.from_batches(group, self._schema))
                    group = []
                group.append(batch)
            writer.write_table(self._arrow.Table.from_batches(group, self._schema))

    @contextmanager
    def _durable_draft(self) -> Iterator[Any]:
        with self._draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())

    def _batches(self, part: Path) -> Iterator[Any]:
        with self._arrow.parquet.ParquetFile(part) as file:
            yield from file.iter_batches(_ROWS_IN_A_PART, use_threads=False)

    def _part(self, number: int) -> Path:
        return self._path / f"{number:08}.parquet"

    def _parts(self) -> list[Path]:
        return sorted(self._path.glob(f"{'[0-9]' * 8}.parquet")) if self._path.is_dir() else []


def _locked(lock: Path, path: Path) -> sqlite3.Connection:
    """SQLite's lock works on every system, and ends with the process that holds it."""
    try:
        connection = sqlite3.connect(lock, timeout=0, isolation_level=None, check_same_thread=False)
    except sqlite3.Error:
        raise TableError(f"{path} cannot be written: is {path.parent} a folder that you may write to?") from None
    try:
        connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        connection.close()
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        raise TableError(f"{path} is being written by another process" if busy else f"{path}: {error}") from None
    return connection
