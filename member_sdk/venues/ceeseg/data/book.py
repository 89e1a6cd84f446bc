"""An order book with the day's statistics, and the request that keeps one up to date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import NamedTuple

import simplefix

from member_sdk.client.request import Composed
from member_sdk.client.subscriptions import DataRequest, Refusal
from member_sdk.display import table
from member_sdk.fix.codes import Side
from member_sdk.fix.message import to_simplefix
from member_sdk.fix.values import read_timestamp, write_date
from member_sdk.journal.records import Record
from member_sdk.venues.ceeseg.codes import Market
from member_sdk.venues.ceeseg.data.messages import (
    Entry,
    EntryType,
    MarketDataRequest,
    MarketDataRequestReject,
    MarketDataSnapshot,
)
from member_sdk.venues.ceeseg.messages import Related

# MDEntryType, in which case matters.
_BID, _OFFER, _TRADE, _VOLUME, _SELL_SURPLUS, _BUY_SURPLUS, _INDICATIVE = "0", "1", "2", "B", "s", "b", "i"
_PRICES = {
    "index_value": "3", "open": "4", "close": "5", "high": "7", "low": "8", "previous_close": "p",
    "reference_price": "r",
}  # fmt: skip
_AMOUNTS = {"indicative": _INDICATIVE, "last_auction": "x", "midpoint": "H"}
_DURING_AN_AUCTION = (_INDICATIVE, _SELL_SURPLUS, _BUY_SURPLUS)
EVERYTHING, INDEX_VALUE, INDEX_STATISTICS = "0124578ixsHprB", "3", "4578"
_NO_TRADE_TODAY = "01:00:00"


class Level(NamedTuple):
    price: Decimal | None
    """None for market orders."""
    quantity: Decimal
    orders: int | None = None


class LastTrade(NamedTuple):
    price: Decimal
    quantity: Decimal
    """0 if the venue leaves it out."""
    time: datetime | None
    algorithmic: bool


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Book:
    """An instrument at one moment. A statistic that has no value yet is None."""

    isin: str
    symbol: str | None
    market: Market
    bids: tuple[Level, ...]
    """The best first, as are the offers."""
    offers: tuple[Level, ...]
    last: LastTrade | None
    """Of several trades at once, the venue shows only the last."""
    stale: bool
    """Whether the line or the market is away, so that this is only how the book last stood."""
    time: datetime
    """When it arrived."""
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
        return self.bids[0] if self.bids else None

    @property
    def offer(self) -> Level | None:
        return self.offers[0] if self.offers else None

    @property
    def message(self) -> simplefix.FixMessage:
        """The latest refresh."""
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
        notes = (self.symbol or self.isin, self.market, self.last and f"last {self.last.price}", self.stale and "stale")
        return table(", ".join(note for note in notes if note), ("bid size", "bid", "offer", "offer size"), rows)


class BookRequest(DataRequest):
    def __init__(self, isin: str, market: Market, depth: int, types: str, *, standing: bool) -> None:
        super().__init__(f"the book of {isin}", market, standing=standing)
        self.isin, self._depth, self._types = isin, depth, types
        self.symbol: str | None = None
        self.net_change: Decimal | None = None
        self.levels: list[Entry] = []
        self.statistics: dict[str, Entry] = {}
        self.arrived, self.frame = 0.0, b""

    def compose(self, wire_id: str, mode: int) -> Composed:
        types, related = tuple(EntryType(type=type) for type in self._types), (Related(isin=self.isin),)
        return MarketDataRequest.compose(
            request_id=wire_id, mode=mode, depth=self._depth, market=self.market, types=types, related=related
        )

    def take(self, answer: MarketDataSnapshot | MarketDataRequestReject, record: Record) -> bool:
        if isinstance(answer, MarketDataRequestReject):
            self.statistics = {} if self.optional else self.statistics
            raise Refusal(answer.reason, answer.text)
        levels = [entry for entry in answer.entries if entry.type in (_BID, _OFFER)]
        statistics = {entry.type: entry for entry in answer.entries if entry.type not in (_BID, _OFFER)}
        if not self.current:  # what we have may be from another day
            self.levels, self.statistics, self.net_change = [], {}, None
        if statistics:
            lasting = {type: entry for type, entry in self.statistics.items() if type not in _DURING_AN_AUCTION}
            self.statistics = lasting | statistics
        self.levels = levels or self.levels
        self.symbol = answer.symbol or self.symbol
        self.net_change = self.net_change if answer.net_change is None else answer.net_change
        self.arrived, self.frame = record.at, record.frame
        return True


def book_of(requests: Sequence[BookRequest]) -> Book:
    latest = max(requests, key=lambda request: request.arrived)
    found = {type: entry for request in requests for type, entry in request.statistics.items()}
    prices = {name: (found[type].price or None) if type in found else None for name, type in _PRICES.items()}
    amounts = {name: _level(found.get(type)) for name, type in _AMOUNTS.items()}
    surpluses = ((found.get(_BUY_SURPLUS), Side.BUY), (found.get(_SELL_SURPLUS), Side.SELL))
    surplus = next(((entry.quantity, side) for entry, side in surpluses if entry and entry.quantity), (None, None))
    return Book(
        isin=latest.isin,
        symbol=latest.symbol,
        market=Market.from_wire(latest.market),
        bids=_side(latest.levels, _BID),
        offers=_side(latest.levels, _OFFER),
        last=_last_trade(found.get(_TRADE)),
        stale=not all(request.current or (request.error and request.optional) for request in requests),
        time=datetime.fromtimestamp(latest.arrived, UTC),
        net_change=latest.net_change,
        volume=found[_VOLUME].quantity if _VOLUME in found else None,
        surplus=surplus[0],
        surplus_side=surplus[1],
        _frame=latest.frame,
        **prices,  # type: ignore[arg-type]
        **amounts,  # type: ignore[arg-type]
    )


def _level(entry: Entry | None) -> Level | None:
    """A price and a size of zero stand for nothing at all."""
    if entry is None or not (entry.price or entry.quantity):
        return None
    return Level(entry.price, entry.quantity or Decimal(0), entry.orders)


def _side(entries: list[Entry], type: str) -> tuple[Level, ...]:
    ranked = sorted((entry for entry in entries if entry.type == type), key=lambda entry: entry.position)
    return tuple(filter(None, map(_level, ranked)))


def _last_trade(entry: Entry | None) -> LastTrade | None:
    if entry is None or not entry.price or entry.quantity == 0 or entry.time.startswith(_NO_TRADE_TODAY):
        return None
    try:
        time = read_timestamp(f"{write_date(entry.day)}-{entry.time}") if entry.day else None
    except ValueError:
        time = None
    return LastTrade(entry.price, entry.quantity or Decimal(0), time, bool(entry.algorithmic))
