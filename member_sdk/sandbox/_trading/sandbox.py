"""The controls that both trading sandboxes offer."""

from decimal import Decimal
from typing import Any, TypeVar

from member_sdk.sandbox._gateway import Sandbox
from member_sdk.sandbox._trading.gateway import TradingGateway
from member_sdk.sandbox._trading.liquidity import Number, positive
from member_sdk.sandbox._trading.orders import Order, OrderRecord

G = TypeVar("G", bound=TradingGateway[Any])


class TradingSandbox(Sandbox[G]):
    """A sandbox with order books.

    The controls work whether or not the member is connected: a report that cannot be delivered waits for recovery.
    `next_day()` first expires the orders whose time is up, so only a member who is connected then hears of it.
    """

    @property
    def orders(self) -> list[OrderRecord]:
        """Every order that the venue has accepted from a member, oldest first, in its current state."""
        return [order.record() for order in self._gateway.exchange.orders]

    @property
    def positions(self) -> dict[str, Decimal]:
        """The first member's net quantity in each instrument that it holds."""
        return self._gateway.exchange.positions(self._gateway.first_member.comp_id)

    def fill(self, order_id: str, quantity: Number | None = None, price: Number | None = None) -> None:
        """Make someone trade against this resting order. By default the rest of it fills, at its limit price."""
        self._gateway.fill(
            self._live_order(order_id),
            None if quantity is None else positive("quantity", quantity),
            None if price is None else positive("price", price),
        )

    def cancel(self, order_id: str) -> None:
        """Cancel an order as the exchange would, without the member having asked."""
        self._gateway.cancel(self._live_order(order_id))

    def reject_next(self, text: str) -> None:
        """Refuse the next order, replace or cancel that would otherwise be accepted, giving this reason."""
        if not text or not text.isprintable():
            raise ValueError(f"text must be printable and not empty, not {text!r}")
        self._gateway.ordered_refusals.append(text)

    def add_liquidity(self, instrument: str, side: str, quantity: Number, price: Number) -> None:
        """Enter someone else's limit order to "buy" or "sell". It trades if it crosses, and the rest stays for good."""
        self._gateway.add_liquidity(instrument, side, quantity, price)

    def _live_order(self, order_id: str) -> Order:
        order = self._gateway.exchange.by_order_id(order_id)
        if order is None:
            raise ValueError(f"no order has the OrderID {order_id!r}")
        if not order.live:
            raise ValueError(f"order {order_id} is already {order.status}")
        return order
