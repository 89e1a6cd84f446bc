"""The sandboxes with a market that moves."""

import asyncio
import tomllib
from decimal import Decimal

import pytest

from member_sdk import CeesegConfig, CeesegTrader, InvalidRequest, XStreamRouter
from member_sdk.backtest._loop import VirtualLoop
from member_sdk.backtest._network import Network
from member_sdk.sandbox import CeesegSandbox, XStreamSandbox
from tests.backtest.data import EBS, row
from tests.cli.conftest import command, spawn  # noqa: F401
from tests.sharing.conftest import until


def virtually(main):
    loop = VirtualLoop()
    loop.network = Network(loop)
    return loop.run(main)


def test_a_random_market_is_the_same_for_a_seed_and_stays_on_every_instruments_ticks():
    async def watch(seed):
        seen = []
        async with CeesegSandbox(market="random", seed=seed) as venue:
            for _ in range(10):
                await asyncio.sleep(2)
                seen += [(each, venue.book(isin)) for isin, each in venue.instruments.items() if each.kind in kinds]
        return seen

    kinds = "share", "bond"
    seen = virtually(watch(1))

    assert seen == virtually(watch(1)) != virtually(watch(2))
    assert len({book.bids[0].price for each, book in seen if each.isin == EBS}) > 1
    for instrument, book in seen:
        assert book.bids[0].price < book.offers[0].price
        assert all(instrument.on_tick(at.price) and not at.quantity % instrument.lot for at in book.bids + book.offers)


def test_books_play_at_their_own_pace_with_a_night_cut_short_and_fill_orders():
    async def main():
        books = [row(0), row(3, offers="60@45.10"), row(80_000, "500@44.70", "500@44.80")]
        async with CeesegSandbox(market=books) as venue, CeesegTrader(venue.config(share=False)) as trader:
            await trader.buy(EBS, 100, "45.10")
            fills, now = trader.fills(), asyncio.get_running_loop().time
            return [((await anext(fills)).quantity, round(now(), 3)) for _ in range(2)]

    assert virtually(main()) == [(60, 3), (40, 4)]


def test_x_streams_prices_move_and_fill_a_resting_order():
    async def main():
        async with XStreamSandbox(market="random") as venue, XStreamRouter(venue.config()) as router:
            orders = [await router.buy("GP", 10, "295.0"), await router.sell("GP", 10, "296.0")]
            assert [order.filled for order in orders] == [0, 0]
            async with asyncio.timeout(300):
                return (await anext(router.fills())).price

    assert virtually(main()) in (295, 296)
    with pytest.raises(InvalidRequest, match=r"row 1, isin: 'AT0000652011' is an unknown instrument; .* GP"):
        XStreamSandbox(market=[row(0)])


async def test_the_command_runs_a_random_market(spawn):  # noqa: F811
    process = await spawn("sandbox", "ceeseg", "--market", "random", "--seed", "3")
    await process.stderr.readline()
    config = CeesegConfig(**tomllib.loads((await process.stdout.read(4096)).decode())["ceeseg"])

    async with CeesegTrader(config) as trader, trader.market_data.books(EBS) as books:
        first, second = await anext(books), await anext(books)

    assert (first.bids, first.offers) != (second.bids, second.offers)
    assert (len(first.bids), abs(first.mid - Decimal("45.10")) < 1) == (10, True)


def test_the_command_refuses_a_market_that_it_cannot_play(command):  # noqa: F811
    assert "has no order books" in command("sandbox", "oboe", "--market", "random").error
    assert "randon: cannot be read" in command("sandbox", "ceeseg", "--market", "randon").error


@pytest.mark.parametrize(
    ("sandbox", "client", "name", "price"),
    [(CeesegSandbox, CeesegTrader, EBS, 44), (XStreamSandbox, XStreamRouter, "GP", 290)],
)
async def test_a_client_on_the_shared_clock_goes_on_after_the_next_day(sandbox, client, name, price):
    async with sandbox() as venue, client(venue.config(), clock=venue.shared_clock()) as trader:
        yesterdays = await trader.buy(name, 100, price)
        venue.next_day()
        await until(lambda: not trader.connected)

        todays = await trader.buy(name, 100, price)

        assert (yesterdays.status, todays.status) == ("expired", "new")
        assert (todays.placed_at - yesterdays.placed_at).days == 1
