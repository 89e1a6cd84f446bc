"""How results look in a notebook. It needs only the standard library, so any layer may use it.

Styles are inline, and every colour is inherited or translucent, so one rendering suits light and dark themes.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from html import escape
from typing import Any, ClassVar, TypeVar

MOST_ROWS = 20
_LONGEST_TEXT = 300
_MOST_PLACES = 12
_IN_A_REPR = 5

_CELL = "padding:3px 10px;border:0;border-bottom:1px solid rgba(128,128,128,.3);white-space:nowrap;max-width:none"
_GREEN, _BLUE, _AMBER, _RED, _GREY = "46,160,67", "56,139,253", "210,153,34", "248,81,73", "128,128,128"
_TINTS = {
    word: tint
    for tint, words in {
        _GREEN: "buy filled published confirmed connected",
        _BLUE: "new partially_filled accepted",
        _AMBER: "suspended untriggered deferred alleged correction lapsed",
        _RED: "sell sell_short rejected declined cancel failed",
    }.items()
    for word in words.split()
}


class Badge(str):
    """A word that is set off like a code."""


class Displayed:
    """A result that shows as one row of a table, alone or among its kind."""

    __slots__ = ()

    _shown: ClassVar[tuple[str, ...]]
    """The attributes that make up the row."""

    def _repr_html_(self) -> str:
        return listing(type(self).__name__, [self])


D = TypeVar("D", bound=Displayed)


class Results(tuple[D, ...]):
    """A tuple that shows as a table."""

    __slots__ = ()

    def _repr_html_(self) -> str | None:
        return sequence_html(self)


def sequence_html(results: Sequence[Displayed]) -> str | None:
    """As `mapping_html`."""
    latest = results[-MOST_ROWS:]
    return listing(f"{type(latest[0]).__name__}: {extent(len(latest), len(results))}", latest) if latest else None


def listing(title: str, results: Sequence[Displayed], symbol: Callable[[str], str | None] | None = None) -> str:
    """There must be at least one result, and all of one kind. A column with nothing in it is left out.

    With `symbol`, which looks one up, each instrument has its symbol before it.
    """
    columns: dict[str, list[Any]] = {}
    for name in results[0]._shown:
        values = [getattr(result, name) for result in results]
        if symbol is not None and name in ("instrument", "isin") and (symbols := [*map(symbol, values)]) != values:
            columns["symbol"] = symbols
        columns[name] = values
    filled = {name: values for name, values in columns.items() if any(value not in (None, []) for value in values)}
    return table(title, list(filled), list(zip(*filled.values(), strict=True)))


def mapping_html(results: Mapping[str, Any], rows: int = MOST_ROWS) -> str | None:
    """The last few values of a mapping. None, which makes a notebook use the repr, if there is nothing to tabulate."""
    latest = [results[key] for key in deque(results, maxlen=rows)]
    if not (latest and isinstance(latest[0], Displayed)):
        return None
    return listing(f"{type(latest[0]).__name__}: {extent(len(latest), len(results))}", latest)


def mapping_repr(results: Mapping[str, Any]) -> str:
    """As a dict's, but of a bounded length."""
    keys = list(results)
    entries = [f"{key!r}: {results[key]!r}" for key in keys[-_IN_A_REPR:]]
    earlier = [f"... {len(keys) - _IN_A_REPR:,} earlier"] if len(keys) > _IN_A_REPR else []
    return "{" + ", ".join(earlier + entries) + "}"


def extent(shown: int, total: int) -> str:
    return f"{total:,} in all" if shown == total else f"the last {shown:,} of {total:,}"


def facts(title: str, values: Mapping[str, object]) -> str:
    return table(title, list(values), [list(values.values())])


def note(text: str) -> str:
    return f'<div style="opacity:.7;font-size:.85em;padding:0 10px">{_cell(text)}</div>'


def table(title: str, names: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Everything is escaped here, so callers pass plain values."""
    sides = ["right" if any(_is_number(row[place]) for row in rows) else "left" for place in range(len(names))]

    def line(tag: str, cells: Iterable[str]) -> str:
        styled = zip(sides, cells, strict=True)
        inner = "".join(f'<{tag} style="{_CELL};text-align:{side}">{cell}</{tag}>' for side, cell in styled)
        return f'<tr style="background:none">{inner}</tr>'

    head = line("th", (_text(name.replace("_", " ").strip()) for name in names))
    body = "".join(line("td", map(_cell, row)) for row in rows)
    # The classes keep MathJax, in its two versions, from reading a user's `$...$` as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto;margin:4px 0 8px">'
        f'{note(title)}<table style="border-collapse:collapse;table-layout:auto;margin:0;color:inherit;'
        f'font-variant-numeric:tabular-nums"><thead style="border:0">{head}</thead><tbody>{body}</tbody></table></div>'
    )


def _is_number(value: object) -> bool:
    return isinstance(value, Decimal | int) and not isinstance(value, bool)


def _cell(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal() | int():
            return _number(Decimal(value))
        case datetime():
            return f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"
        case Enum() | Badge():
            style = f"padding:1px 7px;border-radius:9px;background:rgba({_TINTS.get(str(value), _GREY)},.25)"
            return f'<span style="{style}">{_text(str(value))}</span>'
        case list() | tuple():
            lines = "<br/>".join(map(_cell, value))
            return f'<div style="white-space:normal;min-width:11em">{lines}</div>' if lines else ""
    return _text(str(value))


def _number(number: Decimal) -> str:
    """Only an average runs to so many places that it has to be cut short, and then it says so."""
    whole, _, places = format(number, ",f").partition(".")
    if len(places) > _MOST_PLACES:
        places = places[: _MOST_PLACES // 2] + "…"
    return f"{whole}.{places}" if places else whole


def _text(text: str) -> str:
    return escape(text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…")
