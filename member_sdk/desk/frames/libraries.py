"""From a table to a pandas or a Polars frame. No type is inferred, so an empty frame is like any other."""

from __future__ import annotations

import decimal
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from member_sdk.desk.frames.columns import Kind, Table
from member_sdk.errors import InvalidRequest
from member_sdk.extras import require
from member_sdk.fix.values import EXACT, decimal_places

_DECIMALS = (Kind.DECIMAL, Kind.QUOTIENT)
_POLARS_DIGITS, _POLARS_PLACES = 38, 8


def builder(library: str, exact: bool) -> Callable[[Table], Any]:
    """Asked for first, so that a missing library is told before a long journal is read."""
    if not isinstance(library, str) or library not in _LIBRARIES:
        raise InvalidRequest(f"library: must be 'pandas' or 'polars', not {library!r}")
    make_series, extra = _LIBRARIES[library]
    module = require(library, extra)

    def build(table: Table) -> Any:
        columns = list(zip(*filter(None, table.rows), strict=True)) or [()] * len(table.columns)
        named = zip(table.columns.items(), columns, strict=True)
        return module.DataFrame(
            {
                name: make_series(module, name, kind, _plain(kind, values, exact), exact)
                for (name, kind), values in named
            }
        )

    return build


def _plain(kind: Kind, values: Sequence[Any], exact: bool) -> list[Any]:
    convert: Callable[[Any], Any]
    if kind is Kind.TEXT:
        convert = str
    elif kind is Kind.TEXTS:
        convert = _texts
    elif kind in _DECIMALS and not exact:
        convert = float
    else:
        return list(values)
    return [None if value is None else convert(value) for value in values]


def _texts(values: Any) -> list[str]:
    return [str(value) for value in (sorted(values) if isinstance(values, frozenset) else values)]


def _pandas_series(pandas: Any, name: str, kind: Kind, values: list[Any], exact: bool) -> Any:
    # Arrow's decimals would have a type of their own, but pandas can neither multiply two nor accumulate one.
    number = object if exact else "float64"
    types = {
        Kind.TEXT: "string",
        Kind.TEXTS: object,
        Kind.DECIMAL: number,
        Kind.QUOTIENT: number,
        Kind.INTEGER: "Int64",
        Kind.FLAG: "boolean",
        Kind.TIME: "datetime64[us, UTC]",
        Kind.DATE: "datetime64[s]",
    }
    return pandas.Series(values, dtype=types[kind])


def _polars_series(polars: Any, name: str, kind: Kind, values: list[Any], exact: bool) -> Any:
    if kind in _DECIMALS and exact:
        places = _POLARS_PLACES if kind is Kind.QUOTIENT else _places_for(values)
        scaled = [None if value is None else _scaled(name, value, places) for value in values]
        return polars.Series(scaled, dtype=polars.Decimal(_POLARS_DIGITS, places))
    types = {
        Kind.TEXT: polars.String,
        Kind.TEXTS: polars.List(polars.String),
        Kind.DECIMAL: polars.Float64,
        Kind.QUOTIENT: polars.Float64,
        Kind.INTEGER: polars.Int64,
        Kind.FLAG: polars.Boolean,
        Kind.TIME: polars.Datetime("us", "UTC"),
        Kind.DATE: polars.Date,
    }
    return polars.Series(values, dtype=types[kind])


def _places_for(values: list[Decimal | None]) -> int:
    """Polars would round a value to its column's scale without a word, so the scale gives way."""
    return max([_POLARS_PLACES, *(decimal_places(value) for value in set(values) if value is not None)])


def _scaled(name: str, value: Decimal, places: int) -> Decimal:
    if value.adjusted() + places >= _POLARS_DIGITS:
        raise InvalidRequest(f"{name}: {value} does not fit a Polars decimal; use pandas, or exact=False")
    return value.quantize(Decimal((0, (1,), -places)), decimal.ROUND_HALF_EVEN, EXACT)


_LIBRARIES = {"pandas": (_pandas_series, "notebook"), "polars": (_polars_series, "polars")}
