"""One instrument's book at one moment."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, Protocol, TypeAlias

CONTINUOUS = "TRADE"
"""The phase in which orders match as they arrive."""

Rung: TypeAlias = tuple[Decimal, Decimal | int, int | None]
"""A level's price, its size, and its number of orders if that is known.

A whole size may be an int. Most are never looked at, and a decimal for each would be slow to make.
"""
Ladder: TypeAlias = tuple[Rung, ...]
"""One side of a book, the best level first."""

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Ladders(Protocol):
    """One side of many books."""

    def __getitem__(self, row: int, /) -> Ladder: ...


class Snapshot(NamedTuple):
    """Few books are read beyond their best levels. So the rest stay in their table until someone asks for them."""

    time: int
    """Microseconds since the epoch."""
    instrument: str
    bid: Rung | None
    offer: Rung | None
    sides: tuple[Ladders, Ladders]
    row: int
    """Where `sides` have this book's bids and offers."""
    has_details: bool = False
    """False if all the following fields are None."""
    last_price: Decimal | None = None
    last_size: Decimal | None = None
    volume: Decimal | None = None
    """All that has traded on this day so far."""
    phase: str | None = None
    """None leaves the phase as it is."""
    stale: bool | None = None
    """Whether an outage begins here. The next snapshot that is not stale ends it."""

    @classmethod
    def of(cls, time: int, instrument: str, bids: Ladder, offers: Ladder, *details: Any) -> "Snapshot":
        bid, offer = bids[0] if bids else None, offers[0] if offers else None
        return cls(time, instrument, bid, offer, ([bids], [offers]), 0, bool(details), *details)

    @property
    def bids(self) -> Ladder:
        return self.sides[0][self.row]

    @property
    def offers(self) -> Ladder:
        return self.sides[1][self.row]


def micros_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def moment_of(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND
