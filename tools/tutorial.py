"""Follows a page of docs/tutorials as its reader would, for the tests and for the pages' pictures.

A code block whose title is a file's name is saved. A `console` block is run, in the background if its title says
"leave it running". A `text` block after it holds lines that the command must print, in which "…" stands for anything,
and its title may give the exit status.
"""

import asyncio
import os
import re
import shlex
import socket
import sys
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT

from member_sdk.cli._screen import Screen
from member_sdk.cli._watching import Watched
from member_sdk.client.config_file import session_tables

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
_BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?[^\n]*\n(.*?)^```', re.M | re.S)
_PROGRAMS = {"python": [sys.executable], "member-sdk": [sys.executable, "-m", "member_sdk"]}


@dataclass
class File:
    name: str
    text: str


@dataclass
class Command:
    words: list[str]
    stays: bool
    lines: list[str] = field(default_factory=list)
    status: int = 0

    def missing_from(self, output: str) -> list[str]:
        patterns = {line: ".*".join(map(re.escape, line.split("…"))) for line in self.lines}
        return [line for line, pattern in patterns.items() if not re.search(rf"^{pattern}\s*$", output, re.M)]


def steps(page: str) -> list[File | Command]:
    found = []
    for language, title, body in _BLOCK.findall(page):
        if re.fullmatch(r"\w+\.\w+", title):
            found.append(File(title, body))
        elif language == "console":
            found.append(Command(shlex.split(body), stays="leave it running" in title))
        else:
            found[-1].lines, found[-1].status = body.splitlines(), int(title.removeprefix("Exit status ") or 0)
    return found


async def follow(name: str, folder: Path) -> None:
    """Do all but the installing, in `folder`. In place of a terminal, `watch` draws its screen in watch.svg."""
    page = _on_a_free_port((TUTORIALS / name).read_text("utf-8"))
    async with AsyncExitStack() as running:
        for step in steps(page):
            match step:
                case File():
                    (folder / step.name).write_text(step.text, "utf-8")
                case Command(words=["pip", *_]):
                    pass
                case Command(words=["member-sdk", "watch", config]):
                    (folder / "watch.svg").write_text(await watch_screen(folder / config, rows=24), "utf-8")
                case Command():
                    await _run(step, folder, running)


async def watch_screen(config: Path, rows: int) -> str:
    """The screen of `member-sdk watch` as an SVG picture that needs no network."""
    screen = Screen(config, [Watched(config, name) for name in session_tables(config)])
    async with screen.run_test(size=(140, rows)) as pilot:
        while not all(table.row_count for table in screen.query("#sessions, #strategies, #fills, #alerts")):
            await pilot.pause(0.1)
        await pilot.pause()
        picture = screen.export_screenshot().replace("<svg ", '<svg xml:space="preserve" ')
    return re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.S)


def _on_a_free_port(page: str) -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return re.sub(r"(?<=port )988\d|(?<=port = )988\d|(?<=0\.1:)988\d", str(probe.getsockname()[1]), page)


async def _run(command: Command, folder: Path, running: AsyncExitStack) -> None:
    program, *arguments = command.words
    environment = os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1"}
    process = await asyncio.create_subprocess_exec(
        *_PROGRAMS[program], *arguments, cwd=folder, env=environment, stdin=DEVNULL, stdout=PIPE, stderr=STDOUT
    )
    running.push_async_callback(_stop, process)
    output = ""
    async for line in process.stdout:
        output += line.decode()
        if command.stays and not command.missing_from(output):
            return
    status, missing = await process.wait(), command.missing_from(output)
    if missing or status != command.status or "Traceback" in output:
        raise AssertionError(f"`{shlex.join(command.words)}` exited with {status}, lacking {missing}:\n{output}")


async def _stop(process: asyncio.subprocess.Process) -> None:
    with suppress(ProcessLookupError):
        process.terminate()
    await process.communicate()
