"""An order's life on CEESEG, and the controls that both trading sandboxes share."""

from decimal import Decimal

import pytest

from member_sdk.sandbox.ceeseg import CeesegSandbox
from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ISIN, NOW, Trader

venue, trader = ceeseg.venue, ceeseg.trader


async def test_an_order_rests_and_fills_once_it_is_replaced_to_the_offer(venue, trader):
    ack = await trader.answer("D", "11=ABC|58=desk|526=ref", "453=2|448=1001|447=P|452=3|448=7|447=P|452=12|2376=24")
    ack.check("150=0|39=0|11=ABC|38=100|44=45.10|14=0|6=0|30=XVIE|58=desk|526=ref|151=|100=")
    assert "453=1|448=TRD001|452=12|447=D" in ack

    pending, replaced, fill = await trader.ask("G", "11=DEF|41=ABC|44=45.20")

    pending.check(f"150=E|39=E|11=DEF|41=ABC|37={ack[37]}|151=100")
    replaced.check(f"150=5|39=0|11=DEF|41=ABC|37={ack[37]}|44=45.20|151=100|14=0")
    fill.check("150=F|39=2|11=DEF|31=45.20|32=100|14=100|151=0|6=0|1444=2|381=4520.00|119=4520.00|64=20230517|30=")
    assert fill[17] == f"B{int(fill[880]):010d}00230515"
    (record,) = venue.orders
    assert (record.order_id, record.cl_ord_ids, record.side) == (ack[37], ("ABC", "DEF"), "buy")
    assert (record.price, record.quantity, record.filled, record.status) == (Decimal("45.20"), 100, 100, "filled")
    assert venue.positions == {ISIN: 100}


async def test_a_cancel_must_name_the_latest_cl_ord_id(trader):
    await trader.ask("D", "11=ABC")
    await trader.ask("G", "11=DEF|41=ABC|38=50")

    (await trader.answer("F", "11=OLD|41=ABC")).check("35=9|11=OLD|41=ABC|37=NONE|39=8|434=1|102=1|30=XVIE")
    pending, cancelled = await trader.ask("F", "11=GHI|41=DEF")

    pending.check("150=6|39=6|11=GHI|41=DEF")
    cancelled.check("150=4|39=4|11=GHI|41=DEF|151=0|453=")
    (await trader.answer("F", "11=LATE|41=DEF")).check("35=9|39=4|102=0")


@pytest.mark.parametrize(
    ("quantity", "outcome"),
    [(700, "38=700|151=300|39=1"), (300, "38=400|151=0|39=2"), (400, "38=400|151=0|39=2"), (2000, "151=1600|39=1")],
)
async def test_the_four_modification_scenarios(venue, trader, quantity, outcome):
    ack = await trader.answer("D", "11=ABC|38=1000")
    venue.fill(ack[37], 400)
    await trader.expect("8", "150=F|39=1|31=45.10|32=400|151=600|1444=1")

    _, replaced = await trader.ask("G", f"11=DEF|41=ABC|38={quantity}")

    replaced.check(f"150=5|14=400|{outcome}")


@pytest.mark.parametrize("change", ["54=2", "48=AT0000743059", "15=USD", "38=0", "11=ABC"])
async def test_a_refused_replace_leaves_the_order_alone_and_has_no_orig_cl_ord_id(venue, trader, change):
    ack = await trader.answer("D", "11=ABC")
    before = venue.orders

    reject = await trader.answer("G", f"11=DEF|41=ABC|{change}")

    reject.check(f"35=9|37={ack[37]}|39=0|434=2|102=99|41=")
    assert reject[10320]
    assert venue.orders == before


async def test_a_cl_ord_id_is_used_once(venue, trader):
    await trader.ask("D", "11=ABC")

    (await trader.answer("D", "11=ABC")).check("150=8|39=8|37=NONE|103=99|10320=Duplicate ClOrdID(11)")
    (await trader.answer("F", "11=ABC|41=ABC")).check("35=9|39=0|102=6")
    assert [order.status for order in venue.orders] == ["new"]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ("48=AT0000000000", "Unknown instrument"),
        ("100=XPRA", "Unknown instrument"),
        ("15=USD", "trades in EUR"),
        ("38=-1", "OrderQty(38)"),
        ("44=", "Price(44)"),
        ("40=1", "Price(44)"),
        ("59=6", "ExpireDate(432)"),
        ("59=6|432=20230514", "in the past"),
        ("60=20230515-08:13:00.000", "TransactTime(60)"),
        (f"11={'X' * 21}", "longer than 20"),
        ("10058=1234567890123", "longer than 12"),
        ("526=Börse", "ASCII"),
        ("48=HU0000061726|100=XBUD|15=HUF|40=1|44=", "IOC or FOK"),
        ("40=P", "currently not supported"),
        ("44=45.101", "not on a tick"),
        ("38=0.5", "multiple of 1"),
        ("48=AT0000999982", "is an index"),
    ],
)
async def test_a_rejection_gives_its_reason_in_10320_and_echoes_the_text(venue, trader, fields, reason):
    reject = await trader.answer("D", f"11=ABC|58=mine|{fields}")

    reject.check("150=8|39=8|37=NONE|14=0|6=0|103=99|58=mine|151=")
    assert reason in reject[10320]
    assert venue.orders == []


@pytest.mark.parametrize(
    ("fields", "groups", "answer"),
    [
        ("528=", "", "371=528|373=1"),
        ("22=1", "", "371=22|373=5"),
        ("54=5", "", "371=54|373=5"),
        ("44=1E+2", "", "371=44|373=6"),
        ("59=6|432=20231301", "", "371=432|373=6"),
        ("", "453=1|448=7|447=D|452=12", "371=447|373=5"),
        ("", "453=2|448=7|447=P|452=12", "371=453|373=16"),
    ],
)
async def test_a_malformed_order_gets_a_session_reject(trader, fields, groups, answer):
    (await trader.answer("D", f"11=ABC|{fields}", groups)).check(f"35=3|372=D|{answer}")


async def test_a_market_order_gets_one_fill_for_each_price(venue, trader):
    venue.add_liquidity(ISIN, "sell", 100, "45.20")

    _, first, second = await trader.ask("D", "11=ABC|40=1|44=|38=700")

    first.check("31=45.20|32=600|39=1")
    second.check("31=45.30|32=100|39=2")
    assert first[17] != second[17]


async def test_an_exec_id_is_unique_only_within_its_instrument(trader):
    _, one = await trader.ask("D", "11=A|44=45.20")
    _, other = await trader.ask("D", "11=B|48=AT0000743059")

    assert one[17] == other[17]


async def test_an_ioc_order_gets_its_fill_and_then_a_cancel(trader):
    _, fill, cancelled = await trader.ask("D", "11=ABC|59=3|44=45.20|38=600")

    fill.check("150=F|39=1|32=500|151=100")
    cancelled.check("150=4|39=4|11=ABC|41=|14=500|151=0")


@pytest.mark.parametrize(("quantity", "ending"), [(501, "150=4|14=0"), (500, "150=F|39=2")])
async def test_a_fok_order_trades_in_full_or_not_at_all(trader, quantity, ending):
    _, last = await trader.ask("D", f"11=ABC|59=4|44=45.20|38={quantity}")

    last.check(ending)


async def test_members_trade_with_each_other_and_see_only_their_own_orders(venue, trader):
    venue.add_member("OTHER")
    async with Trader(venue, comp_id="OTHER") as other:
        await other.start()
        await trader.ask("D", "11=ABC")
        (await other.answer("F", "11=X|41=ABC")).check("35=9|102=1")

        _, sold = await other.ask("D", "11=ABC|54=2|38=40|44=45.00")

    sold.check("54=2|31=45.10|32=40|1444=2")
    await trader.expect("8", "54=1|31=45.10|32=40|1444=1")
    assert sold[17].startswith("S")
    assert venue.positions == {ISIN: 40}


async def test_status_is_given_for_finished_orders_too(trader):
    await trader.ask("D", "11=ABC")
    await trader.ask("F", "11=DEF|41=ABC")

    (await trader.answer("H", "790=S1|11=ABC")).check("150=I|39=4|790=S1|11=DEF|38=100|151=0|30=XVIE|584=")
    (await trader.answer("H", "790=S2|11=NOPE")).check("150=I|39=8|790=S2|17=0|37=NONE|54=7|103=5")
    (await trader.answer("H", "790=S1|11=ABC")).check("150=I|39=8|103=99")


async def test_mass_status_lists_the_live_orders_of_one_market(trader):
    for fields in "11=A", "11=FILLED|44=45.20", "11=B|48=AT0000743059|44=39", "11=C|48=CZ0005112300|100=XPRA|15=CZK":
        await trader.ask("D", fields)

    first, last = await trader.ask("AF", "584=M1|585=7|48=|22=")

    first.check("150=I|11=A|584=M1|911=2|912=N|790=")
    last.check("150=I|11=B|584=M1|911=|912=Y")
    (await trader.answer("AF", "584=M2|585=1")).check("11=A|911=1|912=Y")
    (await trader.answer("AF", "584=M3|585=1|48=")).check("35=j|380=5")


async def test_an_empty_mass_status_is_a_rejection_full_of_placeholders(trader):
    reply = await trader.answer("AF", "584=M1|585=7")

    reply.check("150=I|39=8|584=M1|11=0|17=0|37=NONE|48=0000000000000|54=7|151=0|14=0|6=0|911=|912=")


async def test_day_orders_expire_overnight_and_longer_ones_live_on(venue, trader):
    await trader.ask("D", "11=DAY")
    await trader.ask("D", "11=TODAY|59=6|432=20230515")
    await trader.ask("D", "11=TOMORROW|59=6|432=20230516")
    (await trader.answer("D", "11=GTC|59=1|18=c")).check("59=6|432=20991231|18=c")

    venue.next_day()
    await trader.expect("8", "150=C|39=C|11=DAY|378=146|151=0")
    await trader.expect("8", "150=C|39=C|11=TODAY|378=148")
    await trader.start()

    (await trader.answer("H", "790=S|11=GTC")).check("39=0|432=20991231|18=")
    (await trader.answer("D", "11=GTC")).check("150=8")
    (await trader.answer("D", "11=DAY")).check("150=0")
    venue.next_day()
    assert [order.cl_ord_ids for order in venue.orders if order.status == "new"] == [("GTC",)]


async def test_what_happens_while_the_member_is_away_waits_for_a_resend(venue, trader):
    ack = await trader.answer("D", "11=ABC")
    await trader.disconnect()
    venue.fill(ack[37], 30, price=45.05)
    venue.cancel(ack[37])

    missed = int((await trader.logon())[34]) - 2
    await trader.drain()
    trader.send("2", f"7={missed}|16={missed + 1}")

    await trader.expect("8", "43=Y|150=F|31=45.05|32=30")
    await trader.expect("8", "43=Y|150=4|39=4|11=ABC|41=|14=30")


async def test_reject_next_refuses_one_request_of_any_kind(venue, trader):
    venue.reject_next("Order value limit exceeded")
    (await trader.answer("D", "11=A")).check("150=8|10320=Order value limit exceeded")
    (await trader.answer("D", "11=B")).check("150=0")

    venue.reject_next("Instrument frozen")
    (await trader.answer("F", "11=C|41=B")).check("35=9|39=0|102=99|10320=Instrument frozen")


async def test_liquidity_can_be_replaced_and_added_to():
    liquidity = {"AT0000730007": [("sell", 10, "45.10")]}
    async with CeesegSandbox(liquidity=liquidity, clock=lambda: NOW) as venue, Trader(venue) as trader:
        await trader.start()
        (await trader.ask("D", "11=A|48=AT0000730007"))[-1].check("150=F|32=10")
        await trader.answer("D", "11=B|44=99")

        venue.add_liquidity(ISIN, "sell", 60, 98)

        await trader.expect("8", "11=B|31=99|32=60")


async def test_controls_refuse_what_cannot_happen(venue, trader):
    order_id = (await trader.answer("D", "11=ABC"))[37]

    for complaint, control, *arguments in [
        ("no order", venue.fill, "1"),
        ("only 100 left", venue.fill, order_id, 101),
        ("beyond the limit", venue.fill, order_id, 1, "45.11"),
        ("quantity must be", venue.fill, order_id, 0),
        ("not listed", venue.add_liquidity, "EBS", "buy", 1, 1),
        ("side must be", venue.add_liquidity, ISIN, "bid", 1, 1),
        ("price must be", venue.add_liquidity, ISIN, "buy", 1, "NaN"),
        ("printable", venue.reject_next, "a\x01b"),
        ("XVIE", venue.disconnect_market, "XLON"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            control(*arguments)
    venue.cancel(order_id)
    with pytest.raises(ValueError, match="already cancelled"):
        venue.fill(order_id)
