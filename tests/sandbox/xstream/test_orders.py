"""An order's life on X-stream."""

import pytest

from tests.sandbox.xstream.conftest import INVESTOR, ORDER, Trader
from tests.trading.test_under_load import counting_calls


async def test_an_order_rests_and_is_filled(venue, trader):
    ack = await trader.answer("D", "11=A")
    ack.check("150=0|39=0|11=A|55=GP|762=PUBLIC|1=ACC001|529=N|38=500|44=295.5|54=2|14=0|151=500")
    assert f"453=3|448=MEMBER01|447=C|452=1|448=TRADER1|447=C|452=12|{INVESTOR}" in ack
    assert len(ack[37]) <= 18

    venue.fill(ack[37], 100)
    venue.fill(ack[37], price=296)

    await trader.expect("8", "150=F|39=1|31=295.5|32=100|381=29550.0|151=400|1138=400|1057=N|574=4|75=20220706")
    await trader.expect("8", "150=F|39=2|31=296|32=400|6=295.9|14=500|151=0|1138=0|64=20220710")
    assert venue.positions == {"GP": -500}


async def test_an_amendment_changes_the_order_id_and_outdates_both_references(venue, trader):
    ack = await trader.answer("D", "11=A")
    replaced = await trader.answer("G", "11=B|41=A|38=400")
    replaced.check("150=5|39=5|11=B|41=A|38=400|151=400")
    assert replaced[37] != ack[37]

    for reference in "41=A", f"41=NONE|37={ack[37]}":
        (await trader.answer("F", f"11=X|{reference}")).check("35=9|11=X|37=NONE|39=8|102=99|434=1|58=Unknown order")
    pending, cancelled = await trader.ask("F", f"11=C|41=NONE|37={replaced[37]}")

    pending.check("150=6|39=0|11=C|41=B")
    cancelled.check(f"150=4|39=4|11=C|41=B|37={replaced[37]}|151=0")
    (record,) = venue.orders
    assert (record.order_id, record.cl_ord_ids, record.status) == (replaced[37], ("A", "B", "C"), "cancelled")


async def test_a_replace_is_the_whole_new_state(trader):
    await trader.ask("D", "11=A|59=6|432=20220710")

    replaced, fill = await trader.ask("G", "11=B|41=A|44=295|1=|529=")

    replaced.check("150=5|59=|432=|1=ACC001")
    fill.check(f"150=F|39=2|11=B|37={replaced[37]}|31=295.0|1057=Y")


@pytest.mark.parametrize("change", ["55=BRACBANK", "54=1", "1=ACC002", "529=I", "448=999", "38=100", "110=5"])
async def test_a_replace_may_change_only_the_amendable_fields_of_what_is_left(venue, trader, change):
    ack = await trader.answer("D", "11=A")
    venue.fill(ack[37], 100)
    await trader.receive()

    (await trader.answer("G", f"11=B|41=A|{change}")).check(f"35=9|11=B|37={ack[37]}|39=1|102=99|434=2")


@pytest.mark.parametrize("flags", ["", "97=Y", "43=Y|122=20220706-04:15:00"])
async def test_an_order_sent_twice_is_two_orders_and_a_cancel_reaches_the_last(venue, trader, flags):
    await trader.ask("D", "11=A")
    await trader.ask("D", "11=A", header=flags)

    await trader.ask("F", "11=B|41=A")

    assert [order.status for order in venue.orders] == ["new", "cancelled"]


@pytest.mark.parametrize(
    ("fields", "ending"),
    [
        ("59=3|44=295|38=600", "39=4|14=500"),
        ("59=4|44=295|38=600", "39=4|14=0"),
        ("59=3|44=295", "39=2|14=500"),
        ("40=1|44=|38=4000", "39=4|14=3500"),
    ],
)
async def test_every_order_that_cannot_rest_ends_with_a_system_cancel(trader, fields, ending):
    replies = await trader.ask("D", f"11=A|{fields}")

    replies[-1].check(f"150=4|11=A|41=|151=0|{ending}")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ("55=NOPE", "Unknown security"),
        ("762=BLOCK", "Unknown security"),
        ("452=3", "PartyRole(452)=5"),
        (f"448={'1' * 33}", "longer than 32"),
        (f"1={'1' * 17}", "longer than 16"),
        ("236=0.05", "mutually exclusive"),
        ("18=w|110=5", "MinQty(110)"),
        ("59=6", "ExpireDate(432)"),
        ("59=6|432=20220705", "in the past"),
        ("59=6|126=20220706-04:14:59", "in the past"),
        ("1138=501", "DisplayQty(1138)"),
        ("110=0", "MinQty(110)"),
        (f"55=TB1Y|44={10**40}", "too high"),
        ("18=q", "cannot be released"),
        ("18=S|59=3", "suspended order"),
        ("40=Z", "must not have a Price(44)"),
        ("44=|236=0.05", "not traded by Yield(236)"),
        ("55=TB1Y|44=|236=-1", "above -1"),
    ],
)
async def test_a_rejection_gives_its_reason_in_the_text(trader, fields, reason):
    reject = await trader.answer("D", f"11=A|{fields}")

    reject.check("150=8|39=8|11=A|37=NONE|103=99|54=2|14=0|151=0")
    assert reason in reject[58]


@pytest.mark.parametrize(
    ("fields", "answer"),
    [("1=", "371=1|373=1"), ("529=n", "371=529|373=5"), ("447=P", "371=447|373=5"), ("48=BD0001", "371=48|373=2")],
)
async def test_a_malformed_order_gets_a_session_reject(trader, fields, answer):
    (await trader.answer("D", f"11=A|{fields}")).check(f"35=3|{answer}")


async def test_status_has_exec_id_zero_and_is_bare_once_the_order_is_done(venue, trader):
    ack = await trader.answer("D", "11=A|54=5")
    (await trader.answer("H", "11=A|790=S1")).check("150=I|17=0|39=0|790=S1|54=5|38=500|44=295.5")
    venue.cancel(ack[37])
    await trader.expect("8", "150=4|39=4|11=A|41=")

    (await trader.answer("H", f"37={ack[37]}")).check("150=I|17=0|39=4|11=A|14=0|151=0|38=|44=|40=|1=|453=")
    (await trader.answer("H", "11=B|790=S2")).check("150=I|17=0|39=8|790=S2|54=1|103=5")


async def test_a_bust_reaches_both_members(venue, trader):
    venue.add_member("BRK02")
    async with Trader(venue, "BRK02") as buyer:
        await buyer.start()
        ack = await trader.answer("D", "11=A")
        (await buyer.answer("F", f"11=X|41=NONE|37={ack[37]}")).check("35=9|58=Unknown order")
        _, bought = await buyer.ask("D", "11=A|54=1|38=200")
        sold = await trader.expect("8", f"150=F|880={bought[880]}")

        venue.bust(sold[17])

        bust = await trader.expect("8", f"150=H|880={sold[880]}|31=295.5|32=200|39=0|14=0|151=500|19=")
        await buyer.expect("8", f"150=H|880={sold[880]}|39=4|14=0|151=0")
    assert bust[17] != sold[17]
    assert venue.positions == {}
    with pytest.raises(ValueError, match="already busted"):
        venue.bust(bought[17])
    with pytest.raises(ValueError, match="no fill"):
        venue.bust(ack[17])


async def test_an_order_expires_at_its_latest_expire_time(trader):
    await trader.ask("D", "11=A|59=6|126=99991231-23:59:59")
    trader.send("G", f"11=B|41=A|{ORDER}|59=6|126=20220706-04:15:00.010", header="50=TRADER1")

    await trader.expect("8", "150=5")
    await trader.expect("8", "150=C|39=C|11=B")


async def test_overnight_orders_are_restated_and_average_only_the_new_days_fills(venue, trader):
    await trader.ask("D", "11=DAY")
    order_id = (await trader.answer("D", "11=GTC|59=1"))[37]
    venue.fill(order_id, 100)
    await trader.receive()

    venue.next_day()
    await trader.expect("8", "150=C|39=C|11=DAY")
    await trader.expect("5")
    trader.next_out = 1
    (await trader.logon()).check("34=3")
    trader.send("2", "7=2|16=2")

    await trader.expect("8", f"150=0|39=1|11=GTC|37={order_id}|59=1|14=100|151=400")
    venue.fill(order_id, price=300)
    await trader.expect("8", "150=F|6=300|14=500|75=20220707")


async def test_the_average_price_leaves_out_a_busted_fill(venue, trader):
    order_id = (await trader.answer("D", "11=A"))[37]
    venue.fill(order_id, 100, 300)
    venue.fill(order_id, 100, 310)
    first, _ = await trader.expect("8", "150=F|6=300"), await trader.expect("8", "150=F|6=305")
    venue.bust(first[17])
    await trader.expect("8", "150=H")

    venue.fill(order_id, 300, 302)

    await trader.expect("8", "150=F|6=304|14=400")


async def test_a_fill_costs_the_same_however_many_its_order_has_had(venue, trader):
    order_id, costs = (await trader.answer("D", "11=A"))[37], []
    for _ in range(200):
        with counting_calls() as calls:
            venue.fill(order_id, 1)
        costs.append(next(calls))

    assert min(costs[-10:]) <= max(costs[:10])
