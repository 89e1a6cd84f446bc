"""Fills on quotes. `booked` also checks that reopening the journal gives the same."""

from datetime import timedelta
from decimal import Decimal
from itertools import permutations

import pytest

from member_sdk import NotSent
from tests.ceeseg.dealing import (  # noqa: F401
    PRICES,
    booked,
    capture,
    execution,
    final,
    not_found,
    quoted,
    sizes,
    status,
    subscribed,
    venue,
)
from tests.faults.stage import MORNING, available, next_event, stage  # noqa: F401
from tests.scripted import ISIN

# ruff: noqa: F811


@pytest.mark.parametrize("named", [True, False], ids=["by 117", "by leg"])
async def test_cee_65_69_a_bid_hits_orders_of_30_and_20_and_counts_once(stage, named):
    trader, line = await stage.connected()
    reports, request = await subscribed(stage, trader, line)
    quote, quote_id = await quoted(stage, trader, line, id="q")
    name = quote_id if named else None
    flow = [execution(name, "F", "T1", 50), final(name, "B1", 30), final(name, "B2", 20)]
    line.send(flow[0])
    assert await booked(stage, trader, line) == (50, [("trade", 50)])
    line.send(*flow[1:], *flow)
    line.send(capture(request[568], 1, 30, order="B1"), capture(request[568], 2, 20, leg=2, order="B1"))
    assert await booked(stage, trader, line) == (50, [("trade", 50)])
    trades = await available(trader.quotes.trades())
    assert [(trade.id, trade.exec_id, trade.quantity) for trade in trades] == [("q", "B1", 30), ("q", "B2", 20)]
    assert [(report.fill_id, report.quantity) for report in await available(reports)] == [("q", 30), ("q", 20)]
    assert (quote.bid_left, quote.offer_left, dict(trader.orders)) == (50, 100, {})


@pytest.mark.parametrize(
    "undoing",
    [["annul"], ["roll back"], ["annul", "roll back"], ["roll back", "annul"], ["annul 30", "annul 20"]],
    ids=" and ".join,
)
async def test_cee_66_67_an_annulment_or_a_rollback_leaves_no_position_and_no_quote(stage, undoing):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    ways = {
        "annul": execution(id, "D", "T2", 50, filled=0, more="378=7"),
        "annul 30": execution(id, "D", "T2", 30, filled=0, more="378=7"),
        "annul 20": execution(id, "D", "T3", 20, filled=0, more="378=7"),
        "roll back": execution(id, "H", "T4", -50, filled=0),
    }
    line.send(execution(id, "F", "T1", 50), *(ways[way] for way in undoing * 2), status(id, 17))
    position, fills = await booked(stage, trader, line)
    assert (position, trader.quotes.active, await available(trader.quotes.trades())) == (0, [], [])
    assert fills[1:] == ([("cancel", 30), ("cancel", 20)] if "annul 30" in undoing else [("cancel", 50)])
    assert {fill.ref_exec_id for fill in await available(trader.fills(after=1))} == {"T1"}


async def test_cee_66_undoing_a_preliminary_fill_twice_spares_an_earlier_final_one(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 20, filled=20), final(id, "B1", 20, filled=20), execution(id, "F", "T2", 30))
    line.send(execution(id, "D", "T3", 30, more="378=7"), execution(id, "H", "T4", -30))
    assert await booked(stage, trader, line) == (20, [("trade", 20), ("trade", 30), ("cancel", 30)])


async def test_cee_65_fills_at_two_prices_are_each_confirmed_by_their_own(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 20, filled=20, price="9.9"), execution(id, "F", "T2", 30))
    line.send(final(id, "B1", 30, price="10.00"), execution(id, "D", "T3", 20, price="9.90", more="378=7"))
    assert await booked(stage, trader, line) == (30, [("trade", 20), ("trade", 30), ("cancel", 20)])


@pytest.mark.parametrize("ending", ["kill", "close"])
async def test_cee_65_a_restart_between_the_two_reports_books_nothing_twice(stage, ending):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line, id="q")
    line.send(execution(id, "F", "T1", 50), final(id, "B1", 30))
    await line.drain()
    await getattr(stage, ending)(trader, line)
    trader, line, _ = await stage.restarted()
    line.send(execution(id, "F", "T1", 50), final(id, "B1", 30), final(id, "B2", 20))
    assert await booked(stage, trader, line) == (50, [("trade", 50)])
    assert [trade.id for trade in await available(trader.quotes.trades())] == ["q", "q"]


async def test_a_final_fill_whose_preliminary_was_lost_is_booked_under_its_quote_even_once_replaced(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line, id="old")
    new, _ = await quoted(stage, trader, line)
    line.send(final(id, "B1", 30))
    assert await booked(stage, trader, line) == (30, [("trade", 30)])
    assert ([fill.id for fill in await available(trader.fills())], new.bid_left) == (["old"], 100)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
async def test_cee_81_87_a_bust_counts_once_in_whatever_order_its_reports_come(stage, order):
    trader, line = await stage.connected()
    _, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50), final(id, "B1", 30), final(id, "B2", 20))
    busts = [
        execution(id, "H", "T2", -50, more="880=4711"),
        capture(request[568], 3, 30, kind="H", order="B1"),
        capture(request[568], 4, 20, kind="H", leg=2, order="B1"),
    ]
    line.send(*(busts[index] for index in order))
    assert (await booked(stage, trader, line))[0] == 0
    assert sum(trade.quantity for trade in await available(trader.quotes.trades()) if trade.kind == "cancel") == 50


@pytest.mark.parametrize("step", [1, -1])
async def test_cee_87_a_correction_by_both_routes_is_one_correction(stage, step):
    trader, line = await stage.connected()
    _, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50), final(id, "B1", 50), capture(request[568], 1, 50, order="B1"))
    by_report = capture(request[568], 2, 40, kind="G", order="B1", price="9.9")
    line.send(*[execution(id, "G", "T2", 40, price="9.9", more="880=4711"), by_report][::step])
    assert await booked(stage, trader, line) == (40, [("trade", 50), ("correction", 40)])
    assert (await available(trader.fills()))[1].price == Decimal("9.9")


async def test_cee_67_the_rollback_of_a_fill_that_we_never_saw_moves_nothing_and_is_told(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "H", "T1", -50))
    assert await booked(stage, trader, line) == (0, [])
    assert "never saw" in (await next_event(trader, "unreconciled")).text


async def test_cee_69_an_orders_fill_without_a_client_id_is_not_taken_for_a_quotes(stage):
    trader, line = await stage.connected()
    await quoted(stage, trader, line)
    order, _ = await stage.accepted(trader, line)
    line.send(execution(None, "F", "E1", 50).replace("37=B1", "37=7001"))
    await line.drain()
    assert (order.filled, trader.quotes.get(ISIN).bid_left) == (50, 100)


async def test_a_fill_that_is_still_preliminary_on_the_next_day_is_told_and_its_id_may_come_again(stage):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50))
    await line.drain()
    await stage.close(trader, line)
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    trader, line, _ = await stage.restarted()
    assert "never made final" in (await next_event(trader, "unreconciled")).text
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50))
    assert (await booked(stage, trader, line))[0] == 100


@pytest.mark.parametrize("terms", ["", "|31=0|32=0"])
async def test_cee_66_an_annulment_that_states_no_quantity_undoes_the_whole_preliminary_fill(stage, terms):
    trader, line = await stage.connected()
    _, id = await quoted(stage, trader, line)
    annulment = execution(id, "D", "T2", 50, filled=0, more="378=7").replace("|31=10|32=50", terms)
    line.send(execution(id, "F", "T1", 50), annulment, annulment)
    assert await booked(stage, trader, line) == (0, [("trade", 50), ("cancel", 50)])


async def test_cee_65_two_quotes_may_have_preliminary_fills_that_are_alike_in_all_else(stage):
    trader, line = await stage.connected()
    for _ in range(2):
        _, id = await quoted(stage, trader, line)
        line.send(execution(id, "F", "T1", 50))
    assert (await booked(stage, trader, line))[0] == 100


async def test_cee_81_a_trade_report_that_overtakes_its_fill_still_names_the_quote(stage):
    trader, line = await stage.connected()
    reports, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line, id="q")
    line.send(capture(request[568], 1, 50, order="B1"), execution(id, "F", "T1", 50))
    assert await booked(stage, trader, line) == (50, [("trade", 50)])
    assert [report.fill_id for report in await available(reports)] == ["q"]


async def test_cee_87_a_bust_finds_a_fill_that_came_with_no_match_id(stage):
    trader, line = await stage.connected()
    _, request = await subscribed(stage, trader, line)
    _, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50), execution(id, "D", "B1", 50, more="378=8"))
    line.send(capture(request[568], 1, 50, order="B1"), execution(id, "F", "T2", 20, filled=70))
    line.send(capture(request[568], 2, 50, kind="H", order="B1"))
    assert await booked(stage, trader, line) == (20, [("trade", 50), ("trade", 20), ("cancel", 50)])


async def test_a_replayed_fill_that_names_no_quote_is_the_dropped_quotes_and_proves_nothing_of_a_lost_one(stage):
    trader, line = await stage.connected()
    first = stage.spawn(trader.quotes.send(ISIN, **PRICES, id="first"))
    line.send(status((await line.expect("S"))[117], 0))  # without the legs' order ids
    await first
    second = stage.spawn(trader.quotes.send(ISIN, **PRICES, id="second"))
    lost = await line.expect("S")
    line, _ = await stage.reconnected(line, answer=lambda asked: asked.type == "a" and "35=0")

    line.send("35=8|43=Y|122=20260310-08:00:00|" + execution(None, "F", "T1", 50).removeprefix("35=8|"))
    line.send(f"35=2|7={lost.seq}|16=0")
    await stage.settle(line, answer=not_found)

    with pytest.raises(NotSent):
        await second
    assert [fill.id for fill in await available(trader.fills())] == ["first"]


async def test_a_quote_is_asked_about_when_trade_capture_alone_cancels_its_fill(stage):
    trader, line = await stage.connected()
    _reports, request = await subscribed(stage, trader, line)
    quote, id = await quoted(stage, trader, line)
    line.send(execution(id, "F", "T1", 50), final(id, "B1", 50), capture(request[568], 1, 50, order="B1"))
    assert (await line.drain(), quote.bid_left) == ([], 50)

    line.send(capture(request[568], 2, 50, kind="H", order="B1"))
    line.send(status(id, 16, f"649={(await line.expect('a'))[649]}|{sizes()}"))

    assert await booked(stage, trader, line) == (0, [("trade", 50), ("cancel", 50)])
    assert quote.bid_left == 100
