"""No column, format or header that changes a row's meaning is passed over, and a firm's ordinary files are read."""

from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

import pytest
from openpyxl import Workbook

from member_sdk.desk.blotter import read_blotter
from tests.oboe.blotters import CLEAN, ROW, as_csv, faults, rows, save, trades
from tests.oboe.test_blotter_desks import workbook
from tests.scripted import CONTRA_LEI

SAVED = Path(__file__).parent / "workbooks"
"""One workbook, saved by LibreOffice in both formats. Its sheets are named after what they hold."""


def renamed(record, **titles):
    return {titles.get(name, name): value for name, value in record.items()}


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("Status", "Cancelled"), ("TradeState", "X"), ("Notes", "VOID - duplicate of the one above"), ("Void?", "Y"),
        ("Cancel date", "2018-05-09"), ("Active", False), ("Typ", "Storno"), ("", "cxl"), ("Quote Ccy", "GBP"),
        ("Unit", "GBp"), ("Price notation", "PERC"), ("Multiplier", 100), ("Status", "Pulled"), ("Status", "On hold"),
        ("Status", "Amended"), ("Trans Type", "AMEND"), ("Record Type", "D"), ("Correction", "Y"), ("Test", "Y"),
        ("Orig Trade ID", "T-0"), ("Exclude", "x"), ("Send", "N"), ("Notes", "duplicate of T-7"), ("Zone", "CET"),
        ("Comment", "trade cancelled by client this morning"), ("Comment", "please do not report this one today"),
        ("UTC Offset", "+01:00"), ("Units", "000s"), ("Quoted in", "USD"),
    ],
)  # fmt: skip
def test_an_unread_column_that_changes_a_rows_meaning_is_a_fault(tmp_path, title, value):
    path = save(tmp_path, as_csv([{title: value} | ROW]))
    (fault,) = faults(path)
    assert fault.startswith(f"row 2, {repr(title) if title else 'column 1'}: '{value}' may")
    assert not title or trades(path, ignore=[title]) == trades([ROW])


@pytest.mark.parametrize("note", ["Prices in pence", "Currency: USD", "Quantities in thousands", "CANCELLED TRADES"])
@pytest.mark.parametrize("layout", ["{note}\n\n{table}", "{table}\n\n{note}\n"], ids=["title", "footnote"])
def test_a_note_that_changes_every_rows_meaning_is_a_fault(tmp_path, note, layout):
    path = save(tmp_path, layout.format(note=note, table=as_csv([ROW])))
    (fault,) = faults(path)
    assert f"{note!r} may" in fault
    assert trades(path, ignore=[note]) == trades([ROW])


def test_a_title_may_give_the_zone_and_the_usual_currency(tmp_path):
    table = as_csv([ROW | {"traded_at": "2018-05-08 10:00:05"}])
    (row,) = read_blotter(save(tmp_path, f"Prices in EUR. All times CET\n\n{table}"), timezone="UTC").rows
    assert row.traded_at == datetime(2018, 5, 8, 8, 0, 5, tzinfo=UTC)


def test_ordinary_unread_columns_are_no_fault():
    extras = {"Status": "Not cancelled", "Cancelled": "N", "Settlement Ccy": "GBP", "Multiplier": 1}
    extras |= {"State": "Booked", "Settlement Status": "Pending", "Type": "Block", "Amended": "N", "Zone": "EMEA"}
    assert trades([ROW | extras | {"Notes": "rebooked after the first was cancelled"}]) == trades([ROW])


@pytest.mark.parametrize("shown", ["0.0\\p", '0.00" GBX"', "0.00%", '[<1]0.0"c";0.00', '"CHF" 0.00', "#,##0,"])
def test_a_format_with_another_unit_is_refused_by_its_cell(tmp_path, shown):
    (fault,) = faults(workbook(tmp_path, ROW | {"price": 5.245}, price=shown))
    assert fault.startswith("row 2, price: is formatted as an amount in")


@pytest.mark.parametrize(
    "shown", ['_-* #,##0.00\\ "€"_-;\\-* #,##0.00_-;_-* "-"??_-;_-@_-', "0.00;[Red](0.00)", "0.00E+00"]
)
def test_a_format_without_one_changes_nothing(tmp_path, shown):
    assert trades(workbook(tmp_path, ROW | {"price": 5.245}, price=shown)) == trades([ROW])


@pytest.mark.parametrize(
    "titles", [{"price": "Price (p)"}, {"price": "Px GBX"}, {"price": "Price %"}, {"quantity": "Qty ('000s)"}]
)
def test_a_header_with_another_unit_is_refused_even_if_it_is_mapped(titles):
    for options in ({}, {"columns": titles}):
        assert "is headed" in faults([renamed(ROW, **titles)], **options)[0]


def test_a_zone_in_a_header_a_column_or_a_format_is_used(tmp_path):
    local = ROW | {"traded_at": "2018-05-08 10:59:00"}
    typed = ROW | {"traded_at": datetime.fromisoformat("2018-05-08 08:59")}
    for source in (
        [renamed(local, traded_at="Trade Time (CET)")],
        [local | {"Time Zone": "Europe/Vienna"}],
        workbook(tmp_path, typed, traded_at='yyyy-mm-dd hh:mm:ss "UTC"'),
    ):
        assert trades(source, timezone="Europe/Dublin") == trades([ROW])


def test_a_firms_usual_headers_need_no_mapping():
    record = renamed(
        ROW | {"traded_at": "08:59:00Z", "Deal Date": "2018-05-08", "Counterparty": "Acme Securities"},
        id="Deal No", isin="ISIN Code", market="Venue", quantity="Nominal", price="Dealt Price", traded_at="Deal Time",
        counterparty="Cpty LEI", capacity="Dealing Capacity",
    )  # fmt: skip
    assert trades([record]) == trades([ROW])


def test_unknown_headers_print_the_mapping_and_the_config_holds_it(tmp_path, venue):
    titles = {"id": "Ticket", "price": "Cours", "counterparty": "Courtier"}
    path = save(tmp_path, as_csv([renamed(ROW | {"counterparty": "ACME  Ltd"}, **titles)]))
    assert 'columns = { id = "", price = "", counterparty = "" } from' in faults(path)[-1]
    config = venue.config(blotter={"columns": titles, "values": {"counterparty": {"Acme Ltd": CONTRA_LEI}}})
    assert trades(path, config=config) == trades([ROW])


def test_sales_may_be_negative_if_all_of_them_are():
    sale = {"side": "sell", "quantity": "-50000"}
    expected = trades(rows({}, {"side": "sell"}))
    assert trades(rows({}, sale)) == expected
    unsided = [{name: value for name, value in row.items() if name != "side"} for row in rows({}, sale)]
    assert trades(unsided) == expected
    assert "side: the header has no such column" in faults(unsided[:1])[0]
    assert faults(rows(sale, {"side": "sell"}))[0].startswith("row 1, quantity: is negative, and the sale in row 2")


def test_a_template_with_lookup_sheets_and_unformatted_dates_is_read(tmp_path):
    yesterday = datetime.now(UTC).date() - timedelta(days=1)
    record = ROW | {"traded_at": time(8, 59, 7), "Trade Date": (yesterday - date(1899, 12, 30)).days}
    book = Workbook()
    for cells in (record, record.values(), ["T-2", None, "XMSM", None, None, None, None, "#N/A", "DEAL"]):
        book.active.append(list(cells))
    book.create_sheet("Instruments").append(["Ticker", "ISIN", "MIC", "Price", "Currency"])
    book.save(tmp_path / "b.xlsx")
    (row,) = trades(tmp_path / "b.xlsx", timezone="UTC")
    assert row.traded_at == datetime.combine(yesterday, time(8, 59, 7), UTC)


def test_times_without_seconds_are_a_warning(tmp_path):
    for text, expected in ((CLEAN, False), (CLEAN.replace("08:59:00Z", "08:59Z"), True)):
        assert any("no time has seconds" in w.text for w in read_blotter(save(tmp_path, text)).warnings) == expected


@pytest.mark.parametrize("name", ["desk.ods", "desk.xls"])
def test_older_and_open_formats_keep_every_check(name):
    assert trades(SAVED / name, timezone="UTC") == trades(rows({}, {"id": "00042", "quantity": 1250}))
    found = faults(SAVED / name, timezone="UTC", sheet="faults")
    expected = [
        "row 2, price: is formatted as an amount in 'p'", "row 3, price: is formatted as an amount in '%'",
        "row 4: is hidden", "row 5: is struck through", "row 6, price: is the error #DIV/0!",
        "row 8, capacity: is merged", "row 9, quantity: is formatted as an amount in 'thousands'",
    ]  # fmt: skip
    assert [fault[: len(start)] for fault, start in zip(found, expected, strict=True)] == expected
