"""A blotter as it was understood, and what can be wrong with one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from member_sdk.fix.codes import Side
from member_sdk.tables import Remark, TableError
from member_sdk.venues.oboe import Capacity, CounterpartyType, Flag, Market, Waiver


class BlotterError(TableError):
    """The blotter has faults, which are all listed in `faults`. Nothing was sent."""


@contextmanager
def as_blotter_error() -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise BlotterError(*error.faults) from error.__cause__


@dataclass(frozen=True, slots=True, kw_only=True)
class BlotterRow:
    """One trade that has passed the checks. Its fields, other than `row`, are arguments of `OboeReporter.report`."""

    row: int
    id: str
    isin: str
    market: Market
    side: Side
    quantity: Decimal
    price: Decimal
    traded_at: datetime
    counterparty: str
    capacity: Capacity
    counterparty_type: CounterpartyType = CounterpartyType.LEI
    waiver: Waiver | None = None
    flags: frozenset[Flag] = frozenset()
    reference: str | None = None
    trader: str | None = None
    executing_lei: str | None = None

    def terms(self) -> dict[str, Any]:
        """The columns that have a value, except the id."""
        return {name: value for name in COLUMNS[1:] if (value := getattr(self, name)) is not None}


COLUMNS = tuple(column.name for column in fields(BlotterRow))[1:]
REQUIRED = COLUMNS[: COLUMNS.index("capacity") + 1]


@dataclass(frozen=True, slots=True, kw_only=True)
class BlotterChange:
    """A row that amends or cancels the earlier trade that has the same id."""

    row: int
    id: str
    action: Literal["amend", "cancel"]
    terms: Mapping[str, Any]
    """The row's values, by column. In an amendment, None clears a term."""


@dataclass(frozen=True, slots=True)
class Blotter:
    """A blotter whose every row has passed the checks."""

    rows: Sequence[BlotterRow] = field(repr=False)
    """The new trades."""
    warnings: Sequence[Remark] = field(repr=False)
    path: Path | None
    changes: Sequence[BlotterChange] = field(default=(), repr=False)
    """The amendments and cancellations."""

    def __repr__(self) -> str:
        rows = len(self.rows) + len(self.changes)
        return f"<Blotter {self.path or 'from memory'}: {rows:,} rows, {len(self.warnings):,} warnings>"
