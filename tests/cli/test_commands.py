"""What all commands share, and the three that a new user meets first."""

import asyncio
import json
import os
import pkgutil
import re
import signal
import socket
import tomllib

import pytest

from member_sdk import PtgwConfig, PtgwSubscriber, cli
from member_sdk.venues import VENUES

COMMANDS = [[found.name] for found in pkgutil.iter_modules(cli.__path__) if not found.name.startswith("_")]
JOURNAL = ("show", "set-numbers", "reset-numbers", "export", "history", "copy", "settle", "forget-consumer", "prune")
ACTIONS = [["journal", name] for name in JOURNAL]


@pytest.mark.parametrize("words", COMMANDS + ACTIONS, ids=" ".join)
def test_help_has_an_example_and_misuse_is_one_line(command, words):
    result = command(*words, "--help")
    assert result.status == 0
    assert f"member-sdk {' '.join(words)}" in result.out.lower().partition("example")[2]
    misused = command(*words, "--no-such-option")
    assert (misused.status, "--help" in misused.error) == (2, True)


@pytest.mark.parametrize("words", [words for words in COMMANDS if words != ["journal"]] + ACTIONS, ids=" ".join)
def test_every_command_has_json(command, words):
    assert "--json" in command(*words, "--help").out


async def test_the_feed_takes_json_for_a_file_of_any_name(spawn, tmp_path):
    process = await spawn("feed", "--sandbox", "--once", "--json", "--output", str(tmp_path / "trades.txt"))
    await process.communicate()

    assert process.returncode == 0
    rows = map(json.loads, (tmp_path / "trades.txt").read_text().splitlines())
    assert [row["cursor"] for row in rows] == [1, 2, 3, 4, 5]


def test_the_demo_shows_real_results_from_four_venues_and_a_recovery(command):
    result = command("demo", "--json")
    assert result.status == 0
    steps = result.json["steps"]
    compared = [(step["venue"], step["result"]) for step in steps if step["action"].startswith("compare")]
    assert compared == [
        ("CEESEG", "equal: +60 AT0000652011"),
        ("X-stream", "equal: +200 GP"),
        ("OBOE", "equal: 1 trade at 17.2500"),
        ("PTGW", "equal: 3 reports, each received once"),
    ]
    assert {"disconnected", "connected", "recovering"} <= {step["action"].strip() for step in steps}
    assert "the venue holds 1 sell order" in result.out
    assert len({os.getpid(), *map(int, re.findall(r"pid (\d+), order \d+: new", result.out))}) == 3
    assert result.out.count("cancelled; its next one is refused: halted") == 2
    assert steps[-1]["result"] == "2 orders, both cancelled, after 1 logon"


def test_the_demo_fails_if_the_books_differ(command, monkeypatch):
    monkeypatch.setattr("member_sdk.sandbox.CeesegSandbox.positions", {})
    result = command("demo")
    assert "but the venue has {}" in result.error
    assert "Nothing lost" not in result.out


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("venue", "stop"), [*zip(VENUES, [signal.SIGINT, signal.SIGTERM] * 2, strict=True)])
async def test_a_sandbox_prints_a_config_that_works_and_stops_cleanly(spawn, alongside, tmp_path, venue, stop):
    process = await spawn("sandbox", venue, *(["--rate", "200"] if venue == "ptgw" else []))
    assert b"is on 127.0.0.1:" in await process.stderr.readline()
    (tmp_path / "desk.toml").write_bytes(await process.stdout.read(10_000))
    for _ in range(2):  # the second logon needs the first one's numbers
        assert (await alongside("check", tmp_path / "desk.toml", venue)).status == 0
    if venue == "ptgw":
        async with PtgwSubscriber(PtgwConfig.load(tmp_path / "desk.toml", venue)) as feed:
            trades = feed.trades()
            assert len({(await anext(trades)).report_id for _ in range(100)}) == 100

    process.send_signal(stop)
    assert await process.communicate() == (b"", b"")
    assert process.returncode == 0
    journal = tomllib.loads((tmp_path / "desk.toml").read_text())[venue]["journal"]
    assert not await asyncio.to_thread(os.path.exists, journal)


def test_a_sandbox_names_what_is_wrong_with_its_options(command):
    assert "--rate: only the ptgw" in command("sandbox", "oboe", "--rate", "2").error
    assert "--rate: must be" in command("sandbox", "ptgw", "--rate", "nan").error
    assert "--port: must be" in command("sandbox", "ptgw", "--port", "70000").error
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert str(taken.getsockname()[1]) in command("sandbox", "X-stream", "--port", taken.getsockname()[1]).error


@pytest.mark.parametrize("venue", VENUES)
async def test_init_writes_a_file_that_logs_on_once_filled_in(alongside, tmp_path, monkeypatch, venue):
    monkeypatch.chdir(tmp_path)
    written = (await alongside("init", venue, "--json")).json
    path, table = tmp_path / "desk.toml", written["table"]
    async with VENUES[venue].sandbox() as sandbox:
        settings = sandbox.settings()
        monkeypatch.setenv(written["password_variable"], settings["password"])
        assert "host, port, sender_comp_id" in (await alongside("check", path, table)).error

        text = re.sub(r'(?m)^(\w+) = (""|0)', lambda line: f"{line[1]} = {settings[line[1]]!r}", path.read_text())
        path.write_text(text.replace("# journal =", "journal ="))
        assert (await alongside("check", path, table)).status == 0

    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert VENUES[venue].config.load(path, table).fsync, "every optional line is valid too"


def test_init_never_overwrites(command, tmp_path):
    path = tmp_path / "desk.toml"
    path.write_text("mine = 1")
    assert "--output - >>" in command("init", "oboe", "--output", path).error
    assert path.read_text() == "mine = 1"
    appended = "mine = 1" + "".join(command("init", venue, "--output", "-").out for venue in VENUES)
    assert list(tomllib.loads(appended)) == ["mine", "vienna", "dhaka", "dublin", "milan"]
