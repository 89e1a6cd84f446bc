"""Gross value, self-trading, lots and the two limits that halt, on both trading venues."""

import random
from datetime import timedelta

import pytest
from pydantic import ValidationError

from member_sdk import InvalidRequest
from tests.faults.stage import MORNING, trading_venues, turns, types
from tests.scripted import XSTREAM
from tests.trading.test_portfolio import opened, reopened
from tests.trading.test_strategies import told

pytestmark = trading_venues
OTHER = "AT0000743059"
for_either = pytest.mark.parametrize("strategy", [None, "a"])


def settings(strategy, **limits):
    own = {"limits": limits} if strategy is None else {"strategies": {strategy: {"limits": limits}, "b": {}}}
    return own | {"currency": "EUR"}


def view_of(firm, strategy):
    return firm if strategy is None else firm.strategy(strategy)


async def refused(call, problem):
    with pytest.raises(InvalidRequest, match=problem):
        await call


async def passes(market, call, msg_type="D"):
    market.stage.spawn(call)
    return await market.line.expect(msg_type)


async def resting(market, call):
    call, venue_id = market.stage.spawn(call), str(8000 + market.stage.next_out)
    request = await market.line.expect("D")
    market.line.send(market.stage.says.acceptance(request, venue_id).replace("54=1", f"54={request[54]}"))
    return await call


# max_gross_value


@for_either
async def test_gross_value_adds_longs_shorts_and_working_orders_even_after_a_crash(stage, strategy):
    config = settings(strategy, max_gross_value=10_000)
    firm, market = await opened(stage, **config)
    view = view_of(firm, strategy)
    await view.set_positions({OTHER: (-100, 20)})
    await market.trade(view, 100, "40")
    await resting(market, view.buy(market.name, 50, "40"))
    await passes(market, view.sell(OTHER, 50, "20"))
    view = view_of(await reopened(stage, firm, market, **config), strategy)

    await refused(view.buy(market.name, 26, "40"), "max_gross_value: .* 10,040.00 EUR; the limit is 10,000.00 EUR")
    view.set_reference_price(market.name, "40.01")
    await refused(view.buy(market.name, 25, "40"), "10,001.00")
    view.set_reference_price(market.name, 40)
    await passes(market, view.buy(market.name, 25, "40"))


async def test_above_its_gross_value_a_position_can_be_closed_but_not_turned(stage):
    firm, market = await opened(stage, **settings(None, max_gross_value=1000))
    await firm.set_positions({market.name: (100, 45)})

    await passes(market, firm.sell(market.name, 60, "45"))
    await refused(firm.sell(market.name, 41, "45"), "4,545.00")
    await passes(market, firm.sell(market.name, 40))


async def test_a_replace_counts_at_its_higher_price_from_the_call_until_it_is_refused(stage):
    firm, market = await opened(stage, **settings(None, max_gross_value=5000))
    order = await resting(market, firm.buy(market.name, 100, "40"))
    await refused(order.replace(price="50.02"), "5,002.00")
    replace = await passes(market, order.replace(price=50), "G")

    await refused(firm.buy(OTHER, 1, "1"), "5,001.00")
    market.line.send(stage.says.cancel_reject(replace, "No"))
    await market.line.drain()
    await passes(market, firm.buy(OTHER, 1000, "1"))


async def test_what_cannot_be_valued_stops_all_that_would_add_to_it_and_a_bond_counts_in_percent(stage):
    firm, market = await opened(stage, **settings(None, max_gross_value=10_000), percent_priced=[OTHER])
    await refused(firm.buy(market.name, 1), f"needs a reference price for {market.name}")
    await firm.set_positions({OTHER: 10_000})
    await refused(firm.buy(market.name, 1, "45"), f"needs a reference price for {OTHER}")

    firm.set_reference_price(OTHER, 99)

    await refused(firm.buy(market.name, 3, "45"), "10,035.00")
    await passes(market, firm.buy(market.name, 2, "45"))


async def test_an_order_that_waited_is_checked_against_the_gross_value_again(stage):
    firm, market = await opened(stage, **settings(None, max_gross_value=5000))
    await firm.set_positions({OTHER: (100, 4)})
    line, logon = await stage.redialled(market.line)
    call = stage.call(firm, price="45")
    await turns()

    firm.set_reference_price(OTHER, 6)
    stage.welcome(line, logon)

    assert "D" not in types(await stage.settle(line))
    await refused(call, "5,100.00")


async def test_the_running_gross_value_is_that_of_a_plain_sum(stage):
    limits = {"max_gross_value": 10**9}
    config = {"limits": limits, "strategies": {name: {"limits": limits} for name in "ab"}, "currency": "EUR"}
    chance, (firm, market) = random.Random(1), await opened(stage, **config)
    marks = dict.fromkeys([market.name, OTHER, "AT0000937503"], 45)
    for name in marks:
        firm.set_reference_price(name, 45)

    for _ in range(120):
        view, name, step = firm.strategy(chance.choice("ab")), chance.choice(list(marks)), chance.random()
        if step < 0.3:
            await resting(market, chance.choice([view.buy, view.sell])(name, chance.randint(1, 50), "45"))
        elif step < 0.5:
            marks[name] = chance.randint(40, 50)
            firm.set_reference_price(name, marks[name])
        elif step < 0.7:
            await view.set_positions({name: chance.randint(-80, 80)})
        elif step < 0.8:
            await market.trade(view, chance.choice([-9, 9]), "45")
        elif view.orders.open:
            order = chance.choice(list(view.orders.open))
            market.line.send(stage.says.cancelled(await passes(market, order.cancel(), "F"), order_id=order.order_id))
            await order.done()
        if chance.random() < 0.5:
            total = 10**9 + 1
            for name, mark in marks.items():
                held = view.positions[name]
                buys, sells = (
                    sum(order.quantity for order in view.orders.open if (order.instrument, order.side) == (name, side))
                    for side in ("buy", "sell")
                )
                total += abs(held) * mark + max(buys - max(-held, 0), 0) * 45
                total += max(sells - max(held, 0), 0) * max(mark, 45)
            await refused(view.buy("AT0000746409", 10**9 + 1, "1"), f"^strategies.* worth {total:,.2f} EUR")


# no_self_trade and round_lots


async def test_an_order_may_not_cross_any_strategys_order_until_that_is_gone(stage):
    firm, market = await opened(stage, **settings("a", no_self_trade=True))
    a, b, name = firm.strategy("a"), firm.strategy("b"), market.name
    offer = await resting(market, b.sell(name, 10, "46"))
    bid = await resting(market, a.buy(name, 10, "45.98"))

    for call in (a.buy(name, 1, "46"), a.buy(name, 1), bid.replace(price=47)):
        await refused(call, r"^strategies\.a\.limits\.no_self_trade: .* own order to sell at 46")
    await refused(a.sell(name, 1, "45"), "own order to buy at 45.98")
    await passes(market, a.buy(OTHER, 1, "46"))
    cancel = await passes(market, offer.cancel(), "F")
    await refused(a.buy(name, 1, "46"), "no_self_trade")
    market.line.send(stage.says.cancelled(cancel, order_id=offer.order_id))
    await offer.done()
    await passes(market, a.buy(name, 1, "46"))


async def test_unanswered_orders_and_replaces_cannot_be_crossed_even_after_a_crash(stage):
    config = settings(None, no_self_trade=True)
    firm, market = await opened(stage, **config)
    order = await resting(market, firm.sell(market.name, 10, "48"))
    await passes(market, order.replace(price=46), "G")
    await passes(market, firm.buy(OTHER, 10))

    for _ in range(2):
        await refused(firm.buy(market.name, 1, "46"), "own order to sell at 46")
        await refused(firm.sell(OTHER, 1, "999"), "own order to buy at any price")
        firm = await reopened(stage, firm, market, **config)


async def test_round_lots_can_be_given_by_instrument(stage):
    firm, market = await opened(stage, limits={"round_lots": {stage.says.instrument: 50}})
    order = await resting(market, firm.buy(market.name, 100, "45"))

    await refused(firm.buy(market.name, 75, "45"), "round_lots: 75 .* lot of 50")
    await refused(order.replace(quantity=101), "round_lots")
    await refused(firm.buy(OTHER, 50, "45"), "round_lots: has no entry")


# max_loss


@for_either
@pytest.mark.owner_only("an attached client learns of the halt a moment after it has set the price")
async def test_a_loss_halts_and_cancels_and_only_the_firm_resumes_with_a_fresh_allowance(stage, strategy):
    config = settings(strategy, max_loss=200)
    firm, market = await opened(stage, **config)
    view = view_of(firm, strategy)
    await market.trade(view, 100, "45")
    order = await resting(market, view.buy(market.name, 5, "30"))
    firm.set_reference_price(market.name, 43)
    assert not view.halted

    firm.set_reference_price(market.name, "42.99")

    assert view.halted
    market.line.send(stage.says.cancelled(await market.line.expect("F"), order_id=order.order_id))
    await order.done()
    firm = await reopened(stage, firm, market, **config)
    view = view_of(firm, strategy)
    ((_, named, text),) = await told(firm, "halted")
    assert (named, firm.halted) == (strategy, strategy is None)
    assert text.endswith("limits.max_loss: the loss is 201.00 EUR, above the limit of 200.00 EUR")
    await refused(view.sell(market.name, 10, "43"), "^halted: .*max_loss")
    if strategy is not None:
        await refused(view.resume(), "only the firm's view")

    await view.halt(reduce_only=True)
    await market.trade(view, -50, "42.99")
    await firm.resume(strategy=strategy)
    firm = await reopened(stage, firm, market, **config)
    firm.set_reference_price(market.name, "38.99")
    assert firm.halts == []
    firm.set_reference_price(market.name, "38.98")
    assert [halt.by for halt in firm.halts] == ["limit"]


@pytest.mark.owner_only("an attached client learns of the halt a moment after it has set the price")
async def test_a_strategy_cannot_renew_its_allowance_by_halting_and_resuming(stage):
    firm, market = await opened(stage, **settings("a", max_loss=200))
    a = firm.strategy("a")
    await market.trade(a, 100, "45")
    a.set_reference_price(market.name, "43.5")

    for resume in (a.resume, lambda: firm.resume(strategy="a")):
        await a.halt()
        await resume()
    a.set_reference_price(market.name, "42.5")

    assert a.halted


@pytest.mark.owner_only("an attached client learns of the halt a moment after it has set the price")
async def test_what_is_held_counts_from_each_days_first_mark_which_outlives_a_crash(stage):
    config = settings(None, max_loss=200)
    firm, market = await opened(stage, **config)
    await firm.set_positions({market.name: (100, 90)})
    firm.set_reference_price(market.name, 45)
    firm.set_reference_price(market.name, "43.5")

    stage.set_clock(MORNING + timedelta(days=1))
    firm.set_reference_price(market.name, 40)
    firm.set_reference_price(market.name, 39)
    await firm.set_positions({market.name: (200, 90)})
    await stage.kill(firm, market.line)
    stage.next_out = stage.next_in = 1
    firm, _, _ = await stage.restarted(**config)

    firm.set_reference_price(market.name, "38.5")
    assert not firm.halted
    firm.set_reference_price(market.name, "38.49")
    assert firm.halted


async def test_with_no_mark_only_what_is_realised_counts_and_one_event_says_so(stage):
    firm, market = await opened(stage, **settings("a", max_loss=200))
    a = firm.strategy("a")
    await market.trade(a, 100, "45")
    await market.trade(a, -40, "40")
    assert not a.halted

    await market.trade(a, -1, "44")

    assert (a.halted, firm.strategy("b").halted) == (True, False)
    assert [each[1:] for each in await told(firm, "unmarked")] == [
        ("a", f"{market.name} has no mark, so max_loss counts only what strategy 'a' realises in it")
    ]


async def test_a_first_mark_does_not_make_a_loss_of_what_was_sold_before_it(stage):
    firm, market = await opened(stage, **settings(None, max_loss=200))
    await firm.set_positions({market.name: (100, 45)})
    await market.trade(firm, -100, "45")

    firm.set_reference_price(market.name, 60)

    assert not firm.halted


# max_executions


@for_either
async def test_one_execution_too_many_halts_though_a_crash_came_between(stage, strategy):
    config = settings(strategy, max_executions={"count": 3, "seconds": 600})
    firm, market = await opened(stage, **config)
    await market.trade(view_of(firm, strategy), 1, "45")
    order, second = await market.trade(view_of(firm, strategy), 1, "45")
    market.correct(order, second, 1, 1, "46")
    await market.trade(view_of(firm, strategy), 1, "45")
    firm = await reopened(stage, firm, market, **config)
    assert firm.halts == []

    await market.trade(view_of(firm, strategy), 1, "45")

    assert [(halt.strategy, halt.by) for halt in firm.halts] == [(strategy, "limit")]
    assert "max_executions: 4 fills came within the period; the limit is 3 in 600 s" in firm.halts[0].cause
    await firm.resume(strategy=strategy)
    await market.trade(view_of(firm, strategy), 1, "45")
    assert (firm.halts, (await reopened(stage, firm, market, **config)).halts) == ([], [])


async def test_executions_go_by_the_venues_times_and_by_strategy(stage):
    firm, market = await opened(stage, **settings("a", max_executions={"count": 2, "seconds": 10}))
    ours, theirs = [await market.order(firm.strategy(name), "buy") for name in "ab"]
    for second in (0, 5, 10, 15):
        market.time = f"20260310-08:59:{second:02}.000"
        market.fill(ours, 1, "45")
        market.fill(theirs, 1, "45")
    await market.line.drain()
    assert firm.halts == []

    market.fill(ours, 1, "45")

    await market.line.expect("F")
    assert ([halt.strategy for halt in firm.halts], await market.line.drain()) == (["a"], [])


# The config.


@pytest.mark.parametrize(
    ("limits", "problem"),
    [
        ({"max_loss": -1}, "must not be negative"),
        ({"max_loss": {"euros": 1}}, "max_loss.euros"),
        ({"max_gross_value": {"EUR": "lots"}}, "not a finite number"),
        ({"max_executions": 100}, "needs a count and a period"),
        ({"max_executions": {"count": 1, "seconds": 0}}, "max_executions.seconds"),
        ({"no_self_trade": "no"}, "no_self_trade"),
        ({"round_lots": 0}, "round_lots"),
        ({"collar_around": "mid"}, "needs a price_collar"),
    ],
)
async def test_a_wrong_control_is_refused(stage, limits, problem):
    with pytest.raises(ValidationError, match=problem):
        stage.config(limits=limits)


async def test_a_control_that_could_never_be_checked_is_refused(stage):
    cases = [{"max_loss": 100}]
    if stage.venue is XSTREAM:
        cases = [{"max_loss": {"BDT": 1}}, {"round_lots": True}, {"collar_around": "mid", "price_collar": 0.1}]
        firm, market = await opened(stage, limits={"max_gross_value": 100})
        await refused(firm.buy(market.name, 3, "45"), "worth 135.00; the limit is 100.00$")
    for limits in cases:
        with pytest.raises(ValidationError, match=rf"strategies\.a\.limits\.{next(iter(limits))}: "):
            stage.config(strategies={"a": {"limits": limits}}, currency=None)


async def test_a_strategys_defaults_take_the_place_of_the_firms(stage):
    own = {"account": "DIP7"} if stage.venue is XSTREAM else {"executor_code": 4711, "executor_type": "algorithm"}
    firm, market = await opened(stage, strategies={"a": own})

    sent = [await passes(market, view.buy(market.name, 1, "45")) for view in (firm.strategy("a"), firm)]

    assert [f"={next(iter(own.values()))}|" in f"{order.body}|" for order in sent] == [True, False]
