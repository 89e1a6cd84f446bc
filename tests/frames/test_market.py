"""Frames of CEESEG's instruments and books."""

from dataclasses import replace
from decimal import Decimal

import pytest

from member_sdk import InvalidRequest, desk
from member_sdk.desk import frames
from tests.frames.support import ERSTE, LIBRARIES, types


@pytest.mark.parametrize("library", LIBRARIES)
def test_the_loaded_instruments_are_rows(library):
    with desk.CeesegSandbox() as venue, desk.CeesegTrader(venue.config()) as trader:
        empty = frames.instruments(trader, library=library)
        trader.instruments.load(ticks=False)

        listed = frames.instruments(trader, library=library)

        assert (len(empty), types(empty)) == (0, types(listed))
        rows = list(zip(listed["isin"], listed["tradable"], strict=True))
        assert rows == [(each.isin, each.tradable) for each in trader.instruments]
        assert (ERSTE, True) in rows
        with pytest.raises(InvalidRequest, match="no journal keeps them"):
            frames.instruments(trader.config)


@pytest.mark.parametrize("library", LIBRARIES)
async def test_a_book_is_a_row_for_each_level(vienna, library):
    venue, trader = vienna
    venue.add_liquidity(ERSTE, "buy", 7, "45.16")
    book = await trader.market_data.snapshot(ERSTE, depth=2)

    levels = frames.book(book, library=library)

    assert list(zip(levels["side"], levels["level"], strict=True)) == [("buy", 1), ("buy", 2), ("sell", 1), ("sell", 2)]
    assert (levels["price"][0], levels["quantity"][0], levels["time"][0]) == (Decimal("45.16"), 7, book.time)
    assert list(levels["price"])[2:] == [level.price for level in book.offers]
    assert len(frames.book([book, book], library=library)) == 8
    assert types(frames.book(replace(book, bids=(), offers=()), library=library)) == types(levels)
    with pytest.raises(InvalidRequest, match=r"market_data\.snapshot"):
        frames.book(trader)
