"""Excel workbooks: whether one is safe to open, and which of its sheets is the blotter."""

from __future__ import annotations

import io
import re
import warnings
from dataclasses import dataclass
from functools import lru_cache, partial
from zipfile import ZipFile

from member_sdk.desk.blotter.grid import HEADER_WITHIN, MAX_UNPACKED_BYTES, Grid, check_size
from member_sdk.desk.blotter.header import find_header, no_header
from member_sdk.desk.blotter.model import BlotterError, Remark
from member_sdk.desk.blotter.sheet import Book, SheetReader, Style

_MOST_PARTS = 2_000
_BIG_PART = 16 * 2**20
_MOST_SHRINKAGE = 100
_OTHER_CURRENCY = re.compile(r"(?<!\[)\$|[£¥]|(?<=\[\$)(?!EUR)[A-Z]{3}")  # "[$" only opens a currency or a locale


@dataclass(frozen=True, slots=True)
class _Sheet:
    title: str
    visible: bool
    archive: ZipFile
    part: str
    book: Book

    def read(self, enough: int | None = None) -> Grid:
        with self.archive.open(self.part) as stream:
            return SheetReader(self.book).read(stream, enough)


def require_excel() -> None:
    try:
        import defusedxml  # type: ignore[import-untyped, unused-ignore]  # noqa: F401  openpyxl finds it by itself
        import openpyxl  # noqa: F401
    except ImportError:
        raise BlotterError("Excel files need an extra: pip install 'member-sdk[excel]'") from None


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    require_excel()
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive)
            sheets = _sheets(data, archive)
            chosen = _find(sheets) if sheet is None else _named(sheets, sheet)
            grid = chosen.read()
    except BlotterError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, zlib, expat or openpyxl
        raise BlotterError(f"is not a readable .xlsx workbook: {error!s:.200}") from error
    if sheet is None and (unread := [other for other in sheets if other is not chosen]):
        grid.warnings.append(Remark(None, None, f"sheets not read: {_titles(unread)}"))
    return grid


def _check_archive(archive: ZipFile) -> None:
    """The sizes that a part declares can be trusted, for zipfile stops reading at them."""
    parts = archive.infolist()
    if {"mimetype", "xl/workbook.bin"} & set(archive.namelist()):
        raise BlotterError("is an .ods or .xlsb workbook; save it as .xlsx or CSV")
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        limits = f"{MAX_UNPACKED_BYTES >> 20} MiB or {_MOST_PARTS:,} parts"
        raise BlotterError(f"unpacks to more than {limits}, which is the limit; split it")
    for part in parts:
        may_be_big = re.search("worksheets/|sharedStrings|calcChain|media/|pivotCache", part.filename)
        if part.file_size > _BIG_PART and (not may_be_big or part.file_size > _MOST_SHRINKAGE * part.compress_size):
            raise BlotterError(f"has a part, {part.filename!r:.60}, that unpacks to more than any blotter's would")
        if re.search("worksheets/|sharedStrings", part.filename):
            _check_bulk(archive, part.filename)


def _check_bulk(archive: ZipFile, part: str) -> None:
    """Refuse a part that is plainly too big by counting in its bytes, which is many times faster than parsing."""
    rows = elements = 0
    with archive.open(part) as stream:
        while chunk := stream.read(2**20):
            rows += sum(b"</v>" in row or b"</is>" in row for row in chunk.split(b"</row>")[:-1])
            elements += chunk.count(b"<c ") + chunk.count(b"<si>")
            check_size(rows - HEADER_WITHIN, cells=elements)


def _sheets(data: bytes, archive: ZipFile) -> list[_Sheet]:
    """The steps of `openpyxl.load_workbook`, up to where it would start on the sheets."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.numbers import is_date_format
    from openpyxl.styles.stylesheet import apply_stylesheet
    from openpyxl.utils.datetime import from_excel

    reader = ExcelReader(io.BytesIO(data), keep_links=False)
    with reader.archive, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it drops
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        found = [(sheet, link) for sheet, link in reader.parser.find_sheets() if "chartsheet" not in link.Type]
    blank = reader.wb.create_sheet()

    @lru_cache(maxsize=1024)
    def style(index: str) -> Style:
        cell = ReadOnlyCell(blank, 1, 1, None, style_id=int(index))
        shown = cell.number_format or ""
        padding = len(shown) if re.fullmatch("00+", shown) else 0
        currency = sign[0] if (sign := _OTHER_CURRENCY.search(shown)) else None
        return Style(is_date_format(shown), "h" in shown.lower(), padding, bool(cell.font.strike), currency)

    book = Book(reader.shared_strings, style, partial(from_excel, epoch=reader.wb.epoch))
    return [_Sheet(sheet.name, sheet.state in ("visible", None), archive, link.target, book) for sheet, link in found]


def _named(sheets: list[_Sheet], wanted: str) -> _Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    raise BlotterError(f"--sheet: there is no sheet {wanted!r}, only {_titles(sheets)}")


def _find(sheets: list[_Sheet]) -> _Sheet:
    blotters = [sheet for sheet in sheets if find_header(sheet.read(HEADER_WITHIN).lines) is not None]
    visible = [sheet for sheet in blotters if sheet.visible]
    if not blotters:
        raise no_header()
    if len(visible) != 1:
        which = "several sheets" if visible else "only hidden sheets"
        raise BlotterError(f"has trades in {which} ({_titles(visible or blotters)}); choose one with --sheet")
    return visible[0]


def _titles(sheets: list[_Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
