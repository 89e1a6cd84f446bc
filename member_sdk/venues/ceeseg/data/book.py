"""An order book with the day's statistics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

import simplefix

from member_sdk.display import table
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import EXACT, read_timestamp, write_date
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.messages import Entry
from member_sdk.venues.ceeseg.data.refreshes import BID, OFFER, best_level, entries, latest_statistics

_NO_TRADE_TODAY = "01:00:00"


@dataclass(slots=True)
class Frames:
    """What a book is decoded from."""

    levels: bytes
    statistics: Sequence[bytes]
    """Oldest first."""
    arrived: float
    net_change: Decimal | None
    best: dict[bytes, Level | None]
    """By side, the level at position 1, once it has been looked for."""
    by_type: dict[bytes, bytes] | None = None
    """The latest of `statistics` for each MDEntryType, once one has been looked for."""


class Level(NamedTuple):
    """One price level of a book: its price, total quantity and number of orders."""

    price: Decimal | None
    """The price, or None for market orders."""
    quantity: Decimal
    orders: int | None = None


class LastTrade(NamedTuple):
    """An instrument's latest trade today."""

    price: Decimal
    quantity: Decimal
    """The quantity, or 0 if the venue did not give it."""
    time: datetime | None
    algorithmic: bool


class _Undecoded:
    """Gives `Book` a slot that is none of its fields, and fills an empty slot when it is first read."""

    __slots__ = ("_frames",)

    if TYPE_CHECKING:
        _frames: Frames | None
    else:  # or a type checker would accept any name

        def __getattr__(self, name):
            if (decode := _DECODERS.get(name)) is None:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            _set(self, name, value := decode(self))
            return value


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Book(_Undecoded):
    """An instrument's order book and statistics at one moment. A statistic that has no value yet is None."""

    isin: str
    symbol: str | None
    market: Market
    bids: tuple[Level, ...]
    """The bid levels, best first. `offers` is in the same order."""
    offers: tuple[Level, ...]
    last: LastTrade | None
    """Today's last trade. If several trades happen at once, the venue shows only the last."""
    stale: bool
    """Whether the connection or the market is down. If so, this is the last book from before that."""
    time: datetime
    """When the book arrived."""
    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    previous_close: Decimal | None
    reference_price: Decimal | None
    net_change: Decimal | None
    volume: Decimal | None
    index_value: Decimal | None
    indicative: Level | None
    """What an auction would trade if it ended now."""
    surplus: Decimal | None
    surplus_side: Side | None
    last_auction: Level | None
    midpoint: Level | None
    _frame: bytes = field(compare=False)

    @property
    def bid(self) -> Level | None:
        """The best bid, or None if there are no bids."""
        return self._best(BID)

    @property
    def offer(self) -> Level | None:
        """The best offer, or None if there are no offers."""
        return self._best(OFFER)

    @property
    def mid(self) -> Decimal | None:
        """Halfway between the best bid and the best offer. None unless both have a price."""
        prices = self._best_prices()
        return prices and EXACT.divide(EXACT.add(*prices), 2)

    @property
    def spread(self) -> Decimal | None:
        """The best offer less the best bid. None unless both have a price; during an auction it can be negative."""
        prices = self._best_prices()
        return prices and EXACT.subtract(*prices)

    def _best_prices(self) -> tuple[Decimal, Decimal] | None:
        offer, bid = self._best(OFFER), self._best(BID)
        return (offer.price, bid.price) if offer and bid and offer.price and bid.price else None

    def _best(self, side: bytes) -> Level | None:
        if (frames := self._frames) is not None:
            if side not in frames.best:
                best = best_level(frames.levels, side)
                frames.best[side] = _new_tuple(Level, best) if best and best[1] else None
            if level := frames.best[side]:
                return level
        levels = self.bids if side == BID else self.offers
        return levels[0] if levels else None

    @property
    def message(self) -> simplefix.FixMessage:
        """The venue's latest market data message for this book."""
        return to_simplefix(self._frame)

    def __repr__(self) -> str:
        best = (self.bid, self.offer)
        bid, offer = (f"{level.quantity} @ {level.price or 'market'}" if level else "none" for level in best)
        stale = ", stale" if self.stale else ""
        return f"<Book {self.symbol or self.isin} on {self.market}: bid {bid}, offer {offer}{stale}>"

    def _repr_html_(self) -> str:
        def cells(level: Level | None) -> tuple[object, object]:
            return (None, None) if level is None else (level.price or "market", level.quantity)

        rows = [(*reversed(cells(bid)), *cells(offer)) for bid, offer in zip_longest(self.bids, self.offers)]
        return table(self._caption(), ("bid size", "bid", "offer", "offer size"), rows)

    def _caption(self) -> str:
        prices = {"mid": self.mid, "spread": self.spread, "last": self.last and self.last.price}
        known = [f"{name} {price}" for name, price in prices.items() if price is not None]
        return ", ".join([self.symbol or self.isin, self.market, *known, *["stale"] * self.stale])


_set, _new_tuple = object.__setattr__, tuple.__new__
_set_isin, _set_symbol, _set_market, _set_stale, _set_frame, _set_frames = (
    getattr(Book, name).__set__ for name in ("isin", "symbol", "market", "stale", "_frame", "_frames")
)


def book_of(isin: str, symbol: str | None, market: Market, stale: bool, frame: bytes, frames: Frames) -> Book:
    """A book whose other fields are decoded as they are read."""
    book = object.__new__(Book)
    _set_isin(book, isin)
    _set_symbol(book, symbol)
    _set_market(book, market)
    _set_stale(book, stale)
    _set_frame(book, frame)
    _set_frames(book, frames)
    return book


def _level(entry: Entry | None) -> Level | None:
    """A price and a size of zero stand for nothing at all."""
    if entry is None or not (entry.price or entry.quantity):
        return None
    return Level(entry.price, entry.quantity or Decimal(0), entry.orders)


def _side(side: bytes, book: Book) -> tuple[Level, ...]:
    """An entry without a position, as at a depth of 1, goes by its place in the message."""
    ranked = sorted(enumerate(entries(_frames(book).levels, side), 1), key=_rank)
    return tuple(filter(None, (_level(entry) for _, entry in ranked)))


def _rank(placed: tuple[int, Entry]) -> int:
    place, entry = placed
    return entry.position if entry.position > 0 else place


def _statistic(type: bytes, book: Book) -> Entry | None:
    if (frames := _frames(book)).by_type is None:
        frames.by_type = latest_statistics(frames.statistics)
    frame = frames.by_type.get(type)
    return found[-1] if frame and (found := entries(frame, type)) else None


def _price(type: bytes, book: Book) -> Decimal | None:
    return (entry.price or None) if (entry := _statistic(type, book)) else None


def _amount(type: bytes, book: Book) -> Level | None:
    return _level(_statistic(type, book))


def _surplus(book: Book) -> tuple[Decimal | None, Side | None]:
    sides = ((_statistic(b"b", book), Side.BUY), (_statistic(b"s", book), Side.SELL))
    return next(((entry.quantity, side) for entry, side in sides if entry and entry.quantity), (None, None))


def _frames(book: Book) -> Frames:
    if book._frames is None:
        raise AttributeError("the book has not been initialised")
    return book._frames


def _last_trade(entry: Entry | None) -> LastTrade | None:
    if entry is None or not entry.price or entry.quantity == 0 or entry.time.startswith(_NO_TRADE_TODAY):
        return None
    try:
        time = read_timestamp(f"{write_date(entry.day)}-{entry.time}") if entry.day else None
    except ValueError:
        time = None
    return LastTrade(entry.price, entry.quantity or Decimal(0), time, bool(entry.algorithmic))


# MDEntryType, in which case matters.
_PRICES = {
    "index_value": b"3", "open": b"4", "close": b"5", "high": b"7", "low": b"8", "previous_close": b"p",
    "reference_price": b"r",
}  # fmt: skip
_AMOUNTS = {"indicative": b"i", "last_auction": b"x", "midpoint": b"H"}
_DECODERS: dict[str, Callable[[Book], object]] = {
    "_frames": lambda book: None,
    "bids": partial(_side, BID),
    "offers": partial(_side, OFFER),
    "time": lambda book: datetime.fromtimestamp(_frames(book).arrived, UTC),
    "net_change": lambda book: _frames(book).net_change,
    "last": lambda book: _last_trade(_statistic(b"2", book)),
    "volume": lambda book: entry.quantity if (entry := _statistic(b"B", book)) else None,
    "surplus": lambda book: _surplus(book)[0],
    "surplus_side": lambda book: _surplus(book)[1],
    **{name: partial(_price, type) for name, type in _PRICES.items()},
    **{name: partial(_amount, type) for name, type in _AMOUNTS.items()},
}
