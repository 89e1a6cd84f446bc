import asyncio
import json
import sys
from pathlib import Path
from subprocess import PIPE
from typing import NamedTuple

import pytest

from member_sdk import cli


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def error(self):
        """Every failure is one line on standard error."""
        assert self.status != 0
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def command(capsys):
    """Run a command in this process."""

    def run(*arguments):
        try:
            status = cli.main([str(argument) for argument in arguments])
        except SystemExit as exit:
            status = exit.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def alongside(command):
    """Run a command while the test's event loop goes on serving its sandbox."""
    return lambda *arguments: asyncio.to_thread(command, *arguments)


@pytest.fixture
def desk(tmp_path):
    """Write settings as the table [desk] of a file, and return the two arguments that name it."""

    def write(settings):
        path = tmp_path / "desk.toml"
        path.write_text("[desk]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
        return path, "desk"

    return write


@pytest.fixture
async def spawn():
    """Start a command as a process of its own."""
    processes = []

    async def start(*arguments):
        program = (sys.executable, "-m", "member_sdk", *arguments)
        root = Path(__file__).parents[2]
        processes.append(await asyncio.create_subprocess_exec(*program, cwd=root, stdin=PIPE, stdout=PIPE, stderr=PIPE))
        return processes[-1]

    yield start
    for process in processes:
        if process.returncode is None:
            process.kill()
        await process.communicate()
