"""From a path, a DataFrame or a list of dicts to a grid."""

from __future__ import annotations

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import IO, Any, cast

from member_sdk.tables.columns import Schema
from member_sdk.tables.faults import TableError
from member_sdk.tables.grid import HEADER_WITHIN, MAX_FILE_BYTES, MAX_ROWS, Grid, Line, Tidier, check_size
from member_sdk.tables.options import Options
from member_sdk.tables.parquet import PARQUET, read_columns, read_schema
from member_sdk.tables.text import check_length, read_text
from member_sdk.tables.workbook import OLE, ZIP, read_workbook

_GZIP = b"\x1f\x8b"
_PARQUET_BATCH = 2_000
_PLAIN = (float, int, str)


def read_file(path: Path, schema: Schema, options: Options, stream: bool) -> Grid:
    """The content decides the format, for exports often carry the wrong extension."""
    try:
        with _opened(path) as file:
            data = file.read(len(ZIP))
            if data.startswith(PARQUET) and path.is_file():
                return _read_parquet(path)
            stream = stream and not data.startswith((ZIP, OLE)) and path.is_file()
            data += file.read(1024 if stream else MAX_FILE_BYTES)
        if len(data) > MAX_FILE_BYTES:
            raise TableError(f"is larger than {MAX_FILE_BYTES >> 20} MiB, which is the limit; split it")
        if not data.strip():
            raise TableError("is empty")
        if data.startswith((ZIP, OLE)):
            return read_workbook(data, schema, options.sheet)
        if options.sheet is not None:
            raise TableError("--sheet: this is a text file, which has no sheets")
        if stream:
            return read_text(lambda: _opened(path), schema, options.encoding, stream=True)
        check_length(data, schema, options.encoding)
        return read_text(lambda: io.BytesIO(data), schema, options.encoding)
    except (OSError, EOFError, zlib.error) as error:
        raise TableError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from error


def _read_parquet(path: Path) -> Grid:
    names, metadata = read_schema(path)
    rows = (row for columns in read_columns(path, HEADER_WITHIN) for row in zip(*columns, strict=True))
    columns = (map(_tidy_column, batch) for batch in read_columns(path, _PARQUET_BATCH))
    return Grid(_lines(names, rows), writes_points=True, columns=map(list, columns), metadata=metadata)


def _tidy_column(cells: list[object]) -> list[object]:
    """The cells of a column are all of one type."""
    if isinstance(next(filter(None, cells), 0), float | int | Decimal | datetime):
        return cells
    tidy = Tidier()
    return [row and row[0] for row in (tidy((_cell(cell),)) for cell in cells)]


def _opened(path: Path) -> IO[bytes]:
    if path.is_file():  # a pipe can be opened only once
        with path.open("rb") as file:
            if file.read(len(_GZIP)) == _GZIP:
                return cast(IO[bytes], gzip.open(path))
    return path.open("rb")


def read_frame(table: Any, stream: bool) -> Grid:
    """Frames are known by their methods, so that neither pandas nor Polars is imported."""
    if hasattr(table, "collect_schema") and not hasattr(table, "iter_rows"):
        raise TableError("a LazyFrame must be collected first")
    rows: Iterable[Iterable[object]]
    if not stream and (hasattr(table, "iter_rows") or hasattr(table, "itertuples")):
        check_size(len(table))
    if hasattr(table, "iter_rows"):
        names, rows = table.columns, zip(*map(_polars_column, table.get_columns()), strict=True)
    elif hasattr(table, "itertuples"):
        if any(name is not None and name not in table.columns for name in table.index.names):
            table = table.reset_index(allow_duplicates=True)
        names, rows = table.columns, zip(*(_pandas_column(column) for _, column in table.items()), strict=True)
    else:
        names, rows = _from_mappings(table)
    return Grid(_lines(names, rows), writes_points=True)


def _lines(names: Iterable[object], rows: Iterable[Iterable[object]]) -> Iterator[Line]:
    tidy = Tidier()
    if titles := tidy(map(str, names)):
        yield 0, titles
    for number, cells in enumerate(rows, 1):
        if row := tidy(map(_cell, cells)):
            yield number, row


def _polars_column(column: Any) -> Iterable[object]:
    """A 32-bit 5.245 is taken by its own shortest repr: widened, it would be 5.244999885559082."""
    if str(column.dtype) == "Float32":
        return (text and Decimal(text) for text in column.fill_nan(None).cast(str))
    return (value for value in column)


def _pandas_column(column: Any) -> Iterable[object]:
    narrow = str(column.dtype).lower() == "float32"
    values = column.to_numpy("float32", na_value=0) if narrow else column
    return (None if missing else value for value, missing in zip(values, column.isna(), strict=True))


def _from_mappings(table: Any) -> tuple[list[str], Iterable[Iterable[object]]]:
    records = list(islice(table, MAX_ROWS + 1)) if isinstance(table, Iterable) else [table]
    if not all(isinstance(record, Mapping) for record in records):
        raise TableError(f"a table is a path, a DataFrame or a list of dicts, not this {type(table).__name__}")
    check_size(len(records))
    names = list(dict.fromkeys(name for record in records for name in record))
    return names, (map(record.get, names) for record in records)


def _cell(value: Any) -> object:
    if value is None or isinstance(value, _PLAIN):
        return None if value != value else value  # NaN
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.astimezone(UTC)  # within one zone, the two half past ones of an autumn night compare equal
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):  # flags
        return " ".join(map(str, value))
    return value
