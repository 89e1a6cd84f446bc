"""What an owner says about its session to `member-sdk status`, `watch` and the metrics. It is all plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any, Literal, TypeVar

from member_sdk.client.events import Event
from member_sdk.journal.series import Series
from member_sdk.session.settings import Stats

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Notice:
    """An event, without its message."""

    cursor: int
    time: datetime
    kind: str
    text: str
    strategy: str | None

    @classmethod
    def of(cls, event: Event) -> Notice:
        return cls(event.cursor, event.time, str(event.kind), event.text, event.strategy)


@dataclass(frozen=True, slots=True)
class AttachedClient:
    strategy: str | None
    process: str


@dataclass(frozen=True, slots=True)
class Consumer:
    stream: str
    name: str
    lag: int
    """The number of items in the stream from the first that it has yet to read."""


@dataclass(frozen=True, slots=True)
class Status:
    state: Literal["up", "down", "frozen", "unknown"]
    detail: str = ""
    """Why it is not up, or why the venue takes no requests though it is."""
    owner: str | None = None
    last_message_age: float | None = None
    halts: Sequence[Any] = ()
    unresolved: int = 0
    oldest_unresolved: Sequence[str] = ()
    oldest_unresolved_age: float | None = None
    consumers: Sequence[Consumer] = ()
    attached: Sequence[AttachedClient] = ()
    unacknowledged: int = 0
    events: Sequence[Notice] = ()
    """The latest of those that need a person, and have not been acknowledged."""
    behind: str | None = None
    """Why the journal lets only cancels go, as after a restore."""
    stats: Stats | None = None

    @property
    def is_well(self) -> bool:
        return self.state == "up" and not (self.halts or self.unacknowledged or self.behind)


@dataclass(frozen=True, slots=True)
class LimitUse:
    limit: str
    about: str
    """The currency of an amount, or the instrument that is nearest to its limit."""
    used: Decimal
    most: Decimal

    @property
    def share(self) -> Decimal:
        return self.used / self.most if self.most else Decimal(self.used > 0)


@dataclass(frozen=True, slots=True)
class Figures:
    strategy: str | None
    """None for the firm, whose figures include every strategy's."""
    pnl: Mapping[str, Decimal | None]
    """By currency, which is empty if it is not known."""
    open_orders: int
    limits: Sequence[LimitUse]


@dataclass(frozen=True, slots=True)
class OpenOrder:
    strategy: str | None
    id: str
    instrument: str
    side: str
    quantity: Decimal
    price: Decimal | None
    filled: Decimal
    status: str


@dataclass(frozen=True, slots=True)
class Execution:
    cursor: int
    time: datetime
    strategy: str | None
    id: str
    instrument: str
    side: str
    quantity: Decimal
    price: Decimal
    kind: str


@dataclass(frozen=True, slots=True)
class Activity:
    strategies: Sequence[Figures]
    """The firm comes first."""
    orders: Sequence[OpenOrder]
    fills: Sequence[Execution]
    fill_count: int
    refusals: Mapping[str, int]
    """By limit, since the owner started."""


@dataclass(frozen=True, slots=True)
class Overview:
    status: Status
    events: Sequence[Notice] = ()
    activity: Activity | None = None
    """Only a session that trades has it."""


def latest(series: Series[T], after: int, most: int) -> list[T]:
    """The items after a cursor, or the last `most` of them."""
    found, cursor = list[T](), max(after, series.last - most)
    while cursor < series.last:
        items, cursor = series.read(cursor)
        found += items
    return found
