"""Delimited text, in whichever encoding and with whichever delimiter it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import IO

from member_sdk.tables.columns import Schema
from member_sdk.tables.faults import Remark, TableError
from member_sdk.tables.grid import HEADER_WITHIN, MAX_COLUMNS, MAX_ROWS, Grid, Line, Tidier, check_size
from member_sdk.tables.header import titles_in

Opener = Callable[[], IO[bytes]]

_DELIMITERS = ",;\t|"
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8-sig"),
)  # fmt: skip
_HEAD = 2**18
_GUARDED = re.compile(r'="([^"]*)"')


def read_text(opener: Opener, schema: Schema, encoding: str | None, *, stream: bool = False) -> Grid:
    encoding = _encoding(opener, encoding)
    delimiter, width = _delimiter(opener, encoding, schema)
    return Grid(_lines(opener, encoding, delimiter, width, stream), delimiter, writes_points=delimiter == ",")


def check_length(data: bytes, schema: Schema, encoding: str | None) -> None:
    """Refuse a file with too many rows before any work is done on its cells."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        opener = partial(io.BytesIO, data)
        encoding = _encoding(opener, encoding)
        filled = (1 for _, cells in _records(opener, encoding, _delimiter(opener, encoding, schema)[0]) if any(cells))
        check_size(sum(islice(filled, MAX_ROWS + HEADER_WITHIN + 1)) - HEADER_WITHIN)


def _lines(opener: Opener, encoding: str, delimiter: str, width: int, stream: bool) -> Iterator[Line]:
    tidy = Tidier()
    for number, cells in _records(opener, encoding, delimiter):
        whole = "".join(cells)
        if "\n" in whole or "\r" in whole:
            _check_quotes(number, cells, delimiter, width)
        if '="' in whole:  # how exports keep a spreadsheet from dropping leading zeros
            cells = [guarded[1] if (guarded := _GUARDED.fullmatch(cell)) else cell for cell in cells]
        if stream and len(cells) <= MAX_COLUMNS and whole.isascii() and "\x1a" not in whole:
            # Rows that are not kept gain nothing from sharing their strings, which is most of what `tidy` costs.
            trimmed = tuple(map(str.strip, cells))
            if trimmed and all(trimmed):
                yield number, trimmed
            elif any(trimmed):
                yield number, tuple([cell or None for cell in trimmed])
        elif row := tidy([cell.strip("\x1a") for cell in cells] if "\x1a" in whole else cells):
            yield number, row


def _encoding(opener: Opener, given: str | None) -> str:
    with opener() as file:
        head = file.read(200)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    even, odd = head[::2].count(0), head[1::2].count(0)
    wide = ("utf-16-be" if even > odd else "utf-16-le") if even + odd > min(20, len(head) // 3) else None
    known = marked or given or wide
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        try:
            with opener() as file, io.TextIOWrapper(file, encoding, newline="") as text:
                while text.read(_HEAD):
                    pass
        except UnicodeError:
            continue
        except LookupError:
            raise TableError(f"--encoding: {encoding!r} is not a text encoding") from None
        return encoding
    raise TableError(f"is not {known or 'UTF-8 or Windows-1252'} text; save it as UTF-8, or give --encoding")


def _delimiter(opener: Opener, encoding: str, schema: Schema) -> tuple[str, int]:
    """The delimiter that gives the best header, and how many cells that header has."""
    with io.TextIOWrapper(opener(), encoding, newline="") as text:
        head = text.read(_HEAD)
    filled = (line for line in re.split(r"[\r\n]+", head) if line.strip(' "' + _DELIMITERS))
    lines = list(islice(filled, 2 * HEADER_WITHIN)) or [""]
    splits = [(mark, [cell.strip(' "') for cell in line.split(mark)]) for mark in _DELIMITERS for line in lines]
    delimiter, cells = max(splits, key=lambda split: (schema.score(split[1]), titles_in(split[1])))
    return delimiter, len(cells)


def _records(opener: Opener, encoding: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    with io.TextIOWrapper(opener(), encoding, newline="") as lines:
        try:
            for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
                yield number, cells
        except csv.Error as error:
            raise TableError(Remark(number + 1, None, f"cannot be read ({error}); is a quote left open?")) from None


def _check_quotes(number: int, cells: list[str], delimiter: str, width: int) -> None:
    """A quote that is never closed swallows the rows after it, and in a column of notes nobody would notice."""
    like_a_row = max(1, min(6, width - 1))
    for cell in cells:
        if any(line.count(delimiter) >= like_a_row for line in cell.splitlines()[1:]):
            raise TableError(Remark(number, None, "has a quote that is left open, so the next rows run into it"))
