"""Parquet files, with pyarrow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC
from decimal import Decimal
from pathlib import Path
from typing import Any

from member_sdk.tables.faults import TableError

PARQUET = b"PAR1"


def require_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.compute
        import pyarrow.parquet
    except ImportError:
        raise TableError("Parquet needs pyarrow: pip install 'member-sdk[backtest]'") from None
    return pyarrow


def read_schema(path: Path) -> tuple[list[str], dict[bytes, bytes]]:
    """The names of the columns, and the file's metadata."""
    arrow = require_pyarrow()
    try:
        schema = arrow.parquet.read_schema(path)
    except arrow.ArrowException as error:
        raise _damaged(error) from None
    return schema.names, schema.metadata or {}


def read_columns(path: Path, rows: int) -> Iterator[list[list[object]]]:
    """So many rows at a time, column by column."""
    arrow = require_pyarrow()
    try:
        with arrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=2**16) as file:
            for batch in file.iter_batches(rows, use_threads=False):
                yield [_values(arrow, column) for column in batch.columns]
    except (arrow.ArrowException, OSError) as error:
        raise _damaged(error) from None


def _values(arrow: Any, column: Any) -> list[object]:
    if arrow.types.is_float32(column.type):  # widened, 5.245 would be 5.244999885559082
        return [None if text in (None, "nan") else Decimal(text) for text in column.cast("string").to_pylist()]
    if arrow.types.is_timestamp(column.type):  # a datetime has no nanoseconds, and pyarrow is slow to give it a zone
        moments = column.cast(arrow.timestamp("us", column.type.tz), safe=False).cast(arrow.timestamp("us")).to_pylist()
        return [moment and moment.replace(tzinfo=UTC) for moment in moments] if column.type.tz else list(moments)
    if arrow.types.is_float64(column.type):
        column = arrow.compute.if_else(column.is_nan(), None, column)
        with suppress(arrow.ArrowInvalid):  # unless all are whole, as sizes are
            column = column.cast("int64")
    values: list[object] = column.to_pylist()
    return values


def _damaged(error: Exception) -> TableError:
    return TableError(f"is a Parquet file that is damaged or unfinished ({error})")
