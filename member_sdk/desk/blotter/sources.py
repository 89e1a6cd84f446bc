"""From a path, a DataFrame or a list of dicts to a grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from member_sdk.desk.blotter.grid import MAX_FILE_BYTES, MAX_ROWS, Grid, check_size
from member_sdk.desk.blotter.model import BlotterError
from member_sdk.desk.blotter.text import read_text
from member_sdk.desk.blotter.workbook import read_workbook

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_file(path: Path, sheet: str | None = None, encoding: str | None = None) -> Grid:
    """The content decides the format, for exports often carry the wrong extension."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BlotterError(f"cannot be read: {error.strerror or error}") from error
    if len(data) > MAX_FILE_BYTES:
        raise BlotterError(f"is larger than {MAX_FILE_BYTES >> 20} MiB, which is the limit; split it")
    if not data.strip():
        raise BlotterError("is empty")
    if data.startswith(_OLE):
        raise BlotterError("is an .xls workbook, or has a password; save it as .xlsx or CSV, without one")
    if data.startswith(_ZIP):
        return read_workbook(data, sheet)
    if sheet is not None:
        raise BlotterError("--sheet: this is a text file, which has no sheets")
    return read_text(data, encoding)


def read_table(table: Any) -> Grid:
    """Frames are known by their methods, so that neither pandas nor Polars is imported."""
    if hasattr(table, "collect_schema") and not hasattr(table, "iter_rows"):
        raise BlotterError("a LazyFrame must be collected first")
    rows: Iterable[Iterable[object]]
    if hasattr(table, "iter_rows"):
        check_size(len(table))
        names, rows = table.columns, zip(*map(_polars_column, table.get_columns()), strict=True)
    elif hasattr(table, "itertuples"):
        check_size(len(table))
        if any(name is not None and name not in table.columns for name in table.index.names):
            table = table.reset_index(allow_duplicates=True)
        names, rows = table.columns, zip(*(_pandas_column(column) for _, column in table.items()), strict=True)
    else:
        names, rows = _from_mappings(table)
    grid = Grid(writes_points=True)
    grid.add(0, map(str, names))
    for number, cells in enumerate(rows, 1):
        grid.add(number, map(_cell, cells))
    return grid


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
        raise BlotterError(f"a blotter is a path, a DataFrame or a list of dicts, not this {type(table).__name__}")
    check_size(len(records))
    names = list(dict.fromkeys(name for record in records for name in record))
    return names, (map(record.get, names) for record in records)


def _cell(value: Any) -> object:
    if isinstance(value, str):
        return value
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.astimezone(UTC)  # within one zone, the two half past ones of an autumn night compare equal
    if isinstance(value, Iterable) and not isinstance(value, Mapping | bytes):  # flags
        return " ".join(map(str, value))
    return None if isinstance(value, float) and value != value else value
