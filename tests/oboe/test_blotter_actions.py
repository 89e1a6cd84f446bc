"""Rows that amend and cancel, and what earlier runs mean for the next."""

from decimal import Decimal

import pytest

from member_sdk import OboeReporter
from member_sdk.desk.blotter import BlotterError, read_blotter, report_blotter
from tests.oboe.blotters import ROW, as_csv, faults, rows, save

AMEND, CANCEL = {"id": "T-1", "action": "Amend"}, {"id": "T-1", "action": "CXL"}


async def run(oboe, records, **options):
    return [row.status for row in (await report_blotter(oboe, records, **options)).rows]


def sent(oboe):
    return [(request.kind, request.target) for request in oboe._state.requests.table.values() if request.frame]


async def test_each_action_is_carried_out_once_however_often_the_file_is_run(venue, oboe):
    await run(oboe, rows({}, {"quantity": 7}, {"quantity": 8, "flags": "BB"}))
    blotter = rows({"action": "NEW"}, {"action": "CANCEL"}, {"action": "AMEND", "price": "5.3", "flags": None})
    for _ in range(3):
        assert await run(oboe, blotter) == ["published", "cancelled", "published"]
    assert (len(venue.trades), len(sent(oboe))) == (3, 5)
    assert (oboe.trades["T-3"].price, oboe.trades["T-3"].flags) == (Decimal("5.3"), frozenset())


async def test_a_trades_rows_go_in_order_even_back_to_an_earlier_price(oboe):
    log = [ROW | {"flags": "BB"}, *(AMEND | {"price": price} for price in ("5.3", "5.4", "5.3"))]
    for _ in range(2):
        assert await run(oboe, log) == ["published"] * 4
    assert (oboe.trades["T-1"].price, oboe.trades["T-1"].flags, len(sent(oboe))) == (Decimal("5.3"), {"BB"}, 4)


@pytest.mark.parametrize("first", [{}, {"price": "5.3"}], ids=["it was sent", "it had nothing to change"])
async def test_an_old_file_does_not_undo_a_later_amendment(oboe, first):
    await run(oboe, [ROW | first, AMEND | {"price": "5.3"}])
    await run(oboe, [AMEND | {"price": "5.4"}])
    (row,) = (await report_blotter(oboe, [AMEND | {"price": "5.3"}])).rows
    assert (row.status, oboe.trades["T-1"].price) == ("changed", Decimal("5.4"))
    assert "member-sdk trades" in row.error


@pytest.mark.parametrize("records", [[CANCEL], [ROW | CANCEL], [ROW, CANCEL]])
async def test_cancelling_what_was_never_reported_sends_nothing(oboe, records):
    result = await report_blotter(oboe, records)
    assert (result.ok, {row.status for row in result.rows}, sent(oboe)) == (True, {"skipped"}, [])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (AMEND | {"id": "T-9", "price": 5}, "row 2, action: 'T-9' was never reported"),
        (CANCEL | {"id": "t1"}, "row 2, id: 't1' was never reported, but 'T-1' was"),
        (CANCEL | {"isin": "IE00TEST0026"}, "row 2, isin: the trade 'T-1' that this row cancels is in IE00TEST0018"),
        (AMEND | {"traded_at": "2018-05-08T09:00:00Z"}, "row 2, traded_at: .* cannot be amended"),
    ],
)
async def test_a_change_that_does_not_fit_the_journal_stops_the_whole_file(oboe, change, fault):
    await run(oboe, [ROW])
    with pytest.raises(BlotterError, match=fault):
        await run(oboe, [ROW | {"id": "T-2"}, change])
    assert len(sent(oboe)) == 1


def test_changes_are_kept_apart_from_the_new_trades_and_checked():
    blotter = read_blotter([ROW, CANCEL])
    assert ([row.id for row in blotter.rows], [(c.row, c.action) for c in blotter.changes]) == (
        ["T-1"],
        [(2, "cancel")],
    )
    assert "a new trade needs a new id" in faults([CANCEL, ROW])[0]
    assert "'C' is not new, amend or cancel" in faults([ROW | {"action": "C"}])[0]
    assert faults([{"id": "T-1", "action": "new", "price": 5}])[0] == "isin: the header has no such column"


async def test_a_status_column_does_what_the_firm_maps_it_to(venue, tmp_path):
    mapping = {"columns": {"action": "Status"}, "values": {"action": {"Weg": "cancel"}}}
    async with OboeReporter(venue.config(blotter=mapping)) as oboe:
        assert await run(oboe, [ROW | {"Status": "Live"}]) == ["published"]
        assert await run(oboe, [ROW | {"Status": "weg"}]) == ["cancelled"]


async def test_a_row_that_has_gone_is_mentioned_and_stands(venue, oboe):
    await run(oboe, rows({}, {"quantity": 7}))
    result = await report_blotter(oboe, rows({}))
    assert str(result.warnings[-1]).startswith("reported before, and not in the file now: 'T-2'")
    assert (result.ok, oboe.trades["T-2"].status) == (True, "published")


async def test_the_same_trade_under_another_id_names_the_first(oboe):
    await run(oboe, [ROW | {"id": "T-1043"}])
    held, other = (await report_blotter(oboe, [ROW | {"id": "T1043"}, ROW | {"id": "B7"}])).rows
    assert (held.status, "'T-1043'" in held.error) == ("changed", True)
    assert (other.status, "same terms as 'T-1043'" in other.warnings[-1]) == ("published", True)


@pytest.mark.parametrize("output", ["blotter.result.csv", "elsewhere.xlsx"])
@pytest.mark.parametrize("is_edited", [False, True])
async def test_a_blotter_that_another_journal_has_reported_is_refused(venue, tmp_path, output, is_edited):
    path, sheet = save(tmp_path, as_csv(rows({"id": "=1"}, {}))), tmp_path / "blotter.result.csv"
    async with OboeReporter(venue.config(journal=tmp_path / "ann.db")) as oboe:
        for _ in range(2):
            assert await run(oboe, path, output=sheet) == ["published"] * 2
        if is_edited:
            path = save(tmp_path, as_csv(rows({"id": "=1", "quantity": 7}, {"quantity": 8})))
            assert await run(oboe, path, output=sheet) == ["changed"] * 2
    before = sheet.read_bytes()
    async with type(venue)() as next_day, OboeReporter(next_day.config(journal=tmp_path / "bob.db")) as oboe:
        with pytest.raises(BlotterError, match=r"shows trades that the journal .*bob\.db lacks"):
            await run(oboe, path, output=tmp_path / output)
        assert (next_day.trades, sheet.read_bytes()) == ({}, before)
