"""What openpyxl's streaming reader does not tell about a sheet: its size, and the cells that only look empty."""

from __future__ import annotations

from collections import defaultdict
from xml.parsers import expat
from zipfile import ZipFile

from member_sdk.desk.blotter.grid import HEADER_WITHIN, MAX_CELLS, check_size

_LAST_ROW = 2**20
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_CHUNK = 2**20


def check_bulk(archive: ZipFile, part: str) -> None:
    """Refuse a part that is plainly too big, by counting in its bytes, which is many times faster than parsing."""
    rows = elements = 0
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK):
            rows += sum(b"</v>" in row or b"</is>" in row for row in chunk.split(b"</row>")[:-1])
            elements += chunk.count(b"<c ") + chunk.count(b"<si>")
            check_size(rows - HEADER_WITHIN, cells=elements)


class Survey:
    """One pass over a sheet's XML. Rows count from 1 and columns from 0."""

    def __init__(self, archive: ZipFile, part: str) -> None:
        self.filled: set[int] = set()
        self.hidden: set[int] = set()
        self.uncalculated: dict[int, list[int]] = defaultdict(list)
        self.merged: dict[int, list[int]] = defaultdict(list)
        self.width = self.last_row = 0
        self._row = self._column = self._cells = 0
        self._type: str | None = None
        self._in_formula = False
        parser = self._parser = expat.ParserCreate()
        parser.StartElementHandler, parser.StartDoctypeDeclHandler = self._start, self._doctype
        with archive.open(part) as stream:
            parser.ParseFile(stream)
        self._end_cell()

    def _doctype(self, *declaration: object) -> None:
        raise ValueError("a sheet has a document type declaration")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._end_cell()
            self._type, place = attributes.get("t"), attributes.get("r")
            self._column = _column_of(place) if place else self._column + 1
            self._count(1)
        elif tag in ("v", "is", "f"):
            self._fill()
            if tag == "f" and self._type != "str":  # a formula whose result is text may rightly give ""
                self._in_formula = True
            elif self._in_formula:
                self._parser.CharacterDataHandler = self._on_result
        elif tag == "row":
            self._end_cell()
            row = int(attributes.get("r", self._row + 1))
            if not self._row < row <= _LAST_ROW:
                raise ValueError(f"row {row} is out of order")
            self._row, self._column = row, -1
            if attributes.get("hidden") in ("1", "true") or float(attributes.get("ht", 1)) == 0:
                self.hidden.add(row)
        elif tag == "mergeCell":
            self._merge(*attributes["ref"].split(":"))

    def _fill(self) -> None:
        if self._row != self.last_row or self._column >= self.width:
            self.filled.add(self._row)
            self.last_row, self.width = self._row, max(self.width, self._column + 1)
            check_size(len(self.filled) - HEADER_WITHIN, self.width, len(self.filled) * self.width)

    def _on_result(self, text: str) -> None:
        self._in_formula = self._in_formula and not text.strip()

    def _end_cell(self) -> None:
        if self._in_formula:
            self.uncalculated[self._row].append(self._column)
        self._in_formula, self._parser.CharacterDataHandler = False, None

    def _merge(self, first: str, last: str | None = None) -> None:
        top, bottom = (int(place.lstrip(_LETTERS)) for place in (first, last or first))
        column, rows = _column_of(first), range(top + 1, min(bottom, self.last_row) + 1)
        self._count(len(rows))
        for row in rows if column < self.width else ():
            self.merged[row].append(column)

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            check_size(0, cells=self._cells)


def _column_of(place: str) -> int:
    column = 0
    for letter in place.rstrip("0123456789")[:4]:
        column = column * 26 + _LETTERS.index(letter) + 1
    return column - 1
