"""Off-book trades under the limits and the kill switch, while their requests wait or are on their way."""

import pytest

from member_sdk import InvalidRequest, Rejected
from tests.ceeseg.dealing import MARKET_DISCONNECTED, venue  # noqa: F401
from tests.ceeseg.test_off_book import THEY_BUY, US, alleged, buy, reported, step
from tests.faults.stage import stage, types  # noqa: F401
from tests.scripted import ISIN

# ruff: noqa: F811


async def away(stage, limits):
    """A client whose market is not connected, so that its requests wait."""
    trader, line = await stage.connected(trader=US, limits=limits, timeout=20)
    line.send(MARKET_DISCONNECTED)
    await line.drain()
    assert not trader.markets
    return trader, line


async def test_cancel_all_lists_an_acceptance_that_was_on_its_way_as_failed(stage):
    trader, line, trade = await alleged(stage)
    stage.spawn(trade.accept())
    sent = await line.expect("AR")
    call = stage.spawn(trader.cancel_all())
    assert (await line.drain(), call.done()) == ([], False)
    line.send(step(sent[571], sides=THEY_BUY))
    result = await call
    assert (result.cancelled, type(result.failed[trade.id]), trader.positions) == ([], Rejected, {ISIN: -100})


async def test_the_question_behind_a_report_waits_while_the_rate_limit_holds_the_report_back(stage):
    trader, line = await away(stage, {"max_orders_per_second": 1})
    for id in ("first", "second"):
        stage.spawn(buy(trader, id=id))
        await stage.skip(1.5, step=0.5)
    stage.greet(line)
    assert types(await stage.settle(line)) == ["AE", "AD"]
    await stage.skip(1.5, step=0.5)
    assert types(await stage.settle(line)) == ["AE", "AD"]


async def test_a_report_that_has_waited_is_checked_again_as_it_leaves(stage):
    trader, line = await away(stage, {"price_collar": "0.05", "reference_prices": {ISIN: 31}})
    call = stage.spawn(buy(trader))
    await line.drain()
    trader.set_reference_price(ISIN, 40)
    stage.greet(line)
    with pytest.raises(InvalidRequest, match="price_collar"):
        await call
    assert not {"AE", "AD"} & set(types(await line.drain()))


async def test_after_a_restart_a_report_still_counts_and_a_late_refusal_still_ends_it(stage):
    settings = {"trader": US, "limits": {"max_position": 150}}
    trader, line = await stage.connected(**settings)
    _, sent = await reported(stage, trader, line)
    await stage.close(trader, line)
    trader, line, _ = await stage.restarted(**settings)
    with pytest.raises(InvalidRequest, match="could go 200 long"):
        await buy(trader, id="more")
    line.send(f"35=j|45={sent.seq}|372=AE|380=0|58=Unknown counterparty")
    await line.drain()
    assert trader.off_book.trades["t"].status == "rejected"
    await reported(stage, trader, line, id="more")
