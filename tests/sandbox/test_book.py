"""Matching by price and time, without a gateway in front of it."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from member_sdk.sandbox._trading.book import Book
from member_sdk.sandbox._trading.exchange import Exchange
from member_sdk.sandbox._trading.orders import Order, Side, Status, Terms, TimeInForce

NOW = datetime(2023, 5, 15, 8, 15, tzinfo=UTC)


def terms(quantity, price, time_in_force=TimeInForce.DAY):
    return Terms(Decimal(quantity), None if price is None else Decimal(price), time_in_force)


class Market:
    """An exchange with one instrument, whose orders are named by their ClOrdID."""

    def __init__(self):
        self.exchange = Exchange(lambda: NOW, NOW.date(), self.on_fill)
        self.exchange.books["X"] = Book()
        self.passive_fills = []

    def on_fill(self, order, fill):
        if not fill.aggressor:
            self.passive_fills.append((order.order_id, fill.quantity, str(fill.price)))

    def enter(self, name, side, *args):
        order = Order("X", Side(side), terms(*args), member=side)
        self.exchange.enter(order, order_id=name, client_id=name)
        self.exchange.trade(order)
        return order

    def amend(self, order, *args):
        self.exchange.amend(order, terms(*args), order_id=order.order_id, client_id=order.client_id + "'")
        self.exchange.trade(order)


@pytest.fixture
def market():
    return Market()


def test_the_best_price_trades_first_and_then_the_oldest_order(market):
    for name, price in [("low", "10"), ("first", "10.2"), ("second", "10.2"), ("too low", "9.9")]:
        market.enter(name, "buy", 5, price)

    sweep = market.enter("sweep", "sell", 20, "10")

    assert market.passive_fills == [("first", 5, "10.2"), ("second", 5, "10.2"), ("low", 5, "10")]
    assert (sweep.status, sweep.leaves) == (Status.PARTIALLY_FILLED, 5)
    assert market.exchange.positions("buy") == {"X": 15}
    assert market.exchange.positions("sell") == {"X": -15}


@pytest.mark.parametrize(
    ("amendments", "next_in_line"),
    [([(5, "10")], "first"), ([(20, "10")], "second"), ([(10, "11"), (10, "10")], "second")],
)
def test_only_a_reduction_keeps_its_place(market, amendments, next_in_line):
    first = market.enter("first", "sell", 10, "10")
    market.enter("second", "sell", 10, "10")
    for amendment in amendments:
        market.amend(first, *amendment)

    market.enter("taker", "buy", 1, None)

    assert market.passive_fills == [(next_in_line, 1, "10")]


def test_an_order_cut_below_its_fills_is_filled_and_leaves_the_book(market):
    order = market.enter("bid", "buy", 1000, "10")
    market.enter("taker", "sell", 400, "10")

    market.amend(order, 300, "10")

    assert (order.terms.quantity, order.status) == (400, Status.FILLED)
    assert market.enter("late", "sell", 1, "10").filled == 0


@pytest.mark.parametrize(
    ("time_in_force", "quantity", "filled"),
    [(TimeInForce.IMMEDIATE_OR_CANCEL, 11, 10), (TimeInForce.FILL_OR_KILL, 11, 0), (TimeInForce.FILL_OR_KILL, 10, 10)],
)
def test_immediate_orders_never_rest(market, time_in_force, quantity, filled):
    market.enter("a", "sell", 5, "10")
    market.enter("b", "sell", 5, "11")

    order = market.enter("taker", "buy", quantity, "11", time_in_force)

    assert order.filled == filled
    assert order not in market.exchange.books["X"]


@pytest.mark.parametrize(
    ("last", "bid", "limit", "price"),
    [("10", "9", None, "10"), ("10", "9", "8", "10"), ("10", "9", "12", "12"), ("10", "11", "8", "11")],
)
def test_a_resting_market_order_goes_first_at_a_price_fair_to_the_incoming_one(market, last, bid, limit, price):
    market.exchange.books["X"].last_price = Decimal(last)
    market.enter("limit", "buy", 5, bid)
    market.enter("market", "buy", 5, None)

    market.enter("taker", "sell", 5, limit)

    assert market.passive_fills == [("market", 5, price)]


def test_two_market_orders_need_a_price_from_somewhere(market):
    market.enter("buyer", "buy", 5, None)

    assert market.enter("seller", "sell", 5, None).filled == 0


def test_a_bust_undoes_both_sides_but_revives_no_filled_order(market):
    resting = market.enter("bid", "buy", 10, "10")
    taker = market.enter("taker", "sell", 4, "10")

    market.exchange.bust(taker.fills[0].trade)

    assert (resting.status, resting.leaves) == (Status.NEW, 10)
    assert (taker.status, taker.filled, taker.leaves) == (Status.CANCELLED, 0, 0)
    assert market.exchange.positions("buy") == {}


@pytest.mark.parametrize(
    ("time_in_force", "last_day", "valid"),
    [
        (TimeInForce.DAY, None, False),
        (TimeInForce.GOOD_TILL_CANCEL, None, True),
        (TimeInForce.GOOD_TILL_DATE, date(2023, 5, 16), True),
        (TimeInForce.GOOD_TILL_DATE, date(2023, 5, 15), False),
    ],
)
def test_which_orders_survive_the_night(time_in_force, last_day, valid):
    assert Terms(Decimal(1), Decimal(1), time_in_force, last_day).valid_on(date(2023, 5, 16)) is valid
