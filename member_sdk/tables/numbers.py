"""Prices and quantities as people write them."""

from __future__ import annotations

import numbers
import re
from decimal import Decimal
from functools import lru_cache

from member_sdk.tables.columns import Column
from member_sdk.tables.convention import Convention
from member_sdk.tables.faults import shown
from member_sdk.tables.grid import Amount

_LONGEST = 60
_UNIT = r"(?:[A-Z]{0,2}[$£¥€%¢৳]|[^\W\d_]{1,7})"
_WITH_UNIT = re.compile(rf"(-?)(?:({_UNIT})\.? ?(?=[0-9+-])|({_UNIT}) ?)?(.*?[0-9.,])(?: ?({_UNIT})\.?)?")
_NEGATIVE = re.compile(r"\(([^()+-]+)\)|([^()+-]+)-")
_EXPONENT = re.compile(r"-?[0-9](?:[.,][0-9]+)?[eE][+-]?[0-9]{1,3}")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    # Groups are of three, or of two before the last as in 12,50,000; all have the same separator.
    grouped = rf"[1-9][0-9]{{0,2}}(?P<s>[{group} '\u2019])(?:(?:[0-9]{{3}}(?P=s))*|(?:[0-9]{{2}}(?P=s))+)[0-9]{{3}}"
    return re.compile(rf"(?P<sign>[+-]?)(?P<whole>{grouped}|[0-9]*)(?:[{point}](?P<fraction>[0-9]*))?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


@lru_cache(maxsize=4096)
def _split(text: str) -> tuple[str, tuple[str, ...]]:
    """A number's sign and digits, and the units around them. Accountants write -500 as (500) or 500-."""
    text = text.removeprefix("'").replace("\u2212", "-")
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{(negative[1] or negative[2]).strip()}"
    if len(text) > _LONGEST or not (found := _WITH_UNIT.fullmatch(text)):
        return text, ()
    return found[1] + found[4], tuple(filter(None, found.group(2, 3, 5)))


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, Decimal]:
    if text.isascii() and text.isdigit() and len(text) <= _LONGEST:
        return dict.fromkeys(_PATTERNS, Decimal(text))
    text = _split(text)[0]
    if len(text) > _LONGEST or not re.search("[0-9]", text):
        return {}
    if _EXPONENT.fullmatch(text):
        return dict.fromkeys(_PATTERNS, Decimal(text.replace(",", ".")))
    return {
        mark: Decimal(f"{found['sign']}0{re.sub('[^0-9]', '', found['whole'])}.{found['fraction'] or ''}")
        for mark, pattern in _PATTERNS.items()
        if (found := pattern.fullmatch(text))
    }


class Numbers:
    def __init__(self, decimal: str | None, writes_points: bool) -> None:
        self._mark = Convention("--decimal", {"point": "a decimal point", "comma": "a decimal comma"}, decimal)
        self._writes_points = writes_points

    def observe(self, row: int, cell: object) -> None:
        if isinstance(cell, str):
            self._mark.observe(row, cell, _readings(cell))

    def read(self, cell: object, column: Column) -> Decimal:
        if not isinstance(cell, str):
            return stored_number(cell, column)
        is_price = column.kind == "price"
        readings = _checked(cell, column, places=4 if is_price else 0)
        # Between commas, a price of 17.245 is what it seems, unless the file shows otherwise.
        number = self._mark.choose(
            cell, readings, "point" if is_price and self._writes_points and "." in cell else None
        )
        if not is_price and self._mark.given is None and abs(number) < max(map(abs, readings.values())):
            # Shares are whole, so 50.000 is unlikely to mean fifty, whatever the prices look like.
            raise self._mark.ambiguous(cell, readings)
        return number


def stored_number(cell: object, column: Column) -> Decimal:
    """A number that a workbook or a frame holds as one. A float counts as its shortest repr, so 45.1 is 45.1."""
    if isinstance(cell, Amount):
        if foreign := [unit for unit in cell.units if not column.takes(unit)]:
            raise ValueError(f"is formatted as an amount in {shown(foreign[0])}, and {column.unit_rule}")
        return cell.value
    if isinstance(cell, bool) or (
        not isinstance(cell, Decimal | float | numbers.Integral) and not _is_narrow_float(cell)
    ):
        raise ValueError(f"must be a number, not {type(cell).__name__}")
    if not (number := Decimal(str(cell))).is_finite():
        raise ValueError(f"{shown(cell)} is not a number")
    return number


def _is_narrow_float(cell: object) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Rational)  # such as numpy's float32


def _checked(text: str, column: Column, *, places: int) -> dict[str, Decimal]:
    """A number with an exponent must state every digit that counts, down to `places` after the point."""
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{shown(text)} is not a number")
    if foreign := [unit for unit in _split(text)[1] if not column.takes(unit)]:
        raise ValueError(f"{shown(text)} is in {shown(foreign[0])}, and {column.unit_rule}")
    if _EXPONENT.search(text) and int(readings["point"].as_tuple().exponent) > -places:
        raise ValueError(f"{shown(text)} may have lost digits to a spreadsheet's rounding; write it in full")
    return readings
