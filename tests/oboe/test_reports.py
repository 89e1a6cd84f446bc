"""What goes out in a report, what is refused before it does, and what the answer means."""

import logging
import pickle
from datetime import datetime, timedelta, timezone
from decimal import Decimal

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.oboe.samples import DEFERRED, EXECUTED, INSTRUMENT, MEMBER, PUBLISHED, SIDE, TRADE, ack, utc
from tests.scripted import CONTRA_LEI, MEMBER_LEI, OBOE_42

UNKNOWN = {"rest": "5177=FIX_GATEWAY", "status": 4, "trade_id": None}


async def test_oboe_31_to_34_the_sample_report_and_its_deferred_ack(desk):
    """OBOE-31, OBOE-32, OBOE-33, OBOE-34 and OBOE-29: the whole body is compared, so nothing else is sent."""
    call, report = await desk.start(waiver="NLIQ", flags=["SS", "BB"], reference="REF1")
    assert report.body == (
        f"{INSTRUMENT}|2668=1|2669=0|2670=0|{SIDE}|768=1|{EXECUTED}|30=XMSM|31=5.2500|32=100000|487=0|570=N"
        f"|571={report[571]}|828=0|1041=REF1|5681=BB,SS"
    )
    desk.line.send(
        f"35=AR|{INSTRUMENT}|2668=1|2669=0|2670=0|768=2|{EXECUTED}|769=20180508-09:59:00.000000|770=11|28748=1|150=F"
        f"|487=0|571={report[571]}|939=0|1003=T0001|1041=REF1|1390=2|5681=BB;SS"
    )
    trade = await call
    assert (trade.trade_id, trade.status, trade.deferred, trade.warnings) == ("T0001", "deferred", True, [])
    assert (trade.publish_at, trade.published_at) == (utc("2018-05-08 09:59"), None)
    assert (trade.waiver, trade.flags, trade.reference) == ("NLIQ", {"BB", "SS"}, "REF1")


@pytest.mark.parametrize("gateway", [OBOE_42], indirect=True, ids=["4.2"])
async def test_oboe_2_and_23_the_fix_42_sample_is_published_with_a_warning(desk):
    desk.clock.now = utc("2018-05-08 10:00:05")
    call, report = await desk.start(
        side="sell", quantity=90_000, price=6.1, counterparty="100234", counterparty_type="person",
        flags="nodef sdiv benc", traded_at=utc("2018-05-08 10:00:00.250"),
    )  # fmt: skip
    assert (report[8], report.type) == ("FIX.4.2", "UAE")
    assert report.body == (
        f"{INSTRUMENT}|552=1|54=2|453=4|{MEMBER}|448=100234|447=D|452=17|15=EUR|29=1|1139=NODEF|768=1"
        "|769=20180508-10:00:00.250000|770=1|1838=1|1839=13|30=XMSM|31=6.1000|32=90000|487=0|570=N"
        f"|571={report[571]}|828=0|855=64"
    )
    desk.line.send(
        f"35=UAR|{INSTRUMENT}|25104=1|25105=2|25106=Price outside range|768=2|769=20180508-10:00:00.250000|770=1"
        f"|769=20180508-10:00:05.010000|770=11|150=F|487=0|571={report[571]}|939=0|1003=T0002|1390=1"
    )
    trade = await call
    assert (trade.status, trade.deferred, trade.published_at) == ("published", False, utc("2018-05-08 10:00:05.010"))
    assert trade.warnings == ["Price outside range"]


async def test_oboe_23_each_notice_keeps_its_severity_across_a_restart(desk):
    await desk.reported(f"25104=3|25105=1|25106=a|25105=2|25106=b|25105=3|25106=c|{PUBLISHED}")
    await desk.restart()
    notices = pickle.loads(pickle.dumps(desk.oboe.trades["T-1"].warnings))
    assert [(n, n.severity, n.source) for n in notices] == [
        ("a", "information", "venue"), ("b", "warning", "venue"), ("c", "alert", "venue"),
    ]  # fmt: skip


ON_THE_WIRE = [
    ("OBOE-30", {"capacity": "aotc"}, "|29=2|"),
    ("OBOE-32", {"executing_lei": CONTRA_LEI}, f"|448={MEMBER_LEI}|447=N|452=7|448={CONTRA_LEI}|447=N|452=1|"),
    ("OBOE-32", {"trader": "OTHER"}, "|448=OTHER|447=D|452=36|"),
    ("OBOE-34", {"market": "XESM"}, "|30=XESM|"),
    ("OBOE-34", {"market": "xatl"}, "|30=XATL|"),
    ("OBOE-35", {"price": 0.0001, "quantity": Decimal("1E+3")}, "|31=0.0001|32=1000|"),
    ("OBOE-35", {"price": "9" * 16, "quantity": "9" * 20}, f"|31={'9' * 16}.0000|32={'9' * 20}|"),
    ("OBOE-36", {"traded_at": datetime(2001, 1, 1, tzinfo=timezone(timedelta(hours=1)))}, "=20001231-23:00:00.000000|"),
    ("OBOE-37", {"waiver": "OILQ"}, "|2668=1|2669=0|2670=1|"),
    ("OBOE-37", {"waiver": "PRIC"}, "|2668=1|2669=0|2670=2|"),
    ("OBOE-37", {"waiver": "LIS"}, "|2668=1|2669=0|2670=9|"),
    ("OBOE-39", {"flags": "RP;LT;CP"}, "|5681=CP,LT,RP|"),
    ("OBOE-39", {"flags": ["AH", "NODEF", "BB", "SS", "BENC"]}, "|5681=AH,BB,SS|"),
    ("OBOE-40", {"flags": "ACTX,BENC,SDIV"}, "|828=0|829=37|855=64|"),
    ("OBOE-40", {"flags": ["SDIV"]}, "|770=1|1838=1|1839=13|"),
    ("OBOE-41", {"reference": f" {'x' * 52} "}, f"|1041={'x' * 52}|"),
]


async def test_each_term_takes_its_place_on_the_wire(desk):
    for n, (rule, changes, expected) in enumerate(ON_THE_WIRE):
        await desk.reported(id=f"T-{n}", **changes)
        assert expected in desk.sent.text, rule


REFUSED = [
    ("OBOE-30", {"capacity": "agent"}, "capacity"),
    ("OBOE-30", {"capacity": None}, "capacity"),
    ("OBOE-31", {"side": "sell_short"}, "side"),
    ("OBOE-32", {"counterparty": CONTRA_LEI[:-1] + "6"}, "counterparty.*check digits"),
    ("OBOE-32", {"counterparty": "100234"}, "counterparty_type"),
    ("OBOE-32", {"executing_lei": "X"}, "executing_lei"),
    ("OBOE-34", {"isin": "IE00TEST0019"}, "isin.*check digit"),
    ("OBOE-34", {"market": "XDUB"}, "market"),
    ("OBOE-35", {"price": "5.25001"}, "price"),
    ("OBOE-35", {"price": 0}, "price"),
    ("OBOE-35", {"price": "9" * 17}, "price"),
    ("OBOE-35", {"quantity": 1.5}, "quantity"),
    ("OBOE-35", {"quantity": -1}, "quantity"),
    ("OBOE-35", {"quantity": 10**20}, "quantity"),
    ("OBOE-35", {"currency": "GBP"}, "currency"),
    ("OBOE-36", {"traded_at": utc("2018-05-08 09:00:02")}, "future"),
    ("OBOE-36", {"traded_at": TRADE["traded_at"].replace(tzinfo=None)}, "time zone"),
    ("OBOE-37", {"waiver": "NLIQ,LIS"}, "waiver"),
    ("OBOE-39", {"flags": "AH BB CP LT"}, "at most three"),
    ("OBOE-39", {"flags": "OT"}, "flags"),
    ("OBOE-41", {"reference": "Börse"}, "reference"),
    ("OBOE-41", {"reference": "a\x0131=1"}, "reference"),
    ("OBOE-41", {"reference": "x" * 53}, "reference"),
    ("OBOE-41", {"trader": "x" * 53}, "trader"),
    ("OBOE-41", {"counterparty": "x" * 53, "counterparty_type": "person"}, "counterparty"),
]


async def test_a_report_that_breaks_a_rule_is_refused_by_field_and_not_sent(desk):
    for _rule, changes, words in REFUSED:
        with pytest.raises(InvalidRequest, match=words):
            await desk.oboe.report(**TRADE | changes)
    assert await desk.line.drain() == []


async def test_oboe_21_the_report_id_is_ours_and_never_repeats(desk):
    call, rejected = await desk.start()
    desk.line.send(ack(rejected, "751=1", status=1, trade_id=None))
    with pytest.raises(Rejected):
        await call
    await desk.restart(at="2018-05-09 07:00")
    await desk.reported()
    assert len({"T-1", rejected[571], desk.sent[571]}) == 3


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (f"35=AR|{INSTRUMENT}|150=F|487=0|571={{id}}|751=99|939=1|1328=No good|5177=OBOE_ENGINE", "99"),
        ("35=j|372=AE|379={id}|380=4|58=No good|5177=FIX_GATEWAY", "4"),
        ("35=j|45={seq}|372=AE|380=0|58=No good", "0"),
        ("35=3|45={seq}|371=31|373=5|58=No good|5555=12", "5"),
    ],
)
async def test_oboe_22_every_form_of_rejection_is_rejected(desk, answer, reason):
    call, report = await desk.start()
    desk.line.send(answer.format(id=report[571], seq=report.seq))
    with pytest.raises(Rejected) as rejection:
        await call
    assert (rejection.value.reason, rejection.value.text) == (reason, "No good")
    assert (dict(desk.oboe.trades), desk.oboe.unresolved) == ({}, [])


async def test_oboe_38_42_and_43_what_only_the_venue_knows_is_left_to_it(desk):
    """Liquidity, an LEI's registration and the opening hours: the report goes out, and the answer comes through."""
    desk.clock.now = utc("2018-05-08 22:00")
    text = "ISE Pre-Trade Transparency: Flag OILQ is not allowed for liquid securities according to ESMA."
    call, report = await desk.start(waiver="OILQ")
    desk.line.send(ack(report, f"751=99|1328={text}", status=1, trade_id=None))
    with pytest.raises(Rejected, match=text):
        await call


async def test_oboe_43_a_report_later_than_a_minute_warns_and_its_flags_stay_the_callers(desk, caplog):
    assert (await desk.reported(id="on time")).warnings == []
    desk.clock.now += timedelta(milliseconds=1)
    assert (await desk.reported(id="flagged", flags="LT")).warnings == []
    assert (await desk.reported(id="after hours", flags="AH")).warnings == []
    with caplog.at_level(logging.WARNING):
        (notice,) = (await desk.reported(id="late")).warnings
    assert (notice.source, desk.sent.get(5681)) == ("client", None)
    assert notice.startswith("late report")
    assert notice in caplog.text


async def test_an_id_is_sent_once_and_other_terms_conflict(desk):
    await desk.reported(flags="BB SS")
    await desk.restart()
    assert (await desk.oboe.report(id="T-1", **TRADE, flags=["SS", "BB"])).trade_id == "T0001"
    with pytest.raises(IdConflict):
        await desk.oboe.report(id="T-1", **TRADE)
    assert await desk.line.drain() == []


async def left_unknown(desk, **answer):
    call, report = await desk.start()
    desk.line.send(ack(report, **UNKNOWN | answer))
    with pytest.raises(OutcomeUnknown, match="GUI"):
        await call
    return report


@pytest.mark.parametrize("source", ["5177=FIX_GATEWAY", ""])
async def test_oboe_20_status_unknown_is_never_resubmitted_and_a_late_answer_settles_it(desk, source):
    report = await left_unknown(desk, rest=source)
    await desk.restart()
    assert (desk.oboe.unresolved, await desk.line.drain()) == (["T-1"], [])
    await desk.tell(ack(report, DEFERRED))
    assert (await desk.oboe.outcome("T-1")).deferred


async def test_oboe_20_resolving_as_accepted_needs_the_trade_id_and_outlasts_the_day(desk):
    await left_unknown(desk)
    await desk.restart(at="2018-05-09 07:00")
    with pytest.raises(InvalidRequest, match="trade_id"):
        await desk.oboe.resolve("T-1", accepted=True)
    await desk.oboe.resolve("T-1", accepted=True, trade_id="T0009")
    await desk.restart()
    trade = desk.oboe.trades["T-1"]
    assert (trade.trade_id, trade.status, desk.oboe.unresolved) == ("T0009", "accepted", [])
    with pytest.raises(OutcomeUnknown, match="GUI"):
        await trade.published()


async def test_oboe_20_resolving_as_not_accepted_frees_the_id_and_a_contradiction_is_told(desk):
    first = await left_unknown(desk)
    assert await desk.oboe.resolve("T-1", accepted=False) is None
    with pytest.raises(NotSent):
        await desk.oboe.outcome("T-1")
    await desk.reported()
    desk.line.send(ack(first, trade_id="T0000"))
    assert "T0000" in (await desk.event("unreconciled")).text
    assert desk.oboe.trades["T-1"].trade_id == "T0001"
