"""How the sending of a basket has ended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

from member_sdk.display import MOST_ROWS, Badge, mapping_html, mapping_repr, table
from member_sdk.errors import MemberSdkError
from member_sdk.trading.baskets.row import BasketRow
from member_sdk.trading.order import Order

T = TypeVar("T")


class ByInstrument(Mapping[str, T]):
    """Its keys are what `order.instrument` gives. A symbol or an `Instrument` finds an entry too."""

    def __init__(self, entries: Mapping[str, T], symbols: Mapping[str, str]) -> None:
        self._entries, self._symbols = entries, symbols

    def __getitem__(self, name: Any) -> T:
        key = self._symbols.get(name, name) if isinstance(name, str) else getattr(name, "isin", name)
        if key not in self._entries:
            raise KeyError(name)
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return mapping_repr(self)

    def _repr_html_(self) -> str | None:
        return mapping_html(self)


class BasketResult:
    """The result of sending a basket. Each row is in `orders` or `failed`, unless its target was already met."""

    def __init__(self, id: str, rows: Sequence[BasketRow], endings: Mapping[str, Order | MemberSdkError]) -> None:
        self._id, self._rows = id, rows
        symbols = {row.symbol: row.instrument for row in rows if row.symbol}
        in_order = {row.instrument: endings[row.instrument] for row in rows if row.instrument in endings}
        self._orders = ByInstrument({key: end for key, end in in_order.items() if isinstance(end, Order)}, symbols)
        self._failed = ByInstrument({key: end for key, end in in_order.items() if not isinstance(end, Order)}, symbols)

    @property
    def orders(self) -> Mapping[str, Order]:
        """The orders that the venue has acknowledged, by instrument, whether in this call or an earlier one."""
        return self._orders

    @property
    def failed(self) -> Mapping[str, MemberSdkError]:
        """By instrument, what `buy` or `sell` would have raised."""
        return self._failed

    def __repr__(self) -> str:
        return f"<BasketResult {self._id!r}: {len(self._orders):,} placed, {len(self._failed):,} failed>"

    def _repr_html_(self) -> str:
        rows = sorted((row for row in self._rows if row.side), key=lambda row: row.instrument not in self._failed)
        title = f"Basket {self._id}: {len(self._orders):,} placed, {len(self._failed):,} failed"
        title += f", {MOST_ROWS} shown" if len(rows) > MOST_ROWS else ""
        names = ["row", "instrument", "side", "quantity", "price", "status", "filled"] + ["error"] * bool(self._failed)
        return table(title, names, [self._cells(row)[: len(names)] for row in rows[:MOST_ROWS]])

    def _cells(self, row: BasketRow) -> tuple[object, ...]:
        order, error = self._orders.get(row.instrument), self._failed.get(row.instrument)
        ending = (order.status, order.filled, None) if order else (Badge("failed"), None, [error])
        return row.row, row.symbol or row.instrument, row.side, row.quantity, row.price, *ending
