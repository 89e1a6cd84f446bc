"""Print a FIX log with the names of its tags and values.

The separator may be SOH, | or ^A, and a message may have a log's prefix before it. Passwords are masked. Messages are
printed as they arrive, so it can follow `tail -f`. Input may be gzipped.

example: member-sdk journal export desk.toml vienna | member-sdk decode
example: member-sdk decode fix.log.gz --type D,8 --tag ClOrdID=A7 --one-line
"""

from __future__ import annotations

import argparse
import glob
import gzip
import os
import re
import signal
import sys
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from io import BufferedReader
from typing import cast

from member_sdk.cli._fix_log import Entry, entries
from member_sdk.cli._output import add_json_option, one_line, print_json
from member_sdk.errors import InvalidRequest
from member_sdk.office.names import tag_name, tag_named, types_named, value_name

_STDIN = "-"
_CHUNK = 64 * 1024
_GZIP = b"\x1f\x8b"
_MSG_TYPE, _SEQ, _SENDER, _TARGET, _SENDING_TIME = "35", "34", "49", "56", "52"
_ROUTINE = {"8", "9", "10", _MSG_TYPE, _SEQ, _SENDER, _TARGET}


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="*", help="logs to read (default, or -: standard input)")
    parser.add_argument(
        "--type", dest="types", metavar="TYPE", type=_types, action="extend", default=[],
        help="only messages of one of these types, such as D,8 or Logon",
    )  # fmt: skip
    parser.add_argument(
        "--tag", dest="tags", metavar="TAG[=VALUE]", type=_tag, action="append", default=[],
        help="only messages with this field, such as 11=A7 or Text; if it is repeated, with all of them",
    )  # fmt: skip
    parser.add_argument("--one-line", action="store_true", help="a line for each message, without its routine header")
    add_json_option(parser)
    parser.set_defaults(logs_on=False)


def _types(text: str) -> list[str]:
    types: list[str] = []
    for word in map(str.strip, text.split(",")):
        if not (found := types_named(word)) and not re.fullmatch(r"[0-9A-Za-z]{1,4}", word):
            raise argparse.ArgumentTypeError(f"{word!r} is neither a MsgType, such as D, nor the name of one")
        types += found or [word]
    return types


def _tag(text: str) -> tuple[str, str | None]:
    name, has_value, value = text.partition("=")
    if not (tag := name.lstrip("0") if name.isascii() and name.isdigit() else tag_named(name)):
        raise argparse.ArgumentTypeError(f"{name!r} is neither a tag's number nor its name")
    return tag, value if has_value else None


async def run(options: argparse.Namespace) -> int:
    # asyncio's handler only cancels the task, which a blocking read would never notice.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        _decode(_expanded(options.files) or [_STDIN], options)
    finally:
        signal.signal(signal.SIGINT, before)
    return 0


def _expanded(names: list[str]) -> list[str]:
    """cmd.exe and PowerShell leave `*.log` to the program."""
    if sys.platform != "win32":
        return names
    return [file for name in names for file in ([] if os.path.exists(name) else sorted(glob.glob(name))) or [name]]


def _decode(files: list[str], options: argparse.Namespace) -> None:
    without = []
    for file in files:
        entry = None
        for entry in entries(_chunks(file)):
            if not _is_wanted(entry, options):
                continue
            if options.json:
                print_json(_data(entry))
            else:
                print(_line(entry) if options.one_line else _text(entry), flush=True)
        if entry is None:
            without.append("standard input" if file == _STDIN else file)
    if without:
        raise InvalidRequest(f"no FIX message in {', '.join(without)}; one starts as in 8=FIX.4.4|9=")


def _is_wanted(entry: Entry, options: argparse.Namespace) -> bool:
    """A value may be given as it is on the wire, or by its meaning."""

    def has(wanted: str, stated: str | None) -> bool:
        values = (value for tag, value in entry.fields if tag == wanted)
        return any(stated in (None, value, value_name(wanted, value)) for value in values)

    is_of_type = not options.types or any(has(_MSG_TYPE, msg_type) for msg_type in options.types)
    return is_of_type and all(has(*field) for field in options.tags)


def _chunks(file: str) -> Iterator[bytes]:
    with nullcontext(cast(BufferedReader, sys.stdin.buffer)) if file == _STDIN else open(file, "rb") as raw:
        stream = gzip.GzipFile(fileobj=raw) if raw.peek(1).startswith(_GZIP) else raw
        try:
            while chunk := stream.read1(_CHUNK):
                yield chunk
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InvalidRequest(f"{file}: cannot be unpacked: {error}") from None


def _data(entry: Entry) -> dict[str, object]:
    fields = [
        {"tag": int(tag), "name": tag_name(tag), "value": value, "meaning": value_name(tag, value)}
        for tag, value in entry.fields
    ]
    return {"prefix": entry.prefix, "type": _type(entry), "fields": fields, "problem": entry.problem}


def _type(entry: Entry) -> str | None:
    msg_type = next((value for tag, value in entry.fields if tag == _MSG_TYPE), None)
    return msg_type and (value_name(_MSG_TYPE, msg_type) or msg_type)


def _heading(entry: Entry) -> str:
    first = dict(reversed(entry.fields))
    route = f"{first[_SENDER]} -> {first[_TARGET]}" if _SENDER in first and _TARGET in first else ""
    number = f"#{first[_SEQ]}" if _SEQ in first else ""
    return "  ".join(filter(None, [entry.prefix, _type(entry), route, number]))


def _line(entry: Entry) -> str:
    hidden = _ROUTINE | {_SENDING_TIME} if entry.prefix else _ROUTINE  # a prefix has a time of its own
    fields = (
        (tag_name(tag) or tag, value_name(tag, value) or value) for tag, value in entry.fields if tag not in hidden
    )
    body = " ".join(f'{name}="{value}"' if " " in value else f"{name}={value}" for name, value in fields)
    return one_line("  ".join(filter(None, [_heading(entry), body, entry.problem and f"warning: {entry.problem}"])))


def _text(entry: Entry) -> str:
    lines = [_heading(entry)]
    for tag, value in entry.fields:
        meaning = value_name(tag, value)
        lines.append(f"  {tag:>5}  {tag_name(tag) or '':<24} {value}" + (f"  ({meaning})" if meaning else ""))
    if entry.problem:
        lines.append(f"  warning: {entry.problem}")
    return "\n".join(map(one_line, lines)) + "\n"
