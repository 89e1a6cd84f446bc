"""Rows of cells, the one shape that text files, workbooks and frames are all brought to; and the limits on size."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from member_sdk.tables.faults import Remark, TableError

MAX_ROWS = 250_000
MAX_COLUMNS = 256
MAX_CELLS = 10_000_000
MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
HEADER_WITHIN = 50
"""The header must be among the first so many rows that are not empty."""

_MOST_POOLED = 50_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | dict.fromkeys(
    map(ord, "\xa0\u2009\u202f"), " "
)

Line = tuple[int, tuple[object, ...]]
"""A row's number and its cells. An empty cell is None, and text is trimmed."""


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that is not empty and has no value to trust. It is a fault only in a column that is read."""

    why: str


@dataclass(frozen=True, slots=True)
class Amount:
    """A number that its cell's format shows with units, such as a currency, "p" or "%"."""

    value: Decimal
    units: tuple[str, ...]

    def __str__(self) -> str:
        return str(self.value)


@dataclass(slots=True)
class Grid:
    lines: Iterable[Line] = ()
    """The rows that are not empty. Those of a text file or a frame are read as they are asked for, and only once."""
    delimiter: str | None = None
    """Only in delimited text can a stray character push cells into the wrong column."""
    writes_points: bool = False
    """Whether the source itself suggests a decimal point, as commas between the cells do."""
    hidden: set[int] = field(default_factory=set)
    struck: dict[int, list[int]] = field(default_factory=dict)
    """For a row, the positions of the cells that are struck through."""
    warnings: list[Remark] = field(default_factory=list)
    columns: Iterable[list[list[object]]] | None = None
    """The rows below the header again, a batch at a time and column by column, if the source stores them so."""
    metadata: dict[bytes, bytes] = field(default_factory=dict)
    """What a Parquet file says about itself."""


class Tidier:
    """Trims the text in a row. Most columns repeat a few values, so equal texts come to share one string."""

    def __init__(self) -> None:
        self._pool: dict[str, str | None] = {}

    def __call__(self, cells: Iterable[object]) -> tuple[object, ...] | None:
        """Return None for a row that is empty."""
        pool = self._pool
        if len(pool) > _MOST_POOLED:
            pool.clear()
        row = tuple([(pool.get(cell) or self._text(cell)) if isinstance(cell, str) else cell for cell in cells])
        if len(row) > MAX_COLUMNS:
            check_size(0, len(row))
        return row if row.count(None) < len(row) else None

    def _text(self, cell: str) -> str | None:
        text = cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        cleaned = self._pool[cell] = text.strip() or None
        return cleaned


def collect(lines: Iterable[Line]) -> list[Line]:
    """All the lines, unless they pass a limit."""
    kept, cells = [], 0
    for line in lines:
        kept.append(line)
        cells += len(line[1])
        check_size(len(kept) - HEADER_WITHIN, cells=cells)
    return kept


def check_size(rows: int, columns: int = 0, cells: int = 0) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise TableError(f"has more than {most:,} {what}, which is the limit; split it")
