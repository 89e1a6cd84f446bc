"""The trading system behind a gateway: books, members' orders and positions. It knows nothing of FIX."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import count, groupby

from member_sdk.sandbox._trading.book import Book, Match
from member_sdk.sandbox._trading.orders import ZERO, Fill, Order, Side, Status, Terms, TimeInForce


class Exchange:
    """Entering and amending an order are apart from `trade`, so that a venue can confirm before the first fill.

    `on_fill` is called for each member's side of a trade, with the order as it stands just after that trade. With
    `fill_per_level`, an incoming order gets one fill for each price, however many resting orders it meets there.
    """

    def __init__(
        self,
        now: Callable[[], datetime],
        day: date,
        on_fill: Callable[[Order, Fill], None],
        *,
        fill_per_level: bool = False,
    ) -> None:
        self.day = day
        self.books: dict[str, Book] = {}
        self.orders: list[Order] = []
        self._now = now
        self._on_fill = on_fill
        self._fill_per_level = fill_per_level
        self._by_order_id: dict[str, Order] = {}
        self._by_client_id: dict[tuple[str, str], Order] = {}
        self._trades: dict[int, list[tuple[Order, Fill]]] = {}
        self._trade_numbers = count(1)

    def by_order_id(self, order_id: str) -> Order | None:
        """The order that has, or once had, this OrderID."""
        return self._by_order_id.get(order_id)

    def by_client_id(self, member: str, client_id: str) -> Order | None:
        """The member's order that was most recently given this ClOrdID."""
        return self._by_client_id.get((member, client_id))

    def live_orders(self, member: str | None = None) -> list[Order]:
        return [order for order in self.orders if order.live and member in (None, order.member)]

    def positions(self, member: str) -> dict[str, Decimal]:
        """The member's net quantity in every instrument in which it is not flat."""
        net: dict[str, Decimal] = defaultdict(Decimal)
        for order in self.orders:
            if order.member == member:
                net[order.instrument] += order.side.sign * order.filled
        return {instrument: quantity for instrument, quantity in net.items() if quantity}

    def enter(self, order: Order, *, order_id: str, client_id: str) -> None:
        self.orders.append(order)
        self._name(order, order_id, client_id)

    def amend(self, order: Order, terms: Terms, *, order_id: str, client_id: str) -> None:
        """Change a live order. It keeps its place unless it moves or grows, and never shrinks below its fills."""
        if terms.price != order.terms.price or not order.filled < terms.quantity <= order.terms.quantity:
            self.books[order.instrument].discard(order)
        order.terms = replace(terms, quantity=max(terms.quantity, order.filled))
        self._name(order, order_id, client_id)

    def end(self, order: Order, status: Status, *, cancel_id: str | None = None) -> None:
        """Take what is left of a live order off the market."""
        self.books[order.instrument].discard(order)
        order.ended_as = status
        order.last_action = self._now()
        if cancel_id is not None:
            order.cancel_id = cancel_id
            self._by_client_id[order.member, cancel_id] = order

    def trade(self, order: Order) -> None:
        """Match `order` and rest what is left. The remainder of an IOC or FOK order is the caller's to end."""
        book = self.books[order.instrument]
        if order in book:
            return
        matches = book.matches(order)
        time_in_force = order.terms.time_in_force
        if time_in_force is TimeInForce.FILL_OR_KILL and sum(match.quantity for match in matches) < order.leaves:
            return
        for _, step in groupby(matches, key=lambda match: match.price if self._fill_per_level else match.resting):
            self._execute(order, list(step))
        if order.live and not time_in_force.immediate:
            book.add(order)

    def add_liquidity(self, instrument: str, side: Side, quantity: Decimal, price: Decimal) -> None:
        self.trade(Order(instrument, side, Terms(quantity, price, TimeInForce.GOOD_TILL_CANCEL)))

    def hit(self, order: Order, quantity: Decimal, price: Decimal) -> None:
        """Trade against this one resting order, wherever it stands in the queue."""
        taker = Order(order.instrument, order.side.opposite, Terms(quantity, price))
        self._execute(taker, [Match(order, price, quantity)])

    def bust(self, trade: int) -> list[tuple[Order, Fill]]:
        """Undo a trade and return the members' sides of it.

        A live order has the quantity to trade again. A filled one does not return to the book, so it ends as cancelled.
        """
        sides = self._trades.pop(trade, [])
        for order, fill in sides:
            if order.status is Status.FILLED:
                order.ended_as = Status.CANCELLED
            order.fills.remove(fill)
            order.filled -= fill.quantity
            order.last_action = self._now()
        return sides

    def _name(self, order: Order, order_id: str, client_id: str) -> None:
        if order_id not in order.order_ids:
            order.order_ids.append(order_id)
        order.client_ids.append(client_id)
        order.last_action = self._now()
        self._by_order_id[order_id] = self._by_client_id[order.member, client_id] = order

    def _execute(self, incoming: Order, step: list[Match]) -> None:
        """Make one trade out of matches at one price."""
        trade, price = next(self._trade_numbers), step[0].price
        self.books[incoming.instrument].last_price = price
        for match in step:
            self._fill(match.resting, Fill(trade, self.day, price, match.quantity, aggressor=False))
        quantity = sum((match.quantity for match in step), ZERO)
        self._fill(incoming, Fill(trade, self.day, price, quantity, aggressor=True))

    def _fill(self, order: Order, fill: Fill) -> None:
        order.filled += fill.quantity
        if not order.live:
            self.books[order.instrument].discard(order)
        if order.member:
            order.fills.append(fill)
            order.last_action = self._now()
            self._trades.setdefault(fill.trade, []).append((order, fill))
            self._on_fill(order, fill)
