"""Reports of off-book trades that leave out what the specification makes optional, and settling one by hand."""

from datetime import timedelta

import pytest

from member_sdk import InvalidRequest, NotSent
from tests.ceeseg.dealing import booked, no_trades, subscribed
from tests.ceeseg.test_following import warnings
from tests.ceeseg.test_off_book import ALLEGATION, THEY_BUY, US, alleged, buy, captured, reported, step
from tests.ceeseg.test_trade_revisions import without
from tests.faults.stage import MORNING
from tests.scripted import ISIN

BOOKED, NOTHING = (100, [("trade", 100)]), (0, [])


@pytest.fixture
async def ours(stage):
    """A trader, its line, a trade that it has reported, that report's id and the id of a subscription."""
    trader, line = await stage.connected(trader=US)
    stream, request = await subscribed(stage, trader, line)
    trade, sent = await reported(stage, trader, line)
    yield trader, line, trade, sent[571], request[568]
    await stream.aclose()


@pytest.mark.parametrize("route", ["direct", "capture"])
@pytest.mark.parametrize(
    ("how", "status"),
    [
        ("856=0|150=F", "alleged"),
        ("856=11|150=F", "alleged"),
        ("856=00|150=F", "alleged"),
        ("150=P", "alleged"),
        ("818=1", "alleged"),
        ("856=2", "confirmed"),
        ("856=02", "confirmed"),
        ("150=F", "confirmed"),
        ("150=G", "confirmed"),
        ("856=6", "reversed"),
        ("856=6|150=F", "reversed"),
        ("856=11|150=H", "reversed"),
    ],
)
async def test_trade_report_type_decides_where_it_is_present_and_else_exec_type(stage, ours, route, how, status):
    trader, line, trade, ref, subscription = ours
    direct = without(step(ref), 150).replace("856=2", how)
    line.send(direct if route == "direct" else captured(subscription, ref, how))
    assert await booked(stage, trader, line) == (BOOKED if status == "confirmed" else NOTHING)
    assert trade.status == status


@pytest.mark.parametrize("first", ["856=0|150=F", "818=1"])
async def test_a_submission_does_not_hide_the_acceptance_that_follows(stage, ours, first):
    trader, line, _, ref, subscription = ours
    line.send(*(captured(subscription, ref, f"{how}|824=1") for how in (first, "856=2", first)))
    assert await booked(stage, trader, line) == BOOKED


@pytest.mark.parametrize("named", [True, False])
async def test_a_confirmation_needs_no_sides(stage, ours, named):
    trader, line, _, ref, _ = ours
    line.send(*[step(ref if named else None, sides="")] * 2)
    assert await booked(stage, trader, line) == BOOKED


async def test_a_report_with_no_sides_that_fits_no_trade_is_told(stage, ours):
    trader, line, *_ = ours
    line.send(step(None, sides="").replace("32=100", "32=7"))
    assert await booked(stage, trader, line) == NOTHING
    assert "has no sides" in (await warnings(trader))[0]


@pytest.mark.parametrize("absent", [572, 528])
async def test_trade_capture_confirms_an_otc_trade_without_an_optional_field(stage, ours, absent):
    trader, line, _, ref, subscription = ours
    line.send(without(captured(subscription, ref), absent))
    assert await booked(stage, trader, line) == BOOKED


async def test_a_late_session_reject_need_not_name_the_message_type(stage):
    trader, line = await stage.connected(trader=US)
    trade, sent = await reported(stage, trader, line)
    line.send(f"35=3|45={sent.seq}|373=5")
    await line.drain()
    assert trade.status == "rejected"


async def test_the_confirmation_of_a_trade_that_we_accepted_needs_no_ids(stage):
    trader, line, trade = await alleged(stage)
    call = stage.spawn(trade.accept())
    await line.expect("AR")
    line.send(without(step(None, sides=THEY_BUY), 880))
    assert (await call).status == "confirmed"
    assert await booked(stage, trader, line) == (-100, [("trade", 100)])


async def test_an_allegation_is_withdrawn_by_its_trans_type_alone(stage):
    _, line, trade = await alleged(stage)
    line.send(ALLEGATION.replace("487=0", "487=1"))
    await line.drain()
    assert trade.status == "reversed"


async def test_an_ioi_that_is_no_answer_does_not_refuse_a_cross_request(desk):
    call, request = await desk.begin(desk.trader.off_book.request_cross(ISIN, 1000), "6")
    desk.line.send(*(f"35=6|23={request[23]}|28={kind}|22=4|48={ISIN}|54=7|27=1000|30=XVIE" for kind in "NA"))
    assert (await call).quantity == 1000


@pytest.mark.parametrize("answered", [True, False], ids=["lapsed", "unresolved"])
async def test_promise_7_a_person_can_book_a_trade_whose_confirmation_never_came(stage, answered):
    trader, line = await stage.connected(trader=US)
    if answered:
        await reported(stage, trader, line)
    else:
        stage.spawn(buy(trader))
        await line.expect("AE")
    await stage.kill(trader, line)
    stage.set_clock(MORNING + timedelta(days=1))
    stage.next_out = 1
    trader, line, _ = await stage.restarted(trader=US, answer=no_trades)
    with pytest.raises(InvalidRequest, match="accepted: has no value"):  # an empty cell of a DataFrame
        await trader.resolve("t", accepted=float("nan"))
    await trader.resolve("t", accepted=True)
    assert (trader.off_book.trades["t"].status, trader.unresolved) == ("confirmed", [])
    with pytest.raises(InvalidRequest, match="not an off-book trade in doubt"):
        await trader.resolve("t", accepted=True)
    assert await booked(stage, trader, line) == BOOKED


async def test_promise_7_a_person_can_book_a_reversal_that_got_no_answer(stage, ours):
    trader, line, trade, ref, _ = ours
    line.send(step(ref))
    call = stage.spawn((await trade.confirmed()).reverse(id="undo"))
    await line.expect("AE")
    await trader.resolve("undo", accepted=True)
    assert (await call).status == "reversed"
    line.send(step(ref, "H", "V3"))
    assert await booked(stage, trader, line) == (0, [("trade", 100), ("cancel", 100)])


async def test_promise_7_a_person_can_give_up_a_trade_and_the_venues_later_word_still_counts(stage):
    trader, line, trade = await alleged(stage)
    call = stage.spawn(trade.accept())
    sent = await line.expect("AR")
    await trader.resolve(trade.id, accepted=False)
    with pytest.raises(NotSent):
        await call
    assert trade.status == "rejected"
    line.send(step(sent[571], sides=THEY_BUY))
    assert await booked(stage, trader, line) == (-100, [("trade", 100)])
