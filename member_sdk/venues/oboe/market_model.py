"""What OBOE will make of a trade: its waivers, its deferral and when it is published. The venue's answer wins."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, PlainValidator

from member_sdk.errors import InvalidRequest
from member_sdk.fix.validation import validated
from member_sdk.fix.values import EXACT, Number, Price, Quantity, Timestamp, to_decimal
from member_sdk.venues.oboe.calendar import DUBLIN, TradingCalendar, irish_day, irish_time
from member_sdk.venues.oboe.codes import Capacity, Deferral, Flag, SecurityKind, Waiver
from member_sdk.venues.oboe.terms import Flags

# The two tables cut the same ADTs differently: a deferral band holds its upper bound, and a large-in-scale band its
# lower. The exception is 50,000, which begins the second band of both.
_ADT_BOUNDS = (50_000, 100_000, 500_000, 1_000_000, 5_000_000, 25_000_000, 50_000_000, 100_000_000)
_LARGE_IN_SCALE = (15_000, 30_000, 60_000, 100_000, 200_000, 300_000, 400_000, 500_000, 650_000)
_DEFERRAL_SIZES = (
    (7_500, 15_000, 25_000),
    (15_000, 30_000, 50_000),
    (30_000, 80_000, 120_000),
    (75_000, 150_000, 225_000),
    (450_000, 750_000, 1_000_000),
    (2_500_000, 4_000_000, 5_000_000),
    (5_000_000, 10_000_000, 12_000_000),
    (7_000_000, 15_000_000, 25_000_000),
    (10_000_000, 20_000_000, 35_000_000),
)
_ETF_LARGE_IN_SCALE = 1_000_000
_ETF_DEFERRALS = {Deferral.MINUTES_60: 10_000_000, Deferral.END_OF_DAY: 50_000_000}
_DELAYS = {Deferral.MINUTES_60: timedelta(minutes=60), Deferral.MINUTES_120: timedelta(minutes=120)}
_LAST_HOURS = timedelta(hours=2)
_BEFORE_NOON = time(11, 55)


@dataclass(frozen=True, slots=True)
class Prediction:
    """The deferral and publication time that `Security.predict` expects."""

    deferral: Deferral
    publish_at: datetime | None
    """The expected time of publication, in UTC.

    It is None if the trade is not deferred. It is also None if the delay ends after the close, because the market model
    does not cover that case.
    """


class _Reference(BaseModel, defer_build=True):
    adt: Annotated[Decimal, PlainValidator(to_decimal)] | None
    kind: SecurityKind
    liquid: bool
    nliq_suspended: bool


class _Size(BaseModel, defer_build=True):
    quantity: Quantity
    price: Price

    @property
    def value(self) -> Decimal:
        return EXACT.multiply(self.quantity, self.price)


class _Trade(_Size):
    traded_at: Timestamp
    reported_at: Timestamp | None
    capacity: Capacity
    flags: Flags


class Security:
    """A share or an ETF, as ESMA's transparency data describes it. `adt` is the average daily turnover in euro."""

    def __init__(
        self,
        *,
        adt: Number | None = None,
        kind: str = "share",
        liquid: bool = True,
        nliq_suspended: bool = False,
        calendar: TradingCalendar = DUBLIN,
    ) -> None:
        data = validated(_Reference, {"adt": adt, "kind": kind, "liquid": liquid, "nliq_suspended": nliq_suspended})
        if data.adt is None and data.kind is SecurityKind.SHARE:
            raise InvalidRequest("adt: is required for a share")
        if data.adt is not None and data.adt < 0:
            raise InvalidRequest(f"adt: must not be negative, as {data.adt} is")
        self._data, self._adt, self._calendar = data, data.adt or Decimal(0), calendar

    @property
    def large_in_scale(self) -> Decimal:
        """The smallest trade value, in euro, that qualifies for the LIS waiver."""
        if self._data.kind is SecurityKind.ETF:
            return Decimal(_ETF_LARGE_IN_SCALE)
        return Decimal(_LARGE_IN_SCALE[bisect_right(_ADT_BOUNDS, self._adt)])

    @property
    def deferral_thresholds(self) -> dict[Deferral, Decimal]:
        """The smallest trade value, in euro, that qualifies for each deferral, shortest deferral first."""
        if self._data.kind is SecurityKind.ETF:
            return {deferral: Decimal(size) for deferral, size in _ETF_DEFERRALS.items()}
        band = 0 if self._adt < _ADT_BOUNDS[0] else max(1, bisect_left(_ADT_BOUNDS, self._adt))
        longest = Deferral.END_OF_DAY if band else Deferral.END_OF_NEXT_DAY
        return dict(zip((*_DELAYS, longest), map(Decimal, _DEFERRAL_SIZES[band]), strict=True))

    def waivers(self, *, quantity: Number, price: Number) -> frozenset[Waiver]:
        """Return the waivers that this security and size allow. You must judge whether the trade itself qualifies."""
        allowed = {
            Waiver.NLIQ: self._data.liquid and not self._data.nliq_suspended,
            Waiver.OILQ: not self._data.liquid,
            Waiver.PRIC: True,
            Waiver.LIS: validated(_Size, {"quantity": quantity, "price": price}).value >= self.large_in_scale,
        }
        return frozenset(waiver for waiver, yes in allowed.items() if yes)

    def predict(
        self,
        *,
        quantity: Number,
        price: Number,
        traded_at: datetime,
        capacity: str = "DEAL",
        flags: Iterable[str] | str = (),
        reported_at: datetime | None = None,
    ) -> Prediction:
        """Predict whether OBOE will defer this trade, and until when.

        A delay runs from the time of execution. If it is already over at `reported_at`, the trade is not deferred.
        """
        stated: dict[str, Any] = {"quantity": quantity, "price": price, "capacity": capacity, "flags": flags}
        trade = validated(_Trade, stated | {"traded_at": traded_at, "reported_at": reported_at})
        reached = [deferral for deferral, size in self.deferral_thresholds.items() if trade.value >= size]
        if reached and trade.capacity is Capacity.DEAL and not trade.flags & {Flag.ACTX, Flag.NODEF}:
            deferral, due = self._due(reached[-1], trade.traded_at)
            if trade.reported_at is None or trade.reported_at < due:
                known = deferral not in _DELAYS or self._open_until(irish_day(trade.traded_at), due)
                return Prediction(deferral, due if known else None)
        return Prediction(Deferral.NONE, None)

    def _due(self, deferral: Deferral, traded_at: datetime) -> tuple[Deferral, datetime]:
        calendar, day = self._calendar, irish_day(traded_at)
        if deferral in _DELAYS:
            return deferral, traded_at + _DELAYS[deferral]
        if deferral is Deferral.END_OF_NEXT_DAY:
            return deferral, calendar.closes_at(calendar.next_trading_day(day))
        if calendar.is_trading_day(day) and traded_at + _LAST_HOURS < calendar.closes_at(day):
            return deferral, calendar.closes_at(day)
        return Deferral.NEXT_NOON, irish_time(calendar.next_trading_day(day), _BEFORE_NOON)

    def _open_until(self, day: date, moment: datetime) -> bool:
        return self._calendar.is_trading_day(day) and moment <= self._calendar.closes_at(day)

    def __repr__(self) -> str:
        data = self._data
        return f"<Security: {'liquid' if data.liquid else 'illiquid'} {data.kind}, ADT {data.adt}>"
