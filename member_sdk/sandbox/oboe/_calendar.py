"""Dublin's trading days. The exchange publishes its calendar yearly; only the dates that never move are known here."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

_ZONE = "Europe/Dublin"
_HOLIDAYS = {(1, 1), (12, 25), (12, 26)}
_HALF_DAYS = {(12, 24), (12, 31)}


def local_date(moment: datetime) -> date:
    return moment.astimezone(ZoneInfo(_ZONE)).date()


def local_time(day: date, hour: int, minute: int) -> datetime:
    return datetime.combine(day, time(hour, minute), ZoneInfo(_ZONE))


def close_of(day: date) -> datetime:
    return local_time(day, 13 if (day.month, day.day) in _HALF_DAYS else 17, 15)


def is_trading_day(day: date) -> bool:
    return day.weekday() < 5 and (day.month, day.day) not in _HOLIDAYS


def next_trading_day(day: date) -> date:
    day += timedelta(days=1)
    return day if is_trading_day(day) else next_trading_day(day)
