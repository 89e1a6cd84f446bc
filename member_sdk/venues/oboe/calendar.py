"""When OBOE is open: Dublin's trading days, on Irish time."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from member_sdk.errors import InvalidRequest

_DAY = timedelta(days=1)
_SATURDAY = 5
_OPEN, _CLOSE, _EARLY_CLOSE = time(6, 30), time(17, 15), time(13, 15)


class TradingCalendar:
    """Dublin's usual holidays and half days. Check them against the exchange's calendar, and add what differs.

    A day that you list in `holidays`, `half_days` or `full_days` overrides the usual rules.
    """

    def __init__(
        self, *, holidays: Iterable[date] = (), half_days: Iterable[date] = (), full_days: Iterable[date] = ()
    ) -> None:
        self._exceptions: dict[date, time | None] = {}
        for days, close in ((full_days, _CLOSE), (half_days, _EARLY_CLOSE), (holidays, None)):
            self._exceptions |= dict.fromkeys(map(irish_day, days), close)

    def is_trading_day(self, day: date) -> bool:
        return self._close(irish_day(day)) is not None

    def next_trading_day(self, day: date) -> date:
        day = irish_day(day) + _DAY
        while self._close(day) is None:
            day += _DAY
        return day

    def opens_at(self, day: date) -> datetime:
        """Return the time at which OBOE opens on this day, in UTC. That is 06:30 Irish time."""
        self.closes_at(day)
        return irish_time(irish_day(day), _OPEN)

    def closes_at(self, day: date) -> datetime:
        """Return the time at which OBOE closes on this day, in UTC: 17:15 Irish time, or 13:15 on a half day."""
        day = irish_day(day)
        close = self._close(day)
        if close is None:
            raise InvalidRequest(f"{day} is not a trading day")
        return irish_time(day, close)

    def amendable_until(self, reported: date) -> datetime:
        """Return the deadline for changing a trade: the end of T+2, where T is the day of the report."""
        return self.closes_at(self.next_trading_day(self.next_trading_day(reported)))

    def _close(self, day: date) -> time | None:
        if day in self._exceptions:
            return self._exceptions[day]
        return None if day.weekday() >= _SATURDAY else _special_days(day.year).get(day, _CLOSE)


def irish_day(day: date) -> date:
    """A date as it is, and an aware datetime as its date in Dublin."""
    if not isinstance(day, date):
        raise InvalidRequest(f"a day must be a date or an aware datetime, not {type(day).__name__}")
    if not isinstance(day, datetime):
        return day
    if day.utcoffset() is None:
        raise InvalidRequest(f"{day} has no time zone")
    return day.astimezone(ZoneInfo("Europe/Dublin")).date()


def irish_time(day: date, at: time) -> datetime:
    return datetime.combine(day, at, ZoneInfo("Europe/Dublin")).astimezone(UTC)


@lru_cache(maxsize=16)
def _special_days(year: int) -> dict[date, time | None]:
    easter, christmas = _easter(year), _weekday(date(year, 12, 25))
    holidays = [_weekday(date(year, 1, 1)), easter - 2 * _DAY, easter + _DAY, christmas, _weekday(christmas + _DAY)]
    if year <= 2018:
        holidays += [_first_monday(year, 5), _first_monday(year, 6)]
    else:  # as a Euronext market
        holidays += [_weekday(date(year, 5, 1))] + ([_first_monday(year, 5)] if year >= 2021 else [])
    half_days = [_weekday(date(year, 12, 24), -_DAY), _weekday(date(year, 12, 31), -_DAY)]
    return {**dict.fromkeys(half_days, _EARLY_CLOSE), **dict.fromkeys(holidays)}


def _weekday(day: date, step: timedelta = _DAY) -> date:
    while day.weekday() >= _SATURDAY:
        day += step
    return day


def _first_monday(year: int, month: int) -> date:
    first = date(year, month, 1)
    return first + (-first.weekday() % 7) * _DAY


def _easter(year: int) -> date:
    """The Sunday after the paschal full moon, by the Gregorian epact."""
    golden, century = year % 19 + 1, year // 100 + 1
    epact = (11 * golden + 20 + (8 * century + 5) // 25 - 5 - (3 * century // 4 - 12)) % 30
    if epact == 24 or (epact == 25 and golden > 11):
        epact += 1
    full_moon = date(year, 3, 21) + ((23 - epact) % 30) * _DAY
    return full_moon + (7 - full_moon.isoweekday() % 7) * _DAY


DUBLIN = TradingCalendar()
