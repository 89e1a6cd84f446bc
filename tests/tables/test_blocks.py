"""Reading column by column, with its short cuts, gives what reading row by row does."""

import csv
from random import Random

import pandas as pd
import pytest

from member_sdk.tables import Column, Table, TableError

COLUMNS = [
    Column("time", "time"),
    Column("name", required=False),
    Column("price", "price", required=False),
    Column("size", "quantity", required=False),
]
USUAL = {"name": ["a", "b"], "price": ["45.1", "7"], "size": ["0", "500", "007"]}
ODD = {
    "name": ["", " c ", "\xa0ä", "n/a"],
    "price": ["", " 45.25", "1,234.5", "x"],
    "size": ["", "-5", "1_0", "+5", " 9 ", "\u0665", "5000000000", "2.5"],
}


def rows(seed):
    dice = Random(seed)
    for second in range(6):
        cells = {name: dice.choice(ODD[name] if dice.random() < 0.1 else USUAL[name]) for name in USUAL}
        yield {"time": f"2026-03-10T09:00:0{second}Z", **cells}


def outcome(read):
    try:
        return read()
    except TableError as error:
        return error.faults[0].row


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_blocks_agree_with_rows(form, tmp_path):
    def by_row():
        return [(row.number, *(row.values.get(each.name) for each in COLUMNS)) for row in Table(path, COLUMNS).read()]

    def by_column():
        (block,) = Table(path, COLUMNS, stream=True).blocks(ints=["size"])
        return list(zip(block.numbers, *(block.values[each.name] for each in COLUMNS), strict=True))

    path, kinds = tmp_path / "table", set()
    for seed in range(60):
        if form == "parquet":
            pd.DataFrame(rows(seed)).to_parquet(path)
        else:
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([["time", *USUAL], *(row.values() for row in rows(seed))])
        expected = outcome(by_row)
        assert expected == outcome(by_column), seed
        kinds.add(type(expected))

    assert kinds == {list, int}
