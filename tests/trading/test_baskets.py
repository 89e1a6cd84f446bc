"""Baskets, on both trading venues."""

import asyncio
import json
import sys
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

import pandas
import pytest

from member_sdk import CeesegTrader, IdConflict, InvalidRequest, NotSent, Rejected, XStreamRouter, desk
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.faults.stage import MORNING, TIMEOUT, trading_venues
from tests.scripted import CEESEG

EBS, OMV = "AT0000652011", "AT0000743059"


class Market(NamedTuple):
    """An empty market, and two of its instruments."""

    venue: object
    trader: object
    a: str
    b: str


@pytest.fixture(params=["ceeseg", "xstream"])
async def market(request):
    sandbox, client, *names = {
        "ceeseg": (CeesegSandbox, CeesegTrader, EBS, OMV),
        "xstream": (XStreamSandbox, XStreamRouter, "GP", "BRACBANK"),
    }[request.param]
    limits = {"max_quantity": 1000, "max_open_orders": 4}
    async with sandbox(liquidity={}) as venue, client(venue.config(limits=limits)) as trader:
        yield Market(venue, trader, *names)


def buy(instrument, quantity=100, price=40, **more):
    return {"instrument": instrument, "side": "buy", "quantity": quantity, "price": price} | more


def plan(basket):
    return [(row.instrument, row.side, row.quantity, row.price) for row in basket.rows]


def isin(number):
    body = f"AT{number:09}"
    digits = [int(digit) for digit in reversed("".join(str(int(character, 36)) for character in body))]
    total = sum(digit if place % 2 else sum(divmod(2 * digit, 10)) for place, digit in enumerate(digits))
    return f"{body}{-total % 10}"


async def test_dicts_a_frame_and_a_file_give_one_plan_and_nothing_goes_until_send(market, tmp_path):
    venue, trader, a, b = market
    rows = [buy(a, 1000, "40.5"), {"instrument": b, "target": -30, "price": 41}]
    path = tmp_path / "basket.csv"
    path.write_text(f"Rebalance\n\nTicker;B/S;Qty;Target;Limit;Note\n{a};B;1.000;;40,50;x\n{b};;;-30;41;\n")

    baskets = [trader.basket(source, id="r") for source in (rows, pandas.DataFrame(rows), path)]

    assert [*map(plan, baskets)] == [[(a, "buy", 1000, Decimal("40.5")), (b, "sell", 30, 41)]] * 3
    assert (baskets[2].warnings, list(venue.orders)) == (("columns not read: 'Note'",), [])
    assert "1 to buy, 1 to sell" in baskets[0]._repr_html_()
    result = await baskets[2].send()
    assert {key: (order.id, order.quantity) for key, order in result.orders.items()} == {
        a: (f"r/{a}", 1000), b: (f"r/{b}", 30),
    }  # fmt: skip
    assert (result.failed, len(venue.orders)) == ({}, 2)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"price": None}, "price: is empty"),
        ({"price": float("nan")}, "price: is empty"),
        ({"price": None, "order_type": "limit"}, "price: is empty"),
        ({"quantity": -5}, "quantity: "),
        ({"quantity": 1001}, "limits.max_quantity: "),
        ({"side": "hold"}, "side: must be buy or sell"),
        ({"target": 5}, "target: give either"),
        ({"time_in_force": "soon"}, "time_in_force: must be"),
        ({"status": "Cancelled"}, "'status': 'Cancelled' may mark the row as cancelled"),
        ({"unit": "lots"}, "'unit': 'lots' may change what the price or the quantity means"),
        ({"time_in_force": "gtd", "expiry": "03/04/2031"}, "expire_date: '03/04/2031' is ambiguous"),
        ({"tags": "9001=X"}, "tags: cannot be given in a basket"),
    ],
)
async def test_a_bad_row_is_named_and_nothing_is_sent(market, changes, fault):
    with pytest.raises(InvalidRequest, match=f"^row 2[:,] {fault}"):
        market.trader.basket([buy(market.a), buy(market.b) | changes], id="r")

    assert list(market.venue.orders) == []


async def test_every_bad_row_is_named_at_once_and_the_limits_see_the_whole_basket(market):
    _, trader, a, b = market
    for _ in range(3):
        await trader.buy(a, 1, 40)

    with pytest.raises(InvalidRequest) as refusal:
        trader.basket([buy(a), buy(b), buy(a)], id="r")

    assert [str(fault)[:32] for fault in refusal.value.faults] == [
        "row 2: limits.max_open_orders: 4", f"row 3, instrument: {a} is in row 1 too"[:32],
    ]  # fmt: skip
    await trader.buy(a, 1, 40)  # the check has left nothing counted


@pytest.mark.parametrize("written", [lambda day: day, pandas.Timestamp, "{:%d.%m.%Y}".format])
async def test_other_columns_are_an_orders_options(market, written):
    _, trader, a, b = market
    day = (trader.now() + timedelta(days=5)).date()
    rows = [buy(a, time_in_force="GTD", expire_date=written(day)), buy(b, price=None, order_type="market")]

    orders = (await trader.basket(rows, id="r").send()).orders

    assert (orders[a].time_in_force, orders[b].order_type) == ("gtd", "market")
    assert orders[a].history[0].message.get(432) == f"{day:%Y%m%d}".encode()


@pytest.mark.owner_only("an attached client sees an order once it is journalled")
async def test_a_target_counts_the_position_and_the_working_orders_of_its_own_view(market):
    venue, firm, a, b = market
    trader = firm.strategy("dip")
    order = await trader.buy(a, 300, 40)
    venue.fill(order.order_id, 100)
    await anext(order.fills())
    await firm.buy(a, 50, 40)
    unanswered = asyncio.create_task(trader.sell(b, 20, 50))
    await asyncio.sleep(0)
    rows = [{"instrument": a, "target": 500, "price": 40}, {"instrument": b, "target": -20, "price": 50}]

    basket = trader.basket(rows, id="r")

    assert [(row.position, row.working, row.side, row.quantity) for row in basket.rows] == [
        (100, 200, "buy", 200), (0, -20, None, 0),
    ]  # fmt: skip
    assert firm.basket(rows, id="r").rows[0].quantity == 150
    await unanswered
    result = await basket.send()
    assert [(order.id, order.strategy) for order in result.orders.values()] == [(f"r/{a}", "dip")]
    with pytest.raises(InvalidRequest, match="no basket has been sent as 'r'"):
        firm.basket(id="r")


async def test_a_plan_that_no_longer_reaches_its_target_is_not_sent(market):
    venue, trader, a, _ = market
    first, second = (trader.basket([{"instrument": a, "target": 100, "price": 40}], id=id) for id in "12")
    await first.send()

    with pytest.raises(InvalidRequest, match=r"row 1, target: .* from 0 to 100; make the basket again"):
        await second.send()
    assert len(venue.orders) == 1


async def test_sent_again_it_retries_only_what_failed_and_other_rows_are_a_conflict(market):
    venue, trader, a, b = market
    rows = [{"instrument": name, "target": 100, "price": 40} for name in (a, b)]
    venue.reject_next("not now")
    first = await trader.basket(rows, id="r").send()
    assert (type(first.failed[a]), list(first.orders)) == (Rejected, [b])
    assert "not now" in first._repr_html_()
    await first.orders[b].cancel()

    again = await trader.basket(rows[::-1], id="r").send()

    assert (again.orders[b], again.orders[a].quantity, len(venue.orders)) == (first.orders[b], 100, 2)
    assert plan(trader.basket(id="r")) == [(a, "buy", 100, 40), (b, "buy", 100, 40)]
    with pytest.raises(IdConflict, match=f"differs in {b}"):
        trader.basket([rows[0], rows[1] | {"price": 39}], id="r")


async def test_a_symbol_or_an_instrument_names_a_row_and_finds_its_result():
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await trader.instruments.load()
        with pytest.raises(InvalidRequest, match=r"row 1: price: 40\.001 is off .*\nrow 2, instrument: .*symbol"):
            trader.basket([buy("EBS", price="40.001"), buy("NOPE")], id="r")

        result = await trader.basket([buy("ebs"), buy(trader.instruments["OMV"])], id="r").send()

    assert list(result.orders) == [EBS, OMV]
    assert result.orders["EBS"] is result.orders[trader.instruments["EBS"]] is result.orders[EBS]


@pytest.mark.parametrize("form", [list, iter, pandas.DataFrame])
async def test_an_instrument_sends_its_row_to_its_own_market_in_any_form_of_table(form):
    async with CeesegSandbox(liquidity={}) as venue, CeesegTrader(venue.config()) as trader:
        await trader.instruments.load()
        await trader.instruments.load("XPRA")
        rows = [buy(trader.instruments["EBS"]), buy(trader.instruments.get("CEZ", "XPRA"), price=1000)]

        result = await trader.basket(form(rows), id="r").send()

        sent = {message.get(100) for message in venue.received if message.get(35) == b"D"}
    assert (list(result.orders), result.failed, sent) == ([EBS, "CZ0005112300"], {}, {b"XVIE", b"XPRA"})


async def test_a_strategys_gross_value_counts_the_whole_basket_and_a_check_leaves_nothing_counted():
    strategies = {"dip": {"limits": {"max_gross_value": 10_000, "no_self_trade": True}}}
    async with CeesegSandbox(liquidity={}) as venue, CeesegTrader(venue.config(strategies=strategies)) as firm:
        dip = firm.strategy("dip")
        with pytest.raises(InvalidRequest, match=r"^row 2: .*max_gross_value"):
            dip.basket([buy(EBS, 150), buy(OMV, 150)], id="r")

        result = await dip.basket([buy(EBS, 150, side="sell"), buy(OMV, 100)], id="r").send()

    assert (list(result.orders), result.failed) == ([EBS, OMV], {})


def many(count):
    return [buy(isin(number)) for number in range(count)]


async def acknowledge(stage, line, sending, sent):
    """Be the venue until the basket is done, with the clock running."""
    while not sending.done():
        for message in await line.drain():
            sent.append(message)
            text = stage.says.acceptance(message, f"V{message.seq}")
            line.send(text.replace(stage.says.instrument, message.get(48) or message[55]))
        await stage.skip(0.25)
    return sending.result()


@trading_venues
@pytest.mark.parametrize(
    "config",
    [
        {"max_rate": 20, "timeout": 2},
        {"limits": {"max_orders_per_second": 20}, "timeout": 2},
        {"limits": {"max_orders_per_second": 20}, "timeout": 0.6},
    ],
)
async def test_200_orders_all_go_within_the_rate_limit(stage, config):
    client, line = await stage.connected(**config)
    sent, steps = [], []

    sending = stage.spawn(client.basket(many(200), id="r").send(progress=lambda *step: steps.append(step)))
    result = await acknowledge(stage, line, sending, sent)

    assert (len(result.orders), result.failed, len(sent)) == (200, {}, 200)
    times = [order.placed_at for order in result.orders.values()]
    assert min(later - earlier for earlier, later in zip(times, times[20:], strict=False)) > timedelta(seconds=0.99)
    assert steps == [(done, 200) for done in range(201)]


@trading_venues
async def test_a_halt_stops_a_basket_and_the_next_day_does_not_finish_it(stage):
    client, line = await stage.connected(limits={"max_orders_per_second": 2})
    sending = stage.spawn(client.basket(many(5), id="r").send())
    for _ in range(2):
        line.send(stage.says.rejection(await line.expect("D"), "no"))
    await stage.settle(line)

    await client.halt()

    assert [type(error) for error in (await sending).failed.values()] == [Rejected] * 2 + [NotSent] * 3
    await client.resume()
    stage.set_clock(MORNING + timedelta(days=1))
    result = await client.basket(id="r").send()
    assert ["earlier day" in str(error) for error in result.failed.values()] == [True] * 5


@pytest.mark.parametrize("venue", [CEESEG], ids=["ceeseg"])
async def test_a_market_that_is_away_costs_one_timeout_and_holds_up_no_other(stage):
    client, line = await stage.connected()
    rows = [row | {"market": "XPRA", "currency": "CZK"} for row in many(3)] + [buy(EBS)]
    sending = stage.spawn(client.basket(rows, id="r").send())
    line.send(stage.says.acceptance(await line.expect("D")))

    await stage.skip(TIMEOUT + 1)

    assert (list(sending.result().orders), {*map(type, sending.result().failed.values())}) == ([EBS], {NotSent})


@trading_venues
async def test_an_order_that_a_crash_left_in_doubt_goes_anew_once_the_venue_says_that_it_never_came(stage):
    client, line = await stage.connected()
    stage.spawn(client.basket([buy(stage.says.instrument)], id="r").send())
    lost = await line.expect("D")
    await stage.kill(client, line)
    stage.stall(TIMEOUT + 1)
    client, connecting, line, logon = await stage.dialled()
    stage.welcome(line, logon)
    line.send(f"35=2|7={lost.seq}|16=0")
    asked = [message for message in await stage.settle(line) if message.type == "H"]
    sending = stage.spawn(client.basket(id="r").send())
    await stage.settle(line)

    line.send(*map(stage.says.unknown, asked))
    again = await stage.settle(line, answer=lambda message: message.type == "H" and stage.says.unknown(message))
    line.send(*map(stage.says.acceptance, again))

    assert (len((await sending).orders), [message.type for message in again]) == (1, ["D"])
    await connecting


SCRIPT = """
import sys
from member_sdk.desk import XStreamConfig, XStreamRouter

with XStreamRouter(XStreamConfig.load(sys.argv[1], "desk")) as router:
    rows = [{"instrument": name, "target": 100, "price": 40} for name in sys.argv[2:]]
    result = router.basket(rows, id="r").send()
    print(len(result.orders), result.failed, result.orders[sys.argv[2]].status)
"""


async def test_after_kill_9_a_blocking_script_finishes_its_first_plan_and_shows_its_progress(tmp_path):
    async with XStreamSandbox(liquidity={}) as venue:
        names = ["GP", "BRACBANK", "SQURPHARMA"]
        settings = venue.settings(venue="xstream", journal=str(tmp_path / "journal.db"))
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        (config := tmp_path / "desk.toml").write_text(f"[desk]\n{keys}limits = {{ max_orders_per_second = 1 }}\n")
        command, pipe = (sys.executable, "-c", SCRIPT, config, *names), asyncio.subprocess.PIPE
        first = await asyncio.create_subprocess_exec(*command)
        await venue.wait_for("D", 1)
        first.kill()
        await first.wait()
        venue.drop_line()
        venue.cancel(venue.orders[0].order_id)  # a new plan would buy this one again

        second = await asyncio.create_subprocess_exec(*command, stdout=pipe, stderr=pipe)
        out, err = await second.communicate()

        assert (out.split(), err.splitlines()[-1]) == ([b"3", b"{}", b"cancelled"], b"3 of 3 orders done")
        assert [order.instrument for order in venue.orders] == names


def test_the_blocking_form_takes_a_progress_function_or_none(capsys):
    with desk.XStreamSandbox() as venue, desk.XStreamRouter(venue.config()) as router:
        basket, steps = router.basket([buy("GP", price=290)], id="r"), []
        basket.send(progress=lambda *step: steps.append(step))

        assert isinstance(basket.send(progress=None).orders["GP"], desk.Order)
        assert (steps, capsys.readouterr().err, router.orders.open[0].id) == ([(0, 1), (1, 1)], "", "r/GP")


async def test_a_misspelt_option_is_refused_until_it_is_ignored(market):
    rows = [buy(market.a) | {"time_in_froce": "ioc", "sector": "banks"}]

    with pytest.raises(InvalidRequest, match="time_in_force: is 'time_in_froce' a misspelling"):
        market.trader.basket(rows, id="r")
    assert len(market.trader.basket(rows, id="r", ignore=["time_in_froce"]).rows) == 1
