"""Which part of a book is our own."""

from __future__ import annotations

from decimal import Decimal

from member_sdk.fix.codes import Side
from member_sdk.fix.values import EXACT
from member_sdk.venues.ceeseg.client import CeesegTrader
from member_sdk.venues.ceeseg.data.book import Book

OwnLevels = dict[tuple[Side, Decimal | None], Decimal]


def own_levels(trader: CeesegTrader, book: Book) -> OwnLevels:
    """What our orders and our quote have left at each price, as far as the venue has told us."""
    resting = [
        (order.side, order.price, order.remaining)
        for order in trader.orders.open
        if (order.instrument, order._state.market) == (book.isin, book.market)
        and order.status not in ("untriggered", "suspended")
    ]
    if quote := trader.quotes.get(book.isin, market=book.market):
        resting += [(Side.BUY, quote.bid, quote.bid_left), (Side.SELL, quote.offer, quote.offer_left)]
    totals: OwnLevels = {}
    for side, price, quantity in resting:
        totals[side, price] = EXACT.add(totals.get((side, price), 0), quantity)
    return totals
