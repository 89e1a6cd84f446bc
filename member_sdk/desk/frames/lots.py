"""Following each fill through its busts and corrections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from member_sdk import Fill, TradeKind
from member_sdk.fix.values import EXACT
from member_sdk.trading.fill_history import EARLY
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
    named: dict[tuple[str, str, str, str], Lot] = {}
    nameless: dict[tuple[str, str, str], list[tuple[str | None, Lot]]] = {}
    for fill in fills:
        owner, lot = (fill.id, fill.instrument, fill.side), None
        if fill.kind is TradeKind.TRADE:
            lot = Lot(fill.price, ZERO)
        elif fill.ref_exec_id is not None:  # the fill that it names may have been pruned
            lot = named.get((*owner, fill.ref_exec_id)) or Lot(fill.price, fill.quantity)
        elif owner in nameless and not fill._key.endswith(EARLY):
            lot = _meant(fill, nameless[owner])
        if lot is None:  # it is about a fill that was never booked
            yield Step(fill, ZERO, Lot(fill.price, ZERO))
            continue
        if fill.kind is TradeKind.CANCEL:
            change = fill.quantity.copy_negate()
        else:
            lot.price, change = fill.price, EXACT.subtract(fill.quantity, lot.quantity)
        lot.quantity = EXACT.add(lot.quantity, change)
        if fill.exec_id is not None:
            named[*owner, fill.exec_id] = lot
        elif fill.kind is not TradeKind.CANCEL:
            nameless.setdefault(owner, []).append((fill.match_id, lot))
        yield Step(fill, EXACT.fma(change, 0 if fill.is_copy else DIRECTIONS.get(fill.side, 0), ZERO), lot)


def _meant(revision: Fill, lots: list[tuple[str | None, Lot]]) -> Lot | None:
    """Which of the fills that came without an ExecID a bust or a correction is about. Each is given by its match id."""
    found = None
    for match_id, lot in reversed(lots):
        can_be_busted = lot.price == revision.price and lot.quantity >= revision.quantity
        if lot.quantity and (can_be_busted or revision.kind is not TradeKind.CANCEL):
            if match_id == revision.match_id:
                return lot
            if found is None and None in (match_id, revision.match_id):
                found = lot
    return found
