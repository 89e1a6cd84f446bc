"""The sheets of an OpenDocument workbook, as LibreOffice saves it.

It is read as a stream of XML. Of the libraries for it, calamine drops formats and hidden rows, and odfdo and odfpy
hold the whole document in memory before a limit on size could be checked.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from member_sdk.tables.formats import UNCALCULATED, Style, units_in
from member_sdk.tables.grid import MAX_COLUMNS, Grid, Unreadable, check_size
from member_sdk.tables.sheets import Rows, Sheet

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"PT(\d{1,9})H(\d\d?)M(\d\d?(?:\.\d+)?)S")
_EXPONENT = re.compile(r"(?<=\d)E[+-]?\d+")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DAY_ZERO = datetime.fromisoformat("1899-12-30")


def ods_sheets(archive: ZipFile) -> list[Sheet]:
    book = _Book()
    if "styles.xml" in archive.namelist():
        for element in _elements(archive, "styles.xml"):
            book.note_style(element)
    rows, sheets = _SheetReader(book), []
    for element in _elements(archive, "content.xml"):
        book.note_style(element)
        if element.tag == f"{_TABLE}table-column":
            rows.add_column(element)
        elif element.tag == f"{_TABLE}table-row":
            rows.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            is_visible = element.get(f"{_TABLE}style-name") not in book.hidden
            sheets.append(Sheet(element.get(f"{_TABLE}name", ""), is_visible, partial(_whole, rows.finish())))
            rows = _SheetReader(book)
            element.clear()
    return sheets


def _whole(grid: Grid, enough: int | None) -> Grid:
    return grid


def _elements(archive: ZipFile, part: str) -> Iterator[Element]:
    from defusedxml.ElementTree import iterparse  # type: ignore[import-untyped, unused-ignore]

    with archive.open(part) as stream:
        for _, element in iterparse(stream, forbid_dtd=True):
            yield element


class _Book:
    """The names of the styles that strike text through, and of those that hide a sheet."""

    def __init__(self) -> None:
        self.struck: set[str | None] = set()
        self.hidden: set[str | None] = set()

    def note_style(self, style: Element) -> None:
        if style.tag != f"{_STYLE}style":
            return
        name, inherits = style.get(f"{_STYLE}name", ""), style.get(f"{_STYLE}parent-style-name") in self.struck
        lines = [line for part in style if (line := part.get(f"{_STYLE}text-line-through-style"))]
        if lines[0] != "none" if lines else inherits:
            self.struck.add(name)
        if any(part.get(f"{_TABLE}display") == "false" for part in style):
            self.hidden.add(name)


class _SheetReader:
    def __init__(self, book: _Book) -> None:
        self._book, self._rows, self._next_row = book, Rows(), 1
        self._column_styles: list[str | None] = []
        self.finish = self._rows.finish

    def add_column(self, column: Element) -> None:
        room = MAX_COLUMNS - len(self._column_styles)
        self._column_styles += [column.get(f"{_TABLE}default-cell-style-name")] * min(_times(column, "columns"), room)

    def add_row(self, row: Element) -> None:
        numbers = range(self._next_row, self._next_row + _times(row, "rows"))
        self._next_row = numbers.stop
        cells: list[object] = []
        struck, column = [], 0
        for cell in row:
            self._rows.count(1)
            places = range(column, column + _times(cell, "columns"))
            column = places.stop
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                self._rows.merge(places.start, range(numbers.stop, numbers.stop + spanned - 1))
            if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) != "":
                check_size(0, places.stop)
                cells += [None] * (places.start - len(cells)) + [value] * len(places)
                struck += [place for place in places if self._is_struck(row, cell, place)]
        for number in numbers if cells else ():
            self._rows.count(len(cells) if number > numbers.start else 0)
            self._rows.add(number, cells)
            if struck:
                self._rows.grid.struck[number] = struck
            if row.get(f"{_TABLE}visibility", "visible") != "visible":
                self._rows.grid.hidden.add(number)

    def _is_struck(self, row: Element, cell: Element, column: int) -> bool:
        if not self._book.struck:
            return False
        of_column = self._column_styles[column] if column < len(self._column_styles) else None
        style = cell.get(f"{_TABLE}style-name") or row.get(f"{_TABLE}default-cell-style-name") or of_column
        return style in self._book.struck


def _times(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}-repeated", 1)))


def _value(cell: Element) -> object:
    """Beside a cell's value is the text that it shows, which tells what its format adds."""
    kind, text = cell.get(f"{_OFFICE}value-type"), "\n".join(map(_text, cell.iterfind(f"{_TEXT}p")))
    if cell.get(_CALC_TYPE) == "error":
        return Unreadable(f"is the error {text}")
    if kind in ("float", "percentage", "currency"):
        sign = cell.get(f"{_OFFICE}currency", "") if kind == "currency" else "%" * (kind == "percentage")
        return _number(float(cell.get(f"{_OFFICE}value", "")), text, sign)
    if kind == "date":
        style = Style(is_date=True, shows_time=":" in text, units=units_in(text))
        return style.timed(datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", "")))
    if kind == "time":
        if not (found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
            return Unreadable("is formatted as a time, and is not one")
        since = timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=round(float(found[3]), 3))
        moment = _DAY_ZERO + since  # a date with a time that is shown as a time alone counts its days as hours
        return Style(is_date=True, shows_time=True, units=units_in(text)).timed(moment if since.days else moment.time())
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind is None and len(cell) == 0 and cell.get(f"{_TABLE}formula"):
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or text


def _number(value: float, text: str, sign: str) -> object:
    digits = re.sub(r"\D", "", text)
    is_scaled = bool(digits) and not _EXPONENT.search(text) and abs(value) >= 10 ** len(digits)
    units = units_in(f"{_EXPONENT.sub('', text)} {sign}") + ("thousands",) * is_scaled
    padding = len(text) if text == digits and text.startswith("0") and len(text) > 1 else 0
    return Style(padding=padding, units=units).cell(value, float)


def _text(element: Element) -> str:
    inner = (_SPACES.get(part.tag, "") + _text(part) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)
