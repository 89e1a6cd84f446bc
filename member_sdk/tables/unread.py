"""Columns that are not read, and still change what a row means: a `Status` of "Void", or a `Unit` of "GBX"."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache, partial

from member_sdk.tables.cells import is_nothing
from member_sdk.tables.faults import shown
from member_sdk.tables.header import Header
from member_sdk.tables.table import Row
from member_sdk.tables.words import FLAGS, SIDES

_CANCELLED = re.compile(
    r"\b(cancel\w*|canc|cxl\w*|cxd|void(ed)?|storn\w*|bust(ed)?|deleted?|revers(ed|al)|annul\w*|withdrawn"
    r"|do(n.?t| not) (report|send|publish|trade))\b"
)
_NEGATED = re.compile(r"\b(not|non|un|no)[ -]?(cancel|void|delet|revers)")
_STATUS = re.compile(r"\b(status|state|stage|event|action|zustand)\b")
_ENDED_STATES = frozenset(("c", "x", "d", "v", "can", "del", "rejected", "dead", "inactive", "error", "draft"))
_STANDING = re.compile(r"(is )?(active|valid|live|report|reportable|include)")
_CURRENCY = re.compile(r"\b(ccy|curr?|crncy|currency|währung|devise|valuta|divisa)\b")
_NOT_THE_PRICES = re.compile(r"settl|comm|fee|charge|tax|base|book|account|report|rate|fx")
_PENCE = re.compile(r"gbx|gbp|pence|stg")
_NOTATION = re.compile(r"notation|(price|quote|quotation|qty|quantity) (type|units?|basis)|^units?$")
_NOT_PER_SHARE = re.compile(r"%|perc\w*|pct|yiel\w*|bapo|bps?|cents?|p|lots?|thousands?|millions?")
_FACTOR = re.compile(r"multiplier|(price|qty|quantity) (factor|scale|divisor)")
_FEW_WORDS = 4


class Unread:
    """The firm ends each of these faults by mapping the column, or by naming it as one to ignore."""

    def __init__(
        self, header: Header, currency: Collection[str] = (), rule: str = "", *, action: str | None = None
    ) -> None:
        """`currency` has the spellings of the prices' currency, and `rule` says why no other will do.
        Without a rule, any will.

        `action` is the column that can cancel a row, if the table may have one.
        """
        titles = header.others | dict.fromkeys(header.unnamed, "")
        self._has_side, self._action = "side" in header.positions, action
        self._currency, self._rule = {word.casefold() for word in currency}, rule

        def judge(title: str) -> Callable[[object], str | None]:
            return lru_cache(maxsize=256, typed=True)(partial(self._problem, title))

        self._columns = [(n, shown(title) if title else f"column {n + 1}", judge(title)) for n, title in titles.items()]
        self._width, self._untitled = len(header.keys), judge("")

    def problems(self, row: Row) -> Iterator[tuple[str, str]]:
        beyond = [(n, f"column {n + 1}", self._untitled) for n in range(self._width, len(row.cells))]
        for position, name, judge in self._columns + beyond:
            if (cell := row.cells[position]) is not None and (problem := judge(str(cell))):
                yield name, problem

    def _problem(self, title: str, cell: object) -> str | None:
        if is_nothing(cell):
            return None
        heading = " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", title))).casefold()
        text = str(cell).casefold()

        def fault(what: str, column: str | None) -> str:
            if not title:
                return f"{shown(cell)} {what}, in a column without a name; name the column, or clear the cell"
            mapping = f'--column "{column}={title}" to read it, or ' if column else ""
            return f'{shown(cell)} {what}; give {mapping}--ignore "{title}" if it does not matter'

        if _marks_as_cancelled(heading, text):
            return fault("may mark the row as cancelled", self._action)
        if not self._has_side and text in SIDES:
            return fault("looks like a side", "side")
        names_currency = _CURRENCY.search(heading) and text not in self._currency
        if self._rule and (names_currency or _PENCE.fullmatch(text)) and not _NOT_THE_PRICES.search(heading):
            return fault(f"may be the price's currency, and {self._rule}", None)
        is_scaled = _FACTOR.search(heading) and not re.fullmatch("1([.,]0*)?", text)
        if is_scaled or (_NOTATION.search(heading) and _NOT_PER_SHARE.fullmatch(text)):
            return fault("may change what the price or the quantity means", None)
        return None


def _marks_as_cancelled(heading: str, text: str) -> bool:
    if _CANCELLED.search(heading) and not _STATUS.search(heading):
        return FLAGS.get(text, True)
    if _STANDING.fullmatch(heading):
        return not FLAGS.get(text, True)
    if _STATUS.search(heading) and text in _ENDED_STATES:
        return True
    found = _CANCELLED.search(text.replace("_", " "))
    # A long remark, such as "rebooked after T-7 was cancelled", is about something else unless it begins with the word.
    is_plain = _STATUS.search(heading) or len(text.split()) <= _FEW_WORDS or (found and found.start() == 0)
    return bool(found and is_plain and not _NEGATED.search(text))
