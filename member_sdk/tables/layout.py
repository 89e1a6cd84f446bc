"""Telling the data from the titles, totals and notes around it. A row that might be data is never skipped."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from member_sdk.tables.columns import Schema, key_of
from member_sdk.tables.faults import Remark, shown
from member_sdk.tables.grid import Grid, Line
from member_sdk.tables.header import Header, text_of

_ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b", re.IGNORECASE)
_TOTAL = re.compile(r"((sub|grand)[- ]?)?(totals?|totale|sum|summe|gesamt|average|count)\b|.* total$", re.IGNORECASE)
_ENOUGH_FOR_DATA = 6
_MOST_NOTES = 1_000
_NUMBERS = ("price", "quantity")


class Layout:
    def __init__(self, grid: Grid, header: Header, schema: Schema, hidden_rows: str | None) -> None:
        self.faults: list[Remark] = []
        self.warnings: list[Remark] = []
        self.notes: list[tuple[int, str]] = []
        """The text of the rows that are no data, but for those that the user has named as ones to ignore."""
        self._ignored = schema.ignored
        self._grid, self._header, self._hidden_rows = grid, header, hidden_rows
        at = header.positions
        found = [(schema.columns[name], position) for name, position in at.items()]
        self._numbers = {position for column, position in found if column.kind in _NUMBERS}
        self._marks = [n for column, n in found if column.required and not column.in_totals and n not in self._numbers]
        """Where only a row of data has a value."""
        self._needed = [[at[name] for name in (c.name, *c.unless) if name in at] for c in schema.required]
        self._first = next((position for column, position in found if column.required), 0)
        self._strays: set[int] = set()
        self._first_shapes: set[str] = set()
        self._width = len(header.titles)

    def is_complete(self, cells: Sequence[object]) -> bool:
        """Whether a row has every required value. Such a row is data, whatever it says."""
        width = len(cells)
        for choices in self._needed:
            for position in choices:
                if position < width and cells[position] is not None:
                    break
            else:
                return False
        return True

    def data(self, lines: Sequence[Line]) -> Iterator[Line]:
        """The rows to read, each at least as wide as the header. `lines` end the table, or end with a complete row."""
        header, unusual = self._header, bool(self._grid.hidden or self._grid.struck)
        last = next((number for number, cells in reversed(lines) if self._has_marks(cells)), header.row)
        footer = self._footer(lines)
        self._first_shapes = set()
        is_plain = not (unusual or header.unnamed or header.keys[0][0].isdigit())
        usual_width = len(header.keys) if is_plain and len(header.keys) == self._width else 0
        for number, cells in lines:
            # A short cut: a full row that begins with a digit, as a time does, passes every test below.
            if len(cells) == usual_width and number > header.row and all(cells) and str(cells[0])[0].isdigit():
                yield number, cells
            elif number < header.row:
                if len(cells) - cells.count(None) >= min(_ENOUGH_FOR_DATA, len(header.positions)) and _has_isin(cells):
                    self.faults.append(Remark(number, None, "looks like a trade, but is above the header"))
                self._note(number, cells)
            elif number > header.row:
                cells += (None,) * (self._width - len(cells))
                if what := self._furniture(cells, trailing=number > last):
                    self.warnings.append(Remark(number, None, f"skipped: {what}"))
                    self._note(number, cells)
                elif number >= footer:
                    self.warnings.append(Remark(number, None, "skipped: a footer"))
                    self._note(number, cells)
                elif self._is_commented_out(cells[0], lines):
                    self.faults.append(Remark(number, None, "begins with '#'; delete the row, or the '#' to keep it"))
                elif (not unusual or self._is_wanted(number)) and self._is_aligned(number, cells):
                    yield number, cells

    def _note(self, number: int, cells: Sequence[object]) -> None:
        text = text_of(cells)
        if key_of(text) not in self._ignored and len(self.notes) < _MOST_NOTES:
            self.notes.append((number, text))

    def _footer(self, lines: Sequence[Line]) -> float:
        """The first of the last rows that hold a label and a value at most, and stand apart after an empty row."""
        first = math.inf
        for (number, cells), (above, _) in pairwise(reversed(lines)):
            if len(cells) - cells.count(None) > 2 or _has_isin(cells) or self.is_complete(cells):
                break
            if number > above + 1:
                first = number
        return first

    def _is_commented_out(self, first: object, lines: Sequence[Line]) -> bool:
        """An id may begin with "#", so it is a comment only if the rest of the cell looks like another row's."""
        if not (isinstance(first, str) and first.startswith("#")):
            return False
        if not self._first_shapes:
            self._first_shapes = {_shape(str(cells[0])) for number, cells in lines if number > self._header.row}
        return _shape(first.lstrip("# ")) in self._first_shapes

    def _has_marks(self, cells: Sequence[object]) -> bool:
        return any(position < len(cells) and cells[position] is not None for position in self._marks)

    def _furniture(self, cells: Sequence[object], *, trailing: bool) -> str | None:
        if self._header.is_repeated_by(cells):
            return "the header again"
        if (self.is_complete(cells) and not _is_rule(cells)) or _has_isin(cells):
            return None
        filled = [cell for cell in cells if cell is not None]
        label = next((cell for cell in filled if isinstance(cell, str)), "")
        marks = [cells[position] for position in self._marks if cells[position] not in (None, label)]
        if marks and not _is_rule(cells):
            return None
        if _TOTAL.match(label):
            return "a total"
        if label.startswith("#") or _is_rule(cells):
            return "a comment or a rule"
        if len(filled) == 1 and len(label.split()) > (1 if trailing else 2):
            return f"a note, {shown(label)}"
        if trailing and cells[self._first] is None:
            return "figures below the last row"
        return None

    def _is_wanted(self, number: int) -> bool:
        if number in self._grid.hidden and self._hidden_rows == "skip":
            self.warnings.append(Remark(number, None, "skipped: hidden"))
            return False
        if number in self._grid.hidden and self._hidden_rows is None:
            self.faults.append(Remark(number, None, "is hidden or filtered out; give --hidden-rows report or skip"))
        if not set(self._header.positions.values()).isdisjoint(self._grid.struck.get(number, ())):
            self.faults.append(Remark(number, None, "is struck through; delete the row, or clear the formatting"))
        return True

    def _is_aligned(self, number: int, cells: Sequence[object]) -> bool:
        header, delimiter = self._header, self._grid.delimiter
        if len(cells) == len(header.keys) and not header.unnamed:
            return True
        beyond = range(len(header.keys), len(cells))
        strays = [position for position in (*header.unnamed, *beyond) if cells[position] is not None]
        overflows = bool(strays) and strays[-1] >= len(header.keys)
        if delimiter and (overflows or (len(cells) > self._width and self._has_split_number(cells))):
            problem = (
                f"has {len(cells)} cells and the header {len(header.keys)}; quote a value that holds {delimiter!r}"
            )
            self.faults.append(Remark(number, None, problem))
            return False
        for position in set(strays) - self._strays:
            self._strays.add(position)
            self.warnings.append(Remark(None, None, f"column {position + 1} is not read: it has no name"))
        return True

    def _has_split_number(self, cells: Sequence[object]) -> bool:
        """An unquoted 17,25 before an empty last column overflows with nothing but that empty cell."""
        numbers = self._numbers
        after = (cells[position + 1] for position in numbers if position + 1 not in numbers)
        return self._grid.delimiter == "," and any(re.fullmatch(r"[0-9.]+", str(cell)) for cell in after)


def _shape(text: str) -> str:
    return re.sub("[0-9]+", "0", text)


def _is_rule(cells: Sequence[object]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip("-=_*")) for cell in cells)


def _has_isin(cells: Sequence[object]) -> bool:
    return any(isinstance(cell, str) and _ISIN.search(cell) for cell in cells)
