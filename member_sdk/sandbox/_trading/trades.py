"""What has been traded, in the book or outside it."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from member_sdk.sandbox._trading.orders import ZERO, Fill, Order


class Item(NamedTuple):
    """What one buyer bought from one seller."""

    buy: Order
    sell: Order
    quantity: Decimal


@dataclass(eq=False, slots=True)
class Trade:
    """One step of matching: any number of orders, at one price. An auction and an off-book trade have no aggressor."""

    number: int
    instrument: str
    day: date
    time: datetime
    price: Decimal
    items: list[Item]
    aggressor: Order | None = None
    fills: list[tuple[Order, Fill]] = field(default_factory=list)
    """One for each member's order that took part."""
    busted: bool = False

    @property
    def quantity(self) -> Decimal:
        return sum((item.quantity for item in self.items), ZERO)


class Listener:
    """What an exchange tells its gateway, each time with the order as it stands just afterwards."""

    def on_fill(self, order: Order, fill: Fill) -> None:
        """A member's order has traded."""

    def on_trade(self, trade: Trade) -> None:
        """A trade in the book is complete, whoever made it. Its fills have been told; stops have yet to trigger."""

    def on_outside_trade(self, instrument: str, price: Decimal, size: Decimal, volume: Decimal) -> None:
        """The outside market has traded, the last time at this price and size. Members had no part in `volume`."""

    def on_refill(self, order: Order) -> None:
        """A member's iceberg shows a new peak."""

    def on_trigger(self, order: Order) -> None:
        """An order's stop price has been reached. It is matched next, unless this ends it."""

    def on_book_change(self, instrument: str) -> None:
        """A book may look different. More changes may follow at once, so read it later."""
