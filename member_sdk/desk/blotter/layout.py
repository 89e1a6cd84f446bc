"""Telling the trades from the titles, totals and notes around them. A row that might be a trade is never skipped."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from member_sdk.desk.blotter.grid import Grid, Line, shown
from member_sdk.desk.blotter.header import Header
from member_sdk.desk.blotter.model import Remark

_ISIN = re.compile(r"\b[A-Z]{2}[A-Z0-9]{9}[0-9]\b", re.IGNORECASE)
_TOTAL = re.compile(r"((sub|grand)[- ]?)?(totals?|totale|sum|summe|gesamt|average|count)\b|.* total$", re.IGNORECASE)
_ONLY_A_TRADE_HAS = ("isin", "side", "traded_at", "counterparty")
_ENOUGH_FOR_A_TRADE = 6


class Layout:
    def __init__(self, grid: Grid, header: Header, hidden_rows: str | None) -> None:
        self.faults: list[Remark] = []
        self.warnings: list[Remark] = []
        self._grid, self._header, self._hidden_rows = grid, header, hidden_rows
        self._marks = [header.positions[name] for name in _ONLY_A_TRADE_HAS]
        self._strays: set[int] = set()
        self._width = next(len(cells) for number, cells in grid.lines if number == header.row)

    def trades(self) -> Iterator[Line]:
        """The rows to read, each at least as wide as the header."""
        header, lines = self._header, self._grid.lines

        last = next((number for number, cells in reversed(lines) if self._has_marks(cells)), header.row)
        footer = self._footer()
        for number, cells in lines:
            if number < header.row:
                if len(cells) - cells.count(None) >= _ENOUGH_FOR_A_TRADE and _has_isin(cells):
                    self.faults.append(Remark(number, None, "looks like a trade, but is above the header"))
            elif number > header.row:
                cells += (None,) * (self._width - len(cells))
                if what := self._furniture(cells, trailing=number > last):
                    self.warnings.append(Remark(number, None, f"skipped: {what}"))
                elif number >= footer:
                    self.warnings.append(Remark(number, None, "skipped: a footer"))
                elif self._is_commented_out(cells[0]):
                    self.faults.append(Remark(number, None, "begins with '#'; delete the row, or the '#' to report it"))
                elif self._is_wanted(number) and self._is_aligned(number, cells):
                    yield number, cells

    def _footer(self) -> float:
        """The first of the last rows that hold a label and a value at most, and stand apart after an empty row."""
        first = math.inf
        for (number, cells), (above, _) in pairwise(reversed(self._grid.lines)):
            if len(cells) - cells.count(None) > 2 or _has_isin(cells):
                break
            if number > above + 1:
                first = number
        return first

    def _is_commented_out(self, first: object) -> bool:
        """An id may begin with "#", so it is a comment only if the rest of the cell looks like another row's."""
        return isinstance(first, str) and first.startswith("#") and _shape(first.lstrip("# ")) in self._first_shapes

    @cached_property
    def _first_shapes(self) -> set[str]:
        return {_shape(str(cells[0])) for number, cells in self._grid.lines if number > self._header.row}

    def _has_marks(self, cells: Sequence[object]) -> bool:
        return any(position < len(cells) and cells[position] is not None for position in self._marks)

    def _furniture(self, cells: Sequence[object], *, trailing: bool) -> str | None:
        isin = cells[self._marks[0]]
        if (isinstance(isin, str) and _ISIN.fullmatch(isin)) or _has_isin(cells):
            return None
        if self._header.is_repeated_by(cells):
            return "the header again"
        filled = [cell for cell in cells if cell is not None]
        label = next((cell for cell in filled if isinstance(cell, str)), "")
        marks = [cells[position] for position in self._marks if cells[position] not in (None, label)]
        if marks:
            return None
        if _TOTAL.match(label):
            return "a total"
        if label.startswith("#") or all(isinstance(cell, str) and not cell.strip("-=_*") for cell in filled):
            return "a comment or a rule"
        if len(filled) == 1 and len(label.split()) > (1 if trailing else 2):
            return f"a note, {shown(label)}"
        if trailing and cells[self._header.positions["id"]] is None:
            return "figures below the last trade"
        return None

    def _is_wanted(self, number: int) -> bool:
        if number in self._grid.hidden and self._hidden_rows == "skip":
            self.warnings.append(Remark(number, None, "skipped: hidden"))
            return False
        if number in self._grid.hidden and self._hidden_rows is None:
            self.faults.append(Remark(number, None, "is hidden or filtered out; give --hidden-rows report or skip"))
        if number in self._grid.struck:
            self.faults.append(Remark(number, None, "is struck through; delete the row, or clear the formatting"))
        return True

    def _is_aligned(self, number: int, cells: Sequence[object]) -> bool:
        header, delimiter = self._header, self._grid.delimiter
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
        numbers = {self._header.positions["quantity"], self._header.positions["price"]}
        after = (cells[position + 1] for position in numbers if position + 1 not in numbers)
        return self._grid.delimiter == "," and any(re.fullmatch(r"[0-9.]+", str(cell)) for cell in after)


def _shape(text: str) -> str:
    return re.sub("[0-9]+", "0", text)


def _has_isin(cells: Sequence[object]) -> bool:
    return any(isinstance(cell, str) and _ISIN.search(cell) for cell in cells)
