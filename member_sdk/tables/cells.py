"""From one cell to one checked value."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from member_sdk.tables.columns import Column
from member_sdk.tables.faults import shown
from member_sdk.tables.grid import Amount, Unreadable
from member_sdk.tables.numbers import Numbers
from member_sdk.tables.times import Times
from member_sdk.tables.words import FLAGS

Reader = Callable[[Any], Any]

_NOTHING = frozenset(("-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nan", "<na>", "\\n"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_EXACT_IN_A_FLOAT = 10**15


def is_nothing(cell: object) -> bool:
    """Whether a cell is empty, or holds what exports write for empty."""
    return cell is None or (isinstance(cell, str) and cell.casefold() in _NOTHING)


def reader(column: Column, words: Mapping[str, str], amounts: Numbers, times: Times) -> Reader:
    """A function that returns a cell's value, or None if it has none, or raises ValueError.

    `words` are the user's own words for this column's values.
    """
    spellings: dict[str, Reader] = {"text": text_of, "flag": _flag, "day": times.read_day, "time": times.read}
    spelling = spellings.get(column.kind) or partial(amounts.read, column=column)
    meanings = {_word(word): meaning for word, meaning in words.items()}

    @lru_cache(maxsize=4096, typed=True)  # it saves time, and lets the rows share their values
    def cached(cell: object) -> Any:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        if meanings and _word(cell) in meanings:
            cell = meanings[_word(cell)] or None
        if cell is None or (not column.verbatim and is_nothing(cell)):
            return None
        return spelling(cell) if column.check is None else column.check(spelling(cell))

    def read(cell: object) -> Any:
        try:
            return cached(cell)
        except TypeError:  # a frame's cell can hold any object
            raise ValueError(f"cannot be a {type(cell).__name__}") from None

    return read


def _word(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).casefold().split())


def _flag(cell: object) -> bool:
    if (flag := FLAGS.get(_word(cell))) is None:
        raise ValueError(f"must be yes or no, not {shown(cell)}")
    return flag


def text_of(cell: object) -> str:
    """A spreadsheet turns an id such as 1042 into a number. That can be undone; turning it into a date cannot."""
    if isinstance(cell, str):
        if _SPREADSHEET_ERROR.fullmatch(cell) or _ROUNDED.fullmatch(cell):
            raise ValueError(f"{shown(cell)} is what a spreadsheet left of the value; enter it again, as text")
        return cell
    if isinstance(cell, Amount | Decimal | float | numbers.Integral) and not isinstance(cell, bool):
        number = Decimal(str(cell))
        is_exact = number.is_finite() and (abs(number) < _EXACT_IN_A_FLOAT or not isinstance(cell, float))
        if is_exact and number.adjusted() < 100 and number == int(number):
            return str(int(number))
    if isinstance(isin := getattr(cell, "isin", None), str):  # an instrument from a venue's list
        return isin
    raise ValueError(f"{shown(cell)} is not stored as text, so it may not be what was typed; enter it as text")
