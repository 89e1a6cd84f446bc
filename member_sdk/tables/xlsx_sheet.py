"""The cells of one sheet of an .xlsx workbook.

openpyxl reads the rest of the workbook. Its streaming reader is not used here because it does not tell which rows are
hidden or merged, shows a formula without a result as an empty cell, and takes several times as long.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import IO
from xml.parsers import expat

from member_sdk.tables.formats import UNCALCULATED, Style
from member_sdk.tables.grid import Grid, Unreadable, check_size
from member_sdk.tables.sheets import Rows

_CHUNK = 2**14
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")
_DIGITS = "0123456789"


@dataclass(frozen=True, slots=True)
class Book:
    """What a workbook's sheets share."""

    strings: Sequence[str]
    style: Callable[[str], Style]
    moment: Callable[[float], object]
    """From a day number, in the workbook's date system."""


class SheetReader:
    def __init__(self, book: Book) -> None:
        self._book, self._rows = book, Rows()
        self._row, self._column = 0, -1
        self._cells: list[object] = []
        self._attributes: dict[str, str] = {}
        self._text: list[str] = []
        self._formula = self._phonetic = False
        parser = self._parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = _refuse_doctype

    def read(self, stream: IO[bytes], enough: int | None = None) -> Grid:
        """Read the whole sheet, or at least `enough` of its rows."""
        while chunk := stream.read(_CHUNK):
            self._parser.Parse(chunk)
            if enough is not None and len(self._rows.lines) >= enough:
                return self._rows.grid
        self._parser.Parse(b"", True)
        return self._rows.finish()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._attributes, self._text, self._formula = attributes, [], False
        elif tag == "v" or (tag == "t" and not self._phonetic):
            self._parser.CharacterDataHandler = self._text.append
        elif tag == "f":
            self._formula = True
        elif tag == "row":
            self._start_row(attributes)
        elif tag == "rPh":
            self._phonetic = True
        elif tag == "mergeCell":
            self._merge(*attributes["ref"].split(":"))

    def _end(self, tag: str) -> None:
        self._parser.CharacterDataHandler = None
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._end_cell()
        elif tag == "row":
            self._rows.add(self._row, self._cells)
        elif tag == "rPh":
            self._phonetic = False

    def _start_row(self, attributes: dict[str, str]) -> None:
        row = int(attributes.get("r", self._row + 1))
        if not self._row < row <= 2**20:
            raise ValueError(f"row {row} is out of order")
        self._row, self._column, self._cells = row, -1, []
        if attributes.get("hidden") in ("1", "true") or float(attributes.get("ht", 1)) == 0:
            self._rows.grid.hidden.add(row)

    def _end_cell(self) -> None:
        attributes, cells = self._attributes, self._cells
        self._column = _column_of(attributes["r"].rstrip(_DIGITS)) if "r" in attributes else self._column + 1
        self._rows.count(1)
        text, kind = "".join(self._text), attributes.get("t", "n")
        if not text and (not self._formula or kind == "str"):  # a formula whose result is text may rightly give ""
            return
        if self._column < len(cells):
            raise ValueError(f"the cells of row {self._row} are out of order")
        style = self._book.style(attributes.get("s", "0"))
        if style.struck:
            self._rows.grid.struck.setdefault(self._row, []).append(self._column)
        if self._column > len(cells):
            check_size(0, self._column + 1)
            cells += [None] * (self._column - len(cells))
        cells.append(self._value(text, kind, style) if text else UNCALCULATED)

    def _value(self, text: str, kind: str, style: Style) -> object:
        if kind == "n":
            return style.cell(float(text), self._book.moment)
        if kind == "e":
            return Unreadable(f"is the error {text}")
        if kind == "b":
            return text == "1"
        text = self._book.strings[int(text)] if kind == "s" else text
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x00" in text else text

    def _merge(self, first: str, last: str | None = None) -> None:
        letters = first.rstrip(_DIGITS)
        top, bottom = int(first[len(letters) :]), int(re.sub("^[A-Z]+", "", last or first))
        self._rows.merge(_column_of(letters), range(top + 1, min(bottom, self._row) + 1))


def _refuse_doctype(*declaration: object) -> None:
    raise ValueError("a sheet has a document type declaration")


@lru_cache(maxsize=512)
def _column_of(letters: str) -> int:
    """A is 0."""
    column = 0
    for letter in letters[:4]:
        column = column * 26 + int(letter, 36) - 9
    return column - 1
