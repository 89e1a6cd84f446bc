"""One row of a basket's plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from member_sdk.display import Displayed
from member_sdk.fix.codes import Side
from member_sdk.trading.commands import Place


@dataclass(frozen=True, slots=True, kw_only=True)
class BasketRow(Displayed):
    """The order that a basket sends for one instrument. With its target met, it has no side and a quantity of 0."""

    row: int
    """Its number, as a spreadsheet shows it. The first dict, or a DataFrame's first row, is 1."""
    id: str
    """Its order's id: the basket's, a slash and the instrument."""
    instrument: str
    symbol: str | None
    side: Side | None
    quantity: Decimal
    price: Decimal | None
    target: Decimal | None = None
    position: Decimal | None = None
    """For a row with a target, the position when the plan was made."""
    working: Decimal | None = None
    """For a row with a target, what the orders that were working then would add to the position."""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """What its other columns give, such as `time_in_force`."""
    _shown = ("row", "instrument", "symbol", "position", "working", "target", "side", "quantity", "price")


def command_for(row: BasketRow) -> Place:
    assert row.side is not None
    return Place(row.id, row.instrument, row.side, row.quantity, row.price, row.options, paced=True)


def asked_by(row: BasketRow) -> tuple[object, ...]:
    """What the user's row said, as against what was worked out from it."""
    return row.price, row.options, (row.side, row.quantity) if row.target is None else row.target


def dump_row(row: BasketRow) -> list[Any]:
    """This is part of the journal's format."""
    amounts = [None if each is None else str(each) for each in (getattr(row, name) for name in _AMOUNTS)]
    return [row.row, row.id, row.instrument, row.symbol, row.side and row.side.wire, dict(row.options), *amounts]


def restore_row(stored: list[Any]) -> BasketRow:
    number, id, instrument, symbol, side, options, *texts = stored
    amounts: dict[str, Any] = {name: text and Decimal(text) for name, text in zip(_AMOUNTS, texts, strict=True)}
    side = side and Side.from_wire(side)
    return BasketRow(row=number, id=id, instrument=instrument, symbol=symbol, side=side, options=options, **amounts)


_AMOUNTS = ("quantity", "price", "target", "position", "working")
