"""Amending and cancelling, and what is done in the venue's GUI."""

import asyncio
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown, Rejected
from tests.oboe.samples import DEFERRED, EXECUTED, PUBLISHED, SIDE, ack, from_venue, utc

FIRST_STEP = {"rest": "5177=OBOE_ENGINE", "status": 6}
GUI = f"{PUBLISHED}|979=GUI"


def as_change(report, change, transaction):
    """The body of `report` as an amendment or a cancel must repeat it."""
    new = f"487={transaction}|570=N|571={change[571]}|828=0|1003=T0001"
    return report.body.replace(f"487=0|570=N|571={report[571]}|828=0", new)


async def test_oboe_19_24_and_25_an_amendment_repeats_the_report_and_ends_on_its_second_ack(desk):
    trade = await desk.reported(waiver="LIS", flags="BB", reference="REF1")
    assert desk.sent.get(1003) is None
    call, amendment = await desk.send(trade.amend(price="5.3"))
    assert amendment.body == as_change(desk.sent, amendment, 2).replace("31=5.2500", "31=5.3000")
    await desk.tell(ack(amendment, **FIRST_STEP))
    assert (call.done(), trade.price) == (False, Decimal("5.25"))
    desk.line.send(ack(amendment, f"768=2|{EXECUTED}|769=20180508-09:05:00.000000|770=12|1390=1"))
    assert await call is trade
    assert (trade.price, trade.trade_id, trade.published_at) == (Decimal("5.3"), "T0001", utc("2018-05-08 09:05"))


async def test_oboe_24_a_cancel_repeats_the_report_with_its_trade_id(desk):
    trade = await desk.reported()
    call, cancel = await desk.send(trade.cancel())
    assert cancel.body == as_change(desk.sent, cancel, 1)
    desk.line.send(ack(cancel))
    assert (await call).status == "cancelled"
    await trade.cancel()
    with pytest.raises(InvalidRequest, match="cancelled"):
        await trade.amend(price=6)
    assert await desk.line.drain() == []


async def test_oboe_25_the_execution_time_cannot_be_amended(desk):
    with pytest.raises(InvalidRequest, match="traded_at"):
        await (await desk.reported()).amend(traded_at=utc("2018-05-08 08:00"))


async def test_oboe_20_a_pending_replace_from_the_gateway_is_unknown(desk):
    trade = await desk.reported()
    call, amendment = await desk.send(trade.amend(price=6, id="fix"))
    desk.line.send(ack(amendment, "5177=FIX_GATEWAY", status=6))
    with pytest.raises(OutcomeUnknown):
        await call
    assert (await desk.oboe.resolve("fix", accepted=True)).price == 6


async def test_amendments_go_one_at_a_time_each_on_top_of_the_last(desk):
    trade = await desk.reported(waiver="LIS")
    first, one = await desk.send(trade.amend(price=6))
    second = asyncio.create_task(trade.amend(waiver=None))
    await desk.tell(ack(one, **FIRST_STEP))
    desk.line.send(ack(one))
    two = await desk.line.expect("AE")
    assert (two[31], two.get(2670)) == ("6.0000", None)
    desk.line.send(ack(two))
    await asyncio.gather(first, second)


async def test_oboe_44_an_amendment_works_out_the_deferral_afresh(desk):
    trade = await desk.reported()
    call, amendment = await desk.send(trade.amend(quantity=140_000))
    desk.line.send(ack(amendment, **FIRST_STEP), ack(amendment, DEFERRED.replace("770=11", "770=12")))
    await call
    assert (trade.status, trade.publish_at, trade.published_at) == ("deferred", utc("2018-05-08 09:59"), None)


async def test_oboe_26_a_change_past_t_plus_2_warns_and_the_venue_decides(desk, caplog):
    await desk.restart(at="2018-05-10 09:00")
    assert (await desk.reported(flags="LT")).amendable_until == utc("2018-05-14 16:15")
    await desk.restart(at="2018-05-14 16:15")
    trade = desk.oboe.trades["T-1"]
    call, amendment = await desk.send(trade.amend(price=6))
    desk.line.send(ack(amendment))
    assert (await call).warnings == []
    assert "T+2" not in caplog.text

    desk.clock.now = utc("2018-05-14 16:15:01")
    call, amendment = await desk.send(trade.amend(price=7))
    assert "T+2" in caplog.text
    desk.line.send(ack(amendment, "751=99|1328=Too late", status=1))
    with pytest.raises(Rejected, match=r"(?s)Too late.*T\+2"):
        await call
    call, amendment = await desk.send(trade.amend(price=7))
    desk.line.send(ack(amendment))
    assert "2018-05-14 16:15 UTC" in (await call).warnings[0]


async def test_oboe_28_a_gui_entry_is_a_trade_that_our_user_can_amend(desk):
    entry = from_venue(f"{GUI}|5681=BB,SS", side=SIDE.replace("TRADER01", "GUIUSER"))
    await desk.tell(entry, entry)
    (trade,) = desk.oboe.trades.values()
    assert (trade.id, trade.trader, trade.flags) == ("venue:XMSM:20180508:T0001", "GUIUSER", {"BB", "SS"})
    call, amendment = await desk.send(trade.amend(price=6))
    assert f"|{SIDE}|768=1|{EXECUTED}|30=XMSM|31=6.0000|" in amendment.body
    assert [amendment.get(tag) for tag in (1003, 979, 1390, 939)] == ["T0001", None, None, None]
    desk.line.send(ack(amendment))
    await call


@pytest.mark.parametrize("source", ["|5177=OBOE_ENGINE", ""])
async def test_oboe_28_a_gui_amendment_of_our_trade_takes_effect_on_its_second_report(desk, source):
    trade = await desk.reported()
    await desk.tell(from_venue(GUI + source, transaction=2, status=6))
    assert (trade.status, trade.price) == ("published", Decimal("5.25"))
    await desk.tell(from_venue(GUI, transaction=2, report_id="GW2", price="5.4000"))
    assert trade.price == Decimal("5.4")
    await desk.tell(from_venue(GUI, transaction=1, report_id="GW3"))
    assert (trade.status, len(desk.oboe.trades)) == ("cancelled", 1)


async def test_a_trade_id_that_returns_on_another_day_is_another_trade(desk):
    await desk.reported()
    await desk.restart(at="2018-05-09 10:00")
    await desk.tell(from_venue(GUI).replace("20180508", "20180509"))
    await desk.tell(from_venue(GUI, transaction=1, report_id="GW2"))
    statuses = {id: trade.status for id, trade in desk.oboe.trades.items()}
    assert statuses == {"T-1": "cancelled", "venue:XMSM:20180509:T0001": "published"}


@pytest.mark.parametrize(
    ("transaction", "ours", "theirs"), [(1, "20180508", "20180504"), (2, "20180508", "20180504"), (0, "XMSM", "XESM")]
)
async def test_a_gui_entry_for_a_namesake_that_we_never_saw_leaves_our_trade_alone(desk, transaction, ours, theirs):
    trade = await desk.reported()
    await desk.tell(from_venue(GUI, transaction=transaction, price="9.0000").replace(ours, theirs))
    assert (trade.status, trade.price, len(desk.oboe.trades)) == ("published", Decimal("5.25"), 2)


async def test_the_venue_may_drop_the_fraction_of_an_execution_time(desk):
    trade = await desk.reported(traded_at=utc("2018-05-08 08:59:00.750"))
    await desk.tell(from_venue(GUI, transaction=1))
    assert (trade.status, len(desk.oboe.trades)) == ("cancelled", 1)


async def test_oboe_32_after_market_supervision_has_amended_our_trade_we_change_it_as_our_own_user(desk):
    await desk.reported()
    await desk.tell(from_venue(GUI, transaction=2, side=SIDE.replace("TRADER01", "SUPERVISOR")))
    await desk.restart()
    call, cancel = await desk.send(desk.oboe.trades["T-1"].cancel())
    assert f"|{SIDE}|" in cancel.body
    await desk.tell(ack(cancel))
    await call
