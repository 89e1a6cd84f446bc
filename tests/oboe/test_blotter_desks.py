"""Whole files, as desks in Dublin, Frankfurt and New York save them."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from tests.oboe.blotters import CLEAN, HEADER, LINE, ROW, as_csv, faults, rows, save, trades
from tests.scripted import CONTRA_LEI as LEI

ISIN = ROW["isin"]
DUBLIN = {"timezone": "Europe/Dublin"}
SPLIT = HEADER.replace("traded_at", "Trade Date,Trade Time")


def workbook(folder, record, **formats):
    book = Workbook()
    book.active.append(list(record))
    book.active.append(list(record.values()))
    for name, shown in formats.items():
        book.active.cell(2, list(record).index(name) + 1).number_format = shown
    book.save(folder / "blotter.xlsx")
    return folder / "blotter.xlsx"


@pytest.mark.parametrize(
    ("zone", "text"),
    [
        (
            "Europe/Dublin",
            f"Off-book trades,,,\n,,,\n{SPLIT.replace('price', 'Price (€)')}\n"
            f'T-1,{ISIN},xmsm,B," 50,000 ", €5.2450 ,8-May-18,09:59,{LEI},Principal\n'
            f'Tö-2,{ISIN},XMSM,S,"50,000",€5.245,2018-05-08,9:59 am BST,{LEI},deal\n'
            'Total,,,,"100,000"\n,,,\nPrepared by,JM\n',
        ),
        (
            "Europe/Berlin",
            f"sep=;\n{HEADER.replace(',', ';')};Bemerkung\n"
            f"T-1;{ISIN};XMSM;Kauf;50.000;5,2450 €;08.05.2018 10:59:00 Uhr;{LEI};DEAL;für Müller\n"
            f"Tö-2;{ISIN};XMSM;Verkauf;50.000;5,245 €;Di., 08.05.2018 10:59 MESZ;{LEI};DEAL;\n"
            ";;;;;;;;;\nErstellt;08.05.2018;;;;;;;;\n",
        ),
        (
            "America/New_York",
            "Trade ID,ISIN,MIC,Buy/Sell,Qty,Px,Date,Time,Cpty,Capacity,Currency Code\n"
            f'T-1,{ISIN},XMSM,BOT,"50,000",5.2450,"May 8, 2018",4:59:00 AM ET,{LEI},DEAL,EUR\n'
            f'Tö-2,{ISIN},XMSM,SLD,50000,5.245,"May 8, 2018",4:59 AM EDT,{LEI},DEAL,EUR\n'
            "\n(2 rows affected)\nEND\n",
        ),
    ],
    ids=["Dublin", "Frankfurt", "New York"],
)
def test_a_desks_own_file_reads_like_the_clean_one(tmp_path, zone, text):
    assert trades(save(tmp_path, text.encode("cp1252")), timezone=zone) == trades(save(tmp_path, CLEAN))


@pytest.mark.parametrize(("name", "zone"), [("ET", "Europe/Dublin"), ("MEZ", "Europe/Berlin"), ("BST", "Asia/Kolkata")])
def test_a_zones_local_name_must_agree_with_the_option_and_the_season(name, zone):
    assert "--timezone" in faults(rows({"traded_at": f"2018-05-08 09:59 {name}"}), timezone=zone)[0]


@pytest.mark.parametrize("day", [date(2018, 5, 8), datetime(2018, 5, 8), "8 May 2018"])  # noqa: DTZ001
def test_a_workbook_may_have_the_date_and_the_time_in_two_columns(tmp_path, day):
    path = workbook(tmp_path, ROW | {"traded_at": time(9, 59), "Trade Date": day})
    assert trades(path, **DUBLIN) == trades([ROW])


def test_a_time_of_day_needs_its_date_and_a_full_time_does_not():
    assert "has no date" in faults(rows({"traded_at": "09:59", "date": None}), **DUBLIN)[0]
    midnight = datetime(2018, 5, 8, tzinfo=ZoneInfo("Europe/Dublin"))  # the 7th, in UTC
    assert "has no date" in faults(rows({"traded_at": "09:59", "date": midnight}), **DUBLIN)[0]
    assert trades(rows({"date": "2018-05-10"})) == trades([ROW])


@pytest.mark.parametrize("title", ["Price ($)", "price £", "Px $"])
def test_oboe_35_a_price_column_in_another_currency_is_not_read_as_euro(tmp_path, title):
    (fault,) = faults(save(tmp_path, CLEAN.replace("price", title)))
    assert fault.startswith("row 1, price: ")
    assert "EUR" in fault


@pytest.mark.parametrize("title", ["Currency Code", "Trade Currency", "Curr", "Währung"])
def test_oboe_35_a_currency_column_is_checked_under_its_usual_names(title):
    assert "EUR only" in faults(rows({title: "USD"}))[0]


def test_oboe_35_a_cell_that_shows_dollars_or_pounds_is_not_read_as_euro(tmp_path):
    for shown in ('"$"#,##0.00', "[$£-809]#,##0.00", "[$$-409]0.00", "[$GBP] 0.00"):
        assert "row 2, price: is formatted as" in faults(workbook(tmp_path, ROW | {"price": 5.245}, price=shown))[0]
    for shown in ("[$€-1809]#,##0.00", "[$EUR] 0.00", '0.00 "€"', "[$-409]0.00"):
        assert trades(workbook(tmp_path, ROW | {"price": 5.245}, price=shown)) == trades([ROW])


def test_a_row_that_is_commented_out_is_not_reported_under_a_new_id(tmp_path):
    (fault,) = faults(save(tmp_path, f"{HEADER}\n#{LINE}\n{LINE.replace('T-1', 'T-20')}\n"))
    assert fault.startswith("row 2: begins with '#'")
    assert [row.id for row in trades(rows({"id": "#1"}, {"id": "#2"}))] == ["#1", "#2"]


def test_a_half_typed_row_right_below_the_trades_is_no_footer(tmp_path):
    assert faults(save(tmp_path, f"{CLEAN}T-3\n"))[0] == "row 4, isin: is empty"


def test_a_wrong_side_is_told_only_the_sides_that_oboe_has():
    assert faults(rows({"side": "X"})) == ["row 1, side: must be buy or sell, not 'X'"]


YESTERDAY = datetime.now(UTC).date() - timedelta(days=1)
SERIAL = (YESTERDAY - date(1899, 12, 30)).days


def serials(folder, *texts):
    return save(folder, as_csv(rows(*({"traded_at": text} for text in texts)), ";"))


def test_excels_day_numbers_are_times_if_they_keep_the_seconds(tmp_path):
    path = serials(tmp_path, f"{SERIAL}.38544", f"{SERIAL},5", f"{SERIAL}.3854427083")
    expected = [datetime.combine(YESTERDAY, at, UTC) for at in (time(9, 15, 2), time(12), time(9, 15, 2, 250_000))]
    assert [row.traded_at for row in trades(path, timezone="UTC")] == expected
    path = workbook(tmp_path, ROW | {"traded_at": SERIAL + 0.5})
    assert trades(path, timezone="Etc/GMT-1")[0].traded_at == expected[1] - timedelta(hours=1)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (f"{SERIAL}.38544", {}, "--timezone"),
        (f"{SERIAL}.39", DUBLIN, "lost its seconds"),
        (f"{SERIAL}", DUBLIN, "no time of day"),
        (f"{SERIAL - 1462}.38544", DUBLIN, "1904"),
    ],
    ids=["zone", "rounded", "whole", "1904"],
)
def test_a_day_number_in_doubt_is_refused(tmp_path, text, options, words):
    assert words in faults(serials(tmp_path, text), **options)[0]
