"""`member-sdk feed`: real processes for signals, and the same entry point in this process for the rest."""

import argparse
import asyncio
import csv
import io
import json
import os
import random
import runpy
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from member_sdk import InvalidRequest, MemberSdkError
from member_sdk.cli import _feed_sinks
from member_sdk.cli import feed as command
from member_sdk.sandbox import PtgwSandbox
from member_sdk.venues.ptgw import FeedIncomplete
from tests.ptgw.wire import recovered_after_being_given_up

ROOT = Path(__file__).parents[2]
PATIENCE = 45
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


class Desk:
    """A sandbox, a config file for it, and the feed's file."""

    def __init__(self, venue, folder):
        self.venue, self.folder, self.out, self.processes = venue, folder, folder / "trades.csv", []
        self.config = folder / "desk.toml"
        venue.add_member("MEMBER02")
        self.config.write_text(self._table("milan", "MEMBER01") + self._table("other", "MEMBER02"))

    def _table(self, name, comp_id):
        settings = self.venue.settings(sender_comp_id=comp_id, journal=f"{name}.db", retry_pause=0.05)
        return f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items())

    def trade(self, count=1, **details):
        for _ in range(count):
            self.venue.trade(**details)

    def flags(self, *flags):
        return ["--config", str(self.config), "--session", "milan", "--out", str(self.out), *map(str, flags)]

    async def once(self, *flags):
        command.arguments(parser := argparse.ArgumentParser())
        return await command.run(parser.parse_args(self.flags("--once", *flags)))

    async def python(self, *arguments, stdout=asyncio.subprocess.PIPE):
        process = await asyncio.create_subprocess_exec(
            sys.executable, *map(str, arguments), cwd=ROOT, stdout=stdout, stderr=asyncio.subprocess.PIPE
        )
        self.processes.append(process)
        return process

    async def start(self, *flags, **options):
        return await self.python("-m", "member_sdk", "feed", *self.flags(*flags), **options)

    def rows(self, path=None, delimiter=","):
        text = (path or self.out).read_bytes().decode("utf-8-sig")
        if (path or self.out).suffix == ".jsonl":
            return [json.loads(line) for line in text.splitlines()]
        return list(csv.DictReader(io.StringIO(text), delimiter=delimiter))

    def cursors(self, path=None, **options):
        return [int(row["cursor"]) for row in self.rows(path, **options)]

    def size(self):
        return self.out.stat().st_size if self.out.exists() else 0

    def assert_whole(self, rows=None):
        rows = self.rows() if rows is None else rows
        assert [(row["report_id"], row["price"], int(row["cursor"])) for row in rows] == [
            (report.report_id, str(report.price), cursor) for cursor, report in enumerate(self.venue.trades, 1)
        ]

    def resave(self, change=lambda rows: rows, encoding="utf-8-sig", **dialect):
        """Save the file as a spreadsheet does: in its own dialect, with long numbers rounded."""
        rows = [row | {"tvtic": "1.59E+16", "cleared": "TRUE"} for row in self.rows()]
        rows, text = change(rows), io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]), **dialect)
        writer.writeheader()
        writer.writerows(rows)
        (saved := self.folder / "saved.tmp").write_bytes(text.getvalue().encode(encoding))
        saved.replace(self.out)


@pytest.fixture
async def desk(tmp_path):
    async with PtgwSandbox() as venue:
        desk = Desk(venue, tmp_path)
        yield desk
        for process in desk.processes:
            if process.returncode is None:
                process.kill()
            await process.communicate()


async def eventually(condition):
    """Another process's file has no event to wait on."""
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


@posix
async def test_it_follows_its_file_through_a_move_and_a_save_and_stops_cleanly_on_sigterm(desk):
    process, moved = await desk.start(), desk.folder / "monday.csv"

    async def written(count):
        await eventually(lambda: desk.size() and desk.out.read_bytes().count(b"\n") == count + 1)

    desk.trade(3)
    await written(3)
    desk.out.rename(moved)
    desk.trade(2)
    await written(2)
    desk.resave(lambda rows: rows[:1])  # it had been opened before the last row came
    await written(2)
    process.send_signal(signal.SIGTERM)
    _, told = await process.communicate()

    assert process.returncode == 0, told
    desk.assert_whole(desk.rows(moved) + desk.rows())
    assert desk.venue.received[-1].get(35) == b"5"
    assert "a new one goes on after cursor 3" in told.decode()


@posix
@pytest.mark.timeout(180)
async def test_sigkill_in_the_middle_of_the_work_loses_and_repeats_nothing(desk):
    dice = random.Random(7)
    for _ in range(3):
        desk.trade(300)
        wanted = desk.size() + dice.randrange(1, 100_000)
        process = await desk.start()
        await eventually(lambda wanted=wanted: desk.size() >= wanted)
        process.kill()
        await process.communicate()

    await desk.once()
    desk.assert_whole()


class Killed(Exception):
    pass


def kill_after(monkeypatch, size):
    """End a run as SIGKILL would, when the next batch of rows has come this far."""
    write_all = _feed_sinks._write_all

    def write(descriptor, data):
        monkeypatch.undo()
        write_all(descriptor, data[: size(data)])
        raise Killed

    monkeypatch.setattr(_feed_sinks, "_write_all", write)


@pytest.mark.parametrize("name", ["trades.csv", "trades.jsonl"])
async def test_a_kill_at_any_point_of_a_write_is_made_good_without_taking_a_byte_back(desk, monkeypatch, name):
    desk.out = desk.folder / name
    points = [lambda data: 0, lambda data: 9, len, lambda data: len(data) - 1, lambda data: len(data) - 2]
    for point in [*points, lambda data: data.find(b"\n") + 1, lambda data: len(data) * 3 // 4]:
        desk.trade(2)
        kill_after(monkeypatch, point)
        with pytest.raises(Killed):
            await desk.once()
        left = desk.out.read_bytes()
        if point is not points[0]:  # the first two kills follow each other, and fall in the header
            await desk.once()
            desk.assert_whole()
        assert desk.out.read_bytes().startswith(left)


async def test_a_file_that_is_moved_away_after_a_kill_needs_to_be_told_where_it_ended(desk, monkeypatch):
    desk.trade(2)
    await desk.once()
    desk.trade(3)
    kill_after(monkeypatch, lambda data: data.index(b"\n") + 1)
    with pytest.raises(Killed):
        await desk.once()
    moved = desk.out.rename(desk.folder / "monday.csv")

    with pytest.raises(InvalidRequest, match=r"killed while it wrote the rows after cursor 2.*--after"):
        await desk.once()
    await desk.once("--after", 3)
    desk.assert_whole(desk.rows(moved) + desk.rows())


async def test_a_half_row_that_a_spreadsheet_has_padded_is_refused(desk, monkeypatch):
    desk.trade(2)
    await desk.once()
    desk.trade()
    kill_after(monkeypatch, lambda data: 60)
    with pytest.raises(Killed):
        await desk.once()
    desk.resave()

    with pytest.raises(InvalidRequest, match="line 4 has no cursor"):
        await desk.once()


@pytest.mark.parametrize(
    "how",
    [
        {"quoting": csv.QUOTE_ALL, "lineterminator": "\n"},
        {"delimiter": ";"},
        {"change": lambda rows: rows[::-1]},
        {"change": lambda rows: rows[:2]},
        {"change": lambda rows: [{"Checked by": "me"} | dict(reversed(row.items())) for row in rows]},
    ],
    ids=["quoted", "semicolons", "sorted", "stale", "columns"],
)
async def test_a_file_that_a_spreadsheet_has_saved_is_continued_in_its_own_layout(desk, how):
    desk.trade(4)
    await desk.once()
    desk.resave(**how)
    desk.out.write_bytes(desk.out.read_bytes().rstrip())
    for _ in range(2):
        desk.trade()
        await desk.once()

    desk.assert_whole(sorted(desk.rows(delimiter=how.get("delimiter", ",")), key=lambda row: row["cursor"]))


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ({"change": lambda rows: rows[:1] + rows[2:]}, "lacks the row with cursor 2"),
        ({"change": lambda rows: rows[1:]}, "lacks the row with cursor 1"),
        ({"change": lambda rows: rows + rows[:1]}, "line 6 repeats cursor 1"),
        ({"change": lambda rows: [*rows, {"quantity": 400}]}, "line 6 has no cursor"),
        ({"change": lambda rows: [{"price": row["price"]} for row in rows]}, "no header"),
        ({"change": lambda rows: [row | {"price": "8,915"} for row in rows], "delimiter": ";"}, "8,915, with a comma"),
        ({"change": lambda rows: [row | {"account": "Città"} for row in rows], "encoding": "cp1252"}, "not in UTF-8"),
        ({"change": lambda rows: [row | {"account": "a\nb"} for row in rows]}, "line 2 has a line break inside a cell"),
        ({"encoding": "utf-16"}, "UTF-16"),
        ({"lineterminator": "\r"}, "CR alone"),
    ],
)
async def test_a_file_that_cannot_be_continued_is_refused_untouched_and_the_remedy_works(desk, how, cause):
    desk.trade(4)
    await desk.once()
    desk.resave(**how)
    saved = desk.out.read_bytes()
    desk.trade()

    with pytest.raises(InvalidRequest, match=f"trades.csv cannot be continued: .*{cause}.*--after 0"):
        await desk.once()
    assert desk.out.read_bytes() == saved
    desk.out.unlink()
    await desk.once("--after", 0)
    desk.assert_whole()


async def test_another_journals_file_is_refused_and_our_own_is_known_under_a_new_name(desk):
    desk.trade(partition="1", deliver=False)
    desk.trade(partition="2")
    await desk.once()
    ours = desk.out.read_bytes()
    theirs = desk.folder / "theirs.csv"
    await desk.once("--session", "other", "--out", theirs)
    first, second = [row["report_id"].encode() for row in desk.rows(theirs)]
    theirs.write_bytes(theirs.read_bytes().replace(first, b"X").replace(second, first).replace(b"X,", second + b","))
    desk.trade()

    for path in (theirs, desk.out):
        path.write_bytes(theirs.read_bytes())
        with pytest.raises(InvalidRequest, match="is from another journal"):
            await desk.once("--out", path)
    (renamed := desk.folder / "renamed.csv").write_bytes(ours)
    await desk.once("--out", renamed)
    assert desk.cursors(renamed) == [1, 2, 3]


async def test_venue_text_never_becomes_a_formula_in_the_csv_and_stays_exact_in_json(desk):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", 'a";=1', "a,=1", "a\n=1"]
    for text in texts:
        desk.trade(tags={31: "-1.5E-7", 1: text, 528: text, 571: f"{text}R"})
    await desk.once()
    desk.resave()
    await desk.once()
    await desk.once("--out", desk.folder / "trades.jsonl")

    assert [row["account"] for row in desk.rows(desk.folder / "trades.jsonl")] == texts
    assert [row["account"] for row in desk.rows()] == [row["capacity"] for row in desk.rows()]
    assert [row["account"] for row in desk.rows()] == [
        "'=1+1", "'+1", "'-1", "'@SUM(A1)", "' =1", "\\t=1", "\\r=1", "a\";'=1", "a,'=1", "a\\n=1",
    ]  # fmt: skip
    assert {row["price"] for row in desk.rows()} == {"-0.00000015"}


async def test_once_fails_if_trades_are_missing_and_writes_the_rest(desk):
    desk.trade(deliver=False)
    desk.venue.lose_history()
    desk.trade()

    with pytest.raises(FeedIncomplete, match="not available"):
        await desk.once()
    assert desk.cursors() == [1]


@posix
async def test_once_fails_if_it_is_stopped_before_it_has_caught_up(desk, monkeypatch):
    async def stopped_meanwhile(feed):
        signal.raise_signal(signal.SIGTERM)
        await asyncio.Event().wait()

    monkeypatch.setattr(command.PtgwSubscriber, "caught_up", stopped_meanwhile)
    with pytest.raises(FeedIncomplete, match="stopped before it had caught up"):
        await desk.once()


async def test_standard_output_goes_on_where_it_stopped(desk, capfd):
    for _ in range(2):
        desk.trade(2)
        await desk.once("--out", "-")

    desk.assert_whole([json.loads(line) for line in capfd.readouterr().out.splitlines()])


@posix
async def test_a_reader_that_has_stalled_holds_up_neither_the_session_nor_sigterm(desk, capfd):
    desk.trade(200)
    reader, writer = os.pipe()
    with open(reader, "rb") as pipe:  # noqa: ASYNC230
        code = "import sys; from member_sdk.cli import feed, main; feed._GRACE = 0.1; sys.exit(main())"
        process = await desk.python("-c", code, "feed", *desk.flags("--out", "-"), stdout=writer)
        os.close(writer)
        first = await asyncio.to_thread(pipe.readline)
        process.send_signal(signal.SIGTERM)
        await process.communicate()
        lines = (first + pipe.read()).splitlines()

    assert (process.returncode, desk.venue.received[-1].get(35)) == (0, b"5")
    assert len(lines) < 200
    await desk.once("--out", "-")
    desk.assert_whole([json.loads(line) for line in lines + capfd.readouterr().out.splitlines()])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--out", "trades.xlsx"], "neither .csv nor .jsonl"),
        (["--out", "nowhere/trades.csv"], "does not exist"),
        (["--out", ".", "--format", "csv"], "not a regular file"),
        (["--session", "milano"], "did you mean"),
        (["--after", "9"], "past this journal's last cursor"),
        (["--after", "-1"], "must be a row's cursor"),
    ],
)
async def test_a_bad_option_is_named(desk, monkeypatch, flags, cause):
    monkeypatch.chdir(desk.folder)
    with pytest.raises(MemberSdkError, match=cause):
        await desk.once(*flags)


async def test_the_sandbox_can_be_tried_and_its_file_is_not_taken_for_the_next_ones(desk):
    arguments = ("-m", "member_sdk", "feed", "--sandbox", "--once", "--out", desk.out)
    await (await desk.python(*arguments)).communicate()
    assert desk.cursors() == [1, 2, 3, 4, 5]

    again = await desk.python(*arguments)
    _, told = await again.communicate()
    assert again.returncode == 1
    assert told.decode().splitlines()[-1].startswith(f"member-sdk feed: {desk.out.resolve()} is from another journal")


@posix
async def test_the_example_loads_a_database_exactly_once_across_a_kill(desk):
    database, example = desk.folder / "books.db", ("-m", "examples.feed_to_database")

    def select(query):
        with closing(sqlite3.connect(database, timeout=PATIENCE)) as db:
            return db.execute(query).fetchall() if db.execute("PRAGMA table_info(trades)").fetchall() else [(0,)]

    desk.trade(60)
    desk.venue.cancel_trade(desk.venue.trades[0])
    desk.venue.correct_trade(desk.venue.trades[1], price="9")
    for cursor in (5, 62):
        process = await desk.python(*example, desk.config, "milan", database)
        await eventually(lambda cursor=cursor: select("SELECT cursor FROM feed")[0][0] >= cursor)
        process.kill()
        await process.communicate()

    booked = [(report.ref_report_id or report.report_id, str(report.price)) for report in desk.venue.book]
    assert select("SELECT report_id, price FROM trades WHERE NOT cancelled ORDER BY report_id") == sorted(booked)


async def test_the_example_keeps_the_book_when_reports_come_after_they_were_given_up(gateway, session):
    feed, line = session
    await recovered_after_being_given_up(gateway, line)

    load = runpy.run_path(str(ROOT / "examples" / "feed_to_database.py"))["load"]
    with closing(sqlite3.connect(":memory:", check_same_thread=False)) as db:
        await load(feed, db, until=5)
        assert db.execute("SELECT report_id, price FROM trades WHERE NOT cancelled").fetchall() == [("1-2", "9.3")]
