"""Orders, quotes, phases and busts in random order. Whatever happens, the reports must add up to the venue's books."""

from contextlib import suppress
from decimal import Decimal
from random import Random

import pytest

from tests.sandbox import ceeseg
from tests.sandbox.ceeseg import ISIN

venue, trader = ceeseg.venue, ceeseg.trader

KINDS = [
    "",
    "",
    "40=1|44=",
    "40=K|44=",
    "40=3|44=|99={}",
    "40=4|99={}",
    "99={}",
    "111=10",
    "1084=3|1085=10|1086=30|1138=20",
]
EXTRAS = ["", "", "", "59=3", "59=4", "59=B", "28744=1", "30625=1"]
PHASES = ["TRADE"] * 6 + ["OCALL", "CCALL", "VOLA", "COBB", "TAC", "HALT", "PRETR"]


async def step(random, venue, trader, id, finals):
    def price():
        return Decimal(random.randrange(4490, 4535, 5)) / 100

    side, quantity, live = (
        random.choice("12"),
        random.randrange(100, 400),
        [o for o in venue.orders if o.status in ("new", "partially_filled")],
    )
    terms = f"11={id}|38={quantity}|44={price()}|{random.choice(KINDS).format(price())}|{random.choice(EXTRAS)}"
    restriction = random.choice(["", "", "", "", "386=1|336=A", "386=1|336=S"])
    match random.randrange(10):
        case 0 | 1 | 2:
            return await trader.ask("D", f"{terms}|54={side}", restriction)
        case 3 | 4 if live:
            order = random.choice(live)
            about = f"41={order.cl_ord_ids[-1]}|54={1 if order.side == 'buy' else 2}"
            return await trader.ask("G", f"{terms}|{about}", restriction)
        case 5:
            return await trader.ask("S", f"117={id}|132={price()}|133={price()}")
        case 6:
            return await trader.ask("D", f"11={id}|54={side}|40=3|44=|423=3|99=0.1", header="57=IO")
        case 7:
            venue.set_phase(ISIN, random.choice(PHASES))
        case 8 if finals:
            with suppress(ValueError):  # the trade's other side may have been busted first
                venue.bust(finals.pop())
        case _:
            venue.add_liquidity(ISIN, random.choice(["buy", "sell"]), quantity, price())
    return await trader.drain()


@pytest.mark.parametrize("seed", range(3))
async def test_reports_and_trade_capture_add_up_and_the_book_is_never_left_crossed(venue, trader, seed):
    random, finals = Random(seed), []
    reported = captured = 0
    await trader.ask("AD", "568=T|569=1|263=1")
    for id in range(200):
        for reply in await step(random, venue, trader, id, finals):
            if reply.type == "8" and reply[150] in "FH":
                reported += int(reply[32]) * (1 if reply[54] == "1" else -1)
                finals += [reply[17]] if reply[150] == "F" and reply[11] else []
            elif reply.type == "AE":
                bought = reply[37] != "0"  # the buyer's side comes first
                captured += int(reply[32]) * (1 if bought == (reply[150] == "F") else -1)

        assert reported == captured == venue.positions.get(ISIN, 0)
        assert all(0 <= order.filled <= order.quantity for order in venue.orders)
        book = venue.book(ISIN)
        assert all(level.quantity > 0 for level in book.bids + book.offers)
        if book.phase == "TRADE" and book.bids and book.offers:
            assert book.bids[0].price < book.offers[0].price
    assert len(venue.trades) > 10
