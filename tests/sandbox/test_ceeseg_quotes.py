"""Quotes on CEESEG: entering them, their fills, and the ways in which they end."""

from decimal import Decimal

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ISIN, OMV, WARRANT, check_all

venue, trader, join = ceeseg.venue, ceeseg.trader, ceeseg.join


def quote_set(number, isin, bid, offer):
    return f"302={number}|304=1|295=1|299=E{number}|48={isin}|22=4|132={bid}|134=100|133={offer}|135=100|15=EUR"


async def test_cee_72_74_a_quote_is_pending_then_accepted_and_overwrites_the_last(venue, trader):
    _, first = check_all(await trader.ask("S", "117=Q1"), "35=AI|117=Q1|297=10", "117=Q1|297=0|134=100|30=XVIE")
    _, second = await trader.ask("S", "117=Q2|132=45.06|537=5")

    assert len({first[20050], first[20051], second[20050], second[20051]}) == 4
    assert [(quote.quote_id, quote.kind) for quote in venue.quotes] == [("Q2", "matching")]
    assert [level.price for level in venue.book(ISIN).bids[:2]] == [Decimal("45.06"), 45]
    assert venue.orders == []


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ("48=X", 1),
        ("117=Q1", 6),
        ("133=45.05", 7),
        ("133=48", 7),
        ("132=45.051", 8),
        ("134=9", 99),
        ("135=0", 99),
        ("301=0", 99),
    ],
)
async def test_cee_71_a_refused_quote_leaves_the_last_one_standing(venue, trader, fields, reason):
    await trader.ask("S", "117=Q1")

    (await trader.ask("S", f"117=Q2|{fields}"))[-1].check(f"297=5|300={reason}")

    assert [quote.quote_id for quote in venue.quotes] == ["Q1"]


async def test_cee_73_75_a_mass_quote_has_a_result_for_each_entry(venue, trader):
    sets = f"296=2|{quote_set(1, ISIN, '45.05', '45.15')}|2593=1|2594=2|2595=Y|{quote_set(2, OMV, '39.56', '39.54')}"

    _, ack = check_all(await trader.ask("i", "117=M", sets), "35=b|297=10", "35=b|117=M|297=0|296=2|20050=")

    assert (len(ack.all(20051)), ack.all(368)) == (1, ["7"])
    assert "133=39.54|135=100|368=7" in ack
    assert [quote.instrument for quote in venue.quotes] == [ISIN]
    (await trader.answer("i", "117=M", sets)).check("297=5|300=6")
    venue.permit("quotes", False)
    (await trader.answer("i", "117=N", sets)).check("297=5|300=9")


async def test_cee_76_status_and_cancel_answer_for_each_instrument(venue, trader):
    await trader.ask("S", "117=Q")
    (await trader.answer("a", "649=S1")).check("649=S1|117=Q|297=16|132=45.05")

    replies = await trader.ask("Z", "117=C", f"295=2|48={ISIN}|22=4|48={OMV}|22=4")

    check_all(replies, f"117=C|48={ISIN}|297=17", f"117=NONE|48={OMV}|297=9")
    (await trader.answer("a", "649=S2")).check("649=S2|117=NONE|297=9")
    assert venue.book(ISIN).bids[0].price == 45


async def test_cee_65_69_one_preliminary_fill_for_a_price_and_a_final_one_for_each_trade(venue, trader):
    for quantity in 30, 20:
        venue.add_liquidity(WARRANT, "sell", quantity, 10)

    _, ack, *replies = await trader.ask("S", f"117=Q|48={WARRANT}|132=10|133=11")

    leg = f"35=8|117=Q|37={ack[20050]}|11=|54=1|14=50|151=50"
    check_all(replies, f"{leg}|150=F|32=50", f"{leg}|150=D|378=8|32=30", f"{leg}|378=8|32=20", "297=16|134=50|135=100")
    assert len({reply[17] for reply in replies[:3]}) == 3
    assert venue.positions == {WARRANT: 50}


@pytest.mark.parametrize(
    ("control", "undoing"), [("annul_quote_fills", "150=D|378=7|32=50"), ("roll_back_quote_fills", "150=H|32=-50")]
)
async def test_cee_66_67_a_reallocation_undoes_the_fill_and_resets_the_market(venue, trader, control, undoing):
    await trader.ask("S", "117=Q")
    venue.hold_quote_fills()
    venue.fill_quote(ISIN, "bid", 50)
    check_all(await trader.drain(), "150=F|32=50", "35=AI|134=50")

    getattr(venue, control)()

    check_all(await trader.ask("AD", "568=T|569=1"), f"{undoing}|14=0", "35=AI|117=Q|297=17", "35=AQ|750=1")
    assert (venue.positions, venue.quotes) == ({}, [])


async def test_a_held_fill_becomes_final_and_can_then_be_corrected_and_busted(venue, trader):
    await trader.ask("S", "117=Q")
    venue.hold_quote_fills()
    venue.fill_quote(ISIN, "offer")
    await trader.drain()

    venue.confirm_quote_fills()
    final = await trader.expect("8", "150=D|378=8|39=2|54=2|32=100")
    venue.correct(final[17], "45.14")
    venue.bust(final[17])

    check_all(await trader.drain(), f"150=G|31=45.14|880={final[880]}", "150=H|31=45.14|32=-100", "35=AI|135=0")
    assert venue.positions == {}


async def test_cee_68_70_quotes_go_in_silence_with_a_connection_and_otherwise_with_a_report(venue, trader):
    await trader.ask("S", "117=Q1")
    venue.disconnect_market("XVIE")
    venue.connect_market("XVIE")
    check_all(await trader.drain(), "35=B", "35=B")
    assert venue.quotes == []

    await trader.ask("S", "117=Q2")
    await trader.logon()
    assert {reply.type for reply in await trader.drain()} == {"B"}
    assert venue.quotes == []

    await trader.ask("S", "117=Q3")
    venue.next_day()
    await trader.expect("AI", "117=Q3|297=17")


async def test_a_quote_self_matches_with_an_order_but_not_with_the_quote_that_it_replaces(trader):
    await trader.ask("S", "117=Q1|28744=7")
    (await trader.ask("S", "117=Q2|28744=7|132=45.15|133=45.19"))[-1].check("297=0")
    await trader.answer("D", "11=A|28744=7")

    (await trader.ask("S", "117=Q3|28744=7|133=45.10"))[-1].check("297=5|28745=1")


async def test_cee_78_an_order_that_would_match_an_indicative_quote_alerts_the_issuer(venue, trader, join):
    issuer = await join("ISSUER", session_type="quotation")
    await issuer.ask("S", f"117=Q1|537=4|528=I|48={WARRANT}|132=2.40|133=2.60|134=0|135=0")
    assert (venue.book(WARRANT).last_price, venue.book(WARRANT).volume) == (Decimal("2.40"), 0)

    await trader.answer("D", f"11=A|48={WARRANT}|44=2.60|38=40")
    await issuer.expect("R", f"48={WARRANT}|38=40|54=1|100=XVIE")
    await issuer.ask("S", f"117=Q2|537=5|528=I|48={WARRANT}|132=2.60|133=2.60")

    await trader.expect("8", "150=F|31=2.60|32=40")
    assert [(quote.bid_size, quote.offer_size) for quote in venue.quotes] == [(100, 60)]


async def test_a_quote_request_reaches_the_market_makers_or_is_rejected(venue, trader, join):
    maker = await join("MAKER")

    assert await trader.ask("R", "131=A", f"146=1|48={ISIN}|22=4|38=500|54=B") == []
    await maker.expect("R", "38=500|54=B")
    (await trader.answer("R", "131=B", "146=1|48=X|22=4|38=500|54=1")).check("35=AG|131=B|658=1|48=X")
    await maker.expect("R", f"131={venue.request_quote(ISIN, 10, 'sell')}|54=2")
