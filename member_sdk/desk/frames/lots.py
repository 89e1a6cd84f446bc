"""Following each fill through its busts and corrections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from member_sdk import Fill, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.trading.state import DIRECTIONS, ZERO


@dataclass(slots=True)
class Lot:
    """What stands of a fill. A bust may take only a part, as one CEESEG fill can sum up several trades."""

    price: Decimal
    quantity: Decimal


class Step(NamedTuple):
    fill: Fill
    position_change: Decimal
    lot: Lot
    """Later steps go on to change it."""


def replay(fills: Iterable[Fill]) -> Iterator[Step]:
    lots: dict[tuple[str, str, str, str | None], Lot] = {}
    for fill in fills:
        if fill.kind is TradeKind.TRADE:
            lot, change = Lot(fill.price, fill.quantity), fill.quantity
        elif fill.ref_exec_id is None:  # it is about a fill that was never booked
            lot, change = Lot(fill.price, ZERO), ZERO
        else:
            # The fill that it names may have been pruned.
            lot = lots.get((fill.id, fill.instrument, fill.side, fill.ref_exec_id)) or Lot(fill.price, fill.quantity)
            if fill.kind is TradeKind.CANCEL:
                change = fill.quantity.copy_negate()
            else:
                lot.price, change = fill.price, EXACT.subtract(fill.quantity, lot.quantity)
            lot.quantity = EXACT.add(lot.quantity, change)
        lots[fill.id, fill.instrument, fill.side, fill.exec_id] = lot
        yield Step(fill, EXACT.fma(change, 0 if fill.is_copy else DIRECTIONS.get(fill.side, 0), ZERO), lot)
