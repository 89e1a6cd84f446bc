"""Parquet files, with pyarrow."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from member_sdk.tables.faults import TableError

PARQUET = b"PAR1"

_BATCH = 2_000


def require_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise TableError("Parquet needs pyarrow: pip install 'member-sdk[backtest]'") from None
    return pyarrow


def read_parquet(path: Path) -> tuple[list[str], Iterator[tuple[object, ...]], dict[bytes, bytes]]:
    """The names of the columns, the rows, which are read as they are asked for, and the file's metadata."""
    arrow = require_pyarrow()
    try:
        schema = arrow.parquet.read_schema(path)
    except arrow.ArrowException as error:
        raise _damaged(error) from None
    return schema.names, _rows(arrow, path), schema.metadata or {}


def _rows(arrow: Any, path: Path) -> Iterator[tuple[object, ...]]:
    try:
        with arrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**16) as file:
            for batch in file.iter_batches(_BATCH, use_threads=False):
                yield from zip(*(_values(arrow, column) for column in batch.columns), strict=True)
    except (arrow.ArrowException, OSError) as error:
        raise _damaged(error) from None


def _values(arrow: Any, column: Any) -> list[object]:
    if arrow.types.is_float32(column.type):  # widened, 5.245 would be 5.244999885559082
        return [None if text in (None, "nan") else Decimal(text) for text in column.cast("string").to_pylist()]
    if arrow.types.is_timestamp(column.type):  # a datetime has no nanoseconds
        column = column.cast(arrow.timestamp("us", column.type.tz), safe=False)
    values: list[object] = column.to_pylist()
    return values


def _damaged(error: Exception) -> TableError:
    return TableError(f"is a Parquet file that is damaged or unfinished ({error})")
