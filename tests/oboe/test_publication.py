"""Following a deferral, and ending one early."""

import asyncio

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown, Rejected
from tests.oboe.samples import DEFERRED, TRADE, ack, status_update, utc
from tests.scripted import OBOE_OPEN

HALTED = "35=h|336=1|340=1"


@pytest.mark.parametrize("transaction", [0, 2])
async def test_oboe_27_a_status_update_publishes_the_deferred_trade(desk, transaction):
    trade = await desk.reported(DEFERRED)
    waiting = asyncio.create_task(trade.published())
    await desk.line.drain()
    assert not waiting.done()
    await desk.tell(status_update(transaction=transaction))
    assert await waiting is trade
    assert (trade.status, trade.deferred, trade.published_at) == ("published", True, utc("2018-05-08 09:59:00.010"))
    assert list(desk.oboe.trades) == ["T-1"]


async def test_oboe_27_a_deferral_is_followed_across_a_restart_and_overnight(desk):
    trade = await desk.reported(DEFERRED.replace("20180508-09:59", "20180509-16:15"))
    waiting = asyncio.create_task(trade.published())
    await desk.restart(at="2018-05-09 06:00")
    with pytest.raises(OutcomeUnknown, match="closed"):
        await waiting
    assert not desk.oboe.trades["T-1"].overdue
    desk.line.send(status_update().replace("20180508-09:59", "20180509-16:15"))
    assert (await desk.oboe.trades["T-1"].published()).published_at == utc("2018-05-09 16:15:00.010")


@pytest.mark.owner_only("its event comes before a client can attach")
async def test_a_publication_that_we_never_heard_of_is_overdue(desk):
    await desk.reported(DEFERRED)
    await desk.restart(at="2018-05-09 06:00")
    assert desk.oboe.trades["T-1"].overdue
    assert "'T-1' was due" in (await desk.event("unreconciled")).text


async def test_a_trade_that_is_cancelled_while_deferred_is_never_published(desk):
    trade = await desk.reported(DEFERRED)
    waiting = asyncio.create_task(trade.published())
    _, cancel = await desk.send(trade.cancel())
    desk.line.send(ack(cancel, ""))
    for call in (waiting, trade.publish_now()):
        with pytest.raises(InvalidRequest, match="cancelled"):
            await call


async def halfway(desk):
    """A `publish_now` whose cancel is accepted and whose new report is on the wire."""
    trade = await desk.reported(DEFERRED, flags="BB", reference="REF1")
    call, cancel = await desk.send(trade.publish_now(id="early"))
    assert (cancel[487], cancel[1003], cancel.get(1139)) == ("1", "T0001", None)
    desk.line.send(ack(cancel, ""))
    return trade, call, cancel, await desk.line.expect("AE")


async def test_oboe_46_publish_now_cancels_and_reports_anew_with_nodef(desk):
    trade, call, cancel, anew = await halfway(desk)
    assert anew.body == desk.sent.body.replace("|29=1|", "|29=1|1139=NODEF|").replace(desk.sent[571], anew[571])
    assert len({desk.sent[571], cancel[571], anew[571]}) == 3
    waiting, twice = asyncio.create_task(trade.published()), asyncio.create_task(trade.publish_now())
    await desk.tell(ack(cancel, ""), resend=True)
    desk.line.send(ack(anew, trade_id="T0002"))
    assert await asyncio.gather(call, waiting, twice) == [trade] * 3
    assert (trade.status, trade.trade_id, trade.deferred, trade.flags) == ("published", "T0002", False, {"BB", "NODEF"})

    await desk.restart()
    trade = await desk.oboe.report(id="T-1", **TRADE, flags="BB", reference="REF1")
    await trade.publish_now(id="early")
    await trade.publish_now()
    assert (trade.trade_id, list(desk.oboe.trades), await desk.line.drain()) == ("T0002", ["T-1"], [])


@pytest.mark.parametrize("day", [None, "2018-05-09 06:00"])
async def test_oboe_46_a_restart_between_the_two_steps_sends_the_report_unasked(desk, day):
    trade = await desk.reported(DEFERRED)
    call, cancel = await desk.send(trade.publish_now(id="early"))
    await desk.tell(HALTED, ack(cancel, ""), ack(cancel, "751=1", status=1))
    await desk.restart(at=day)
    with pytest.raises(OutcomeUnknown):
        await call
    assert desk.oboe.unresolved == ["early"]
    anew = await desk.line.expect("AE")
    assert (anew[487], anew[1139]) == ("0", "NODEF")
    await desk.tell(ack(anew, trade_id="T0002"))
    assert (await desk.oboe.outcome("early")).trade_id == "T0002"


@pytest.mark.parametrize("day", [None, "2018-05-09 06:00"])
async def test_oboe_46_a_restart_after_the_second_step_does_not_report_twice(desk, day):
    _, call, _, _ = await halfway(desk)
    await desk.restart(at=day)
    with pytest.raises(OutcomeUnknown):
        await call
    again = asyncio.create_task(desk.oboe.trades["T-1"].publish_now())
    assert await desk.line.drain() == []
    await desk.oboe.resolve("early", accepted=True, trade_id="T0002")
    assert (await again).trade_id == "T0002"


async def test_a_rejected_cancel_leaves_the_trade_deferred(desk):
    trade = await desk.reported(DEFERRED)
    call, cancel = await desk.send(trade.publish_now())
    await desk.tell(ack(cancel, "751=99", status=1))
    with pytest.raises(Rejected):
        await call
    assert trade.status == "deferred"


async def test_a_rejected_second_step_is_told_and_can_be_repeated_alone(desk):
    trade, call, _, anew = await halfway(desk)
    desk.line.send(f"35=j|372=AE|379={anew[571]}|380=4")
    with pytest.raises(Rejected, match="publish_now"):
        await call
    assert (trade.status, "publish_now" in (await desk.event("unreconciled")).text) == ("cancelled", True)
    await desk.restart()
    call, anew = await desk.send(desk.oboe.trades["T-1"].publish_now(id="early"))
    assert anew[487] == "0"
    desk.line.send(ack(anew, trade_id="T0002"))
    assert (await call).status == "published"


async def test_a_cancel_of_unknown_status_holds_back_the_new_report_until_resolved(desk):
    trade = await desk.reported(DEFERRED)
    call, cancel = await desk.send(trade.publish_now(id="early"))
    await desk.tell(ack(cancel, "5177=FIX_GATEWAY", status=5))
    with pytest.raises(OutcomeUnknown):
        await call
    call, anew = await desk.send(desk.oboe.resolve("early", accepted=True))
    desk.line.send(ack(anew, trade_id="T0002"))
    assert (await call).status == "published"


async def test_a_cancel_between_the_two_steps_cancels_the_new_trade(desk):
    trade = await desk.reported(DEFERRED)
    call, cancel = await desk.send(trade.publish_now())
    await desk.tell(HALTED, ack(cancel, ""))
    cancelling = asyncio.create_task(trade.cancel())
    await desk.line.drain()
    desk.line.send(OBOE_OPEN)
    desk.line.send(ack(await desk.line.expect("AE"), trade_id="T0002"))
    last = await desk.line.expect("AE")
    assert (last[487], last[1003]) == ("1", "T0002")
    desk.line.send(ack(last, trade_id="T0002"))
    await asyncio.gather(call, cancelling)
    assert trade.status == "cancelled"


@pytest.mark.parametrize(("reported", "late"), [("09:00", False), ("09:01", True)])
async def test_oboe_46_publishing_early_does_not_make_a_report_late(desk, reported, late):
    desk.clock.now = utc(f"2018-05-08 {reported}")
    trade = await desk.reported(DEFERRED)
    desk.clock.now = utc("2018-05-08 09:30")
    call, cancel = await desk.send(trade.publish_now())
    desk.line.send(ack(cancel, ""))
    desk.line.send(ack(await desk.line.expect("AE"), trade_id="T0002"))
    assert bool((await call).warnings) == late
