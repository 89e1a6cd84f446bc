"""A table's columns, typed by the annotations of the result that its rows come from."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from enum import Enum, auto
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

Row = tuple[Any, ...]


class Kind(Enum):
    TEXT = auto()
    TEXTS = auto()
    DECIMAL = auto()
    QUOTIENT = auto()
    """A decimal that may not end, such as an average."""
    INTEGER = auto()
    FLAG = auto()
    TIME = auto()
    DATE = auto()


class Table(NamedTuple):
    columns: dict[str, Kind]
    rows: Iterable[Row | None]
    """None for each entry that is passed over, so that a reader can pause in a long run of them."""


_KINDS = {Decimal: Kind.DECIMAL, int: Kind.INTEGER, bool: Kind.FLAG, datetime: Kind.TIME, date: Kind.DATE}


def columns_of(result: type, names: str) -> dict[str, Kind]:
    """The named fields or properties of a class."""
    return {name: _kind(_annotation(result, name)) for name in names.split()}


def all_fields(result: type, *, without: str = "") -> dict[str, Kind]:
    """Every public field of a dataclass."""
    names = (field.name for field in dataclasses.fields(result) if not field.name.startswith("_"))
    return columns_of(result, " ".join(name for name in names if name not in without.split()))


@cache
def _annotation(result: type, name: str) -> Any:
    member = getattr(result, name, None)
    return get_type_hints(member.fget)["return"] if isinstance(member, property) else _hints(result)[name]


_hints = cache(get_type_hints)


def _kind(annotation: Any) -> Kind:
    choices = set(get_args(annotation)) - {NoneType} if get_origin(annotation) in (Union, UnionType) else {annotation}
    if len(choices) > 1:  # as a short code is a number or a word
        return Kind.TEXT
    (choice,) = choices
    return Kind.TEXTS if get_origin(choice) in (tuple, list, frozenset) else _KINDS.get(choice, Kind.TEXT)
