"""When a large trade is published: section 3.2.3 of the market model, with the tables of its appendix."""

from datetime import UTC, datetime, timedelta
from enum import Enum, auto
from fractions import Fraction

from member_sdk.sandbox.oboe._calendar import close_of, is_trading_day, local_date, local_time, next_trading_day
from member_sdk.sandbox.oboe._instruments import Instrument
from member_sdk.sandbox.oboe._trades import Terms


class _Delay(Enum):
    ONE_HOUR = auto()
    TWO_HOURS = auto()
    END_OF_DAY = auto()
    END_OF_NEXT_DAY = auto()


# The lowest average daily turnover of each band, and the values that earn one hour, two hours and the rest of the day.
_SHARE_BANDS = (
    (100_000_001, (10_000_000, 20_000_000, 35_000_000)),
    (50_000_001, (7_000_000, 15_000_000, 25_000_000)),
    (25_000_001, (5_000_000, 10_000_000, 12_000_000)),
    (5_000_001, (2_500_000, 4_000_000, 5_000_000)),
    (1_000_001, (450_000, 750_000, 1_000_000)),
    (500_001, (75_000, 150_000, 225_000)),
    (100_001, (30_000, 80_000, 120_000)),
    (50_000, (15_000, 30_000, 50_000)),
)
_LEAST_TRADED_SHARES = {7_500: _Delay.ONE_HOUR, 15_000: _Delay.TWO_HOURS, 25_000: _Delay.END_OF_NEXT_DAY}
_ETFS = {10_000_000: _Delay.ONE_HOUR, 50_000_000: _Delay.END_OF_DAY}
_LONGER_THAN_ANY_DELAY = timedelta(days=14)


def deferred_until(terms: Terms, instrument: Instrument, now: datetime) -> datetime | None:
    """The planned time of publication, or `None` if the trade is to be published at once."""
    if terms.capacity != "DEAL" or terms.flags & {"ACTX", "NODEF"}:
        return None
    if now - terms.traded_at > _LONGER_THAN_ANY_DELAY:  # a report may reach back further than the calendar can
        return None
    value = Fraction(terms.price) * Fraction(terms.quantity)  # twenty digits each: more than a Decimal context holds
    earned = [delay for minimum, delay in _thresholds(instrument).items() if value >= minimum]
    if not earned:
        return None
    due = _end_of(earned[-1], terms.traded_at).astimezone(UTC)
    return due if due > now else None


def _thresholds(instrument: Instrument) -> dict[int, _Delay]:
    if instrument.etf:
        return _ETFS
    for lowest_turnover, minimums in _SHARE_BANDS:
        if instrument.average_daily_turnover >= lowest_turnover:
            return dict(zip(minimums, (_Delay.ONE_HOUR, _Delay.TWO_HOURS, _Delay.END_OF_DAY), strict=True))
    return _LEAST_TRADED_SHARES


def _end_of(delay: _Delay, traded_at: datetime) -> datetime:
    day = local_date(traded_at)
    match delay:
        case _Delay.ONE_HOUR:
            return traded_at + timedelta(hours=1)
        case _Delay.TWO_HOURS:
            return traded_at + timedelta(hours=2)
        case _Delay.END_OF_DAY:
            # The model lists a deferral to 11:55 and does not say what triggers it. Regulation 2017/587, article 15,
            # gives it to trades made in the last two hours of the day.
            in_good_time = is_trading_day(day) and traded_at < close_of(day) - timedelta(hours=2)
            return close_of(day) if in_good_time else local_time(next_trading_day(day), 11, 55)
        case _Delay.END_OF_NEXT_DAY:
            return close_of(next_trading_day(day))
