"""Reports on quotes that leave out what the specification makes optional, or pad their numbers."""

import pytest

from member_sdk import NotSent, OutcomeUnknown
from tests.ceeseg.dealing import MARKET_DISCONNECTED, PRICES, booked, execution, final, quoted, sizes, status
from tests.ceeseg.test_following import warnings
from tests.ceeseg.test_trade_revisions import without
from tests.faults.stage import available
from tests.scripted import ISIN, MARKET_CONNECTED


@pytest.fixture
async def quoting(desk):
    return await quoted(desk.stage, desk.trader, desk.line)


async def ask(desk, id, reply):
    call, request = await desk.begin(desk.trader.quotes.status(ISIN), "a")
    desk.line.send(f"35=AI|30=XVIE|48={ISIN}|22=4|" + reply.format(quote=id, question=request[649]))
    return await call


@pytest.mark.parametrize(
    "reply",
    [
        "649={question}|117={quote}|297=16",
        "649={question}|117={quote}",
        "649={question}|117={question}|297=16",
        "649={question}|117={question}|133=10.5|297=0",
        "117={question}|297=016",
        "117={quote}|297=16",
    ],
)
async def test_a_status_reply_need_not_repeat_the_quote(desk, quoting, reply):
    quote, id = quoting
    assert await ask(desk, id, reply) == quote
    assert (quote.bid_left, quote.offer_left) == (100, 100)


@pytest.mark.parametrize(
    "reply",
    ["649={question}|117={question}", "649={question}|117={question}|297=0", "117={question}|297=5|300=99"],
)
async def test_a_status_reply_that_says_nothing_of_the_quote_leaves_it_active(desk, quoting, reply):
    quote, id = quoting
    with pytest.raises(OutcomeUnknown):
        await ask(desk, id, reply)
    assert quote.is_active


@pytest.mark.parametrize(
    "reply", ["649={question}|117=NONE", "117=NONE|297=9", "117={question}|297=9", "117={question}|297=5|300=05"]
)
async def test_a_status_reply_that_says_there_is_no_quote_ends_it(desk, quoting, reply):
    quote, id = quoting
    assert (await ask(desk, id, reply), quote.status) == (None, "cancelled")


@pytest.mark.parametrize(("terms", "ending"), [("", "unresolved"), (sizes(), "accepted"), ("132=9|133=11", "not sent")])
async def test_an_unanswered_quote_is_settled_only_by_a_reply_that_shows_whose_quote_stands(desk, terms, ending):
    call, _ = await desk.begin(desk.trader.quotes.send(ISIN, **PRICES, id="q"), "S")
    desk.line.send(MARKET_DISCONNECTED, MARKET_CONNECTED)
    await desk.stage.settle(desk.line, answer=lambda asked: status(asked[649], 16, terms))
    if ending == "accepted":
        assert (await call).is_active
        return
    if ending == "unresolved":
        assert desk.trader.unresolved == ["q"]
        await desk.trader.resolve("q", accepted=False)
    with pytest.raises(NotSent):
        await call


async def test_a_cancel_is_not_done_while_the_venue_calls_the_quote_active(desk, quoting):
    call, request = await desk.begin(desk.trader.quotes.cancel(ISIN), "Z")
    await desk.say(status(request[117], 16))
    assert (quoting[0].is_active, call.done()) == (True, False)
    desk.line.send(status(request[117], 5, "300=05"))
    await call
    assert not quoting[0].is_active


async def test_a_reason_of_zero_refuses_no_entry_of_a_mass_quote(desk):
    call, request = await desk.begin(desk.trader.quotes.send_many([{"isin": ISIN, **PRICES}]), "i")
    entry = f"302={request[302]}|304=1|295=1|299={request[299]}|48={ISIN}|22=4|368=0"
    desk.line.send(f"35=b|117={request[117]}|297=00|30=XVIE|296=1|{entry}")
    assert list((await call).accepted) == [ISIN]


@pytest.mark.parametrize("absent", [(32,), (32, 117), (31, 32)], ids=str)
async def test_a_fill_with_no_last_qty_is_of_the_rise_in_cum_qty(desk, quoting, absent):
    _, id = quoting
    reports = [execution(id, "F", "T1", 30, filled=30), final(id, "B1", 30, filled=30)]
    reports += [execution(id, "F", "T2", 20), final(id, "B2", 20, match=2)]
    await desk.say(*(without(report, *absent) for report in reports * 2))
    assert await booked(desk.stage, desk.trader, desk.line) == (50, [("trade", 30), ("trade", 20)])
    assert [(each.quantity, each.price) for each in await available(desk.trader.quotes.trades())] == [
        (30, 10),
        (20, 10),
    ]
    assert bool(await warnings(desk.trader)) == (31 in absent)


@pytest.mark.parametrize(("quantity", "absent", "position"), [(-50, (), 0), (50, (31, 32), 50)])
async def test_a_restatement_with_no_reason_annuls_only_by_a_negative_quantity(
    desk, quoting, quantity, absent, position
):
    _, id = quoting
    await desk.say(execution(id, "F", "T1", 50), without(execution(id, "D", "T1", quantity), *absent))
    assert (await booked(desk.stage, desk.trader, desk.line))[0] == position
    assert await available(desk.trader.quotes.trades()) == []
