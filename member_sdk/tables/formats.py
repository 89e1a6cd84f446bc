"""What a spreadsheet cell's format adds to its value. 1724.5 that is shown as "1724.5p" is not 1724.5 euro."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal

from member_sdk.tables.columns import ZONE
from member_sdk.tables.grid import Amount, Unreadable

_PRECISION = 15
"""Excel keeps and shows this many digits. What a float holds beyond them is the noise of binary arithmetic."""
_TOO_LONG = Unreadable(f"is a number of more than {_PRECISION} digits, which Excel does not keep; enter it as text")
MERGED = Unreadable("is merged with the cell above it; unmerge the cells and fill each in")
UNCALCULATED = Unreadable("is a formula without a saved result; open the workbook in Excel and save it")

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(?i:general|standard)|[eE][+-]|(.)')
_SCALED = re.compile(r"[0#?],+(?![,0#?])")
_UNIT = re.compile(r"[^\s\d#?@.,'\u2019;:/()+\u2212\u2013-]+")


@dataclass(frozen=True, slots=True)
class Style:
    is_date: bool = False
    shows_time: bool = False
    padding: int = 0
    """The format 00000 shows 42 as 00042, and that is the id that its desk knows."""
    struck: bool = False
    units: tuple[str, ...] = ()
    """The words and signs that are shown with the value."""

    @classmethod
    def of(cls, code: str, *, is_date: bool, struck: bool) -> Style:
        """From a format code of Excel's, such as `#,##0.00 [$€-1809]`."""
        tokens = _TOKEN.findall(code)
        bare = "".join(token[3] for token in tokens)
        # In a date's format, bare letters stand for its parts.
        text = "".join(" " if is_date and token[3] else "".join(token) for token in tokens)
        units = units_in(text) + ("thousands",) * bool(_SCALED.search(bare) and not is_date)
        return cls(is_date, "h" in bare.lower(), len(code) if re.fullmatch("00+", code) else 0, struck, units)

    def cell(self, value: float, moment: Callable[[float], object]) -> object:
        """A number as this style shows it. `moment` reads a day number, in the workbook's date system."""
        if not abs(value) < 10**_PRECISION:
            return _TOO_LONG
        if self.is_date:
            try:
                return self.timed(moment(value))
            except (OverflowError, ValueError):
                return Unreadable("is formatted as a date, and is not one")
        if self.padding and value.is_integer():
            return f"{int(value):0{self.padding}}"
        number = Decimal(f"{value:.{_PRECISION}g}")
        return Amount(number, self.units) if self.units else number

    def timed(self, moment: object) -> object:
        if isinstance(moment, datetime) and moment.time() == time() and not self.shows_time:
            return moment.date()
        zone = next((unit for unit in self.units if unit == "Z" or ZONE.fullmatch(unit)), None)
        return f"{moment} {zone}" if zone and self.shows_time else moment


def units_in(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_UNIT.findall(text)))
