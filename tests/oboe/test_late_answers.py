"""An answer can come after its request has failed, or be overtaken by other news of its trade."""

import asyncio
from datetime import timedelta

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown, Rejected
from member_sdk.journal.records import Kind
from tests.oboe.samples import DEFERRED, PUBLISHED, TRADE, ack, from_venue, status_update
from tests.scripted import OBOE_OPEN

GATEWAY = "5177=FIX_GATEWAY"
GUI = f"{PUBLISHED}|979=GUI"


def book(desk):
    return {id: (trade.trade_id, trade.status) for id, trade in desk.oboe.trades.items()}


async def unknown(desk, call, status=4):
    call, report = await desk.send(call)
    desk.line.send(ack(report, GATEWAY, status=status, trade_id=report.get(1003)))
    with pytest.raises(OutcomeUnknown):
        await call
    return report


async def rejected(desk, call):
    call, report = await desk.send(call)
    desk.line.send(ack(report, "751=99|5177=OBOE_ENGINE", status=1, trade_id=report.get(1003)))
    with pytest.raises(Rejected):
        await call
    return report


async def resolved_as_missing(desk, call):
    report = await unknown(desk, call)
    await desk.oboe.resolve(desk.oboe.unresolved[0], accepted=False)
    return report


failures = pytest.mark.parametrize("fail", [rejected, resolved_as_missing])


async def test_the_late_acceptance_of_an_amendment_does_not_undo_a_later_one(desk):
    trade = await desk.reported()
    call, first = await desk.send(trade.amend(price=6, id="first"))
    desk.line.send(ack(first, GATEWAY, status=6))
    with pytest.raises(OutcomeUnknown):
        await call
    call, second = await desk.send(trade.amend(price=7))
    desk.line.send(ack(second))
    await call

    await desk.tell(ack(first))

    assert (trade.price, desk.oboe.unresolved) == (7, [])


@pytest.mark.parametrize("fail", [unknown, rejected, resolved_as_missing])
async def test_an_amendment_that_is_accepted_after_the_cancel_gives_the_cancelled_trade_its_terms(desk, fail):
    trade = await desk.reported()
    amendment = await fail(desk, trade.amend(price=6))
    call, cancel = await desk.send(trade.cancel())
    desk.line.send(ack(cancel))
    await call

    await desk.tell(ack(amendment))

    assert (trade.price, trade.status, desk.oboe.unresolved) == (6, "cancelled", [])


async def test_the_publication_of_a_report_in_doubt_settles_it_and_makes_no_second_trade(desk):
    call, report = await desk.start()
    desk.line.send(ack(report, GATEWAY, status=4, trade_id=None))
    with pytest.raises(OutcomeUnknown):
        await call

    await desk.tell(status_update(), ack(report))

    assert [(id, trade.status) for id, trade in desk.oboe.trades.items()] == [("T-1", "published")]


@failures
async def test_a_failed_report_that_is_accepted_after_all_is_the_trade_of_its_id(desk, fail):
    report = await fail(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.restart()
    await desk.tell(ack(report, DEFERRED), status_update(), ack(report, DEFERRED), resend=True)
    assert "after it had failed" in (await desk.event("unreconciled")).text
    await desk.restart()

    assert book(desk) == {"T-1": ("T0001", "published")}
    assert (await desk.oboe.report(id="T-1", **TRADE)).trade_id == "T0001"
    assert await desk.line.drain() == []


@failures
async def test_a_failed_report_that_was_made_anew_and_then_accepted_is_a_double_that_can_be_cancelled(desk, fail):
    report = await fail(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.reported()
    await desk.tell(ack(report, trade_id="T0007"))
    double = "venue:XMSM:20180508:T0007"
    assert double in (await desk.event("unreconciled")).text

    call, cancel = await desk.send(desk.oboe.trades[double].cancel())
    desk.line.send(ack(cancel, trade_id=cancel[1003]))
    await call
    assert book(desk) == {"T-1": ("T0001", "published"), double: ("T0007", "cancelled")}


async def test_a_second_try_that_still_waits_is_not_sent_once_the_first_is_accepted(desk):
    report = await rejected(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.tell("35=h|336=1|340=1")
    again = asyncio.create_task(desk.oboe.report(id="T-1", **TRADE))
    await desk.line.drain()
    await desk.tell(ack(report), OBOE_OPEN)
    assert (await again).trade_id == "T0001"


@failures
async def test_a_failed_amendment_or_cancel_that_is_accepted_after_all_changes_the_trade(desk, fail):
    trade = await desk.reported()
    await desk.tell(ack(await fail(desk, trade.amend(price=6, id="fix"))))
    assert (await desk.oboe.outcome("fix")).price == 6
    await desk.tell(ack(await fail(desk, trade.cancel())))
    assert trade.status == "cancelled"


async def test_an_amendment_that_was_resolved_as_missing_does_not_undo_a_later_one(desk):
    trade = await desk.reported()
    first = await resolved_as_missing(desk, trade.amend(price=6))
    desk.clock.now += timedelta(seconds=1)
    call, second = await desk.send(trade.amend(price=7))
    await desk.tell(ack(second), ack(first))
    assert (await call).price == 7


async def test_oboe_46_either_step_of_a_failed_publish_now_may_be_accepted_after_all(desk):
    trade = await desk.reported(DEFERRED)
    await desk.tell(ack(await rejected(desk, trade.publish_now()), ""))
    assert trade.status == "cancelled"
    anew = await rejected(desk, trade.publish_now())
    await desk.tell(ack(anew, trade_id="T0002"))
    await trade.publish_now()
    assert (anew[487], book(desk), await desk.line.drain()) == ("0", {"T-1": ("T0002", "published")}, [])


async def test_the_late_acceptance_of_an_amendment_is_not_about_the_trade_that_was_reported_anew(desk):
    trade = await desk.reported(DEFERRED)
    amendment = await unknown(desk, trade.amend(price=6), status=6)
    call, cancel = await desk.send(trade.publish_now())
    desk.line.send(ack(cancel, ""))
    desk.line.send(ack(await desk.line.expect("AE"), trade_id="T0002"))
    await call
    await desk.tell(ack(amendment, DEFERRED))
    assert (str(trade.price), trade.status, desk.oboe.unresolved) == ("5.2500", "published", [])


@pytest.mark.parametrize("by_hand", [True, False])
async def test_oboe_20_a_report_in_doubt_that_was_changed_in_the_gui_is_one_trade(desk, by_hand):
    report = await unknown(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.tell(from_venue(GUI, transaction=2, price="5.4000"))
    (copy,) = desk.oboe.trades.values()
    await (desk.oboe.resolve("T-1", accepted=True, trade_id="T0001") if by_hand else desk.tell(ack(report)))
    assert (book(desk), str(desk.oboe.trades["T-1"].price)) == ({"T-1": ("T0001", "published")}, "5.4000")

    await desk.tell(from_venue(GUI, transaction=1, report_id="GW2"))
    assert copy.status == "cancelled"
    await desk.restart()
    assert book(desk) == {"T-1": ("T0001", "cancelled")}


async def test_oboe_20_a_report_that_was_entered_in_the_gui_instead_is_one_trade(desk):
    await unknown(desk, desk.oboe.report(id="T-1", **TRADE))
    await desk.tell(from_venue(GUI).replace("08:59:00", "08:59:30"))
    await desk.oboe.resolve("T-1", accepted=True, trade_id="T0001")
    assert book(desk) == {"T-1": ("T0001", "published")}


async def test_oboe_20_resolving_with_another_trades_id_is_refused(desk):
    await desk.reported()
    await unknown(desk, desk.oboe.report(id="T-2", **TRADE))
    with pytest.raises(InvalidRequest, match=r"trade_id: .*'T-1'"):
        await desk.oboe.resolve("T-2", accepted=True, trade_id="T0001")
    assert desk.oboe.unresolved == ["T-2"]


@pytest.mark.owner_only("it writes into the owner's journal")
async def test_an_acceptance_that_crosses_a_second_try_in_the_journal_loses_neither_trade(desk):
    report = await rejected(desk, desk.oboe.report(id="T-1", **TRADE))
    state, again = desk.oboe._state, desk.oboe.report(id="T-1", **TRADE)
    # Read, and not yet committed, when the second try is numbered.
    state.journal.append(Kind.RECEIVED, 0, desk.clock.now.timestamp(), desk.line.render(ack(report), seq=1))
    call, second = await desk.send(again)
    desk.line.send(ack(second, trade_id="T0002"))
    await call
    assert book(desk) == {"T-1": ("T0002", "published"), "venue:XMSM:20180508:T0001": ("T0001", "published")}
