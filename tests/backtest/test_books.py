"""Reading books."""

import csv
import gzip
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from member_sdk import InvalidRequest
from member_sdk.backtest import backtest
from tests.backtest.data import EBS, OMV, at, placing, row, traded

CLEAN = """\
time,isin,bid_price_1,bid_size_1,offer_price_1,offer_size_1,bid_price_2,bid_size_2,offer_price_2,offer_size_2
2026-03-10T09:00:00Z,AT0000652011,45.00,1500,45.20,300,44.90,700,45.30,900
2026-03-10T09:00:01.250Z,AT0000652011,45.05,200,45.20,300,,,45.30,900
2026-03-10T09:00:02Z,AT0000652011,,,45.25,100,,,,
"""
FROM_EXCEL = """\
Order books, Vienna;;;;;;;;;
;;;;;;;;;
Time (CET);ISIN;Bid Price 1;Bid Size 1;Ask Price 1;Ask Size 1;Bid Price 2;Bid Size 2;Ask Price 2;Ask Size 2
10.03.2026 10:00:00;at0000652011 ;45;1500;45,2;300;44,9;700;45,3;900
10.03.2026 10:00:01,250;EBS;45,05;200;45,2;300;0;0;45,3;900
;;;;;;;;;
10.03.2026 10:00:02;AT0000652011;-;-;45,25;100;;;;
"""
SHOWN = [
    (0, "1500@45.00 700@44.90", "300@45.20 900@45.30"),
    (1.25, "200@45.05", "300@45.20 900@45.30"),
    (2, "", "100@45.25"),
]


def shown(books, *isins, **options):
    seen = []

    async def strategy(trader):
        async for book in trader.market_data.books(*isins or [EBS]):
            sides = (" ".join(f"{at.quantity}@{at.price:.2f}" for at in side) for side in (book.bids, book.offers))
            seen.append(((book.time - at(0)).total_seconds(), *sides))

    backtest(strategy, books, latency=0, **options)
    return seen


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def written(path, rows):
    with path.open("w", newline="") as file:
        out = csv.DictWriter(file, list(dict.fromkeys(name for each in rows for name in each)))
        out.writeheader()
        out.writerows(rows)
    return path


def parquet(frame, path):
    frame.to_parquet(path)
    return path


def zipped(path):
    path.write_bytes(gzip.compress(path.read_bytes()))
    return path


FORMS = {
    "path": lambda path: path,
    "text": str,
    "gzip": zipped,
    "excel's": lambda path: saved(path, FROM_EXCEL.replace("\n", "\r\n"), "utf-16"),
    "pandas": pd.read_csv,
    "pandas by time": lambda path: pd.read_csv(path, parse_dates=["time"], date_format="ISO8601", index_col="time"),
    "polars": lambda path: pl.read_csv(path, try_parse_dates=True),
    "parquet": lambda path: parquet(pd.read_csv(path, parse_dates=["time"], date_format="ISO8601"), path),
    "narrow parquet": lambda path: parquet(pd.read_csv(path, dtype={"bid_price_1": "float32"}), path),
    "folder": lambda path: path.parent,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_books(form, tmp_path):
    assert shown(FORMS[form](saved(tmp_path / "books.csv", CLEAN))) == SHOWN


def test_files_are_played_in_order_of_time_and_side_by_side_if_they_overlap(tmp_path):
    parts = [[row(4), row(5)], [row(0), row(2)], [row(1, isin=OMV), row(3, isin=OMV)]]
    files = [written(tmp_path / f"{number}.csv", rows) for number, rows in enumerate(parts)]

    assert [time for time, bids, _ in shown(files, EBS, OMV) if bids] == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("bad", "text"),
    [
        (row(0.5), "row 4, time: 2026-03-10T09:00:00.500000\\+00:00 is before the row above"),
        (row(2, "5@45.30"), "row 4, bid_price_1: the book is crossed: the bid, 45.30, is not below the offer, 45.20"),
        (row(2, "5@45.30", phase="TRADE"), "row 4, bid_price_1: the book is crossed"),
        (row(2, "5@45.00 5@45.10"), "row 4, bid_price_2: 45.10 is not below bid_price_1"),
        (row(2, time="2026-03-10 09:00:02"), "row 4, time: 2026-03-10 09:00:02 has no time zone"),
        (row(2, time=""), "row 4, time: is empty"),
        (row(2, isin="AT0000652012"), "row 4, isin: 'AT0000652012' is an unknown instrument"),
        (row(2, isin=""), "row 4, isin: is empty"),
        (row(2, "-5@45.00"), "row 4, bid_size_1: must not be negative"),
        (row(2, "@45.00"), "row 4, bid_size_1: is empty, although bid_price_1 is not"),
        (row(2, "5@"), "row 4, bid_price_1: has no price"),
        (row(2, "5@lots"), "row 4, bid_price_1: 'lots' is not a number"),
        (row(2, phase="OPEN"), "row 4, phase: 'OPEN' is not one of the venue's phases"),
        (row(2, bid_price_2="44"), "row 1, bid_size_2: the header has no such column"),
        (row(2, last_price="44"), "row 1, last_size: the header has no such column"),
        (row(2, bid_price_0="45.1"), "row 1, bid_price_0: levels are numbered from 1"),
    ],
)
def test_a_bad_row_is_named_before_the_strategy_starts(bad, text, tmp_path):
    path = written(tmp_path / "books.csv", [row(0), row(1), bad, row(3)])

    with pytest.raises(InvalidRequest, match=f"books.csv: {text}"):
        backtest(pytest.fail, path)


def test_a_row_out_of_order_is_found_far_down_a_long_file(tmp_path):
    path = written(tmp_path / "books.csv", [row(second - 2 * (second == 4999)) for second in range(5002)])

    with pytest.raises(InvalidRequest, match="row 5001, time"):
        backtest(pytest.fail, path)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (CLEAN.replace("offer_size_1", "size"), "offer_size_1: the header has no such column"),
        (CLEAN.splitlines()[0], "has no books"),
        ("PAR1 and then the power failed", "is a Parquet file that is damaged or unfinished"),
        ("", "is empty"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(content, text, tmp_path):
    with pytest.raises(InvalidRequest, match=text):
        backtest(pytest.fail, saved(tmp_path / "books.csv", content))


def test_timezone_gives_the_zone_of_times_that_state_none(tmp_path):
    path = saved(tmp_path / "books.csv", CLEAN.replace("Z", "").replace("T09", "T10"))

    assert shown(path, timezone="Europe/Vienna") == SHOWN


def test_any_isin_trades_on_the_configs_market_under_the_datas_symbol_and_with_its_decimals():
    async def strategy(trader):
        await trader.instruments.load()
        return (await trader.buy("APC", 10, "201.2345")).instrument, trader.instruments.tick_size("APC", 201)

    result = backtest(strategy, [row(n, "5@201.1", "50@201.2345", "US0378331005", symbol="APC") for n in range(2)])

    assert result.value == ("US0378331005", Decimal("0.0001"))


def test_the_noise_in_a_computed_float_is_no_part_of_its_price():
    books = pd.DataFrame([row(0), row(1)]).assign(offer_price_1=45.1 + 0.2, offer_size_1=(0.1 + 0.2) * 1000)

    (fill,) = backtest(placing("buy", 500, "45.30"), books).fills
    assert (str(fill.quantity), str(fill.price)) == ("300", "45.3")


def test_a_column_that_is_not_read_is_a_warning():
    result = backtest(placing("buy", 1), [row(0, trade_px=1), row(1)])

    assert (traded(result), result.warnings) == ([(0, 1, "45.20")], ["columns not read: 'trade_px'"])
