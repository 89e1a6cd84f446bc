"""PtgwSubscriber against QuickFIX. The `client` fixture fails any test in which either side rejects."""

from decimal import Decimal

import pytest

from tests.quickfix.venues import Ptgw


@pytest.fixture
async def venue(start):
    return await start(Ptgw)


async def report_ids(trades, count):
    return [(await anext(trades)).report_id for _ in range(count)]


async def test_the_feed_brings_trades_and_their_cancellations(venue, client):
    trades = client.trades()

    venue.trade("R1")
    venue.trade("R2", kind="150=H|487=1|856=7|573=1|572=R1")

    trade, cancel = await anext(trades), await anext(trades)
    assert (trade.kind, trade.side, trade.isin) == ("trade", "sell", "IT0009990018")
    assert (trade.quantity, trade.price) == (500, Decimal("8.915"))
    assert (cancel.kind, cancel.ref_report_id) == ("cancel", "R1")


async def test_a_lost_trade_is_resent_in_its_place(venue, client):
    await venue.lose_next("out")

    for report_id in ("R1", "R2", "R3"):
        venue.trade(report_id)

    assert await report_ids(client.trades(), 3) == ["R1", "R2", "R3"]
    assert await venue.resend_requests("in") == 1


async def test_a_lost_retransmission_request_is_gap_filled_and_asked_anew(venue, client):
    """PTGW-15, PTGW-24"""
    await venue.lose_next("in")

    venue.trade("R1")
    venue.trade("R2", published=False)
    venue.trade("R3")
    await venue.show_gap()

    assert await report_ids(client.trades(), 3) == ["R1", "R3", "R2"]
    assert venue.messages("in", "4")[0][123] == "Y"
    assert [(ask[1182], ask[1183]) for ask in venue.messages("app", "BW") if ask[1347] == "0"] == [("8", "14")]


async def test_a_restart_loses_and_repeats_no_trade(venue, client):
    """PTGW-22, PTGW-25"""
    trades = client.trades()
    venue.trade("R1")
    assert await report_ids(trades, 1) == ["R1"]

    def meanwhile():
        venue.trade("R2")
        venue.trade("R3", partition="2", published=False)

    await venue.restart(meanwhile)
    assert await report_ids(trades, 2) == ["R2", "R3"]
    venue.trade("R4")
    assert await report_ids(trades, 1) == ["R4"]
