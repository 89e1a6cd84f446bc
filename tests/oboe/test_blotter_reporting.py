"""From rows to trades at the sandbox, again and again, and the sheet that tells what happened."""

import asyncio
import csv
import errno
import os
from datetime import UTC, datetime

import pytest
from openpyxl import load_workbook

from member_sdk import OboeReporter, Rejected
from member_sdk.desk.blotter import BlotterError, report_blotter
from member_sdk.tables import writing
from tests.oboe.blotters import as_csv, rows, save
from tests.oboe.samples import DEFERRED, TRADE, ack

SUSPENDED = "IE00TEST0059"


def statuses(result):
    return [row.status for row in result.rows]


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


async def test_each_row_gets_its_ending_in_the_result_sheet(venue, oboe, tmp_path):
    blotter = rows({"flags": "LT"}, {"quantity": 100_000, "traded_at": datetime.now(UTC)}, {"isin": SUSPENDED}, {})
    steps = []
    result = await report_blotter(oboe, blotter, output=tmp_path / "r.csv", progress=lambda *step: steps.append(step))
    assert (statuses(result), result.ok) == (["published", "deferred", "rejected", "published"], False)
    assert steps == [(1, 4), (2, 4), (3, 4), (4, 4)]
    published, deferred, rejected, late = read_csv(result.output)
    assert [row["trade_id"] for row in (published, deferred, late)] == list(venue.trades)
    assert datetime.fromisoformat(deferred["publication_time"]) == oboe.trades["T-2"].publish_at
    assert (published["warnings"], late["warnings"][:11]) == ("", "late report")
    assert "suspended" in rejected["error"]


async def test_one_bad_row_sends_nothing(venue, oboe):
    with pytest.raises(BlotterError, match="row 2, price"):
        await report_blotter(oboe, rows({}, {"price": 0}))
    assert not venue.trades


async def test_a_second_run_sends_only_corrected_and_added_rows_and_names_a_changed_one(venue, tmp_path):
    config = venue.config(journal=tmp_path / "journal.db")
    async with OboeReporter(config) as oboe:
        await report_blotter(oboe, rows({}, {"isin": SUSPENDED}, {}))
    async with OboeReporter(config) as oboe:
        result = await report_blotter(oboe, rows({"price": "5.245"}, {}, {"price": "5.3", "flags": "BB"}, {}))
    assert statuses(result) == ["published", "published", "changed", "published"]
    assert [row.already_reported for row in result.rows] == [True, False, True, False]
    assert "price is 5.3000 here and 5.2450 at OBOE; flags is BB here and empty at OBOE" in result.rows[2].error
    assert (len(venue.trades), result.ok) == (4, False)


async def test_a_row_agrees_with_its_trade_as_first_reported_or_as_amended(venue, oboe):
    await report_blotter(oboe, rows({}, {}, {}))
    await oboe.trades["T-1"].amend(price="5.3")
    await oboe.trades["T-2"].amend(price="5.3")
    await oboe.trades["T-3"].cancel()
    result = await report_blotter(oboe, rows({"price": "5.3"}, {}, {}))
    assert (statuses(result), result.ok, len(venue.trades)) == (["published", "published", "cancelled"], True, 3)
    assert "amended since" in result.rows[1].warnings[-1]


@pytest.mark.parametrize("id", ["42", "# 0042"])
async def test_an_id_that_lost_its_zeros_or_was_commented_out_is_not_reported_again(venue, oboe, id):
    await report_blotter(oboe, rows({"id": "0042"}, {"id": "0043"}))
    result = await report_blotter(oboe, rows({"id": id}, {"id": id.replace("2", "3"), "quantity": 9}))
    assert (statuses(result), len(venue.trades)) == (["changed", "published"], 3)
    assert "'0042'" in result.rows[0].error


async def test_a_row_that_publish_now_has_left_cancelled_is_not_counted_as_reported(desk):
    trade = await desk.reported(DEFERRED)
    call, cancel = await desk.send(trade.publish_now())
    desk.line.send(ack(cancel, ""))
    desk.line.send(ack(await desk.line.expect("AE"), "751=99", status=1))
    with pytest.raises(Rejected):
        await call
    result = await report_blotter(desk.oboe, [TRADE | {"id": "T-1"}])
    assert (result.ok, "member-sdk trades" in result.rows[0].error) == (False, True)


async def test_a_dropped_line_neither_loses_nor_doubles_a_row(venue, oboe):
    venue.drop_line(after="AE")
    result = await report_blotter(oboe, rows(*({"reference": f"R{n}"} for n in range(150))))
    assert result.ok
    assert len(venue.trades) == len({row.trade_id for row in result.rows}) == 150


async def test_an_unknown_row_is_never_sent_again(venue, oboe):
    venue.leave_next_unknown()
    assert statuses(await report_blotter(oboe, rows({}, {}))) == ["unknown", "published"]
    again = asyncio.create_task(report_blotter(oboe, rows({}, {})))
    venue.answer_unknown()
    assert ((await again).ok, len(venue.trades)) == (True, 2)


async def test_a_colleague_may_run_the_same_blotter(venue, tmp_path):
    venue.leave_next_unknown()
    for trader in ("TRADER01", "TRADER02"):
        async with OboeReporter(venue.config(journal=tmp_path / "journal.db", trader=trader)) as oboe:
            assert statuses(await report_blotter(oboe, rows({}, {}))) == ["unknown", "published"]
    assert len(venue.trades) == 2


async def test_a_silent_engine_is_not_sent_the_whole_blotter(venue, oboe):
    for _ in range(200):
        venue.leave_next_unknown()
    result = await report_blotter(oboe, rows(*[{}] * 200))
    assert statuses(result).count("unknown") == len(venue.trades) < 100
    assert result.rows[-1].status == "not_sent"


async def test_a_halt_costs_one_timeout_and_not_one_for_each_row(venue):
    venue.halt()
    async with OboeReporter(venue.config(timeout=1)) as oboe:
        result = await report_blotter(oboe, rows(*[{}] * 500))
    assert set(statuses(result)) == {"not_sent"}
    assert "not tried" in result.rows[-1].error
    assert "halted" in result.rows[-1].error


async def test_text_never_becomes_a_formula(oboe, tmp_path):
    ids = ["=1+1", "+A1", "-2", "@SUM(A1)", "a;=1+1", "007"]
    blotter = rows(*({"id": id} for id in ids))
    await report_blotter(oboe, blotter, output=tmp_path / "r.csv")
    assert [row["id"] for row in read_csv(tmp_path / "r.csv")] == [
        "'=1+1",
        "'+A1",
        "'-2",
        "'@SUM(A1)",
        "a;'=1+1",
        "007",
    ]
    for _ in range(2):  # the second replaces the first
        await report_blotter(oboe, blotter, output=tmp_path / "r.xlsx")
    cells = load_workbook(tmp_path / "r.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(id, "s") for id in ids]


async def test_a_result_path_that_would_destroy_or_fail_is_refused_before_sending(venue, oboe, tmp_path):
    content = as_csv(rows({}))
    path, other = save(tmp_path, content), save(tmp_path, content, "other.csv")
    os.link(path, tmp_path / "link.csv")
    refusals = {"blotter.csv": "itself", "link.csv": "itself", "other.csv": "not a result sheet", "r.txt": "must end"}
    for name, words in (refusals | {"nowhere/r.csv": "cannot be written"}).items():
        with pytest.raises(BlotterError, match=words):
            await report_blotter(oboe, path, output=tmp_path / name)
    assert (path.read_bytes(), other.read_bytes(), venue.trades) == (content.encode(), content.encode(), {})


@pytest.mark.parametrize("lock", ["~$r.csv", ".~lock.r.csv#", None])
async def test_a_result_sheet_that_is_open_is_left_alone(oboe, tmp_path, monkeypatch, lock):
    def as_on_windows(*paths):
        raise PermissionError

    before = (await report_blotter(oboe, rows({}), output=tmp_path / "r.csv")).output.read_bytes()
    save(tmp_path, "", lock) if lock else monkeypatch.setattr(os, "replace", as_on_windows)
    result = await report_blotter(oboe, rows({}, {}), output=tmp_path / "r.csv")
    assert (result.output.name, len(read_csv(result.output))) == ("r-2.csv", 2)
    assert "r-2.csv" in str(result.warnings[-1])
    assert (tmp_path / "r.csv").read_bytes() == before


async def test_a_full_disk_loses_the_sheet_but_not_the_results(oboe, tmp_path, monkeypatch):
    def full(file, header, rows):
        file.write("id,")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(writing, "write_csv", full)
    result = await report_blotter(oboe, rows({}), output=tmp_path / "r.csv")
    assert (result.ok, result.output, os.listdir(tmp_path)) == (True, None, [])
    assert "No space" in str(result.warnings[-1])
