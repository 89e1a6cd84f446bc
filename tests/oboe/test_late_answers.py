"""An answer to a report that was left in doubt can be overtaken by other news of its trade."""

import pytest

from member_sdk import OutcomeUnknown
from tests.oboe.samples import ack, status_update

GATEWAY = "5177=FIX_GATEWAY"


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


async def test_the_publication_of_a_report_in_doubt_settles_it_and_makes_no_second_trade(desk):
    call, report = await desk.start()
    desk.line.send(ack(report, GATEWAY, status=4, trade_id=None))
    with pytest.raises(OutcomeUnknown):
        await call

    await desk.tell(status_update(), ack(report))

    assert [(id, trade.status) for id, trade in desk.oboe.trades.items()] == [("T-1", "published")]
