"""The columns that a feature wants from a table, and which of them a header's title names."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from member_sdk.tables.faults import TableError
from member_sdk.tables.options import Options

ANY_UNIT = "*"

_ENOUGH = 4
_NUMBERS = ("price", "quantity")
_LONGEST_TITLE = 100
_BRACKETED = re.compile(r"(.+?)\s*[(\[](?:in )?([^()\[\]]+)[)\]]\W*")
_SIGN = re.compile("[$£¥€%¢৳]")
_TRAILING = re.compile(r"(.+?)[ _,-]+(?:in )?(\S+)")
_CURRENCY = re.compile(
    r"(?i:gb[px]|stg|usd|chf|eur|jpy|[sn][eo]k|dkk|pln|czk|huf|ron|cad|aud|hkd|bdt|pence|p|c|cents?)"
)
_SCALE = re.compile(r"(?i:k|m|mn|mio|per ?cent|pct|bps?|lots?|thousands?|millions?|tsd\.?|['\u2019x]?1?,?000'?s?)")
ZONE = re.compile(r"(?i:utc|gmt|[cew]es?t|[bi]st|mes?z|e[sd]?t)|\w+/\w+")


@dataclass(frozen=True, slots=True)
class Column:
    """One column to read. In a header, case, spaces and punctuation do not matter."""

    name: str
    kind: Literal["text", "price", "quantity", "flag", "day", "time", "date", "zone"] = "text"
    """Prices and quantities become `Decimal`, with their sign, a "day" becomes a `date`, and times become aware. A
    table may have one column each of the kinds "date" and "zone": they complete its "time" column, and give no value
    of their own."""
    _: KW_ONLY
    also: tuple[str, ...] = ()
    """Other names for it. They count only where the header lacks `name`."""
    perhaps: tuple[str, ...] = ()
    """Looser names, which count only where the header has none of the others."""
    required: bool = True
    unless: tuple[str, ...] = ()
    """Columns that make up for this one where it is missing or empty."""
    units: tuple[str, ...] = ()
    """What a header, a cell or a cell's format may show beside a number, such as "EUR" and "€". Others are faults."""
    check: Callable[[Any], Any] | None = None
    """Returns the value to use, or raises ValueError. It must depend on the value alone, for its results are cached."""
    in_totals: bool = False
    """Whether a row of totals or notes may have text here. It may always have a price or a quantity."""
    verbatim: bool = False
    """Whether `-`, `N/A` and `NULL` are values here. Elsewhere they mean an empty cell."""

    def takes(self, unit: str) -> bool:
        return ANY_UNIT in self.units or unit.casefold().rstrip(".") in map(str.casefold, self.units)

    @property
    def unit_rule(self) -> str:
        return f"only {self.units[0]} can be read here" if self.units else "only a plain number can be read here"


class Rank(IntEnum):
    """How surely a title names a column. Where two titles name one column, the surer one is read."""

    GUESS = 0
    ALIAS = 1
    NAME = 2
    MAPPED = 3


class Match(NamedTuple):
    column: Column
    rank: Rank
    unit: str | None = None
    """What the title adds to the name: the "GBX" of "Price (GBX)", or the "CET" of "Trade Time CET"."""


def key_of(cell: object) -> str:
    return _key(cell) if isinstance(cell, str) and len(cell) < _LONGEST_TITLE else ""


@lru_cache(maxsize=8192)
def _key(title: str) -> str:
    return re.sub(r"[\W_]+", "", title).casefold()


class Schema:
    """The wanted columns, under their own names and those that the user has given them."""

    def __init__(self, columns: Sequence[Column], options: Options) -> None:
        self.columns = {column.name: column for column in columns}
        for option, names in (("columns", options.columns), ("values", options.values)):
            if unknown := [name for name in names if name not in self.columns]:
                raise TableError(f"{option}: there is no column {unknown[0]!r}, only {', '.join(self.columns)}")
        self.mapped = {name: title for name, title in options.columns.items() if key_of(title)}
        if len(set(map(key_of, self.mapped.values()))) < len(self.mapped):
            raise TableError("columns: one header is given for two columns")
        self.ignored = set(map(key_of, options.ignore)) - {""}
        self.required = [column for column in columns if column.required]
        self._enough = max(1, min(_ENOUGH, sum(not column.unless for column in self.required)))
        self._by_key = {key_of(alias): Match(column, Rank.GUESS) for column in columns for alias in column.perhaps}
        self._by_key |= {key_of(alias): Match(column, Rank.ALIAS) for column in columns for alias in column.also}
        self._by_key |= {key_of(column.name): Match(column, Rank.NAME) for column in columns}
        self._by_key |= {key_of(title): Match(self.columns[name], Rank.MAPPED) for name, title in self.mapped.items()}

    def match(self, title: object) -> Match | None:
        key = key_of(title)
        if not isinstance(title, str) or not key or key in self.ignored:
            return None
        bracketed, trailing = _BRACKETED.fullmatch(title), _TRAILING.fullmatch(title)
        if found := self._by_key.get(key):
            added = split[2] if found.rank is Rank.MAPPED and (split := bracketed or trailing) else ""
            if _states_unit(found.column, added):
                return found._replace(unit=added)
            return found._replace(unit=sign[0] if (sign := _SIGN.search(title)) else None)
        for split in filter(None, (bracketed, trailing)):
            if found := self._by_key.get(key_of(split[1])):
                column, unit = found.column, split[2].strip()
                if column.kind in _NUMBERS and unit.casefold() in map(str.casefold, column.units):
                    return found._replace(unit=unit)
                if _states_unit(column, unit):
                    return Match(column, Rank(max(found.rank - 1, 0)), unit)
        return None

    def score(self, cells: Iterable[object]) -> int:
        """How many of the columns a row names, or 0 if they are too few for it to be the header."""
        named = len({found.column.name for found in map(self.match, cells) if found})
        return named if named >= self._enough else 0


def _states_unit(column: Column, word: str) -> bool:
    """Whether a word in a title is a time zone, a currency or a scale, unlike the "net" of "Price (net)"."""
    if column.kind in _NUMBERS:
        return bool(_SIGN.search(word) or _CURRENCY.fullmatch(word) or _SCALE.fullmatch(word))
    return column.kind in ("time", "date") and bool(ZONE.fullmatch(word))
