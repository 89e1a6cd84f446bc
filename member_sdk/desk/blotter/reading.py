"""Reading a blotter: every row is checked, and every fault is listed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, Unpack

from member_sdk.desk.blotter.columns import blotter_columns, misnamed
from member_sdk.desk.blotter.model import Blotter, BlotterError, BlotterRow, as_blotter_error
from member_sdk.errors import InvalidRequest
from member_sdk.fix.identifiers import check_lei
from member_sdk.tables import ReadOptions, Remark, Row, Table
from member_sdk.tables.faults import shown
from member_sdk.tables.table import faults_of
from member_sdk.venues.oboe import CounterpartyType
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.notices import late_report
from member_sdk.venues.oboe.terms import check_past


def read_blotter(source: object, *, config: OboeConfig | None = None, **options: Unpack[ReadOptions]) -> Blotter:
    """Read and check a CSV or Excel file, a pandas or Polars DataFrame, or a list of dicts. Nothing is sent.

    `config` supplies the market and the capacity of rows that have none. Raises BlotterError with every fault.
    """
    return read_as_of(datetime.now(UTC), source, config, options)


def read_as_of(now: datetime, source: object, config: OboeConfig | None, options: ReadOptions) -> Blotter:
    defaults = config.model_dump(include={"market", "capacity"}, exclude_none=True) if config else {}
    with as_blotter_error():
        table = Table(source, blotter_columns(defaults), today=now.date(), **options)
        if faults := list(misnamed(table.header)):
            raise BlotterError(*faults)
        checker = _Checker(defaults, now)
        rows = [checked for row in table.scan() if (checked := checker.check(row))]
    if faults := table.faults + checker.faults:
        raise BlotterError(*sorted(faults, key=lambda fault: fault.row or 0))
    return Blotter(rows, [*table.warnings, *_advice(rows, now)], table.path)


class _Checker:
    def __init__(self, defaults: dict[str, Any], now: datetime) -> None:
        self.faults: list[Remark] = []
        self._defaults, self._now = defaults, now
        self._rows_by_id: dict[str, int] = {}

    def check(self, row: Row) -> BlotterRow | None:
        values = self._defaults | row.values
        row.problems.update(self._across_cells(row.number, values, type_known="counterparty_type" not in row.problems))
        self.faults += faults_of(row)
        values.pop("currency", None)
        return None if row.problems else BlotterRow(row=row.number, **values)

    def _across_cells(self, row: int, values: dict[str, Any], *, type_known: bool) -> Iterator[tuple[str, str]]:
        if "id" in values and (first := self._rows_by_id.setdefault(values["id"], row)) != row:
            yield "id", f"{shown(values['id'])} is also the id of row {first}"
        if type_known and "counterparty" in values and values.get("counterparty_type") is not CounterpartyType.PERSON:
            try:
                values["counterparty"] = check_lei(values["counterparty"].upper().replace(" ", ""))
            except ValueError as error:
                yield "counterparty", f"{error}; for a natural person, put 'person' in the column counterparty_type"
        if "traded_at" in values:
            try:
                check_past(values["traded_at"], self._now)
            except InvalidRequest as error:
                yield "traded_at", str(error).removeprefix("traded_at: ")


def _advice(rows: Sequence[BlotterRow], now: datetime) -> Iterator[Remark]:
    if not rows:
        yield Remark(None, None, "there are no trades below the header")
    alike: dict[tuple[object, ...], int] = {}
    for row in rows:
        if late := late_report(row.traded_at, row.flags, now):
            yield Remark(row.row, None, late)
        essence = (row.isin, row.side, row.quantity, row.price, row.traded_at, row.counterparty, row.reference)
        if (first := alike.setdefault(essence, row.row)) != row.row:
            yield Remark(row.row, None, f"the same trade as row {first} but for its id; both are reported")
