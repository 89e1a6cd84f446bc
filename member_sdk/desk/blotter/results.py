"""What became of each row, and the sheet that says so."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from pathlib import Path

from member_sdk.desk.blotter.model import BlotterError, as_blotter_error
from member_sdk.fix.codes import Code
from member_sdk.tables import Column, Remark, Table, TableError, write_file
from member_sdk.tables.writing import check_output


class RowStatus(Code):
    """The state of a row's trade at OBOE."""

    PUBLISHED = "published"
    DEFERRED = "deferred"
    ACCEPTED = "accepted"
    """You settled the report with `resolve`, so OBOE has not said when it is published."""
    CANCELLED = "cancelled"
    """OBOE accepted the trade, and it has since been cancelled."""
    SKIPPED = "skipped"
    """The blotter cancels a trade that was never reported, so nothing was sent."""
    CHANGED = "changed"
    """The row was not sent, because it differs from what was reported before."""
    REJECTED = "rejected"
    UNKNOWN = "unknown"
    NOT_SENT = "not_sent"


_ACCEPTED = (RowStatus.PUBLISHED, RowStatus.DEFERRED, RowStatus.ACCEPTED, RowStatus.CANCELLED, RowStatus.SKIPPED)


@dataclass(frozen=True, slots=True)
class RowResult:
    """The outcome of one row. It is one line of the result sheet."""

    id: str
    row: int
    status: RowStatus
    trade_id: str | None = None
    publication_time: datetime | None = None
    """When the trade was published or, while it is deferred, when it is due to be."""
    warnings: tuple[str, ...] = ()
    error: str | None = None
    already_reported: bool = False
    """Whether an earlier run had already sent this row."""

    @property
    def accepted(self) -> bool:
        return self.status in _ACCEPTED


HEADER = [column.name for column in fields(RowResult)]


@dataclass(frozen=True, slots=True)
class BlotterResult:
    """The outcome of a whole blotter."""

    rows: Sequence[RowResult] = field(repr=False)
    """Each row's outcome, in the blotter's order. `pandas.DataFrame(result.rows)` makes a frame of them."""
    warnings: Sequence[Remark] = field(repr=False)
    """Warnings about the whole blotter or the result sheet. Each row also has its own."""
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
        self._path = path
        if blotter is not None and os.path.exists(path) and blotter.exists() and path.samefile(blotter):
            raise BlotterError(f"--output: {path} is the blotter itself, which is never overwritten")
        with as_blotter_error():
            check_output(path, HEADER)

    def write(self, rows: Sequence[RowResult]) -> Path:
        """Return where the sheet went: beside its path, under a number, if a spreadsheet has that one open."""
        return write_file(self._path, HEADER, _cells(rows), title="result", widths=(18, 8, 12, 20, 29, 50, 50, 17))


def sheet_beside(blotter: Path, label: str = "result") -> Path:
    is_workbook = blotter.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")
    return blotter.with_name(f"{blotter.stem}.{label}{'.xlsx' if is_workbook else '.csv'}")


def ids_sent(sheet: Path) -> list[str]:
    """The ids that an earlier result sheet shows as having reached OBOE, or perhaps having reached it."""
    if not (sheet.is_file() and sheet.stat().st_size):
        return []
    try:
        rows = list(Table(sheet, [Column("id", verbatim=True), Column("status")], hidden_rows="report").scan())
    except TableError as error:
        raise BlotterError(f"{sheet}, which may show what was reported before, {error}; close it or move it") from None
    sent = {*_ACCEPTED, RowStatus.UNKNOWN, RowStatus.CHANGED} - {RowStatus.SKIPPED}
    return [row.values["id"] for row in rows if "id" in row.values and row.values.get("status") in sent]


def _cells(rows: Sequence[RowResult]) -> Iterator[Sequence[object]]:
    for row in rows:
        when = row.publication_time and row.publication_time.astimezone(UTC).isoformat().replace("+00:00", "Z")
        warnings, earlier = "; ".join(row.warnings) or None, "yes" if row.already_reported else "no"
        yield row.id, row.row, row.status.value, row.trade_id, when, warnings, row.error, earlier
