"""Stop orders, trailing stops and one-cancels-other orders, before and after they trigger."""

from decimal import Decimal

import pytest

from tests.ceeseg.desk import Desk, fields
from tests.faults.stage import available
from tests.scripted import ISIN

IO = "50=IO|"


async def trailing(desk):
    return await desk.place(price=None, trail_amount=1, limit_offset="0.2", header=IO, ack="150=0|39=0|99=46.1|44=46.3")


async def test_cee_40_a_stop_triggers_with_no_fill_and_is_then_an_ordinary_order(desk):
    order, _ = await desk.place(price=47, stop_price=46)
    moved = await desk.replace(order, stop_price="46.5")
    assert (moved[40], moved[44], moved[99], order.triggered) == ("4", "47", "46.5", False)

    await desk.say(desk.report(moved, "150=D|39=0"))

    assert (order.triggered, order.status, order.order_type, order.stop_price) == (True, "new", "limit", 46.5)
    assert await available(desk.trader.fills()) == []
    await desk.refuses(order.replace(stop_price=48), "stop_price: the order has no stop to move")
    replace = await desk.replace(order, quantity=90)
    assert (replace[40], replace[44], replace.get(99), order.triggered) == ("2", "47", None, True)


async def test_cee_38_a_replace_neither_gives_a_limit_order_a_stop_nor_loses_one(desk):
    plain, _ = await desk.place()
    either, _ = await desk.place(price=44, stop_price=46, one_cancels_other=True, ack="150=0|39=0|37=7002")

    await desk.refuses(plain.replace(stop_price=46), "stop_price: the order has no stop")
    assert (await desk.replace(plain, price=45)).get(99) is None
    assert "40=2|38=100|44=43|99=46|" in (await desk.replace(either, price=43)).body
    assert "40=2|38=100|44=43|15=" in (await desk.replace(either, order_type="limit")).body


@pytest.mark.parametrize(
    ("trigger", "without"), [("150=D|39=1", []), ("150=D|39=1|40=1", [44]), ("150=I|39=1|40=1|790=Q", [44, 99])]
)
async def test_cee_39_a_triggered_oco_is_a_market_order_with_the_same_ids(desk, trigger, without):
    order, request = await desk.place(price=44, stop_price=46, one_cancels_other=True)
    await desk.say(desk.report(request, "150=F|39=1|31=44|32=30|14=30|151=70"))
    assert (order.triggered, order.price) == (False, 44)

    await desk.say(desk.report(request, f"{trigger}|14=30", without=without))

    assert (order.triggered, order.order_type, order.price, order.remaining) == (True, "market", None, 70)
    replace = await desk.replace(order, quantity=90)
    assert (replace[41], replace[40], replace.get(44), replace.get(99)) == (request[11], "1", None, None)


async def test_cee_44_a_trailing_stops_prices_are_the_venues(desk):
    order, request = await trailing(desk)
    assert (order.stop_price, order.price) == (Decimal("46.1"), Decimal("46.3"))

    await desk.say(desk.report(request, "150=5|39=0|99=45.5|44=45.7", header=IO))

    assert (order.stop_price, order.price, order.order_type) == (45.5, Decimal("45.7"), "stop_limit")


async def test_cee_45_until_it_triggers_it_can_only_be_cancelled_and_that_through_io(desk):
    order, _ = await trailing(desk)

    await desk.refuses(order.replace(quantity=50), "until it triggers can only be cancelled")
    _, cancel = await desk.begin(order.cancel(), "F")

    assert fields(cancel) == f"57=IO|48={ISIN}|22=4|54=1|100=XVIE"


@pytest.mark.parametrize("trigger", ["150=D|39=0", "150=I|39=0|40=2|790=Q"])
@pytest.mark.parametrize("ending", ["kill", "close"])
async def test_cee_45_once_triggered_it_is_ordinary_even_after_a_restart(desk, stage, trigger, ending):
    order, request = await trailing(desk)
    await desk.say(desk.report(request, f"{trigger}|99=45.5|44=45.7"))
    await getattr(stage, ending)(desk.trader, desk.line)

    desk = await Desk.open(stage)
    order = desk.trader.orders[order.id]
    replace = await desk.replace(order, quantity=50)
    _, cancel = await desk.begin(order.cancel(), "F")

    assert fields(replace) == f"48={ISIN}|22=4|54=1|100=XVIE|40=2|38=50|44=45.7|15=EUR|59=0|528=P"
    assert cancel.get(57) is None


async def test_cee_45_a_cancel_that_the_trigger_overtook_is_sent_again_without_io(desk):
    order, request = await trailing(desk)
    call, first = await desk.begin(order.cancel(), "F")

    (second,) = await desk.say(
        desk.report(request, "150=D|39=0|99=46.1|44=46.3"),
        f"35=9|{IO}37=7001|11={first[11]}|41={first[41]}|39=8|434=1|102=1|30=XVIE",
    )
    desk.line.send(desk.report(second, f"150=4|39=4|41={second[41]}|151=0"))

    assert (first[57], second.get(57), (await call).status) == ("IO", None, "cancelled")


async def test_a_trailing_stop_whose_answer_was_lost_takes_its_prices_from_its_status(desk, stage):
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, trail_percent=2, limit_offset=1), "D")

    desk.line, (question,) = await stage.reconnected(desk.line)
    desk.line.send(desk.report(request, f"150=I|39=0|790={question[790]}|99=46|44=46.46|151=100", header=IO))

    order = await call
    assert (question.get(57), order.stop_price, order.price, order.triggered) == (None, 46, Decimal("46.46"), False)


@pytest.mark.parametrize("mark", ["", "|797=N|11=ABC|37=9001"], ids=["ours", "a copy"])
async def test_cee_38_cee_40_a_triggered_stop_limit_that_still_shows_its_stop_keeps_its_limit(desk, mark):
    """Its status then looks like that of a one-cancels-other order, which would be a market order by now."""
    _, request = await desk.place(price=47, stop_price=46)
    await desk.say(desk.report(request, f"150=0|39=0{mark}"), desk.report(request, f"150=D|39=0{mark}"))
    order = next(order for order in desk.trader.orders.values() if order.triggered)

    await desk.say(*(desk.report(request, f"150=I|39=0|40=2|790={id}{mark}") for id in ("Q1", "Q2")))

    assert order.price == 47
    assert "40=2|38=90|44=47|15=" in (await desk.replace(order, quantity=90)).body


async def test_cee_39_a_triggered_oco_stays_a_market_order_when_its_status_repeats_its_limit(desk):
    order, request = await desk.place(price=44, stop_price=46, one_cancels_other=True)

    await desk.say(desk.report(request, "150=D|39=0"), desk.report(request, "150=I|39=0|790=Q"))

    assert (order.order_type, order.price) == ("market", None)


async def test_cee_40_a_triggered_order_gets_no_second_stop_for_the_next_replace_to_drop(desk):
    order, request = await desk.place(price=47, stop_price=46)
    await desk.say(desk.report(request, "150=D|39=0"))

    await desk.refuses(order.replace(order_type="stop_limit", stop_price=48), "stop_price: .* has triggered")


async def test_cee_45_a_trailing_stop_that_the_processor_moves_has_not_triggered_whatever_a_status_implied(desk):
    order, request = await trailing(desk)

    await desk.say(desk.report(request, "150=I|39=0|40=2|790=Q|99=46.1|44=46.3"))
    await desk.say(desk.report(request, "150=5|39=0|99=45.5|44=45.7", header=IO))

    assert not order.triggered
    assert (await desk.begin(order.cancel(), "F"))[1][57] == "IO"
