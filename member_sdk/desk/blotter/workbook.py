"""Excel workbooks: which sheet is the blotter, and what each cell really holds."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import Any

from member_sdk.desk.blotter.grid import HEADER_WITHIN, MAX_COLUMNS, MAX_UNPACKED_BYTES, Grid, Unreadable
from member_sdk.desk.blotter.header import find_header, no_header
from member_sdk.desk.blotter.model import BlotterError, Remark
from member_sdk.desk.blotter.survey import Survey, check_bulk

_MOST_PARTS = 2_000
_BIG_PART = 16 * 2**20
_MOST_SHRINKAGE = 100
_TITLE_DEPTH = 1_000
_PRECISION = 15
"""Excel keeps and shows this many digits. What a float holds beyond them is the noise of binary arithmetic."""
_UNCALCULATED = Unreadable("is a formula without a saved result; open the workbook in Excel and save it")
_MERGED = Unreadable("is merged with the cell above it; unmerge the cells and fill each in")
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")


def require_excel() -> None:
    try:
        import defusedxml  # type: ignore[import-untyped, unused-ignore]  # noqa: F401  openpyxl finds it by itself
        import openpyxl  # noqa: F401
    except ImportError:
        raise BlotterError("Excel files need an extra: pip install 'member-sdk[excel]'") from None


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    require_excel()
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
            _check_archive(archive)
            with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)) as book:
                return _read_sheet(archive, *_choose(book.worksheets, sheet))
    except BlotterError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, zlib, expat or openpyxl
        raise BlotterError(f"is not a readable .xlsx workbook: {error!s:.200}") from error


def _check_archive(archive: zipfile.ZipFile) -> None:
    """The sizes that a part declares can be trusted, for zipfile stops reading at them."""
    parts = archive.infolist()
    if {"mimetype", "xl/workbook.bin"} & set(archive.namelist()):
        raise BlotterError("is an .ods or .xlsb workbook; save it as .xlsx or CSV")
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        limits = f"{MAX_UNPACKED_BYTES >> 20} MiB or {_MOST_PARTS:,} parts"
        raise BlotterError(f"unpacks to more than {limits}, which is the limit; split it")
    for part in parts:
        streamed = re.search("worksheets/|sharedStrings|calcChain|media/|pivotCache", part.filename)
        if part.file_size > _BIG_PART and (not streamed or part.file_size > _MOST_SHRINKAGE * part.compress_size):
            raise BlotterError(f"has a part, {part.filename!r:.60}, that unpacks to more than any blotter's would")
        if re.search("worksheets/|sharedStrings", part.filename):  # openpyxl may parse these just to open the file
            check_bulk(archive, part.filename)


def _choose(sheets: list[Any], wanted: str | None) -> tuple[Any, list[Remark]]:
    names = ", ".join(repr(sheet.title) for sheet in sheets)
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly, and rows would be lost
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        if not found:
            raise BlotterError(f"--sheet: there is no sheet {wanted!r}, only {names}")
        return found[0], []
    blotters = [sheet for sheet in sheets if _has_header(sheet)]
    visible = [sheet for sheet in blotters if sheet.sheet_state == "visible"]
    if not blotters:
        raise no_header()
    if len(visible) != 1:
        which = "several sheets" if visible else "only hidden sheets"
        names = ", ".join(repr(sheet.title) for sheet in visible or blotters)
        raise BlotterError(f"has trades in {which} ({names}); choose one with --sheet")
    unread = ", ".join(repr(sheet.title) for sheet in sheets if sheet is not visible[0])
    return visible[0], [Remark(None, None, f"sheets not read: {unread}")] if unread else []


def _has_header(sheet: Any) -> bool:
    with closing(sheet.iter_rows(max_row=_TITLE_DEPTH, max_col=MAX_COLUMNS, values_only=True)) as rows:
        return find_header(islice(((0, cells) for cells in rows if any(cells)), HEADER_WITHIN)) is not None


def _read_sheet(archive: zipfile.ZipFile, sheet: Any, remarks: list[Remark]) -> Grid:
    survey = Survey(archive, sheet._worksheet_path)
    grid = Grid(hidden=survey.hidden, warnings=remarks)
    rows: Iterator[tuple[Any, ...]] = sheet.iter_rows(max_row=survey.last_row or 1, max_col=survey.width or 1)
    for number, cells in enumerate(rows, 1):
        if number not in survey.filled:
            continue
        values = [_value(cell) for cell in cells]
        first = next((cell for cell in cells if cell.value is not None), None)
        if first is not None and first.font.strike:
            grid.struck.add(number)
        for column in survey.uncalculated.get(number, ()):
            values[column] = _UNCALCULATED
        for column in survey.merged.get(number, ()):
            values[column] = _MERGED
        grid.add(number, values)
    return grid


def _value(cell: Any) -> object:
    value = cell.value
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        if cell.data_type == "e":
            return Unreadable(f"is the error {value}")
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value) if "_x00" in value else value
    if isinstance(value, datetime):
        return value.date() if value.time() == time() and "h" not in cell.number_format.lower() else value
    if not isinstance(value, int | float):
        return value
    if abs(value) >= 10**_PRECISION:
        return Unreadable(f"is a number of more than {_PRECISION} digits, which Excel does not keep; enter it as text")
    number = Decimal(f"{value:.{_PRECISION}g}")
    width = _padding(cell.number_format)
    return f"{int(number):0{width}}" if width and number == int(number) else number


@lru_cache(maxsize=64)
def _padding(number_format: str) -> int:
    """The format 00000 shows 42 as 00042, and that is the id that its desk knows."""
    return len(number_format) if re.fullmatch("00+", number_format) else 0
