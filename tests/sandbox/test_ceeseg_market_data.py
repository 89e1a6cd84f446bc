"""CEESEG's reference data, market data and news, and which session may ask for what."""

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ATX, BOND, ISIN, OMV, WARRANT, check_all

venue, trader, join = ceeseg.venue, ceeseg.trader, ceeseg.join


def wanting(types, *isins):
    isins = isins or [ISIN]
    entries = "|".join(f"269={kind}" for kind in types)
    return f"267={len(types)}|{entries}|146={len(isins)}|" + "|".join(f"48={isin}|22=4" for isin in isins)


async def test_cee_61_62_the_list_comes_by_segment_with_all_markets_indices_last(trader):
    shares, bonds, _, indices = check_all(
        await trader.ask("x", "320=L"),
        "35=y|320=L|560=0|393=10|893=|1300=PRIME|146=3|55=EBS",
        "393=|893=|423=1|55=",
        "574=8",
        "893=Y|146=5|423=|574=",
    )

    assert "871=1002|872=10" in shares
    assert f"146=1|48={BOND}" in bonds
    assert set(indices.all(106)) == {"XVIE", "XLJU", "XPRA", "XBUD", "XZAG"}
    (await trader.answer("x", "320=L")).check("560=1|146=")


async def test_a_list_subscription_brings_new_listings_until_it_is_ended(venue, trader):
    await trader.ask("x", "320=L|263=1")

    venue.list_instrument("AT0000730007", "ANDR")
    check_all(await trader.ask("x", "320=L|263=2"), "320=L|393=1|893=Y|55=ANDR")
    venue.list_instrument("AT0000746409")

    check_all(await trader.ask("D", "11=A|48=AT0000746409"), "150=0")


async def test_cee_63_security_status_follows_phases_stress_and_knock_outs(venue, trader):
    (await trader.answer("e", "324=U|48=AT0000000000")).check("35=f|324=U|326=20")
    (await trader.answer("e", f"324=S|263=1|48={WARRANT}")).check("326=17|336=TRADE|28746=0|1484=")
    await trader.answer("D", f"11=A|48={WARRANT}|44=2.40")

    venue.set_phase(WARRANT, "VOLA", interruption="V-PM")
    venue.set_stressed(WARRANT)
    venue.knock_out(WARRANT)

    check_all(await trader.drain(), "324=S|336=VOLA|625=V-PM", "28746=1", "1484=5|326=18|336=SUSP", "150=4|11=A")
    assert await trader.ask("e", f"324=S|263=2|48={WARRANT}") == venue.subscriptions == []


async def test_cee_64_tick_bands_are_listed_for_each_instrument(trader):
    table = await trader.answer("XTR", "24127=T", f"146=2|48={ISIN}|22=4|48={BOND}|22=4")

    table.check("35=XTL|24127=T|30=XVIE|146=2")
    assert "27121=20|27122=50|27123=0.005" in table
    assert f"48={BOND}|22=4|27120=1|27121=0" in table
    (await trader.answer("XTR", "24127=U", "146=1|48=X|22=4")).check("35=j|380=2")


async def test_cee_54_57_59_a_snapshot_of_an_untraded_instrument(venue, trader):
    book, empty = await trader.ask("V", "262=M", wanting("02", ISIN, WARRANT))

    assert "268=5|269=0|290=1|270=45.00|271=500|346=1|269=0|290=2|270=44.90|271=1000" in book
    assert "269=2|270=45.10|271=0|272=20230515|273=01:00:00|2667=0" in book
    assert "269=0|290=1|270=0|271=0|269=1|290=1|270=0|271=0" in empty
    (await trader.answer("V", "262=N|264=1", wanting("1"))).check("268=2|290=")
    assert venue.subscriptions == []


async def test_cee_55_56_a_sweep_is_one_refresh_with_its_last_trade_and_a_book_change_has_no_statistics(venue, trader):
    await trader.answer("V", "262=M|263=1", wanting("02478B", WARRANT))
    for price in "10", "10.1", "10.2":
        venue.add_liquidity(WARRANT, "buy", 5, price)
    (change,) = await trader.drain()
    assert change.all(269) == ["0", "0", "1"]

    *_, refresh = await trader.ask("D", f"11=A|48={WARRANT}|54=2|38=15|44=10", "453=1|448=9|447=P|452=12|2376=22")

    assert "269=2|270=10|271=5|272=20230515|273=08:15:00.000|2667=1" in refresh
    assert "269=4|270=10.2|269=7|270=10.2|269=8|270=10|269=B|271=15" in refresh
    assert await trader.ask("V", "262=M|263=2", wanting("0", WARRANT)) == venue.subscriptions == []


async def test_cee_60_a_call_shows_its_indicative_price_and_surplus(venue, trader):
    venue.set_phase(ISIN, "CCALL")
    venue.add_liquidity(ISIN, "buy", 700, "45.20")
    assert "269=i|270=45.20|271=500|269=b|270=45.20|271=200" in await trader.answer("V", "262=M|263=1", wanting("isx5"))

    venue.set_phase(ISIN, "POSTR")

    assert "268=2|269=5|270=45.20|269=x|270=45.20|271=500" in await trader.expect("W")
    venue.next_day()
    await trader.start()
    assert "268=1|269=p|270=45.20" in await trader.answer("V", "262=M", wanting("p4"))


async def test_an_index_has_a_value_and_no_book(venue, trader):
    (await trader.answer("V", "262=B", wanting("0", ATX))).check("35=Y")
    (await trader.answer("V", "262=M|263=1", wanting("37", ATX))).check("269=3|270=3150")

    venue.set_index(ATX, "3160.5")

    await trader.expect("W", "269=7|270=3160.5|451=10.5")


@pytest.mark.parametrize(
    ("fields", "groups", "reason"),
    [
        ("100=XPRA", wanting("0"), 0),
        ("262=USED", wanting("0"), 1),
        ("264=11", wanting("0"), 3),
        ("263=3", wanting("0"), 4),
        ("264=0", wanting("0"), 5),
        ("264=21", wanting("0"), 5),
        ("263=1|265=1", wanting("0"), 6),
        ("263=1|265=", wanting("0"), 6),
        ("266=N", wanting("0"), 7),
        ("", wanting("C"), ""),
    ],
)
async def test_cee_58_a_market_data_request_is_refused_with_its_reason(venue, trader, fields, groups, reason):
    venue.permit("deep_book", False)
    await trader.ask("V", "262=USED", wanting("0"))

    (await trader.answer("V", f"262=M|{fields}", groups)).check(f"35=Y|281={reason}")


async def test_cee_5_subscriptions_end_with_the_line_and_with_the_market(venue, trader):
    await trader.ask("V", "262=M|263=1", wanting("0"))
    await trader.ask("AD", "568=T|569=0|263=1|100=XPRA")

    venue.disconnect_market("XVIE")
    assert [(each.topic, each.request_id) for each in venue.subscriptions] == [("trade_capture", "T")]
    await trader.disconnect()
    assert venue.subscriptions == []


async def test_cee_94_a_cross_request_is_acknowledged_and_published(venue, trader, join):
    venue.list_instrument("HRACRZRA0009", "ACRZ", "AUTOCESTA RIJEKA-ZAGREB, D.D.")
    public = await join("PUBLIC", session_type="market_data")

    check_all(await trader.ask("6", "23=X|48=HRACRZRA0009|100=XZAG"), "35=6|28=A|26=X|27=1000|30=XZAG", "35=B")

    text = "Cross Request (ACRZ-HRACRZRA0009-AUTOCESTA RIJEKA-ZAGREB, D.D.) quantity (1.000)"
    await public.expect("B", f"1473=1|48=HRACRZRA0009|58={text}")
    (await trader.answer("6", "23=Y|27=0")).check("28=D|26=Y")


async def test_news_has_lines_and_related_instruments(venue, trader):
    venue.news("Dividend", "One\nTwo", category="company", isins=[OMV])

    assert f"1473=0|1301=XVIE|146=1|48={OMV}|22=4|33=2|58=One|58=Two" in await trader.expect("B", "148=Dividend")


@pytest.mark.parametrize(
    ("session_type", "allowed"),
    [
        ("market_data", "x e XTR AD V"),
        ("quotation", "XTR AD S i Z a"),
        ("back_office", "x e XTR AD 6"),
        ("trading", "x e XTR AD V D G F H AF R 6 AE AR"),
        ("combined", "x e XTR AD V D G F H AF R 6 AE AR S i Z a"),
    ],
)
async def test_cee_16_each_session_type_sends_only_its_own_messages(join, session_type, allowed):
    member = await join("OTHER", session_type=session_type)

    for msg_type in ["x", "e", "XTR", "AD", "V", "D", "G", "F", "H", "AF", "R", "6", "AE", "AR", "S", "i", "Z", "a"]:
        refused = (await member.answer(msg_type, ""))[380] == "6"
        assert refused == (msg_type not in allowed.split()), msg_type


async def test_cee_12_a_locked_account_and_an_expired_password(venue, trader):
    await trader.disconnect()
    venue.lock_account()
    (await trader.logon()).check("35=5|1409=6")

    venue.lock_account(False)
    venue.expire_password()
    (await trader.logon()).check("35=5|1409=8")
    (await trader.logon("925=Changed-2")).check("35=A")
