"""Matching by price and time, without a gateway in front of it."""

from collections import defaultdict
from datetime import UTC, date, datetime
from decimal import Decimal
from random import Random

import pytest

from member_sdk.sandbox._trading.book import Book
from member_sdk.sandbox._trading.exchange import Exchange
from member_sdk.sandbox._trading.orders import Order, Side, Status, Terms, TimeInForce
from member_sdk.sandbox._trading.trades import Listener

NOW = datetime(2023, 5, 15, 8, 15, tzinfo=UTC)


def terms(quantity, price, time_in_force=TimeInForce.DAY, **more):
    return Terms(Decimal(quantity), None if price is None else Decimal(price), time_in_force, **more)


class Market(Listener):
    """An exchange with one instrument, whose orders are named by their ClOrdID."""

    def __init__(self):
        self.exchange = Exchange(lambda: NOW, NOW.date(), self, Random(0))
        self.exchange.books["X"] = Book()
        self.fills = defaultdict(list)
        self.passive_fills = []

    def on_fill(self, order, fill):
        self.fills[order].append(fill)
        if not fill.aggressor:
            self.passive_fills.append((order.order_id, fill.quantity, str(fill.price)))

    def enter(self, name, side, *args, **more):
        order = Order("X", Side(side), terms(*args, **more), member=side)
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

    market.exchange.bust(market.fills[taker][0].trade)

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


def test_an_iceberg_shows_its_peak_and_each_new_peak_queues_last(market):
    iceberg = market.enter("iceberg", "sell", 25, "10", peak=Decimal(10))
    market.enter("plain", "sell", 5, "10")
    assert list(market.exchange.books["X"].levels(Side.SELL)) == [(10, 15, 2)]

    market.enter("taker", "buy", 18, "10")

    assert market.passive_fills == [("iceberg", 10, "10"), ("plain", 5, "10"), ("iceberg", 3, "10")]
    assert (iceberg.visible, iceberg.leaves) == (7, 12)
    assert market.enter("rest", "buy", 12, "10", TimeInForce.FILL_OR_KILL).filled == 12


def test_random_peaks_stay_within_their_bounds(market):
    iceberg = market.enter("iceberg", "sell", 1000, "10", peak=Decimal(10), peak_range=(Decimal(3), Decimal(5)))
    peaks = set()

    for _ in range(30):
        market.enter("taker", "buy", iceberg.visible, "10")
        peaks.add(iceberg.visible)

    assert peaks == {3, 4, 5}


@pytest.mark.parametrize(("condition", "enough"), [({"all_or_none": True}, 10), ({"min_quantity": Decimal(6)}, 6)])
def test_a_resting_order_with_a_minimum_is_passed_over_by_a_smaller_one(market, condition, enough):
    market.enter("choosy", "sell", 10, "10", **condition)
    market.enter("behind", "sell", 100, "11")

    market.enter("small", "buy", enough - 1, "11")
    market.enter("large", "buy", enough, "11")

    assert market.passive_fills == [("behind", enough - 1, "11"), ("choosy", enough, "10")]


@pytest.mark.parametrize(("minimum", "filled"), [(8, 8), (9, 0)])
def test_an_incoming_minimum_may_be_made_up_of_several_orders(market, minimum, filled):
    market.enter("a", "sell", 4, "10")
    market.enter("b", "sell", 4, "11")

    assert market.enter("taker", "buy", 20, "11", min_quantity=Decimal(minimum)).filled == filled


def test_an_order_at_best_trades_at_one_price_and_rests_there(market):
    assert market.enter("early", "buy", 8, None, at_best=True) not in market.exchange.books["X"]
    market.enter("a", "sell", 5, "10")
    market.enter("b", "sell", 5, "11")

    order = market.enter("taker", "buy", 8, None, at_best=True)

    assert (order.filled, order.terms.price) == (5, 10)
    assert order in market.exchange.books["X"]


def test_one_stop_can_trigger_the_next(market):
    for price in "10", "9", "8":
        market.enter(f"bid {price}", "buy", 5, price)
    stops = [market.enter(f"stop {stop}", "sell", 5, None, stop=Decimal(stop)) for stop in (9, 10, 7)]

    market.enter("taker", "sell", 5, "10")

    assert [[fill.price for fill in market.fills[order]] for order in stops] == [[8], [9], []]


def test_a_suspended_order_does_not_match_and_loses_its_place(market):
    first = market.enter("first", "sell", 5, "10")
    market.enter("second", "sell", 10, "10")
    market.exchange.suspend(first)
    market.enter("taker", "buy", 5, "10")

    market.exchange.suspend(first, False)
    market.exchange.trade(first)
    market.enter("taker", "buy", 6, "10")

    assert market.passive_fills == [("second", 5, "10"), ("second", 5, "10"), ("first", 1, "10")]


def test_in_a_yield_book_the_highest_offered_yield_is_the_cheapest(market):
    market.exchange.books["X"] = Book(by_yield=True)
    for rate in "7.0", "7.2", "6.9":
        market.enter(rate, "sell", 5, rate)

    market.enter("taker", "buy", 15, "7.0")

    assert market.passive_fills == [("7.2", 5, "7.2"), ("7.0", 5, "7.0")]


def test_an_off_book_trade_moves_positions_until_it_is_busted(market):
    trade = market.exchange.record_trade("X", Decimal(10), Decimal(7), buyer="A", seller="B")
    assert (market.exchange.positions("A"), market.exchange.positions("B")) == ({"X": 7}, {"X": -7})
    assert (market.exchange.books["X"].last_price, market.passive_fills) == (None, [])

    market.exchange.bust(trade.number)

    assert market.exchange.positions("A") == market.exchange.positions("B") == {}
