"""Delimited text, in whichever encoding and with whichever delimiter it was saved."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from member_sdk.desk.blotter.grid import HEADER_WITHIN, MAX_ROWS, Grid, check_size
from member_sdk.desk.blotter.header import ENOUGH, columns_named, no_header
from member_sdk.desk.blotter.model import BlotterError, Remark

_DELIMITERS = ",;\t|"
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"), (codecs.BOM_UTF8, "utf-8-sig"),
)  # fmt: skip
_HEAD = 2**18
_GUARDED = re.compile(r'="([^"]*)"')


def read_text(data: bytes, encoding: str | None) -> Grid:
    encoding = _encoding(data, encoding)
    with _lines(data, encoding) as lines:
        head = lines.read(_HEAD)
    scores = {delimiter: _best_header(head, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(scores, key=scores.__getitem__)
    if scores[delimiter] < ENOUGH:
        raise no_header()
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:  # count before any work is done on the cells
        filled = (1 for _, cells in _records(data, encoding, delimiter) if any(cells))
        check_size(sum(islice(filled, MAX_ROWS + HEADER_WITHIN + 1)) - HEADER_WITHIN)
    grid = Grid(delimiter=delimiter, writes_points=delimiter == ",")
    for number, cells in _records(data, encoding, delimiter):
        whole = "".join(cells)
        if "\n" in whole or "\r" in whole:
            _check_quotes(number, cells, delimiter)
        if '="' in whole:  # how exports keep a spreadsheet from dropping leading zeros
            cells = [guarded[1] if (guarded := _GUARDED.fullmatch(cell)) else cell for cell in cells]
        grid.add(number, [cell.strip("\x1a") for cell in cells] if "\x1a" in whole else cells)
    return grid


def _encoding(data: bytes, given: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    wide = ("utf-16-be" if even > odd else "utf-16-le") if even + odd > 20 else None
    known = marked or given or wide
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        try:
            data.decode(encoding)
        except UnicodeError:
            continue
        except LookupError:
            raise BlotterError(f"--encoding: {encoding!r} is not a text encoding") from None
        return encoding
    raise BlotterError(f"is not {known or 'UTF-8 or Windows-1252'} text; save it as UTF-8, or give --encoding")


def _lines(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, newline="")


def _best_header(head: str, delimiter: str) -> int:
    lines = islice((line for line in re.split(r"[\r\n]+", head) if line.strip(' "' + _DELIMITERS)), 2 * HEADER_WITHIN)
    return max((columns_named(line.split(delimiter)) for line in lines), default=0)


def _records(data: bytes, encoding: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    number = 0
    with _lines(data, encoding) as lines:
        try:
            for number, cells in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1):
                yield number, cells
        except csv.Error as error:
            raise BlotterError(Remark(number + 1, None, f"cannot be read ({error}); is a quote left open?")) from None


def _check_quotes(number: int, cells: list[str], delimiter: str) -> None:
    """A quote that is never closed swallows the rows after it, and in a column of notes nobody would notice."""
    for cell in cells:
        if any(line.count(delimiter) >= 6 for line in cell.splitlines()[1:]):
            raise BlotterError(Remark(number, None, "has a quote that is left open, so the next rows run into it"))
