"""Writing rows as CSV or Excel, a row at a time. Text stays text: it never becomes a formula."""

from __future__ import annotations

import csv
import os
import re
import secrets
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain, count
from pathlib import Path
from typing import IO

from member_sdk.tables.faults import TableError
from member_sdk.tables.workbook import require_excel

Rows = Iterable[Sequence[object]]

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")
_FORMULA_WITHIN = re.compile(r'([;\t\r\n]["\s]*)(?=[=+\-@])')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_EXCEL_ROWS, _EXCEL_DIGITS = 2**20, 15


def check_output(path: Path, header: Sequence[str]) -> None:
    """Raise TableError unless `write_file` can write here. It replaces only a file that has this header."""
    try:
        if path.suffix.lower() not in (".csv", ".xlsx"):
            raise TableError(f"--output: {path} must end in .csv or .xlsx")
        if _is_excel(path):
            require_excel()
        if not _may_replace(path, header):
            raise TableError(f"{path} exists and is not a result sheet; move it, or give another --output")
        draft = _draft(path)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise TableError(f"{path} cannot be written ({error.strerror}); give another --output") from error


def write_file(path: Path, header: Sequence[str], rows: Rows, *, title: str, widths: Sequence[int] = ()) -> Path:
    """Write a .csv or .xlsx file whole or not at all, and return where it went.

    That is beside `path`, under a number, if a spreadsheet has `path` open. `title` and `widths` are for Excel.
    """
    draft = _draft(path)
    try:
        if _is_excel(path):
            _write_excel(draft, header, rows, title, widths or [max(len(name) + 2, 14) for name in header])
        else:
            with draft.open("w", encoding="utf-8-sig", newline="") as file:  # without the mark Excel misreads UTF-8
                write_csv(file, header, rows)
        if not _is_open(path):
            try:
                os.replace(draft, path)
            except PermissionError:  # how Windows says that it is open
                pass
            else:
                return path
        numbered = (path.with_stem(f"{path.stem}-{n}") for n in count(2))
        return draft.rename(next(free for free in numbered if not free.exists()))
    finally:
        draft.unlink(missing_ok=True)


def write_csv(file: IO[str], header: Sequence[str], rows: Rows, *, newline: str = "\r\n") -> None:
    """Numbers are written in full, and times in UTC with microseconds."""
    csv.writer(file, lineterminator=newline).writerows(map(_csv_cell, cells) for cells in chain([header], rows))


def _csv_cell(cell: object) -> object:
    """Excel splits at semicolons in much of Europe, so a formula could begin after one too."""
    if isinstance(cell, str):
        return cell if cell.isalnum() else _FORMULA_WITHIN.sub(r"\1'", f"'{cell}" if _FORMULA.match(cell) else cell)
    if isinstance(cell, Decimal):
        return format(cell, "f")
    return _timestamp(cell) if isinstance(cell, datetime) else cell


def _timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def _write_excel(path: Path, header: Sequence[str], rows: Rows, title: str, widths: Sequence[int]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width

    def literal(value: object) -> object:
        if isinstance(value, datetime):  # a date cell has neither a zone nor microseconds
            return _timestamp(value)
        if isinstance(value, Decimal) and len(value.normalize().as_tuple().digits) > _EXCEL_DIGITS:
            return format(value, "f")
        if not isinstance(value, str):
            return value
        text = _NOT_IN_XML.sub("\ufffd", value)
        if not text.startswith(("=", "#")):
            return text
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # or it would be a formula or an error
        return cell

    try:
        for number, cells in enumerate(chain([header], rows), 1):
            if number > _EXCEL_ROWS:
                raise TableError(f"an Excel sheet holds {_EXCEL_ROWS:,} rows at most; write a .csv file")
            sheet.append([literal(cell) for cell in cells])
    except BaseException:
        sheet.close()
        raise
    book.save(path)


def _is_excel(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _draft(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.tmp")


def _is_open(path: Path) -> bool:
    """Excel and LibreOffice each leave a lock file, and would save their stale copy over ours."""
    return any(path.with_name(name).exists() for name in (f"~${path.name}", f".~lock.{path.name}#"))


def _may_replace(path: Path, header: Sequence[str]) -> bool:
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return True
    try:
        return path.is_file() and _first_row(path)[: len(header)] == list(header)
    except PermissionError:  # it is open, and will be left alone
        return True


def _first_row(path: Path) -> list[object]:
    with path.open("rb") as file:
        if not _is_excel(path):
            return list(re.findall(r"\w+", file.readline(1000).decode("utf-8-sig", "replace")))
        from openpyxl import load_workbook

        try:
            sheets = load_workbook(file, read_only=True).worksheets
            return list(next(sheets[0].iter_rows(max_row=1, values_only=True))) if len(sheets) == 1 else []
        except Exception:  # whatever it is, it is not ours
            return []
