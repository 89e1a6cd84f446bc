"""Write a commented config file for a venue, to fill in.

It never overwrites a file. To add a venue to one that exists, give `--append`.

example: member-sdk init ceeseg
"""

from __future__ import annotations

import argparse
import codecs
import os
import re
import sys
from importlib.resources import files

from member_sdk.cli._output import add_json_option, one_line, print_json
from member_sdk.cli._venues import add_venue_argument
from member_sdk.errors import InvalidRequest
from member_sdk.shell import command_line
from member_sdk.venues import VENUES, Venue

_SESSION = """\
# {title}. Fill in the empty values from the venue's letter, then try them with `member-sdk check`.
# A line that starts with # is optional, and shows the default or an example.
[{table}]
venue = "{venue}"
host = ""
port = 0
sender_comp_id = ""                 # yours
{target:<35} # the gateway's
{password:<35} # taken from the environment, which keeps it out of this file
{own}
# alternates = ["backup.example:9880"]   # gateways to fail over to
# tls = true                        # or {{ ca_file = "venue.pem", cert_file = "us.pem", key_file = "us.key" }}
{heartbeat:<35} # seconds
{timeout:<35} # seconds, for connecting and for each request
# max_rate = 50                     # messages a second; no limit unless set

# The journal holds the sequence numbers and every request. Everyone who runs this session must use the same one.
{journal:<35} # a path from this file's folder, or a postgresql:// URL
# fsync = true                      # survive the loss of power as well as of the process
"""


def arguments(parser: argparse.ArgumentParser) -> None:
    add_venue_argument(parser)
    parser.add_argument("--output", metavar="FILE", default="desk.toml", help="default: %(default)s; - prints it")
    parser.add_argument("--append", action="store_true", help="add the table to the end of the file, if it exists")
    add_json_option(parser)


async def run(options: argparse.Namespace) -> int:
    path, table = options.output, VENUES[options.venue].table
    variable, text = f"{table.upper()}_PASSWORD", _template(VENUES[options.venue])
    if path == "-":
        print(f"\n{text}", end="")
        return 0
    try:
        _create(path, text)
    except FileExistsError:
        if not options.append:
            advice = _how_to_append(options.venue, path)
            raise InvalidRequest(f"{path} exists, and is left as it is. To add [{table}] to it: {advice}") from None
        _append(path, table, text)
    if options.json:
        print_json({"file": path, "table": table, "password_variable": variable})
    else:
        print(one_line(f"Wrote {path}. Fill in [{table}], set the environment variable {variable}, then run:"))
        print(one_line(f"  member-sdk check {command_line([path, table])}"))
    return 0


def _create(path: str, text: str) -> None:
    """Only its owner may read it, as a password may yet be typed into it."""
    with open(path, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)


def _how_to_append(venue: str, path: str) -> str:
    """Windows PowerShell's `>>` would add UTF-16 to a file in UTF-8."""
    how = "--append --output" if sys.platform == "win32" else "--output - >>"
    return f"member-sdk init {venue} {how} {command_line([path])}"


def _append(path: str, table: str, text: str) -> None:
    """The text is ASCII, so it suits a file in any encoding but UTF-16, which Notepad and PowerShell can write."""
    with open(path, "r+b") as file:
        data = file.read()
        encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(data[:2], "utf-8")
        existing = data.decode(encoding, "replace").removeprefix("\ufeff")
        if re.search(rf"^[ \t]*\[[ \t]*{table}[ \t]*\]", existing, re.MULTILINE):
            raise InvalidRequest(f"{path} has a table [{table}] already, and is left as it is")
        file.write(f"\n{text}".replace("\n", "\r\n" if "\r\n" in existing else "\n").encode(encoding))


def _template(venue: Venue) -> str:
    table, fields = venue.table, venue.config.model_fields
    target = fields["target_comp_id"]
    return _SESSION.format(
        title=venue.title,
        table=table,
        venue=venue.name,
        target=f'target_comp_id = "{"" if target.is_required() else target.default}"',
        password=f'password = "${{{table.upper()}_PASSWORD}}"',
        own=files(f"member_sdk.venues.{venue.name}").joinpath("template.toml").read_text(encoding="utf-8"),
        heartbeat=f"# heartbeat = {fields['heartbeat'].default}",
        timeout=f"# timeout = {fields['timeout'].default}",
        journal=f'journal = "{table}.db"',
    )
