"""A blotter's columns. The rules for their values are those of a report: only the spellings are this module's."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from member_sdk.client.request import check_id
from member_sdk.desk.blotter.model import COLUMNS, REQUIRED
from member_sdk.fix.validation import explain
from member_sdk.tables import Column, Remark
from member_sdk.tables.columns import key_of
from member_sdk.tables.faults import shown
from member_sdk.tables.header import Header
from member_sdk.tables.words import SIDES
from member_sdk.venues.oboe import Flag, Waiver
from member_sdk.venues.oboe.terms import TradeTerms

Check = Callable[[Any], Any]

_CAPACITIES = {"principal": "DEAL", "agency": "AOTC", "agent": "AOTC"}
_OPTIONAL = {key_of(name): name for name in COLUMNS if name not in REQUIRED}
_WEIGHTY = ("waiver", "flags")
_CODES = {code.lower(): "flags" for code in Flag} | {code.lower(): "waiver" for code in Waiver}


def blotter_columns(defaults: Collection[str]) -> list[Column]:
    """`defaults` are the columns that the config fills in."""
    return [replace(column, required=False) if column.name in defaults else column for column in _columns()]


@cache
def _columns() -> tuple[Column, ...]:
    return (
        Column("id", also=("trade id",), check=_id, in_totals=True),
        _term("isin", _identifier),
        _term("market", also=("mic",), in_totals=True),
        _term("side", _words(SIDES), also=("buy/sell", "b/s")),
        _term("quantity", kind="quantity", also=("qty",), units=("shares", "shs", "Stück", "Stk")),
        _term("price", kind="price", also=("px",), units=("EUR", "€", "euro")),
        _term("traded_at", kind="time", also=("executed at", "execution time", "trade time")),
        _term("counterparty", also=("counterparty lei", "cpty")),
        _term("capacity", _words(_CAPACITIES), in_totals=True),
        _term("counterparty_type", _words({"natural person": "person"})),
        _term("waiver", also=("waivers",)),
        _term("flags", lambda text: re.sub("[|/+]", " ", text), also=("flag", "trade flags")),
        _term("reference", also=("ref",), verbatim=True),
        _term("trader"),
        _term("executing_lei", _identifier),
        Column("date", "date", also=("trade date",), required=False),
        Column(
            "currency",
            also=("ccy", "curr", "currency code", "price currency", "trade currency", "währung"),
            required=False,
            check=_euro,
        ),
    )


def misnamed(header: Header) -> Iterator[Remark]:
    """To pass over one of these columns would report the trade without its flag."""
    absent = [key for key, name in _OPTIONAL.items() if name not in header.positions]
    for title in header.others.values():
        key, place = key_of(title), (header.row or None, shown(title))
        if key in _CODES:
            yield Remark(*place, f"is not a column; write it in the column {_CODES[key]}")
        elif meant := get_close_matches(key, absent, 1, 0.85) or [k for k in _WEIGHTY if k in key and k in absent]:
            yield Remark(*place, f"is not a column; call it {_OPTIONAL[meant[0]]}, or something unlike")


def _term(name: str, spelling: Check | None = None, **column: Any) -> Column:
    """A column that holds one of a report's terms."""
    field = TradeTerms.model_fields[name]
    kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    adapter: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: object) -> Any:
        try:
            return adapter.validate_python(spelling(value) if spelling else value)
        except ValidationError as error:
            raise ValueError(re.sub(r"(^|(?<=; ))[0-9]+: ", "", explain(error, ()))) from None

    return Column(name, required=name in REQUIRED, check=check, **column)


def _identifier(text: str) -> str:
    return text.upper().replace(" ", "") if text.isascii() else text


def _words(words: dict[str, str]) -> Check:
    return lambda text: words.get(text.casefold(), text)


def _id(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{shown(text)} has a line break or a control character")
    try:
        return check_id(text)
    except ValueError as error:
        raise ValueError(str(error).removeprefix("id: ")) from None


def _euro(text: str) -> str:
    if text.upper() not in ("EUR", "€"):
        raise ValueError(f"OBOE takes prices in EUR only, not {shown(text)}")
    return "EUR"
