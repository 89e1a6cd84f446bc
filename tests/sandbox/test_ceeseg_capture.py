"""CEESEG's trade capture, and drop copies of orders from other sessions and stations."""

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ISIN, OMV, check_all

venue, trader, join = ceeseg.venue, ceeseg.trader, ceeseg.join


async def test_cee_81_88_one_fill_is_a_report_for_each_counterparty(venue, trader):
    venue.add_liquidity(ISIN, "sell", 100, "45.20")
    ack, fill = await trader.ask("D", "11=A|44=45.20|38=600|526=ref", "453=1|448=77|447=P|452=122|2376=22")

    own = await trader.ask("AD", "568=O|569=1")
    public = await trader.ask("AD", "568=P|569=0")

    both = f"35=AE|568=O|150=F|828=0|880={fill[880]}|526=ref|448=77|552=2|2667="
    check_all(own, f"{both}|32=500|748=2|912=", f"{both}|32=100|748=|912=Y")
    assert own[0][824] != own[1][824]
    assert own[0].all(37) == [ack[37], "0"]
    assert (len(own[0][1903]), own[0][10060]) == (52, "1684138500000000000")
    check_all(public, "32=500|2667=1|526=|119=", "32=100")
    assert public[0].all(37) == ["0", "0"]
    assert [reply[571] for reply in await trader.ask("AD", "568=AGAIN|569=1")] == [reply[571] for reply in own]


async def test_cee_83_87_a_subscription_is_acknowledged_and_brings_corrections_and_cancels(venue, trader):
    (await trader.answer("AD", "568=S|569=1")).check("35=AQ|749=0|750=1")
    (await trader.answer("AD", "568=T|569=1|263=1")).check("35=AQ|749=0|750=0")
    _, fill, report = await trader.ask("D", "11=A|44=45.20")

    venue.correct(fill[17], "45.15")
    venue.bust(fill[17])

    same = f"880={fill[880]}|824={report[824]}"
    replies = check_all(
        await trader.drain(), f"150=G|31=45.15|{same}", "35=8|150=H|32=-100|14=0", f"150=H|32=100|{same}"
    )
    assert len({report[571], replies[0][571], replies[2][571]}) == 3
    assert (venue.positions, venue.trades[0].busted) == ({}, True)
    (await trader.answer("AD", "568=T|569=1|263=2")).check("35=AQ|263=2|750=0")


async def test_a_bust_needs_the_isin_where_two_fills_share_an_exec_id(venue, trader):
    _, fill = await trader.ask("D", "11=A|44=45.20")
    await trader.ask("D", f"11=B|48={OMV}")

    with pytest.raises(ValueError, match="give isin"):
        venue.bust(fill[17])
    venue.bust(fill[17], isin=OMV, execution_report=False)

    assert (await trader.drain(), venue.positions) == ([], {ISIN: 100})


@pytest.mark.parametrize(
    ("fields", "groups", "answer"),
    [
        (f"263=1|48={ISIN}|22=4", "", "749=99|750=2"),
        ("263=1|569=1", "", "750=0"),
        ("48=X|22=4", "", "749=1|750=2"),
        ("569=3", "", "749=9|750=2"),
        ("828=1", "", "750=1"),
        ("", "580=1|75=20230515|60=20230515-08:15:00.000", "35=AE"),
        ("", "580=1|75=20230515|60=20230515-08:15:00.001", "750=1"),
        ("", "580=2|75=20230515|60=20230515-07:00:00|75=20230515|60=20230515-08:00:00", "750=1"),
        ("", "580=2|75=20230515|60=20230515-09:00:00|75=20230515|60=20230515-08:00:00", "750=2"),
        ("", "580=1|75=20230514|60=20230514-08:00:00", "750=2"),
    ],
)
async def test_cee_84_to_86_filters_overlaps_and_permissions(venue, trader, fields, groups, answer):
    venue.permit("member_trades", False)
    venue.add_trade(ISIN, 5, "45.10")
    await trader.ask("AD", "568=ALL|569=0|263=1")

    (await trader.answer("AD", f"568=T|569=0|{fields}", groups)).check(answer)


async def test_a_market_data_session_has_only_todays_public_trades(venue, join):
    venue.add_trade(ISIN, 5, "45.10")
    venue.next_day()
    member = await join("DATA", session_type="market_data")

    (await member.answer("AD", "568=A|569=1")).check("749=9")
    (await member.answer("AD", "568=B|569=0")).check("749=0|750=1")


async def test_cee_79_80_a_second_session_gets_copies_without_pending_states_and_may_act_on_them(trader, join):
    second, stranger = await join("SECOND", firm="MEMBER01"), await join("THIRD", firm="MEMBER01", subgroup="B")
    (await trader.answer("D", "11=ABC")).check("797=")
    await trader.ask("G", "11=DEF|41=ABC|38=50")
    check_all(await second.drain(), "150=0|11=ABC|797=N", "150=5|11=DEF|41=ABC|797=N")
    (await second.answer("AF", "584=M|585=7")).check("11=DEF|797=N")
    (await stranger.answer("F", "11=X|41=DEF")).check("35=9|102=1")

    check_all(await second.ask("F", "11=GHI|41=DEF"), "150=6|797=", "150=4|797=")

    check_all(await trader.drain(), "150=4|11=GHI|41=DEF|797=N")


@pytest.mark.parametrize(("source", "mark", "replaced"), [("trader_station", "N", "150=5"), ("eti", "Y", "35=9")])
async def test_cee_79_a_foreign_copy_can_only_be_cancelled(venue, trader, source, mark, replaced):
    order_id = venue.enter_elsewhere(ISIN, "buy", 100, "45.10", source=source)
    copy = await trader.expect("8", f"150=0|37={order_id}|797={mark}")

    (await trader.ask("G", f"11=A|41={copy[11]}|38=50"))[-1].check(replaced)
    (await trader.ask("F", f"11=B|41={'A' if mark == 'N' else copy[11]}"))[-1].check("150=4")


async def test_an_own_order_is_changed_and_cancelled_at_a_station(venue, trader):
    order_id = (await trader.answer("D", "11=A"))[37]

    venue.replace_elsewhere(order_id, price="45.05")
    venue.cancel_elsewhere(order_id)

    replaced, cancelled = check_all(await trader.drain(), "150=5|41=A|44=45.05|38=100|797=N", "150=4|797=N")
    assert cancelled[41] == replaced[11]


@pytest.mark.parametrize("source", ["non_persistent", "other_subgroup"])
async def test_cee_85_90_the_rest_of_the_firms_trades_come_only_by_request_type_3(venue, trader, source):
    order_id = venue.enter_elsewhere(ISIN, "buy", 100, "45.20", source=source)

    (await trader.answer("AD", "568=A|569=1")).check("35=AQ|750=1")
    (await trader.answer("AD", "568=B|569=3")).check(f"35=AE|37={order_id}")
    assert venue.positions == {}
