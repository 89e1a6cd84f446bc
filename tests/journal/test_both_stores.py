"""What every store must do. Each test runs on SQLite and on PostgreSQL."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from member_sdk import CeesegTrader, IdConflict, InvalidRequest, JournalError, JournalInUse, NotSent, PtgwSubscriber
from member_sdk.journal.journal import Journal
from member_sdk.journal.location import store_at
from member_sdk.journal.records import Kind, Numbers
from member_sdk.journal.series import Series
from member_sdk.journal.store import Dropped
from member_sdk.journal.table import Fact, Table
from member_sdk.sandbox import CeesegSandbox, PtgwSandbox
from tests.journal.support import ERSTE, Clock, prune, until

LONG = "".join(map(chr, range(0x20000, 0x20000 + 1023)))  # four bytes each, and no two alike, so it does not compress
ODD_IDS = ["a\0b", "a\0c", "a", "'; DROP TABLE log; --", "%s", LONG + "x", LONG + "y"]


class Books:
    """A journal whose records each make a row and an item."""

    def __init__(self, location):
        self.journal = Journal(store_at(location, "session", fsync=False), "session", self.apply)
        self.rows = Table(self.journal, "rows", Fact.restore)
        self.items = Series(self.journal, "items", lambda number, data, frame: (data, frame))

    def apply(self, record):
        key = record.note["key"]
        self.rows.put(key, Fact(record.seq))
        self.items.add(key, record.frame, subject=key, key=key)

    async def add(self, *keys, frame=b"frame"):
        journal, records = self.journal, []
        for key in keys:
            records.append(journal.append(Kind.SENT, journal.numbers.next_out, 0, frame, {"key": key}))
            journal.numbers.next_out += 1
        await done(journal.commit())
        journal.apply(records)


async def done(pending):
    if pending is not None:
        await pending


@asynccontextmanager
async def opened(location, **how):
    books = Books(location)
    await books.journal.open(**how)
    try:
        yield books
    finally:
        await books.journal.store.close()


@pytest.mark.parametrize("checkpoint", [False, True])
async def test_records_numbers_and_settings_come_back(journal_location, checkpoint):
    every_byte = bytes(range(256)) * 400
    async with opened(journal_location) as books:
        books.journal.set("day", "2026-01-05")
        await books.add("one", "two", frame=every_byte)
        if checkpoint:
            await done(books.journal.checkpoint())
        await books.add("three", frame=b"")
    async with opened(journal_location) as books:
        assert books.journal.numbers == Numbers(next_in=1, next_out=4)
        assert books.journal.get("day") == "2026-01-05"
        assert books.items.all() == [("one", every_byte), ("two", every_byte), ("three", b"")]
        assert [(key, row.value) for key, row in books.rows.items()] == [("one", 1), ("two", 2), ("three", 3)]


async def test_a_number_moves_without_a_record(journal_location):
    async with opened(journal_location) as books:
        await books.add("one")
        books.journal.numbers.next_in = 70
        await done(books.journal.commit())
    async with opened(journal_location) as books:
        assert books.journal.numbers == Numbers(next_in=70, next_out=2)


async def test_any_id_is_a_key_of_its_own(journal_location):
    async with opened(journal_location) as books:
        for number, id in enumerate(ODD_IDS):
            books.journal.set(f"consumer:{id}", number)
        await books.add(*ODD_IDS)
        await done(books.journal.checkpoint())
    async with opened(journal_location) as books:
        assert list(books.rows) == ODD_IDS
        for number, id in enumerate(ODD_IDS):
            assert books.journal.get(f"consumer:{id}") == number
            assert books.items.has(id)
            assert books.items.all(id) == [(id, b"frame")]


async def test_writes_commit_in_the_order_given_and_close_waits_for_them(journal_location):
    async with opened(journal_location) as books:
        for number in range(50):
            books.journal.set("last", number)
            books.journal.commit()
    async with opened(journal_location) as books:
        assert books.journal.get("last") == 49


async def test_there_is_one_writer(journal_location):
    async with opened(journal_location) as first:
        with pytest.raises(JournalInUse, match="in use by another client"):
            await Books(journal_location).journal.open()
        await first.add("still mine")
    async with opened(journal_location) as second:
        assert list(second.rows) == ["still mine"]


async def test_a_reader_finds_no_journal_rather_than_making_one(journal_location):
    for _ in range(2):
        with pytest.raises(JournalError, match="missing"):
            await Books(journal_location).journal.open(owner=False)


async def test_a_reader_follows_the_writer_through_checkpoints_and_pruning(journal_location):
    async with opened(journal_location) as writer:
        await writer.add("one")
        async with opened(journal_location, owner=False) as reader:
            assert not await reader.journal.refresh()
            await done(writer.journal.checkpoint())
            await writer.add("two")
            assert await reader.journal.refresh()
            assert list(reader.rows) == ["one", "two"]

            await done(writer.journal.checkpoint(Dropped(log_to=1)))
            await writer.add("three")
            assert await reader.journal.refresh()
            assert [record.note["key"] for record in reader.journal.read()] == ["two", "three"]
            with pytest.raises(JournalError):
                await reader.add("not mine to write")


async def test_orders_fills_and_ids_outlive_the_client(journal_location):
    async with CeesegSandbox() as venue:
        config = venue.config(journal=journal_location)
        async with CeesegTrader(config) as trader:
            await (await trader.buy(ERSTE, 100, price="45.20", id="filled")).done()
            resting = await trader.buy(ERSTE, 50, price="44.00", id="resting")
        venue.fill(resting.order_id, 20)
        async with CeesegTrader(config) as trader:
            again = await trader.buy(ERSTE, 50, price="44.00", id="resting")
            assert (again.order_id, again.filled) == (resting.order_id, 20)
            assert trader.positions == {ERSTE: 120}
        assert trader.orders["filled"].filled == 100, "a closed client can still be read"
        assert len(venue.orders) == 2


async def test_a_client_can_connect_again_after_closing(journal_location):
    async with CeesegSandbox() as venue:
        trader = CeesegTrader(venue.config(journal=journal_location))
        for id in ("first", "second"):
            async with trader:
                await trader.buy(ERSTE, 1, price="44.00", id=id)
        assert list(trader.orders) == ["first", "second"]


async def test_a_lost_order_is_resent_from_the_journal(journal_location):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=journal_location)) as trader:
        venue.drop_line(before="D")
        orders = await asyncio.gather(*(trader.buy(ERSTE, n, price="44.00") for n in range(1, 21)))
        assert sorted(order.order_id for order in orders) == sorted(order.order_id for order in venue.orders)
        assert len(venue.orders) == 20


async def test_a_standby_takes_over_with_the_orders_and_numbers(journal_location):
    async with CeesegSandbox() as venue:
        standby = CeesegTrader(venue.config(journal=journal_location, standby=True))
        async with CeesegTrader(venue.config(journal=journal_location)) as primary:
            waiting = asyncio.create_task(standby.connect())
            await primary.buy(ERSTE, 50, price="44.00", id="resting")
            assert not waiting.done()
        await waiting
        async with standby:
            await standby.orders["resting"].cancel()
            assert standby.stats.gaps == standby.stats.resend_requests == 0
        assert [order.status for order in venue.orders] == ["cancelled"]


async def test_a_standby_outlasts_a_gateway_that_still_holds_the_primarys_line(journal_location):
    async with PtgwSandbox() as venue, PtgwSubscriber(venue.config()) as frozen:
        config = venue.config(journal=journal_location, standby=True, timeout=0.3, retry_pause=0.05)
        standby = PtgwSubscriber(config)
        await standby.set_numbers(next_out=1000)  # the line's holder has a journal of its own here
        waiting = asyncio.create_task(standby.connect())
        await asyncio.wait([waiting], timeout=3 * config.timeout)
        assert not waiting.done()
        await frozen.close()
        await waiting
        await standby.close()


async def test_a_read_only_client_streams_fills_and_cannot_send(journal_location):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=journal_location)) as trader:
        async with CeesegTrader(venue.config(journal=journal_location, read_only=True)) as reader:
            await trader.buy(ERSTE, 100, price="45.20")
            assert (await anext(reader.fills())).quantity == 100
            with pytest.raises(NotSent, match="read-only"):
                await reader.buy(ERSTE, 1, price="44.00")
        assert trader.connected


async def test_a_named_consumer_resumes_with_the_item_in_hand(journal_location):
    async with PtgwSandbox() as venue:
        config = venue.config(journal=journal_location)
        async with PtgwSubscriber(config) as feed:
            made = [venue.trade().report_id for _ in range(3)]
            trades = feed.trades(consumer="back\0office")
            assert [(await anext(trades)).report_id for _ in range(2)] == made[:2]
        async with PtgwSubscriber(config) as feed:
            assert (await anext(feed.trades(consumer="back\0office"))).report_id == made[1]


async def test_pruning_drops_the_requests_of_quotes_unless_the_user_named_them(journal_location):
    clock, prices = Clock(), {"bid": "45.06", "bid_size": 500, "offer": "45.14", "offer_size": 500}
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=journal_location)
        async with CeesegTrader(config, clock=clock) as trader:
            await trader.quotes.send(ERSTE, **prices)
            await trader.quotes.send(ERSTE, **prices, id="named")
            await trader.quotes.send_many([{"isin": ERSTE, **prices}])
            await trader.quotes.cancel(ERSTE)
            order = await trader.buy(ERSTE, 100, price="45.20")
        venue.next_day()
        clock.days += 1
        async with CeesegTrader(config, clock=clock) as trader:
            today = await trader.quotes.send(ERSTE, **prices)

        await prune(CeesegTrader(config, clock=clock))

        async with CeesegTrader(config, clock=clock) as trader:
            assert set(trader._state.requests.table) == {"named", order.id, today.id}


async def test_pruning_keeps_ids_positions_and_whatever_is_open(journal_location):
    clock = Clock()
    async with CeesegSandbox(clock=clock) as venue:
        config = venue.config(journal=journal_location)
        async with CeesegTrader(config, clock=clock) as trader:
            await (await trader.buy(ERSTE, 100, price="45.20", id="old")).done()
            resting = await trader.buy(ERSTE, 50, price="44.00", time_in_force="gtc", id="resting")
            venue.fill(resting.order_id, 20)
            await until(lambda: resting.filled == 20)
        venue.next_day()
        clock.days += 1
        async with CeesegTrader(config, clock=clock) as trader:
            await (await trader.sell(ERSTE, 10, price="45.00", id="today")).done()

        await prune(CeesegTrader(config, clock=clock))

        async with CeesegTrader(config, clock=clock) as trader:
            assert sorted(trader.orders) == ["resting", "today"]
            assert trader.positions == {ERSTE: 110}
            assert (await anext(trader.orders["resting"].fills())).quantity == 20
            assert not any(b"\x0135=D\x01" in r.frame and b"44=45.2" in r.frame for r in trader._state.journal.read())
            with pytest.raises(IdConflict):
                await trader.buy(ERSTE, 100, price="45.20", id="old")
            assert trader.stats.gaps == 0
        assert len(venue.orders) == 3


async def test_pruning_keeps_what_a_consumer_has_yet_to_read(journal_location):
    clock = Clock()
    async with PtgwSandbox(clock=clock) as venue:
        config, made = venue.config(journal=journal_location), []
        for _ in range(3):
            async with PtgwSubscriber(config, clock=clock) as feed:
                made.append(venue.trade().report_id)
                await anext(feed.trades(after=len(made) - 1))
                if len(made) == 2:
                    slow = feed.trades(consumer="slow")
                    assert [(await anext(slow)).report_id for _ in made] == made
            venue.next_day()
            clock.days += 1
        async with PtgwSubscriber(config, clock=clock):
            pass

        await prune(PtgwSubscriber(config, clock=clock))

        async with PtgwSubscriber(config, clock=clock) as feed:
            assert (await anext(feed.trades())).report_id == made[1], "the first day's has gone"
            slow = feed.trades(consumer="slow")
            assert [(await anext(slow)).report_id for _ in range(2)] == made[1:]


async def test_maintenance_never_starts_a_journal_by_pruning(journal_location):
    async with CeesegSandbox() as venue:
        core = CeesegTrader(venue.config(journal=journal_location))
        with pytest.raises(JournalError, match="missing"):
            await prune(core, keep_days=1)


async def test_pruning_drops_old_days_of_a_session_whose_numbers_never_restart(journal_location):
    clock = Clock()
    async with PtgwSandbox(clock=clock) as venue:
        config = venue.config(journal=journal_location, daily_reset=False)
        for _ in range(3):
            async with PtgwSubscriber(config, clock=clock) as feed:
                last = venue.trade()
                await feed.caught_up()
            clock.days += 1
        clock.days += 5

        assert await prune(PtgwSubscriber(config, clock=clock))
        assert not await prune(PtgwSubscriber(config, clock=clock)), "a prune's own notes make no day of the session"

        async with PtgwSubscriber(config, clock=clock) as feed:
            assert (await anext(feed.trades())).report_id == last.report_id, "the session's last day stays"
            assert feed.stats.gaps == 0


async def test_a_cursor_from_the_pruned_days_is_refused_rather_than_skipped(journal_location):
    clock = Clock()
    async with PtgwSandbox(clock=clock) as venue:
        config = venue.config(journal=journal_location)
        for day in (0, 1):
            clock.days = day
            async with PtgwSubscriber(config, clock=clock) as feed:
                venue.trade()
                venue.trade()
                await feed.caught_up()
            venue.next_day()
        await prune(PtgwSubscriber(config, clock=clock))

        async with PtgwSubscriber(venue.config(journal=journal_location, read_only=True)) as reader:
            assert [(await anext(reader.trades(after=after))).cursor for after in (0, 2, 3)] == [3, 3, 4]
            with pytest.raises(InvalidRequest, match="up to 2 have been pruned"):
                await anext(reader.trades(after=1))
