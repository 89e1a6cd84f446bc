"""One instrument's book at one moment."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple, TypeAlias

CONTINUOUS = "TRADE"
"""The phase in which orders match as they arrive."""

Ladder: TypeAlias = tuple[tuple[Decimal, Decimal | int, int | None], ...]
"""One side of a book, the best level first: its price, its size, and its number of orders if that is known.

A whole size may be an int. Most are never looked at, and a decimal for each would be slow to make.
"""

_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Snapshot(NamedTuple):
    time: int
    """Microseconds since the epoch."""
    instrument: str
    bids: Ladder
    offers: Ladder
    last_price: Decimal | None = None
    last_size: Decimal | None = None
    volume: Decimal | None = None
    """All that has traded on this day so far."""
    phase: str | None = None
    """None leaves the phase as it is."""
    stale: bool | None = None
    """Whether an outage begins here. The next snapshot that is not stale ends it."""


def micros_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def moment_of(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND
