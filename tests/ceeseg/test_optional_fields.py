"""Order reports that leave out what their tables make optional."""

import pytest

from member_sdk import Rejected
from tests.ceeseg.desk import Desk
from tests.faults.stage import available, types
from tests.scripted import ISIN, NO_ORDERS
from tests.trading.test_status_replies import wait

IO = "50=IO|"
THEIRS = f"11=ABC|37=9001|48={ISIN}|22=4|54=1|40=2|38=5000|44=46|15=EUR|528=A|6=0"


async def trailing_after_a_plain_status(desk):
    order, request = await desk.place(price=None, trail_percent=2, header=IO, ack="150=0|39=0|99=46")
    await desk.say(desk.report(request, "150=I|39=0|790=Q|40=3|99=44.10|151=100"))
    return order


def not_found(cancel):
    return f"35=9|37=NONE|11={cancel[11]}|41={cancel[41]}|39=8|434=1|102=1|30=XVIE"


async def test_a_status_that_is_not_from_the_order_processor_is_no_trigger(desk):
    order = await trailing_after_a_plain_status(desk)

    await desk.refuses(order.replace(quantity=50), "trailing stop")
    _, cancel = await desk.begin(desk.trader.halt(), "F")

    assert (order.triggered, order.order_type, str(order.stop_price), cancel[57]) == (False, "stop", "44.10", "IO")


@pytest.mark.parametrize("is_in_the_book", [True, False])
async def test_a_cancel_that_the_processor_refuses_tries_the_book_once(desk, is_in_the_book):
    """The report of the trigger may have been lost."""
    order = await trailing_after_a_plain_status(desk)
    call, first = await desk.begin(order.cancel(), "F")

    [second] = await desk.say(not_found(first))
    sent = await desk.say(desk.report(second, "150=4|39=4|151=0") if is_in_the_book else not_found(second))

    assert (second.get(57), "F" in types(sent)) == (None, False)
    assert order.status == "cancelled" if is_in_the_book else isinstance(call.exception(), Rejected)


@pytest.mark.parametrize("reports", [(f"{IO}150=0", "150=I|790=Q"), ("150=I|790=Q", f"{IO}150=5")])
async def test_a_trailing_stop_from_elsewhere_is_known_by_any_report_from_the_processor(desk, reports):
    terms = THEIRS.replace("40=2", "40=4|99=45")
    await desk.say(*(f"35=8|{report}|39=0|17={n}|14=0|{terms}" for n, report in enumerate(reports)))

    assert (await desk.begin(desk.trader.halt(), "F"))[1][57] == "IO"


async def test_a_report_that_is_addressed_to_our_desk_still_states_its_stop(desk):
    """A gateway answers a SenderSubID, such as one from `quirks`, with a TargetSubID."""
    await desk.say(f"35=8|57=DESK1|150=0|39=0|17=1|14=0|{THEIRS}|99=47|797=N")
    [order] = desk.trader.orders.values()

    assert (await desk.replace(order, quantity=90))[99] == "47"


async def test_a_status_without_a_stop_or_a_restriction_takes_neither_from_the_next_replace(desk):
    order, request = await desk.place(price=44, stop_price=46, one_cancels_other=True, restriction="auctions")

    await desk.say(desk.report(request, "150=I|39=0|790=Q", without=(99, 336)))

    replace = await desk.replace(order, quantity=90)
    assert (replace[99], replace[336]) == ("46", "A")


@pytest.mark.parametrize("status", [["150=I|39=0|17=0|14=0|151=5000|797=N"], []])
async def test_an_order_first_seen_in_a_replace_is_a_copy_once_a_report_says_so(stage, status):
    desk = await Desk.open(stage, limits={"max_position": 100})
    reports = ["150=5|39=0|17=1|14=0|151=5000", *status, "150=F|39=1|17=2|31=46|32=2000|14=2000|151=3000|797=N"]

    await desk.say(*(f"35=8|{report}|{THEIRS}" for report in reports))

    [order], [fill] = desk.trader.orders.values(), await available(desk.trader.fills())
    assert (order.is_copy, fill.is_copy, desk.trader.positions) == (True, True, {})
    assert (await desk.trader.cancel_all()).cancelled == []
    await desk.place()


async def test_the_unmarked_fills_of_a_copy_leave_the_position_with_an_event(desk):
    await desk.say(f"35=8|150=F|39=1|17=1|31=46|32=20|14=20|151=4980|{THEIRS}")

    await desk.say(f"35=8|150=F|39=1|17=2|31=46|32=10|14=30|151=4970|797=N|{THEIRS}")

    assert desk.trader.positions == {}
    assert any("drop copy after all" in event.text for event in await available(desk.trader.events(after=0)))


async def test_an_order_from_elsewhere_with_no_quantity_is_not_ended_by_its_first_fill(desk):
    terms = THEIRS.replace("|38=5000", "")

    await desk.say(f"35=8|150=0|39=0|17=1|14=0|{terms}", f"35=8|150=F|39=1|17=2|31=46|32=20|14=20|151=80|{terms}")

    assert [(order.status, order.remaining) for order in desk.trader.orders.values()] == [("partially_filled", 80)]


async def test_an_acknowledgement_with_no_cl_ord_id_is_that_of_the_only_order_that_fits(desk):
    await desk.begin(desk.trader.buy(ISIN, 50, 45, id="other"), "D")
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, 45, id="a"), "D")

    await desk.say(desk.report(request, "150=0|39=0", without=(11,)))

    assert ((await call).order_id, list(desk.trader.orders), desk.trader.unresolved) == ("7001", ["a"], ["other"])


async def test_reports_that_fit_two_orders_are_given_to_the_one_that_the_venue_names(desk):
    await desk.begin(desk.trader.buy(ISIN, 100, 45, id="other"), "D")
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, 45, id="a"), "D")
    fill = desk.report(request, "150=F|39=1|31=45|32=40|14=40|151=60", without=(11,))

    _, query = await desk.say(desk.report(request, "150=0|39=0", without=(11,)), fill)
    await desk.say(desk.report(request, f"150=I|39=1|790={query[790]}|14=40|151=60"), fill)

    order = await call
    assert (order.filled, order.average_price, desk.trader.positions) == (40, 45, {ISIN: 40})
    assert [id for id, each in desk.trader.orders.items() if not each.is_done] == ["a"]


@pytest.mark.parametrize(("ack_lacks", "fill_lacks"), [((), (11, 37)), ((37,), (11,)), ((), (11, 37, 48))])
async def test_a_fill_whose_ids_name_no_order_is_that_of_the_only_order_that_fits(desk, ack_lacks, fill_lacks):
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, 45, id="a"), "D")
    fill = desk.report(request, "150=F|39=1|31=45|32=40|14=40|151=60", without=fill_lacks)

    await desk.say(desk.report(request, "150=0|39=0", without=ack_lacks), fill, fill)

    assert ((await call).filled, list(desk.trader.orders), desk.trader.positions) == (40, ["a"], {ISIN: 40})


async def test_a_refused_replace_that_shows_the_order_ended_brings_a_status_request(desk):
    order, _ = await desk.place()
    _, replace = await desk.begin(order.replace(price=46), "G")

    assert types(await desk.say(f"35=9|37=7001|11={replace[11]}|39=4|434=2|30=XVIE")) == ["H"]


async def asked_for_orders(stage):
    _, connecting, line, logon = await stage.dialled()
    stage.welcome(line, logon)
    await line.confirm()
    return connecting, line, await line.expect("AF")


@pytest.mark.parametrize("lacking", ["584={}|", "584={}|11=0|"])
async def test_an_empty_mass_status_need_not_echo_its_id(stage, lacking):
    connecting, line, _ = await asked_for_orders(stage)

    line.send(NO_ORDERS.replace(lacking, ""))
    await line.drain(), await line.drain()

    assert connecting.done()


async def test_a_mass_status_that_fails_is_asked_for_again(stage):
    connecting, line, request = await asked_for_orders(stage)

    line.send(NO_ORDERS.format(request[584]).replace("103=5", "103=99|58=Service busy"))
    await connecting

    assert types(await wait(stage, line, 10)) == ["AF"]
