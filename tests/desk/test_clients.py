import asyncio
import copy
import inspect
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest

import member_sdk
from member_sdk import InvalidRequest, NotSent, Rejected, desk
from member_sdk.desk import _proxy
from member_sdk.journal.table import Table
from member_sdk.sandbox import PtgwSandbox
from tests.desk.conftest import ISIN

BLOTTER = Path(__file__).parents[2] / "examples" / "blotter.csv"


def test_an_order_is_placed_replaced_filled_and_read_without_await(venue, trader, order):
    assert order.replace(price="44.10") is order
    venue.fill(order.order_id, 40)
    venue.fill(order.order_id)

    fills = list(order.fills())

    assert [(type(fill), fill.quantity) for fill in fills] == [(member_sdk.Fill, 40), (member_sdk.Fill, 60)]
    assert (order.done().status, order.average_price) == ("filled", Decimal("44.10"))
    assert trader.positions == {ISIN: 100}
    assert trader.positions["flat"] == 0


def test_an_object_has_one_proxy_by_whatever_route_it_comes(trader, order):
    routes = [
        trader.orders["resting"],
        trader.outcome("resting"),
        *trader.orders.values(),
        trader.orders.get("resting"),
    ]

    assert all(each is order for each in routes)
    assert trader.buy(ISIN, 100, price="44.00", id="resting") is order
    assert isinstance(order, desk.Order)
    assert isinstance(trader, desk.Trader)


def test_orders_is_a_live_read_only_mapping(trader):
    orders = trader.orders
    assert not orders

    order = trader.buy(ISIN, 1, price="44.00", id="a")

    assert orders == dict(orders) == {"a": order}
    assert (len(orders), "a" in orders, "b" in orders, orders.get("b")) == (1, True, False, None)
    assert orders.keys() - {"b"} == {"a"}
    with pytest.raises(KeyError):
        orders["b"]
    with pytest.raises(TypeError):
        orders["b"] = order


def test_errors_are_the_async_clients_own(venue, trader):
    venue.reject_next("closed for lunch")

    with pytest.raises(Rejected, match="closed for lunch"):
        trader.buy(ISIN, 1, price="44.00")
    with pytest.raises(InvalidRequest, match="quantity"):
        trader.buy(ISIN, -1)
    with pytest.raises(ValueError, match="no order has"):
        venue.fill("unknown")
    with pytest.raises(AttributeError, match="buyy"):
        trader.buyy  # noqa: B018


def test_a_request_takes_no_timeout_since_it_must_end_in_one_of_the_endings(trader):
    with pytest.raises(InvalidRequest, match="timeout"):
        trader.buy(ISIN, 1, price="44.00", timeout=1)


def test_an_open_ended_wait_takes_a_timeout(venue, order):
    with pytest.raises(TimeoutError, match=r"done\(\) was still waiting after 0.01 s"):
        order.done(timeout=0.01)
    venue.fill(order.order_id)

    assert order.done(timeout=30) is order


def test_reads_work_after_close_and_the_client_can_connect_again(venue, trader, order):
    venue.fill(order.order_id, 30)
    next(order.fills())
    trader.close()

    assert (order.filled, trader.positions, list(trader.orders)) == (30, {ISIN: 30}, ["resting"])
    assert [fill.quantity for fill in trader.fills()] == [30]
    with pytest.raises(NotSent):
        order.cancel()
    trader.connect()
    assert order.cancel().status == "cancelled"


async def test_heartbeats_and_trades_go_on_while_the_script_makes_no_call():
    async with PtgwSandbox() as venue:
        feed = desk.PtgwSubscriber(venue.config(heartbeat=1))
        await asyncio.to_thread(feed.connect)
        venue.trade()

        await venue.wait_for("0", 1 + sum(message.get(35) == b"0" for message in venue.received))

        assert len(feed.book) == 1
        await asyncio.to_thread(feed.close)


def test_the_journal_is_only_ever_touched_from_one_thread(monkeypatch, trader, order):
    threads, lookup = set(), Table.lookup
    monkeypatch.setattr(Table, "lookup", lambda *args: threads.add(threading.current_thread().name) or lookup(*args))

    _ = order.status, repr(order), repr(trader.orders), dict(trader.orders.items()), "x" in trader.orders

    assert threads == {"member-sdk"}


def test_displays_are_made_on_the_clients_thread(monkeypatch, order):
    assert repr(order) == str(order) == f"<Order 'resting': buy 100 {ISIN} @ 44.00, new, filled 0>"
    monkeypatch.setattr(member_sdk.Order, "_repr_svg_", lambda self: threading.current_thread().name, raising=False)

    assert order._repr_svg_() == "member-sdk"


def test_nothing_private_or_writable_gets_out(trader, order):
    assert not hasattr(trader, "_state")
    with pytest.raises(AttributeError):
        order.price = 1
    with pytest.raises(TypeError, match="live"):
        copy.copy(order)


def test_help_and_completion_show_the_async_clients_words(trader):
    assert {"buy", "config", "orders"} <= set(dir(trader))
    assert trader.buy.__doc__ == member_sdk.CeesegTrader.buy.__doc__
    assert desk.Order.price.__doc__ == member_sdk.Order.price.__doc__
    assert list(inspect.signature(trader.fills).parameters) == ["consumer", "after", "start", "timeout"]
    assert list(inspect.signature(desk.CeesegTrader).parameters) == ["config", "clock"]
    assert not inspect.iscoroutinefunction(trader.buy)


def test_many_threads_share_one_client(venue, trader):
    def trade(number):
        order = trader.buy(ISIN, 1, price="44.00", id=str(number))
        venue.fill(order.order_id)
        return order.done().filled

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(trade, range(80))) == 80

    assert trader.positions == venue.positions == {ISIN: 80}


async def test_it_works_where_an_event_loop_is_running(venue):
    loop = asyncio.get_running_loop()
    with desk.CeesegTrader(venue.config()) as trader:
        assert trader.buy(ISIN, 1, price="44.00").cancel().status == "cancelled"
    assert asyncio.get_running_loop() is loop


def test_a_users_subclass_is_what_comes_back(venue):
    class Mine(desk.CeesegTrader):
        def __init__(self, config):
            super().__init__(config)
            self.clip = 7

    with Mine(venue.config()) as mine:
        assert mine.buy(ISIN, mine.clip, price="44.00").quantity == 7


def test_a_negotiated_trade_is_read_from_a_part_and_accepted():
    with desk.XStreamSandbox() as venue, desk.XStreamRouter(venue.config()) as router:
        venue.allege("GP", "buy", 500, "295.5")

        trade = router.negotiated.alleged().next(timeout=30)

        assert router.negotiated is router.negotiated
        assert isinstance(trade, desk.NegotiatedTrade)
        assert trade.accept().confirmed(timeout=30) is router.negotiated.trades[trade.id]
        assert [deal.state for deal in venue.negotiated_trades] == ["confirmed"]


def test_a_reported_trade_is_amended():
    with desk.OboeSandbox() as venue, desk.OboeReporter(venue.config()) as oboe:
        trade = oboe.report(
            isin="IE00BYTBXV33", market="XMSM", side="buy", quantity=500, price="17.2450", capacity="DEAL",
            traded_at=datetime.now(UTC), counterparty="635400TESTCONTRA0185", waiver="NLIQ", flags="LT",
        )  # fmt: skip

        assert trade.amend(price="17.25").published(timeout=30) is oboe.trades[trade.id]
        assert venue.trades[trade.trade_id].price == Decimal("17.25")


def test_a_blotter_is_reported_and_its_callback_may_read_but_not_wait():
    with desk.OboeSandbox() as venue, desk.OboeReporter(venue.config()) as oboe:
        seen = []

        def progress(done, total):
            seen.append(len(oboe.trades))
            with pytest.raises(RuntimeError, match="not wait"):
                oboe.outcome("T-1041")

        assert desk.report_blotter(oboe, BLOTTER, progress=progress).ok
        assert seen[-1] == len(venue.trades) == 4


def test_the_feeds_book_is_read_a_page_at_a_time(monkeypatch):
    monkeypatch.setattr(_proxy, "_PAGE", 2)
    with desk.PtgwSandbox() as venue, desk.PtgwSubscriber(venue.config()) as feed:
        reports = [venue.trade(quantity=quantity) for quantity in range(1, 6)]
        venue.cancel_trade(reports[0])
        feed.caught_up()

        assert [trade.quantity for trade in feed.book.values()] == [2, 3, 4, 5]
        assert list(feed.book) == [report.report_id for report in reports[1:]]
        assert feed.reconcile().ok
