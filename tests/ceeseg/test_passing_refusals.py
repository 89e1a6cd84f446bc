"""A refusal that is about the moment is no answer, and a final one is about its own instrument alone."""

import pytest

from member_sdk import Rejected
from tests.ceeseg.dealing import no_trades, quoted, sizes, status, subscribed
from tests.ceeseg.desk import EBS_LISTING, OMV
from tests.ceeseg.test_following import after_a_pause, asked, refusal, warnings
from tests.faults.stage import available
from tests.scripted import ISIN

THROTTLED = "Number of messages exceeded"
passing = pytest.mark.parametrize("text", [THROTTLED, "Market XVIE is not connected"])


def business_reject(request, text):
    return f"35=j|45={request.seq}|372={request.type}|380=0|58={text}"


def data_reject(request, text):
    return f"35=Y|262={request[262]}|58={text}|30=XVIE"


def book(request, price=45):
    return f"35=W|262={request[262]}|48={request[48]}|22=4|30=XVIE|268=1|269=0|270={price}|271=5"


def states(books):
    return {each.isin: (each.bid.price, each.stale) for each in books}


@pytest.fixture
async def renewing(desk):
    """A stream of two books after a reconnect, and the two requests that renew it."""
    books = desk.trader.market_data.books(ISIN, OMV)
    first = desk.stage.spawn(anext(books))
    desk.line.send(book(await desk.line.expect("V")), book(await desk.line.expect("V")))
    await first
    desk.line, requests = await desk.stage.reconnected(desk.line)
    return books, *requests


@passing
@pytest.mark.parametrize("refuse", [business_reject, data_reject])
async def test_cee_7_a_renewal_is_asked_again_after_a_pause(desk, renewing, refuse, text):
    books, one, other = renewing
    assert await desk.say(book(one, 46), refuse(other, text)) == []
    (again,) = await after_a_pause(desk.stage, desk.line)
    assert again.body == other.body.replace(other[262], again[262])
    await desk.say(book(again, 47))
    assert states(await available(books)) == {ISIN: (46, False), OMV: (47, False)}


async def test_cee_7_a_subscription_never_gives_up_on_the_throttle(desk, renewing):
    books, one, request = renewing
    await desk.say(book(one))
    for _ in range(10):
        sent = await desk.say(business_reject(request, THROTTLED))
        while not sent:
            sent = await after_a_pause(desk.stage, desk.line)
        (request,) = sent
    await desk.say(book(request, 47))
    assert states(await available(books))[OMV] == (47, False)


async def test_a_final_refusal_of_one_book_is_an_event_and_the_other_goes_on(desk, renewing):
    books, one, other = renewing
    await desk.say(book(one, 46), data_reject(other, "Delisted"))
    assert states(await available(books)) == {ISIN: (46, False), OMV: (45, True)}
    (warning,) = await warnings(desk.trader)
    assert OMV in warning
    assert await after_a_pause(desk.stage, desk.line) == []

    desk.line, requests = await desk.stage.reconnected(desk.line)
    await desk.say(*(book(request, 48) for request in requests))
    assert states(await available(books)) == {ISIN: (48, False), OMV: (48, False)}


async def test_a_stream_with_no_instrument_left_raises(desk, renewing):
    books, *requests = renewing
    await desk.say(*(data_reject(request, "Not permitted") for request in requests))
    with pytest.raises(Rejected, match="Not permitted"):
        await available(books)


async def test_cee_7_the_end_of_a_subscription_is_asked_again(desk, renewing):
    books, *requests = renewing
    await desk.say(*map(book, requests))
    await books.aclose()
    refused, _ = await desk.stage.settle(desk.line)
    await desk.say(business_reject(refused, THROTTLED))
    assert [again.body for again in await after_a_pause(desk.stage, desk.line)] == [refused.body]


CALLS = {
    "V": (lambda trader: trader.market_data.snapshot(ISIN), book),
    "e": (lambda trader: trader.instruments.status(ISIN), lambda r: f"35=f|324={r[324]}|48={ISIN}|22=4|326=17|30=XVIE"),
    "x": (
        lambda trader: trader.instruments.load(ticks=False),
        lambda r: f"35=y|30=XVIE|320={r[320]}|322=G|560=0|893=Y|146=1|{EBS_LISTING}",
    ),
    "XTR": (lambda trader: trader.instruments.load_ticks(ISIN), lambda r: f"35=XTL|30=XVIE|24127={r[24127]}|146=0"),
    "a": (lambda trader: trader.quotes.status(ISIN), lambda r: status("NONE", 9, f"649={r[649]}")),
    "AD": (lambda trader: trader.trade_capture.snapshot(), no_trades),
}


@passing
@pytest.mark.parametrize("msg_type", CALLS)
async def test_cee_7_a_first_request_is_asked_again(desk, msg_type, text):
    ask, answer = CALLS[msg_type]
    call, request = await desk.begin(ask(desk.trader), msg_type)
    assert await desk.say(business_reject(request, text)) == []
    (again,) = await after_a_pause(desk.stage, desk.line)
    desk.line.send(answer(again))
    await call


@passing
@pytest.mark.parametrize("subscribing", [True, False])
async def test_a_request_for_trades_is_asked_again_if_its_own_ack_refuses_it_for_now(desk, subscribing, text):
    capture = desk.trader.trade_capture
    call, request = await desk.begin(capture.subscribe().__aenter__() if subscribing else capture.snapshot(), "AD")
    assert await desk.say(refusal(request, text=text)) == []
    (again,) = await after_a_pause(desk.stage, desk.line)
    assert asked([again]) == asked([request])
    desk.line.send(no_trades(again))
    await call


async def test_cee_7_84_a_subscription_waits_for_the_throttled_end_of_the_one_that_it_overlaps(desk):
    narrow, _ = await subscribed(desk.stage, desk.trader, desk.line, isin=ISIN)
    call, ending = await desk.begin(desk.trader.trade_capture.subscribe().__aenter__(), "AD")
    await desk.say(business_reject(ending, THROTTLED), refusal(await desk.line.expect("AD"), text="Refused"))
    sent = await after_a_pause(desk.stage, desk.line)
    assert asked(sent) == [("1", "2", ISIN), ("1", "1", None)]
    desk.line.send(*map(no_trades, sent))
    await call
    await narrow.aclose()


@passing
async def test_a_quotes_status_is_asked_again_if_its_own_report_refuses_it_for_now(desk, text):
    quote, id = await quoted(desk.stage, desk.trader, desk.line)
    call, request = await desk.begin(desk.trader.quotes.status(ISIN), "a")
    await desk.say(status("NONE", 5, f"649={request[649]}|300=99|10320={text}"))
    (again,) = await after_a_pause(desk.stage, desk.line)
    desk.line.send(status(id, 16, f"649={again[649]}|{sizes()}"))
    assert await call == quote
