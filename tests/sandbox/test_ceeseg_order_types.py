"""CEESEG's order types, validities and restrictions, and the phases in which they trade."""

from decimal import Decimal

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import BOND, ISIN, WARRANT, check_all

venue, trader, join = ceeseg.venue, ceeseg.trader, ceeseg.join

RANDOM_PEAK = "1084=3|1085=20|1086=30|1138=10"
TRAILING = "11=T|54=2|40=4|423=3|99=1|44=0.1"


@pytest.mark.parametrize(
    ("fields", "groups", "reason"),
    [
        ("59=3", "386=1|336=O", "336"),
        ("59=0", "386=1|336=S", "336"),
        ("59=B", "386=1|336=T", "336"),
        ("336=O", "", "386"),
        ("40=1|44=|59=B", "", "TimeInForce"),
        ("40=3|44=|99=46|59=3", "", "TimeInForce"),
        ("40=4|99=46", "386=1|336=T", "336"),
        ("40=4", "", "StopPx"),
        ("40=3|99=46", "", "Price"),
        ("40=K|44=", "386=1|336=A", "336"),
        ("40=K|44=|48=HU0000061726|100=XBUD|15=HUF", "", "IOC or FOK"),
        (f"40=K|44=|48={WARRANT}", "", "other side"),
        ("111=10|59=4", "", "TimeInForce"),
        ("111=10", "386=1|336=C", "336"),
        ("111=10|40=1|44=", "", "limit order"),
        ("111=100", "", "smaller"),
        ("111=9", "", "minimum peak"),
        ("111=10|38=99", "", "at least 100"),
        ("1084=3|1138=10", "", "all of tags"),
        (f"{RANDOM_PEAK}|1085=31", "", "DisplayLowQty"),
        ("59=3", "386=1|336=S", "balancing"),
        ("", "453=1|448=7|447=P|452=3|2376=22", "PartyRoleQualifier"),
    ],
)
async def test_cee_46_to_50_invalid_combinations_are_refused(trader, fields, groups, reason):
    assert reason in (await trader.answer("D", f"11=A|{fields}", groups)).check("150=8")[10320]


async def test_cee_40_a_stop_is_hidden_until_it_triggers_and_is_then_an_ordinary_order(venue, trader):
    before = venue.book(ISIN)
    (await trader.answer("D", "11=A|40=4|99=45.15")).check("150=0|40=4|99=45.15|44=45.10")
    assert venue.book(ISIN) == before

    venue.add_trade(ISIN, 1, "45.15")

    (await trader.expect("8")).check("150=D|39=0|11=A|14=0|32=")
    check_all(await trader.ask("G", "11=B|41=A|40=4|99=45.15|44=45.20"), "150=E", "150=5", "150=F|31=45.20")


async def test_cee_39_a_triggered_oco_trades_its_remainder_at_the_market(venue, trader):
    ack = (await trader.answer("D", "11=A|44=45.102|99=45.151")).check("40=2|44=45.100|99=45.155")
    venue.fill(ack[37], 30)

    venue.add_trade(ISIN, 1, "45.16")

    check_all(await trader.drain(), "150=F", f"150=D|11=A|37={ack[37]}|40=1|44=|99=", "150=F|31=45.20|32=70|39=2")


async def test_a_market_to_limit_order_rests_at_the_price_of_its_first_fill(venue, trader):
    check_all(await trader.ask("D", "11=A|40=K|44=|38=600"), "150=0|44=", "150=F|32=500|44=45.20|151=100")

    assert venue.book(ISIN).bids[0] == (Decimal("45.20"), 100, 1)


async def test_cee_51_a_fixed_iceberg_is_reported_with_the_peak_that_is_left(venue, trader):
    (await trader.answer("D", "11=A|111=40")).check("111=40")

    venue.add_liquidity(ISIN, "sell", 55, "45.10")

    check_all(await trader.ask("H", "790=S|11=A"), "150=F|32=55", "150=I|111=25|151=45")


async def test_a_random_iceberg_reports_each_new_peak(venue, trader):
    (await trader.answer("D", f"11=A|{RANDOM_PEAK}")).check(RANDOM_PEAK)

    venue.add_liquidity(ISIN, "sell", 10, "45.10")

    _, refill = check_all(await trader.drain(), "150=F|32=10", "150=D|39=1|32=")
    assert 20 <= int(refill[1138]) == venue.book(ISIN).bids[0].quantity <= 30


async def test_cee_43_to_45_a_trailing_stop_follows_the_price_one_way_until_it_triggers(venue, trader):
    (ack,) = check_all(await trader.ask("D", TRAILING, header="57=IO"), "50=IO|150=0|423=3|151=100")
    assert (Decimal(ack[99]), Decimal(ack[44])) == (Decimal("44.10"), 44)
    (await trader.answer("G", "11=G|41=T|54=2")).check("35=9")
    (await trader.answer("F", "11=F|41=T|54=2")).check("35=9|39=0")

    for price in "46", "45.5", "45":
        venue.add_trade(ISIN, 1, price)

    moved, *_ = check_all(await trader.drain(), "50=IO|150=5|11=T|41=", "50=|150=D", "50=|150=F|31=45.00")
    assert (Decimal(moved[99]), Decimal(moved[44])) == (45, Decimal("44.9"))


async def test_a_trailing_stop_in_percent_is_cancelled_through_io_and_needs_permission(venue, trader):
    venue.add_trade(ISIN, 1, 50)
    (ack,) = await trader.ask("D", "11=T|40=3|44=|423=1|99=2", header="57=IO")
    assert Decimal(ack[99]) == 51
    check_all(await trader.ask("F", "11=F|41=T", header="57=IO"), "50=IO|150=6", "50=IO|150=4")

    venue.permit("trailing_stops", False)

    check_all(await trader.ask("D", f"{TRAILING}|11=U", header="57=IO"), "150=8")


async def test_book_or_cancel_never_takes_liquidity_and_is_deleted_by_an_auction(venue, trader):
    check_all(await trader.ask("D", "11=A|59=B|44=45.20"), "150=0", "150=4|14=0")
    await trader.answer("D", "11=B|59=B")

    venue.set_phase(ISIN, "VOLA")

    await trader.expect("8", "150=4|11=B|378=122")


async def test_a_restricted_order_trades_only_in_its_auction_and_surplus_is_taken_afterwards(venue, trader):
    (await trader.answer("D", "11=A|44=45.20|38=200", "386=1|336=C")).check("150=0|336=C|386=")
    for phase in "ICALL", "TRADE", "CCALL":
        venue.set_phase(ISIN, phase)
    assert await trader.drain() == []

    venue.set_phase(ISIN, "COBB")

    await trader.expect("8", "150=F|31=45.20|32=200|1444=4")
    replies = await trader.ask("D", "11=B|44=45.30|38=400|59=3", "386=1|336=S")
    check_all(replies, "150=0", "150=F|31=45.20|32=300", "150=4")


async def test_trade_at_close_is_among_orders_that_opted_in(venue, trader):
    venue.set_phase(ISIN, "TAC")
    await trader.answer("D", "11=OUT|44=45.15")
    (await trader.answer("D", "11=IN|44=45.15|30625=1")).check("30625=1")

    replies = await trader.ask("D", "11=S|54=2|44=45|38=150|30625=1")

    check_all(replies, "150=0", "11=IN|31=45.10|32=100", "11=S|31=45.10|32=100")


async def test_cee_31_a_halt_suspends_orders_and_takes_only_cancels(venue, trader):
    await trader.answer("D", "11=A")
    venue.set_phase(ISIN, "HALT")

    (await trader.answer("H", "790=S|11=A")).check("39=9")
    (await trader.answer("D", "11=B")).check("150=8")
    check_all(await trader.ask("F", "11=C|41=A"), "150=6", "150=4")


async def test_cee_53_an_order_that_would_match_its_own_cross_id_is_refused(trader):
    await trader.answer("D", "11=A|28744=7")

    (await trader.answer("D", "11=B|54=2|28744=7")).check("150=8|28744=7|28745=1")
    await trader.answer("D", "11=C|54=2|44=45.15|28744=7")
    (await trader.answer("G", "11=D|41=C|54=2|28744=7")).check("35=9|28744=7|28745=1")
    (await trader.ask("G", "11=E|41=C|54=2|28744=0"))[-1].check("150=F")


@pytest.mark.parametrize(
    ("check", "wrong", "waiver"),
    [
        ({"max_value": 4000}, "28743=2", "28743=1"),
        ({"max_quantity": 99}, "28743=1", "28743=3"),
        ({"max_deviation": 5}, "28743=3", "18=c"),
    ],
)
async def test_cee_36_each_check_has_its_own_waiver(venue, trader, check, wrong, waiver):
    venue.set_checks(**check)

    (await trader.answer("D", f"11=A|44=41|{wrong}")).check("150=8")
    (await trader.answer("D", f"11=B|44=41|{waiver}")).check("150=0")


async def test_short_codes_can_be_required(venue, trader):
    venue.set_checks(short_codes=True)

    (await trader.answer("D", "11=A")).check("150=8")
    (await trader.answer("D", "11=B|528=A", "453=1|448=3|447=P|452=12")).check("150=8")
    (await trader.answer("D", "11=C|528=A", "453=2|448=3|447=P|452=12|448=1|447=P|452=3")).check("150=0")


async def test_cee_37_a_bond_trade_is_worth_its_pool_factor_times_a_percentage_plus_interest(trader):
    _, fill = await trader.ask("D", f"11=A|48={BOND}|44=98.60|38=10000")

    # 63 days from 15 March to 17 May, at 2.5 percent of 8,000.
    assert [Decimal(fill[tag]) for tag in (381, 157, 159, 119)] == [7888, 63, Decimal("34.52"), Decimal("7922.52")]


async def test_cee_30_a_batch_deletion_gives_its_reason(venue, trader):
    venue.expire((await trader.answer("D", "11=A"))[37], reason=0)

    await trader.expect("8", "150=C|39=C|378=0")
