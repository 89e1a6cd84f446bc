"""OTC and block trades on CEESEG."""

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ISIN, check_all

venue, trader, join = ceeseg.venue, ceeseg.trader, ceeseg.join

OWN = "528=P|453=1|448=MEMBER01TRD001|447=D|452=11"


def sides(acceptor="OUTSIDERTRD999", own=OWN):
    return f"552=2|54=1|{own}|54=2|453=1|448={acceptor}|447=D|452=12"


async def test_cee_91_a_trade_is_alleged_accepted_and_reversed_between_two_members(venue, trader, join):
    seller = await join("SELLER")
    assert await trader.ask("AE", "571=R1", sides(venue.trader_id("SELLER"))) == []
    alleged = await seller.expect("AE", "856=11|487=0|828=54|150=|31=45.123|32=1000|448=MEMBER01TRD001|528=")
    assert venue.positions == {}

    agency = "552=1|54=2|528=A|453=2|448=SELLERTRD002|447=D|452=12|448=1001|447=P|452=3"
    accepted = await seller.answer("AR", f"571=A1|572={alleged[571]}|880={alleged[880]}", agency)

    accepted.check(f"856=2|150=F|572=A1|880={alleged[880]}|448=1001")
    assert "1001" not in (await trader.expect("AE", "856=2|150=F|572=R1|568=")).all(448)
    assert venue.positions == {ISIN: 1000}
    (await seller.answer("AR", f"571=A2|880={alleged[880]}")).check("35=j|58=The trade is already accepted")

    (await trader.answer("AE", "571=R2|572=R1|487=1|856=6")).check("487=1|856=6|150=H|572=R1")
    await seller.expect("AE", "150=H")
    assert venue.positions == {}
    check_all(await trader.ask("AD", "568=T|569=1"), "856=0|150=|572=R1", "856=2|150=F", "856=6|150=H")
    check_all(await trader.ask("AD", "568=P|569=0"), "828=54|150=F|572=", "150=H")


@pytest.mark.parametrize(
    ("fields", "groups", "reason"),
    [
        ("828=1", sides(), "turnover"),
        ("64=20230520", sides(), "business day"),
        ("75=20230516", sides(), "future"),
        ("48=X", sides(), "Unknown instrument"),
        (f"571={'X' * 33}", sides(), "longer than 32"),
        ("", sides("NOBODY"), "Unknown counterparty"),
        ("", sides(own="15=EUR"), "OrderCapacity"),
        ("", sides(own=OWN.replace("528=P", "528=A")), "two parties"),
        ("", sides(own=OWN.replace("TRD001", "TRD002")), "trader of this session"),
        ("", "", "buyer and a seller"),
        ("487=1|856=6|572=NOPE", "", "TradeReportRefID"),
    ],
)
async def test_cee_92_93_a_report_that_breaks_a_rule_is_refused(venue, trader, fields, groups, reason):
    assert reason in (await trader.answer("AE", f"571=R|{fields}", groups)).check("35=j|372=AE")[58]
    assert venue.off_book_trades == []


async def test_the_sandboxs_counterparty_accepts_alleges_and_reverses(venue, trader):
    await trader.ask("AE", "571=R|828=1|32=5000", sides(venue.counterparty))
    match_id = venue.accept_trade()
    await trader.expect("AE", f"828=1|150=F|880={match_id}")

    alleged = venue.allege_trade(ISIN, "sell", 2000, "45.10")
    await trader.expect("AE", f"856=11|880={alleged}")
    (await trader.answer("AR", f"571=A|880={alleged}", "552=1|54=1")).check("35=j")
    (await trader.answer("AR", f"571=B|880={alleged}", "552=1|54=2|528=P")).check("150=F")
    assert venue.positions == {ISIN: 3000}

    venue.reverse_trade(match_id)
    venue.allege_trade(ISIN, "buy", 1, 45)
    venue.next_day()

    assert [trade.status for trade in venue.off_book_trades] == ["reversed", "accepted", "lapsed"]
    assert venue.positions == {ISIN: -2000}
