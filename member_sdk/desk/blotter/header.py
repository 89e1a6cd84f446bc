"""Finding the header, and which cell of a row is which column."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

from member_sdk.desk.blotter.grid import HEADER_WITHIN, Line, shown
from member_sdk.desk.blotter.model import COLUMNS, REQUIRED, BlotterError, Remark
from member_sdk.venues.oboe import Flag, Waiver

ENOUGH = 4
"""A row that names this many columns is the header."""

_WITH_UNITS = {"priceeur": "price", "quantityshares": "quantity", "tradedatutc": "traded_at"}
_NAMES = {name.replace("_", ""): name for name in (*COLUMNS, "currency")} | _WITH_UNITS
_SYNONYMS = {
    "tradeid": "id", "mic": "market", "buysell": "side", "bs": "side", "qty": "quantity", "px": "price",
    "executedat": "traded_at", "executiontime": "traded_at", "tradetime": "traded_at",
    "counterpartylei": "counterparty", "cpty": "counterparty",
    "flag": "flags", "tradeflags": "flags", "waivers": "waiver", "ref": "reference", "ccy": "currency",
    "curr": "currency", "currencycode": "currency", "pricecurrency": "currency", "tradecurrency": "currency",
    "währung": "currency",
}  # fmt: skip
"""These count only where the column's own name is missing."""
_DATES = ("tradedate", "date")
"""The column that gives the day of a `traded_at` which is only a time of day."""
_OPTIONAL = {name.replace("_", ""): name for name in COLUMNS if name not in REQUIRED}
_WEIGHTY = ("waiver", "flags")
_CODES = {code.lower(): "flags" for code in Flag} | {code.lower(): "waiver" for code in Waiver}


@dataclass(frozen=True, slots=True)
class Header:
    row: int
    keys: tuple[str, ...]
    positions: dict[str, int]
    unnamed: tuple[int, ...]
    in_utc: bool
    """Whether the time's column says so."""
    date: int | None
    warnings: list[Remark]

    def is_repeated_by(self, cells: Sequence[object]) -> bool:
        return _keys(cells) == self.keys


def _key(cell: object) -> str:
    return re.sub(r"[\W_]+", "", cell).casefold() if isinstance(cell, str) and len(cell) < 100 else ""


def _keys(cells: Sequence[object]) -> tuple[str, ...]:
    keys = [_key(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return tuple(keys)


def columns_named(cells: Iterable[object]) -> int:
    return len({name for key in map(_key, cells) if (name := _NAMES.get(key) or _SYNONYMS.get(key))})


def find_header(lines: Iterable[Line]) -> int | None:
    """The index of the line that names the most columns: a title block may name a few too."""
    scores = [columns_named(cells) for _, cells in islice(lines, HEADER_WITHIN)]
    return scores.index(max(scores)) if scores and max(scores) >= ENOUGH else None


def no_header() -> BlotterError:
    return BlotterError(f"has no header in its first {HEADER_WITHIN} rows; the columns are {', '.join(REQUIRED)}")


def read_header(line: Line, defaults: Collection[str]) -> Header:
    row, cells = line
    keys, place = _keys(cells), row or None
    named = {_NAMES[key] for key in keys if key in _NAMES}
    date = next((keys.index(key) for key in _DATES if key in keys), None)
    positions: dict[str, int] = {}
    faults, others = [], []
    for position, key in enumerate(keys):
        name = _NAMES.get(key) or (None if _SYNONYMS.get(key) in named else _SYNONYMS.get(key))
        if name in positions:
            faults.append(Remark(place, name, f"is both column {positions[name] + 1} and column {position + 1}"))
        elif name is not None:
            positions[name] = position
        elif key and position != date:
            others.append((key, shown(cells[position])))
    if date is not None and "time" in keys and "traded_at" not in positions:  # alone, "Time" could be any time
        positions["traded_at"] = keys.index("time")
        others = [other for other in others if other[0] != "time"]
    if "price" in positions and re.search("[$£¥]", title := shown(cells[positions["price"]])):
        faults.append(Remark(place, "price", f"is headed {title}, and OBOE takes prices in EUR only"))
    absent = [key for key, name in _OPTIONAL.items() if name not in positions]
    for key, title in others:  # to ignore one of these would report the trade without its flag
        if key in _CODES:
            faults.append(Remark(place, title, f"is not a column; write it in the column {_CODES[key]}"))
        elif meant := get_close_matches(key, absent, 1, 0.85) or [k for k in _WEIGHTY if k in key and k in absent]:
            faults.append(Remark(place, title, f"is not a column; call it {_OPTIONAL[meant[0]]}, or something unlike"))
    for name in REQUIRED:
        if name not in positions and name not in defaults:
            nearest = get_close_matches(_key(name), dict(others), 1)
            hint = f"; is it {dict(others)[nearest[0]]}?" if nearest else ""
            faults.append(Remark(place, name, f"the header has no such column{hint}"))
    if faults:
        raise BlotterError(*faults)
    warnings = [Remark(None, None, f"columns not read: {', '.join(title for _, title in others)}")] if others else []
    unnamed = tuple(position for position, key in enumerate(keys) if not key)
    return Header(row, keys, positions, unnamed, "tradedatutc" in keys, date, warnings)
