"""Acknowledgements, fills, replaces, cancels and status requests."""

from datetime import date
from decimal import Decimal

import pytest

from member_sdk import Rejected
from tests.ceeseg.desk import OMV, Desk, fields
from tests.faults.stage import available
from tests.scripted import ISIN, NO_ORDERS


async def test_the_worked_limit_order(stage):
    codes = {"client_code": 1001, "executor_code": 2001, "executor_type": "person"}
    desk = await Desk.open(stage, capacity="agency", **codes)
    terms = "48=AT0000652011|22=4|54=1|40=2|38=100|44=31.50|15=EUR|59=0"

    call, request = await desk.begin(desk.trader.buy(ISIN, 100, "31.50"), "D")
    await desk.say(
        f"35=8|150=0|39=0|17=1|60=20230515-08:15:00.008|11={request[11]}|37=7001|{terms}|528=A"
        "|453=1|448=TRD001|452=12|447=D|14=0|30=XVIE|6=0",
        f"35=8|150=F|39=2|880=4711|17=B000000471100230515|60=20230515-08:15:01.998|11={request[11]}|37=7001|{terms}"
        "|528=A|151=0|14=100|1444=1|6=0|31=31.50|32=100|64=20230517|381=3150|119=3150",
    )

    order = await call
    assert fields(request, 100) == f"{terms}|528=A|453=2|448=1001|447=P|452=3|448=2001|447=P|452=12|2376=24"
    assert (order.status, order.average_price, desk.trader.positions) == ("filled", Decimal("31.50"), {ISIN: 100})


async def test_cee_20_cee_37_the_average_is_computed_and_the_value_is_the_venues(desk):
    order, request = await desk.place(3000, "99")

    await desk.say(
        desk.report(request, "150=F|39=1|31=98|32=1000|14=1000|151=2000|381=784|119=790.5"),
        desk.report(request, "150=F|39=2|31=98.6|32=2000|14=3000|151=0", without=[17]),
    )

    assert order.average_price == Decimal("98.4")
    amounts = [(fill.gross_amount, fill.settlement_amount) async for fill in order.fills()]
    assert amounts == [(784, Decimal("790.5")), (None, None)]


@pytest.mark.parametrize(
    ("asked", "answer", "expected"),
    [
        (700, "38=700|151=300|39=1", (700, 300, "partially_filled")),
        (300, "38=400|151=0|39=2", (400, 0, "filled")),
        (300, "38=300|151=0|39=2", (400, 0, "filled")),
        (400, "38=400|151=0|39=2", (400, 0, "filled")),
        (2000, "38=2000|151=1600|39=1", (2000, 1600, "partially_filled")),
    ],
)
async def test_cee_21_cee_22_the_modification_scenarios(desk, asked, answer, expected):
    order, placed = await desk.place(1000)
    await desk.say(desk.report(placed, "150=F|39=1|31=45.10|32=400|14=400|151=600"))

    call, request = await desk.begin(order.replace(quantity=asked), "G")
    await desk.say(desk.report(request, f"150=E|39=E|41={placed[11]}|14=400|151=600"))
    assert (call.done(), order.quantity, order.status) == (False, 1000, "partially_filled")
    desk.line.send(desk.report(request, f"150=5|41={placed[11]}|14=400|{answer}"))
    await call

    assert request[38] == str(asked)
    assert (order.quantity, order.remaining, order.status) == expected
    assert (order.filled, len(await available(desk.trader.fills()))) == (400, 1)


async def test_cee_23_cee_24_a_cancel_names_the_latest_id_and_ends_on_the_second_report(desk):
    order, placed = await desk.place()
    replace = await desk.replace(order, price="45.20")

    call, cancel = await desk.begin(order.cancel(), "F")
    await desk.say(desk.report(cancel, f"150=6|39=6|41={cancel[41]}|151=100"))
    assert (call.done(), order.status, order.remaining) == (False, "new", 100)
    desk.line.send(desk.report(cancel, f"150=4|39=4|41={cancel[41]}|151=0"))
    await call

    assert (replace[41], cancel[41], order.status) == (placed[11], replace[11], "cancelled")


@pytest.mark.parametrize(("msg_type", "response_to"), [("F", 1), ("G", 2)])
async def test_cee_25_cee_26_a_cancel_reject_fails_the_request_with_the_venues_words(desk, msg_type, response_to):
    order, _ = await desk.place(text="ours")

    call, request = await desk.begin(order.cancel() if msg_type == "F" else order.replace(price=46), msg_type)
    desk.line.send(f"35=9|37=NONE|11={request[11]}|39=8|434={response_to}|102=99|58=ours|30=XVIE|10320=Not found")

    with pytest.raises(Rejected) as rejection:
        await call
    assert (rejection.value.text, order.status, order.price) == ("Not found", "new", Decimal("45.10"))


async def test_cee_18_cee_26_the_venue_alone_refuses_by_the_clock(desk):
    desk.stage.set_clock(desk.stage.clock().replace(hour=18, minute=30))

    call, request = await desk.begin(desk.trader.buy(ISIN, 1, 45, text="ours"), "D")
    desk.line.send(desk.report(request, "150=8|39=8|37=NONE|103=99|10320=Market closed"))

    with pytest.raises(Rejected) as rejection:
        await call
    assert (rejection.value.reason, rejection.value.text) == ("99", "Market closed")


async def after_a_reconnect(desk):
    """Returns the mass status request."""
    desk.line, logon = await desk.stage.redialled(desk.line)
    desk.stage.welcome(desk.line, logon)
    return await desk.line.expect("AF")


async def test_cee_4_cee_27_an_empty_mass_status_is_no_order_and_closes_none(desk):
    order, _ = await desk.place()

    request = await after_a_reconnect(desk)
    (question,) = await desk.say(NO_ORDERS.format(request[584]))

    assert fields(request, 584) == "585=7|100=XVIE"
    assert (question.type, list(desk.trader.orders), order.status) == ("H", [order.id], "new")


async def test_cee_28_cee_29_cee_31_an_order_that_the_whole_list_leaves_out_is_asked_about(desk):
    halted, first = await desk.place()
    live, second = await desk.place(ack="150=0|39=0|37=7002")
    gone, third = await desk.place(isin=OMV, ack="150=0|39=0|37=7003")

    asked = (await after_a_reconnect(desk))[584]
    assert await desk.say(desk.report(first, f"150=I|39=9|584={asked}|911=2|912=N|151=100")) == []
    (question,) = await desk.say(desk.report(second, f"150=I|39=0|37=7002|584={asked}|912=Y|151=100"))
    await desk.say(desk.report(third, f"150=I|39=4|37=7003|790={question[790]}|151=0"))

    assert question.body == f"48={OMV}|22=4|54=1|100=XVIE|790={question[790]}|11={third[11]}|37=7003"
    assert [order.status for order in (halted, live, gone)] == ["suspended", "new", "cancelled"]
    assert (halted.is_done, halted.remaining) == (False, 100)


@pytest.mark.parametrize(
    ("report", "status"),
    [("150=4|39=4|378=8", "cancelled"), ("150=C|39=C|378=292", "expired"), ("150=D|39=4|378=199", "cancelled")],
)
async def test_cee_30_the_exchange_may_delete_an_order(desk, report, status):
    order, request = await desk.place(price=47, stop_price=46)

    await desk.say(desk.report(request, f"{report}|151=0"))

    assert (order.status, order.triggered) == (status, False)
    assert report.endswith(f"378={order.message.get(378).decode()}")


async def test_cee_41_a_gtc_order_stays_one_though_it_is_echoed_as_dated(desk):
    order, request = await desk.place(time_in_force="gtc", ack="150=0|39=0|59=6|432=20991231")
    await desk.say(desk.report(request, "150=I|39=0|59=6|432=20991231|790=Q|151=100"))
    assert order.time_in_force == "gtc"

    replace = await desk.replace(order, price=46)
    dated = await desk.replace(order, time_in_force="gtd", expire_date=date(2026, 4, 1))
    daily = await desk.replace(order, time_in_force="day")

    validities = [(message[59], message.get(432)) for message in (request, replace, dated, daily)]
    assert validities == [("1", None), ("1", None), ("6", "20260401"), ("0", None)]


async def test_cee_42_a_part_filled_ioc_is_done_only_with_its_cancel(desk):
    order, request = await desk.place(time_in_force="ioc")

    await desk.say(desk.report(request, "150=F|39=1|31=45.10|32=40|14=40|151=60"))
    assert not order.is_done
    await desk.say(desk.report(request, "150=4|39=4|14=40|151=0"))

    assert (order.status, order.filled, desk.trader.positions) == ("cancelled", 40, {ISIN: 40})


async def test_a_replace_restates_all_that_its_table_defines(desk):
    flags = dict.fromkeys(("trade_at_close", "direct_access", "liquidity_provision", "skip_value_check"), True)
    texts = {"text": "a", "second_text": "b", "reference": "c"}
    order, placed = await desk.place(restriction="auctions", self_match_id=7, executor_code=5, **flags, **texts)

    replace = await desk.replace(order, price="45.20", id="up")

    assert fields(replace) == fields(placed, 30625).replace("44=45.10", "44=45.20")
    assert await order.replace(price="45.20", id="up") is order


@pytest.mark.parametrize(
    ("options", "shown", "expected"),
    [
        ({"display_quantity": 30}, "111=4", "111=30"),
        ({"display_quantity": 30, "display_range": (20, 40)}, "1138=23", "1084=3|1085=20|1086=40|1138=30"),
    ],
)
async def test_cee_51_a_replace_keeps_our_peak_and_not_the_one_that_shows(desk, options, shown, expected):
    order, request = await desk.place(**options)
    await desk.say(desk.report(request, f"150=D|39=0|{shown}"), desk.report(request, f"150=I|39=0|790=Q|{shown}"))

    replace = await desk.replace(order, price=46)

    assert f"|100=XVIE|{expected}|40=2|" in replace.body
    assert not order.triggered
    await desk.refuses(order.replace(quantity=30), "display_quantity: 30 must be below")


async def test_a_market_to_limit_order_keeps_the_limit_that_it_has_found(desk):
    order, request = await desk.place(price=None, order_type="market_to_limit")
    assert (await desk.replace(order, quantity=90))[40] == "K"

    await desk.say(desk.report(request, "150=F|39=1|38=90|44=45.20|31=45.20|32=40|14=40|151=50"))
    replace = await desk.replace(order, quantity=80)

    assert (replace[40], replace[44], order.order_type) == ("2", "45.20", "limit")
