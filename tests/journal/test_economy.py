"""What must cost the journal nothing."""

import gc

from member_sdk import CeesegTrader
from member_sdk.journal.journal import Journal
from member_sdk.journal.sqlite import SqliteStore
from member_sdk.journal.table import Fact, Table
from member_sdk.sandbox import CeesegSandbox
from tests.journal.support import ERSTE, until


def statements_of(trader):
    statements = []
    trader._state.journal.store._connection.set_trace_callback(statements.append)
    return statements


async def test_books_cause_no_commit_and_their_numbers_are_saved_at_the_close(tmp_path):
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "j.db")
        async with CeesegTrader(config) as trader:
            books, writes, store = trader.market_data.books(ERSTE), [], trader._state.journal.store
            await anext(books)
            write = store.write
            store.write = lambda batch: writes.append(batch.checkpoint) or write(batch)
            for price in range(40, 44):
                venue.add_liquidity(ERSTE, "buy", 1, price)
                await anext(books)
            assert not [checkpoint for checkpoint in writes if checkpoint is None]
        async with CeesegTrader(config) as trader:
            assert trader.stats.gaps == 0


async def test_a_new_id_is_not_looked_up_and_an_old_one_still_joins(tmp_path):
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "j.db")
        async with CeesegTrader(config) as trader:
            await (await trader.buy(ERSTE, 1, price="44.00", id="old")).cancel()
        async with CeesegTrader(config) as trader:
            while trader._state.requests.table._filter is None:
                await trader._dispatch.wait(trader._session)
            statements = statements_of(trader)
            await trader.buy(ERSTE, 1, price="44.00", id="new")
            assert not [each for each in statements if each.startswith("SELECT") and "status_requests" not in each]
            assert (await trader.buy(ERSTE, 1, price="44.00", id="old")).status == "cancelled"
            assert len(trader.orders) == len(venue.orders) == 2


async def test_an_attached_client_does_not_look_up_a_new_id_either(tmp_path):
    async with CeesegSandbox() as venue, CeesegTrader(config := venue.config(journal=tmp_path / "j.db")) as owner:
        await owner.buy(ERSTE, 1, price="44.00", id="old")
        owner._state.journal.checkpoint()
        async with CeesegTrader.attach(config) as trader:
            await until(lambda: trader._state.requests.table._filter)
            statements = statements_of(trader)
            await trader.buy(ERSTE, 1, price="44.00", id="new")
            assert not [each for each in statements if each.startswith("SELECT")]
            assert await trader.buy(ERSTE, 1, price="44.00", id="old") is trader.orders["old"]
            assert len(venue.orders) == 2


async def test_what_has_ended_leaves_memory_with_a_checkpoint():
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        for _ in range(20):
            order = await trader.buy(ERSTE, 1, price="44.00")
            await order.replace(price="43.00")
            await order.cancel()
        trader._state.journal.checkpoint()
        gc.collect()

        tables = [each for each in trader._state.journal.derived if isinstance(each, Table)]
        held = {each.space: sum(row() is not None for row in each._finished._refs.values()) for each in tables}
        assert {"reports", "orders", "requests"} <= held.keys()
        assert {space: rows for space, rows in held.items() if rows > 5} == {}


async def test_a_filter_that_was_begun_before_the_journal_was_opened_again_hides_no_key():
    journal = Journal(SqliteStore(None), "session", lambda record: [])
    table = Table(journal, "reports", Fact.restore)
    await journal.open()
    for number in range(3000):
        table.put(f"{number:04}", Fact(True))
    journal.checkpoint()
    earlier = table.build_filter()
    next(earlier), next(earlier)

    await journal.open()
    next(table.build_filter())
    list(earlier)

    assert all(table.lookup(f"{number:04}") for number in range(3000))
