"""Either side goes away. `python -m tests.soak --attached` does the same to real processes, under load."""

import asyncio
import signal
import sys

import pytest

from member_sdk import CeesegTrader, ConnectFailed, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.faults.stage import next_event
from tests.scripted import ISIN
from tests.sharing.conftest import until

GUARDED = {"mm": {"cancel_on_detach": True}, "slow": {}}
PRICES = {"bid": "45.06", "bid_size": 500, "offer": "45.14", "offer_size": 500}
STRATEGY = f"""
import sys
from member_sdk.desk import CeesegConfig, CeesegTrader
with CeesegTrader.attach(CeesegConfig.model_validate_json(sys.argv[1]), strategy="mm") as trader:
    order = trader.buy("{ISIN}", 100, "44.00")
    trader.quotes.send("{ISIN}", **{PRICES})
    print("working", flush=True)
    print(order.done().status, flush=True)
"""


def statuses(venue):
    return [order.status for order in venue.orders]


async def unanswered(desk, call):
    """Begin a call, and return once the owner has sent its order to a venue that is keeping quiet."""
    desk.venue.lose("8")
    task = asyncio.ensure_future(call)
    await desk.venue.wait_for("D")
    return task


@pytest.mark.parametrize("id", ["one", None])
async def test_a_call_finishes_when_a_standby_takes_over_and_its_order_is_sent_once(desk, id):
    owner, client = await desk.own(), await desk.attach("a")
    standby = asyncio.create_task(desk.own(standby=True))
    call = await unanswered(desk, client.buy(ISIN, 100, "45.20", id=id))

    await desk.kill(owner)

    assert (await (await call).done()).filled == (await standby).positions[ISIN] == 100
    assert statuses(desk.venue) == ["filled"]


async def test_an_order_that_was_rejected_while_the_owner_was_away_is_not_sent_again(desk):
    owner, client = await desk.own(), await desk.attach()
    desk.venue.reject_next("not today")
    call = await unanswered(desk, client.buy(ISIN, 100, "44.00", id="one"))

    await desk.kill(owner)
    await desk.own()

    with pytest.raises(Rejected, match="not today"):
        await call
    assert desk.venue.orders == []


async def test_with_no_owner_in_time_a_call_says_whether_it_was_handed_over(desk):
    owner, client = await desk.own(), await desk.attach(timeout=0.3)
    handed_over = await unanswered(desk, client.buy(ISIN, 100, "44.00", id="one"))
    await desk.kill(owner)
    await until(lambda: not client.connected)

    with pytest.raises(NotSent, match=r"timed out after 0\.3 s"):
        await client.buy(ISIN, 200, "44.00", id="two")
    with pytest.raises(OutcomeUnknown):
        await handed_over

    await desk.own()
    await until(lambda: client.connected)
    assert (await client.outcome("one")).quantity == 100
    assert [order.quantity for order in desk.venue.orders] == [100]


@pytest.mark.parametrize("first_call", ["times out", "is cancelled", "still waits"])
async def test_an_id_that_the_owner_took_to_its_grave_never_ends_as_not_sent(desk, first_call):
    owner, client = await desk.own(), await desk.attach("a", timeout=0.5)
    (channel := client._services.link._channel).hold()  # so that the order's record does not reach it
    first = await unanswered(desk, client.buy(ISIN, 100, "44.00", id="one"))
    await desk.kill(owner)
    channel.close("it closed the connection")
    if first_call == "is cancelled":
        first.cancel()
    if first_call != "still waits":
        await asyncio.wait([first])

    with pytest.raises(OutcomeUnknown):
        await client.buy(ISIN, 100, "44.00", id="one")
    await client.close()
    for call in (client.buy(ISIN, 100, "44.00", id="one"), client.outcome("one")):
        with pytest.raises(OutcomeUnknown):
            await call
    with pytest.raises(NotSent):
        await client.buy(ISIN, 100, "44.00", id="two")

    assert first.cancelled() or isinstance(first.exception(), OutcomeUnknown)
    assert statuses(desk.venue) == ["new"]


async def test_books_instruments_and_streams_come_back_with_the_next_owner(desk):
    owner, client = await desk.own(), await desk.attach("a")
    await client.instruments.load()
    books, fills = client.market_data.books("EBS"), client.fills(consumer="hedge")
    order = await client.buy("EBS", 100, "44.00")
    assert not (await anext(books)).stale

    await owner.close()
    desk.venue.fill(order.order_id, 10)
    while not (await anext(books)).stale:
        pass
    by_symbol = asyncio.create_task(client.buy("EBS", 200, "44.00"))
    await desk.own()

    assert (await by_symbol).instrument == ISIN
    assert (await anext(fills)).quantity == 10
    assert not (await anext(books)).stale
    with pytest.raises(InvalidRequest, match="tick"):
        await client.buy("EBS", 100, "44.001")


async def test_an_owner_that_starts_while_the_venue_is_closed_gets_the_tick_tables_once_it_opens(desk):
    owner, client = await desk.own(), await desk.attach()
    await client.instruments.load()
    await owner.close()
    await desk.venue.stop()
    owner = desk.closed_later(CeesegTrader(desk.config(timeout=0.3)))
    connecting, link = asyncio.create_task(owner.connect(wait=True)), client._services.link
    await until(lambda: link._restoring is not None and link._restoring.done())

    await desk.venue.start()
    await connecting

    await until(lambda: not client._session.tasks)
    with pytest.raises(InvalidRequest, match="tick"):
        await client.buy("EBS", 100, "44.001")


async def test_a_halt_does_not_wait_behind_orders_for_a_new_owner(desk):
    owner, client = await desk.own(), await desk.attach()
    await client.instruments.load()
    resting = await client.buy("EBS", 100, "44.00")
    await owner.close()
    await until(lambda: not client.connected)
    waiting, halting = asyncio.create_task(client.buy("EBS", 200, "44.00")), asyncio.create_task(client.halt())

    await desk.own()

    assert (await halting).cancelled == [resting.id]
    with pytest.raises(InvalidRequest, match="halted"):
        await waiting


async def test_an_owner_that_has_failed_for_good_gives_its_reason_to_each_request(desk):
    await desk.own()
    client = await desk.attach()
    desk.venue.reset_sequence_numbers()
    failure = await next_event(client, "failed")

    with pytest.raises(NotSent) as refusal:
        await client.buy(ISIN, 100, "44.00")

    assert (failure.text in str(refusal.value), client.connected) == (True, False)


async def test_an_owner_with_another_journal_is_not_followed(desk, tmp_path):
    desk.settings["socket"] = tmp_path / "desk.sock"
    owner, client = await desk.own(), await desk.attach()
    order = await client.buy(ISIN, 100, "44.00")
    await owner.close()
    desk.venue.next_day()

    await desk.own(journal=tmp_path / "another.db")

    with pytest.raises(ConnectFailed, match="does not continue"):
        await order.done()


async def test_cancel_on_detach_waits_for_the_strategys_last_client_and_spares_the_others(desk):
    owner = await desk.own(strategies=GUARDED)
    first, second, slow = await desk.attach("mm"), await desk.attach("mm"), await desk.attach("slow")
    for client in (first, slow, owner):
        await client.buy(ISIN, 100, "44.00")

    await first.close()
    await slow.close()
    await until(lambda: len(owner._host.peers) == 1)
    await second.buy(ISIN, 100, "44.00")
    assert statuses(desk.venue) == ["new"] * 4

    await second.close()
    assert (await next_event(owner, "detached")).strategy == "mm"
    assert statuses(desk.venue) == ["cancelled", "new", "new", "cancelled"]


async def test_a_strategy_that_comes_back_and_goes_again_during_its_cancels_has_each_order_cancelled_once(desk):
    owner, first = await desk.own(strategies=GUARDED), await desk.attach("mm")
    await first.buy(ISIN, 100, "44.00")
    desk.venue.go_silent()
    await first.close()
    second = await desk.attach("mm")
    placing = asyncio.create_task(second.buy(ISIN, 200, "44.00"))
    await until(lambda: len(owner.unresolved) == 2)
    await second.close()
    await until(lambda: not owner._host.peers)

    desk.venue.speak()

    await asyncio.gather(placing, until(lambda: not owner._state.journal.get("attached:mm")), return_exceptions=True)
    await owner._session.commit()
    assert statuses(desk.venue) == ["cancelled"] * 2
    assert [event.text[-8:] for event in owner._state.events.all() if event.kind == "detached"] == ["1 in all"] * 2


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGSTOP")
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGSTOP"])
async def test_cancel_on_detach_pulls_the_orders_and_quotes_of_a_process_that_is_killed_or_frozen(desk, fate):
    desk.settings["trader"] = desk.venue.trader_id()
    owner = await desk.own(strategies=GUARDED, timeout=2)
    program = sys.executable, "-c", STRATEGY, desk.config().model_dump_json()
    process = await asyncio.create_subprocess_exec(*program, stdout=asyncio.subprocess.PIPE)
    try:
        assert await process.stdout.readline() == b"working\n"
        assert (statuses(desk.venue), len(desk.venue.quotes)) == (["new"], 1)

        process.send_signal(getattr(signal, fate))
        await next_event(owner, "detached")

        assert (statuses(desk.venue), desk.venue.quotes) == (["cancelled"], [])
        if fate == "SIGSTOP":
            process.send_signal(signal.SIGCONT)
            assert await process.stdout.readline() == b"cancelled\n"
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


@pytest.mark.parametrize(("comes_back", "status"), [(True, "new"), (False, "cancelled")])
async def test_a_new_owner_cancels_for_a_strategy_that_does_not_attach_again(desk, comes_back, status):
    desk.settings["strategies"] = GUARDED
    owner, client = await desk.own(), await desk.attach("mm")
    await client.buy(ISIN, 100, "44.00")
    await desk.kill(owner)
    if not comes_back:
        await client.close()

    owner = desk.closed_later(CeesegTrader(desk.config(timeout=1)))
    await owner.connect(wait=True)
    if comes_back:
        await until(lambda: client.connected)
        owner._trading.detaching._cancel_unless_attached("mm")  # as its timer will
        await client.orders[next(iter(client.orders))].refresh()
    else:
        await next_event(owner, "detached")

    assert statuses(desk.venue) == [status]
