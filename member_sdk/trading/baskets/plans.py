"""Checking a basket's plan against the positions and the limits, and keeping it in the journal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from member_sdk.client.request import Request, Stage, check_id
from member_sdk.client.services import Services
from member_sdk.client.strategies import prefix_of
from member_sdk.errors import EarlierRequest, IdConflict, InvalidRequest
from member_sdk.fix.values import EXACT
from member_sdk.journal.records import Record
from member_sdk.journal.table import Fact, Table
from member_sdk.tables import Remark, TableError
from member_sdk.trading.baskets.planning import towards_target
from member_sdk.trading.baskets.row import BasketRow, asked_by, command_for, restore_row
from member_sdk.trading.entry import OrderEntry
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import DIRECTIONS, NEW, ZERO

_NOTE, _SPACE = "basket", "baskets"


@dataclass(frozen=True, slots=True)
class Plan:
    rows: Sequence[BasketRow]
    sent_at: float
    """When it was first sent, in seconds since the epoch."""

    def require_same(self, id: str, rows: Sequence[BasketRow]) -> None:
        """Raise IdConflict unless `rows` ask for what this plan's did, in whatever order."""
        first, now = ({row.instrument: asked_by(row) for row in each} for each in (self.rows, rows))
        if changed := [instrument for instrument in first | now if first.get(instrument) != now.get(instrument)]:
            earlier = EarlierRequest(id, _NOTE, datetime.fromtimestamp(self.sent_at, UTC), None)
            advice = "to finish that one, give its id and no rows"
            raise IdConflict(f"already names a basket that differs in {changed[0]}; {advice}", request=earlier)


class Plans:
    """Pruning keeps the plans, as it keeps every id."""

    def __init__(self, services: Services, entry: OrderEntry, orders: Orders) -> None:
        self._state, self._session, self._entry, self._orders = services.state, services.session, entry, orders
        self._table: Table[Fact[Any]] = Table(self._state.journal, _SPACE, Fact.restore)
        self._state.kept_spaces.append(_SPACE)
        self._state.on_note(_NOTE, self._on_note)

    def find(self, strategy: str | None, id: str) -> Plan | None:
        if (stored := self._table.lookup(_key(strategy, id))) is None:
            return None
        rows, sent_at = stored.value
        return Plan([*map(restore_row, rows)], sent_at)

    def complete(self, strategy: str | None, rows: Sequence[BasketRow]) -> list[BasketRow]:
        """The rows, each target with the order that would meet it now."""
        working, held = self._working(strategy), self._orders.fills.held
        return [
            row
            if row.target is None
            else towards_target(row, held(strategy, row.instrument), working.get(row.instrument, ZERO))
            for row in rows
        ]

    def _working(self, strategy: str | None) -> dict[str, Decimal]:
        """By instrument, what the open and the unanswered orders would add to the position if all were filled."""
        book, owner = self._state.requests, self._state.strategies.owner
        orders = [
            (order.id, order.instrument, order.side, max(EXACT.subtract(order.quantity, order.booked), ZERO))
            for order in self._orders.table.open.values()
            if not order.is_copy
        ]
        for request in (*book.table.open.values(), *book.unjournalled.values()):
            if request.kind == NEW:
                terms = self._orders.terms_of(request) if request.terms is None else request.terms.terms
                orders.append((request.id, terms.instrument, terms.side, terms.quantity))
        totals: dict[str, Decimal] = {}
        for id, instrument, side, quantity in orders:
            if strategy in (None, owner(id)):
                totals[instrument] = EXACT.fma(quantity, DIRECTIONS.get(side, 0), totals.get(instrument, ZERO))
        return totals

    def faults(self, strategy: str | None, rows: Sequence[BasketRow]) -> list[Remark]:
        """Why the venue's rules, the limits or a halt would refuse some of the orders, if all were working at once.

        Each order is admitted as a real one is, and all are then taken back, in one step of the event loop.
        """
        faults, admitted, names = [], [], self._state.strategies.names
        unintroduced = {strategy} - names if strategy else set()
        names |= unintroduced  # so that its orders count as its own
        try:
            for row in rows:
                try:
                    admitted += [self._admit(strategy, row)] if row.side else []
                except InvalidRequest as error:
                    faults.append(Remark(row.row, None, str(error)))
        finally:
            self._entry.take_back(admitted)
            names -= unintroduced
        return faults

    def _admit(self, strategy: str | None, row: BasketRow) -> Request:
        command, key = command_for(row), prefix_of(strategy) + check_id(row.id)
        if (taken := self._state.requests.get(key)) and taken.stage not in (Stage.REJECTED, Stage.NOT_SENT):
            raise InvalidRequest(f"id: {row.id!r} already names a request; give the basket another id")
        command.strategy = strategy
        request = self._entry.prepare(command)
        request.id, request.target, request.strategy = key, key, strategy
        self._entry.is_needed(request)
        self._entry.admit(request)
        return request

    async def begin(self, strategy: str | None, id: str, stored_rows: list[Any]) -> None:
        """Check a plan once more and journal it, unless its id already has one."""
        self._session.require_running(id)
        if self._table.lookup(key := _key(strategy, id)) is not None:
            return
        rows = [*map(restore_row, stored_rows)]
        faults = [
            Remark(row.row, "target", _moved(row, now))
            for row, now in zip(rows, self.complete(strategy, rows), strict=True)
            if (row.side, row.quantity) != (now.side, now.quantity)
        ]
        if faults := faults or self.faults(strategy, rows):
            raise TableError(*faults)
        await self._session.write_note({"type": _NOTE, "key": key, "rows": stored_rows})

    def _on_note(self, note: dict[str, Any], record: Record) -> None:
        if self._table.lookup(note["key"]) is None:  # of two calls at once, the first counts
            self._table.put(note["key"], Fact((note["rows"], record.at)))


def _key(strategy: str | None, id: str) -> str:
    return f"{strategy or ''}:{id}"


def _moved(row: BasketRow, now: BasketRow) -> str:
    before, after = (EXACT.add(each.position or ZERO, each.working or ZERO) for each in (row, now))
    return f"the position with its working orders has gone from {before} to {after}; make the basket again"
