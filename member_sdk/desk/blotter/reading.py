"""Reading a blotter: every row is checked, and every fault is listed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

from pydantic import BaseModel, ConfigDict

from member_sdk.desk.blotter.cells import Reader, is_nothing, readers
from member_sdk.desk.blotter.grid import Grid, Line, check_size, shown
from member_sdk.desk.blotter.header import Header, find_header, no_header, read_header
from member_sdk.desk.blotter.layout import Layout
from member_sdk.desk.blotter.model import REQUIRED, Blotter, BlotterError, BlotterRow, ReadOptions, Remark
from member_sdk.desk.blotter.numbers import Numbers
from member_sdk.desk.blotter.sources import read_file, read_table
from member_sdk.desk.blotter.times import Times, dated, zone_named
from member_sdk.errors import InvalidRequest
from member_sdk.fix.identifiers import check_lei
from member_sdk.fix.validation import validated
from member_sdk.venues.oboe import CounterpartyType
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.notices import late_report
from member_sdk.venues.oboe.terms import check_past


class _Options(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    timezone: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    sheet: str | None = None
    hidden_rows: Literal["report", "skip"] | None = None
    encoding: str | None = None


def read_blotter(source: object, *, config: OboeConfig | None = None, **options: Unpack[ReadOptions]) -> Blotter:
    """Read and check a CSV or Excel file, a pandas or Polars DataFrame, or a list of dicts. Nothing is sent.

    `config` supplies the market and the capacity of rows that have none. Raises BlotterError with every fault.
    """
    return read_as_of(datetime.now(UTC), source, config, options)


def read_as_of(now: datetime, source: object, config: OboeConfig | None, options: Mapping[str, object]) -> Blotter:
    chosen = validated(_Options, options)
    path = Path(source) if isinstance(source, str | PathLike) else None
    grid = read_table(source) if path is None else read_file(path, chosen.sheet, chosen.encoding)
    found = find_header(grid.lines)
    if found is None:
        raise no_header()
    defaults = config.model_dump(include={"market", "capacity"}, exclude_none=True) if config else {}
    header = read_header(grid.lines[found], defaults)
    layout = Layout(grid, header, chosen.hidden_rows)
    lines = list(layout.trades())
    check_size(len(lines))
    if header.date is not None:
        at = header.positions["traded_at"]
        lines = [(row, (*cells[:at], dated(cells[at], cells[header.date]), *cells[at + 1 :])) for row, cells in lines]
    checker = _Checker(header, _readers(grid, header, lines, chosen, now), defaults, now)
    warnings = grid.warnings + header.warnings + layout.warnings
    rows = [row for line in lines if (row := checker.check(*line))]
    if faults := layout.faults + checker.faults:
        raise BlotterError(*sorted(faults, key=lambda fault: fault.row or 0))
    return Blotter(rows, [*warnings, *_advice(rows, now)], path)


def _readers(grid: Grid, header: Header, lines: Sequence[Line], options: _Options, now: datetime) -> dict[str, Reader]:
    """Look through the whole file first: its last row may settle how its first is read."""
    try:
        zone = zone_named(options.timezone) if options.timezone else None
    except ValueError as error:
        raise BlotterError(f"--timezone: {error}") from None
    numbers = Numbers(options.decimal, grid.writes_points)
    times = Times(UTC if header.in_utc else zone, options.date_order, options.repeated_hour, now.date())
    quantity, price, traded_at = (header.positions[name] for name in ("quantity", "price", "traded_at"))
    for row, cells in lines:
        numbers.observe(row, cells[price])
        numbers.observe(row, cells[quantity])
        times.observe(row, cells[traded_at])
    return readers(numbers, times)


class _Checker:
    def __init__(self, header: Header, read: dict[str, Reader], defaults: dict[str, Any], now: datetime) -> None:
        self.faults: list[Remark] = []
        self._columns = [(name, position, read[name]) for name, position in header.positions.items()]
        self._defaults, self._now = defaults, now
        self._rows_by_id: dict[str, int] = {}

    def check(self, row: int, cells: Sequence[object]) -> BlotterRow | None:
        values, problems = dict(self._defaults), {}
        for name, position, read in self._columns:
            if not is_nothing(name, cells[position]):
                try:
                    values[name] = read(cells[position])
                except ValueError as error:
                    problems[name] = str(error)
            elif name in REQUIRED and name not in values:
                problems[name] = "is empty" if cells[position] is None else f"{shown(cells[position])} is no value"
        problems |= self._across_cells(row, values, type_known="counterparty_type" not in problems)
        self.faults += [Remark(row, name, text) for name, text in problems.items()]
        values.pop("currency", None)
        return None if problems else BlotterRow(row=row, **values)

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
