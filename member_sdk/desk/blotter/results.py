"""What became of each row, and the sheet that says so."""

from __future__ import annotations

import csv
import os
import re
import secrets
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from member_sdk.desk.blotter.model import BlotterError, Remark
from member_sdk.desk.blotter.workbook import require_excel
from member_sdk.fix.codes import Code

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r]")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class RowStatus(Code):
    """How a row stands at OBOE."""

    PUBLISHED = "published"
    DEFERRED = "deferred"
    ACCEPTED = "accepted"
    """Resolved by hand, so OBOE has not said when it is published."""
    CANCELLED = "cancelled"
    """Accepted, and cancelled since."""
    CHANGED = "changed"
    """Not sent, because it differs from what was reported before."""
    REJECTED = "rejected"
    UNKNOWN = "unknown"
    NOT_SENT = "not_sent"


_ACCEPTED = (RowStatus.PUBLISHED, RowStatus.DEFERRED, RowStatus.ACCEPTED, RowStatus.CANCELLED)


@dataclass(frozen=True, slots=True)
class RowResult:
    """What became of one row: a line of the result sheet."""

    id: str
    row: int
    status: RowStatus
    trade_id: str | None = None
    publication_time: datetime | None = None
    """When the trade was published or, while it is deferred, when it is due to be."""
    warnings: tuple[str, ...] = ()
    error: str | None = None
    already_reported: bool = False
    """Whether an earlier run had sent it."""

    @property
    def accepted(self) -> bool:
        return self.status in _ACCEPTED


HEADER = [column.name for column in fields(RowResult)]


@dataclass(frozen=True, slots=True)
class BlotterResult:
    """What became of a whole blotter."""

    rows: Sequence[RowResult] = field(repr=False)
    """In the blotter's order. `pandas.DataFrame(result.rows)` makes a frame of them."""
    warnings: Sequence[Remark] = field(repr=False)
    """About the blotter as a whole and the result sheet. Each row has its own too."""
    output: Path | None
    """Where the result sheet was written."""

    @property
    def ok(self) -> bool:
        """Whether every row was accepted, in this run or an earlier one."""
        return all(row.accepted for row in self.rows)

    def __repr__(self) -> str:
        return f"<BlotterResult: {tally(self.rows)}>"


def tally(rows: Sequence[RowResult]) -> str:
    return ", ".join(f"{n:,} {status}" for status, n in Counter(row.status for row in rows).items()) or "no rows"


class ResultSheet:
    """Checked before anything is sent, and written whole or not at all."""

    def __init__(self, path: Path, blotter: Path | None) -> None:
        self._path, self._is_excel = path, path.suffix.lower() == ".xlsx"
        try:
            if blotter is not None and path.exists() and blotter.exists() and path.samefile(blotter):
                raise BlotterError(f"--output: {path} is the blotter itself, which is never overwritten")
            if path.suffix.lower() not in (".csv", ".xlsx"):
                raise BlotterError(f"--output: {path} must end in .csv or .xlsx")
            if self._is_excel:
                require_excel()
            if not self._may_replace(path):
                raise BlotterError(f"{path} exists and is not a result sheet; move it, or give another --output")
            draft = self._draft()
            draft.touch(exist_ok=False)
            draft.unlink()
        except OSError as error:
            raise BlotterError(f"{path} cannot be written ({error.strerror}); give another --output") from error

    def write(self, rows: Sequence[RowResult]) -> Path:
        """Return where the sheet went: beside its path, under a number, if a spreadsheet has that one open."""
        draft = self._draft()
        try:
            (_write_excel if self._is_excel else _write_csv)(draft, rows)
            if not _is_open(self._path):
                try:
                    os.replace(draft, self._path)
                except PermissionError:  # how Windows says that it is open
                    pass
                else:
                    return self._path
            numbered = (self._path.with_stem(f"{self._path.stem}-{n}") for n in count(2))
            return draft.rename(next(path for path in numbered if not path.exists()))
        finally:
            draft.unlink(missing_ok=True)

    def _draft(self) -> Path:
        return self._path.with_name(f".{secrets.token_hex(6)}.tmp")

    def _may_replace(self, path: Path) -> bool:
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            return True
        try:
            return path.is_file() and _first_row(path, self._is_excel)[: len(HEADER)] == HEADER
        except PermissionError:  # it is open, and will be left alone
            return True


def _is_open(path: Path) -> bool:
    """Excel and LibreOffice each leave a lock file, and would save their stale copy over ours."""
    return any(path.with_name(name).exists() for name in (f"~${path.name}", f".~lock.{path.name}#"))


def _first_row(path: Path, is_excel: bool) -> list[object]:
    with path.open("rb") as file:
        if not is_excel:
            return list(re.findall(r"\w+", file.readline(1000).decode("utf-8-sig", "replace")))
        from openpyxl import load_workbook

        try:
            sheets = load_workbook(file, read_only=True).worksheets
            return list(next(sheets[0].iter_rows(max_row=1, values_only=True))) if len(sheets) == 1 else []
        except Exception:  # whatever it is, it is not ours
            return []


def _cells(rows: Sequence[RowResult]) -> Iterator[Sequence[object]]:
    yield HEADER
    for row in rows:
        when = row.publication_time and row.publication_time.astimezone(UTC).isoformat().replace("+00:00", "Z")
        warnings, earlier = "; ".join(row.warnings) or None, "yes" if row.already_reported else "no"
        yield row.id, row.row, row.status.value, row.trade_id, when, warnings, row.error, earlier


def _write_csv(path: Path, rows: Sequence[RowResult]) -> None:
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # without the mark Excel misreads UTF-8
        csv.writer(file).writerows(map(_defused, cells) for cells in _cells(rows))


def _defused(cell: object) -> object:
    """Excel splits at semicolons in much of Europe, so a formula could begin after one too."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r'([;\t\r\n]["\s]*)(?=[=+\-@])', r"\1'", f"'{cell}" if _FORMULA.match(cell) else cell)


def _write_excel(path: Path, rows: Sequence[RowResult]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("result")
    sheet.freeze_panes = "A2"
    for letter, width in zip("ABCDEFGH", (18, 8, 12, 20, 29, 50, 50, 17), strict=True):
        sheet.column_dimensions[letter].width = width

    def literal(value: object) -> object:
        if not isinstance(value, str):
            return value
        text = _NOT_IN_XML.sub("\ufffd", value)
        if not text.startswith(("=", "#")):
            return text
        cell = WriteOnlyCell(sheet, text)
        cell.data_type = "s"  # or it would be a formula or an error
        return cell

    for cells in _cells(rows):
        sheet.append([literal(cell) for cell in cells])
    book.save(path)
