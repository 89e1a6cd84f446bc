"""What a report says."""

import copy
import dataclasses
import pickle
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from member_sdk.venues.ptgw import Deferral, ReservedCode, Waiver, decode_trade_id
from tests.ptgw.wire import TRADE, cancels, changed, corrects, delivered, event, ids, live, reaction, take

TRADED_AT = datetime(2021, 1, 15, 9, 30, 1, 123456, UTC)


@pytest.fixture
def read(session):
    feed, line = session
    stream = feed.trades()

    async def read(text=TRADE, tags=None):
        line.send(changed(text, {1350: None} | (tags or {})))
        return (await take(stream, 1))[0]

    return read


def with_parties(*parties):
    head, rest = TRADE.split("|453=7|")
    return f"{head}|453={len(parties)}|{'|'.join(parties)}|{rest[rest.index('1115=') :]}"


async def test_the_worked_trade_is_read_in_full(read):
    """PTGW-37, PTGW-39, PTGW-40, PTGW-42, PTGW-44, PTGW-45, PTGW-46."""
    trade = await read()

    said = {field.name: getattr(trade, field.name) for field in dataclasses.fields(trade) if field.name != "parties"}
    assert {name: value for name, value in said.items() if value not in (None, ())} == {
        "cursor": 1, "partition": "1", "sequence": 19, "report_id": "TR000019", "original_report_id": "TR000019",
        "trade_id": "1Ab3Xk9QzP", "tvtic": "15850988657592575", "link_id": "LK000011", "exec_id": "EX000031",
        "kind": "trade", "handling": "confirmation", "report_type": "submit", "transaction_type": "new",
        "match_status": "matched", "trade_type": "regular", "match_type": "continuous", "cleared": True,
        "novated": True, "time": TRADED_AT, "traded_at": TRADED_AT, "settlement_date": date(2021, 1, 19),
        "quantity": Decimal(500), "price": Decimal("8.915"), "price_type": "per_unit", "side": "buy",
        "instrument_id": "123456", "isin": "IT0009990018", "market": "MTAA", "firm": "FIRM01", "counterparty": "CCP01",
        "trader_group": "GRP01", "clearing_member": "CLR01", "client": 10045, "decision_maker": "NONE",
        "executor": 20077, "order_category": "order", "liquidity": "removed", "order_id": "OR000077",
        "client_order_id": "ORD1", "capacity": "AOTC", "account": "ACC1", "account_type": "client",
        "algorithmic": True, "direct_access": False, "publication": "immediate",
    }  # fmt: skip
    assert [(party.id, party.source, party.role, party.qualifier) for party in trade.parties[-3:]] == [
        ("10045", "short_code", "client", "firm"),
        ("0", "short_code", "decision_maker", None),
        ("20077", "short_code", "executor", "algorithm"),
    ]


async def test_ptgw_44_a_bond_has_its_terms_and_a_yield_of_five_percent_is_0_05(read):
    terms = {423: 1, 669: "101.20", 236: "0.05", 167: "TB", 1227: "DMO", 541: 20300301, 106: "TESORO", 225: 20200301}
    bond = await read(tags=terms | {711: 1, 311: "654321"})

    assert (bond.price_type, bond.par_price, bond.implied_yield) == ("percent_of_par", *map(Decimal, ("101.2", "0.05")))
    assert (bond.security_type, bond.segment, bond.issuer, bond.underlying) == ("TB", "DMO", "TESORO", "654321")
    assert (bond.issue_date, bond.maturity_date) == (date(2020, 3, 1), date(2030, 3, 1))


async def test_waivers_deferrals_and_the_other_groups_are_read(read):
    side = TRADE.replace("|1301=", "|1724=5|2593=1|2594=2|2595=Y|27016=P|1301=")
    trade = await read(side + "|2668=4|2669=0|2670=4|2669=0|2670=0|2669=1|2670=7|2669=1|2670=6|1838=1|1839=17")

    assert [type(flag) for flag in (*trade.waivers, *trade.deferrals)] == [Waiver, Waiver, Deferral, Deferral]
    assert (trade.waivers, trade.deferrals) == (("ILQD", "NLIQ"), ("ILQD", "LRGS"))
    assert (trade.price_conditions, trade.order_attributes) == (("pending",), ("2",))
    assert (trade.direct_access, trade.contra_capacity, trade.market) == (True, "P", "MTAA")


async def test_ptgw_36_both_sides_of_a_trade_are_kept(session):
    feed, line = session
    line.send(live(7), live(8, 7, {54: 2, 37: "OR000078"}))

    buy, sell = await take(feed.trades(), 2)
    assert (buy.side, sell.side, buy.trade_id, buy.link_id) == ("buy", "sell", sell.trade_id, sell.link_id)
    assert list(feed.book) == ["1-7", "1-8"]


@pytest.mark.parametrize(("report_type", "name"), [(7, "break"), (6, "cancel")])
async def test_ptgw_37_a_cancel_names_its_original(read, report_type, name):
    trade = await read(tags=cancels("TR000007") | {856: report_type})

    assert (trade.kind, trade.ref_report_id, trade.original_report_id) == ("cancel", "TR000007", "TR000007")
    assert (trade.report_type, trade.transaction_type, trade.match_status) == (name, "cancel", "unmatched")


async def test_ptgw_38_a_correction_keeps_the_time_of_the_trade(read):
    trade = await read(tags=corrects("TR000007", "8.92") | {60: "20210115-11:00:00.000000"})

    assert (trade.kind, trade.report_type, trade.transaction_type) == ("correction", "amendment", "replace")
    assert (trade.ref_report_id, trade.time.hour, trade.traded_at) == ("TR000007", 11, TRADED_AT)


def test_ptgw_39_a_trade_id_is_a_case_sensitive_number_in_base_62():
    worked = {
        "A": 10, "Z": 35, "a": 36, "z": 61, "10": 62, "0000000010": 62, "zz": 3843, "1Ab3Xk9QzP": 15850988657592575,
        "1aB3xK9qZp": 21436292858405717, "zzzzzzzzzz": 839299365868340223,
    }  # fmt: skip
    assert {text: decode_trade_id(text) for text in worked} == worked
    for text in ("", "A-1"):
        with pytest.raises(ValueError, match="base 62"):
            decode_trade_id(text)


async def test_ptgw_39_a_tvtic_that_is_not_the_trade_id_only_warns(read, caplog):
    assert (await read(tags={27020: "12345"})).tvtic == "12345"
    assert "does not decode to its TVTIC" in caplog.text


async def test_ptgw_40_of_two_parties_with_one_role_the_last_counts(read):
    trade = await read(with_parties("448=T1|447=D|452=100", "448=FIRM02|447=D|452=17", "448=T2|447=D|452=100"))

    assert (trade.trader, trade.counterparty, trade.clearing_member, len(trade.parties)) == ("T2", "FIRM02", None, 3)


async def test_ptgw_41_a_reserved_short_code_counts_only_in_its_roles(read):
    worked = [
        ("0", 3, ReservedCode.NONE), ("0", 122, ReservedCode.NONE), ("1", 3, ReservedCode.AGGR),
        ("2", 3, ReservedCode.PNAL), ("3", 12, ReservedCode.CLIENT), ("4", 122, 4), ("4294967295", 3, 4294967295),
        ("0", 12, None), ("1", 122, None), ("3", 3, None), ("4294967296", 3, None), ("x", 3, None),
    ]  # fmt: skip
    for index, (code, role, meaning) in enumerate(worked):
        trade = await read(with_parties(f"448={code}|447=P|452={role}"), {571: f"R{index}"})
        assert getattr(trade, {3: "client", 12: "executor", 122: "decision_maker"}[role]) == meaning
        assert trade.parties[0].id == code


async def test_ptgw_43_values_outside_standard_fix_are_known(read):
    trade = await read(tags={625: "z", 1115: "r", 574: 22, 828: 99, 548: "CROSS1"})
    assert (trade.phase, trade.cross_id) == ("closing_price_cross", "CROSS1")
    assert trade.order_category == trade.match_type == trade.trade_type == "rfq"
    crosses = [(await read(tags={549: code, 571: f"R{code}"})).cross_type for code in (5, 6, 7, 8)]
    assert crosses == ["internal_cross", "internal_btf", "committed_cross", "committed_btf"]
    assert (await read(tags={574: 7, 571: "R9"})).match_type == "auction"


async def test_ptgw_44_an_rfq_is_against_the_rfq_book_and_published_at_once_unless_it_says_otherwise(read):
    plain = await read(tags={828: 99})
    other = await read(tags={828: 99, 33007: 1, 33005: 1, 571: "R2", 1003: "2"})

    assert (plain.contra_book, plain.publication) == ("rfq", "immediate")
    assert (other.contra_book, other.publication) == ("regular", "delayed")


async def test_ptgw_45_the_time_of_publication_is_an_instant_or_a_day(read):
    timed = await read(tags={27006: 0, 27007: "20210115-10:30:00"})
    daily = await read(tags={27006: 2, 27007: "20210118", 571: "R2"})

    assert (timed.delay_mode, timed.publish_at) == ("time", datetime(2021, 1, 15, 10, 30, tzinfo=UTC))
    assert (daily.delay_mode, daily.publish_at, daily.publish_on) == ("end_of_day", None, date(2021, 1, 18))


async def test_an_unknown_tag_or_code_or_a_malformed_optional_field_costs_nothing_else(read):
    trade = await read(tags={9999: "new", 528: "W", 64: "soon", 236: "1,5", 27007: "25:61", 20110: "?", 60: "x"})

    assert (trade.price, trade.capacity, trade.capacity.name) == (Decimal("8.915"), "W", "UNKNOWN")
    assert {trade.settlement_date, trade.implied_yield, trade.publish_on, trade.cleared, trade.time} == {None}
    assert trade.message.get(9999) == b"new"


@pytest.mark.parametrize("tags", [{31: "n/a"}, {32: None}, {571: None}, {1003: None}, {150: None}])
async def test_a_report_that_cannot_be_decoded_is_an_event_and_leaves_no_gap(session, tags):
    feed, line = session
    line.send(live(7), live(9, 7, tags), live(12, 9))

    assert await reaction(line) == []
    assert await ids(feed) == ["1-7", "1-12"]
    surfaced = await event(feed, "undecodable")
    assert f"tag {next(iter(tags))}" in surfaced.text
    assert surfaced.message.get(1181) == b"9"


async def test_a_report_without_its_place_in_a_partition_is_still_delivered(session):
    feed, line = session
    line.send(live(7, tags={1180: None}), live(8, tags={1181: "x"}), "35=AR|571=1-7")

    assert await reaction(line) == []
    assert await ids(feed) == ["1-7", "1-8"]


async def test_a_trade_is_a_frozen_value_that_can_be_copied_and_pickled(session):
    feed, line = session
    line.send(TRADE)
    await line.drain()

    for duplicate in (copy.copy, copy.deepcopy, lambda trade: pickle.loads(pickle.dumps(trade))):
        (one,), (other,) = await delivered(feed), await delivered(feed)
        assert {duplicate(one)} == {other}
    with pytest.raises(dataclasses.FrozenInstanceError):
        one.price = 1
    with pytest.raises(AttributeError, match="prize"):
        _ = one.prize
