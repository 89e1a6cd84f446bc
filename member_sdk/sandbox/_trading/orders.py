"""What a trading venue knows about an order, whichever dialect of FIX brought it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from random import Random

ZERO = Decimal(0)


class Side(StrEnum):
    BUY = "buy"
    SELL = "sell"

    @property
    def opposite(self) -> "Side":
        return Side.SELL if self is Side.BUY else Side.BUY

    @property
    def sign(self) -> int:
        return 1 if self is Side.BUY else -1


class Status(StrEnum):
    NEW = "new"
    PARTIALLY_FILLED = "partially_filled"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"

    @property
    def code(self) -> str:
        """The OrdStatus(39) of this state."""
        return _ORD_STATUS[self]


_ORD_STATUS = {
    Status.NEW: "0",
    Status.PARTIALLY_FILLED: "1",
    Status.FILLED: "2",
    Status.CANCELLED: "4",
    Status.EXPIRED: "C",
}


class TimeInForce(StrEnum):
    """The values are those of TimeInForce(59)."""

    DAY = "0"
    GOOD_TILL_CANCEL = "1"
    IMMEDIATE_OR_CANCEL = "3"
    FILL_OR_KILL = "4"
    GOOD_TILL_DATE = "6"
    BOOK_OR_CANCEL = "B"
    SESSION = "S"

    @property
    def immediate(self) -> bool:
        return self in (TimeInForce.IMMEDIATE_OR_CANCEL, TimeInForce.FILL_OR_KILL)


@dataclass(frozen=True, slots=True)
class Terms:
    """The part of an order that a replace may change. A market order has no price."""

    quantity: Decimal
    price: Decimal | None
    time_in_force: TimeInForce = TimeInForce.DAY
    last_day: date | None = None
    expires_at: datetime | None = None
    peak: Decimal | None = None
    """How much an iceberg shows at a time."""
    peak_range: tuple[Decimal, Decimal] | None = None
    """The bounds of an iceberg's later peaks, if they are random."""
    min_quantity: Decimal | None = None
    """The least that the order trades at one go, or else all that is left of it."""
    all_or_none: bool = False
    at_best: bool = False
    """Whether an order without a price takes the best opposite limit as its own."""
    stop: Decimal | None = None
    """The order waits outside the book until there is a trade at this price or through it."""
    one_cancels_other: bool = False
    """Whether the order waits for its stop in the book, at its limit, and then becomes a market order."""

    @property
    def waits(self) -> bool:
        return self.stop is not None and not self.one_cancels_other

    @property
    def matching(self) -> tuple[object, ...]:
        """All that decides with whom the order trades, but for its quantity."""
        conditions = self.min_quantity, self.all_or_none, self.stop, self.waits, self.time_in_force.immediate
        return self.price, self.peak, self.peak_range, *conditions

    def triggered(self) -> "Terms":
        return replace(self, price=None if self.one_cancels_other else self.price, stop=None, one_cancels_other=False)

    def next_peak(self, random: Random) -> Decimal:
        if self.peak_range is None:
            return self.peak or self.quantity
        low, high = self.peak_range
        return low + random.randint(0, int(high - low))

    def valid_on(self, day: date) -> bool:
        """Whether an order entered on an earlier day lives on into `day`."""
        if self.time_in_force is TimeInForce.GOOD_TILL_DATE:
            return self.last_day is None or self.last_day >= day
        return self.time_in_force is TimeInForce.GOOD_TILL_CANCEL


@dataclass(eq=False, slots=True)
class Order:
    """An order in a book: a member's, or without a `member` the anonymous rest of the market."""

    instrument: str
    side: Side
    terms: Terms
    member: str = ""
    order_ids: list[str] = field(default_factory=list)
    client_ids: list[str] = field(default_factory=list)
    cancel_id: str | None = None
    # The member's own words, which reports copy back exactly as they were written.
    echo: Mapping[int, str] = field(default_factory=dict)
    parties: Sequence[dict[int, str]] = ()
    filled: Decimal = ZERO
    ended_as: Status | None = None
    last_action: datetime | None = None
    short: bool = False
    """Whether a sale is a short sale. It matches like any other."""
    suspended: bool = False
    peak_left: Decimal | None = None
    """What is left of a resting iceberg's peak."""

    @property
    def order_id(self) -> str:
        return self.order_ids[-1]

    @property
    def client_id(self) -> str:
        """The latest accepted ClOrdID."""
        return self.cancel_id or self.client_ids[-1]

    def answers_to(self, client_id: str) -> bool:
        """Whether `client_id` is a current reference. A replace outdates the one before it; a cancel does not."""
        return client_id in (self.client_ids[-1], self.cancel_id)

    @property
    def leaves(self) -> Decimal:
        return ZERO if self.ended_as else self.terms.quantity - self.filled

    @property
    def visible(self) -> Decimal:
        peak = self.terms.peak if self.peak_left is None else self.peak_left
        return self.leaves if peak is None else min(peak, self.leaves)

    @property
    def least(self) -> Decimal:
        """The smallest quantity that the order would trade now."""
        if self.terms.all_or_none or self.terms.time_in_force is TimeInForce.FILL_OR_KILL:
            return self.leaves
        return min(self.terms.min_quantity or ZERO, self.leaves)

    @property
    def live(self) -> bool:
        return self.leaves > 0

    @property
    def status(self) -> Status:
        if self.ended_as:
            return self.ended_as
        if not self.live:
            return Status.FILLED
        return Status.PARTIALLY_FILLED if self.filled else Status.NEW

    def record(self) -> "OrderRecord":
        return OrderRecord(
            order_id=self.order_id,
            cl_ord_ids=tuple(filter(None, (*self.client_ids, self.cancel_id))),
            member=self.member,
            instrument=self.instrument,
            side=self.side,
            price=self.terms.price,
            quantity=self.terms.quantity,
            filled=self.filled,
            status=self.status,
            short=self.short,
            suspended=self.suspended,
            stop_price=self.terms.stop,
        )


@dataclass(frozen=True, slots=True)
class Fill:
    """One order's side of a trade. All sides have the same `trade` number."""

    trade: int
    day: date
    price: Decimal
    quantity: Decimal
    aggressor: bool
    member: str
    """Whose position it moved. The order may since have passed to another session."""


@dataclass(frozen=True, slots=True)
class OrderRecord:
    """A snapshot of a member's order, from the venue's own records."""

    order_id: str
    cl_ord_ids: tuple[str, ...]
    member: str
    instrument: str
    side: Side
    price: Decimal | None
    quantity: Decimal
    filled: Decimal
    status: Status
    short: bool = False
    suspended: bool = False
    stop_price: Decimal | None = None
    """The stop price, until the order has triggered."""
