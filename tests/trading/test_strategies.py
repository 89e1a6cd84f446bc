"""Strategies on one session: what each sees, and who may halt and resume whom."""

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, Rejected
from tests.faults.stage import available, raw, trading_venues, turns, types

pytestmark = trading_venues


async def filled(stage, view, line, venue_id, quantity=100, **options):
    order, request = await stage.accepted(view, line, venue_id, quantity=quantity, **options)
    line.send(stage.says.fill(request, quantity, quantity, order_id=venue_id))
    return await order.done()


async def cancelling(stage, line, call, *orders):
    """Confirm the cancels of these orders, which must be all that `call` sends, and return its result."""
    call, cancels = stage.spawn(call), [await line.expect("F") for _ in orders]
    venue_ids = {order.message.get(11).decode(): order.order_id for order in orders}
    for cancel in cancels:
        line.send(stage.says.cancelled(cancel, order_id=cancel.get(37) or venue_ids[cancel[41]]))
    result = await call
    assert [order.status for order in orders] == ["cancelled"] * len(orders)
    assert await line.drain() == []
    return result


async def told(client, *kinds):
    return [(e.kind, e.strategy, e.text) for e in await available(client.events(after=0)) if e.kind in kinds]


async def test_each_strategy_has_its_own_ids_orders_fills_and_position_even_after_a_crash(stage):
    firm, line = await stage.connected()
    for number, view in enumerate([firm, firm.strategy("a"), firm.strategy("b")], 1):
        await filled(stage, view, line, f"700{number}", 10 * number, id="one")
    await stage.kill(firm, line)
    firm, line, _ = await stage.restarted()
    a, name = firm.strategy("a"), stage.says.instrument

    assert (list(a.orders), len(a.orders), a.positions) == (["one"], 1, {name: 20})
    assert (a.orders["one"].id, a.orders["one"].strategy) == ("one", "a")
    assert [(fill.id, fill.quantity) for fill in await available(a.fills())] == [("one", 20)]
    assert [fill.id for fill in await available(a.orders["one"].fills())] == ["one"]
    assert await stage.call(a, id="one", quantity=20) is await a.outcome("one") is firm.orders["strategy:a:one"]
    assert "strategy:b:one" not in a.orders

    assert (list(firm.orders), firm.positions) == (["one", "strategy:a:one", "strategy:b:one"], {name: 60})
    assert [(firm.orders[fill.id].strategy, fill.strategy) for fill in await available(firm.fills())] == [
        (None, None), ("a", "a"), ("b", "b"),
    ]  # fmt: skip
    assert firm.strategies == ["a", "b"]
    assert await line.drain() == []


async def test_errors_and_unresolved_give_the_id_that_the_caller_knows(stage):
    firm, line = await stage.connected()
    a = firm.strategy("a")
    call, request = await stage.sent(a, line, id="one")

    assert (a.unresolved, firm.unresolved, firm.strategy("b").unresolved) == (["one"], ["strategy:a:one"], [])
    with pytest.raises(IdConflict) as conflict:
        await stage.call(a, id="one", quantity=5)
    with pytest.raises(NotSent) as unknown:
        await firm.strategy("b").outcome("one")
    line.send(stage.says.rejection(request, "No"))
    with pytest.raises(Rejected) as rejected:
        await call

    assert {conflict.value.id, conflict.value.request.id, unknown.value.id, rejected.value.id} == {"one"}
    for error in conflict.value, unknown.value, rejected.value:
        assert "'one'" in str(error)


async def test_the_words_of_an_error_give_each_caller_the_id_that_it_knows(stage):
    firm, line = await stage.connected()
    a = firm.strategy("a")
    call, request = await stage.sent(a, line, id="one")
    joined = stage.spawn(firm.outcome("strategy:a:one"))
    await turns()
    line.send(stage.says.rejection(request, "No"))
    with pytest.raises(Rejected, match=r"^the venue rejected 'one': No"):
        await call
    with pytest.raises(Rejected, match=r"^the venue rejected 'strategy:a:one': No"):
        await joined

    order, _ = await stage.accepted(a, line, "7001", id="two")
    await cancelling(stage, line, order.cancel(), order)
    with pytest.raises(InvalidRequest, match=r"^order 'two' is cancelled"):
        await order.replace(price="44")
    await stage.close(firm, line)
    with pytest.raises(NotSent, match=r"^'\w+' was not sent"):
        await order.refresh()


async def test_the_firm_and_a_strategy_cannot_take_each_others_ids(stage):
    firm, line = await stage.connected()
    old = await filled(stage, firm, line, "7001", id="strategy:old:1")
    await stage.accepted(firm.strategy("new"), line, "7002", id="1")

    with pytest.raises(InvalidRequest, match="the firm has used an id of the form strategy:old:ID"):
        await stage.call(firm.strategy("old"), id="2")
    with pytest.raises(InvalidRequest, match="is that strategy's"):
        await stage.call(firm, id="strategy:new:2")

    assert (old.id, old.strategy, dict(firm.strategy("old").orders)) == ("strategy:old:1", None, {})
    assert await available(firm.strategy("old").fills()) == []


async def test_a_name_must_be_plain_and_in_the_config_if_that_has_any(stage):
    firm, _ = await stage.connected(strategies={"dip": {}})
    dip = firm.strategy("dip")

    for name in ("", "a:b", "a b", None, "x" * 65):
        with pytest.raises(InvalidRequest, match=r"^strategy: a name is"):
            firm.strategy(name)
    with pytest.raises(InvalidRequest, match="has no 'dop'; it names dip"):
        firm.strategy("dop")
    for call in (lambda: dip.strategy("other"), dip.messages):
        with pytest.raises(InvalidRequest, match="is for the firm's view"):
            call()
    with pytest.raises(InvalidRequest, match="is for the firm's view"):
        await dip.send(raw("35=D|11=X"))
    async with dip:
        assert dip.strategy("dip") is dip
    assert firm.connected


async def test_a_strategy_meets_its_own_limits_and_the_firms_which_cap_the_total(stage):
    own = {"limits": {"max_position": 200, "max_open_orders": 1}}
    firm, line = await stage.connected(limits={"max_position": 350}, strategies={"a": own, "b": own})
    a, b = firm.strategy("a"), firm.strategy("b")
    await filled(stage, a, line, "7001")
    order, _ = await stage.accepted(a, line, "7002")

    with pytest.raises(InvalidRequest, match=r"^strategies\.a\.limits\.max_open_orders"):
        await stage.call(a, quantity=1)
    with pytest.raises(InvalidRequest, match=r"^strategies\.a\.limits\.max_position: .* 201 long"):
        await firm.orders[f"strategy:a:{order.id}"].replace(quantity=101)
    with pytest.raises(InvalidRequest, match=r"^limits\.max_position: .* 351 long"):
        await stage.call(b, quantity=151)
    await stage.sent(b, line, quantity=150)

    assert [each[:2] for each in await told(firm, "refused")] == [("refused", "a"), ("refused", "a"), ("refused", "b")]
    assert len(await told(b, "refused")) == 1


async def test_a_refusal_by_the_firms_rate_does_not_use_up_the_strategys(stage):
    own = {"limits": {"max_orders_per_second": 2}}
    firm, line = await stage.connected(limits={"max_orders_per_second": 3}, strategies={"a": own, "b": own})
    calls = [stage.call(firm.strategy(name)) for name in "aaabbb"]
    await turns()

    assert types(await line.drain()) == ["D"] * 3
    assert [str(call.exception()).partition("max_")[0] for call in calls if call.done()] == [
        "strategies.a.limits.", "limits.", "limits.",
    ]  # fmt: skip


async def test_a_strategy_cancels_and_halts_only_its_own(stage):
    firm, line = await stage.connected()
    a, b = firm.strategy("a"), firm.strategy("b")
    for venue_id, view in (("7001", firm), ("7002", a), ("7003", b)):
        await stage.accepted(view, line, venue_id, id="one")

    assert (a.orders.open, len(firm.orders.open)) == ([a.orders["one"]], 3)
    assert (await cancelling(stage, line, a.halt(cause="lunch"), a.orders["one"])).cancelled == ["one"]
    assert (a.halted, b.halted, firm.halted) == (True, False, False)
    with pytest.raises(InvalidRequest, match=r"^halted: .*lunch"):
        await stage.call(a)
    result = await cancelling(stage, line, firm.cancel_all(strategy="b"), b.orders["one"])
    assert result.cancelled == ["strategy:b:one"]
    with pytest.raises(InvalidRequest, match="is for the firm's view"):
        await b.halt(strategy="a")

    await a.resume()
    await stage.sent(a, line)
    assert await told(firm, "halted", "resumed") == [
        ("halted", "a", "strategy 'a' is halted, by the strategy itself: lunch"),
        ("resumed", "a", "strategy 'a' is resumed, by the strategy itself"),
    ]


@pytest.mark.parametrize("subject", [None, "a"])
async def test_a_strategy_cannot_loosen_the_firms_halt_even_after_a_crash(stage, subject):
    firm, line = await stage.connected()
    await firm.halt(strategy=subject)
    await firm.strategy("a").halt()
    await stage.kill(firm, line)
    firm, line, _ = await stage.restarted()
    a = firm.strategy("a")

    for loosen in (a.resume, lambda: a.halt(reduce_only=True), lambda: stage.call(a)):
        with pytest.raises(InvalidRequest, match=r"^halted: "):
            await loosen()
    assert {(halt.strategy, halt.by) for halt in a.halts} == {(subject, "firm"), ("a", "strategy")}

    await firm.resume(strategy=subject)
    assert a.halted is (subject is None)
    await a.resume()
    assert firm.halts == []


async def test_a_halt_of_a_strategy_holds_though_the_journal_fails(stage):
    firm, _ = await stage.connected()
    stage.fail_commits()
    with pytest.raises(Exception, match="halted, but no cancel can be sent"):
        await firm.halt(strategy="a", cause="runaway")
    await firm.close()
    stage.around_commit = None
    firm, _, _ = await stage.restarted()

    assert [(halt.strategy, halt.cause) for halt in firm.halts] == [("a", "runaway")]


@pytest.mark.parametrize("strategy", [None, "a"])
async def test_reduce_only_admits_and_keeps_only_what_brings_the_position_toward_zero(stage, strategy):
    firm, line = await stage.connected()
    view, name = firm if strategy is None else firm.strategy(strategy), stage.says.instrument
    await filled(stage, view, line, "7001")
    await stage.accepted(view, line, "7002", id="more")
    for venue_id, quantity in (("7003", 60), ("7004", 60)):
        call = stage.spawn(view.sell(name, quantity, "46", id=venue_id))
        line.send(stage.says.acceptance(await line.expect("D"), venue_id))
        await call

    await cancelling(stage, line, view.halt(reduce_only=True), view.orders["more"], view.orders["7004"])
    await stage.kill(firm, line)
    firm, line, sent = await stage.restarted()
    view = firm if strategy is None else firm.strategy(strategy)

    assert "F" not in types(sent)
    for call in (view.buy(name, 1, "45"), view.sell(name, 41, "46"), view.orders["7003"].replace(quantity=101)):
        with pytest.raises(InvalidRequest, match=r"^halted: .* may only reduce"):
            await call
    stage.spawn(view.sell(name, 40, "46"))
    await line.expect("D")


async def test_reduce_only_follows_a_full_halt(stage):
    firm, line = await stage.connected()
    a = firm.strategy("a")
    await filled(stage, a, line, "7001")
    await a.halt()
    await firm.halt(strategy="a")

    await firm.halt(strategy="a", reduce_only=True)

    assert {halt.reduce_only for halt in a.halts} == {True}
    stage.spawn(a.sell(stage.says.instrument, 100, "46"))
    await line.expect("D")


async def test_a_runaway_loop_of_refusals_is_counted_in_a_few_events(stage):
    firm, line = await stage.connected(strategies={"a": {"limits": {"max_quantity": 1}}})
    for count in range(1, 1001):
        with pytest.raises(InvalidRequest):
            await firm.strategy("a").buy(stage.says.instrument, 2, "45")
        if not count % 250:
            await stage.skip(0.9)
    await stage.close(firm, line)

    texts = [text for _, _, text in await told(firm, "refused")]
    assert len(texts) == 12
    assert all("strategy 'a'" in text and "max_quantity" in text for text in texts)
    assert sum(int(text.partition(", ")[2].partition(" in all")[0]) for text in texts[10:]) == 990


async def test_a_consumer_that_starts_now_gets_no_old_fill_and_loses_none_in_a_crash(stage):
    firm, line = await stage.connected()
    a = firm.strategy("a")
    await filled(stage, a, line, "7001", id="old")
    a.fills(consumer="hedge", start="now")
    await filled(stage, a, line, "7002", id="new")
    await stage.kill(firm, line)
    firm, line, _ = await stage.restarted()

    assert [fill.id for fill in await available(firm.strategy("a").fills(consumer="hedge", start="now"))] == ["new"]
    assert await available(firm.strategy("a").fills(consumer="hedge", start="now")) == []
    assert await available(firm.fills(start="now")) == []
    assert len(await available(firm.fills(consumer="hedge"))) == 2
    with pytest.raises(InvalidRequest, match=r"^start: "):
        firm.fills(start="today")


@pytest.mark.owner_only("it changes the owner's limits")
async def test_limits_can_be_replaced_while_the_client_runs(stage):
    firm, line = await stage.connected()
    await stage.accepted(firm.strategy("a"), line)

    firm._trading.risk.set_limits(stage.config(strategies={"a": {"limits": {"max_position": 150}}}))

    with pytest.raises(InvalidRequest, match="could go 200 long, counting 100 already working to buy; the limit"):
        await stage.call(firm.strategy("a"))
    with pytest.raises(InvalidRequest, match="the config has no 'b'"):
        firm.strategy("b")
    assert await told(firm, "limits_changed") == [
        ("limits_changed", "a", "strategies.a.limits: max_position from off to {*: 150}")
    ]
