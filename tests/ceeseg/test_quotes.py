"""Entering, cancelling and losing quotes."""

from datetime import timedelta
from decimal import Decimal

import pytest

from member_sdk import IdConflict, InvalidRequest, NotSent, OutcomeUnknown, Rejected
from tests.ceeseg.dealing import (
    MARKET_DISCONNECTED,
    OMV,
    PRICES,
    execution,
    no_trades,
    not_found,
    quoted,
    sizes,
    status,
    venue,  # noqa: F401
)
from tests.faults.stage import MORNING, TIMEOUT, available, stage, turns, types  # noqa: F401
from tests.scripted import ISIN, MARKET_CONNECTED

# ruff: noqa: F811

BOTH = [{"isin": ISIN, **PRICES}, {"isin": OMV, "bid": 39.5, "bid_size": 10, "offer": 39.6, "offer_size": 20.0}]


def mass_ack(quote_id, code, first="", second="", more=""):
    sets = "".join(
        f"|302={quote_id}.{number}|304=1|295=1|299={quote_id}.{number}|48={isin}|22=4|132=10|134=100|133=10.5|135=100{rest}"
        for number, (isin, rest) in enumerate([(ISIN, first), (OMV, second)], 1)
    )
    return f"35=b|117={quote_id}|297={code}|30=XVIE{more}|296=2{sets}"


async def test_cee_71_77_a_quote_has_both_sides_a_capacity_and_a_currency_and_no_response_level(stage):
    trader, line = await stage.connected()
    stage.spawn(trader.quotes.send(ISIN, **PRICES))
    sent = await line.expect("S")
    assert sent.body == f"117={sent[117]}|537=1|100=XVIE|528=D|48={ISIN}|22=4|132=10|134=100|133=10.5|135=100|15=EUR"


async def test_every_option_of_a_quote_reaches_the_wire(stage):
    trader, line = await stage.connected(client_code=1001, executor_code=2001, executor_type="algorithm")
    options = {"quote_type": "matching", "capacity": "issuer", "currency": "CZK", "decision_maker_code": 3001}
    flags = dict.fromkeys(["liquidity_provision", "skip_price_check", "skip_value_check", "skip_volume_check"], True)
    stage.spawn(trader.quotes.send(ISIN, **PRICES, **options, **flags, self_match_id=7))
    assert (await line.expect("S")).body.partition("|")[2] == (
        "537=5|100=XVIE|528=I|18=c|28743=3|453=2|448=2001|447=P|452=12|2376=22|448=3001|447=P|452=122|28744=7|"
        f"48={ISIN}|22=4|132=10|134=100|133=10.5|135=100|15=CZK|2593=1|2594=2|2595=Y"
    )


async def test_cee_71_a_price_without_turnover_may_have_no_spread_and_no_size(stage):
    trader, line = await stage.connected()
    stage.spawn(trader.quotes.send(ISIN, bid=2, bid_size=0, offer=2, offer_size=0, quote_type="price_without_turnover"))
    sent = await line.expect("S")
    assert [sent[tag] for tag in (537, 132, 134, 133, 135)] == ["4", "2", "0", "2", "0"]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"offer": "10"}, "offer: must be above the bid"),
        ({"offer": "9", "quote_type": "matching"}, "offer: must be above the bid"),
        ({"bid_size": 0}, "bid_size: must be above zero"),
        ({"offer_size": -1}, "offer_size: must not be negative"),
        ({"bid": None}, "bid: is required"),
        ({"bid": float("nan")}, "bid: .*nan"),
        ({"capacity": "principal"}, "capacity: must be one of designated_sponsor, issuer"),
        ({"client_code": 1001}, "client_code: is not known"),
        ({"market": "XLON"}, "market: "),
        ({"skip_price_check": 1}, "skip_price_check: "),
    ],
)
async def test_cee_71_a_bad_quote_is_refused_before_it_is_sent(stage, change, problem):
    with pytest.raises(InvalidRequest, match=problem):
        await stage.client().quotes.send(ISIN, **PRICES | change)


@pytest.mark.parametrize(
    ("entries", "problem"),
    [
        ([], "entries: there must be 1 to"),
        (iter(lambda: BOTH[0], None), "entries: there must be 1 to"),
        (BOTH[0], "entries: must be a list"),
        ([BOTH[0], BOTH[0]], r"entries\[1\].isin: .* twice"),
        ([BOTH[0], BOTH[1] | {"ask": 1}], r"entries\[1\].ask: is not known"),
        ([(ISIN, 1, 2)], r"entries\[0\]: must be a mapping"),
    ],
)
async def test_a_bad_mass_quote_names_its_entry(stage, entries, problem):
    with pytest.raises(InvalidRequest, match=problem):
        await stage.client().quotes.send_many(entries)


async def test_cee_16_only_a_quoting_session_quotes_and_only_a_trading_one_asks_for_quotes(stage):
    quotes = stage.client(session_type="trading").quotes
    asking = stage.client(session_type="quotation").quotes.request(ISIN, 1)
    for call in (quotes.send(ISIN, **PRICES), quotes.send_many(BOTH), quotes.cancel(ISIN), quotes.status(ISIN), asking):
        with pytest.raises(InvalidRequest, match="session_type"):
            await call


async def test_cee_74_pending_is_not_final_and_a_rejection_leaves_the_last_quote(stage):
    trader, line = await stage.connected()
    standing, _ = await quoted(stage, trader, line)
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES | {"offer": 99}))
    line.send(status(quote_id := (await line.expect("S"))[117], 10))
    await line.drain()
    assert not call.done()
    line.send(status(quote_id, 5) + "|300=7|10320=Spread too wide")
    with pytest.raises(Rejected) as refusal:
        await call
    assert (refusal.value.reason, refusal.value.text) == ("7", "Spread too wide")
    assert trader.quotes.active == [standing]


@pytest.mark.parametrize(
    "answer",
    [lambda sent: status("NONE", 5), lambda sent: f"35=j|45={sent.seq}|372=S|380=0|58=Number of messages exceeded"],
)
async def test_cee_6_74_a_refusal_that_does_not_name_the_quote_still_ends_it(stage, answer):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES))
    line.send(answer(await line.expect("S")))
    with pytest.raises(Rejected):
        await call


async def test_cee_72_a_new_quote_has_a_new_id_and_overwrites_the_last(stage):
    trader, line = await stage.connected()
    old, old_id = await quoted(stage, trader, line)
    new, new_id = await quoted(stage, trader, line, bid="10.1")
    line.send(status(old_id, 17), status(old_id, 16, sizes(1, 1)))
    await line.drain()
    assert old_id != new_id
    assert (old.status, old.bid, old.bid_left) == ("replaced", 10, 0)
    assert (new.status, new.bid, new.bid_left) == ("active", Decimal("10.1"), 100)
    assert trader.quotes.get(ISIN) == new


async def test_cee_70_the_venue_resizes_and_removes_a_quote_unasked(stage):
    trader, line = await stage.connected()
    updates = trader.quotes.updates()
    quote, quote_id = await quoted(stage, trader, line)
    line.send(status(quote_id, 16, sizes(60, 100)))
    await line.drain()
    assert (quote.bid_size, quote.bid_left, quote.offer_left) == (100, 60, 100)
    assert await available(updates) == [quote]
    line.send(status(quote_id, 17))
    await line.drain()
    assert [each.status for each in await available(updates)] == ["cancelled"]
    assert trader.quotes.active == []


async def test_cee_73_75_a_mass_quote_has_one_entry_a_set_and_a_result_for_each(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send_many(BOTH, id="both"))
    sent = await line.expect("i")
    id = sent[117]
    assert sent.body == (
        f"117={id}|537=1|100=XVIE|528=D|296=2|"
        f"302={id}.1|304=1|295=1|299={id}.1|48={ISIN}|22=4|132=10|134=100|133=10.5|135=100|15=EUR|"
        f"302={id}.2|304=1|295=1|299={id}.2|48={OMV}|22=4|132=39.5|134=10|133=39.6|135=20|15=EUR"
    )
    line.send(mass_ack(id, 10), mass_ack(id, 0, "|20051=O1", "|368=8|10320=Bad price"))
    results = [await call]
    await stage.kill(trader, line)
    trader, line, _ = await stage.restarted()
    results += [await trader.quotes.send_many(BOTH, id="both"), await trader.outcome("both")]
    for result in results:
        assert list(result.accepted) == [ISIN]
        assert [(isin, error.reason, error.text) for isin, error in result.rejected.items()] == [
            (OMV, "8", "Bad price")
        ]
    assert await line.drain() == []


async def test_cee_73_a_mass_quote_can_be_refused_whole_and_its_answer_need_not_name_it(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send_many(BOTH))
    id = (await line.expect("i"))[117]
    line.send(mass_ack(id, 5, more="|300=9|10320=Not authorized").replace(f"|117={id}", ""))
    with pytest.raises(Rejected, match="Not authorized"):
        await call
    assert trader.quotes.active == []


@pytest.mark.parametrize("named", ["cancel", "quote"])
async def test_cee_74_76_a_cancel_has_its_own_id_and_ends_when_every_instrument_is_answered(stage, named):
    trader, line = await stage.connected()
    quote, quote_id = await quoted(stage, trader, line, capacity="issuer")
    call = stage.spawn(trader.quotes.cancel(ISIN, OMV))
    sent = await line.expect("Z")
    assert sent.body == f"117={sent[117]}|298=5|295=2|48={ISIN}|22=4|48={OMV}|22=4|100=XVIE|528=I"
    assert sent[117] != quote_id
    line.send(status(sent[117] if named == "cancel" else quote_id, 17))
    await line.drain()
    assert (quote.status, call.done()) == ("cancelled", False)
    line.send(status("NONE", 9, isin=OMV))
    await call
    with pytest.raises(InvalidRequest, match="cancel_all"):
        await trader.quotes.cancel()


async def test_the_removal_of_an_older_quote_does_not_answer_the_cancel_of_a_newer(stage):
    trader, line = await stage.connected()
    _, old_id = await quoted(stage, trader, line)
    stage.spawn(trader.quotes.send(ISIN, **PRICES))
    new_id = (await line.expect("S"))[117]
    cancel = stage.spawn(trader.quotes.cancel(ISIN))
    await line.expect("Z")
    line.send(status(old_id, 17), status(new_id, 0))
    await line.drain()
    assert not cancel.done()
    line.send(status(new_id, 17))
    await cancel


async def test_cee_74_a_status_request_is_type_a_and_the_venue_has_the_last_word(stage):
    trader, line = await stage.connected()
    quote, _ = await quoted(stage, trader, line)
    call = stage.spawn(trader.quotes.status(ISIN))
    asked = await line.expect("a")
    assert asked.body == f"649={asked[649]}|100=XVIE|48={ISIN}|22=4"
    line.send(status(asked[649], 16, f"649={asked[649]}|{sizes(70, 80)}"))
    assert (await call, quote.bid_left, quote.offer_left) == (quote, 70, 80)
    call = stage.spawn(trader.quotes.status(ISIN))
    line.send(not_found(await line.expect("a")))
    assert (await call, quote.status) == (None, "cancelled")


async def test_cee_68_a_market_that_disconnects_takes_its_own_quotes_with_it(stage):
    trader, line = await stage.connected()
    line.send(MARKET_CONNECTED.replace("XVIE", "XPRA"))
    await stage.settle(line)
    vienna, quote_id = await quoted(stage, trader, line)
    prague, _ = await quoted(stage, trader, line, market="XPRA")
    cancel = stage.spawn(trader.quotes.cancel(ISIN))
    await line.expect("Z")
    line.send(MARKET_DISCONNECTED, status(quote_id, 16, sizes()))
    await cancel
    await line.drain()
    assert (vienna.status, trader.quotes.active) == ("dropped", [prague])


@pytest.mark.parametrize("loss", ["cut", "crash", "close"])
async def test_cee_68_no_quote_outlives_its_connection(stage, loss):
    trader, line = await stage.connected()
    await quoted(stage, trader, line, id="q")
    if loss == "cut":
        line, sent = await stage.reconnected(line)
    else:
        await (stage.kill if loss == "crash" else stage.close)(trader, line)
        trader, line, sent = await stage.restarted()
    assert (sent, trader.quotes.active) == ([], [])
    assert (await trader.quotes.send(ISIN, **PRICES, id="q")).status == "dropped"
    with pytest.raises(IdConflict):
        await trader.quotes.send(ISIN, **PRICES | {"bid": 9}, id="q")
    stage.set_clock(MORNING + timedelta(days=1))
    with pytest.raises(IdConflict, match="earlier day"):
        await trader.quotes.send(ISIN, **PRICES, id="q")


async def test_cee_68_an_acceptance_that_is_replayed_after_a_reconnect_is_of_a_quote_that_is_gone(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES))
    quote_id, lost = (await line.expect("S"))[117], stage.next_out
    stage.next_out += 1
    line, logon = await stage.redialled(line)
    line.reply_to_logon(logon)
    await line.expect("2")
    line.send(status(quote_id, 0, sizes()), seq=lost, dup=True)
    stage.gap_fill(line, lost + 1, lost + 2)
    stage.greet(line)
    assert await stage.settle(line) == []
    assert ((await call).status, trader.quotes.active) == ("dropped", [])


async def test_a_quote_that_is_accepted_after_its_market_returns_is_checked(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES))
    quote_id = (await line.expect("S"))[117]
    line.send(MARKET_DISCONNECTED, MARKET_CONNECTED, status(quote_id, 0, sizes()))
    await stage.settle(line, answer=lambda asked: status(quote_id, 16, f"649={asked[649]}|{sizes()}"))
    assert (await call).status == "active"


async def test_promise_5_a_quote_is_gap_filled_and_not_sent_once_the_venue_denies_it(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES, id="q"))
    sent = await line.expect("S")
    line.send(f"35=2|7={sent.seq}|16=0")
    assert types(await stage.settle(line, answer=not_found)) == ["4"]
    with pytest.raises(NotSent):
        await call
    assert (await quoted(stage, trader, line, id="q"))[0].is_active


@pytest.mark.parametrize("traded", [False, True])
async def test_a_quote_in_doubt_at_a_crash_is_settled_and_never_sent_again(stage, traded):
    trader, line = await stage.connected()
    stage.spawn(trader.quotes.send(ISIN, **PRICES, id="q"))
    quote_id = (await line.expect("S"))[117]
    if traded:
        line.send(execution(quote_id, "F", "T1", 50))
        await line.drain()
    await stage.kill(trader, line)
    trader, line, sent = await stage.restarted(answer=not_found)
    assert (sent, trader.unresolved, trader.quotes.active) == ([], [], [])
    if traded:
        assert ((await trader.outcome("q")).status, trader.positions) == ("dropped", {ISIN: 50})
    else:
        with pytest.raises(NotSent):
            await trader.outcome("q")


async def test_a_slow_quote_on_a_sound_line_stays_unknown_until_it_is_answered(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES, id="q"))
    quote_id = (await line.expect("S"))[117]
    for _ in range(TIMEOUT + 1):
        await stage.skip(1)
        await stage.settle(line, answer=not_found)
    with pytest.raises(OutcomeUnknown):
        await call
    line.send(status(quote_id, 0))
    assert (await trader.outcome("q")).is_active


async def test_promise_6_a_cancel_that_the_line_lost_goes_again(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.cancel(ISIN))
    await line.expect("Z")
    await stage.reconnected(line, answer=lambda sent: status("NONE", 9) if sent.type == "Z" else None)
    await call


async def test_of_the_quotes_that_wait_for_a_market_only_the_latest_goes_and_a_cancel_withdraws_it(stage):
    trader, line = await stage.connected()
    line.send(MARKET_DISCONNECTED)
    await line.drain()
    calls = [
        stage.spawn(trader.quotes.send(isin, **PRICES | {"bid": bid})) for isin, bid in [(ISIN, 1), (ISIN, 2), (OMV, 3)]
    ]
    stage.spawn(trader.quotes.cancel(OMV))
    await turns()
    line.send(MARKET_CONNECTED)
    assert [(sent.type, sent[48], sent.get(132)) for sent in await stage.settle(line)] == [
        ("Z", OMV, None),
        ("S", ISIN, "2"),
    ]
    assert [type(calls[index].exception()) for index in (0, 2)] == [NotSent, NotSent]


@pytest.mark.parametrize(
    ("limits", "change"),
    [
        ({"max_quantity": 100}, {"offer_size": 101}),
        ({"max_value": 1049}, {}),
        ({"instruments": [OMV]}, {}),
        ({"price_collar": "0.04", "reference_prices": {ISIN: 10}}, {}),
        ({"max_position": 99}, {}),
        ({"max_orders_per_second": 0}, {}),
    ],
)
async def test_each_limit_covers_both_kinds_of_quote(stage, limits, change):
    trader, line = await stage.connected(limits=limits)
    for call in (trader.quotes.send(ISIN, **PRICES | change), trader.quotes.send_many([BOTH[0] | change])):
        with pytest.raises(InvalidRequest, match=f"limits.{next(iter(limits))}"):
            await call
    assert await line.drain() == []


async def test_the_position_limit_counts_a_quote_that_could_fill_before_its_successor_arrives(stage):
    trader, line = await stage.connected(limits={"max_position": 200})
    for _ in range(3):
        _, quote_id = await quoted(stage, trader, line)
    line.send(execution(quote_id, "F", "T1", 50))
    await line.drain()
    for call in (trader.quotes.send(ISIN, **PRICES | {"bid_size": 101}), trader.buy(ISIN, 101, 10)):
        with pytest.raises(InvalidRequest, match="could go 201 long"):
            await call


async def test_the_kill_switch_cancels_standing_and_unanswered_quotes_and_refuses_new_ones(stage):
    trader, line = await stage.connected()
    await quoted(stage, trader, line, id="standing")
    stage.spawn(trader.quotes.send(OMV, **PRICES, id="unanswered"))
    late = (await line.expect("S"))[117]
    halting = stage.spawn(trader.halt())
    cancels = [await line.expect("Z"), await line.expect("Z")]
    line.send(status(late, 0, isin=OMV), *(status(each[117], 17, isin=each[48]) for each in cancels))
    result = await halting
    assert (sorted(result.cancelled), result.failed, trader.quotes.active) == (["standing", "unanswered"], {}, [])
    with pytest.raises(InvalidRequest, match="halted"):
        await trader.quotes.send(ISIN, **PRICES)


async def test_cee_78_a_market_maker_gets_each_request_once_and_no_stale_one_after_a_restart(stage):
    trader, line = await stage.connected()
    request = f"35=R|131=R1|537=1|100=XVIE|146=1|48={ISIN}|55=EBS|22=4|38=500|54=B"
    line.send(request, request)
    await line.drain()
    (asked,) = await available(trader.quotes.requests())
    assert (asked.isin, asked.market, asked.side, asked.quantity, asked.request_id) == (ISIN, "XVIE", "both", 500, "R1")
    await stage.kill(trader, line)
    trader, line, _ = await stage.restarted()
    assert await available(trader.quotes.requests()) == []
    assert await available(trader.quotes.requests(after=0)) == [asked]


@pytest.mark.parametrize("refused", [False, True])
async def test_cee_78_our_own_request_is_answered_only_if_it_is_refused(stage, refused):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.request(ISIN, 500, "buy"))
    sent = await line.expect("R")
    assert sent.body == f"131={sent[131]}|100=XVIE|146=1|48={ISIN}|22=4|38=500|54=1"
    if refused:
        line.send(f"35=AG|131={sent[131]}|658=2|10320=Closed|30=XVIE|146=1|48={ISIN}|22=4|38=500|54=1")
    line.send(no_trades(await line.expect("AD")))
    if refused:
        with pytest.raises(Rejected, match=r"Closed \(reason 2\)"):
            await call
    else:
        assert await call is None


async def test_a_quote_is_checked_after_a_gap_that_may_have_held_its_removal(stage):
    trader, line = await stage.connected()
    quote, _ = await quoted(stage, trader, line)
    line.send(f"35=4|36={stage.next_out + 5}")
    stage.next_out += 4
    await stage.settle(line, answer=not_found)
    assert quote.status == "cancelled"


async def mass_quoted(stage, trader, line):
    call = stage.spawn(trader.quotes.send_many(BOTH, id="both"))
    line.send(mass_ack((await line.expect("i"))[117], 0))
    return await call


@pytest.mark.parametrize("second", ["halt", "cancel_all"])
async def test_a_mass_quote_is_cancelled_in_full_while_one_of_its_instruments_is_being_cancelled(stage, second):
    trader, line = await stage.connected()
    await mass_quoted(stage, trader, line)
    stage.spawn(trader.cancel_all(ISIN))
    cancel = await line.expect("Z")
    call = stage.spawn(trader.halt() if second == "halt" else trader.cancel_all(OMV))
    await stage.settle(line)
    line.send(status(cancel[117], 17))
    await stage.settle(line, answer=lambda sent: status(sent[117], 17, isin=sent[48]))
    assert ((await call).cancelled, trader.quotes.active) == (["both"], [])


async def test_cee_73_an_entry_with_only_a_text_for_a_reason_is_refused(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send_many(BOTH))
    line.send(mass_ack((await line.expect("i"))[117], 0, second="|10320=Price not reasonable"))
    assert (list((await call).rejected), trader.quotes.get(OMV)) == ([OMV], None)


@pytest.mark.parametrize("why", ["300=8", "10320=Bad price", "28745=1"])
async def test_cee_74_a_reason_is_a_refusal_though_the_status_is_left_out(stage, why):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES))
    line.send(status((await line.expect("S"))[117], 5).replace("297=5", why))
    with pytest.raises(Rejected):
        await call


async def test_cee_76_a_cancel_that_is_refused_for_an_unknown_quote_has_done_its_work(stage):
    trader, line = await stage.connected()
    quote, _ = await quoted(stage, trader, line)
    call = stage.spawn(trader.quotes.cancel(ISIN))
    line.send(status((await line.expect("Z"))[117], 5) + "|300=5")
    await call
    assert quote.status == "cancelled"


async def test_cee_73_the_last_quote_is_back_if_the_venue_shows_it_in_place_of_a_doubtful_entry(stage):
    trader, line = await stage.connected()
    old, old_id = await quoted(stage, trader, line, bid_size=70, id="old")
    call = stage.spawn(trader.quotes.send_many(BOTH))
    line.send(mass_ack((await line.expect("i"))[117], 5, second="|368=8"))
    await stage.settle(line, answer=lambda asked: status(old_id, 16, f"649={asked[649]}|{sizes(60)}"))
    assert (trader.quotes.active, old.bid_left, (await call).accepted[ISIN].is_active) == ([old], 60, False)
    stage.spawn(trader.halt())
    assert (await line.expect("Z"))[48] == ISIN


@pytest.mark.parametrize("kind", ["S", "i"])
async def test_cee_70_a_fill_ahead_of_the_acceptance_counts_against_the_quote(stage, kind):
    trader, line = await stage.connected()
    stage.spawn(trader.quotes.send(ISIN, **PRICES) if kind == "S" else trader.quotes.send_many(BOTH))
    id = (await line.expect(kind))[117]
    line.send(execution(id, "F", "T1", 30, filled=30), status(id, 0, sizes()) if kind == "S" else mass_ack(id, 0))
    await line.drain()
    assert (trader.quotes.get(ISIN).bid_left, trader.quotes.get(ISIN).offer_left) == (70, 100)


async def test_cee_70_a_removal_ahead_of_a_mass_quotes_acknowledgement_is_not_forgotten(stage):
    trader, line = await stage.connected()
    call = stage.spawn(trader.quotes.send_many(BOTH))
    id = (await line.expect("i"))[117]
    line.send(status(id, 17), mass_ack(id, 0))
    assert [quote.status for quote in (await call).accepted.values()] == ["cancelled", "active"]


async def test_a_restart_does_not_forget_the_quotes_of_the_last_second(stage):
    trader, line = await stage.connected(limits={"max_orders_per_second": 1})
    await quoted(stage, trader, line)
    moment = stage.clock()
    await stage.kill(trader, line)
    trader, line, _ = await stage.restarted(limits={"max_orders_per_second": 1})
    stage.set_clock(moment)
    call = stage.spawn(trader.quotes.send(ISIN, **PRICES))
    assert await stage.settle(line) == []
    assert "max_orders_per_second" in str(call.exception())
