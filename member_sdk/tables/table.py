"""A table's rows as checked values under the names of their columns."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from itertools import chain, compress, islice
from operator import not_
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from member_sdk.tables.cells import Reader, reader
from member_sdk.tables.columns import Column, Schema
from member_sdk.tables.faults import Remark, TableError, shown
from member_sdk.tables.grid import HEADER_WITHIN, Line, check_size, collect
from member_sdk.tables.header import Header
from member_sdk.tables.layout import Layout
from member_sdk.tables.numbers import Numbers
from member_sdk.tables.options import ReadOptions, checked
from member_sdk.tables.sources import read_file, read_frame
from member_sdk.tables.times import Times, zone_named, zone_of_column, zoned

_BATCH, _BLOCK = 5_000, 500
"""Rows. A block is small enough to stay in the processor's cache."""
_MOST_WARNINGS = 1_000
_MOST_KNOWN = 30_000


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it. A DataFrame's first row is 1."""
    values: dict[str, Any]
    """By the column's name. A column that is empty or missing is left out."""
    problems: dict[str, str]
    """What is wrong, by the column's name. Only `Table.scan` gives a row that has any."""
    cells: tuple[object, ...]
    """As the file has them."""


class Block(NamedTuple):
    """Some rows, column by column."""

    numbers: Sequence[int]
    values: dict[str, Sequence[Any]]
    """By the name of each column that the header has. An empty cell is None."""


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
        self.metadata, self._by_column = grid.metadata, grid.columns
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
    def notes(self) -> list[tuple[int, str]]:
        """The titles, totals and notes that have been skipped so far, each with its row."""
        return self._layout.notes

    @property
    def needs_zone(self) -> bool:
        """Whether it has times, and neither a title nor a column gives their zone."""
        kinds = {self._schema.columns[name].kind for name in self.header.positions}
        return "time" in kinds and "zone" not in kinds and self.header.zone is None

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
        schema, readers = self._schema, self._readers()
        for batch in self._batches(_BATCH):
            for name, position, _ in sorted(readers, key=self._kind):
                self._observe(name, ((number, cells[position]) for number, cells in batch))
            for number, cells in batch:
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

    def blocks(self, ints: Iterable[str] = ()) -> Iterator[Block]:
        """The rows some hundred at a time, for a long table of numbers: a cell that repeats is read only once.

        Raises TableError at the first block that has a fault. Whether a cell may be empty is for the caller to say.
        A quantity column named in `ints` comes as an array of `int`, unchecked, wherever a block has only such numbers.
        """
        readers = sorted(self._readers(), key=self._kind)
        memos: dict[object, dict[object, Any]] = {}
        known = {name: memos.setdefault(self._rules(name), {}) for name, _, _ in readers}
        as_ints = set(ints) - self._options.values.keys()
        for numbers, cells in self._column_batches():
            for memo in memos.values():
                if len(memo) > _MOST_KNOWN:
                    memo.clear()
            values: dict[str, Any] = {}
            fresh = {}
            for name, position, _ in readers:
                try:
                    whole = _whole(cells[position]) if name in as_ints else None
                    values[name] = whole or [*map(known[name].__getitem__, cells[position])]
                except (KeyError, TypeError):
                    fresh[name] = _fresh(name, numbers, cells[position], known[name])
            for name, first_rows in fresh.items():
                self._observe(name, zip(first_rows.values(), first_rows, strict=True))
            faults = []
            for name, _, read in readers:
                memo = known[name]
                for cell, number in fresh.get(name, {}).items():
                    try:
                        if cell not in memo:
                            memo[cell] = read(cell)
                    except ValueError as error:
                        faults.append(Remark(number, name, str(error)))
            if faults:
                raise TableError(*sorted(faults, key=lambda fault: fault.row or 0))
            values |= {name: [*map(known[name].__getitem__, cells[at])] for name, at, _ in readers if name in fresh}
            yield Block(numbers, values)

    def require(self, row: Row, name: str) -> None:
        """Give the row a problem if it has no value in this column."""
        if name not in row.values and name not in row.problems:
            cell = row.cells[self.header.positions[name]] if name in self.header.positions else None
            row.problems[name] = "is empty" if cell is None else f"{shown(cell)} is no value"

    def _readers(self) -> list[tuple[str, int, Reader]]:
        at, words = self.header.positions, self._options.values
        return [
            (name, at[name], reader(column, words.get(name, {}), self._numbers, self._times))
            for name, column in self._schema.columns.items()
            if name in at and column.kind not in ("date", "zone")
        ]

    def _kind(self, entry: tuple[str, int, Reader]) -> tuple[str, int]:
        """Sorted by this, prices are observed before quantities."""
        return self._schema.columns[entry[0]].kind, entry[1]

    def _rules(self, name: str) -> object:
        """What is the same for two columns that read every cell alike."""
        column = self._schema.columns[name]
        return name if name in self._options.values else (column.kind, column.units, column.check, column.verbatim)

    def _column_batches(self) -> Iterator[tuple[Sequence[int], Sequence[Sequence[object]]]]:
        kinds = {self._schema.columns[name].kind for name in self.header.positions}
        if self._by_column is not None and not self.header.row and kinds.isdisjoint(("date", "zone")):
            first = 1
            for cells in self._by_column:  # such a source has no titles, totals or notes among its rows
                yield range(first, first := first + len(cells[0])), cells
            return
        for batch in self._batches(_BLOCK):
            if self.faults:
                raise TableError(*self.faults)
            if batch:
                numbers, rows = zip(*batch, strict=True)
                yield numbers, list(zip(*rows, strict=False))

    def _batches(self, size: int) -> Iterator[list[Line]]:
        batch: list[Line] = []
        for line in self._lines:
            batch.append(line)
            if self._stream and len(batch) >= size and (self._layout.is_complete(line[1]) or len(batch) > 2 * size):
                yield self._with_whole_times(list(self._layout.data(batch)))
                batch = []
                del self._layout.warnings[_MOST_WARNINGS:]
        last = list(self._layout.data(batch))
        check_size(len(last))
        yield self._with_whole_times(last)

    def _with_whole_times(self, lines: list[Line]) -> list[Line]:
        """Complete each time with the date and the zone from their own columns."""
        kinds = [(self._schema.columns[name].kind, position) for name, position in self.header.positions.items()]
        day, zone = dict(kinds).get("date"), dict(kinds).get("zone")
        for kind, at in kinds:
            if kind == "time" and (day is not None or zone is not None):
                for index, (number, cells) in enumerate(lines):
                    moment = cells[at] if day is None else self._times.dated(cells[at], cells[day])
                    moment = moment if zone is None else zoned(moment, cells[zone])
                    lines[index] = number, (*cells[:at], moment, *cells[at + 1 :])
        return lines

    def _observe(self, name: str, cells: Iterable[tuple[int, object]]) -> None:
        """Show a column's numbers or times to their reader before any is read: one may settle what another means."""
        observers = dict.fromkeys(("price", "quantity"), self._numbers.observe)
        observers |= {"time": self._times.observe, "day": self._times.observe_day}
        if observe := observers.get(self._schema.columns[name].kind):
            for number, cell in cells:
                observe(number, cell)


def _whole(cells: Sequence[Any]) -> array[int] | None:
    """None unless every cell is a plain whole number from 0 to about four billion."""
    try:
        if type(cells[0]) is int:
            return array("I", cells)
        digits = "".join(cells)
        return array("I", [*map(int, cells)]) if digits.isascii() and digits.isdigit() else None
    except (TypeError, ValueError, OverflowError):
        return None


def _fresh(name: str, numbers: Sequence[int], cells: Sequence[object], known: dict[object, Any]) -> dict[object, int]:
    """The cells of a column that have not been read before, each with the first row that has it."""
    fresh: dict[object, int] = {}
    try:
        for cell, number in compress(zip(cells, numbers, strict=True), map(not_, map(known.__contains__, cells))):
            fresh.setdefault(cell, number)
    except TypeError:  # a frame's cell can hold any object
        number, cell = next(pair for pair in zip(numbers, cells, strict=True) if not isinstance(pair[1], Hashable))
        raise TableError(Remark(number, name, f"cannot be a {type(cell).__name__}")) from None
    return fresh


def faults_of(row: Row) -> list[Remark]:
    return [Remark(row.number, name, text) for name, text in row.problems.items()]
