"""What the open and unanswered orders could still buy and sell."""

from __future__ import annotations

from decimal import Decimal
from typing import NamedTuple

from member_sdk.client.request import Request, Stage
from member_sdk.client.requests import Requests
from member_sdk.fix.values import EXACT
from member_sdk.trading.ledger import Ledger
from member_sdk.trading.state import DIRECTIONS, NEW, REPLACE, ZERO


class Stake(NamedTuple):
    instrument: str
    direction: int
    quantity: Decimal


class Exposure:
    """Running totals, brought up to date from the orders that have changed, so that a check costs the same with ten
    thousand orders open as with ten."""

    def __init__(self, requests: Requests, ledger: Ledger) -> None:
        self._requests, self._ledger = requests, ledger
        self._asked: dict[str, list[tuple[Request, Stake]]] = {}
        """By order, the requests that would give it a total quantity, while they may still take effect."""
        self._stakes: dict[str, Stake] = {}
        self._totals: dict[tuple[str, int], Decimal] = {}
        self._touched = requests.touched = set(ledger.orders.open)
        for request in requests.pending():
            if request.kind in (NEW, REPLACE):
                terms = ledger.terms_of(request)
                self.expect(request, Stake(terms.instrument, DIRECTIONS[terms.side], terms.quantity))

    def expect(self, request: Request, stake: Stake) -> None:
        self._asked.setdefault(request.target, []).append((request, stake))
        self._touched.add(request.target)

    def open_orders(self) -> int:
        self._update()
        return len(self._stakes)

    def working(self, instrument: str, direction: int) -> Decimal:
        self._update()
        return self._totals.get((instrument, direction), ZERO)

    def of_order(self, id: str) -> Decimal:
        self._update()
        return self._stakes[id].quantity if id in self._stakes else ZERO

    def _update(self) -> None:
        while self._touched:
            id = self._touched.pop()
            if old := self._stakes.pop(id, None):
                self._add(old, -1)
            if new := self._stake(id):
                self._stakes[id] = new
                self._add(new, 1)

    def _add(self, stake: Stake, sign: int) -> None:
        key = stake.instrument, stake.direction
        self._totals[key] = EXACT.fma(stake.quantity, sign, self._totals.get(key, ZERO))

    def _stake(self, id: str) -> Stake | None:
        if asked := [entry for entry in self._asked.pop(id, ()) if entry[0].stage not in Stage.ENDED]:
            self._asked[id] = asked
        order = self._ledger.orders.open.get(id)
        if order is None:
            return next((stake for request, stake in asked if request.kind == NEW), None)
        if order.is_copy:
            return None
        total = max([order.quantity, *(stake.quantity for _, stake in asked)])
        return Stake(order.instrument, DIRECTIONS.get(order.side, 0), max(EXACT.subtract(total, order.booked), ZERO))
