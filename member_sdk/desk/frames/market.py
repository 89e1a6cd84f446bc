"""CEESEG's instruments, order books and quotes as tables."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from member_sdk import CeesegTrader, Side
from member_sdk.desk.frames.columns import Kind, Table, all_fields, columns_of
from member_sdk.desk.frames.sources import unfit
from member_sdk.venues.ceeseg import Book, Instrument, Level, Quote


def instruments(source: object) -> Table:
    if not isinstance(source, CeesegTrader):
        raise unfit(source, "instruments", "a CEESEG client (no journal keeps them)")
    columns = all_fields(Instrument, without="attributes")
    return Table(columns, map(attrgetter(*columns), source.instruments))


def quotes(source: object) -> Table:
    if not isinstance(source, CeesegTrader):
        raise unfit(source, "quotes", "a CEESEG client or config")
    columns = columns_of(Quote, "id strategy isin market quote_type bid bid_size bid_left offer offer_size offer_left")
    rows = [(*attrgetter(*columns)(quote), source._data.symbol(quote.isin)) for quote in source.quotes.active]
    return Table(columns | {"symbol": Kind.TEXT}, rows)


def levels(source: object) -> Table:
    books: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if strangers := [book for book in books if not isinstance(book, Book)]:
        raise unfit(strangers[0], "levels", "a book such as market_data.snapshot() returns, or a list of books")
    about = columns_of(Book, "time isin symbol market stale")
    rows = [
        (*attrgetter(*about)(book), side, rank, *level)
        for book in books
        for side, ranked in ((Side.BUY, book.bids), (Side.SELL, book.offers))
        for rank, level in enumerate(ranked, 1)
    ]
    return Table(about | {"side": Kind.TEXT, "level": Kind.INTEGER} | columns_of(Level, " ".join(Level._fields)), rows)
