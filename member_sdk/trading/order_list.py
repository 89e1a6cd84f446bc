"""`trader.orders`."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any, overload

from member_sdk.client.scope import Scope, Scoped
from member_sdk.client.services import Services
from member_sdk.client.streams import Stream
from member_sdk.display import mapping_html, mapping_repr, sequence_html
from member_sdk.journal.index import Index
from member_sdk.trading.order import Order
from member_sdk.trading.orders import Orders
from member_sdk.trading.state import OrderState
from member_sdk.trading.steps import Step

Show = Callable[[OrderState], Order]


class OpenOrders(Sequence[Order]):
    """The orders that are open now. It stays up to date, but a loop sees the orders that were open when it began."""

    def __init__(self, states: Callable[[], Mapping[str, OrderState]], show: Show) -> None:
        self._states, self._show = states, show

    def __len__(self) -> int:
        return len(self._states())

    def __iter__(self) -> Iterator[Order]:
        return map(self._show, list(self._states().values()))

    @overload
    def __getitem__(self, index: int) -> Order: ...
    @overload
    def __getitem__(self, index: slice) -> list[Order]: ...
    def __getitem__(self, index: Any) -> Any:
        found = list(self._states().values())[index]
        return list(map(self._show, found)) if isinstance(index, slice) else self._show(found)

    def __contains__(self, order: object) -> bool:
        return isinstance(order, Order) and order._state.id in self._states()

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, list | tuple | OpenOrders) else NotImplemented

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"<{len(self):,} open orders>" if len(self) > 5 else repr(list(self))

    def _repr_html_(self) -> str | None:
        return sequence_html(self)


class OrderList(Scoped, Mapping[str, Order]):
    """Every order in the journal by its id, oldest first."""

    def __init__(self, services: Services, orders: Orders, show: Show) -> None:
        self._services, self._table, self._steps, self._show = services, orders.table, orders.steps.series, show
        self._by_owner = Index(orders.table, lambda order: [services.state.strategies.owner(order.id)])
        self._narrow(services.scopes[None])

    def _narrow(self, scope: Scope) -> None:
        super()._narrow(scope)
        self._all = scope.view(self._table, self._show)
        self._open = OpenOrders(self._open_states, self._show)

    def _open_states(self) -> Mapping[str, OrderState]:
        if self._scope.name is None:
            return self._table.open
        own = sorted(self._by_owner.get(self._scope.name), key=attrgetter("placed_at"))
        return {order.id: order for order in own}

    @property
    def open(self) -> OpenOrders:
        """The orders that the venue has acknowledged and that have not ended. A long history does not slow it down."""
        return self._open

    def updates(self) -> Stream[Order]:
        """Stream each order whenever the venue acknowledges, fills, changes or ends it, from this call on.

        If an order changes several times before you read it, you get it once, in its current state.
        """
        state, session, steps = self._services.state, self._services.session, self._steps
        now = steps.last if state.opened else None
        unread: deque[Step] = deque()
        shown: dict[str, int] = {}
        """By order, the step that it had reached when the reader last got it, while the reader is behind that."""

        def read(cursor: int) -> tuple[list[Order], int]:
            if not unread:
                page, end = steps.read(cursor)
                unread.extend(page)
                if not page:
                    return [], end
            step = unread.popleft()
            if not self._scope.sees(step.order):
                return [], step.cursor
            seen = shown.get(step.order, 0)
            if seen <= step.cursor:
                shown.pop(step.order, None)
            if not step.is_change or step.cursor <= seen or (order := self._table.lookup(step.order)) is None:
                return [], step.cursor
            if order.last_step > step.cursor:
                shown[step.order] = order.last_step
            return [self._show(order)], step.cursor

        def start() -> int:
            return state.since_connect[steps] if now is None else now

        return self._services.streams.stream(session, read, start, pruned=lambda: steps.pruned)

    def __getitem__(self, id: str) -> Order:
        return self._all[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __repr__(self) -> str:
        return mapping_repr(self)

    def _repr_html_(self) -> str | None:
        return mapping_html(self)
