import _thread
import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from member_sdk import InvalidRequest, desk
from member_sdk.desk import _loop
from member_sdk.desk._proxy import blocking
from tests.desk.conftest import ISIN, until


def fill(venue, order, *quantities):
    total = order.filled + sum(quantities)
    for quantity in quantities:
        venue.fill(order.order_id, quantity)
    until(lambda: order.filled == total)


@contextmanager
def ctrl_c(when):
    """Interrupt the main thread, as the key or a notebook's stop button does, once `when` is true."""
    presser = threading.Thread(target=lambda: (until(when), _thread.interrupt_main()))
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        presser.start()
        yield
    presser.join()


def test_a_stream_that_timed_out_can_be_read_again(venue, order):
    fills = order.fills(timeout=0.01)
    with pytest.raises(TimeoutError, match=r"no item within 0\.01 s"):
        next(fills)
    venue.fill(order.order_id)

    assert fills.next(timeout=30).quantity == 100
    assert list(fills) == []


def test_a_timeout_of_zero_gives_what_is_there(venue, trader, order):
    fill(venue, order, 1, 2)
    fills = trader.fills(timeout=0)

    assert [next(fills).quantity, next(fills).quantity] == [1, 2]
    with pytest.raises(TimeoutError):
        next(fills)


@pytest.mark.parametrize("timeout", [-1, "5", True, float("nan")])
def test_a_timeout_must_be_seconds(trader, timeout):
    with pytest.raises(InvalidRequest, match="timeout: must be"):
        trader.fills(timeout=timeout)


@pytest.mark.parametrize("consumer", [None, "risk"])
def test_timeouts_that_race_with_items_lose_and_double_none(venue, journal_location, consumer):
    with desk.CeesegTrader(venue.config(journal=journal_location)) as trader, ThreadPoolExecutor(1) as pool:
        order_id = trader.buy(ISIN, sum(range(41)), price="44.00").order_id
        fills, seen = trader.fills(consumer=consumer), []
        pool.map(lambda quantity: venue.fill(order_id, quantity), range(1, 41))
        while len(seen) < 40:
            try:
                seen.append(fills.next(timeout=len(seen) % 2 / 5000).quantity)
            except TimeoutError:
                continue

    assert seen == list(range(1, 41))


def test_a_named_consumer_acknowledges_only_on_asking_for_the_next(venue, trader, order):
    fill(venue, order, 1, 2, 3)
    with trader.fills(consumer="risk") as fills:
        assert [next(fills).quantity, next(fills).quantity] == [1, 2]
    trader.close()
    trader.connect()

    assert next(trader.fills(consumer="risk")).quantity == 2


def test_an_item_that_came_after_a_timeout_is_not_acknowledged_unseen(venue, trader, order):
    fills = trader.fills(consumer="risk", timeout=0)
    with pytest.raises(TimeoutError):
        next(fills)
    fill(venue, order, 1, 2)
    del fills

    assert next(trader.fills(consumer="risk")).quantity == 1


def test_ctrl_c_ends_a_wait_and_leaves_the_stream_usable(venue, order):
    fills = order.fills()
    with ctrl_c(when=lambda: fills._reader._askers):
        next(fills)
    venue.fill(order.order_id)

    assert next(fills).quantity == 100


def test_ctrl_c_that_comes_together_with_an_item_does_not_lose_it(monkeypatch, venue, trader, order):
    fill(venue, order, 1, 2)
    fills, wait = trader.fills(consumer="risk"), _loop._Call.wait

    def interrupted_at_the_end(call):
        monkeypatch.undo()
        wait(call)
        raise KeyboardInterrupt

    monkeypatch.setattr(_loop._Call, "wait", interrupted_at_the_end)
    with pytest.raises(KeyboardInterrupt):
        next(fills)

    assert [next(fills).quantity, next(fills).quantity] == [1, 2]


def test_ctrl_c_withdraws_nothing_that_was_sent(venue, trader):
    venue.go_silent()
    with ctrl_c(when=lambda: trader.unresolved):
        trader.buy(ISIN, 5, price="44.00", id="a")
    venue.speak()

    assert trader.outcome("a").status == "new"
    assert len(venue.orders) == 1


@pytest.mark.owner_only("it looks into the owner's queue")
def test_ctrl_c_withdraws_an_order_that_was_still_waiting(venue, trader):
    venue.stop()
    until(lambda: not trader.connected)
    with ctrl_c(when=lambda: blocking(lambda client: "a" in client._state.requests.unjournalled)(trader)):
        trader.buy(ISIN, 5, price="44.00", id="a")
    venue.start()
    trader.buy(ISIN, 6, price="44.00")

    assert [order.quantity for order in venue.orders] == [6]


def test_threads_that_share_a_stream_each_get_their_own_items(venue, order):
    fills = order.fills()
    with ThreadPoolExecutor(4) as pool:
        readers = [pool.submit(list, fills) for _ in range(4)]
        fill(venue, order, *[2] * 50)

    cursors = [each.cursor for reader in readers for each in reader.result()]
    assert len(cursors) == len(set(cursors)) == 50


@pytest.mark.parametrize("closed", ["stream", "client"])
def test_closing_ends_a_wait_in_another_thread(trader, closed):
    fills = trader.fills()
    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(list, fills)
        until(lambda: fills._reader._askers)
        (fills if closed == "stream" else trader).close()

    assert reader.result() == []


def test_a_generator_outlives_a_timeout_and_ends_on_its_own_thread_when_the_reader_leaves():
    ended, go = [], threading.Event()

    async def numbers():
        try:
            await asyncio.to_thread(go.wait)
            yield 1
            yield 2
        finally:
            ended.append(threading.current_thread().name)

    stream = blocking(numbers)()
    with pytest.raises(TimeoutError):
        stream.next(timeout=0)
    go.set()
    assert next(stream) == 1
    del stream

    until(lambda: ended == ["member-sdk"])


def test_a_stream_says_how_to_read_it():
    with desk.CeesegSandbox() as venue, desk.CeesegTrader(venue.config()) as trader:
        for stream in (trader.fills(), trader.market_data.books("AT0000652011"), trader.trade_capture.subscribe()):
            assert "`for item in stream`" in repr(stream)
            assert "`async for " in repr(stream._target)
