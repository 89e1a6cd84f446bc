"""Replies about instruments that are long, slow, padded or without their optional fields."""

import logging
import tracemalloc

import pytest

from member_sdk import Rejected
from tests.ceeseg.desk import EBS_LISTING, OMV
from tests.ceeseg.test_books import deep
from tests.ceeseg.test_market_data import snapshot
from tests.faults.stage import TIMEOUT, available
from tests.scripted import ISIN

OMV_LISTING = EBS_LISTING.replace(ISIN, OMV).replace("EBS", "OMV")
ATTRIBUTES = "870=14|" + "|".join(f"871={type}|872=1" for type in range(1001, 1015))


def fragment(request, marks, *listings, result=0):
    return f"35=y|30=XVIE|320={request[320]}|322=G|560={result}|{marks}146={len(listings)}|{'|'.join(listings)}"


def listings(count):
    return [f"55=S{n}|48=AT{n:010}|106=ISSUER|107=A SHARE|15=EUR|22=4|423=2|{ATTRIBUTES}" for n in range(count)]


async def load(desk):
    return await desk.begin(desk.trader.instruments.load(ticks=False), "x")


async def test_cee_61_a_segment_of_more_than_a_million_fields_loads(desk):
    call, request = await load(desk)
    desk.line.send(fragment(request, "893=Y|", *listings(29_000)))
    instruments = await call
    assert (len(instruments), instruments[-1].symbol, instruments[-1].min_peak) == (29_000, "S28999", 1)


async def test_a_long_message_is_not_split_into_all_its_fields_as_it_arrives(desk):
    _, request = await load(desk)
    data = desk.line.render(fragment(request, "393=9999|", *listings(3000)))
    tracemalloc.start()
    try:
        desk.line.writer.write(data)
        await desk.line.drain()
        most = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert most < 8 * len(data)  # its fields would take twenty times its size


async def test_the_mark_of_the_last_fragment_may_follow_the_listings_of_a_long_one(desk):
    call, request = await load(desk)
    desk.line.send(fragment(request, "", *listings(400)) + "|893=Y|1300=PRIME")
    assert {instrument.segment for instrument in await call} == {"PRIME"}


async def test_a_list_that_takes_longer_than_the_timeout_to_arrive_is_asked_for_once(desk):
    call, request = await load(desk)
    data = desk.line.render(fragment(request, "893=Y|", *listings(400)))
    for start in range(0, len(data), step := len(data) // (2 * TIMEOUT)):
        desk.line.writer.write(data[start : start + step])
        await desk.stage.skip(1)
    assert len(await call) == 400
    assert await desk.line.drain() == []


async def test_cee_61_a_list_with_no_count_and_no_last_mark_is_whole_once_nothing_follows(desk):
    call, request = await load(desk)
    await desk.say(fragment(request, "", EBS_LISTING), fragment(request, "", OMV_LISTING))
    assert not call.done()
    await desk.stage.skip(TIMEOUT / 2 + 1)
    assert [instrument.isin for instrument in await call] == [ISIN, OMV]


async def test_cee_61_an_empty_segment_and_a_padded_result_are_no_refusal(desk):
    call, request = await load(desk)
    desk.line.send(fragment(request, "", EBS_LISTING, result="00"), fragment(request, "893=Y|", result=2))
    assert [instrument.isin for instrument in await call] == [ISIN]


async def test_cee_63_a_padded_status_of_20_is_a_refusal(desk):
    call, request = await desk.begin(desk.trader.instruments.status(ISIN), "e")
    desk.line.send(f"35=f|324={request[324]}|48={ISIN}|22=4|326=020|30=XVIE")
    with pytest.raises(Rejected, match="unknown or invalid"):
        await call


async def test_cee_57_a_last_trade_needs_no_size(desk):
    call, request = await desk.begin(desk.trader.market_data.snapshot(ISIN), "V")
    desk.line.send(f"35=W|262={request[262]}|48={ISIN}|22=4|30=XVIE|268=1|269=2|270=45|2667=0")
    assert (await call).last[:2] == (45, 0)


async def test_a_password_deep_in_a_long_list_or_a_book_is_never_shown_or_stored(desk, caplog):
    caplog.set_level(logging.DEBUG, "member_sdk")
    call, request = await load(desk)
    desk.line.send(fragment(request, "893=Y|", *listings(400)) + "|554=s3cret")
    (instrument, *_) = await call
    book, _ = await snapshot(desk, *deep()[:5], "554=s3cret", *deep()[5:])
    await desk.say(f"35=W|268=20|{'|'.join(deep()[:5])}|554=s3cret|{'|'.join(deep()[5:])}")  # it cannot be decoded
    events, messages = await available(desk.trader.events()), await available(desk.trader.messages())
    shown = [instrument.message, book.message, events[-1].message, *messages[-3:]]
    await desk.trader.close()

    assert [message.get(554) for message in shown] == [b"***"] * 6
    assert "s3cret" not in caplog.text
    assert not [path for path in desk.stage.folder.iterdir() if b"s3cret" in path.read_bytes()]
