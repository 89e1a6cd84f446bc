"""Frames of orders, fills and positions."""

import sys
from datetime import UTC, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from member_sdk import CeesegTrader, InvalidRequest, JournalError, XStreamRouter
from member_sdk.desk import frames
from member_sdk.sandbox import CeesegSandbox
from tests.frames.support import ERSTE, LIBRARIES, take, types


async def test_an_order_is_a_row_of_plain_exact_values(dhaka):
    venue, router = dhaka
    before = datetime.now(UTC)
    order = await router.buy("GP", 300, "200.10", id="a", time_in_force="gtc")
    venue.fill(order.order_id, 100)
    await take(router.fills(), 1)

    (row,) = frames.orders(router).itertuples()

    assert (row.id, row.instrument, row.side, row.status) == ("a", "GP", "buy", "partially_filled")
    assert (row.order_id, row.order_type, row.time_in_force) == (order.order_id, "limit", "gtc")
    assert (row.price, row.quantity, row.filled, row.remaining) == (Decimal("200.10"), 300, 100, 200)
    assert (type(row.side), type(row.average_price), row.yield_) == (str, Decimal, None)
    assert before.replace(microsecond=0) <= row.placed_at <= row.updated_at <= datetime.now(UTC)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("library", LIBRARIES)
async def test_an_empty_frame_has_the_columns_and_types_of_a_full_one(dhaka, library, exact):
    _, router = dhaka
    makers = frames.orders, frames.fills, frames.positions, frames.trades
    empty = [make(router, library=library, exact=exact) for make in makers]
    await (await router.buy("GP", 100)).done()
    await router.negotiated.sell("GP", 1000, "295.5", counterparty="OUTSIDER")

    for make, before in zip(makers, empty, strict=True):
        after = make(router, library=library, exact=exact)
        assert (len(before), len(after), types(before)) == (0, 1, types(after))


async def test_the_types_are_those_that_the_manual_states(dhaka):
    names = "time", "side", "price", "is_copy", "cursor"

    def stated(**options):
        return [types(frames.fills(dhaka[1], **options))[name] for name in names]

    assert stated() == ["datetime64[us, UTC]", "string", object, "boolean", "Int64"]
    assert stated(library="polars") == [pl.Datetime("us", "UTC"), pl.String, pl.Decimal(38, 8), pl.Boolean, pl.Int64]
    assert (stated(exact=False)[2], stated(exact=False, library="polars")[2]) == ("float64", pl.Float64)


@pytest.mark.parametrize("library", LIBRARIES)
async def test_sums_of_money_are_exact(dhaka, library):
    venue, router = dhaka
    for price in ("0.1", "0.2"):
        venue.fill((await router.buy("GP", 1, price)).order_id)
    await take(router.fills(), 2)

    fills = frames.fills(router, library=library)

    assert (fills["price"] * fills["quantity"]).sum() == Decimal("0.3")


async def test_polars_rounds_an_average_and_never_a_price(dhaka):
    venue, router = dhaka
    await router.buy("GP", 1, "1.123456789012")
    order = await router.buy("GP", 3, "2")
    venue.fill(order.order_id, 1, "1")
    venue.fill(order.order_id, 2, "2")
    await order.done()

    orders = frames.orders(router, library="polars")

    assert orders["price"].to_list() == [Decimal("1.123456789012"), 2]
    assert orders["average_price"].to_list() == [None, Decimal("1.66666667")]


async def test_position_changes_add_up_to_the_positions_through_busts_and_crosses(dhaka):
    venue, router = dhaka
    order = await router.buy("GP", 300, "200")
    venue.fill(order.order_id, 100)
    venue.fill(order.order_id, 50)
    venue.fill((await router.sell("BRACBANK", 70, "900", short=True)).order_id)
    first, *_ = await take(router.fills(), 3)
    venue.bust(first.exec_id)
    await take(router.fills(), 4)
    await router.negotiated.cross("GP", 10, "295.5", buyer={"account": "A"}, seller={"account": "B"})
    await take(router.fills(), 6)

    fills = frames.fills(router)

    assert list(fills.position_change) == [100, 50, -70, -100, 10, -10]
    assert fills.ref_exec_id[3] == first.exec_id
    assert fills.groupby("instrument").position_change.sum().to_dict() == {"BRACBANK": -70, "GP": 50}
    assert frames.positions(router, library="polars").rows() == [("BRACBANK", -70), ("GP", 50)]


async def test_a_drop_copy_changes_no_position(dhaka):
    venue, router = dhaka
    venue.add_member("WATCHER", firm=venue.config().sender_comp_id, drop_copy=True)
    async with XStreamRouter(venue.config(sender_comp_id="WATCHER")) as watcher:
        await router.buy("GP", 100)
        await take(watcher.fills(), 1)

        assert frames.fills(watcher, library="polars").select("is_copy", "position_change").rows() == [(True, 0)]
        assert frames.orders(watcher).placed_at[0] is pd.NaT


async def test_both_trading_venues_give_frames_that_can_be_joined(dhaka):
    await (await dhaka[1].buy("GP", 100)).done()
    async with CeesegSandbox() as venue, CeesegTrader(venue.config()) as trader:
        await (await trader.buy(ERSTE, 10, "46")).done()

    both = pl.concat(frames.fills(client, library="polars") for client in (dhaka[1], trader))

    assert both["instrument"].to_list() == ["GP", ERSTE]


async def test_what_cannot_be_a_frame_is_refused_by_name(dhaka, dublin, monkeypatch):
    venue, router = dhaka
    for source, options, words in [
        (dublin[1], {}, "source: fills come from a CEESEG or X-stream client or config, not from this OboeReporter"),
        ("desk.db", {}, "source: .* not from this str"),
        (router, {"library": "arrow"}, "library: must be 'pandas' or 'polars'"),
        (router, {"day": "02/03/2026"}, "day: must be a date or 'YYYY-MM-DD'"),
        (router, {"day": 3}, "day: must be a date"),
        (router, {"day": pd.Timestamp("2026-03-02 23:30Z")}, "day: must be a date, and .* has a time"),
        (router, {"day": pd.NaT}, "day: has no value"),
    ]:
        with pytest.raises(InvalidRequest, match=words):
            frames.fills(source, **options)
    with pytest.raises(JournalError, match="call connect"):
        frames.fills(XStreamRouter(venue.config()))
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match=r"member-sdk\[polars\]"):
        frames.fills(router, library="polars")


async def test_an_annulled_fill_of_a_quote_is_taken_back(vienna):
    venue, trader = vienna
    await trader.quotes.send(ERSTE, bid="45.10", bid_size=500, offer="45.15", offer_size=500)
    venue.fill_quote(ERSTE, "bid", 100)
    venue.hold_quote_fills()
    venue.fill_quote(ERSTE, "offer", 30)
    venue.annul_quote_fills()
    await take(trader.fills(), 3)

    fills = frames.fills(trader)

    assert list(fills.position_change) == [100, -30, 30]
    assert trader.positions == {ERSTE: 100}
