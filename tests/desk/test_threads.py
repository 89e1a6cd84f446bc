"""Several threads may use one blocking client."""

import sys
from concurrent.futures import ThreadPoolExecutor

from member_sdk.desk._loop import LoopThread
from tests.desk.conftest import ISIN


def test_an_order_that_one_thread_lets_go_of_is_whole_for_another_that_asks_meanwhile(trader, monkeypatch):
    order, orders, found = trader.buy(ISIN, 100, price="44.00", id="a"), trader.orders, []
    drop = LoopThread.drop

    def ask_then_drop(*arguments):
        monkeypatch.undo()
        with ThreadPoolExecutor(1) as other:
            found.append(other.submit(lambda: orders["a"]).result())
        drop(*arguments)

    assert order.status == "new"
    monkeypatch.setattr(LoopThread, "drop", ask_then_drop)
    del order

    assert [order.status for order in found] == ["new"]


def test_threads_read_the_same_order_at_once(trader):
    trader.buy(ISIN, 100, price="44.00", id="a")
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as threads:
            statuses = set(threads.map(lambda _: trader.orders["a"].status, range(1000)))
    finally:
        sys.setswitchinterval(usual)

    assert statuses == {"new"}
