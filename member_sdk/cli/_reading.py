"""The options and the messages of the commands that read a firm's file."""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import cast

from member_sdk.cli._output import one_line, print_json
from member_sdk.tables import ReadOptions, Remark

_ROWS_NAMED = 10


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    own = parser.add_argument_group("for the firm's own headers and words; the config's `blotter` table can hold them")
    own.add_argument("--column", metavar="NAME=HEADER", type=_pair, action="append", help='such as "id=Deal No"')
    own.add_argument(
        "--value", metavar="NAME:WORD=VALUE", type=_meaning, action="append", help='such as "side:Achat=buy"'
    )
    own.add_argument("--ignore", metavar="HEADER", action="append", help="a column that is known not to matter")
    reading = parser.add_argument_group("for a file that could be read in two ways")
    reading.add_argument("--timezone", metavar="ZONE", help="of times that state none, such as Europe/Dublin")
    reading.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, for 1,250")
    reading.add_argument("--date-order", choices=("dmy", "mdy"), help="for 03/04/2026")
    reading.add_argument("--repeated-hour", choices=("first", "second"), help="for the hour when the clocks go back")
    reading.add_argument("--sheet", metavar="NAME", help="in a workbook with several lists of trades")
    reading.add_argument("--hidden-rows", choices=("report", "skip"), help="for rows that are hidden or filtered out")
    reading.add_argument("--encoding", metavar="NAME", help="of text that is neither Unicode nor Windows-1252")


def _pair(text: str) -> tuple[str, str]:
    name, _, header = map(str.strip, text.partition("="))
    if not (name and header):
        raise argparse.ArgumentTypeError(f'must be as in "id=Deal No", not {text!r}')
    return name, header


def _meaning(text: str) -> tuple[str, str, str]:
    name, _, rest = text.partition(":")
    word, is_pair, value = rest.rpartition("=")
    if not is_pair:
        raise argparse.ArgumentTypeError(f'must be as in "side:Achat=buy", not {text!r}')
    return name.strip(), word.strip(), value.strip()


def reading_options(options: argparse.Namespace, names: Collection[str]) -> ReadOptions:
    """`names` are the command's columns. They tell which side of a --column is the header."""
    pairs = (pair[::-1] if pair[1] in names and pair[0] not in names else pair for pair in options.column or ())
    values: dict[str, dict[str, str]] = {}
    for name, word, value in options.value or ():
        values.setdefault(name, {})[word] = value
    plain = {name: getattr(options, name) for name in ReadOptions.__optional_keys__ - {"columns", "values"}}
    return cast(ReadOptions, plain | {"columns": dict(pairs), "values": values})


def print_faults(options: argparse.Namespace, file: Path, faults: Iterable[Remark]) -> None:
    if options.json:
        print_json({"ok": False, "faults": faults})
    for fault in faults:
        print(one_line(f"member-sdk {options.command}: {file}: {fault}"), file=sys.stderr)


def print_warnings(warnings: Iterable[tuple[int | None, str]]) -> None:
    """A warning that many rows share is said once."""
    rows_by_text: dict[str, list[int]] = defaultdict(list)
    for row, text in warnings:
        rows_by_text[text] += [row] if row else []
    for text, rows in rows_by_text.items():
        more = f" and {len(rows) - _ROWS_NAMED:,} more" if len(rows) > _ROWS_NAMED else ""
        place = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_ROWS_NAMED]))}{more}: " if rows else ""
        print(one_line(f"warning: {place}{text}"), file=sys.stderr)
