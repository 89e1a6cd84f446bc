"""QuickFIX checks every kind of request against a dictionary that was copied from the specification."""

import asyncio

import pytest

from tests.ceeseg.desk import ATX, EBS_LISTING, TICKS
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
        else:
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
