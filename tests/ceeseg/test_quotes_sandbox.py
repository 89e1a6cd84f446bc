"""Quotes, trade capture and off-book trades from end to end."""

import asyncio
import gc
import random
from collections import Counter
from contextlib import suppress
from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, InvalidRequest, NotSent, Rejected
from member_sdk.sandbox import CeesegSandbox
from tests.ceeseg.dealing import OMV, books, first
from tests.scripted import ISIN

INSIDE = {"bid": "45.06", "bid_size": 500, "offer": "45.14", "offer_size": 500}
WARRANT = "AT0000A0SBW4"


@pytest.fixture
async def venue():
    async with CeesegSandbox() as venue:
        yield venue


@pytest.fixture
async def trader(venue, tmp_path):
    async with CeesegTrader(venue.config(journal=tmp_path / "journal.db", trader=venue.trader_id())) as trader:
        yield trader


async def caught_up(trader):
    await trader.trade_capture.snapshot(isin=WARRANT)


@pytest.mark.parametrize("quote_type", ["tradable", "price_without_turnover", "matching"])
async def test_every_type_of_quote_is_entered_alone_and_in_bulk_and_cancelled(venue, trader, quote_type):
    prices = {"bid": "2.48", "bid_size": 500, "offer": "2.52", "offer_size": 500}
    quote = await trader.quotes.send(WARRANT, **prices, quote_type=quote_type, capacity="issuer")
    assert await trader.quotes.status(WARRANT) == quote
    entries = [{"isin": WARRANT, **prices}, {"isin": ISIN, **INSIDE, "bid": "45.061"}]
    result = await trader.quotes.send_many(entries, quote_type=quote_type)
    assert (list(result.accepted), list(result.rejected)) == ([WARRANT], [ISIN])
    assert [(each.instrument, each.kind) for each in venue.quotes] == [(WARRANT, quote_type)]
    await trader.quotes.cancel(WARRANT, ISIN)
    assert venue.quotes == trader.quotes.active == []


async def test_cee_64_loaded_reference_data_gives_symbols_and_refuses_what_the_venue_would(trader):
    await trader.instruments.load()
    for change, problem in [
        ({"bid": "45.061"}, "bid: .*tick"),
        ({"bid_size": 1}, "bid_size: .*minimum quote quantity"),
        ({"offer": "60"}, "offer: .*wider than the maximum"),
    ]:
        with pytest.raises(InvalidRequest, match=problem):
            await trader.quotes.send("EBS", **INSIDE | change)
    assert (await trader.quotes.send("EBS", **INSIDE)).isin == ISIN
    assert (await trader.quotes.send(WARRANT, bid="2.5", bid_size=500, offer="2.5", offer_size=500)).is_active


@pytest.mark.parametrize(("ending", "position"), [("confirm", 40), ("annul", 0), ("roll_back", 0)])
async def test_a_held_fill_is_confirmed_or_undone_while_the_line_is_down(venue, trader, ending, position):
    quote = await trader.quotes.send(ISIN, **INSIDE)
    venue.hold_quote_fills()
    venue.fill_quote(ISIN, "bid", 40)
    await first(trader.fills(), 1)
    venue.drop_line()
    getattr(venue, f"{ending}_quote_fills")()
    await caught_up(trader)
    assert (trader.positions[ISIN], quote.status) == (position, "dropped")


@pytest.mark.parametrize("seed", range(4))
async def test_random_dealing_with_outages_ends_on_the_venues_position(venue, trader, seed):
    chance, reports = random.Random(seed), trader.trade_capture.subscribe()
    async with reports:
        for _ in range(40):
            lift = Decimal(chance.choice([0, 0, 0, 14])) / 100
            with suppress(NotSent, Rejected, ValueError):  # the sandbox's refusal of a control that no longer applies
                match chance.randrange(9):
                    case 0 | 1:
                        await trader.quotes.send(ISIN, **INSIDE | {"bid": Decimal("45.06") + lift, "offer": "45.30"})
                    case 2:
                        await trader.quotes.send_many([{"isin": ISIN, **INSIDE}])
                    case 3 | 4:
                        venue.fill_quote(ISIN, chance.choice(["bid", "offer"]), chance.randint(1, 50))
                    case 5:
                        await trader.buy(OMV, chance.randint(1, 20), "39.70")
                    case 6:
                        fills = await first(trader.fills(), len((await books(trader))[1]))
                        if orders := [fill for fill in fills if fill.instrument == OMV and fill.kind == "trade"]:
                            venue.bust(chance.choice(orders).exec_id, isin=OMV, execution_report=chance.random() < 0.5)
                    case 7:
                        venue.drop_line(**chance.choice([{}, {"after": "S"}, {"before": "S"}]))
                    case 8:
                        venue.disconnect_market("XVIE")
                        venue.connect_market("XVIE")
        whole_day = await trader.trade_capture.snapshot()
        assert await first(reports, len(whole_day)) == whole_day
    assert trader.positions == {isin: held for isin, held in venue.positions.items() if held} != {}
    assert (trader.unresolved, len(trader.quotes.active)) == ([], len(venue.quotes))
    live = await books(trader)
    await trader.close()
    async with CeesegTrader(trader.config) as reopened:
        await reopened.trade_capture.snapshot()
        assert await books(reopened) == live


@pytest.mark.owner_only("it counts the objects of the whole process")
async def test_requoting_holds_no_more_after_a_checkpoint_than_before(venue, trader):
    async def held(requotes):
        for _ in range(requotes):
            await trader.quotes.send(ISIN, **INSIDE)
        trader._state.journal.checkpoint()
        gc.collect()
        return Counter(
            type(each) for each in gc.get_objects() if type(each).__name__ in ("Request", "QuoteState", "Fact")
        )

    updates = trader.quotes.updates()
    before = await held(5)
    assert await held(200) - before == Counter()
    assert len(await first(updates, 1)) == 1


async def test_two_members_trade_off_the_book_and_either_reverses(venue, trader):
    venue.add_member("OTHER")
    async with CeesegTrader(venue.config(sender_comp_id="OTHER", trader=venue.trader_id("OTHER"))) as other:
        venue.drop_line(after="AE")
        ours = await trader.off_book.sell(ISIN, 700, "45.00", counterparty=venue.trader_id("OTHER"))
        (theirs,) = await first(other.off_book.alleged(), 1)
        await theirs.accept(
            side="buy", quantity=700, counterparty=venue.trader_id(), capacity="agency", client_code=7001
        )
        await ours.confirmed()
        assert [report.fill_id for report in await trader.trade_capture.snapshot(trade_type="otc")] == [ours.id]
        assert (trader.positions, other.positions) == ({ISIN: -700}, {ISIN: 700})
        await theirs.reverse()
        await caught_up(trader)
        assert (ours.status, trader.positions, other.positions) == ("reversed", {}, {})


async def test_blocks_crosses_and_quote_requests(venue, trader):
    with pytest.raises(Rejected, match="turnover"):
        await trader.off_book.buy(ISIN, 1, 45, counterparty=venue.counterparty, block=True)
    block = await trader.off_book.buy(
        ISIN, 100_000, 45, counterparty=venue.counterparty, block=True, skip_value_check=True
    )
    assert (await trader.cancel_all()).cancelled == [block.id]
    assert [trade.status for trade in venue.off_book_trades] == ["reversed"]
    await trader.off_book.request_cross(ISIN, 1000)
    assert "Cross Request" in (await first(trader.news(), 1))[0].text
    await trader.quotes.request(ISIN, 100)
    venue.request_quote(ISIN, 300, "sell")
    assert [(asked.side, asked.quantity) for asked in await first(trader.quotes.requests(), 1)] == [("sell", 300)]


async def test_with_either_journal_a_burst_of_dealing_is_booked_once_and_a_halt_leaves_nothing(venue, journal_location):
    """PostgreSQL commits late, so calls meet requests that are numbered and not yet applied."""
    config = venue.config(journal=journal_location, trader=venue.trader_id())
    async with CeesegTrader(config) as trader, trader.trade_capture.subscribe():
        await asyncio.gather(*(trader.quotes.send(ISIN, **INSIDE) for _ in range(5)))
        venue.fill_quote(ISIN, "bid", 200)
        venue.hold_quote_fills()
        venue.fill_quote(ISIN, "offer", 50)
        venue.annul_quote_fills()
        trade = await trader.off_book.buy(ISIN, 700, "45.05", counterparty=venue.counterparty)
        venue.accept_trade()
        await trade.confirmed()
        racing = [
            trader.quotes.send(ISIN, **INSIDE),
            trader.off_book.sell(ISIN, 300, "45.05", counterparty=venue.counterparty, id="late"),
        ]
        *_, result = await asyncio.gather(*racing, trader.halt())
        await caught_up(trader)
        assert (result.failed, trader.off_book.trades["late"].status) == ({}, "reversed")
        assert venue.quotes == trader.quotes.active == []
        assert trader.positions == venue.positions == {ISIN: 900}
        live = await books(trader)
    async with CeesegTrader(config) as trader:
        await trader.trade_capture.snapshot()
        assert await books(trader) == live
