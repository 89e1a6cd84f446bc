"""Replies that leave out optional fields, pad their numbers or come out of order."""

from datetime import timedelta

import pytest

from member_sdk import InvalidRequest, OutcomeUnknown, Rejected
from tests.oboe.samples import DEFERRED, EXECUTED, TRADE, ack, from_venue, status_update, utc
from tests.oboe.test_late_answers import GUI, book, resolved_as_missing, unknown


def without(message, *tags):
    return "|".join(field for field in message.split("|") if int(field.partition("=")[0]) not in tags)


async def test_numbers_may_be_padded(desk):
    call, report = await desk.start()
    await desk.tell("35=h|336=1|340=02", ack(report, DEFERRED.replace("1390=2", "1390=02"), status="00"))
    trade = await call
    assert trade.status == "deferred"
    await desk.tell(status_update(transaction="00", status="00").replace("1011=100", "1011=0100"))
    assert book(desk) == {"T-1": ("T0001", "published")}


@pytest.mark.parametrize("tag", [1390, 28748])
async def test_either_field_alone_shows_a_deferral(desk, tag):
    trade = await desk.reported(without(DEFERRED, tag))
    assert (trade.status, trade.publish_at, trade.published_at) == ("deferred", utc("2018-05-08 09:59"), None)


@pytest.mark.parametrize("tags", [(1011,), (979,), (1011, 979), (1011, 1390), (1003,), (939,)])
async def test_a_status_update_needs_none_of_its_optional_fields_in_particular(desk, tags):
    trade = await desk.reported(DEFERRED, reference="REF1")
    await desk.tell(without(status_update(), *tags))
    assert (book(desk), trade.published_at) == ({"T-1": ("T0001", "published")}, utc("2018-05-08 09:59:00.010"))


async def test_a_deferred_gui_entry_is_not_a_publication(desk):
    await desk.tell(from_venue(DEFERRED), from_venue(without(DEFERRED, 28748) + "|979=GUI", trade_id="T0002"))
    assert [trade.status for trade in desk.oboe.trades.values()] == ["deferred", "deferred"]


async def test_an_amendments_ack_that_is_silent_on_publication_leaves_the_deferral(desk):
    trade = await desk.reported(DEFERRED)
    call, amendment = await desk.send(trade.amend(price=6))
    desk.line.send(ack(amendment, "", trade_id=None))
    await call
    assert (trade.price, trade.status, trade.publish_at) == (6, "deferred", utc("2018-05-08 09:59"))


async def test_an_amendments_first_ack_may_leave_out_its_source(desk):
    trade = await desk.reported()
    call, amendment = await desk.send(trade.amend(price=6))
    await desk.tell(ack(amendment, "", status=6))
    desk.line.send(ack(amendment))
    assert (await call).price == 6


async def test_an_acceptance_without_a_trade_id_is_left_for_a_person_to_settle(desk):
    call, report = await desk.start()
    desk.line.send(ack(report, trade_id=None))
    with pytest.raises(OutcomeUnknown, match=r"accepted the report without a TradeID"):
        await call
    assert (await desk.oboe.resolve("T-1", accepted=True, trade_id="T0001")).trade_id == "T0001"


async def test_a_report_that_was_rejected_in_a_halt_without_a_source_is_not_resent(desk):
    call, report = await desk.start()
    desk.line.send("35=h|336=1|340=1", ack(report, "751=99", status=1, trade_id=None))
    with pytest.raises(Rejected):
        await call
    desk.line.send(f"35=2|7={report.seq}|16=0")
    assert (await desk.line.expect("4"))[123] == "Y"


async def test_a_publication_settles_a_report_without_repeating_its_reference_or_fraction(desk):
    exact = {"reference": "REF1", "traded_at": utc("2018-05-08 08:59:00.750")}
    await unknown(desk, desk.oboe.report(id="T-1", **TRADE | exact))
    await desk.tell(status_update())
    assert (book(desk), desk.oboe.unresolved) == ({"T-1": ("T0001", "published")}, [])


@pytest.mark.parametrize(
    ("news", "status"), [(status_update(), "published"), (from_venue(GUI, transaction=1), "cancelled")]
)
async def test_news_of_a_trade_may_come_before_its_ack(desk, news, status):
    call, report = await desk.start()
    await desk.tell(news, ack(report, DEFERRED))
    await call
    assert book(desk) == {"T-1": ("T0001", status)}


async def test_a_gui_cancel_may_come_before_its_entry(desk):
    await desk.tell(from_venue(GUI, transaction=1, report_id="GW2"), from_venue(GUI))
    assert book(desk) == {"venue:XMSM:20180508:T0001": ("T0001", "cancelled")}


async def test_a_gui_amendment_that_comes_after_a_later_one_does_not_undo_it(desk):
    trade = await desk.reported()
    for minute, price in ((10, "7"), (5, "6")):
        stamps = f"768=2|{EXECUTED}|769=20180508-09:{minute:02}:00.000000|770=12|1390=1|979=GUI"
        await desk.tell(from_venue(stamps, transaction=2, report_id=f"GW{minute}", price=price))
    assert trade.price == 7


async def test_an_amendment_sent_while_the_clock_was_fast_does_not_undo_a_later_one(desk):
    trade = await desk.reported()
    desk.clock.now += timedelta(days=30)
    first = await unknown(desk, trade.amend(price=6), status=6)
    desk.clock.now -= timedelta(days=30)
    call, second = await desk.send(trade.amend(price=7))
    await desk.tell(ack(second), ack(first))
    assert (await call).price == 7


async def test_an_amendment_made_while_the_clock_was_fast_does_not_outlast_a_later_one(desk):
    trade = await desk.reported()
    desk.clock.now += timedelta(days=30)
    call, first = await desk.send(trade.amend(price=6))
    await desk.tell(ack(first))
    await call
    desk.clock.now -= timedelta(days=30)
    await desk.tell(ack(await resolved_as_missing(desk, trade.amend(price=7))))
    assert trade.price == 7


async def test_a_person_can_settle_an_overdue_publication(desk):
    await desk.reported(DEFERRED)
    with pytest.raises(InvalidRequest, match="not an unresolved request"):
        await desk.oboe.resolve("T-1", accepted=True)
    await desk.restart(at="2018-05-09 06:00")
    await desk.oboe.resolve("T-1", accepted=True)
    await desk.restart()
    assert (await desk.oboe.trades["T-1"].published()).published_at == utc("2018-05-08 09:59")
