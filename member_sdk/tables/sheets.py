"""What the sheets of all kinds of workbook have in common, and which of them holds the table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from member_sdk.tables.columns import Schema
from member_sdk.tables.faults import Remark, TableError
from member_sdk.tables.formats import MERGED
from member_sdk.tables.grid import HEADER_WITHIN, MAX_CELLS, MAX_COLUMNS, Grid, Line, Tidier, check_size
from member_sdk.tables.header import find_header, no_header, titles_in

_RIVAL = 2 / 3
"""A sheet that names more than this share of the best sheet's columns may be the table too. A lookup sheet does not."""


@dataclass(frozen=True, slots=True)
class Sheet:
    title: str
    visible: bool
    read: Callable[[int | None], Grid]
    """Reads the whole sheet, or at least so many of its rows."""


class Rows:
    """Collects one sheet's rows, within the limits on size."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.grid = Grid(self.lines)
        self._tidy, self._seen = Tidier(), 0
        self._merged: dict[int, list[int]] = {}

    def add(self, number: int, cells: Iterable[object]) -> None:
        if row := self._tidy(cells):
            self.lines.append((number, row))
            check_size(len(self.lines) - HEADER_WITHIN)

    def count(self, cells: int) -> None:
        self._seen += cells
        if self._seen > MAX_CELLS:
            check_size(0, cells=self._seen)

    def merge(self, column: int, rows: range) -> None:
        """In these rows the column's cell is covered by one above it."""
        self.count(len(rows))
        for row in rows if column < MAX_COLUMNS else ():
            self._merged.setdefault(row, []).append(column)

    def finish(self) -> Grid:
        for index, (row, cells) in enumerate(self.lines):
            if columns := self._merged.get(row):
                cells += (None,) * (max(columns) + 1 - len(cells))
                self.lines[index] = row, tuple(MERGED if n in columns else cell for n, cell in enumerate(cells))
        return self.grid


def read_sheet(sheets: Sequence[Sheet], schema: Schema, wanted: str | None) -> Grid:
    if wanted is not None:
        return _named(sheets, wanted).read(None)
    chosen = sheets[0] if len(sheets) == 1 and sheets[0].visible else _find(sheets, schema)
    grid = chosen.read(None)
    if unread := [other for other in sheets if other is not chosen]:
        grid.warnings.append(Remark(None, None, f"sheets not read: {_titles(unread)}"))
    return grid


def _named(sheets: Sequence[Sheet], wanted: str) -> Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    raise TableError(f"--sheet: there is no sheet {wanted!r}, only {_titles(sheets)}")


def _find(sheets: Sequence[Sheet], schema: Schema) -> Sheet:
    heads = [list(sheet.read(HEADER_WITHIN).lines) for sheet in sheets]
    scores = [schema.score(header[1]) if (header := find_header(lines, schema)) else 0 for lines in heads]
    if not any(scores):  # the widest header is the one to print a mapping for
        scores = [max((titles_in(cells) for _, cells in lines), default=0) for lines in heads]
    if not any(scores):
        raise no_header(schema)
    tables = [sheet for sheet, score in zip(sheets, scores, strict=True) if score > _RIVAL * max(scores)]
    visible = [sheet for sheet in tables if sheet.visible]
    if len(visible) != 1:
        which = "several sheets" if visible else "only hidden sheets"
        raise TableError(f"has trades in {which} ({_titles(visible or tables)}); choose one with --sheet")
    return visible[0]


def _titles(sheets: Sequence[Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
