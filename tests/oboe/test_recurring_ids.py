"""A TradeID is unique only by market and day of reporting, and the gateway's report ids may restart each day."""

import shutil
from datetime import timedelta

import pytest

from member_sdk import InvalidRequest
from tests.journal.format_1 import FOLDER, MORNING
from tests.oboe.samples import DEFERRED, ISIN, PUBLISHED, TRADE, Desk, ack, from_venue, status_update, utc
from tests.oboe.test_late_answers import GUI, rejected, unknown

NEXT_DAY = "2018-05-09 06:00"
FIRST, SECOND = "venue:XMSM:20180508:T0001", "venue:XMSM:20180509:T0001"
EVENING = TRADE | {"quantity": 222, "traded_at": utc("2018-05-08 18:00")}


def gui(quantity, at="08:59:00", **options):
    return from_venue(GUI, **options).replace("32=100000", f"32={quantity}").replace("08:59:00", at)


def quantities(desk):
    return {id: trade.quantity for id, trade in desk.oboe.trades.items() if trade.status != "cancelled"}


@pytest.mark.parametrize("at", ["18:00:00", "08:59:00"])
async def test_gui_trades_of_one_day_that_get_one_trade_id_on_two_days_are_two_trades(desk, at):
    await desk.tell(gui(111))
    await desk.restart(at=NEXT_DAY)
    await desk.tell(gui(222, at))
    assert quantities(desk) == {FIRST: 111, SECOND: 222}

    await desk.restart()
    await desk.tell(gui(111, transaction=1, report_id="GW2"))
    assert quantities(desk) == {SECOND: 222}


async def test_a_resent_report_is_not_taken_for_yesterdays_trade_with_its_trade_id(desk):
    await desk.tell(gui(111))
    await desk.restart(at=NEXT_DAY)
    call, report = await desk.send(desk.oboe.report(id="T-1", **EVENING))
    desk.line.send(f"35=2|7={report.seq}|16=0")
    desk.line.send(ack(await desk.line.expect("AE")), resend=True)

    assert (await call).quantity == 222
    assert quantities(desk) == {FIRST: 111, "T-1": 222}


async def test_resolve_takes_a_trade_id_that_a_report_of_the_day_before_has(desk):
    await desk.reported()
    await desk.restart(at=NEXT_DAY)
    await unknown(desk, desk.oboe.report(id="T-2", **EVENING))
    await desk.oboe.resolve("T-2", accepted=True, trade_id="T0001")
    assert quantities(desk) == {"T-1": 100_000, "T-2": 222}


async def test_resolve_refuses_a_trade_id_of_the_same_day_of_reporting_whatever_the_day_of_execution(desk):
    await desk.reported(traded_at=utc("2018-05-07 18:00"))
    await unknown(desk, desk.oboe.report(id="T-2", **TRADE))
    with pytest.raises(InvalidRequest, match="'T-1'"):
        await desk.oboe.resolve("T-2", accepted=True, trade_id="T0001")


@pytest.mark.parametrize(("quantity", "others"), [(222, {FIRST: 222}), (100_000, {})])
async def test_resolve_joins_a_later_days_gui_entry_only_if_it_is_the_same_deal(desk, quantity, others):
    await unknown(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.restart(at=NEXT_DAY)
    await desk.tell(gui(quantity, "08:59:30"))
    await desk.oboe.resolve("T-1", accepted=True, trade_id="T0001")
    assert quantities(desk) == {"T-1": 100_000} | others


async def test_a_change_to_an_earlier_days_trade_does_not_claim_todays_trade_id(desk):
    report = await unknown(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.tell(gui(111, transaction=2).replace("20180508-08", "20180507-08"), ack(report))
    assert quantities(desk) == {"venue:XMSM:20180507:T0001": 111, "T-1": 100_000}


async def test_a_double_does_not_overwrite_yesterdays_trade(desk):
    await desk.tell(gui(111))
    await desk.restart(at=NEXT_DAY)
    report = await rejected(desk, desk.oboe.report(id="T-1", **EVENING))
    call, again = await desk.send(desk.oboe.report(id="T-1", **EVENING))
    await desk.tell(ack(again, trade_id="T0002"), ack(report))
    await call
    assert quantities(desk) == {FIRST: 111, "T-1": 222, SECOND: 222}


async def test_a_cancel_in_another_market_with_nothing_in_common_is_about_another_trade(desk):
    await desk.reported()
    await desk.tell(gui(5, transaction=1).replace("XMSM", "XESM").replace("IE00TEST0018", "IE00TEST0026"))
    assert quantities(desk) == {"T-1": 100_000}


async def test_a_report_id_that_returns_on_another_day_is_another_report_unless_it_is_resent(desk):
    trade = await desk.reported()
    first, second = (from_venue(GUI, transaction=2, price=price, report_id=price) for price in ("6", "7"))
    await desk.tell(first, second, first)
    await desk.restart(at=NEXT_DAY)
    await desk.tell(first, resend=True)
    assert trade.price == desk.oboe.trades["T-1"].price == 7

    await desk.tell(first)
    assert desk.oboe.trades["T-1"].price == 6
    await desk.tell(from_venue(GUI, transaction=1, report_id="7"), dup=True)
    assert quantities(desk) == {}


async def test_a_trade_is_found_after_a_later_one_has_given_up_their_trade_id(desk):
    await desk.tell(gui(111))
    await desk.restart(at=NEXT_DAY)
    trade = await desk.reported(DEFERRED, **EVENING)
    call, cancel = await desk.send(trade.publish_now())
    desk.line.send(ack(cancel, ""))
    desk.line.send(ack(await desk.line.expect("AE"), PUBLISHED, trade_id="T0002"))
    await call

    await desk.tell(gui(111, transaction=1, report_id="GW2"), status_update().replace("08:59:00", "18:00:00"))
    assert (list(desk.oboe.trades), quantities(desk)) == ([FIRST, "T-1"], {"T-1": 222})


async def test_a_trade_in_a_format_1_journal_keeps_its_id_and_its_day_of_reporting(gateway, tmp_path):
    journal = shutil.copy(FOLDER / "oboe.db", tmp_path)
    gateway.clock.now = MORNING + timedelta(days=1)
    desk = await Desk(gateway, journal=journal, simulation=True).connect()
    old = desk.oboe.trades["amended"]
    same = f"{old.traded_at:%Y%m%d-%H:%M:%S}"
    entry = from_venue(GUI, trade_id=old.trade_id).replace("20180508-08:59:00", same)
    cancel = entry.replace("487=0", "487=1").replace("31=5.2500|32=100000", "31=5.2600|32=100")
    await desk.tell(entry, cancel.replace(ISIN, old.isin).replace("54=1", f"54={old.side.wire}"))

    assert old.status == "cancelled"
    assert quantities(desk)[f"venue:XMSM:{old.traded_at:%Y%m%d}:{old.trade_id}"] == 100_000
