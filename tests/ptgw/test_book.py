"""The day's trades as they now stand."""

import asyncio
import random
from decimal import Decimal

import pytest

from member_sdk import JournalError
from tests.journal.support import prune
from tests.ptgw.wire import (
    ack,
    cancels,
    corrects,
    delivered,
    live,
    reconnected,
    recovered_after_being_given_up,
    resent,
    take,
)

RFQ = {828: 99, 574: 22, 33005: 1, 27006: 0, 27007: "20210115-10:30:00"}


def prices(feed):
    book = feed.book
    standing = {report_id: str(trade.price) for report_id, trade in book.items()}
    assert list(book) == list(standing)
    assert len(book) == len(standing)
    assert list(book.values()) == [book[report_id] for report_id in standing]
    return standing


async def test_a_correction_replaces_its_trade_and_a_cancel_removes_it(session):
    feed, line = session
    line.send(live(1), live(2, 1), live(3, 2), live(4, 3, corrects("1-1", "9.1")), live(5, 4, cancels("1-2")))
    await line.drain()

    assert prices(feed) == {"1-1": "9.1", "1-3": "8.915"}
    assert not any(key in feed.book for key in ("1-2", "1-4", "1-5", "nothing", 1))


async def test_a_report_that_names_a_correction_is_about_the_same_trade(session):
    feed, line = session
    line.send(live(1), live(2, 1, corrects("1-1", "9.1")), live(3, 2, corrects("1-2", "9.2")))
    await line.drain()
    assert prices(feed) == {"1-1": "9.2"}

    line.send(live(4, 3, cancels("1-3")))
    await line.drain()
    assert prices(feed) == {}
    assert [trade.original_report_id for trade in await delivered(feed)] == ["1-1"] * 4


async def test_ptgw_38_a_reference_may_name_a_report_that_never_came(session):
    feed, line = session
    line.send(live(1, None, corrects("unseen", "9.1")), live(2, 1, cancels("other")))
    await line.drain()

    assert prices(feed) == {"unseen": "9.1"}


@pytest.mark.parametrize("again", [{33005: 2}, {33005: 3, 487: 3}, {33005: None, 487: 4}])
async def test_an_rfq_trade_that_is_reported_again_on_publication_is_an_update(session, again):
    feed, line = session
    line.send(live(1, None, RFQ), live(2, 1, RFQ | {54: 2}), live(3, 2, RFQ | again))
    await line.drain()

    kinds = [(trade.kind, trade.ref_report_id) for trade in await delivered(feed)]
    assert kinds == [("trade", None), ("trade", None), ("correction", "1-1")]
    assert {key: trade.report_id for key, trade in feed.book.items()} == {"1-1": "1-3", "1-2": "1-2"}


async def test_a_report_of_an_unknown_kind_is_delivered_and_not_booked(session):
    feed, line = session
    line.send(live(1), live(2, 1, {150: "K", 572: "1-1"}))
    await line.drain()

    assert [trade.kind for trade in await delivered(feed)] == ["trade", "K"]
    assert prices(feed) == {"1-1": "8.915"}


async def test_reports_that_come_after_they_were_given_up_do_not_undo_later_ones(gateway, session):
    feed, line = session
    await recovered_after_being_given_up(gateway, line)

    assert len(await delivered(feed)) == 5
    assert prices(feed) == {"1-2": "9.3"}


async def test_the_book_starts_empty_each_day_and_the_feed_goes_on(gateway, session):
    feed, line = session
    line.send(live(1), live(2, 1, corrects("1-1", "9.1")), live(3, 2))
    await line.drain()
    gateway.clock.next_day()
    gateway.next_out = 1
    line = await reconnected(gateway, line)
    assert prices(feed) == {}
    assert "1-3" not in feed.book

    line.send(live(1, None, {571: "next"}))
    await line.drain()
    assert prices(feed) == {"next": "8.915"}
    assert len(await delivered(feed)) == 4


@pytest.mark.parametrize(("news", "standing"), [(cancels("1-2"), {}), (corrects("1-2", "9.3"), {"1-1": "9.3"})])
@pytest.mark.parametrize("original_is_late", [False, True])
async def test_a_late_correction_joins_its_trade_to_the_report_that_named_it(
    gateway, session, news, standing, original_is_late
):
    feed, line = session
    line.send(*[live(1)] * (not original_is_late), live(3, 2, news | {60: "20210115-12:00:00"}))
    line.send(ack(await line.expect("BW"), "1355=1|1182=1|1183=2|1354=1"))
    await line.drain()

    line = await reconnected(gateway, line)
    line.send(ack(await line.expect("BW")), *[resent(1)] * original_is_late, resent(2, corrects("1-1", "9.1")))
    await line.drain()
    assert prices(feed) == standing

    line.send(live(4, 3, cancels("1-3") | {60: "20210115-13:00:00"}))
    await line.drain()
    assert prices(feed) == {}


@pytest.mark.parametrize("pruned", [False, True])
async def test_an_rfq_trade_that_is_published_on_a_later_day_is_not_booked_again(gateway, tmp_path, pruned):
    feed, line = await gateway.connected(journal=tmp_path / "feed.db")
    line.send(live(1, None, RFQ))
    await gateway.close(feed, line)

    for reports in ([], [live(1, None, RFQ | {571: "published", 33005: 2}), live(2, 1)]):
        gateway.clock.next_day()
        gateway.next_out = 1
        connecting = asyncio.create_task(feed.connect())
        line = await gateway.accept()
        await line.logon()
        line.send(ack(await line.expect("BW"), "1355=1|1357=0"), *reports)
        await connecting
        await gateway.close(feed, line)
        if pruned and not reports:
            assert await prune(feed)

    published, _ = await take(feed.trades(after=1), 2)
    assert (published.kind, published.original_report_id) == ("correction", "1-1")
    assert prices(feed) == {"1-2": "8.915"}
    assert "1-1" not in feed.book


async def test_the_book_is_the_same_live_from_the_store_and_to_a_reader(gateway, tmp_path):
    journal, dice, expected, reports = tmp_path / "feed.db", random.Random(5), {}, []
    for number in range(1, 300):
        action, tags = dice.random(), {}
        target = dice.choice(list(expected)) if expected else None
        if target and action < 0.15:
            tags = cancels(target)
            del expected[target]
        elif target and action < 0.4:
            expected[target] = str(Decimal(number) / 10)
            tags = corrects(target, expected[target])
        else:
            expected[f"1-{number}"] = "8.915"
        reports.append(live(number, number - 1 or None, tags))
    feed, line = await gateway.connected(journal=journal)
    line.send(*reports)
    await line.drain()

    assert prices(feed) == expected
    async with gateway.client(journal=journal, read_only=True) as reader:
        assert prices(reader) == expected
    await gateway.close(feed, line)
    assert prices(feed) == expected


async def test_the_book_needs_an_open_journal(gateway):
    with pytest.raises(JournalError, match="connect"):
        _ = gateway.client().book
