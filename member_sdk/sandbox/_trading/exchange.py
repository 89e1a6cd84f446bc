"""The trading system behind a gateway: books, members' orders and positions. It knows nothing of FIX."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from random import Random

from member_sdk.sandbox._market import Snapshot
from member_sdk.sandbox._trading.book import Book, Match
from member_sdk.sandbox._trading.orders import ZERO, Fill, Order, Side, Status, Terms, TimeInForce
from member_sdk.sandbox._trading.outside import OutsideBook
from member_sdk.sandbox._trading.trades import Item, Listener, Trade


class Exchange:
    """Entering and amending an order are apart from `trade`, so that a venue can confirm before the first fill.

    With `fill_per_level`, an incoming order gets one fill for each price, however many resting orders it meets there.
    """

    def __init__(
        self,
        now: Callable[[], datetime],
        day: date,
        listener: Listener,
        random: Random,
        *,
        fill_per_level: bool = False,
    ) -> None:
        self.day = day
        self.books: dict[str, Book] = {}
        self.orders: list[Order] = []
        self.trades: dict[int, Trade] = {}
        self._now = now
        self._listener = listener
        self._random = random
        self._fill_per_level = fill_per_level
        self._by_order_id: dict[str, Order] = {}
        self._by_client_id: dict[tuple[str, str], Order] = {}
        self._positions: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self._triggered: deque[Order] = deque()

    def by_order_id(self, order_id: str) -> Order | None:
        """The order that has, or once had, this OrderID."""
        return self._by_order_id.get(order_id)

    def by_client_id(self, member: str, client_id: str) -> Order | None:
        """The member's order that was most recently given this ClOrdID."""
        return self._by_client_id.get((member, client_id))

    def live_orders(self, member: str | None = None) -> list[Order]:
        return [order for order in self.orders if order.live and member in (None, order.member)]

    def positions(self, member: str) -> dict[str, Decimal]:
        """The member's net quantity in every instrument in which it is not flat, off-book trades included."""
        return {instrument: quantity for instrument, quantity in self._positions[member].items() if quantity}

    # An order's life

    def enter(self, order: Order, *, order_id: str, client_id: str) -> None:
        self.orders.append(order)
        self._name(order, order_id, client_id)

    def amend(self, order: Order, terms: Terms, *, order_id: str, client_id: str) -> None:
        """Change a live order, which never shrinks below its fills. Call `trade` afterwards.

        It keeps its place only if it shrinks, or its validity changes, and nothing else does.
        """
        old = order.terms
        if old.matching != terms.matching or not order.filled < terms.quantity <= old.quantity:
            self.withdraw(order)
        order.terms = replace(terms, quantity=max(terms.quantity, order.filled))
        self._note_change(order.instrument)
        self._name(order, order_id, client_id)

    def end(self, order: Order, status: Status, *, cancel_id: str | None = None) -> None:
        """Take what is left of a live order off the market."""
        self.withdraw(order)
        order.ended_as = status
        order.last_action = self._now()
        if cancel_id is not None:
            order.cancel_id = cancel_id
            self._by_client_id[order.member, cancel_id] = order

    def suspend(self, order: Order, suspended: bool = True) -> None:
        """Keep a live order from matching, or release it. Call `trade` after a release: it queues anew."""
        order.suspended = suspended
        order.last_action = self._now()
        if suspended:
            self.withdraw(order)

    def withdraw(self, order: Order) -> None:
        """Take an order out of its book, until `trade` puts it back."""
        book = self.books[order.instrument]
        book.discard(order)
        book.stops.pop(order, None)
        order.peak_left = None
        self._note_change(order.instrument)

    # Matching

    def trade(self, order: Order) -> None:
        """Match `order`, rest what is left, and do the same for every stop that this triggers.

        The caller ends what is left of an IOC or FOK order, and an order at best that has found no price.
        """
        self._match(order)
        self._run_triggered()

    def matches(self, order: Order) -> list[Match]:
        """What `order` would trade now. It need not have been entered."""
        book = self.books[order.instrument]
        if not book.continuous or order.suspended or order.terms.waits:
            return []
        if order.terms.at_best and order.terms.price is None:
            if (best := book.best(order.side.opposite)) is None:
                return []
            order = replace(order, terms=replace(order.terms, price=best))
        return book.matches(order, self._random)

    def add_liquidity(self, instrument: str, side: Side, quantity: Decimal, price: Decimal) -> None:
        self.trade(Order(instrument, side, Terms(quantity, price, TimeInForce.GOOD_TILL_CANCEL)))

    def hit(self, order: Order, quantity: Decimal, price: Decimal) -> None:
        """Trade against this one resting order, wherever it stands in the queue and whatever it shows."""
        taker = Order(order.instrument, order.side.opposite, Terms(quantity, price))
        self.cross(price, [_item(taker, order, quantity)], aggressor=taker)

    def cross(self, price: Decimal, items: list[Item], aggressor: Order | None = None) -> None:
        """Make one trade in the book between orders that the caller has paired, as an auction does."""
        refills: dict[Order, Decimal] = {}
        for order, quantity in _quantities(items).items():
            if order.peak_left is not None:
                order.peak_left -= quantity
                if order.peak_left <= 0:
                    refills[order] = order.terms.next_peak(self._random)
        for order, peak in refills.items():
            self._refill(order, peak)
        self._execute(price, items, aggressor, list(refills))
        self._run_triggered()

    def follow(self, snapshot: Snapshot) -> None:
        """Move the outside market on to its next book. The instrument must have an `OutsideBook`."""
        book = self.books[snapshot.instrument]
        assert isinstance(book, OutsideBook)
        traded, filled = book.advance(snapshot), ZERO
        for order, quantity, price in book.hits(traded):
            self.hit(order, quantity, price)
            filled += quantity
        book.move_up()
        if traded is not None:
            book.last_price = traded.price
            self._listener.on_outside_trade(snapshot.instrument, traded.price, traded.size, traded.volume - filled)
            if book.stops:
                self._trigger(book, traded.price)
                self._run_triggered()

    # Outside the book

    def record_trade(self, instrument: str, price: Decimal, quantity: Decimal, *, buyer: str, seller: str) -> Trade:
        """Book a trade that was agreed elsewhere. It moves positions, and nothing else. An outsider is named ""."""
        terms = Terms(quantity, price)
        item = Item(Order(instrument, Side.BUY, terms, buyer), Order(instrument, Side.SELL, terms, seller), quantity)
        trade = self._new_trade(price, [item], None)
        for order in item.buy, item.sell:
            self._fill(order, trade, quantity)
        return trade

    def bust(self, number: int) -> list[tuple[Order, Fill]]:
        """Undo a trade, in the book or outside it, and return the members' sides of it; none if it is undone already.

        A live order has the quantity to trade again. A filled one does not return to the book, so it ends as cancelled.
        """
        trade = self.trades[number]
        if trade.busted:
            return []
        trade.busted = True
        for order, fill in trade.fills:
            if order.status is Status.FILLED:
                order.ended_as = Status.CANCELLED
            order.filled -= fill.quantity
            order.last_action = self._now()
            self._positions[fill.member][order.instrument] -= order.side.sign * fill.quantity
        self._note_change(trade.instrument)
        return trade.fills

    def _note_change(self, instrument: str) -> None:
        if (book := self.books.get(instrument)) is not None:
            book.note_change()
        self._listener.on_book_change(instrument)

    def _name(self, order: Order, order_id: str, client_id: str) -> None:
        if order_id not in order.order_ids:
            order.order_ids.append(order_id)
        order.client_ids.append(client_id)
        order.last_action = self._now()
        self._by_order_id[order_id] = self._by_client_id[order.member, client_id] = order

    def _match(self, order: Order) -> None:
        book = self.books[order.instrument]
        if not order.live or order.suspended or order in book:
            return
        if order.terms.stop is not None:
            book.stops[order] = None
        if order.terms.waits:
            return
        if book.continuous and order.terms.at_best and order.terms.price is None:
            if (best := book.best(order.side.opposite)) is None:
                return
            order.terms = replace(order.terms, price=best)
        steps = groupby(self.matches(order), key=lambda match: match.price if self._fill_per_level else match.resting)
        for _, step in steps:
            self._take(order, list(step))
        if order.live and not order.terms.time_in_force.immediate:
            order.peak_left = order.terms.peak
            book.add(order)
            self._note_change(order.instrument)

    def _take(self, incoming: Order, step: list[Match]) -> None:
        """Make one trade out of matches at one price."""
        for match in step:
            if match.refill is not None:
                self._refill(match.resting, match.refill)
            elif match.resting.peak_left is not None:
                match.resting.peak_left -= match.quantity
        items = [_item(incoming, match.resting, match.quantity) for match in step]
        refilled = dict.fromkeys(match.resting for match in step if match.refill is not None)
        self._execute(step[0].price, items, incoming, list(refilled))

    def _refill(self, order: Order, peak: Decimal) -> None:
        book = self.books[order.instrument]
        book.discard(order)
        book.add(order)
        order.peak_left = peak

    def _execute(self, price: Decimal, items: list[Item], aggressor: Order | None, refilled: list[Order]) -> None:
        trade = self._new_trade(price, items, aggressor)
        book = self.books[trade.instrument]
        book.note_trade(price, items)
        for order, quantity in sorted(_quantities(items).items(), key=lambda side: side[0] is aggressor):
            fill = self._fill(order, trade, quantity)
            if not order.live:
                self.withdraw(order)
            if order.member:
                self._listener.on_fill(order, fill)
        for order in refilled:
            if order.member and order.live:
                self._listener.on_refill(order)
        self._listener.on_trade(trade)
        self._note_change(trade.instrument)
        self._trigger(book, price)

    def _trigger(self, book: Book, price: Decimal) -> None:
        for order in list(book.stops):
            stop, sign = order.terms.stop, book.sign(order.side)
            if stop is not None and sign * price >= sign * stop:
                del book.stops[order]
                self._triggered.append(order)

    def _run_triggered(self) -> None:
        while self._triggered:
            order = self._triggered.popleft()
            if order.live:
                self.withdraw(order)
                order.terms = order.terms.triggered()
                order.last_action = self._now()
                self._listener.on_trigger(order)
                self._match(order)

    def _new_trade(self, price: Decimal, items: list[Item], aggressor: Order | None) -> Trade:
        number = len(self.trades) + 1
        self.trades[number] = Trade(number, items[0].buy.instrument, self.day, self._now(), price, items, aggressor)
        return self.trades[number]

    def _fill(self, order: Order, trade: Trade, quantity: Decimal) -> Fill:
        fill = Fill(trade.number, trade.day, trade.price, quantity, order is trade.aggressor, order.member)
        order.filled += quantity
        if order.member:
            order.last_action = trade.time
            trade.fills.append((order, fill))
            self._positions[order.member][order.instrument] += order.side.sign * quantity
        return fill


def _item(one: Order, other: Order, quantity: Decimal) -> Item:
    return Item(one, other, quantity) if one.side is Side.BUY else Item(other, one, quantity)


def _quantities(items: list[Item]) -> dict[Order, Decimal]:
    quantities: dict[Order, Decimal] = {}
    for buy, sell, quantity in items:
        for order in buy, sell:
            quantities[order] = quantities.get(order, ZERO) + quantity
    return quantities
