"""The interface that features read and write tables with."""

import gzip
import tracemalloc
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from member_sdk.tables import Column, Table, TableError, grid, table, write_file

ORDERS = [
    Column("instrument", also=("symbol",)),
    Column("price", "price", also=("px",), units=("EUR", "€")),
    Column("quantity", "quantity", also=("qty",), unless=("target",)),
    Column("target", "quantity", required=False),
]
BOOKS = [Column("time", "time"), Column("instrument"), Column("bid", "price")]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return path

    return save


def test_rows_come_by_name_whatever_surrounds_them(saved):
    orders = Table(
        saved("Rebalance\n\nSymbol;Px (EUR);Qty;Note\nEBS;45,10;1 200\nTOTAL;7,5;(30)\nTotal;;1.170\n"), ORDERS
    )
    assert [(row.number, row.values) for row in orders.read()] == [
        (4, {"instrument": "EBS", "price": Decimal("45.10"), "quantity": 1200}),
        (5, {"instrument": "TOTAL", "price": Decimal("7.5"), "quantity": -30}),
    ]
    assert list(map(str, orders.warnings)) == ["columns not read: 'Note'", "row 6: skipped: a total"]


def test_every_fault_names_its_row_and_column():
    rows = [{"instrument": "A", "price": "$5", "target": 0}, {"instrument": "B", "price": 1.5}]
    with pytest.raises(TableError) as refusal:
        Table(rows, ORDERS).read()
    assert str(refusal.value).splitlines() == [
        "row 1, price: '$5' is in '$', and only EUR can be read here",
        "row 2, quantity: is empty",
    ]


def test_an_unknown_header_prints_the_mapping_that_then_reads_it(saved):
    path = saved("Titre,Cours,Quantité\nErste,45.1,100\n")
    with pytest.raises(TableError, match=r'columns = { instrument = "", price = "", quantity = "Quantité" }'):
        Table(path, ORDERS)
    columns = {"instrument": "Titre", "price": "Cours", "quantity": "Quantité"}
    (row,) = Table(path, ORDERS, columns=columns, values={"instrument": {"ERSTE": "EBS"}}).read()
    assert row.values == {"instrument": "EBS", "price": Decimal("45.1"), "quantity": 100}


def test_a_stream_has_no_limit_on_rows_and_keeps_few_of_them(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ROWS", 500)
    monkeypatch.setattr(table, "_BATCH", 100)
    peaks = []
    for count in (8_000, 16_000):
        path = tmp_path / f"{count}.csv.gz"
        path.write_bytes(
            gzip.compress(b"time,instrument,bid\n" + b"2026-03-10T09:00:00Z,EBS,45.1\n" * count + b"x,A,1\n")
        )
        books, seen = Table(path, BOOKS, stream=True), 0
        tracemalloc.start()
        with pytest.raises(TableError, match=f"row {count + 2}, time: 'x' is not a date"):  # noqa: PT012
            for row in books:
                seen += row.values["time"] == datetime(2026, 3, 10, 9, tzinfo=UTC)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert seen == count
    assert peaks[1] < 1.2 * peaks[0]


def test_written_text_stays_text_and_numbers_stay_whole(tmp_path):
    rows = [("=1+1", Decimal("-1E+3"), datetime(2026, 3, 10, 9, tzinfo=UTC))]
    text = write_file(tmp_path / "a.csv", ("a", "b", "c"), rows, title="t").read_text("utf-8-sig")
    assert text == "a,b,c\n'=1+1,-1000,2026-03-10T09:00:00.000000Z\n"
    sheet = load_workbook(write_file(tmp_path / "a.xlsx", ("a", "b", "c"), rows, title="t")).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]][:2] == [("=1+1", "s"), (-1000, "n")]
