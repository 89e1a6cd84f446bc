"""The fill model."""

import asyncio
from decimal import Decimal

import pytest

from member_sdk.backtest import backtest
from tests.backtest.data import EBS, placing, row, traded

DEEP = "500@45.20 300@45.30 200@45.40"


def test_an_order_that_crosses_takes_the_book_level_by_level_and_rests_with_what_is_left():
    result = backtest(placing("buy", 1000, "45.30"), [row(0, offers=DEEP), row(1, offers=DEEP), row(2, offers=DEEP)])

    assert traded(result) == [(0, 500, "45.20"), (0, 300, "45.30")]
    assert result.orders[0].remaining == 200


@pytest.mark.parametrize(("latency", "price"), [(0.4, "45.20"), (0.5, "45.30"), (0.6, "45.30")])
def test_it_takes_the_book_as_it_stands_when_the_order_arrives(latency, price):
    books = [row(0), row(0.5, offers="500@45.30"), row(5)]

    assert traded(backtest(placing("buy", 100), books, latency=latency)) == [(0, 100, price)]


def test_what_was_taken_stays_gone_until_its_level_grows():
    seen = []

    async def strategy(trader):
        await trader.buy(EBS, 300, "45.20")
        async for book in trader.market_data.books(EBS):
            seen.append(book.offer[:2])

    sizes = enumerate((500, 500, 400, 250, 260))
    backtest(strategy, [row(second, offers=f"{size}@45.20 900@45.30") for second, size in sizes])

    first, second = Decimal("45.20"), Decimal("45.30")
    assert seen == [(first, 200), (first, 200), (first, 100), (second, 900), (first, 260)]


def test_a_resting_order_fills_only_once_the_trades_at_its_price_have_passed_those_ahead():
    books = [
        row(0, "500@45.00", trade=("10@45.10", 10)),
        row(1, "900@45.00", trade=("10@45.10", 10)),  # these join behind it
        row(2, "500@45.00", trade=("400@45.00", 410)),
        row(3, "370@45.00", trade=("130@45.00", 540)),
        row(4, "370@45.00", trade=("130@45.00", 540)),
        row(5, "240@45.00", trade=("130@45.00", 670)),
    ]

    assert traded(backtest(placing("buy", 100, "45.00"), books)) == [(3, 30, "45.00"), (5, 70, "45.00")]


def test_it_moves_up_when_the_level_shrinks_below_what_is_ahead():
    books = [row(0, "500@45.00"), row(1, "50@45.00"), row(2, "800@45.00"), row(3, "720@45.00", trade=("80@45.00", 80))]

    assert traded(backtest(placing("buy", 100, "45.00"), books)) == [(3, 30, "45.00")]


def test_an_order_deeper_than_the_data_joins_the_back_of_its_level_when_that_shows():
    books = [row(0), row(1, "300@44.90"), row(2, "10@44.90", trade=("320@44.90", 320))]

    assert traded(backtest(placing("buy", 100, "44.90"), books)) == [(2, 20, "44.90")]


@pytest.mark.parametrize(
    ("side", "price", "later", "filled"),
    [
        ("buy", "45.00", row(1, "500@44.70", "500@44.80"), 100),
        ("buy", "45.00", row(1, "500@44.70", "30@44.80 40@45.00 500@45.10"), 70),
        ("buy", "45.00", row(1, "500@44.90", trade=("20@44.90", 520)), 100),
        ("buy", "45.10", row(1, trade=("20@45.00", 20)), 20),
        ("sell", "45.20", row(1, "500@45.30", "500@45.40"), 100),
        ("sell", "45.20", row(1, offers="500@45.30", trade=("20@45.30", 520)), 100),
    ],
)
def test_it_fills_at_its_own_price_with_what_trades_or_is_offered_through_it(side, price, later, filled):
    books = [row(0, trade=("0@45.10", 0)), later, later | {"time": row(2)["time"]}]

    assert traded(backtest(placing(side, 100, price), books)) == [(1, filled, price)]


def test_two_orders_share_one_trade_in_their_order():
    async def strategy(trader):
        await asyncio.gather(trader.buy(EBS, 100, "45.00", id="a"), trader.buy(EBS, 100, "45.00", id="b"))
        await asyncio.sleep(9)

    result = backtest(strategy, [row(0), row(1, trade=("650@45.00", 650))])

    assert [(fill.id, fill.quantity) for fill in result.fills] == [("a", 100), ("b", 50)]


@pytest.mark.parametrize(("quantity", "filled"), [(50, 50), (200, 0)])
def test_a_replace_keeps_its_place_only_if_it_shrinks(quantity, filled):
    async def strategy(trader):
        order = await trader.buy(EBS, 100, "45.00")
        await asyncio.sleep(1.5)
        await (await order.replace(quantity=quantity)).done()

    result = backtest(strategy, [row(0), row(1, "900@45.00"), row(2, "300@45.00", trade=("600@45.00", 600))])

    assert result.orders[0].filled == filled


def test_a_quote_queues_and_fills_as_an_order_does_and_shows_in_the_book():
    seen = []

    async def strategy(trader):
        await trader.quotes.send(EBS, bid="45.00", bid_size=100, offer="45.15", offer_size=100)
        async for book in trader.market_data.books(EBS):
            seen.append((book.bid.quantity, book.offer.quantity, book.volume))

    books = [row(0), row(1, trade=("540@45.00", 540)), row(2, trade=("30@45.20", 570))]
    result = backtest(strategy, books)

    assert traded(result) == [(1, 40, "45.00"), (2, 30, "45.15")]
    assert seen == [(600, 100, 0), (560, 100, 540), (560, 70, 570)]


def test_without_a_volume_a_change_in_the_last_trade_is_a_trade():
    books = [row(second, last_price="45.00", last_size=size) for second, size in enumerate((1, 510, 510, 20))]

    assert traded(backtest(placing("buy", 100, "45.00"), books)) == [(1, 10, "45.00"), (3, 20, "45.00")]


BLANK = {"last_price": "", "last_size": "", "volume": ""}


@pytest.mark.parametrize(
    ("later", "filled"),
    [
        ([row(1, **BLANK), row(2, trade=("100@45.05", 1000))], []),
        ([row(1, **BLANK), row(2, trade=("100@45.05", 1250))], [(2, 250, "45.10")]),
        ([row(1, trade=("100@45.05", 900))], []),
        ([row(86_400, trade=("100@45.05", 1000))], []),
        ([row(86_400, trade=("70@45.05", 70))], [(86_400, 70, "45.10")]),
    ],
    ids=["an empty volume", "a trade after it", "a bust", "yesterday's last trade", "today's first"],
)
def test_a_trade_counts_once_where_the_volume_is_left_out_or_falls(later, filled):
    books = [row(0, trade=("100@45.05", 1000)), *later, row(86_401, **BLANK)]

    assert traded(backtest(placing("buy", 300, "45.10", time_in_force="gtc"), books)) == filled


def test_a_recorded_trade_triggers_a_stop():
    books = [row(0), row(1, "500@44.80", trade=("10@44.95", 10)), row(2, "500@44.70", trade=("10@44.90", 20))]

    assert traded(backtest(placing("sell", 100, stop_price="44.90"), books)) == [(2, 100, "44.70")]


@pytest.mark.parametrize(("time_in_force", "filled"), [("ioc", 800), ("fok", 0)])
def test_an_immediate_order_never_rests(time_in_force, filled):
    result = backtest(placing("buy", 900, "45.30", time_in_force=time_in_force), [row(0, offers=DEEP), row(1)])

    assert (result.orders[0].filled, result.orders[0].status) == (filled, "cancelled")


def test_nothing_trades_in_an_auctions_call_and_a_crossed_book_is_shown():
    spreads = []

    async def strategy(trader):
        await trader.buy(EBS, 100, "45.30")
        async for book in trader.market_data.books(EBS):
            spreads.append(book.spread)

    books = [row(0, "500@45.40", phase="OCALL"), row(1, "500@45.40", phase="OCALL"), row(2, phase="TRADE"), row(3)]
    result = backtest(strategy, books)

    assert spreads[0] == Decimal("-0.20")
    assert [(second, quantity) for second, quantity, _ in traded(result)] == [(2, 100)]
