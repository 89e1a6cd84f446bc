"""The columns of a basket."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any, NoReturn, get_args, get_origin, get_type_hints

from member_sdk.fix.codes import Side
from member_sdk.tables import Column
from member_sdk.tables.faults import shown
from member_sdk.tables.words import SIDES

_NAMES = ("isin", "symbol", "ticker", "security")
_ALSO = {
    "time_in_force": ("tif", "validity"),
    "expire_date": ("expiry", "expiry date", "good till", "good till date", "valid until"),
    "order_type": ("ord type",),
    "stop_price": ("stop", "stop px"),
    "currency": ("ccy",),
    "market": ("mic",),
}
_SIGNS = {"EUR": ("€",), "CZK": ("Kč",), "HUF": ("Ft",), "BDT": ("৳", "Tk"), "USD": ("$",), "GBP": ("£",)}


@cache
def basket_columns(identifier: str, options: type, currency: str | None) -> tuple[Column, ...]:
    """`identifier` is the venue's own name for an instrument, and `options` the TypedDict of its orders' options."""
    units = (currency, *_SIGNS.get(currency, ())) if currency else ()
    others = tuple(name for name in _NAMES if name != identifier)
    return (
        Column("instrument", also=others, unless=(identifier,), in_totals=True),
        Column(identifier, unless=("instrument",), in_totals=True),
        Column("side", also=("buy/sell", "b/s", "direction"), perhaps=("action",), unless=("target",), check=_side),
        Column("quantity", "quantity", also=("qty", "shares", "size", "nominal"), unless=("target",)),
        Column("target", "quantity", also=("target position", "target quantity", "target qty"), required=False),
        Column("price", "price", also=("limit", "limit price", "px"), unless=("order_type", "yield_"), units=units),
        *(_option(name, hint) for name, hint in get_type_hints(options).items()),
    )


def _option(name: str, hint: Any) -> Column:
    """Its values are kept as JSON values, for the journal. One that a cell cannot hold is refused, not passed over."""
    kinds = {get_origin(kind) or kind for kind in get_args(hint)}
    if kinds & {tuple, Mapping, datetime}:
        return Column(name, required=False, check=_unsupported)
    also = _ALSO.get(name, ())
    if Decimal in kinds:
        kind: Any = "quantity" if name.endswith("quantity") else "price"
        return Column(name, kind, also=also, required=False, check="{:f}".format)
    if bool in kinds:
        return Column(name, "flag", required=False)
    if date in kinds:
        return Column(name, "day", also=also, required=False, check=date.isoformat)
    return Column(name, also=also, required=False, check=_number_or_word if int in kinds else None, in_totals=True)


def _side(text: str) -> Side:
    word = text.casefold().replace(" ", "_")
    try:
        return Side(SIDES.get(word, word))
    except ValueError:
        raise ValueError(f"must be buy or sell, not {shown(text)}") from None


def _number_or_word(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() else text


def _unsupported(text: str) -> NoReturn:
    raise ValueError("cannot be given in a basket; place this order with buy() or sell()")
