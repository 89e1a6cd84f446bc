"""Dublin's trading days and hours. The exchange publishes its calendar yearly; these are the rules that it has kept."""

from calendar import MONDAY, SATURDAY
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

_ZONE = "Europe/Dublin"
_ONE_DAY = timedelta(days=1)


def local_date(moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(_ZONE)).date()


def local_time(day: date, hour: int, minute: int) -> datetime:
    return datetime.combine(day, time(hour, minute), ZoneInfo(_ZONE))


def close_of(day: date) -> datetime:
    return local_time(day, 13 if day in _half_days(day.year) else 17, 15)


def is_open(moment: datetime) -> bool:
    day = local_date(moment)
    return is_trading_day(day) and local_time(day, 6, 30) <= moment < close_of(day)


def is_trading_day(day: date) -> bool:
    return day.weekday() < SATURDAY and day not in _holidays(day.year)


def next_trading_day(day: date) -> date:
    day += _ONE_DAY
    return day if is_trading_day(day) else next_trading_day(day)


@cache
def _holidays(year: int) -> frozenset[date]:
    easter, christmas = _easter(year), _weekday_from(date(year, 12, 25))
    days = {
        _weekday_from(date(year, 1, 1)),
        easter - 2 * _ONE_DAY,
        easter + _ONE_DAY,
        christmas,
        _weekday_from(christmas + _ONE_DAY),
    }
    # Joining Euronext in 2019 brought Labour Day and ended the two bank holidays, of which May's returned in 2021.
    days.add(_first_monday(year, 6) if year < 2019 else date(year, 5, 1))
    if year not in (2019, 2020):
        days.add(_first_monday(year, 5))
    return frozenset(days)


@cache
def _half_days(year: int) -> frozenset[date]:
    """The last trading days before Christmas and of the year."""
    return frozenset(_weekday_from(date(year, 12, day), step=-_ONE_DAY) for day in (24, 31))


def _weekday_from(day: date, step: timedelta = _ONE_DAY) -> date:
    while day.weekday() >= SATURDAY:
        day += step
    return day


def _first_monday(year: int, month: int) -> date:
    first = date(year, month, 1)
    return first + (MONDAY - first.weekday()) % 7 * _ONE_DAY


def _easter(year: int) -> date:
    """The Sunday after the paschal full moon of the Gregorian calendar."""
    golden, century = year % 19, year // 100
    moon = (century - century // 4 - (8 * century + 13) // 25 + 19 * golden + 15) % 30
    if moon == 29 or (moon == 28 and golden > 10):
        moon -= 1
    full_moon = date(year, 3, 21) + moon * _ONE_DAY
    return full_moon + (7 - full_moon.isoweekday() % 7) * _ONE_DAY
