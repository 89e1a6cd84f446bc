"""Prices and quantities as people write them."""

from __future__ import annotations

import re
from decimal import Decimal
from functools import lru_cache

from member_sdk.desk.blotter.convention import Convention
from member_sdk.desk.blotter.grid import shown

_LONGEST = 60
_EURO = re.compile(r"^(?:€|EUR) ?| ?(?:€|EUR)$", re.IGNORECASE)
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[eE][+-]?[0-9]{1,3}")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    # Groups are of three, or of two before the last as in 12,50,000; all have the same separator.
    grouped = rf"[1-9][0-9]{{0,2}}(?P<s>[{group} '\u2019])(?:(?:[0-9]{{3}}(?P=s))*|(?:[0-9]{{2}}(?P=s))+)[0-9]{{3}}"
    return re.compile(rf"(?P<sign>[+-]?)(?P<whole>{grouped}|[0-9]*)(?:[{point}](?P<fraction>[0-9]*))?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, Decimal]:
    if text.isascii() and text.isdigit() and len(text) <= _LONGEST:
        return dict.fromkeys(_PATTERNS, Decimal(text))
    text = _EURO.sub("", text.removeprefix("'")).strip().replace("\u2212", "-")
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

    def price(self, cell: object) -> object:
        """Between commas, 17.245 is what it seems, unless the file shows otherwise."""
        if not isinstance(cell, str):
            return cell
        return self._mark.choose(
            cell, _checked(cell, places=4), "point" if self._writes_points and "." in cell else None
        )

    def quantity(self, cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        readings = _checked(cell, places=0)
        quantity = self._mark.choose(cell, readings)
        if self._mark.given is None and quantity < max(readings.values()):
            # Shares are whole, so 50.000 is unlikely to mean fifty, whatever the prices look like.
            raise self._mark.ambiguous(cell, readings)
        return quantity


def _checked(text: str, *, places: int) -> dict[str, Decimal]:
    """A number with an exponent must state every digit that counts, down to `places` after the point."""
    readings = _readings(text)
    if not readings:
        foreign = re.search(r"[$£]|^[A-Z]{3} ?[0-9]|[0-9] ?[A-Za-z]{3}$", text)
        raise ValueError(f"{shown(text)} is not a number{' in euro' if foreign else ''}")
    if _EXPONENT.search(text) and int(readings["point"].as_tuple().exponent) > -places:
        raise ValueError(f"{shown(text)} may have lost digits to a spreadsheet's rounding; write it in full")
    return readings
