"""Negotiated trades: section 6 of the X-stream specification."""

import pytest

from tests.sandbox.xstream.conftest import INVESTOR


def sale(to="TRADER2"):
    return f"552=1|54=2|453=2|{INVESTOR}|448={to}|447=C|452=37|1=ACC001|529=N"


ACCEPTANCE = "552=1|54=1|453=1|448=777|447=C|452=5|1=ACC002|529=I"
CROSS = f"552=2|54=1|453=1|{INVESTOR}|1=ACC001|529=N|54=2|1=ACC002"


@pytest.fixture
async def buyer(join):
    return await join("BRK02")


@pytest.fixture
async def alleged(trader, buyer):
    """What the seller and the buyer are told of a sale of 1,000."""
    ack, to_seller = await trader.ask("AE", "571=S1|487=0|856=0", sale())
    ack.check(f"35=AR|571=S1|939=0|17={to_seller[17]}")
    return to_seller, await buyer.expect("AE")


def states(venue):
    return [trade.state for trade in venue.negotiated_trades]


async def test_each_side_is_alleged_the_trade_under_an_id_of_its_own(venue, alleged):
    """XS-42, XS-44."""
    to_seller, to_buyer = alleged
    to_seller.check("487=0|856=1|572=S1|573=1|828=22|150=|880=|54=2|1=ACC001")
    to_buyer.check(f"487=0|856=1|572=|17={to_seller[17]}|55=GP|31=295.5|32=1000|552=1|54=1|1=")
    assert "448=MEMBER01|447=C|452=17|448=TRADER1|447=C|452=37" in to_buyer
    assert len({"S1", to_seller[571], to_buyer[571]}) == 3
    assert (states(venue), venue.positions) == (["alleged"], {})


async def test_acceptance_confirms_the_alleged_terms_and_a_bust_undoes_them(venue, trader, buyer, alleged):
    """XS-43, XS-45, XS-49."""
    to_seller, to_buyer = alleged
    bought = await buyer.answer("AE", f"571=B1|572={to_buyer[571]}|487=2|856=2|55=NOPE|31=1|32=1", ACCEPTANCE)

    confirmed = "487=2|856=0|150=F|573=0|574=2|55=GP|31=295.5|32=1000|381=295500.0|64=20220710"
    bought.check(f"{confirmed}|571={to_buyer[571]}|1=ACC002|529=I|448=777")
    await trader.expect("AE", f"{confirmed}|571={to_seller[571]}|880={bought[880]}")
    assert (venue.positions, venue.positions_of("BRK02")) == ({"GP": -1000}, {"GP": 1000})

    venue.bust(bought[17])
    for party in trader, buyer:
        await party.expect("AE", f"856=6|150=H|880={bought[880]}")
    assert (states(venue), venue.positions, venue.positions_of("BRK02")) == (["busted"], {}, {})


@pytest.mark.parametrize(("who", "state"), [(0, "withdrawn"), (1, "declined")])
async def test_either_side_can_drop_a_report_which_then_cannot_be_accepted(venue, trader, buyer, alleged, who, state):
    parties = trader, buyer
    own = await parties[who].answer("AE", f"571=X1|572={alleged[who][571]}|487=2|856=3", "552=1|54=1")

    own.check(f"35=AE|487=2|856=3|571={alleged[who][571]}|572=X1")
    await parties[1 - who].expect("AE", f"856=3|571={alleged[1 - who][571]}")
    late = await buyer.answer("AE", f"571=B1|572={alleged[1][571]}|487=2|856=2", ACCEPTANCE)
    late.check(f"35=AR|571=B1|939=1|572={alleged[1][571]}")
    assert (states(venue), venue.positions) == ([state], {})


@pytest.mark.parametrize(
    ("sender", "report", "side", "words"),
    [
        (0, 0, ACCEPTANCE, "Only the counterparty"),
        (0, 1, ACCEPTANCE, "Unknown trade report"),
        (1, 1, "552=1|54=1", "Account(1)"),
        (1, None, ACCEPTANCE, "TradeReportRefID(572)"),
    ],
)
async def test_only_the_counterparty_accepts_and_with_an_account(
    venue, trader, buyer, alleged, sender, report, side, words
):
    reference = "" if report is None else alleged[report][571]
    refusal = await (trader, buyer)[sender].answer("AE", f"571=B1|572={reference}|487=2|856=2", side)
    assert words in refusal.check("35=AR|939=1")[58]
    assert states(venue) == ["alleged"]


async def test_a_cross_is_confirmed_at_once_and_leaves_the_firm_flat(venue, trader):
    """XS-46."""
    report = await trader.answer("AE", "571=C1", CROSS)

    report.check("35=AE|487=0|856=0|150=F|573=0|574=1|572=C1|552=2")
    assert (report.all(54), report.all(1)) == (["1", "2"], ["ACC001", "ACC002"])
    assert (venue.negotiated_trades[0].match_id, venue.positions) == (report[880], {})


@pytest.mark.parametrize(
    ("fields", "sides", "answer"),
    [
        ("55=NOPE", CROSS, "35=AR|939=1|751=2"),
        ("32=0", CROSS, "35=AR|939=1|751=99"),
        (f"571={'1' * 21}", CROSS, "35=AR|939=1"),
        ("", CROSS.replace("54=2", "54=1"), "35=AR|939=1"),
        ("", CROSS.replace("ACC002", "A" * 13), "35=AR|939=1"),
        ("", sale("NOBODY"), "35=AR|571=S1|939=1|751=1"),
        ("", sale("TRADER1"), "35=AR|939=1|751=1"),
        ("", "552=1|54=2|1=ACC001", "35=AR|939=1|751=1"),
        ("", "552=1|54=2", "35=3|373=1|371=1"),
        ("856=1", CROSS, "35=3|373=5|371=856"),
        ("487=2", CROSS, "35=3|373=5|371=487"),
        ("856=2|487=2|572=M", CROSS, "35=3|373=5|371=552"),
        ("60=20220706-04:15:00", CROSS, "35=3|373=2|371=60"),
    ],
)
async def test_a_report_that_breaks_a_rule_is_refused(venue, trader, fields, sides, answer):
    """XS-41, XS-48."""
    (await trader.answer("AE", f"571=S1|{fields}", sides)).check(answer)
    assert states(venue) == []


async def test_a_report_id_that_is_used_twice_makes_two_trades(venue, trader):
    """XS-47."""
    for _ in range(2):
        await trader.ask("AE", "571=C1", CROSS)
    assert states(venue) == ["confirmed", "confirmed"]


@pytest.mark.parametrize(
    ("control", "answer", "state"),
    [
        ("accept_trade", "856=0", "confirmed"),
        ("decline_trade", "856=3", "declined"),
        ("time_out_trade", "856=3", "timed_out"),
    ],
)
async def test_the_user_can_answer_for_an_outside_counterparty(venue, trader, control, answer, state):
    ack, _ = await trader.ask("AE", "571=S1", sale("OUTSIDER"))
    getattr(venue, control)(ack[17])

    await trader.expect("AE", answer)
    assert states(venue) == [state]
    with pytest.raises(ValueError, match=f"already {state}"):
        venue.accept_trade(ack[17])


async def test_an_outsiders_report_is_for_the_member_to_accept_and_is_copied(venue, trader, join):
    copy = await join("COPY01", firm="MEMBER01", drop_copy=True)
    exec_id = venue.allege("GP", "buy", 200, "295")
    report = await trader.expect("AE", "856=1|54=1|32=200|448=OUTSIDER")
    with pytest.raises(ValueError, match="for MEMBER01 to accept"):
        venue.accept_trade(exec_id)

    await trader.ask("AE", f"571=B1|572={report[571]}|17={exec_id}|487=2|856=2", ACCEPTANCE)

    assert venue.positions == {"GP": 200}
    assert [(reply[856], reply[797]) for reply in await copy.drain()] == [("1", "Y"), ("0", "Y")]


async def test_an_unconfirmed_report_does_not_outlive_the_day(venue, trader, alleged):
    venue.next_day()
    await trader.expect("AE", "856=3|572=S1")
    await trader.expect("5")
