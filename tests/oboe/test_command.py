"""`member-sdk report`, and the example."""

import asyncio
import json
import runpy
import sys
from pathlib import Path

import pytest

from member_sdk.cli import main
from tests.oboe.blotters import CLEAN, as_csv, rows, save
from tests.scripted import CONTRA_LEI

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def report(capsys):
    def run(*arguments):
        status = main(["report", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def test_a_dry_run_prints_a_line_a_row_and_the_warnings_apart(report, tmp_path):
    status, out, err = report(save(tmp_path, CLEAN), "--dry-run")
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["blotter.csv"])
    assert out.splitlines() == [
        f"{id}  IE00TEST0018  XMSM  {side}  50000  5.2450  2018-05-08T08:59:00Z  {CONTRA_LEI}  DEAL"
        for id, side in (("T-1", "buy"), ("Tö-2", "sell"))
    ]
    assert err.startswith("warning: rows 2, 3: late report")


def test_json_keeps_numbers_exact(report, tmp_path):
    first = json.loads(report(save(tmp_path, CLEAN), "--dry-run", "--json")[1])["rows"][0]
    assert (first["id"], first["price"], first["traded_at"]) == ("T-1", "5.2450", "2018-05-08T08:59:00Z")


def test_faults_are_one_line_each_and_the_options_settle_them(report, tmp_path):
    path = save(tmp_path, as_csv(rows({"price": "1,250", "traded_at": "03/04/2018 10:00"})))
    status, out, err = report(path, "--sandbox", "--json")
    assert (status, len(err.splitlines())) == (1, 2)
    assert [(fault["row"], fault["column"]) for fault in json.loads(out)["faults"]] == [(2, "price"), (2, "traded_at")]
    out = report(path, "--dry-run", "--decimal", "comma", "--date-order", "dmy", "--timezone", "Europe/Dublin")[1]
    assert "  1.2500  2018-04-03T09:00:00Z  " in out


@pytest.mark.parametrize("arguments", [[], ["--session", "dublin"], ["--config", "nowhere.toml", "--session", "x"]])
def test_reporting_for_real_needs_a_config(report, tmp_path, arguments):
    status, out, err = report(save(tmp_path, CLEAN), *arguments)
    assert (status, out, len(err.splitlines())) == (1, "", 1)


def test_the_sandbox_takes_any_isin_and_has_a_result_sheet_of_its_own(report, tmp_path):
    path = save(tmp_path, as_csv(rows({"isin": "IE0004906560", "trader": "jo"}, {"isin": "IE00TEST0059"})))
    status, out, err = report(path, "--sandbox")
    assert (status, out.splitlines()[0]) == (1, "1 published, 1 rejected (in the sandbox: nothing reached OBOE)")
    assert "row 3 (T-2): " in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["blotter.csv", "blotter.sandbox-result.csv"]


async def test_a_run_that_is_killed_is_finished_by_the_next(venue, tmp_path):
    settings = venue.settings(journal=str(tmp_path / "journal.db"), timeout=30)
    config = save(tmp_path, "[dublin]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items()), "d.toml")
    path = save(tmp_path, as_csv(rows(*({"reference": f"R{n}"} for n in range(400)))))
    command = [sys.executable, "-m", "member_sdk", "report", path, "--config", config, "--session", "dublin", "--json"]

    process = await asyncio.create_subprocess_exec(*command)
    await venue.wait_for("AE", 100)
    process.kill()
    await process.wait()
    assert len(venue.trades) < 400

    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    result = json.loads((await process.communicate())[0])
    assert (process.returncode, result["output"]) == (0, str(tmp_path / "blotter.result.csv"))
    assert sorted(row["trade_id"] for row in result["rows"]) == sorted(venue.trades)
    assert len(venue.trades) == 400


def test_the_example_runs(capsys):
    runpy.run_path(str(EXAMPLES / "blotter.py"), run_name="__main__")
    assert capsys.readouterr().out.endswith("already reported: 4; at the venue: 4\n")
