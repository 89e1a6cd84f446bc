"""A table's rows as checked values under the names of their columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from member_sdk.tables.cells import reader
from member_sdk.tables.columns import Column, Schema
from member_sdk.tables.faults import Remark, TableError, shown
from member_sdk.tables.grid import HEADER_WITHIN, Line, check_size, collect
from member_sdk.tables.header import Header
from member_sdk.tables.layout import Layout
from member_sdk.tables.numbers import Numbers
from member_sdk.tables.options import ReadOptions, checked
from member_sdk.tables.sources import read_file, read_frame
from member_sdk.tables.times import Times, zone_named, zone_of_column, zoned

_BATCH = 5_000
_MOST_WARNINGS = 1_000


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it. A DataFrame's first row is 1."""
    values: dict[str, Any]
    """By the column's name. A column that is empty or missing is left out."""
    problems: dict[str, str]
    """What is wrong, by the column's name. Only `Table.scan` gives a row that has any."""
    cells: tuple[object, ...]
    """As the file has them."""


class Table:
    """A file, a pandas or Polars DataFrame, or a list of dicts. It can be read once.

    Opening it finds the header, and raises TableError if a required column is missing. A table is read whole and held
    to the limits on size, so that its last row can settle how its first is read. With `stream`, text files and frames
    of any length are read a few thousand rows at a time.
    """

    def __init__(
        self,
        source: object,
        wanted: Sequence[Column],
        *,
        stream: bool = False,
        today: date | None = None,
        **options: Unpack[ReadOptions],
    ) -> None:
        chosen = self._options = checked(options)
        schema = self._schema = Schema(wanted, chosen)
        self.path = Path(source) if isinstance(source, str | PathLike) else None
        grid = read_frame(source, stream) if self.path is None else read_file(self.path, schema, chosen, stream)
        lines = iter(grid.lines if stream else collect(grid.lines))
        first = list(islice(lines, HEADER_WITHIN))
        header = self.header = Header(first, schema)
        required = [c.name for c in schema.required if not any(name in header.positions for name in c.unless)]
        if faults := header.faults + header.lacking(required):
            raise TableError(*faults)
        self._lines, self._stream = chain(first, lines), stream
        self._layout = Layout(grid, header, schema, chosen.hidden_rows)
        self._opening_warnings = grid.warnings + header.warnings
        self._numbers = Numbers(chosen.decimal, grid.writes_points)
        try:
            zone = zone_named(chosen.timezone) if chosen.timezone else None
            zone = zone_of_column(header.zone, zone) if header.zone else zone
        except ValueError as error:
            raise TableError(f"--timezone: {error}") from None
        self._times = Times(zone, chosen.date_order, chosen.repeated_hour, today or datetime.now(UTC).date())

    @property
    def warnings(self) -> list[Remark]:
        """What has been skipped so far: sheets, columns, totals and notes."""
        return self._opening_warnings + self._layout.warnings

    @property
    def faults(self) -> list[Remark]:
        """What is wrong so far with whole rows, such as hidden ones. The faults of cells are in `Row.problems`."""
        return self._layout.faults

    def read(self) -> list[Row]:
        """All the rows. Raises TableError with every fault."""
        rows = list(self.scan())
        if faults := self.faults + [fault for row in rows for fault in faults_of(row)]:
            raise TableError(*sorted(faults, key=lambda fault: fault.row or 0))
        return rows

    def __iter__(self) -> Iterator[Row]:
        """The rows one at a time. Raises TableError at the first fault."""
        for row in self.scan():
            if row.problems or self.faults:
                raise TableError(*self.faults, *faults_of(row))
            yield row
        if self.faults:
            raise TableError(*self.faults)

    def scan(self) -> Iterator[Row]:
        """The rows, good or bad, for a caller that adds checks of its own. It must look at `faults` afterwards."""
        schema, at = self._schema, self.header.positions
        readers = [
            (name, at[name], reader(column, self._options.values.get(name, {}), self._numbers, self._times))
            for name, column in schema.columns.items()
            if name in at and column.kind not in ("date", "zone")
        ]
        for batch in self._batches():
            for number, cells in self._observed(batch):
                values, problems = {}, {}
                for name, position, read in readers:
                    try:
                        if (value := read(cells[position])) is not None:
                            values[name] = value
                    except ValueError as error:
                        problems[name] = str(error)
                row = Row(number, values, problems, cells)
                if len(values) < len(readers):
                    for column in schema.required:
                        if not any(name in values or name in problems for name in column.unless):
                            self.require(row, column.name)
                yield row
            if self._stream:
                del self._layout.warnings[_MOST_WARNINGS:]

    def require(self, row: Row, name: str) -> None:
        """Give the row a problem if it has no value in this column."""
        if name not in row.values and name not in row.problems:
            cell = row.cells[self.header.positions[name]] if name in self.header.positions else None
            row.problems[name] = "is empty" if cell is None else f"{shown(cell)} is no value"

    def _batches(self) -> Iterator[list[Line]]:
        batch: list[Line] = []
        for line in self._lines:
            batch.append(line)
            if self._stream and len(batch) >= _BATCH and (self._layout.is_complete(line[1]) or len(batch) > 2 * _BATCH):
                yield list(self._layout.data(batch))
                batch = []
        last = list(self._layout.data(batch))
        check_size(len(last))
        yield last

    def _observed(self, lines: list[Line]) -> list[Line]:
        """Show every number and time to its reader before any is read: one may settle what another means."""
        kinds = [(self._schema.columns[name].kind, position) for name, position in self.header.positions.items()]
        day, zone = dict(kinds).get("date"), dict(kinds).get("zone")
        observers = dict.fromkeys(("price", "quantity"), self._numbers.observe)
        observers |= {"time": self._times.observe, "day": self._times.observe_day}
        for kind, at in sorted(kinds):  # prices before quantities
            if kind == "time" and (day is not None or zone is not None):
                for index, (number, cells) in enumerate(lines):
                    moment = cells[at] if day is None else self._times.dated(cells[at], cells[day])
                    moment = moment if zone is None else zoned(moment, cells[zone])
                    lines[index] = number, (*cells[:at], moment, *cells[at + 1 :])
            if observe := observers.get(kind):
                for number, cells in lines:
                    observe(number, cells[at])
        return lines


def faults_of(row: Row) -> list[Remark]:
    return [Remark(row.number, name, text) for name, text in row.problems.items()]
