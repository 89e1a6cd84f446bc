"""Workbooks and DataFrames, whose cells have types."""

import re
import subprocess
import sys
import zipfile
from datetime import date, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest
from openpyxl import Workbook
from openpyxl.styles import Font

from member_sdk.desk.blotter import read_blotter
from member_sdk.tables import grid
from tests.oboe.blotters import ROW, faults, rows, trades

UTC_ = {"timezone": "UTC"}
TYPED = {"quantity": 50_000, "price": 5.245, "traded_at": datetime.fromisoformat("2018-05-08 08:59")}
SHEET = "xl/worksheets/sheet1.xml"


def fill(sheet, *changes):
    records = rows(*(TYPED | {"flags": None} | change for change in changes))
    sheet.append(list(records[0]))
    for record in records:
        sheet.append(list(record.values()))
    return sheet


@pytest.fixture
def book(tmp_path):
    workbook = Workbook()

    def saved(part=None, edit=None):
        workbook.save(path := tmp_path / "blotter.xlsx")
        if part:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            edited = edit(parts[part])
            assert edited != parts[part]
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in (parts | {part: edited}).items():
                    archive.writestr(name, content)
        return path

    workbook.saved = saved
    return workbook


def test_number_and_date_cells_read_like_text_below_a_merged_title(book):
    book.active["A1"] = "Blotter"
    book.active.merge_cells("A1:E1")
    fill(book.active, {}, {"price": 5.245000000000001}).append(["Total", None, None, None, "=SUM(E3:E4)"])
    assert trades(book.saved(), **UTC_) == trades(rows({}, {}))
    assert "--timezone" in faults(book.saved())[0]


def test_the_1904_date_system_and_a_wrong_dimension_change_nothing(book):
    book.epoch = datetime.fromisoformat("1904-01-01")
    fill(book.active, {}, {})
    path = book.saved(SHEET, lambda xml: xml.replace(b'ref="A1:J3"', b'ref="A1:B2"'))
    assert trades(path.rename(path.with_suffix(".csv")), **UTC_) == trades(rows({}, {}))


def test_a_numeric_id_is_read_as_the_sheet_shows_it(book):
    fill(book.active, {"id": 1042}, {"id": 42}, {"id": "007"})["A3"].number_format = "00000"
    assert [row.id for row in trades(book.saved(), **UTC_)] == ["1042", "00042", "007"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"id": 1234567890123456789}, "id: is a number of more than 15 digits"),
        ({"id": date(2018, 3, 1)}, "id: '2018-03-01' is not stored as text"),
        ({"id": 1.1}, "id: '1.1' is not stored as text"),
        ({"traded_at": date(2018, 5, 8)}, "traded_at: '2018-05-08' has no time of day"),
        ({"traded_at": 43228.5}, "traded_at: '43228.5' is 2018-05-08, or 2022-05-09"),
        ({"price": date(2018, 5, 17)}, "price: must be a number"),
        ({"price": 5.24501}, "price: 5.24501 has more than four decimal places"),
        ({"price": "#DIV/0!"}, "price: is the error #DIV/0!"),
        ({"quantity": True}, "quantity: must be a number"),
        ({"quantity": "1,250"}, "quantity: '1,250' is ambiguous"),
        ({"flags": '=IF(E2>1,"NODEF","")'}, "flags: is a formula without a saved result"),
    ],
)
def test_a_cell_that_excel_has_changed_or_not_worked_out_is_refused(book, change, fault):
    fill(book.active, change)
    (found,) = faults(book.saved(), **UTC_)
    assert found.startswith(f"row 2, {fault}")


def test_a_formula_is_read_as_its_saved_result(book):
    fill(book.active, {"price": "=10.49/2", "flags": '=""'})

    def calculate(xml):
        xml = re.sub(rb"(10.49/2</f>)<v\s*(/>|></v>)", rb"\1<v>5.2449999999999992</v>", xml)
        return xml.replace(b'<c r="J2"', b'<c r="J2" t="str"')

    assert trades(book.saved(SHEET, calculate), **UTC_) == trades([ROW])


def test_text_in_runs_is_joined_without_its_phonetic_guide(book):
    fill(book.active, {})
    runs = b"<r><t>T</t></r><r><rPr><b/></rPr><t>-1</t></r><rPh><t>tee</t></rPh>"
    path = book.saved(SHEET, lambda xml: re.sub(rb'<c r="A2".*?</c>', b'<c t="inlineStr"><is>%s</is></c>' % runs, xml))
    assert trades(path, **UTC_) == trades([ROW])


def test_hidden_rows_need_a_decision(book):
    fill(book.active, {}, {}).row_dimensions[2].hidden = True
    assert faults(book.saved(), **UTC_) == ["row 2: is hidden or filtered out; give --hidden-rows report or skip"]
    assert len(trades(book.saved(), hidden_rows="report", **UTC_)) == 2
    blotter = read_blotter(book.saved(), hidden_rows="skip", **UTC_)
    assert ([row.id for row in blotter.rows], str(blotter.warnings[0])) == (["T-2"], "row 2: skipped: hidden")


def test_struck_and_merged_rows_are_refused(book):
    sheet = fill(book.active, {"flags": "NODEF"}, {})
    sheet["A2"].font = Font(strike=True)
    sheet.merge_cells("J2:J3")
    struck, merged = faults(book.saved(), **UTC_)
    assert struck.startswith("row 2: is struck through")
    assert merged.startswith("row 3, flags: is merged")


def test_the_one_sheet_with_trades_is_found_and_two_need_the_option(book):
    book.active["A1"] = "Read me"
    fill(book.create_sheet("Old"), {"id": "old"}).sheet_state = "hidden"
    fill(book.create_sheet("Monday"), {"id": "mon"})
    assert [row.id for row in trades(book.saved(), **UTC_)] == ["mon"]
    fill(book.create_sheet("Tuesday"), {"id": "tue"})
    assert faults(book.saved()) == ["has trades in several sheets ('Monday', 'Tuesday'); choose one with --sheet"]
    assert [row.id for row in trades(book.saved(), sheet="tuesday", **UTC_)] == ["tue"]
    assert "no sheet 'Friday'" in faults(book.saved(), sheet="Friday")[0]


@pytest.mark.parametrize(
    ("part", "edit", "words"),
    [
        (SHEET, lambda xml: xml + b" " * 17 * 2**20, "unpacks to more"),
        (SHEET, lambda xml: b'<!DOCTYPE x [<!ENTITY a "b">]>' + xml, "not a readable"),
        (SHEET, lambda xml: xml.replace(b'<row r="2"', b'<row r="999999999999"'), "not a readable"),
        (SHEET, lambda xml: xml.replace(b'r="I2"', b'r="XFD2"'), "256 columns"),
        (SHEET, lambda xml: xml[:-40], "not a readable"),
        ("xl/workbook.xml", lambda xml: b"", "not a readable"),
    ],
)
def test_a_damaged_or_swollen_workbook_is_refused(book, part, edit, words):
    fill(book.active, {})
    assert words in faults(book.saved(part, edit))[0]


def test_a_sheet_past_the_row_limit_is_refused(book, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ROWS", 10)
    fill(book.active, *[{}] * 70)
    assert "more than 10 rows" in faults(book.saved())[0]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, list, lambda r: pd.DataFrame(r).set_index("id")])
def test_a_frame_reads_like_a_file(frame):
    typed = TYPED | {"quantity": 50_000.0}
    records = rows(typed | {"id": 1, "flags": ["BB", "SS"], "reference": 7.0}, typed | {"id": 2, "reference": None})
    expected = trades(rows({"id": "1", "flags": "BB SS", "reference": "7"}, {"id": "2"}))
    assert trades(frame(records), **UTC_) == expected


def test_a_frames_zones_nulls_and_exact_types_are_kept():
    frame = pd.DataFrame(rows({}, {})).convert_dtypes()
    frame["traded_at"] = pd.to_datetime(frame["traded_at"]).dt.tz_convert("Asia/Dhaka")
    frame["price"] = pd.Series([5.245, 5.245], dtype="float32")
    assert trades(frame) == trades(rows({}, {}))
    polars = pl.DataFrame(rows({"price": 5.245}, {"price": 5.245})).cast({"price": pl.Float32})
    assert trades(polars) == trades(rows({"price": Decimal("5.245")}, {}))
    frame.loc[1, ["traded_at", "isin"]] = None
    assert faults(frame) == ["row 2, isin: is empty", "row 2, traded_at: is empty"]


def test_aware_times_in_the_repeated_hour_stay_apart():
    night = datetime(2018, 10, 28, 1, 30, tzinfo=ZoneInfo("Europe/Dublin"))
    found = trades(rows({"traded_at": night}, {"traded_at": night.replace(fold=1)}))
    assert [row.traded_at.hour for row in found] == [0, 1]


@pytest.mark.parametrize("source", [42, None, [[1, 2]], ROW, pl.LazyFrame([ROW]), [ROW | {"price": {}}]], ids=type)
def test_what_is_not_a_blotter_is_refused(source):
    assert len(faults(source)) == 1


def test_reading_imports_no_frame_or_excel_library():
    check = "import sys, member_sdk.desk.blotter; sys.exit(bool({'pandas', 'polars', 'openpyxl'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", check], check=True)
