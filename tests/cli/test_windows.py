"""What differs on Windows, imitated: code pages, Ctrl-Break, its shells and its errors."""

import asyncio
import errno
import io
import json
import os
import signal
import sys
import tomllib
from pathlib import Path, PureWindowsPath
from subprocess import PIPE

import pytest

from member_sdk import JournalError, cli
from member_sdk.journal import sqlite_file
from member_sdk.sandbox import OboeSandbox, PtgwSandbox
from tests.oboe.blotters import CLEAN, save

TEXT = "Società Ελλάς ঢাকা \U0001f4c8"
CODE_PAGES = ["cp1252", "cp850", "cp1251", "cp932", "ascii", "utf-8"]

# SIGUSR1 stands in for SIGBREAK. Both end a process that does not handle them.
WITH_CTRL_BREAK = """
import signal
signal.SIGBREAK = signal.SIGUSR1
signal.signal(signal.SIGINT, signal.default_int_handler)  # tests that run in the background inherit it as ignored
from member_sdk.cli import main
raise SystemExit(main())
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture(params=CODE_PAGES)
def code_page(request):
    return request.param


@pytest.fixture
def redirected(code_page, monkeypatch):
    """Run a command with its output in the code page, as Windows redirects it, and return the bytes."""

    def run(*arguments):
        streams = [io.TextIOWrapper(io.BytesIO(), code_page, write_through=True) for _ in range(2)]
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            cli.main([*map(str, arguments)])
        return [stream.buffer.getvalue() for stream in streams]

    return run


@pytest.fixture
def on_windows(command, monkeypatch):
    def run(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", "win32")
            return command(*arguments)

    command("--version")  # import every command for the real platform first
    return run


def test_json_is_valid_and_whole_in_any_code_page(redirected, tmp_path):
    (tmp_path / "fix.log").write_text(f"35=D|58={TEXT}\n", encoding="utf-8")
    out, _ = redirected("decode", tmp_path / "fix.log", "--json")
    assert json.loads(out.decode("ascii"))["fields"][1]["value"] == TEXT

    out, _ = redirected("init", "oboe", "--output", tmp_path / TEXT, "--json")
    assert json.loads(out.decode("ascii"))["file"] == str(tmp_path / TEXT)


def test_text_and_errors_escape_what_the_code_page_lacks(redirected, code_page, tmp_path):
    (tmp_path / "fix.log").write_text(f"35=D|58={TEXT}\n", encoding="utf-8")
    out, err = redirected("decode", tmp_path / "fix.log", tmp_path / TEXT)
    assert TEXT.encode(code_page, "backslashreplace") in out
    assert TEXT.encode(code_page, "backslashreplace") in err


@posix_only
def test_json_can_name_a_file_whose_name_is_not_unicode(command, tmp_path):
    path = str(tmp_path / os.fsdecode(b"Societ\xe0.toml"))
    assert command("init", "oboe", "--output", path, "--json").json["file"] == path


def test_a_command_runs_with_no_console(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert cli.main(["init", "oboe", "--output", str(tmp_path / "desk.toml")]) == 0
        sys.stdout.close()


def test_advice_is_quoted_for_cmd_and_powershell(on_windows, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert 'member-sdk check "my desk.toml" dublin' in on_windows("init", "oboe", "--output", "my desk.toml").out
    error = on_windows("init", "ptgw", "--output", "my desk.toml").error
    assert error.endswith('member-sdk init ptgw --append --output "my desk.toml"\n')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_appending_keeps_the_encoding_and_the_line_endings(command, tmp_path, encoding):
    path = tmp_path / "desk.toml"
    path.write_bytes('# mine\r\nfirm = "Società"'.encode(encoding))
    assert command("init", "ptgw", "--append", "--output", path).status == 0
    text = path.read_bytes().decode(encoding)
    assert (tomllib.loads(text)["firm"], tomllib.loads(text)["milan"]["venue"]) == ("Società", "ptgw")
    assert text.count("\n") == text.count("\r\n")

    assert "has a table [milan] already" in command("init", "ptgw", "--append", "--output", path).error
    assert path.read_bytes().decode(encoding) == text


def test_decode_expands_the_wildcards_that_the_shell_does_not(on_windows, tmp_path):
    for name in "BA":
        (tmp_path / f"{name}.log").write_text(f"35=D|11={name}\n")
    lines = on_windows("decode", tmp_path / "*.log", "--json").out.splitlines()
    assert [json.loads(line)["fields"][1]["value"] for line in lines] == ["A", "B"]
    assert "*.txt" in on_windows("decode", tmp_path / "*.txt").error


def test_a_closed_pipe_ends_a_command_quietly(on_windows, monkeypatch, tmp_path):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with ClosedPipe((tmp_path / "pipe").open("wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        result = on_windows("init", "oboe", "--output", "-")
    assert (result.status, result.err) == (1, "")


def test_a_journal_on_a_network_share_is_refused_with_the_cause():
    class Shared(PureWindowsPath):
        def as_uri(self):
            return f"file:{self.as_posix()}"

    with pytest.raises(JournalError, match="is on a network share"):
        sqlite_file.connect(Shared(r"\\server\share\vienna.db"))


async def stopped_after(message_type, venue, number, *arguments):
    program = (sys.executable, "-c", WITH_CTRL_BREAK, *arguments)
    process = await asyncio.create_subprocess_exec(*program, cwd=Path(__file__).parents[2], stdout=PIPE, stderr=PIPE)
    try:
        await venue.wait_for(message_type)
        process.send_signal(number)
        _, err = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
            await process.communicate()
    assert b"Traceback" not in err
    return process.returncode


@posix_only
async def test_ctrl_break_logs_the_feed_out(desk, tmp_path):
    async with PtgwSandbox() as venue:
        path, table = desk(venue.settings(journal=str(tmp_path / "j.db")))
        assert await stopped_after("BW", venue, signal.SIGUSR1, "feed", "--config", path, "--session", table) == 0
        assert venue.received[-1].get(35) == b"5"


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGUSR1", 130), ("SIGTERM", 143)])
async def test_a_command_that_is_interrupted_logs_out(desk, tmp_path, name, status):
    async with OboeSandbox() as venue:
        venue.lose("AR", count=2)  # so that it waits for the answers
        path, table = desk(venue.settings(journal=str(tmp_path / "j.db"), timeout=60))
        arguments = ("report", save(tmp_path, CLEAN), "--config", path, "--session", table)
        assert await stopped_after("AE", venue, getattr(signal, name), *arguments) == status
        assert venue.received[-1].get(35) == b"5"
