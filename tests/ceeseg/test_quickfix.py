"""QuickFIX checks every kind of request against a dictionary that was copied from the specification."""

import asyncio
from datetime import UTC, datetime

import pytest

from member_sdk import CeesegTrader
from tests.ceeseg.desk import ATX, CEZ, EBS_LISTING, OMV, OTP, TICKS
from tests.ceeseg.test_order_types import ON_THE_WIRE
from tests.quickfix.conftest import client, program, start  # noqa: F401
from tests.quickfix.venues import Ceeseg
from tests.scripted import ISIN


class WithData(Ceeseg):
    echoed = (*Ceeseg.echoed, 99)

    def on_request(self, request, frame):
        kind = request[35]
        if request.get(263) == "2":
            return
        if kind == "x":
            self.send(f"35=y|30=XVIE|320={request[320]}|322=G|560=0|893=Y|146=1|{EBS_LISTING}")
        elif kind == "XTR":
            self.send(f"35=XTL|30=XVIE|24127={request[24127]}|146=1|48={ISIN}|22=4|{TICKS}")
        elif kind == "e":
            self.send(f"35=f|324={request[324]}|48={ISIN}|22=4|326=17|30=XVIE")
        elif kind == "V":
            self.send(f"35=W|262={request[262]}|48={request[48]}|22=4|30=XVIE|268=2|269=0|270=45|271=5|269=4|270=44")
        elif kind in ("D", "F", "G", "H", "AF") or (kind, request.get(263)) == ("AD", "1"):
            super().on_request(request, frame)


@pytest.fixture
async def venue(start):  # noqa: F811
    return await start(WithData)


async def test_every_kind_of_order_its_replace_and_its_cancel_fit_the_dictionary(venue, client):  # noqa: F811
    for price, options, _ in ON_THE_WIRE.values():
        order = await client.buy(ISIN, 100, price, **options)
        await order.replace(quantity=200)
        await order.cancel()
    await (await client.sell(ISIN, 100, trail_percent=2, limit_offset=1)).cancel()

    assert [order.cancelled for order in venue.orders] == [True] * (len(ON_THE_WIRE) + 1)
    assert venue.orders[-1].terms[57] == "IO"


async def test_cee_43_a_resent_trailing_stop_keeps_its_header_in_order(venue, client):  # noqa: F811
    await venue.lose_next("in")

    await asyncio.gather(client.sell(ISIN, 100, trail_amount=1), venue.show_gap())

    assert [(order.terms[43], order.terms[57]) for order in venue.orders] == [("Y", "IO")]


async def test_every_request_for_data_fits_the_dictionary(venue, client):  # noqa: F811
    async with client.market_data.books(ISIN) as books, client.instruments.statuses(ISIN) as statuses:
        book, status = await anext(books), await anext(statuses)
    index = await client.market_data.snapshot(ATX, index=True)
    await client.instruments.load_ticks(ISIN)

    assert (book.bid.price, status.status, index.open) == (45, "ready", 44)
    assert [request[263] for request in venue.messages("in", "V")] == ["1", "2", "0", "0"]
    assert str(client.instruments.tick_size(ISIN, 45)) == "0.02"
    assert len(await client.instruments.load(ticks=False)) == 1


async def test_quotes_trade_capture_and_off_book_requests_fit_the_dictionary(venue):
    """The gateway answers none of them, so the calls end when the client closes."""
    config = venue.client().config.model_copy(update={"trader": "MEMBRTRD001", "follow_trades": False})
    prices = {"bid": 45, "bid_size": 10, "offer": 46, "offer_size": 10}
    options = {"capacity": "issuer", "liquidity_provision": True, "self_match_id": 7, "skip_value_check": True}
    async with CeesegTrader(config) as trader:
        calls = {
            "S": trader.quotes.send(ISIN, **prices, **options),
            "i": trader.quotes.send_many([{"isin": OMV, **prices}, {"isin": CEZ, **prices}], **options),
            "Z": trader.quotes.cancel(OTP, capacity="issuer"),
            "a": trader.quotes.status(OTP),
            "R": trader.quotes.request(ISIN, 10),
            "6": trader.off_book.request_cross(ISIN, 10),
            "AE": trader.off_book.buy(ISIN, 10, 45, counterparty="OTHERTRD002", liquidity_provision=True),
            "AD": trader.trade_capture.snapshot(isin=ISIN, since=datetime.now(UTC)),
        }
        endings = asyncio.gather(*calls.values(), return_exceptions=True)
        await venue.until(lambda: all(venue.messages("in", msg_type) for msg_type in calls))
    await endings
    await venue.until(lambda: venue.messages("out", "5"))

    assert venue.complaints() == []
