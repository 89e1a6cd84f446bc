"""A blotter's columns. The rules for their values are those of a report: only the spellings are this module's."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, cast

from pydantic import TypeAdapter, ValidationError

from member_sdk.client.request import check_id
from member_sdk.desk.blotter import spellings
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


def blotter_columns(defaults: Collection[str], own_actions: Mapping[str, str]) -> list[Column]:
    """`defaults` are the columns that the config fills in, and `own_actions` the firm's words for the actions."""
    columns = [replace(column, required=False) if column.name in defaults else column for column in _columns()]
    return [*columns, spellings.action_column(own_actions)]


@cache
def _columns() -> tuple[Column, ...]:
    quantity = _term(spellings.QUANTITY)
    above_zero = cast(Check, quantity.check)
    return (
        replace(spellings.ID, check=_id, in_totals=True),
        _term(spellings.ISIN, _identifier),
        _term(Column("market", also=("mic",), perhaps=("venue",), in_totals=True)),
        _term(spellings.SIDE, _words(SIDES)),
        replace(quantity, check=lambda number: above_zero(number.copy_abs()).copy_sign(number)),
        _term(replace(spellings.PRICE, units=("EUR", "€", "euro"))),
        _term(spellings.TRADED_AT),
        _term(Column("counterparty", also=("cpty",), unless=("counterparty_lei",))),
        _term(
            Column("capacity", perhaps=("dealing capacity", "trading capacity"), in_totals=True), _words(_CAPACITIES)
        ),
        _term(Column("counterparty_type"), _words({"natural person": "person"})),
        _term(Column("waiver", also=("waivers",))),
        _term(Column("flags", also=("flag", "trade flags")), lambda text: re.sub("[|/+]", " ", text)),
        _term(Column("reference", also=("ref",), verbatim=True)),
        _term(Column("trader")),
        _term(Column("executing_lei"), _identifier),
        Column("counterparty_lei", also=("cpty lei",), required=False),
        spellings.TRADE_DATE,
        spellings.TIME_ZONE,
        replace(spellings.CURRENCY, check=_euro),
    )


def misnamed(header: Header) -> Iterator[Remark]:
    """To pass over one of these columns would report the trade without its flag."""
    absent = [key for key, name in _OPTIONAL.items() if name not in header.positions]
    for title in header.others.values():
        key, place = key_of(title), (header.row or None, shown(title))
        if key in _CODES:
            yield Remark(*place, f"is not a column; write it in the column {_CODES[key]}")
        elif meant := get_close_matches(key, absent, 1, 0.85) or [k for k in _WEIGHTY if k in key and k in absent]:
            yield Remark(*place, f"is not a column; call it {_OPTIONAL[meant[0]]}, or name it with --ignore")


def _term(column: Column, spelling: Check | None = None) -> Column:
    """A column that holds one of a report's terms. A row that amends or cancels need not have it."""
    field = TradeTerms.model_fields[column.name]
    kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
    adapter: TypeAdapter[Any] = TypeAdapter(kind)

    def check(value: object) -> Any:
        try:
            return adapter.validate_python(spelling(value) if spelling else value)
        except ValidationError as error:
            raise ValueError(re.sub(r"(^|(?<=; ))[0-9]+: ", "", explain(error, ()))) from None

    return replace(column, required=column.name in REQUIRED, unless=(*column.unless, "action"), check=check)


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
