"""What can be made to go wrong during a backtest."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeAlias

from member_sdk.errors import InvalidRequest

When: TypeAlias = datetime | str | timedelta | float


@dataclass(frozen=True, slots=True)
class LineCut:
    """The connection breaks, and the venue cannot be reached for `seconds`. Orders stay, and quotes are dropped.

    `at` is an aware time, as a datetime or in ISO 8601, or the seconds since the data's first moment.
    """

    at: When
    seconds: float = 0

    def __post_init__(self) -> None:
        check_seconds("seconds", self.seconds)


@dataclass(frozen=True, slots=True)
class MarketHalt:
    """The venue halts one instrument, or all, for `seconds`. It drops their quotes, and takes only cancels."""

    at: When
    seconds: float
    instrument: str | None = None

    def __post_init__(self) -> None:
        check_seconds("seconds", self.seconds)


@dataclass(frozen=True, slots=True)
class Bust:
    """The venue cancels the strategy's latest trade of the day. If there is none yet, it cancels the next."""

    at: When


Fault: TypeAlias = LineCut | MarketHalt | Bust


def check_seconds(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not (value >= 0 and math.isfinite(value)):
        raise InvalidRequest(f"{name}: must be a number of seconds that is not negative, not {value!r}")
    return float(value)


def due(fault: object, start: datetime, end: datetime) -> float:
    """The seconds from the data's start to a fault."""
    if not isinstance(fault, Fault):
        raise InvalidRequest(f"faults: each must be a LineCut, a MarketHalt or a Bust, not {fault!r:.60}")
    at, name = fault.at, f"faults: {type(fault).__name__}.at"
    if isinstance(at, str):
        try:
            at = datetime.fromisoformat(at)
        except ValueError:
            raise InvalidRequest(f"{name}: {at!r} is not a time such as {start.isoformat()}") from None
    if isinstance(at, datetime):
        if at.utcoffset() is None:
            raise InvalidRequest(f"{name}: {at} has no time zone")
        at -= start
    seconds = at.total_seconds() if isinstance(at, timedelta) else check_seconds(name, at)
    if not 0 <= seconds <= (end - start).total_seconds():
        raise InvalidRequest(f"{name}: {fault.at} is outside the data, which runs from {start} to {end}")
    return seconds
