"""Orders that were entered elsewhere, and changes that were made elsewhere."""

import pytest

from tests.ceeseg.desk import CEZ, Desk, fields
from tests.faults.stage import available
from tests.scripted import ISIN

TERMS = f"37=9001|48={ISIN}|22=4|54=2|40=2|38=500|44=46|15=EUR|59=6|432=20991231|528=A|6=0"


async def copy(desk, text="150=0|39=0|14=0|797=N", terms=TERMS):
    await desk.say(f"35=8|{text}|17=C1|11=ABC|{terms}")
    (order,) = desk.trader.orders.values()
    return order


async def test_cee_79_an_internal_copy_can_be_replaced_and_cancelled(stage):
    desk = await Desk.open(stage, client_code=1001, executor_code=2001)
    order = await copy(desk, terms=f"{TERMS}|111=50|526=screen|336=T|30=XVIE")

    call, replace = await desk.begin(order.replace(price=47), "G")
    desk.line.send(desk.report(replace, "150=5|39=0|41=ABC|37=9001|111=12"))
    await call
    again = await desk.replace(order, quantity=400)
    _, cancel = await desk.begin(order.cancel(), "F")

    parties = "453=2|448=1001|447=P|452=3|448=2001|447=P|452=12"
    expected = f"48={ISIN}|22=4|54=2|100=XVIE|111=50|40=2|38=500|44=47|15=EUR|59=1|528=A|526=screen|{parties}"
    assert (fields(replace), fields(again)) == (expected, expected.replace("38=500", "38=400"))
    assert (order.is_copy, replace[41], again[41], cancel[41]) == (True, "ABC", replace[11], again[11])


async def test_cee_79_a_foreign_copy_can_only_be_cancelled(desk):
    order = await copy(desk, "150=0|39=0|14=0|797=Y")

    await desk.refuses(order.replace(price=47), "can only be cancelled")
    call, cancel = await desk.begin(order.cancel(), "F")
    desk.line.send(desk.report(cancel, "150=4|39=4|41=ABC|37=9001|151=0"))

    assert (cancel[41], (await call).status) == ("ABC", "cancelled")


@pytest.mark.parametrize(("mark", "position"), [("|797=N", 0), ("|797=Y", 0), ("", -20)])
async def test_cee_79_only_an_unmarked_orders_fills_are_our_position(desk, mark, position):
    order = await copy(desk, f"150=F|39=1|31=46|32=20|14=20|151=480{mark}")

    (fill,) = await available(desk.trader.fills())

    assert (order.filled, fill.is_copy, desk.trader.positions[ISIN]) == (20, bool(mark), position)


async def test_cee_80_a_copy_follows_the_worked_chain_with_no_pending_states(desk):
    order = await copy(desk)

    await desk.say(f"35=8|150=5|39=0|17=C2|11=DEF|41=ABC|14=0|151=500|797=N|{TERMS.replace('44=46', '44=47')}")
    assert order.price == 47
    await desk.say(f"35=8|150=4|39=4|17=C3|11=GHI|41=DEF|14=0|151=0|797=N|{TERMS}")

    assert (order.status, len(desk.trader.orders)) == ("cancelled", 1)


@pytest.mark.parametrize("cl_ord_id", ["SCREEN1", None])
async def test_cee_80_a_replace_keeps_what_was_changed_elsewhere(desk, cl_ord_id):
    order, placed = await desk.place(price=47, stop_price=46, executor_code=5)
    cl_ord_id = cl_ord_id or placed[11]

    changes = "38=80|44=48|99=47.5|59=6|432=20260401|58=moved"
    await desk.say(desk.report(placed, f"150=5|39=0|11={cl_ord_id}|41={placed[11]}|{changes}|151=80|797=N"))
    assert (order.stop_price, order.time_in_force, order.is_copy) == (47.5, "gtd", False)
    replace = await desk.replace(order, quantity=70)

    expected = "40=4|38=70|44=48|99=47.5|15=EUR|59=6|432=20260401|528=P|58=moved|453=1|448=5|447=P|452=12"
    assert (replace[41], fields(replace, 48, 22, 54, 100)) == (cl_ord_id, expected)


async def test_cee_51_cee_80_terms_that_no_report_has_given_are_not_guessed(desk):
    order = await copy(desk, "150=F|39=1|31=46|32=20|14=20|151=480|797=N")
    await desk.refuses(order.replace(price=47), r"refresh\(\) it first")

    call, question = await desk.begin(order.refresh(), "H")
    desk.line.send(f"35=8|150=I|39=1|17=0|790={question[790]}|11=ABC|14=20|151=480|111=30|797=N|30=XVIE|{TERMS}")
    await call

    await desk.refuses(order.replace(price=47), "display_quantity: is required")
    assert (await desk.replace(order, price=47, display_quantity=50))[111] == "50"


async def test_cee_17_a_copy_first_seen_in_a_fill_finds_its_market(desk):
    terms = TERMS.replace(ISIN, CEZ)
    await desk.connect_market("XPRA")
    order = await copy(desk, "150=F|39=1|31=46|32=20|14=20|151=480|797=N", terms)

    await desk.say(f"35=8|150=5|39=1|17=C2|11=DEF|41=ABC|14=20|151=480|797=N|30=XPRA|{terms}")

    assert (await desk.begin(order.cancel(), "F"))[1][100] == "XPRA"


async def test_cee_45_a_copy_of_a_trailing_stop_is_cancelled_through_io(desk):
    order = await copy(desk, "50=IO|150=0|39=0|14=0|797=N", TERMS.replace("40=2", "40=4|423=3|99=46.5"))

    await desk.refuses(order.replace(price=47), "trailing stop")

    assert (order.stop_price, (await desk.begin(order.cancel(), "F"))[1][57]) == (46.5, "IO")


@pytest.mark.parametrize(
    ("peak", "reports"),
    [
        (20, ["150=5|111=10|797=N"]),
        (20, ["150=5|11=SCREEN1|111=10|797=N", "150=I|790=Q|11=SCREEN1|111=10"]),
        (20, ["150=I|790=Q|111=30"]),
        (None, ["150=I|790=Q|111=10"]),
    ],
    ids=["lowered", "lowered before a status", "raised unseen", "made an iceberg"],
)
async def test_cee_51_cee_80_a_replace_does_not_undo_a_peak_that_was_changed_elsewhere(desk, peak, reports):
    order, placed = await desk.place(display_quantity=peak)
    await desk.say(*(desk.report(placed, f"{report}|39=0") for report in reports))

    await desk.refuses(order.replace(price=45), "display_quantity: is required")
    await desk.replace(order, price=45, display_quantity=10)

    assert (await desk.replace(order, price=44))[111] == "10"


@pytest.mark.parametrize("report", ["150=5|11=SCREEN1|44=45|797=N", "150=I|790=Q|111=7"])
async def test_cee_51_a_peak_that_is_unchanged_or_only_part_used_needs_no_restating(desk, report):
    order, placed = await desk.place(display_quantity=20)
    await desk.say(desk.report(placed, f"{report}|39=0"))

    assert (await desk.replace(order, quantity=90))[111] == "20"
