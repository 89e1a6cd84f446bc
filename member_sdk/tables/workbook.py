"""Workbooks: whether one is safe to open, and its sheets."""

from __future__ import annotations

import io
import re
import warnings
from functools import lru_cache, partial
from zipfile import ZipFile

from member_sdk.tables.columns import Schema
from member_sdk.tables.faults import TableError
from member_sdk.tables.formats import Style
from member_sdk.tables.grid import HEADER_WITHIN, MAX_UNPACKED_BYTES, Grid, check_size
from member_sdk.tables.ods import ods_sheets
from member_sdk.tables.sheets import Sheet, read_sheet
from member_sdk.tables.xls import xls_sheets
from member_sdk.tables.xlsx_sheet import Book, SheetReader

_NEEDS_EXTRA = "workbooks need an extra: pip install 'member-sdk[excel]'"
_MOST_PARTS = 2_000
_BIG_PART = 16 * 2**20
_MOST_SHRINKAGE = 100


ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How an .xlsx or .ods file begins, and how an .xls file does."""


def require_excel() -> None:
    try:
        import defusedxml  # type: ignore[import-untyped, unused-ignore]  # noqa: F401  openpyxl finds it by itself
        import openpyxl  # noqa: F401
    except ImportError:
        raise TableError(_NEEDS_EXTRA) from None


def read_workbook(data: bytes, schema: Schema, sheet: str | None) -> Grid:
    require_excel()
    kind = ".xls workbook, or has a password" if data.startswith(OLE) else ".xlsx or .ods workbook"
    try:
        if data.startswith(OLE):
            return read_sheet(xls_sheets(data), schema, sheet)
        with ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive)
            is_ods = "content.xml" in archive.namelist()
            return read_sheet(ods_sheets(archive) if is_ods else _sheets(data, archive), schema, sheet)
    except TableError:
        raise
    except ImportError:
        raise TableError(_NEEDS_EXTRA) from None
    except Exception as error:  # a damaged file can fail anywhere in zipfile, zlib, expat, xlrd or openpyxl
        raise TableError(f"is not a readable {kind}: {error!s:.200}") from error


def _check_archive(archive: ZipFile) -> None:
    """The sizes that a part declares can be trusted, for zipfile stops reading at them."""
    parts = archive.infolist()
    if "xl/workbook.bin" in archive.namelist():
        raise TableError("is an .xlsb workbook; save it as .xlsx or CSV")
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        limits = f"{MAX_UNPACKED_BYTES >> 20} MiB or {_MOST_PARTS:,} parts"
        raise TableError(f"unpacks to more than {limits}, which is the limit; split it")
    for part in parts:
        may_be_big = re.search("worksheets/|content.xml|sharedStrings|calcChain|media/|pivotCache", part.filename)
        if part.file_size > _BIG_PART and (not may_be_big or part.file_size > _MOST_SHRINKAGE * part.compress_size):
            raise TableError(f"has a part, {part.filename!r:.60}, that unpacks to more than any table's would")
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


def _sheets(data: bytes, archive: ZipFile) -> list[Sheet]:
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
        code = cell.number_format or ""
        return Style.of(code, is_date=is_date_format(code), struck=bool(cell.font.strike))

    book = Book(reader.shared_strings, style, partial(from_excel, epoch=reader.wb.epoch))

    def read(part: str, enough: int | None) -> Grid:
        with archive.open(part) as stream:
            return SheetReader(book).read(stream, enough)

    return [Sheet(sheet.name, sheet.state in ("visible", None), partial(read, link.target)) for sheet, link in found]
