"""The client's own subscription to its trades, beside those of the user."""

import pytest

from member_sdk import CeesegTrader, Rejected
from tests.ceeseg.dealing import MARKET_DISCONNECTED, booked, capture, no_trades
from tests.ceeseg.desk import market_news
from tests.ceeseg.test_trade_capture import order_report
from tests.faults.stage import TIMEOUT, available, next_event
from tests.scripted import ISIN, MARKET_CONNECTED


def refusal(request, result=99, text="Already subscribed"):
    return f"35=AQ|568={request[568]}|569={request[569]}|263={request[263]}|749={result}|750=2|58={text}|30=XVIE"


def asked(messages):
    """The scope, the SubscriptionRequestType and the ISIN of each request."""
    return [(message[569], message[263], message.get(48)) for message in messages]


async def following(stage, answer=no_trades):
    trader, line = await stage.connected(follow_trades=True)
    request = await line.expect("AD")
    if answer:
        line.send(answer(request))
    await line.drain()
    return trader, line, request


async def after_a_pause(stage, line):
    await line.drain()
    await stage.skip(1.5)
    return await stage.settle(line)


async def warnings(trader):
    return [event.text for event in await available(trader.events(after=0)) if event.kind == "unreconciled"]


async def test_a_bust_that_only_trade_capture_tells_reaches_the_position(stage):
    trader, line, request = await following(stage)
    assert request.body == f"568={request[568]}|569=1|263=1|100=XVIE"
    _, sent = await stage.accepted(trader, line)
    line.send(order_report(sent, "F", "E1", 50, 50), capture(request[568], 1, 50))
    line.send(capture(request[568], 2, 50, kind="H"))
    assert await booked(stage, trader, line) == (0, [("trade", 50), ("cancel", 50)])


async def test_it_is_the_default_and_finds_a_bust_that_came_while_we_were_away(box, tmp_path):
    config = box.config(journal=tmp_path / "journal.db")
    async with CeesegTrader(config) as trader:
        await (await trader.buy(ISIN, 100, "45.20")).done()
        exec_id = (await anext(trader.fills())).exec_id
    box.bust(exec_id, execution_report=False)
    async with CeesegTrader(config) as trader:
        async for fill in trader.fills():
            if fill.kind == "cancel":
                break
        assert trader.positions.get(ISIN, 0) == 0


@pytest.mark.parametrize("config", [{"follow_trades": False}, {"follow_trades": True, "session_type": "market_data"}])
async def test_nothing_is_asked_if_it_is_off_or_the_session_may_not(stage, config):
    _, line, sent = await stage.restarted(**config)
    assert sent + await after_a_pause(stage, line) == []


async def test_it_covers_each_market_and_returns_after_an_outage(stage):
    _, line, _ = await following(stage)
    line.send(market_news("XPRA", "connected"))
    assert [request[100] for request in await stage.settle(line)] == ["XPRA"]
    line.send(MARKET_DISCONNECTED, MARKET_CONNECTED)
    assert asked(await stage.settle(line)) == [("1", "2", None), ("1", "1", None)]
    _, sent = await stage.reconnected(line)
    assert asked(sent) == [("1", "1", None)]


@pytest.mark.parametrize(
    "answer",
    [lambda r: refusal(r, 9, "Not enabled"), lambda r: f"35=j|45={r.seq}|372=AD|380=6|58=Not enabled"],
    ids=["AQ", "j"],
)
async def test_a_refusal_is_one_event_and_the_next_connection_tries_again(stage, answer):
    trader, line, _ = await following(stage, answer)
    assert await after_a_pause(stage, line) == []
    (warning,) = await warnings(trader)
    assert "not following our own trades on XVIE" in warning
    assert "Not enabled" in warning
    assert asked((await stage.reconnected(line))[1]) == [("1", "1", None)]


async def test_silence_is_one_event_and_a_reader_asks_anew(stage):
    trader, line, _ = await following(stage, None)
    for _ in range(3 * TIMEOUT):
        await stage.skip(1)
        assert await line.drain() == []
    assert len(await warnings(trader)) == 1
    entering = stage.spawn(trader.trade_capture.subscribe().__aenter__())
    await stage.settle(line, answer=no_trades)
    await entering


@pytest.mark.parametrize("isin", [None, ISIN])
async def test_cee_84_a_reader_shares_it_and_leaves_it_running(stage, isin):
    trader, line, request = await following(stage)
    line.send(capture(request[568], 1, 30))
    async with trader.trade_capture.subscribe(isin=isin) as reports:
        assert (await anext(reports)).quantity == 30
    assert await stage.settle(line) == []


async def test_cee_84_a_reader_of_one_instrument_gets_its_own_subscription_if_ours_is_refused(stage):
    trader, line, request = await following(stage, None)
    entering = stage.spawn(trader.trade_capture.subscribe(isin=ISIN).__aenter__())
    await line.drain()
    line.send(refusal(request, 9, "Not enabled"))
    line.send(no_trades(narrow := await line.expect("AD")))
    await entering
    assert asked([narrow]) == [("1", "1", ISIN)]


async def test_cee_84_it_gives_way_to_a_subscription_of_another_scope_that_it_bars(stage):
    trader, line, _ = await following(stage)
    entering = stage.spawn((stream := trader.trade_capture.subscribe("public")).__aenter__())
    line.send(refusal(await line.expect("AD")))
    line.send(*map(no_trades, sent := await stage.settle(line) + await after_a_pause(stage, line)))
    await entering
    assert asked(sent) == [("1", "2", None), ("0", "1", None)]
    assert "overlap" in (await next_event(trader, "unreconciled")).text
    await stream.aclose()
    assert asked(await stage.settle(line)) == [("0", "2", None), ("1", "1", None)]


async def test_cee_84_it_gives_way_to_a_snapshot_that_it_bars_and_then_returns(stage):
    trader, line, _ = await following(stage)
    call = stage.spawn(trader.trade_capture.snapshot())
    line.send(refusal(await line.expect("AD")))
    line.send(*map(no_trades, sent := await stage.settle(line) + await after_a_pause(stage, line)))
    assert await call == []
    assert asked(sent + await stage.settle(line)) == [("1", "2", None), ("1", "0", None), ("1", "1", None)]


async def test_it_stays_when_a_users_request_is_refused_for_another_reason(stage):
    trader, line, _ = await following(stage)
    call = stage.spawn(anext(trader.trade_capture.subscribe("member")))
    line.send(refusal(await line.expect("AD"), 9, "Not enabled"))
    with pytest.raises(Rejected):
        await call
    assert await stage.settle(line) == []


async def test_a_bust_names_its_fill_after_trade_capture_has_corrected_that(stage):
    trader, line, request = await following(stage)
    _, sent = await stage.accepted(trader, line)
    line.send(order_report(sent, "F", "E1", 50, 50), capture(request[568], 1, 50))
    line.send(capture(request[568], 2, 50, kind="G", price="9"), order_report(sent, "H", "E2", -50, 0))
    await line.drain()
    fills = await available(trader.fills())
    assert [(fill.kind, fill.ref_exec_id) for fill in fills] == [
        ("trade", None),
        ("correction", "E1"),
        ("cancel", "E1"),
    ]
