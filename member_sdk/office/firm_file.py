"""Reading the firm's own list of a day's trades, with the reader and the spellings of a blotter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from member_sdk.client.back_office import BackOffice, Trade
from member_sdk.client.config import Config
from member_sdk.desk.blotter import spellings
from member_sdk.desk.blotter.columns import blotter_columns
from member_sdk.desk.blotter.signs import Signs
from member_sdk.desk.blotter.spellings import AMEND, CANCEL, NEW
from member_sdk.fix.codes import Side
from member_sdk.fix.identifiers import check_lei
from member_sdk.office.comparison import Comparison
from member_sdk.tables import Column, ReadOptions, Remark, Row, Table, TableError
from member_sdk.tables.columns import ANY_UNIT, key_of
from member_sdk.tables.faults import shown
from member_sdk.tables.header import not_read
from member_sdk.tables.options import over
from member_sdk.tables.table import faults_of
from member_sdk.tables.unread import Unread
from member_sdk.tables.words import SIDES

_MOST_FAULTS = 1_000
_TERMS = ("instrument", "side", "quantity", "price")
_SIDES = SIDES | dict.fromkeys(("sell_short", "sell short", "short", "short sell", "ss"), "sell")
_INSTRUMENTS = ("isin", "symbol", "ticker", "security", "stock", "isin code")
_OTHER_IDS = ("exec id", "execution id", "match id", "order id", "client order id", "clordid")


def columns(instrument_name: str, own_actions: Mapping[str, str]) -> list[Column]:
    """A file often has an ISIN, a symbol and a name. The one that the venue goes by is read."""
    others = tuple(name for name in ("instrument", *_INSTRUMENTS) if name != instrument_name)
    return [
        replace(spellings.ID, required=False, perhaps=spellings.ID.perhaps + _OTHER_IDS, in_totals=True),
        Column(instrument_name, perhaps=others, unless=("action",), check=lambda text: text.upper().replace(" ", "")),
        replace(spellings.SIDE, unless=("quantity", "action"), check=_side),
        replace(spellings.QUANTITY, unless=("action",)),
        replace(spellings.PRICE, also=("px", "average price", "avg price"), units=(ANY_UNIT,), unless=("action",)),
        replace(spellings.TRADED_AT, required=False),
        spellings.TRADE_DATE,
        spellings.TIME_ZONE,
        Column("counterparty", also=("cpty",), required=False),
        Column("counterparty_lei", also=("cpty lei",), required=False),
        spellings.action_column(own_actions),
    ]


def _side(text: str) -> Side:
    if text.casefold() not in _SIDES:
        raise ValueError(f"{shown(text)} is neither buy nor sell; say which under `values.side`, or with --value")
    return Side(_SIDES[text.casefold()])


def _titles_in_a_report(config: Config) -> set[str]:
    """The columns that `report` reads. Some are never compared, and they need no warning."""
    titles = [title for column in blotter_columns((), {}) for title in (column.name, *column.also, *column.perhaps)]
    return set(map(key_of, [*titles, *config.blotter.columns.values()]))


class FirmFile:
    def __init__(
        self, path: Path, config: Config, office: type[BackOffice[Any]], given: ReadOptions, day: date
    ) -> None:
        instrument_name = office.instrument_name
        self._day, self._day_of, self._instrument_name = day, config._calendar.day, instrument_name
        names, own = {column.name for column in columns(instrument_name, {})}, config.blotter
        # The config may also map columns that only a report has.
        kept = {key: {n: v for n, v in getattr(own, key).items() if n in names} for key in ("columns", "values")}
        options = over(own.model_copy(update=kept), given)
        wanted = columns(instrument_name, (options["values"] or {}).get("action", {}))
        self._table = Table(path, wanted, stream=True, **options)
        if "traded_at" not in self._table.header.positions and "trade_date" in self._table.header.positions:
            wanted = [replace(column, kind="day") if column.kind == "date" else column for column in wanted]
            self._table = Table(path, wanted, stream=True, **options)
        self._signs, self._unread = Signs(self._table.header), Unread(self._table, action="action")
        positions = self._table.header.positions
        self._term_positions = [positions[name] for name in map(self._name, _TERMS) if name in positions]
        self._expected = _titles_in_a_report(config) if office.takes_blotters else set()
        self.rows = self._on_other_days = 0

    @property
    def warnings(self) -> list[Remark]:
        skipped = Remark(None, None, f"rows that are not of {self._day}, and are passed over: {self._on_other_days:,}")
        others = list(self._table.header.others.values())
        unknown = not_read([title for title in others if key_of(title) not in self._expected])
        rest = [warning for warning in self._table.warnings if warning not in not_read(others)]
        return [*unknown, *rest, *self._signs.warnings(), *[skipped] * bool(self._on_other_days)]

    def read_into(self, comparison: Comparison, progress: Callable[[int, int | None], object]) -> None:
        """Raise TableError with its faults."""
        faults: list[Remark] = []
        for row in self._table.scan():
            self._take(row, comparison)
            self.rows += 1
            progress(self.rows, None)
            faults += faults_of(row)
            if len(faults) >= _MOST_FAULTS:
                break
        progress(self.rows, self.rows)
        if faults := self._table.faults + faults + self._unread.faults() + self._signs.faults():
            raise TableError(*sorted(faults, key=lambda fault: fault.row or 0))

    def _take(self, row: Row, comparison: Comparison) -> None:
        values, action, id = row.values, row.values.get("action", NEW), row.values.get("id")
        earlier = comparison.take_back(id) if id and action in (AMEND, CANCEL) else []
        if action == CANCEL:
            row.problems.clear()
            return
        if action == NEW and all(row.cells[position] in (None, 0) for position in self._term_positions):
            row.problems.clear()  # a template's row
            return
        if not earlier or "side" in values or values.get("quantity", 0) < 0:
            self._signs.apply(row)
        row.problems.update(self._unread.problems(row))
        stated = {name: values.get(self._name(name)) for name in _TERMS}
        stated |= {"time": values.get("traded_at"), "counterparty": _lei(values), "id": id, "place": row.number}
        terms = (earlier[-1]._asdict() if earlier else {}) | {k: v for k, v in stated.items() if v is not None}
        for name in _TERMS:
            if name not in terms:
                self._table.require(row, self._name(name))
        made_on = self._day_of(terms["time"]) if terms.get("time") else values.get("trade_date", self._day)
        if made_on != self._day:
            self._on_other_days += 1
        elif not row.problems:
            comparison.add_theirs(Trade(**terms))

    def _name(self, term: str) -> str:
        return self._instrument_name if term == "instrument" else term


def _lei(values: Mapping[str, Any]) -> str | None:
    """A counterparty's name cannot be compared."""
    with suppress(ValueError):
        return check_lei((values.get("counterparty_lei") or values.get("counterparty", "")).upper().replace(" ", ""))
    return None
