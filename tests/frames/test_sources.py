"""Where a frame's rows come from: a journal with no connection, another day, a blocking client."""

import threading
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from member_sdk import InvalidConfig, JournalError, OboeReporter, PtgwSubscriber, XStreamConfig, XStreamRouter, desk
from member_sdk.desk import frames
from member_sdk.desk.frames import sources
from member_sdk.journal.series import Series
from member_sdk.sandbox import OboeSandbox, PtgwSandbox, XStreamSandbox
from tests.frames.support import Clock, report, take
from tests.journal.support import prune


async def test_a_journal_gives_what_its_client_does_while_the_session_runs_and_after(journal_location):
    async with XStreamSandbox() as venue:
        config = venue.config(journal=journal_location)
        async with XStreamRouter(config) as router:
            await (await router.buy("GP", 100)).done()
            await router.buy("GP", 5, "200")
            live = {make: make(router) for make in (frames.orders, frames.fills, frames.positions)}
            for make, frame in live.items():
                pd.testing.assert_frame_equal(make(config), frame)
            await router.buy("BRACBANK", 1, "1", time_in_force="gtc")  # the reader has taken nothing from the session
            live[frames.orders] = frames.orders(router)

    assert [len(frame) for frame in live.values()] == [3, 1, 1]
    for make, frame in live.items():
        pd.testing.assert_frame_equal(make(config), frame)
        pd.testing.assert_frame_equal(make(router), frame)


async def test_a_journal_needs_no_password(tmp_path):
    async with XStreamSandbox() as venue, XStreamRouter(venue.config(journal=tmp_path / "dhaka.db")) as router:
        await (await router.buy("GP", 100)).done()
    keys = "host", "sender_comp_id", "target_comp_id", "username", "trader"
    lines = [f'{key} = "{getattr(router.config, key)}"' for key in keys]
    lines += ["port = 1", 'journal = "dhaka.db"', 'password = "${NOT_SET_ANYWHERE}"']
    (tmp_path / "desk.toml").write_text("\n".join(["[dhaka]", *lines]))

    config = XStreamConfig.load(tmp_path / "desk.toml", "dhaka", read_only=True)

    assert list(frames.positions(config).quantity) == [100]


async def test_a_journal_that_is_not_there_is_an_error_and_not_an_empty_frame(dhaka, tmp_path):
    venue, _ = dhaka
    with pytest.raises(JournalError, match="missing"):
        frames.fills(venue.config(journal=tmp_path / "mistyped.db"))
    with pytest.raises(InvalidConfig, match="exists only inside its client"):
        frames.fills(venue.config(journal=":memory:"))
    assert list(tmp_path.iterdir()) == []


async def test_a_day_is_the_venue_s_and_positions_are_those_at_its_end(tmp_path):
    clock = Clock("2026-03-01T19:00Z")  # 01:00 on the 2nd in Dhaka
    async with XStreamSandbox(clock=clock) as venue:
        config = venue.config(journal=tmp_path / "dhaka.db")
        async with XStreamRouter(config, clock=clock) as router:
            await (await router.buy("GP", 100, id="monday")).done()
            await router.buy("GP", 5, "200", time_in_force="gtc", id="both")
        clock.set("2026-03-02T19:00Z")
        venue.next_day()
        async with XStreamRouter(config, clock=clock) as router:
            await (await router.sell("GP", 100, id="tuesday")).done()
            await (await router.buy("BRACBANK", 7, id="more")).done()

    def seen(day):
        ids = [list(make(config, day=day).id) for make in (frames.orders, frames.fills)]
        return *ids, frames.positions(config, day=day, library="polars").rows()

    assert seen("2026-03-01") == ([], [], [])
    for monday in ("2026-03-02", date(2026, 3, 2), pd.Timestamp("2026-03-02"), np.datetime64("2026-03-02")):
        assert seen(monday) == (["monday", "both"], ["monday"], [("GP", 100)])
    assert seen("2026-03-03") == (["both", "tuesday", "more"], ["tuesday", "more"], [("BRACBANK", 7)])

    await prune(XStreamRouter(config, clock=clock))
    assert seen("2026-03-02")[2] == [("GP", 100)]


async def test_yesterday_s_reported_and_feed_trades(tmp_path):
    clock = Clock("2026-03-02T10:00Z")
    async with OboeSandbox(clock=clock) as dublin, PtgwSandbox(clock=clock) as milan:
        configs = dublin.config(journal=tmp_path / "dublin.db"), milan.config(journal=tmp_path / "milan.db")
        for count, quantity in enumerate((100, 200), 1):
            async with OboeReporter(configs[0], clock=clock) as oboe, PtgwSubscriber(configs[1], clock=clock) as feed:
                await report(oboe, quantity=quantity)
                milan.trade(quantity=quantity)
                await take(feed.trades(), count)
            clock.set("2026-03-03T10:00Z")
            dublin.next_day()
            milan.next_day()

    for config in configs:
        assert list(frames.trades(config, day="2026-03-02").quantity) == [100]
        assert list(frames.trades(config).quantity) == [100, 200]


def test_a_blocking_client_is_read_on_its_own_thread_and_in_several_trips(monkeypatch):
    monkeypatch.setattr(sources, "_ROWS_PER_TRIP", 2)
    readers, read = set(), Series.read
    monkeypatch.setattr(Series, "read", lambda *args, **kw: readers.add(threading.get_ident()) or read(*args, **kw))
    with desk.XStreamSandbox() as venue, desk.XStreamRouter(venue.config()) as router:
        for quantity in range(1, 6):
            router.buy("GP", quantity).done()

        assert list(frames.fills(router).quantity) == [1, 2, 3, 4, 5]
        trips, at_home = [], sources.at_home
        monkeypatch.setattr(sources, "at_home", lambda *args: trips.append(args) or at_home(*args))
        assert frames.fills(router, day="2020-01-01").empty
        assert len(trips) > 3, "fills that are passed over hold up the session as much as any"
    assert list(frames.orders(router).filled) == [1, 2, 3, 4, 5]
    assert frames.positions(router).quantity[0] == Decimal(15)
    assert len(readers) == 1
    assert threading.get_ident() not in readers
