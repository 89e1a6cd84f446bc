"""What a run of trades in one instrument comes to, at weighted average cost.

Amounts here are quantity times price. Whoever shows them allows for a percent price.
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any, NamedTuple

from member_sdk.fix.values import EXACT
from member_sdk.trading.state import ZERO

TRADE = "t"
UNPRICED = "u"
"""A trade whose price cannot be used: the venue gave none, or it is in another currency than the position."""
STATEMENT = "s"
"""The user has said what the position is. The entry has the change in quantity, and the cost of the whole."""
TRANSFER = "x"
"""It moves the position as a trade does, but is none of today's trading."""
SHARE = "p"
"""A strategy has restated its part of the firm's position. The entry's `price` is the change in the whole cost."""

_SHARING = Context(prec=56)
"""For the part of a cost that a sale takes. It is twice as exact as any figure that a user sees."""
_add, _subtract, _multiply = EXACT.add, EXACT.subtract, EXACT.multiply


class Entry(NamedTuple):
    kind: str
    quantity: Decimal
    """Negative for a sale."""
    price: Decimal | None
    day: int
    """The venue's day, as an ordinal."""
    id: str = ""
    """That of the order, quote or trade."""
    exec_ids: tuple[str, ...] = ()
    """The fill's, then those of its corrections."""
    match_id: str | None = None
    at: float = 0
    """When it was made, in seconds since the epoch."""

    @classmethod
    def restore(cls, stored: list[Any]) -> Entry:
        kind, quantity, price, day, id, exec_ids, match_id, at = stored
        return cls(kind, Decimal(quantity), _number(price), day, id, tuple(exec_ids), match_id, at)


@dataclass(slots=True)
class Figures:
    quantity: Decimal = ZERO
    cost: Decimal | None = ZERO
    """Of the whole position, and negative for a short one. An unknown cost ends when the position is next flat."""
    realised: Decimal | None = ZERO
    day: int = 0
    """That of the latest entry. The three figures below are for this day."""
    carried: Decimal = ZERO
    """The part of `quantity` that did not come from the day's trades."""
    cash: Decimal = ZERO
    """What the day's sales have brought in, less what its purchases have cost."""
    realised_in_day: Decimal = ZERO

    def apply(self, entry: Entry) -> None:
        kind, quantity, price, day, _, _, _, _ = entry
        if day > self.day:
            self.day, self.carried, self.cash, self.realised_in_day = day, self.quantity, ZERO, ZERO
        if kind == STATEMENT:
            self.quantity = _add(self.quantity, quantity)
            self.cost = _value(self.quantity, price)
        elif kind == SHARE:
            self._restate_share(quantity, price or ZERO)
        elif quantity:
            gain = self._trade(quantity, None if kind == UNPRICED else price)
            if gain:
                self.realised = None if self.realised is None else _add(self.realised, gain)
            elif gain is None and kind != TRANSFER:
                self.realised = None
            if kind == TRADE and price is not None:
                self.cash = _subtract(self.cash, _multiply(quantity, price))
                self.realised_in_day = _add(self.realised_in_day, gain) if gain else self.realised_in_day
                return
        self.carried = _add(self.carried, quantity)

    def _restate_share(self, quantity: Decimal, cost: Decimal) -> None:
        self.quantity, self.cost = _add(self.quantity, quantity), None if self.cost is None else _add(self.cost, cost)
        if not self.quantity:  # a bust has made it so since
            self.realised = None if self.realised is None or self.cost is None else _subtract(self.realised, self.cost)
            self.cost = ZERO

    def _trade(self, quantity: Decimal, price: Decimal | None) -> Decimal | None:
        """Move the quantity and the cost. Return what that realises, or None if it is not known."""
        before, cost = self.quantity, self.cost
        self.quantity = after = _add(before, quantity)
        if not before or before.is_signed() == quantity.is_signed():
            self.cost = None if cost is None or price is None else EXACT.fma(quantity, price, cost)
            return ZERO
        if after and after.is_signed() == before.is_signed():
            self.cost = None if cost is None else _SHARING.divide(_multiply(cost, after), before)
        else:
            self.cost = _value(after, price)
        if cost is None or price is None or self.cost is None:
            return None
        return _subtract(self.cost, EXACT.fma(quantity, price, cost))

    @property
    def unit_cost(self) -> Decimal | None:
        return _SHARING.divide(self.cost, self.quantity) if self.quantity and self.cost is not None else None

    def on(self, day: int) -> Figures:
        """The figures as they stand on a day, which may have had no entry yet."""
        return self if day <= self.day else Figures(self.quantity, self.cost, self.realised, day, self.quantity)

    def dump(self) -> tuple[Any, ...]:
        return self.quantity, self.cost, self.realised, self.day, self.carried, self.cash, self.realised_in_day

    @classmethod
    def restore(cls, stored: Any) -> Figures:
        quantity, cost, realised, day, *of_day = stored
        return cls(Decimal(quantity), _number(cost), _number(realised), day, *map(Decimal, of_day))


def _value(quantity: Decimal, price: Decimal | None) -> Decimal | None:
    return ZERO if not quantity else None if price is None else _multiply(quantity, price)


def _number(stored: str | Decimal | None) -> Decimal | None:
    return None if stored is None else Decimal(stored)
