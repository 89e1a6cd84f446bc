import os
import shutil
import subprocess
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from tests.services import unavailable

COMPILER = ["g++", "-std=c++14", "-w"]  # QuickFIX 1.15 has exception specifications, which C++17 removed


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """The acceptor, compiled once for all of a run's workers."""
    if os.name != "posix" or not shutil.which("g++"):
        unavailable("the QuickFIX acceptor needs g++ on a POSIX system")
    import fcntl

    folder = tmp_path_factory.getbasetemp()
    path = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "quickfix-acceptor"
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            _compile(path)
    return path


def _compile(path):
    probe = [*COMPILER, "-E", "-x", "c++", "-"]
    if subprocess.run(probe, input=b"#include <quickfix/Responder.h>", capture_output=True).returncode:
        unavailable("the QuickFIX acceptor needs QuickFIX's headers and library (Debian: libquickfix-dev)")
    source = Path(__file__).with_name("acceptor.cpp")
    subprocess.run([*COMPILER, source, "-o", path, "-lquickfix", "-pthread"], check=True)


@pytest.fixture
async def start(program, tmp_path):
    """Starts a venue, which is stopped after the test."""
    async with AsyncExitStack() as stack:
        yield lambda venue: stack.enter_async_context(venue(program, tmp_path))


@pytest.fixture
async def client(venue):
    """The venue's client, connected. Whatever the test does, neither side may find fault with the other."""
    async with venue.client() as client:
        await venue.until(venue.greeted)
        yield client
    await venue.until(lambda: venue.messages("out", "5"))
    assert venue.complaints() == []
    assert client.stats.garbled == 0
