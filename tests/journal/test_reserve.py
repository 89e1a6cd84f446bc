"""A halt and a reference price hold even when the journal cannot be written."""

from contextlib import contextmanager, suppress
from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, InvalidRequest, JournalError, Limits, NotSent
from member_sdk.journal.reserve import SIZE
from member_sdk.sandbox import CeesegSandbox
from tests.journal.support import ERSTE


@contextmanager
def disk_full(trader, *, until=lambda: False):
    store = trader._state.journal.store
    write = store.write

    def refuse(batch):
        if not until():
            raise JournalError("the disk is full")
        return write(batch)

    store.write = refuse
    try:
        yield
    finally:
        store.write = write


async def test_a_halt_takes_its_room_from_the_reserve_and_resume_takes_it_back(tmp_path):
    reserve = tmp_path / "j.db.reserve"
    async with CeesegSandbox() as venue:
        async with CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
            order = await trader.buy(ERSTE, 1, price="44.00")
            assert reserve.stat().st_size == SIZE
            with disk_full(trader, until=lambda: reserve.stat().st_size < SIZE):
                with pytest.raises(NotSent, match="the disk is full"):
                    await trader.buy(ERSTE, 1, price="44.00")
                assert (await trader.halt()).cancelled == [order.id]
            await trader.resume()
            assert reserve.stat().st_size == SIZE
        assert not reserve.exists()


async def test_a_halt_that_cannot_be_written_names_what_is_live_and_holds_after_a_restart(tmp_path):
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "j.db")
        trader = CeesegTrader(config)
        await trader.connect()
        await trader.buy(ERSTE, 1, price="44.00", id="live")
        with disk_full(trader):
            with pytest.raises(JournalError, match=r"the disk is full.*Still live: 'live'"):
                await trader.halt()
            assert trader.halted
            await close(trader)
        async with CeesegTrader(config) as trader:
            assert trader.halted
            assert (await trader.orders["live"].done()).status == "cancelled"
        async with CeesegTrader(config) as trader:
            assert trader.halted
            await trader.resume()
        async with CeesegTrader(config) as trader:
            assert not trader.halted
        assert not (tmp_path / "j.db.reserve").exists()


async def test_a_resume_that_cannot_be_written_leaves_the_halt(tmp_path):
    async with CeesegSandbox() as venue, CeesegTrader(venue.config(journal=tmp_path / "j.db")) as trader:
        await trader.halt()
        with disk_full(trader), pytest.raises(JournalError):
            await trader.resume()
        assert trader.halted


async def test_a_reference_price_that_cannot_be_written_holds_now_and_after_a_restart(tmp_path):
    limits = Limits(price_collar=Decimal("0.05"), reference_prices={ERSTE: 44})
    async with CeesegSandbox() as venue:
        config = venue.config(journal=tmp_path / "j.db", limits=limits)
        trader = CeesegTrader(config)
        await trader.connect()
        with disk_full(trader):
            trader.set_reference_price(ERSTE, 30)
            with pytest.raises(NotSent, match="the disk is full"):
                await trader.buy(ERSTE, 1, price="30.00")
            with pytest.raises(InvalidRequest, match="reference price, 30"):
                await trader.buy(ERSTE, 1, price="44.00")
            await close(trader)
        async with CeesegTrader(config) as trader:
            with pytest.raises(InvalidRequest, match="reference price, 30"):
                await trader.buy(ERSTE, 1, price="44.00")


async def close(trader):
    with suppress(JournalError):
        await trader.close()
