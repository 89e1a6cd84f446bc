"""The clock, the ends of a run, days and faults."""

import asyncio
import gc
import os
import pickle
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from member_sdk import InvalidConfig, InvalidRequest, Rejected
from member_sdk.backtest import Bust, LineCut, MarketHalt, backtest
from member_sdk.backtest._network import Network
from tests.backtest.data import EBS, OMV, START, at, placing, row, traded

MINUTE = [row(second, f"{500 + second}@45.00") for second in range(61)]
DAY = 86_400


async def idle(trader):
    await asyncio.Event().wait()


def test_the_strategy_starts_connected_at_the_first_moment_and_needs_no_socket(monkeypatch):
    async def strategy(trader):
        return trader.connected, trader.now(), trader.config.market, trader.config.capacity, trader.config.currency

    monkeypatch.delattr(socket, "socket")

    assert backtest(strategy, MINUTE, latency=0.5).value == (True, START, "XVIE", "principal", "EUR")


def test_sleeps_and_timeouts_are_in_the_datas_time_and_the_run_ends_when_the_strategy_returns():
    async def strategy(trader):
        await asyncio.sleep(10)
        with suppress(TimeoutError):
            async with asyncio.timeout(5.5):
                await idle(trader)
        return trader.now(), await asyncio.to_thread(sum, (1, 2))

    result = backtest(strategy, MINUTE)

    assert (result.value, result.end, result.books) == ((at(15.5), 3), at(15.5), 16)


def test_each_book_comes_after_the_feeds_latency_and_each_answer_after_twice_the_orders():
    seen = []

    async def strategy(trader):
        await trader.buy(EBS, 1, "44.00")
        seen.append(trader.now())
        async for book in trader.market_data.books(EBS):
            seen.append((trader.now(), book.time, book.bid.quantity))

    backtest(strategy, MINUTE[:3], latency=0.1, feed_latency=0.03)

    assert seen == [at(0.2), (at(0.33), at(0.33), 500), (at(1.03), at(1.03), 501), (at(2.03), at(2.03), 502)]


def test_books_with_one_time_all_come_and_a_late_instrument_is_empty_until_its_first():
    seen = []

    async def strategy(trader):
        await trader.instruments.load()
        async for book in trader.market_data.books("EBS", "OMV", depth=1):
            seen.append((book.symbol, [level.quantity for level in book.bids]))

    backtest(strategy, [row(0, "1@45 9@44"), row(1, "2@45"), row(1, "3@45"), row(1, "3@45"), row(1, "4@45", isin=OMV)])

    assert seen == [("EBS", [1]), ("OMV", []), ("EBS", [2]), ("EBS", [3]), ("EBS", [3]), ("OMV", [4])]


def test_a_book_is_a_whole_book_that_never_changes():
    async def strategy(trader):
        books = trader.market_data.books(EBS)
        return [await anext(books) for _ in range(3)]

    rows = [row(n, f"{n + 1}@45.00", trade=(f"10@45.{n}", 10 * n), bid_orders_1=3) for n in range(4)]
    book = backtest(strategy, rows).value[1]

    assert (book.bid, book.mid, book.last[:3]) == ((45, 2, 3), Decimal("45.1"), (Decimal("45.1"), 10, at(1)))
    assert (book.symbol, book.market, book.volume, book.high, book.close) == ("EBS", "XVIE", 10, Decimal("45.1"), None)
    assert type(book.bids[0].quantity) is Decimal
    assert pickle.loads(pickle.dumps(book)) == book != (stale := replace(book, stale=True))
    assert repr(stale) == "<Book EBS on XVIE: bid 2 @ 45.00, offer 500 @ 45.20, stale>"


def test_when_the_data_ends_the_strategy_is_cancelled_and_may_still_tidy_up():
    async def strategy(trader):
        try:
            await placing("buy", 100, "44.00")(trader)
        finally:
            await trader.cancel_all()

    result = backtest(strategy, MINUTE)

    assert (result.orders[0].status, result.end, result.books, result.value) == ("cancelled", at(60), 61, None)


def test_its_exception_comes_out_with_its_traceback_and_the_time():
    async def broken(trader):
        await asyncio.sleep(7)
        return {}["fair"]

    with pytest.raises(KeyError) as caught:
        backtest(broken, MINUTE)

    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "broken"
    assert caught.value.__notes__ == ["The backtest had reached 2026-03-10T09:00:07.000+00:00."]


def test_a_task_of_its_own_that_fails_unseen_fails_the_run():
    async def strategy(trader):
        hedger = asyncio.create_task(trader.buy("nothing", 1))
        await asyncio.sleep(1)
        return hedger.done()

    with pytest.raises(InvalidRequest, match="nothing"):
        backtest(strategy, MINUTE)


def test_ctrl_c_ends_the_run_even_if_the_exception_is_dropped():
    async def strategy(trader):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        await idle(trader)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        backtest(strategy, MINUTE)
    assert (signal.signal(signal.SIGINT, before), gc.isenabled()) == (signal.default_int_handler, True)


async def test_it_runs_inside_a_running_loop():
    assert traded(backtest(placing("buy", 100), MINUTE)) == [(0, 100, "45.20")]
    with pytest.raises(Rejected, match="Unknown instrument"):
        backtest(lambda trader: trader.buy(OMV, 1, 39), MINUTE)
    await asyncio.sleep(0)


def test_a_live_configs_limits_hold_and_its_journal_is_left_alone(tmp_path):
    async def greedy(trader):
        for _ in range(30):
            with suppress(InvalidRequest):
                await trader.buy(EBS, 100, "45.20")

    result = backtest(greedy, MINUTE, limits={"max_position": 300}, journal=tmp_path / "live.db", port=9880, tls=True)

    assert (result.portfolio[EBS].quantity, result.refusals) == (300, {"max_position": 27})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"latency": -1}, InvalidRequest, "latency: must be a number of seconds"),
        ({"feed_latency": "1ms"}, InvalidRequest, "feed_latency: must be"),
        ({"fee": 2}, InvalidRequest, "fee: is a fraction"),
        ({"limts": {}}, InvalidConfig, "limts"),
        ({"faults": [LineCut(61)]}, InvalidRequest, "LineCut.at: 61 is outside the data"),
        ({"faults": [Bust("2026-03-10 09:00:05")]}, InvalidRequest, "has no time zone"),
        ({"faults": [MarketHalt(1, 1, "OMV")]}, InvalidRequest, "'OMV' is not an instrument in the data"),
        ({"faults": ["cut"]}, InvalidRequest, "must be a LineCut"),
    ],
)
def test_a_bad_option_is_named(options, error, text):
    with pytest.raises(error, match=text):
        backtest(idle, MINUTE, **options)


def test_a_strategy_that_is_not_async_is_refused():
    with pytest.raises(InvalidRequest, match="must be an `async` function"):
        backtest(lambda trader: None, MINUTE)


def test_a_strategy_that_takes_no_trader_is_refused_before_the_data_is_read():
    async def main():
        pass

    with pytest.raises(InvalidRequest, match="strategy: must take a trader as its one argument"):
        backtest(main, "missing.csv")


def test_overnight_day_orders_expire_and_the_rest_carries_on():
    seen = []

    async def strategy(trader):
        await trader.buy(EBS, 100, "44.90", id="day")
        await trader.buy(EBS, 100, "44.90", id="gtc", time_in_force="gtc")
        async for book in trader.market_data.books(EBS):
            if book.bid and not book.stale:
                seen.append(book.time.replace(microsecond=0))

    result = backtest(strategy, [row(0), row(5), row(DAY), row(DAY + 5, "500@44.70", "500@44.80")])

    assert [(order.id, order.status) for order in result.orders] == [("day", "expired"), ("gtc", "filled")]
    assert traded(result) == [(DAY + 5, 100, "44.90")]
    assert [time for time in (at(0), at(5), at(DAY), at(DAY + 5)) if time not in seen] == []


def test_data_that_runs_through_midnight_goes_on_in_the_new_day():
    async def strategy(trader):
        await asyncio.sleep(8)
        await trader.buy(EBS, 100)

    midnight = 14 * 3600
    result = backtest(strategy, [row(midnight - 5 + second) for second in range(10)])

    assert traded(result) == [(midnight + 3, 100, "45.20")]


def test_a_cut_line_makes_books_stale_and_a_fill_in_the_dark_comes_afterwards():
    seen = []

    async def strategy(trader):
        await trader.buy(EBS, 100, "45.10")
        async for book in trader.market_data.books(EBS):
            seen.append((book.stale, trader.positions[EBS]))

    books = [row(0), row(12, offers="500@45.10"), row(13), row(60)]
    result = backtest(strategy, books, faults=[LineCut("2026-03-10T09:00:10Z", seconds=5)])

    assert list(dict.fromkeys(seen)) == [(False, 0), (True, 0), (False, 100)]
    assert traded(result) == [(12, 100, "45.10")]
    assert "disconnected" in [event.kind for event in result.events]


def test_a_fill_in_the_dark_is_in_the_result_even_if_the_line_is_still_cut_when_the_data_ends():
    books = [row(0), row(5, offers="500@45.10"), row(10)]
    result = backtest(placing("buy", 100, "45.10"), books, faults=[LineCut(2, seconds=100)])

    assert (traded(result), result.orders[0].status, result.end) == ([(5, 100, "45.10")], "filled", at(10))


def test_the_client_does_not_keep_dialling_between_two_days(monkeypatch):
    dials = []
    monkeypatch.setattr(Network, "reaches", lambda self, port: dials.append(port) or port in self._servers)

    async def strategy(trader):
        await asyncio.sleep(30 * DAY + 1)
        await trader.buy(EBS, 100, "45.20")

    assert len(backtest(strategy, [row(0), row(30 * DAY), row(30 * DAY + 2)]).fills) == 1
    assert len(dials) < 5


def test_an_abandoned_generator_of_the_strategys_can_await_as_it_closes():
    async def buying_at_the_end(trader):
        try:
            yield
        finally:
            await trader.buy(EBS, 100, "45.20")

    async def strategy(trader):
        async for _ in buying_at_the_end(trader):
            break
        await asyncio.sleep(1)

    assert traded(backtest(strategy, MINUTE)) == [(0, 100, "45.20")]


def test_an_outage_in_the_data_makes_books_stale_until_the_next_good_row():
    seen = []

    async def strategy(trader):
        async for book in trader.market_data.books(EBS):
            seen.append((int((trader.now() - START).total_seconds()), book.stale))

    backtest(strategy, [row(0), row(1, stale=True), row(30), row(31)])

    assert seen == [(0, False), (1, True), (30, False), (31, False)]


def test_in_a_halt_nothing_trades_and_orders_are_rejected():
    async def strategy(trader):
        await trader.buy(EBS, 100, "45.10")
        await asyncio.sleep(11)
        with pytest.raises(Rejected, match="HALT"):
            await trader.buy(EBS, 100, "45.20")
        assert (await trader.instruments.status(EBS)).status == "halted"
        await idle(trader)

    books = [row(0), row(12, offers="500@45.10"), row(13), row(25, offers="500@45.10")]
    result = backtest(strategy, books, faults=[MarketHalt(timedelta(seconds=10), 10, "EBS")])

    assert traded(result) == [(25, 100, "45.10")]


@pytest.mark.parametrize("when", [0, 30])
@pytest.mark.parametrize("fee", ["0.001", lambda fill: 5])
def test_a_bust_leaves_the_figures_as_if_there_had_been_no_trade(when, fee):
    result = backtest(placing("buy", 100), MINUTE, faults=[Bust(when)], fee=fee)

    assert [fill.kind for fill in result.fills] == ["trade", "cancel"]
    assert (result.portfolio[EBS].quantity, result.pnl, result.fees, result.turnover) == (0, 0, 0, 0)


async def busy(trader):
    await trader.instruments.load()
    async for book in trader.market_data.books("EBS", "OMV"):
        if not book.stale and book.bid:
            await trader.quotes.send(book.isin, bid=book.bid.price, bid_size=50, offer=Decimal(46), offer_size=50)
            await trader.sell(book.isin, 10)
            await asyncio.sleep(0.5)


def transcript():
    books = [row(n, isin=(EBS, OMV)[n % 2], trade=("520@45.00", 520 * n)) for n in range(12)]
    result = backtest(busy, books, fee="0.0002", faults=[LineCut(3.2, 1), Bust(8)])
    return repr([[record.frame for record in result.trader._state.journal.read(0)], result.curve, result.fills])


def test_two_runs_give_the_same_bytes_in_any_process():
    code = "from tests.backtest.test_run import transcript; print(transcript(), end='')"
    env, root = os.environ | {"PYTHONHASHSEED": "7"}, Path(__file__).parents[2]

    elsewhere = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=root, text=True)

    assert elsewhere.count("35=8") > 30
    assert transcript() == transcript() == elsewhere
