"""A clean blotter, and ways to write it."""

import csv
import io
from dataclasses import replace

import pytest

from member_sdk.desk.blotter import BlotterError, read_blotter
from tests.scripted import CONTRA_LEI

ROW = {
    "id": "T-1", "isin": "IE00TEST0018", "market": "XMSM", "side": "buy", "quantity": "50000", "price": "5.2450",
    "traded_at": "2018-05-08T08:59:00Z", "counterparty": CONTRA_LEI, "capacity": "DEAL",
}  # fmt: skip
HEADER, LINE = ",".join(ROW), ",".join(ROW.values())
SECOND = LINE.replace("T-1", "Tö-2").replace("buy", "sell")
CLEAN = f"{HEADER}\n{LINE}\n{SECOND}\n"


def rows(*changes):
    return [ROW | {"id": f"T-{n}"} | change for n, change in enumerate(changes, 1)]


def as_csv(records, delimiter=","):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: 0 for record in records for name in record}), delimiter=delimiter)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def save(folder, content, name="blotter.csv"):
    (path := folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def trades(source, **options):
    """What a blotter says, apart from where it says it."""
    return [replace(row, row=0) for row in read_blotter(source, **options).rows]


def faults(source, **options):
    with pytest.raises(BlotterError) as refusal:
        read_blotter(source, **options)
    return [str(fault) for fault in refusal.value.faults]
