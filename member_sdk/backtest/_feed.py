"""The venue's books on their way to the client.

A subscription is asked for and ended over FIX. Its books alone skip the wire, for encoding and decoding them would take
nine tenths of a run.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, cast

from member_sdk import CeesegTrader
from member_sdk.backtest._loop import VirtualLoop
from member_sdk.backtest._network import after
from member_sdk.fix.codes import Side
from member_sdk.journal.records import Kind, Record
from member_sdk.sandbox._market import Ladder, Snapshot
from member_sdk.sandbox._trading import UNTOUCHED, OutsideBook
from member_sdk.sandbox.ceeseg._auction import Uncrossing
from member_sdk.sandbox.ceeseg._gateway import CeesegGateway
from member_sdk.sandbox.ceeseg._market_data import Wanted
from member_sdk.sandbox.ceeseg._statistics import Day
from member_sdk.sandbox.ceeseg._subscriptions import Subscription
from member_sdk.venues.ceeseg import Book, LastTrade, Level, Market
from member_sdk.venues.ceeseg.data.refreshes import BID

_NO_RECORD = Record(0, Kind.RECEIVED, 0, 0, b"", stored=False)
_set, _new, _new_tuple = object.__setattr__, object.__new__, tuple.__new__


class _About(NamedTuple):
    """What is the same for all the books that a subscription gets of an instrument."""

    symbol: str | None
    market: Market
    depth: int
    moment: Callable[[float], datetime]


class _Played(Book):
    """As with a book from the wire, a field is worked out when it is first read. `Feed` makes `_seen`."""

    __slots__ = ("_seen",)

    def __getattr__(self, name: str) -> Any:
        if name == "_seen":  # it is a copy, which has every field
            return Snapshot.of(0, self.isin, cast(Ladder, self.bids), cast(Ladder, self.offers)), UNTOUCHED
        if name == "_frames":
            return None
        if name not in Book.__dataclass_fields__:
            raise AttributeError(f"'Book' object has no attribute {name!r}", name=name, obj=self)
        row, imprints, day, call, arrival, about = self._seen
        if name in ("bids", "offers"):
            side = imprints[name == "offers"].ladder(row)[: about.depth]
            _set(self, name, tuple([_new_tuple(Level, (price, Decimal(size), orders)) for price, size, orders in side]))
        elif name == "time":
            _set(self, name, about.moment(arrival))
        elif name in ("symbol", "market"):
            _set(self, name, getattr(about, name))
        else:
            for key, each in _statistics(day, call).items():
                _set(self, key, each)
        return object.__getattribute__(self, name)

    @property
    def bid(self) -> Level | None:
        seen = self._seen
        best = seen[0].bid if seen[1] is UNTOUCHED else seen[1][0].best(seen[0])
        return None if best is None else _new_tuple(Level, (best[0], Decimal(best[1]), best[2]))

    @property
    def offer(self) -> Level | None:
        seen = self._seen
        best = seen[0].offer if seen[1] is UNTOUCHED else seen[1][1].best(seen[0])
        return None if best is None else _new_tuple(Level, (best[0], Decimal(best[1]), best[2]))

    def _best(self, side: bytes) -> Level | None:
        return self.bid if side == BID else self.offer


_set_isin, _set_stale, _set_seen = (getattr(_Played, name).__set__ for name in ("isin", "stale", "_seen"))


def _looks_the_same(before: tuple[Any, ...], now: tuple[Any, ...], depth: int) -> bool:
    """Both are of the same row."""
    row = now[0]
    return before[2:4] == now[2:4] and all(
        old is new or (old.best(row) == new.best(row) and old.ladder(row)[:depth] == new.ladder(row)[:depth])
        for old, new in zip(before[1], now[1], strict=True)
    )


def _statistics(day: Day, call: Uncrossing | None) -> dict[str, object]:
    last, auction, surplus = day.last, day.last_auction, call.surplus if call else Decimal(0)
    return {
        **{name: getattr(day, name) for name in ("open", "high", "low", "close", "previous_close", "volume")},
        "last": LastTrade(*last) if last else None,
        "reference_price": day.previous_close,
        "net_change": last.price - day.previous_close if last and day.previous_close else None,
        "indicative": Level(call.price, call.volume) if call else None,
        "surplus": abs(surplus) or None,
        "surplus_side": (Side.BUY if surplus > 0 else Side.SELL) if surplus else None,
        "last_auction": Level(auction.price, auction.quantity) if auction else None,
        "index_value": None,
        "midpoint": None,
        "_frame": b"",
    }


class Feed:
    def __init__(
        self, gateway: CeesegGateway, trader: CeesegTrader, loop: VirtualLoop, latency: float,
        moment: Callable[[float], datetime],
    ) -> None:  # fmt: skip
        """`moment` turns a reading of the event loop's clock into a time."""
        self._gateway, self._loop, self._latency, self._moment = gateway, loop, latency, moment
        self._wakeups, self._answer = trader._services.dispatch.wakeups, trader.market_data._subscriptions.on_answer
        gateway.market_data.refresher = self._refresher

    def _refresher(self, to: Subscription[Wanted], isin: str) -> Callable[[], None]:
        gateway, loop, latency, sent = self._gateway, self._loop, self._latency, to.terms.sent
        wakeups, answer = self._wakeups, self._answer
        instrument, days, request_id = gateway.instruments[isin], gateway.statistics, to.id
        about = _About(instrument.symbol, Market(instrument.market), to.terms.depth, self._moment)
        book = cast(OutsideBook, gateway.exchange.books[isin])

        def refresh() -> None:
            row, arrival = book.snapshot, after(loop.time(), latency)
            call = None if book.continuous else gateway.phases.indicative(isin)
            seen = row, book.imprints() if book.is_touched else UNTOUCHED, days[isin], call, arrival, about
            # Each row of the data is sent. A change that a member makes is sent only if it shows.
            before = sent.get(isin)
            if before is None or before[0] is not row or not _looks_the_same(before, seen, about.depth):
                sent[isin], played = seen, _new(_Played)
                _set_isin(played, isin)
                _set_stale(played, False)
                _set_seen(played, seen)
                loop.post(arrival, arrive, played)

        def arrive(played: Book) -> None:
            """As after a read from the socket, the strategy runs at once. So it sees both books of one time."""
            wakeups.held = []
            try:
                answer(request_id, _NO_RECORD, played)
            finally:
                wakeups.release(loop)

        return refresh
