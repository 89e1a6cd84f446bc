"""Quotes and their cancels when a market comes and goes, a message is lost, or a report comes twice."""

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown
from tests.ceeseg.dealing import MARKET_DISCONNECTED, PRICES, not_found, quoted, sizes, status
from tests.faults.stage import TIMEOUT, types
from tests.scripted import ISIN, MARKET_CONNECTED

NO_QUOTE = status("NONE", 9)


async def on_its_way(stage, trader, line, **terms):
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES | terms))
    return call, await line.expect("S")


async def test_a_quote_that_is_accepted_after_its_market_returns_counts_towards_the_limit_at_once(stage):
    trader, line = await stage.connected(limits={"max_position": 100})
    call, sent = await on_its_way(stage, trader, line)
    line.send(MARKET_DISCONNECTED, MARKET_CONNECTED, status(sent[117], 0, sizes()))
    await call
    with pytest.raises(InvalidRequest, match="max_position"):
        await trader.buy(ISIN, 100, "10")
    await stage.settle(line, answer=not_found)
    stage.spawn(trader.buy(ISIN, 100, "10"))
    await line.expect("D")


async def test_cancel_all_takes_the_quotes_that_are_accepted_after_their_market_returns(stage):
    trader, line = await stage.connected()
    _, first = await on_its_way(stage, trader, line, id="first")
    call, second = await on_its_way(stage, trader, line, id="second")
    line.send(MARKET_DISCONNECTED, MARKET_CONNECTED, status(first[117], 0, sizes()), status(second[117], 0, sizes()))
    await call
    stage.spawn(trader.cancel_all())
    assert "Z" in types(await stage.settle(line))


async def test_a_quote_that_is_accepted_while_its_market_is_away_is_dropped(stage):
    trader, line = await stage.connected()
    call, sent = await on_its_way(stage, trader, line)
    line.send(MARKET_DISCONNECTED, status(sent[117], 0, sizes()))
    assert (await call).status == "dropped"


@pytest.mark.parametrize("returns", [True, False])
async def test_a_lost_market_does_not_settle_the_cancel_of_a_quote_that_is_on_its_way(stage, returns):
    trader, line = await stage.connected()
    _, quote = await on_its_way(stage, trader, line)
    call = stage.spawn(trader.quotes.cancel(ISIN))
    cancel = await line.expect("Z")
    line.send(MARKET_DISCONNECTED)
    await line.drain()
    assert not call.done()
    if returns:
        line.send(MARKET_CONNECTED, status(quote[117], 0, sizes()), status(cancel[117], 17))
    else:
        line.send(
            *(f"35=j|45={sent.seq}|372={sent.type}|380=0|58=Market XVIE disconnected" for sent in (quote, cancel))
        )
    await call
    assert trader.quotes.active == []


async def test_a_cancel_behind_a_gap_filled_quote_takes_an_answer_that_names_neither(stage):
    trader, line = await stage.connected()
    _, quote = await on_its_way(stage, trader, line)
    call = stage.spawn(trader.quotes.cancel(ISIN))
    await line.expect("Z")
    line.send(f"35=2|7={quote.seq}|16=0")
    await line.expect("4")
    await line.expect("Z")
    line.send(NO_QUOTE)
    assert await call is None


@pytest.mark.parametrize("stands", [False, True])
async def test_a_cancel_with_no_answer_is_settled_by_the_status_of_its_quote(stage, stands):
    trader, line = await stage.connected()
    _, quote_id = await quoted(stage, trader, line)
    call = stage.spawn(trader.quotes.cancel(ISIN, id="c"))
    await line.expect("Z")
    await stage.skip(TIMEOUT + 1)
    with pytest.raises(OutcomeUnknown):
        await call

    def shows_quote(asked):
        return asked.type == "a" and status(quote_id, 16, f"649={asked[649]}|{sizes()}")

    sent = await stage.settle(line, answer=shows_quote if stands else not_found)
    assert (types(sent), trader.unresolved) == ((["Z"], ["c"]) if stands else ([], []))


async def test_a_status_reply_that_comes_again_does_not_bring_back_a_quote(stage):
    trader, line = await stage.connected()
    _, quote_id = await quoted(stage, trader, line)
    call = stage.spawn(trader.quotes.status(ISIN))
    line.send(reply := status(quote_id, 16, f"649={(await line.expect('a'))[649]}|{sizes()}"))
    await call
    line, _ = await stage.reconnected(line)
    line.send(reply, resend=True)
    await line.drain()
    assert trader.quotes.active == []


@pytest.mark.parametrize("old", ["no quote", "larger sizes"])
async def test_a_report_that_may_be_a_repeat_changes_no_quote_and_is_checked(stage, old):
    trader, line = await stage.connected()
    quote, quote_id = await quoted(stage, trader, line)
    line.send(status(quote_id, 16, sizes(bid=40)))
    line.send(NO_QUOTE if old == "no quote" else status(quote_id, 16, sizes(bid=70)), resend=True)
    assert types(await stage.settle(line)) == ["a"]
    assert (quote.status, quote.bid_left) == ("active", 40)
