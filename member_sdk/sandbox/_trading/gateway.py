"""A gateway with a trading system behind it."""

import asyncio
from collections import deque
from collections.abc import Callable, Container, Iterator, Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import ClassVar, Generic, Protocol, TypeVar, Unpack
from zoneinfo import ZoneInfo

from member_sdk.sandbox._gateway import Gateway, Message, Options, Session
from member_sdk.sandbox._market import Snapshot, random_books
from member_sdk.sandbox._trading.book import Book
from member_sdk.sandbox._trading.exchange import Exchange
from member_sdk.sandbox._trading.liquidity import Liquidity, Number, positive
from member_sdk.sandbox._trading.orders import ZERO, Fill, Order, Side, Status
from member_sdk.sandbox._trading.requests import Refusal
from member_sdk.sandbox._trading.trades import Listener

_ONE_DAY = timedelta(days=1)
_CHANGES_A_SECOND = 5
_NIGHT = 3600
"""Seconds. A longer pause in the books is cut to one."""


class Reports(Protocol):
    """How a venue tells a member what has happened to an order without being asked."""

    def filled(self, order: Order, fill: Fill) -> None: ...

    def cancelled(self, order: Order) -> None: ...

    def expired(self, order: Order) -> None: ...


R = TypeVar("R", bound=Reports)


class TradingGateway(Gateway, Listener, Generic[R]):
    """A venue overrides those of the `Listener` hooks that it reports on."""

    timezone: ClassVar[str]
    seeded_liquidity: ClassVar[Liquidity]
    fill_per_level: ClassVar[bool] = False
    by_yield: ClassVar[Container[str]] = ()
    """The instruments whose orders and trades name a yield where others name a price."""

    reports: R
    handlers: Mapping[str, Callable[[Session, Message], None]]

    def __init__(self, liquidity: Liquidity | None, **options: Unpack[Options]) -> None:
        super().__init__(**options)
        self.zone = ZoneInfo(self.timezone)
        self.exchange = Exchange(self.now, self._local_date(), self, self.random, fill_per_level=self.fill_per_level)
        self.ordered_refusals: deque[str] = deque()
        self._unplayed: tuple[Iterator[Snapshot], Callable[[Snapshot], None]] | None = None
        self._copies: dict[str, list[Session]] = {}
        liquidity = self.seeded_liquidity if liquidity is None else liquidity
        for instrument in (*self.seeded_liquidity, *liquidity):
            self.exchange.books[instrument] = Book(by_yield=instrument in self.by_yield)
        for instrument, orders in liquidity.items():
            for side, quantity, price in orders:
                self.add_liquidity(instrument, side, quantity, price)

    def add_liquidity(self, instrument: str, side: str, quantity: Number, price: Number) -> None:
        if instrument not in self.exchange.books:
            raise ValueError(f"{instrument!r} is not listed; the instruments are {', '.join(self.exchange.books)}")
        if side not in tuple(Side):
            raise ValueError(f"side must be 'buy' or 'sell', not {side!r}")
        self.exchange.add_liquidity(instrument, Side(side), positive("quantity", quantity), positive("price", price))

    def random_market(self, lots: Mapping[str, Decimal]) -> tuple[list[str], Iterator[Snapshot]]:
        """The instruments that have a book of prices, and books that move on from there."""
        books = {name: book for name, book in self.exchange.books.items() if not book.by_yield}
        bests = {name: list(filter(None, map(book.best, Side))) for name, book in books.items()}
        prices = {name: sum(best, ZERO) / len(best) for name, best in bests.items() if best}
        return list(prices), random_books(prices, lots, self.seed, 0, _CHANGES_A_SECOND)

    def play(self, books: Iterator[Snapshot], show: Callable[[Snapshot], None]) -> None:
        """Show each of these books at its own pace, from the moment that the sandbox first listens."""
        self._unplayed = books, show

    def on_start(self) -> None:
        if self._unplayed is None:
            return
        (books, show), self._unplayed, clock = self._unplayed, None, asyncio.get_running_loop().time

        def step(book: Snapshot | None, due: float) -> None:
            while book is not None and due <= clock():
                show(book)
                time, book = book.time, next(books, None)
                gap = 0 if book is None else (book.time - time) / 1e6
                if gap:  # time that a stall has lost is not made up in one flood
                    due = max(due + (gap if gap < _NIGHT else 1), clock() - 1)
                    break
            if book is not None:
                self.later(due - clock(), lambda: step(book, min(due, clock())))

        step(next(books, None), clock())

    def fill(self, order: Order, quantity: Decimal | None, price: Decimal | None) -> None:
        if order.suspended or order.terms.waits:
            raise ValueError(f"order {order.order_id} is {'suspended' if order.suspended else 'not yet triggered'}")
        book, limit = self.exchange.books[order.instrument], order.terms.price
        price = next((known for known in (price, limit, book.last_price) if known is not None), None)
        if price is None:
            raise ValueError(f"order {order.order_id} is a market order, so give a price")
        if not book.allows(order, price):
            raise ValueError(f"{price} is beyond the limit of order {order.order_id}, which is {limit}")
        if quantity is not None and quantity > order.leaves:
            raise ValueError(f"order {order.order_id} has only {order.leaves} left")
        if quantity is not None and quantity < order.least:
            raise ValueError(f"order {order.order_id} trades no less than {order.least}")
        self.exchange.hit(order, quantity or order.leaves, price)

    def cancel(self, order: Order) -> None:
        self.exchange.end(order, Status.CANCELLED)
        self.reports.cancelled(order)

    def expire(self, order: Order) -> None:
        self.exchange.end(order, Status.EXPIRED)
        self.reports.expired(order)

    def copy_reports(self, of: str, to: str) -> None:
        """From now on, give session `to` a copy of the reports on the orders of session `of`."""
        for comp_id in of, to:
            if comp_id not in self.sessions:
                raise ValueError(f"{comp_id!r} is not a member; the members are {', '.join(self.sessions)}")
        if to != of and self.sessions[to] not in self.copies(of):
            self._copies.setdefault(of, []).append(self.sessions[to])

    def copies(self, member: str) -> list[Session]:
        """The sessions that get a copy of this one's reports. How a copy is marked is the venue's to say."""
        return self._copies.get(member, [])

    def refuse_if_ordered(self) -> None:
        """Raise the refusal that a test has ordered for the request in hand, if there is one."""
        if self.ordered_refusals:
            raise Refusal(self.ordered_refusals.popleft())

    def next_day(self) -> None:
        # The clock may have moved on to the new day already, or may not move at all.
        tomorrow = max(self.exchange.day + _ONE_DAY, self._local_date())
        for order in self.exchange.live_orders():
            if not order.terms.valid_on(tomorrow):
                self.expire(order)
        self.exchange.day = tomorrow
        super().next_day()

    def _local_date(self) -> date:
        return self.now().astimezone(self.zone).date()

    def on_fill(self, order: Order, fill: Fill) -> None:
        self.reports.filled(order, fill)


def settlement_day(day: date, weekend: Container[int]) -> date:
    """T+2, in a calendar that has weekends and no holidays."""
    for _ in range(2):
        day += _ONE_DAY
        while day.weekday() in weekend:
            day += _ONE_DAY
    return day
