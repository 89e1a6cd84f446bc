"""Where in the journal each order's requests and reports are.

One series lists the steps of all orders as they happen, and each step names the one before it for the same order. So an
order keeps a single number however long its history grows, and `orders.updates()` is a cursor over the same series.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from member_sdk.client.request import Request
from member_sdk.client.state import State
from member_sdk.journal.records import Record
from member_sdk.journal.series import Series
from member_sdk.journal.table import Table
from member_sdk.trading.state import CANCEL, REPLACE, OrderState


class Step(NamedTuple):
    cursor: int
    order: str
    previous: int
    """The cursor of the order's step before this one, or 0."""
    position: int
    """That of its record in the log, or 0 if it has none of its own."""
    is_change: bool
    """False for a request or a refusal, which leaves the order as it was."""
    frame: bytes
    """The report, for a step without a position."""


def _restore(cursor: int, data: Any, frame: bytes) -> Step:
    order, previous, position, is_change = data
    return Step(cursor, order, previous, position, is_change, frame)


class Steps:
    def __init__(self, state: State, orders: Table[OrderState]) -> None:
        self.series = Series(state.journal, "order_steps", _restore)
        self._orders = orders
        state.since_connect[self.series] = 0
        state.on_sent((REPLACE, CANCEL), self.about_request)

    def about_request(self, request: Request, record: Record) -> None:
        """A replace or a cancel has been sent or refused."""
        if (order := self._orders.lookup(request.target)) is not None:
            self.series.add((order.id, order.last_step, record.position, False), b"")
            order.last_step = self.series.last
            self._orders.put(order.id, order)

    def of(self, order: OrderState) -> Iterator[Step]:
        """An order's steps, the latest first, as far back as pruning has left them."""
        return self.series.chain(order.last_step, attrgetter("previous"))
