"""Order reports that leave out the ids by which the client would tell one order, or one fill, from another."""

import pytest

from tests.ceeseg.dealing import booked, capture, quoted, subscribed
from tests.faults.stage import types
from tests.scripted import ISIN
from tests.trading.test_status_replies import wait

LATER = "60=20260310-09:00:05.000"
FILL = "150=F|39=2|17=E1|880=4711|31=45.10|32=100|14=100|151=0"


async def position(desk):
    return (await booked(desk.stage, desk.trader, desk.line))[0]


@pytest.mark.parametrize("time", [(), (60,)], ids=["timed", "untimed"])
async def test_a_fill_with_no_ids_is_new_although_a_busted_one_had_its_cum_qty(desk, time):
    _, request = await desk.place()
    half = "150=F|39=1|31=45.10|32=50|14=50|151=50"
    first = desk.report(request, half, without=(17, *time))
    second = first if time else desk.report(request, f"{half}|{LATER}", without=(17,))
    await desk.say(first, desk.report(request, "150=H|39=0|31=45.10|32=50|14=0|151=100|60=20260310-09:00:01.000"))

    await desk.say(first, resend=True)
    assert await position(desk) == 0
    await desk.say(second)
    assert await position(desk) == 50
    await desk.say(first, second, resend=True)
    assert await position(desk) == 50


@pytest.mark.parametrize("lacking", [(11, 48), (11, 37), (11, 37, 48)])
async def test_the_resent_fill_of_an_ended_order_is_not_given_to_a_later_order_with_its_terms(desk, lacking):
    _, request = await desk.place(id="first")
    await desk.say(fill := desk.report(request, FILL, without=lacking))
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, "45.10", id="second"), "D")

    await desk.say(fill, resend=True)
    await desk.say(desk.report(request, "150=0|39=0|37=7002"))

    assert ((await call).status, await position(desk)) == ("new", 100)


@pytest.mark.parametrize("lacking", [(11, 48), (11, 37)])
async def test_a_resent_acknowledgement_does_not_answer_a_later_order_with_its_terms(desk, lacking):
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, "45.10"), "D")
    await desk.say(ack := desk.report(request, "150=0|39=0", without=lacking), desk.report(request, "150=4|39=4"))
    call, _ = await desk.begin(desk.trader.buy(ISIN, 100, "45.10", id="second"), "D")

    await desk.say(ack, resend=True)

    assert (call.done(), desk.trader.unresolved) == (False, ["second"])


async def test_a_bust_finds_an_ended_order_by_its_order_id_alone(desk):
    _, request = await desk.place()
    bust = f"150=H|39=4|19=E1|31=45.10|32=100|151=0|{LATER}"

    await desk.say(desk.report(request, FILL, without=(11, 48)), desk.report(request, bust, without=(11, 48)))

    assert await position(desk) == 0


async def test_an_order_that_trades_with_no_order_id_is_asked_about_so_that_trade_capture_can_bust_it(desk):
    _, subscription = await subscribed(desk.stage, desk.trader, desk.line)
    call, request = await desk.begin(desk.trader.buy(ISIN, 100, "45.10"), "D")
    reports = (desk.report(request, text, without=(37,)) for text in ("150=0|39=0", FILL))

    [failed] = await desk.say(*reports)
    await desk.say(desk.report(request, f"150=I|39=8|790={failed[790]}|103=99", without=(37,)))
    [query] = await wait(desk.stage, desk.line, 10)
    await desk.say(desk.report(request, f"150=I|39=2|790={query[790]}|14=100|151=0"))
    await desk.say(capture(subscription[568], 1, 100, kind="H", price="45.10"))

    assert ((await call).order_id, await position(desk)) == ("7001", 0)


async def test_a_replace_that_is_confirmed_with_no_cl_ord_id_is_asked_about_at_once(desk):
    order, _ = await desk.place()
    call, replace = await desk.begin(order.replace(price="45.20"), "G")

    [query] = await desk.say(desk.report(replace, "150=5|39=0|151=100", without=(11,)))
    await desk.say(desk.report(replace, f"150=I|39=0|790={query[790]}|151=100"))
    await call

    assert (query[11], (await desk.begin(desk.trader.halt(), "F"))[1][41]) == (replace[11], replace[11])


async def test_the_fill_of_a_drop_copy_is_not_taken_for_that_of_our_quote(desk):
    await quoted(desk.stage, desk.trader, desk.line)

    sent = await desk.say(f"35=8|{FILL}|37=9001|48={ISIN}|22=4|54=1|30=XVIE|797=N")

    assert (types(sent), await position(desk)) == ([], 0)
