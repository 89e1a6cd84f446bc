"""`member-sdk feed`: a column that adds up, one day's file, its own checks, and running attached."""

import argparse
import asyncio
import json
import random
import signal
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, PtgwConfig, PtgwSubscriber
from member_sdk.cli import feed as command
from member_sdk.sandbox import PtgwSandbox
from member_sdk.venues.ptgw import FeedIncomplete
from member_sdk.venues.ptgw.standing import Standing
from tests.journal.support import Clock
from tests.ptgw.test_command import Desk, desk, eventually, posix  # noqa: F401
from tests.ptgw.wire import cancels, corrects, live, recovered_after_being_given_up


def run(desk, *flags):  # noqa: F811
    command.arguments(parser := argparse.ArgumentParser())
    return command.run(parser.parse_args(desk.flags(*flags)))


def net(trades):
    return sum(trade.quantity if trade.side == "buy" else -trade.quantity for trade in trades)


async def test_net_quantity_adds_up_to_the_book_through_busts_corrections_and_restarts(desk):  # noqa: F811
    dice, standing = random.Random(1), []
    for _ in range(3):
        for _ in range(40):
            if (roll := dice.random()) < 0.5 or not standing:
                standing.append(desk.venue.trade(quantity=dice.randint(1, 99), side=dice.choice(("buy", "sell"))))
            elif roll < 0.8:
                desk.venue.correct_trade(dice.choice(standing), quantity=dice.randint(1, 99))
            else:
                desk.venue.cancel_trade(standing.pop(dice.randrange(len(standing))))
        await desk.once()
        assert sum(Decimal(row["net_quantity"]) for row in desk.rows()) == net(desk.venue.book)


async def test_net_quantity_adds_up_when_reports_come_after_they_were_given_up(gateway, session):
    feed, line = session
    await recovered_after_being_given_up(gateway, line)
    standing = Standing(feed._history)
    assert sum(map(standing.net_quantity, feed._history.reports.all())) == net(feed.book.values())
    assert sorted(r.cursor for _, r in standing.trades()) == sorted(r.cursor for r in feed.book.values())


async def test_the_bust_of_an_earlier_days_trade_takes_it_back_and_its_correction_adds_nothing(session):
    feed, line = session
    earlier = {1125: "20210111-10:00:00"}
    line.send(live(1, None, cancels("0-1") | earlier), live(2, 1, corrects("0-2", "9.3") | earlier))
    await line.drain()
    standing, (cancel, correction) = Standing(feed._history), feed._history.reports.all()
    assert [standing.net_quantity(cancel), standing.net_quantity(correction)] == [-net([cancel]), 0]
    assert [made.day for made, _ in standing.trades()] == [11]


@pytest.mark.parametrize("name", ["old.csv", "old.jsonl"])
async def test_a_file_that_was_begun_without_the_column_keeps_its_own(desk, monkeypatch, name):  # noqa: F811
    desk.out = desk.folder / name
    desk.trade()
    with monkeypatch.context() as patch:
        for key, layout in command._LAYOUTS.items():
            patch.setitem(command._LAYOUTS, key, type(layout)(tuple(c for c in layout.columns if c != "net_quantity")))
        await desk.once()
    desk.trade()
    await desk.once()
    first, second = desk.rows()
    assert (list(first) == list(second), "net_quantity" in second, None in second) == (True, False, False)


async def test_day_writes_one_day_again_and_again_and_over_no_other_file(tmp_path):
    clock = Clock()
    clock.days = -1
    async with PtgwSandbox(clock=clock) as venue:
        desk = Desk(venue, tmp_path)
        async with PtgwSubscriber(config := PtgwConfig.load(desk.config, "milan"), clock=clock) as feed:
            old = venue.trade(quantity=100)
            await feed.caught_up()
        yesterday, clock.days = config._calendar.day(clock()), 0
        venue.next_day()
        venue.trade(quantity=100, side="sell")
        for _ in range(2):
            venue.trade(quantity=7)
            await run(desk, "--day", today := config._calendar.day(clock()))
    assert [row["net_quantity"] for row in desk.rows()] == ["-100", "7", "7"]

    with pytest.raises(InvalidRequest, match="has other rows"):
        await run(desk, "--day", yesterday)
    assert len(desk.rows()) == 3
    desk.out = tmp_path / "old.jsonl"
    await run(desk, "--day", yesterday)
    assert [row["report_id"] for row in desk.rows()] == [old.report_id]

    desk.config.write_text(desk.config.read_text().replace("[other]", "timeout = 0.2\n[other]"))
    desk.out = tmp_path / "late.csv"
    with pytest.raises(FeedIncomplete, match="may be incomplete"):
        await run(desk, "--day", today)
    assert len(desk.rows()) == 3


@posix
@pytest.mark.parametrize("found", ["by the timer", "on stopping", "never"])
async def test_a_partitions_lost_last_trade_is_fetched_or_fails_the_command(desk, monkeypatch, found):  # noqa: F811
    monkeypatch.setattr(command, "_CHECK_EVERY", 0.05 if found == "by the timer" else 60)
    desk.trade()
    feeding = asyncio.create_task(run(desk))
    await eventually(lambda: desk.size() and len(desk.rows()) == 1)
    desk.trade(deliver=False)
    if found == "by the timer":
        await eventually(lambda: len(desk.rows()) == 2)
    elif found == "never":
        desk.venue.lose_history()
    signal.raise_signal(signal.SIGTERM)

    if found == "never":
        with pytest.raises(FeedIncomplete, match="not available"):
            await feeding
    else:
        assert await feeding == 0
        desk.assert_whole()


@posix
async def test_it_attaches_to_the_sessions_owner_and_one_file_has_one_writer(desk):  # noqa: F811
    async with PtgwSubscriber(PtgwConfig.load(desk.config, "milan")):
        password = json.dumps(desk.venue.settings()["password"])
        desk.config.write_text(desk.config.read_text().replace(password, '"${NOT_SET_ANYWHERE}"'))
        desk.trade(2)
        await desk.once()
        desk.trade()
        feeding = asyncio.create_task(run(desk))
        await eventually(lambda: len(desk.rows()) == 3)
        with pytest.raises(InvalidRequest, match="another feed of this session"):
            await desk.once()
        desk.trade(deliver=False)
        signal.raise_signal(signal.SIGTERM)
        assert await feeding == 0
    desk.assert_whole()
    assert sum(message.get(35) == b"A" for message in desk.venue.received) == 1
