"""From one cell to one checked value. The rules are those of a report: only the spelling is this module's."""

from __future__ import annotations

import numbers
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from member_sdk.client.request import check_id
from member_sdk.desk.blotter.grid import Unreadable, shown
from member_sdk.desk.blotter.numbers import Numbers
from member_sdk.desk.blotter.times import Times
from member_sdk.fix.validation import explain
from member_sdk.fix.values import to_decimal
from member_sdk.venues.oboe.terms import TradeTerms

Reader = Callable[[Any], Any]

_SPELLINGS = {
    "side": {
        **dict.fromkeys(("b", "bot", "bought", "kauf"), "buy"),
        **dict.fromkeys(("s", "sld", "sold", "verkauf"), "sell"),
    },
    "capacity": {"principal": "DEAL", "agency": "AOTC", "agent": "AOTC"},
    "counterparty_type": {"natural person": "person"},
}
_NOTHING = frozenset(("-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nan", "<na>", "\\n"))
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#+)")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")
_EXACT_IN_A_FLOAT = 10**15


def is_nothing(column: str, cell: object) -> bool:
    """Whether a cell is empty, or holds what exports write for empty. A reference may be any text."""
    return cell is None or (column != "reference" and isinstance(cell, str) and cell.casefold() in _NOTHING)


def readers(amounts: Numbers, times: Times) -> dict[str, Reader]:
    """For each column, a function that returns a cell's value or raises ValueError."""
    spellings: dict[str, Reader] = {
        "isin": _identifier,
        "executing_lei": _identifier,
        "quantity": amounts.quantity,
        "price": amounts.price,
        "traded_at": times.read,
        "flags": lambda cell: re.sub("[|/+]", " ", _text(cell)),
        **{column: _synonyms(words) for column, words in _SPELLINGS.items()},
    }
    found = {name: _reader(spellings.get(name, _text), _rule(name)) for name in TradeTerms.model_fields}
    return found | {"id": _reader(_text, _id), "currency": _reader(_text, _euro)}


def _reader(spelling: Reader, rule: Reader) -> Reader:
    @lru_cache(maxsize=4096, typed=True)  # it saves time, and lets the rows share their values
    def cached(cell: object) -> Any:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.why)
        return rule(spelling(cell))

    def read(cell: object) -> Any:
        try:
            return cached(cell)
        except TypeError:  # a frame's cell can hold any object
            raise ValueError(f"cannot be a {type(cell).__name__}") from None

    return read


def _rule(name: str) -> Reader:
    field = TradeTerms.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    adapter: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: object) -> Any:
        try:
            return adapter.validate_python(value)
        except ValidationError as error:
            raise ValueError(re.sub(r"(^|(?<=; ))[0-9]+: ", "", explain(error, ()))) from None

    return check


def _text(cell: object) -> str:
    """A spreadsheet turns an id such as 1042 into a number. That can be undone; turning it into a date cannot."""
    if isinstance(cell, str):
        if _SPREADSHEET_ERROR.fullmatch(cell) or _ROUNDED.fullmatch(cell):
            raise ValueError(f"{shown(cell)} is what a spreadsheet left of the value; enter it again, as text")
        return cell
    if isinstance(cell, numbers.Number) and not isinstance(cell, bool):
        number = to_decimal(cell)
        if number == int(number) and (abs(number) < _EXACT_IN_A_FLOAT or not isinstance(cell, float)):
            return str(int(number))
    raise ValueError(f"{shown(cell)} is not stored as text, so it may not be what was typed; enter it as text")


def _identifier(cell: object) -> str:
    text = _text(cell)
    return text.upper().replace(" ", "") if text.isascii() else text


def _synonyms(words: dict[str, str]) -> Reader:
    return lambda cell: words.get(_text(cell).casefold(), _text(cell))


def _id(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{shown(text)} has a line break or a control character")
    try:
        return check_id(text)
    except ValueError as error:
        raise ValueError(str(error).removeprefix("id: ")) from None


def _euro(text: str) -> None:
    if text.upper() not in ("EUR", "€"):
        raise ValueError(f"OBOE takes prices in EUR only, not {shown(text)}")
