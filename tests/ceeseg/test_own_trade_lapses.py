"""What the client does when the venue will not show its own trades, or the day ends while it is not following them."""

from datetime import timedelta

import pytest

from member_sdk import NotSent
from tests.ceeseg.dealing import MARKET_DISCONNECTED, no_trades
from tests.ceeseg.test_following import asked, following, refusal, warnings
from tests.ceeseg.test_off_book import US, buy
from tests.ceeseg.test_trade_capture import order_report
from tests.faults.stage import MORNING
from tests.scripted import MARKET_CONNECTED


def refused(request):
    return refusal(request, 99, "Internal error")


async def test_a_refused_subscription_is_asked_for_again_more_and_more_slowly_with_one_event(stage):
    trader, line, _ = await following(stage, refused)
    await stage.skip(11)
    (again,) = await stage.settle(line)
    line.send(refused(again))
    await line.drain()
    await stage.skip(11)
    assert await stage.settle(line) == []
    await stage.skip(10)
    assert asked(await stage.settle(line)) == [("1", "1", None)]
    assert len(await warnings(trader)) == 1


async def test_a_gap_filled_report_is_settled_once_the_venue_shows_our_trades_after_all(stage):
    trader, line = await stage.connected(trader=US)
    stage.spawn(buy(trader))
    sent = await line.expect("AE")
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(minutes=5))
    trader, _, line, logon = await stage.dialled(trader=US)
    stage.welcome(line, logon)
    line.send(f"35=2|7={sent.seq}|16=0")
    await stage.settle(line, answer=lambda message: message.type == "AD" and refused(message))
    assert trader.unresolved == ["t"]
    await stage.skip(16)
    await stage.settle(line, answer=no_trades)
    with pytest.raises(NotSent):
        await trader.outcome("t")


@pytest.mark.parametrize(
    ("hours", "last_words", "traded", "warns"),
    [
        pytest.param(0, [], True, False, id="following"),
        pytest.param(0, [MARKET_DISCONNECTED], True, True, id="market away"),
        pytest.param(0, [MARKET_DISCONNECTED, MARKET_CONNECTED], True, True, id="not yet subscribed again"),
        pytest.param(0, [MARKET_DISCONNECTED], False, False, id="nothing to bust"),
        pytest.param(9, [MARKET_DISCONNECTED], True, False, id="market away after the close"),
    ],
)
async def test_a_day_that_ends_while_we_are_not_following_raises_an_event(stage, hours, last_words, traded, warns):
    trader, line, _ = await following(stage)
    if traded:
        _, sent = await stage.accepted(trader, line)
        line.send(order_report(sent, "F", "E1", 100, 100))
        await line.drain()
    stage.set_clock(MORNING + timedelta(hours=hours))
    line.send(*last_words, "35=5|58=Disconnected due to end of tradingday")
    await line.until_closed()
    await trader.close()
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    trader, _, _ = await stage.restarted(follow_trades=True)
    text = "2026-03-10 ended while we were not following our own trades on XVIE, so a bust may be missing"
    assert (text in await warnings(trader)) == warns
