"""CEE-81, CEE-87: cancels and corrections of one trade in a fill, in any order and without their optional ids."""

import shutil
from decimal import Decimal
from itertools import permutations

import pytest

from tests.ceeseg.dealing import booked, capture, execution, final, quoted, subscribed
from tests.faults.stage import available
from tests.journal.format_1 import FOLDER


def without(text, *tags):
    return "|".join(field for field in text.split("|") if int(field.partition("=")[0]) not in tags)


async def value(desk):
    """What the one fill is worth to a reader of `fills()`, for whom a cancel is at the fill's latest price."""
    await desk.line.drain()
    quantity = price = 0
    for fill in await available(desk.trader.fills()):
        assert fill.kind != "cancel" or fill.price == price
        quantity, price = quantity - fill.quantity if fill.kind == "cancel" else fill.quantity, fill.price
    return quantity * price


@pytest.fixture
async def told(desk):
    """Makes the reports of a subscription to our own trades."""
    stream, request = await subscribed(desk.stage, desk.trader, desk.line)
    yield lambda *args, **options: capture(request[568], *args, **{"price": "45"} | options)
    await stream.aclose()


@pytest.fixture
async def placed(desk):
    """An order, and a maker of its fills."""
    order, request = await desk.place(price="45")

    def fill(quantity=50, filled=50, ids="880=4711", kind="F", price=45):
        return desk.report(request, f"150={kind}|39=1|{ids}|151={100 - filled}|14={filled}|31={price}|32={quantity}")

    return order, fill


@pytest.mark.parametrize("absent", [(), (824,)], ids=["with 824", "without"])
@pytest.mark.parametrize("trades_told", [True, False])
async def test_one_trade_of_a_fill_is_corrected_and_then_cancelled(desk, told, placed, trades_told, absent):
    order, fill = placed
    trades = [told(1, 30), told(2, 20, leg=2)] * trades_told
    await desk.say(fill(), *(without(each, *absent) for each in [*trades, told(3, 20, leg=2, kind="G", price="44")]))
    assert (order.average_price, await value(desk)) == (Decimal("44.60"), 2230)
    await desk.say(without(told(4, 20, leg=2, kind="H", price="44"), *absent))
    assert (order.average_price, order.filled, await value(desk)) == (45, 30, 1350)
    assert (await booked(desk.stage, desk.trader, desk.line))[0] == 30


async def test_an_average_that_has_no_exact_decimal_leaves_no_trace(desk, told, placed):
    order, fill = placed
    await desk.say(fill(30, 30), told(3, 10, leg=2, kind="G", price="44"))
    assert round(order.average_price, 4) == Decimal("44.6667")
    await desk.say(told(4, 10, leg=2, kind="H", price="44"))
    assert order.average_price == 45


@pytest.mark.parametrize("turns", list(permutations(range(3))), ids=str)
async def test_a_fill_its_correction_and_its_cancel_may_come_in_any_order(desk, told, placed, turns):
    order, fill = placed
    reports = [fill(), told(3, 30, kind="G", price="44"), told(4, 20, leg=2, kind="H")]
    await desk.say(*(reports[turn] for turn in turns))
    assert (order.filled, order.average_price) == (30, 44)
    assert (await booked(desk.stage, desk.trader, desk.line))[0] == 30


async def test_a_cancel_waits_for_its_fill_across_a_restart(desk, told, placed):
    await desk.say(told(4, 50, kind="H"))
    await desk.stage.close(desk.trader, desk.line)
    trader, line, _ = await desk.stage.restarted()
    line.send(placed[1]())
    assert await booked(desk.stage, trader, line) == (0, [("trade", 50), ("cancel", 50)])


async def test_a_correction_by_both_routes_changes_only_its_own_trade(desk, told, placed):
    order, fill = placed
    await desk.say(fill(), fill(20, kind="G", price=44))
    assert (order.filled, order.average_price) == (50, Decimal("44.60"))
    await desk.say(told(3, 20, leg=2, kind="G", price="44"), fill(30, kind="G", price=43))
    assert (order.filled, order.average_price) == (50, Decimal("43.40"))


async def test_a_correction_of_the_price_does_not_bring_back_what_a_rollback_has_undone(desk, told, placed):
    order, fill = placed
    await desk.say(fill(), fill(-20, 30, kind="H"), told(1, 30), told(2, 30, kind="G", price="44"))
    assert (order.filled, order.average_price, desk.trader.positions[order.instrument]) == (30, 44, 30)


@pytest.mark.parametrize(
    ("ids", "change"),
    [
        ("1444=1", lambda text: text),
        ("880=4711", lambda text: without(text, 880)),
        ("880=4711", lambda text: text.replace("880=", "880=00").replace("37=", "37=00")),
    ],
    ids=["the fill has no 880", "the report has no 880", "padded ids"],
)
async def test_a_bust_finds_its_fill_without_the_same_match_id(desk, told, placed, ids, change):
    _, fill = placed
    await desk.say(fill(10, 10, ids.replace("4711", "1")), fill(50, 60, ids), *[change(told(4, 50, kind="H"))] * 2)
    assert await booked(desk.stage, desk.trader, desk.line) == (10, [("trade", 10), ("trade", 50), ("cancel", 50)])


async def test_a_book_trade_is_a_trade_whatever_its_trade_report_type(desk, told):
    await desk.say(told(1, 30, more="856=0"))
    assert [report.kind for report in await available(desk.trader.trade_capture.subscribe())] == ["trade"]


@pytest.mark.parametrize("routes", ["capture", "execution", "capture execution", "execution capture"])
async def test_one_trade_of_a_fill_on_a_quote_is_corrected_and_then_cancelled(desk, told, routes):
    _, id = await quoted(desk.stage, desk.trader, desk.line)
    await desk.say(execution(id, "F", "T1", 50), final(id, "B1", 30), final(id, "B2", 20))
    says = {
        "capture": [told(n, 20, leg=2, kind=kind, order="B1", price="9") for n, kind in enumerate("GH")],
        "execution": [
            execution(id, "G", "B2", 20, price="9", more="880=4711"),
            execution(id, "H", "B2", -20, price="9", filled=30, more="880=4711"),
        ],
    }
    await desk.say(*(says[route][0] for route in routes.split()))
    assert await value(desk) == 480
    await desk.say(*(says[route][1] for route in routes.split()))
    assert (await value(desk), (await booked(desk.stage, desk.trader, desk.line))[0]) == (300, 30)


@pytest.mark.parametrize("first", [True, False], ids=["ahead of the fill", "with no 880"])
async def test_a_bust_finds_its_fill_on_a_quote(desk, told, first):
    _, id = await quoted(desk.stage, desk.trader, desk.line)
    bust, fills = told(1, 50, kind="H", order="B1", price="10"), [execution(id, "F", "T1", 50), final(id, "B1", 50)]
    await desk.say(*([bust, *fills] if first else [*fills, without(bust, 880)]))
    assert await booked(desk.stage, desk.trader, desk.line) == (0, [("trade", 50), ("cancel", 50)])


async def test_a_fill_on_a_quote_in_a_journal_of_format_1_can_be_corrected(stage):
    shutil.copy(FOLDER / "ceeseg.db", stage.journal)
    async with stage.client(read_only=True) as reader:
        (fill,) = await available(reader.quotes.trades())
    stage.set_clock(fill.time)
    trader, _, line, logon = await stage.dialled(next_in=1000, next_out=1000)
    stage.welcome(line, logon)
    await stage.settle(line)
    correction = execution(None, "G", "C1", 7, price="45.12", more=f"528=D|880={fill.match_id}")
    line.send(correction.replace("54=1", "54=2"))
    await stage.settle(line)
    latest = (await available(trader.fills()))[-1]
    assert (latest.id, latest.kind, latest.quantity, latest.price) == ("quote", "correction", 7, Decimal("45.12"))
