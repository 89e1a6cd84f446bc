"""NumPy and pandas values as arguments."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from member_sdk import InvalidRequest, Limits
from member_sdk.desk import frames
from tests.frames.support import ERSTE, report, take

MISSING = [float("nan"), np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT")]


async def test_numpy_scalars_reach_the_wire_as_python_s_would(dhaka, vienna):
    day = date.today() + timedelta(days=7)  # noqa: DTZ011
    sale = await dhaka[1].sell(
        np.str_("GP"), np.float64(100), np.float32(400.1), short=np.True_, id=np.str_("a"),
        time_in_force=np.str_("gtd"), expire_date=np.datetime64(day, "ns"),
    )  # fmt: skip
    purchase = await vienna[1].buy(np.str_(ERSTE), np.int32(10), np.float64(44.1), executor_code=np.int64(1234))

    assert {b"38=100", b"44=400.1", b"54=5", b"432=" + f"{day:%Y%m%d}".encode()} <= _sent(sale)
    assert {b"38=10", b"44=44.1", b"448=1234"} <= _sent(purchase)
    await sale.replace(quantity=np.uint8(50), all_or_none=np.False_)
    assert dhaka[1].orders["a"].quantity == 50


def _sent(order):
    return set(order._state.terms.split(b"\x01"))


@pytest.mark.parametrize("rows", [lambda frame: frame.itertuples(), lambda frame: [frame.iloc[0]]])
@pytest.mark.parametrize("exact", [True, False])
async def test_a_frame_s_row_makes_the_same_order_and_the_same_report(dhaka, dublin, rows, exact):
    router, oboe = dhaka[1], dublin[1]
    await router.buy("GP", 100, "200.1", time_in_force="gtc")
    trade = await report(oboe, flags=["BENC"])
    (order,), (row,) = rows(frames.orders(router, exact=exact)), rows(frames.trades(oboe, exact=exact))

    again = await router.buy(order.instrument, order.quantity, order.price, time_in_force=order.time_in_force)
    names = "isin", "market", "side", "quantity", "price", "traded_at", "counterparty", "capacity", "flags"
    values = row._asdict() if isinstance(row, tuple) else row
    twin = await oboe.report(**{name: values[name] for name in names})

    assert (again.quantity, again.price, again.time_in_force) == (100, Decimal("200.1"), "gtc")
    assert [getattr(twin, name) for name in names] == [getattr(trade, name) for name in names]


async def test_a_missing_value_is_refused_by_name_and_never_makes_a_market_order(dhaka, vienna, dublin, milan):
    router, trader, oboe, feed = dhaka[1], vienna[1], dublin[1], milan[1]
    order = await router.buy("GP", 100, "200")
    await trader.buy(ERSTE, 100, "44")
    calls = [
        ("price", lambda gap: router.buy("GP", 100, gap)),
        ("price", lambda gap: trader.buy(ERSTE, 100, gap)),
        ("price", lambda gap: order.replace(price=gap)),
        ("short", lambda gap: router.sell("GP", 100, "400", short=gap)),
        ("expire_date", lambda gap: trader.buy(ERSTE, 100, "44", time_in_force="gtd", expire_date=gap)),
        ("id", lambda gap: router.buy("GP", 100, "200", id=gap)),
        ("quantity", lambda gap: router.negotiated.buy("GP", gap, "200", counterparty="OUTSIDER")),
        ("traded_at", lambda gap: report(oboe, traded_at=gap)),
        ("waiver", lambda gap: report(oboe, waiver=gap)),
        ("accepted", lambda gap: oboe.resolve("a", accepted=gap)),
        ("isin", lambda gap: feed.query(isin=gap)),
    ]
    for name, call in calls:
        for gap in MISSING:
            with pytest.raises(InvalidRequest, match=f"^{name}: "):
                await call(gap)

    assert (len(dhaka[0].orders), len(vienna[0].orders), len(dublin[0].trades)) == (1, 1, 0)


@pytest.mark.parametrize("moment", [pd.Timestamp("2026-03-02 10:00"), np.datetime64("2026-03-02T10:00")])
async def test_a_time_without_a_zone_is_refused(dublin, moment):
    with pytest.raises(InvalidRequest, match=r"traded_at: .* has no time zone"):
        await report(dublin[1], traded_at=moment)


async def test_a_frame_s_cursor_resumes_a_stream(milan):
    venue, feed = milan
    venue.trade(quantity=1)
    await take(feed.trades(), 1)
    cursor = frames.trades(feed).cursor.max()
    venue.trade(quantity=2)

    assert [trade.quantity for trade in await take(feed.trades(after=cursor), 1)] == [2]


def test_limits_take_numpy_numbers():
    limits = Limits(max_open_orders=np.int64(5), max_quantity={np.str_("GP"): np.float64(1e3)})

    assert (limits.max_open_orders, limits.max_quantity) == (5, {"GP": 1000})


async def test_quotes_and_market_data_take_a_frame_s_values(vienna):
    _, trader = vienna
    terms = {"bid": np.float32(45.1), "bid_size": np.float64(500), "offer": 45.15, "offer_size": np.int64(500)}
    quote = await trader.quotes.send(np.str_(ERSTE), **terms)
    assert (quote.bid, str(quote.bid_size)) == (Decimal("45.1"), "500")

    await trader.quotes.send_many(pd.DataFrame([terms | {"isin": ERSTE, "bid": 45.05}]).to_dict("records"))
    book = await trader.market_data.snapshot(np.str_(ERSTE), depth=np.int64(1), index=np.False_)

    assert [level.price for level in book.bids] == [Decimal("45.05")]
    for gap in MISSING:
        with pytest.raises(InvalidRequest, match=r"^bid: "):
            await trader.quotes.send(ERSTE, **terms | {"bid": gap})
        with pytest.raises(InvalidRequest, match=r"^price: "):
            await trader.off_book.buy(
                ERSTE, 100, gap, counterparty=vienna[0].counterparty, trader=vienna[0].trader_id()
            )
