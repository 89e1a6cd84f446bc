"""Field values: how they are checked when a user gives them, and how they are read from and written to the wire."""

from __future__ import annotations

import decimal
import numbers
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from math import floor
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, PlainValidator, StringConstraints

MAX_DIGITS = 30
"""A number may have this many digits before its point, and as many after."""

EXACT = decimal.Context(prec=8 * MAX_DIGITS)
"""For sums of money: wide enough never to round, and beyond the reach of the user's own decimal context."""

PRINTABLE = r"^[ -~]*[!-~][ -~]*$"

_NUMBER_TYPES = (Decimal, int, str, numbers.Real)
_INTEGER = re.compile(r"[+-]?0{0,30}[0-9]{1,19}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?")
_MILLISECONDS = [f".{count:03}" for count in range(1000)]
_TIMESTAMP = re.compile(r"\d{8}-\d\d:\d\d:\d\d(?:\.\d{1,12})?", re.ASCII)


def read_integer(text: str) -> int:
    """Whatever this gives fits 64 bits and a float. `int` alone takes thousands of digits, and `1_000` too."""
    plain = len(text) <= 18 and text.isdigit() and text.isascii()
    if not plain and not (_INTEGER.fullmatch(text) and abs(int(text)) < 2**63):
        raise ValueError(f"{text[:40]!r} is not an integer that fits 64 bits")
    return int(text)


@lru_cache(maxsize=4096)
def read_decimal(text: str) -> Decimal:
    if len(text) <= MAX_DIGITS and text.isdigit() and text.isascii():
        return Decimal(text)
    if len(text) > 4 * MAX_DIGITS:
        raise ValueError(f"has more than {MAX_DIGITS} digits")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{text!r} is not a finite number with '.' for its point")
    value = Decimal(text)
    if value.adjusted() >= MAX_DIGITS or decimal_places(value) > MAX_DIGITS:
        raise ValueError(f"has more than {MAX_DIGITS} digits before or after its point")
    return value


def write_decimal(value: Decimal) -> str:
    text = str(value)
    return format(value, "f") if "E" in text or "e" in text else text


def decimal_places(value: Decimal) -> int:
    """How many digits after the point matter: 1 for `45.10`."""
    return len(format(value, "f").partition(".")[2].rstrip("0"))


@lru_cache(maxsize=256)
def read_timestamp(text: str) -> datetime:
    """Read a UTCTimestamp of any precision. Digits past the microsecond stay in the raw message."""
    if not _TIMESTAMP.fullmatch(text):
        raise ValueError(f"{text!r} is not a UTC timestamp")
    if text[15:17] == "60":  # datetime has no leap second
        return read_timestamp(f"{text[:15]}59{text[17:]}") + timedelta(seconds=1)
    return datetime.fromisoformat(text + "Z")


def write_timestamp(time: datetime) -> str:
    """Write a UTCTimestamp in milliseconds."""
    return write_microseconds(time)[:-3]


def write_clock(seconds: float) -> str:
    """As `write_timestamp`, for a reading of the clock in seconds since the epoch."""
    whole = floor(seconds)
    milliseconds = round((seconds - whole) * 1e6) // 1000
    if milliseconds == 1000:
        whole, milliseconds = whole + 1, 0
    return _write_second(whole) + _MILLISECONDS[milliseconds]


def moment(seconds: float) -> datetime:
    """A reading of the clock, in seconds since the epoch, as a time in UTC."""
    return datetime.fromtimestamp(seconds, UTC)


@lru_cache(maxsize=4)
def _write_second(second: int) -> str:
    return f"{_write_minute(second // 60)}{second % 60:02}"


@lru_cache(maxsize=4)
def _write_minute(minute: int) -> str:
    return write_timestamp(moment(60 * minute))[:-6]


def write_microseconds(time: datetime) -> str:
    return time.astimezone(UTC).isoformat("-", "microseconds")[:-6].replace("-", "", 2)


def read_date(text: str) -> date:
    return date.fromisoformat(text)


def write_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def read_flag(text: str) -> bool:
    if text not in ("Y", "N"):
        raise ValueError(f"{text!r} is neither Y nor N")
    return text == "Y"


def write_flag(flag: bool) -> str:
    return "Y" if flag else "N"


def to_decimal(value: object) -> Decimal:
    """Take a number from a user without changing it. A float counts as its shortest repr, so 45.1 is 45.1."""
    if isinstance(value, bool) or not isinstance(value, _NUMBER_TYPES):
        raise ValueError(f"must be a number, not {type(value).__name__}")
    return read_decimal(str(value).strip())


def _price(value: object) -> Decimal:
    number = to_decimal(value)
    if number <= 0:
        raise ValueError(f"must be above zero, not {number}")
    return number


def _quantity(value: object) -> Decimal:
    number = _price(value)
    whole = number.to_integral_value()
    return whole if whole == number else number  # a DataFrame's 100.0 goes out as 100


def _aware(value: object) -> datetime:
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    if not isinstance(value, datetime):
        raise ValueError(f"must be a datetime, not {type(value).__name__}")
    if value.utcoffset() is None:
        raise ValueError(f"{value} has no time zone")
    try:
        utc = value.astimezone(UTC)
    except OverflowError:
        raise ValueError(f"{value} is out of range in UTC") from None
    return datetime.combine(utc.date(), utc.time(), UTC)  # a plain datetime, whichever subclass came in


def _no_number(value: object) -> object:
    if isinstance(value, numbers.Number) or (isinstance(value, str) and value.strip().isdigit()):
        raise ValueError(f"must be a date such as '2026-03-10', not {value!r}")  # pydantic would count from 1970
    return value


def _currency(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha() and code.isupper()):
        raise ValueError(f"{code!r} is not an ISO 4217 code such as 'EUR'")
    return code


Number = Decimal | int | float | str
"""What a user may pass for a price or a quantity. NumPy scalars work too."""

Price = Annotated[Decimal, PlainValidator(_price)]
Quantity = Annotated[Decimal, PlainValidator(_quantity)]
Timestamp = Annotated[datetime, PlainValidator(_aware)]
Date = Annotated[date, BeforeValidator(_no_number)]
Currency = Annotated[str, AfterValidator(_currency)]
# Not `Field(pattern=...)`: before 2.12, pydantic writes a field's default into the `Field()` of its alias, and the
# models that are declared later inherit it.
Text = Annotated[str, StringConstraints(pattern=PRINTABLE)]
