"""Tasks that are resumed in the read that brought their news, and polling instead of sleeping."""

import asyncio
import contextvars

import pytest

from member_sdk import CeesegTrader
from member_sdk.sandbox import CeesegSandbox
from member_sdk.session.wakeups import Wakeups

ERSTE = "AT0000652011"
name = contextvars.ContextVar("name")


async def read(wakeups, *wakings, then=lambda: None):
    """Wake waiters as a socket's callback does, and return what `then` gives before the event loop's next turn."""
    loop = asyncio.get_running_loop()
    seen = loop.create_future()

    def callback():
        wakeups.held = []
        for waiter, result in wakings:
            wakeups.wake([waiter], result)
        wakeups.release(loop)
        seen.set_result(then())

    loop.call_soon(callback)
    return await seen


async def test_tasks_run_within_the_read_in_order_once_and_each_in_its_own_context():
    wakeups, waiters, ran = Wakeups(), {"a": asyncio.Future(), "b": asyncio.Future()}, []

    async def wait(key):
        name.set(key)
        ran.append((await waiters[key], name.get(), asyncio.current_task().get_name()))

    tasks = [asyncio.create_task(wait(key), name=key) for key in waiters]
    seen = await read(wakeups, (waiters["b"], 1), (waiters["a"], 2), (waiters["b"], 3), then=ran.copy)
    await asyncio.gather(*tasks)
    assert seen == ran == [(1, "b", "b"), (2, "a", "a")]


async def test_a_woken_task_may_fail_or_cancel_the_next_without_harming_the_read():
    wakeups, waiters = Wakeups(), [asyncio.Future(), asyncio.Future(), asyncio.Future()]

    async def wait(waiter):
        return await waiter

    async def cancel_and_fail():
        await waiters[0]
        tasks[1].cancel()
        raise ValueError

    tasks = [asyncio.create_task(each) for each in (cancel_and_fail(), wait(waiters[1]), wait(waiters[2]))]
    await read(wakeups, *((waiter, "news") for waiter in waiters))
    failed, cancelled, result = await asyncio.gather(*tasks, return_exceptions=True)
    assert (type(failed), type(cancelled), result) == (ValueError, asyncio.CancelledError, "news")


async def test_a_read_made_inside_a_task_leaves_the_waking_to_the_event_loop():
    wakeups, waiter = Wakeups(), asyncio.Future()

    async def wait():
        return await waiter

    task = asyncio.create_task(wait())
    await asyncio.sleep(0)
    wakeups.held = []
    wakeups.wake([waiter], "news")
    wakeups.release(asyncio.get_running_loop())
    assert not task.done()
    assert await task == "news"


@pytest.mark.parametrize("busy_poll", [False, True])
async def test_the_event_loop_never_sleeps_while_a_busy_polling_client_is_connected(busy_poll, monkeypatch):
    selector, timeouts = getattr(asyncio.get_running_loop(), "_selector", None), []
    if selector is None:
        pytest.skip("this event loop has no selector to watch")
    select = selector.select
    monkeypatch.setattr(selector, "select", lambda timeout: timeouts.append(timeout) or select(timeout))

    async def sleeps():
        timeouts.clear()
        await asyncio.sleep(0.1)
        return any(timeout != 0 for timeout in timeouts)

    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(busy_poll=busy_poll)) as trader:
            assert (await trader.buy(ERSTE, 1, price="44.00")).status == "new"
            assert await sleeps() is not busy_poll
        assert await sleeps()


async def test_what_is_asked_for_soon_follows_every_task_of_the_read_and_cannot_break_it():
    loop, wakeups, waiter, order, errors = asyncio.get_running_loop(), Wakeups(), asyncio.Future(), [], []

    async def strategy():
        order.append(await waiter)

    def read():
        wakeups.held = []
        wakeups.soon(loop, lambda: 1 / 0)
        wakeups.soon(loop, lambda: order.append("passed on"))
        wakeups.wake([waiter], "strategy")
        wakeups.release(loop)
        order.append("read over")

    loop.set_exception_handler(lambda _, context: errors.append(type(context["exception"])))
    task = asyncio.create_task(strategy())
    loop.call_soon(read)
    await task

    assert (order, errors) == (["strategy", "passed on", "read over"], [ZeroDivisionError])
