"""Print a FIX log with the names of its tags and values.

The separator may be SOH, | or ^A, and a message may have a log's prefix before it. Passwords are masked. Messages are
printed as they arrive, so it can follow `tail -f`.

example: member-sdk journal export desk.toml vienna | member-sdk decode
"""

from __future__ import annotations

import argparse
import glob
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from io import BufferedIOBase
from typing import cast

from member_sdk.cli._fix_log import Entry, entries
from member_sdk.cli._fix_names import tag_name, value_name
from member_sdk.cli._output import add_json_option, one_line, print_json
from member_sdk.errors import InvalidRequest

_STDIN = "-"
_CHUNK = 64 * 1024
_MSG_TYPE, _SEQ, _SENDER, _TARGET = "35", "34", "49", "56"


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", help="logs to read (default, or -: standard input)")
    add_json_option(parser)
    parser.set_defaults(logs_on=False)


async def run(options: argparse.Namespace) -> int:
    # asyncio's handler only cancels the task, which a blocking read would never notice.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        _decode(_expanded(options.files) or [_STDIN], as_json=options.json)
    finally:
        signal.signal(signal.SIGINT, before)
    return 0


def _expanded(names: list[str]) -> list[str]:
    """cmd.exe and PowerShell leave `*.log` to the program."""
    if sys.platform != "win32":
        return names
    return [file for name in names for file in ([] if os.path.exists(name) else sorted(glob.glob(name))) or [name]]


def _decode(files: list[str], *, as_json: bool) -> None:
    without = []
    for file in files:
        entry = None
        for entry in entries(_chunks(file)):
            if as_json:
                print_json(_data(entry))
            else:
                print(_text(entry), flush=True)
        if entry is None:
            without.append("standard input" if file == _STDIN else file)
    if without:
        raise InvalidRequest(f"no FIX message in {', '.join(without)}; one starts as in 8=FIX.4.4|9=")


def _chunks(file: str) -> Iterator[bytes]:
    with nullcontext(cast(BufferedIOBase, sys.stdin.buffer)) if file == _STDIN else open(file, "rb") as stream:
        while chunk := stream.read1(_CHUNK):
            yield chunk


def _data(entry: Entry) -> dict[str, object]:
    fields = [
        {"tag": int(tag), "name": tag_name(tag), "value": value, "meaning": value_name(tag, value)}
        for tag, value in entry.fields
    ]
    return {"prefix": entry.prefix, "type": _type(entry), "fields": fields, "problem": entry.problem}


def _type(entry: Entry) -> str | None:
    msg_type = next((value for tag, value in entry.fields if tag == _MSG_TYPE), None)
    return msg_type and (value_name(_MSG_TYPE, msg_type) or msg_type)


def _text(entry: Entry) -> str:
    first = dict(reversed(entry.fields))
    route = f"{first[_SENDER]} -> {first[_TARGET]}" if _SENDER in first and _TARGET in first else ""
    number = f"#{first[_SEQ]}" if _SEQ in first else ""
    lines = ["  ".join(filter(None, [entry.prefix, _type(entry), route, number]))]
    for tag, value in entry.fields:
        meaning = value_name(tag, value)
        lines.append(f"  {tag:>5}  {tag_name(tag) or '':<24} {value}" + (f"  ({meaning})" if meaning else ""))
    if entry.problem:
        lines.append(f"  warning: {entry.problem}")
    return "\n".join(map(one_line, lines)) + "\n"
