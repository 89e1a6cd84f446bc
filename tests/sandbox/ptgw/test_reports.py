"""Every field of PTGW's TradeCaptureReport, and the queries that select by them."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from member_sdk.sandbox.ptgw import Instrument
from tests.sandbox.ptgw.conftest import ptgw_member, report_ids

BOND, YIELD_BOND, WARRANT = "IT0009990059", "IT0009990067", "IT0009990075"
MILAN = timezone(timedelta(hours=1))


@pytest.mark.parametrize(
    ("details", "fields"),
    [
        ({}, "423=|669=|236=|541=|625=|548=|2667=|1724=|2668=|1838=|27006=|33005=|33007=|20110=1|20111=1|581=1"),
        ({"match": "auction"}, "574=7|625=2|1444=4"),
        ({"match": "closing_auction"}, "574=7|625=4"),
        ({"match": "reopening_auction"}, "574=7|625=6"),
        ({"match": "opa_auction"}, "574=7|625=7"),
        ({"match": "closing_cross"}, "574=4|625=z"),
        ({"match": "rfq"}, "574=22|828=99|1115=r|1427=|27007=|33005=|33007="),
        ({"match": "rfq", "against_order_book": True}, "33007=1"),
        (
            {"match": "rfq", "publish_at": datetime(2021, 1, 15, 11, 30, tzinfo=MILAN)},
            "27006=0|27007=20210115-10:30:00|33005=1",
        ),
        ({"match": "rfq", "publish_at": (date(2021, 1, 18), "EOD")}, "27006=2|27007=20210118|33005=1"),
        ({"quote": True}, "1115=2|1444=1"),
        ({"cross": "internal_cross"}, "549=5|548=CR1Ab3Xk9QzP"),
        ({"cross": "committed_btf"}, "549=8"),
        ({"capacity": "DEAL", "account_type": "house", "account": None}, "528=P|581=3|1="),
        ({"capacity": "MTCH", "direct_access": True, "algorithmic": True}, "528=R|1724=5|2667=1|2376=22"),
        ({"price_pending": True}, "1838=1|1839=17"),
        ({"isin": BOND, "price": "31.25"}, "423=1|31=31.25|669=31.25|541=20600301|225=20200301|106=TESORO"),
        ({"isin": WARRANT}, "20110=0|20111=0|711=1|311=123456"),
        ({"tags": {64: "soon", 1301: None, 9999: "new"}}, "64=soon|1301=|9999=new"),
    ],
)
async def test_a_trade_carries_the_codes_of_section_7_3_3(venue, member, details, fields):
    """PTGW-43, PTGW-44, PTGW-45."""
    venue.trade(**details)
    await member.expect("AE", fields)


@pytest.mark.parametrize(
    ("details", "run"),
    [
        ({"client": None}, "448=0|447=P|452=3|448=0|447=P|452=122|448=20077|447=P|452=12|2376=24"),
        ({"client": "AGGR"}, "448=1|447=P|452=3|448=0"),
        ({"client": "PNAL"}, "448=2|447=P|452=3|448=0"),
        ({"client": 4294967295}, "448=4294967295|447=P|452=3|2376=23"),
        ({"decision_maker": 4, "executor": "CLIENT"}, "448=4|447=P|452=122|2376=24|448=3|447=P|452=12|1115=1"),
        ({"trader": None}, "453=7|448=FIRM01|447=D|452=1|448=CCP01|447=D|452=17|448=GRP01|447=D|452=76|448=CLR01"),
        ({"isin": WARRANT}, "448=FIRM02|447=D|452=17|448=GRP01|447=D|452=76|448=TRADER01|447=D|452=100|448=10045"),
        ({"waiver": "NLIQ"}, "2668=1|2669=0|2670=0"),
        ({"waiver": "ILQD", "deferral": "ILQD"}, "2668=2|2669=0|2670=4|2669=1|2670=7"),
        ({"waiver": "SIZE", "deferral": "SIZE"}, "2668=2|2669=0|2670=5|2669=1|2670=8"),
        ({"waiver": "OILQ", "deferral": "LRGS"}, "2668=2|2669=0|2670=1|2669=1|2670=6"),
    ],
)
async def test_parties_and_flags_come_in_their_groups(venue, member, details, run):
    """PTGW-40, PTGW-41."""
    venue.trade(**details)
    assert run in await member.receive()


@pytest.mark.parametrize(
    "details",
    [
        {"executor": None},
        {"decision_maker": "AGGR"},
        {"client": 3},
        {"client": 2**32},
        {"waiver": "LRGS"},
        {"quantity": 0},
        {"price": "-1"},
        {"publish_at": datetime(2021, 1, 15, tzinfo=UTC)},
        {"publish_at": datetime.fromisoformat("2021-01-15"), "match": "rfq"},
    ],
)
def test_a_trade_that_the_exchange_could_not_make_is_refused_by_name(venue, details):
    with pytest.raises(ValueError, match=next(iter(details))):
        venue.trade(**details)
    assert venue.trades == []


async def test_a_bonds_price_and_yield_fix_each_other(venue, member):
    dates = {"issuer": "T", "issued": date(2020, 1, 1), "maturity": date(2023, 1, 19)}  # two years from settlement
    venue.add_instrument(Instrument("1", "PRICED", "4", Decimal(64), quoted_in="percent", **dates))
    venue.add_instrument(Instrument("2", "YIELDED", "4", Decimal("0.25"), quoted_in="yield", **dates))

    venue.correct_trade(venue.trade(isin="PRICED"), price=100)
    venue.trade(isin="YIELDED")

    await member.expect("AE", "1180=4|423=1|31=64|669=64|236=0.250000")
    await member.expect("AE", "150=G|669=100|236=0.000000")
    await member.expect("AE", "423=9|31=0.25|669=64.000000|236=0.25")


async def test_a_delayed_rfq_trade_is_reported_again_when_it_is_published(venue, member):
    delayed = venue.trade(match="rfq", publish_at=(date(2021, 1, 18), "NOON"))
    published = venue.publish_trade(delayed)
    assert venue.book == [published]
    venue.cancel_trade(published)

    first, second, cancel = await member.drain()
    second.check(f"150=F|487=0|33005=2|572=|1003={first[1003]}|37={first[37]}|571={published.report_id}")
    cancel.check(f"572={first[571]}")
    with pytest.raises(ValueError, match="publish_at"):
        venue.publish_trade(venue.trade())


async def test_the_trades_of_one_transaction_share_a_link_id(venue, member):
    venue.trade(linked_to=venue.trade())
    venue.trade()
    first, second, third = await member.drain()
    assert first[820] == second[820] != third[820]
    assert first[1003] != second[1003]


def test_the_book_holds_todays_trades_as_they_stand(venue):
    kept, corrected, cancelled = (venue.trade() for _ in range(3))
    correction = venue.correct_trade(corrected, quantity=5)
    venue.cancel_trade(cancelled)
    assert venue.book == [kept, correction]
    venue.next_day()
    assert venue.book == []


@pytest.mark.parametrize(
    ("criteria", "matches"),
    [
        ("167=TB", [1, 2]),
        ("1227=CW", [3]),
        ("106=TESORO|574=7", [2]),
        ("711=2|311=999|311=123456", [3]),
        ("11=MINE", [1]),
        ("37=OR00000003", [2]),
        ("828=0|574=4", [0, 1, 3]),
        ("453=1|448=FIRM02|447=D|452=17", [3]),
        ("453=2|448=CLR01|447=D|452=24|448=ANNA|447=D|452=100", [0]),
        ("453=2|448=FIRM01|447=D|452=1|448=GRP02|447=D|452=76", [1]),
        ("106=None", []),
    ],
)
async def test_every_criterion_selects(venue, member, criteria, matches):
    """PTGW-32, PTGW-34."""
    venue.trade(trader="ANNA", deliver=False)
    venue.trade(isin=BOND, client_order_id="MINE", trader_group="GRP02", deliver=False)
    venue.trade(isin=YIELD_BOND, match="closing_auction", deliver=False)
    venue.trade(isin=WARRANT, trader="ANNA", deliver=False)

    member.send("AD", f"568=Q1|569=1|{criteria}")

    assert await report_ids(member) == [venue.trades[index].report_id for index in matches]


async def test_a_session_for_selected_trades_has_its_own_chain_of_numbers(venue):
    venue.add_member("DESK02", trader_groups=["GRP02"])
    async with ptgw_member(venue, comp_id="DESK02") as desk:
        await desk.logon()
        _, first, _, second, _ = (venue.trade(trader_group=f"GRP0{group}") for group in "12121")

        assert [report[1350] for report in await desk.drain()] == [None, str(first.sequence)]
        desk.send("BW", "1346=B1|1347=2|1351=1|1355=1")
        await desk.expect("BX", f"1357={second.sequence}")
        for request in ("BW", "1346=B2|1347=0|1351=1|1355=1|1182=1|1183=0"), ("AD", "568=Q1|569=0"):
            desk.send(*request)
            assert await report_ids(desk) == [first.report_id, second.report_id]
