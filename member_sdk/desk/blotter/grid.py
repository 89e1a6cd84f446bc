"""Rows of cells, the one shape that text files, workbooks and frames are all brought to; and the limits on size."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from member_sdk.desk.blotter.model import BlotterError, Remark

MAX_ROWS = 250_000
MAX_COLUMNS = 256
MAX_CELLS = 10_000_000
MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
HEADER_WITHIN = 50
"""The header must be among the first so many rows that are not empty."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | dict.fromkeys(
    map(ord, "\xa0\u2009\u202f"), " "
)

Line = tuple[int, tuple[object, ...]]
"""A row's number and its cells. An empty cell is None, and text is trimmed."""


@dataclass(frozen=True, slots=True)
class Unreadable:
    """A cell that is not empty and has no value to trust. It is a fault only in a column that is read."""

    why: str


@dataclass(slots=True)
class Grid:
    lines: list[Line] = field(default_factory=list)
    delimiter: str | None = None
    """Only in delimited text can a stray character push cells into the wrong column."""
    writes_points: bool = False
    """Whether the source itself suggests a decimal point, as commas between the cells do."""
    hidden: set[int] = field(default_factory=set)
    struck: set[int] = field(default_factory=set)
    warnings: list[Remark] = field(default_factory=list)
    _pool: dict[str, str | None] = field(default_factory=dict)
    _cells: int = 0

    def add(self, number: int, cells: Iterable[object]) -> None:
        """Keep a row unless it is empty. Most columns repeat a few values, so equal texts share one string."""
        pool = self._pool
        row = tuple([(pool.get(cell) or self._text(cell)) if isinstance(cell, str) else cell for cell in cells])
        if row.count(None) < len(row):
            self.lines.append((number, row))
            self._cells += len(row)
            check_size(len(self.lines) - HEADER_WITHIN, len(row), self._cells)

    def _text(self, cell: str) -> str | None:
        text = cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        cleaned = self._pool[cell] = text.strip() or None
        return cleaned


def check_size(rows: int, columns: int = 0, cells: int = 0) -> None:
    for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")):
        if count > most:
            raise BlotterError(f"has more than {most:,} {what}, which is the limit; split it")


def shown(value: object) -> str:
    """A cell as a message quotes it."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
