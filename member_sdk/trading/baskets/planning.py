"""From a basket's rows to its plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.tables import Column, ReadOptions, Remark, Row, Table, TableError
from member_sdk.tables.table import faults_of
from member_sdk.tables.unread import Unread
from member_sdk.trading.baskets.row import BasketRow
from member_sdk.trading.reference import ReferenceData
from member_sdk.trading.state import ZERO

MOST_ROWS = 10_000


class Reading:
    """The rows of a basket that could be read, and what is wrong with the others."""

    def __init__(
        self, source: object, columns: Sequence[Column], options: ReadOptions, data: ReferenceData, basket: str
    ) -> None:
        self.rows: list[BasketRow] = []
        self.faults: list[Remark] = []
        self._data, self._basket, self._identifier = data, basket, columns[1].name
        self._symbols = {instrument: symbol for symbol, instrument in data.symbols.items()}
        self._first_rows: dict[str, int] = {}
        if isinstance(source, list | tuple) and not source:
            raise TableError("has no rows")
        table = Table(source, columns, **options)
        price = next(column for column in columns if column.name == "price")
        unread = Unread(table, price.units, price.unit_rule)
        for count, row in enumerate(table.scan(), 1):
            if count > MOST_ROWS:
                raise TableError(f"has more than {MOST_ROWS:,} rows, which is the limit for a basket; split it")
            row.problems.update(unread.problems(row))
            if not row.problems:
                self._add(row)
            self.faults += faults_of(row)
        self.faults += table.faults + unread.faults() + table.header.misspelt()
        self.warnings = [str(warning) for warning in table.warnings]
        if not (self.rows or self.faults):
            raise TableError("has no rows")

    def _add(self, row: Row) -> None:
        options = dict(row.values)
        name, side, quantity, target, price = (
            options.pop(column, None) for column in ("instrument", "side", "quantity", "target", "price")
        )
        try:
            instrument = self._instrument(options.pop(self._identifier, name))
        except InvalidRequest as error:
            row.problems["instrument"] = str(error).partition(": ")[2]
            return
        if (first := self._first_rows.setdefault(instrument, row.number)) != row.number:
            row.problems["instrument"] = f"{instrument} is in row {first} too; a basket has one row for each"
        elif target is not None and (side, quantity) != (None, None):
            row.problems["target"] = "give either a target, or a side and a quantity"
        elif price is None and "yield_" not in options and "market" not in options["order_type"].casefold():
            row.problems["price"] = "is empty; only a row whose order_type is market needs none"
        else:
            for market in filter(None, map(self._data.other_market, row.cells)):
                options.setdefault("market", market)
            if side is Side.SELL_SHORT:
                side, options["short"] = Side.SELL, True
            self.rows.append(
                BasketRow(
                    row=row.number, id=f"{self._basket}/{instrument}", instrument=instrument,
                    symbol=self._symbols.get(instrument), side=side, quantity=ZERO if quantity is None else quantity,
                    price=price, target=target, options=options,
                )
            )  # fmt: skip

    def _instrument(self, name: str) -> str:
        try:
            return self._data.instrument(name)
        except InvalidRequest:
            if name == (tidied := name.upper().replace(" ", "")):
                raise
            return self._data.instrument(tidied)


def towards_target(row: BasketRow, position: Decimal, working: Decimal) -> BasketRow:
    """The row, with the order that makes up the difference."""
    assert row.target is not None
    missing = EXACT.subtract(row.target, EXACT.add(position, working))
    side = None if not missing else Side.BUY if missing > 0 else Side.SELL
    return replace(row, side=side, quantity=missing.copy_abs(), position=position, working=working)
