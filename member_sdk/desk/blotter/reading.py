"""Reading a blotter: every row is checked, and every fault is listed."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Unpack

from member_sdk.desk.blotter.columns import blotter_columns, misnamed
from member_sdk.desk.blotter.model import (
    COLUMNS,
    REQUIRED,
    Blotter,
    BlotterChange,
    BlotterError,
    BlotterRow,
    as_blotter_error,
)
from member_sdk.desk.blotter.signs import Signs
from member_sdk.desk.blotter.spellings import CANCEL, NEW
from member_sdk.errors import InvalidRequest
from member_sdk.fix.identifiers import check_lei
from member_sdk.tables import ReadOptions, Remark, Row, Table
from member_sdk.tables.faults import shown
from member_sdk.tables.options import Options, over
from member_sdk.tables.table import faults_of
from member_sdk.tables.unread import Unread
from member_sdk.venues.oboe import CounterpartyType
from member_sdk.venues.oboe.config import OboeConfig
from member_sdk.venues.oboe.notices import late_report
from member_sdk.venues.oboe.terms import check_past

_OF_A_TRADE = ("isin", "side", "quantity", "price", "traded_at", "counterparty", "counterparty_lei")
_CLEARABLE = ("waiver", "flags", "reference")
_SECONDS = re.compile(r"\d:\d\d:\d\d|T\d{6}")
_TOO_MANY_FOR_CHANCE = 3


def read_blotter(source: object, *, config: OboeConfig | None = None, **options: Unpack[ReadOptions]) -> Blotter:
    """Read and check a CSV file, a workbook, a pandas or Polars DataFrame, or a list of dicts. Nothing is sent.

    `config` gives the default market and capacity, and the options in its `blotter` table. If any rows are bad,
    BlotterError lists every fault.
    """
    return read_as_of(datetime.now(UTC), source, config, options)


def read_as_of(now: datetime, source: object, config: OboeConfig | None, options: ReadOptions) -> Blotter:
    defaults = config.model_dump(include={"market", "capacity"}, exclude_none=True) if config else {}
    with as_blotter_error():
        options = over(config.blotter if config else Options(), options)
        columns = blotter_columns(defaults, (options["values"] or {}).get("action", {}))
        table = Table(source, columns, today=now.date(), **options)
        if faults := list(misnamed(table.header)):
            raise BlotterError(*faults)
        return _Reading(table, defaults, now).blotter()


class _Reading:
    def __init__(self, table: Table, defaults: dict[str, Any], now: datetime) -> None:
        self._table, self._defaults, self._now = table, defaults, now
        self._found = table.header.positions
        self._signs = Signs(table.header)
        self._unread = Unread(table, ("EUR", "€", "euro"), "OBOE takes prices in EUR only", action="action")
        made_up = {"side", *defaults, *["counterparty"] * ("counterparty_lei" in self._found)}
        self._missing = [name for name in REQUIRED if name not in self._found and name not in made_up]
        """A file of nothing but amendments and cancellations can do without them."""
        self._rows: list[BlotterRow] = []
        self._changes: list[BlotterChange] = []
        self._faults: list[Remark] = []
        self._warnings: list[Remark] = []
        self._last_by_id: dict[str, tuple[int, str]] = {}
        self._shows_seconds = False

    def blotter(self) -> Blotter:
        for row in self._table.scan():
            self._take(row)
        if faults := self._table.faults + self._faults + self._unread.faults() + self._signs.faults():
            raise BlotterError(*sorted(faults, key=lambda fault: fault.row or 0))
        warnings = [*self._table.warnings, *self._signs.warnings(), *self._warnings, *self._advice()]
        return Blotter(self._rows, warnings, self._table.path, self._changes)

    def _take(self, row: Row) -> None:
        action = row.values.get("action", NEW)
        if "action" in row.problems:  # it decides what else the row needs
            self._faults.append(Remark(row.number, "action", row.problems["action"]))
            return
        if action == NEW and self._is_template(row):
            self._warnings.append(Remark(row.number, None, "skipped: a template's row, with no trade in it"))
            return
        if action == CANCEL:
            for name in row.problems.keys() - {"id", "isin"}:
                del row.problems[name]
        else:
            self._check_terms(row, is_new=action == NEW)
        self._check_order(row, action)
        self._faults += faults_of(row)
        terms = {name: value for name, value in row.values.items() if name in COLUMNS}
        if row.problems:
            return
        if action == NEW:
            self._rows.append(BlotterRow(row=row.number, **self._defaults | terms))
            return
        if action != CANCEL and all(name in terms or name in self._defaults for name in REQUIRED):
            terms = {name: None for name in _CLEARABLE if name in self._found} | terms  # it restates the whole trade
        self._changes.append(BlotterChange(row=row.number, id=terms.pop("id"), action=action, terms=terms))

    def _is_template(self, row: Row) -> bool:
        """Ids, markets and capacities are often filled in ahead. An id alone may be a trade that is half typed."""
        if any(name in row.values for name in _OF_A_TRADE):
            return False
        has_trade = any(
            row.cells[self._found[name]] not in (None, 0) for name in _OF_A_TRADE[:5] if name in self._found
        )
        return not has_trade and bool(row.values.keys() - {"id"})

    def _check_terms(self, row: Row, *, is_new: bool) -> None:
        values, problems = row.values, row.problems
        if is_new and self._missing:
            raise BlotterError(*self._table.header.lacking(self._missing))
        if is_new or "side" in values or values.get("quantity", 0) < 0:
            self._signs.apply(row)
        problems.update(self._counterparty(row))
        for name in REQUIRED if is_new else ():
            if name not in self._defaults and (name != "side" or name in self._found):
                self._table.require(row, name)
        if "traded_at" in values:
            self._shows_seconds = self._shows_seconds or _has_seconds(row.cells[self._found["traded_at"]])
            try:
                check_past(values["traded_at"], self._now)
            except InvalidRequest as error:
                problems["traded_at"] = str(error).removeprefix("traded_at: ")
        problems.update(self._unread.problems(row))

    def _counterparty(self, row: Row) -> Iterator[tuple[str, str]]:
        """Where a file has both a name and an LEI, the LEI is reported."""
        values = row.values
        if "counterparty_lei" in values:
            with suppress(ValueError):
                if (other := _lei(values.get("counterparty", ""))) != _lei(values["counterparty_lei"]):
                    yield "counterparty_lei", f"is not the LEI in the column counterparty, {other}"
            values["counterparty"] = values["counterparty_lei"]
            row.problems.pop("counterparty", None)
        is_firm = values.get("counterparty_type") is not CounterpartyType.PERSON
        if "counterparty" in values and is_firm and "counterparty_type" not in row.problems:
            try:
                values["counterparty"] = _lei(values["counterparty"])
            except ValueError as error:
                by_name = "map a firm's name to its LEI under `values.counterparty` in the config"
                yield "counterparty", f"{error}; {by_name}, or put 'person' in the column counterparty_type"

    def _check_order(self, row: Row, action: str) -> None:
        """An id may come again only to amend or cancel its trade."""
        if (id := row.values.get("id")) is None:
            return
        if earlier := self._last_by_id.get(id):
            if earlier[1] == CANCEL:
                row.problems["id"] = f"{shown(id)} is cancelled in row {earlier[0]}; a new trade needs a new id"
            elif action == NEW:
                row.problems["id"] = f"{shown(id)} is also the id of row {earlier[0]}"
        if not earlier or "id" not in row.problems:
            self._last_by_id[id] = row.number, action

    def _advice(self) -> Iterator[Remark]:
        if not (self._rows or self._changes):
            yield Remark(None, None, "there are no trades below the header")
        times = {row.traded_at for row in self._rows}
        on_the_minute = times and not any(time.second or time.microsecond for time in times)
        if on_the_minute and (len(times) >= _TOO_MANY_FOR_CHANCE or not self._shows_seconds):
            yield Remark(None, None, "no time has seconds; a spreadsheet drops them when it saves a CSV file")
        yield from _about_rows(self._rows, self._now)


def _lei(text: str) -> str:
    return check_lei(text.upper().replace(" ", ""))


def _has_seconds(cell: object) -> bool:
    return not isinstance(cell, str) or bool(_SECONDS.search(cell))


def _about_rows(rows: Sequence[BlotterRow], now: datetime) -> Iterator[Remark]:
    alike: dict[tuple[object, ...], int] = {}
    for row in rows:
        if late := late_report(row.traded_at, row.flags, now):
            yield Remark(row.row, None, late)
        essence = (row.isin, row.side, row.quantity, row.price, row.traded_at, row.counterparty, row.reference)
        if (first := alike.setdefault(essence, row.row)) != row.row:
            yield Remark(row.row, None, f"the same trade as row {first} but for its id; both are reported")
