"""Tables for people and JSON for scripts."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable, Mapping, Sequence

from pydantic_core import to_jsonable_python


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def print_json(value: object, *, flush: bool = True) -> None:
    """One line. Decimals become strings, so that no reader rounds them, and times are ISO 8601.

    Whatever is not ASCII is escaped, so the line is the same in every code page.
    """
    print(json.dumps(to_jsonable_python(value), separators=(",", ":")), flush=flush)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *(["" if cell is None else one_line(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_rows(rows: Sequence[Mapping[str, object]]) -> None:
    """Show the objects of a command's JSON as a table."""
    print_table([key.replace("_", " ") for key in rows[0]], [list(row.values()) for row in rows])


def print_pairs(pairs: Mapping[str, object]) -> None:
    """Show the keys of a command's JSON as labels, each beside its value."""
    width = max(map(len, pairs))
    for key, value in pairs.items():
        shown = ("no", "yes")[value] if isinstance(value, bool) else "-" if value is None else one_line(value)
        print(f"{key.replace('_', ' '):<{width}}  {shown}")


def one_line(value: object) -> str:
    """Text from a venue or a file must not break a line, or steer the terminal."""
    text = str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def duration(seconds: float) -> str:
    for unit, length in (("d", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds // length:.0f} {unit}"
    return f"{seconds:.1f} s"
