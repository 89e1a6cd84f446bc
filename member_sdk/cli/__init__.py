"""The `member-sdk` command.

Each module here whose name has no leading underscore is a subcommand. Its docstring is the help: a summary line, then
details and an example. It has `arguments(parser)` and `async run(options)`, which returns the exit status.
"""

from __future__ import annotations

import argparse
import asyncio
import importlib
import io
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import NoReturn

from member_sdk.cli._output import one_line
from member_sdk.errors import MemberSdkError

_FAILED, _MISUSED, _INTERRUPTED = 1, 2, 130
_LOG_LEVELS = (logging.INFO, logging.DEBUG)


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args((sys.argv[1:] if argv is None else argv) or ["--help"])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a venue's text may be past a Windows code page
    if options.verbose:
        logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
        logging.getLogger("member_sdk").setLevel(_LOG_LEVELS[min(options.verbose, len(_LOG_LEVELS)) - 1])
    try:
        status: int = asyncio.run(options.run(options))
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except (MemberSdkError, OSError) as error:
        print(f"member-sdk {options.command}: {one_line(_cause(error))}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _cause(error: Exception) -> object:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return error


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"{self.prog}: {one_line(message)}; see {self.prog} --help\n")


def _version() -> str:
    try:
        return version("member-sdk")
    except PackageNotFoundError:
        return "(not installed)"


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="member-sdk",
        description="Trade, report and receive over FIX, and look after a session's journal.",
        epilog="example: member-sdk demo",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    parser.add_argument("-v", "--verbose", action="count", default=0, help="log the session; twice: every message")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"{__name__}.{found.name}")
            text = module.__doc__ or ""
            command = commands.add_parser(
                found.name,
                help=text.partition("\n")[0],
                description=text,
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            command.set_defaults(run=module.run)
            module.arguments(command)
    return parser
