"""A blotter as it was understood, and what can be wrong with one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, TypedDict

from member_sdk.errors import InvalidRequest
from member_sdk.fix.codes import Side
from member_sdk.venues.oboe import Capacity, CounterpartyType, Flag, Market, Waiver

_FAULTS_SHOWN = 20


class ReadOptions(TypedDict, total=False):
    """What settles a file that could be read in two ways. The command has an option of the same name for each."""

    timezone: str | None
    """The IANA zone of times that state none."""
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    repeated_hour: Literal["first", "second"] | None
    """Which is meant of the two moments that share a local time when the clocks go back."""
    sheet: str | None
    hidden_rows: Literal["report", "skip"] | None
    encoding: str | None


@dataclass(frozen=True, slots=True)
class Remark:
    """A fault or a warning. Rows count from 1, as a spreadsheet shows them; a DataFrame's first row is 1."""

    row: int | None
    column: str | None
    text: str

    def __str__(self) -> str:
        place = ", ".join(filter(None, (f"row {self.row}" if self.row else None, self.column)))
        return f"{place}: {self.text}" if place else self.text


class BlotterError(InvalidRequest):
    """The blotter cannot be reported as it is. `faults` lists every reason. Nothing was sent."""

    def __init__(self, *faults: Remark | str) -> None:
        self.faults = tuple(Remark(None, None, fault) if isinstance(fault, str) else fault for fault in faults)
        lines = [str(fault) for fault in self.faults[:_FAULTS_SHOWN]]
        if len(faults) > _FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _FAULTS_SHOWN:,} more, in `faults`")
        super().__init__("\n".join(lines))


@dataclass(frozen=True, slots=True, kw_only=True)
class BlotterRow:
    """One checked trade. After `row`, its fields are the arguments of `OboeReporter.report`."""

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
        """The columns that have a value, but for the id."""
        return {name: value for name in COLUMNS[1:] if (value := getattr(self, name)) is not None}


COLUMNS = tuple(column.name for column in fields(BlotterRow))[1:]
REQUIRED = COLUMNS[: COLUMNS.index("capacity") + 1]


@dataclass(frozen=True, slots=True)
class Blotter:
    """A blotter whose every row has passed the checks."""

    rows: Sequence[BlotterRow] = field(repr=False)
    warnings: Sequence[Remark] = field(repr=False)
    path: Path | None

    def __repr__(self) -> str:
        return f"<Blotter {self.path or 'from memory'}: {len(self.rows):,} rows, {len(self.warnings):,} warnings>"
