import gc
from decimal import Decimal

import pytest

from tests.desk.conftest import ISIN, until


@pytest.fixture
def no_collector():
    """A subscription must end when its reader leaves, not when the collector next runs."""
    gc.disable()
    yield
    gc.enable()


def book_subscriptions(venue):
    return [each for each in venue.subscriptions if each.topic == "market_data"]


def test_a_subscription_ends_with_a_break(venue, trader, no_collector):
    for book in trader.market_data.books(ISIN):
        assert book.bid.price == Decimal("45.00")
        assert book_subscriptions(venue) != []
        break

    until(lambda: not book_subscriptions(venue))


def test_a_subscription_ends_with_a_timeout_that_leaves_its_loop(venue, trader, no_collector):
    def read():
        books = trader.market_data.books(ISIN)
        next(books)
        books.next(timeout=0.01)

    try:
        read()
    except TimeoutError:
        assert book_subscriptions(venue) != []

    until(lambda: not book_subscriptions(venue))


def test_a_book_after_a_timeout_is_the_latest_and_with_ends_the_subscription(venue, trader):
    with trader.market_data.books(ISIN, timeout=30) as books:
        next(books)
        with pytest.raises(TimeoutError):
            books.next(timeout=0)
        for price in "45.05", "45.10":
            venue.add_liquidity(ISIN, "buy", 1, price)
            trader.market_data.snapshot(ISIN)

        assert next(books).bid.price == Decimal("45.10")
    until(lambda: not book_subscriptions(venue))


def test_instruments_are_a_container(trader):
    loaded = trader.instruments.load()

    assert [each for each in trader.instruments if each.market == loaded[0].market] == loaded
    assert len(trader.instruments) == len(list(trader.instruments))
    assert ISIN in trader.instruments
    assert trader.instruments[ISIN].isin == ISIN


def test_a_quote_is_live_and_its_updates_are_streamed(venue, trader):
    quote = trader.quotes.send(ISIN, bid="45.05", bid_size=100, offer="45.15", offer_size=100)
    updates = trader.quotes.updates(timeout=30)
    venue.fill_quote(ISIN, "bid", 40)

    assert next(update for update in updates if update.bid_left == 60).id == quote.id
    assert [each.bid_left for each in trader.quotes.active] == [60]
    trader.quotes.cancel(ISIN)
    assert not quote.is_active


def test_trade_capture_is_subscribed_inside_with(venue, trader, order):
    with trader.trade_capture.subscribe(consumer="back-office", timeout=30) as trades:
        with pytest.raises(TimeoutError):
            trades.next(timeout=0)
        venue.fill(order.order_id, 7)

        assert next(trades).quantity == 7
    assert list(trades) == []


def test_an_off_book_trade_is_accepted(venue, trader):
    venue.allege_trade(ISIN, "buy", 500, "45.10")

    trade = next(trader.off_book.alleged(timeout=30))

    assert trade.accept(trader="TRD001").confirmed(timeout=30) is trader.off_book.trades[trade.id]
