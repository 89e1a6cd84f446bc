"""The `member-sdk` command.

Each module here whose name has no leading underscore is a subcommand. Its docstring is the help: a summary line, then
details and an example. It has `arguments(parser)` and `async run(options)`, which returns the exit status. One that
never logs on sets the default `logs_on=False`, and SIGTERM then ends it at once, even in a blocking read or write.
"""

from __future__ import annotations

import argparse
import asyncio
import errno
import importlib
import io
import logging
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import NoReturn

from member_sdk.cli._output import one_line
from member_sdk.cli._service import ending_signals, on_signals
from member_sdk.errors import MemberSdkError
from member_sdk.shell import in_commands

_FAILED, _MISUSED, _INTERRUPTED, _TERMINATED = 1, 2, 130, 143
_LOG_LEVELS = (logging.INFO, logging.DEBUG)


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_output()
    options = _parser().parse_args((sys.argv[1:] if argv is None else argv) or ["--help"])
    if options.verbose:
        logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
        logging.getLogger("member_sdk").setLevel(_LOG_LEVELS[min(options.verbose, len(_LOG_LEVELS)) - 1])
    try:
        status = asyncio.run(_run(options))
        sys.stdout.flush()
    except (MemberSdkError, OSError) as error:
        if _is_closed_pipe(error):  # as under `| head`; Python would complain again when it flushes at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        else:
            print(f"member-sdk {options.command}: {one_line(in_commands(str(_cause(error))))}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    return status


def _prepare_output() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # as under pythonw.exe
            setattr(sys, name, stream := open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a venue's text may be past a Windows code page


async def _run(options: argparse.Namespace) -> int:
    """SIGTERM and Ctrl-Break cancel the command, as asyncio does for Ctrl-C, so that its client logs out."""
    task, received = asyncio.current_task(), []

    def cancel(number: int) -> None:
        received.append(number)
        if task is not None:
            task.cancel()

    try:
        with on_signals(ending_signals() if options.logs_on else [], cancel):
            status: int = await options.run(options)
    except asyncio.CancelledError:
        if not received:
            raise
        return _TERMINATED if received[0] == signal.SIGTERM else _INTERRUPTED
    return status


def _is_closed_pipe(error: Exception) -> bool:
    """Windows reports one as an invalid argument, which then names no file."""
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")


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
            command.set_defaults(run=module.run, logs_on=True)
            module.arguments(command)
    return parser
