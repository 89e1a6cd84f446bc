"""The live order that a user holds."""

from __future__ import annotations

import decimal
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Self, TypedDict, Unpack

import simplefix

from member_sdk.client.live import LiveSession
from member_sdk.client.scope import Scope, Scopes
from member_sdk.client.streams import Stream
from member_sdk.display import Displayed, Results
from member_sdk.errors import MemberSdkError, OutcomeUnknown
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import EXACT, Number
from member_sdk.trading.commands import Cancel, Replace
from member_sdk.trading.dialect import Dialect
from member_sdk.trading.fills import read_own
from member_sdk.trading.history import Histories, HistoryEntry
from member_sdk.trading.messages import OrderStatus, OrderType, Style, TimeInForce
from member_sdk.trading.orders import Orders
from member_sdk.trading.questions import Questions
from member_sdk.trading.state import ZERO, Fill, OrderState

_AVERAGING = decimal.Context(prec=28)


class OrderChanges(TypedDict, total=False):
    price: Number
    quantity: Number
    """The new total, fills included."""
    order_type: OrderType | str
    display_quantity: Number
    time_in_force: TimeInForce | str
    expire_date: date
    expire_time: datetime
    """X-stream only."""
    yield_: Number
    """X-stream only."""
    all_or_none: bool
    """X-stream only."""
    text: str
    """CEESEG only, as are all that follow."""
    second_text: str
    reference: str
    stop_price: Number
    display_range: tuple[Number, Number]
    restriction: str
    self_match_id: int
    """0 turns self-match prevention off."""
    skip_price_check: bool
    skip_value_check: bool
    skip_volume_check: bool


@dataclass(frozen=True, slots=True)
class OrderContext:
    """What an `Order` needs of its client."""

    orders: Orders
    dialect: Dialect
    questions: Questions
    scopes: Scopes
    session: LiveSession
    histories: Histories


class Order(Displayed):
    """An order that the venue has acknowledged. The client keeps it up to date from the venue's reports."""

    __slots__ = ("__weakref__", "_client", "_held", "_id")
    _shown = ("strategy", "id", "instrument", "side", "quantity", "price", "status", "filled", "average_price")

    def __init__(self, client: OrderContext, state: OrderState) -> None:
        self._client, self._id, self._held = client, state.id, state

    @property
    def _state(self) -> OrderState:
        # Looked up each time because reopening the journal makes new states; held so that the lookup stays in memory.
        self._held = self._client.orders.table.lookup(self._id) or self._held
        return self._held

    @property
    def _scope(self) -> Scope:
        return self._client.scopes.of(self._id)

    @property
    def id(self) -> str:
        """The id that the order was placed with. The firm's `orders` lists a strategy's as `strategy:NAME:ID`."""
        return self._scope.own(self._id)

    @property
    def strategy(self) -> str | None:
        """The name of the strategy that placed the order, or None."""
        return self._scope.name

    @property
    def order_id(self) -> str | None:
        """The venue's id for the order. On X-stream, a replace can change it."""
        return self._state.order_id

    @property
    def instrument(self) -> str:
        """The ISIN, or the X-stream symbol."""
        return self._state.instrument

    @property
    def side(self) -> Side:
        return self._state.side

    @property
    def order_type(self) -> OrderType | None:
        """The order's type. None if the order was entered elsewhere and its reports have not given the type."""
        return self._style.order_type

    @property
    def time_in_force(self) -> TimeInForce:
        return self._style.time_in_force

    @property
    def yield_(self) -> Decimal | None:
        """The limit as a yield, for an order that is priced by yield."""
        return self._style.yield_

    @property
    def stop_price(self) -> Decimal | None:
        """The current stop price, or None. The venue moves a trailing stop's price with the market."""
        return self._style.stop_price

    @property
    def triggered(self) -> bool:
        """Whether the market has reached the stop price. The order is then an ordinary market or limit order."""
        return self._state.triggered

    @property
    def _style(self) -> Style:
        return self._client.dialect.style(self._state)

    @property
    def is_copy(self) -> bool:
        """Whether this is a drop copy of another session's order. `positions` and `limits` leave those out."""
        return self._state.is_copy

    @property
    def status(self) -> OrderStatus:
        return self._state.status

    @property
    def price(self) -> Decimal | None:
        """The limit price, or None for a market order."""
        return self._state.price

    @property
    def quantity(self) -> Decimal:
        """The total quantity, including what is already filled."""
        return self._state.quantity

    @property
    def filled(self) -> Decimal:
        """The quantity that the venue reports as filled."""
        return self._state.filled

    @property
    def remaining(self) -> Decimal:
        """The quantity that can still be filled. It is 0 once the order has ended."""
        state = self._state
        return max(EXACT.subtract(state.quantity, state.filled), ZERO) if state.open else ZERO

    @property
    def average_price(self) -> Decimal | None:
        """The average price of the fills.

        It is None if there are no fills, if a fill had no price, or if the fills received do not add up to `filled`.
        """
        state = self._state
        is_known = state.booked == state.filled != 0 and not state.turnover.is_nan()
        return _AVERAGING.divide(state.turnover, state.booked) if is_known else None

    @property
    def is_done(self) -> bool:
        """Whether the order has ended: filled, cancelled, expired or rejected."""
        return not self._state.open

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest report."""
        return to_simplefix(self._state.report)

    @property
    def placed_at(self) -> datetime | None:
        """When the client sent it. None for an order that was entered elsewhere."""
        return self._client.histories.placed_at(self._state)

    @property
    def history(self) -> Results[HistoryEntry]:
        """The requests sent for this order and the venue's reports on it, oldest first, read from the journal."""
        return self._client.histories.of(self._state)

    async def replace(self, *, id: str | None = None, supersede: bool = False, **changes: Unpack[OrderChanges]) -> Self:
        """Change the terms that you name and keep the others. Returns once the venue has confirmed the change.

        Raises Rejected if the order was filled first. The client sends one replace at a time for each order, and queues
        the next until the venue answers. With `supersede`, this replace merges into one that is still queued, and both
        calls get the outcome of the merged replace.
        """
        given = {name: value for name, value in changes.items() if value is not None}
        await self._scope.requests.submit(Replace(self._id, given, supersede, id=id))
        return self

    async def suspend(self, *, id: str | None = None) -> Self:
        """Keep the order at the venue without letting it trade. X-stream only."""
        await self._scope.requests.submit(Replace(self._id, {"suspended": True}, id=id))
        return self

    async def release(self, *, id: str | None = None) -> Self:
        """Let a suspended order trade. X-stream only."""
        await self._scope.requests.submit(Replace(self._id, {"suspended": False}, id=id))
        return self

    async def cancel(self, *, id: str | None = None) -> Self:
        """Cancel the rest of the order. Returns once it is cancelled or has expired.

        Raises Rejected if the order was filled first.
        """
        await self._scope.requests.submit(Cancel(self._id, id=id))
        return self

    async def refresh(self) -> Self:
        """Ask the venue for the order's status. The client does this by itself after every reconnect."""
        try:
            await self._client.questions.refresh(self._id)
        except MemberSdkError as error:
            raise self._scope.own_error(error) from error.__cause__
        return self

    async def done(self) -> Self:
        """Wait, with no timeout, until the order is filled, cancelled or expired.

        Raises OutcomeUnknown if the client is closed first.
        """
        while await self._still_open():
            pass
        return self

    def fills(self) -> Stream[Fill]:
        """Stream the order's fills, starting with its first. The stream ends when the order does."""
        read = partial(read_own, self._client.orders.fills.series, self._scope, subject=self._id)
        return self._scope.streams.stream(self._id, read, lambda: self._state.fills_after, wait=self._still_open)

    async def _still_open(self) -> bool:
        """Return False if the order is done, or else wait for news of it."""
        if self.is_done:
            return False
        if not await self._client.session.changed(self._id):
            raise OutcomeUnknown("the client was closed while the order was open", id=self.id)
        return True

    def __repr__(self) -> str:
        state = self._state
        price = "market" if state.price is None else state.price
        terms = f"{state.side} {state.quantity} {state.instrument} @ {price}"
        of = "" if self.strategy is None else f" of {self.strategy}"
        return f"<Order {self.id!r}{of}: {terms}, {state.status}, filled {state.filled}>"
