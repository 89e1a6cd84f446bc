"""Orders and data from end to end, against a gateway that was written apart from the client."""

import asyncio
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from member_sdk import CeesegTrader, InvalidRequest, Rejected, desk
from member_sdk.sandbox import CeesegSandbox
from tests.ceeseg.desk import ATX, CEZ
from tests.scripted import ISIN, PATIENCE

WARRANT = "AT0000A0SBW4"


async def until(stream, condition):
    async with asyncio.timeout(PATIENCE):
        async for item in stream:
            if condition(item):
                return item
    raise AssertionError("the stream ended")


async def caught_up(trader):
    """An answer comes after all that the venue has said before."""
    await trader.instruments.status(ISIN)


async def test_every_kind_of_order_is_taken_replaced_and_cancelled(box, trader):
    box.set_checks(short_codes=True)
    flags = ("direct_access", "liquidity_provision", "skip_price_check", "skip_value_check", "trade_at_close")
    for options in (
        {"price": 44, **dict.fromkeys(flags, True), "self_match_id": 7, "second_text": "b", "reference": "c"},
        {"price": 44, "time_in_force": "boc"},
        {"price": 44, "time_in_force": "gtd", "expire_date": (datetime.now(UTC) + timedelta(days=9)).date()},
        {"time_in_force": "gtc", "restriction": "closing_auction"},
        {"stop_price": 46},
        {"stop_price": 46, "price": 47},
        {"stop_price": 46, "price": 44, "one_cancels_other": True},
        {"price": 44, "display_quantity": 20},
        {"price": 44, "display_quantity": 20, "display_range": (10, 30)},
        {"trail_percent": 2, "limit_offset": 1},
    ):
        order = await trader.buy(ISIN, 200, executor_code=2001, executor_type="algorithm", **options)
        await order.refresh()
        if "trail_percent" not in options:
            await order.replace(quantity=300)
        await order.cancel()

        assert (order.status, order.filled, order.triggered) == ("cancelled", 0, False), options


async def test_a_trailing_stop_follows_the_price_triggers_and_is_then_replaced(box, trader):
    order = await trader.sell(ISIN, 100, trail_amount="0.5", limit_offset=0)
    assert (order.stop_price, order.price) == (Decimal("44.60"), Decimal("44.60"))

    box.add_trade(ISIN, 10, 48)
    await caught_up(trader)
    assert (order.stop_price, order.triggered) == (47.5, False)
    box.add_trade(ISIN, 10, "47.5")
    await caught_up(trader)
    assert (order.triggered, order.price, order.filled) == (True, 47.5, 0)
    await order.replace(price=45)

    assert ((await order.done()).average_price, trader.positions) == (45, {ISIN: -100})


@pytest.mark.parametrize("options", [{}, {"price": 44, "one_cancels_other": True}])
async def test_a_stop_triggers_and_trades(box, trader, options):
    order = await trader.buy(ISIN, 10, stop_price=46, **options)

    box.add_trade(ISIN, 10, 46)
    await order.done()

    assert (order.triggered, order.order_type, order.average_price) == (True, "market", Decimal("45.20"))


async def test_a_market_to_limit_order_rests_at_its_first_price(box, trader):
    box.add_liquidity(ISIN, "sell", 10, "45.10")
    order = await trader.buy(ISIN, 30, order_type="market_to_limit")
    await anext(order.fills())

    await order.replace(quantity=20)

    assert (order.price, order.filled, order.remaining) == (Decimal("45.10"), 10, 10)


async def test_orders_from_a_trader_station_and_from_another_interface(box, trader):
    near = box.enter_elsewhere(ISIN, "buy", 100, 44)
    box.enter_elsewhere(ISIN, "buy", 100, 43, source="eti")
    box.replace_elsewhere(near, quantity=80)
    await caught_up(trader)
    internal, foreign = trader.orders.values()

    await internal.replace(price="44.5")
    with pytest.raises(InvalidRequest, match="only be cancelled"):
        await foreign.replace(price=44)
    await asyncio.gather(internal.cancel(), foreign.cancel())

    assert (internal.quantity, internal.price, internal.status, foreign.status) == (80, 44.5, "cancelled", "cancelled")


async def test_reference_data_on_all_five_markets(box, trader):
    symbols = {"XVIE": "EBS", "XLJU": "KRKG", "XPRA": "CEZ", "XBUD": "OTP", "XZAG": "HT"}
    await asyncio.gather(*map(trader.instruments.load, symbols))

    for market, symbol in symbols.items():
        book = await trader.market_data.snapshot(symbol, market=market)
        price = trader.instruments.round_price(symbol, book.bid.price * Decimal("0.987"), "down", market=market)
        order = await trader.buy(symbol, 10, price, market=market)
        assert (order.status, order.instrument) == ("new", book.isin)

    assert {each.isin: each.currency for each in trader.instruments} == {
        isin: listed.currency for isin, listed in box.instruments.items()
    }
    box.list_instrument("AT0000730007", "ANDR")
    box.set_index(ATX, 3200)
    await caught_up(trader)
    assert "ANDR" in trader.instruments
    assert (await trader.market_data.snapshot("ATX")).index_value == 3200


async def test_cee_56_the_worked_sweep_shows_only_its_last_trade():
    bids = [("buy", 5, price) for price in ("10", "10.1", "10.2")]
    async with CeesegSandbox(liquidity={ISIN: bids}) as box, CeesegTrader(box.config()) as trader:
        books = trader.market_data.books(ISIN)
        before = await anext(books)
        await trader.sell(ISIN, 15, 10)
        after = await until(books, lambda book: not book.bids)

    assert (before.last, len(before.bids), before.offers) == (None, 3, ())
    assert (after.last.price, after.last.quantity, after.volume) == (10, 5, 15)


async def test_cee_5_subscriptions_outlive_the_market_and_the_line(box, trader):
    books = trader.market_data.books(CEZ, market="XPRA", depth=2)
    await anext(books)
    box.disconnect_market("XPRA")
    await until(books, lambda book: book.stale)

    for price, outage in enumerate((lambda: box.connect_market("XPRA"), box.drop_line), 951):
        outage()
        box.add_liquidity(CEZ, "buy", 1, price)
        await until(books, lambda book, price=price: not book.stale and book.bid.price == price)
        assert [each.topic for each in box.subscriptions].count("market_data") == 1

    del books
    await caught_up(trader)
    await caught_up(trader)
    assert {each.topic for each in box.subscriptions} == {"trade_capture"}


async def test_status_and_news(box, trader):
    statuses = trader.instruments.statuses(ISIN, WARRANT)
    assert [(await anext(statuses)).isin for _ in range(2)] == [ISIN, WARRANT]

    box.set_stressed(ISIN)
    box.knock_out(WARRANT)
    box.news("Knocked out", isins=[WARRANT])

    assert (await until(statuses, lambda status: status.stressed)).isin == ISIN
    assert (await until(statuses, lambda status: status.knocked_out)).status == "unavailable"
    assert (await anext(trader.news())).isins == (WARRANT,)


async def test_a_depth_that_is_not_permitted_is_rejected(box, trader):
    box.permit("deep_book", False)

    with pytest.raises(Rejected, match="not permitted"):
        await trader.market_data.snapshot(ISIN, depth=11)


@pytest.mark.parametrize("session_type", ["market_data", "quotation", "back_office", "trading"])
async def test_cee_16_every_type_of_session_connects_without_a_reject(session_type):
    async with CeesegSandbox(session_type=session_type) as box:
        async with CeesegTrader(box.config(session_type=session_type)) as trader:
            await trader.instruments.load_ticks(ISIN)
            assert len(trader.markets) == 5

        assert not {b"3", b"j"} & {message.get(35) for message in box.sent}


def test_a_blocking_client_has_the_same_data():
    with desk.CeesegSandbox() as box, desk.CeesegTrader(box.config()) as trader:
        trader.instruments.load()
        with trader.market_data.books("EBS", timeout=PATIENCE) as books:
            book = next(books)

        assert (book.bid.price, trader.instruments["EBS"].isin) == (45, ISIN)
        assert "OMV" in [instrument.symbol for instrument in trader.instruments]
