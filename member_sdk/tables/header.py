"""Finding the header, and which cell of a row is which column."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from itertools import islice

from member_sdk.tables.columns import ZONE, Match, Rank, Schema, key_of
from member_sdk.tables.faults import Remark, TableError, shown
from member_sdk.tables.grid import HEADER_WITHIN, Line

_WHERE = 'it goes in the config\'s `blotter` table or the option `columns`, or one at a time as --column "NAME=HEADER"'
_NEARLY = 0.85
_LONGEST_NOTE = 99
_TIMES_IN = re.compile(rf"\b(?i:times (?:are )?(?:in )?|time ?zone:? )({ZONE.pattern})\b")


def find_header(lines: Iterable[Line], schema: Schema) -> Line | None:
    """The line that names the most columns: a title block may name a few too."""
    best = max(islice(lines, HEADER_WITHIN), key=lambda line: schema.score(line[1]), default=None)
    return best if best and schema.score(best[1]) else None


def titles_in(cells: Iterable[object]) -> int:
    """How many cells a row has, if all could be a header's titles. It finds a header whose names are all unknown."""
    filled = [cell for cell in cells if cell not in (None, "")]
    are_titles = all(sum(map(str.isdigit, key)) * 3 < len(key) for key in map(key_of, filled) if key)
    are_text = all(isinstance(cell, str) for cell in filled)
    return len(filled) if are_text and are_titles and len(filled) > 1 and any(map(key_of, filled)) else 0


def text_of(cells: Iterable[object]) -> str:
    """A title or a note, which may be spread over several cells."""
    return " ".join(cell for cell in cells if isinstance(cell, str))[:_LONGEST_NOTE].strip()


def no_header(schema: Schema) -> TableError:
    names = ", ".join(column.name for column in schema.required)
    return TableError(f"has no header in its first {HEADER_WITHIN} rows; the columns are {names}")


def not_read(titles: Sequence[str]) -> list[Remark]:
    return [Remark(None, None, f"columns not read: {', '.join(map(shown, titles))}")] if titles else []


class Header:
    def __init__(self, lines: Sequence[Line], schema: Schema) -> None:
        """`lines` are the first of the table."""
        line = find_header(lines, schema)
        if line is None:
            line = max(lines[:HEADER_WITHIN], key=lambda line: titles_in(line[1]), default=None)
            if line is None or not titles_in(line[1]):
                raise no_header(schema)
        self.row, self.titles = line
        self.keys = _keys(self.titles)
        self.positions: dict[str, int] = {}
        self.zone: str | None = None
        """The time zone that the title of the time or the date states, or else a line above the header."""
        self.faults: list[Remark] = []
        self.warnings: list[Remark] = []
        self._schema = schema
        self._first = next(position for position, key in enumerate(self.keys) if key)
        self._place([(n, found) for n, title in enumerate(self.titles) if (found := schema.match(title))])
        stated = (_TIMES_IN.search(text_of(cells)) for number, cells in lines if number < self.row)
        self.zone = self.zone or next((found[1] for found in stated if found), None)
        self.unnamed = tuple(position for position, key in enumerate(self.keys) if not key)
        self.ignored = {position for position, key in enumerate(self.keys) if key in schema.ignored}
        taken = {*self.positions.values(), *self.unnamed, *self.ignored}
        self.others = {n: str(self.titles[n]) for n in range(len(self.keys)) if n not in taken}
        """The titles of the columns that are not read, by position."""
        self.warnings += not_read(list(self.others.values()))

    def is_repeated_by(self, cells: Sequence[object]) -> bool:
        first, title = cells[self._first], self.titles[self._first]
        alike = isinstance(first, str) and first[:1].casefold() == str(title)[:1].casefold()  # it saves time
        return alike and _keys(cells) == self.keys

    def lacking(self, names: Collection[str]) -> list[Remark]:
        """A fault for each of these columns that the header lacks, and then the mapping that would mend them."""
        unread = {key_of(title): title for title in self.others.values()}
        faults, guesses = [], []
        for name in (name for name in names if name not in self.positions):
            spellings = map(key_of, (name, *self._schema.columns[name].also))
            nearest = next((near for key in spellings for near in get_close_matches(key, unread, 1, 0.7)), None)
            guess = unread.pop(nearest) if nearest else ""
            hint = f"; is it {shown(guess)}?" if guess else ""
            faults.append(Remark(self.row or None, name, f"the header has no such column{hint}"))
            guesses.append(f"{name} = {json.dumps(guess, ensure_ascii=False)}")
        if faults and self.others:
            mapping = f"columns = {{ {', '.join(guesses)} }}"
            choices = ", ".join(map(shown, self.others.values()))
            faults.append(Remark(None, None, f"fill in {mapping} from {choices}; {_WHERE}"))
        return faults

    def misspelt(self) -> list[Remark]:
        """A fault for each title that is not read, and is nearly the name of a column that the header lacks."""
        lacking = {key_of(name): name for name in self._schema.columns if name not in self.positions}
        return [
            Remark(self.row or None, lacking[near], f"is {shown(title)} a misspelling? If not, name it in ignore=")
            for title in self.others.values()
            for near in get_close_matches(key_of(title), lacking, 1, _NEARLY)
        ]

    def _place(self, matches: list[tuple[int, Match]]) -> None:
        for name, column in self._schema.columns.items():
            rivals = [(position, found) for position, found in matches if found.column is column]
            surest = max((found.rank for _, found in rivals), default=None)
            if name in self._schema.mapped and surest is not Rank.MAPPED:
                title = shown(self._schema.mapped[name])
                self.warnings.append(Remark(None, None, f"{name} is mapped to {title}, which the header lacks"))
            rivals = [rival for rival in rivals if rival[1].rank is surest]
            if not rivals:
                continue
            position, found = rivals[0]
            self.positions[name] = position
            if len(rivals) > 1:
                self._fault(name, f"is both column {position + 1} and column {rivals[1][0] + 1}")
            elif found.unit and column.kind in ("time", "date"):
                self.zone = self.zone or found.unit
            elif found.unit and column.kind in ("price", "quantity") and not column.takes(found.unit):
                self._fault(name, f"is headed {shown(self.titles[position])}, and {column.unit_rule}")

    def _fault(self, name: str, text: str) -> None:
        self.faults.append(Remark(self.row or None, name, text))


def _keys(cells: Sequence[object]) -> tuple[str, ...]:
    keys = [key_of(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return tuple(keys)
